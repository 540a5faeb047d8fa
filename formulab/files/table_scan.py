"""A table's cells, sorted into plain numbers and those that need a look of their own."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from formulab.fields.storage.base import Array
from formulab.files import scanning
from formulab.files.scanning import END, Scan
from formulab.files.table_rows import Row, joined


def _count_words(data: bytes) -> int:
    blank = np.frombuffer(data, np.uint8) <= ord(" ")
    return int(np.count_nonzero(blank[1:] > blank[:-1]))


def _stripped(data: bytes) -> bytes:
    """Drop the blanks around cells. Dropping all is quicker, and is the same if it joins no two words."""
    if b" " not in data and b"\t" not in data:
        return data
    if _count_words(bare := data.translate(None, b" \t")) == _count_words(data):
        return bare
    return END.encode().join([cell.strip(b" \t") for cell in data.split(END.encode())])


class Band(NamedTuple):
    """Consecutive rows, with the scan of their cells."""

    rows: list[Row]
    scan: Scan

    def positions(self, kinds: Iterable[int]) -> Array:
        """Return where the cells of some kinds are in the scan."""
        chosen = np.zeros(len(self.scan.kinds), bool)
        for kind in kinds:
            chosen |= self.scan.kinds == kind
        return np.flatnonzero(chosen)

    def cells(self, kinds: Iterable[int]) -> Iterator[tuple[int, Row, int, str]]:
        """Yield the cells of some kinds: the position in the scan, the row, the column and the text."""
        rows, start = iter(self.rows), 0
        cells: list[str] = []
        row, stop = self.rows[0], 0
        for position in self.positions(kinds).tolist():
            if position >= stop:
                while position >= stop:
                    row = next(rows)
                    start, stop = stop, stop + len(row.cells)
                cells = list(row.cells)
            yield position, row, position - start, cells[position - start]


def scan_text(text: str, count: int) -> Scan:
    """Scan so many cells, each followed by `END`, if that pays."""
    if not scanning.pays(len(text)):
        return scanning.unread(count)
    return scanning.scan(_stripped(text.encode("ascii", "replace")))


def _band(rows: list[Row], texts: list[str]) -> Band:
    return Band(rows, scan_text(END.join([*texts, ""]), sum(len(row.cells) for row in rows)))


def bands(rows: Iterable[Row]) -> Iterator[Band]:
    """Scan rows that have at least one cell each."""
    group, texts, size = [], [], 0
    for row in rows:
        group.append(row)
        texts.append(joined(row.cells))
        if (size := size + len(texts[-1])) >= scanning.CHUNK:
            yield _band(group, texts)
            group, texts, size = [], [], 0
    if group:
        yield _band(group, texts)
