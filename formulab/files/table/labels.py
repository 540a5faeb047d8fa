"""Deciding whether the first column of a table labels the rows.

A column of text does. A column of numbers does only if the header marks it: pandas leaves the cell above it
empty, and R leaves that cell out and puts the numbers in quotes. A weaker sign gives a warning or an error.
"""

from __future__ import annotations

from collections.abc import Sequence

from formulab.errors import ParseError
from formulab.files.table.grid import CellGrid
from formulab.files.table.notation import is_text
from formulab.files.table.numbering import (
    INDEX_NAMES,
    are_distinct_integers,
    counts_up,
    have_quoted_row_numbers,
)
from formulab.files.table.rows import TableRow

_TOTALS = {"total", "totals", "sum", "grand total"}
_ADVICE = "may number the rows; pass labels=True if it does, else labels=False"


def _has_several_label_columns(names: Sequence[str], width: int) -> bool:
    """Tell whether a header starts with two empty cells and ends with two names, as for a two-level index."""
    return len(names) == width > 3 and not any(names[:2]) and all(names[-2:])


def has_labels(grid: CellGrid, names: Sequence[str], body: list[TableRow]) -> bool:
    """Tell whether the first column labels the rows, or raise `ParseError` if both readings are likely.

    Args:
        grid: The table, which takes the warnings.
        names: The cells of the last heading. It is empty if there is no heading.
        body: The rows under the headings, all of one length.
    """
    column = [row.cells[0] for row in body]
    width = len(body[0].cells)
    if _has_several_label_columns(names, width) and all(column):
        grid.warn(
            body[0].line,
            "several columns have no name, but at most one is taken for row labels; "
            "delete the others if they are labels too, or settle it with labels=",
        )
    if all(map(is_text, column)):
        if column[-1].lower().rstrip(":") in _TOTALS:
            raise ParseError(
                "the last row looks like a total; delete it, or pass labels=True to keep it", body[-1].line
            )
        return True
    if width < 2:
        return False

    corner_is_empty = len(names) == width and not names[0] and all(names[1:])
    corner_is_left_out = len(names) == width - 1 and all(names)
    is_quoted = have_quoted_row_numbers(grid, body)
    if corner_is_empty or (corner_is_left_out and is_quoted):
        return True

    # A column 0, 1, 2, … or 1, 2, 3, … suggests row numbers. One name above two columns may well be a title,
    # so there it takes three such rows and not two.
    fewest_rows = 2 if width > 2 else 3
    counts_rows = len(body) >= fewest_rows and counts_up(column, starts=(0, 1))
    is_named_as_index = bool(names) and names[0].lower() in INDEX_NAMES
    if (corner_is_left_out and counts_rows) or is_named_as_index:
        raise ParseError(f"the first column {_ADVICE}", body[0].line)

    only_corner_is_named = len(names) == width and is_text(names[0]) and counts_up(names[1:], starts=(0,))
    may_be_row_numbers = corner_is_left_out and width > 2 and are_distinct_integers(column)
    if is_quoted or only_corner_is_named or may_be_row_numbers:
        grid.warn(body[0].line, f"the first column is read as data, but {_ADVICE}")
    return False
