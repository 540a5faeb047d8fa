"""What a session keeps up to date, and the case of it that is some inverses of block matrices."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol, Self, TypeAlias

from formulab.engines.core.factors import Change, Factor, together
from formulab.engines.core.inputs import Edit, Input, Placement
from formulab.engines.core.inverse import InverseState
from formulab.errors import NotExecutableError, UsageError
from formulab.fields import Field, Matrix

Inputs: TypeAlias = Mapping[str, Input]
Changes: TypeAlias = Sequence[tuple[str, Change]]
_BAND = 32


class OutputState(ABC):
    """Some outputs at one moment. No method changes it, so a failed or interrupted step loses nothing."""

    __slots__ = ()

    @abstractmethod
    def shape(self, output: int) -> tuple[int, int]:
        """Return the shape of an output."""

    @abstractmethod
    def updated(self, inputs: Inputs, changes: Changes, steps: int, fold: bool) -> OutputState:
        """Follow changes that the inputs have had, or raise `NotExecutableError`."""

    @abstractmethod
    def read(self, inputs: Inputs, output: int, rows: Factor, columns: Factor) -> tuple[Matrix, OutputState]:
        """Return some rows and columns of an output, and the state after looking."""

    @property
    def pending(self) -> int:
        """The rank of the changes that are not yet folded."""
        return 0

    @property
    def backlog(self) -> int:
        """The most that is pending in any one thing that is kept."""
        return self.pending

    def with_due_folds(self) -> OutputState:
        """Fold whatever has reached its threshold."""
        return self

    def after_rollback(self, inputs: Inputs, undone: OutputState, steps: int) -> OutputState:
        """Do for good the work that some undone steps did, and that the next attempt would repeat."""
        return self

    def consequences(self, inputs: Inputs, written: Iterable[str]) -> Iterable[Edit]:
        """Return the edits of computed inputs that follow when these inputs have been written."""
        return ()

    def advanced(self) -> OutputState:
        """Get ready for a query that is a step of the schedule."""
        return self

    def folded(self, middle: bool) -> OutputState:
        """Fold what is pending."""
        if middle:
            raise UsageError("only the two_layer engine has a middle layer")
        return self

    def trace(self, inputs: Inputs, output: int, field: Field) -> Matrix:
        """Return the trace of a square output as a 1×1 matrix, reading near its diagonal only."""
        total, size = field.zeros(1, 1), self.shape(output)[0]
        for start in range(0, size, _BAND):
            band = Factor(range(start, min(start + _BAND, size)))
            total += self.read(inputs, output, band, band)[0].trace() * field.identity(1)
        return total


class Follower(Protocol):
    """Something else that is kept up to date from the changes of the last inverse."""

    def followed(self, change: Change, before: InverseState) -> Self | None:
        """Return the state after a change that the inverse has accepted, or `None` to stop following."""

    def with_due_folds(self) -> Self:
        """Fold whatever has reached its threshold."""

    @property
    def pending(self) -> int:
        """The rank of the changes that are not yet folded."""


class Wiring:
    """Where the inputs sit in some kept inverses, and where the outputs sit in the last one."""

    def __init__(
        self,
        field: Field,
        placements: Sequence[Mapping[str, Sequence[Placement]]],
        answers: Sequence[tuple[range, range]],
    ) -> None:
        self.field, self.placements, self.answers = field, placements, answers

    def refusal(
        self, inputs: Inputs, which: int, before: InverseState, changes: Changes
    ) -> NotExecutableError:
        """Return the error for changes that would turn the inverse at this place singular."""
        return NotExecutableError("the update would make the matrix singular; nothing was changed")

    def consequences(self, inputs: Inputs, written: Iterable[str]) -> Iterable[Edit]:
        """See `OutputState.consequences`. It may refuse the inputs for a reason that no inverse sees."""
        return ()


class BlockInverses(OutputState):
    """Inverses over shared inputs. The last one holds the outputs, each of which may have a follower."""

    __slots__ = ("followers", "inverses", "wiring")

    def __init__(
        self, wiring: Wiring, inverses: Sequence[InverseState], followers: Mapping[int, Follower]
    ) -> None:
        self.wiring, self.inverses, self.followers = wiring, inverses, followers

    def shape(self, output: int) -> tuple[int, int]:
        rows, columns = self.wiring.answers[output]
        return len(rows), len(columns)

    @property
    def pending(self) -> int:
        return self.inverses[-1].pending

    def consequences(self, inputs: Inputs, written: Iterable[str]) -> Iterable[Edit]:
        return self.wiring.consequences(inputs, written)

    def updated(self, inputs: Inputs, changes: Changes, steps: int, fold: bool) -> OutputState:
        inverses, followers, wiring = [], self.followers, self.wiring
        for which, (before, places) in enumerate(zip(self.inverses, wiring.placements, strict=True)):
            before = after = before.advanced(steps)
            if placed := [place.of(c) for name, c in changes for place in places.get(name, ())]:
                change = together(placed, wiring.field)
                try:
                    after = before.updated(change)
                except NotExecutableError:
                    raise wiring.refusal(inputs, which, before, changes) from None
                if followers and which == len(self.inverses) - 1:
                    followers = {k: x for k, old in followers.items() if (x := old.followed(change, before))}
            inverses.append(after)
        # Nothing folds until all have accepted, or a refusal would throw the fold away.
        return type(self)(
            wiring, [each.with_due_folds() for each in inverses] if fold else inverses, followers
        )

    @property
    def backlog(self) -> int:
        return max([each.pending for each in self.inverses] + [x.pending for x in self.followers.values()])

    def with_due_folds(self) -> OutputState:
        followers = {k: each.with_due_folds() for k, each in self.followers.items()}
        return type(self)(self.wiring, [each.with_due_folds() for each in self.inverses], followers)

    def after_rollback(self, inputs: Inputs, undone: OutputState, steps: int) -> OutputState:
        if not steps:
            return self
        return type(self)(self.wiring, [each.prepared(steps) for each in self.inverses], self.followers)

    def advanced(self) -> OutputState:
        return type(self)(self.wiring, [each.advanced(1) for each in self.inverses], self.followers)

    def read(self, inputs: Inputs, output: int, rows: Factor, columns: Factor) -> tuple[Matrix, OutputState]:
        down, across = self.wiring.answers[output]
        return self.inverses[-1].read(rows.moved(down.start), columns.moved(across.start)), self

    def folded(self, middle: bool) -> OutputState:
        inverses = [each.folded_middle() if middle else each.folded() for each in self.inverses]
        return type(self)(self.wiring, inverses, self.followers)
