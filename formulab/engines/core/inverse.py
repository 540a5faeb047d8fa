"""What an engine starts from and what it keeps."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from formulab.engines.core.factors import Change, Factor
from formulab.errors import UsageError
from formulab.fields import Field, Matrix, primitives
from formulab.fields.storage.base import Index


class Reach(NamedTuple):
    """The rows of W that one scheduled step reads, and the columns. Either list is enough."""

    rows: Sequence[Index]
    columns: Sequence[Index]


@dataclass(frozen=True)
class InversePart:
    """The part W = inverse(N)[rows, columns] to keep. Each matrix is computed if it is asked for."""

    field: Field
    rows: Index
    columns: Index
    matrix: Callable[[], Matrix]
    inverse: Callable[[], Matrix]
    schedule: Sequence[Reach] = ()

    @property
    def size(self) -> int:
        """The longer side of W, from which thresholds are worked out."""
        return max(len(self.rows), len(self.columns), 1)


class InverseState(ABC):
    """W at one moment. No method changes it, so a failed or interrupted step loses nothing."""

    __slots__ = ()

    @abstractmethod
    def read(self, rows: Factor, columns: Factor) -> Matrix:
        """Return `rows.T @ W @ columns`."""

    @abstractmethod
    def updated(self, change: Change) -> InverseState:
        """Return W after a change of N, or raise `NotExecutableError` if N becomes singular."""

    @property
    def pending(self) -> int:
        """The rank of the changes that are not yet folded into the explicit inverse."""
        return 0

    def with_due_folds(self) -> InverseState:
        """Fold whatever has reached its threshold."""
        return self

    def folded(self) -> InverseState:
        """Fold everything that is pending."""
        return self

    def folded_middle(self) -> InverseState:
        """Fold the lowest of two layers."""
        raise UsageError("only the two_layer engine has a middle layer")

    def prepared(self, steps: int) -> InverseState:
        """Fold now whatever the next steps of the schedule would, since they may be undone."""
        return self

    def advanced(self, steps: int) -> InverseState:
        """Get ready for one operation that takes this many steps of the schedule."""
        return self


def read(matrix: Matrix, rows: Factor, columns: Factor) -> Matrix:
    """Return `rows.T @ matrix @ columns`."""
    return between(rows, primitives.take(matrix, rows.index, columns.index), columns)


def between(rows: Factor, block: Matrix, columns: Factor) -> Matrix:
    """Return the same, given the block of the matrix that the factors meet. The thinner goes first."""
    if rows.width <= columns.width:
        return columns.after(rows.before(block))
    return rows.before(columns.after(block))


def plus_identity(square: Matrix) -> Matrix:
    """Return I + `square`."""
    return square + primitives.unit(square.field, square.shape[0])
