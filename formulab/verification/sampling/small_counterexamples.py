"""Making a counterexample small enough to read.

The first counterexample often has long entries, or lies in an extension of the claim's field. A false claim
fails at most points, so it is cheaper to draw new, smaller ones than to edit that one. The goals are, in
order: the claim's own field, small sizes, small entries, and many zeros.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from formulab.errors import LimitError
from formulab.fields import primitives
from formulab.formulas.binding import Point
from formulab.verification.sampling.trials import Trials

_SPREADS = (1, 1, 1, 1, 1, 1, 2, 2, 2, 3, 9, 9)  # The largest entries of the points that one round draws.
_SMALL_HEIGHT = 2  # A point whose `_height` is no more than this is neat enough.
_REDRAWS = 4  # Attempts at smaller entries, once the sizes are settled.
_FRACTION_PENALTY = 100  # A fraction reads worse than any small integer.
_MOST_ZEROED_ENTRIES = 64
# The verdict is settled by now, so a neater point is worth only the more of these steps and evaluations.
_STEPS, _EVALUATIONS = 200_000, 24


def shrink(trials: Trials, counterexample: Point) -> Point:
    """Return a smaller counterexample, in the claim's own field if one is found there."""
    best = counterexample
    steps = max(_STEPS, _EVALUATIONS * trials.price(counterexample))
    with trials.budget.capped(steps), contextlib.suppress(LimitError):
        for better in _improvements(trials, counterexample):
            best = better
    return best


def _improvements(trials: Trials, best: Point) -> Iterator[Point]:
    """Yield ever better counterexamples, so that the last one stands if the steps run out."""
    redrawn = _redrawn_in_own_field(trials, best)
    if redrawn is not None:
        best = redrawn
        yield best
    tried: list[dict[str, int]] = []
    while True:
        smaller = _first_failing(trials, _not_yet_tried(_smaller_sizes(best.sizes), tried))
        if smaller is None:
            break
        best = smaller
        yield best
    for _ in range(_REDRAWS):
        other = _first_failing(trials, [best.sizes]) if _height(best) > _SMALL_HEIGHT else None
        if other is not None:
            best = min(best, other, key=lambda point: (point.field.degree, _height(point)))
            yield best
    if not trials.claim.assume:  # A changed entry would break an assumption.
        yield from _with_entries_zeroed(trials, best)


def _redrawn_in_own_field(trials: Trials, point: Point) -> Point | None:
    """Look for small entries at the same sizes. A small field needs more draws, and may need more room."""
    field = trials.claim.field
    redrawn = _first_failing(trials, [point.sizes], rounds=1 if field.order is None else 8)
    if redrawn is not None or point.field is field:
        return redrawn
    larger = [{name: size + more for name, size in point.sizes.items()} for more in (1, 2, 4)]
    return _first_failing(trials, larger, rounds=4)


def _first_failing(trials: Trials, all_sizes: Iterable[Mapping[str, int]], rounds: int = 1) -> Point | None:
    """Look at each size in turn for a counterexample with small entries in the claim's own field."""
    for sizes in all_sizes:
        for spread in sorted(_SPREADS * rounds):
            point = trials.draw(sizes, trials.claim.field, spread)
            if trials.holds(point) is False:
                return point
    return None


def _smaller_sizes(sizes: Mapping[str, int]) -> Iterator[dict[str, int]]:
    """Yield the sizes halved and then lowered by one: first all dimensions together, then each alone."""
    halved = {name: size // 2 for name, size in sizes.items()}
    lowered = {name: size - 1 for name, size in sizes.items()}
    for smaller in (halved, lowered):
        if len(sizes) > 1 and min(sizes.values()) > 1:
            yield smaller
        for name, size in sizes.items():
            if size > 1:
                yield {**sizes, name: smaller[name]}


def _not_yet_tried(
    all_sizes: Iterable[dict[str, int]], tried: list[dict[str, int]]
) -> Iterator[dict[str, int]]:
    """Yield the sizes that are not in a list, and add each to it. Halving 2 and lowering it give the same."""
    for sizes in all_sizes:
        if sizes not in tried:
            tried.append(sizes)
            yield sizes


def _height(point: Point) -> int:
    """Measure how hard the worst entry is to read."""
    entries = [entry for matrix in point.values() for entry in primitives.listed(matrix)]
    heights = [
        abs(int(entry.numerator)) + _FRACTION_PENALTY * (int(entry.denominator) - 1) for entry in entries
    ]
    return max(heights, default=0)


def _with_entries_zeroed(trials: Trials, point: Point) -> Iterator[Point]:
    """Set one entry after another to zero, wherever the claim still fails then."""
    places = [(name, i, j) for name in point for i, j in np.argwhere(primitives.support(point[name]))]
    for name, i, j in places[:_MOST_ZEROED_ENTRIES]:
        rows = point[name].tolist()
        rows[i][j] = 0
        simpler = Point({**point, name: point.field.matrix(rows)}, point.field, point.sizes)
        if trials.holds(simpler) is False:
            point = simpler
            yield point
