"""Factors and changes: the form in which every update and every query reaches an engine.

A factor is a tall matrix that is mostly zero. Setting entry (i, j) of N changes it by δ eᵢ eⱼᵀ, which is
`left @ right.T` for two factors with one non-zero entry each. Reading entry (i, j) of W is eᵢᵀ W eⱼ. Since
a factor stores only its non-zero rows, multiplying by it touches only those rows or columns of the other
matrix. So one code path serves entries, rows, columns and low-rank updates, each at its own cost.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from formulab.fields import Field, Matrix, bulk, primitives
from formulab.fields.storage.base import Array, Index

# To find the distinct ones among some positions, counting them beats sorting them if there are at least this
# many, and they lie at most this far apart on average.
_MANY_POSITIONS, _DENSE_SPACING = 64, 16


def positions(index: Index) -> Array:
    """Return an index, which is a range or an array, as an array."""
    return np.arange(index.start, index.stop) if isinstance(index, range) else index


class Factor:
    """A matrix that is zero outside the rows `index`. Its height is not stored, and no method changes it.

    It has one of two forms. A *dense* factor has `values`, and its row `index[t]` is row t of those.
    A *selection* has none: its column t is the unit vector at `index[t]`, times `weights[t]` if there
    are weights. Multiplying by a selection only picks lines, and so needs no matrix product.

    Attributes:
        index: The rows that may be non-zero.
        values: Those rows, or `None` for a selection.
        weights: For a selection, a column with a number for each position, or `None` for ones.
        width: The number of columns.
    """

    __slots__ = ("index", "values", "weights", "width")

    def __init__(self, index: Index, values: Matrix | None = None, weights: Matrix | None = None) -> None:
        self.index = index
        self.values = values
        self.weights = weights
        self.width = len(index) if values is None else values.shape[1]

    def multiply_columns(self, block: Matrix) -> Matrix:
        """Return `M @ self`, where `block` is the columns `index` of a matrix M."""
        if self.values is not None:
            return block @ self.values
        if self.weights is None:
            return block
        weights_as_row = self.weights if self.width == 1 else self.weights.T
        return primitives.times(block, weights_as_row)

    def multiply_rows(self, block: Matrix) -> Matrix:
        """Return `self.T @ M`, where `block` is the rows `index` of a matrix M."""
        if self.values is not None:
            return self.values.T @ block
        if self.weights is None:
            return block
        return primitives.times(block, self.weights)

    def columns_of(self, matrix: Matrix) -> Matrix:
        """Return `matrix @ self`: for a selection, some columns of the matrix."""
        return self.multiply_columns(primitives.take(matrix, range(matrix.shape[0]), self.index))

    def rows_of(self, matrix: Matrix) -> Matrix:
        """Return `self.T @ matrix`: for a selection, some rows of the matrix."""
        return self.multiply_rows(primitives.take(matrix, self.index, range(matrix.shape[1])))

    def combined(self, coefficients: Matrix) -> Factor:
        """Return `self @ coefficients`, for use in a read.

        The result's index may repeat a row, whose values then add up. Reads allow that, but the factors
        of a change must not: for those, use `low_rank.times`.
        """
        if self.values is not None:
            return Factor(self.index, self.values @ coefficients)
        return Factor(self.index, self.multiply_rows(coefficients))

    def shifted(self, offset: int) -> Factor:
        """Return the factor this many rows further down."""
        if not offset:
            return self
        if isinstance(self.index, range):
            return self.at(range(self.index.start + offset, self.index.stop + offset))
        return self.at(self.index + offset)

    def at(self, index: Index) -> Factor:
        """Return the factor with the same non-zero rows at other positions."""
        return Factor(index, self.values, self.weights)

    def scaled(self, weight: Matrix) -> Factor:
        """Return the factor times a number, which is given as a 1×1 matrix."""
        if self.values is not None:
            return Factor(self.index, primitives.times(self.values, weight))
        return Factor(self.index, weights=primitives.times(self.all_weights(weight.field), weight))

    def all_weights(self, field: Field) -> Matrix:
        """Return the weights of a selection, which are ones if it has none."""
        if self.weights is not None:
            return self.weights
        return primitives.wrap(field, np.ones((self.width, 1), np.int8))

    def column(self, t: int, field: Field) -> Factor:
        """Return column t as a dense factor, whose index leaves out the zeros of a dense column."""
        if self.values is None:
            weight = field.identity(1) if self.weights is None else self.weights[t, :]
            return Factor(positions(self.index)[t : t + 1], weight)
        values = primitives.take(self.values, range(len(self.index)), range(t, t + 1))
        non_zero = np.flatnonzero(primitives.support(values))
        return Factor(positions(self.index)[non_zero], primitives.take(values, non_zero, range(1)))


def same_range(first: Index, second: Index) -> bool:
    """Tell whether two indices are both ranges, and equal."""
    return isinstance(first, range) and isinstance(second, range) and first == second


def range_if_consecutive(index: Array) -> Index:
    """Return consecutive positions as a range, which is cheaper to gather, and others as they are."""
    if len(index) and index[-1] - index[0] == len(index) - 1 and (index[1:] > index[:-1]).all():
        return range(int(index[0]), int(index[-1]) + 1)
    return index


def join(factors: Sequence[Factor], field: Field) -> Factor:
    """Put factors side by side. Selections stay a selection; any dense factor makes the result dense."""
    factors = [factor for factor in factors if factor.width]
    if not factors:
        return Factor(range(0))
    if len(factors) == 1:
        return factors[0]
    blocks = [factor.values for factor in factors if factor.values is not None]
    if not blocks:
        return _joined_selections(factors, field)
    first_index = factors[0].index
    if len(blocks) == len(factors) and all(same_range(factor.index, first_index) for factor in factors):
        return Factor(first_index, bulk.hstack(blocks))
    return _joined_on_all_rows(factors, field)


def _joined_selections(factors: Sequence[Factor], field: Field) -> Factor:
    index = np.concatenate([positions(factor.index) for factor in factors])
    if all(factor.weights is None for factor in factors):
        return Factor(index)
    return Factor(index, weights=bulk.vstack([factor.all_weights(field) for factor in factors]))


def _joined_on_all_rows(factors: Sequence[Factor], field: Field) -> Factor:
    """Join factors of any form into a dense one, on the union of their rows."""
    all_rows = _distinct(np.concatenate([positions(factor.index) for factor in factors]))
    spans = bulk.spans([factor.width for factor in factors])
    parts = []
    for factor, columns in zip(factors, spans, strict=True):
        rows = np.searchsorted(all_rows, positions(factor.index))
        values = factor.values
        if values is None:  # Write the selection out. Several of its columns may share a row.
            rows, row_of_column = np.unique(rows, return_inverse=True)
            ones = np.zeros((len(rows), factor.width), np.int8)
            ones[row_of_column, np.arange(factor.width)] = 1
            values = factor.multiply_columns(primitives.wrap(field, ones))
        parts.append((range_if_consecutive(rows), columns, values))
    return Factor(range_if_consecutive(all_rows), bulk.assemble(field, len(all_rows), spans[-1].stop, parts))


def _distinct(index: Array) -> Array:
    """Do what `np.unique` does, several times faster where the positions are dense."""
    if len(index) < _MANY_POSITIONS or index.max() > _DENSE_SPACING * len(index):
        return np.unique(index)
    return np.flatnonzero(np.bincount(index))


class Change(NamedTuple):
    """The difference `left @ right.T` between a new matrix and the old one."""

    left: Factor
    right: Factor

    @property
    def rank(self) -> int:
        """The number of columns in each factor. The true rank of the difference may be lower."""
        return self.left.width

    def as_entry(self, field: Field) -> tuple[int, int, Matrix] | None:
        """Return the row, the column and the 1×1 amount added, if the change has the form δ eᵢ times eⱼᵀ.

        That is two selections of one position, with no weight on the right. Any other form gives `None`,
        even if it changes just one entry.
        """
        left, right = self
        if len(left.index) == 1 and left.values is None and right.values is None and right.weights is None:
            return int(left.index[0]), int(right.index[0]), left.all_weights(field)
        return None

    def transposed(self) -> Change:
        """Return the change of the transposed matrix."""
        return Change(self.right, self.left)


NO_CHANGE = Change(Factor(range(0)), Factor(range(0)))


def sum_of_changes(changes: Sequence[Change], field: Field) -> Change:
    """Return the sum of some changes, whose rank is the sum of theirs."""
    if len(changes) == 1:
        return changes[0]
    left = join([change.left for change in changes], field)
    right = join([change.right for change in changes], field)
    return Change(left, right)
