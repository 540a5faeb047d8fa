"""Tables of numbers: CSV, TSV and whitespace, as people and spreadsheets save them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import gmpy2
import numpy as np

from formulab.capacity import check_shape
from formulab.errors import ParseError
from formulab.fields import Matrix
from formulab.fields.scalars import brief
from formulab.files import notation, table_cells
from formulab.files.entries import Block
from formulab.files.numbers import Numbers
from formulab.files.scanning import COMMA, EMPTY, END, OTHER, POINT
from formulab.files.table_cells import WHITESPACE
from formulab.files.table_layout import Layout
from formulab.files.table_quoting import Quoting, quoting_by_line
from formulab.files.table_rows import Row
from formulab.files.table_scan import Band, bands, scan_text


class Table(NamedTuple):
    """A table's entries, with a warning for each way in which it might have been meant otherwise."""

    shape: tuple[int, int]
    blocks: list[Block]
    notes: list[str]

    def values(self) -> list[Any]:
        """Return the entries, row by row."""
        return [block[k] for block in self.blocks for k in range(len(block.tops))]


class _Spelling(NamedTuple):
    """The cells that a scan does not read under some decimal mark.

    Attributes:
        kinds: Their kinds.
        texts: For each band, those cells in plain spelling, each followed by `END`.
        has_comma: Whether any of them was written with a comma.
    """

    kinds: list[int]
    texts: list[str]
    has_comma: bool


@dataclass(frozen=True)
class Options:
    """What the caller has settled. `None` leaves it to the file."""

    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None
    labels: bool | None = None
    empty: Any = None
    comments: bool | None = None
    doubtful: dict[int, str] = field(default_factory=dict)  # Lines that were only taken for comments.
    certain: bool = False  # That this is a table, whatever else it resembles.


def _refusal(cell: str, decimal: str, line: int, column: int, layout: Layout) -> ParseError:
    """Word the error for a cell. It advises dropping only a row or column that the cell is in."""
    if not cell:
        return ParseError(f"cell {layout.first_column + column + 1} is empty; {layout.advice_on_empty}", line)
    if notation.is_number(cell):
        return ParseError(
            f"{brief(cell)} lacks the decimal mark {decimal!r} of the others; see decimal=", line
        )
    message = f"{brief(cell)} is not a number with an exact value"
    if notation.is_date(cell):
        message += "; if a spreadsheet made this date from a fraction, type that again as text"
    elif notation.is_text(cell):
        if line == layout.possible_header_line:
            message += f"; pass header={layout.heading_count + 1} if this whole row names the columns"
        if column == 0 and not layout.has_labels:
            message += "; pass labels=True if this whole column names the rows"
    return ParseError(message, line)


def _respelled(
    scanned: list[Band], decimal: str, spaces: bool, options: Options, layout: Layout
) -> _Spelling:
    """Put each cell that is not plain in plain spelling. No object is kept for it beyond its band."""
    kinds = [OTHER, COMMA if decimal == "." else POINT] + [EMPTY] * (options.empty is None)
    texts, has_comma = [], False
    for band in scanned:
        words, known = [], {} if options.empty is None else {"": ""}
        for _, row, column, cell in band.cells(kinds):
            if cell not in known:
                if (word := notation.plain(cell, decimal, spaces)) is None:
                    raise _refusal(cell, decimal, row.line, column, layout)
                known[cell], has_comma = word, has_comma or "," in cell
            words.append(known[cell])
        texts.append(END.join([*words, ""]))
    return _Spelling(kinds, texts, has_comma)


def _spelling(scanned: list[Band], delimiter: str, options: Options, layout: Layout) -> _Spelling:
    """Settle the decimal mark. Only where it can be the comma is `1.234` open to doubt."""
    spaces, readings, errors = delimiter != WHITESPACE, [], []
    for decimal in options.decimal or ".,":
        try:
            readings.append(_respelled(scanned, decimal, spaces, options, layout))
        except ParseError as error:
            errors.append(error)
        if readings and delimiter != ";" and not readings[0].has_comma:
            break
    if not readings:
        raise max(errors, key=lambda error: (error.line, "decimal mark" not in str(error)))
    for band in scanned if len(readings) > 1 else ():
        for _, row, _, cell in band.cells([OTHER, POINT, COMMA]):
            first, second = (notation.plain(cell, decimal, spaces) for decimal in ".,")
            if first != second:
                raise ParseError(
                    f'{brief(cell)} may be {first} or {second}; pass decimal="." or decimal=","', row.line
                )
    return readings[0]


def _refuse_lookalikes(rows: list[Row], delimiter: str, lines: Sequence[str], options: Options) -> None:
    """Stop at tables that are as likely something else."""
    first, rest = rows[0].cells, [row.cells for row in rows[1:]]
    if delimiter == WHITESPACE and len(first) == 1 and options.decimal is None:
        for row in rows:
            if "," in row.cells[0] and '"' not in lines[row.line - 1]:
                raise ParseError(
                    'rows differ in length, unless this is one column: then pass decimal=","', row.line
                )
    if (
        delimiter == WHITESPACE
        and not options.certain
        and len(first) == 3
        and len(rest) > 3
        and first[2] == str(len(rest))
    ):
        places = [cell for cells in [first, *rest] for cell in cells[:2]]
        if all(re.fullmatch("[0-9]{1,18}", cell) for cell in places) and all(
            int(cell) <= int(first[k % 2]) for k, cell in enumerate(places)
        ):
            raise ParseError(
                'this looks like Matrix Market without its banner; add one, or pass format="table"',
                rows[0].line,
            )


