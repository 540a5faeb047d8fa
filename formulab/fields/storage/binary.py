"""GF(2^k) for k ≤ 16: an entry is a bit pattern, sums are XOR, and products use tables."""

from __future__ import annotations

import numpy as np

from formulab.fields.storage import jit
from formulab.fields.storage.array import ArrayStorage
from formulab.fields.storage.base import Array

MAX_DEGREE = 16
_LOOKUP_NS = 5
# Tables for this many products are looked up at once, which bounds the temporary arrays.
_BATCH = 2**18


class Binary(ArrayStorage):
    """Polynomials over GF(2) as uint16, the constant coefficient in the lowest bit."""

    dtype = np.uint16

    def __init__(self, modulus: tuple[int, ...]) -> None:
        self.degree = len(modulus) - 1
        self._modulus = sum(bit << i for i, bit in enumerate(modulus))
        self._units = units = 2**self.degree - 1
        powers = next(p for g in range(2, units + 1) if len(p := self._powers(g)) == units)
        # Zero's logarithm is so large that any sum with it lands in the zeros after the powers.
        self._log = np.full(units + 1, 2 * units, np.int32)
        self._log[powers] = np.arange(units)
        self._exp = np.array(powers * 2 + [0] * (2 * units + 1), np.uint16)

    def _powers(self, generator: int) -> list[int]:
        """List the powers of an element until they return to 1."""
        shifted = np.arange(self._units + 1)
        times = np.zeros_like(shifted)
        for bit in range(generator.bit_length()):
            times ^= shifted * (generator >> bit & 1)
            shifted = (shifted << 1) ^ (self._modulus * (shifted >> (self.degree - 1)))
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
        if columns < rows:
            return self.matmul(b.T, a.T).T
        if compiled := jit.loop("binary_product", _LOOKUP_NS * rows * inner * columns):
            a, b = np.ascontiguousarray(a), np.ascontiguousarray(b)
            return np.asarray(compiled(a, b, self.degree, self._modulus))
        if inner == 1:
            return self.multiply(a, b)
        product, step = self.zeros(rows, columns), max(1, _BATCH // (rows * columns))
        for k in range(0, inner, step):
            terms = self.multiply(a[:, k : k + step, None], b[None, k : k + step])
            product ^= np.bitwise_xor.reduce(terms, axis=1)
        return product

    def reciprocal(self, a: Array) -> Array:
        return self._exp.take(self._units - self._log.take(a))
