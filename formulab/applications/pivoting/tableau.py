"""The tableau A_B⁻¹ A as a maintained formula, with the point that it describes.

Each row of the program gets a variable for its value, so the constraints are M z = 0 with
M = [A, -I] and z within bounds. That covers ranges, equations, and redundant or empty rows alike.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from formulab.arguments import position
from formulab.dynamic import Maintained, maintain
from formulab.engines import choice
from formulab.errors import KindError, UsageError
from formulab.fields import QQ, Matrix, bulk, inner
from formulab.formulas import dims, symbol
from formulab.programs import Basis, LinearProgram

_m, _n = dims("m n")
_M, _S = symbol("M", _m, _n), symbol("S", _n, _m)  # S selects the basic columns.
FORMULA = (_M @ _S).inv() @ _M


class Tableau:
    """A basis and a point z. Minimising `costs @ z` solves the program.

    Attributes:
        basic: The variable that is basic in each row.
        z: The value of each variable.
    """

    def __init__(self, program: LinearProgram, engine: Any) -> None:
        if not isinstance(program, LinearProgram):
            raise KindError(f"expected a LinearProgram, not a {type(program).__name__}")
        choice.named(engine)  # Refuses an unknown engine even if no pivot is needed.
        (m, n), self.engine = program.shape, engine
        self.matrix = bulk.hstack([program.A, -QQ.identity(m)])
        self.costs = [-cost if program.maximize else cost for cost in program.c] + [0] * m
        ranges = [*program.bounds, *program.row_bounds]
        self.lower, self.upper = [low for low, _ in ranges], [high for _, high in ranges]
        self.basic = list(range(n, n + m))
        self.z: list[Any] = [0] * (n + m)

    def _completed(self, chosen: list[int], repair: bool) -> list[int]:
        """Fill independent columns up to a basis with the rows' own variables."""
        m, count = self.matrix.shape
        rows, columns = inner.pivots(self.matrix[:, chosen])
        if len(columns) < len(chosen) and not repair:
            raise UsageError("the columns of the starting basis are linearly dependent")
        return [chosen[j] for j in columns] + [count - m + i for i in sorted(set(range(m)) - set(rows))]

    def start_at(self, basis: Basis, *, repair: bool = False) -> None:
        """Put the other variables at a bound, or at 0 if they have none, and solve for the basic ones."""
        chosen = [position(j, len(self.z), "column") for j in basis.basic]
        self.basic = self._completed(chosen, repair)
        basic = set(self.basic)
        for j, (low, high) in enumerate(zip(self.lower, self.upper, strict=True)):
            ends = (high, low, 0) if j in basis.at_upper else (low, high, 0)
            self.z[j] = 0 if j in basic else next(end for end in ends if end is not None)
        values = self.matrix[:, self.basic].solve(-(self.matrix @ self.vector(self.z)))
        for j, value in zip(self.basic, inner.listed(values), strict=True):
            self.z[j] = value

    @staticmethod
    def vector(values: Sequence[Any]) -> Matrix:
        """Return a column, even of no entries."""
        return inner.to_vector(QQ, values, None, "a vector")

    def reduced(self, costs: Sequence[Any]) -> list[Any]:
        """Return the reduced costs from scratch: one linear system, and no tableau."""
        prices = self.matrix[:, self.basic].T.solve(self.vector([costs[j] for j in self.basic]))
        return inner.listed(self.vector(costs) - self.matrix.T @ prices)

    @cached_property
    def live(self) -> Maintained:
        """The tableau itself. A basis that is already optimal never needs it."""
        ones = {(j, i): 1 for i, j in enumerate(self.basic)}
        inputs = {"M": self.matrix, "S": inner.from_entries(QQ, self.matrix.shape[::-1], ones)}
        return maintain(FORMULA, inputs, engine=self.engine, mutable=["S"])

    def rates(self, j: int, direction: int) -> dict[int, Any]:
        """Return how fast each row's basic variable moves as variable j moves up (1) or down (-1)."""
        return {i: -direction * value for i, value in enumerate(inner.listed(self.live.column(j))) if value}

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

    def exchange(self, i: int, j: int) -> None:
        """Make variable j basic in row i: two entries of S change, in one step."""
        with self.live.batch():
            self.live.set_entry("S", self.basic[i], i, 0)
            self.live.set_entry("S", j, i, 1)
        self.basic[i] = j

    def basis(self) -> Basis:
        """Return the current basis."""
        at_upper = {j for j, value in enumerate(self.z) if value == self.upper[j] != self.lower[j]}
        return Basis(tuple(self.basic), frozenset(at_upper - set(self.basic)))
