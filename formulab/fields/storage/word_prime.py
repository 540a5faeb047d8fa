"""GF(p) for 2³² < p < 2⁶⁴: residues in uint64, multiplied by BLAS as three limbs each.

The bound. Limbs have `width` ≤ 22 bits, so a sum of `terms` = ⌊2⁵³ / (2^width - 1)²⌋ limb products
is at most 2⁵³ and exact in float64. Longer inner products are cut into chunks of that length.
"""

from __future__ import annotations

import numpy as np

from formulab.fields.storage import jit, wrapping
from formulab.fields.storage.base import Array
from formulab.fields.storage.small_prime import SmallPrime

LIMIT = 2**64
# Rows are multiplied in bands of this many entries, since the limb products take nine times that.
_BAND = 2**19
# With a dimension this short, splitting into limbs costs more than the product itself.
_THIN = 4
# So it does up to this many multiplications.
_SMALL_PRODUCT = 40**3
_PYTHON_INTEGER_NS = 100
# Up to this many multiplications, Python's integers beat any call that is set up for more.
_FEW = 27
_WRAPPING_NS = 20_000


def _wants_limbs(a: Array, b: Array) -> bool:
    return a.size * b.shape[1] > _SMALL_PRODUCT and min(*a.shape, b.shape[1]) > _THIN


class WordPrime(SmallPrime):
    """Residues in `[0, p)` as uint64. Sums wrap modulo 2⁶⁴ on purpose."""

    dtype = np.uint64
    exchange_loop = "exchange_words"

    def __init__(self, p: int) -> None:
        self.p = p
        self.width = -(-p.bit_length() // 3)
        self.terms = 2**53 // (2**self.width - 1) ** 2
        self._modulus = np.uint64(p)
        self._montgomery = (self._modulus, np.uint64(pow(p, -1, 2**64)))
        self.constants = (*self._montgomery, np.uint64(2**128 % p))
        self._weights = np.array([pow(2, 64 + d * self.width, p) for d in range(5)], np.uint64)

    def add(self, a: Array, b: Array) -> Array:
        if a.size == 1:
            return np.array((a.item() + b.item()) % self.p, np.uint64, ndmin=a.ndim)
        return self.subtract(a, self._modulus - b)

    def subtract(self, a: Array, b: Array) -> Array:
        difference: Array = a - b
        difference += (a < b) * self._modulus
        return difference

    def multiply(self, a: Array, b: Array) -> Array:
        count = max(a.size, b.size)
        if count > _FEW and (compiled := jit.loop("multiply_words", _PYTHON_INTEGER_NS * count)):
            a, b = np.broadcast_arrays(a, b)
            flat = compiled(a.flatten(), b.flatten(), *self.constants)
            return np.reshape(flat, a.shape)
        return self.pack(a.astype(object) * b.astype(object) % self.p)

    def matmul(self, a: Array, b: Array) -> Array:
        (rows, inner), columns = a.shape, b.shape[1]
        if _wants_limbs(a, b):
            product = self.zeros(rows, columns)
            self.add_product(product, a, b)
            return product
        if columns < rows:
            return self.matmul(b.T, a.T).T
        count = rows * inner * columns
        wraps = count > 4 * _FEW and self.p < wrapping.LIMIT and inner <= wrapping.MAX_INNER
        loss = _WRAPPING_NS + 10 * (b.size + rows * columns) if wraps else 2 * _PYTHON_INTEGER_NS * count
        if compiled := jit.loop("thin_word_product", loss):
            return compiled(np.ascontiguousarray(a), np.ascontiguousarray(b), *self.constants)
        if wraps:
            return wrapping.matmul(a.view(np.int64), b.view(np.int64), self.p).view(np.uint64)
        if min(rows, inner) > _THIN:
            return self._from_flint(self._to_flint(a) * self._to_flint(b))
        return self.pack(a.astype(object) @ b.astype(object) % self.p)

    def subtract_product(self, c: Array, a: Array, b: Array) -> Array:
        if c.size * len(b) <= _FEW:
            return self.pack((c.astype(object) - a.astype(object) @ b.astype(object)) % self.p)
        if not _wants_limbs(a, b):
            return self.subtract(c, self.matmul(a, b))
        result = np.array(c, order="C")
        self.add_product(result, self.negate(a), b)
        return result

    def add_product(self, c: Array, a: Array, b: Array) -> None:
        (rows, inner), columns = a.shape, b.shape[1]
        if not _wants_limbs(a, b):
            super().add_product(c, a, b)
            return
        band = max(1, _BAND // columns)
        for k in range(0, inner, self.terms):
            right = self._limbs(b[k : k + self.terms], axis=1).reshape(-1, 3 * columns)
            for i in range(0, rows, band):
                left = self._limbs(a[i : i + band, k : k + self.terms], axis=0)
                products = left.reshape(-1, len(right)) @ right
                self._join(c[i : i + band], products.reshape(3, -1, 3, columns))

    def _limbs(self, x: Array, axis: int) -> Array:
        """Split into three limbs along a new axis, the least significant first."""
        mask = np.uint64(2**self.width - 1)
        limbs = [((x >> np.uint64(i * self.width)) & mask).view(np.int64) for i in range(3)]
        return np.stack(limbs, axis=axis, dtype=float, casting="unsafe")

    def _join(self, out: Array, products: Array) -> None:
        if compiled := jit.loop("join_limbs", 20 * _PYTHON_INTEGER_NS * out.size):
            compiled(out, products, self._weights, *self._montgomery)
            return
        exact = products.astype(np.int64).astype(object)
        shifted = (exact[s, :, t] << (self.width * (s + t)) for s in range(3) for t in range(3))
        out[...] = sum(shifted, out.astype(object)) % self.p
