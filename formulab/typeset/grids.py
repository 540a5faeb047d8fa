"""Rows and columns of cells, in a terminal and in LaTeX.

A large matrix is displayed by its corners. In a grid of numbers, `None` stands for the rows or columns
that are left out, and is drawn as dots.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

from formulab.typeset.numbers import PrintableNumber, latex_number, number

NumberRow: TypeAlias = Sequence[PrintableNumber | None]

_LONGEST_IN_FULL = 10  # Rows or columns. Of more, only the first and last few are shown:
_SHOWN_AT_START = 4
_SHOWN_AT_END = 3
_COLUMN_GAP = 2  # Spaces.
_MOST_KEPT_COLUMNS = 3  # At each side, of a matrix whose numbers are too wide.
# The room for one row, in digits. Only the longer half of a fraction is counted, as LaTeX stacks the two.
# Plain text writes them side by side, so there a matrix with fractions gets less room.
_TEXT_WIDTH = 100
_TEXT_WIDTH_FOR_FRACTIONS = 60
_LATEX_WIDTH = 72


def shown(length: int, elide: bool) -> list[int | None]:
    """Return the positions to show along one axis, with `None` for a gap."""
    if not elide or length <= _LONGEST_IN_FULL:
        return list(range(length))
    return [*range(_SHOWN_AT_START), None, *range(length - _SHOWN_AT_END, length)]


def text_grid(cells: Sequence[Sequence[str]]) -> list[str]:
    """Align cells to the right in columns, and return the lines."""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    gap = " " * _COLUMN_GAP
    return [gap.join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in cells]


def _cell_width(value: PrintableNumber | None) -> int:
    return 1 if value is None else max(map(len, number(value).split("/")))


def _narrowed(rows: Sequence[NumberRow], room: int) -> Sequence[NumberRow]:
    """Leave out middle columns until the numbers fit in about this many characters."""
    widths = [_COLUMN_GAP + max(map(_cell_width, column)) for column in zip(*rows, strict=True)]
    if sum(widths) <= room or len(widths) <= 3:  # Narrowing leaves at least three: first, dots and last.
        return rows
    fitting_each_side = room // max(widths) // 2
    kept = max(1, min(_MOST_KEPT_COLUMNS, fitting_each_side))
    return [[*row[:kept], None, *row[-kept:]] for row in rows]


def number_grid(cells: Sequence[NumberRow]) -> str:
    """Write a matrix of numbers, where `None` marks a gap."""
    has_fractions = any(value is not None and value.denominator != 1 for row in cells for value in row)
    rows = _narrowed(cells, _TEXT_WIDTH_FOR_FRACTIONS if has_fractions else _TEXT_WIDTH)
    lines = text_grid([["…" if value is None else number(value) for value in row] for row in rows])
    return "\n".join(f"[{line}]" for line in lines)


def latex_array(cells: Sequence[Sequence[str]], columns: str | None = None) -> str:
    """Put cells in brackets. Unlike `bmatrix`, `array` takes more than ten columns.

    Args:
        cells: The LaTeX of each entry, row by row.
        columns: The column specification of `array`, such as `"cc|c"`. By default all are centred.
    """
    if not columns:
        count = len(cells[0]) if cells else 0
        columns = "c" * max(count, 1)  # LaTeX refuses an array without columns.
    body = r" \\ ".join(" & ".join(row) for row in cells)
    return rf"\left[\begin{{array}}{{{columns}}}{body}\end{{array}}\right]"


def latex_lines(lines: Sequence[str]) -> str:
    """Stack lines, flush left."""
    return r"\begin{aligned}" + r" \\ ".join(f"& {line}" for line in lines) + r"\end{aligned}"


def latex_number_grid(cells: Sequence[NumberRow], elide: bool) -> str:
    """Write a matrix of numbers in LaTeX, where `None` marks a gap."""
    rows = _narrowed(cells, _LATEX_WIDTH) if elide else cells
    written = []
    for row in rows:
        if all(value is None for value in row):  # Rows are left out here, and some columns may be too.
            written.append([r"\ddots" if value is None else r"\vdots" for value in rows[0]])
        else:
            written.append([r"\cdots" if value is None else latex_number(value, elide) for value in row])
    return latex_array(written)
