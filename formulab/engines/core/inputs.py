"""The current values of the inputs, and edits to them."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from formulab.arguments import position
from formulab.engines.core.cells import Cells
from formulab.engines.core.factors import Change, Factor
from formulab.engines.core.low_rank import factored, of_block
from formulab.errors import ShapeError
from formulab.fields import Field, Matrix, bulk, primitives
from formulab.fields.floats import Floats
from formulab.fields.storage.base import Array, selector
from formulab.fields.structured import Diagonal, Value, dense, diagonal_of, is_orthogonal


class Edit(NamedTuple):
    """One write to an input's cells. A single entry has no `change` yet, so that many can merge."""

    name: str
    cells: Any
    old: Any
    new: Any
    change: Change | None = None


class Input:
    """A matrix whose entries can be written. Its methods prepare edits, which a session makes."""

    def __init__(
        self,
        name: str,
        value: Value,
        floats: Floats = None,
        *,
        symmetric: bool = False,
        orthogonal: bool = False,
    ) -> None:
        self.name, self.field, self.shape = name, value.field, value.shape
        self.diagonal, self.floats = isinstance(value, Diagonal), floats
        self.symmetric, self.orthogonal = symmetric and not self.diagonal, orthogonal
        self.dependents: list[Input] = []  # Inputs that are computed from this one.
        self.cells = Cells(value.column() if isinstance(value, Diagonal) else value)

    def value(self) -> Value:
        """Return the current value."""
        return Diagonal(self.shape[0], self.cells.matrix()) if self.diagonal else self.cells.matrix()

    def grown(self, count: int) -> Input:
        """Return this input with more rows of zeros."""
        longer, height = copy.copy(self), self.shape[0] + count
        longer.cells, longer.shape = (
            self.cells.grown(count),
            (height, height if self.diagonal else self.shape[1]),
        )
        return longer

    def without_dependents(self) -> Input:
        """Return this input on the same cells, for a new plan that has computed inputs of its own."""
        alone = copy.copy(self)
        alone.dependents = []
        return alone

    @property
    def _array(self) -> Array:
        return self.cells.array

    def _off_diagonal(self) -> ShapeError:
        return ShapeError(f"{self.name} is diagonal, so entries off its diagonal must stay zero")

    def set_entry(self, i: int, j: int, element: Any) -> list[Edit]:
        """Prepare to set one entry, and its mirror image in a symmetric input."""
        if self.diagonal and i != j:
            if element:
                raise self._off_diagonal()
            return []
        cell = i, 0 if self.diagonal else j
        if self.symmetric and i != j:
            return [Edit(self.name, each, self._array.item(each), element) for each in (cell, (j, i))]
        return [Edit(self.name, cell, self._array.item(cell), element)]

    def set_line(self, axis: int, index: int, values: Any) -> list[Edit]:
        """Prepare to set a row (axis 0) or a column (axis 1)."""
        length = self.shape[1 - axis]
        what = f"a {('row', 'column')[axis]} of {self.name}"
        new = primitives.to_vector(self.field, values, length, what, self.floats)
        if self.diagonal:
            if primitives.support(new).sum() != bool(new[index, 0]):
                raise self._off_diagonal()
            return self.set_entry(index, index, new[index, 0])
        cells = (slice(None), index) if axis else (index, slice(None))
        old = self._array[cells].copy()
        difference = new - primitives.wrap(self.field, old[:, None])
        change = Change(Factor(range(length), difference), Factor(range(index, index + 1)))
        change = change if axis else change.transposed()
        return (
            []
            if difference.is_zero()
            else [Edit(self.name, cells, old, primitives.elements_of(new)[:, 0], change)]
        )

    def add_product(self, left: Any, right: Any) -> list[Edit]:
        """Prepare to add `left @ right`. A flat list is a column on the left, a row on the right."""
        field, (height, width) = self.field, self.shape
        (u, _), (v, flat) = (primitives.to_matrix(field, side, self.floats) for side in (left, right))
        v = v.T if flat else v
        if (u.shape[0], u.shape[1], v.shape[1]) != (height, v.shape[0], width):
            raise ShapeError(
                f"to add U @ V to {self.name}, U must be {height}×k and V k×{width}, "
                f"not {primitives.size_of(u)} and {primitives.size_of(v)}"
            )
        rows, columns = (
            np.flatnonzero(primitives.support(u).any(1)),
            np.flatnonzero(primitives.support(v).any(0)),
        )
        if not (len(rows) and len(columns)):
            return []
        if self.diagonal:
            return self._add_diagonal(u @ v)
        u, v = primitives.take(u, rows, range(u.shape[1])), primitives.take(v, range(v.shape[0]), columns)
        cells = rows[:, None], columns
        new = primitives.elements_of(primitives.wrap(field, old := self._array[cells]) + u @ v)
        return [Edit(self.name, cells, old, new, Change(Factor(rows, u), Factor(columns, v.T)))]

    def _add_diagonal(self, added: Matrix) -> list[Edit]:
        if not bulk.is_diagonal(added):
            raise self._off_diagonal()
        return self.set_value(
            Diagonal(self.shape[0], primitives.wrap(self.field, self._array) + added.diagonal())
        )

    def set_value(self, value: Value) -> list[Edit]:
        """Prepare to replace the whole input, by a change of as low a rank as can be found cheaply."""
        if self.diagonal:
            new = primitives.elements_of(diagonal_of(value))
            changed = np.flatnonzero(new != self._array).tolist()
            return [Edit(self.name, (i, 0), self._array.item(i, 0), new.item(i, 0)) for i in changed]
        if (change := factored(dense(value) - dense(self.value()))) is None:
            return []
        cells = selector(change.left.index, change.right.index)
        return [
            Edit(
                self.name,
                cells,
                self._array[cells].copy(),
                primitives.elements_of(dense(value))[cells],
                change,
            )
        ]

    def fill(self, rows: Matrix) -> list[Edit]:
        """Prepare to set the last rows, which are zero; for a diagonal input, from a column of entries."""
        last, every = range(self.shape[0] - rows.shape[0], self.shape[0]), range(rows.shape[1])
        if self.diagonal:
            return [
                edit
                for i, x in zip(last, primitives.listed(rows), strict=True)
                for edit in self.set_entry(i, i, x)
            ]
        cells = selector(last, every)
        return [
            Edit(
                self.name,
                cells,
                self._array[cells].copy(),
                primitives.elements_of(rows),
                of_block(last, every, rows),
            )
        ]

    def check_promises(self, edits: Sequence[Edit]) -> None:
        """Refuse edits, which have been written, if the input is no longer as it was declared."""
        if self.symmetric and not all(
            np.array_equal(self._array[x.cells], self._array.T[x.cells]) for x in edits
        ):
            raise ShapeError(
                f"{self.name} is declared symmetric, so the update was not made; "
                "set a row and its column together, in one batch()"
            )
        if self.orthogonal and not is_orthogonal(self.value()):
            raise ShapeError(
                f"{self.name} is declared orthogonal, so the update was not made; "
                "make the changes that keep it so together, in one batch()"
            )

    def checked(self, axis: int, index: Any) -> int:
        """Return a valid row (axis 0) or column (axis 1)."""
        return position(index, self.shape[axis], "column" if axis else "row")

    def _alone(self, edit: Edit) -> list[Change]:
        if edit.change is not None:
            return [edit.change]
        i, j = edit.cells
        return (
            []
            if edit.old == edit.new
            else [_entry(self.field, i, i if self.diagonal else j, edit.old, edit.new)]
        )

    def changes(self, edits: Sequence[Edit]) -> list[Change]:
        """Return changes that add up to these edits, merging single entries to a low rank."""
        if len(edits) == 1:  # The commonest case by far, and the one that has to be quick.
            return self._alone(edits[0])
        found: list[Change] = []
        entries: dict[tuple[int, int], tuple[Any, Any]] = {}
        for edit in edits:
            if edit.change is None:
                cell = (edit.cells[0],) * 2 if self.diagonal else edit.cells
                entries[cell] = entries.get(cell, (edit.old,))[0], edit.new
            else:
                found += [*_merged(self.field, entries), edit.change]
                entries = {}
        return found + _merged(self.field, entries)


