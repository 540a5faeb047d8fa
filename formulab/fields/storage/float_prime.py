"""GF(p) for 2 < p < 2³²: residues in float64, multiplied by BLAS and reduced afterwards.

The bound. A float64 holds every integer up to 2⁵³, so sums of non-negative products are exact, in
any order, while they stay below it. `x - floor(x / p) * p` is exact when |x| + p ≤ 2⁵³: the quotient
is at least 1/p away from the next integer q, and rounding moves it by at most |q| / 2⁵³ < 1/p.
`max_terms` is the longest inner product that keeps every intermediate within that bound.

A longer product is cut along its inner dimension into *chunks* of that length, with a reduction after
each. For a large p the chunks would be very short, so one factor is first cut into two or three *limbs*:
groups of its bits, whose products are smaller.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formulab.fields.storage import jit, wraparound
from formulab.fields.storage.base import Array, Index, RowBuffer, Stack, ceil_div
from formulab.fields.storage.small_prime import SmallPrime

LIMIT = 2**32
"""The primes must be below this."""
_FLOAT32_LIMIT = 2**24  # A float32 holds every integer up to this.
# Below this many entries, one call of the slow exact `remainder` beats four fast passes.
_FEW_ENTRIES = 96
# One reduction costs as much as some tens of terms of an inner product. So where chunks would be shorter
# than this, it is faster to cut a factor into more limbs.
_SHORTEST_CHUNK = 128
# Up to this many multiplications, limbs cost more calls than BLAS saves.
_SMALL_PRODUCT = 32**3
# The time lost without each compiled loop: for a call,
_SMALL_PRODUCT_NS = 10_000
_ENTRY_STEP_NS = 50_000
# and for each entry of the result.
_REDUCE_NS = 3
_COMBINE_NS = 4
_SUBTRACT_TERMS_NS = 10


def max_terms(p: int, width: int | None) -> int:
    """Count the products that may be summed before reducing.

    One factor is a residue. The other is a limb of `width` bits, or a residue too for `None`.
    Three things must fit below 2⁵³ beside the sum: the earlier limbs' result, which is a residue times
    2^width; one more residue that a caller adds; and the p in the condition |x| + p ≤ 2⁵³.
    """
    if width is None:
        return (2**53 - 2 * p) // (p - 1) ** 2
    return (2**53 - (p << width) - 2 * p) // ((p - 1) * (2**width - 1))


class _LimbSplit(NamedTuple):
    """A way to cut residues into limbs, with the longest inner product that it allows."""

    limbs: int
    width: int
    max_terms: int

    def cut(self, residues: Array) -> list[Array]:
        """Return the limbs of an array, the most significant first."""
        words = residues.astype(np.int64)
        mask = 2**self.width - 1
        return [((words >> (i * self.width)) & mask).astype(float) for i in reversed(range(self.limbs))]


def _limb_split(p: int, limbs: int) -> _LimbSplit:
    width = ceil_div(p.bit_length(), limbs)
    return _LimbSplit(limbs, width, max_terms(p, width))


def _float_product(a: Array, b: Array) -> Array:
    """Return a @ b, C-contiguous. NumPy's `@` is slow for an outer product."""
    product: Array = np.multiply(a, b, order="C") if b.shape[0] == 1 else a @ b
    return product


def _narrowest(rows: Array, buffer: RowBuffer | None) -> Array:
    """Return a stack's rows, C-contiguous, in float32 if its buffer has that copy. Spare rows may follow."""
    return np.ascontiguousarray(rows if buffer is None or buffer.narrow is None else buffer.narrow)


