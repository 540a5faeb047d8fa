"""The Matrix Market exchange format."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import gmpy2
import numpy as np

from formulab.capacity import check_shape
from formulab.errors import ParseError
from formulab.fields import Field, Matrix, primitives, scalars
from formulab.files import scanning, stamp, text
from formulab.files.entries import to_matrix
from formulab.files.matrix_market_entries import Entries, Header, natural

_KINDS = ("integer", "unsigned-integer", "real", "double", "rational", "pattern")
_MIRROR = {"general": 0, "symmetric": 1, "skew-symmetric": -1, "hermitian": 1}  # No entry is complex.


def has_banner(content: str) -> bool:
    """Tell whether the first line with text on it is a Matrix Market banner."""
    first = next((line.strip() for line in text.lines(content) if line.strip()), "")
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


def _is_record(line: str) -> bool:
    return line.lstrip()[:1] not in ("", "%")


def _header(content: str) -> tuple[Header, int, int]:
    """Return the header, the number of its last line, and where the next line starts."""
    if not has_banner(content):
        raise ParseError('the %%MatrixMarket banner is missing; for a plain table pass format="table"', 1)
    lines = []
    for written in text.lines(content):
        lines.append(written)
        if _is_record(written):
            break
    sparse, kind, mirror = next(
        _banner(k, words) for k, words in enumerate(map(str.split, lines), 1) if words
    )
    line, words = len(lines), lines[-1].split() if _is_record(lines[-1]) else []
    if len(words) != 2 + sparse:
        raise ParseError(f"expected the numbers of rows, columns{' and entries' * sparse}", line)
    rows, columns, *stated = (natural(word, line, "a size") for word in words)
    check_shape(rows, columns)
    if mirror and rows != columns:
        raise ParseError(f"a matrix with a symmetry must be square, not {rows}×{columns}", line)
    count = stated[0] if sparse else rows * (rows + mirror) // 2 if mirror else rows * columns
    return Header(sparse, kind, mirror, (rows, columns), count), line, sum(map(len, lines)) + line


def _last_record(content: str) -> int:
    """Return the number of the last line that is neither empty nor a comment. There must be one."""
    stop = len(content)
    while not _is_record(content[(start := content.rfind("\n", 0, stop) + 1) : stop]):
        stop = start - 1
    return content.count("\n", 0, start) + 1


def _allow_for_diagonal(header: Header, content: str, start: int) -> Header:
    """Tell by the number of entries if a skew-symmetric array lists its zero diagonal, as old SciPy did."""
    with_diagonal = header.length + header.shape[0]
    if content.count("\n", start) + 1 < with_diagonal:
        return header
    if sum(map(_is_record, text.lines(content[start:]))) != with_diagonal:
        return header
    return header._replace(length=with_diagonal)


def read(content: str, field: Field) -> tuple[Callable[[], Matrix], list[str]]:
    """Return what builds the matrix, and the warnings that it earns."""
    header, line, start = _header(content)
    if header.mirror < 0 and not header.sparse:
        header = _allow_for_diagonal(header, content, start)
    entries = Entries(header, field)
    while start < len(content):
        stop = content.find("\n", start + scanning.CHUNK) + 1 or len(content)
        stretch = content[start:stop].removesuffix("\n") + "\n"
        entries.read(stretch, line + 1)
        start, line = stop, line + stretch.count("\n")
    if entries.found < header.length:
        raise ParseError(
            f"the file ends after {entries.found} of its {scalars.brief(header.length)} entries",
            _last_record(content),
        )
    return partial(to_matrix, field, header.shape, entries.blocks(), mirror=header.mirror), entries.notes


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
    places, elements = np.argwhere(primitives.support(matrix)).tolist(), matrix.tolist()
    values = [gmpy2.mpq(elements[i][j]) for i, j in places]
    words = [_decimal(value) for value in values]
    kind = "integer" if all(value.denominator == 1 for value in values) else "real"
    if None in words:
        kind, words = "rational", [str(value) for value in values]
    lines = [f"%%MatrixMarket matrix coordinate {kind} general", f"% {stamp.line_for(matrix)}"]
    lines.append(f"{matrix.shape[0]} {matrix.shape[1]} {len(places)}")
    lines += [f"{i + 1} {j + 1} {word}" for (i, j), word in zip(places, words, strict=True)]
    return "\n".join(lines) + "\n"
