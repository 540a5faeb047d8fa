"""The paper's tableau: a maintained formula, of which a pivot changes two entries (Section 4.2).

Let S be the matrix of zeros and ones that selects the basic columns, so that the basis is M S and the
tableau is (M S)⁻¹ M. An exchange moves a single 1 within S. So `maintain` can keep the tableau, with any
engine, and its rows and columns are queries. It is dense, which limits the size of the program.
"""

from __future__ import annotations

from functools import cached_property

from gmpy2 import mpq

from formulab import capacity
from formulab.applications.pivoting.tableau import Tableau, to_column
from formulab.dynamic import Maintained, maintain
from formulab.engines import choice
from formulab.engines.base import EngineLike
from formulab.errors import KindError, LimitError
from formulab.fields import QQ, bulk, primitives
from formulab.formulas import dims, symbol
from formulab.programs import LinearProgram
from formulab.programs.linear_program import SparseVector, rational_entries

_m, _n = dims("m n")
_M, _S = symbol("M", _m, _n), symbol("S", _n, _m)
FORMULA = (_M @ _S).inv() @ _M

# An entry of the tableau is stored several times over, as a long number. So it counts as this many against
# the limit on entries.
_ENTRY_WEIGHT = 50
# With this few rows or variables, the numbers are ratios of small minors and stay short, so they count less.
_THIN_SIDE, _THIN_ENTRY_WEIGHT = 50, 10
# The default limit on entries. `fits` ignores a lower one, which `maintain` enforces without these weights.
_DEFAULT_LIMIT = 100_000_000


def _weighted_entries(program: LinearProgram) -> int:
    """Return what the dense tableau counts for against the limit on entries."""
    m, n = program.shape
    weight = _THIN_ENTRY_WEIGHT if min(m, n) <= _THIN_SIDE else _ENTRY_WEIGHT
    return m * (m + n) * weight


def fits(program: LinearProgram) -> bool:
    """Tell whether the dense tableau is small enough to keep."""
    return _weighted_entries(program) <= max(_DEFAULT_LIMIT, capacity.current.entries)


class MaintainedTableau(Tableau):
    """A tableau whose rows and columns are read from (M S)⁻¹ M."""

    def __init__(self, program: LinearProgram, engine: EngineLike) -> None:
        super().__init__(program)
        self.engine = engine

    @cached_property
    def live(self) -> Maintained:
        """The maintained formula. It is built on first use, since an optimal start never needs it."""
        m, n = self.program.shape
        if not fits(self.program):
            raise LimitError(
                f"a program with {m:,} rows and {n:,} variables is too large for the dense tableau of a cold "
                "start; pass warm_start=True, which keeps it sparse, or raise the limit with "
                f"formulab.limits(entries={_weighted_entries(self.program):_})"
            )
        constraints = bulk.hstack([self.program.A, -QQ.identity(m)])
        selection = primitives.from_entries(QQ, (m + n, m), {(j, i): 1 for i, j in enumerate(self.basic)})
        return maintain(FORMULA, {"M": constraints, "S": selection}, engine=self.engine, mutable=["S"])

    def column(self, j: int) -> SparseVector:
        """Return the non-zero entries of a column of the tableau."""
        return {i: value for i, value in enumerate(rational_entries(self.live.column(j))) if value}

    def combination(self, weights: SparseVector) -> list[mpq]:
        """Return a weighted sum of rows of the tableau."""
        rows, factors = list(weights), list(weights.values())
        if factors == [1]:  # One plain row, as every pivot asks.
            return rational_entries(self.live.row(rows[0]))
        return rational_entries(to_column(factors).T @ self.live.submatrix(rows, slice(None)))

    def _update_inverse(self, i: int, j: int) -> None:
        """Move the 1 in column i of S. That is one batch, since halfway the basis would be singular."""
        with self.live.batch():
            self.live.set_entry("S", self.basic[i], i, 0)
            self.live.set_entry("S", j, i, 1)
        self._factors = None  # The sparse factors are out of date. They are rebuilt if they are needed.


def tableau_for(program: LinearProgram, engine: EngineLike, *, cold: bool) -> Tableau:
    """Check a user's program and engine, and return the tableau to pivot on.

    That is a `MaintainedTableau` if `cold`, or if the user named an engine and the program `fits`.
    Otherwise it is a plain `Tableau`, on sparse factors.
    """
    if not isinstance(program, LinearProgram):
        raise KindError(f"expected a LinearProgram, not a {type(program).__name__}")
    choice.named(engine)  # Refuses an unknown engine even if no pivot is needed.
    if cold or (engine != "auto" and fits(program)):
        return MaintainedTableau(program, engine)
    return Tableau(program)
