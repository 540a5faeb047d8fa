"""Guessing the delimiter of a text file. `reader` tries the guesses in order."""

from __future__ import annotations

import re
from collections.abc import Sequence

from formulab.errors import ParseError
from formulab.files.numerals.scanner import UNREAD
from formulab.files.table.bands import scan_rows
from formulab.files.table.cells import split_rows
from formulab.files.table.notation import is_number
from formulab.files.table.options import WHITESPACE
from formulab.files.table.rows import TableRow

_CANDIDATES = ("\t", ";", "|", ",")  # The comma is last, since it may be a decimal mark beside any other.
_EXCEL_HINT = re.compile(r'"?sep=([^"\w])"?\W*', re.IGNORECASE)
_ROW_ENDED_BY_SEMICOLON = re.compile(r"[^;]*[0-9][ ,]+[-0-9][^;]*;")  # As MATLAB's `1 2 3;`.


def declared_delimiter(first_line: str) -> str | None:
    """Return the delimiter that a line such as `sep=;` names, as Excel allows."""
    hint = _EXCEL_HINT.fullmatch(first_line)
    return hint[1] if hint else None


def mask_quoted(line: str) -> str:
    """Shrink each quoted cell to one quote, so that the punctuation in it is not taken for delimiters."""
    return re.sub(r'"[^"]*"', '"', line)


def _has_comma_beside_quotes(lines: Sequence[str]) -> bool:
    return any(re.search('" *,|, *"', mask_quoted(line)) for line in lines if '"' in line)


def likely_delimiters(lines: Sequence[str], decimal: str | None) -> list[str]:
    """Return the delimiters to try, the likeliest first.

    They are judged by the last line that has a value, since a title may hold any punctuation.
    """
    last = next((line for line in reversed(lines) if line.strip(' \t;,|"')), "")
    last = mask_quoted(last).rstrip(" ")
    if re.match(r' *" +[^\s,;|]', last):  # A quoted cell ends at a delimiter, and here spaces follow it.
        return [WHITESPACE]
    if last.endswith(";") and _ROW_ENDED_BY_SEMICOLON.fullmatch(last):
        raise ParseError('semicolons only end the rows; delete them, or pass delimiter=";" for one column')
    found = [delimiter for delimiter in _CANDIDATES if delimiter in last]
    # The comma can be both the decimal mark and the delimiter only if it separates quoted cells.
    if decimal == "," and "," in found and not _has_comma_beside_quotes(lines):
        found.remove(",")
    return [*found, WHITESPACE]


def has_space_between_digits(lines: Sequence[str]) -> bool:
    """Tell whether some line has a space between two digits."""
    # Both the test and the pattern look for the space first, which is much quicker.
    return any(" " in line and re.search(" (?<=[0-9] )[0-9]", line) for line in lines)


def _has_blank_between_numbers(lines: Sequence[str]) -> bool:
    with_blanks = (line for line in lines if " " in line or "\t" in line)
    return any(re.search(r"[0-9][ \t]+[+-]?[0-9]", line) for line in with_blanks)


def _are_single_numbers(rows: list[TableRow]) -> bool:
    """Tell whether some cell is filled, and each filled cell is a number with no space in it."""
    if not any(any(row.cells) for row in rows):
        return False
    for band in scan_rows(rows):
        for _, _, cell in band.cells_of_kinds([UNREAD]):
            if cell and (" " in cell or not is_number(cell)):
                return False
    return True


def is_beyond_doubt(lines: Sequence[str], delimiter: str) -> bool:
    """Tell whether a delimiter is surely right, although reading the file with it failed.

    It is surely right if it splits the rows of data into single numbers and empty cells, labels aside.
    Trying another would then hide the fault: whitespace closes up empty cells, and makes `1,2` a decimal.
    """
    rows = [row for row in split_rows(lines, delimiter) if any(row.cells)]
    rows = [row for row in rows if not row.cells[-1] or is_number(row.cells[-1])]  # Not titles or headers.
    is_ragged = len({len(row.cells) for row in rows}) > 1
    if delimiter == "\t" and is_ragged and all(row.cells[0] and row.cells[-1] for row in rows):
        # If all rows have the same number of values, the extra tabs only line the columns up, and whitespace
        # deserves a try. If not, a value is really missing.
        return len({row.filled_count for row in rows}) > 1
    if delimiter == "," and _has_blank_between_numbers(lines):
        return False
    without_labels = [TableRow(row.line, row.cells[1:]) for row in rows if len(row.cells) > 1]
    return _are_single_numbers(without_labels)
