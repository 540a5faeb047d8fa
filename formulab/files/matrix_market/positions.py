"""Where each entry of a Matrix Market file goes. A *position* counts the matrix's cells row by row from 0."""

from __future__ import annotations

import math

import numpy as np
from gmpy2 import mpq

from formulab.errors import ParseError
from formulab.fields import Field
from formulab.fields.storage.base import Array
from formulab.files.matrix_market.header import MarketHeader
from formulab.files.numerals.assembly import StoredSymmetry
from formulab.files.numerals.batch import FractionBatch

_NONZERO_DIAGONAL = "a skew-symmetric matrix has zeros on its diagonal"
_FREE, _GIVEN, _REPEATED = range(3)  # A position has had no entry, one, or several.


class ArrayPositions:
    """The positions in an `array` file: column by column, and with a symmetry only the lower triangle.

    An entry's *ordinal* is its place in the file's order, counted from 0.
    """

    def __init__(self, header: MarketHeader) -> None:
        self._header = header
        rows = header.shape[0]
        self._triangle_has_diagonal = header.entry_count == rows * (rows + 1) // 2
        self._lists_zero_diagonal = header.symmetry is StoredSymmetry.SKEW and self._triangle_has_diagonal

    def of_entries(self, first: int, count: int) -> Array:
        """Return the positions of `count` entries, from the ordinal `first` on."""
        rows, columns = self._header.shape
        ordinals = np.arange(first, first + count)
        if self._header.symmetry is StoredSymmetry.GENERAL:
            j, i = np.divmod(ordinals, rows)
        else:
            longest = rows if self._triangle_has_diagonal else rows - 1
            column_ends = np.cumsum(np.arange(longest, 0, -1))
            j = np.searchsorted(column_ends, ordinals, side="right")
            i = rows - (column_ends[j] - ordinals)  # Each column ends in the last row.
        return np.asarray(i * columns + j)

    def try_batch(self, first: int, values: FractionBatch) -> Array | None:
        """Return the positions of a batch, or `None` if `check_entry` would refuse one of its entries."""
        positions = self.of_entries(first, len(values))
        if self._lists_zero_diagonal:
            i, j = np.divmod(positions, self._header.shape[1])
            if values.numerators[i == j].any():
                return None
        return positions

    def check_entry(self, ordinal: int, value: mpq, line: int) -> None:
        """Refuse an entry other than 0 on the diagonal of a skew-symmetric matrix."""
        if self._lists_zero_diagonal and value:
            # An entry is on the diagonal exactly if the t entries from it to the end make a whole triangle.
            # That is so if t = 1 + 2 + … + m for some m, which means that 8t + 1 is a square.
            square = 8 * (self._header.entry_count - ordinal) + 1
            if math.isqrt(square) ** 2 == square:
                raise ParseError(_NONZERO_DIAGONAL, line)


class CoordinatePositions:
    """The positions that a `coordinate` file has filled, by which repeated entries are noticed.

    Indices i and j count from 1, as in the file.

    Attributes:
        warnings: The warning about the first repeated entry, if there was one.
    """

    def __init__(self, header: MarketHeader, field: Field) -> None:
        self._rows, self._columns = header.shape
        self._is_mirrored = header.symmetry is not StoredSymmetry.GENERAL
        self._is_skew = header.symmetry is StoredSymmetry.SKEW
        self._field = field
        self._states = np.zeros(self._rows * self._columns, np.uint8)  # All `_FREE`.
        self._repeats: dict[int, mpq] = {}  # What is to be added to the first entry at a position.
        self.warnings: list[str] = []

    def try_batch(self, i: Array, j: Array, values: FractionBatch) -> Array | None:
        """Mark the positions of a batch as filled, and return them.

        If some entry needs an error or a warning, change nothing and return `None`. It does if it is
        outside the matrix, repeats a position, or is not 0 on the diagonal of a skew-symmetric matrix.
        """
        if min(i.min(), j.min()) < 1 or i.max() > self._rows or j.max() > self._columns:
            return None
        positions = (i - 1) * self._columns + (j - 1)
        needed = positions
        if self._is_mirrored:
            mirror_images = (j - 1) * self._columns + (i - 1)
            needed = np.concatenate([positions, mirror_images[i != j]])
        ordered = np.sort(needed)
        has_repeat = (ordered[1:] == ordered[:-1]).any()
        if has_repeat or self._states[needed].any():
            return None
        if self._is_skew and values.numerators[i == j].any():
            return None
        self._states[positions] = _GIVEN
        return np.asarray(positions)

    def fill(self, i: int, j: int, value: mpq, line: int) -> int | None:
        """Mark one entry's position as filled, and return it.

        If it was filled already, keep the value for `add_repeats` and return `None`.
        """
        position = (i - 1) * self._columns + (j - 1)
        mirror_image = (j - 1) * self._columns + (i - 1)
        twice = f"entry ({i}, {j}) is given twice"
        if self._is_mirrored and i != j and self._states[mirror_image] != _FREE:
            # Adding the two would double every entry of a file that lists both triangles.
            raise ParseError(f"{twice}, once in each triangle", line)
        if self._is_skew and i == j and value:
            raise ParseError(_NONZERO_DIAGONAL, line)
        if self._states[position] == _FREE:
            self._states[position] = _GIVEN
            return position
        if self._field.degree > 1:
            raise ParseError(f"{twice}, and numbers do not add as elements of {self._field} do", line)
        if not self.warnings:
            self.warnings.append(f"line {line}: {twice}; repeated entries are added, as in SciPy")
        self._states[position] = _REPEATED
        self._repeats[position] = self._repeats.get(position, 0) + value
        return None

    def add_repeats(self, batch: FractionBatch) -> None:
        """Add to a batch's entries those that came later at the same positions."""
        if not self._repeats:
            return
        repeated = np.flatnonzero(self._states[batch.positions] == _REPEATED).tolist()
        if repeated:
            sums = [batch[k] + self._repeats[int(batch.positions[k])] for k in repeated]
            batch.overwrite(repeated, FractionBatch.of_fractions(sums))
