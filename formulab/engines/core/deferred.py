"""A matrix kept as `base - U @ V`, so that many thin corrections cost one large product.

Subtracting a column times a row from an n×n matrix takes a slow pass over all of it. Here the column
joins U and the row joins V, as a pending term. With k terms, an entry is read in O(k), and a fold
subtracts them all by one n×k×n product. `formulab.engines.core` defines the words.
"""

from __future__ import annotations

import math

from formulab.engines.core.factors import Change, Factor
from formulab.engines.core.inverse import plus_identity, read
from formulab.fields import Field, Matrix, bulk, primitives
from formulab.fields.bulk import RowStack


class Deferred:
    """The matrix `base - lefts.T @ rights`. No method changes it.

    Attributes:
        base: The matrix as it was at the last fold.
        lefts: Uᵀ, with one row for each pending term. A `RowStack` appends rows without copying.
        rights: V, likewise.
    """

    __slots__ = ("base", "lefts", "rights")

    def __init__(self, base: Matrix, lefts: RowStack | None = None, rights: RowStack | None = None) -> None:
        self.base = base
        self.lefts = lefts or RowStack(base.field.zeros(0, base.shape[0]))
        self.rights = rights or RowStack(base.field.zeros(0, base.shape[1]))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return self.base.shape

    @property
    def pending(self) -> int:
        """The number of terms."""
        return self.lefts.matrix.shape[0]

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        """Return `rows.T @ self @ columns`."""
        if rows.values is None and columns.values is None:  # Two selections: just a block, perhaps scaled.
            block = bulk.take_difference(self.base, self.lefts, self.rights, rows.index, columns.index)
            return columns.multiply_columns(rows.multiply_rows(block))
        if not self.pending:
            return read(self.base, rows, columns)
        # Multiplying the terms by a wide, dense factor is dear, so such a factor is applied last.
        if columns.values is not None and columns.width > rows.width:
            return self.read(rows, Factor(columns.index)) @ columns.values
        if rows.values is not None and rows.width > columns.width:
            return rows.values.T @ self.read(Factor(rows.index), columns)
        block = read(self.base, rows, columns)
        left = rows.columns_of(self.lefts.matrix)
        right = columns.columns_of(self.rights.matrix)
        return bulk.subtract_product(block, left.T, right)

    def times_columns(self, columns: Factor) -> Matrix:
        """Return `self @ columns`."""
        return self.read(Factor(range(self.base.shape[0])), columns)

    def rows_times(self, rows: Factor) -> Matrix:
        """Return `rows.T @ self`."""
        return self.read(rows, Factor(range(self.base.shape[1])))

    def minus(self, left: Matrix, right: Matrix) -> Deferred:
        """Return `self - left @ right`, with the product left pending."""
        return Deferred(self.base, self.lefts.extended(left.T), self.rights.extended(right))

    def woodbury_correction(self, change: Change) -> tuple[Matrix, Matrix]:
        """Return W left and K⁻¹ rightᵀ W, whose product a change of N subtracts from this inverse W."""
        columns = self.times_columns(change.left)
        rows = self.rows_times(change.right)
        core = plus_identity(change.right.rows_of(columns)).inv()
        return columns, core @ rows

    def updated(self, change: Change) -> Deferred:
        """Return this inverse after a change of the matrix that it inverts."""
        entry = change.as_entry(self.base.field)
        if entry is not None:  # Some fields have one compiled call for this, the commonest update.
            stacks = bulk.entry_step(self.base, self.lefts, self.rights, *entry)
            if stacks is not None:  # Otherwise the general rule below applies.
                return Deferred(self.base, *stacks)
        return self.minus(*self.woodbury_correction(change))

    def folded(self) -> Deferred:
        """Return the same matrix with nothing pending."""
        return Deferred(bulk.subtract_product(self.base, self.lefts.matrix.T, self.rights.matrix))


def fastest_threshold(size: int) -> int:
    """Return how many updates to collect before folding, for the least running time.

    Reading through k of them costs nk at the speed of memory, and a fold makes a pass over n² entries,
    which balances near k = 3√n. Past n/2, the terms would have more entries than the matrix.
    """
    return max(2, min(size // 2, 3 * math.isqrt(size)))


def terms_before_fold(field: Field, size: int) -> int:
    """Return how many terms a `Deferred` should collect before folding.

    Over Q each term brings a denominator of its own, and collecting more than two costs more than it saves.
    """
    return 2 if primitives.numbers_grow(field) else fastest_threshold(size)
