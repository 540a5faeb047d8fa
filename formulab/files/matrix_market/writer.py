"""Writing a Matrix Market file.

The standard has integers and decimals, but no fractions. A matrix with an entry such as 1/3 gets the type
`rational`, which is our own and which other programs may refuse. Any other matrix gives a standard file.
"""

from __future__ import annotations

import gmpy2
import numpy as np
from gmpy2 import mpq, mpz

from formulab.fields import Matrix, primitives
from formulab.files.common import stamp


def _finite_decimal(number: mpq) -> str | None:
    """Write a number in decimal, or return `None` if its digits never end."""
    rest, twos = gmpy2.remove(number.denominator, 2)
    rest, fives = gmpy2.remove(rest, 5)
    if rest != 1:
        return None
    places = max(twos, fives)
    if places == 0:
        return str(number)
    sign = "-" if number < 0 else ""
    digits = str(abs(number) * mpz(10) ** places).rjust(places + 1, "0")
    return f"{sign}{digits[:-places]}.{digits[-places:]}"


def _type_and_words(values: list[mpq]) -> tuple[str, list[str]]:
    """Return the simplest type that holds all the values exactly, and the values as written under it."""
    if all(value.denominator == 1 for value in values):
        return "integer", list(map(str, values))
    decimals = []
    for value in values:
        decimal = _finite_decimal(value)
        if decimal is None:
            return "rational", list(map(str, values))
        decimals.append(decimal)
    return "real", decimals


def write(matrix: Matrix) -> str:
    """Return the text of a `coordinate` file, with a stamp that records the field."""
    nonzero = np.argwhere(primitives.support(matrix)).tolist()
    entries = matrix.tolist()
    value_type, words = _type_and_words([mpq(entries[i][j]) for i, j in nonzero])
    rows, columns = matrix.shape
    lines = [
        f"%%MatrixMarket matrix coordinate {value_type} general",
        f"% {stamp.line_for(matrix)}",
        f"{rows} {columns} {len(nonzero)}",
    ]
    lines += [f"{i + 1} {j + 1} {word}" for (i, j), word in zip(nonzero, words, strict=True)]
    return "\n".join(lines) + "\n"
