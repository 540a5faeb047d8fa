"""Sparse square systems over Q, factored once and then solved many times, with A or with Aᵀ.

The simplex method needs this for the bases of linear programs, which are too large to become a `Matrix`.

A row or column with one entry gives a pivot that changes no other entry, so those are taken first. What
they leave, the *core*, is eliminated over Q while that stays cheap. If it fills in and its numbers grow,
it is factored modulo a prime instead, and solved by Dixon's method (`storage/dixon.py`).
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from gmpy2 import mpq

from formulab.fields.storage.dixon import DixonSolver
from formulab.fields.storage.sparse_rational import (
    SparseElimination,
    SparseRow,
    over_one_denominator,
    transposed,
)
from formulab.fields.storage.substitution import substitute, substitute_transposed

__all__ = ["Factors", "SparseRow", "over_one_denominator", "transposed"]

# Elimination over Q may cost about what Dixon's method would, counted in operations on short fractions:
_BUDGET_PER_ENTRY = 60  # so many for each entry of the core,
_FIXED_BUDGET = 50_000  # and so many for setting the method up.
_SHORT_BITS = 300  # An operation on fractions of this length costs twice as much.


def _take_free_pivots(elimination: SparseElimination) -> None:
    """Pivot for as long as some entry is alone in its row or column. Such a pivot causes no fill-in."""
    for i, j, others_in_row, others_in_column in elimination.choices():
        if others_in_row and others_in_column:
            return
        elimination.pivot(i, j)


def _finish_within(budget: float, elimination: SparseElimination) -> bool:
    """Eliminate until the matrix is done or the budget is spent, and tell whether it is done."""
    for i, j, others_in_row, others_in_column in elimination.choices():
        pivot = elimination.rows[i][j]
        length = pivot.numerator.bit_length() + pivot.denominator.bit_length()
        budget -= others_in_row * others_in_column * (1 + length // _SHORT_BITS)
        if budget < 0:
            return False
        elimination.pivot(i, j)
    return True


class Factors:
    """A factorisation of a sparse square matrix A. If A is singular, it finds an invertible submatrix.

    Args:
        rows: The rows of A, each a dictionary from column to non-zero `mpq`. They are not changed.
        largest: Make sure that the submatrix has the rank of A, which can take much longer if the rows
            are dependent. Otherwise it falls short in the rare case that the rank drops modulo
            `dixon.PRIME`.

    Attributes:
        rows: The rows of an invertible submatrix.
        columns: Its columns.
    """

    def __init__(self, rows: Sequence[SparseRow], *, largest: bool = True) -> None:
        elimination = SparseElimination({i: dict(row) for i, row in enumerate(rows)})
        _take_free_pivots(elimination)
        free_pivots = list(elimination.pivots)
        core = {i: dict(row) for i, row in elimination.rows.items()}

        self._core: DixonSolver | None = None
        budget = _FIXED_BUDGET + _BUDGET_PER_ENTRY * sum(map(len, core.values()))
        if not _finish_within(budget, elimination):
            solver = DixonSolver(core)
            if largest and len(solver.rows) < len(core):
                # The prime may have understated the rank, so finish over Q. With no limit, that succeeds.
                _finish_within(math.inf, elimination)
            else:
                self._core = solver

        self._pivots = elimination.pivots if self._core is None else free_pivots
        self.rows = [pivot.row for pivot in self._pivots]
        self.columns = [pivot.column for pivot in self._pivots]
        if self._core is not None:
            self.rows += self._core.rows
            self.columns += self._core.columns

    def solve(self, side: SparseRow, *, transpose: bool = False) -> SparseRow:
        """Return the non-zero entries of A⁻¹ b, or of A⁻ᵀ b, for the right side b. A must be invertible."""
        method = substitute_transposed if transpose else substitute
        solution, scale = method(self._pivots, self._core, dict(side))
        if self._core is None:
            return solution
        return {k: mpq(value) / scale for k, value in solution.items()}
