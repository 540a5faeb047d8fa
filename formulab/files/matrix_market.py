"""The Matrix Market exchange format."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import gmpy2
import numpy as np

from formulab.capacity import check_shape
from formulab.errors import ParseError
from formulab.fields import Field, Matrix, inner, scalars
from formulab.files import stamp
from formulab.files.numbers import Numbers, to_matrix

_KINDS = ("integer", "unsigned-integer", "real", "double", "rational", "pattern")
_MIRROR = {"general": 0, "symmetric": 1, "skew-symmetric": -1, "hermitian": 1}  # No entry is complex.
Cells = dict[tuple[int, int], Any]


def has_banner(lines: Sequence[str]) -> bool:
    """Tell whether the first line with text on it is a Matrix Market banner."""
    first = next((line.strip() for line in lines if line.strip()), "")
    return first.startswith("%") and first.lstrip("% ").lower().startswith("matrixmarket")


def _banner(line: int, words: list[str]) -> tuple[bool, str, int]:
    words = " ".join(words).lstrip("% ").lower().split()[1:]
    if len(words) != 4 or words[0] != "matrix" or words[1] not in ("coordinate", "array"):
        raise ParseError("the banner must say: matrix, coordinate or array, a type, a symmetry", line)
    _, layout, kind, symmetry = words
    if kind not in _KINDS or (layout, kind) == ("array", "pattern"):
        raise ParseError(
            f"{layout} entries of type {scalars.brief(kind)} cannot be read as rational numbers", line
        )
    if symmetry not in _MIRROR:
        raise ParseError(
            f"the symmetry must be one of {', '.join(_MIRROR)}, not {scalars.brief(symmetry)}", line
        )
    return layout == "coordinate", kind, _MIRROR[symmetry]


def _natural(word: str, line: int, what: str) -> int:
    if not (word.isascii() and word.isdigit()):
        raise ParseError(f"{what} must be a whole number, not {scalars.brief(word)}", line)
    return int(gmpy2.mpz(word))


def _place(words: list[str], shape: tuple[int, int], line: int) -> tuple[int, int]:
    i, j = (_natural(word, line, "an index") for word in words[:2])
    if not (1 <= i <= shape[0] and 1 <= j <= shape[1]):
        where = f"({scalars.brief(i)}, {scalars.brief(j)})"
        raise ParseError(
            f"index {where} is outside the {shape[0]}×{shape[1]} matrix; indices start at 1", line
        )
    return i - 1, j - 1


def _array_places(shape: tuple[int, int], mirror: int) -> Iterator[tuple[int, int]]:
    """List positions column by column; a symmetric file has the lower triangle only."""
    for j in range(shape[1] if shape[0] else 0):
        yield from ((i, j) for i in range(j + (mirror < 0) if mirror else 0, shape[0]))


def read(lines: Sequence[str], field: Field) -> tuple[Matrix, list[str]]:
    """Return the matrix, and the warnings that it earns."""
    if not has_banner(lines):
        raise ParseError('the %%MatrixMarket banner is missing; for a plain table pass format="table"', 1)
    records = ((number, words) for number, line in enumerate(lines, 1) if (words := line.split()))
    sparse, kind, mirror = _banner(*next(records))
    records = (record for record in records if not record[1][0].startswith("%"))
    line, words = next(records, (len(lines), []))
    if len(words) != 2 + sparse:
        raise ParseError(f"expected the numbers of rows, columns{' and entries' * sparse}", line)
    rows, columns, *stated = (_natural(word, line, "a size") for word in words)
    check_shape(rows, columns)
    if mirror and rows != columns:
        raise ParseError(f"a matrix with a symmetry must be square, not {rows}×{columns}", line)
    count = stated[0] if sparse else rows * (rows + mirror) // 2 if mirror else rows * columns
    shape, numbers, found = (rows, columns), Numbers(), 0
    places, width = _array_places(shape, mirror), 2 * sparse + (kind != "pattern")
    cells: Cells = {}
    notes: list[str] = []
    for found, (line, words) in enumerate(records, 1):
        if found > count:
            raise ParseError(f"more entries than the {count} that the header gives", line)
        if len(words) != width:
            raise ParseError(f"each {kind} entry has {width} fields, but this line has {len(words)}", line)
        i, j = _place(words, shape, line) if sparse else next(places)
        value = gmpy2.mpq(1) if kind == "pattern" else numbers.require(words[-1], line)
        if kind.endswith("integer") and value.denominator != 1:
            raise ParseError(f"the banner says integer, but {scalars.brief(words[-1])} is not one", line)
        if mirror and i != j and (j, i) in cells:  # A sum would double a matrix that is listed in full.
            raise ParseError(f"entry ({i + 1}, {j + 1}) is given twice, once in each triangle", line)
        if mirror < 0 and i == j and value:
            raise ParseError("a skew-symmetric matrix has zeros on its diagonal", line)
        if (i, j) in cells:
            twice = f"entry ({i + 1}, {j + 1}) is given twice"
            if field.degree > 1:
                raise ParseError(f"{twice}, and numbers do not add as elements of {field} do", line)
            notes = notes or [f"line {line}: {twice}; repeated entries are added, as in SciPy"]
            value += cells[i, j]
        cells[i, j] = value
    if found < count:
        raise ParseError(f"the file ends after {found} of its {scalars.brief(count)} entries", line)
    given = to_matrix(field, shape, cells)
    # The other triangle is made in the field: over GF(p^k), negating a number is not negating it there.
    whole = given + mirror * (given.T - field.diag(given.diagonal())) if mirror else given
    return whole, notes


def _decimal(number: Any) -> str | None:
    """Write a number with a decimal point, if its digits end."""
    rest, twos = gmpy2.remove(number.denominator, 2)
    rest, fives = gmpy2.remove(rest, 5)
    if rest != 1:
        return None
    places = max(twos, fives)
    digits = str(abs(number) * gmpy2.mpz(10) ** places).rjust(places + 1, "0")
    return "-" * (number < 0) + (f"{digits[:-places]}.{digits[-places:]}" if places else digits)


def write(matrix: Matrix) -> str:
    """Return a coordinate file. Its type is `rational` only if some entry has no finite decimal."""
    places, elements = np.argwhere(inner.support(matrix)).tolist(), matrix.tolist()
    values = [gmpy2.mpq(elements[i][j]) for i, j in places]
    words = [_decimal(value) for value in values]
    kind = "integer" if all(value.denominator == 1 for value in values) else "real"
    if None in words:
        kind, words = "rational", [str(value) for value in values]
    lines = [f"%%MatrixMarket matrix coordinate {kind} general", f"% {stamp.line_for(matrix)}"]
    lines.append(f"{matrix.shape[0]} {matrix.shape[1]} {len(places)}")
    lines += [f"{i + 1} {j + 1} {word}" for (i, j), word in zip(places, words, strict=True)]
    return "\n".join(lines) + "\n"
