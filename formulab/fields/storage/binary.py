"""GF(2^k) for k ≤ 16: an entry is a bit pattern. Small products use tables, and large ones packed bits."""

from __future__ import annotations

import numpy as np

from formulab.fields.storage import bit_planes, bits, jit
from formulab.fields.storage.array import ArrayStorage
from formulab.fields.storage.base import Array

MAX_DEGREE = 16
_LOOKUP_NS = 5
# A product with more terms than this is turned into products over GF(2).
_MANY_TERMS = 2**18
# A product goes by planes if every side is this long for each bit of an entry, up to eight bits.
_PLANES = 40


class Binary(ArrayStorage):
    """Polynomials over GF(2) as uint8 or uint16, the constant coefficient in the lowest bit."""

    def __init__(self, modulus: tuple[int, ...]) -> None:
        self.degree = len(modulus) - 1
        self.dtype = np.uint8 if self.degree <= 8 else np.uint16
        self._modulus = modulus
        # Where x^k fits in an entry, the modulus cancels it; where not, the shift has dropped it.
        self._overflow = sum(bit << i for i, bit in enumerate(modulus)) & np.iinfo(self.dtype).max
        self._units = units = 2**self.degree - 1
        powers = next(p for g in range(2, units + 1) if len(p := self._powers(g)) == units)
        # Zero's logarithm is so large that any sum with it lands in the zeros after the powers.
        self._log = np.full(units + 1, 2 * units, np.int32)
        self._log[powers] = np.arange(units)
        self._exp = np.array(powers * 2 + [0] * (2 * units + 1), self.dtype)

    def _times_x(self, a: Array) -> Array:
        return (a + a) ^ (self._overflow * (a >> (self.degree - 1)))

    def _powers(self, generator: int) -> list[int]:
        """List the powers of an element until they return to 1."""
        shifted = np.arange(self._units + 1, dtype=self.dtype)
        times = np.zeros_like(shifted)
        for bit in range(generator.bit_length()):
            times ^= shifted * (generator >> bit & 1)
            shifted = self._times_x(shifted)
        successor, powers = times.tolist(), [1]
        while (following := successor[powers[-1]]) != 1:
            powers.append(following)
        return powers

    def add(self, a: Array, b: Array) -> Array:
        return np.asarray(a ^ b)

    subtract = add

    def negate(self, a: Array) -> Array:
        return a

    def multiply(self, a: Array, b: Array) -> Array:
        return self._exp.take(self._log.take(a) + self._log.take(b))

    def matmul(self, a: Array, b: Array) -> Array:
        (rows, inner), columns = a.shape, b.shape[1]
        if min(rows, inner, columns) >= _PLANES * min(self.degree, 8):
            return self._by_planes(a, b)
        if columns < rows:
            return self.matmul(b.T, a.T).T
        if (terms := rows * inner * columns) > _MANY_TERMS:
            return self._by_horner(a, b) if rows <= inner else self._by_multiples(a, b)
        if compiled := jit.loop("add_binary_product", _LOOKUP_NS * terms):
            product, table = self.zeros(rows, columns), self.zeros(17, columns)
            a, b = np.ascontiguousarray(a), np.ascontiguousarray(b)
            compiled(product, a, b, table, self.degree, self._overflow)
            return product
        if inner == 1:
            return self.multiply(a, b)
        return np.bitwise_xor.reduce(self.multiply(a[:, :, None], b[None]), axis=1)

    def _by_horner(self, a: Array, b: Array) -> Array:
        """For few rows: each plane of `a` selects rows of `b` to add up, and Horner's rule joins the sums."""
        sums = self._selected(np.concatenate(self._planes(a)), b).reshape(self.degree, len(a), -1)
        product = sums[-1]
        for lower in sums[-2::-1]:
            product = self._times_x(product) ^ lower
        return product

    def _by_multiples(self, a: Array, b: Array) -> Array:
        """For few terms in each sum: each bit of `a` selects a row of `b` times a power of x."""
        multiples = np.zeros((len(b), 8 * b.itemsize, b.shape[1]), b.dtype)
        for power in range(self.degree):  # Packed rows start with their highest bit.
            multiples[:, -1 - power] = b = self._times_x(b) if power else np.ascontiguousarray(b)
        selection = bits.padded(np.ascontiguousarray(a, f">u{a.itemsize}").view(np.uint8))
        return self._selected(selection, multiples.reshape(-1, b.shape[1]))

    def _selected(self, selection: Array, rows: Array) -> Array:
        """Multiply by a packed matrix over GF(2), which adds rows up whatever their bits mean."""
        packed = bits.padded(np.ascontiguousarray(rows).view(np.uint8))
        return bits.product(selection, packed).view(self.dtype)[:, : rows.shape[1]]

    def _by_planes(self, a: Array, b: Array) -> Array:
        product = self.zeros(len(a), b.shape[1])
        for plane in bit_planes.product(self._planes(a), self._planes(b), self._modulus)[::-1]:
            product += product
            product |= bits.unpack(plane, b.shape[1])
        return product

    def _planes(self, a: Array) -> list[Array]:
        octets = [(a >> shift).astype(np.uint8, order="C") for shift in range(0, self.degree, 8)]
        return [bits.pack(octets[power >> 3] & (1 << (power & 7))) for power in range(self.degree)]

    def reciprocal(self, a: Array) -> Array:
        return self._exp.take(self._units - self._log.take(a))
