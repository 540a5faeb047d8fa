"""The values of a table's cells: most come from one scan, and the rest are respelled and read again."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from formulab.capacity import check_shape
from formulab.errors import ParseError
from formulab.fields import Field
from formulab.files.common.parsed import ParsedMatrix
from formulab.files.numerals.assembly import to_matrix
from formulab.files.numerals.batch import FractionBatch
from formulab.files.numerals.parser import NumberParser
from formulab.files.numerals.scanner import EMPTY, END, UNREAD
from formulab.files.table.bands import ScannedBand, scan_cells, scan_rows
from formulab.files.table.decimal_mark import respell_under_fitting_mark
from formulab.files.table.grid import CellGrid
from formulab.files.table.layout import MatrixCells
from formulab.files.table.options import TableOptions


class TableValues(NamedTuple):
    """A table's entries as fractions, with a warning for each way in which it might be meant otherwise."""

    shape: tuple[int, int]
    batches: list[FractionBatch]
    warnings: list[str]

    def entries(self) -> list[mpq]:
        """Return the entries, row by row."""
        return [batch[k] for batch in self.batches for k in range(len(batch))]

    def in_field(self, field: Field, declared_shape: tuple[int, int] | None) -> ParsedMatrix:
        """Return the matrix over a field, after checking any shape that the file's comments gave."""
        if declared_shape not in (None, self.shape):
            raise ParseError(
                f"the comment gives the shape {declared_shape}, but the table has {self.shape}", 1
            )
        return ParsedMatrix(partial(to_matrix, field, self.shape, self.batches), self.warnings)


def _read_respelled(
    band: ScannedBand, kinds: list[int], text: str, parser: NumberParser, empty: mpq | None
) -> FractionBatch:
    """Read a band's cells of some kinds from their standard spelling in `text`.

    A second scan reads most of them, and the parser takes what that leaves.
    """
    scan = scan_cells(text, text.count(END))
    unread = np.flatnonzero((scan.kinds == UNREAD) | (scan.kinds == EMPTY)).tolist()
    if unread:
        words = text.split(END)
        lines = [line for line, _, _ in band.cells_of_kinds(kinds)]
        values = [
            empty if empty is not None and not words[k] else parser.parse(words[k], lines[k]) for k in unread
        ]
        scan.values.overwrite(unread, FractionBatch.of_fractions(values))
    parser.count_exponent_bits(scan.exponent_bits)
    return scan.values


def read_values(grid: CellGrid, matrix: MatrixCells, options: TableOptions) -> TableValues:
    """Read every cell of the matrix that was found in a grid."""
    bands = list(scan_rows(matrix.rows))
    respelled = respell_under_fitting_mark(matrix, bands, grid.delimiter, options)
    check_shape(*matrix.shape)
    parser = NumberParser()
    batches = []
    position = 0
    for band, text in zip(bands, respelled.texts, strict=True):
        batch = band.scan.values
        if text:
            read_again = _read_respelled(band, respelled.kinds, text, parser, options.empty)
            batch.overwrite(band.indices_of_kinds(respelled.kinds), read_again)
        parser.count_exponent_bits(band.scan.exponent_bits)
        if options.empty:  # The scan has already given empty cells the value 0.
            batch.overwrite(band.indices_of_kinds([EMPTY]), FractionBatch.of_fractions([options.empty]))
        batch.positions = range(position, position + len(batch))
        position += len(batch)
        batches.append(batch)
    return TableValues(matrix.shape, batches, grid.warnings)
