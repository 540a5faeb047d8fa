"""Finding the matrix in a table: dropping its headings, its row labels, and the empty cells around it.

Two things that are dropped might have been data, and so get a warning. One is a row of empty cells, which is
how pandas and R write a row of missing values. The other is a date, which a spreadsheet makes of a typed 1/2.
"""

from __future__ import annotations

from dataclasses import dataclass

from formulab.errors import ParseError
from formulab.fields.scalars import brief
from formulab.files.table import headings, labels
from formulab.files.table.grid import CellGrid
from formulab.files.table.notation import is_date, is_number, is_short_date, is_text
from formulab.files.table.options import TableOptions
from formulab.files.table.rows import TableRow


@dataclass
class MatrixCells:
    """The cells of the matrix, and what an error about one of them must know of the table around it.

    Attributes:
        rows: The rows of the matrix, all of one length.
        above: The headings.
        first_column: How many columns were dropped on the left.
        has_header: Whether the last heading names the columns.
        has_labels: Whether a column of row labels was dropped.
        has_margins: Whether empty rows or columns around the matrix were dropped with no warning.
    """

    rows: list[TableRow]
    above: list[TableRow]
    first_column: int
    has_header: bool
    has_labels: bool
    has_margins: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return len(self.rows), len(self.rows[0].cells)

    def advice_on_empty(self) -> str:
        """Say how to read empty cells as zeros. Those around the matrix would become zeros too."""
        advice = "pass empty=0 if an empty cell means zero"
        if self.has_margins:
            advice += ", after deleting the empty rows and columns around the matrix"
        return advice

    def error_for(self, cell: str, line: int, column: int, decimal: str) -> ParseError:
        """Return the error for a cell that is no number under the decimal mark.

        It suggests `header=` only for text in the first row, and `labels=` only for text in the first column.
        """
        if not cell:
            return ParseError(
                f"cell {self.first_column + column + 1} is empty; {self.advice_on_empty()}", line
            )
        if is_number(cell):
            return ParseError(
                f"{brief(cell)} lacks the decimal mark {decimal!r} of the others; see decimal=", line
            )
        message = f"{brief(cell)} is not a number with an exact value"
        if is_date(cell):
            message += "; if a spreadsheet made this date from a fraction, type that again as text"
        elif is_text(cell):
            if line == self.rows[0].line and not self.has_header:
                count = headings.count_filled(self.above) + 1
                message += f"; pass header={count} if this whole row names the columns"
            if column == 0 and not self.has_labels:
                message += "; pass labels=True if this whole column names the rows"
        return ParseError(message, line)


def _columns(rows: list[TableRow], start: int, stop: int) -> list[TableRow]:
    """Return the rows with only some of their columns."""
    if start == 0 and all(len(row.cells) <= stop for row in rows):
        return rows
    return [TableRow(row.line, row.cells[start:stop]) for row in rows]


def _without_right_margin(above: list[TableRow], body: list[TableRow]) -> list[TableRow]:
    """Drop the empty columns that a wide title leaves. One that the header names stays, even if empty."""
    width = max(row.filled_stop for row in body)
    if above and headings.is_header(above[-1], body[-1]):
        width = max(width, above[-1].filled_stop)
    return _columns(body, 0, width)


def _common_width(body: list[TableRow]) -> int:
    """Return the number of cells in each row, or raise `ParseError` if the rows differ in it."""
    width = len(body[0].cells)
    for row in body:
        if len(row.cells) != width:
            raise ParseError(
                f"this row has {len(row.cells)} cells, but line {body[0].line} has {width}; "
                "if the file is right, settle it with delimiter=, decimal= or header=",
                row.line,
            )
    return width


def _warn_of_date(grid: CellGrid, line: int, date: str, taken_for: str, argument: str) -> None:
    grid.warn(
        line,
        f"the date {brief(date)} is dropped as {taken_for}, but a spreadsheet may have made it from a "
        f"fraction; if so, type that again as text, and else pass {argument}",
    )


