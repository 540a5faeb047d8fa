"""Gaussian elimination for sparse matrices, such as the bases of linear programs.

A row is a dictionary of its non-zero entries. Elimination creates new non-zero entries, the *fill-in*, so
each pivot is chosen to create few. The list of pivots is a sparse LU factorisation.

The entries are `mpq`. `dixon` also runs this code on FLINT's residues, which have the same operators.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import gmpy2
import numpy as np
from gmpy2 import mpq, mpz

from formulab.fields.storage.base import Array

SparseRow: TypeAlias = dict[int, mpq]
"""The non-zero entries of a row or column, by position."""


class TooDense(Exception):
    """Elimination has filled the matrix in, and a dense method will be faster."""


class SparsePivot(NamedTuple):
    """One step of the elimination.

    Attributes:
        row: The pivot's row.
        column: Its column.
        value: Its value.
        rest: The other entries of its row, by column: a row of U.
        multiples: By row, the multiple of the pivot's row that was subtracted there: a column of L.
    """

    row: int
    column: int
    value: mpq
    rest: SparseRow
    multiples: SparseRow


def rows_of(integers: Array) -> list[SparseRow]:
    """Return the sparse rows of an array of integers."""
    rows: list[SparseRow] = [{} for _ in range(len(integers))]
    down, across = np.nonzero(integers.astype(bool))
    for i, j, value in zip(down.tolist(), across.tolist(), integers[down, across].tolist(), strict=True):
        rows[i][j] = mpq(value)
    return rows


def transposed(rows: Iterable[tuple[int, SparseRow]], columns: Iterable[int]) -> dict[int, SparseRow]:
    """Return the columns, by index, of some pairs (index, row). `columns` must list all that occur."""
    by_column: dict[int, SparseRow] = {j: {} for j in columns}
    for i, row in rows:
        for j, value in row.items():
            by_column[j][i] = value
    return by_column


def over_one_denominator(values: Sequence[int | mpz | mpq]) -> tuple[list[mpz], mpz]:
    """Return integers and their common denominator. Unlike fractions, they add up with no long gcd."""
    denominators = {value.denominator for value in values if value}
    common = gmpy2.lcm(1, *denominators)
    factors = {denominator: common // denominator for denominator in denominators}
    zero = mpz(0)
    return [factors[value.denominator] * value.numerator if value else zero for value in values], common


class SparseElimination:
    """A matrix on its way to a permuted triangular form. It changes the rows that it is given.

    The caller loops over `choices`, and calls `pivot` on each until it decides to stop.

    Attributes:
        rows: What is left of the rows that have had no pivot, by their indices.
        pivots: The pivots so far.
    """

    def __init__(self, rows: dict[int, SparseRow]) -> None:
        self.rows = rows
        self.pivots: list[SparsePivot] = []
        self._rows_in_column: dict[int, set[int]] = {}
        for i, row in rows.items():
            for j in row:
                if j in self._rows_in_column:
                    self._rows_in_column[j].add(i)
                else:
                    self._rows_in_column[j] = {i}
        # Heaps of (length, index), where a length counts non-zero entries. A change of length pushes a new
        # pair, and the outdated one is dropped when it reaches the top.
        self._row_heap = sorted((len(row), i) for i, row in rows.items() if row)
        self._column_heap = sorted((len(members), j) for j, members in self._rows_in_column.items())

    def choices(self) -> Iterator[tuple[int, int, int, int]]:
        """Yield the next pivot's row and column, then the numbers of other entries in that row and column.

        The product of those two numbers bounds the fill-in. The pivot that makes it least is sought in the
        shortest row and the shortest column (Markowitz's rule).
        """
        rows, rows_in_column = self.rows, self._rows_in_column
        row_heap, column_heap = self._row_heap, self._column_heap
        while row_heap and column_heap:
            row_length, shortest_row = row_heap[0]
            if len(rows.get(shortest_row, ())) != row_length:
                heapq.heappop(row_heap)
                continue
            if row_length == 1:  # No fill-in at all.
                (only_column,) = rows[shortest_row]
                yield shortest_row, only_column, 0, len(rows_in_column[only_column]) - 1
                continue
            column_length, shortest_column = column_heap[0]
            if len(rows_in_column[shortest_column]) != column_length:
                heapq.heappop(column_heap)
                continue
            # The best pivot of the shortest column, unless the shortest row has a better one.
            width, i = min([(len(rows[k]), k) for k in rows_in_column[shortest_column]])
            if column_length > 1:
                height, j = min([(len(rows_in_column[k]), k) for k in rows[shortest_row]])
                if (row_length - 1) * (height - 1) < (width - 1) * (column_length - 1):
                    yield shortest_row, j, row_length - 1, height - 1
                    continue
            yield i, shortest_column, width - 1, column_length - 1

    def pivot(self, i: int, j: int) -> None:
        """Clear column j with row i, and take that row out of `rows`."""
        rows, rows_in_column = self.rows, self._rows_in_column
        rest = rows.pop(i)
        pivot = rest.pop(j)
        other_rows = rows_in_column[j]
        other_rows.remove(i)
        rows_in_column[j] = set()
        multiples = {}
        for other in other_rows:
            target = rows[other]
            factor = multiples[other] = target.pop(j) / pivot
            for column, value in rest.items():
                if column not in target:
                    target[column] = -factor * value
                    rows_in_column[column].add(other)
                elif difference := target[column] - factor * value:
                    target[column] = difference
                else:
                    del target[column]
                    rows_in_column[column].remove(other)
            if target:
                heapq.heappush(self._row_heap, (len(target), other))
        for column in rest:
            members = rows_in_column[column]
            members.remove(i)
            if members:
                heapq.heappush(self._column_heap, (len(members), column))
        self.pivots.append(SparsePivot(i, j, pivot, rest, multiples))


def eliminate(rows: list[SparseRow], budget: int) -> list[SparsePivot]:
    """Return all the pivots, as many as the rank. This changes `rows`.

    Raises:
        TooDense: After `budget` operations on entries.
    """
    elimination = SparseElimination(dict(enumerate(rows)))
    for i, j, others_in_row, others_in_column in elimination.choices():
        budget -= (others_in_row + 1) * others_in_column
        if budget < 0:
            raise TooDense
        elimination.pivot(i, j)
    return elimination.pivots


def _subtract_multiple(target: SparseRow, factor: mpq, source: SparseRow) -> None:
    for j, value in source.items():
        if difference := target.get(j, 0) - factor * value:
            target[j] = difference
        else:
            del target[j]


def solve(rows: list[SparseRow], sides: list[SparseRow], budget: int) -> list[SparseRow] | None:
    """Return the rows of X with A X = B, or `None` if the square A is singular. This changes its arguments.

    Args:
        rows: The rows of A.
        sides: The rows of B.
        budget: As for `eliminate`.
    """
    pivots = eliminate(rows, budget)
    if len(pivots) < len(rows):
        return None
    for pivot in pivots:  # Repeat the row operations on B.
        for other, factor in pivot.multiples.items():
            _subtract_multiple(sides[other], factor, sides[pivot.row])
    solution: list[SparseRow] = [{} for _ in rows]
    for i, j, pivot_value, rest, _ in reversed(pivots):  # Substitute backwards.
        side = sides[i]
        for column, value in rest.items():
            _subtract_multiple(side, value, solution[column])
        solution[j] = {column: value / pivot_value for column, value in side.items()}
    return solution
