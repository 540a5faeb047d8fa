"""Recursive Gauss–Jordan elimination with pivoting, written once for every array storage.

Everything is one operation, the *exchange* on rows Q and columns P with S = M[Q, P] invertible:

    rows Q       become  G = -S⁻¹ M[Q, :], with S⁻¹ in the columns P,
    other rows X become  X + X[:, P] @ G,  counting X's own columns P as zero.

Exchanges compose. Once every row has been exchanged the array holds the inverse, up to the order
of rows and columns; a row that is zero outside the pivot columns depends on the rows before it.
Halving the rows recursively puts nearly all the work into large matrix products.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from formulab.fields.storage.base import Array, InPlace

# Pivots are found one at a time in a window of this many rows. A pivot costs about ten NumPy
# calls whatever the size, and at 32 rows the arithmetic of a pivot costs about as much again.
PANEL = 32
# Spare columns make it unlikely, even over GF(2), that a random panel needs a second window.
WINDOW = PANEL + 8


def is_odd(permutation: Sequence[int]) -> bool:
    """Tell whether a permutation of `range(n)` is odd."""
    image, odd = list(permutation), False
    for i in range(len(image)):
        while (j := image[i]) != i:
            image[i], image[j], odd = image[j], j, not odd
    return odd


def _subscript(positions: list[int]) -> Any:
    """Return a slice where the positions are consecutive, so that nothing is gathered."""
    span = range(positions[0], positions[0] + len(positions))
    return slice(span.start, span.stop) if positions == list(span) else positions


class Elimination:
    """A matrix after as many exchanges as its rank, and where they took place."""

    def __init__(self, storage: InPlace, matrix: Array, *, keep_inverse: bool) -> None:
        self.storage = storage
        self.array = np.array(matrix, order="C")
        self.free = np.ones(self.array.shape[1], bool)
        self.rows: list[int] = []
        self.columns: list[int] = []
        self.values: list[Array] = []
        self._split(0, len(self.array), keep_inverse)

    def _split(self, start: int, stop: int, needed: bool) -> None:
        """Exchange rows `start:stop`. Their final values matter only if `needed`."""
        if stop - start <= PANEL:
            self._panel(start, stop)
            return
        middle = start + PANEL * -((start - stop) // (2 * PANEL))
        first = len(self.rows)
        self._split(start, middle, True)
        self._apply(first, self.array[middle:stop])
        second = len(self.rows)
        self._split(middle, stop, needed)
        if needed:
            self._apply(second, self.array[start:middle])

    def _apply(self, first: int, others: Array) -> None:
        """Carry the exchanges from number `first` on over to other rows."""
        if first < len(self.rows):
            columns = _subscript(self.columns[first:])
            weights = others[:, columns].copy()
            others[:, columns] = 0
            self.storage.add_product(others, weights, self.array[_subscript(self.rows[first:])])

    def _panel(self, start: int, stop: int) -> None:
        """Exchange a few rows, finding pivots among the first columns that can hold one."""
        storage, panel = self.storage, self.array[start:stop]
        waiting = list(range(stop - start))
        if len(panel) == len(self.array) and panel.shape[1] <= WINDOW:
            self._record(start, *self._window(panel))
            return
        while waiting:
            usable = storage.support(panel[_subscript(waiting)]).any(axis=0) & self.free
            candidates = np.flatnonzero(usable)[:WINDOW]
            if not len(candidates):
                return
            window = panel[_subscript(waiting)].take(candidates, axis=1)
            places, found = self._window(window)
            rows, columns = [waiting[i] for i in places], candidates[found].tolist()
            inverse = window[_subscript(places)][:, _subscript(found)]
            exchanged = storage.matmul(storage.negate(inverse), panel[_subscript(rows)])
            exchanged[:, _subscript(columns)] = inverse
            first = len(self.rows)
            self._record(start, rows, columns)
            panel[_subscript(rows)] = exchanged
            if len(rows) < len(panel):
                self._carry_within(first, panel, rows)
            waiting = sorted(set(waiting).difference(rows))

    def _carry_within(self, first: int, panel: Array, rows: list[int]) -> None:
        rest = [row for row in range(len(panel)) if row not in rows]
        others = panel[rest]
        self._apply(first, others)
        panel[rest] = others

    def _window(self, window: Array) -> tuple[list[int], list[int]]:
        """Exchange the rows of a small array in place: all at once if the storage can, or one at a time."""
        storage, free = self.storage, np.ones(window.shape[1], bool)
        if done := storage.exchange(window):
            self.values.append(done[2])
            return done[:2]
        pivot_rows, pivot_columns = [], []
        for i in range(len(window)):
            usable = storage.support(window[i : i + 1])[0] & free
            j = int(usable.argmax())
            if not usable[j]:
                continue
            weights = window[:, j : j + 1].copy()
            self.values.append(weights[i : i + 1])
            reciprocal = storage.reciprocal(weights[i : i + 1])
            row = storage.multiply(window[i : i + 1], storage.negate(reciprocal))
            row[:, j : j + 1] = reciprocal
            window[:, j] = 0
            storage.add_product(window, weights, row)
            window[i : i + 1] = row
            free[j] = False
            pivot_rows.append(i)
            pivot_columns.append(j)
        return pivot_rows, pivot_columns

    def _record(self, start: int, rows: list[int], columns: list[int]) -> None:
        self.rows += [start + row for row in rows]
        self.columns += columns
        self.free[columns] = False

    def inverse(self) -> Array | None:
        """Return the inverse of a square matrix, or `None` if it is singular. This uses up `array`."""
        if len(self.rows) < len(self.array):
            return None
        return in_order(self.array, [j for _, j in sorted(zip(self.rows, self.columns, strict=True))])

    def determinant(self) -> Array:
        """Return the determinant of a square matrix, as a 1×1 matrix."""
        if len(self.rows) < len(self.array):
            return self.storage.zeros(1, 1)
        product = reduce(self.storage.multiply, self.values)
        odd = is_odd(self.rows) != is_odd(self.columns)
        return np.array(self.storage.negate(product) if odd else product)


def in_order(array: Array, columns: list[int]) -> Array:
    """Turn an array into the inverse, in place, after row i was exchanged on `columns[i]` for every i."""
    if columns != list(range(len(columns))):
        # The exchanges leave inverse[columns[i], j] at array[i, columns[j]].
        column_of = np.array(columns)
        moved = np.flatnonzero(column_of != np.arange(len(array)))
        array[column_of[moved]] = array[moved]
        array[:, moved] = array[:, column_of[moved]]
    return array
