"""Lines that start with `#` or `%`. They are skipped, with an error or a warning where that is in doubt."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TypeAlias

from formulab.errors import ParseError
from formulab.files.table.cells import split_rows
from formulab.files.table.grid import CellGrid
from formulab.files.table.notation import is_number
from formulab.files.table.rows import TableRow

CommentLines: TypeAlias = dict[int, str]
"""The text of each comment, by its line's number."""

# `#DIV/0!` and `#N/A` are a spreadsheet's error values, and a lone `#` before a delimiter heads a column.
_COMMENT = re.compile(r'\s*"?(%|#(?![A-Za-z/0]+[!?]|N/A|[,;\t]))')
_MATRIX_MARKET_BANNER = re.compile(r"[\s%]+MatrixMarket\s+matrix", re.IGNORECASE)


def find_comments(lines: Sequence[str]) -> CommentLines:
    """Return the lines that start like a comment."""
    return {line_number: line for line_number, line in enumerate(lines, 1) if _COMMENT.match(line)}


def refuse_late_banner(comments: CommentLines) -> None:
    """Stop at a Matrix Market file whose banner is not on top. Its indices would be read as entries."""
    for line_number, comment in comments.items():
        if _MATRIX_MARKET_BANNER.match(comment):
            raise ParseError(
                "a Matrix Market banner must be the first line; delete what is above it", line_number
            )


def refuse_row_among(comments: CommentLines, delimiter: str, width: int) -> None:
    """Raise `ParseError` for a comment that may be a row of `width` cells, such as `% share,10,20`."""
    for line_number, comment in comments.items():
        for row in split_rows([comment], delimiter):
            if len(row.cells) == width > 1 and all(map(is_number, row.cells[1:])):
                raise ParseError(
                    "this may be a comment or a row; pass comments=True or comments=False", line_number
                )


def warn_if_between_rows(comments: CommentLines, grid: CellGrid, matrix: list[TableRow]) -> None:
    """Warn of a comment inside the matrix, since it may be where a second matrix starts."""
    for line_number in comments:
        if matrix[0].line < line_number < matrix[-1].line:
            grid.warn(
                line_number,
                "the rows above and below this comment are read as one matrix; "
                "pass comments=True if they are one",
            )
            return
