"""The paper's tableau: a maintained formula, of which a pivot changes two entries."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from formulab import capacity
from formulab.applications.pivoting.tableau import Tableau
from formulab.dynamic import Maintained, maintain
from formulab.engines import choice
from formulab.errors import KindError, LimitError
from formulab.fields import QQ, bulk, primitives
from formulab.fields.storage.sparse_rational import Row
from formulab.formulas import dims, symbol
from formulab.programs import LinearProgram

_m, _n = dims("m n")
_M, _S = symbol("M", _m, _n), symbol("S", _n, _m)  # S selects the basic columns.
FORMULA = (_M @ _S).inv() @ _M
# An entry of the tableau counts as this many against the limit on entries: it is kept several times
# over, as a long number. A lowered limit is left to `maintain`, up to the default.
_WEIGHT, _ALWAYS = 50, 100_000_000
# With so few rows or variables, the numbers are ratios of small minors and stay short.
_THIN, _THIN_WEIGHT = 50, 10


def _weight(program: LinearProgram) -> int:
    m, n = program.shape
    return m * (m + n) * (_THIN_WEIGHT if min(m, n) <= _THIN else _WEIGHT)


def fits(program: LinearProgram) -> bool:
    """Tell whether the dense tableau is small enough to keep."""
    return _weight(program) <= max(_ALWAYS, capacity.current.entries)


class MaintainedTableau(Tableau):
    """A tableau whose rows and columns are read from (M S)⁻¹ M."""

    def __init__(self, program: LinearProgram, engine: Any) -> None:
        super().__init__(program)
        self.engine = engine

    @cached_property
    def live(self) -> Maintained:
        """The tableau itself. A basis that is already optimal never needs it."""
        m, n = self.program.shape
        if not fits(self.program):
            raise LimitError(
                f"a program with {m:,} rows and {n:,} variables is too large for the dense tableau of a cold "
                "start; pass warm_start=True, which keeps it sparse, or raise the limit with "
                f"formulab.limits(entries={_weight(self.program):_})"
            )
        ones = {(j, i): 1 for i, j in enumerate(self.basic)}
        matrix = bulk.hstack([self.program.A, -QQ.identity(m)])
        inputs = {"M": matrix, "S": primitives.from_entries(QQ, (m + n, m), ones)}
        return maintain(FORMULA, inputs, engine=self.engine, mutable=["S"])

    def column(self, j: int) -> Row:
        """Return the non-zero entries of a column."""
        return {i: value for i, value in enumerate(primitives.listed(self.live.column(j))) if value}

    def combination(self, weights: Row) -> list[Any]:
        """Return a weighted sum of rows."""
        if list(weights.values()) == [1]:
            return primitives.listed(self.live.row(*weights))
        rows = self.live.submatrix(list(weights), slice(None))
        return primitives.listed(self.vector(list(weights.values())).T @ rows)

    def _follow(self, i: int, j: int) -> None:
        """Change two entries of S, in one step."""
        with self.live.batch():
            self.live.set_entry("S", self.basic[i], i, 0)
            self.live.set_entry("S", j, i, 1)
        self._factors = None


def tableau_for(program: LinearProgram, engine: Any, *, cold: bool) -> Tableau:
    """Return the maintained tableau for a cold start, or for a named engine where it fits."""
    if not isinstance(program, LinearProgram):
        raise KindError(f"expected a LinearProgram, not a {type(program).__name__}")
    choice.named(engine)  # Refuses an unknown engine even if no pivot is needed.
    if cold or (engine != "auto" and fits(program)):
        return MaintainedTableau(program, engine)
    return Tableau(program)
