"""Where two layers start to beat one on entry updates and entry queries, each at its best thresholds."""

import itertools
from collections.abc import Callable
from dataclasses import replace

from costs import cases
from costs.cases import Case


def _descend(cost: Callable[[tuple[int, ...]], float], point: tuple[int, ...]) -> tuple[int, ...]:
    """Move to cheaper thresholds nearby while there are any. None goes below 2, or a layer would vanish."""
    for step in (2, 1.1):
        while True:
            choices = ((k, max(2, int(k / step)), int(k * step) + 1) for k in point)
            if (best := min(itertools.product(*choices), key=cost)) == point:
                break
            point = best
    return point


def tuned(case: Case, n: int, model: str) -> Case:
    """Return a case with the thresholds at which its formula is least for this n."""

    def fixed(thresholds: tuple[int, ...]) -> Case:
        return replace(case, thresholds=lambda _: thresholds)

    return fixed(_descend(lambda point: sum(fixed(point).predicted(n, model)), case.thresholds(n)))


def ratio(n: int, model: str = "rectangular", *, measure: bool = False) -> float:
    """Return the cost of a round with two layers over that with one, from the formulas or the meter."""
    rivals = (tuned(case, n, model) for case in (cases.TWO_LAYERS, cases.ONE_LAYER))
    two, one = (sum((case.measured if measure else case.predicted)(n, model)) for case in rivals)
    return two / one


def first_below(bound: float, model: str = "rectangular") -> int | None:
    """Return the first power of 2 at which the formulas' ratio is below a bound, looking up to 2⁴⁰."""
    return next((2**e for e in range(6, 41) if ratio(2**e, model) < bound), None)
