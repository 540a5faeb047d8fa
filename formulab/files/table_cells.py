"""From lines to cells, and the delimiters that a file might have."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence

from formulab.errors import ParseError
from formulab.files import notation
from formulab.files.table_layout import Row

WHITESPACE = " "
_DELIMITERS = ("\t", ";", "|", ",")
# `#DIV/0!` is a spreadsheet's error value, and a lone `#` before a delimiter heads a column.
_COMMENT = re.compile(r'\s*"?(%|#(?![A-Za-z/0]+[!?]|N/A|[,;\t]))')
_QUOTED_LABEL = re.compile(r'\s*"[0-9]+(\.[0-9]+)?"[\s,;|]+[^"\s,;|]')  # R repeats row "1" as "1.1".
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')


def split(lines: Sequence[str], delimiter: str) -> list[Row]:
    """Split lines into cells, leaving out those with neither a cell nor a delimiter."""
    if delimiter == WHITESPACE:
        rows = [Row(n, [a or b for a, b in _WORD.findall(line)]) for n, line in enumerate(lines, 1)]
    elif not any('"' in line for line in lines):  # `csv` refuses cells of over 131,072 digits.
        rows = [Row(n, line.split(delimiter)) for n, line in enumerate(lines, 1)]
    else:
        reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [Row(reader.line_num, cells) for cells in reader]
        except csv.Error as error:
            raise ParseError(str(error), reader.line_num) from None
    stripped = (Row(row.line, [cell.strip() for cell in row.cells]) for row in rows)
    return [row for row in stripped if any(row.cells) or len(row.cells) > 1]


def comments(lines: Sequence[str]) -> dict[int, str]:
    """Return the lines that start like a comment, by their number."""
    return {number: line for number, line in enumerate(lines, 1) if _COMMENT.match(line)}


def quoted_labels(lines: Sequence[str]) -> set[int]:
    """Return the numbers of the lines that start with a quoted integer, before a cell with no quotes."""
    return {number for number, line in enumerate(lines, 1) if _QUOTED_LABEL.match(line)}


def refuse_data_in(found: dict[int, str], delimiter: str, width: int) -> None:
    """Stop at a comment that has the shape of a row, such as one labelled `% share`."""
    for number, line in found.items():
        for _, cells in split([line], delimiter):
            if len(cells) == width > 1 and all(map(notation.is_number, cells[1:])):
                raise ParseError(
                    "this may be a comment or a row; pass comments=True or comments=False", number
                )


def likely_delimiters(lines: Sequence[str], decimal: str | None) -> list[str]:
    """Judge by the last line, outside quotes: a title may hold any punctuation."""
    last = next((line for line in reversed(lines) if line.strip(' \t;,|"')), "")
    last = re.sub(r'"[^"]*"', "q", last).rstrip(" ")
    if last.endswith(";") and re.fullmatch(r"[^;]*[0-9][ ,]+[-0-9][^;]*;", last):
        raise ParseError('semicolons only end the rows; delete them, or pass delimiter=";" for one column')
    quoted = any('"' in line for line in lines)
    return [*(d for d in _DELIMITERS if d in last and (d != decimal or quoted)), WHITESPACE]


def is_grid(lines: Sequence[str], delimiter: str) -> bool:
    """Tell whether a delimiter leaves single numbers, so that no other one should be tried.

    Another would hide the fault: whitespace closes up empty cells, and `1,2` reads as a decimal.
    """
    rows = [
        cells for _, cells in split(lines, delimiter) if any(cells) and notation.is_number(cells[-1] or "0")
    ]
    if delimiter == "\t" and len(set(map(len, rows))) > 1 and all(cells[0] and cells[-1] for cells in rows):
        return len({sum(map(bool, cells)) for cells in rows}) > 1  # Tabs may only line columns up.
    if delimiter == "," and any(re.search(r"[0-9][ \t]+[+-]?[0-9]", line) for line in lines):
        return False
    values = [cell for cells in rows for cell in cells[1:] if cell]
    return bool(values) and all(notation.is_number(cell) and " " not in cell for cell in values)
