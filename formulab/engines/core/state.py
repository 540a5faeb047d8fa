"""`OutputState`, which a session keeps up to date, and `BlockInverses`, the kind that engines run.

A session knows only the interface: it reports the changes of its inputs, and reads its outputs.
`BlockInverses` implements it as Theorem 4.1 does, with each output a block of a maintained inverse.
`formulab.dynamic` has the other implementations. `formulab.engines.core` defines the words.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol, Self, TypeAlias

from formulab.engines.core.edits import Edit
from formulab.engines.core.factors import Change, Factor, sum_of_changes
from formulab.engines.core.inputs import Input, Placement
from formulab.engines.core.inverse import InverseState
from formulab.errors import NotExecutableError, UsageError
from formulab.fields import Field, Matrix

Inputs: TypeAlias = Mapping[str, Input]
"""The mutable inputs, by name."""
Changes: TypeAlias = Sequence[tuple[str, Change]]
"""Changes, each with the name of its input."""

# A trace is read in diagonal blocks of this size. Smaller ones take more calls, and larger ones compute more
# entries off the diagonal.
_TRACE_BLOCK = 32


class OutputState(ABC):
    """Some outputs at one moment. No method changes it, so a failed or interrupted step loses nothing."""

    __slots__ = ()

    @abstractmethod
    def shape(self, output: int) -> tuple[int, int]:
        """Return the shape of the output with this number."""

    @abstractmethod
    def updated(self, inputs: Inputs, changes: Changes, steps: int, fold: bool) -> OutputState:
        """Return the state after an update, or raise `NotExecutableError`.

        Args:
            inputs: The inputs, which already have their new values.
            changes: How they differ from the values that this state was for.
            steps: How many steps of a schedule the update takes. A batch takes several.
            fold: Whether to make the folds that become due.
        """

    @abstractmethod
    def read(self, inputs: Inputs, output: int, rows: Factor, columns: Factor) -> tuple[Matrix, OutputState]:
        """Return `rows.T @ value @ columns` for an output, and the state with whatever the read cached."""

    @property
    def pending(self) -> int:
        """The rank of the changes that are not yet folded. The public `pending` reports this."""
        return 0

    @property
    def backlog(self) -> int:
        """The largest pending rank of any one matrix that the state holds."""
        return self.pending

    def with_due_folds(self) -> OutputState:
        """Return the state after folding whatever has reached its threshold."""
        return self

    def after_rollback(self, inputs: Inputs, undone: OutputState, steps: int) -> OutputState:
        """Repeat, on the state that a rollback returned to, the set-up and folds that the undone steps made.

        Otherwise every retry would pay for them again. No value changes.

        Args:
            inputs: The inputs, back at the values that this state is for.
            undone: The state that was rolled back.
            steps: How many steps of a schedule were rolled back; 0 if there is no schedule.
        """
        return self

    def dependent_edits(self, inputs: Inputs, written: Iterable[str]) -> Iterable[Edit]:
        """Return the edits of the inputs that are computed from the named ones, which have been written."""
        return ()

    def advanced(self) -> OutputState:
        """Get ready for a query that is the next step of the schedule, and count that step as taken."""
        return self

    def folded(self, middle: bool) -> OutputState:
        """Return the state after folding everything, or with `middle` after a middle reset of `two_layer`."""
        if middle:
            raise UsageError("only the two_layer engine has a middle layer")
        return self

    def trace(self, inputs: Inputs, output: int, field: Field) -> Matrix:
        """Return the trace of a square output as a 1×1 matrix, reading near its diagonal only."""
        size, _ = self.shape(output)
        total = field.zeros(1, 1)
        for start in range(0, size, _TRACE_BLOCK):
            lines = Factor(range(start, min(start + _TRACE_BLOCK, size)))
            block, _ = self.read(inputs, output, lines, lines)
            total += block.trace() * field.identity(1)
        return total


class Follower(Protocol):
    """A quantity, such as a determinant, that is updated along with the inverse that holds the outputs."""

    def followed(self, change: Change, before: InverseState) -> Self | None:
        """Return the follower after a change that the inverse has accepted, or `None` to stop following."""

    def with_due_folds(self) -> Self:
        """Return the follower after folding whatever has reached its threshold."""

    @property
    def pending(self) -> int:
        """The rank of the changes that are not yet folded."""


class Wiring:
    """How the inputs and the outputs are connected to some maintained inverses. It never changes.

    Attributes:
        field: The field of all entries.
        placements: For each inverse, where each input stands in the matrix that it inverts.
        answers: For each output, the rows and the columns that hold it. All are in the last of the inverses.
    """

    def __init__(
        self,
        field: Field,
        placements: Sequence[Mapping[str, Sequence[Placement]]],
        answers: Sequence[tuple[range, range]],
    ) -> None:
        self.field = field
        self.placements = placements
        self.answers = answers

    def refusal(
        self, inputs: Inputs, which: int, before: InverseState, changes: Changes
    ) -> NotExecutableError:
        """Return the error for changes after which inverse number `which` would not exist."""
        return NotExecutableError("the update would make the matrix singular; nothing was changed")

    def dependent_edits(self, inputs: Inputs, written: Iterable[str]) -> Iterable[Edit]:
        """See `OutputState.dependent_edits`. A subclass may also refuse the new inputs here, by raising."""
        return ()


class BlockInverses(OutputState):
    """Maintained inverses of block matrices over shared inputs.

    Attributes:
        wiring: Where the inputs and the outputs stand.
        inverses: The last one holds the outputs. Any others are guards: they only refuse an update after
            which an inverse inside the formula would not exist, which the last one may not notice.
        followers: The `Follower` of each output that has one, by the output's number.
    """

    __slots__ = ("followers", "inverses", "wiring")

    def __init__(
        self, wiring: Wiring, inverses: Sequence[InverseState], followers: Mapping[int, Follower]
    ) -> None:
        self.wiring = wiring
        self.inverses = inverses
        self.followers = followers

    def _with_inverses(self, inverses: Sequence[InverseState]) -> Self:
        return type(self)(self.wiring, inverses, self.followers)

    def shape(self, output: int) -> tuple[int, int]:
        """Return the shape of the output's block."""
        rows, columns = self.wiring.answers[output]
        return len(rows), len(columns)

    @property
    def pending(self) -> int:
        """The pending rank of the inverse that holds the outputs."""
        return self.inverses[-1].pending

    @property
    def backlog(self) -> int:
        """The largest pending rank of any inverse or follower."""
        ranks = [inverse.pending for inverse in self.inverses]
        ranks += [follower.pending for follower in self.followers.values()]
        return max(ranks)

    def dependent_edits(self, inputs: Inputs, written: Iterable[str]) -> Iterable[Edit]:
        """Ask the wiring for the edits of computed inputs."""
        return self.wiring.dependent_edits(inputs, written)

    def updated(self, inputs: Inputs, changes: Changes, steps: int, fold: bool) -> OutputState:
        """Give each inverse one change: the sum of the inputs' changes, at all of their placements."""
        wiring, followers = self.wiring, self.followers
        inverses = []
        for which, inverse in enumerate(self.inverses):
            before = inverse.advanced(steps)
            placements = wiring.placements[which]
            placed = []
            for name, change in changes:
                for placement in placements.get(name, ()):
                    placed.append(placement.of(change))
            if not placed:
                inverses.append(before)
                continue
            total = sum_of_changes(placed, wiring.field)
            try:
                inverses.append(before.updated(total))
            except NotExecutableError:
                raise wiring.refusal(inputs, which, before, changes) from None
            if followers and which == len(self.inverses) - 1:
                followers = self._followers_after(total, before)
        if fold:  # Only now that all have accepted, since a refusal would throw a fold away.
            inverses = [inverse.with_due_folds() for inverse in inverses]
        return type(self)(wiring, inverses, followers)

    def _followers_after(self, change: Change, before: InverseState) -> dict[int, Follower]:
        """Tell the followers of a change of the last inverse, and return those that go on."""
        remaining = {}
        for output, follower in self.followers.items():
            followed = follower.followed(change, before)
            if followed is not None:
                remaining[output] = followed
        return remaining

    def read(self, inputs: Inputs, output: int, rows: Factor, columns: Factor) -> tuple[Matrix, OutputState]:
        """Read the output's block of the last inverse."""
        block_rows, block_columns = self.wiring.answers[output]
        found = self.inverses[-1].read(rows.shifted(block_rows.start), columns.shifted(block_columns.start))
        return found, self

    def with_due_folds(self) -> OutputState:
        """Make the due folds of every inverse and follower."""
        followers = {output: follower.with_due_folds() for output, follower in self.followers.items()}
        inverses = [inverse.with_due_folds() for inverse in self.inverses]
        return type(self)(self.wiring, inverses, followers)

    def after_rollback(self, inputs: Inputs, undone: OutputState, steps: int) -> OutputState:
        """Prepare every inverse for the scheduled steps that will be tried again."""
        if not steps:
            return self
        return self._with_inverses([inverse.prepared(steps) for inverse in self.inverses])

    def advanced(self) -> OutputState:
        """Move every inverse on by one step of the schedule."""
        return self._with_inverses([inverse.advanced(1) for inverse in self.inverses])

    def folded(self, middle: bool) -> OutputState:
        """Fold every inverse, or with `middle` make its middle reset."""
        if middle:
            return self._with_inverses([inverse.folded_middle() for inverse in self.inverses])
        return self._with_inverses([inverse.folded() for inverse in self.inverses])
