"""Signs that a row or a column holds indices, such as 0, 1, 2, and so is not data."""

from __future__ import annotations

import re
from collections.abc import Sequence

from formulab.files.table.grid import CellGrid, Quoting
from formulab.files.table.rows import TableRow

INDEX_NAMES = frozenset({"id", "index", "idx", "row", "no", "no.", "nr", "nr.", "#", "unnamed: 0"})
"""Usual names, in lower case, for a column that numbers the rows."""

_R_ROW_NUMBER = re.compile(r"[0-9]+(\.[0-9]+)?")  # R labels a second copy of row 1 as 1.1.


def counts_up(cells: Sequence[str], starts: Sequence[int]) -> bool:
    """Tell whether the cells are consecutive integers, from one of the given starts."""
    if not cells or cells[0] not in map(str, starts):
        return False
    return all(cell == str(expected) for expected, cell in enumerate(cells, int(cells[0])))


def are_distinct_integers(cells: Sequence[str]) -> bool:
    """Tell whether the cells are integers, no two alike."""
    return len(set(cells)) == len(cells) and all(re.fullmatch("-?[0-9]+", cell) for cell in cells)


def have_quoted_row_numbers(grid: CellGrid, rows: list[TableRow]) -> bool:
    """Tell whether each row starts with a number in quotes and has no other quotes, as R labels rows."""
    return all(
        grid.quoting.get(row.line) is Quoting.FIRST and _R_ROW_NUMBER.fullmatch(row.cells[0]) for row in rows
    )
