"""A point with as few coincidences as the assumptions allow, at which lemmas can be guessed.

The provers guess that two formulas are equal if their values are. That misleads them at a point that is more
special than it has to be: one with a zero input, with equal dimensions, or with a matrix of full rank under a
pseudo-inverse, which is then an inverse. So several points are drawn, and the best is kept.
"""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from formulab.errors import FieldError, NotExecutableError
from formulab.fields import Field
from formulab.formulas import Formula, analysis, eye, nodes, zeros
from formulab.formulas.binding import Binding, Point, Sizes
from formulab.verification.budget import Exhausted
from formulab.verification.sampling.point_builder import DrawStyle, Unmet
from formulab.verification.sampling.proportions import Proportions
from formulab.verification.sampling.roles import Roles
from formulab.verification.sampling.sampler import Sampler

_POINTS_COMPARED = 6  # At one choice of sizes, unless none of them is ideal.
_PROBED_INPUTS = 6  # So many inputs are multiplied in pairs, to look for coincidences.
_SPREAD_OVER_Q = 9


class _Merit(NamedTuple):
    """How good a point is. The earlier fields matter more."""

    nonzero_inputs: int
    has_low_rank: bool
    distinct_values: int
    low_rank_inputs: int


class _RatedPoint(NamedTuple):
    merit: _Merit
    binding: Binding


def find(
    formulas: Sequence[Formula],
    sampler: Sampler,
    proportions: Proportions,
    fields: Sequence[Field],
    size: int,
) -> Binding | None:
    """Return the best of a few points, at the first sizes and in the first field that give a good one.

    The dimensions are near `size`. The result is `None` if no draw succeeds within the budget.
    """
    roles = sampler.roles
    probes = _probes(formulas, roles) if roles.sensitive else formulas
    names = analysis.dimension_names(formulas)
    found: list[_RatedPoint] = []
    attempts = ((sizes, field) for field in fields for sizes in _sizes(names, proportions, size))
    with contextlib.suppress(Exhausted):
        for sizes, field in attempts:
            earlier = len(found)
            for point in _rated_points(sampler, probes, sizes, field):
                found.append(point)
                if not roles.sensitive:
                    return point.binding  # Any uniform point is generic.
                if len(found) - earlier >= _POINTS_COMPARED and _is_ideal(_best(found).merit, roles):
                    break
            # A point with a zero input is worth one more choice of sizes, since those may have forced it.
            if earlier or (found and _best(found).merit.nonzero_inputs == len(roles.traits)):
                break
    return _best(found).binding if found else None


def _best(points: Sequence[_RatedPoint]) -> _RatedPoint:
    return max(points, key=lambda point: point.merit)


def _is_ideal(merit: _Merit, roles: Roles) -> bool:
    """Tell whether no input is zero, and some input has low rank if ranks matter."""
    return merit.nonzero_inputs == len(roles.traits) and merit.has_low_rank == bool(roles.rank_sensitive)


def _sizes(names: Sequence[str], proportions: Proportions, size: int) -> Iterator[dict[str, int]]:
    """Yield distinct sizes in two orders, then equal ones: `size`, one more, twice as much, 2 and 1."""
    starts = [dict(zip(order, itertools.count(size))) for order in (names, reversed(names))]
    starts += [dict.fromkeys(names, n) for n in (size, size + 1, 2 * size, 2, 1)]
    seen = []
    for start in starts:
        sizes = proportions.loosely_above(start) or start
        if sizes not in seen:
            seen.append(sizes)
            yield sizes


def _rated_points(
    sampler: Sampler, probes: Sequence[Formula], sizes: dict[str, int], field: Field
) -> Iterator[_RatedPoint]:
    """Draw in each style, and yield the points at which everything has a value."""
    for style in _styles(sampler.roles, None if field.order else _SPREAD_OVER_Q):
        try:
            point = sampler.draw(sizes, field, style)
            binding = Binding(field, point, Sizes(sizes))
            merit = _merit(point, binding, probes, sampler)
        except (Unmet, NotExecutableError, FieldError):
            continue
        yield _RatedPoint(merit, binding)


def _styles(roles: Roles, spread: int | None) -> list[DrawStyle]:
    """List the styles to draw in: first those that are most generic, then those that more often succeed."""
    plain = DrawStyle(spread)
    if not roles.sensitive:
        return [plain, plain]
    low = DrawStyle(spread, low_rank=1)
    mixed = DrawStyle(spread, low_rank=0.5)
    first = (
        [low, low, mixed, low, mixed, plain] if roles.rank_sensitive else [plain, low, plain, mixed, plain]
    )
    in_parts = [DrawStyle(spread, parts=parts) for parts in (2, 3, 2, 3)]
    joint = [DrawStyle(spread, joint=True)] * 4
    return first + [*in_parts, *joint, mixed, DrawStyle(spread, special=0.6), plain] * 3


def _probes(formulas: Sequence[Formula], roles: Roles) -> list[Formula]:
    """List formulas whose values ought to differ: the claim's parts, short products of inputs, 0 and I."""
    inputs = [x for x in roles.traits if x in roles.sensitive][:_PROBED_INPUTS]
    products = [a @ b for a, b in itertools.product(inputs, repeat=2) if a.columns == b.rows]
    for x in inputs:
        products += [x.T, x @ x.T, x.T @ x]
    parts = nodes.walk([*formulas, *products])
    shapes = dict.fromkeys(part.shape for part in parts)
    return [*parts, *(zeros(*shape) for shape in shapes), *(eye(n) for n, m in shapes if n == m)]


def _merit(point: Point, binding: Binding, probes: Sequence[Formula], sampler: Sampler) -> _Merit:
    values = sampler.meter.values(probes, binding)
    distinct = {(probe.shape, value) for probe, value in zip(probes, values, strict=True)}
    nonzero = [value for value in point.values() if not value.is_zero()]
    rank_sensitive = [point[x.name] for x in sampler.roles.rank_sensitive]
    low_rank = [value for value in rank_sensitive if 0 < value.rank() < min(value.shape)]
    return _Merit(len(nonzero), bool(low_rank), len(distinct), len(low_rank))
