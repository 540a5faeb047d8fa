"""`LinearProgram`: an objective, rows with ranges, and variables with bounds."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence, Set
from itertools import chain
from numbers import Rational
from typing import Any, TypeAlias

import numpy as np

from formulab.errors import FieldError, KindError, ShapeError, UsageError
from formulab.fields import QQ, Matrix, foreign, primitives, scalars
from formulab.fields.domain import signature_of
from formulab.fields.floats import Floats
from formulab.fields.foreign import Values

Range: TypeAlias = tuple[Any, Any]
"""A lower and an upper bound, each an `mpq` or `None` for no bound."""


def _named(name: str, convert: Any, *arguments: Any) -> Any:
    try:
        return convert(*arguments)
    except (FieldError, ShapeError) as error:
        raise type(error)(f"{name}: {error}") from None


def entries(values: Any, length: int | None, name: str, floats: Floats = None) -> list[Any]:
    """Convert a vector to a list of `mpq`."""
    return primitives.listed(_named(name, primitives.to_vector, QQ, values, length, "it", floats))


def numerators(values: Any, length: int, name: str, floats: Floats = None) -> tuple[list[Any], Any]:
    """Convert a vector to integers and their positive denominator. Sums of these need no long gcd."""
    return primitives.numerators(_named(name, primitives.to_vector, QQ, values, length, "it", floats))


def _rows(
    matrix: Any, sides: Any, width: int, kind: str, floats: Floats
) -> tuple[list[dict[int, Any]], list[Any]]:
    if (matrix is None) != (sides is None):
        raise UsageError(f"A_{kind} and b_{kind} must be given together")
    if matrix is None:
        return [], []
    rows, found = _named(f"A_{kind}", foreign.sparse_rows, QQ, matrix, floats)
    if rows and found != width:
        raise ShapeError(f"A_{kind} must have {width} columns, one for each cost, not {found}")
    return rows, entries(sides, len(rows), f"b_{kind}", floats)


def _bound(value: Any, sign: int, floats: Floats) -> Any:
    """Read one end of a range. As in `linprog`, `None` and NaN are no bound, like an infinity."""
    if value is None:
        return None
    word = "" if isinstance(value, Rational) else str(value).strip().lower()
    infinite = re.fullmatch(("[+]?" if sign > 0 else "-") + "(inf|infinity|oo)", word)
    return None if infinite or word in ("none", "nan", "<na>") else foreign.rational(value, floats)


def _bounds(bounds: Any, count: int, floats: Floats) -> list[Range]:
    if isinstance(bounds, Mapping | Set):
        raise KindError(f"bounds must be a pair or a list of pairs, not a {type(bounds).__name__}")
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # SciPy's `Bounds`.
        bounds = list(zip(*np.broadcast_arrays(bounds.lb, bounds.ub), strict=True))
    pairs = foreign.arrayed(signature_of(QQ), (0, None) if bounds is None else bounds)
    if not pairs.size:
        return _bounds(None, count, floats)
    if pairs.shape != (count, 2) and pairs.size != 2:
        raise ShapeError(f"they must be one pair (lower, upper), or one pair for each of {count} variables")
    checked = [(_bound(low, -1, floats), _bound(high, 1, floats)) for low, high in pairs.reshape(-1, 2)]
    return checked * count if len(checked) == 1 else checked


class LinearProgram:
    """Minimise `c @ x` with `A_ub @ x <= b_ub`, `A_eq @ x == b_eq` and bounds, as SciPy's `linprog`.

    All numbers are exact, as for `Field.matrix`. Only non-zero entries are kept, and SciPy's sparse
    arrays are never filled in.

    Args:
        c: The costs.
        A_ub: The rows of the inequalities.
        b_ub: Their right sides.
        A_eq: The rows of the equations.
        b_eq: Their right sides.
        bounds: One pair (lower, upper) for all variables, or a pair for each. `None` or an infinity
            is no bound. The default is `(0, None)`.
        maximize: Maximise instead.
        floats: How to read floats, here and in points, as for `Field.matrix`.

    Attributes:
        c: The costs, as a tuple.
        offset: The constant in the objective.
        rows: Each row's non-zero entries by column, the inequalities first.
        row_bounds: Each row's (lower, upper), with `None` for no bound.
        bounds: Each variable's (lower, upper).
        name: The name from an MPS file.
        row_names: The rows' names.
        column_names: The variables' names.
    """

    def __init__(
        self,
        c: Values,
        A_ub: Values | None = None,
        b_ub: Values | None = None,
        A_eq: Values | None = None,
        b_eq: Values | None = None,
        bounds: Values | None = None,
        *,
        maximize: bool = False,
        floats: Floats = None,
    ) -> None:
        self.c = tuple(entries(c, None, "c", floats))
        below, upper = _rows(A_ub, b_ub, len(self.c), "ub", floats)
        equal, levels = _rows(A_eq, b_eq, len(self.c), "eq", floats)
        self.rows = (*below, *equal)
        self.row_bounds: Sequence[Range] = (*((None, b) for b in upper), *((b, b) for b in levels))
        self.bounds: Sequence[Range] = tuple(_named("bounds", _bounds, bounds, len(self.c), floats))
        self.offset, self.maximize, self.name = scalars.rational(0), bool(maximize), ""
        self._floats = floats
        self.row_names = tuple(f"row{i}" for i in range(len(self.rows)))
        self.column_names = tuple(f"x{j}" for j in range(len(self.c)))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of variables."""
        return len(self.rows), len(self.c)

    @property
    def A(self) -> Matrix:
        """All rows as one dense matrix, built on request."""
        cells = {(i, j): value for i, row in enumerate(self.rows) for j, value in row.items()}
        return primitives.from_entries(QQ, self.shape, cells)

    def is_feasible(self, x: Values) -> bool:
        """Tell whether a point meets every row and bound exactly."""
        return violation(self, *numerators(x, len(self.c), "x", self._floats)) is None

    def objective(self, x: Values) -> Any:
        """Return the objective's value at a point."""
        tops, bottom = numerators(x, len(self.c), "x", self._floats)
        total = sum((cost * top for cost, top in zip(self.c, tops, strict=True) if top), scalars.rational(0))
        return self.offset + total / bottom

    def __repr__(self) -> str:
        sense, count = "maximise" if self.maximize else "minimise", sum(map(len, self.rows))
        rows, columns = self.shape
        title = f"LinearProgram {self.name}".strip()
        return f"<{title}: {sense}, {rows} rows, {columns} variables, {count} non-zeros>"


def has_crossed_range(program: LinearProgram) -> bool:
    """Tell whether some lower bound is above its upper one."""
    ranges = [*program.bounds, *program.row_bounds]
    return any(low is not None and high is not None and low > high for low, high in ranges)


def activities(program: LinearProgram, x: Sequence[Any]) -> Iterator[Any]:
    """Yield the value of each row at a point. Each can be as long as all of x's denominators together."""
    return (sum([value * x[j] for j, value in row.items() if x[j]]) for row in program.rows)


def violation(program: LinearProgram, x: Sequence[Any], denominator: Any = 1) -> str | None:
    """Name the first variable or row that is out of its range at the point `x / denominator`."""
    names, ranges = program.column_names + program.row_names, [*program.bounds, *program.row_bounds]
    for name, value, (low, high) in zip(names, chain(x, activities(program, x)), ranges, strict=True):
        if (low is not None and value < low * denominator) or (
            high is not None and value > high * denominator
        ):
            return name
    return None