def _entry(field: Field, i: int, j: int, old: Any, new: Any) -> Change:
    return Change(
        Factor(range(i, i + 1), None, primitives.difference(field, new, old)), Factor(range(j, j + 1))
    )


def _merged(field: Field, entries: dict[tuple[int, int], tuple[Any, Any]]) -> list[Change]:
    """Group changed entries by column or by row, whichever gives the lower rank."""
    entries = {cell: pair for cell, pair in entries.items() if pair[0] != pair[1]}
    if len(entries) <= 1:
        return [_entry(field, i, j, old, new) for (i, j), (old, new) in entries.items()]
    i, j = np.array(list(entries), np.intp).T
    pairs = np.array(list(entries.values()), object)
    steps = primitives.wrap(field, pairs[:, 1:]) - primitives.wrap(field, pairs[:, :1])
    (rows, row_of), (columns, column_of) = (np.unique(x, return_inverse=True) for x in (i, j))
    if len(rows) == len(columns) == len(entries):
        return [Change(Factor(i, None, steps), Factor(j))]
    elements = primitives.elements_of(steps)
    block = np.zeros((len(rows), len(columns)), elements.dtype)
    block[row_of, column_of] = elements[:, 0]
    if len(columns) <= len(rows):
        return [Change(Factor(rows, primitives.wrap(field, block)), Factor(columns))]
    return [Change(Factor(rows), Factor(columns, primitives.wrap(field, block.T)))]


class Placement(NamedTuple):
    """One occurrence of an input in N: where its corner is, counted in W's columns and rows."""

    row: int
    column: int
    transposed: bool = False
    weight: Matrix | None = None

    def of(self, change: Change) -> Change:
        """Return the change of N for a change of the input."""
        left, right = change
        if self.weight is not None:  # A plain selection stays one, which engines gather cheaply.
            if right.values is None:
                left = left.scaled(self.weight)
            else:
                right = right.scaled(self.weight)
        if self.transposed:
            left, right = right, left
        return Change(left.moved(self.row), right.moved(self.column))
