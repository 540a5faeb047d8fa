"""Which variable enters and which leaves.

Floats here only rank choices that are all valid, so they affect speed and never the answer.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from typing import Any

from formulab.applications.pivoting.tableau import Tableau

_HUGE = 1e100


def _size(value: Any) -> float:
    """Return an absolute value, held between limits at which products still fit a float."""
    try:
        return min(max(abs(float(value)), 1 / _HUGE), _HUGE)
    except OverflowError:
        return _HUGE


class Rules:
    """Devex pricing, with ties broken as if the bounds were moved apart by random tiny amounts.

    Neither rules out cycling. So if a basis comes back while the point has not moved, Bland's rule,
    which cannot cycle, takes over until it does move.
    """

    def __init__(self, tableau: Tableau, favourite: int | None = None) -> None:
        self.tableau, self._random = tableau, random.Random(0)
        self._favourite = favourite  # It enters the first time that it can.
        self._weights = [1.0] * len(tableau.z)
        self._gaps: dict[int, float] = {}  # How far inside its bound a basic variable is imagined.
        self._seen: set[int] = set()
        self._bland = False

    def entering(self, reduced: Sequence[Any]) -> int | None:
        """Return a variable whose move improves the objective, or `None` at an optimum."""
        movable = self.tableau.improving(reduced)
        if not self._bland and self._favourite in movable:
            chosen, self._favourite = self._favourite, None
            return chosen
        if self._bland:
            return min(movable, default=None)
        return max(movable, key=lambda j: _size(reduced[j]) ** 2 / self._weights[j], default=None)

    def leaving(self, rows: list[int], rates: dict[int, Any], step: Any) -> int:
        """Choose among the rows that stop a step."""
        t = self.tableau
        if self._bland:
            return min(rows, key=t.basic.__getitem__)
        fixed = [i for i in rows if t.lower[t.basic[i]] == t.upper[t.basic[i]]]
        if fixed or step:  # A fixed variable that has left the basis never comes back.
            self._gaps.clear()
            return max(fixed or rows, key=lambda i: _size(rates[i]))
        for i in rows:
            self._gaps.setdefault(i, 1 + self._random.random())
        row = min(rows, key=lambda i: self._gaps[i] / _size(rates[i]))
        tiny = self._gaps[row] / _size(rates[row])
        for i in self._gaps.keys() & rates.keys():
            closing = (rates[i] < 0) == (t.z[t.basic[i]] == t.lower[t.basic[i]])
            self._gaps[i] = max(self._gaps[i] + (-tiny if closing else tiny) * _size(rates[i]), 1e-9)
        self._gaps[row] = tiny
        return row

    def pivoted(self, entering: int, leaving: int, row: Sequence[Any]) -> None:
        """Take note of an exchange. `row` is the new tableau's row of the entering variable."""
        weights, reference = self._weights, self._weights[entering]
        weights[leaving] = 1.0
        for j, value in enumerate(row):
            if value:
                weights[j] = max(weights[j], _size(value) ** 2 * reference)
        if reference > 1e6:
            self._weights = [1.0] * len(weights)

    def stepped(self, step: Any) -> None:
        """Watch for a basis that comes back."""
        if step:
            self._seen.clear()
        basis = hash(frozenset(self.tableau.basic))
        self._bland = not step and (self._bland or basis in self._seen)
        self._seen.add(basis)
