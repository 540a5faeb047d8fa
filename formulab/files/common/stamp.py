"""The stamp: a comment in which a written file records its matrix's shape and field.

CSV and Matrix Market have no place for a field, and a table with no rows or columns has no shape. So
`write_matrix` adds one of these lines as a comment:

    formulab 1 shape=2x3 field=QQ
    formulab 1 shape=2x3 field=16 modulus=1:0:0:1:1

The 1 is the version of this line. The field is `QQ` or its order, and the modulus lists its coefficients
from the highest power down. Files that carry a stamp must stay readable.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from gmpy2 import mpz

from formulab.errors import FieldError, ParseError
from formulab.fields import GF, QQ, Field, Matrix
from formulab.formulas.binding import checked_field

_LINES_SEARCHED = 3  # It is written on line 1 or 2, and a spreadsheet may put a `sep=` line above it.
# A spreadsheet that saves the file again may put the comment in quotes, and add delimiters after it.
_START = re.compile(r'"?[#%] formulab (?P<version>[0-9]+) shape=')
_REST_OF_VERSION_1 = re.compile(
    r"(?P<rows>[0-9]{1,18})x(?P<columns>[0-9]{1,18}) field=(?P<order>QQ|[0-9]{1,5000})"
    r"(?: modulus=(?P<modulus>[0-9]+(?::[0-9]+)+))?[\s\",;]*"
)


class Stamp(NamedTuple):
    """The shape and field that a file states."""

    shape: tuple[int, int]
    field: Field


def line_for(matrix: Matrix) -> str:
    """Return a matrix's stamp, without the `#` or `%` that makes it a comment."""
    field = matrix.field
    rows, columns = matrix.shape
    # Integers pass through `mpz`, here and in `_field`, since Python limits the digits of an `int` as text.
    order = mpz(field.order) if field.order else "QQ"
    line = f"formulab 1 shape={rows}x{columns} field={order}"
    if field.modulus:
        line += " modulus=" + ":".join(str(mpz(coefficient)) for coefficient in field.modulus)
    return line


def _field(order: str, modulus: str | None) -> Field:
    if order == "QQ":
        return QQ
    coefficients = [int(mpz(word)) for word in modulus.split(":")] if modulus else None
    return GF(int(mpz(order)), coefficients)


def find(lines: Iterable[str]) -> Stamp | None:
    """Return the stamp among the first lines, if there is one."""
    for line_number, line in enumerate(islice(lines, _LINES_SEARCHED), 1):
        start = _START.match(line)
        if start is None:
            continue
        if start["version"] != "1":
            raise ParseError("a later formulab wrote this file; upgrade to read it", line_number)
        rest = _REST_OF_VERSION_1.fullmatch(line, start.end())
        if rest is None:
            raise ParseError("the comment that gives the shape and field is damaged", line_number)
        try:
            field = _field(rest["order"], rest["modulus"])
        except FieldError as error:
            raise ParseError(str(error), line_number) from None
        return Stamp((int(rest["rows"]), int(rest["columns"])), field)
    return None


def choose_field(asked: Field | None, stamp: Stamp | None) -> Field:
    """Return the field to read into: the one asked for, or else the stamp's, or else `QQ`.

    A matrix over Q can be read into any field. One over a finite field has a meaning only there.
    """
    stamped = stamp.field if stamp else QQ
    if stamped is not QQ and asked not in (None, stamped):
        raise FieldError(f"this file holds a matrix over {stamped}, not over {asked}")
    return checked_field(asked or stamped)
