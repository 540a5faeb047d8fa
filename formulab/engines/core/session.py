"""Inputs and kept inverses that change together or not at all.

All that matters is in one immutable `Moment`, and a step takes effect by one assignment. The only
thing written in place is an input's cells, and each write is first noted in the moment's journal.
Whatever the journal has beyond what the moment has accepted is undone before the next step, so an
exception at any line, a `KeyboardInterrupt` included, needs no cleaning up.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol, Self

from formulab.arguments import position
from formulab.engines.core import schedule
from formulab.engines.core.factors import Change, Factor, together
from formulab.engines.core.inputs import Edit, Input, Placement
from formulab.engines.core.inverse import Inverse
from formulab.engines.core.schedule import Step
from formulab.errors import NotExecutableError, UsageError
from formulab.fields import Field, Matrix, inner
from formulab.fields.indexing import Selection, to_index


class Follower(Protocol):
    """Something else that is kept up to date from the changes of the last inverse."""

    def updated(self, change: Change, before: Inverse) -> Follower:
        """Return the state after a change that the inverse has accepted."""


class Moment(NamedTuple):
    """The state of a session. The counters are zero outside a batch."""

    inverses: tuple[Inverse, ...]
    journal: list[Edit]
    follower: Follower | None = None
    done: int = 0  # Steps of the schedule that the inverses have seen.
    temporary: Any = None  # Woodbury's replaceable change; any other update ends it.
    in_batch: bool = False
    accepted: int = 0  # Edits in the journal that stand.
    applied: int = 0  # Those of them that the inverses have seen.
    waiting: int = 0  # Steps that the inverses have not seen.


class Session:
    """Some inverses over shared inputs. The last one holds the answer."""

    def __init__(
        self,
        field: Field,
        inputs: Mapping[str, Input],
        placements: Sequence[Mapping[str, Sequence[Placement]]],
        inverses: Sequence[Inverse],
        answer: tuple[range, range],
        steps: Sequence[Step] | None,
    ) -> None:
        self.field, self.inputs, self.placements = field, inputs, placements
        self.answer, self.steps = answer, steps
        self.shape = len(answer[0]), len(answer[1])
        self.now = Moment(tuple(inverses), [])

    def refusal(self, which: int) -> NotExecutableError:
        """Return the error for the inverse at this place turning singular."""
        return NotExecutableError("the update would make the matrix singular; nothing was changed")

    def consequences(self, written: Mapping[str, Sequence[Edit]]) -> Iterable[Edit]:
        """Return the edits that follow from these, or refuse them for a reason that no inverse sees."""
        return ()

    def settled(self) -> Moment:
        """Undo the writes of any step that did not finish, and return the state."""
        now = self.now
        while len(now.journal) > now.accepted:
            edit = now.journal[-1]
            self.inputs[edit.name].cells[edit.cells] = edit.old
            now.journal.pop()
        return now

    def _write(self, now: Moment, edit: Edit) -> None:
        now.journal.append(edit)
        self.inputs[edit.name].cells[edit.cells] = edit.new

    def _applied(self, now: Moment, steps: int, temporary: Any) -> Moment:
        """Return the state in which the inverses have seen the whole journal."""
        by_input: dict[str, list[Edit]] = {}
        for edit in now.journal[now.applied :]:
            by_input.setdefault(edit.name, []).append(edit)
        for edit in self.consequences(dict(by_input)):
            by_input.setdefault(edit.name, []).append(edit)
            self._write(now, edit)
        changes = [(name, c) for name, edits in by_input.items() for c in self.inputs[name].changes(edits)]
        inverses, follower = [], now.follower
        for which, (before, places) in enumerate(zip(now.inverses, self.placements, strict=True)):
            before = after = before.advanced(steps)
            if placed := [place.of(c) for name, c in changes for place in places.get(name, ())]:
                change = together(placed, self.field)
                try:
                    after = before.updated(change)
                except NotExecutableError:
                    raise self.refusal(which) from None
                if follower is not None and which == len(now.inverses) - 1:
                    follower = follower.updated(change, before)
            inverses.append(after.tidied() if temporary is None else after)
        if not now.in_batch:
            return Moment(tuple(inverses), [], follower, now.done + steps, temporary)
        count = len(now.journal)
        return Moment(tuple(inverses), now.journal, follower, now.done + steps, temporary, True, count, count)

    def update(self, step: Step, edits: Sequence[Edit], temporary: Any = None) -> None:
        """Make edits that were prepared after `settled`. A temporary one folds nothing."""
        now = self.now
        if self.steps is not None:
            schedule.require(self.steps, now.done + now.waiting, step)
        for edit in edits:
            self._write(now, edit)
        if now.in_batch:
            accepted, waiting = len(now.journal), now.waiting + 1
            self.now = now._replace(accepted=accepted, waiting=waiting, temporary=temporary)
        else:
            self.now = self._applied(now, 1, temporary)

    def set_entry(self, target: Input, i: Any, j: Any, value: Any) -> None:
        """Set one entry of an input."""
        self.settled()
        i, j = target.checked(0, i), target.checked(1, j)
        edits = target.set_entry(i, j, inner.element(self.field, value, target.floats))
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
            self.now = before._replace(in_batch=True)
            yield
            if not before.in_batch:
                now = self.current()
                self.now = Moment(now.inverses, [], now.follower, now.done, now.temporary)
        except BaseException:
            self.now = before
            raise

    def current(self) -> Moment:
        """Return the state with the updates of an open batch applied so far."""
        now = self.settled()
        if now.waiting:
            self.now = now = self._applied(now, now.waiting, now.temporary)
        return now

    def query(self, step: Step, rows: Factor, columns: Factor) -> Matrix:
        """Read part of the answer."""
        now = self.current()
        if self.steps is not None:
            schedule.require(self.steps, now.done, step)
            now = now._replace(inverses=tuple(w.advanced(1) for w in now.inverses), done=now.done + 1)
        found = now.inverses[-1].read(rows.moved(self.answer[0].start), columns.moved(self.answer[1].start))
        self.now = now
        return found

    def fold(self, middle: bool) -> None:
        """Fold what is pending now."""
        now = self.current()
        inverses = tuple(w.folded_middle() if middle else w.folded() for w in now.inverses)
        self.now = now._replace(inverses=inverses, temporary=None)

    def __getstate__(self) -> dict[str, Any]:
        if self.settled().in_batch:
            raise UsageError("cannot copy or pickle in the middle of a batch")
        return vars(self)


class Queries:
    """The queries that engines and maintained formulas both answer."""

    _session: Session

    def __copy__(self) -> Self:
        """A shallow copy would share the inputs, and so change with the original."""
        return copy.deepcopy(self)

    @property
    def field(self) -> Field:
        """The field of the entries."""
        return self._session.field

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the matrix that is kept."""
        return self._session.shape

    @property
    def pending(self) -> int:
        """The rank of the updates that the engine has not yet folded into its explicit inverse."""
        return self._session.settled().inverses[-1].pending

    def _line(self, axis: int, index: Any) -> tuple[int, Factor]:
        index = position(index, self._session.shape[axis], "column" if axis else "row")
        return index, Factor(range(index, index + 1))

    def entry(self, i: int, j: int) -> Any:
        """Return one entry."""
        (i, row), (j, column) = self._line(0, i), self._line(1, j)
        return inner.item(self._session.query(("entry", i, j), row, column))

    def row(self, i: int) -> Matrix:
        """Return one row."""
        i, row = self._line(0, i)
        return self._session.query(("row", i), row, Factor(range(self.shape[1])))

    def column(self, j: int) -> Matrix:
        """Return one column."""
        j, column = self._line(1, j)
        return self._session.query(("column", j), Factor(range(self.shape[0])), column)

    def submatrix(self, rows: Selection, columns: Selection) -> Matrix:
        """Return some rows and columns, each given as an index, a list of them or a slice."""
        down, across = to_index(rows, self.shape[0], "row"), to_index(columns, self.shape[1], "column")
        step = () if self._session.steps is None else ("submatrix", tuple(down), tuple(across))
        return self._session.query(step, Factor(down), Factor(across))

    def value(self) -> Matrix:
        """Return the whole matrix."""
        return self._session.query(("value",), *(Factor(range(size)) for size in self.shape))

    @contextmanager
    def batch(self) -> Iterator[None]:
        """Make the updates in a `with` block as one: all of them, or on any exception none.

        Only the end state has to be executable. A query inside the block sees the updates so far,
        so that state has to be executable too. Batches nest.
        """
        with self._session.batch():
            yield

    def reset(self, layer: str = "top") -> None:
        """Fold the pending updates now. No value changes.

        Args:
            layer: `"top"` folds everything; `"middle"` folds the lower layer of `two_layer`.
        """
        if layer not in ("top", "middle"):
            raise UsageError(f'layer must be "top" or "middle", not {layer!r}')
        self._session.fold(layer == "middle")
