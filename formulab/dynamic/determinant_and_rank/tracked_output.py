"""What is known of one output's rank and determinant, between two calls that ask for them.

A user who asks for `det()` once should not pay for it at every later update. So an update does not touch
the tracker: it only adds a note to a list. The next call shows the tracker all that it has missed. If the
list grows so long that a new elimination would be as cheap, the output is tracked no longer.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from formulab.dynamic.determinant_and_rank.determinant_lemma import determinant_ratio
from formulab.dynamic.determinant_and_rank.trackers import SMALL_RANK, RankAndDeterminant, Tracker
from formulab.engines.core.factors import Change
from formulab.engines.core.inverse import InverseState
from formulab.fields import Matrix

_Note = TypeVar("_Note")
"""What a plan notes of an update. For the paper's construction, that is the change of N."""
# Catching up on changes whose rank is the size divided by this costs about as much as a new elimination.
_SIZE_PER_MISSED_RANK = 4


@dataclass(frozen=True)
class TrackedOutput(Generic[_Note]):
    """A tracker, and the updates that it has not seen.

    Attributes:
        tracker: `None` if the output stays invertible, and its determinant is just 1 / `divisor`.
        size: The longer side of what a new start would eliminate. Without a tracker, the output's rank.
        divisor: The tracker's determinant divided by the output's, as a 1×1 matrix. It is the product of
            the det K of the plan's own inverses (see `determinant_lemma.py`), and is always up to date.
        missed: A note of each update that the tracker has not seen.
        missed_rank: The total rank of those updates.
    """

    tracker: Tracker | None
    size: int
    divisor: Matrix
    missed: tuple[_Note, ...] = ()
    missed_rank: int = 0

    @property
    def pending(self) -> int:
        """The rank of the changes that the tracker has seen, but not folded into its explicit matrix."""
        return self.tracker.pending if self.tracker else 0

    def answer(self) -> RankAndDeterminant:
        """Return the rank and the determinant. The tracker must have missed nothing."""
        if self.tracker is None:
            return RankAndDeterminant(self.size, self.divisor.inv())
        rank, determinant = self.tracker.answer()
        return RankAndDeterminant(rank, determinant @ self.divisor.inv())

    def with_note(self, note: _Note, rank: int) -> TrackedOutput[_Note] | None:
        """Note an update of some rank for later, or return `None` if too many have been missed."""
        if self.tracker is None:
            return self
        missed_rank = self.missed_rank + rank
        if self.missed and missed_rank > self.size // _SIZE_PER_MISSED_RANK + SMALL_RANK:
            return None
        return TrackedOutput(self.tracker, self.size, self.divisor, (*self.missed, note), missed_rank)

    def divided_by(self, ratio: Matrix) -> TrackedOutput[_Note]:
        """Divide the output's determinant by `ratio`, which is to multiply `divisor` by it.

        `ratio` is the det K of an update of one of the plan's own inverses.
        """
        return TrackedOutput(self.tracker, self.size, self.divisor @ ratio, self.missed, self.missed_rank)

    def followed(
        self: TrackedOutput[Change], change: Change, before: InverseState
    ) -> TrackedOutput[Change] | None:
        """Note a change of N. `BlockInverses` calls this once the inverse of N has accepted the change."""
        noted = self.with_note(change, change.rank)
        return None if noted is None else noted.divided_by(determinant_ratio(before, change))

    def with_current_tracker(self, tracker: Tracker | None) -> TrackedOutput[_Note] | None:
        """Go on with a tracker that has caught up, or return `None` if the old one gave up instead."""
        return None if tracker is None else TrackedOutput(tracker, self.size, self.divisor)

    def with_due_folds(self) -> TrackedOutput[_Note]:
        """Let the tracker fold its pending changes, if they have reached its threshold."""
        return replace(self, tracker=self.tracker.with_due_folds()) if self.tracker else self
