"""The storage of Q.

A matrix is a `FractionMatrix`: integer numerators over one denominator. Sums and products are computed on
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
from formulab.fields.storage.fraction_matrix import FractionMatrix, from_entries, in_lowest_terms


def _add_or_subtract(a: FractionMatrix, b: FractionMatrix, operation: np.ufunc) -> FractionMatrix:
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
    """Matrices over Q as `FractionMatrix`."""

    numbers_grow = True

    def zeros(self, rows: int, columns: int) -> FractionMatrix:
        return FractionMatrix(integers.zeros(rows, columns))

    def pack(self, elements: Array) -> FractionMatrix:
        return from_entries(elements)

    def unpack(self, a: FractionMatrix) -> Array:
        return a.to_entries()

    def take(self, a: FractionMatrix, rows: Index, columns: Index) -> FractionMatrix:
        return a.take(rows, columns)

    def diagonal(self, a: FractionMatrix) -> FractionMatrix:
        return FractionMatrix(a.numerators.diagonal()[:, None].copy(), a.denominator)

    def assemble(
        self, rows: int, columns: int, parts: Sequence[tuple[Index, Index, FractionMatrix]]
    ) -> FractionMatrix:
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
        return FractionMatrix(numerators, common, support)

    def transpose(self, a: FractionMatrix) -> FractionMatrix:
        return FractionMatrix(a.numerators.T, a.denominator, a.support.T)

    def support(self, a: FractionMatrix) -> Array:
        return a.support

    def add(self, a: FractionMatrix, b: FractionMatrix) -> FractionMatrix:
        return _add_or_subtract(a, b, np.add)

    def subtract(self, a: FractionMatrix, b: FractionMatrix) -> FractionMatrix:
        return _add_or_subtract(a, b, np.subtract)

    def negate(self, a: FractionMatrix) -> FractionMatrix:
        numerators = a.numerators.copy()
        support = a.support
        numerators[support] = -numerators[support]
        return FractionMatrix(numerators, a.denominator, support)

    def multiply(self, a: FractionMatrix, b: FractionMatrix) -> FractionMatrix:
        return a.scaled(b.numerators, b.denominator)

    def matmul(self, a: FractionMatrix, b: FractionMatrix) -> FractionMatrix:
        numerators = integers.matmul(a.numerators, b.numerators, a.support, b.support)
        return in_lowest_terms(numerators, a.denominator * b.denominator)

    def subtract_product(self, c: FractionMatrix, a: FractionMatrix, b: FractionMatrix) -> FractionMatrix:
        """Bring only the difference to lowest terms, not the product too."""
        numerators = integers.matmul(a.numerators, b.numerators, a.support, b.support)
        return self.subtract(c, FractionMatrix(numerators, a.denominator * b.denominator))

    def inverse(self, a: FractionMatrix) -> FractionMatrix | None:
        if a.shape == (1, 1):
            numerator = a.numerators[0, 0]
            return self.single(mpq(a.denominator, numerator)) if numerator else None
        return rational_systems.solve(a, None)

    def solve(self, a: FractionMatrix, b: FractionMatrix) -> FractionMatrix | None:
        return rational_systems.solve(a, b)

    def determinant(self, a: FractionMatrix) -> FractionMatrix:
        numerator = int(integers.to_flint(a.numerators).det())
        return self.single(mpq(numerator, a.denominator ** a.shape[0]))

    def pivots(self, a: FractionMatrix) -> tuple[list[int], list[int]]:
        return rational_systems.pivots(a)

    def echelon(self, a: FractionMatrix) -> tuple[FractionMatrix, Array] | None:
        if 0 in a.shape:
            return None
        numerators, denominator, rank = integers.to_flint(a.numerators).rref()
        if denominator < 0:
            numerators, denominator = -numerators, -denominator
        reduced = in_lowest_terms(integers.from_flint(numerators)[:rank], mpz(int(denominator)))
        return reduced, np.array(leading_columns(numerators, rank), np.intp)

    def bits(self, a: FractionMatrix) -> int:
        return max(integers.bits(a.numerators), a.denominator.bit_length())
