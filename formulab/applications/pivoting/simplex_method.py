"""The simplex method over Q."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from formulab.applications.pivoting.maintained_tableau import tableau_for
from formulab.applications.pivoting.progress import Progress
from formulab.applications.pivoting.rules import Rules
from formulab.applications.pivoting.tableau import Tableau
from formulab.applications.pivoting.warm_start import warm_up
from formulab.engines.base import EngineLike
from formulab.errors import KindError, UsageError
from formulab.programs import Basis, LinearProgram, Result
from formulab.programs.linear_program import has_crossed_range


class Pivot(NamedTuple):
    """One step of `simplex`. Variables are numbered as in `Basis`.

    Attributes:
        number: The count of steps so far, from 1.
        phase: 1 while the step seeks a feasible point, then 2.
        entering: The variable that moved.
        leaving: The one that left the basis, or `None` if `entering` went to its other bound.
        step: How far `entering` moved.
        objective: After the step: the total violation of bounds in phase 1, the objective in phase 2.
    """

    number: int
    phase: int
    entering: int
    leaving: int | None
    step: Any
    objective: Any


def _violations(t: Tableau, culprit: int | None) -> dict[int, int]:
    """Return phase 1's costs. One variable that cannot reach its bounds is proof enough, so it goes first."""
    found = t.violations()
    return {culprit: found[culprit]} if culprit is not None and culprit in found else found


def _subtract(reduced: list[Any], factor: Any, row: list[Any]) -> None:
    for j, value in enumerate(row):
        if value:
            reduced[j] -= factor * value


def _reprice(t: Tableau, reduced: list[Any], old: dict[int, int], new: dict[int, int]) -> None:
    """Follow a change of phase 1's costs."""
    changes = {j: change for j in old | new if (change := new.get(j, 0) - old.get(j, 0))}
    for j, change in changes.items():
        reduced[j] += change
    if weights := {i: changes[j] for i, j in enumerate(t.basic) if j in changes}:
        _subtract(reduced, 1, t.combination(weights))


def _solve(t: Tableau, culprit: int | None, observe: Callable[[Pivot], None]) -> Result:
    program, violated = t.program, _violations(t, culprit)
    n, count, rules = program.shape[1], 0, Rules(t, culprit)
    reduced = t.reduced([violated.get(j, 0) for j in range(len(t.z))]) if violated else t.reduced_costs()
    objective = t.objective()
    while (j := rules.entering(reduced)) is not None:
        direction = 1 if reduced[j] < 0 else -1
        rates = t.rates(j, direction)
        step, rows = t.ratio_test(j, direction, rates)
        if step is None:
            moves = {t.basic[i]: rate for i, rate in rates.items()} | {j: direction}
            ray = t.vector([moves.get(k, 0) for k in range(n)])
            return Result(program, "unbounded", x=t.vector(t.z[:n]), ray=ray, basis=t.basis(), pivots=count)
        i, leaving = rules.leaving(rows, rates, step) if rows else None, None
        t.move(j, direction, rates, step)
        objective += (-1 if program.maximize else 1) * reduced[j] * direction * step
        if i is not None:
            leaving = t.basic[i]
            t.exchange(i, j)
            row = t.combination({i: 1})
            _subtract(reduced, reduced[j], row)
            rules.pivoted(j, leaving, row)
        rules.stepped(step)
        count += 1
        if not violated:
            observe(Pivot(count, 2, j, leaving, step, objective))
            continue
        before, violated = violated, _violations(t, culprit)
        if violated:
            _reprice(t, reduced, before, violated)
        else:
            reduced, objective = t.reduced_costs(), t.objective()
        excess = sum(t.excess(k, sign) for k, sign in t.violations().items())
        observe(Pivot(count, 1, j, leaving, step, excess))

    # A row's own variable has the column -e_i, so its reduced cost is its cost plus the row's price.
    prices = t.vector([reduced[k] - violated.get(k, 0) for k in range(n, len(t.z))])
    if violated:
        return Result(program, "infeasible", farkas=prices, basis=t.basis(), pivots=count)
    dual = -prices if program.maximize else prices
    return Result(program, "optimal", objective, t.vector(t.z[:n]), dual, basis=t.basis(), pivots=count)


def simplex(
    program: LinearProgram,
    *,
    engine: EngineLike = "auto",
    basis: Basis | Iterable[int] | None = None,
    warm_start: bool = False,
    on_pivot: Callable[[Pivot], Any] | None = None,
    progress: bool | None = None,
) -> Result:
    """Solve a linear program exactly, with a certificate for every outcome.

    Args:
        program: The program.
        engine: As for `maintain`. Pivots are not known ahead, so `look_ahead` cannot be used.
            With `basis` or `warm_start`, the default is to pivot on sparse factors instead.
        basis: Where to start: a `Basis`, or independent columns, which are filled up to one. It need
            not be feasible.
        warm_start: Start from the basis that HiGHS finds in floating point, and pivot exactly until
            it is proved optimal. This needs the `highs` extra.
        on_pivot: Called with a `Pivot` after every step.
        progress: Show a line of progress on a long run. By default, on a terminal or in a notebook.

    Raises:
        LimitError: If the program is too large for a cold start. Pass `warm_start=True`.

    Examples:
        >>> lp = fl.LinearProgram([-1, 4], [[-3, 1], [1, 2]], [6, 4], bounds=[(None, None), (-3, None)])
        >>> result = simplex(lp)
        >>> result.status, result.objective, result.x.T, result.check()
        ('optimal', mpq(-22,1), [10  -3], True)
    """
    t = tableau_for(program, engine, cold=basis is None and not warm_start)
    if on_pivot is not None and not callable(on_pivot):
        raise KindError(f"on_pivot must be a function, not a {type(on_pivot).__name__}")
    if warm_start and basis is not None:
        raise UsageError("give a basis or warm_start=True, not both")
    if basis is not None and not isinstance(basis, Iterable):
        raise KindError(f"basis must be a Basis or a list of columns, not a {type(basis).__name__}")
    start = basis if isinstance(basis, Basis) else Basis(() if basis is None else tuple(basis))
    if has_crossed_range(program):
        return Result(program, "infeasible", farkas=t.vector([0] * len(t.basic)))
    culprit = None
    if warm_start:
        culprit = warm_up(t)
    else:
        t.start_at(start)
    with Progress(progress) as line:

        def observe(pivot: Pivot) -> None:
            line.show(pivot.number, "violation" if pivot.phase == 1 else "objective", pivot.objective)
            if on_pivot is not None:
                on_pivot(pivot)

        return _solve(t, culprit, observe)
