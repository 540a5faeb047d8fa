"""The storage of Q.

A matrix is a `RationalMatrix`: integer numerators over one denominator. Sums and products are computed on
the numerators, skipping zeros where that pays, and then brought to lowest terms. `integers` multiplies,
and `rational_systems` inverts and solves.
"""

from __future__ import annotations

from collections.abc import Sequence

import gmpy2
import numpy as np
from gmpy2 import mpq, mpz

from formulab.fields.storage import integers, rational_systems
from formulab.fields.storage.base import Array, Index, Storage, selector
from formulab.fields.storage.echelon import leading_columns
from formulab.fields.storage.rational_matrix import RationalMatrix, from_entries, in_lowest_terms


def _add_or_subtract(a: RationalMatrix, b: RationalMatrix, operation: np.ufunc) -> RationalMatrix:
    """Apply `np.add` or `np.subtract` over a common denominator, only where `b` is not zero."""
    denominator = gmpy2.lcm(a.denominator, b.denominator)
    numerators = a.numerators_over(denominator)
    support = b.support
    b_values = b.numerators[support]
    if denominator != b.denominator:
        b_values *= integers.boxed(denominator // b.denominator)
    numerators[support] = operation(numerators[support], b_values)
    return in_lowest_terms(numerators, denominator)


class RationalStorage(Storage):
    """Matrices over Q as `RationalMatrix`."""

    numbers_grow = True

    def zeros(self, rows: int, columns: int) -> RationalMatrix:
        return RationalMatrix(integers.zeros(rows, columns))

    def pack(self, elements: Array) -> RationalMatrix:
        return from_entries(elements)

    def unpack(self, a: RationalMatrix) -> Array:
        return a.to_entries()

    def take(self, a: RationalMatrix, rows: Index, columns: Index) -> RationalMatrix:
        return a.take(rows, columns)

    def diagonal(self, a: RationalMatrix) -> RationalMatrix:
        return RationalMatrix(a.numerators.diagonal()[:, None].copy(), a.denominator)

    def assemble(
        self, rows: int, columns: int, parts: Sequence[tuple[Index, Index, RationalMatrix]]
    ) -> RationalMatrix:
        numerators = integers.zeros(rows, columns)
        support = np.zeros((rows, columns), bool)
        common = gmpy2.lcm(1, *{part.denominator for _, _, part in parts})
        for part_rows, part_columns, part in parts:
            where = selector(part_rows, part_columns)
            if part.denominator == common:
                numerators[where] = part.numerators
            else:
                numerators[where] = part.numerators_over(common)
            support[where] = part.support
        return RationalMatrix(numerators, common, support)

    def transpose(self, a: RationalMatrix) -> RationalMatrix:
        return RationalMatrix(a.numerators.T, a.denominator, a.support.T)

    def support(self, a: RationalMatrix) -> Array:
        return a.support

    def add(self, a: RationalMatrix, b: RationalMatrix) -> RationalMatrix:
        return _add_or_subtract(a, b, np.add)

    def subtract(self, a: RationalMatrix, b: RationalMatrix) -> RationalMatrix:
        return _add_or_subtract(a, b, np.subtract)

    def negate(self, a: RationalMatrix) -> RationalMatrix:
        numerators = a.numerators.copy()
        support = a.support
        numerators[support] = -numerators[support]
        return RationalMatrix(numerators, a.denominator, support)

    def multiply(self, a: RationalMatrix, b: RationalMatrix) -> RationalMatrix:
        return a.scaled(b.numerators, b.denominator)

    def matmul(self, a: RationalMatrix, b: RationalMatrix) -> RationalMatrix:
        numerators = integers.matmul(a.numerators, b.numerators, a.support, b.support)
        return in_lowest_terms(numerators, a.denominator * b.denominator)

    def subtract_product(self, c: RationalMatrix, a: RationalMatrix, b: RationalMatrix) -> RationalMatrix:
        """Bring only the difference to lowest terms, not the product too."""
        numerators = integers.matmul(a.numerators, b.numerators, a.support, b.support)
        return self.subtract(c, RationalMatrix(numerators, a.denominator * b.denominator))

    def inverse(self, a: RationalMatrix) -> RationalMatrix | None:
        if a.shape == (1, 1):
            numerator = a.numerators[0, 0]
            return self.single(mpq(a.denominator, numerator)) if numerator else None
        return rational_systems.solve(a, b=None)

    def solve(self, a: RationalMatrix, b: RationalMatrix) -> RationalMatrix | None:
        return rational_systems.solve(a, b)

    def determinant(self, a: RationalMatrix) -> RationalMatrix:
        numerator = int(integers.to_flint(a.numerators).det())
        return self.single(mpq(numerator, a.denominator ** a.shape[0]))

    def pivots(self, a: RationalMatrix) -> tuple[list[int], list[int]]:
        return rational_systems.pivots(a)

    def echelon(self, a: RationalMatrix) -> tuple[RationalMatrix, Array] | None:
        if 0 in a.shape:
            return None
        numerators, denominator, rank = integers.to_flint(a.numerators).rref()
        if denominator < 0:
            numerators, denominator = -numerators, -denominator
        reduced = in_lowest_terms(integers.from_flint(numerators)[:rank], mpz(int(denominator)))
        return reduced, np.array(leading_columns(numerators, rank), np.intp)

    def bits(self, a: RationalMatrix) -> int:
        return max(integers.bits(a.numerators), a.denominator.bit_length())
