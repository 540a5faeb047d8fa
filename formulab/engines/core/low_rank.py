"""Arithmetic on factors and changes that keeps their rank low and their rows few.

An engine pays for the rank of a change and for the rows that its factors touch, so nothing here writes a
factor out at full height unless that is asked for. `factors.py` describes the two forms of a factor:
dense, with `values`, and a selection.
"""

from __future__ import annotations

import math

import numpy as np

from formulab.engines.core.factors import Change, Factor, join, positions, range_if_consecutive, same_range
from formulab.fields import Field, Matrix, bulk, primitives
from formulab.fields.storage.base import Array, Index

_FIRST_SAMPLE = 4  # The rows that the search for a low rank looks at first. Each round doubles this.
_SPARSE_COLUMN = 16  # Dropping a column's zeros pays if less than 1/16 of its entries are non-zero.


def of_block(rows: Index, columns: Index, block: Matrix) -> Change:
    """Return the change that adds a block at some rows and columns. Its rank is the block's shorter side."""
    if len(columns) <= len(rows):
        return Change(Factor(rows, block), Factor(columns))
    return Change(Factor(rows), Factor(columns, block.T))


def factored(difference: Matrix) -> Change | None:
    """Write a matrix as a change, of its true rank if that is low. Return `None` for the zero matrix."""
    support = primitives.support(difference)
    rows = range_if_consecutive(np.flatnonzero(support.any(axis=1)))
    columns = range_if_consecutive(np.flatnonzero(support.any(axis=0)))
    if len(rows) == 0:
        return None
    block = primitives.take(difference, rows, columns)
    factors = _low_rank_factors(block)
    if factors is None:
        return of_block(rows, columns, block)
    left, right = factors
    return Change(Factor(rows, left), Factor(columns, right.T))


