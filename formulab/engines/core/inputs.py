"""The current values of the inputs, and edits to them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from formulab.arguments import position
from formulab.engines.core.factors import Change, Factor
from formulab.errors import ShapeError
from formulab.fields import Field, Matrix, bulk, inner
from formulab.fields.floats import Floats
from formulab.fields.structured import Diagonal, Value


class Edit(NamedTuple):
    """One write to an input's cells. A single entry has no `change` yet, so that many can merge."""

    name: str
    cells: Any
    old: Any
    new: Any
    change: Change | None = None


class Input:
    """A matrix whose entries can be written. Its methods prepare edits and write nothing."""

    def __init__(self, name: str, value: Value, floats: Floats = None, *, symmetric: bool = False) -> None:
        self.name, self.field, self.shape = name, value.field, value.shape
        self.diagonal, self.floats = isinstance(value, Diagonal), floats
        self.symmetric = symmetric and not self.diagonal
        self.dependents: list[Input] = []  # Diagonal inputs that are computed from this one.
        stored = value.column() if isinstance(value, Diagonal) else value
        self.cells = inner.elements_of(stored)

    def value(self) -> Value:
        """Return the current value."""
        stored = inner.wrap(self.field, self.cells)
        return Diagonal(self.shape[0], stored) if self.diagonal else stored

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
            return [Edit(self.name, each, self.cells.item(each), element) for each in (cell, (j, i))]
        return [Edit(self.name, cell, self.cells.item(cell), element)]

    def set_line(self, axis: int, index: int, values: Any) -> list[Edit]:
        """Prepare to set a row (axis 0) or a column (axis 1)."""
        length = self.shape[1 - axis]
        what = f"a {('row', 'column')[axis]} of {self.name}"
        new = inner.to_vector(self.field, values, length, what, self.floats)
        if self.diagonal:
            if inner.support(new).sum() != bool(new[index, 0]):
                raise self._off_diagonal()
            return self.set_entry(index, index, new[index, 0])
        cells = (slice(None), index) if axis else (index, slice(None))
        old = self.cells[cells].copy()
        difference = new - inner.wrap(self.field, old[:, None])
        change = Change(Factor(range(length), difference), Factor(range(index, index + 1)))
        change = change if axis else change.transposed()
        return (
            []
            if difference.is_zero()
            else [Edit(self.name, cells, old, inner.elements_of(new)[:, 0], change)]
        )

    def add_product(self, left: Any, right: Any) -> list[Edit]:
        """Prepare to add `left @ right`. A flat list is a column on the left, a row on the right."""
        field, (height, width) = self.field, self.shape
        (u, _), (v, flat) = (inner.to_matrix(field, side, self.floats) for side in (left, right))
        v = v.T if flat else v
        if (u.shape[0], u.shape[1], v.shape[1]) != (height, v.shape[0], width):
            raise ShapeError(
                f"to add U @ V to {self.name}, U must be {height}×k and V k×{width}, "
                f"not {inner.size_of(u)} and {inner.size_of(v)}"
            )
        rows, columns = np.flatnonzero(inner.support(u).any(1)), np.flatnonzero(inner.support(v).any(0))
        if not (len(rows) and len(columns)):
            return []
        if self.diagonal:
            return self._add_diagonal(u @ v)
        u, v = inner.take(u, rows, range(u.shape[1])), inner.take(v, range(v.shape[0]), columns)
        cells = rows[:, None], columns
        new = inner.elements_of(inner.wrap(field, old := self.cells[cells]) + u @ v)
        return [Edit(self.name, cells, old, new, Change(Factor(rows, u), Factor(columns, v.T)))]

    def _add_diagonal(self, added: Matrix) -> list[Edit]:
        if not bulk.is_diagonal(added):
            raise self._off_diagonal()
        return self.set_diagonal(inner.wrap(self.field, self.cells) + added.diagonal())

    def set_diagonal(self, column: Matrix) -> list[Edit]:
        """Prepare to give a diagonal input new entries."""
        return [edit for i, value in enumerate(inner.listed(column)) for edit in self.set_entry(i, i, value)]

    def stays_symmetric(self, edits: Sequence[Edit]) -> bool:
        """Tell whether the cells that some edits have written equal their mirror images."""
        return all(np.array_equal(self.cells[edit.cells], self.cells.T[edit.cells]) for edit in edits)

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
    return Change(Factor(range(i, i + 1), None, inner.difference(field, new, old)), Factor(range(j, j + 1)))


def _merged(field: Field, entries: dict[tuple[int, int], tuple[Any, Any]]) -> list[Change]:
    """Group changed entries by column or by row, whichever gives the lower rank."""
    entries = {cell: pair for cell, pair in entries.items() if pair[0] != pair[1]}
    if len(entries) <= 1:
        return [_entry(field, i, j, old, new) for (i, j), (old, new) in entries.items()]
    i, j = np.array(list(entries), np.intp).T
    pairs = np.array(list(entries.values()), object)
    steps = inner.wrap(field, pairs[:, 1:]) - inner.wrap(field, pairs[:, :1])
    (rows, row_of), (columns, column_of) = (np.unique(x, return_inverse=True) for x in (i, j))
    if len(rows) == len(columns) == len(entries):
        return [Change(Factor(i, None, steps), Factor(j))]
    elements = inner.elements_of(steps)
    block = np.zeros((len(rows), len(columns)), elements.dtype)
    block[row_of, column_of] = elements[:, 0]
    if len(columns) <= len(rows):
        return [Change(Factor(rows, inner.wrap(field, block)), Factor(columns))]
    return [Change(Factor(rows), Factor(columns, inner.wrap(field, block.T)))]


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
