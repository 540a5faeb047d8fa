"""`write_matrix`: choosing the format by the file's name."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from formulab.errors import KindError, UsageError
from formulab.fields import Matrix
from formulab.files import npy, other_formats, places
from formulab.files.matrix_market import writer as matrix_market
from formulab.files.table import writer as table
from formulab.files.workbook import writer as workbook

# For each format, the function that returns the contents of a matrix's file.
_WRITERS: dict[str, Callable[[Matrix], bytes | str]] = {
    "csv": partial(table.write, delimiter=","),
    "tsv": partial(table.write, delimiter="\t"),
    "txt": partial(table.write, delimiter=" "),
    "mtx": matrix_market.write,
    "npy": npy.write,
    "xlsx": workbook.write,
}
_OTHER_EXTENSIONS = {"mm": "mtx", "tab": "tsv"}


def _format_for(target: places.Target) -> str:
    """Return the format that a name's extension asks for, or CSV if that names no format at all."""
    suffix = places.suffixes(target).format
    extension = suffix.removeprefix(".")
    format = _OTHER_EXTENSIONS.get(extension, extension)
    if format in _WRITERS:
        return format
    if other := other_formats.by_suffix(suffix):
        raise UsageError(
            f"{suffix} names {other.name}, which write_matrix does not write; end the name in one of "
            f"{', '.join('.' + name for name in _WRITERS)}, with .gz, .bz2 or .xz after it to compress"
        )
    return "csv"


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
    if format and format not in tuple(_WRITERS):
        raise UsageError(f"format must be one of {', '.join(_WRITERS)}, not {format!r}")
    write = _WRITERS[format or _format_for(target)]
    places.save(target, write(matrix))
