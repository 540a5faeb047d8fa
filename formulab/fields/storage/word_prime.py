"""GF(p) for 2³² < p < 2⁶⁴: residues in uint64, multiplied by BLAS as three limbs each.

A *limb* is a third of a residue's bits. One float product of the stacked limbs gives all nine products of
a limb of `a` with a limb of `b`, which are then shifted, added and reduced in integers.

The bound. Limbs have w ≤ 22 bits, so a sum of ⌊2⁵³ / (2ʷ - 1)²⌋ limb products is at most 2⁵³ and exact in
float64. Longer inner products are cut into chunks of that length.
"""

from __future__ import annotations

import itertools

import numpy as np

from formulab.fields.storage import jit, wraparound
from formulab.fields.storage.base import Array, ceil_div
from formulab.fields.storage.small_prime import SmallPrime

LIMIT = 2**64
"""The primes must be below this."""
_LIMBS = 3  # The compiled `join_limbs` is written for this number.
# Rows are multiplied in bands of this many entries, since the limb products take nine times that.
_BAND_ENTRIES = 2**19
# Cutting into limbs costs more than the product itself if a dimension is at most this,
_THIN = 4
# or if there are at most this many multiplications.
_SMALL_PRODUCT = 40**3
# Up to this many multiplications, Python's integers beat the other methods, which take longer to set up.
_TINY_PRODUCT = 27
# The time lost without a compiled loop: for one operation on Python's integers,
_PYTHON_INTEGER_NS = 100
# and for a call of `wraparound`, and for each entry in it.
_WRAPAROUND_CALL_NS = 20_000
_WRAPAROUND_ENTRY_NS = 10
_JOIN_OPERATIONS = 20  # On Python's integers, to join the nine limb products of one entry.


def _suits_limbs(a: Array, b: Array) -> bool:
    return a.size * b.shape[1] > _SMALL_PRODUCT and min(*a.shape, b.shape[1]) > _THIN


class WordPrime(SmallPrime):
    """Residues in `[0, p)` as uint64. Sums wrap modulo 2⁶⁴ on purpose."""

    dtype = np.uint64
    exchange_loop = "exchange_words"

    def __init__(self, p: int) -> None:
        self.p = p
        self._limb_bits = ceil_div(p.bit_length(), _LIMBS)
        self._max_terms = 2**53 // (2**self._limb_bits - 1) ** 2
        # The compiled loops reduce by Montgomery's method, which divides by 2⁶⁴. The powers of 2 undo that.
        self._p_as_word = np.uint64(p)
        self._p_inverse = np.uint64(pow(p, -1, 2**64))
        self.constants = (self._p_as_word, self._p_inverse, np.uint64(2**128 % p))
        shifts = [k * self._limb_bits for k in range(2 * _LIMBS - 1)]
        self._limb_weights = np.array([pow(2, 64 + shift, p) for shift in shifts], np.uint64)

    def add(self, a: Array, b: Array) -> Array:
        if a.size == 1:
            return np.array((a.item() + b.item()) % self.p, np.uint64, ndmin=a.ndim)
        return self.subtract(a, self._p_as_word - b)  # a + b could pass 2⁶⁴, so take a - (p - b).

    def subtract(self, a: Array, b: Array) -> Array:
        difference: Array = a - b
        # Add p where the difference has wrapped. A product with the mask is faster than selecting by it.
        difference += (a < b) * self._p_as_word
        return difference

    def multiply(self, a: Array, b: Array) -> Array:
        count = max(a.size, b.size)
        if count > _TINY_PRODUCT:
            compiled = jit.loop("multiply_words", _PYTHON_INTEGER_NS * count)
            if compiled is not None:
                a, b = np.broadcast_arrays(a, b)
                return np.reshape(compiled(a.flatten(), b.flatten(), *self.constants), a.shape)
        return self.pack(a.astype(object) * b.astype(object) % self.p)

    def matmul(self, a: Array, b: Array) -> Array:
        rows, inner = a.shape
        columns = b.shape[1]
        if _suits_limbs(a, b):
            product = self.zeros(rows, columns)
            self.add_product(product, a, b)
            return product
        if columns < rows:  # The compiled loop runs along rows, so make those the longer side.
            return self.matmul(b.T, a.T).T
        # A small or thin product goes to the compiled loop, or else to `wraparound`, FLINT or Python.
        count = rows * inner * columns
        suits_wraparound = (
            count > 4 * _TINY_PRODUCT and self.p < wraparound.LIMIT and inner <= wraparound.MAX_INNER
        )
        if suits_wraparound:
            loss_ns = _WRAPAROUND_CALL_NS + _WRAPAROUND_ENTRY_NS * (b.size + rows * columns)
        else:
            loss_ns = 2 * _PYTHON_INTEGER_NS * count  # A multiplication and an addition for each term.
        if compiled := jit.loop("thin_word_product", loss_ns):
            return compiled(np.ascontiguousarray(a), np.ascontiguousarray(b), *self.constants)
        if suits_wraparound:
            return wraparound.matmul(a.view(np.int64), b.view(np.int64), self.p).view(np.uint64)
        if min(rows, inner) > _THIN:
            return self._from_flint(self._to_flint(a) * self._to_flint(b))
        return self.pack(a.astype(object) @ b.astype(object) % self.p)

    def subtract_product(self, c: Array, a: Array, b: Array) -> Array:
        if c.size * len(b) <= _TINY_PRODUCT:
            return self.pack((c.astype(object) - a.astype(object) @ b.astype(object)) % self.p)
        if not _suits_limbs(a, b):
            return self.subtract(c, self.matmul(a, b))
        result = np.array(c, order="C")
        self.add_product(result, self.negate(a), b)
        return result

    def add_product(self, c: Array, a: Array, b: Array) -> None:
        if not _suits_limbs(a, b):
            super().add_product(c, a, b)
            return
        rows, inner = a.shape
        columns = b.shape[1]
        band_rows = max(1, _BAND_ENTRIES // columns)
        for start in range(0, inner, self._max_terms):
            chunk = slice(start, start + self._max_terms)
            right = self._limbs(b[chunk], axis=1).reshape(-1, _LIMBS * columns)  # Limbs side by side.
            for top in range(0, rows, band_rows):
                band = slice(top, top + band_rows)
                left = self._limbs(a[band, chunk], axis=0).reshape(-1, len(right))  # One above another.
                self._add_limb_products(c[band], (left @ right).reshape(_LIMBS, -1, _LIMBS, columns))

    def _limbs(self, x: Array, axis: int) -> Array:
        """Cut into float limbs along a new axis, the least significant first."""
        mask = np.uint64(2**self._limb_bits - 1)
        limbs = [((x >> np.uint64(i * self._limb_bits)) & mask).view(np.int64) for i in range(_LIMBS)]
        return np.stack(limbs, axis=axis, dtype=float, casting="unsafe")

    def _add_limb_products(self, out: Array, products: Array) -> None:
        """Add a @ b to `out`, where `products[s, :, t, :]` is limb s of `a` times limb t of `b`."""
        if compiled := jit.loop("join_limbs", _JOIN_OPERATIONS * _PYTHON_INTEGER_NS * out.size):
            compiled(out, products, self._limb_weights, self._p_as_word, self._p_inverse)
            return
        exact = products.astype(np.int64).astype(object)
        total = out.astype(object)
        for s, t in itertools.product(range(_LIMBS), repeat=2):
            total += exact[s, :, t] << (self._limb_bits * (s + t))
        out[...] = total % self.p
