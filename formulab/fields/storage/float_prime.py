"""GF(p) for p < 2³²: residues in float64, multiplied by BLAS and reduced afterwards.

The bound. A float64 holds every integer up to 2⁵³, so sums of non-negative products are exact, in
any order, while they stay below it. `x - floor(x / p) * p` is exact when |x| + p ≤ 2⁵³: the quotient
is at least 1/p away from the next integer q, and rounding moves it by at most |q| / 2⁵³ < 1/p.
`terms` is the longest inner product that keeps every intermediate within that bound.
"""

from __future__ import annotations

import numpy as np

from formulab.fields.storage import jit, wrapping
from formulab.fields.storage.base import Array, Index, Stack
from formulab.fields.storage.small_prime import SmallPrime

LIMIT = 2**32
# Below this many entries, one call of the slow exact `remainder` beats four fast passes.
_FEW = 96
# Reducing costs as much as some tens of terms, so more limbs beat chunks shorter than this.
_SHORTEST_CHUNK = 128
# Up to this many multiplications, limbs cost more calls than BLAS saves.
_SMALL_PRODUCT = 32**3
_SMALL_PRODUCT_NS, _ENTRY_STEP_NS = 10_000, 50_000


def terms(p: int, width: int | None) -> int:
    """Count the products that may be summed before reducing.

    One factor is a residue. The other is a limb of `width` bits, or a residue too for `None`.
    Room is left for the earlier limbs' shifted residue, one more residue, and the p of the bound.
    """
    if width is None:
        return (2**53 - 2 * p) // (p - 1) ** 2
    return (2**53 - (p << width) - 2 * p) // ((p - 1) * (2**width - 1))


