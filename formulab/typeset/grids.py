"""Rows and columns of cells, in a terminal and in LaTeX."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from formulab.typeset.numbers import latex_number, number

_MAX_SHOWN = 10
_WIDTH = 100


def shown(length: int, elide: bool) -> list[int | None]:
    """Return the positions to show along one axis, with `None` for a gap."""
    if not elide or length <= _MAX_SHOWN:
        return list(range(length))
    return [0, 1, 2, 3, None, length - 3, length - 2, length - 1]


def text_grid(cells: Sequence[Sequence[str]]) -> list[str]:
    """Align cells to the right in columns, and return the lines."""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(c.rjust(w) for c, w in zip(row, widths, strict=True)) for row in cells]


def _narrowed(cells: list[list[Any]], width: int) -> list[list[Any]]:
    """Leave out middle columns until the numbers fit in about this many characters."""
    widths = [
        2 + max(len(part) for x in column for part in (number(x) if x else "0").split("/"))
        for column in zip(*cells, strict=True)
    ]
    if sum(widths) <= width or len(widths) <= 3:
        return cells
    kept = max(1, min(3, width // max(widths) // 2))
    return [[*row[:kept], None, *row[-kept:]] for row in cells]


def number_grid(cells: list[list[Any]]) -> str:
    """Write a matrix of numbers, where `None` marks a gap."""
    fractions = any(x is not None and x.denominator != 1 for row in cells for x in row)
    cells = _narrowed(cells, _WIDTH // 2 + 10 if fractions else _WIDTH)
    lines = text_grid([["…" if x is None else number(x) for x in row] for row in cells])
    return "\n".join(f"[{line}]" for line in lines)


def latex_array(cells: Sequence[Sequence[str]], columns: str | None = None) -> str:
    """Put cells in brackets. Unlike `bmatrix`, `array` takes more than ten columns."""
    columns = columns or "c" * max(1, len(cells[0]) if cells else 1)
    body = r" \\ ".join(" & ".join(row) for row in cells)
    return rf"\left[\begin{{array}}{{{columns}}}{body}\end{{array}}\right]"


def latex_lines(lines: Sequence[str]) -> str:
    """Stack lines, flush left."""
    return r"\begin{aligned}" + r" \\ ".join(f"& {line}" for line in lines) + r"\end{aligned}"


def latex_number_grid(cells: list[list[Any]], elide: bool) -> str:
    """Write a matrix of numbers in LaTeX, where `None` marks a gap."""
    cells = _narrowed(cells, 72) if elide else cells

    def gap(row: list[Any], j: int) -> str:
        if any(x is not None for x in row):
            return r"\cdots"
        return r"\ddots" if cells[0][j] is None else r"\vdots"

    return latex_array(
        [[gap(row, j) if x is None else latex_number(x, elide) for j, x in enumerate(row)] for row in cells]
    )