def _low_rank_factors(block: Matrix) -> tuple[Matrix, Matrix] | None:
    """Return thinner matrices whose product is `block`, or `None` if its rank is full or found to be high.

    Take a few rows, and a largest invertible submatrix of them, at rows I and columns J. Then
    block[:, J] block[I, J]⁻¹ block[I, :] agrees with the block on every row that the sample spans. If other
    rows are missed, some of those join the sample. The sample's rank is a lower bound on the block's. So the
    search gives up once that passes a quarter of the full rank (or 8, in a small block), and a block of high
    rank is never eliminated whole.
    """
    full_rank = min(block.shape)
    if full_rank <= 1:
        return None
    worthwhile_rank = min(max(full_rank // 4, 2 * _FIRST_SAMPLE), full_rank - 1)
    sample = np.empty(0, np.intp)
    missed = np.arange(block.shape[0])
    count = _FIRST_SAMPLE
    while len(sample) <= worthwhile_rank:
        spacing = math.ceil(len(missed) / count)
        sample = np.concatenate([sample, missed[::spacing]])
        pivot_rows, pivot_columns = primitives.pivots(block[sample, :])
        sample = sample[pivot_rows]
        left = block[:, pivot_columns]
        right = left[sample, :].solve(block[sample, :])
        remainder = bulk.subtract_product(block, left, right)
        missed = np.flatnonzero(primitives.support(remainder).any(axis=1))
        if len(missed) == 0 and len(sample) < full_rank:
            return left, right
        count *= 2
    return None


def _without_repeats(index: Array, values: Matrix) -> Factor:
    """Return the dense factor with these rows at these positions, adding up rows that share a position."""
    places, place_of_row = np.unique(index, return_inverse=True)
    all_columns = range(values.shape[1])
    waiting = np.arange(len(index))
    total = None
    while len(waiting):  # Each round takes, for every place, the first of its rows that is still waiting.
        targets, taken = np.unique(place_of_row[waiting], return_index=True)
        rows = primitives.take(values, waiting[taken], all_columns)
        layer = bulk.assemble(values.field, len(places), len(all_columns), [(targets, all_columns, rows)])
        total = layer if total is None else total + layer
        waiting = np.delete(waiting, taken)
    return Factor(range_if_consecutive(places), values if total is None else total)


def times(factor: Factor, coefficients: Matrix) -> Factor:
    """Return `factor @ coefficients` as a dense factor, with no position repeated."""
    if factor.values is not None:
        return Factor(factor.index, factor.values @ coefficients)
    if isinstance(factor.index, range):
        return Factor(factor.index, factor.multiply_rows(coefficients))
    return _without_repeats(factor.index, factor.multiply_rows(coefficients))


def explicit(factor: Factor, field: Field) -> Factor:
    """Return the same factor in dense form."""
    if factor.values is not None:
        return factor
    return times(factor, primitives.unit(field, factor.width))


def non_zero_rows(factor: Factor, field: Field) -> tuple[Index, Matrix]:
    """Return the index and the values of a factor's dense form."""
    factor = explicit(factor, field)
    assert factor.values is not None
    return factor.index, factor.values


def to_matrix(factor: Factor, length: int, field: Field) -> Matrix:
    """Write a factor out as a matrix with `length` rows, its zero rows included."""
    index, values = non_zero_rows(factor, field)
    return bulk.assemble(field, length, factor.width, [(index, range(factor.width), values)])


def as_block(change: Change, field: Field) -> tuple[Index, Index, Matrix]:
    """Multiply a change out. Return the rows and the columns that it touches, and the block there."""
    left, right = change
    if right.values is None and left.values is not None:
        # Only the right factor is made dense below. So transpose, to put the selection on the left.
        columns, rows, block = as_block(change.transposed(), field)
        return rows, columns, block.T
    columns, right_values = non_zero_rows(right, field)
    rows, block = non_zero_rows(times(left, right_values.T), field)
    return rows, columns, block


def inner_products(first: Factor, second: Factor, field: Field) -> Matrix:
    """Return `first.T @ second`, to which only the rows that both have contribute."""
    if second.values is None and (first.values is not None or first.width < second.width):
        # `second` is made dense below. Here that is cheaper for `first`, so the two trade places.
        return inner_products(second, explicit(first, field), field).T
    index, values = non_zero_rows(second, field)
    if same_range(first.index, index):
        return first.multiply_rows(values)
    return first.multiply_rows(_rows_at(positions(first.index), index, values))


def _rows_at(wanted: Array, index: Index, values: Matrix) -> Matrix:
    """Return the rows `wanted` of the dense factor with this index and these values."""
    if isinstance(index, range):
        present = np.flatnonzero((wanted >= index.start) & (wanted < index.stop))
        sources = wanted[present] - index.start
    else:
        order = np.argsort(index)
        present = np.flatnonzero(np.isin(wanted, index))
        sources = order[np.searchsorted(index, wanted[present], sorter=order)]
    all_columns = range(values.shape[1])
    rows = primitives.take(values, sources, all_columns)
    if len(present) == len(wanted):
        return rows
    return bulk.assemble(values.field, len(wanted), len(all_columns), [(present, all_columns, rows)])


def minus(first: Factor, second: Factor, field: Field) -> Factor:
    """Return the difference of two factors of one width."""
    first_index, first_values = non_zero_rows(first, field)
    second_index, second_values = non_zero_rows(second, field)
    if same_range(first_index, second_index):
        return Factor(first_index, first_values - second_values)
    # Joining the two puts them on the same rows.
    joined = join([Factor(first_index, first_values), Factor(second_index, second_values)], field)
    index, both = non_zero_rows(joined, field)
    return Factor(index, both[:, : first.width] - both[:, first.width :])


def within(factor: Factor, start: int, stop: int, field: Field) -> Factor | None:
    """Return the rows of a factor from `start` to `stop`, counted from 0, or `None` if it has none there."""
    index = positions(factor.index)
    is_inside = (index >= start) & (index < stop)
    inside = np.flatnonzero(is_inside)
    if len(inside) == 0:
        return None
    if len(inside) == len(index):
        return factor.shifted(-start)
    if factor.values is None:  # The width must stay, so a column that lies outside gets the weight 0.
        mask = primitives.wrap(field, is_inside.astype(np.int8)[:, None])
        return Factor(np.clip(index, start, stop - 1) - start, weights=factor.multiply_rows(mask))
    values = primitives.take(factor.values, inside, range(factor.width))
    return Factor(range_if_consecutive(index[inside] - start), values)


def columns_apart(factor: Factor) -> list[Factor]:
    """Return each column of a dense factor as a factor. A column that is mostly zero drops its zeros."""
    assert factor.values is not None
    support = primitives.support(factor.values)
    all_rows = range(len(factor.index))
    columns = []
    for t in range(factor.width):
        column = range(t, t + 1)
        non_zero = np.flatnonzero(support[:, t])
        if _SPARSE_COLUMN * len(non_zero) < len(all_rows):
            index = positions(factor.index)[non_zero]
            columns.append(Factor(index, primitives.take(factor.values, non_zero, column)))
        else:
            columns.append(Factor(factor.index, primitives.take(factor.values, all_rows, column)))
    return columns


def compressed(change: Change) -> Change:
    """Return an equal change, of lower rank if the columns of a dense factor are linearly dependent."""
    change = _with_independent_left(change)
    return _with_independent_left(change.transposed()).transposed()


def _with_independent_left(change: Change) -> Change:
    """Write left = left[:, pivots] E by its echelon form E, and move E into the right factor."""
    left, right = change
    if left.values is None:
        return change
    echelon, pivots = left.values.rref()
    if not 0 < len(pivots) < change.rank:
        return change
    return Change(Factor(left.index, left.values[:, pivots]), times(right, echelon[: len(pivots), :].T))
