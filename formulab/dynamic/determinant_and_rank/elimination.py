"""Rank and determinant under updates, exact over every field and through singular values.

By Woodbury's identity, the formula's value f after changes U Vᵀ of N is the Schur complement of K in

    [ W[I,J]      W[I,:] U ]
    [ Vᵀ W[:,J]   K        ],    K = I + Vᵀ W U,

with W the first inverse. This matrix is H = [[N, -E_J], [E_Iᵀ, 0]] with the first N
eliminated, so rank f is its rank minus dim K, and det f is its determinant over det K. It is kept
under Gaussian elimination: every pivot that exists has been taken, so what is left of it is a zero
block with one *free* row for each missing unit of f's rank. A change of rank r borders that zero block
with r rows and columns, which makes at most 2r new pivots. Rows of the border that are not eliminated
move into rows that have been, so the kept matrix never grows, and each step is a low-rank correction.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from formulab.engines.core.deferred import Deferred, worth_deferring
from formulab.engines.core.factors import Change, Factor, positions
from formulab.engines.core.inverse import plus_identity
from formulab.fields import Field, Matrix, bulk, primitives
from formulab.fields.storage.base import Array


def _signed_det(pivot: Matrix, rows: Array, columns: Array) -> Matrix:
    """Return a pivot's determinant times the sign of moving its rows and columns to the front."""
    value = primitives.single(pivot.field, pivot.det())
    return -value if (rows.sum() + columns.sum()) % 2 else value


class _Side:
    """The rows, or the columns, of the bordered zero block in one step."""

    def __init__(self, free: Array, slots: range, border: Matrix) -> None:
        """`border` has a row for each row of the kept matrix, and a column for each of the change."""
        self.free, self.slots, self.border = free, slots, border
        self.rank = border.shape[1]
        # Other free rows depend on these within the block, so no pivot needs them.
        self.independent = np.array(
            primitives.pivots(primitives.take(border, free, range(self.rank)))[0], np.intp
        )

    def candidates(self) -> Matrix:
        return primitives.take(self.border, self.free[self.independent], range(self.rank))

    def eliminate(self, chosen: list[int]) -> None:
        """Take these rows of the small block as pivots, and find room for the border's others."""
        places = np.concatenate([self.independent, len(self.free) + np.arange(self.rank)])
        self.places = places[chosen]
        old = self.places[self.places < len(self.free)]
        self.old_pivots, self.new_pivots = self.free[old], self.places[len(old) :] - len(self.free)
        staying = np.delete(self.free, old)
        self.survivors = np.delete(np.arange(self.rank), self.new_pivots)
        self.room = np.setdiff1d(positions(self.slots), staying)[: len(self.survivors)]
        self.free = np.concatenate([staying, self.room])

    def housed(self, extra: Matrix) -> Matrix:
        """Move the surviving rows of `extra`, one for each of the border, into their room."""
        columns = range(extra.shape[1])
        part = (self.room, columns, primitives.take(extra, self.survivors, columns))
        return bulk.assemble(extra.field, self.slots.stop, len(columns), [part])

    def pivot_lines(self, inner: Matrix, corner: Matrix, other: _Side) -> Matrix:
        """Return the other side's pivot columns of the bordered matrix, with survivors housed."""
        top = bulk.hstack([inner, self.border[:, other.new_pivots]])
        bottom = bulk.hstack([other.border[other.old_pivots, :].T, corner[:, other.new_pivots]])
        return top + self.housed(bottom)


@dataclass(frozen=True)
class RankTracker:
    """W with a copy of the answer's rows and columns appended, after elimination."""

    kept: Deferred
    slots: tuple[range, range]
    free: tuple[Array, Array]
    product: Matrix  # Of the pivots, with their signs.

    @staticmethod
    def start(kept: Matrix, answer: tuple[range, range]) -> RankTracker:
        """Eliminate the answer's block in the current W."""
        index = [np.array([*range(n), *span], np.intp) for n, span in zip(kept.shape, answer, strict=True)]
        whole = primitives.take(kept, *index)
        slots = range(kept.shape[0], whole.shape[0]), range(kept.shape[1], whole.shape[1])
        rows, columns = (np.array(x, np.intp) for x in primitives.pivots(primitives.take(kept, *answer)))
        down, across = whole[:, columns + slots[1].start], whole[rows + slots[0].start, :]
        pivot = across[:, columns + slots[1].start]
        free = np.delete(positions(slots[0]), rows), np.delete(positions(slots[1]), columns)
        rest = bulk.subtract_product(whole, down, pivot.solve(across))
        return RankTracker(Deferred(rest), slots, free, _signed_det(pivot, rows, columns))

    @property
    def _field(self) -> Field:
        return self.product.field

    def rank(self) -> int:
        """Return the rank of the answer."""
        return len(self.slots[0]) - len(self.free[0])

    def det(self) -> Matrix:
        """Return the determinant of a square answer, times det K."""
        return self._field.zeros(1, 1) if len(self.free[0]) else self.product

    def with_due_folds(self) -> RankTracker:
        """Fold the corrections, if there are enough."""
        full = self.kept.pending >= worth_deferring(self._field, max(self.kept.base.shape))
        return replace(self, kept=self.kept.folded()) if full else self

    def updated(self, change: Change) -> RankTracker:
        """Follow a change of N."""
        field, kept = self._field, self.kept
        rows = _Side(self.free[0], self.slots[0], kept.times(change.left))
        columns = _Side(self.free[1], self.slots[1], kept.under(change.right).T)
        corner = plus_identity(change.right.rows_of(rows.border))
        zero = field.zeros(len(rows.independent), len(columns.independent))
        small = bulk.grid([[zero, rows.candidates()], [columns.candidates().T, corner]])
        chosen = primitives.pivots(small)
        rows.eliminate(chosen[0])
        columns.eliminate(chosen[1])
        pivot = small[chosen]

        down = rows.pivot_lines(kept.times(Factor(columns.old_pivots)), corner, columns)
        across = columns.pivot_lines(kept.under(Factor(rows.old_pivots)).T, corner.T, rows).T
        kept = kept.minus(down, pivot.inv() @ across)
        minus_one = -field.identity(change.rank)
        if len(rows.survivors):
            kept = kept.minus(rows.housed(minus_one), (columns.border + columns.housed(corner.T)).T)
        if len(columns.survivors):
            kept = kept.minus(rows.border, columns.housed(minus_one).T)

        product = self.product @ _signed_det(pivot, rows.places, columns.places)
        return RankTracker(kept, self.slots, (rows.free, columns.free), product)
