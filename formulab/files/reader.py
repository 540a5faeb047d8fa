"""`read_matrix`: checking the arguments, recognising the format, and handing over to its reader."""

from __future__ import annotations

import warnings
from dataclasses import replace
from decimal import Decimal
from functools import partial
from numbers import Rational

from formulab.errors import UsageError
from formulab.fields import Field, Matrix
from formulab.fields.floats import Floats
from formulab.fields.floats import checked as checked_floats
from formulab.files import npy, other_formats, places
from formulab.files.common import stamp, text
from formulab.files.common.parsed import ParsedMatrix
from formulab.files.matrix_market import reader as matrix_market
from formulab.files.matrix_market.header import has_banner
from formulab.files.table import reader as table
from formulab.files.table.options import TableOptions, checked_options
from formulab.files.workbook import reader as workbook


def _parse_npy(data: bytes, field: Field | None, options: TableOptions, floats: Floats) -> ParsedMatrix:
    if options.header or options.labels:
        raise UsageError("a .npy file has no header or labels; slice the matrix instead")
    field = stamp.choose_field(field, stamp=None)
    return ParsedMatrix(partial(field.matrix, npy.read(data), floats=floats), warnings=[])


def _parse_text(
    contents: places.FileContents,
    field: Field | None,
    options: TableOptions,
    format: str | None,
    encoding: str | None,
) -> ParsedMatrix:
    """Parse a Matrix Market file or a table. Without a `format`, the extension or the banner tells which."""
    content = text.decode(contents.data, encoding).content
    if format == "table":
        return table.read(content, field, replace(options, surely_a_table=True))
    if format == "mtx" or contents.suffix in (".mtx", ".mm") or has_banner(content):
        return matrix_market.read(content, field)
    return table.read(content, field, options)


def read_matrix(
    source: places.Source,
    field: Field | None = None,
    *,
    format: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    labels: bool | None = None,
    empty: int | Rational | Decimal | str | None = None,
    comments: bool | None = None,
    sheet: str | None = None,
    floats: Floats = None,
) -> Matrix:
    r"""Read a table of numbers, a Matrix Market file, a NumPy array or an Excel workbook, exactly.

    The keyword arguments are found from the file. Where it can be read in two ways, the error names
    the one to pass.

    Args:
        source: A path or an open file, text or binary. Gzip, bzip2 and xz are recognised by content.
        field: By default the field that `write_matrix` recorded, or else `QQ`.
        format: `"mtx"` or `"table"`, for a text file.
        encoding: The text encoding.
        delimiter: The character between cells, with `" "` for any run of whitespace.
        decimal: The decimal mark, `"."` or `","`.
        header: How many rows stand above the matrix, not counting empty ones and comments.
        labels: Whether the first column holds row labels.
        empty: The value of an empty cell. Without it, an empty cell is an error.
        comments: Whether lines that start with `#` or `%` are comments.
        sheet: The name of a workbook's sheet, if several are in use.
        floats: How to read a float that has two readings: as its shortest `"decimal"`, or as its
            exact `"binary"` value. Without it, such a float is an error. Text holds no floats.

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
    options = checked_options(delimiter, decimal, header, labels, empty, comments)
    checked_floats(floats)  # Refuse a bad choice even if the file has no floats.
    contents = places.load(source)
    data = contents.data
    with other_formats.named_on_failure(contents, "read_matrix"):
        if isinstance(data, bytes) and npy.is_npy(data):
            parsed = _parse_npy(data, field, options, floats)
        elif isinstance(data, bytes) and workbook.is_zip(data):
            parsed = workbook.read(data, field, options, sheet, floats)
        elif floats == "binary":
            raise UsageError('floats="binary" is for files that hold floats; text is read as it is written')
        else:
            parsed = _parse_text(contents, field, options, format, encoding)
    del contents, data  # Free the file before the matrix takes its memory.
    matrix = parsed.build()
    for message in parsed.warnings:
        warnings.warn(message, stacklevel=2)
    return matrix
