"""Finding the rows that stand above the matrix.

Any such row is a *heading*. One that names the columns is the *header*, and any other is a *title*. Headings
of text are easy to tell. The hard case is a header of numbers, such as years or pandas' 0, 1, 2: it is taken
for one only if something else marks it, and a doubt gives a warning or an error.

The last filled row of the table serves as the example of a row of data. It is passed around as `data_row`.
"""

from __future__ import annotations

from formulab.errors import ParseError
from formulab.fields.scalars import brief
from formulab.files.table.grid import CellGrid, Quoting
from formulab.files.table.notation import is_date, is_missing, is_number, is_text
from formulab.files.table.numbering import (
    INDEX_NAMES,
    are_distinct_integers,
    counts_up,
    have_quoted_row_numbers,
)
from formulab.files.table.options import WHITESPACE
from formulab.files.table.rows import TableRow, join_cells

# Usual names for the *corner*, the first cell of a header that stands above row labels.
_CORNER_NAMES = INDEX_NAMES | {"name", "names", "label", "item", "variable", "year"}
_YEARS = range(1900, 2100)


def count_filled(rows: list[TableRow]) -> int:
    """Count rows as the argument `header` does, without the empty ones."""
    return sum(1 for row in rows if any(row.cells))


def is_header(heading: TableRow, data_row: TableRow) -> bool:
    """Tell whether a heading is as wide as a row of data, with two names or more and at most one gap."""
    width = len(data_row.cells)
    return len(heading.cells) == width and heading.filled_count >= max(2, width - 1)


def _is_text_heading(row: TableRow, data_row: TableRow, is_under_header: bool) -> bool:
    """Tell a heading from data by its text. A row with a mistyped or missing number must count as data."""
    filled = [cell for cell in row.cells if cell]
    if any(map(is_missing, filled)):
        return False
    if is_under_header and len(filled) == 1 and row.cells[0]:  # A label whose row has no values.
        return False
    if not any(map(is_number, filled)):
        return any(map(is_text, filled))
    # Text and numbers. That is a title only if it starts with text and has not the shape of a row.
    if not is_text(filled[0]):
        return False
    if any(map(is_text, filled[1:])):  # As "Matrix 3 of 2024".
        return len(row.cells) != len(data_row.cells)
    return len(row.cells) < len(data_row.cells) and not is_text(data_row.cells[0])  # As "Week 3".


def _count_text_headings(rows: list[TableRow], data_row: TableRow) -> int:
    """Return how many rows there are up to the last heading of text."""
    count = 0
    for k, row in enumerate(rows):
        is_under_header = count > 0 and is_header(rows[count - 1], data_row)
        if _is_text_heading(row, data_row, is_under_header):
            count = k + 1
        elif any(row.cells):
            break
    return count


def _has_decimal_mark(text: str) -> bool:
    return "." in text or "," in text


