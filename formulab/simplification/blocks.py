"""Candidates from doing an operation on block matrices block by block."""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Callable, Iterable, Sequence

from formulab.formulas import Formula, nodes, zeros
from formulab.formulas.desugar import product
from formulab.formulas.dimensions import Size

_Grid = Sequence[Sequence[Formula]]


def _total(parts: Iterable[Formula]) -> Formula:
    return functools.reduce(operator.add, parts)


def _grid(formula: Formula) -> nodes.Block:
    return formula if isinstance(formula, nodes.Block) else nodes.Block(((formula,),))


def _cut(formula: Formula, like: nodes.Block) -> _Grid | None:
    """Return a formula's blocks, if it is cut like another or is an identity that can be."""
    if isinstance(formula, nodes.Identity) and like.heights == like.widths:
        sizes = list(enumerate(like.heights))
        return [[nodes.Identity(h) if i == j else zeros(h, w) for j, w in sizes] for i, h in sizes]
    own = _grid(formula)
    return own.cells if (own.heights, own.widths) == (like.heights, like.widths) else None


def _span(sizes: Sequence[Size], start: Size, size: Size) -> slice | None:
    cuts = list(itertools.accumulate(sizes, initial=0))
    return (
        slice(cuts.index(start), cuts.index(start + size))
        if size != 0 and {start, start + size} <= set(cuts)
        else None
    )


def _on_one(node: nodes.Kind, whole: nodes.Block) -> _Grid | None:
    cells, square = whole.cells, whole.heights == whole.widths
    diagonal = [line[i] for i, line in enumerate(cells)] if square else []
    sides = {
        i < j
        for i, line in enumerate(cells)
        for j, x in enumerate(line)
        if i != j and not isinstance(x, nodes.Zero)
    }
    match node:
        case nodes.Transpose():
            return [[x.T for x in column] for column in zip(*cells, strict=True)]
        case nodes.Scaled(factor):
            return [[factor * x for x in line] for line in cells]
        case nodes.Slice(_, top, height, left, width):
            down, across = _span(whole.heights, top, height), _span(whole.widths, left, width)
            return [line[across] for line in cells[down]] if down and across else None
        case nodes.Trace() if square:
            return [[_total(x.trace() for x in diagonal)]]
        case nodes.Determinant() if square and len(sides) < 2:
            return [[product([x.det() for x in diagonal], 1)]]
        case nodes.Inverse() if square and not sides:
            return [[x.inv() if i == j else x for j, x in enumerate(line)] for i, line in enumerate(cells)]
    return None


def _cells(node: nodes.Kind) -> _Grid | None:
    whole = next((x for x in node.operands if isinstance(x, nodes.Block)), None)
    match node:
        case nodes.Block():
            return node.cells
        case _ if whole is None:
            return None
        case nodes.Product(left, right) if _grid(left).widths == _grid(right).heights:
            columns = list(zip(*_grid(right).cells, strict=True))
            return [[_total(map(operator.matmul, line, x)) for x in columns] for line in _grid(left).cells]
        case nodes.Sum(left, right) | nodes.Difference(left, right):
            first, second = _cut(left, whole), _cut(right, whole)
            return (
                first and second and [list(map(type(node), a, b)) for a, b in zip(first, second, strict=True)]
            )
    return _on_one(node, whole)


def multiplied_out(formula: Formula, shorten: Callable[[Formula], Formula]) -> Formula | None:
    """Return an operation on block matrices as one block matrix, if their blocks line up."""
    if (cells := _cells(nodes.kind(formula))) is None:
        return None
    grid = tuple(tuple(map(shorten, line)) for line in cells)
    return grid[0][0] if len(grid) == len(grid[0]) == 1 else nodes.Block(grid)
