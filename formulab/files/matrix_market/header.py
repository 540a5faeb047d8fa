"""The first lines of a Matrix Market file: the banner, and the line of sizes."""

from __future__ import annotations

from itertools import islice
from typing import NamedTuple

from gmpy2 import mpz

from formulab.capacity import check_shape
from formulab.errors import ParseError
from formulab.fields.scalars import brief
from formulab.files.common import text
from formulab.files.numerals.assembly import StoredSymmetry

_VALUE_TYPES = ("integer", "unsigned-integer", "real", "double", "rational", "pattern")
_SYMMETRIES = {
    "general": StoredSymmetry.GENERAL,
    "symmetric": StoredSymmetry.SYMMETRIC,
    "skew-symmetric": StoredSymmetry.SKEW,
    "hermitian": StoredSymmetry.SYMMETRIC,  # No entry is complex.
}


class MarketHeader(NamedTuple):
    """What the first lines say.

    Attributes:
        has_indices: Whether this is a `coordinate` file, and not an `array`.
        value_type: The banner's word for the values. A `pattern` file has none, and each entry is 1.
        symmetry: Whether only one triangle is given.
        shape: The matrix's shape.
        entry_count: How many entries must follow.
        line_count: How many lines the header takes.
        length: How many characters it takes.
    """

    has_indices: bool
    value_type: str
    symmetry: StoredSymmetry
    shape: tuple[int, int]
    entry_count: int
    line_count: int
    length: int


def has_banner(content: str) -> bool:
    """Tell whether the first line with text on it is a Matrix Market banner."""
    first = next((line.strip() for line in text.lines(content) if line.strip()), "")
    return first.startswith("%") and first.lstrip("% ").lower().startswith("matrixmarket")


def is_data(line: str) -> bool:
    """Tell whether a line is neither blank nor a comment."""
    stripped = line.lstrip()
    return bool(stripped) and not stripped.startswith("%")


def parse_natural(word: str, line: int, what: str) -> int:
    """Read a size or an index. `what` names it in the error."""
    if not (word.isascii() and word.isdigit()):
        raise ParseError(f"{what} must be a whole number, not {brief(word)}", line)
    return int(mpz(word))  # `int` alone refuses thousands of digits with an error of its own.


def _parse_banner(banner: str, line: int) -> tuple[bool, str, StoredSymmetry]:
    """Return whether the entries have indices, the type of their values, and the symmetry."""
    words = banner.strip().lstrip("% \t").lower().split()[1:]
    if len(words) != 4 or words[0] != "matrix" or words[1] not in ("coordinate", "array"):
        raise ParseError("the banner must say: matrix, coordinate or array, a type, a symmetry", line)
    _, layout, value_type, symmetry = words
    if value_type not in _VALUE_TYPES or (layout == "array" and value_type == "pattern"):
        raise ParseError(
            f"{layout} entries of type {brief(value_type)} cannot be read as rational numbers", line
        )
    if symmetry not in _SYMMETRIES:
        raise ParseError(f"the symmetry must be one of {', '.join(_SYMMETRIES)}, not {brief(symmetry)}", line)
    return layout == "coordinate", value_type, _SYMMETRIES[symmetry]


def _array_entry_count(
    content: str, header_lines: int, shape: tuple[int, int], symmetry: StoredSymmetry
) -> int:
    """Return how many values an `array` file must list."""
    rows, columns = shape
    if symmetry is StoredSymmetry.GENERAL:
        return rows * columns
    with_diagonal = rows * (rows + 1) // 2
    if symmetry is StoredSymmetry.SYMMETRIC:
        return with_diagonal
    # A skew-symmetric array leaves out its zero diagonal, but old versions of SciPy listed it. Only the
    # number of values tells. Counting newlines is quick, and mostly settles it.
    if content.count("\n") + 1 - header_lines >= with_diagonal:
        body = islice(text.lines(content), header_lines, None)
        if sum(map(is_data, body)) == with_diagonal:
            return with_diagonal
    return with_diagonal - rows


def read_header(content: str) -> MarketHeader:
    """Read a file up to its line of sizes."""
    if not has_banner(content):
        raise ParseError('the %%MatrixMarket banner is missing; for a plain table pass format="table"', 1)
    lines = []
    for line in text.lines(content):
        lines.append(line)
        if is_data(line):
            break
    banner_index = next(k for k, line in enumerate(lines) if line.strip())
    has_indices, value_type, symmetry = _parse_banner(lines[banner_index], banner_index + 1)

    line_count = len(lines)
    words = lines[-1].split() if is_data(lines[-1]) else []
    if has_indices and len(words) != 3:
        raise ParseError("expected the numbers of rows, columns and entries", line_count)
    if not has_indices and len(words) != 2:
        raise ParseError("expected the numbers of rows, columns", line_count)
    sizes = [parse_natural(word, line_count, "a size") for word in words]
    rows, columns = shape = sizes[0], sizes[1]
    check_shape(rows, columns)
    if symmetry is not StoredSymmetry.GENERAL and rows != columns:
        raise ParseError(f"a matrix with a symmetry must be square, not {rows}×{columns}", line_count)
    entry_count = sizes[2] if has_indices else _array_entry_count(content, line_count, shape, symmetry)
    length = sum(len(line) + 1 for line in lines)
    return MarketHeader(has_indices, value_type, symmetry, shape, entry_count, line_count, length)
