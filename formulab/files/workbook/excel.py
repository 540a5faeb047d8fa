"""What reading and writing both need to know of Excel: its limits, its floats, and the library for it."""

from __future__ import annotations

from types import ModuleType

from gmpy2 import mpq

from formulab.errors import MissingExtraError
from formulab.fields import scalars

MOST_ROWS = 2**20
MOST_COLUMNS = 2**14
MOST_CHARACTERS = 2**15 - 1  # In one cell.
EXACT_DIGITS = 15
"""A decimal of up to so many significant digits comes back from a float as it was typed."""


def import_openpyxl() -> ModuleType:
    """Return openpyxl, which is an optional dependency."""
    try:
        import openpyxl
    except ImportError as error:
        raise MissingExtraError(
            '.xlsx needs openpyxl: install formulab\'s "xlsx" extra, or run: pip install openpyxl'
        ) from error
    return openpyxl


def typed_decimal(number: float) -> mpq | None:
    """Return the decimal of up to 15 digits that gives this float, or `None` if there is none."""
    typed = f"{number:.{EXACT_DIGITS}g}"
    return scalars.parse(typed) if float(typed) == number else None
