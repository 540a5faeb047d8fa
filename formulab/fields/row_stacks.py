"""Matrices that grow by rows, and the operations on them that the engines run for every update.

An engine keeps the inverse W of a changing matrix. A change of rank one subtracts a term of rank one from
W (Sherman–Morrison). To put off that work, it keeps W = c - aᵀ b, and only appends a row to each of the
stacks `a` and `b`. Callers have checked shapes and fields.
"""

from __future__ import annotations

from formulab.fields.domain import data_of, storage_of
from formulab.fields.matrix import Matrix, from_data, take
from formulab.fields.meter import is_metered, note
from formulab.fields.storage.base import Index, RowBuffer


class RowStack:
    """An immutable matrix to which rows can be appended at the cost of the new rows alone.

    Attributes:
        matrix: The rows so far.
        buffer: The array with spare rows that holds `matrix`, if there is one. Longer stacks share it.
    """

    __slots__ = ("buffer", "matrix")

    def __init__(self, matrix: Matrix, buffer: RowBuffer | None = None) -> None:
        self.matrix = matrix
        self.buffer = buffer

    def extended(self, rows: Matrix) -> RowStack:
        """Return this stack with more rows at the bottom."""
        note("copy", rows.shape)
        field = rows.field
        data, buffer = storage_of(field).append(data_of(self.matrix), data_of(rows), self.buffer)
        return RowStack(from_data(field, data), buffer)

    def __reduce__(self) -> tuple[object, ...]:
        return RowStack, (self.matrix,)  # A copy must not share the buffer.


def take_difference(c: Matrix, a: RowStack, b: RowStack, rows: Index, columns: Index) -> Matrix:
    """Return `(c - a.T @ b)[rows, columns]`, computing nothing else."""
    shape = len(rows), a.matrix.shape[0], len(columns)
    if 0 in shape:
        return take(c, rows, columns)
    note("product", shape)
    a_stack = data_of(a.matrix), a.buffer
    b_stack = data_of(b.matrix), b.buffer
    return from_data(
        c.field, storage_of(c.field).take_difference(data_of(c), a_stack, b_stack, rows, columns)
    )


def entry_update(c: Matrix, i: int, j: int, weight: Matrix) -> Matrix | None:
    """Given `c` = A⁻¹, return the inverse after the 1×1 `weight` is added to entry (i, j) of A, in one call.

    `None` tells the caller to use separate operations. It comes if the storage has no such shortcut, if the
    new matrix is singular, or if a meter is running, which must see each operation.
    """
    if is_metered():
        return None
    data = storage_of(c.field).entry_update(data_of(c), i, j, data_of(weight))
    return None if data is None else from_data(c.field, data)


def entry_step(
    c: Matrix, a: RowStack, b: RowStack, i: int, j: int, weight: Matrix
) -> tuple[RowStack, RowStack] | None:
    """Do what `entry_update` does for the inverse `c - a.T @ b`, and return both stacks one row longer.

    `None` comes for the same reasons as there, and may also come for a zero weight.
    """
    if is_metered():
        return None
    field = c.field
    a_stack = data_of(a.matrix), a.buffer
    b_stack = data_of(b.matrix), b.buffer
    longer = storage_of(field).entry_step(data_of(c), a_stack, b_stack, i, j, data_of(weight))
    if longer is None:
        return None
    (a_data, a_buffer), (b_data, b_buffer) = longer
    return RowStack(from_data(field, a_data), a_buffer), RowStack(from_data(field, b_data), b_buffer)
