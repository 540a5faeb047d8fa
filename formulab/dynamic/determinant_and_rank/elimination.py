"""A Gaussian elimination that follows low-rank changes, exact over every field and at any rank.

The value f is the block (I, J) of the inverse of a matrix N. Let W be that inverse at the start. By
Woodbury's identity, after changes U Vᵀ of N the value is the Schur complement of K in

    M = [ W[I,J]      W[I,:] U ]
        [ Vᵀ W[:,J]   K        ],    K = I + Vᵀ W U.

So rank f = rank M − dim K, and det f = det M / det K. Each change of rank r adds a *border* of r rows and
r columns to M.

M is kept eliminated: every pivot that exists has been taken. What is left of it is then a zero block, whose
rows and columns are called *free*. There is one free row for each unit by which f's rank falls short of its
height. A new border makes at most 2r new pivots, which a matrix of size 2r is enough to find.

To express the next border in the eliminated M, all of W goes through the same row and column operations.
The result is the *remainder*: W with one more row for each row of f, and one more column for each column.
Those extra places are *slots*, and the free rows and columns lie in them. A row of a border that does not
become a pivot is free too, and moves into a vacant slot. So the remainder never grows, and each step is a
low-rank correction of it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from formulab.engines.core.deferred import Deferred, terms_before_fold
from formulab.engines.core.factors import Change, Factor, positions
from formulab.engines.core.inverse import plus_identity
from formulab.fields import Matrix, bulk, primitives
from formulab.fields.storage.base import Array


def _signed_det(pivot: Matrix, rows: Array, columns: Array) -> Matrix:
    """Return a pivot block's determinant, times the sign of moving its rows and columns to the front."""
    det = primitives.single(pivot.field, pivot.det())
    return -det if (rows.sum() + columns.sum()) % 2 else det


class _BorderedRows:
    """The rows of the zero block and of its new border, during one step.

    The columns are treated in the same way, as the rows of the transpose.

    Attributes:
        free: The free rows before the step, as rows of the remainder.
        slots: The rows of the remainder in which free rows can lie.
        border: The new columns. They have an entry for each row of the remainder.
        independent: Places in `free` whose rows of `border` span those of all free rows. The other free
            rows cannot give a further pivot.
    """

    def __init__(self, free: Array, slots: range, border: Matrix) -> None:
        self.free = free
        self.slots = slots
        self.border = border
        self._border_size = border.shape[1]
        independent, _ = primitives.pivots(self._border_at(free))
        self.independent = np.array(independent, np.intp)

    def _border_at(self, rows: Array) -> Matrix:
        return primitives.take(self.border, rows, range(self._border_size))

    def candidates(self) -> Matrix:
        """Return the new columns at the free rows that may become pivots."""
        return self._border_at(self.free[self.independent])

    def choose_pivots(self, chosen: list[int]) -> _PivotRows:
        """Split the rows into pivots and free rows. `chosen` indexes the candidates, then the new rows."""
        free_count = len(self.free)
        new_rows = np.arange(self._border_size)
        places = np.concatenate([self.independent, free_count + new_rows])[chosen]
        among_free = places[places < free_count]
        among_new = places[places >= free_count] - free_count
        still_free = np.delete(self.free, among_free)
        survivors = np.delete(new_rows, among_new)
        vacant = np.setdiff1d(positions(self.slots), still_free)[: len(survivors)]
        return _PivotRows(
            border=self.border,
            places=places,
            old_pivots=self.free[among_free],
            new_pivots=among_new,
            survivors=survivors,
            survivors_slots=vacant,
            free=np.concatenate([still_free, vacant]),
        )


@dataclass(frozen=True)
class _PivotRows:
    """What becomes of the rows in one step, or likewise of the columns.

    Attributes:
        border: As in `_BorderedRows`.
        places: The pivots' places in the list of the free rows and then the new rows.
        old_pivots: The pivots among the free rows, as rows of the remainder.
        new_pivots: The pivots among the new rows.
        survivors: The new rows that are not pivots, and so become free.
        survivors_slots: The rows of the remainder into which those move.
        free: The free rows after the step.
    """

    border: Matrix
    places: Array
    old_pivots: Array
    new_pivots: Array
    survivors: Array
    survivors_slots: Array
    free: Array

    def in_slots(self, new_rows: Matrix) -> Matrix:
        """Return a matrix as tall as the remainder, with the survivors among these rows in their slots."""
        columns = range(new_rows.shape[1])
        moved = (self.survivors_slots, columns, primitives.take(new_rows, self.survivors, columns))
        return bulk.assemble(new_rows.field, self.border.shape[0], len(columns), [moved])

    def pivot_columns(self, old_columns: Matrix, corner: Matrix, columns: _PivotRows) -> Matrix:
        """Return the pivot columns of the bordered remainder, with the surviving new rows in their slots.

        Args:
            old_columns: The pivot columns that the remainder itself has.
            corner: The block in which the new rows and columns meet.
            columns: What becomes of the columns.
        """
        in_old_rows = bulk.hstack([old_columns, self.border[:, columns.new_pivots]])
        in_new_rows = bulk.hstack([columns.border[columns.old_pivots, :].T, corner[:, columns.new_pivots]])
        return in_old_rows + self.in_slots(in_new_rows)


