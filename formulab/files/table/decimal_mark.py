"""Choosing between the decimal point and the decimal comma, for a whole table.

The scan takes either for a decimal mark. Once the mark is chosen, the scan's value is wrong for a cell with
the other one, which can only separate thousands: under the comma, `1.234` is 1234. Those cells, and the ones
that the scan left unread, are *respelled* here: put in the standard spelling of `notation`. A mark *fits* the
table if all of them can be respelled under it.
"""

from __future__ import annotations

from typing import NamedTuple

from formulab.errors import ParseError
from formulab.fields.scalars import brief
from formulab.files.numerals.scanner import DECIMAL_COMMA, DECIMAL_POINT, EMPTY, END, UNREAD
from formulab.files.table.bands import ScannedBand
from formulab.files.table.layout import MatrixCells
from formulab.files.table.notation import is_number, standard_spelling
from formulab.files.table.options import WHITESPACE, TableOptions


class RespelledCells(NamedTuple):
    """The cells that must be read again under a decimal mark.

    Attributes:
        kinds: The kinds that the scan gave them.
        texts: For each band, those cells in standard spelling, each followed by `END`. One string for a
            band takes much less memory than one for each cell.
        has_comma: Whether any of them was written with a comma.
    """

    kinds: list[int]
    texts: list[str]
    has_comma: bool


class _Misfit(NamedTuple):
    """The first cell that is no number under a decimal mark."""

    cell: str
    line: int
    column: int
    decimal: str


def _respell(
    bands: list[ScannedBand], decimal: str, allow_spaces: bool, allow_empty: bool
) -> RespelledCells | _Misfit:
    """Respell the cells that need it under one decimal mark, or return the first that cannot be."""
    kinds = [UNREAD, DECIMAL_COMMA if decimal == "." else DECIMAL_POINT]
    if not allow_empty:
        kinds.append(EMPTY)  # The first of those will be the misfit.
    texts = []
    has_comma = False
    for band in bands:
        words = []
        cache = {"": ""} if allow_empty else {}
        for line, column, cell in band.cells_of_kinds(kinds):
            if cell not in cache:
                word = standard_spelling(cell, decimal, allow_spaces)
                if word is None:
                    return _Misfit(cell, line, column, decimal)
                cache[cell] = word
                if "," in cell:
                    has_comma = True
            words.append(cache[cell])
        texts.append(END.join([*words, ""]))
    return RespelledCells(kinds, texts, has_comma)


def _refuse_two_values(bands: list[ScannedBand], allow_spaces: bool) -> None:
    """Where both marks fit the table, stop at a cell whose value depends on the choice."""
    for band in bands:
        for line, _, cell in band.cells_of_kinds([UNREAD, DECIMAL_POINT, DECIMAL_COMMA]):
            with_point = standard_spelling(cell, ".", allow_spaces)
            with_comma = standard_spelling(cell, ",", allow_spaces)
            if with_point != with_comma:
                raise ParseError(
                    f'{brief(cell)} may be {with_point} or {with_comma}; pass decimal="." or decimal=","',
                    line,
                )


def respell_under_fitting_mark(
    matrix: MatrixCells, bands: list[ScannedBand], delimiter: str | None, options: TableOptions
) -> RespelledCells:
    """Choose the decimal mark, and return the cells that must be read again under it.

    The delimiter is `None` for a workbook's sheet.

    Raises:
        ParseError: If no mark fits, or both do and give different values.
    """
    allow_spaces = delimiter != WHITESPACE
    # Semicolons are the delimiter where commas are decimal marks, and a sheet gives no clue either way.
    comma_is_likely = delimiter in (";", None)
    fits: list[RespelledCells] = []
    misfits: list[_Misfit] = []
    for decimal in [options.decimal] if options.decimal else [".", ","]:
        outcome = _respell(bands, decimal, allow_spaces, allow_empty=options.empty is not None)
        if isinstance(outcome, _Misfit):
            misfits.append(outcome)
            continue
        fits.append(outcome)
        if not comma_is_likely and not outcome.has_comma:
            break  # Nothing hints at decimal commas, so `1.234` is not open to doubt.
    if not fits:
        # Report the mark that got further, as the likelier. On a tie, prefer a cell that is no number under
        # either mark, since that is surely a fault.
        misfit = max(misfits, key=lambda misfit: (misfit.line, not is_number(misfit.cell)))
        raise matrix.error_for(misfit.cell, misfit.line, misfit.column, misfit.decimal)
    if len(fits) > 1:
        _refuse_two_values(bands, allow_spaces)
    return fits[0]
