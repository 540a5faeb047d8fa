"""Excel's .xlsx workbooks, through openpyxl."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from types import ModuleType
from typing import Any

from gmpy2 import mpq

from formulab import capacity
from formulab.errors import FormulabError, MissingExtraError, ParseError, UsageError
from formulab.fields import Matrix, scalars
from formulab.fields.floats import Floats
from formulab.files.table_rows import Row

_ROWS, _COLUMNS, _CHARACTERS = 2**20, 2**14, 2**15 - 1  # Excel's limits.
_DIGITS = 15  # A decimal this short comes back from a float as it was typed.


def _openpyxl() -> ModuleType:
    try:
        import openpyxl
    except ImportError as error:
        raise MissingExtraError(
            '.xlsx needs openpyxl: install formulab\'s "xlsx" extra, or run: pip install openpyxl'
        ) from error
    return openpyxl


def is_zip(data: bytes) -> bool:
    """Tell whether a file is a zip archive, as every workbook is."""
    return data.startswith(b"PK\x03\x04")


@contextmanager
def _damage_reported() -> Iterator[None]:
    """Give one error for the many kinds that zipfile, the XML parser and openpyxl raise."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # They are about styles and extensions.
            yield
    except (FormulabError, MemoryError):
        raise
    except Exception as error:
        raise ParseError(f"the workbook is damaged: {str(error)[:200]}") from None


def _short_decimal(number: float) -> Any:
    """Return the `mpq` that was typed for a float, or `None` if it has too many digits to tell."""
    typed = f"{number:.{_DIGITS}g}"
    return scalars.parse(typed) if float(typed) == number else None


def _number(value: int | float, floats: Floats, place: str) -> Any:
    if floats == "binary":
        return mpq(float(value))
    written = scalars.rational(repr(value))
    if floats == "decimal" or written == _short_decimal(value) or written == mpq(float(value)):
        return written
    raise ParseError(
        f"cell {place} holds {value!r}, which has over {_DIGITS} digits and may have been rounded; "
        'pass floats="decimal" for that decimal, or floats="binary" for the value of the float'
    )


def _text(cell: Any, formula: Any, floats: Floats) -> str:
    """Spell a cell for the table reader. A number becomes a fraction, which has no decimal mark to doubt."""
    if cell.value is None:
        if formula is not None and cell.data_type != "str":
            raise ParseError(
                f"cell {cell.coordinate} is a formula with no stored value; "
                "open the workbook in a spreadsheet and save it"
            )
        return ""
    if type(cell.value) in (int, float):
        return str(_number(cell.value, floats, cell.coordinate))
    return str(cell.value).strip()


def _rows(sheet: Any, values_only: bool) -> Iterator[Any]:
    sheet.reset_dimensions()  # Some writers state a size that is too small, which would cut the table.
    for number, row in enumerate(sheet.iter_rows(values_only=values_only), 1):
        if number > _ROWS:
            raise ParseError("the workbook is damaged: it has more rows than a sheet can")
        yield row


def _chosen(book: Any, sheet: str | None) -> str:
    names = [page.title for page in book.worksheets]
    if sheet is None:
        used = [name for name in names if any(x is not None for row in _rows(book[name], True) for x in row)]
        if len(used) > 1:
            raise ParseError(
                f"the workbook has the sheets {scalars.brief(used)}; pass one, as in sheet={used[0]!r}"
            )
        return (used or names)[0]
    if sheet not in names:
        raise UsageError(f"sheet must be one of {scalars.brief(names)}, not {scalars.brief(sheet)}")
    return sheet


def read(data: bytes, sheet: str | None, floats: Floats) -> list[Row]:
    """Return a sheet from A1 to its last filled row and column, as its export to CSV would have it."""
    with _damage_reported():
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise ParseError(
                    "this zip archive is not an .xlsx workbook; save the sheet as one, or as CSV"
                )
            if sum(member.file_size for member in archive.infolist()) > capacity.current.file_bytes:
                raise capacity.exceeded("this file", "file_bytes")
        load, rows, width, filled = _openpyxl().load_workbook, [], 0, 0
        # openpyxl gives stored values or formulas. Only both tell an empty cell from one never computed.
        with (
            closing(load(io.BytesIO(data), read_only=True, data_only=True)) as values,
            closing(load(io.BytesIO(data), read_only=True)) as formulas,
        ):
            name = _chosen(formulas, sheet)
            pairs = zip(_rows(values[name], False), _rows(formulas[name], True), strict=True)
            for line, pair in enumerate(pairs, 1):
                cells = [_text(cell, formula, floats) for cell, formula in zip(*pair, strict=True)]
                while cells and not cells[-1]:
                    cells.pop()
                rows.append(cells)
                if cells:
                    width, filled = max(width, len(cells)), line
                    if filled * width > capacity.current.entries + _ROWS:  # With room for labels and titles.
                        raise capacity.exceeded("this sheet", "entries")
    return [Row(line, cells + [""] * (width - len(cells))) for line, cells in enumerate(rows[:filled], 1)]


def _stored(number: Any) -> int | float | str:
    """Return a number if a spreadsheet's float holds it exactly and shows it whole, and else text."""
    if abs(number) < 10**_DIGITS and number == mpq(float(number)) == _short_decimal(float(number)):
        return int(number) if number.denominator == 1 else float(number)
    if len(text := str(number)) > _CHARACTERS:
        raise UsageError(f"a cell holds at most {_CHARACTERS:,} characters; write .csv or .mtx instead")
    return text


def write(matrix: Matrix, comment: str | None) -> bytes:
    """Return a workbook of one sheet, with the comment in a row above the matrix."""
    if matrix.shape[0] + bool(comment) > _ROWS or matrix.shape[1] > _COLUMNS:
        raise UsageError(
            f"a sheet has at most {_ROWS:,} rows and {_COLUMNS:,} columns; write .csv or .mtx instead"
        )
    book, file = _openpyxl().Workbook(), io.BytesIO()
    if comment:
        book.active.append([comment])
    for row in matrix.tolist():
        book.active.append([_stored(mpq(x)) for x in row])
    book.save(file)
    return file.getvalue()
