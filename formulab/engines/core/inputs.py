"""The mutable inputs of a session, and where they stand in the matrix N that an engine inverts.

An `Input` checks a user's update and turns it into edits. It does not make them: the session does, so
that it can undo them if the update is refused. A `Placement` turns a change of an input into a change of
N. `formulab.engines.core` defines the words.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from formulab.arguments import position
from formulab.engines.core import low_rank
from formulab.engines.core.cells import CellIndex, Cells
from formulab.engines.core.edits import Edit, changes_of
from formulab.engines.core.factors import Change, Factor
from formulab.errors import ShapeError
from formulab.fields import Entry, Matrix, bulk, primitives
from formulab.fields.floats import Floats
from formulab.fields.foreign import Values
from formulab.fields.storage.base import selector
from formulab.fields.structured import Diagonal, Value, dense, diagonal_of, is_orthogonal

ROW, COLUMN = 0, 1  # The two axes.
AXIS_NAMES = ("row", "column")


class Input:
    """A named matrix whose entries can be written.

    Attributes:
        cells: The entries. Of a diagonal input only the diagonal is stored, as a column.
        floats: How to read floats in an update, as for `Field.matrix`.
        symmetric: Whether updates must keep it symmetric. It is false for a diagonal input, which always is.
        orthogonal: Whether it is declared orthogonal.
        dependents: Inputs that are computed from this one, and so are rewritten whenever it changes.
    """

    def __init__(
        self,
        name: str,
        value: Value,
        floats: Floats = None,
        *,
        symmetric: bool = False,
        orthogonal: bool = False,
    ) -> None:
        self.name = name
        self.field = value.field
        self.shape = value.shape
        self.floats = floats
        self.diagonal = isinstance(value, Diagonal)
        self.symmetric = symmetric and not self.diagonal
        self.orthogonal = orthogonal
        self.dependents: list[Input] = []
        self.cells = Cells(value.column() if isinstance(value, Diagonal) else value)

    def value(self) -> Value:
        """Return the current value."""
        stored = self.cells.matrix()
        return Diagonal(self.shape[0], stored) if self.diagonal else stored

    def grown(self, count: int) -> Input:
        """Return this input with more rows of zeros. A diagonal one stays square."""
        height = self.shape[0] + count
        longer = copy.copy(self)
        longer.cells = self.cells.grown(count)
        longer.shape = (height, height if self.diagonal else self.shape[1])
        return longer

    def without_dependents(self) -> Input:
        """Return a copy on the same cells with no `dependents`, for a new plan, which will add its own."""
        alone = copy.copy(self)
        alone.dependents = []
        return alone

    def checked(self, axis: int, index: object) -> int:
        """Return a user's row or column as a valid position, counted from 0."""
        return position(index, self.shape[axis], AXIS_NAMES[axis])

    def set_entry(self, i: int, j: int, element: Entry) -> list[Edit]:
        """Return the edits that set one entry, and its mirror image in a symmetric input."""
        array = self.cells.array
        if self.diagonal:
            if i == j:
                return [Edit(self.name, (i, 0), array.item(i, 0), element)]
            if element:
                raise self._off_diagonal_error()
            return []
        edits = [Edit(self.name, (i, j), array.item(i, j), element)]
        if self.symmetric and i != j:
            edits.append(Edit(self.name, (j, i), array.item(j, i), element))
        return edits

    def set_line(self, axis: int, index: int, values: Values) -> list[Edit]:
        """Return the edits that set a row or a column."""
        length = self.shape[COLUMN if axis == ROW else ROW]
        description = f"a {AXIS_NAMES[axis]} of {self.name}"
        new = primitives.to_vector(self.field, values, length, description, self.floats)
        if self.diagonal:
            if np.delete(primitives.support(new), index).any():
                raise self._off_diagonal_error()
            return self.set_entry(index, index, new[index, 0])

        cells = (index, slice(None)) if axis == ROW else (slice(None), index)
        old = self.cells.array[cells].copy()
        difference = new - primitives.wrap(self.field, old[:, None])
        if difference.is_zero():
            return []
        column_change = Change(Factor(range(length), difference), Factor(range(index, index + 1)))
        change = column_change.transposed() if axis == ROW else column_change
        return [Edit(self.name, cells, old, primitives.elements_of(new)[:, 0], change)]

    def add_product(self, left: Values, right: Values) -> list[Edit]:
        """Return the edits that add `left @ right`."""
        u, v = self._checked_factors(left, right)
        rows = np.flatnonzero(primitives.support(u).any(axis=1))
        columns = np.flatnonzero(primitives.support(v).any(axis=0))
        if len(rows) == 0 or len(columns) == 0:
            return []
        if self.diagonal:
            return self._add_to_diagonal(u @ v)

        u = primitives.take(u, rows, range(u.shape[1]))
        v = primitives.take(v, range(v.shape[0]), columns)
        cells = (rows[:, None], columns)
        old = self.cells.array[cells]
        new = primitives.elements_of(primitives.wrap(self.field, old) + u @ v)
        return [Edit(self.name, cells, old, new, Change(Factor(rows, u), Factor(columns, v.T)))]

    def _checked_factors(self, left: Values, right: Values) -> tuple[Matrix, Matrix]:
        """Convert the two sides of a product. A flat list is a column on the left, a row on the right."""
        height, width = self.shape
        u, _ = primitives.to_matrix(self.field, left, self.floats)
        v, was_flat = primitives.to_matrix(self.field, right, self.floats)
        if was_flat:
            v = v.T
        if u.shape[0] != height or v.shape != (u.shape[1], width):
            raise ShapeError(
                f"to add U @ V to {self.name}, U must be {height}×k and V k×{width}, "
                f"not {primitives.size_of(u)} and {primitives.size_of(v)}"
            )
        return u, v

    def _add_to_diagonal(self, added: Matrix) -> list[Edit]:
        if not bulk.is_diagonal(added):
            raise self._off_diagonal_error()
        entries = primitives.wrap(self.field, self.cells.array) + added.diagonal()
        return self.set_value(Diagonal(self.shape[0], entries))

    def _off_diagonal_error(self) -> ShapeError:
        return ShapeError(f"{self.name} is diagonal, so entries off its diagonal must stay zero")

    def set_value(self, value: Value) -> list[Edit]:
        """Return the edits that replace the whole input, by a change of as low a rank as is cheaply found."""
        if self.diagonal:
            old = self.cells.array
            new = primitives.elements_of(diagonal_of(value))
            changed = np.flatnonzero(new != old).tolist()
            return [Edit(self.name, (i, 0), old.item(i, 0), new.item(i, 0)) for i in changed]
        change = low_rank.factored(dense(value) - dense(self.value()))
        if change is None:
            return []
        cells = selector(change.left.index, change.right.index)
        new = primitives.elements_of(dense(value))[cells]
        return [Edit(self.name, cells, self.cells.array[cells].copy(), new, change)]

    def fill(self, rows: Matrix) -> list[Edit]:
        """Return the edits that set the rows of zeros that `grown` added.

        For a diagonal input, `rows` is a column of the new diagonal entries.
        """
        new_rows = range(self.shape[0] - rows.shape[0], self.shape[0])
        if self.diagonal:
            edits = []
            for i, element in zip(new_rows, primitives.listed(rows), strict=True):
                edits += self.set_entry(i, i, element)
            return edits
        all_columns = range(rows.shape[1])
        cells = selector(new_rows, all_columns)
        change = low_rank.of_block(new_rows, all_columns, rows)
        return [Edit(self.name, cells, self.cells.array[cells].copy(), primitives.elements_of(rows), change)]

    def check_promises(self, edits: Sequence[Edit]) -> None:
        """Raise if these edits, which have been written, broke a promise: symmetric or orthogonal."""
        if self.symmetric and not all(self._equals_mirror_image(edit.cells) for edit in edits):
            raise ShapeError(
                f"{self.name} is declared symmetric, so the update was not made; "
                "set a row and its column together, in one batch()"
            )
        if self.orthogonal and not is_orthogonal(self.value()):
            raise ShapeError(
                f"{self.name} is declared orthogonal, so the update was not made; "
                "make the changes that keep it so together, in one batch()"
            )

    def _equals_mirror_image(self, cells: CellIndex) -> bool:
        return np.array_equal(self.cells.array[cells], self.cells.array.T[cells])

    def changes(self, edits: Sequence[Edit]) -> list[Change]:
        """Return changes of low rank that add up to these edits."""
        return changes_of(edits, self.field, self.diagonal)


class Placement(NamedTuple):
    """One occurrence of an input as a block of N.

    The rows of N match the columns of its inverse, and only the block W of that is kept. So positions in N
    are counted among the columns and the rows that W has.

    Attributes:
        row: The block's first row in N, counted among W's columns.
        column: Its first column in N, counted among W's rows.
        transposed: Whether the block is the input's transpose.
        weight: A 1×1 matrix that multiplies the input there, or `None` for 1.
    """

    row: int
    column: int
    transposed: bool = False
    weight: Matrix | None = None

    def of(self, change: Change) -> Change:
        """Return the change of N for a change of the input."""
        left, right = change
        if self.weight is not None:
            if right.values is None:  # Keep a right selection free of weights, as `Change.as_entry` needs.
                left = left.scaled(self.weight)
            else:
                right = right.scaled(self.weight)
        if self.transposed:
            left, right = right, left
        return Change(left.shifted(self.row), right.shifted(self.column))
