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
_FEW = 2  # So few errors are left to exact pivots.
_FAR = 10**7  # Magnified numbers are cut off here: beside errors of size 1, it is as good as infinite.


def _magnified(values: Sequence[Any], error: Any) -> Sequence[Any]:
    """Divide numbers by an error, if there is one. `None` stays."""
    return [x and max(-_FAR, min(mpfr(x) / error, _FAR)) for x in values] if error else values


def _refined(t: Tableau, highs: Highs) -> Suggestion | None:
    """Return a better basis, or `None` if this one is as good as optimal."""
    reduced, violated = t.reduced_costs(), t.violations()
    if len(violated) + len(improving := t.improving(reduced)) <= _FEW:
        return None
    costs = highs.prices(reduced)
    lower, upper = (
        highs.amounts([None if end is None else end - z for end, z in zip(ends, t.z, strict=True)])
        for ends in (t.lower, t.upper)
    )
    primal = mpfr(max((lower[j] if sign < 0 else -upper[j] for j, sign in violated.items()), default=0))
    dual = mpfr(max((abs(costs[j]) for j in improving), default=0))
    return highs.resume(_magnified(costs, dual), _magnified(lower, primal), _magnified(upper, primal))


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
