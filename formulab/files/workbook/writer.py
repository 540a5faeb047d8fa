"""Writing a workbook. An entry that a spreadsheet would round is stored as text, such as `1/3`."""

from __future__ import annotations

import io

from gmpy2 import mpq

from formulab.errors import UsageError
from formulab.fields import Matrix
from formulab.files.table.writer import comment_for_sheet
from formulab.files.workbook.excel import (
    EXACT_DIGITS,
    MOST_CHARACTERS,
    MOST_COLUMNS,
    MOST_ROWS,
    import_openpyxl,
    typed_decimal,
)


def _cell_value(number: mpq) -> int | float | str:
    """Return a number if a spreadsheet's float holds it exactly and shows it whole, and else text."""
    if abs(number) < 10**EXACT_DIGITS:
        as_float = float(number)
        if number == mpq(as_float) == typed_decimal(as_float):
            return int(number) if number.denominator == 1 else as_float
    text = str(number)
    if len(text) > MOST_CHARACTERS:
        raise UsageError(f"a cell holds at most {MOST_CHARACTERS:,} characters; write .csv or .mtx instead")
    return text


def write(matrix: Matrix) -> bytes:
    """Return a workbook of one sheet. If it needs a stamp, that is its first row."""
    comment = comment_for_sheet(matrix)
    rows, columns = matrix.shape
    if comment:
        rows += 1
    if rows > MOST_ROWS or columns > MOST_COLUMNS:
        raise UsageError(
            f"a sheet has at most {MOST_ROWS:,} rows and {MOST_COLUMNS:,} columns; write .csv or .mtx instead"
        )
    book = import_openpyxl().Workbook()
    if comment:
        book.active.append([comment])
    for row in matrix.tolist():
        book.active.append([_cell_value(mpq(entry)) for entry in row])
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
