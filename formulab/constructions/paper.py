"""The construction of Theorem 3.1, gadget for gadget.

The paper's formulas have no rational multiples, so c·f is the product of the constant cI with f.
"""

from __future__ import annotations

from collections.abc import Generator
from typing import Any, NamedTuple

from formulab import capacity
from formulab.constructions.lowering import lower
from formulab.constructions.system import BlockSystem
from formulab.formulas import eye, nodes
from formulab.formulas.dimensions import Size
from formulab.formulas.nodes import Formula
from formulab.recursion import recurse


class _Gadget(NamedTuple):
    """One node's matrix: its operands' matrices along the diagonal, then blocks of its own.

    Positions count blocks from the gadget's own corner, so a shared node has one gadget.
    """

    operands: tuple[_Gadget, ...]
    sizes: tuple[Size, ...]
    entries: dict[tuple[int, int], Formula]
    blocks: int
    row: int
    column: int
    inverse: Formula | None = None  # If that is the node, its pivot is the last block.


def _leaf(matrix: Formula) -> _Gadget:
    n, m = matrix.shape
    return _Gadget((), (n, m), {(0, 0): eye(n), (0, 1): matrix, (1, 1): -eye(m)}, 2, 0, 1)


def _inverse(inner: _Gadget, n: Size) -> _Gadget:
    last = inner.blocks
    entries = {(inner.column, last): -eye(n), (last, inner.row): eye(n)}
    return _Gadget((inner,), (n,), entries, last + 1, last, last)


def _sum(left: _Gadget, right: _Gadget, sign: int, n: Size, m: Size) -> _Gadget:
    third = left.blocks + right.blocks
    fourth = third + 1
    entries = {
        (left.column, third): eye(m),
        (left.blocks + right.column, third): sign * eye(m),
        (third, third): -eye(m),
        (fourth, left.row): eye(n),
        (fourth, left.blocks + right.row): eye(n),
        (fourth, fourth): -eye(n),
    }
    return _Gadget((left, right), (m, n), entries, fourth + 1, fourth, third)


def _product(left: _Gadget, right: _Gadget, inner: Size) -> _Gadget:
    entries = {(left.column, left.blocks + right.row): -eye(inner)}
    blocks = left.blocks + right.blocks
    return _Gadget((left, right), (), entries, blocks, left.row, left.blocks + right.column)


def _gadget(node: Formula) -> Generator[Any, _Gadget, _Gadget]:
    n, m = node.shape
    match node:
        case nodes.Inverse(operand):
            return _inverse((yield (operand,)), n)._replace(inverse=node)
        case nodes.Scaled(factor, operand):
            return _product(_leaf(factor * eye(n)), (yield (operand,)), n)
        case nodes.Product(left, right):
            return _product((yield (left,)), (yield (right,)), left.shape[1])
        case nodes.Sum(left, right) | nodes.Difference(left, right):
            return _sum((yield (left,)), (yield (right,)), 1 if isinstance(node, nodes.Sum) else -1, n, m)
    return _leaf(node)


def build(formula: Formula) -> BlockSystem:
    """Size the gadgets on the shared graph, then write each block once."""
    root: _Gadget = recurse(_gadget, (lower(formula),))
    capacity.check_blocks(root.blocks, "the reduction")
    sizes: list[Size] = [0] * root.blocks
    entries, outlines, inverses = {}, [], {}
    stack = [(root, 0)]
    while stack:
        gadget, corner = stack.pop()
        outlines.append(range(corner, corner + gadget.blocks))
        for (i, j), entry in gadget.entries.items():
            if not isinstance(entry, nodes.Zero):
                entries[corner + i, corner + j] = entry
        for operand in gadget.operands:
            stack.append((operand, corner))
            corner += operand.blocks
        sizes[corner : corner + len(gadget.sizes)] = gadget.sizes
        if gadget.inverse is not None:
            inverses[corner] = gadget.inverse
    return BlockSystem(
        tuple(sizes), tuple(sizes), entries, root.row, root.column, gadgets=tuple(outlines), inverses=inverses
    )
