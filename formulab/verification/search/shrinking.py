"""Making a counterexample small, and finding those that random points miss."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from formulab.errors import NotExecutableError
from formulab.fields import Matrix
from formulab.formulas import nodes
from formulab.formulas.binding import Point, bind
from formulab.reductions import BlockSystem
from formulab.verification.search.budget import Exhausted
from formulab.verification.search.trials import Trials

_SPREADS = (1,) * 6 + (2,) * 3 + (3, 9, 9)
_MAX_ENTRIES, _MAX_DEGREE = 64, 40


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


def shrink(trials: Trials, sizes: Mapping[str, int]) -> None:
    """Replace the counterexample, which was found at these sizes, by a smaller one."""
    field = trials.claim.field
    with contextlib.suppress(Exhausted):
        first = trials.counterexample
        point = _failing(trials, sizes, 1 if field.order is None else 8)
        if point is None and field.order is not None:  # A small field may need more room.
            larger = ({name: n + more for name, n in sizes.items()} for more in (1, 2, 4))
            point = next((p for each in larger if (p := _failing(trials, each, 4)) is not None), None)
        if point is None and first is None:
            return
        best = trials.counterexample = point if point is not None else first
        assert best is not None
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
    places = [(name, i, j) for name, value in point.items() for i, j in np.argwhere(value._support())]
    for name, i, j in places[:_MAX_ENTRIES]:
        rows = point[name].tolist()
        rows[i][j] = 0
        simpler = Point({**point, name: point.field.matrix(rows)}, point.field, point.sizes)
        if trials.holds(simpler) is False:
            trials.counterexample = point = simpler


def _roots(values: list[Any], point: Point) -> list[Any]:
    """Return the roots of the polynomial that takes these values at 0, 1, 2, ..."""
    import flint

    field, count = point.field, len(values)
    powers = field.matrix([[t**k for k in range(count)] for t in range(count)])
    found = [c for (c,) in powers.solve(values).tolist()]
    if not any(found):
        return []
    if field.order:
        return [int(root) for root, _ in flint.fmpz_mod_poly_ctx(field.order)(found).roots()]
    return [root for root, _ in flint.fmpq_poly([flint.fmpq(str(c)) for c in found]).roots()]


def find_singular(trials: Trials) -> None:
    """Look along lines for inputs at which N is singular, which random points almost never are."""
    claim, field = trials.claim, trials.claim.field
    system, start = claim.rhs, trials.witness
    if not isinstance(system, BlockSystem) or start is None or start.field.degree > 1 or claim.assume:
        return
    entries = list(system.entries.values())

    def along(name: str, direction: Matrix, t: Any) -> Point:
        return Point({**start, name: start[name] + t * direction}, field, start.sizes)

    def matrix(point: Point) -> Matrix:
        return system.instantiate(bind(trials.formulas, point, field))

    degree = matrix(start).shape[0] * max(nodes.degrees(nodes.walk(entries)).values(), default=0)
    if degree >= min(_MAX_DEGREE, field.order or _MAX_DEGREE):
        return
    for name, value in start.items():
        direction = field.identity(max(value.shape))[: value.shape[0], : value.shape[1]]
        with contextlib.suppress(Exhausted, NotExecutableError):
            trials.budget.spend(200 * degree * len(entries))
            for root in _roots([matrix(along(name, direction, t)).det() for t in range(degree + 1)], start):
                if trials.holds(point := along(name, direction, root)) is False:
                    trials.counterexample, trials.last_sizes = point, point.sizes
                    return
