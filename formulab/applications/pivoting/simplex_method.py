"""The primal simplex method over Q, with bounds on all variables.

Each pivot moves one variable whose reduced cost is favourable, as far as the bounds allow. While some basic
variables are outside their bounds, the costs are those of their total violation; then they are the
program's. If no variable can improve, the reduced costs of the row variables give the certificate of
optimality or of infeasibility. If one improves without limit, its edge is the certificate of unboundedness.
The package's docstring defines the words.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from gmpy2 import mpq

from formulab.applications.pivoting.maintained_tableau import tableau_for
from formulab.applications.pivoting.progress import ProgressLine
from formulab.applications.pivoting.rules import PivotRules
from formulab.applications.pivoting.tableau import Tableau, Violations, improving_direction, to_column
from formulab.applications.pivoting.warm_start import warm_up
from formulab.engines.base import EngineLike
from formulab.errors import KindError, UsageError
from formulab.programs import Basis, LinearProgram, Result
from formulab.programs.linear_program import ZERO, SparseVector, has_crossed_range

_ONE = mpq(1)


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
    step: mpq
    objective: mpq


class _SimplexRun:
    """One run of the method, from the basis that a tableau has.

    Attributes:
        tableau: The basis and the point.
        culprit: A variable that a warm start suspects of making the program infeasible or unbounded.
        violations: What phase 1 is minimising. It is empty in phase 2.
        reduced: The reduced costs of the current phase, which each pivot updates.
        objective: The program's objective at the point. It is kept up to date in phase 2 only.
        pivots: The number of pivots so far.
    """

    def __init__(self, tableau: Tableau, culprit: int | None) -> None:
        self.tableau = tableau
        self.culprit = culprit
        self.rules = PivotRules(tableau, favourite=culprit)
        self.violations = self._to_minimise(tableau.violations())
        if self.violations:
            self.reduced = tableau.phase_one_reduced_costs(self.violations)
        else:
            self.reduced = tableau.reduced_costs()
        self.objective = tableau.objective()
        self.pivots = 0

    def _to_minimise(self, violations: Violations) -> Violations:
        """Return the violations that phase 1 works on: the culprit's alone while it has one, or else all.

        If the culprit cannot reach its bounds, that already proves the program infeasible.
        """
        if self.culprit is not None and self.culprit in violations:
            return {self.culprit: violations[self.culprit]}
        return violations

    def solve(self, observe: Callable[[Pivot], None]) -> Result:
        """Pivot to the end, and call `observe` after each pivot."""
        tableau = self.tableau
        while True:
            entering = self.rules.entering(self.reduced)
            if entering is None:
                return self._optimal_or_infeasible()
            direction = improving_direction(self.reduced[entering])
            rates = tableau.rates(entering, direction)
            step, blocking_rows = tableau.ratio_test(entering, direction, rates)
            if step is None:
                return self._unbounded(entering, direction, rates)

            row = self.rules.leaving(blocking_rows, rates, step) if blocking_rows else None
            tableau.move(entering, direction, rates, step)
            cost_change = self.reduced[entering] * direction * step
            leaving = None if row is None else self._exchange(row, entering)
            self.rules.record_step(step)
            self.pivots += 1

            if self.violations:
                total_violation = self._follow_violations()
                observe(Pivot(self.pivots, 1, entering, leaving, step, total_violation))
            else:
                self.objective += -cost_change if tableau.program.maximize else cost_change
                observe(Pivot(self.pivots, 2, entering, leaving, step, self.objective))

    def _exchange(self, row: int, entering: int) -> int:
        """Make a variable basic in a row, which brings its reduced cost to 0. Return the one that leaves."""
        leaving = self.tableau.basic[row]
        self.tableau.exchange(row, entering)
        pivot_row = self.tableau.combination({row: _ONE})
        self._subtract_from_reduced(self.reduced[entering], pivot_row)
        self.rules.record_exchange(entering, leaving, pivot_row)
        return leaving

    def _subtract_from_reduced(self, factor: mpq, row: list[mpq]) -> None:
        reduced = self.reduced
        for j, value in enumerate(row):
            if value:
                reduced[j] -= factor * value

    def _follow_violations(self) -> mpq:
        """After a pivot of phase 1, adjust its costs or begin phase 2. Return the total violation left."""
        all_violations = self.tableau.violations()
        old = self.violations
        self.violations = self._to_minimise(all_violations)
        if self.violations:
            self._change_costs(old, self.violations)
        else:
            self.reduced = self.tableau.reduced_costs()
            self.objective = self.tableau.objective()
        return self.tableau.total_violation(all_violations)

    def _change_costs(self, old: Violations, new: Violations) -> None:
        """Update the reduced costs after the violations, which are phase 1's costs, went from old to new.

        Reduced costs are linear in the costs, so only the few that changed are looked at.
        """
        changes: SparseVector = {}
        for j in old | new:
            change = new.get(j, 0) - old.get(j, 0)
            if change:
                changes[j] = mpq(change)
                self.reduced[j] += change
        by_row = {i: changes[j] for i, j in enumerate(self.tableau.basic) if j in changes}
        if by_row:
            self._subtract_from_reduced(_ONE, self.tableau.combination(by_row))

    def _unbounded(self, entering: int, direction: int, rates: SparseVector) -> Result:
        """Return the result for an edge that improves for ever."""
        tableau = self.tableau
        _, n = tableau.program.shape
        moves = {tableau.basic[i]: rate for i, rate in rates.items()}
        moves[entering] = mpq(direction)
        ray = to_column([moves.get(j, ZERO) for j in range(n)])
        x = to_column(tableau.point())
        return Result(tableau.program, "unbounded", x=x, ray=ray, basis=tableau.basis(), pivots=self.pivots)

    def _optimal_or_infeasible(self) -> Result:
        """Return the result when no variable can improve the current phase's costs."""
        tableau, program = self.tableau, self.tableau.program
        m, n = program.shape
        # A row variable's column is -eᵢ, so its reduced cost is its cost plus the row's price. That cost is
        # its entry in `violations`, and otherwise 0.
        prices = to_column([self.reduced[j] - self.violations.get(j, 0) for j in range(n, n + m)])
        if self.violations:
            return Result(program, "infeasible", farkas=prices, basis=tableau.basis(), pivots=self.pivots)
        return Result(
            program,
            "optimal",
            self.objective,
            x=to_column(tableau.point()),
            dual=-prices if program.maximize else prices,
            basis=tableau.basis(),
            pivots=self.pivots,
        )