class _FirstRowTest:
    """Decides whether the first row under the headings of text is a header too, in spite of its numbers.

    Args:
        grid: The table, which takes the warnings.
        above: The headings of text.
        rows: The row in question, and at least one more under it.
        keep_empty: Whether the caller gave empty cells a value, with `empty=`.
    """

    def __init__(self, grid: CellGrid, above: list[TableRow], rows: list[TableRow], keep_empty: bool) -> None:
        self._grid = grid
        self._line, self._cells = rows[0]
        self._below = rows[1:]
        self._keep_empty = keep_empty
        self._columns_have_names = bool(above) and above[-1].filled_count >= len(self._cells)
        # The arguments that would settle it either way.
        self._as_data = f"header={count_filled(above)}"
        self._as_header = f"header={count_filled(above) + 1}"

    def is_header(self, data_row: TableRow) -> bool:
        """Tell whether the row is a header. In doubt, warn through the grid or raise `ParseError`."""
        cells = self._cells
        if not self._columns_have_names and self._is_marked_by_quotes():
            return True
        if not cells[0] and any(cells):
            return self._is_marked_by_empty_corner()
        if len(cells) == len(data_row.cells) - 1 and have_quoted_row_numbers(self._grid, self._below):
            return True  # R's `write.table` leaves the corner out.
        self._report_doubts(data_row)
        return False

    def _is_marked_by_quotes(self) -> bool:
        """Tell whether the row is all in quotes, while the numbers under it are in none."""
        grid = self._grid
        if grid.quoting.get(self._line) is not Quoting.ALL:
            return False
        numbers = [cell for cell in self._cells if is_number(cell)]
        if grid.delimiter in (",", WHITESPACE) and any("," in cell for cell in numbers):
            return False  # In CSV, even of one column, a number with a comma needs its quotes.
        quoting_below = {grid.quoting.get(row.line) for row in self._below if any(row.cells)}
        if quoting_below not in ({None}, {Quoting.FIRST}):
            return False
        advice = f"pass {self._as_header} if it names the columns, else {self._as_data}"
        if any("/" in cell for cell in numbers):
            raise ParseError(f"only this row is in quotes, but it holds a fraction; {advice}", self._line)
        if grid.is_sheet:
            grid.warn(self._line, f"only this row is stored as text, so it is taken for a header; {advice}")
        return True

    def _is_marked_by_empty_corner(self) -> bool:
        """Tell whether an empty first cell is a corner, as pandas writes it, and not a missing value."""
        names = self._cells[1:]
        labels = [row.cells[0] for row in self._below]
        if all(map(is_text, labels)):
            return True
        if counts_up(names, starts=(0, 1)) and counts_up(labels, starts=(0, 1)):
            return True
        may_be_numbered = are_distinct_integers(names) and all(labels)
        if may_be_numbered and "0" in names:  # Whoever leaves cells empty for 0 would not also write a 0.
            return True
        if self._keep_empty:
            if may_be_numbered:
                self._grid.warn(
                    self._line,
                    f"this row is read as data; pass {self._as_header} if it numbers the columns, "
                    f"else {self._as_data}",
                )
            return False
        if may_be_numbered and all(all(row.cells) for row in self._below):  # No other cell is empty.
            self._grid.warn(
                self._line,
                "after its empty corner, this row is taken to number the columns, and the first column "
                f"the rows; pass {self._as_header} if so, else {self._as_data}, empty=0",
            )
            return True
        raise ParseError(
            f"cell 1 is empty; pass {self._as_header} if this row numbers the columns, "
            f"or {self._as_data}, empty=0 if an empty cell means zero",
            self._line,
        )

    def _report_doubts(self, data_row: TableRow) -> None:
        """Raise an error or warn, if a row that nothing marks as a header still looks like one."""
        first = self._cells[0]
        has_named_corner = is_text(first) and not is_date(first)
        names = self._cells[1:] if has_named_corner else self._cells
        if has_named_corner and names and are_distinct_integers(names) and is_number(data_row.cells[0]):
            raise ParseError(
                f"{brief(first)} is not a number; pass {self._as_header}, labels=True "
                "if this row numbers the columns and the first column the rows, "
                f"or {self._as_header}, labels=False if this row names columns that are all data",
                self._line,
            )
        advice = f"pass {self._as_header} if it does, else {self._as_data}"
        if self._looks_like_column_numbers():
            raise ParseError(f"this row may number the columns; {advice}", self._line)
        if counts_up(names, starts=(0,)) and not self._columns_have_names:
            self._grid.warn(self._line, f"this row is read as data, but may number the columns; {advice}")

    def _looks_like_column_numbers(self) -> bool:
        """Tell whether the row is consecutive years, starts like `name,1,2`, or is 0, 1, 2 above decimals."""
        first = self._cells[0]
        names = self._cells[1:] if is_text(first) else self._cells
        if len(names) < 2:
            return False
        if counts_up(names, starts=_YEARS) or first.lower() in _CORNER_NAMES:
            return True
        if not counts_up(names, starts=(0,)):
            return False
        if len(names) > 2:
            return any(_has_decimal_mark(join_cells(row.cells[1:])) for row in self._below)
        # 0, 1 is a common row of data, so it takes more: all under it must be decimals.
        return all(_has_decimal_mark(cell) for row in self._below for cell in row.cells[1:])


def find_start(grid: CellGrid, rows: list[TableRow], keep_empty: bool) -> int:
    """Return the index in `rows` that follows the last heading. Any warnings are left with the grid."""
    data_row = next(row for row in reversed(rows) if any(row.cells))
    count = _count_text_headings(rows, data_row)
    above = rows[:count]
    if above and is_header(above[-1], data_row):
        return count
    first = count
    while above and first < len(rows) and not any(rows[first].cells):  # Space under a title.
        first += 1
    if len(rows) - first >= 2 and _FirstRowTest(grid, above, rows[first:], keep_empty).is_header(data_row):
        return first + 1
    return count


def start_after(rows: list[TableRow], header: int) -> int:
    """Return the index in `rows` that follows the given number of headings. Empty rows do not count."""
    index = 0
    while header and index < len(rows):
        if any(rows[index].cells):
            header -= 1
        index += 1
    return index
