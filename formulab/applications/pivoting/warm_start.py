"""Bringing a tableau close to its last basis in floating point, where pivots are cheap.

HiGHS overlooks errors below its tolerances. So the program is moved to put the exact point at the
origin and the reduced costs in place of the costs, which changes no basis's standing, and magnified
until the errors show. This is the iterative refinement of Gleixner, Steffy and Wolter.
"""

from __future__ import annotations

from typing import Any

from gmpy2 import mpfr

from formulab.applications.pivoting.highs import Highs, Suggestion
from formulab.applications.pivoting.tableau import Tableau

_ROUNDS = 12
_FEW = 2  # So few errors are left to exact pivots.
_FAR = 10**7  # Magnified numbers are cut off here: beside errors of size 1, it is as good as infinite.


def _magnified(value: Any, error: Any) -> Any:
    """Return `value / error`. With no error to show, any scale will do, and a cut-off would mislead."""
    return max(-_FAR, min(mpfr(value) / error, _FAR)) if error and value else value


def _refined(t: Tableau, highs: Highs) -> Suggestion | None:
    """Return a better basis, or `None` if this one is as good as optimal."""
    reduced = t.reduced_costs()
    primal = [t.excess(j, sign) for j, sign in t.violations().items()]
    dual = [abs(reduced[j]) for j in t.improving(reduced)]
    if len(primal) + len(dual) <= _FEW:
        return None
    primal_error, dual_error = mpfr(max(primal, default=0)), mpfr(max(dual, default=0))
    lower, upper = (
        [None if end is None else _magnified(end - z, primal_error) for end, z in zip(ends, t.z, strict=True)]
        for ends in (t.lower, t.upper)
    )
    return highs.resume([_magnified(cost, dual_error) for cost in reduced], lower, upper)


def warm_up(t: Tableau) -> int | None:
    """Start a tableau at the best basis that HiGHS finds, and return its `Suggestion.culprit`."""
    highs, seen = Highs(t), set()
    suggestion = highs.solve()
    t.start_at(suggestion.basis, repair=True)
    for _ in range(_ROUNDS):
        seen.add(suggestion.basis)
        if suggestion.culprit is not None and (suggestion.culprit in t.violations() or not t.violations()):
            break
        if (better := _refined(t, highs)) is None or not better.basis.basic:
            break
        suggestion = better
        if better.basis in seen:
            break
        t.start_at(better.basis, repair=True)
    return suggestion.culprit
