"""`Session`: the inputs and the state that is computed from them, which change together or not at all.

Everything that matters is in one immutable `Snapshot`, and an update takes effect by one assignment, to
`Session.now`. To roll back is to assign an older snapshot.

The only things written in place are the cells of the inputs. Each write is first noted in a journal,
which the snapshots of a batch share, and a snapshot counts how many of the journal's edits it accepts.
Any edits beyond those are undone by `undo_failed_writes`, which is called before the cells are next used,
often for that effect alone. So an exception at any line, a `KeyboardInterrupt` included, needs no cleaning
up.

An update goes through three stages: its edits are written; they are accepted; and they are applied, which
means that the state is told of them. Outside a batch these happen at once. Inside one, applying waits for
the next query or the end of the batch. `formulab.engines.core` defines the other words.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias

from formulab.engines.core import schedule
from formulab.engines.core.edits import Edit
from formulab.engines.core.factors import Change, Factor
from formulab.engines.core.inputs import COLUMN, ROW, Input
from formulab.engines.core.schedule import ScheduledCall
from formulab.engines.core.state import Inputs, OutputState
from formulab.errors import NotExecutableError, UsageError
from formulab.fields import Entry, Field, Matrix, primitives
from formulab.fields.foreign import Scalar, Values

Originals: TypeAlias = Mapping[tuple[int, int], Entry]
"""What some entries held before a temporary change, which the next call of `Woodbury.update` replaces."""


class Snapshot(NamedTuple):
    """A session at one moment. Outside a batch or a supposition, the last four counts are zero.

    Attributes:
        state: What is computed from the inputs.
        inputs: The mutable inputs, by name.
        setting: Whatever else a subclass of `Session` wants rolled back, such as the plan of a formula.
        journal: The edits that may yet be undone, oldest first, each with the input that it writes.
        steps_applied: How many updates, and scheduled queries, `state` has seen.
        temporary: What the entries held before the latest `Woodbury.update`, whose change the next such call
            takes back. Any other update sets this to `None`, which makes that change permanent.
        in_batch: Whether a batch is open.
        supposing: Whether a supposition is open.
        edits_accepted: How many edits of the journal stand. Any further ones are to be undone.
        edits_applied: How many of those `state` has seen.
        steps_waiting: How many updates are accepted but not yet applied.
        fold_after: A batch folds nothing until its journal is longer than this.
    """

    state: OutputState
    inputs: Inputs
    setting: Any
    journal: list[tuple[Input, Edit]]
    steps_applied: int = 0
    temporary: Originals | None = None
    in_batch: bool = False
    supposing: bool = False
    edits_accepted: int = 0
    edits_applied: int = 0
    steps_waiting: int = 0
    fold_after: int = 0

    @property
    def may_fold(self) -> bool:
        """Whether a due fold should be made now.

        A rollback throws a fold away, and the next attempt would pay for it again. So a supposition never
        folds. A batch does only when it has made more edits than were pending at its start: then its own
        work outweighs the loss.
        """
        if self.supposing:
            return False
        return not self.in_batch or len(self.journal) > self.fold_after

    def after(self, state: OutputState, steps: int, temporary: Originals | None) -> Snapshot:
        """Return the snapshot with a state that has seen the whole journal, and this many more steps."""
        steps_applied = self.steps_applied + steps
        if not (self.in_batch or self.supposing):  # Nothing can be rolled back, so the journal is dropped.
            return Snapshot(state, self.inputs, self.setting, [], steps_applied, temporary)
        return Snapshot(
            state,
            self.inputs,
            self.setting,
            self.journal,
            steps_applied,
            temporary,
            self.in_batch,
            self.supposing,
            edits_accepted=len(self.journal),
            edits_applied=len(self.journal),
            fold_after=self.fold_after,
        )


class Session:
    """Some outputs that are maintained over shared inputs.

    Attributes:
        field: The field of all entries.
        steps: The schedule that calls must follow, or `None`.
        now: The latest snapshot. Read the inputs through `undo_failed_writes`, and the state
            through `up_to_date`.
    """

    def __init__(
        self,
        field: Field,
        inputs: Inputs,
        state: OutputState,
        steps: Sequence[ScheduledCall] | None,
        setting: Any = None,
    ) -> None:
        self.field = field
        self.steps = steps
        self.now = Snapshot(state, inputs, setting, [])

    def undo_failed_writes(self) -> Snapshot:
        """Undo the writes of any update that failed or was rolled back, and return the snapshot."""
        now = self.now
        while len(now.journal) > now.edits_accepted:
            target, edit = now.journal[-1]
            target.cells.write(edit.cells, edit.old)
            now.journal.pop()  # Only after the write, which an interrupt would otherwise lose.
        return now

    def up_to_date(self) -> Snapshot:
        """Return the snapshot, after applying the updates that an open batch has accepted so far."""
        now = self.undo_failed_writes()
        if now.steps_waiting:
            now = self._applied(now, now.steps_waiting, now.temporary)
            self.now = now
        return now

    def shape(self, output: int) -> tuple[int, int]:
        """Return the shape of an output."""
        return self.now.state.shape(output)

    def set_entry(self, target: Input, i: int, j: int, value: Scalar) -> None:
        """Set one entry of an input."""
        self.undo_failed_writes()
        i = target.checked(ROW, i)
        j = target.checked(COLUMN, j)
        edits = target.set_entry(i, j, primitives.element(self.field, value, target.floats))
        step = None if self.steps is None else ScheduledCall("set_entry", target.name, (i, j))
        self.update(step, edits)

    def set_line(self, target: Input, axis: int, index: int, values: Values) -> None:
        """Set a row (axis 0) or a column (axis 1) of an input."""
        if isinstance(values, Iterator):  # A generator may itself use this session, so it runs first.
            values = list(values)
        self.undo_failed_writes()
        index = target.checked(axis, index)
        step = ScheduledCall("set_row" if axis == ROW else "set_column", target.name, (index,))
        self.update(step, target.set_line(axis, index, values))

    def add_product(self, target: Input, left: Values, right: Values) -> None:
        """Add `left @ right` to an input."""
        self.undo_failed_writes()
        self.update(ScheduledCall("add_product", target.name), target.add_product(left, right))

    def update(
        self,
        step: ScheduledCall | None,
        edits: Sequence[Edit],
        temporary: Originals | None = None,
        now: Snapshot | None = None,
    ) -> None:
        """Make one update, or raise and change nothing.

        Args:
            step: The call that this is. Without a schedule it may be `None`.
            edits: The writes. They must have been prepared after a call of `undo_failed_writes`.
            temporary: What the entries held, if the next update may take this one back. Nothing is folded
                then.
            now: The snapshot to start from, if not the session's own.
        """
        if now is None:
            now = self.now
        if self.steps is not None:
            assert step is not None
            schedule.require(self.steps, now.steps_applied + now.steps_waiting, step)
        for edit in edits:
            self._write(now, edit)
        if now.in_batch:
            self.now = now._replace(
                edits_accepted=len(now.journal), steps_waiting=now.steps_waiting + 1, temporary=temporary
            )
            return
        try:
            self.now = self._applied(now, 1, temporary)
        except NotExecutableError:
            self._after_rollback(self.now._replace(steps_waiting=1))  # As if a batch of one step had failed.
            raise

    def _write(self, now: Snapshot, edit: Edit) -> None:
        """Note an edit in the journal, and then make it."""
        target = now.inputs[edit.name]
        now.journal.append((target, edit))
        target.cells.write(edit.cells, edit.new)

    def _checked_edits(self, now: Snapshot) -> dict[str, list[Edit]]:
        """Return the edits that are not yet applied, by input. Raise if an input is no longer as declared."""
        by_input: dict[str, list[Edit]] = {}
        for _, edit in now.journal[now.edits_applied :]:
            by_input.setdefault(edit.name, []).append(edit)
        for name, edits in by_input.items():
            now.inputs[name].check_promises(edits)
        return by_input

    def _applied(self, now: Snapshot, steps: int, temporary: Originals | None) -> Snapshot:
        """Return the snapshot whose state has seen all the edits, which make up this many steps."""
        inputs = now.inputs
        by_input = self._checked_edits(now)
        for edit in now.state.dependent_edits(inputs, list(by_input)):
            by_input.setdefault(edit.name, []).append(edit)
            self._write(now, edit)
        changes: list[tuple[str, Change]] = []
        for name, edits in by_input.items():
            for change in inputs[name].changes(edits):
                changes.append((name, change))
        fold = temporary is None and now.may_fold
        state = now.state.updated(inputs, changes, steps, fold)
        return now.after(state, steps, temporary)

    def _after_rollback(self, undone: Snapshot) -> None:
        """After a rollback from `undone`, let the state redo any work that a retry would otherwise repeat.

        See `OutputState.after_rollback`. No value changes.
        """
        now = self.undo_failed_writes()
        if now.steps_waiting:  # An enclosing batch has updates that the state has not seen.
            return
        undone_steps = 0
        if self.steps is not None:
            undone_steps = undone.steps_applied + undone.steps_waiting - now.steps_applied
        self.now = now._replace(state=now.state.after_rollback(now.inputs, undone.state, undone_steps))

    @contextmanager
    def batch(self) -> Iterator[None]:
        """Apply the updates in a block as one, or none of them."""
        before = self.undo_failed_writes()
        try:
            self.now = before._replace(in_batch=True, fold_after=len(before.journal) + before.state.backlog)
            yield
            self.now = self._after_batch(before)
        except BaseException as error:
            undone, self.now = self.now, before
            if isinstance(error, Exception):  # After a `KeyboardInterrupt`, skip this optional work.
                self._after_rollback(undone)
            raise

    def _after_batch(self, before: Snapshot) -> Snapshot:
        """Return the snapshot that ends the batch which began at `before`."""
        nested = before.in_batch  # Then the updates go on waiting, for the end of the outer batch.
        now = self.undo_failed_writes() if nested else self.up_to_date()
        now = now._replace(in_batch=nested, fold_after=before.fold_after)
        if now.may_fold and now.temporary is None:
            now = now._replace(state=now.state.with_due_folds())
        return now if nested else now.after(now.state, steps=0, temporary=now.temporary)

    @contextmanager
    def suppose(self) -> Iterator[None]:
        """Roll back the updates in a block at its end, and fold none of them."""
        before = self.undo_failed_writes()
        try:
            self.now = before._replace(supposing=True)
            yield
        finally:
            undone, self.now = self.now, before
        self._after_rollback(undone)

    def query(self, step: ScheduledCall | None, output: int, rows: Factor, columns: Factor) -> Matrix:
        """Return `rows.T @ value @ columns` for an output. Without a schedule, `step` may be `None`."""
        now = self.up_to_date()
        if self.steps is not None:
            schedule.require(self.steps, now.steps_applied, step)
            now = now._replace(state=now.state.advanced(), steps_applied=now.steps_applied + 1)
        found, state = now.state.read(now.inputs, output, rows, columns)
        self.now = now if state is now.state else now._replace(state=state)
        return found

    def fold(self, middle: bool) -> None:
        """Fold everything that is pending, or make a middle reset. A temporary change becomes permanent."""
        now = self.up_to_date()
        self.now = now._replace(state=now.state.folded(middle), temporary=None)

    def __getstate__(self) -> dict[str, Any]:
        now = self.undo_failed_writes()
        if now.in_batch or now.supposing:
            raise UsageError("cannot copy or pickle in the middle of a batch or a supposition")
        return vars(self)
