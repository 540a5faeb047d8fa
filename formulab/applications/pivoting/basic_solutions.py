"""From a feasible point to a vertex that is no worse, after Beling and Megiddo (Section 4.2).

Start with the row variables as the basis, and the program's own variables wherever the point has them. Take
each of those that is not at a bound, and move it downhill until it or a basic variable meets one. In the
second case the two exchange their roles. In the end every variable is basic or at a bound: that is a vertex.
The package's docstring defines the words.
"""

from __future__ import annotations

from typing import NamedTuple

from gmpy2 import mpq

from formulab.applications.pivoting.maintained_tableau import fits, tableau_for
from formulab.applications.pivoting.tableau import DOWN, UP, Tableau, to_column
from formulab.engines.base import EngineLike
from formulab.errors import UsageError
from formulab.fields import Matrix
from formulab.fields.foreign import Values
from formulab.programs import Basis, LinearProgram
from formulab.programs.linear_program import ZERO, checked_vector, first_violation, row_values


class Vertex(NamedTuple):
    """A basic feasible solution.

    Attributes:
        x: The point, as a column.
        objective: The objective's value there.
        basis: Its basis, which `simplex` can start from.
    """

    x: Matrix
    objective: mpq
    basis: Basis


def basic_solution(program: LinearProgram, x: Values, *, engine: EngineLike = "auto") -> Vertex:
    """Move a feasible point to a vertex that is no worse, with at most one pivot for each variable.

    Args:
        program: The program.
        x: A point that meets every row and bound exactly.
        engine: As for `maintain`.

    Raises:
        UsageError: If `x` is not feasible, if the feasible set has no vertex, or if the program is
            unbounded and the vertex reached is worse than `x`.

    Examples:
        >>> lp = fl.LinearProgram([-1, -1], A_ub=[[1, 2]], b_ub=[4])
        >>> basic_solution(lp, [1, 1]).x.T
        [4  0]
    """
    # Pivot on the dense tableau if it fits, and else on sparse factors. `tableau_for` refuses other types.
    dense_fits = isinstance(program, LinearProgram) and fits(program)
    tableau = tableau_for(program, engine, cold=dense_fits)
    _, n = program.shape
    point = checked_vector(x, n, "x")
    violated = first_violation(program, point)
    if violated is not None:
        raise UsageError(f"x is not feasible: {violated} is outside its bounds")

    tableau.z = [*point, *row_values(program, point)]
    starting_cost = _cost(tableau)
    for j in range(n):
        if tableau.z[j] not in (tableau.lower[j], tableau.upper[j]):
            _move_to_a_bound(tableau, j)
    if _cost(tableau) > starting_cost:
        raise UsageError(
            "the program is unbounded, and no vertex as good as x was reached; simplex gives a ray"
        )
    vertex = tableau.point()
    return Vertex(to_column(vertex), program.objective(vertex), tableau.basis())


def _cost(tableau: Tableau) -> mpq:
    """Return `costs @ z`, for which lower is better whatever the program's sense."""
    return sum((cost * value for cost, value in zip(tableau.costs, tableau.z, strict=True)), ZERO)


def _move_to_a_bound(tableau: Tableau, j: int) -> None:
    """Move variable j until it is at a bound or basic. Go uphill only if downhill never ends."""
    upward_rates = tableau.rates(j, UP)
    slope = tableau.costs[j]  # It becomes the reduced cost of j.
    for i, rate in upward_rates.items():
        slope += tableau.costs[tableau.basic[i]] * rate
    downhill = UP if slope <= 0 else DOWN
    for direction in (downhill, -downhill):
        rates = {i: direction * rate for i, rate in upward_rates.items()}
        step, blocking_rows = tableau.ratio_test(j, direction, rates)
        if step is not None:
            tableau.move(j, direction, rates, step)
            if blocking_rows:
                tableau.exchange(blocking_rows[0], j)
            return
    name = tableau.program.column_names[j]
    raise UsageError(f"the feasible set has no vertex: {name} moves along a whole line")