def _warn_of_dates_above(grid: CellGrid, above: list[TableRow], width: int) -> None:
    """Warn of a date in a heading that has enough cells to be a row of the matrix."""
    for row in above:
        dates = [cell for cell in row.cells if is_date(cell)]
        if dates and row.filled_count >= width:
            _warn_of_date(grid, row.line, dates[0], "a header", f"header={headings.count_filled(above)}")
            return


def _warn_of_dates_in_labels(grid: CellGrid, above: list[TableRow], body: list[TableRow]) -> None:
    """Warn of a date among the labels. Under a heading, full dates pass as the index of a time series."""
    is_doubtful = is_short_date if above else is_date
    for row in body:
        if is_doubtful(row.cells[0]):
            _warn_of_date(grid, row.line, row.cells[0], "a row label", "labels=True")
            return


def _account_for_empty_cells(grid: CellGrid, matrix: MatrixCells, width: int) -> None:
    """Warn of the skipped empty rows that may be missing data, and set `matrix.has_margins`.

    `width` is that of the matrix with its labels.
    """
    above = matrix.above
    last_heading_line = above[-1].line if above else 0
    under_headings = [row for row in grid.rows if row.line > last_heading_line]
    empty_lines = []
    if len(under_headings) > len(matrix.rows):
        empty_lines = [row.line for row in under_headings if not any(row.cells)]

    # Empty rows are mere spacing under a title, or at the top of a sheet, but not under a header.
    may_start_with_spacing = above[-1].filled_count < matrix.shape[1] if above else grid.is_sheet
    doubtful = empty_lines
    if may_start_with_spacing:
        doubtful = [line for line in empty_lines if line > matrix.rows[0].line]

    matrix.has_margins = len(doubtful) < len(empty_lines) or any(
        len(row.cells) > width for row in under_headings
    )
    if doubtful:
        others = f", like {len(doubtful) - 1} more" if len(doubtful) > 1 else ""
        grid.warn(
            doubtful[0],
            f"this row has only empty cells and is skipped{others}; delete it, or {matrix.advice_on_empty()}",
        )


def find_matrix(grid: CellGrid, options: TableOptions) -> MatrixCells:
    """Return the cells of the matrix alone, and leave any warnings with the grid."""
    filled_rows = [row for row in grid.rows if any(row.cells)]
    if not filled_rows:
        raise ParseError("the file has no row of numbers")
    keep_empty = options.empty is not None  # Empty cells have a value, so none of them is dropped.
    if keep_empty:
        left_margin = 0
        rows = grid.rows
    else:
        left_margin = min(row.filled_start for row in filled_rows)
        rows = _columns(filled_rows, left_margin, max(row.filled_stop for row in filled_rows))

    if options.header is None:
        start = headings.find_start(grid, rows, keep_empty)
    else:
        start = headings.start_after(rows, options.header)
    above, body = rows[:start], rows[start:]
    if not body:
        raise ParseError("the file has no row of numbers")
    if above and not keep_empty:
        body = _without_right_margin(above, body)
    width = _common_width(body)

    has_labels = options.labels
    if has_labels is None:
        has_labels = labels.has_labels(grid, above[-1].cells if above else [], body)
    label_columns = 1 if has_labels else 0
    if label_columns == width:
        cell = brief(body[0].cells[0])
        raise ParseError(f"{cell} is not a number; name the delimiter= if it holds several", body[0].line)

    matrix = MatrixCells(
        rows=_columns(body, label_columns, width),
        above=above,
        first_column=left_margin + label_columns,
        has_header=bool(above) and headings.is_header(above[-1], body[-1]),
        has_labels=has_labels,
    )
    if options.header is None:
        _warn_of_dates_above(grid, above, width - label_columns)
    if options.labels is None and has_labels:
        _warn_of_dates_in_labels(grid, above, body)
    if not keep_empty:
        _account_for_empty_cells(grid, matrix, width)
    return matrix
