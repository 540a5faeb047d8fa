"""Arithmetic on changes that keeps their rank low and their factors sparse."""

from __future__ import annotations

import numpy as np

from formulab.engines.core.factors import Change, Factor, join, positions, same_range, simplest
from formulab.fields import Field, Matrix, bulk, primitives
from formulab.fields.storage.base import Array, Index

_SAMPLE = 4


def of_block(rows: Index, columns: Index, block: Matrix) -> Change:
    """Return the change that adds a block at some rows and columns, by whichever are fewer."""
    if len(columns) <= len(rows):
        return Change(Factor(rows, block), Factor(columns))
    return Change(Factor(rows), Factor(columns, block.T))


def factored(difference: Matrix) -> Change | None:
    """Write a matrix as a change, of its true rank if that is low. Return `None` for zero.

    The rank of a few rows is a lower bound, so a matrix of high rank is never eliminated whole.
    """
    support = primitives.support(difference)
    rows, columns = (
        simplest(np.flatnonzero(support.any(axis=1))),
        simplest(np.flatnonzero(support.any(axis=0))),
    )
    if not len(rows):
        return None
    block, limit = primitives.take(difference, rows, columns), min(len(rows), len(columns))
    sample, missed, count = np.empty(0, np.intp), np.arange(len(rows)), _SAMPLE
    while limit > 1 and len(sample) < limit and (len(sample) <= limit // 4 or len(sample) <= 2 * _SAMPLE):
        sample = np.concatenate([sample, missed[:: -(-len(missed) // count)]])
        down, across = primitives.pivots(block[sample, :])
        sample, count = sample[down], 2 * count
        left = block[:, across]
        right = left[sample, :].solve(block[sample, :])
        missed = np.flatnonzero(primitives.support(bulk.subtract_product(block, left, right)).any(axis=1))
        if not len(missed) and len(sample) < limit:
            return Change(Factor(rows, left), Factor(columns, right.T))
    return of_block(rows, columns, block)


def _summed_by_place(index: Array, lines: Matrix) -> tuple[Index, Matrix]:
    """Return the distinct places, and for each the sum of the rows that have it."""
    places, owner = np.unique(index, return_inverse=True)
    every, waiting, total = range(lines.shape[1]), np.arange(len(index)), None
    while len(waiting):
        targets, first = np.unique(owner[waiting], return_index=True)
        part = bulk.assemble(
            lines.field,
            len(places),
            len(every),
            [(targets, every, primitives.take(lines, waiting[first], every))],
        )
        waiting, total = np.delete(waiting, first), part if total is None else total + part
    return simplest(places), total or lines


def times(factor: Factor, coefficients: Matrix) -> Factor:
    """Return `factor @ coefficients`, with no place repeated."""
    if factor.values is not None:
        return Factor(factor.index, factor.values @ coefficients)
    if isinstance(factor.index, range):
        return Factor(factor.index, factor.before(coefficients))
    return Factor(*_summed_by_place(positions(factor.index), factor.before(coefficients)))


def explicit(factor: Factor, field: Field) -> Factor:
    """Return the same factor with `values`."""
    return factor if factor.values is not None else times(factor, primitives.unit(field, factor.width))


def spread(factor: Factor, length: int, field: Field) -> Matrix:
    """Write a factor out, with all of its rows."""
    factor = explicit(factor, field)
    assert factor.values is not None
    return bulk.assemble(field, length, factor.width, [(factor.index, range(factor.width), factor.values)])


def as_block(change: Change, field: Field) -> tuple[Index, Index, Matrix]:
    """Multiply a change out, on the rows and columns that it touches."""
    left, right = change
    if right.values is None and left.values is not None:
        columns, rows, block = as_block(change.transposed(), field)
        return rows, columns, block.T
    right = explicit(right, field)
    assert right.values is not None
    product = times(left, right.values.T)
    assert product.values is not None
    return product.index, right.index, product.values


def overlap(first: Factor, second: Factor, field: Field) -> Matrix:
    """Return `first.T @ second`."""
    if second.values is None and (first.values is not None or first.width < second.width):
        return overlap(second, explicit(first, field), field).T
    second = explicit(second, field)
    assert second.values is not None
    if same_range(first.index, second.index):
        return first.before(second.values)
    wanted, every = positions(first.index), range(second.width)
    if isinstance(second.index, range):
        shared = np.flatnonzero((wanted >= second.index.start) & (wanted < second.index.stop))
        places = wanted[shared] - second.index.start
    else:
        order = np.argsort(second.index)
        shared = np.flatnonzero(np.isin(wanted, second.index))
        places = order[np.searchsorted(second.index, wanted[shared], sorter=order)]
    if len(shared) == len(wanted):
        return first.before(primitives.take(second.values, places, every))
    return first.before(
        bulk.assemble(
            field, len(wanted), len(every), [(shared, every, primitives.take(second.values, places, every))]
        )
    )


def minus(first: Factor, second: Factor, field: Field) -> Factor:
    """Return the difference of two factors of one width."""
    first, second = explicit(first, field), explicit(second, field)
    if same_range(first.index, second.index):
        assert first.values is not None
        assert second.values is not None
        return Factor(first.index, first.values - second.values)
    both = join([first, second], field)
    assert both.values is not None
    return Factor(both.index, both.values[:, : first.width] - both.values[:, first.width :])


def within(factor: Factor, start: int, stop: int, field: Field) -> Factor | None:
    """Return the rows of a factor from `start` to `stop`, counted from 0, or `None` if they are zero."""
    index = positions(factor.index)
    inside = np.flatnonzero((index >= start) & (index < stop))
    if len(inside) in (0, len(index)):
        return factor.moved(-start) if len(inside) else None
    if factor.values is None:  # The columns that lie outside stay, with the weight 0.
        kept = primitives.wrap(field, ((index >= start) & (index < stop)).astype(np.int8)[:, None])
        return Factor(np.clip(index, start, stop - 1) - start, None, factor.before(kept))
    return Factor(
        simplest(index[inside] - start), primitives.take(factor.values, inside, range(factor.width))
    )


def columns_apart(factor: Factor) -> list[Factor]:
    """Return each column of a factor that has `values`; a mostly zero one, without its zeros."""
    assert factor.values is not None
    every, support, columns = range(len(factor.index)), primitives.support(factor.values), []
    for t in range(factor.width):
        kept = np.flatnonzero(support[:, t])
        rows, index = (
            (kept, positions(factor.index)[kept]) if 16 * len(kept) < len(every) else (every, factor.index)
        )
        columns.append(Factor(index, primitives.take(factor.values, rows, range(t, t + 1))))
    return columns


def compressed(change: Change) -> Change:
    """Drop the columns of either factor that depend on its others."""
    for _ in range(2):
        left, right = change
        if left.values is not None:
            echelon, pivots = left.values.rref()
            if 0 < len(pivots) < change.rank:
                change = Change(
                    Factor(left.index, left.values[:, pivots]), times(right, echelon[: len(pivots), :].T)
                )
        change = change.transposed()
    return change
