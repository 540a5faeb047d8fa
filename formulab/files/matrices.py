"""`read_matrix` and `write_matrix`: choosing the format, and settling the field."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

from formulab.arguments import at_least
from formulab.capacity import check_shape
from formulab.errors import FieldError, KindError, ParseError, UsageError
from formulab.fields import QQ, Field, Matrix, scalars
from formulab.files import matrix_market, numbers, stamp, table, text
from formulab.formulas.binding import checked_field

_WRITTEN = {"csv": ",", "tsv": "\t", "txt": " "}


def _options(
    delimiter: Any, decimal: Any, header: Any, labels: Any, empty: Any, comments: Any
) -> table.Options:
    if delimiter is not None and (
        not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n'
    ):
        raise UsageError(f'delimiter must be one character, with " " for any whitespace, not {delimiter!r}')
    if decimal not in (None, ".", ","):
        raise UsageError(f'decimal must be "." or ",", not {decimal!r}')
    if labels not in (None, True, False):
        raise UsageError(f"labels must be True or False, not {labels!r}")
    header = None if header is None else at_least(0, header, "header")
    empty = None if empty is None else scalars.rational(empty)
    return table.Options(delimiter, decimal, header, labels, empty, comments)


def read_matrix(
    source: Any,
    field: Field | None = None,
    *,
    format: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    labels: bool | None = None,
    empty: Any = None,
    comments: bool | None = None,
) -> Matrix:
    r"""Read a Matrix Market file or a table of numbers, exactly.

    The keyword arguments are found from the file. Where it can be read in two ways, the error names
    the one to pass.

    Args:
        source: A path or an open file, text or binary. Gzip is recognised by its content.
        field: By default the field that `write_matrix` recorded, or else `QQ`.
        format: `"mtx"` or `"table"`.
        encoding: The text encoding.
        delimiter: The character between cells, with `" "` for any run of whitespace.
        decimal: The decimal mark, `"."` or `","`.
        header: How many rows stand above the matrix, not counting empty ones and comments.
        labels: Whether the first column holds row labels.
        empty: The value of an empty cell. Without it, an empty cell is an error.
        comments: Whether lines that start with `#` or `%` are comments.

    Raises:
        ParseError: If the file is malformed or ambiguous. The message gives the line.

    Examples:
        >>> import io
        >>> fl.read_matrix(io.StringIO("name;a;b\nx;1,5;2\ny;1/3;-4e-2\n"))
        [3/2      2]
        [1/3  -1/25]
    """
    if format not in (None, "mtx", "table"):
        raise UsageError(f'format must be "mtx" or "table", not {format!r}')
    options = _options(delimiter, decimal, header, labels, empty, comments)
    lines, suffix, _ = text.read(source, encoding)
    stamped = stamp.find(lines)
    if stamped is not None and stamped.field is not QQ and field not in (None, stamped.field):
        raise FieldError(f"this file holds a matrix over {stamped.field}, not over {field}")
    field = checked_field(field or (stamped.field if stamped else QQ))
    if format == "mtx" or (format is None and (suffix in (".mtx", ".mm") or matrix_market.has_banner(lines))):
        return matrix_market.read(lines, field)
    if stamped is not None:
        check_shape(*stamped.shape)
        if 0 in stamped.shape and not "".join(lines[1:]).strip():
            return field.zeros(*stamped.shape)
        options = replace(options, header=options.header or 0, comments=True)
    options = replace(options, certain=stamped is not None or format is not None)
    shape, cells, notes = table.read(lines, options)
    if stamped is not None and shape != stamped.shape:
        raise ParseError(f"the comment gives the shape {stamped.shape}, but the table has {shape}", 1)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return numbers.to_matrix(field, shape, cells)


def _needs_stamp(matrix: Matrix, body: str) -> bool:
    """Other programs read a bare table best, so the comment is there only if something needs it."""
    if matrix.field is not QQ:
        return True
    try:
        found = table.read(body.split("\n"), table.Options())
    except ParseError:
        return True
    return found.shape != matrix.shape or bool(found.notes)


def write_matrix(matrix: Matrix, target: Any, *, format: str | None = None) -> None:
    """Write a matrix so that `read_matrix` gives it back whole, fractions and field included.

    Args:
        matrix: The matrix.
        target: A path or an open file. A path that ends in `.gz` is compressed.
        format: `"mtx"`, `"csv"`, `"tsv"` or `"txt"`. By default the path's extension, or else CSV.
    """
    if not isinstance(matrix, Matrix):
        raise KindError(
            f"write_matrix takes a Matrix and then where to put it, not a {type(matrix).__name__}"
        )
    suffix = text.suffix_of(target).removeprefix(".")
    format = format or ("mtx" if suffix in ("mtx", "mm") else suffix if suffix in _WRITTEN else "csv")
    if format == "mtx":
        text.write(target, matrix_market.write(matrix))
        return
    if format not in _WRITTEN:
        raise UsageError(f"format must be mtx or one of {', '.join(_WRITTEN)}, not {format!r}")
    body = table.write(matrix, _WRITTEN[format])
    text.write(target, f"# {stamp.line_for(matrix)}\n{body}" if _needs_stamp(matrix, body) else body)
