"""The tableau A_B⁻¹ A, with the point that it describes.

Each row of the program gets a variable for its value, so the constraints are M z = 0 with
M = [A, -I] and z within bounds. That covers ranges, equations, and redundant or empty rows alike.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from gmpy2 import mpq

from formulab.arguments import position
from formulab.errors import UsageError
from formulab.fields import QQ, Matrix, primitives, scalars
from formulab.fields.sparse_systems import Factors, over_one_denominator, transposed
from formulab.fields.storage.sparse_rational import Row
from formulab.programs import Basis, LinearProgram

_ZERO, _MINUS_ONE = mpq(0), mpq(-1)
_SPREAD = 8  # A common denominator saves gcds unless it is this many times as long as the separate ones.
_EXCHANGES = 20  # After this many, the basis is factored afresh.


def _exact(value: Any) -> Any:
    """Return an `mpq` or `None`. A program's attributes can be set to integers, whose quotient is a float."""
    return value if value is None or type(value) is mpq else scalars.rational(value)


class Tableau:
    """A basis and a point z. Minimising `costs @ z` solves the program.

    Rows and columns of the tableau are worked out on request, from sparse factors of the basis.

    Attributes:
        columns: The non-zero entries of each column of M.
        basic: The variable that is basic in each row.
        z: The value of each variable.
    """

    def __init__(self, program: LinearProgram) -> None:
        (m, n), self.program = program.shape, program
        self._rows = [{j: _exact(entry) for j, entry in row.items() if entry} for row in program.rows]
        self.columns = list(transposed(enumerate(self._rows), range(n)).values())
        self.columns += [{i: _MINUS_ONE} for i in range(m)]
        self.costs = [-cost if program.maximize else cost for cost in map(_exact, program.c)] + [_ZERO] * m
        ranges = [*program.bounds, *program.row_bounds]
        self.lower, self.upper = [_exact(low) for low, _ in ranges], [_exact(high) for _, high in ranges]
        self.basic = list(range(n, n + m))
        self.z: list[Any] = [_ZERO] * (n + m)
        self._factors: Factors | None = None  # Of the transposed basis, as it was before the exchanges.
        self._exchanges: list[tuple[int, Row]] = []  # Each one's row, and the column that entered.
        self._latest: tuple[int, Row] | None = None  # A variable, and its column in this basis.
        self._reduced: list[Any] | None = None  # For the program's own costs, in this basis.

    def _complete(self, chosen: list[int], repair: bool) -> None:
        """Fill independent columns up to a basis with the rows' own variables."""
        m, n = self.program.shape
        factors = Factors([self.columns[j] for j in chosen], largest=not repair)
        if len(factors.rows) < len(chosen) and not repair:
            raise UsageError("the columns of the starting basis are linearly dependent")
        self.basic = [chosen[i] for i in sorted(factors.rows)]
        self.basic += [n + i for i in sorted(set(range(m)).difference(factors.columns))]
        self._factors = factors if self.basic == chosen else None
        self._exchanges, self._latest, self._reduced = [], None, None

    def start_at(self, basis: Basis, *, repair: bool = False) -> None:
        """Put the other variables at a bound, or at 0 if they have none, and solve for the basic ones."""
        self._complete([position(j, len(self.z), "column") for j in basis.basic], repair)
        basic, side = set(self.basic), dict.fromkeys(range(len(self.basic)), _ZERO)
        for j, (first, second) in enumerate(zip(self.lower, self.upper, strict=True)):
            if first is None or (second is not None and j in basis.at_upper):
                first = second
            value = self.z[j] = _ZERO if first is None or j in basic else first
            if value:
                for i, entry in self.columns[j].items():
                    side[i] -= entry * value
        for i, value in self._solve(side).items():
            self.z[self.basic[i]] = value

    @staticmethod
    def vector(values: Sequence[Any]) -> Matrix:
        """Return a column, even of no entries."""
        return primitives.wrap(QQ, np.fromiter(values, object, len(values))[:, None])

    def _factored(self) -> Factors:
        if self._factors is None:
            self._factors, self._exchanges = Factors([self.columns[j] for j in self.basic]), []
        return self._factors

    def _solve(self, side: Row) -> Row:
        """Return the non-zero entries of B⁻¹ `side`, where B is the basis."""
        found = self._factored().solve(side, transpose=True)
        for i, column in self._exchanges:
            if i in found:
                value = found.pop(i) / column[i]
                for k, entry in column.items():
                    found[k] = found.get(k, 0) - entry * value
                found[i] = value
        return {i: value for i, value in found.items() if value}

    def _priced(self, costs: Sequence[Any], weights: Row) -> list[Any]:
        """Return `costs` minus a weighted sum of the tableau's rows."""
        factors, side, n = self._factored(), dict(weights), self.program.shape[1]
        for i, column in reversed(self._exchanges):
            others = sum(column[k] * side[k] for k in column.keys() & side.keys() if k != i)
            if value := side.pop(i, 0) - others:
                side[i] = value / column[i]
        prices, result = factors.solve(side), list(costs)
        tops, bottom = over_one_denominator(list(prices.values()))
        lengths = sum(price.denominator.bit_length() for price in prices.values())
        if bottom.bit_length() * len(prices) > _SPREAD * lengths:
            tops, bottom = list(prices.values()), 1
        sums: Row = {}
        for (i, price), top in zip(prices.items(), tops, strict=True):
            result[n + i] += price
            for j, entry in self._rows[i].items():
                sums[j] = sums[j] + entry * top if j in sums else entry * top
        for j, total in sums.items():
            result[j] = (costs[j] * bottom - total) / bottom
        return result

    def reduced(self, costs: Sequence[Any]) -> list[Any]:
        """Return the reduced costs from scratch: one linear system."""
        return self._priced(costs, {i: costs[j] for i, j in enumerate(self.basic) if costs[j]})

    def reduced_costs(self) -> list[Any]:
        """Return `reduced` for the program's own costs."""
        if self._reduced is None:
            self._reduced = self.reduced(self.costs)
        return list(self._reduced)

    def column(self, j: int) -> Row:
        """Return the non-zero entries of a column."""
        if self._latest is None or self._latest[0] != j:
            self._latest = j, dict(sorted(self._solve(self.columns[j]).items()))
        return self._latest[1]

    def combination(self, weights: Row) -> list[Any]:
        """Return a weighted sum of rows."""
        return self._priced([_ZERO] * len(self.z), {i: -weight for i, weight in weights.items()})

    def exchange(self, i: int, j: int) -> None:
        """Make variable j basic in row i."""
        self._follow(i, j)
        self.basic[i], self._latest, self._reduced = j, None, None

    def _follow(self, i: int, j: int) -> None:
        """Bring what stands for B⁻¹ up to date for an exchange: here, by one more factor."""
        column = self.column(j)
        self._exchanges.append((i, column))
        if len(self._exchanges) > _EXCHANGES:
            self._factors = None

    def objective(self) -> Any:
        """Return the program's objective at z."""
        used = [j for j, cost in enumerate(self.costs) if cost and self.z[j]]
        tops, bottom = over_one_denominator([self.z[j] for j in used])
        total = sum((self.costs[j] * top for j, top in zip(used, tops, strict=True)), _ZERO)
        return _exact(self.program.offset) + (-total if self.program.maximize else total) / bottom

    def violations(self) -> dict[int, int]:
        """Return phase 1's costs: -1 for a basic variable that is too low, 1 for one too high."""
        z, lower, upper = self.z, self.lower, self.upper
        low = {j: -1 for j in self.basic if lower[j] is not None and z[j] < lower[j]}
        return low | {j: 1 for j in self.basic if upper[j] is not None and z[j] > upper[j]}

    def excess(self, j: int, sign: int) -> Any:
        """Return how far a variable is below (-1) or above (1) its bounds."""
        return self.z[j] - self.upper[j] if sign > 0 else self.lower[j] - self.z[j]

    def improving(self, reduced: Sequence[Any]) -> list[int]:
        """Return the variables that are free to move the way in which their reduced cost pays."""
        ends = ((j, self.lower[j] if d > 0 else self.upper[j]) for j, d in enumerate(reduced) if d)
        return [j for j, end in ends if end is None or self.z[j] != end]

    def rates(self, j: int, direction: int) -> Row:
        """Return how fast each row's basic variable moves as variable j moves up (1) or down (-1)."""
        return {i: -direction * value for i, value in self.column(j).items()}

    def room(self, j: int, rate: Any) -> Any:
        """Return the step at which variable j meets a bound, or `None` if it never does.

        A variable that is outside its bounds stops where it comes back in.
        """
        z, near, far = self.z[j], self.lower[j], self.upper[j]
        if rate < 0:
            near, far = far, near
        if near is not None and (z < near if rate > 0 else z > near):
            return (near - z) / rate
        return None if far is None or (z > far if rate > 0 else z < far) else (far - z) / rate

    def ratio_test(self, j: int, direction: int, rates: dict[int, Any]) -> tuple[Any, list[int]]:
        """Return the longest step, and the rows that stop it. There are none if j's own bound does."""
        steps = {i: room for i, rate in rates.items() if (room := self.room(self.basic[i], rate)) is not None}
        step, own = min(steps.values(), default=None), self.room(j, direction)
        if own is not None and (step is None or own <= step):
            return own, []
        return step, [i for i, room in steps.items() if room == step]

    def move(self, j: int, direction: int, rates: dict[int, Any], step: Any) -> None:
        """Take a step along an edge."""
        if step:
            self.z[j] += direction * step
            for i, rate in rates.items():
                self.z[self.basic[i]] += rate * step

    def basis(self) -> Basis:
        """Return the current basis."""
        at_upper = {j for j, high in enumerate(self.upper) if high is not None and self.z[j] == high}
        at_upper = {j for j in at_upper if self.lower[j] is None or self.lower[j] != self.upper[j]}
        return Basis(tuple(self.basic), frozenset(at_upper - set(self.basic)))
