"""The determinant and rank of an output, at the least cost that its formula and its value allow.

Updates only note what a tracker will need. The work is done when `det` or `rank` is next called, and
a tracker that has fallen so far behind that starting anew is as cheap is dropped.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from formulab.dynamic.determinant_and_rank.elimination import RankTracker
from formulab.engines import choice
from formulab.engines.base import Engine, start
from formulab.engines.core.factors import Change, together
from formulab.engines.core.inverse import InversePart, InverseState, plus_identity
from formulab.fields import Matrix, primitives
from formulab.formulas import nodes
from formulab.formulas.nodes import Formula

_Missed = TypeVar("_Missed")
# The rank up to which changes that leave a value singular are held back. Each query reads them all.
_HELD_BACK = 8
_MOST_FACTORS = 64  # Shared factors could be exponentially many.


class Reading(NamedTuple):
    """An output's rank, and its determinant as a 1×1 matrix. It answers as the matrix would."""

    pivots: int
    determinant: Matrix

    def rank(self) -> int:
        """Return the rank."""
        return self.pivots

    def det(self) -> Any:
        """Return the determinant."""
        return primitives.item(self.determinant)


def _determinant(square: Matrix) -> Matrix:
    return square if square.shape[0] == 1 else primitives.single(square.field, square.det())


def growth(before: InverseState, change: Change) -> Matrix:
    """Return det K, by which a change multiplies the determinant of the matrix that is inverted."""
    return _determinant(plus_identity(before.read(change.right, change.left)))


def inverted_factors(output: Formula, moving: Callable[[Formula], bool]) -> list[nodes.Inverse] | None:
    """Return the inverses whose determinants multiply to a constant times the output's, if there are any.

    They are the factors that can change, if the output is a product of square matrices.
    """
    found, waiting = list[nodes.Inverse](), [output]
    while waiting and len(waiting) + len(found) < _MOST_FACTORS:
        node = waiting.pop()
        if node.shape[0] != node.shape[1]:
            return None
        if not moving(node):
            continue
        if isinstance(node, nodes.Inverse):
            found.append(node)
        elif isinstance(node, nodes.Product | nodes.Transpose | nodes.Scaled):
            waiting += node.operands
        elif isinstance(node, nodes.Power) and 0 < node.exponent < _MOST_FACTORS:
            waiting += node.operands * node.exponent
        else:
            return None
    return None if waiting else found


@dataclass(frozen=True)
class Invertible:
    """The inverse of a matrix that is singular when the output is, and lacks as much of full rank.

    Changes that make it singular are held back, since their K has all that there is to know.
    """

    inverse: InverseState
    size: int
    product: Matrix
    held_back: Change | None = None
    nullity: int = 0

    @staticmethod
    def start(inverse: Matrix, size: int, product: Matrix, like: Engine | None = None) -> Invertible:
        """Hand the inverse, or the part of it that changes reach, to an engine."""
        rows, columns = map(range, inverse.shape)
        part = InversePart(inverse.field, rows, columns, inverse.inv, lambda: inverse)
        return Invertible(start(choice.beside(like, inverse.field, inverse.shape), part), size, product)

    @property
    def pending(self) -> int:
        """The rank of the changes that are not yet folded."""
        return self.inverse.pending

    def reading(self) -> Reading:
        """Return the rank and the determinant."""
        return Reading(self.size - self.nullity, self.product * 0 if self.nullity else self.product)

    def updated(self, change: Change) -> Invertible | None:
        """Follow a change, or return `None` if the matrix has been singular for too long."""
        if self.held_back:
            change = together([self.held_back, change], self.product.field)
        small = plus_identity(self.inverse.read(change.right, change.left))
        if not (factor := _determinant(small)).is_zero():
            return Invertible(self.inverse.updated(change), self.size, self.product @ factor)
        if self.held_back and change.rank > _HELD_BACK:
            return None
        return replace(self, held_back=change, nullity=change.rank - small.rank())

    def with_due_folds(self) -> Invertible:
        """Fold what has reached its threshold."""
        return replace(self, inverse=self.inverse.with_due_folds())


@dataclass(frozen=True)
class AnyRank:
    """Elimination, for a value that is rectangular or has lately been singular.

    Attributes:
        regular: The rank of the changes since it last was.
    """

    elimination: RankTracker
    regular: int = 0

    @property
    def pending(self) -> int:
        """The rank of the changes that are not yet folded."""
        return self.elimination.kept.pending

    def reading(self) -> Reading:
        """Return the rank, and the determinant of a square value."""
        return Reading(self.elimination.rank(), self.elimination.det())

    def updated(self, change: Change) -> AnyRank | None:
        """Follow a change, or return `None` once the value has long been invertible."""
        after = self.elimination.updated(change)
        regular = 0 if any(map(len, after.free)) else self.regular + change.rank
        return None if regular > after.rank() + _HELD_BACK else AnyRank(after, regular)

    def with_due_folds(self) -> AnyRank:
        """Fold what has reached its threshold."""
        return replace(self, elimination=self.elimination.with_due_folds())


Tracker: TypeAlias = Invertible | AnyRank


@dataclass(frozen=True)
class Watch(Generic[_Missed]):
    """What is known of one output's determinant and rank.

    Attributes:
        tracker: `None` if the output stays invertible, and `scale` alone gives its determinant.
        size: The longer side of what a new start would eliminate, or without a tracker the output's.
        scale: The tracker's determinant over the output's: the product of the engine's own det K.
        missed: The changes that the tracker has not seen.
        behind: Their rank.
    """

    tracker: Tracker | None
    size: int
    scale: Matrix
    missed: tuple[_Missed, ...] = ()
    behind: int = 0

    @property
    def pending(self) -> int:
        """The rank of the changes that the tracker has seen and not folded."""
        return self.tracker.pending if self.tracker else 0

    def reading(self) -> Reading:
        """Return the rank and the determinant, if nothing has been missed."""
        if self.tracker is None:
            return Reading(self.size, self.scale.inv())
        rank, product = self.tracker.reading()
        return Reading(rank, product @ self.scale.inv())

    def noting(self, missed: _Missed, rank: int) -> Watch[_Missed] | None:
        """Note a change for later, or return `None` if there are too many."""
        if self.tracker is None:
            return self
        if self.missed and self.behind + rank > self.size // 4 + _HELD_BACK:
            return None
        return Watch(self.tracker, self.size, self.scale, (*self.missed, missed), self.behind + rank)

    def scaled(self, factor: Matrix) -> Watch[_Missed]:
        """Note an engine's det K."""
        return Watch(self.tracker, self.size, self.scale @ factor, self.missed, self.behind)

    def followed(self: Watch[Change], change: Change, before: InverseState) -> Watch[Change] | None:
        """Note a change of N, which the inverse of N has accepted."""
        noted = self.noting(change, change.rank)
        return noted and noted.scaled(growth(before, change))

    def caught_up(self, follow: Callable[[Tracker], Tracker | None]) -> Watch[_Missed] | None:
        """Let `follow` show the tracker what it has missed. Return `None` if it has to start anew."""
        if not (self.tracker and self.missed):
            return self
        return Watch(tracker, self.size, self.scale) if (tracker := follow(self.tracker)) else None

    def with_due_folds(self) -> Watch[_Missed]:
        """Fold what has reached its threshold."""
        return replace(self, tracker=self.tracker.with_due_folds()) if self.tracker else self
