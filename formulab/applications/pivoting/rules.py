"""The pivot rules of the simplex method: which variable enters the basis, and which leaves.

The entering variable is chosen by Devex pricing. It takes the largest squared reduced cost relative to a
weight, which estimates the squared length of the variable's edge, and so favours steep edges.

A *degenerate* pivot has a step of 0, because basic variables already sit at their bounds, and many rows may
then tie to leave. Ties are broken as if each such variable stood a tiny random distance inside its bound.
These imagined *gaps* are carried along as a real step would move them, which leads out of a stall.

Neither Devex nor the gaps prevent cycling. So if a basis comes back while the point has not moved, Bland's
rule of least indices, which cannot cycle, takes over until the point moves.

Floats here only rank choices that are all valid, so they affect speed and never the answer.
"""

from __future__ import annotations

import random
from collections.abc import Sequence

from gmpy2 import mpq

from formulab.applications.pivoting.tableau import Tableau
from formulab.programs.linear_program import SparseVector

_HUGE = 1e100  # A product of three such magnitudes still fits a float.
_LARGEST_WEIGHT = 1e6  # Devex's estimates only grow. Past this they mislead, and all start again at 1.
_SMALLEST_GAP = 1e-9  # A gap stays positive, or it would cause ties of its own.


def _magnitude(value: mpq) -> float:
    """Return the absolute value as a float, held between 1 / `_HUGE` and `_HUGE`."""
    try:
        return min(max(abs(float(value)), 1 / _HUGE), _HUGE)
    except OverflowError:
        return _HUGE


class PivotRules:
    """The choices for one run on a tableau, and what they remember from pivot to pivot.

    Args:
        tableau: The tableau that is pivoted on.
        favourite: A variable that should enter the first time that it can.
    """

    def __init__(self, tableau: Tableau, favourite: int | None = None) -> None:
        self.tableau = tableau
        self._favourite = favourite
        self._random = random.Random(0)
        self._weights = [1.0] * len(tableau.z)  # Devex's, by variable.
        self._gaps: dict[int, float] = {}  # By row.
        self._bases_at_this_point: set[int] = set()  # Their hashes: a collision only starts Bland's rule.
        self._use_bland = False

    def entering(self, reduced: Sequence[mpq]) -> int | None:
        """Return a variable whose move improves the objective, or `None` at an optimum."""
        candidates = self.tableau.improving(reduced)
        if self._use_bland:
            return min(candidates, default=None)
        if self._favourite in candidates:
            favourite = self._favourite
            self._favourite = None
            return favourite
        return max(candidates, key=lambda j: _magnitude(reduced[j]) ** 2 / self._weights[j], default=None)

    def leaving(self, rows: list[int], rates: SparseVector, step: mpq) -> int:
        """Choose among the rows whose basic variables all meet a bound after this step."""
        tableau = self.tableau
        if self._use_bland:
            return min(rows, key=lambda i: tableau.basic[i])
        # A fixed variable goes first, since it never comes back once it has left.
        fixed_rows = [i for i in rows if tableau.is_fixed(tableau.basic[i])]
        if fixed_rows or step:  # No gaps are needed. Take the variable that moves fastest.
            self._gaps.clear()
            return max(fixed_rows or rows, key=lambda i: _magnitude(rates[i]))
        return self._leaving_by_gaps(rows, rates)

    def _leaving_by_gaps(self, rows: list[int], rates: SparseVector) -> int:
        """Do the ratio test of a degenerate pivot on the imagined gaps, and take the imagined step."""
        tableau, gaps = self.tableau, self._gaps
        for i in rows:
            gaps.setdefault(i, 1 + self._random.random())
        row = min(rows, key=lambda i: gaps[i] / _magnitude(rates[i]))
        imagined_step = gaps[row] / _magnitude(rates[row])
        for i in gaps.keys() & rates.keys():
            j = tableau.basic[i]
            at_lower_bound = tableau.z[j] == tableau.lower[j]
            moves_down = rates[i] < 0
            distance = imagined_step * _magnitude(rates[i])
            towards_bound = moves_down == at_lower_bound
            gap = gaps[i] - distance if towards_bound else gaps[i] + distance
            gaps[i] = max(gap, _SMALLEST_GAP)
        gaps[row] = imagined_step  # The entering variable takes this row, that far from its bound.
        return row

    def record_exchange(self, entering: int, leaving: int, row: Sequence[mpq]) -> None:
        """Update Devex's weights. `row` is the entering variable's row in the new tableau."""
        weights = self._weights
        entering_weight = weights[entering]
        weights[leaving] = 1.0
        for j, value in enumerate(row):
            if value:
                weights[j] = max(weights[j], _magnitude(value) ** 2 * entering_weight)
        if entering_weight > _LARGEST_WEIGHT:
            self._weights = [1.0] * len(weights)

    def record_step(self, step: mpq) -> None:
        """After a pivot, turn Bland's rule on if the basis has come back, and off if the point has moved."""
        basis = hash(frozenset(self.tableau.basic))
        if step:
            self._bases_at_this_point.clear()
            self._use_bland = False
        elif basis in self._bases_at_this_point:
            self._use_bland = True
        self._bases_at_this_point.add(basis)
