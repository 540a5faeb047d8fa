"""Making a counterexample small."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from formulab.fields import primitives
from formulab.formulas.binding import Point
from formulab.verification.sampling.trials import Trials

_SPREADS = (1,) * 6 + (2,) * 3 + (3, 9, 9)
_MAX_ENTRIES = 64
# The verdict is settled by now, so a neater point is worth little time.
_STEPS, _EVALUATIONS = 200_000, 24


def _height(point: Point) -> int:
    entries = (x for value in point.values() for row in value.tolist() for x in row)
    return max((abs(x.numerator) + 100 * (x.denominator - 1) for x in entries), default=0)


def _failing(trials: Trials, sizes: Mapping[str, int], rounds: int = 1) -> Point | None:
    """Look for a counterexample with small entries in the claim's own field."""
    for spread in sorted(_SPREADS * rounds):
        if trials.holds(point := trials.draw(sizes, trials.claim.field, spread)) is False:
            return point
    return None


def _smaller(sizes: Mapping[str, int]) -> Iterator[dict[str, int]]:
    for less in ({name: n // 2 for name, n in sizes.items()}, {name: n - 1 for name, n in sizes.items()}):
        if len(sizes) > 1 and min(sizes.values()) > 1:
            yield less
        yield from ({**sizes, name: less[name]} for name, n in sizes.items() if n > 1)


def shrink(trials: Trials, first: Point) -> None:
    """Replace the counterexample by a smaller one, in the claim's own field if there is one."""
    field, sizes = trials.claim.field, first.sizes
    with trials.allowance(max(_STEPS, _EVALUATIONS * trials.price(first))):
        point = _failing(trials, sizes, 1 if field.order is None else 8)
        if point is None and first.field is not field:  # A small field may need more room.
            larger = ({name: n + more for name, n in sizes.items()} for more in (1, 2, 4))
            point = next((p for each in larger if (p := _failing(trials, each, 4)) is not None), None)
        best = trials.counterexample = first if point is None else point
        while True:
            found = (_failing(trials, each) for each in _smaller(best.sizes))
            if (point := next((p for p in found if p is not None), None)) is None:
                break
            best = trials.counterexample = point
        for _ in range(4):
            if _height(best) > 2 and (point := _failing(trials, best.sizes)) is not None:
                best = trials.counterexample = min(best, point, key=lambda p: (p.field.degree, _height(p)))
        if not trials.claim.assume:
            _clear_entries(trials, best)


def _clear_entries(trials: Trials, point: Point) -> None:
    places = [
        (name, i, j) for name, value in point.items() for i, j in np.argwhere(primitives.support(value))
    ]
    for name, i, j in places[:_MAX_ENTRIES]:
        rows = point[name].tolist()
        rows[i][j] = 0
        simpler = Point({**point, name: point.field.matrix(rows)}, point.field, point.sizes)
        if trials.holds(simpler) is False:
            trials.counterexample = point = simpler
