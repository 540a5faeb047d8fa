"""GF(p^k): each entry is k coefficients over GF(p), so products run on the prime field's path."""

from __future__ import annotations

import flint
import numpy as np

from formulab.fields.storage import bit_planes, bits
from formulab.fields.storage.array import ArrayStorage
from formulab.fields.storage.base import Array
from formulab.fields.storage.two import Bytes

# The expanded factor of a product takes k times its own room, so it is built in bands.
_BAND = 2**22
# In characteristic 2, a product goes by planes if every side is this long.
_PLANES = 64


class Extension(ArrayStorage):
    """An array of shape (rows, columns, k), the constant coefficient first."""

    def __init__(self, prime: ArrayStorage, p: int, modulus: tuple[int, ...]) -> None:
        self.prime, self.p = prime, p
        self.degree = k = len(modulus) - 1
        self.words = k * prime.words
        self.dtype, self.element_shape = prime.dtype, (k,)
        polynomial = flint.fmpz_mod_poly_ctx(p)(list(modulus))
        self._context = flint.fq_default_ctx(modulus=polynomial, fq_type="FQ")
        self._place_values = np.array([p**i for i in range(k)], np.int64 if p**k < 2**63 else object)
        powers = [self._digits(self._context.gen() ** i) for i in range(2 * k - 1)]
        # Row i holds the coefficients of x^(i + j) for each j in turn.
        self._table = self._coefficients(np.array([powers[i : i + k] for i in range(k)], object)).reshape(
            k, -1
        )

    def _digits(self, element: flint.fq_default) -> list[int]:
        return [int(c) for c in element.to_list()]

    def _coefficients(self, residues: Array) -> Array:
        return residues.astype(self.dtype)

    def _times_powers(self, a: Array) -> Array:
        """Return the array whose [i, j, t] is the entry a[i, j] times x^t."""
        flat = self.prime.matmul(a.reshape(-1, self.degree), self._table)
        return np.asarray(flat).reshape(*a.shape, self.degree)

    def pack(self, elements: Array) -> Array:
        numbers = elements.astype(self._place_values.dtype)[..., None]
        return self._coefficients(numbers // self._place_values % self.p)

    def unpack(self, a: Array) -> Array:
        digits = self.prime.unpack(a).astype(self._place_values.dtype)
        return np.asarray(digits @ self._place_values)

    def support(self, a: Array) -> Array:
        return np.asarray(a.astype(bool).any(axis=2))

    def add(self, a: Array, b: Array) -> Array:
        return np.asarray(self.prime.add(a, b))

    def subtract(self, a: Array, b: Array) -> Array:
        return np.asarray(self.prime.subtract(a, b))

    def multiply(self, a: Array, b: Array) -> Array:
        if not a.size:
            return a
        if b.shape[:2] == (1, 1):
            return self.matmul(a.reshape(-1, 1, self.degree), b).reshape(a.shape)
        shifted = self._times_powers(b)
        total = np.zeros_like(a)
        for t in range(self.degree):
            total = self.add(total, self.prime.multiply(a[..., t : t + 1], shifted[:, :, t]))
        return total

    def matmul(self, a: Array, b: Array) -> Array:
        if a.size < b.size:
            return self.matmul(b.swapaxes(0, 1), a.swapaxes(0, 1)).swapaxes(0, 1)
        (rows, inner, k), columns = a.shape, b.shape[1]
        left, product = a.reshape(rows, inner * k), self.zeros(rows, columns)
        band = max(1, _BAND // (inner * k * k))
        for j in range(0, columns, band):
            right = self._times_powers(b[:, j : j + band]).swapaxes(1, 2).reshape(inner * k, -1)
            product[:, j : j + band] = np.reshape(self.prime.matmul(left, right)[:], (rows, -1, k))
        return product

    def reciprocal(self, a: Array) -> Array:
        inverse = self._context([int(c) for c in a[0, 0]]).inverse()
        return self._coefficients(np.array([[self._digits(inverse)]], object))


class WideBinary(Extension):
    """GF(2^k) past the tables of `Binary`: a byte for each coefficient, and large products by planes."""

    def __init__(self, modulus: tuple[int, ...]) -> None:
        super().__init__(Bytes(), 2, modulus)
        self._modulus = modulus

    def matmul(self, a: Array, b: Array) -> Array:
        if min(*a.shape[:2], b.shape[1]) < _PLANES:
            return super().matmul(a, b)
        left, right = ([bits.pack(plane) for plane in np.moveaxis(x, 2, 0).copy()] for x in (a, b))
        planes = bit_planes.product(left, right, self._modulus)
        return np.moveaxis(np.unpackbits(planes, axis=2, count=b.shape[1]), 0, 2).copy()
