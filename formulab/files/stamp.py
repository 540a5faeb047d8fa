"""The comment in which a written file keeps what its format has no place for.

    formulab 1 shape=2x3 field=QQ
    formulab 1 shape=2x3 field=16 modulus=1:0:0:1:1

The 1 is the version of this line. Files that carry it must stay readable.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from gmpy2 import mpz

from formulab.errors import FieldError, ParseError
from formulab.fields import GF, QQ, Field, Matrix

_START = re.compile(r'"?[#%] formulab ([0-9]+) shape=')
_VERSION_1 = re.compile(
    r"([0-9]{1,18})x([0-9]{1,18}) field=(QQ|[0-9]{1,5000})(?: modulus=([0-9]+(?::[0-9]+)+))?[\s\",;]*"
)


class Stamp(NamedTuple):
    """A file's own word on its shape and field."""

    shape: tuple[int, int]
    field: Field


def line_for(matrix: Matrix) -> str:
    """Return the stamp, without the mark that makes it a comment."""
    field, (rows, columns) = matrix.field, matrix.shape
    modulus = " modulus=" + ":".join(str(mpz(c)) for c in field.modulus) if field.modulus else ""
    return f"formulab 1 shape={rows}x{columns} field={mpz(field.order) if field.order else 'QQ'}{modulus}"


def find(lines: Iterable[str]) -> Stamp | None:
    """Return the stamp among the first lines, if there is one."""
    for number, line in enumerate(islice(lines, 3), 1):
        if start := _START.match(line):
            if start[1] != "1":
                raise ParseError("a later formulab wrote this file; upgrade to read it", number)
            if not (match := _VERSION_1.fullmatch(line, start.end())):
                raise ParseError("the comment that gives the shape and field is damaged", number)
            modulus = match[4] and [int(mpz(c)) for c in match[4].split(":")]
            try:
                field = QQ if match[3] == "QQ" else GF(int(mpz(match[3])), modulus)
            except FieldError as error:
                raise ParseError(str(error), number) from None
            return Stamp((int(match[1]), int(match[2])), field)
    return None
