"""From a feasible point to a vertex, after Beling and Megiddo."""

from __future__ import annotations

from typing import Any, NamedTuple

from formulab.applications.pivoting.maintained_tableau import fits, tableau_for
from formulab.engines.base import EngineLike
from formulab.errors import UsageError
from formulab.fields import Matrix
from formulab.fields.foreign import Values
from formulab.programs import Basis, LinearProgram
from formulab.programs.linear_program import activities, entries, violation


class Vertex(NamedTuple):
    """A basic feasible solution.

    Attributes:
        x: The point, as a column.
        objective: The objective's value there.
        basis: Its basis, which `simplex` can start from.
    """

    x: Matrix
    objective: Any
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
    large = isinstance(program, LinearProgram) and not fits(program)
    t, n = tableau_for(program, engine, cold=not large), program.shape[1]
    point = entries(x, n, "x")
    if (name := violation(program, point)) is not None:
        raise UsageError(f"x is not feasible: {name} is outside its bounds")
    t.z = [*point, *activities(program, point)]
    start = sum(cost * value for cost, value in zip(t.costs, t.z, strict=True))
    for j in range(n):
        if t.z[j] in (t.lower[j], t.upper[j]):
            continue
        rates = t.rates(j, 1)
        slope = t.costs[j] + sum(t.costs[t.basic[i]] * rate for i, rate in rates.items())
        for direction in (1, -1) if slope <= 0 else (-1, 1):  # Uphill only if downhill never ends.
            signed = {i: direction * rate for i, rate in rates.items()}
            step, rows = t.ratio_test(j, direction, signed)
            if step is not None:
                break
        else:
            raise UsageError(
                f"the feasible set has no vertex: {program.column_names[j]} moves along a whole line"
            )
        t.move(j, direction, signed, step)
        if rows:
            t.exchange(rows[0], j)
    if sum(cost * value for cost, value in zip(t.costs, t.z, strict=True)) > start:
        raise UsageError(
            "the program is unbounded, and no vertex as good as x was reached; simplex gives a ray"
        )
    return Vertex(t.vector(t.z[:n]), program.objective(t.z[:n]), t.basis())
