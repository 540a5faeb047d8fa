"""Gaussian elimination over Q for sparse matrices, such as the bases of linear programs."""

from __future__ import annotations

import heapq
from typing import Any

import numpy as np
from gmpy2 import mpq

from formulab.fields.storage.base import Array

Row = dict[int, Any]


class TooDense(Exception):
    """Elimination has filled the matrix in, and a dense method will be faster."""


def rows_of(integers: Array) -> list[Row]:
    """Return each row's non-zero entries by column."""
    rows: list[Row] = [{} for _ in range(len(integers))]
    i, j = np.nonzero(integers.astype(bool))
    for row, column, value in zip(i.tolist(), j.tolist(), integers[i, j].tolist(), strict=True):
        rows[row][column] = mpq(value)
    return rows


def _subtract(target: Row, factor: Any, source: Row) -> None:
    for j, value in source.items():
        if result := target.get(j, 0) - factor * value:
            target[j] = result
        else:
            del target[j]


def eliminate(rows: list[Row], sides: list[Row], budget: int) -> list[tuple[int, int]]:
    """Bring `rows` to a permuted triangular form in place, and return the pivots in order.

    The shortest row goes first, on its rarest column, which keeps fill-in low. The same row
    operations are applied to `sides`.

    Raises:
        TooDense: After `budget` operations on entries of `rows`.
    """
    holders: dict[int, set[int]] = {}
    for i, row in enumerate(rows):
        for j in row:
            holders.setdefault(j, set()).add(i)
    queue = sorted((len(row), i) for i, row in enumerate(rows))
    lone = [j for j, found in holders.items() if len(found) == 1]
    pivots: dict[int, int] = {}
    while queue:
        if lone:  # A column with one entry is a pivot that costs nothing.
            j = lone.pop()
            if len(holders[j]) != 1:
                continue
            (i,) = holders[j]
        else:
            length, i = heapq.heappop(queue)
            if i in pivots or length != len(rows[i]) or not length:
                continue
            j = min(rows[i], key=lambda column: len(holders[column]))
        pivots[i], row = j, rows[i]
        budget -= len(row) * (len(holders[j]) - 1)
        if budget < 0:
            raise TooDense
        for other in holders[j] - {i}:
            factor = rows[other][j] / row[j]
            _subtract(rows[other], factor, row)
            _subtract(sides[other], factor, sides[i])
            for column in row:
                (holders[column].add if column in rows[other] else holders[column].discard)(other)
            heapq.heappush(queue, (len(rows[other]), other))
        for column in row:
            holders[column].discard(i)
            if len(holders[column]) == 1:
                lone.append(column)
    return list(pivots.items())


def solve(rows: list[Row], sides: list[Row], budget: int) -> list[Row] | None:
    """Solve a square system, using up its arguments. Return `None` if it is singular."""
    pivots = eliminate(rows, sides, budget)
    if len(pivots) < len(rows):
        return None
    solution: list[Row] = [{} for _ in rows]
    for i, j in reversed(pivots):
        pivot = rows[i].pop(j)
        for column, value in rows[i].items():
            _subtract(sides[i], value, solution[column])
        solution[j] = {column: value / pivot for column, value in sides[i].items()}
    return solution
