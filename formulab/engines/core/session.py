"""Inputs and what is kept of them, which change together or not at all.

All that matters is in one immutable `Snapshot`, and a step takes effect by one assignment. The only
thing written in place is an input's cells, and each write is first noted in the moment's journal.
Whatever the journal has beyond what the moment has accepted is undone before the next step, so an
exception at any line, a `KeyboardInterrupt` included, needs no cleaning up.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from formulab.engines.core import schedule
from formulab.engines.core.factors import Factor
from formulab.engines.core.inputs import Edit, Input
from formulab.engines.core.schedule import Step
from formulab.engines.core.state import Inputs, OutputState
from formulab.errors import NotExecutableError, UsageError
from formulab.fields import Field, Matrix, primitives


class Snapshot(NamedTuple):
    """The state of a session. The counters are zero outside a batch or a supposition."""

    state: OutputState
    inputs: Inputs
    setting: Any  # Whatever else the owner wants undone with the rest.
    journal: list[tuple[Input, Edit]]
    done: int = 0  # Steps of the schedule that `state` has seen.
    temporary: Any = None  # Woodbury's replaceable change; any other update ends it.
    in_batch: bool = False
    supposing: bool = False
    accepted: int = 0  # Edits in the journal that stand.
    applied: int = 0  # Those of them that `state` has seen.
    waiting: int = 0  # Steps that it has not seen.
    patience: int = 0  # A batch folds nothing until it has accepted more edits than this.

    @property
    def may_fold(self) -> bool:
        """Whether a fold would last, or else a batch has made enough updates to pay for losing it."""
        return not self.supposing and (not self.in_batch or len(self.journal) > self.patience)

    def after(self, state: OutputState, steps: int, temporary: Any) -> Snapshot:
        """Return the state in which what is kept has seen the whole journal."""
        if not (self.in_batch or self.supposing):
            return Snapshot(state, self.inputs, self.setting, [], self.done + steps, temporary)
        count, flags = len(self.journal), (self.in_batch, self.supposing)
        return Snapshot(
            state,
            self.inputs,
            self.setting,
            self.journal,
            self.done + steps,
            temporary,
            *flags,
            count,
            count,
            0,
            self.patience,
        )


class Session:
    """Some outputs over shared inputs."""

    def __init__(
        self,
        field: Field,
        inputs: Inputs,
        state: OutputState,
        steps: Sequence[Step] | None,
        setting: Any = None,
    ) -> None:
        self.field, self.steps = field, steps
        self.now = Snapshot(state, inputs, setting, [])

    def settled(self) -> Snapshot:
        """Undo the writes of any step that did not finish, and return the state."""
        now = self.now
        while len(now.journal) > now.accepted:
            target, edit = now.journal[-1]
            target.cells.write(edit.cells, edit.old)
            now.journal.pop()
        return now

    def _write(self, now: Snapshot, edit: Edit) -> None:
        now.journal.append((target := now.inputs[edit.name], edit))
        target.cells.write(edit.cells, edit.new)

    def shape(self, output: int) -> tuple[int, int]:
        """Return the shape of an output."""
        return self.now.state.shape(output)

    def _checked_edits(self, now: Snapshot) -> dict[str, list[Edit]]:
        """Return by input the edits that what is kept has not seen, unless they break a promise."""
        by_input: dict[str, list[Edit]] = {}
        for _, edit in now.journal[now.applied :]:
            by_input.setdefault(edit.name, []).append(edit)
        for name, edits in by_input.items():
            now.inputs[name].check_promises(edits)
        return by_input

    def _applied(self, now: Snapshot, steps: int, temporary: Any) -> Snapshot:
        inputs, by_input = now.inputs, self._checked_edits(now)
        for edit in now.state.consequences(inputs, list(by_input)):
            by_input.setdefault(edit.name, []).append(edit)
            self._write(now, edit)
        changes = [(name, c) for name, edits in by_input.items() for c in inputs[name].changes(edits)]
        state = now.state.updated(inputs, changes, steps, temporary is None and now.may_fold)
        return now.after(state, steps, temporary)

    def update(
        self, step: Step, edits: Sequence[Edit], temporary: Any = None, now: Snapshot | None = None
    ) -> None:
        """Make edits that were prepared after `settled`. A temporary one folds nothing."""
        now = now or self.now
        if self.steps is not None:
            schedule.require(self.steps, now.done + now.waiting, step)
        for edit in edits:
            self._write(now, edit)
        if now.in_batch:
            self.now = now._replace(accepted=len(now.journal), waiting=now.waiting + 1, temporary=temporary)
            return
        try:
            self.now = self._applied(now, 1, temporary)
        except NotExecutableError:
            self._learn(self.now._replace(waiting=1))
            raise

    def _learn(self, undone: Snapshot) -> None:
        """Keep what some undone steps did that had nothing to do with their values."""
        if not (now := self.settled()).waiting:
            steps = 0 if self.steps is None else undone.done + undone.waiting - now.done
            self.now = now._replace(state=now.state.after_rollback(now.inputs, undone.state, steps))

    def set_entry(self, target: Input, i: Any, j: Any, value: Any) -> None:
        """Set one entry of an input."""
        self.settled()
        i, j = target.checked(0, i), target.checked(1, j)
        edits = target.set_entry(i, j, primitives.element(self.field, value, target.floats))
        self.update(("set_entry", target.name, i, j), edits)

    def set_line(self, target: Input, axis: int, index: Any, values: Any) -> None:
        """Set a row (axis 0) or a column (axis 1) of an input."""
        values = list(values) if isinstance(values, Iterator) else values
        self.settled()
        index = target.checked(axis, index)
        step = ("set_column" if axis else "set_row", target.name, index)
        self.update(step, target.set_line(axis, index, values))

    def add_product(self, target: Input, left: Any, right: Any) -> None:
        """Add a product to an input."""
        self.settled()
        self.update(("add_product", target.name), target.add_product(left, right))

    @contextmanager
    def batch(self) -> Iterator[None]:
        """Apply the updates in a block as one, or none of them."""
        before = self.settled()
        try:
            self.now = before._replace(in_batch=True, patience=len(before.journal) + before.state.backlog)
            yield
            now = self.settled() if before.in_batch else self.current()
            now = now._replace(in_batch=before.in_batch, patience=before.patience)
            if now.may_fold and now.temporary is None:
                now = now._replace(state=now.state.with_due_folds())
            self.now = now if before.in_batch else now.after(now.state, 0, now.temporary)
        except BaseException as error:
            undone, self.now = self.now, before
            if isinstance(error, Exception):
                self._learn(undone)
            raise

    @contextmanager
    def suppose(self) -> Iterator[None]:
        """Undo the updates in a block at its end, and fold none of them."""
        before = self.settled()
        try:
            self.now = before._replace(supposing=True)
            yield
        finally:
            undone, self.now = self.now, before
        self._learn(undone)

    def current(self) -> Snapshot:
        """Return the state with the updates of an open batch applied so far."""
        now = self.settled()
        if now.waiting:
            self.now = now = self._applied(now, now.waiting, now.temporary)
        return now

    def query(self, step: Step, output: int, rows: Factor, columns: Factor) -> Matrix:
        """Read part of an output."""
        now = self.current()
        if self.steps is not None:
            schedule.require(self.steps, now.done, step)
            now = now._replace(state=now.state.advanced(), done=now.done + 1)
        found, state = now.state.read(now.inputs, output, rows, columns)
        self.now = now if state is now.state else now._replace(state=state)
        return found

    def fold(self, middle: bool) -> None:
        """Fold what is pending now."""
        now = self.current()
        self.now = now._replace(state=now.state.folded(middle), temporary=None)

    def __getstate__(self) -> dict[str, Any]:
        if (now := self.settled()).in_batch or now.supposing:
            raise UsageError("cannot copy or pickle in the middle of a batch or a supposition")
        return vars(self)
