"""Excel's .xlsx workbooks, through openpyxl."""

from __future__ import annotations

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from types import ModuleType
from typing import Any, NamedTuple
from xml.etree import ElementTree

from gmpy2 import mpq

from formulab import capacity
from formulab.errors import FormulabError, MissingExtraError, ParseError, UsageError
from formulab.fields import Matrix, scalars
from formulab.fields.floats import Floats
from formulab.files import notation
from formulab.files.table_quoting import Quoting
from formulab.files.table_rows import Row

_ROWS, _COLUMNS, _CHARACTERS = 2**20, 2**14, 2**15 - 1  # Excel's limits.
_DIGITS = 15  # A decimal this short comes back from a float as it was typed.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


class Sheet(NamedTuple):
    """A sheet's cells as text, which of them are stored as text, and the warnings that they earn."""

    rows: list[Row]
    quoting: dict[int, Quoting]
    notes: list[str]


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


def _number(value: int | float, floats: Floats, place: str, notes: list[str]) -> Any:
    if floats == "binary":
        return mpq(float(value))
    written = scalars.rational(repr(value))
    if floats == "decimal":
        return written
    advice = 'pass floats="decimal" for that decimal, or floats="binary" for the value of the float'
    if written != _short_decimal(value):
        raise ParseError(
            f"cell {place} holds {value!r}, which has over {_DIGITS} digits and may have been rounded; "
            + advice
        )
    if abs(written) >= 10**_DIGITS and not notes:  # 10¹⁷ + 1 is stored as 1e17.
        notes.append(
            f"cell {place} holds {value!r}, which has over {_DIGITS} digits when written out, so its last "
            f"ones may have been lost; {advice}"
        )
    return written


def _lacks_value(cell: Any, formula: Any, uncalculated: bool) -> bool:
    """Tell whether a formula was never computed. XlsxWriter then stores 0, also in all of an array."""
    if cell.value is None:
        return cell.data_type != "str"
    fills_several_cells = ":" in getattr(formula.value, "ref", "")
    return uncalculated and (cell.value == 0 or fills_several_cells)


def _text(cell: Any, floats: Floats, notes: list[str]) -> str:
    """Spell a cell for the table reader. A number becomes a fraction, which has no decimal mark to doubt."""
    if cell.value is None:
        return ""
    if type(cell.value) in (int, float):
        return str(_number(cell.value, floats, cell.coordinate, notes))
    if isinstance(cell.value, datetime.date):
        shown = cell.number_format.lower()
        if "d" not in shown or "y" not in shown:  # The formats that a typed fraction gets.
            return f"{cell.value.day}-{_MONTHS[cell.value.month - 1]}"
        return cell.value.isoformat()[:19].replace("T", " ")
    return str(cell.value).strip()


def _is_name(value: object) -> bool:
    """Tell whether a cell is text by choice. Fractions and long numbers have to be."""
    if not isinstance(value, str):
        return False
    return not notation.is_number(value) or re.fullmatch(rf"[0-9]{{1,{_DIGITS}}}", value) is not None


def _quoting(cells: Sequence[Any]) -> Quoting | None:
    """Text is to a sheet what quotes are to a CSV file."""
    is_name = [_is_name(cell.value) for cell in cells if cell.value not in (None, "")]
    if not any(is_name):
        return None
    if all(is_name):
        return Quoting.ALL
    return Quoting.SOME if any(is_name[1:]) else Quoting.FIRST


def _is_uncalculated(settings: ElementTree.Element) -> bool:
    """Tell whether the writer left the formulas for a spreadsheet to compute."""
    calculation = settings.find("{*}calcPr")  # openpyxl would fill in defaults of its own.
    if calculation is None:
        return False
    return calculation.get("fullCalcOnLoad") in ("1", "true") or calculation.get("calcOnSave") in (
        "0",
        "false",
    )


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
        visible = [name for name in used if book[name].sheet_state == "visible"]
        if used and not visible:
            raise ParseError(f"only hidden sheets are in use: {scalars.brief(used)}; name one with sheet=")
        used = visible
        if len(used) > 1:
            raise ParseError(
                f"the workbook has the sheets {scalars.brief(used)}; pass one, as in sheet={used[0]!r}"
            )
        return (used or names)[0]
    if sheet not in names:
        raise UsageError(f"sheet must be one of {scalars.brief(names)}, not {scalars.brief(sheet)}")
    return sheet


def read(data: bytes, sheet: str | None, floats: Floats) -> Sheet:
    """Return a sheet from A1 to its last filled row and column, as its export to CSV would have it."""
    with _damage_reported():
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise ParseError(
                    "this zip archive is not an .xlsx workbook; save the sheet as one, or as CSV"
                )
            if sum(member.file_size for member in archive.infolist()) > capacity.current.file_bytes:
                raise capacity.exceeded("this file", "file_bytes")
            settings = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        if settings.tag.startswith("{http://purl.oclc.org/ooxml/"):
            raise ParseError(
                "this workbook is in Strict Open XML, which openpyxl does not read; "
                "save it as an ordinary Excel workbook"
            )
        uncalculated = _is_uncalculated(settings)
        quoting: dict[int, Quoting] = {}
        notes: list[str] = []
        load, rows, width, filled = _openpyxl().load_workbook, [], 0, 0
        # openpyxl gives stored values or formulas. Only both tell an empty cell from one never computed.
        with (
            closing(load(io.BytesIO(data), read_only=True, data_only=True)) as values,
            closing(load(io.BytesIO(data), read_only=True)) as formulas,
        ):
            name = _chosen(formulas, sheet)
            pairs = zip(_rows(values[name], False), _rows(formulas[name], False), strict=True)
            for line, pair in enumerate(pairs, 1):
                for cell, formula in zip(*pair, strict=True):
                    if formula.data_type == "f" and _lacks_value(cell, formula, uncalculated):
                        raise ParseError(
                            f"cell {cell.coordinate} is a formula with no stored value; open the workbook in "
                            "a spreadsheet, recalculate all cells, and save it"
                        )
                cells = [_text(cell, floats, notes) for cell in pair[0]]
                if (kind := _quoting(pair[0])) is not None:
                    quoting[line] = kind
                while cells and not cells[-1]:
                    cells.pop()
                rows.append(cells)
                if cells or any(cell.data_type in ("s", "inlineStr") for cell in pair[0]):  # pandas' NaN.
                    width, filled = max(width, len(cells)), line
                    if filled * width > capacity.current.entries + _ROWS:  # With room for labels and titles.
                        raise capacity.exceeded("this sheet", "entries")
    padded = [Row(line, cells + [""] * (width - len(cells))) for line, cells in enumerate(rows[:filled], 1)]
    return Sheet(padded, quoting, notes)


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
