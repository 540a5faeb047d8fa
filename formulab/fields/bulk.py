"""Operations on matrices for the layers above, which have checked shapes and fields."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from formulab.fields import primitives
from formulab.fields.domain import check_room, data_of, storage_of
from formulab.fields.matrix import Field, Matrix
from formulab.fields.meter import is_metered, note
from formulab.fields.storage.base import Index, InPlaceStorage


def spans(sizes: Sequence[int]) -> list[range]:
    """Return consecutive ranges of these lengths."""
    return [range(a, b) for a, b in pairwise(accumulate(sizes, initial=0))]


def assemble(field: Field, rows: int, columns: int, parts: Sequence[tuple[Index, Index, Matrix]]) -> Matrix:
    """Place parts that do not overlap in a zero matrix."""
    if len(parts) == 1:
        part_rows, part_columns, part = parts[0]
        in_order = isinstance(part_rows, range) and isinstance(part_columns, range)
        if in_order and part.shape == (rows, columns):
            return part
    check_room(field, rows, columns)
    note("copy", (rows, columns))
    data = storage_of(field).assemble(rows, columns, [(i, j, data_of(part)) for i, j, part in parts])
    return primitives.from_data(field, data)


def grid(blocks: Sequence[Sequence[Matrix]]) -> Matrix:
    """Join rows of blocks into one matrix."""
    rows = spans([line[0].shape[0] for line in blocks])
    columns = spans([part.shape[1] for part in blocks[0]])
    parts = [
        (i, j, part)
        for i, line in zip(rows, blocks, strict=True)
        for j, part in zip(columns, line, strict=True)
    ]
    return assemble(blocks[0][0].field, rows[-1].stop, columns[-1].stop, parts)


def hstack(parts: Sequence[Matrix]) -> Matrix:
    """Join matrices side by side."""
    return grid([parts])


def vstack(parts: Sequence[Matrix]) -> Matrix:
    """Join matrices top to bottom."""
    return grid([[part] for part in parts])


def subtract_product(c: Matrix, a: Matrix, b: Matrix) -> Matrix:
    """Return `c - a @ b` in one pass over the result."""
    if 0 in a.shape or 0 in b.shape:
        return c
    note("product", (*a.shape, b.shape[1]))
    return primitives.from_data(
        c.field, storage_of(c.field).subtract_product(data_of(c), data_of(a), data_of(b))
    )


def diagonal_matrix(column: Matrix) -> Matrix:
    """Return the matrix with this diagonal."""
    size, values = column.shape[0], primitives.elements_of(column)
    check_room(column.field, size, size)
    note("copy", (size, size))
    elements = np.zeros((size, size), values.dtype)
    np.fill_diagonal(elements, values[:, 0])
    return primitives.wrap(column.field, elements)


def is_diagonal(matrix: Matrix) -> bool:
    """Tell whether a matrix is square and zero off its diagonal."""
    support = primitives.support(matrix)
    return matrix.shape[0] == matrix.shape[1] and bool(support.sum() == support.trace())


class RowStack:
    """An immutable matrix to which rows can be appended at the cost of the new rows alone."""

    __slots__ = ("matrix", "spare")

    def __init__(self, matrix: Matrix, spare: Any = None) -> None:
        self.matrix, self.spare = matrix, spare

    def extended(self, rows: Matrix) -> RowStack:
        """Return this stack with more rows at the bottom."""
        note("copy", rows.shape)
        field = rows.field
        data, spare = storage_of(field).append(data_of(self.matrix), data_of(rows), self.spare)
        return RowStack(primitives.from_data(field, data), spare)

    def __reduce__(self) -> tuple[Any, ...]:
        return RowStack, (self.matrix,)


class Bands:
    """A matrix that is written once, from the top down. Where it is an array, no step copies all of it.

    Attributes:
        height: The rows that have been written.
    """

    def __init__(self, field: Field, rows: int, columns: int) -> None:
        self._field, self._shape, self.height = field, (rows, columns), 0
        self._parts: dict[int, Matrix] = {}
        self._array: Any = None

    def append(self, band: Matrix) -> None:
        """Write the next rows. If that is interrupted, they count as not written."""
        storage, stop = storage_of(self._field), self.height + band.shape[0]
        if band.shape != self._shape and isinstance(storage, InPlaceStorage):
            self._parts.clear()
            if self._array is None:
                self._array = storage.zeros(*self._shape)
            note("copy", band.shape)
            self._array[self.height : stop] = data_of(band)
        else:
            self._parts[self.height] = band
        self.height = stop

    def matrix(self) -> Matrix:
        """Return the matrix, all of which has been written."""
        if self._array is not None and not self._parts:
            return primitives.from_data(self._field, self._array)
        if len(self._parts) > 1:
            self._parts = {0: vstack(list(self._parts.values()))}
        return self._parts.get(0) or self._field.zeros(*self._shape)


def take_difference(c: Matrix, a: RowStack, b: RowStack, rows: Index, columns: Index) -> Matrix:
    """Return `(c - a.T @ b)[rows, columns]`, computing nothing else."""
    shape = len(rows), a.matrix.shape[0], len(columns)
    if 0 in shape:
        return primitives.take(c, rows, columns)
    note("product", shape)
    stacks = (data_of(a.matrix), a.spare), (data_of(b.matrix), b.spare)
    return primitives.from_data(
        c.field, storage_of(c.field).take_difference(data_of(c), *stacks, rows, columns)
    )


def entry_update(c: Matrix, i: int, j: int, weight: Matrix) -> Matrix | None:
    """Return the inverse `c` with Sherman–Morrison's term subtracted, on the terms of `entry_step`."""
    found = None if is_metered() else storage_of(c.field).entry_update(data_of(c), i, j, data_of(weight))
    return None if found is None else primitives.from_data(c.field, found)


def entry_step(
    c: Matrix, a: RowStack, b: RowStack, i: int, j: int, weight: Matrix
) -> tuple[RowStack, RowStack] | None:
    """Return both stacks of `c - a.T @ b` with Sherman–Morrison's term, if the storage makes it in one call.

    The matrix that is inverted gains `weight` at (i, j). A meter must see the separate operations.
    """
    if is_metered():
        return None
    field, stacks = c.field, ((data_of(a.matrix), a.spare), (data_of(b.matrix), b.spare))
    if (found := storage_of(field).entry_step(data_of(c), *stacks, i, j, data_of(weight))) is None:
        return None
    (left, left_spare), (right, right_spare) = found
    return RowStack(primitives.from_data(field, left), left_spare), RowStack(
        primitives.from_data(field, right), right_spare
    )
