"""Which points to try, and in what order."""

from __future__ import annotations

import contextlib
import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from formulab.fields import Field
from formulab.formulas import analysis
from formulab.formulas.binding import Point
from formulab.verification.checking.claim import Claim
from formulab.verification.sampling import bounds
from formulab.verification.sampling.points import Sampler, Style, Unmet
from formulab.verification.sampling.proportions import Proportions
from formulab.verification.sampling.sizes import sized_formulas

_ATTEMPTS, _ROUNDS, _JOINT_GUESSES, _LARGEST_SPECIAL = 4, 24, 32, 32


class Candidates:
    """Points that meet one claim's assumptions. `None` stands for a draw that failed.

    Attributes:
        large: A finite field in which chance coincidences are rare.
        obstacles: How often each assumption's index was in the way.
    """

    def __init__(self, claim: Claim, sampler: Sampler, large: Field, obstacles: Counter[Any]) -> None:
        self.large, self.obstacles, self.proportions = large, obstacles, Proportions(claim, sampler, large)
        self._sampler, self._source, self._field = sampler, sampler.source, claim.field
        self._formulas = sized_formulas(claim)
        self._names = analysis.dimension_names(self._formulas)

    def draw(self, sizes: Mapping[str, int], field: Field, spread: int | None) -> Point | None:
        """Try a few styles."""
        for _ in range(_ATTEMPTS if self._sampler.delicate and spread != 0 else 1):
            try:
                return self._sampler.draw(sizes, field, self._sampler.style(spread))
            except Unmet as unmet:
                obstacle = unmet.args
        self.obstacles.update(obstacle)
        return None

    def widest(self, sizes: Mapping[str, int]) -> Point | None:
        """Draw from so many values that an inverse which can exist nearly always does."""
        if self._field.order is None:
            return self.draw(sizes, self._field, 999 if self._sampler.uniform else 9)
        return self.draw(sizes, self.large, None)

    def _equal(self, size: int) -> dict[str, int]:
        return dict.fromkeys(self._names, size)

    def _joint_guesses(self) -> Iterator[Point]:
        """Yield the joint guesses that succeed, at the sizes that the assumptions' polynomials call for."""
        sampler = self._sampler
        if not (hard := sampler.unsolved(sampler.planner.plan(self._source))):
            return
        commuting = sampler.commuting(hard, self._field.characteristic)
        wanted = [
            n for n in (commuting.sizes(self._source) if commuting else ()) if 2 < n <= _LARGEST_SPECIAL
        ]
        for size in [2, *wanted[-2:]] * _JOINT_GUESSES:
            with contextlib.suppress(Unmet):
                yield sampler.draw(self._equal(size), self._field, Style(2, joint=True))

    def _plainest(self, sizes: Mapping[str, int], spreads: Sequence[int | None]) -> Iterator[Point | None]:
        return (self.widest(sizes) if s is None else self.draw(sizes, self._field, s) for s in spreads)

    def witnesses(self, small_sizes: Sequence[Mapping[str, int]]) -> Iterator[Point | None]:
        """Yield points at which the claim may have a value, the simplest first."""
        yield from self._plainest(small_sizes[0], (0, 2, 9))
        if (least := self.proportions.above(small_sizes[0])) is not None:
            yield from self._plainest(least, (0, 2, 9, 9, None, None))
        plans = [*small_sizes[1:8], *bounds.fitting_sizes(self._formulas)]
        if not self._sampler.uniform:
            yield from self._joint_guesses()
            # An assumption may need a rank below the full one, and so more room than the inverses do.
            roomy = (self.proportions.above(self._equal(size)) for size in (2, 3, 4) if least is not None)
            plans = [*filter(None, roomy), *plans, small_sizes[0]] * 3
        for sizes in plans:
            yield from self._plainest(sizes, (0, 2, None))

    def suspects(
        self, small_sizes: Sequence[Mapping[str, int]], witness: Point | None
    ) -> Iterator[Point | None]:
        """Yield points at which a false claim is likely to fail, the likeliest first."""
        fitting = [] if witness is None else [witness.sizes]
        yield from map(self.widest, fitting)
        for pattern in ((2, 2, 2), (3, 4, 5), (5, 4, 3)):
            start = dict(zip(self._names, itertools.cycle(pattern)))
            fitting.append(self.proportions.above(start) or start)
            yield self.widest(fitting[-1])
        yield from map(self.widest, bounds.residue_sizes(self._formulas, self._field.characteristic))
        joint = self._joint_guesses()
        for _ in range(0 if self._sampler.uniform else _ROUNDS):
            mixed = self._source.choices(small_sizes[bool(self._names) :], k=2)
            for sizes in (self._equal(2), self._equal(3), *mixed, self._equal(4)):
                yield self.draw(sizes, self._field, self._source.choice((1, 2, 3)))
            yield self.widest(self._source.choice(fitting))
            yield from itertools.islice(joint, 16)
