"""From what an MPS file says to a `LinearProgram`: filling in defaults, and working out each row's limits.

The format has no standard, so solvers differ on some defaults. Each such choice here gets a warning.
"""

from __future__ import annotations

from gmpy2 import mpq

from formulab.errors import ParseError
from formulab.fields.scalars import brief
from formulab.files.mps.model import INFINITE, MpsModel
from formulab.programs import LinearProgram
from formulab.programs.linear_program import Range

_ZERO = mpq(0)
_HUGE = mpq(10**20)  # From this magnitude on, some solvers read a bound as infinite and others do not.


def _without_infinities(low: mpq | None, high: mpq | None) -> Range:
    """Return limits with `None` for an infinite one. Equal limits fix a value, and stay however large."""
    if low is not None and high is not None and low == high:
        return low, high
    if low is not None and low <= -INFINITE:
        low = None
    if high is not None and high >= INFINITE:
        high = None
    return low, high


def _warn_if_huge(model: MpsModel, name: str, *limits: mpq | None) -> None:
    for limit in limits:
        if limit and abs(limit) >= _HUGE:
            model.warn(
                "a limit of 1e20 or more in size, on {}, is kept as written; "
                "HiGHS and Gurobi read it as no bound, which is 1e30 here",
                name,
            )


def _row_limits(model: MpsModel, row: str) -> Range:
    """Return the lower and upper limit of a row with right side b.

    Without a range these are (−∞, b] for `L`, [b, ∞) for `G` and [b, b] for `E`. A range R makes them
    [b − |R|, b] for `L` and [b, b + |R|] for `G`. For `E` they run from b to b + R.
    """
    kind = model.row_kinds[row]
    side = model.right_sides.get(row, _ZERO)
    given_range = model.ranges.get(row)
    low: mpq | None = side
    high: mpq | None = side
    width = None  # The distance between the limits, if a range gives a finite one.
    if given_range is not None and abs(given_range) < INFINITE:
        width = abs(given_range)
    if kind == "G" or (kind == "E" and given_range is not None and given_range >= 0):
        high = None if width is None else side + width
    elif kind == "L" or given_range is not None:
        low = None if width is None else side - width
    limits = _without_infinities(low, high)
    _warn_if_huge(model, row, width, *limits)
    return limits


def _default_integer_upper_bound(model: MpsModel, name: str, j: int) -> mpq | None:
    """Return the upper bound of a variable between integer markers that was given none."""
    if j in model.lower:
        model.warn(
            "between integer markers, a lower bound alone leaves {} with no upper bound, "
            "as in HiGHS; GLPK takes it to be 1",
            name,
        )
        return None
    model.warn(
        "between integer markers, no bound on {} means [0, 1], as in CPLEX, HiGHS and GLPK; "
        "a PL bound gives [0, ∞)",
        name,
    )
    return mpq(1)


def _variable_bounds(model: MpsModel, name: str, j: int) -> Range:
    """Return the lower and upper bound of a variable, which by default are 0 and ∞."""
    if j not in model.lower and j not in model.upper and j not in model.integer_variables:
        return _ZERO, None
    low = model.lower.get(j, _ZERO)
    high = model.upper.get(j)
    if j in model.integer_variables and j not in model.upper:
        high = _default_integer_upper_bound(model, name, j)
    if j not in model.lower and high is not None and high < 0:
        model.warn("a negative upper bound and no lower bound on {}: the lower bound is -∞", name)
        low = None
    bounds = _without_infinities(low, high)
    _warn_if_huge(model, name, *bounds)
    return bounds


def _objective_row(model: MpsModel) -> str:
    """Return the row that OBJNAME names, or else the first of kind `N`, or else the empty string."""
    if not model.objective_name:
        return next((row for row, kind in model.row_kinds.items() if kind == "N"), "")
    if model.row_kinds.get(model.objective_name) != "N":
        raise ParseError(f"OBJNAME is {brief(model.objective_name)}, which is not a row of type N")
    return model.objective_name


def _nonzero(entries: dict[int, mpq]) -> dict[int, mpq]:
    return {j: value for j, value in entries.items() if value}


def build_program(model: MpsModel) -> LinearProgram:
    """Return the linear program, and leave any warnings with the model."""
    if not model.row_kinds:
        raise ParseError("the file has no ROWS")
    objective = _objective_row(model)
    costs = model.coefficients.get(objective, {})
    constraints = [row for row, kind in model.row_kinds.items() if kind != "N"]
    # The constructor takes dense rows with one limit each, so the attributes are set directly.
    program = LinearProgram([], maximize=model.maximize)
    program.name = model.name
    program.row_names = tuple(constraints)
    program.column_names = tuple(model.variables)
    program.c = tuple(costs.get(j, _ZERO) for j in model.variables.values())
    # The file has the objective's constant on the right side, and so with the opposite sign.
    program.offset = -model.right_sides.get(objective, _ZERO)
    program.rows = tuple(_nonzero(model.coefficients[row]) for row in constraints)
    program.row_bounds = tuple(_row_limits(model, row) for row in constraints)
    program.bounds = tuple(_variable_bounds(model, name, j) for name, j in model.variables.items())
    return program
