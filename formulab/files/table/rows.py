"""The rows of a table.

A string for each cell of a large file would take far more memory and time than its numbers do. Finding the
layout looks mostly at the first and last cell of a row, and the scanner wants the row as one text anyway.
So a wide row stays one string, which acts as a list of cells.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple, overload

from formulab.files.numerals.scanner import END

_FEWEST_LAZY_CELLS = 32  # A row with fewer cells is quicker as a list.


class _LazyCells(Sequence[str]):
    """The cells of a line, without the blanks around them. They are split off only when asked for."""

    __slots__ = ("delimiter", "length", "text")

    def __init__(self, text: str, delimiter: str, length: int) -> None:
        self.text = text
        self.delimiter = delimiter
        self.length = length

    def __len__(self) -> int:
        return self.length

    def __iter__(self) -> Iterator[str]:
        yield self[0]  # Most loops stop here, before the text is split.
        yield from map(str.strip, self.text.split(self.delimiter)[1:])

    def __reversed__(self) -> Iterator[str]:
        yield self[-1]
        yield from map(str.strip, reversed(self.text.split(self.delimiter)[:-1]))

    @overload
    def __getitem__(self, index: int) -> str: ...

    @overload
    def __getitem__(self, index: slice) -> Sequence[str]: ...

    def __getitem__(self, index: int | slice) -> str | Sequence[str]:
        if isinstance(index, slice):
            return self._slice(index)
        if index == 0 and self.length > 1:
            return self.text[: self.text.index(self.delimiter)].strip()
        if index in (-1, self.length - 1):
            return self.text[self.text.rfind(self.delimiter) + 1 :].strip()
        return list(self)[index]

    def _slice(self, index: slice) -> Sequence[str]:
        start, stop, step = index.indices(self.length)
        if step != 1 or start >= stop:
            return list(self)[index]
        if stop - start == self.length:
            return self
        from_start = self.text.split(self.delimiter, start)[-1]
        up_to_stop = from_start.rsplit(self.delimiter, self.length - stop)[0]
        return _cells(up_to_stop, self.delimiter, stop - start)


def _cells(text: str, delimiter: str, length: int) -> Sequence[str]:
    if length < _FEWEST_LAZY_CELLS:
        return [cell.strip() for cell in text.split(delimiter)]
    return _LazyCells(text, delimiter, length)


def split_cells(text: str, delimiter: str) -> Sequence[str]:
    """Return the stripped cells of a text with no quotes."""
    return _cells(text, delimiter, text.count(delimiter) + 1)


def join_cells(cells: Sequence[str]) -> str:
    """Return the cells with the scanner's `END` between them. Blanks around them may still be there."""
    if not isinstance(cells, _LazyCells):
        return END.join(cells)
    if cells.text.isascii():  # Then `translate` is several times quicker.
        return cells.text.translate({ord(cells.delimiter): END})
    return cells.text.replace(cells.delimiter, END)


class TableRow(NamedTuple):
    """The cells of one line, and its number counted from 1. A cell is *filled* if it is not empty."""

    line: int
    cells: Sequence[str]

    @property
    def filled_count(self) -> int:
        """How many cells are filled."""
        return sum(1 for cell in self.cells if cell)

    @property
    def filled_start(self) -> int:
        """The index of the first filled cell. There must be one."""
        for j, cell in enumerate(self.cells):
            if cell:
                return j
        raise ValueError("the row has no filled cell")

    @property
    def filled_stop(self) -> int:
        """The index after the last filled cell. There must be one."""
        for from_end, cell in enumerate(reversed(self.cells)):
            if cell:
                return len(self.cells) - from_end
        raise ValueError("the row has no filled cell")
