"""A matrix kept as `base - U @ V`, so that many thin corrections cost one large product."""

from __future__ import annotations

import math

from formulab.engines.core.factors import Change, Factor
from formulab.engines.core.inverse import plus_identity, read
from formulab.fields import Field, Matrix, bulk, primitives
from formulab.fields.bulk import RowStack


class Deferred:
    """`base - lefts.T @ rights`, where both stacks have one row for each pending term."""

    __slots__ = ("base", "lefts", "rights")

    def __init__(self, base: Matrix, lefts: RowStack | None = None, rights: RowStack | None = None) -> None:
        self.base = base
        self.lefts = lefts or RowStack(base.field.zeros(0, base.shape[0]))
        self.rights = rights or RowStack(base.field.zeros(0, base.shape[1]))

    @property
    def pending(self) -> int:
        """The number of terms."""
        return self.lefts.matrix.shape[0]

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        """Return `rows.T @ self @ columns`."""
        if rows.values is None and columns.values is None:
            block = bulk.take_difference(self.base, self.lefts, self.rights, rows.index, columns.index)
            return columns.after(rows.before(block))
        if not self.pending:
            return read(self.base, rows, columns)
        # Only the thinner factor is taken through the terms.
        if columns.values is not None and columns.width > rows.width:
            return self.read(rows, Factor(columns.index)) @ columns.values
        if rows.values is not None and rows.width > columns.width:
            return rows.values.T @ self.read(Factor(rows.index), columns)
        block = read(self.base, rows, columns)
        left, right = rows.columns_of(self.lefts.matrix), columns.columns_of(self.rights.matrix)
        return bulk.subtract_product(block, left.T, right)

    def times(self, columns: Factor) -> Matrix:
        """Return `self @ columns`."""
        return self.read(Factor(range(self.base.shape[0])), columns)

    def under(self, rows: Factor) -> Matrix:
        """Return `rows.T @ self`."""
        return self.read(rows, Factor(range(self.base.shape[1])))

    def minus(self, left: Matrix, right: Matrix) -> Deferred:
        """Return `self - left @ right`."""
        return Deferred(self.base, self.lefts.extended(left.T), self.rights.extended(right))

    def term(self, change: Change) -> tuple[Matrix, Matrix]:
        """Return the two factors that a change subtracts from this inverse, by Woodbury's identity."""
        columns, rows = self.times(change.left), self.under(change.right)
        return columns, plus_identity(change.right.rows_of(columns)).inv() @ rows

    def updated(self, change: Change) -> Deferred:
        """Return this inverse after a change of the matrix that it inverts."""
        entry = change.as_entry(self.base.field)
        if entry and (stacks := bulk.entry_step(self.base, self.lefts, self.rights, *entry)):
            return Deferred(self.base, *stacks)
        return self.minus(*self.term(change))

    def folded(self) -> Deferred:
        """Return the same matrix with nothing pending."""
        return Deferred(bulk.subtract_product(self.base, self.lefts.matrix.T, self.rights.matrix))


def balanced_count(size: int) -> int:
    """Return how many updates to collect before folding, for the least running time.

    Reading through k of them costs nk at the speed of memory, and a fold makes a pass over n² entries,
    which balances near k = 3√n.
    """
    return max(2, min(size // 2, 3 * math.isqrt(size)))


def worth_deferring(field: Field, size: int) -> int:
    """Return how many terms a `Deferred` should collect.

    Where numbers grow, each term brings a denominator of its own, and collecting more than two costs
    more than it saves.
    """
    return 2 if primitives.numbers_grow(field) else balanced_count(size)
