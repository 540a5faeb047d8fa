"""`LinearProgram`: an objective, rows with ranges, and variables with bounds."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, TypeAlias

import numpy as np

from formulab.errors import FieldError, KindError, ShapeError, UsageError
from formulab.fields import QQ, Matrix, inner, scalars

Range: TypeAlias = tuple[Any, Any]
"""A lower and an upper bound, each an `mpq` or `None` for no bound."""


def _named(name: str, convert: Any, *arguments: Any) -> Any:
    try:
        return convert(*arguments)
    except (FieldError, ShapeError) as error:
        raise type(error)(f"{name}: {error}") from None


def entries(values: Any, length: int | None, name: str) -> list[Any]:
    """Convert a vector to a list of `mpq`."""
    column = _named(name, inner.to_vector, QQ, values, length, "it")
    return [value for (value,) in column.tolist()]


def _rows(matrix: Any, sides: Any, width: int, kind: str) -> tuple[list[dict[int, Any]], list[Any]]:
    if (matrix is None) != (sides is None):
        raise UsageError(f"A_{kind} and b_{kind} must be given together")
    if matrix is None:
        return [], []
    dense = _named(f"A_{kind}", QQ.matrix, matrix)
    if dense.shape[0] and dense.shape[1] != width:
        raise ShapeError(f"A_{kind} must have {width} columns, one for each cost, not {dense.shape[1]}")
    rows = [{j: value for j, value in enumerate(row) if value} for row in dense.tolist()]
    return rows, entries(sides, len(rows), f"b_{kind}")


def _bound(value: Any, infinite: float) -> Any:
    if value is None or (isinstance(value, float | np.floating) and value == infinite):
        return None
    return _named("bounds", scalars.rational, value)


def _bounds(bounds: Any, count: int) -> list[Range]:
    def is_list(value: Any) -> bool:
        return isinstance(value, Iterable) and not isinstance(value, str)

    if isinstance(bounds, Mapping | Set):
        raise KindError(f"bounds must be a pair or a list of pairs, not a {type(bounds).__name__}")
    pairs = list(bounds) if is_list(bounds) else [] if bounds is None else [bounds]
    pairs = [pairs or (0, None)] if not any(map(is_list, pairs)) else pairs
    pairs = [tuple(pair) if is_list(pair) else () for pair in pairs]
    if len(pairs) not in (1, count) or any(len(pair) != 2 for pair in pairs):
        raise ShapeError(f"bounds must be one pair (lower, upper), or one pair for each of {count} variables")
    checked = [(_bound(low, -math.inf), _bound(high, math.inf)) for low, high in pairs]
    return checked * count if len(checked) == 1 else checked


class LinearProgram:
    """Minimise `c @ x` with `A_ub @ x <= b_ub`, `A_eq @ x == b_eq` and bounds, as SciPy's `linprog`.

    All numbers are exact, as for `Field.matrix`.

    Args:
        c: The costs.
        A_ub: The rows of the inequalities.
        b_ub: Their right sides.
        A_eq: The rows of the equations.
        b_eq: Their right sides.
        bounds: One pair (lower, upper) for all variables, or a pair for each. `None` or an infinity
            is no bound. The default is `(0, None)`.
        maximize: Maximise instead.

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
        c: Any,
        A_ub: Any = None,
        b_ub: Any = None,
        A_eq: Any = None,
        b_eq: Any = None,
        bounds: Any = None,
        *,
        maximize: bool = False,
    ) -> None:
        self.c = tuple(entries(c, None, "c"))
        below, upper = _rows(A_ub, b_ub, len(self.c), "ub")
        equal, levels = _rows(A_eq, b_eq, len(self.c), "eq")
        self.rows = (*below, *equal)
        self.row_bounds: Sequence[Range] = (*((None, b) for b in upper), *((b, b) for b in levels))
        self.bounds: Sequence[Range] = tuple(_bounds(bounds, len(self.c)))
        self.offset, self.maximize, self.name = scalars.rational(0), bool(maximize), ""
        self.row_names = tuple(f"row{i}" for i in range(len(self.rows)))
        self.column_names = tuple(f"x{j}" for j in range(len(self.c)))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of variables."""
        return len(self.rows), len(self.c)

    @property
    def A(self) -> Matrix:
        """All rows as one matrix."""
        cells = {(i, j): value for i, row in enumerate(self.rows) for j, value in row.items()}
        return inner.from_entries(QQ, self.shape, cells)

    def _activities(self, x: Sequence[Any]) -> list[Any]:
        return [sum(value * x[j] for j, value in row.items()) for row in self.rows]

    def _violation(self, x: Sequence[Any]) -> str | None:
        """Name the first variable or row that is out of its range."""
        names, ranges = self.column_names + self.row_names, [*self.bounds, *self.row_bounds]
        for name, value, (low, high) in zip(names, [*x, *self._activities(x)], ranges, strict=True):
            if (low is not None and value < low) or (high is not None and value > high):
                return name
        return None

    def is_feasible(self, x: Any) -> bool:
        """Tell whether a point meets every row and bound exactly."""
        return self._violation(entries(x, len(self.c), "x")) is None

    def objective(self, x: Any) -> Any:
        """Return the objective's value at a point."""
        point = entries(x, len(self.c), "x")
        return self.offset + sum(cost * value for cost, value in zip(self.c, point, strict=True))

    def __repr__(self) -> str:
        sense, count = "maximise" if self.maximize else "minimise", sum(map(len, self.rows))
        rows, columns = self.shape
        title = f"LinearProgram {self.name}".strip()
        return f"<{title}: {sense}, {rows} rows, {columns} variables, {count} non-zeros>"
