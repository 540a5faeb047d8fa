"""GF(2ᵏ) for 2 ≤ k ≤ 16: an entry is a polynomial in x over GF(2), kept as a pattern of k bits.

Addition is XOR. Entries are multiplied through tables of logarithms. A large matrix product is instead
turned into products over GF(2), which handle 64 bits at once. Some of the ways to do that use *planes*:
plane t of a matrix is the packed matrix (see `bits`) of its entries' coefficients of xᵗ.
"""

from __future__ import annotations

import numpy as np

from formulab.fields.storage import bit_planes, bits, jit
from formulab.fields.storage.array import ArrayStorage
from formulab.fields.storage.base import Array

MAX_DEGREE = 16
# A product with more multiplications than this is turned into products over GF(2).
_LARGE_PRODUCT = 2**18
# Both factors are cut into planes if every dimension is at least this times min(k, 8).
_MIN_FOR_PLANES = 40
_LOOKUP_NS = 5  # The time lost on each multiplication without the compiled loop.
_SCRATCH_ROWS = 17  # For the compiled `add_binary_product`: a table of 16 sums, and one working row.


class BinaryExtension(ArrayStorage):
    """Polynomials over GF(2) as uint8 or uint16, the constant coefficient in the lowest bit.

    Args:
        modulus: The polynomial that defines the field, the constant coefficient first.
    """

    def __init__(self, modulus: tuple[int, ...]) -> None:
        self.degree = len(modulus) - 1
        self.dtype = np.uint8 if self.degree <= 8 else np.uint16
        self._modulus = modulus
        # What to add when a shift reaches xᵏ. Where xᵏ fits the dtype, the modulus's own top bit cancels
        # it; where not, the shift has dropped it, and the mask drops that bit too.
        self._modulus_bits = sum(bit << i for i, bit in enumerate(modulus)) & np.iinfo(self.dtype).max
        self._units = 2**self.degree - 1  # The number of non-zero elements.
        self._log, self._exp = self._logarithm_tables()

    def _logarithm_tables(self) -> tuple[Array, Array]:
        """Return tables with a b = exp[log[a] + log[b]] for all a and b, zero included.

        `exp` lists the powers of a generator twice, so that a sum of logarithms needs no reduction. Zeros
        follow, and the logarithm of zero is so large that any sum with it lands among them.
        """
        units = self._units
        candidates = map(self._powers, range(2, units + 1))
        powers = next(powers for powers in candidates if len(powers) == units)
        log = np.full(units + 1, 2 * units, np.int32)
        log[powers] = np.arange(units)
        exp: Array = np.array(powers + powers + [0] * (2 * units + 1), self.dtype)
        return log, exp

    def _times_x(self, a: Array) -> Array:
        """Multiply each entry by x: shift it by one bit, and add the modulus where that reaches xᵏ."""
        top_coefficient = a >> (self.degree - 1)
        return (a + a) ^ (self._modulus_bits * top_coefficient)

    def _powers(self, element: int) -> list[int]:
        """List the powers of an element, from 1 until they return to 1."""
        # Multiply every element of the field by this one, by shifting and adding.
        shifted = np.arange(self._units + 1, dtype=self.dtype)
        products = np.zeros_like(shifted)
        for bit in range(element.bit_length()):
            if element >> bit & 1:
                products ^= shifted
            shifted = self._times_x(shifted)
        times_element = products.tolist()
        powers = [1]
        while times_element[powers[-1]] != 1:
            powers.append(times_element[powers[-1]])
        return powers

    def add(self, a: Array, b: Array) -> Array:
        return np.asarray(a ^ b)

    subtract = add

    def negate(self, a: Array) -> Array:
        return a

    def multiply(self, a: Array, b: Array) -> Array:
        return self._exp.take(self._log.take(a) + self._log.take(b))

    def reciprocal(self, a: Array) -> Array:
        return self._exp.take(self._units - self._log.take(a))

    def matmul(self, a: Array, b: Array) -> Array:
        rows, inner = a.shape
        columns = b.shape[1]
        if min(rows, inner, columns) >= _MIN_FOR_PLANES * min(self.degree, 8):
            return self._product_by_planes(a, b)
        if columns < rows:  # The methods below run along rows, so make those the longer side.
            return self.matmul(b.T, a.T).T
        count = rows * inner * columns
        if count > _LARGE_PRODUCT:
            return self._product_by_horner(a, b) if rows <= inner else self._product_by_multiples(a, b)
        if compiled := jit.loop("add_binary_product", _LOOKUP_NS * count):
            product = self.zeros(rows, columns)
            scratch = self.zeros(_SCRATCH_ROWS, columns)
            a, b = np.ascontiguousarray(a), np.ascontiguousarray(b)
            compiled(product, a, b, scratch, self.degree, self._modulus_bits)
            return product
        if inner == 1:
            return self.multiply(a, b)
        all_terms = self.multiply(a[:, :, None], b[None])
        return np.bitwise_xor.reduce(all_terms, axis=1)

    def _product_by_planes(self, a: Array, b: Array) -> Array:
        """Multiply two large matrices as polynomials whose coefficients are planes."""
        columns = b.shape[1]
        planes = bit_planes.product(self._planes(a), self._planes(b), self._modulus)
        product = self.zeros(len(a), columns)
        for plane in reversed(planes):
            product += product  # A shift by one bit.
            product |= bits.unpack(plane, columns)
        return product

    def _product_by_horner(self, a: Array, b: Array) -> Array:
        """For an `a` of few rows, return Σ xᵗ (aₜ @ b) over its planes aₜ, by Horner's rule."""
        stacked_planes = np.concatenate(self._planes(a))
        plane_products = self._sums_of_rows(stacked_planes, b).reshape(self.degree, len(a), -1)
        product = plane_products[-1]
        for lower in reversed(plane_products[:-1]):
            product = self._times_x(product) ^ lower
        return product

    def _product_by_multiples(self, a: Array, b: Array) -> Array:
        """For a short inner dimension, let bit t of a[i, j] select the row xᵗ b[j, :].

        The bytes of `a`, most significant first, are already a packed matrix of those bits.
        """
        inner, columns = b.shape
        entry_bits = 8 * b.itemsize
        multiples = np.zeros((inner, entry_bits, columns), b.dtype)
        multiple = np.ascontiguousarray(b)
        for power in range(self.degree):
            if power > 0:
                multiple = self._times_x(multiple)
            multiples[:, entry_bits - 1 - power] = multiple  # Packed rows start with their highest bit.
        big_endian = np.ascontiguousarray(a, f">u{a.itemsize}")
        return self._sums_of_rows(bits.padded(big_endian.view(np.uint8)), multiples.reshape(-1, columns))

    def _sums_of_rows(self, selection: Array, rows: Array) -> Array:
        """Return selection @ rows for a packed `selection`. That only XORs rows, whatever their bits mean."""
        packed = bits.padded(np.ascontiguousarray(rows).view(np.uint8))
        return bits.product(selection, packed).view(self.dtype)[:, : rows.shape[1]]

    def _planes(self, a: Array) -> list[Array]:
        """Return the planes of a matrix, the constant coefficients first."""
        entry_bytes = [(a >> shift).astype(np.uint8, order="C") for shift in range(0, self.degree, 8)]
        return [bits.pack(entry_bytes[power // 8] & (1 << (power % 8))) for power in range(self.degree)]
