"""Entries that can be written one at a time, and still be read in bulk as a matrix."""

from __future__ import annotations

from typing import Any

import numpy as np

from formulab.engines.core import inverse, low_rank
from formulab.engines.core.factors import Factor
from formulab.fields import Matrix, primitives
from formulab.fields.domain import check_room
from formulab.fields.storage.base import Array, selector


def _with_line(lines: set[int] | None, line: Any, length: int) -> set[int] | None:
    """Add a line to those written, unless it is no single one or they would be too many."""
    if lines is None or type(line) is not int or len(lines) ** 2 >= length // 4:
        return None
    return lines | {line}


class Cells:
    """An array of elements, beside the matrix that it last was.

    Making a matrix of all the elements costs several products with a vector. So while the writes since
    then lie in a few rows or a few columns, reads go to the old matrix and correct it by those lines.
    """

    def __init__(self, matrix: Matrix) -> None:
        self.field = matrix.field
        self.array: Array = primitives.elements_of(matrix)
        self._room = self.array
        # The matrix, and the rows and columns written since; `None` for too many to follow.
        self._last: tuple[Matrix, set[int] | None, set[int] | None] | None = matrix, set(), set()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_room": self.array, "_last": None}

    def write(self, cells: Any, elements: Any) -> None:
        """Write some cells, given as a NumPy index."""
        if self._last is not None:
            (matrix, rows, columns), (height, width) = self._last, self.array.shape
            rows, columns = _with_line(rows, cells[0], height), _with_line(columns, cells[1], width)
            self._last = None if rows is columns is None else (matrix, rows, columns)
        self.array[cells] = elements

    def matrix(self) -> Matrix:
        """Return the current value."""
        if self._last is None or self._last[1] != set():
            self._last = primitives.wrap(self.field, self.array), set(), set()
        return self._last[0]

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        """Return `rows.T @ self @ columns`. A small part costs nothing for the rest."""
        if self._last is not None and self._last[1] == set():
            return inverse.read(self._last[0], rows, columns)
        if 16 * len(rows.index) * len(columns.index) <= self.array.size:
            block = primitives.wrap(self.field, self.array[selector(rows.index, columns.index)])
            return inverse.between(rows, block, columns)
        if self._last is None:
            return inverse.read(self.matrix(), rows, columns)
        matrix, *written = self._last
        down, across = (
            range(length) if lines is None else np.array(sorted(lines), np.intp)
            for lines, length in zip(written, self.array.shape, strict=True)
        )
        difference = primitives.wrap(self.field, self.array[selector(down, across)]) - primitives.take(
            matrix, down, across
        )
        left, right = low_rank.of_block(down, across, difference)
        correction = low_rank.overlap(rows, left, self.field) @ low_rank.overlap(right, columns, self.field)
        return inverse.read(matrix, rows, columns) + correction

    def reserve(self, height: int) -> None:
        """Move to an array with room for this many rows, if need be. Shorter cells stay on the old one."""
        if height > len(self._room):
            used, width = self.array.shape
            room = np.empty((height * 5 // 4, width), self.array.dtype)
            room[:used] = self.array
            vars(self).update(array=room[:used], _room=room)

    def grown(self, count: int) -> Cells:
        """Return these cells with more rows of zeros. The two share an array while it has room."""
        height, width = self.array.shape
        check_room(self.field, height + count, width)
        longer = object.__new__(Cells)
        vars(longer).update(vars(self), _last=None)
        longer.reserve(height + count)
        longer.array = longer._room[: height + count]
        longer.array[height:] = primitives.element(self.field, 0)
        return longer