class FloatPrime(SmallPrime):
    """Residues in `[0, p)` as float64."""

    dtype = np.float64
    exchange_loop = "exchange_floats"

    def __init__(self, p: int) -> None:
        self.p = p
        self.constants = (float(p),)
        self.narrow_dtype = np.float32 if p <= _FLOAT32_LIMIT else None
        # NumPy takes an array with no axes faster than a Python number.
        self._p_as_float = np.array(float(p))
        self._p_as_word = np.array(p, np.uint64)
        self._max_terms = max_terms(p, width=None)  # It is 0 if even one product of residues is too large.
        self._two_limbs = _limb_split(p, limbs=2)
        self._three_limbs = _limb_split(p, limbs=3)

    def _reduce(self, x: Array) -> Array:
        """Reduce a new, contiguous array in place."""
        if x.size < _FEW_ENTRIES:
            return np.remainder(x, self._p_as_float, out=x)
        if compiled := jit.loop("reduce_floats", _REDUCE_NS * x.size):
            compiled(x.ravel("K"), float(self.p))
        else:
            multiple = x / self._p_as_float
            np.floor(multiple, out=multiple)
            multiple *= self._p_as_float
            x -= multiple
        return x

    def _combine(self, out: Array, weight: float, other: Array) -> Array:
        """Set the C-contiguous `out` to weight * out + other, reduced."""
        if out.size >= _FEW_ENTRIES and other.flags.c_contiguous:
            compiled = jit.loop("combine_floats", _COMBINE_NS * out.size)
            if compiled is not None:
                compiled(out.reshape(-1), weight, other.reshape(-1), float(self.p))
                return out
        if weight == -1:
            np.subtract(other, out, out=out)
        else:
            if weight != 1:
                out *= weight
            out += other
        return self._reduce(out)

    def _unreduced_product(self, a: Array, b: Array) -> Array:
        """Return a new C-contiguous array congruent to a @ b, with room to add one more residue."""
        inner = b.shape[0]
        if inner <= self._max_terms:
            return _float_product(a, b)
        if inner == 1:
            return np.ascontiguousarray(self.multiply(a, b))
        if a.size * b.shape[1] <= _SMALL_PRODUCT and inner <= wraparound.MAX_INNER:
            if compiled := jit.loop("small_float_product", _SMALL_PRODUCT_NS):
                return compiled(np.ascontiguousarray(a), np.ascontiguousarray(b), *self.constants)
            return wraparound.matmul(a.astype(np.int64), b.astype(np.int64), self.p).astype(float)
        # Take the fewest limbs that allow chunks of a useful length.
        useful_length = min(inner, _SHORTEST_CHUNK)
        if self._max_terms >= useful_length:
            return self._product_by_chunks(a, b, self._max_terms)
        split = self._two_limbs if self._two_limbs.max_terms >= useful_length else self._three_limbs
        if inner > split.max_terms:
            return self._product_by_chunks(a, b, split.max_terms)
        return self._product_by_limbs(a, b, split)

    def _product_by_chunks(self, a: Array, b: Array, length: int) -> Array:
        """Return a @ b, reduced, as a sum of products with an inner dimension of at most `length`."""
        total = self._reduce(self._unreduced_product(a[:, :length], b[:length]))
        for start in range(length, len(b), length):
            chunk = slice(start, start + length)
            total = self._combine(self._unreduced_product(a[:, chunk], b[chunk]), 1.0, total)
        return total

    def _product_by_limbs(self, a: Array, b: Array, split: _LimbSplit) -> Array:
        """Return a @ b, reduced. The smaller factor is cut, and Horner's rule joins its limbs' products."""
        if a.size <= b.size:
            products = (_float_product(limb, b) for limb in split.cut(a))
        else:
            products = (_float_product(a, limb) for limb in split.cut(b))
        total = self._reduce(next(products))
        for product in products:
            self._combine(total, float(2**split.width), product)  # In place.
            del product  # Otherwise three arrays of this size would be alive during the next product.
        return total

    def unpack(self, a: Array) -> Array:
        return a.astype(np.int64)

    def add(self, a: Array, b: Array) -> Array:
        if a.shape == (1, 1):
            return self.single((a.item() + b.item()) % self.p)
        return self._reduce(a + b)

    def subtract(self, a: Array, b: Array) -> Array:
        return self._reduce(a - b)

    def negate(self, a: Array) -> Array:
        return self._reduce(self._p_as_float - a)

    def multiply(self, a: Array, b: Array) -> Array:
        if self._max_terms >= 1:
            return self._reduce(a * b)
        return (a.astype(np.uint64) * b.astype(np.uint64) % self._p_as_word).astype(float)  # p² < 2⁶⁴.

    def matmul(self, a: Array, b: Array) -> Array:
        if b.shape[0] == 1:
            return self.multiply(a, b)
        return self._reduce(self._unreduced_product(a, b))

    def subtract_product(self, c: Array, a: Array, b: Array) -> Array:
        return self._combine(self._unreduced_product(a, b), -1.0, c)

    def add_product(self, c: Array, a: Array, b: Array) -> None:
        self._combine(c, 1.0, self._unreduced_product(a, b))

    def take_difference(self, c: Array, a: Stack, b: Stack, rows: Index, columns: Index) -> Array:
        """Return a submatrix of c - aᵀ b, working on views. Copies would cost as much as the arithmetic."""
        if type(rows) is not range or type(columns) is not range:
            return super().take_difference(c, a, b, rows, columns)
        a_rows, a_buffer = a
        b_rows, b_buffer = b
        height, width = len(rows), len(columns)
        sums_are_exact = len(a_rows) <= self._max_terms
        if sums_are_exact and height == width == 1:
            i, j = rows.start, columns.start
            return self.single((c.item(i, j) - float(a_rows[:, i].dot(b_rows[:, j]))) % self.p)
        down = slice(rows.start, rows.stop)
        across = slice(columns.start, columns.stop)
        if sums_are_exact and (height == 1 or width == 1):
            compiled = jit.loop("subtract_terms", _SUBTRACT_TERMS_NS * height * width)
            if compiled is not None:
                if height == 1:
                    weights, terms, start = a_rows[:, rows.start], _narrowest(b_rows, b_buffer), columns.start
                else:
                    weights, terms, start = b_rows[:, columns.start], _narrowest(a_rows, a_buffer), rows.start
                line = c[down, across].copy()
                compiled(line.reshape(-1), weights, terms, start, float(self.p))
                return line
        product = self._unreduced_product(a_rows[:, down].T, b_rows[:, across])
        return self._combine(product, -1.0, c[down, across])

    def entry_step(
        self, c: Array, a: Stack, b: Stack, i: int, j: int, weight: Array
    ) -> tuple[Stack, Stack] | None:
        """Let one compiled loop write both new rows straight into the buffers, for p ≤ 2²⁴."""
        a_rows, a_buffer = a
        b_rows, b_buffer = b
        height = len(a_rows)
        if not (self.narrow_dtype and height <= self._max_terms and c.flags.c_contiguous):
            return None
        compiled = jit.loop("entry_step", _ENTRY_STEP_NS)
        if compiled is None:
            return None
        left = self._reserve(a_rows, a_buffer, height + 1)
        right = self._reserve(b_rows, b_buffer, height + 1)
        column, row = left.array[height], right.array[height]
        if compiled(c, left.narrow, right.narrow, height, i, j, weight.item(), column, row, *self.constants):
            return (left.array[: height + 1], left), (right.array[: height + 1], right)
        left.used = right.used = height  # The divisor was zero, so give the reserved rows back.
        return None
