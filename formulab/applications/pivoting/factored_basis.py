"""Exact linear systems with a basis that changes one column at a time.

The basis is factored once, sparsely. Exchanging a column then multiplies it on the right by a matrix E that
is the identity except in one column. So a system is solved with the old factors, and then corrected cheaply
for each E. This is the product form of the inverse. A `side` is the right-hand side of a system.
"""

from __future__ import annotations

from typing import NamedTuple

from gmpy2 import mpq

from formulab.fields.sparse_systems import Factors
from formulab.programs.linear_program import ZERO, SparseVector


class Exchange(NamedTuple):
    """The matrix E of one exchange.

    Attributes:
        row: The place in the basis that got a new variable, and so the column in which E differs from I.
        column: That column: the new variable's column of the tableau, before the exchange.
    """

    row: int
    column: SparseVector


class FactoredBasis:
    """The basis B = B₀ E₁ ⋯ Eₖ.

    Attributes:
        exchanges: E₁ to Eₖ. Append to it to follow a pivot.
    """

    def __init__(self, transposed_factors: Factors) -> None:
        """Start from the factors of B₀ᵀ, which is what `Factors` gives for a list of columns."""
        self._transposed_factors = transposed_factors
        self.exchanges: list[Exchange] = []

    def solve(self, side: SparseVector) -> SparseVector:
        """Return the non-zero entries of B⁻¹ `side`."""
        solution: SparseVector = self._transposed_factors.solve(side, transpose=True)
        for row, column in self.exchanges:
            if row in solution:
                value = solution.pop(row) / column[row]
                for i, entry in column.items():
                    solution[i] = solution.get(i, ZERO) - entry * value
                solution[row] = value
        return {i: value for i, value in solution.items() if value}

    def solve_transposed(self, side: SparseVector) -> SparseVector:
        """Return the non-zero entries of B⁻ᵀ `side`."""
        side = dict(side)
        for row, column in reversed(self.exchanges):
            value: mpq = side.pop(row, ZERO)
            for i in column.keys() & side.keys():
                value -= column[i] * side[i]
            if value:
                side[row] = value / column[row]
        return self._transposed_factors.solve(side)
