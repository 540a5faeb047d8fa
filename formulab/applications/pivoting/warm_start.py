"""The warm start: a basis at or near the simplex method's final one, found by cheap floating-point pivots.

HiGHS suggests a basis, and exact arithmetic finds its *errors*: variables outside their bounds, and
variables that could still improve the objective. HiGHS overlooks errors below its tolerances. So the
program is shifted to put the exact point at the origin, with the reduced costs in place of the costs, which
leaves the same bases feasible and optimal. Then it is magnified until the errors have size 1, and HiGHS goes
on from there. This is the iterative refinement of Gleixner, Steffy and Wolter.

If HiGHS finds no optimum it names a *culprit*: a variable that cannot reach its bounds, or that improves for
ever. Nothing here is trusted: the exact simplex method starts from the result and proves the answer.
"""

from __future__ import annotations

from collections.abc import Sequence
from operator import truediv

from gmpy2 import mpfr, mpq

from formulab.applications.pivoting.highs import Highs, Number, Suggestion
from formulab.applications.pivoting.tableau import TOO_LOW, Tableau, improving_direction
from formulab.programs.linear_program import ZERO, Bound

_MOST_REFINEMENTS = 12  # Rounds of shifting and magnifying. Exact pivots remove any errors that are left.
_FAR = 10**7  # Magnified numbers are cut off here: beside errors of size 1, it is as good as infinite.


def warm_up(tableau: Tableau) -> int | None:
    """Start a tableau at the best basis that HiGHS finds, and return the culprit, if there is one."""
    highs = Highs(tableau)
    latest = highs.solve()
    error_counts: dict[Suggestion, int] = {}
    while True:
        tableau.start_at(latest.basis, repair=True)
        error_counts[latest] = _count_errors(tableau, latest.culprit)
        if error_counts[latest] == 0 or len(error_counts) > _MOST_REFINEMENTS:
            break
        refined = _refined(tableau, highs, latest.culprit)
        if refined in error_counts or not refined.basis.basic:  # HiGHS goes in circles, or has given up.
            break
        latest = refined
    # On an ill-conditioned program, a round can make things worse.
    best = min(error_counts, key=lambda suggestion: error_counts[suggestion])
    if best.basis != latest.basis:
        tableau.start_at(best.basis, repair=True)
    return best.culprit


def _count_errors(tableau: Tableau, culprit: int | None) -> int:
    """Count the errors of the tableau's basis, or return 0 if the culprit shows that there is no optimum."""
    if culprit is not None and _is_truly_culprit(tableau, culprit):
        return 0
    return len(tableau.violations()) + len(tableau.improving(tableau.reduced_costs()))


def _is_truly_culprit(tableau: Tableau, j: int) -> bool:
    """Tell whether a variable really cannot reach its bounds, or really improves for ever."""
    violations = tableau.violations()
    if not violations:
        return _longest_step(tableau, j) is None
    if j not in violations:
        return False
    return not tableau.improving(tableau.phase_one_reduced_costs({j: violations[j]}))


def _longest_step(tableau: Tableau, j: int) -> mpq | None:
    """Return how far a variable can move in its improving direction: `None` for ever, 0 if it has none."""
    reduced_cost = tableau.reduced_costs()[j]
    if not reduced_cost:
        return ZERO
    direction = improving_direction(reduced_cost)
    return tableau.ratio_test(j, direction, tableau.rates(j, direction)).step


def _refined(tableau: Tableau, highs: Highs, culprit: int | None) -> Suggestion:
    """Shift and magnify the program at the tableau's basis, and let HiGHS go on."""
    reduced = tableau.reduced_costs()
    costs = highs.scaled_costs(reduced)
    lower = highs.scaled_bounds(_shifted(tableau.lower, tableau.z))
    upper = highs.scaled_bounds(_shifted(tableau.upper, tableau.z))

    cost_error = max((abs(costs[j]) for j in tableau.improving(reduced)), default=ZERO)
    violations = tableau.violations()
    bound_error = ZERO
    for j, sign in violations.items():  # The point is at 0, so a violated bound is as large as its error.
        violated_bound = lower[j] if sign == TOO_LOW else upper[j]
        assert violated_bound is not None
        bound_error = max(bound_error, abs(violated_bound))
    if culprit is not None and not violations:
        bound_error = _overlooked_distance(tableau, highs, culprit)
    return highs.resume(
        _magnified(costs, cost_error), _magnified(lower, bound_error), _magnified(upper, bound_error)
    )


def _overlooked_distance(tableau: Tableau, highs: Highs, culprit: int) -> mpq:
    """Return how far the culprit can move, in HiGHS's units, if that is beyond `_FAR`. Otherwise return 0.

    HiGHS wrongly said that the culprit improves for ever, perhaps because it took a distant bound for no
    bound. Dividing by this distance brings the bound near.
    """
    step = _longest_step(tableau, culprit)
    assert step is not None
    if highs.units:
        step /= highs.units[culprit]
    return step if step > _FAR else ZERO


def _shifted(bounds: Sequence[Bound], point: Sequence[mpq]) -> list[Bound]:
    """Return bounds relative to a point."""
    return [None if bound is None else bound - value for bound, value in zip(bounds, point, strict=True)]


def _magnified(values: Sequence[mpq | None], error: mpq) -> Sequence[Number | None]:
    """Divide numbers by an error, unless that is 0, and cut them off at ±`_FAR`."""
    if not error:
        return values
    divisor = mpfr(error)  # Unlike a float, an `mpfr` holds any exponent. Unlike an `mpq`, it needs no gcd.
    magnified: list[Number | None] = []
    for value in values:
        if value:
            quotient = truediv(mpfr(value), divisor)
            magnified.append(float(max(-_FAR, min(quotient, _FAR))))
        else:
            magnified.append(value)
    return magnified
