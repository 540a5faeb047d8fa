"""Recursive Gauss–Jordan elimination with pivoting, written once for every array storage.

Everything is one operation, the *exchange* on rows Q and columns P with S = M[Q, P] invertible:

    rows Q       become  G = -S⁻¹ M[Q, :], with S⁻¹ in the columns P,
    other rows X become  X + X[:, P] @ G,  counting X's own columns P as zero.

It rewrites the equations y = M x so that the unknowns x[P] and y[Q] change sides. Exchanges compose. Once
every row has been exchanged the array holds the inverse, up to the order of rows and columns; a row that
is zero outside the pivot columns depends on the rows before it.

Halving the rows recursively puts nearly all the work into large matrix products. The recursion ends at a
*panel* of a few rows. Its pivots are sought in a *window*, a copy of a few of its columns, and one product
then exchanges the panel's full width.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from formulab.fields.storage.base import Array, InPlaceStorage, ceil_div

# The most rows in a panel. A pivot costs about ten NumPy calls whatever the size, and at 32 rows its
# arithmetic costs about as much again.
PANEL_ROWS = 32
# Spare columns make it unlikely, even over GF(2), that a random panel needs a second window.
WINDOW_COLUMNS = PANEL_ROWS + 8


def is_odd(permutation: Sequence[int]) -> bool:
    """Tell whether a permutation of `range(n)` is odd, by counting the swaps that sort it."""
    image = list(permutation)
    odd = False
    for i in range(len(image)):
        while image[i] != i:
            j = image[i]
            image[i], image[j] = image[j], j
            odd = not odd
    return odd


def reorder_to_inverse(array: Array, columns: list[int]) -> Array:
    """Turn an array into the inverse, in place, after row i was exchanged on `columns[i]` for every i."""
    if columns != list(range(len(columns))):
        # The exchanges leave inverse[columns[i], j] at array[i, columns[j]].
        column_of = np.array(columns)
        moved = np.flatnonzero(column_of != np.arange(len(array)))
        array[column_of[moved]] = array[moved]
        array[:, moved] = array[:, column_of[moved]]
    return array


def _subscript(positions: list[int]) -> slice | list[int]:
    """Return a slice where the positions are consecutive, so that NumPy need not copy."""
    span = range(positions[0], positions[0] + len(positions))
    return slice(span.start, span.stop) if positions == list(span) else positions


class DenseElimination:
    """A copy of a matrix, eliminated on construction.

    Args:
        storage: The arithmetic of the matrix's field.
        matrix: The matrix to eliminate, which is not changed.
        keep_inverse: Whether `inverse` will be called. If not, the updates that only it needs are skipped.

    Attributes:
        rows: The row of each pivot, in the order in which they were found. There are as many as the rank.
        columns: The column of each pivot.
    """

    def __init__(self, storage: InPlaceStorage, matrix: Array, *, keep_inverse: bool) -> None:
        self._storage = storage
        self._array = np.array(matrix, order="C")
        self._is_free = np.ones(self._array.shape[1], bool)  # The columns with no pivot yet.
        self._pivot_values: list[Array] = []  # 1×1 matrices, whose product is ± the determinant.
        self.rows: list[int] = []
        self.columns: list[int] = []
        self._exchange_rows(0, len(self._array), keep_rows=keep_inverse)

    def inverse(self) -> Array | None:
        """Return the inverse of a square matrix, or `None` if it is singular. Call this only once."""
        if len(self.rows) < len(self._array):
            return None
        pivots = sorted(zip(self.rows, self.columns, strict=True))
        return reorder_to_inverse(self._array, [column for _, column in pivots])

    def determinant(self) -> Array:
        """Return the determinant of a square matrix, as a 1×1 matrix."""
        if len(self.rows) < len(self._array):
            return self._storage.zeros(1, 1)
        product = reduce(self._storage.multiply, self._pivot_values)
        if is_odd(self.rows) != is_odd(self.columns):
            product = self._storage.negate(product)
        return np.array(product)

    def _exchange_rows(self, start: int, stop: int, *, keep_rows: bool) -> None:
        """Exchange rows `start:stop`. Without `keep_rows` only the pivots matter, not the final entries."""
        if stop - start <= PANEL_ROWS:
            self._exchange_panel(start, stop)
            return
        middle = start + PANEL_ROWS * ceil_div(stop - start, 2 * PANEL_ROWS)  # Half, in whole panels.
        first_upper_pivot = len(self.rows)
        self._exchange_rows(start, middle, keep_rows=True)
        self._update_rows(self._array[middle:stop], first_upper_pivot)
        first_lower_pivot = len(self.rows)
        self._exchange_rows(middle, stop, keep_rows=keep_rows)
        if keep_rows:
            self._update_rows(self._array[start:middle], first_lower_pivot)

    def _update_rows(self, others: Array, first_pivot: int) -> None:
        """Replace other rows X by X + X[:, P] @ G, for the pivots from number `first_pivot` on."""
        if first_pivot == len(self.rows):
            return
        columns = _subscript(self.columns[first_pivot:])
        weights = others[:, columns].copy()
        others[:, columns] = 0
        self._storage.add_product(others, weights, self._array[_subscript(self.rows[first_pivot:])])

    def _exchange_panel(self, start: int, stop: int) -> None:
        """Exchange a few rows, taking windows from the left until no row can get a pivot."""
        panel = self._array[start:stop]
        if len(panel) == len(self._array) and panel.shape[1] <= WINDOW_COLUMNS:
            self._record(start, *self._exchange_window(panel))  # The whole matrix is one window.
            return
        waiting = list(range(len(panel)))  # The rows with no pivot yet.
        while waiting:
            waiting_rows = panel[_subscript(waiting)]
            usable = self._storage.support(waiting_rows).any(axis=0) & self._is_free
            candidates = np.flatnonzero(usable)[:WINDOW_COLUMNS]
            if not len(candidates):
                return
            window = waiting_rows.take(candidates, axis=1)
            window_rows, window_columns = self._exchange_window(window)
            inverse = window[_subscript(window_rows)][:, _subscript(window_columns)]
            rows = [waiting[i] for i in window_rows]
            self._exchange_block(panel, start, rows, candidates[window_columns].tolist(), inverse)
            waiting = sorted(set(waiting).difference(rows))

    def _exchange_block(
        self, panel: Array, start: int, rows: list[int], columns: list[int], inverse: Array
    ) -> None:
        """Exchange the panel that begins at row `start` on some of its rows and columns, given S⁻¹."""
        exchanged = self._storage.matmul(self._storage.negate(inverse), panel[_subscript(rows)])
        exchanged[:, _subscript(columns)] = inverse
        panel[_subscript(rows)] = exchanged
        first_pivot = len(self.rows)
        self._record(start, rows, columns)
        if len(rows) < len(panel):
            rest = [row for row in range(len(panel)) if row not in rows]
            others = panel[rest]
            self._update_rows(others, first_pivot)
            panel[rest] = others

    def _exchange_window(self, window: Array) -> tuple[list[int], list[int]]:
        """Exchange a small array in place, and return the rows and columns of its pivots."""
        pivots = self._storage.exchange(window)
        if pivots is not None:
            self._pivot_values.append(pivots.product)
            return pivots.rows, pivots.columns
        # The storage has no shortcut for this window, so take one pivot at a time.
        is_free = np.ones(window.shape[1], bool)
        rows, columns = [], []
        for i in range(len(window)):
            usable = self._storage.support(window[i : i + 1])[0] & is_free
            j = int(usable.argmax())
            if usable[j]:
                self._exchange_entry(window, i, j)
                is_free[j] = False
                rows.append(i)
                columns.append(j)
        return rows, columns

    def _exchange_entry(self, window: Array, i: int, j: int) -> None:
        """Exchange a small array in place on the one pivot (i, j)."""
        storage = self._storage
        weights = window[:, j : j + 1].copy()
        pivot = weights[i : i + 1]
        self._pivot_values.append(pivot)
        reciprocal = storage.reciprocal(pivot)
        new_row = storage.multiply(window[i : i + 1], storage.negate(reciprocal))
        new_row[:, j : j + 1] = reciprocal
        window[:, j] = 0
        storage.add_product(window, weights, new_row)
        window[i : i + 1] = new_row

    def _record(self, start: int, rows: list[int], columns: list[int]) -> None:
        """Note new pivots, whose rows are counted from `start`."""
        self.rows += [start + row for row in rows]
        self.columns += columns
        self._is_free[columns] = False
