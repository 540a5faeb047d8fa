"""Candidates for `simplify`: an operation on block matrices is done block by block, so blocks can cancel."""

from __future__ import annotations

from collections.abc import Callable

from formulab.formulas import Formula, nodes
from formulab.formulas.block_arithmetic import apply_blockwise, as_block, grid, partitioned
from formulab.formulas.desugar import product
from formulab.formulas.nodes import Block


def _nonzero_places(matrix: Block) -> list[tuple[int, int]]:
    """List the block row and block column of each block that is not written as zero."""
    return [
        (i, j)
        for i, row in enumerate(matrix.cells)
        for j, block in enumerate(row)
        if not isinstance(block, nodes.Zero)
    ]


def _determinant(matrix: Block) -> Block | None:
    """Return the product of the diagonal blocks' determinants, if the matrix is block triangular."""
    places = _nonzero_places(matrix)
    is_triangular = all(i <= j for i, j in places) or all(i >= j for i, j in places)
    if matrix.heights != matrix.widths or not is_triangular:
        return None
    return as_block(product([row[i].det() for i, row in enumerate(matrix.cells)], 1))


def _inverse(matrix: Block) -> Block | None:
    """Invert each diagonal block, if the matrix is block diagonal."""
    if matrix.heights != matrix.widths or any(i != j for i, j in _nonzero_places(matrix)):
        return None
    rows = matrix.blocks
    for i, row in enumerate(rows):
        row[i] = row[i].inv()
    return grid(rows)


def _in_blocks(node: nodes.Kind) -> Block | None:
    """Carry out a node's operation, if an operand is a block matrix and a rule applies."""
    if isinstance(node, Block):
        return node
    first = next((operand for operand in node.operands if isinstance(operand, Block)), None)
    if first is None:
        return None
    match node:
        case nodes.Determinant():
            return _determinant(first)
        case nodes.Inverse():
            return _inverse(first)
        case nodes.Sum() | nodes.Difference():  # An identity is cut like the block matrix beside it.
            cut = [partitioned(x, first.heights, first.widths) or as_block(x) for x in node.operands]
            return apply_blockwise(node, cut)
    return apply_blockwise(node, [as_block(operand) for operand in node.operands])


def multiplied_out(formula: Formula, shorten: Callable[[Formula], Formula]) -> Formula | None:
    """Return an operation on block matrices as one block matrix with shortened blocks, if they line up."""
    result = _in_blocks(nodes.kind(formula))
    if result is None:
        return None
    shortened = grid(map(shorten, row) for row in result.cells)
    return shortened.cells[0][0] if len(shortened.operands) == 1 else shortened
