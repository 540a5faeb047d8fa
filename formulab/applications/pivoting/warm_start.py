"""Bringing a tableau close to its last basis in floating point, where pivots are cheap.

HiGHS overlooks errors below its tolerances. So the program is moved to put the exact point at the
origin and the reduced costs in place of the costs, which changes no basis's standing, and magnified
until the errors show. This is the iterative refinement of Gleixner, Steffy and Wolter.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from gmpy2 import mpfr

from formulab.applications.pivoting.highs import Highs, Suggestion
from formulab.applications.pivoting.tableau import Tableau

_ROUNDS = 12
_FAR = 10**7  # Magnified numbers are cut off here: beside errors of size 1, it is as good as infinite.


def _magnified(values: Sequence[Any], error: Any) -> Sequence[Any]:
    """Divide numbers by an error, if there is one. `None` stays."""
    return [x and max(-_FAR, min(mpfr(x) / error, _FAR)) for x in values] if error else values


def _longest_step(t: Tableau, j: int) -> Any:
    """Return how far a variable can go the way that pays, or `None` if for ever. It is 0 if none pays."""
    if not (cost := t.reduced_costs()[j]):
        return 0
    direction = 1 if cost < 0 else -1
    return t.ratio_test(j, direction, t.rates(j, direction))[0]


def _is_proof(t: Tableau, culprit: int) -> bool:
    """Tell whether a variable really cannot reach its bounds, or really improves for ever."""
    if not (violated := t.violations()):
        return _longest_step(t, culprit) is None
    costs = [0] * len(t.z)
    costs[culprit] = violated.get(culprit, 0)
    return culprit in violated and not t.improving(t.reduced(costs))


def _count_errors(t: Tableau, culprit: int | None) -> int:
    """Count the variables that violate a bound or could improve, or return 0 if the culprit is proof."""
    if culprit is not None and _is_proof(t, culprit):
        return 0
    return len(t.violations()) + len(t.improving(t.reduced_costs()))


def _refined(t: Tableau, highs: Highs, culprit: int | None) -> Suggestion:
    """Hand the errors of a basis back to HiGHS."""
    reduced, violated = t.reduced_costs(), t.violations()
    costs = highs.prices(reduced)
    lower, upper = (
        highs.amounts([None if end is None else end - z for end, z in zip(ends, t.z, strict=True)])
        for ends in (t.lower, t.upper)
    )
    primal = mpfr(max((lower[j] if sign < 0 else -upper[j] for j, sign in violated.items()), default=0))
    if culprit is not None and not violated:  # HiGHS took a far bound for none, so bring that near.
        step = _longest_step(t, culprit) / (highs.units[culprit] if highs.units else 1)
        primal = mpfr(step if step > _FAR else 0)
    dual = mpfr(max((abs(costs[j]) for j in t.improving(reduced)), default=0))
    return highs.resume(_magnified(costs, dual), _magnified(lower, primal), _magnified(upper, primal))


def warm_up(t: Tableau) -> int | None:
    """Start a tableau at the best basis that HiGHS finds, and return its `Suggestion.culprit`."""
    highs = Highs(t)
    latest, errors = highs.solve(), dict[Suggestion, int]()
    while True:
        t.start_at(latest.basis, repair=True)
        errors[latest] = _count_errors(t, latest.culprit)
        if not errors[latest] or len(errors) > _ROUNDS:
            break
        if (following := _refined(t, highs, latest.culprit)) in errors or not following.basis.basic:
            break
        latest = following
    # On an ill-conditioned program, a round can make things worse.
    if (best := min(errors, key=errors.__getitem__)).basis != latest.basis:
        t.start_at(best.basis, repair=True)
    return best.culprit