class FloatPrime(SmallPrime):
    """Residues in `[0, p)` as float64."""

    dtype = np.float64
    exchange_loop = "exchange_floats"

    def __init__(self, p: int) -> None:
        self.p, self.constants = p, (float(p),)
        self._modulus, self._word = np.array(float(p)), np.array(p, np.uint64)
        self._whole_terms = terms(p, None)
        self.narrow_dtype = np.float32 if p <= 2**24 else None
        widths = {count: -(-p.bit_length() // count) for count in (2, 3)}
        self._splits = [(count, width, terms(p, width)) for count, width in widths.items()]

    def _reduce(self, x: Array) -> Array:
        """Reduce a new, contiguous array in place."""
        if x.size < _FEW:
            return np.remainder(x, self._modulus, out=x)
        if compiled := jit.loop("reduce_floats", 3 * x.size):
            compiled(x.ravel("K"), float(self.p))
        else:
            multiple = x / self._modulus
            np.floor(multiple, out=multiple)
            multiple *= self._modulus
            x -= multiple
        return x

    def _combine(self, out: Array, weight: float, other: Array) -> Array:
        """Set the C-contiguous `out` to weight * out + other, reduced."""
        if (
            out.size >= _FEW
            and other.flags.c_contiguous
            and (compiled := jit.loop("combine_floats", 4 * out.size))
        ):
            compiled(out.reshape(-1), weight, other.reshape(-1), float(self.p))
            return out
        if weight == -1:
            np.subtract(other, out, out=out)
        else:
            if weight != 1:
                out *= weight
            out += other
        return self._reduce(out)

    def _limbs(self, x: Array, count: int, width: int) -> list[Array]:
        """Split residues into limbs, the most significant first."""
        words, mask = x.astype(np.int64), 2**width - 1
        return [((words >> (i * width)) & mask).astype(float) for i in reversed(range(count))]

    def _small_product(self, a: Array, b: Array) -> Array:
        if compiled := jit.loop("small_float_product", _SMALL_PRODUCT_NS):
            return compiled(np.ascontiguousarray(a), np.ascontiguousarray(b), *self.constants)
        return wrapping.matmul(a.astype(np.int64), b.astype(np.int64), self.p).astype(float)

    def _unreduced(self, a: Array, b: Array) -> Array:
        """Return a new C-contiguous array congruent to a @ b, with room for one more residue."""
        inner = b.shape[0]
        if inner <= self._whole_terms:
            return _product(a, b)
        if a.size * b.shape[1] <= _SMALL_PRODUCT and inner <= wrapping.MAX_INNER:
            return self._small_product(a, b)
        wanted = min(inner, _SHORTEST_CHUNK)
        chunk = self._whole_terms
        if chunk < wanted:
            count, width, chunk = self._splits[self._splits[0][2] < wanted]
        if inner > chunk:
            total = self._unreduced(a[:, :chunk], b[:chunk])
            for start in range(chunk, inner, chunk):
                more = self._unreduced(a[:, start : start + chunk], b[start : start + chunk])
                total = self._combine(more, 1.0, total if start > chunk else self._reduce(total))
            return total
        if a.size <= b.size:
            products = (_product(limb, b) for limb in self._limbs(a, count, width))
        else:
            products = (_product(a, limb) for limb in self._limbs(b, count, width))
        total = self._reduce(next(products))
        for product in products:
            self._combine(total, float(2**width), product)
            del product  # Or three arrays of this size would be alive during the next product.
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
        return self._reduce(self._modulus - a)

    def multiply(self, a: Array, b: Array) -> Array:
        if self._whole_terms:
            return self._reduce(a * b)
        return (a.astype(np.uint64) * b.astype(np.uint64) % self._word).astype(float)

    def matmul(self, a: Array, b: Array) -> Array:
        if b.shape[0] == 1:
            return self.multiply(a, b)
        return self._reduce(self._unreduced(a, b))

    def subtract_product(self, c: Array, a: Array, b: Array) -> Array:
        return self._combine(self._term(a, b), -1.0, c)

    def entry_step(
        self, c: Array, a: Stack, b: Stack, i: int, j: int, weight: Array
    ) -> tuple[Stack, Stack] | None:
        count = len(a[0])
        if not (self.narrow_dtype and count <= self._whole_terms and c.flags.c_contiguous):
            return None
        if not (compiled := jit.loop("entry_step", _ENTRY_STEP_NS)):
            return None
        left, right = self._claimed(*a, count + 1), self._claimed(*b, count + 1)
        column, row = left.array[count], right.array[count]
        if not compiled(
            c, left.narrow, right.narrow, count, i, j, weight.item(), column, row, *self.constants
        ):
            left.used = right.used = count
            return None
        return (left.array[: count + 1], left), (right.array[: count + 1], right)

    def take_difference(self, c: Array, a: Stack, b: Stack, rows: Index, columns: Index) -> Array:
        """Work on views: for one row or column, copying the pieces would cost as much as using them."""
        if type(rows) is not range or type(columns) is not range:
            return super().take_difference(c, a, b, rows, columns)
        if (size := len(rows) * len(columns)) == 1 and len(a[0]) <= self._whole_terms:
            i, j = rows.start, columns.start
            return self.single((c.item(i, j) - float(a[0][:, i].dot(b[0][:, j]))) % self.p)
        down, across = slice(rows.start, rows.stop), slice(columns.start, columns.stop)
        left, right = a[0][:, down], b[0][:, across]
        if (
            size in (len(rows), len(columns))
            and len(left) <= self._whole_terms
            and (compiled := jit.loop("subtract_terms", 10 * size))
        ):
            weights, (terms, buffer), start = (
                (left, b, columns.start) if len(rows) == 1 else (right, a, rows.start)
            )
            terms = terms if buffer is None or buffer.narrow is None else buffer.narrow
            terms = np.ascontiguousarray(terms)
            line = c[down, across].copy()
            compiled(line.reshape(-1), weights[:, 0], terms, start, float(self.p))
            return line
        return self._combine(self._term(left.T, right), -1.0, c[down, across])

    def add_product(self, c: Array, a: Array, b: Array) -> None:
        self._combine(c, 1.0, self._term(a, b))

    def _term(self, a: Array, b: Array) -> Array:
        if b.shape[0] == 1 and not self._whole_terms:
            return np.ascontiguousarray(self.multiply(a, b))
        return self._unreduced(a, b)


def _product(a: Array, b: Array) -> Array:
    """Return a @ b, C-contiguous. NumPy's `@` is slow for an outer product."""
    product: Array = np.multiply(a, b, order="C") if b.shape[0] == 1 else a @ b
    return product
