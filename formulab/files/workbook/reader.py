"""Reading a workbook: checking the archive, choosing a sheet, and collecting its cells."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from typing import Any, TypeAlias
from xml.etree import ElementTree

from formulab import capacity
from formulab.errors import FormulabError, ParseError, UsageError
from formulab.fields import Field
from formulab.fields.floats import Floats
from formulab.fields.scalars import brief
from formulab.files.common import stamp
from formulab.files.common.parsed import ParsedMatrix
from formulab.files.table.grid import CellGrid
from formulab.files.table.layout import find_matrix
from formulab.files.table.options import TableOptions
from formulab.files.table.rows import TableRow
from formulab.files.table.values import read_values
from formulab.files.workbook import cells
from formulab.files.workbook.excel import MOST_ROWS, import_openpyxl

# Objects from openpyxl, which has no types.
_Book: TypeAlias = Any
_Sheet: TypeAlias = Any

_SETTINGS_FILE = "xl/workbook.xml"
_STRICT_NAMESPACE = "{http://purl.oclc.org/ooxml/"
_LONGEST_REASON = 200  # A library's message may quote much of the file.


def is_zip(data: bytes) -> bool:
    """Tell whether a file is a zip archive, as every workbook is."""
    return data.startswith(b"PK\x03\x04")


@contextmanager
def _damage_as_parse_error() -> Iterator[None]:
    """Give one error for the many kinds that zipfile, the XML parser and openpyxl raise."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # They are about styles and extensions.
            yield
    except (FormulabError, MemoryError):
        raise
    except Exception as error:
        raise ParseError(f"the workbook is damaged: {str(error)[:_LONGEST_REASON]}") from None


def _read_settings(data: bytes) -> ElementTree.Element:
    """Return the XML of the workbook's settings, after checking that openpyxl can take the archive."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if _SETTINGS_FILE not in archive.namelist():
            raise ParseError("this zip archive is not an .xlsx workbook; save the sheet as one, or as CSV")
        if sum(member.file_size for member in archive.infolist()) > capacity.current.file_bytes:
            raise capacity.exceeded("this file", "file_bytes")
        settings = ElementTree.fromstring(archive.read(_SETTINGS_FILE))
    if settings.tag.startswith(_STRICT_NAMESPACE):
        raise ParseError(
            "this workbook is in Strict Open XML, which openpyxl does not read; "
            "save it as an ordinary Excel workbook"
        )
    return settings


def _is_uncalculated(settings: ElementTree.Element) -> bool:
    """Tell whether the writer left the formulas for a spreadsheet to compute.

    openpyxl cannot be asked, since it fills in defaults that say so of every workbook.
    """
    calculation = settings.find("{*}calcPr")
    if calculation is None:
        return False
    is_due_on_opening = calculation.get("fullCalcOnLoad") in ("1", "true")
    was_skipped_on_saving = calculation.get("calcOnSave") in ("0", "false")
    return is_due_on_opening or was_skipped_on_saving


def _rows(sheet: _Sheet) -> Iterator[Sequence[cells.Cell]]:
    sheet.reset_dimensions()  # Some writers state a size that is too small, which would cut the table.
    for number, row in enumerate(sheet.iter_rows(), 1):
        if number > MOST_ROWS:
            raise ParseError("the workbook is damaged: it has more rows than a sheet can")
        yield row


def _is_in_use(sheet: _Sheet) -> bool:
    return any(cell.value is not None for row in _rows(sheet) for cell in row)


def _choose_sheet(book: _Book, asked: str | None) -> str:
    """Return the name of the sheet that was asked for, or else of the only visible one in use."""
    names = [sheet.title for sheet in book.worksheets]
    if asked is not None:
        if asked not in names:
            raise UsageError(f"sheet must be one of {brief(names)}, not {brief(asked)}")
        return asked
    used = [name for name in names if _is_in_use(book[name])]
    if not used:  # Any sheet will do for the error that there are no numbers.
        return names[0]
    visible = [name for name in used if book[name].sheet_state == "visible"]
    if not visible:
        raise ParseError(f"only hidden sheets are in use: {brief(used)}; name one with sheet=")
    if len(visible) > 1:
        raise ParseError(
            f"the workbook has the sheets {brief(visible)}; pass one, as in sheet={visible[0]!r}"
        )
    return visible[0]


def _collect_cells(stored: _Sheet, written: _Sheet, is_uncalculated: bool, floats: Floats) -> CellGrid:
    """Return a sheet from A1 to its last used row and column, as its export to CSV would have it.

    `stored` and `written` are the same sheet, opened for its stored values and for its formulas.
    """
    speller = cells.CellSpeller(floats)
    rows = []
    quoting = {}
    height = width = 0
    for line, (stored_row, written_row) in enumerate(zip(_rows(stored), _rows(written), strict=True), 1):
        for stored_cell, written_cell in zip(stored_row, written_row, strict=True):
            cells.check_formula(stored_cell, written_cell, is_uncalculated)
        texts = [speller.text(cell) for cell in stored_row]
        while texts and not texts[-1]:
            texts.pop()
        rows.append(texts)
        if kind := cells.quoting(stored_row):
            quoting[line] = kind
        if texts or cells.has_typed_text(stored_row):
            height = line
            width = max(width, len(texts))
            if height * width > capacity.current.entries + MOST_ROWS:  # With room for labels and titles.
                raise capacity.exceeded("this sheet", "entries")
    padded = [
        TableRow(line, texts + [""] * (width - len(texts))) for line, texts in enumerate(rows[:height], 1)
    ]
    return CellGrid(padded, quoting, delimiter=None, warnings=speller.warnings)


def _read_grid(data: bytes, sheet: str | None, floats: Floats) -> CellGrid:
    with _damage_as_parse_error():
        is_uncalculated = _is_uncalculated(_read_settings(data))
        load = import_openpyxl().load_workbook
        # openpyxl gives stored values or formulas. Only both tell an empty cell from one never computed.
        with (
            closing(load(io.BytesIO(data), read_only=True, data_only=True)) as stored,
            closing(load(io.BytesIO(data), read_only=True)) as written,
        ):
            name = _choose_sheet(written, sheet)
            return _collect_cells(stored[name], written[name], is_uncalculated, floats)


def read(
    data: bytes, field: Field | None, options: TableOptions, sheet: str | None, floats: Floats
) -> ParsedMatrix:
    """Parse one sheet of a workbook. Without a `field`, a stamp in A1 gives it, or else it is `QQ`."""
    grid = _read_grid(data, sheet, floats)
    stamped = stamp.find(grid.rows[0].cells[:1]) if grid.rows else None
    field = stamp.choose_field(field, stamped)
    declared_shape = None
    if stamped is not None:
        declared_shape = stamped.shape
        options = options.for_declared_shape()
        del grid.rows[0]
        if 0 in declared_shape and not grid.rows:
            return ParsedMatrix(partial(field.zeros, *declared_shape), warnings=[])
    return read_values(grid, find_matrix(grid, options), options).in_field(field, declared_shape)
