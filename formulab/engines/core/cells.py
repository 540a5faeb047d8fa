"""The entries of an input, which can be written one at a time and still be read in bulk.

A `Matrix` is immutable and packed for fast products, so writing one entry would copy it all. An input
therefore lives in a plain NumPy array. Packing that array into a `Matrix` costs as much as several
products with a vector, so the last packed matrix is cached. While the writes since then lie in a few rows
or a few columns, a read uses the cached matrix and corrects for those lines.
"""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from formulab.engines.core import inverse, low_rank
from formulab.engines.core.factors import Factor
from formulab.fields import Matrix, primitives
from formulab.fields.domain import check_room
from formulab.fields.storage.base import Array, Index, selector

CellIndex: TypeAlias = tuple[Any, ...]
"""A NumPy index for rows and one for columns, each an integer, a slice or an array."""

_SMALL_READ = 16  # A read of at most 1/16 of the entries packs just those, and leaves the cache alone.


class _PackedCopy(NamedTuple):
    """The cached matrix, and where it is out of date.

    Attributes:
        matrix: The cells as they were when they were last packed.
        stale_rows: Rows that cover every write since then, or `None` if they are too many to follow.
        stale_columns: The same for columns.
    """

    matrix: Matrix
    stale_rows: frozenset[int] | None = frozenset()
    stale_columns: frozenset[int] | None = frozenset()

    @property
    def is_current(self) -> bool:
        """Whether nothing has been written since the matrix was packed."""
        return self.stale_rows is not None and not self.stale_rows


def _with_line(lines: frozenset[int] | None, written: object, length: int) -> frozenset[int] | None:
    """Return the stale rows, or columns, after a write whose index on that axis is `written`.

    `None` means that they are not followed any more. That is so if they were not before, if the write spans
    several lines, or if about √length / 2 of the `length` lines are stale already.
    """
    if lines is None or type(written) is not int or len(lines) ** 2 >= length // 4:
        return None
    return lines | {written}


def _as_index(lines: frozenset[int] | None, length: int) -> Index:
    """Return the stale lines in order, or all lines if they were not followed."""
    return range(length) if lines is None else np.array(sorted(lines), np.intp)


class Cells:
    """A writable array of field elements.

    Attributes:
        array: The elements. Read it freely, but change it only through `write`.
    """

    def __init__(self, matrix: Matrix) -> None:
        self.field = matrix.field
        self.array: Array = primitives.elements_of(matrix)
        self._buffer = self.array  # `array` is its first rows. The others are room for appending.
        self._packed: _PackedCopy | None = _PackedCopy(matrix)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the cache and the spare rows. A copied `array` would not be a view of a copied buffer."""
        return vars(self) | {"_buffer": self.array, "_packed": None}

    def write(self, cells: CellIndex, elements: object) -> None:
        """Set `array[cells]` to these elements."""
        packed = self._packed
        if packed is not None:  # The cache is marked first, so that an interrupt cannot leave it wrong.
            height, width = self.array.shape
            row, column = cells
            rows = _with_line(packed.stale_rows, row, height)
            columns = _with_line(packed.stale_columns, column, width)
            if rows is None and columns is None:
                self._packed = None
            else:
                self._packed = _PackedCopy(packed.matrix, rows, columns)
        self.array[cells] = elements

    def matrix(self) -> Matrix:
        """Return the current value."""
        if self._packed is None or not self._packed.is_current:
            self._packed = _PackedCopy(primitives.wrap(self.field, self.array))
        return self._packed.matrix

    def _block(self, rows: Index, columns: Index) -> Matrix:
        return primitives.wrap(self.field, self.array[selector(rows, columns)])

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        """Return `rows.T @ self @ columns`. Reading a small block costs nothing for the other entries."""
        packed = self._packed
        if packed is not None and packed.is_current:
            return inverse.read(packed.matrix, rows, columns)
        if _SMALL_READ * len(rows.index) * len(columns.index) <= self.array.size:
            return inverse.between(rows, self._block(rows.index, columns.index), columns)
        if packed is None:
            return inverse.read(self.matrix(), rows, columns)
        return inverse.read(packed.matrix, rows, columns) + self._correction(packed, rows, columns)

    def _correction(self, packed: _PackedCopy, rows: Factor, columns: Factor) -> Matrix:
        """Return `rows.T @ (self - packed.matrix) @ columns`, from the stale lines alone."""
        height, width = self.array.shape
        stale_rows = _as_index(packed.stale_rows, height)
        stale_columns = _as_index(packed.stale_columns, width)
        old = primitives.take(packed.matrix, stale_rows, stale_columns)
        difference = self._block(stale_rows, stale_columns) - old
        left, right = low_rank.of_block(stale_rows, stale_columns, difference)
        rows_times_left = low_rank.inner_products(rows, left, self.field)
        right_times_columns = low_rank.inner_products(right, columns, self.field)
        return rows_times_left @ right_times_columns

    def reserve(self, height: int) -> None:
        """Make room for this many rows. If that takes a new buffer, other `Cells` stay on the old one."""
        if height > len(self._buffer):
            used, width = self.array.shape
            spare = height // 4  # Growing by a fixed share makes appending cost a constant for each entry.
            buffer = np.empty((height + spare, width), self.array.dtype)
            buffer[:used] = self.array
            vars(self).update(
                array=buffer[:used], _buffer=buffer
            )  # One call, so an interrupt sets both or none.

    def grown(self, count: int) -> Cells:
        """Return these cells with more rows of zeros. The two share a buffer while it has room."""
        height, width = self.array.shape
        check_room(self.field, height + count, width)
        longer = object.__new__(Cells)
        vars(longer).update(vars(self), _packed=None)
        longer.reserve(height + count)
        longer.array = longer._buffer[: height + count]
        longer.array[height:] = primitives.element(self.field, 0)
        return longer