def _values(band: Band, kinds: list[int], text: str, numbers: Numbers, options: Options) -> Block:
    """Read a band's respelled cells by a second scan, and what that leaves word by word."""
    block, found, bits = scan_text(text, text.count(END))
    if left := np.flatnonzero((found == OTHER) | (found == EMPTY)).tolist():
        words, lines = text.split(END), [row.line for _, row, _, _ in band.cells(kinds)]
        block.put(left, [numbers.require(words[k], lines[k]) if words[k] else options.empty for k in left])
    numbers.spend(bits)
    return block


def _entries(scanned: list[Band], spelling: _Spelling, options: Options, notes: list[str]) -> Table:
    """Complete the scans with the cells that they left."""
    shape = sum(len(band.rows) for band in scanned), len(scanned[0].rows[0].cells)
    check_shape(*shape)
    numbers, start = Numbers(), 0
    for band, text in zip(scanned, spelling.texts, strict=True):
        block, kinds, bits = band.scan
        if text:
            block.insert(
                band.positions(spelling.kinds), _values(band, spelling.kinds, text, numbers, options)
            )
        numbers.spend(bits)
        if options.empty:
            block.put(np.flatnonzero(kinds == EMPTY), [options.empty])
        block.places = range(start, start := start + len(kinds))
    return Table(shape, [band.scan.block for band in scanned], notes)


def from_cells(everything: list[Row], quoting: dict[int, Quoting], options: Options) -> Table:
    """Read a sheet, whose cells need no splitting. Those that hold text may have either decimal mark."""
    layout = Layout(options.empty is not None, quoting, None)
    scanned = list(bands(layout.matrix_cells(everything, options.header, options.labels)))
    return _entries(scanned, _spelling(scanned, ";", options, layout), options, layout.notes)


def _reading(lines: Sequence[str], delimiter: str, options: Options) -> Table:
    everything = table_cells.split(lines, delimiter)
    layout = Layout(options.empty is not None, quoting_by_line(lines, delimiter), delimiter)
    rows = layout.matrix_cells(everything, options.header, options.labels)
    table_cells.refuse_data_in(options.doubtful, delimiter, len(everything[-1].cells))
    if between := [line for line in options.doubtful if rows[0].line < line < rows[-1].line]:
        layout.notes.append(
            f"line {between[0]}: the rows above and below this comment are read as one matrix; "
            "pass comments=True if they are one"
        )
    scanned = list(bands(rows))
    spelling = _spelling(scanned, delimiter, options, layout)
    if options.delimiter is None:
        _refuse_lookalikes(rows, delimiter, lines, options)
    return _entries(scanned, spelling, options, layout.notes)


def _attempt(lines: Sequence[str], delimiter: str, options: Options) -> Table | None:
    try:
        return _reading(lines, delimiter, options)
    except ParseError:
        return None


def read(lines: Sequence[str], options: Options) -> Table:
    """Return the shape and the entries."""
    comments = {} if options.comments is False else table_cells.comments(lines)
    for number, comment in comments.items():
        if not options.certain and re.match(r"[\s%]+MatrixMarket\s+matrix", comment, re.I):
            raise ParseError("a Matrix Market banner must be the first line; delete what is above it", number)
    lines = ["" if number in comments else line for number, line in enumerate(lines, 1)]
    options = replace(options, doubtful={} if options.comments else comments)
    delimiter = options.delimiter
    if declared := re.fullmatch(r'"?sep=([^"\w])"?\W*', lines[0], re.I):  # Excel's hint.
        lines[0], delimiter = "", delimiter or declared[1]
    if delimiter is not None:
        return _reading(lines, delimiter, options)
    if options.decimal is None:
        table_cells.refuse_column_of_decimal_commas(lines)
    first, *others = table_cells.likely_delimiters(lines, options.decimal)
    try:
        found = _reading(lines, first, options)
    except ParseError:
        # Under a second delimiter, a row with a bad cell could pass for a title.
        strict = replace(options, header=options.header or 0) if first == "\t" else options
        attempts = () if table_cells.is_grid(lines, first) else (_attempt(lines, d, strict) for d in others)
        if (other := next(filter(None, attempts), None)) is None:
            raise
        return other
    if first in ",\t" and table_cells.has_spaced_digits(lines):
        spaced = _attempt(lines, WHITESPACE, replace(options, labels=False))
        if spaced is not None and (spaced.shape != found.shape or spaced.values() != found.values()):
            raise ParseError(f'spaces may part columns or not; pass delimiter=" " or delimiter={first!r}')
    return found


def write(matrix: Matrix, delimiter: str) -> str:
    """Return the rows, with fractions as `a/b`."""
    return "".join(delimiter.join(str(gmpy2.mpq(x)) for x in row) + "\n" for row in matrix.tolist())