@dataclass(frozen=True)
class UpdatedElimination:
    """The elimination at one moment.

    Attributes:
        remainder: What the elimination has left of W and its slots.
        row_slots: The rows of the remainder that come after those of W.
        column_slots: The same for columns.
        free_rows: The slots that hold the rows of the zero block.
        free_columns: The same for columns.
        pivot_product: The product of all pivots, with their signs, as a 1×1 matrix.
    """

    remainder: Deferred
    row_slots: range
    column_slots: range
    free_rows: Array
    free_columns: Array
    pivot_product: Matrix

    @staticmethod
    def start(W: Matrix, answer: tuple[range, range]) -> UpdatedElimination:
        """Copy the rows and columns of W that hold the value into the slots, and eliminate the copy."""
        height, width = W.shape
        answer_rows, answer_columns = answer
        row_slots = range(height, height + len(answer_rows))
        column_slots = range(width, width + len(answer_columns))
        extended = primitives.take(
            W,
            np.array([*range(height), *answer_rows], np.intp),
            np.array([*range(width), *answer_columns], np.intp),
        )
        value = primitives.take(W, answer_rows, answer_columns)
        rows, columns = (np.array(chosen, np.intp) for chosen in primitives.pivots(value))
        pivot_columns = extended[:, width + columns]
        pivot_rows = extended[height + rows, :]
        pivot = pivot_rows[:, width + columns]
        return UpdatedElimination(
            Deferred(bulk.subtract_product(extended, pivot_columns, pivot.solve(pivot_rows))),
            row_slots,
            column_slots,
            free_rows=np.delete(positions(row_slots), rows),
            free_columns=np.delete(positions(column_slots), columns),
            pivot_product=_signed_det(pivot, rows, columns),
        )

    def rank(self) -> int:
        """Return the rank of the value."""
        return len(self.row_slots) - len(self.free_rows)

    def is_invertible(self) -> bool:
        """Tell whether the value is square and has full rank."""
        return len(self.free_rows) == len(self.free_columns) == 0

    def det(self) -> Matrix:
        """Return det M, which is the determinant of a square value times det K."""
        return self.pivot_product if self.is_invertible() else self.pivot_product.field.zeros(1, 1)

    def with_due_folds(self) -> UpdatedElimination:
        """Fold the pending corrections into the remainder, if there are enough."""
        remainder = self.remainder
        if remainder.pending < terms_before_fold(remainder.base.field, max(remainder.base.shape)):
            return self
        return replace(self, remainder=remainder.folded())

    def updated(self, change: Change) -> UpdatedElimination:
        """Follow a change of N."""
        field = self.pivot_product.field
        remainder = self.remainder

        # Border the zero block, and find the new pivots in the small part of it that matters.
        all_rows = _BorderedRows(self.free_rows, self.row_slots, remainder.times_columns(change.left))
        all_columns = _BorderedRows(
            self.free_columns, self.column_slots, remainder.rows_times(change.right).T
        )
        corner = plus_identity(change.right.rows_of(all_rows.border))
        zero = field.zeros(len(all_rows.independent), len(all_columns.independent))
        small = bulk.grid([[zero, all_rows.candidates()], [all_columns.candidates().T, corner]])
        chosen_rows, chosen_columns = primitives.pivots(small)
        pivot = small[chosen_rows, chosen_columns]
        rows = all_rows.choose_pivots(chosen_rows)
        columns = all_columns.choose_pivots(chosen_columns)

        # Eliminate them.
        pivot_columns = rows.pivot_columns(
            remainder.times_columns(Factor(columns.old_pivots)), corner, columns
        )
        pivot_rows = columns.pivot_columns(remainder.rows_times(Factor(rows.old_pivots)).T, corner.T, rows).T
        remainder = remainder.minus(pivot_columns, pivot.inv() @ pivot_rows)

        # Add the surviving new rows and columns into their slots, which elimination has left zero.
        minus_one = -field.identity(change.rank)
        if len(rows.survivors):
            new_rows = (columns.border + columns.in_slots(corner.T)).T
            remainder = remainder.minus(rows.in_slots(minus_one), new_rows)
        if len(columns.survivors):
            remainder = remainder.minus(rows.border, columns.in_slots(minus_one).T)

        pivot_product = self.pivot_product @ _signed_det(pivot, rows.places, columns.places)
        return UpdatedElimination(
            remainder, self.row_slots, self.column_slots, rows.free, columns.free, pivot_product
        )
