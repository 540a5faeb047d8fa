"""The rows of a table. A long one stays one string, since most of its cells never need their own."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from formulab.files.scanning import END

_WIDE = 32  # A row with fewer cells is a list.


class _Unsplit(Sequence[str]):
    """The stripped cells of a text. The first and the last are found without splitting the rest."""

    __slots__ = ("delimiter", "length", "text")

    def __init__(self, text: str, delimiter: str, length: int) -> None:
        self.text, self.delimiter, self.length = text, delimiter, length

    def __len__(self) -> int:
        return self.length

    def __iter__(self) -> Iterator[str]:
        yield self[0]
        yield from map(str.strip, self.text.split(self.delimiter)[1:])

    def __reversed__(self) -> Iterator[str]:
        yield self[-1]
        yield from map(str.strip, self.text.split(self.delimiter)[-2::-1])

    def __getitem__(self, index: Any) -> Any:
        text, delimiter, kept = self.text, self.delimiter, range(self.length)[index]
        if kept == range(self.length):
            return self
        if kept == 0 and self.length > 1:
            return text[: text.index(delimiter)].strip()
        if kept == self.length - 1:
            return text[text.rfind(delimiter) + 1 :].strip()
        if not isinstance(kept, range) or not kept or kept.step != 1:
            return list(self)[index]
        text = text.split(delimiter, kept.start)[-1].rsplit(delimiter, self.length - kept.stop)[0]
        return _cells(text, delimiter, len(kept))


def _cells(text: str, delimiter: str, length: int) -> Sequence[str]:
    if length < _WIDE:
        return [cell.strip() for cell in text.split(delimiter)]
    return _Unsplit(text, delimiter, length)


def cells_of(text: str, delimiter: str) -> Sequence[str]:
    """Return the stripped cells of a text with no quotes."""
    return _cells(text, delimiter, text.count(delimiter) + 1)


def joined(cells: Sequence[str]) -> str:
    """Return the cells with `END` between them. Blanks around them may still be there."""
    if not isinstance(cells, _Unsplit):
        return END.join(cells)
    if cells.text.isascii():  # Then `translate` is several times quicker.
        return cells.text.translate({ord(cells.delimiter): END})
    return cells.text.replace(cells.delimiter, END)


class Row(NamedTuple):
    """The cells of one line."""

    line: int
    cells: Sequence[str]

    @property
    def filled(self) -> list[int]:
        """The positions of the cells that are not empty."""
        return [j for j, cell in enumerate(self.cells) if cell]

    @property
    def start(self) -> int:
        """The position of the first cell that is not empty. There must be one."""
        return next(j for j, cell in enumerate(self.cells) if cell)

    @property
    def stop(self) -> int:
        """The position after the last cell that is not empty. There must be one."""
        return len(self.cells) - next(j for j, cell in enumerate(reversed(self.cells)) if cell)
