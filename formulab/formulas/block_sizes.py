"""Building a block matrix in which some cells are numbers. Their sizes follow from the other cells.

The number 0 is a zero block of any shape. Any other number k is k·I, so it passes a size on: from its block
row to its block column, or back.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from formulab.errors import KindError, ShapeError
from formulab.fields import QQ, Entry, Matrix
from formulab.fields.field import carried_field
from formulab.formulas.dimensions import Dim, Size
from formulab.formulas.nodes import Block, Formula, Identity, Zero, as_formula

Line: TypeAlias = tuple[str, int]
"""A block row or a block column, such as `("row", 0)`."""
_Place: TypeAlias = tuple[int, int]
_Cell: TypeAlias = Formula | Dim | Entry
"""A block, or a number whose size is still open."""


def sized_block(rows: Sequence[Sequence[Any]], hints: Mapping[Line, Size], *, square: bool = False) -> Block:
    """Build a block matrix.

    Args:
        rows: Rows of formulas, matrices and numbers.
        hints: Sizes for the block rows and columns that no cell settles.
        square: As a last resort, take the blocks on the diagonal to be square.
    """
    cells = _checked_cells(rows)
    row_count, column_count = len(rows), len(rows[0])
    sizes: dict[Line, Size] = {}
    multiples_of_identity = []
    for (i, j), cell in cells.items():
        if isinstance(cell, Formula):
            _settle(sizes, ("row", i), cell.shape[0])
            _settle(sizes, ("column", j), cell.shape[1])
        elif cell:
            multiples_of_identity.append((i, j))
    _pass_on(sizes, multiples_of_identity, must_be_square=True)
    for line, size in hints.items():
        sizes.setdefault(line, size)
        _pass_on(sizes, multiples_of_identity, must_be_square=True)
    if square and row_count == column_count:
        diagonal = [(i, i) for i in range(row_count)]
        _pass_on(sizes, multiples_of_identity + diagonal, must_be_square=False)

    heights = [_size_of(("row", i), sizes) for i in range(row_count)]
    widths = [_size_of(("column", j), sizes) for j in range(column_count)]
    grid = []
    for i, height in enumerate(heights):
        grid.append(tuple(_as_block(cells[i, j], (i, j), height, width) for j, width in enumerate(widths)))
    return Block(tuple(grid))


def _checked_cells(rows: object) -> dict[_Place, _Cell]:
    if not isinstance(rows, list | tuple) or not all(isinstance(row, list | tuple) for row in rows):
        raise KindError("a block matrix is a list of rows, each a list of blocks")
    lengths = [len(row) for row in rows]
    if len(set(lengths)) != 1 or 0 in lengths:
        raise ShapeError(f"block rows must have one length, at least 1, not lengths {lengths}")
    return {(i, j): _checked_cell(cell) for i, row in enumerate(rows) for j, cell in enumerate(row)}


def _checked_cell(value: Any) -> _Cell:
    if isinstance(value, Formula | Matrix):
        return as_formula(value)
    if isinstance(value, Dim):
        return value
    field = carried_field(value) or QQ
    return field(value)


def _settle(sizes: dict[Line, Size], line: Line, size: Size) -> None:
    if sizes.setdefault(line, size) != size:
        axis, index = line
        raise ShapeError(f"block {axis} {index} has blocks of size {sizes[line]} and {size}")


def _pass_on(sizes: dict[Line, Size], squares: list[_Place], must_be_square: bool) -> None:
    """Pass known sizes on through square blocks, until no more are found.

    Unless they `must_be_square`, a block whose two sizes are both known is left as it is.
    """
    while True:
        known_before = len(sizes)
        for i, j in squares:
            row, column = ("row", i), ("column", j)
            for source, target in [(row, column), (column, row)]:
                if source in sizes and (must_be_square or target not in sizes):
                    _settle(sizes, target, sizes[source])
        if len(sizes) == known_before:
            return


def _size_of(line: Line, sizes: Mapping[Line, Size]) -> Size:
    if line not in sizes:
        axis, index = line
        raise ShapeError(
            f"nothing gives the size of block {axis} {index}; "
            "write one of its blocks with formulab.eye or formulab.zeros"
        )
    return sizes[line]


def _as_block(cell: _Cell, place: _Place, height: Size, width: Size) -> Formula:
    if isinstance(cell, Formula):
        return cell
    if not cell:
        return Zero(height, width)
    if height != width:
        raise ShapeError(f"block {place} is a number, so it must be square")
    return Identity(height) * cell
