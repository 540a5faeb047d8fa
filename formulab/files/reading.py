"""`read_matrix`: choosing the format, and settling the field."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from functools import partial
from numbers import Rational
from typing import Any

from formulab.arguments import at_least
from formulab.capacity import check_shape
from formulab.errors import FieldError, ParseError, UsageError
from formulab.fields import QQ, Field, Matrix, scalars
from formulab.fields.floats import Floats
from formulab.fields.floats import checked as checked_floats
from formulab.files import (
    entries,
    matrix_market,
    npy,
    octave,
    other_formats,
    places,
    stamp,
    table,
    table_cells,
    text,
    workbook,
)
from formulab.formulas.binding import checked_field

# What builds the matrix, once the text no longer takes up memory, and the warnings that it earns.
_Reading = tuple[Callable[[], Matrix], list[str]]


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


def _settled_field(asked: Field | None, stamped: stamp.Stamp | None) -> Field:
    if stamped is not None and stamped.field is not QQ and asked not in (None, stamped.field):
        raise FieldError(f"this file holds a matrix over {stamped.field}, not over {asked}")
    return checked_field(asked or (stamped.field if stamped else QQ))


def _from_table(found: table.Table, field: Field, stamped: stamp.Stamp | None) -> _Reading:
    if stamped is not None and found.shape != stamped.shape:
        raise ParseError(f"the comment gives the shape {stamped.shape}, but the table has {found.shape}", 1)
    return partial(entries.to_matrix, field, found.shape, found.blocks), found.notes


def _from_text(content: str, field: Field | None, format: str | None, options: table.Options) -> _Reading:
    stamped = stamp.find(text.lines(content))
    field = _settled_field(field, stamped)
    if format == "mtx":
        return matrix_market.read(content, field)
    lines = content.split("\n")
    if stamped is not None:
        check_shape(*stamped.shape)
        if 0 in stamped.shape and not "".join(lines[1:]).strip():
            return partial(field.zeros, *stamped.shape), []
        options = replace(options, header=options.header or 0, comments=True)
    elif (shape := octave.declared_shape(table_cells.comments(lines).values())) is not None:
        check_shape(*shape)
        if 0 in shape:
            return partial(field.zeros, *shape), []
        stamped = stamp.Stamp(shape, field)
        options = replace(options, header=options.header or 0, comments=True)
    options = replace(options, certain=stamped is not None or format is not None)
    return _from_table(table.read(lines, options), field, stamped)


def _from_sheet(sheet: workbook.Sheet, field: Field | None, options: table.Options) -> _Reading:
    rows = sheet.rows
    stamped = stamp.find([row.cells[0] for row in rows[:1]])
    field = _settled_field(field, stamped)
    if stamped is not None:
        rows, options = rows[1:], replace(options, header=options.header or 0)
        if 0 in stamped.shape and not rows:
            return partial(field.zeros, *stamped.shape), []
    found = table.from_cells(rows, sheet.quoting, options)
    found.notes.extend(sheet.notes)
    return _from_table(found, field, stamped)


def _from_array(data: bytes, field: Field | None, options: table.Options, floats: Floats) -> _Reading:
    if options.header or options.labels:
        raise UsageError("a .npy file has no header or labels; slice the matrix instead")
    return partial(_settled_field(field, None).matrix, npy.read(data), floats=floats), []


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
    options = _options(delimiter, decimal, header, labels, empty, comments)
    checked_floats(floats)
    contents = places.load(source)
    with other_formats.named_on_failure(contents, "read_matrix"):
        data, suffix = contents
        if isinstance(data, bytes) and npy.is_npy(data):
            build, notes = _from_array(data, field, options, floats)
        elif isinstance(data, bytes) and workbook.is_zip(data):
            build, notes = _from_sheet(workbook.read(data, sheet, floats), field, options)
        elif floats == "binary":
            raise UsageError('floats="binary" is for files that hold floats; text is read as it is written')
        else:
            content = text.decode(data, encoding).content
            if format is None and (suffix in (".mtx", ".mm") or matrix_market.has_banner(content)):
                format = "mtx"
            build, notes = _from_text(content, field, format, options)
            del content
    del contents, data
    matrix = build()
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return matrix
