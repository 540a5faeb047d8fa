"""Tables of numbers: CSV, TSV and whitespace, as people and spreadsheets save them."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import gmpy2

from formulab.capacity import check_shape
from formulab.errors import ParseError
from formulab.fields import Matrix
from formulab.fields.scalars import brief
from formulab.files import notation
from formulab.files.matrix_market import Cells
from formulab.files.numbers import Numbers
from formulab.files.table_layout import Row, matrix_cells

WHITESPACE = " "
_DELIMITERS = ("\t", ";", "|", ",")
_COMMENT = re.compile(r'\s*"?(%|#(?![A-Za-z/0]+[!?]|N/A|[,;\t]))')
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')


@dataclass(frozen=True)
class Options:
    """What the caller has settled. `None` leaves it to the file."""

    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None
    labels: bool | None = None
    empty: Any = None
    certain: bool = False  # That this is a table, whatever else it resembles.


def _rows(lines: Sequence[str], delimiter: str) -> list[Row]:
    """Split lines into cells, leaving out empty rows."""
    if delimiter == WHITESPACE:
        split = [Row(n, [a or b for a, b in _WORD.findall(line)]) for n, line in enumerate(lines, 1)]
    elif not any('"' in line for line in lines):  # `csv` refuses cells of over 131,072 digits.
        split = [Row(n, line.split(delimiter)) for n, line in enumerate(lines, 1)]
    else:
        reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
        try:
            split = [Row(reader.line_num, cells) for cells in reader]
        except csv.Error as error:
            raise ParseError(str(error), reader.line_num) from None
    stripped = (Row(row.line, [cell.strip() for cell in row.cells]) for row in split)
    return [row for row in stripped if any(row.cells)]


def _respelled(rows: list[Row], decimal: str, spaces: bool, options: Options) -> dict[str, str]:
    """Return each distinct cell in plain spelling."""
    found: dict[str, str] = {}
    for row in rows:
        for column, cell in enumerate(row.cells, 1):
            if cell in found or (not cell and options.empty is not None):
                continue
            if (word := notation.plain(cell, decimal, spaces)) is not None:
                found[cell] = word
            elif not cell:
                raise ParseError(f"cell {column} is empty; pass empty=0 if that means zero", row.line)
            elif notation.is_number(cell):
                raise ParseError(
                    f"{brief(cell)} lacks the decimal mark {decimal!r} of the others; see decimal=",
                    row.line,
                )
            else:
                hint = "; if it is a name, pass header=1 or labels=True" * (not notation.is_missing(cell))
                raise ParseError(f"{brief(cell)} is not a number with an exact value{hint}", row.line)
    return found


def _spellings(rows: list[Row], delimiter: str, options: Options) -> dict[str, str]:
    """Settle the decimal mark. Only where it can be the comma is `1.234` open to doubt."""
    spaces, readings, errors = delimiter in ";,|", [], []
    for decimal in options.decimal or ".,":
        try:
            readings.append(_respelled(rows, decimal, spaces, options))
        except ParseError as error:
            errors.append(error)
        if readings and delimiter != ";" and not any("," in cell for cell in readings[0]):
            break
    if not readings:
        raise max(errors, key=lambda error: (error.line, "decimal mark" not in str(error)))
    for row in rows:
        for cell in row.cells:
            if cell and readings[0][cell] != readings[-1][cell]:
                raise ParseError(
                    f"{brief(cell)} may be {readings[0][cell]} or {readings[-1][cell]}; "
                    'pass decimal="." or decimal=","',
                    row.line,
                )
    return readings[0]


def _refuse_lookalikes(rows: list[Row], delimiter: str, lines: Sequence[str], options: Options) -> None:
    """Stop at tables that are as likely something else."""
    first, rest = rows[0].cells, [row.cells for row in rows[1:]]
    if (
        delimiter == ","
        and len(first) == 2
        and all(re.fullmatch(r"-?[0-9]+,[0-9]+", lines[r.line - 1]) for r in rows)
    ):
        titled = any(line.strip() and "," not in line for line in lines[: rows[0].line - 1][-1:])
        if titled or any(re.fullmatch(r"0[0-9]+", b) or a == "-0" for a, b in [first, *rest]):
            raise ParseError(
                'this may be one column with decimal commas; pass decimal="," if so, else delimiter=","',
                rows[0].line,
            )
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


def _reading(lines: Sequence[str], delimiter: str, options: Options) -> tuple[tuple[int, int], Cells]:
    rows = matrix_cells(_rows(lines, delimiter), options.header, options.labels)
    shape = len(rows), len(rows[0].cells)
    check_shape(*shape)
    words, numbers = _spellings(rows, delimiter, options), Numbers()
    if options.delimiter is None:
        _refuse_lookalikes(rows, delimiter, lines, options)
    return shape, {
        (i, j): numbers.require(words[cell], row.line) if cell else options.empty
        for i, row in enumerate(rows)
        for j, cell in enumerate(row.cells)
    }


def _likely_delimiters(lines: Sequence[str], options: Options) -> Iterator[str]:
    """Judge by the last line, outside quotes: a title may hold any punctuation."""
    last = next((line for line in reversed(lines) if line.strip(' \t;,|"')), "")
    last = re.sub(r'"[^"]*"', "q", last)
    for delimiter in _DELIMITERS:
        if delimiter in last and (delimiter != options.decimal or '"' in "".join(lines)):
            yield delimiter
    yield WHITESPACE


def read(lines: Sequence[str], options: Options) -> tuple[tuple[int, int], Cells]:
    """Return the shape and the entries."""
    lines = ["" if _COMMENT.match(line) else line for line in lines]
    delimiter = options.delimiter
    if declared := re.fullmatch(r'"?sep=([^"\w])"?\W*', lines[0], re.I):  # Excel's hint.
        lines[0], delimiter = "", delimiter or declared[1]
    if delimiter is not None:
        return _reading(lines, delimiter, options)
    first, *others = _likely_delimiters(lines, options)
    attempts = (_attempt(lines, other, options) for other in others)
    try:
        found = _reading(lines, first, options)
    except ParseError:
        if _is_grid(lines, first) or (other := next(filter(None, attempts), None)) is None:
            raise
        return other
    if first == "," and any(re.search("[0-9] [0-9]", line) for line in lines):
        spaced = _attempt(lines, WHITESPACE, replace(options, labels=False))
        if spaced not in (None, found):
            raise ParseError('commas or spaces may part the columns; pass delimiter="," or delimiter=" "')
    return found


def _attempt(lines: Sequence[str], delimiter: str, options: Options) -> tuple[tuple[int, int], Cells] | None:
    try:
        return _reading(lines, delimiter, options)
    except ParseError:
        return None


def _is_grid(lines: Sequence[str], delimiter: str) -> bool:
    """Tell whether a delimiter leaves single numbers, so that no other one should be tried.

    Another would hide the fault: whitespace closes up empty cells, and `1,2` reads as a decimal.
    """
    rows = [row.cells for row in _rows(lines, delimiter) if notation.is_number(row.cells[-1] or "0")]
    if delimiter == "\t" and len(set(map(len, rows))) > 1 and all(cells[0] and cells[-1] for cells in rows):
        return len({sum(map(bool, cells)) for cells in rows}) > 1  # Tabs may only line columns up.
    cells = [cell for row in rows for cell in row[1:] if cell]
    return (
        bool(cells)
        and all(notation.is_number(cell) and " " not in cell for cell in cells)
        and (delimiter != "," or not any(re.search(r"[0-9][ \t]+[+-]?[0-9]", line) for line in lines))
    )


def write(matrix: Matrix, delimiter: str) -> str:
    """Return the rows, with fractions as `a/b`."""
    return "".join(delimiter.join(str(gmpy2.mpq(x)) for x in row) + "\n" for row in matrix.tolist())
