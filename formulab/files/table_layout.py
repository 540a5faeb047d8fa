"""Which cells of a table are the matrix, and which are its title, header and row labels."""

from __future__ import annotations

import itertools
from typing import NamedTuple

from formulab.errors import ParseError
from formulab.fields.scalars import brief
from formulab.files.notation import is_number, is_text

_INDEX_NAMES = {"id", "index", "idx", "row", "no", "no.", "nr", "nr.", "#", "unnamed: 0"}
_TOTALS = {"total", "totals", "sum", "grand total"}


class Row(NamedTuple):
    """The cells of one line."""

    line: int
    cells: list[str]


def _counts_up(cells: list[str], starts: range = range(2)) -> bool:
    return any(
        cells == [str(start + i) for i in range(len(cells))] for start in starts if cells[:1] == [str(start)]
    )


def _without_margins(rows: list[Row]) -> list[Row]:
    """Drop the columns on either side that are empty in every row."""
    filled = [[j for j, cell in enumerate(row.cells) if cell] for row in rows]
    left, right = min(found[0] for found in filled), max(found[-1] for found in filled)
    return [Row(row.line, row.cells[left : right + 1]) for row in rows]


def _is_heading(row: Row, last: Row) -> bool:
    """Tell a title or header from data. A row with a mistyped or missing number must count as data."""
    filled, width = [cell for cell in row.cells if cell], sum(map(bool, last.cells))
    if not any(map(is_number, filled)):
        return any(map(is_text, filled))
    if any(map(is_text, filled[1:])):
        return is_text(filled[0]) and len(filled) != width
    return is_text(filled[0]) and len(filled) < width and not is_text(last.cells[0])


def _split_header(rows: list[Row], header: int | None) -> tuple[list[Row], list[Row]]:
    if header is not None:
        return rows[:header], rows[header:]
    width = sum(map(bool, rows[-1].cells))
    above = list(itertools.takewhile(lambda row: _is_heading(row, rows[-1]), rows))
    body = rows[len(above) :]
    if len(body) < 2 or (above and len(above[-1].cells) >= width and sum(map(bool, above[-1].cells)) > 1):
        return above, body
    first, below = body[0].cells, [row.cells[0] for row in body[1:]]
    if not first[0] and (all(map(is_text, below)) or (_counts_up(first[1:]) and _counts_up(below))):
        return rows[: len(above) + 1], body[1:]  # An empty corner, then numbered columns.
    names = first[1:] if is_text(first[0]) else first
    decimals = any("." in cell or "," in cell for row in body[1:] for cell in row.cells[1:])
    numbered = _counts_up(names, range(1)) and decimals
    if len(names) > 2 and (numbered or _counts_up(names, range(1900, 2100))):
        raise ParseError(
            "this row may number the columns; pass header=1 if it does, else header=0", body[0].line
        )
    return above, body


def _has_labels(above: list[Row], body: list[Row]) -> bool:
    firsts = [row.cells[0] for row in body]
    if all(map(is_text, firsts)):
        if firsts[-1].lower().rstrip(":") in _TOTALS:
            raise ParseError(
                "the last row looks like a total; delete it, or pass labels=True to keep it", body[-1].line
            )
        return True
    if not above or len(body[0].cells) < 2:
        return False
    names, width = above[-1].cells, len(body[0].cells)
    if len(names) == width and not names[0] and all(names[1:]):
        return True
    short = len(names) == width - 1 and all(names) and (width > 2 or len(body) > 2)
    if (short and _counts_up(firsts) and len(body) > 1) or names[0].lower() in _INDEX_NAMES:
        raise ParseError(
            "the first column may number the rows; pass labels=True if it does, else labels=False",
            body[0].line,
        )
    return False


def matrix_cells(rows: list[Row], header: int | None, labels: bool | None) -> list[Row]:
    """Return the rows of the matrix alone, all of one length. `rows` has no empty row."""
    above, body = _split_header(_without_margins(rows), header) if rows else ([], [])
    if not body:
        raise ParseError("the file has no row of numbers")
    width = max(max(j for j, cell in enumerate(row.cells) if cell) + 1 for row in body)
    if above and all(above[-1].cells) and len(above[-1].cells) > width == len(body[0].cells) - 1:
        width += 1  # The last column has a name and no values, which is for the caller to report.
    body = [Row(row.line, row.cells[:width]) for row in body]
    for row in body:
        if len(row.cells) != len(body[0].cells):
            raise ParseError(
                f"this row has {len(row.cells)} cells, but line {body[0].line} has {len(body[0].cells)}; "
                "if the file is right, settle it with delimiter=, decimal= or header=",
                row.line,
            )
    skip = int(_has_labels(above, body) if labels is None else labels)
    if skip == width:
        raise ParseError(
            f"{brief(body[0].cells[0])} is not a number; name the delimiter= if it holds several",
            body[0].line,
        )
    return [Row(row.line, row.cells[skip:]) for row in body]
