"""The formulas that others are built from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from formulab.errors import KindError, ShapeError
from formulab.fields import QQ, Matrix
from formulab.fields.field import carried_field
from formulab.fields.foreign import Scalar
from formulab.formulas.dimensions import Dim, Size, SizeLike, as_size
from formulab.formulas.nodes import Block, Formula, Identity, Ones, Promises, Symbol, Zero, as_formula


def symbol(
    name: str,
    rows: SizeLike,
    columns: SizeLike,
    *,
    diagonal: bool = False,
    symmetric: bool = False,
    orthogonal: bool = False,
) -> Formula:
    """Return an input of a formula.

    Args:
        name: Its key in `inputs`. Any text will do.
        rows: An integer, or a dimension from `dims`.
        columns: Likewise.
        diagonal: Promise that the input is zero off its diagonal. Its value can then be given
            as a flat list.
        symmetric: Promise that it equals its transpose.
        orthogonal: Promise that its transpose is its inverse.
    """
    declared = {Promises.DIAGONAL: diagonal, Promises.SYMMETRIC: symmetric, Promises.ORTHOGONAL: orthogonal}
    promises = Promises(sum(promise.value for promise, wanted in declared.items() if wanted))
    return Symbol(_checked_name(name), as_size(rows), as_size(columns), promises, None)


def scalar(name: str) -> Formula:
    """Return an input whose value is a plain number. Like any 1×1 formula, it takes `+ - * /`.

    Examples:
        >>> X, t = fl.symbol("X", 2, 1), fl.scalar("t")
        >>> fl.evaluate(X / (X.T @ X + t), {"X": [3, 4], "t": 5}).T
        [1/10  2/15]
    """
    return Symbol(_checked_name(name), 1, 1, Promises.SCALAR, None)


def _checked_name(name: str) -> str:
    if not isinstance(name, str) or not name:
        raise KindError(f"the name of a symbol must be non-empty text, not {name!r}")
    return name


def eye(size: SizeLike) -> Formula:
    """Return the identity matrix as a formula."""
    return Identity(as_size(size))


def zeros(rows: SizeLike, columns: SizeLike) -> Formula:
    """Return the zero matrix as a formula."""
    return Zero(as_size(rows), as_size(columns))


def ones(rows: SizeLike, columns: SizeLike) -> Formula:
    """Return the matrix of ones as a formula."""
    return Ones(as_size(rows), as_size(columns))


def block(rows: Sequence[Sequence[Formula | Matrix | Dim | Scalar]]) -> Formula:
    """Return a block matrix.

    Args:
        rows: Rows of formulas and matrices. The number 0 is a zero block and any other number, element
            or dimension k is k times the identity, where the blocks around them settle the size.

    Examples:
        >>> n = fl.dims("n")
        >>> fl.block([[fl.symbol("M", n, n), fl.symbol("v", n, 1)], [0, -1]]).shape
        (n + 1, n + 1)
    """
    return sized_block(rows, {})


def sized_block(
    rows: Sequence[Sequence[Any]], hints: Mapping[tuple[str, int], Size], *, square: bool = False
) -> Block:
    """Build a block matrix, taking sizes that no block settles from `hints`.

    Hints are keyed like `("row", 0)`. With `square`, diagonal blocks are square as a last resort.
    """
    cells = _cells(rows)
    sizes: dict[tuple[str, int], Size] = {}
    squares = []
    for (i, j), cell in cells.items():
        if isinstance(cell, Formula):
            _settle(sizes, ("row", i), cell.shape[0])
            _settle(sizes, ("column", j), cell.shape[1])
        elif cell:
            squares.append((i, j))
    _spread(sizes, squares, strict=True)
    for key, size in hints.items():
        sizes.setdefault(key, size)
        _spread(sizes, squares, strict=True)
    if square and len(rows) == len(rows[0]):
        _spread(sizes, squares + [(i, i) for i in range(len(rows))], strict=False)
    keys = [("row", i) for i in range(len(rows))] + [("column", j) for j in range(len(rows[0]))]
    for axis, index in keys:
        if (axis, index) not in sizes:
            raise ShapeError(
                f"nothing gives the size of block {axis} {index}; "
                "write one of its blocks with formulab.eye or formulab.zeros"
            )
    heights = tuple(sizes[key] for key in keys[: len(rows)])
    widths = tuple(sizes[key] for key in keys[len(rows) :])
    for (i, j), cell in cells.items():
        if not isinstance(cell, Formula):
            if cell and heights[i] != widths[j]:
                raise ShapeError(f"block ({i}, {j}) is a number, so it must be square")
            cells[i, j] = eye(heights[i]) * cell if cell else zeros(heights[i], widths[j])
    return Block(tuple(tuple(cells[i, j] for j in range(len(widths))) for i in range(len(heights))))


def _cells(rows: Any) -> dict[tuple[int, int], Any]:
    if not isinstance(rows, list | tuple) or not all(isinstance(r, list | tuple) for r in rows):
        raise KindError("a block matrix is a list of rows, each a list of blocks")
    if not rows or not rows[0] or any(len(row) != len(rows[0]) for row in rows):
        lengths = [len(row) for row in rows]
        raise ShapeError(f"block rows must have one length, at least 1, not lengths {lengths}")
    return {(i, j): _cell(cell) for i, row in enumerate(rows) for j, cell in enumerate(row)}


def _cell(value: Any) -> Any:
    """Return a formula, or a number whose size is still open."""
    if isinstance(value, Formula | Matrix):
        return as_formula(value)
    if isinstance(value, Dim):
        return value
    return (carried_field(value) or QQ)(value)


def _settle(sizes: dict[tuple[str, int], Size], key: tuple[str, int], size: Size) -> None:
    if sizes.setdefault(key, size) != size:
        raise ShapeError(f"block {key[0]} {key[1]} has blocks of size {sizes[key]} and {size}")


def _spread(sizes: dict[tuple[str, int], Size], squares: list[tuple[int, int]], strict: bool) -> None:
    """Pass known sizes along through the blocks that must be square."""
    count = -1
    while count < (count := len(sizes)):
        for i, j in squares:
            for source, target in [(("row", i), ("column", j)), (("column", j), ("row", i))]:
                if source in sizes and (strict or target not in sizes):
                    _settle(sizes, target, sizes[source])


def injection(total: Size, start: Size, size: Size) -> Formula:
    """Return the columns of the identity that begin at `start`, as a block matrix."""
    if start == 0 and size == total:
        return eye(total)
    rest = total - start - size
    above, below = [[zeros(start, size)]] * (start != 0), [[zeros(rest, size)]] * (rest != 0)
    return block([*above, [eye(size)], *below])
