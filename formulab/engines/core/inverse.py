"""The interface of an engine: `InversePart` is what it starts from, and `InverseState` what it keeps.

N is the matrix that changes, and W the block of its inverse that is maintained. These, and "fold",
"pending" and "schedule", are explained in `formulab.engines.core`.
"""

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
    """The rows and the columns of W that one step of a schedule reads.

    An engine that holds all those rows can take the step, and so can one that holds all those columns.
    """

    rows: Sequence[Index]
    columns: Sequence[Index]


@dataclass(frozen=True)
class InversePart:
    """The block W = N⁻¹[rows, columns] that an engine is to maintain.

    Attributes:
        field: The field of the entries.
        rows: The rows of N⁻¹ that W has. The `right` factor of a change counts its positions among these.
        columns: The columns of N⁻¹ that W has. The `left` factor counts its positions among these.
        matrix: Computes N, which few engines need.
        inverse: Computes W, or raises `NotExecutableError`.
        schedule: What each step will read, if that is known.
    """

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
    """W at one moment. No method changes it, so a failed or interrupted step loses nothing.

    Every engine defines `read` and `updated`. The defaults of the rest suit one that leaves nothing
    pending and has no schedule.
    """

    __slots__ = ()

    @abstractmethod
    def read(self, rows: Factor, columns: Factor) -> Matrix:
        """Return `rows.T @ W @ columns`."""

    @abstractmethod
    def updated(self, change: Change) -> InverseState:
        """Return W after a change of N, or raise `NotExecutableError` if N becomes singular.

        This does not fold. The caller asks for `with_due_folds` once it knows that the change will stay.
        """

    @property
    def pending(self) -> int:
        """The rank of the changes that are not yet folded into the explicit inverse."""
        return 0

    def with_due_folds(self) -> InverseState:
        """Return the state after folding whatever has reached its threshold."""
        return self

    def folded(self) -> InverseState:
        """Return the state after folding everything that is pending."""
        return self

    def folded_middle(self) -> InverseState:
        """Return the state after the middle reset of `two_layer`, which folds only its border."""
        raise UsageError("only the two_layer engine has a middle layer")

    def prepared(self, steps: int) -> InverseState:
        """Do the folds that the next steps of the schedule need, without counting those steps as taken.

        It is called after a rollback, so that a retry of the same steps does not pay for those folds again.
        """
        return self

    def advanced(self, steps: int) -> InverseState:
        """Get ready for the next steps of the schedule, and count them as taken.

        It is called before each read or update. A batch is one update that takes several steps.
        """
        return self


def read(matrix: Matrix, rows: Factor, columns: Factor) -> Matrix:
    """Return `rows.T @ matrix @ columns`."""
    return between(rows, primitives.take(matrix, rows.index, columns.index), columns)


def between(rows: Factor, block: Matrix, columns: Factor) -> Matrix:
    """Return `rows.T @ M @ columns`, where `block` is M[rows.index, columns.index]."""
    if rows.width <= columns.width:  # The thinner factor goes first, which keeps the middle result small.
        return columns.multiply_columns(rows.multiply_rows(block))
    return rows.multiply_rows(columns.multiply_columns(block))


def plus_identity(square: Matrix) -> Matrix:
    """Return I + `square`."""
    return square + primitives.unit(square.field, square.shape[0])
