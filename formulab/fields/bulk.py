"""Building matrices from blocks, and other operations on whole matrices for the layers above.

Those layers have checked shapes and fields, so nothing here does. Each operation reports to the meter.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from formulab.fields import primitives
from formulab.fields.domain import check_room, data_of, storage_of
from formulab.fields.matrix import Field, Matrix
from formulab.fields.meter import note
from formulab.fields.row_stacks import RowStack, entry_step, entry_update, take_difference
from formulab.fields.storage.base import Array, Index, InPlaceStorage

__all__ = [
    "Bands",
    "RowStack",
    "assemble",
    "diagonal_matrix",
    "entry_step",
    "entry_update",
    "grid",
    "hstack",
    "is_diagonal",
    "spans",
    "subtract_product",
    "take_difference",
    "vstack",
]


def spans(sizes: Sequence[int]) -> list[range]:
    """Return consecutive ranges of these lengths, starting at 0."""
    return [range(start, stop) for start, stop in pairwise(accumulate(sizes, initial=0))]


def assemble(field: Field, rows: int, columns: int, parts: Sequence[tuple[Index, Index, Matrix]]) -> Matrix:
    """Place parts in a zero matrix. Each is given as (its rows, its columns, a matrix); none overlap."""
    if len(parts) == 1:
        part_rows, part_columns, part = parts[0]
        in_order = isinstance(part_rows, range) and isinstance(part_columns, range)
        if in_order and part.shape == (rows, columns):
            return part
    check_room(field, rows, columns)
    note("copy", (rows, columns))
    stored_parts = [(part_rows, part_columns, data_of(part)) for part_rows, part_columns, part in parts]
    return primitives.from_data(field, storage_of(field).assemble(rows, columns, stored_parts))


def grid(blocks: Sequence[Sequence[Matrix]]) -> Matrix:
    """Join rows of blocks into one matrix."""
    row_spans = spans([block_row[0].shape[0] for block_row in blocks])
    column_spans = spans([block.shape[1] for block in blocks[0]])
    parts = [
        (rows, columns, block)
        for rows, block_row in zip(row_spans, blocks, strict=True)
        for columns, block in zip(column_spans, block_row, strict=True)
    ]
    return assemble(blocks[0][0].field, row_spans[-1].stop, column_spans[-1].stop, parts)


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
    difference = storage_of(c.field).subtract_product(data_of(c), data_of(a), data_of(b))
    return primitives.from_data(c.field, difference)


def diagonal_matrix(column: Matrix) -> Matrix:
    """Return the matrix with this diagonal."""
    size = column.shape[0]
    check_room(column.field, size, size)
    note("copy", (size, size))
    diagonal = primitives.elements_of(column)[:, 0]
    elements = np.zeros((size, size), diagonal.dtype)
    np.fill_diagonal(elements, diagonal)
    return primitives.wrap(column.field, elements)


def is_diagonal(matrix: Matrix) -> bool:
    """Tell whether a matrix is square and zero off its diagonal."""
    support = primitives.support(matrix)
    return matrix.shape[0] == matrix.shape[1] and bool(support.sum() == support.trace())


class Bands:
    """A matrix under construction, written from the top down, one *band* of a few rows at a time.

    An engine uses it to spread a large product over many updates, so no single step should copy the whole
    matrix. Where the storage is an array, each band goes straight to its place. Other storages have to
    collect the bands and join them at the end.

    Attributes:
        height: How many rows have been written.
    """

    def __init__(self, field: Field, rows: int, columns: int) -> None:
        self.height = 0
        self._field = field
        self._shape = rows, columns
        self._array: Array | None = None
        self._collected: dict[int, Matrix] = {}  # By first row, so that a repeated band replaces itself.

    def append(self, band: Matrix) -> None:
        """Write the next rows. If that is interrupted, they count as not written."""
        storage = storage_of(self._field)
        new_height = self.height + band.shape[0]
        if band.shape != self._shape and isinstance(storage, InPlaceStorage):
            self._collected.clear()  # An interrupted call may have left the whole matrix there.
            if self._array is None:
                self._array = storage.zeros(*self._shape)
            note("copy", band.shape)
            self._array[self.height : new_height] = data_of(band)
        else:
            self._collected[self.height] = band
        self.height = new_height

    def matrix(self) -> Matrix:
        """Return the finished matrix. Call this only once every row has been written."""
        if len(self._collected) > 1:
            self._collected = {0: vstack(list(self._collected.values()))}
        if self._collected:
            return self._collected[0]
        if self._array is None:  # No band was appended.
            return self._field.zeros(*self._shape)
        return primitives.from_data(self._field, self._array)
