"""Online linear systems (Section 4.4): the solution of each leading subsystem, as its equation arrives.

B holds the rows so far, d their right sides, and the diagonal matrix D has a 1 for each of them. Then
D B D + I - D is block diagonal, with the leading block of B and an identity. So `FORMULA` is the solution,
padded with zeros. An equation sets one row of B and one entry each of D and d. The positions are known ahead,
so `look_ahead` takes O(n^ω) for all equations together.
"""

from __future__ import annotations

import copy
from typing import Self

from formulab.arguments import at_least, flag
from formulab.dynamic import maintain
from formulab.engines import choice
from formulab.engines.base import EngineLike
from formulab.errors import NotExecutableError, UsageError
from formulab.fields import QQ, Field, Matrix
from formulab.fields.foreign import Scalar, Values
from formulab.formulas import dims, eye, symbol
from formulab.formulas.binding import checked_field

_n = dims("n")
_B, _D, _d = symbol("B", _n, _n), symbol("D", _n, _n, diagonal=True), symbol("d", _n, 1)
FORMULA = (_D @ _B @ _D + eye(_n) - _D).inv() @ _D @ _d


def _schedule(size: int) -> list[tuple[str | int, ...]]:
    """Return the calls that adding all equations will make."""
    steps: list[tuple[str | int, ...]] = []
    for i in range(size):
        steps += [("set_row", "B", i), ("set_entry", "D", i, i), ("set_entry", "d", i, 0), ("column", 0)]
    return steps


class OnlineSystem:
    """Solve every leading subsystem of A x = b while the rows arrive, in O(n^ω) for all of them.

    Args:
        size: The number of equations and unknowns.
        field: The field of the entries.
        engine: As for `maintain`.
        worst_case: Spread the engine's folds, so that no equation is much dearer than the others.

    Attributes:
        size: The number of equations and unknowns.
        count: The number of equations so far.

    Examples:
        >>> system = OnlineSystem(2)
        >>> system.add([2, 1], 4)
        [2]
        >>> system.add([1, 3], 7).T
        [1  2]
    """

    def __init__(
        self, size: int, field: Field = QQ, *, engine: EngineLike = "look_ahead", worst_case: bool = False
    ) -> None:
        if flag(worst_case, "worst_case"):
            engine = choice.with_worst_case(engine)
        self.size = n = at_least(0, size, "size")
        self.count = 0
        inputs: dict[str, Values] = {"B": checked_field(field).zeros(n, n), "D": [0] * n, "d": [0] * n}
        self._live = maintain(FORMULA, inputs, field, engine=engine, schedule=_schedule(n))

    def add(self, row: Values, rhs: Scalar) -> Matrix:
        """Take the next equation, and return the solution of the leading system so far.

        Args:
            row: All `size` coefficients.
            rhs: The right side.

        Raises:
            NotExecutableError: If the leading block would be singular. Nothing is lost, and another
                equation can be given in this one's place.
        """
        live, i = self._live, self.count
        if i == self.size:
            raise UsageError(f"the system already has all {self.size} of its equations")
        try:
            with live.batch():  # The calls must be those of `_schedule`, in that order.
                live.set_row("B", i, row)
                live.set_entry("D", i, i, 1)
                live.set_entry("d", i, 0, rhs)
                solution: Matrix = live.column(0)[: i + 1, :]
        except NotExecutableError:
            message = f"with this row the leading {i + 1}×{i + 1} block is singular, so it was not added"
            raise NotExecutableError(message) from None
        self.count += 1
        return solution

    def __copy__(self) -> Self:
        """Copy deeply. A shallow copy would share the equations, and so change with the original."""
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        return f"<OnlineSystem over {self._live.field}: {self.count} of {self.size} equations>"
