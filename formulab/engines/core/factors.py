"""Tall, mostly zero matrices: the two sides of a change, and of a query."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from formulab.fields import Field, Matrix, bulk, primitives
from formulab.fields.storage.base import Array, Index


def positions(index: Index) -> Array:
    """Return an index as an array."""
    return np.arange(index.start, index.stop) if isinstance(index, range) else index


class Factor:
    """A matrix that is zero outside the rows `index`.

    With `values`, those rows are the rows of `values`. Without, column t is the unit vector at
    `index[t]`, times `weights[t]` if there is a column of weights.
    """

    __slots__ = ("index", "values", "weights", "width")

    def __init__(self, index: Index, values: Matrix | None = None, weights: Matrix | None = None) -> None:
        self.index, self.values, self.weights = index, values, weights
        self.width = len(index) if values is None else values.shape[1]

    def after(self, block: Matrix) -> Matrix:
        """Return `M @ self`, given the columns `index` of M."""
        if self.values is not None:
            return block @ self.values
        return (
            block
            if self.weights is None
            else primitives.times(block, self.weights if self.width == 1 else self.weights.T)
        )

    def before(self, block: Matrix) -> Matrix:
        """Return `self.T @ M`, given the rows `index` of M."""
        if self.values is not None:
            return self.values.T @ block
        return block if self.weights is None else primitives.times(block, self.weights)

    def columns_of(self, matrix: Matrix) -> Matrix:
        """Return `matrix @ self`."""
        return self.after(primitives.take(matrix, range(matrix.shape[0]), self.index))

    def rows_of(self, matrix: Matrix) -> Matrix:
        """Return `self.T @ matrix`."""
        return self.before(primitives.take(matrix, self.index, range(matrix.shape[1])))

    def combined(self, coefficients: Matrix) -> Factor:
        """Return `self @ coefficients`. Its index may repeat, so it is for queries only."""
        if self.values is not None:
            return Factor(self.index, self.values @ coefficients)
        return Factor(self.index, self.before(coefficients))

    def moved(self, offset: int) -> Factor:
        """Return the factor this many rows further down."""
        if not offset:
            return self
        old = self.index
        new = range(old.start + offset, old.stop + offset) if isinstance(old, range) else old + offset
        return Factor(new, self.values, self.weights)

    def scaled(self, weight: Matrix) -> Factor:
        """Multiply by a 1×1 matrix."""
        if self.values is not None:
            return Factor(self.index, primitives.times(self.values, weight))
        return Factor(self.index, None, primitives.times(self.all_weights(weight.field), weight))

    def all_weights(self, field: Field) -> Matrix:
        """Return the weights, which are ones if there are none."""
        return self.weights or primitives.wrap(field, np.ones((self.width, 1), np.int8))

    def column(self, t: int, field: Field) -> Factor:
        """Return one column, with `values` for its non-zero entries alone."""
        if self.values is None:
            weight = field.identity(1) if self.weights is None else self.weights[t, :]
            return Factor(positions(self.index)[t : t + 1], weight)
        values = primitives.take(self.values, range(len(self.index)), range(t, t + 1))
        kept = np.flatnonzero(primitives.support(values))
        return Factor(positions(self.index)[kept], primitives.take(values, kept, range(1)))


def same_range(first: Index, second: Index) -> bool:
    """Tell whether two indices are one range."""
    return isinstance(first, range) and isinstance(second, range) and first == second


def join(factors: Sequence[Factor], field: Field) -> Factor:
    """Put factors side by side."""
    factors = [factor for factor in factors if factor.width]
    if len(factors) <= 1:
        return factors[0] if factors else Factor(range(0))
    first, blocks = factors[0].index, [x.values for x in factors if x.values is not None]
    if len(blocks) == len(factors) and all(same_range(x.index, first) for x in factors):
        return Factor(first, bulk.hstack(blocks))
    every = np.concatenate([positions(factor.index) for factor in factors])
    if all(factor.values is None for factor in factors):
        if all(factor.weights is None for factor in factors):
            return Factor(every)
        return Factor(every, None, bulk.vstack([factor.all_weights(field) for factor in factors]))
    support = _distinct(every)
    spans, parts = bulk.spans([factor.width for factor in factors]), []
    for factor, span in zip(factors, spans, strict=True):
        rows = np.searchsorted(support, positions(factor.index))
        values = factor.values
        if values is None:
            rows, owner = np.unique(rows, return_inverse=True)
            pattern = (owner == np.arange(len(rows))[:, None]).astype(np.int8)
            values = factor.after(primitives.wrap(field, pattern))
        parts.append((simplest(rows), span, values))
    return Factor(simplest(support), bulk.assemble(field, len(support), spans[-1].stop, parts))


def _distinct(index: Array) -> Array:
    """Do what `np.unique` does, several times faster where the positions are dense."""
    if len(index) < 64 or index.max() > 16 * len(index):
        return np.unique(index)
    return np.flatnonzero(np.bincount(index))


def simplest(index: Array) -> Index:
    """Return consecutive positions as a range, which is cheaper to gather."""
    if len(index) and index[-1] - index[0] == len(index) - 1 and (index[1:] > index[:-1]).all():
        return range(int(index[0]), int(index[-1]) + 1)
    return index


class Change(NamedTuple):
    """The difference `left @ right.T` between a new matrix and the old one."""

    left: Factor
    right: Factor

    @property
    def rank(self) -> int:
        """The number of columns in each factor."""
        return self.left.width

    def as_entry(self, field: Field) -> tuple[int, int, Matrix] | None:
        """Return the row, the column and the 1×1 amount, if the change is of a single entry."""
        left, right = self
        if len(left.index) == 1 and left.values is None and right.values is None and right.weights is None:
            return int(left.index[0]), int(right.index[0]), left.all_weights(field)
        return None

    def transposed(self) -> Change:
        """Return the change of the transposed matrix."""
        return Change(self.right, self.left)


def together(changes: Sequence[Change], field: Field) -> Change:
    """Return the sum of some changes."""
    if len(changes) == 1:
        return changes[0]
    return Change(join([c.left for c in changes], field), join([c.right for c in changes], field))
