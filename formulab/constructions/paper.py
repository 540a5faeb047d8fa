"""The construction of Theorem 3.1, gadget for gadget.

A *gadget* is the block matrix for one node of the formula: one block of its inverse is the node's value. It
has the gadgets of the operands along its diagonal, and joins them with identity blocks.

The paper's formulas have no rational multiples, so c·f is the product of the constant cI with f.
"""

from __future__ import annotations

from collections.abc import Generator
from typing import NamedTuple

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

    Attributes:
        operands: The gadgets of the node's operands.
        sizes: The sizes of its own diagonal blocks.
        entries: The blocks that it adds to those of the operands.
        blocks: The number of its diagonal blocks, the operands' included.
        row: The block row of its inverse that holds the node's value.
        column: The block column of the same.
        inverse: The node, if it is an inverse. Its argument is then the pivot of the last block.
    """

    operands: tuple[_Gadget, ...]
    sizes: tuple[Size, ...]
    entries: dict[tuple[int, int], Formula]
    blocks: int
    row: int
    column: int
    inverse: Formula | None = None


def _leaf(matrix: Formula) -> _Gadget:
    """Return the gadget [[I, M], [0, -I]]. It is its own inverse, so M is a block of that."""
    n, m = matrix.shape
    entries = {(0, 0): eye(n), (0, 1): matrix, (1, 1): -eye(m)}
    return _Gadget(operands=(), sizes=(n, m), entries=entries, blocks=2, row=0, column=1)


def _inverse(node: Formula, argument: _Gadget) -> _Gadget:
    """Border the argument's gadget so that the Schur complement in the last block is the argument."""
    n, last = node.shape[0], argument.blocks
    entries = {(argument.column, last): -eye(n), (last, argument.row): eye(n)}
    return _Gadget((argument,), (n,), entries, blocks=last + 1, row=last, column=last, inverse=node)


def _sum(left: _Gadget, right: _Gadget, sign: int, n: Size, m: Size) -> _Gadget:
    """One new block feeds the same vector to both gadgets, and another adds their answers."""
    feeding = left.blocks + right.blocks
    adding = feeding + 1
    entries = {
        (left.column, feeding): eye(m),
        (left.blocks + right.column, feeding): sign * eye(m),
        (feeding, feeding): -eye(m),
        (adding, left.row): eye(n),
        (adding, left.blocks + right.row): eye(n),
        (adding, adding): -eye(n),
    }
    return _Gadget((left, right), (m, n), entries, blocks=adding + 1, row=adding, column=feeding)


def _product(left: _Gadget, right: _Gadget, inner: Size) -> _Gadget:
    """One block feeds the right gadget's answer to the left gadget."""
    entries = {(left.column, left.blocks + right.row): -eye(inner)}
    blocks = left.blocks + right.blocks
    return _Gadget((left, right), (), entries, blocks, row=left.row, column=left.blocks + right.column)


def _gadget(node: Formula) -> Generator[tuple[Formula], _Gadget, _Gadget]:
    """Return the gadget of a lowered node. This is a step for `recurse`."""
    n, m = node.shape
    match node:
        case nodes.Inverse(operand):
            return _inverse(node, (yield (operand,)))
        case nodes.Scaled(factor, operand):
            return _product(_leaf(factor * eye(n)), (yield (operand,)), n)
        case nodes.Product(left, right):
            return _product((yield (left,)), (yield (right,)), left.shape[1])
        case nodes.Sum(left, right) | nodes.Difference(left, right):
            sign = 1 if isinstance(node, nodes.Sum) else -1
            return _sum((yield (left,)), (yield (right,)), sign, n, m)
    return _leaf(node)


def build(formula: Formula) -> BlockSystem:
    """Reduce a formula. Each distinct node gets one gadget, which is copied into N at every use."""
    root: _Gadget = recurse(_gadget, (lower(formula),))
    capacity.check_blocks(root.blocks, "the reduction")
    sizes: list[Size] = [0] * root.blocks
    entries: dict[tuple[int, int], Formula] = {}
    outlines: list[range] = []
    inverses: dict[int, Formula] = {}
    stack = [(root, 0)]  # Each gadget with the block at which it starts.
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
