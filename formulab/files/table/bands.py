"""Passing a table's cells through the scanner, a *band* of consecutive rows at a time.

The scan reads the plain numbers and gives every cell one of the kinds in `numerals.scanner`, such as `EMPTY`
or `UNREAD`. The few cells that need a closer look can then be fetched by their kind, without touching the
others.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from formulab.fields.storage.base import Array
from formulab.files.numerals import scanner
from formulab.files.numerals.scanner import END, ScanResult
from formulab.files.table.rows import TableRow, join_cells


class ScannedBand(NamedTuple):
    """Consecutive rows, with the scan of their cells in reading order."""

    rows: list[TableRow]
    scan: ScanResult

    def indices_of_kinds(self, kinds: Iterable[int]) -> Array:
        """Return where the cells of some kinds are in the scan."""
        is_chosen = np.zeros(len(self.scan.kinds), bool)
        for kind in kinds:
            is_chosen |= self.scan.kinds == kind
        return np.flatnonzero(is_chosen)

    def cells_of_kinds(self, kinds: Iterable[int]) -> Iterator[tuple[int, int, str]]:
        """Yield the line, the column and the text of each cell of some kinds."""
        rows = iter(self.rows)
        cells: list[str] = []
        line = 0
        row_start = row_stop = 0  # Where the current row is in the scan.
        for index in self.indices_of_kinds(kinds).tolist():
            if index >= row_stop:
                while index >= row_stop:
                    row = next(rows)
                    row_start = row_stop
                    row_stop += len(row.cells)
                line = row.line
                cells = list(row.cells)  # Only a row with such a cell is split.
            yield line, index - row_start, cells[index - row_start]


def _count_words(data: bytes) -> int:
    """Count the runs of characters that are neither blanks nor `END`."""
    is_gap = np.frombuffer(data, np.uint8) <= ord(" ")
    return int(np.count_nonzero(is_gap[1:] & ~is_gap[:-1]))


def _strip_cells(data: bytes) -> bytes:
    """Drop the blanks around cells."""
    if b" " not in data and b"\t" not in data:
        return data
    # Dropping all blanks is quicker, and does the same unless it joins two words of a cell such as `1 1/2`.
    without_blanks = data.translate(None, b" \t")
    if _count_words(without_blanks) == _count_words(data):
        return without_blanks
    return END.encode().join([cell.strip(b" \t") for cell in data.split(END.encode())])


def scan_cells(text: str, count: int) -> ScanResult:
    """Scan a text of `count` cells, each followed by `END`. If that is not worthwhile, leave all unread."""
    if not scanner.is_worthwhile(len(text)):
        return scanner.all_unread(count)
    return scanner.scan(_strip_cells(text.encode("ascii", "replace")))


def _scan_band(rows: list[TableRow], texts: list[str]) -> ScannedBand:
    cell_count = sum(len(row.cells) for row in rows)
    return ScannedBand(rows, scan_cells(END.join(texts) + END, cell_count))


def scan_rows(rows: Iterable[TableRow]) -> Iterator[ScannedBand]:
    """Scan rows that have at least one cell each, in bands of about the scanner's chunk size."""
    band: list[TableRow] = []
    texts: list[str] = []
    size = 0
    for row in rows:
        text = join_cells(row.cells)
        band.append(row)
        texts.append(text)
        size += len(text)
        if size >= scanner.CHUNK_SIZE:
            yield _scan_band(band, texts)
            band = []
            texts = []
            size = 0
    if band:
        yield _scan_band(band, texts)