def _checked_basis(basis: Basis | Iterable[int] | None) -> Basis:
    """Return a user's starting basis. The empty one stands for the row variables."""
    if basis is None:
        return Basis(())
    if not isinstance(basis, Iterable):
        raise KindError(f"basis must be a Basis or a list of columns, not a {type(basis).__name__}")
    return basis if isinstance(basis, Basis) else Basis(tuple(basis))


def simplex(
    program: LinearProgram,
    *,
    engine: EngineLike = "auto",
    basis: Basis | Iterable[int] | None = None,
    warm_start: bool = False,
    on_pivot: Callable[[Pivot], object] | None = None,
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
    tableau = tableau_for(program, engine, cold=basis is None and not warm_start)
    if on_pivot is not None and not callable(on_pivot):
        raise KindError(f"on_pivot must be a function, not a {type(on_pivot).__name__}")
    if warm_start and basis is not None:
        raise UsageError("give a basis or warm_start=True, not both")
    start = _checked_basis(basis)
    if has_crossed_range(program):  # A lower bound above its upper one is proof enough: `farkas` is 0.
        return Result(program, "infeasible", farkas=to_column([ZERO] * len(program.rows)))

    culprit = None
    if warm_start:
        culprit = warm_up(tableau)
    else:
        tableau.start_at(start)
    with ProgressLine(progress) as line:

        def observe(pivot: Pivot) -> None:
            line.show(pivot.number, "violation" if pivot.phase == 1 else "objective", pivot.objective)
            if on_pivot is not None:
                on_pivot(pivot)

        return _SimplexRun(tableau, culprit).solve(observe)
