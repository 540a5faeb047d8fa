"""Splitting the lines of a text file into cells, once a delimiter has been chosen."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import chain

from formulab.errors import ParseError
from formulab.files.numerals.scanner import END
from formulab.files.table.grid import CellGrid, Quoting
from formulab.files.table.options import WHITESPACE
from formulab.files.table.rows import TableRow, split_cells

_QUOTED_CELL = re.compile(r'"(?:[^"]|"")*"')  # A quote inside a cell is doubled.
_QUOTED_LABEL = re.compile(r'"([^"\t]+)"')
_QUOTED_OR_BARE_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')


def _without_label_quotes(line: str, delimiter: str) -> str:
    """Turn `"a",1,2` into `a,1,2`, if those are the only quotes and the line then splits the same way.

    R quotes the label of every row, and this spares such lines the slow way of splitting.
    """
    label = _QUOTED_LABEL.match(line)
    if label is None or delimiter in label[1]:
        return line
    rest = line[label.end() :]
    if not rest.startswith(delimiter) or '"' in rest:
        return line
    return label[1] + rest


def _split_at_whitespace(line: str) -> Sequence[str]:
    if '"' in line:
        words = [quoted or bare for quoted, bare in _QUOTED_OR_BARE_WORD.findall(line)]
        return split_cells(END.join(words), END)
    line = line.replace("\t", " ").strip(" ")
    if "  " in line:
        # A bare `split` is quicker, but would also split at a no-break space, which is not printable.
        words = line.split() if line.isprintable() else [word for word in line.split(" ") if word]
        line = " ".join(words)
    return split_cells(line, " ")


def _split_quoted(
    line: str, line_number: int, later_lines: Iterator[tuple[int, str]], delimiter: str
) -> TableRow:
    """Split a line with quotes. A quoted cell may hold newlines, and then later lines are used up."""
    texts = chain([line], (text for _, text in later_lines))
    reader = csv.reader((text + "\n" for text in texts), delimiter=delimiter, skipinitialspace=True)
    try:
        cells = next(reader)
    except csv.Error as error:
        raise ParseError(str(error), line_number + reader.line_num - 1) from None
    return TableRow(line_number + reader.line_num - 1, split_cells(END.join(cells), END))


def split_rows(lines: Sequence[str], delimiter: str) -> list[TableRow]:
    """Split lines into cells, leaving out blank lines. A line `""` is not blank: it has one empty cell."""
    rows = []
    numbered = enumerate(lines, 1)
    for line_number, line in numbered:
        if '"' in line:
            line = _without_label_quotes(line, delimiter)
        if delimiter == WHITESPACE:
            row = TableRow(line_number, _split_at_whitespace(line))
        elif '"' in line:
            row = _split_quoted(line, line_number, numbered, delimiter)
        else:  # `csv` is slower, and refuses cells of over 131,072 digits.
            row = TableRow(line_number, split_cells(line, delimiter))
        if len(row.cells) > 1 or any(row.cells) or '""' in line:
            rows.append(row)
    return rows


def _quoting(line: str, delimiter: str) -> Quoting | None:
    """Return which of a line's filled cells are in quotes, or `None` if none is."""
    separators = delimiter + " \t"
    filled = [cell for cell in _QUOTED_CELL.findall(line) if cell != '""']
    if not filled:
        return None
    if not _QUOTED_CELL.sub("", line).strip(separators):
        return Quoting.ALL
    if len(filled) == 1 and line.lstrip(separators).startswith(filled[0]):
        return Quoting.FIRST
    return Quoting.SOME


def split_grid(lines: Sequence[str], delimiter: str) -> CellGrid:
    """Split lines into cells, and note which were in quotes."""
    quoting = {}
    for line_number, line in enumerate(lines, 1):
        if '"' in line and (kind := _quoting(line, delimiter)):
            quoting[line_number] = kind
    return CellGrid(split_rows(lines, delimiter), quoting, delimiter)
