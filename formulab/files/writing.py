"""`write_matrix`: choosing the format by the file's name."""

from __future__ import annotations

from formulab.errors import KindError, ParseError, UsageError
from formulab.fields import QQ, Matrix
from formulab.files import matrix_market, npy, other_formats, places, stamp, table, workbook

_DELIMITERS = {"csv": ",", "tsv": "\t", "txt": " "}
_FORMATS = (*_DELIMITERS, "mtx", "npy", "xlsx")
_ALIASES = {"mm": "mtx", "tab": "tsv"}


def _format_for(target: places.Target) -> str:
    suffix = places.suffixes(target)[0]
    if (name := _ALIASES.get(suffix[1:], suffix[1:])) in _FORMATS:
        return name
    if kind := other_formats.by_suffix(suffix):
        raise UsageError(
            f"{suffix} names {kind.name}, which write_matrix does not write; end the name in one of "
            f"{', '.join('.' + name for name in _FORMATS)}, with .gz, .bz2 or .xz after it to compress"
        )
    return "csv"


def _needs_stamp(matrix: Matrix, body: str) -> bool:
    """Other programs read a bare table best, so the comment is there only if something needs it."""
    if matrix.field is not QQ:
        return True
    try:
        found = table.read(body.split("\n"), table.Options())
    except ParseError:
        return True
    return found.shape != matrix.shape or bool(found.notes)


def _contents(matrix: Matrix, format: str) -> bytes | str:
    if format == "mtx":
        return matrix_market.write(matrix)
    if format == "npy":
        return npy.write(matrix)
    body = table.write(matrix, _DELIMITERS.get(format, "\t"))
    comment = f"# {stamp.line_for(matrix)}" if _needs_stamp(matrix, body) else None
    if format == "xlsx":
        return workbook.write(matrix, comment)
    return f"{comment}\n{body}" if comment else body


def write_matrix(matrix: Matrix, target: places.Target, *, format: str | None = None) -> None:
    """Write a matrix so that `read_matrix` gives it back whole, fractions and field included.

    If the write fails, a file that was at the path stays as it was.

    Args:
        matrix: The matrix.
        target: A path or an open file. A name that ends in `.gz`, `.bz2` or `.xz` is compressed.
        format: `"csv"`, `"tsv"`, `"txt"`, `"mtx"`, `"npy"` or `"xlsx"`. By default the name's
            extension, or CSV if that names no format.

    Raises:
        UsageError: If the extension names another format, or the format cannot hold this matrix.
    """
    if not isinstance(matrix, Matrix):
        raise KindError(
            f"write_matrix takes a Matrix and then where to put it, not a {type(matrix).__name__}"
        )
    if format and format not in _FORMATS:
        raise UsageError(f"format must be one of {', '.join(_FORMATS)}, not {format!r}")
    places.save(target, _contents(matrix, format or _format_for(target)))
