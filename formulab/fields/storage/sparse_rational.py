"""Gaussian elimination for sparse matrices, such as the bases of linear programs.

Entries are `mpq`, or any other scalars with a field's operators.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from formulab.fields.storage.base import Array

Row = dict[int, Any]


class TooDense(Exception):
    """Elimination has filled the matrix in, and a dense method will be faster."""


class Step(NamedTuple):
    """One pivot, with the rest of its row, and the multiple of that row that each other row lost."""

    row: int
    column: int
    pivot: Any
    rest: Row
    multiples: Row


def rows_of(integers: Array) -> list[Row]:
    """Return each row's non-zero entries by column."""
    rows: list[Row] = [{} for _ in range(len(integers))]
    i, j = np.nonzero(integers.astype(bool))
    for row, column, value in zip(i.tolist(), j.tolist(), integers[i, j].tolist(), strict=True):
        rows[row][column] = mpq(value)
    return rows


class Elimination:
    """A matrix on its way to a permuted triangular form. It uses up the rows that it is given.

    Attributes:
        rows: What is left of the rows that have had no pivot.
        steps: The pivots so far.
    """

    def __init__(self, rows: dict[int, Row]) -> None:
        self.rows = rows
        self.steps: list[Step] = []
        self._holders: dict[int, set[int]] = {}
        for i, row in rows.items():
            for j in row:
                if j in self._holders:
                    self._holders[j].add(i)
                else:
                    self._holders[j] = {i}
        # Lengths with their row or column. One that is out of date is dropped when it comes up.
        self._short_rows = sorted((len(row), i) for i, row in rows.items() if row)
        self._short_columns = sorted((len(found), j) for j, found in self._holders.items())

    def choices(self) -> Iterator[tuple[int, int, int, int]]:
        """Yield the next pivot's row and column, and the numbers of other entries in each.

        The caller takes each with `pivot`, or stops. Their product bounds the fill-in, and the pivot
        that makes it least is sought in the shortest row and the shortest column (Markowitz's rule).
        """
        rows, holders = self.rows, self._holders
        short_rows, short_columns = self._short_rows, self._short_columns
        while short_rows and short_columns:
            width, i = short_rows[0]
            if len(rows.get(i, ())) != width:
                heapq.heappop(short_rows)
                continue
            if width == 1:
                (j,) = rows[i]
                yield i, j, 0, len(holders[j]) - 1
                continue
            height, j = short_columns[0]
            if len(holders[j]) != height:
                heapq.heappop(short_columns)
                continue
            other_width, other_i = min([(len(rows[k]), k) for k in holders[j]])
            if height > 1:
                other_height, other_j = min([(len(holders[k]), k) for k in rows[i]])
                if (width - 1) * (other_height - 1) < (other_width - 1) * (height - 1):
                    yield i, other_j, width - 1, other_height - 1
                    continue
            yield other_i, j, other_width - 1, height - 1

    def pivot(self, i: int, j: int) -> None:
        """Clear column j with row i."""
        rows, holders = self.rows, self._holders
        rest, others, holders[j] = rows.pop(i), holders[j], set()
        pivot, multiples = rest.pop(j), {}
        others.remove(i)
        for other in others:
            target = rows[other]
            factor = multiples[other] = target.pop(j) / pivot
            for column, value in rest.items():
                if column not in target:
                    target[column] = -factor * value
                    holders[column].add(other)
                elif result := target[column] - factor * value:
                    target[column] = result
                else:
                    del target[column]
                    holders[column].remove(other)
            if target:
                heapq.heappush(self._short_rows, (len(target), other))
        for column in rest:
            (found := holders[column]).remove(i)
            if found:
                heapq.heappush(self._short_columns, (len(found), column))
        self.steps.append(Step(i, j, pivot, rest, multiples))


def eliminate(rows: list[Row], budget: int) -> list[Step]:
    """Return the steps to a permuted triangular form, using up `rows`.

    Raises:
        TooDense: After `budget` operations on entries.
    """
    elimination = Elimination(dict(enumerate(rows)))
    for i, j, width, height in elimination.choices():
        if (budget := budget - (width + 1) * height) < 0:
            raise TooDense
        elimination.pivot(i, j)
    return elimination.steps


def _subtract(target: Row, factor: Any, source: Row) -> None:
    for j, value in source.items():
        if result := target.get(j, 0) - factor * value:
            target[j] = result
        else:
            del target[j]


def solve(rows: list[Row], sides: list[Row], budget: int) -> list[Row] | None:
    """Solve a square system, using up its arguments. Return `None` if it is singular."""
    steps = eliminate(rows, budget)
    if len(steps) < len(rows):
        return None
    for step in steps:
        for other, factor in step.multiples.items():
            _subtract(sides[other], factor, sides[step.row])
    solution: list[Row] = [{} for _ in rows]
    for i, j, pivot, rest, _ in reversed(steps):
        for column, value in rest.items():
            _subtract(sides[i], value, solution[column])
        solution[j] = {column: value / pivot for column, value in sides[i].items()}
    return solution
