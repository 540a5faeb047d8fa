"""GF(pᵏ): an entry is a polynomial in x of degree below k, kept as its k coefficients over GF(p).

Multiplying by a fixed entry is a linear map on coefficients, a k×k matrix over GF(p). A product replaces
each entry of one factor by that matrix, and is then a single product over GF(p), on that field's fast path.

Users see an entry as its *number*: the integer whose digits in base p are the coefficients.
"""

from __future__ import annotations

import flint
import numpy as np

from formulab.fields.storage import bit_planes, bits
from formulab.fields.storage.array import ArrayStorage
from formulab.fields.storage.base import Array
from formulab.fields.storage.gf2 import ByteStorage

# With a k×k matrix for each entry, a factor takes k times the room. So it is expanded in bands of columns,
# each of about this many coefficients.
_BAND_SIZE = 2**22
# In characteristic 2, a product goes by bit planes if every dimension is this long.
_MIN_FOR_PLANES = 64


class Extension(ArrayStorage):
    """An array of shape (rows, columns, k), the constant coefficient first.

    Args:
        prime_storage: The storage of GF(p), which does all arithmetic on coefficients.
        p: The characteristic.
        modulus: The polynomial that defines the field, the constant coefficient first.
    """

    def __init__(self, prime_storage: ArrayStorage, p: int, modulus: tuple[int, ...]) -> None:
        k = len(modulus) - 1
        self.p = p
        self.degree = k
        self.words = k * prime_storage.words
        self.dtype = prime_storage.dtype
        self.element_shape = (k,)
        self._prime_storage = prime_storage
        polynomial = flint.fmpz_mod_poly_ctx(p)(list(modulus))
        self._context = flint.fq_default_ctx(modulus=polynomial, fq_type="FQ")
        self._place_values = np.array([p**i for i in range(k)], np.int64 if p**k < 2**63 else object)
        # Row i of the table holds the coefficients of xⁱ, then those of xⁱ⁺¹, and so on for k powers.
        powers = [_coefficients(self._context.gen() ** i) for i in range(2 * k - 1)]
        table = np.array([powers[i : i + k] for i in range(k)], object)
        self._power_table: Array = table.astype(self.dtype).reshape(k, k * k)

    def _times_powers(self, a: Array) -> Array:
        """Return the array whose [i, j, t] is the entry a[i, j] times xᵗ, for each t below k."""
        flat = self._prime_storage.matmul(a.reshape(-1, self.degree), self._power_table)
        return np.asarray(flat).reshape(*a.shape, self.degree)

    def pack(self, elements: Array) -> Array:
        numbers = elements.astype(self._place_values.dtype)[..., None]
        return (numbers // self._place_values % self.p).astype(self.dtype)

    def unpack(self, a: Array) -> Array:
        digits = self._prime_storage.unpack(a).astype(self._place_values.dtype)
        return np.asarray(digits @ self._place_values)

    def support(self, a: Array) -> Array:
        return np.asarray(a.astype(bool).any(axis=2))

    def add(self, a: Array, b: Array) -> Array:
        return np.asarray(self._prime_storage.add(a, b))

    def subtract(self, a: Array, b: Array) -> Array:
        return np.asarray(self._prime_storage.subtract(a, b))

    def multiply(self, a: Array, b: Array) -> Array:
        if not a.size:
            return a
        if b.shape[:2] == (1, 1):
            as_column = a.reshape(-1, 1, self.degree)
            return self.matmul(as_column, b).reshape(a.shape)
        # a b is the sum of aₜ (b xᵗ) over the coefficients aₜ of a.
        b_times_powers = self._times_powers(b)
        total = np.zeros_like(a)
        for t in range(self.degree):
            term = self._prime_storage.multiply(a[..., t : t + 1], b_times_powers[:, :, t])
            total = self.add(total, term)
        return total

    def matmul(self, a: Array, b: Array) -> Array:
        if a.size < b.size:  # The right factor gets expanded, so make it the smaller one.
            return self.matmul(b.swapaxes(0, 1), a.swapaxes(0, 1)).swapaxes(0, 1)
        rows, inner, k = a.shape
        columns = b.shape[1]
        left = a.reshape(rows, inner * k)
        product = self.zeros(rows, columns)
        band_columns = max(1, _BAND_SIZE // (inner * k * k))
        for start in range(0, columns, band_columns):
            band = slice(start, start + band_columns)
            expanded = self._times_powers(b[:, band]).swapaxes(1, 2).reshape(inner * k, -1)
            flat = np.asarray(self._prime_storage.matmul(left, expanded))
            product[:, band] = flat.reshape(rows, -1, k)
        return product

    def reciprocal(self, a: Array) -> Array:
        inverse = self._context([int(c) for c in a[0, 0]]).inverse()
        return np.array([[_coefficients(inverse)]], object).astype(self.dtype)


class WideBinaryExtension(Extension):
    """GF(2ᵏ) for a k too large for the tables of `BinaryExtension`. Large products go by `bit_planes`."""

    def __init__(self, modulus: tuple[int, ...]) -> None:
        super().__init__(ByteStorage(), 2, modulus)
        self._modulus = modulus

    def matmul(self, a: Array, b: Array) -> Array:
        columns = b.shape[1]
        if min(*a.shape[:2], columns) < _MIN_FOR_PLANES:
            return super().matmul(a, b)
        planes = bit_planes.product(_packed_planes(a), _packed_planes(b), self._modulus)
        return np.moveaxis(np.unpackbits(planes, axis=2, count=columns), 0, 2).copy()


def _coefficients(element: flint.fq_default) -> list[int]:
    return [int(c) for c in element.to_list()]


def _packed_planes(a: Array) -> list[Array]:
    """Return, for each power of x, the packed matrix of its coefficients."""
    return [bits.pack(plane) for plane in np.moveaxis(a, 2, 0).copy()]
