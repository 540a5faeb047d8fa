"""Which points to try, and in what order: for a witness, for a counterexample, and as joint guesses.

`sampler.py` draws one point at given sizes. This file chooses the sizes and the *spread*, which is the
largest entry that is drawn. Spread 0 gives identity matrices, and `None` gives the widest range of entries.
"""

from __future__ import annotations

import contextlib
import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from formulab.fields import Field
from formulab.formulas import analysis
from formulab.formulas.binding import Point
from formulab.verification.checker.claim import Claim
from formulab.verification.findings import Obstacle
from formulab.verification.sampling.point_builder import DrawStyle, Unmet
from formulab.verification.sampling.proportions import Proportions
from formulab.verification.sampling.sampler import Sampler
from formulab.verification.sampling.sizes import fitting_sizes, residue_sizes, sized_formulas

_STYLES_PER_DRAW = 4  # How many values of `DrawStyle` are tried before a draw counts as failed.
_WITNESS_SIZES = 8  # How many of the small sizes are tried for a witness.
_WITNESS_ROUNDS = 3  # How often each is tried if assumptions have to be met by luck.
_SUSPECT_ROUNDS = 24  # Rounds of special points in the search for a counterexample.
_JOINT_ROUNDS = 48  # Joint guesses at each size.
_LARGEST_JOINT_SIZE = 32
# The widest spread over Q. Solving assumptions multiplies entries together, so there it is kept small.
_WIDE_SPREAD, _WIDE_SPREAD_WITH_ASSUMPTIONS = 999, 9


class Candidates:
    """Points that meet one claim's assumptions. `None` stands for a draw that failed.

    Args:
        claim: Whose assumptions are to be met.
        sampler: Draws the points.
        large_field: A finite field in which coincidences are rare.
        obstacles: Where to count the assumptions that a draw could not meet.
    """

    def __init__(
        self, claim: Claim, sampler: Sampler, large_field: Field, obstacles: Counter[Obstacle]
    ) -> None:
        self.large_field = large_field
        self.proportions = Proportions(claim, sampler, large_field)
        self._obstacles = obstacles
        self._sampler = sampler
        self._source = sampler.source
        self._field = claim.field
        self._formulas = sized_formulas(claim)
        self._names = analysis.dimension_names(self._formulas)

    def draw(self, sizes: Mapping[str, int], field: Field, spread: int | None) -> Point | None:
        """Draw a point, in a few random styles if the first fails."""
        has_styles = self._sampler.roles.sensitive and spread != 0
        for _ in range(_STYLES_PER_DRAW if has_styles else 1):
            try:
                return self._sampler.draw(sizes, field, self._sampler.random_style(spread))
            except Unmet as unmet:
                failed_assumptions = unmet.args
        self._obstacles.update(failed_assumptions)
        return None

    def widest(self, sizes: Mapping[str, int]) -> Point | None:
        """Draw from so many values that an inverse which can exist nearly always does."""
        if self._field.order is not None:
            return self.draw(sizes, self.large_field, spread=None)
        return self.draw(
            sizes, self._field, _WIDE_SPREAD if self._sampler.roles.uniform else _WIDE_SPREAD_WITH_ASSUMPTIONS
        )

    def in_own_field(self, sizes: Mapping[str, int], spread: int | None) -> Point | None:
        """Draw in the claim's field. Only the widest spread, `None`, may need an extension of it."""
        return self.widest(sizes) if spread is None else self.draw(sizes, self._field, spread)

    def witnesses(self, small_sizes: Sequence[Mapping[str, int]]) -> Iterator[Point | None]:
        """Yield points at which the claim may have a value, the simplest first."""
        smallest = small_sizes[0]
        for small_spread in (0, 2, 9):
            yield self.in_own_field(smallest, small_spread)
        invertible_at = self.proportions.above(smallest)
        if invertible_at is not None:
            for spread in (0, 2, 9, 9, None, None):
                yield self.in_own_field(invertible_at, spread)
        others = [*small_sizes[1:_WITNESS_SIZES], *fitting_sizes(self._formulas)]
        if not self._sampler.roles.uniform:
            yield from self.joint_guesses()
            # An assumption may need a rank below the full one, and so more room than the inverses do.
            roomy = (
                []
                if invertible_at is None
                else [self.proportions.above(self._all_equal(n)) for n in (2, 3, 4)]
            )
            others = [*filter(None, roomy), *others, smallest] * _WITNESS_ROUNDS
        for sizes in others:
            for spread in (0, 2, None):
                yield self.in_own_field(sizes, spread)

    def suspects(
        self, small_sizes: Sequence[Mapping[str, int]], witness: Point | None
    ) -> Iterator[Point | None]:
        """Yield points at which a false claim is likely to fail, the likeliest first."""
        defined_at = []
        if witness is not None:
            yield witness  # Where the assumptions are hard to meet, it may be the only point ever found.
            defined_at.append(witness.sizes)
            yield self.widest(witness.sizes)
        # Equal dimensions, then rising and falling ones, so that each input is square, tall and wide.
        for pattern in ((2, 2, 2), (3, 4, 5), (5, 4, 3)):
            start = dict(zip(self._names, itertools.cycle(pattern)))
            sizes = self.proportions.above(start) or start
            defined_at.append(sizes)
            yield self.widest(sizes)
        yield from map(self.widest, residue_sizes(self._formulas, self._field.characteristic))
        if self._sampler.roles.uniform:
            return
        # One random point does not stand for all here, so try many special ones.
        not_all_ones = small_sizes[1:] or small_sizes
        for _ in range(_SUSPECT_ROUNDS):
            mixed = self._source.choices(not_all_ones, k=2)
            for small in (self._all_equal(2), self._all_equal(3), *mixed, self._all_equal(4)):
                yield self.draw(small, self._field, self._source.choice((1, 2, 3)))
            yield self.widest(self._source.choice(defined_at))

    def joint_guesses(self) -> Iterator[Point]:
        """Yield the points that come of guessing together the inputs that no method solves for."""
        sampler = self._sampler
        unsolved = sampler.joint_guesses.unsolved(sampler.roles.planner.plan(self._source))
        if not unsolved:
            return
        sizes = [2, 3]
        commuting = sampler.joint_guesses.commuting(unsolved, self._field.characteristic)
        if commuting is not None:
            # The two largest sizes that the polynomials of the assumptions call for.
            wanted = [n for n in commuting.sizes(self._source) if 2 < n <= _LARGEST_JOINT_SIZE]
            sizes = [2, *(wanted[-2:] or [3])]
        for size in sizes * _JOINT_ROUNDS:
            with contextlib.suppress(Unmet):
                yield sampler.draw(self._all_equal(size), self._field, DrawStyle(spread=2, joint=True))

    def _all_equal(self, size: int) -> dict[str, int]:
        return dict.fromkeys(self._names, size)
