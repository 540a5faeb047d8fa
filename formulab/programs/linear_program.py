"""`LinearProgram`: an objective, rows with ranges, and variables with bounds.

The constructor takes the arguments of SciPy's `linprog`, and stores them in one uniform way: sparse rows of
exact fractions, and a lower and an upper bound for each row and each variable. The functions after the class
evaluate a point against a program, for the solver and for the check of its results alike.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from itertools import chain
from numbers import Rational
from typing import TypeAlias, cast

import numpy as np
from gmpy2 import mpq, mpz

from formulab.errors import FieldError, KindError, ShapeError, UsageError
from formulab.fields import QQ, Matrix, foreign, primitives
from formulab.fields.domain import signature_of
from formulab.fields.floats import Floats
from formulab.fields.foreign import Values

Bound: TypeAlias = mpq | None
"""One end of a range. `None` is no bound."""
Range: TypeAlias = tuple[Bound, Bound]
"""A lower and an upper bound."""
SparseVector: TypeAlias = dict[int, mpq]
"""The non-zero entries of a row or a column, by position."""

ZERO = mpq(0)

# How Python, NumPy, pandas and SymPy print the values that stand for "no bound". As in `linprog`, NaN does.
_MISSING = {"none", "nan", "<na>"}
_NO_LOWER_BOUND = _MISSING | {"-inf", "-infinity", "-oo"}
_NO_UPPER_BOUND = _MISSING | {"inf", "infinity", "oo", "+inf", "+infinity", "+oo"}


@contextmanager
def _errors_named(argument: str) -> Iterator[None]:
    """Put an argument's name before the message of any error in converting it."""
    try:
        yield
    except (FieldError, ShapeError) as error:
        raise type(error)(f"{argument}: {error}") from None


def rational_entries(matrix: Matrix) -> list[mpq]:
    """Return the entries of a matrix over Q, row by row."""
    return cast("list[mpq]", primitives.listed(matrix))


def checked_vector(values: Values | None, length: int | None, name: str, floats: Floats = None) -> list[mpq]:
    """Convert a user's vector to fractions. With a `length` of `None`, any length will do.

    An error starts with the argument's `name`, and from there on calls the vector "it".
    """
    with _errors_named(name):
        return rational_entries(primitives.to_vector(QQ, values, length, "it", floats))


def checked_numerators(
    values: Values | None, length: int, name: str, floats: Floats = None
) -> tuple[list[mpz], mpz]:
    """Convert a user's vector to integer numerators over one positive denominator.

    Adding these is much cheaper than adding long fractions, which takes a gcd each time.
    """
    with _errors_named(name):
        return primitives.numerators(primitives.to_vector(QQ, values, length, "it", floats))


def _checked_rows(
    matrix: Values | None, sides: Values | None, width: int, suffix: str, floats: Floats
) -> tuple[list[SparseVector], list[mpq]]:
    """Convert `A_ub` and `b_ub`, or `A_eq` and `b_eq`, to sparse rows and their right sides."""
    if (matrix is None) != (sides is None):
        raise UsageError(f"A_{suffix} and b_{suffix} must be given together")
    if matrix is None:
        return [], []
    with _errors_named(f"A_{suffix}"):
        rows, found_width = foreign.sparse_rows(QQ, matrix, floats)
    if rows and found_width != width:
        raise ShapeError(f"A_{suffix} must have {width} columns, one for each cost, not {found_width}")
    return rows, checked_vector(sides, len(rows), f"b_{suffix}", floats)


def _checked_bound(value: object, no_bound: Set[str], floats: Floats) -> Bound:
    """Convert one end of a range. `no_bound` has the spellings that stand for none at that end."""
    if value is None:
        return None
    if not isinstance(value, Rational) and str(value).strip().lower() in no_bound:
        return None
    return mpq(foreign.element(QQ, value, floats))


def _checked_bounds(bounds: object, count: int, floats: Floats) -> list[Range]:
    """Convert the `bounds` argument to a range for each of `count` variables."""
    if isinstance(bounds, Mapping | Set):
        raise KindError(f"bounds must be a pair or a list of pairs, not a {type(bounds).__name__}")
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # SciPy's `Bounds`.
        bounds = list(zip(*np.broadcast_arrays(bounds.lb, bounds.ub), strict=True))
    pairs = foreign.arrayed(signature_of(QQ), () if bounds is None else bounds)
    if pairs.size == 0:  # No bounds were given, so the default x ≥ 0 holds.
        return [(ZERO, None)] * count
    if pairs.shape != (count, 2) and pairs.size != 2:
        raise ShapeError(f"they must be one pair (lower, upper), or one pair for each of {count} variables")
    ranges = [
        (_checked_bound(low, _NO_LOWER_BOUND, floats), _checked_bound(high, _NO_UPPER_BOUND, floats))
        for low, high in pairs.reshape(-1, 2)
    ]
    return ranges * count if len(ranges) == 1 else ranges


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
        self.c = tuple(checked_vector(c, None, "c", floats))
        n = len(self.c)
        inequalities, upper_sides = _checked_rows(A_ub, b_ub, n, "ub", floats)
        equations, equal_sides = _checked_rows(A_eq, b_eq, n, "eq", floats)
        self.rows = (*inequalities, *equations)
        row_bounds: list[Range] = [(None, side) for side in upper_sides]
        row_bounds += [(side, side) for side in equal_sides]
        self.row_bounds: Sequence[Range] = tuple(row_bounds)
        with _errors_named("bounds"):
            self.bounds: Sequence[Range] = tuple(_checked_bounds(bounds, n, floats))
        self.offset = ZERO
        self.maximize = bool(maximize)
        self.name = ""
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
        numerators, denominator = checked_numerators(x, len(self.c), "x", self._floats)
        return first_violation(self, numerators, denominator) is None

    def objective(self, x: Values) -> mpq:
        """Return the objective's value at a point."""
        numerators, denominator = checked_numerators(x, len(self.c), "x", self._floats)
        terms = (cost * numerator for cost, numerator in zip(self.c, numerators, strict=True) if numerator)
        return self.offset + sum(terms, ZERO) / denominator

    def __repr__(self) -> str:
        title = f"LinearProgram {self.name}".strip()
        sense = "maximise" if self.maximize else "minimise"
        rows, columns = self.shape
        non_zeros = sum(len(row) for row in self.rows)
        return f"<{title}: {sense}, {rows} rows, {columns} variables, {non_zeros} non-zeros>"


def all_ranges(program: LinearProgram) -> list[Range]:
    """Return the range of each variable, and then of each row."""
    return [*program.bounds, *program.row_bounds]


def has_crossed_range(program: LinearProgram) -> bool:
    """Tell whether some lower bound is above its upper one."""
    return any(low is not None and high is not None and low > high for low, high in all_ranges(program))


def row_values(program: LinearProgram, x: Sequence[mpq | mpz]) -> Iterator[mpq]:
    """Yield the entries of A x. One at a time, since each can be as long as all of x's denominators."""
    for row in program.rows:
        yield sum([entry * x[j] for j, entry in row.items() if x[j]], ZERO)


def first_violation(program: LinearProgram, x: Sequence[mpq | mpz], denominator: mpz | int = 1) -> str | None:
    """Name the first variable or row that is out of its range at the point `x / denominator`, if any is."""
    names = program.column_names + program.row_names
    values = chain(x, row_values(program, x))
    for name, value, (low, high) in zip(names, values, all_ranges(program), strict=True):
        if low is not None and value < low * denominator:
            return name
        if high is not None and value > high * denominator:
            return name
    return None
