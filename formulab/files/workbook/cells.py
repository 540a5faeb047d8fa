"""Turning a sheet's cells into the text that the table reader takes, unless their values are in doubt."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from typing import Any, TypeAlias

from gmpy2 import mpq

from formulab.errors import ParseError
from formulab.fields import scalars
from formulab.fields.floats import Floats
from formulab.files.table.grid import Quoting
from formulab.files.table.notation import is_number
from formulab.files.workbook.excel import EXACT_DIGITS, typed_decimal

Cell: TypeAlias = Any
"""A cell from openpyxl, which has no types."""

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_SHORT_NATURAL = re.compile(rf"[0-9]{{1,{EXACT_DIGITS}}}")
_FLOAT_ADVICE = 'pass floats="decimal" for that decimal, or floats="binary" for the value of the float'
# Some of openpyxl's codes for a cell's `data_type`.
_FORMULA = "f"
_TEXT_FROM_FORMULA = "str"
_TYPED_TEXT = ("s", "inlineStr")


def check_formula(stored: Cell, written: Cell, is_uncalculated: bool) -> None:
    """Refuse a formula that was never computed.

    Args:
        stored: The cell with its stored value.
        written: The same cell with its formula, if it has one.
        is_uncalculated: Whether the workbook says that its formulas are still to be computed.
    """
    if written.data_type != _FORMULA:
        return
    if stored.value is None:
        lacks_value = stored.data_type != _TEXT_FROM_FORMULA  # A formula may give the empty text.
    else:
        # XlsxWriter stores 0 unless it is told the value, and always in the other cells of an array formula.
        fills_several_cells = ":" in getattr(written.value, "ref", "")
        lacks_value = is_uncalculated and (stored.value == 0 or fills_several_cells)
    if lacks_value:
        raise ParseError(
            f"cell {stored.coordinate} is a formula with no stored value; open the workbook in "
            "a spreadsheet, recalculate all cells, and save it"
        )


def has_typed_text(cells: Sequence[Cell]) -> bool:
    """Tell whether some cell is text, even empty text. That is how pandas writes a missing value."""
    return any(cell.data_type in _TYPED_TEXT for cell in cells)


def _is_text_by_choice(value: object) -> bool:
    """Tell whether a value is stored as text in order to mark it as a name.

    That goes for anything but a number, and for a short whole number such as a year. Other numbers do not
    count: a fraction or a long integer has to be text to stay exact.
    """
    if not isinstance(value, str):
        return False
    return not is_number(value) or _SHORT_NATURAL.fullmatch(value) is not None


def quoting(cells: Sequence[Cell]) -> Quoting | None:
    """Return which cells of a row are text, which is to a sheet what quotes are to a CSV file."""
    is_text = [_is_text_by_choice(cell.value) for cell in cells if cell.value not in (None, "")]
    if not any(is_text):
        return None
    if all(is_text):
        return Quoting.ALL
    return Quoting.SOME if any(is_text[1:]) else Quoting.FIRST


def _date_text(date: datetime.date, number_format: str) -> str:
    """Spell a date in full, or as `2-Jan` if its format hides the day or year, as for a typed fraction."""
    shown = number_format.lower()
    if "d" not in shown or "y" not in shown:
        return f"{date.day}-{_MONTHS[date.month - 1]}"
    if isinstance(date, datetime.datetime):
        return date.isoformat(" ", "seconds")
    return date.isoformat()


class CellSpeller:
    """Turns the cells of one sheet into text.

    Args:
        floats: The argument of `read_matrix`.

    Attributes:
        warnings: The warning about the first number that may have lost digits, if there was one.
    """

    def __init__(self, floats: Floats) -> None:
        self._floats = floats
        self.warnings: list[str] = []

    def text(self, cell: Cell) -> str:
        """Return a cell as text. A number becomes a fraction, which has no decimal mark to doubt."""
        value = cell.value
        if value is None:
            return ""
        if type(value) in (int, float):  # Not a `bool`.
            return str(self._number(cell))
        if isinstance(value, datetime.date):
            return _date_text(value, cell.number_format)
        return str(value).strip()

    def _number(self, cell: Cell) -> mpq:
        """Return a numeric cell exactly. Unless `floats` chooses, refuse or warn if it may be rounded."""
        value = cell.value
        if self._floats == "binary":
            return mpq(float(value))
        decimal = scalars.rational(repr(value))
        if self._floats == "decimal":
            return decimal
        if decimal != typed_decimal(value):
            raise ParseError(
                f"cell {cell.coordinate} holds {value!r}, which has over {EXACT_DIGITS} digits and may have "
                f"been rounded; {_FLOAT_ADVICE}"
            )
        if abs(decimal) >= 10**EXACT_DIGITS and not self.warnings:  # 10¹⁷ + 1 is stored as 1e17.
            self.warnings.append(
                f"cell {cell.coordinate} holds {value!r}, which has over {EXACT_DIGITS} digits when written "
                f"out, so its last ones may have been lost; {_FLOAT_ADVICE}"
            )
        return decimal
