"""The two *trackers*, which follow the rank and determinant of a value through low-rank changes.

`InverseTracker` is the cheaper, but needs the value to be invertible most of the time.
`EliminationTracker` takes any value. Each gives up, by returning `None` from `updated`, once the other
would suit better. The caller then starts a tracker anew from the current value.

Determinants are held as 1×1 matrices, so that they multiply alike in every field.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, TypeAlias

from formulab.dynamic.determinant_and_rank.determinant_lemma import capacitance, determinant
from formulab.dynamic.determinant_and_rank.elimination import UpdatedElimination
from formulab.engines import choice
from formulab.engines.base import Engine, start
from formulab.engines.core.factors import Change, sum_of_changes
from formulab.engines.core.inverse import InversePart, InverseState
from formulab.fields import Matrix, primitives
from formulab.fields.storage.base import Entry

SMALL_RANK = 8
"""Changes of up to this rank cost so little that no tracker is given up on their account."""


class HasRankAndDeterminant(Protocol):
    """The answer to `rank()` and `det()`: a tracker's result, or just the value as a `Matrix`."""

    def rank(self) -> int: ...

    def det(self) -> Entry: ...


class RankAndDeterminant(NamedTuple):
    """A tracker's result. The determinant has a meaning only for a square value."""

    pivot_count: int
    determinant: Matrix

    def rank(self) -> int:
        return self.pivot_count

    def det(self) -> Entry:
        return primitives.item(self.determinant)


@dataclass(frozen=True)
class InverseTracker:
    """Keeps the inverse of a matrix G that has the same nullity as the value.

    Under `propagate`, G is the value itself. In the paper's construction it is H of `for_construction.py`.

    A change multiplies det G by det K (see `determinant_lemma.py`). If K is singular, the changed G has no
    inverse, but it has the same nullity as K. So the change is held back, and tried again together with
    the next ones.

    Attributes:
        inverse: G⁻¹, or the part of it that changes reach, as it was when G was last invertible.
        size: The number of rows of the value.
        determinant: The value's determinant at that time, times the `divisor` of the `TrackedOutput`.
        held_back: The sum of the changes since then, if there are any.
        nullity: The nullity of G after those.
    """

    inverse: InverseState
    size: int
    determinant: Matrix
    held_back: Change | None = None
    nullity: int = 0

    @staticmethod
    def start(inverse: Matrix, size: int, determinant: Matrix, like: Engine | None = None) -> InverseTracker:
        """Hand the inverse to an engine, of the same kind as `like` if that is possible."""
        rows, columns = map(range, inverse.shape)
        part = InversePart(inverse.field, rows, columns, inverse.inv, lambda: inverse)
        engine = choice.for_helper_inverse(like, inverse.field, inverse.shape)
        return InverseTracker(start(engine, part), size, determinant)

    @property
    def pending(self) -> int:
        """The rank of the changes that are not yet folded into the explicit inverse."""
        return self.inverse.pending

    def answer(self) -> RankAndDeterminant:
        """Return the rank and the determinant."""
        if self.nullity:
            return RankAndDeterminant(self.size - self.nullity, self.determinant.field.zeros(1, 1))
        return RankAndDeterminant(self.size, self.determinant)

    def updated(self, change: Change) -> InverseTracker | None:
        """Follow a change of G, or return `None` if G has been singular for too long."""
        if self.held_back:
            change = sum_of_changes([self.held_back, change], self.determinant.field)
        K = capacitance(self.inverse, change)
        ratio = determinant(K)
        if not ratio.is_zero():
            return InverseTracker(self.inverse.updated(change), self.size, self.determinant @ ratio)
        if self.held_back and change.rank > SMALL_RANK:
            return None
        return replace(self, held_back=change, nullity=change.rank - K.rank())

    def with_due_folds(self) -> InverseTracker:
        """Fold the pending changes, if they have reached the engine's threshold."""
        return replace(self, inverse=self.inverse.with_due_folds())


@dataclass(frozen=True)
class EliminationTracker:
    """Keeps an elimination, for a value that is rectangular or has lately been singular.

    Attributes:
        elimination: The elimination.
        changes_while_invertible: The total rank of the changes since the value was last singular.
    """

    elimination: UpdatedElimination
    changes_while_invertible: int = 0

    @property
    def pending(self) -> int:
        """The rank of the corrections that are not yet folded into the explicit matrix."""
        return self.elimination.remainder.pending

    def answer(self) -> RankAndDeterminant:
        """Return the rank, and the determinant of a square value."""
        return RankAndDeterminant(self.elimination.rank(), self.elimination.det())

    def updated(self, change: Change) -> EliminationTracker | None:
        """Follow a change, or return `None` once the value has stayed invertible for long."""
        after = self.elimination.updated(change)
        count = self.changes_while_invertible + change.rank if after.is_invertible() else 0
        if count > after.rank() + SMALL_RANK:
            return None
        return EliminationTracker(after, count)

    def with_due_folds(self) -> EliminationTracker:
        """Fold the pending corrections, if there are enough."""
        return replace(self, elimination=self.elimination.with_due_folds())


Tracker: TypeAlias = InverseTracker | EliminationTracker
