"""Reading a table from text. Unless the delimiter is known, the likely ones are tried in turn."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from formulab.capacity import check_shape
from formulab.errors import ParseError
from formulab.fields import Field
from formulab.files.common import stamp
from formulab.files.common.parsed import ParsedMatrix
from formulab.files.table import comments, delimiters, lookalikes, octave
from formulab.files.table.cells import split_grid
from formulab.files.table.comments import CommentLines
from formulab.files.table.layout import find_matrix
from formulab.files.table.options import WHITESPACE, TableOptions
from formulab.files.table.values import TableValues, read_values


class _TableText:
    """The lines of a table with its comments blanked out, which can be read with any delimiter."""

    def __init__(self, lines: list[str], comment_lines: CommentLines, options: TableOptions) -> None:
        if options.comments is False:
            comment_lines = {}
        if not options.surely_a_table:
            comments.refuse_late_banner(comment_lines)
        self._lines = list(lines)
        for line_number in comment_lines:
            self._lines[line_number - 1] = ""
        self._declared_delimiter = delimiters.declared_delimiter(self._lines[0])
        if self._declared_delimiter:
            self._lines[0] = ""
        # Unless the caller vouched for them, lines that were taken for comments may be something else.
        self._doubtful_comments = {} if options.comments else comment_lines
        self._options = options

    def read(self) -> TableValues:
        """Read the table with the delimiter that is given, or else with the first that fits."""
        options = self._options
        known = options.delimiter or self._declared_delimiter
        if known:
            return self._read_with(known, options)
        if options.decimal is None:
            lookalikes.refuse_column_of_decimal_commas(self._lines)
        likeliest, *others = delimiters.likely_delimiters(self._lines, options.decimal)
        try:
            values = self._read_with(likeliest, options)
        except ParseError:
            fallback = self._try_others(likeliest, others)
            if fallback is None:
                raise
            return fallback
        if likeliest in (",", "\t"):
            self._refuse_rival_reading_by_spaces(likeliest, values)
        return values

    def _read_with(self, delimiter: str, options: TableOptions) -> TableValues:
        """Read the table with one delimiter, or raise `ParseError` if that does not fit."""
        grid = split_grid(self._lines, delimiter)
        matrix = find_matrix(grid, options)
        comments.refuse_row_among(self._doubtful_comments, delimiter, len(grid.rows[-1].cells))
        comments.warn_if_between_rows(self._doubtful_comments, grid, matrix.rows)
        values = read_values(grid, matrix, options)
        if delimiter == WHITESPACE and options.delimiter is None:
            if options.decimal is None:
                lookalikes.refuse_ragged_csv(matrix.rows, self._lines)
            if not options.surely_a_table:
                lookalikes.refuse_bannerless_matrix_market(matrix.rows)
        return values

    def _try_with(self, delimiter: str, options: TableOptions) -> TableValues | None:
        try:
            return self._read_with(delimiter, options)
        except ParseError:
            return None

    def _try_others(self, failed: str, others: list[str]) -> TableValues | None:
        """Return the first reading that works with a less likely delimiter.

        Return `None` if none works, or if the delimiter that `failed` is surely the right one.
        """
        if delimiters.is_beyond_doubt(self._lines, failed):
            return None
        options = self._options
        if failed == "\t":  # Split at spaces, a row with a bad cell such as `about 1` could pass for a title.
            options = replace(options, header=options.header or 0)
        for delimiter in others:
            values = self._try_with(delimiter, options)
            if values is not None:
                return values
        return None

    def _refuse_rival_reading_by_spaces(self, delimiter: str, values: TableValues) -> None:
        """Stop at a line such as `1 234,5 678`, which has two entries by commas and three by spaces."""
        if not delimiters.has_space_between_digits(self._lines):
            return
        rival = self._try_with(WHITESPACE, replace(self._options, labels=False))
        if rival is not None and (rival.shape != values.shape or rival.entries() != values.entries()):
            raise ParseError(f'spaces may part columns or not; pass delimiter=" " or delimiter={delimiter!r}')


def read_bare_table(content: str) -> TableValues:
    """Read text that has no comments, as `read_matrix` would with no arguments."""
    return _TableText(content.split("\n"), comment_lines={}, options=TableOptions()).read()


def read(content: str, field: Field | None, options: TableOptions) -> ParsedMatrix:
    """Parse a file's text. Without a `field`, the file's stamp gives it, or else it is `QQ`."""
    lines = content.split("\n")
    stamped = stamp.find(lines)
    field = stamp.choose_field(field, stamped)
    comment_lines = comments.find_comments(lines)
    declared_shape = stamped.shape if stamped else octave.declared_shape(comment_lines.values())
    if declared_shape is not None:
        check_shape(*declared_shape)
        options = options.for_declared_shape()
        has_cells = any(
            line.strip() for line_number, line in enumerate(lines, 1) if line_number not in comment_lines
        )
        if 0 in declared_shape and not has_cells:
            return ParsedMatrix(partial(field.zeros, *declared_shape), warnings=[])
    return _TableText(lines, comment_lines, options).read().in_field(field, declared_shape)
