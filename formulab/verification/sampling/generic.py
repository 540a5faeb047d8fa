"""A point with as few coincidences as the assumptions allow, at which lemmas can be guessed."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator, Sequence

from formulab.errors import FieldError, NotExecutableError
from formulab.fields import Field
from formulab.formulas import Formula, analysis, eye, nodes, zeros
from formulab.formulas.binding import Binding, Point, Sizes
from formulab.verification.budget import Exhausted
from formulab.verification.sampling.points import Sampler, Style, Unmet
from formulab.verification.sampling.proportions import Proportions

_CANDIDATES, _PROBED = 6, 6


def _sizes(names: Sequence[str], proportions: Proportions, size: int) -> Iterator[dict[str, int]]:
    """Yield distinct sizes in two orders, then equal ones, and then their even and smaller neighbours."""
    starts = [{name: size + i for i, name in enumerate(order)} for order in (names, names[::-1])]
    starts += [dict.fromkeys(names, n) for n in (size, size + 1, 2 * size, 2, 1)]
    seen = []
    for start in starts:
        if (sizes := proportions.loosely_above(start) or start) not in seen:
            seen.append(sizes)
            yield sizes


def _styles(sampler: Sampler, spread: int | None) -> list[Style]:
    plain, low, mixed = Style(spread), Style(spread, low=1), Style(spread, low=0.5)
    if not sampler.delicate:
        return [plain] * 2
    first = [low, low, mixed, low, mixed, plain] if sampler.ranked else [plain, low, plain, mixed, plain]
    parted = [Style(spread, parts=parts) for parts in (2, 3, 2, 3)]
    joint = [Style(spread, joint=True)] * 4
    return first + [*parted, *joint, mixed, Style(spread, special=0.6), plain] * 3


def _probes(formulas: Sequence[Formula], sampler: Sampler) -> list[Formula]:
    """List formulas whose values ought to differ: all parts of the claim, and short words in its inputs."""
    letters = [x for x in sampler.traits if x in sampler.delicate][:_PROBED]
    words = [a @ b for a, b in itertools.product(letters, repeat=2) if a.shape[1] == b.shape[0]]
    words += [x.T for x in letters] + [x @ x.T for x in letters] + [x.T @ x for x in letters]
    every = nodes.walk([*formulas, *words])
    shapes = dict.fromkeys(node.shape for node in every)
    return [*every, *(zeros(*shape) for shape in shapes), *(eye(n) for n, m in shapes if n == m)]


def _merit(point: Point, binding: Binding, probes: Sequence[Formula], sampler: Sampler) -> tuple[int, ...]:
    """Rank a point by its non-zero inputs, whether any rank is low, and how many values it tells apart."""
    distinct = len(
        set(zip((probe.shape for probe in probes), sampler.meter.values(probes, binding), strict=True))
    )
    ranks = [(point[x.name].rank(), min(point[x.name].shape)) for x in sampler.ranked]
    low = sum(0 < rank < full for rank, full in ranks)
    return sum(not value.is_zero() for value in point.values()), bool(low), distinct, low


def find(
    formulas: Sequence[Formula],
    sampler: Sampler,
    proportions: Proportions,
    fields: Sequence[Field],
    size: int,
) -> Binding | None:
    """Return the best of a few points, at the first sizes and in the first field that give a good one."""
    probes = _probes(formulas, sampler) if sampler.delicate else formulas
    found: list[tuple[tuple[int, ...], Binding]] = []
    ideal = len(sampler.traits), bool(sampler.ranked)
    with contextlib.suppress(Exhausted):
        for field in fields:
            for sizes in _sizes(analysis.dimension_names(formulas), proportions, size):
                enough = len(found) + _CANDIDATES
                for style in _styles(sampler, None if field.order else 9):
                    with contextlib.suppress(Unmet, NotExecutableError, FieldError):
                        point = sampler.draw(sizes, field, style)
                        binding = Binding(field, point, Sizes(sizes))
                        found.append((_merit(point, binding, probes, sampler), binding))
                    if found and not sampler.delicate:
                        return found[0][1]
                    if len(found) >= enough and max(merit for merit, _ in found)[:2] == ideal:
                        break
                if found and (enough > _CANDIDATES or max(merit for merit, _ in found)[0] == ideal[0]):
                    return max(found, key=lambda pair: pair[0])[1]
    return max(found, key=lambda pair: pair[0])[1] if found else None
