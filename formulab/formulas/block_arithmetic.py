"""Arithmetic on block matrices, done block by block.

[A, B] @ [C; D] becomes [A C + B D], and likewise for sums, multiples, transposes, traces and slices.
`simplify` uses this to let blocks cancel, and an explanation to split an identity into one equation for
each block. A partition is the tuple of the sizes into which the rows, or the columns, are cut.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

from gmpy2 import mpq

from formulab.formulas import desugar, nodes
from formulab.formulas.constructors import eye, zeros
from formulab.formulas.dimensions import Size
from formulab.formulas.nodes import Block, Formula, Kind, Shape

Partition: TypeAlias = tuple[Size, ...]


def grid(rows: Iterable[Iterable[Formula]]) -> Block:
    """Build a block matrix from its rows of blocks."""
    return Block(tuple(map(tuple, rows)))


def as_block(formula: Formula) -> Block:
    """Return a block matrix as it is, and any other formula as a matrix of one block."""
    return formula if isinstance(formula, Block) else grid([[formula]])


def partitioned(formula: Formula, heights: Partition, widths: Partition) -> Block | None:
    """Return a formula in blocks of these sizes, if it is written so, or is a zero or an identity."""
    if isinstance(formula, nodes.Zero):
        return grid([zeros(height, width) for width in widths] for height in heights)
    if isinstance(formula, nodes.Identity) and heights == widths:
        return grid(
            [eye(height) if i == j else zeros(height, width) for j, width in enumerate(widths)]
            for i, height in enumerate(heights)
        )
    own = as_block(formula)
    return own if (own.heights, own.widths) == (heights, widths) else None


def _coefficient_and_rest(formula: Formula) -> tuple[mpq, Formula]:
    if isinstance(formula, nodes.Scaled):
        return formula.factor, formula.operand
    return mpq(1), formula


def combination(terms: Iterable[tuple[mpq | int, Formula]], shape: Shape) -> Formula:
    """Add up multiples of blocks, leaving out zeros and subtracting the negative multiples."""
    total = None
    for number, block in terms:
        own_number, term = _coefficient_and_rest(block)
        coefficient = own_number * number
        if isinstance(term, nodes.Zero):
            continue
        if total is None:
            total = term * coefficient
        elif coefficient < 0:
            total -= term * -coefficient
        else:
            total += term * coefficient
    return zeros(*shape) if total is None else total


def times(left: Formula, right: Formula) -> Formula:
    """Multiply two blocks, leaving out zeros and identities and taking numbers to the front."""
    left_number, left = _coefficient_and_rest(left)
    right_number, right = _coefficient_and_rest(right)
    if isinstance(left, nodes.Zero) or isinstance(right, nodes.Zero):
        return zeros(left.shape[0], right.shape[1])
    return desugar.product([left, right], left.shape[0]) * (left_number * right_number)


def _row_times_column(row: Sequence[Formula], column: Sequence[Formula]) -> Formula:
    products = [times(left, right) for left, right in zip(row, column, strict=True)]
    return combination([(1, product) for product in products], products[0].shape)


def _transposed(block: Formula) -> Formula:
    if isinstance(block, nodes.Zero):
        return zeros(block.columns, block.rows)
    return block if isinstance(block, nodes.Identity) else block.T


def _blocks_within(partition: Partition, start: Size, length: Size) -> slice | None:
    """Return the blocks that make up a range of rows or columns, unless it is empty or cuts through one."""
    boundaries = list(itertools.accumulate(partition, initial=0))
    if length == 0 or start not in boundaries or start + length not in boundaries:
        return None
    return slice(boundaries.index(start), boundaries.index(start + length))


def apply_blockwise(node: Kind, operands: Sequence[Block]) -> Block | None:
    """Apply a node's operation to block matrices that stand for its operands.

    Returns:
        The result in blocks, or `None` if the blocks do not line up or the operation has no such rule.
    """
    match node, operands:
        case nodes.Sum() | nodes.Difference(), [a, b] if (a.heights, a.widths) == (b.heights, b.widths):
            sign = 1 if isinstance(node, nodes.Sum) else -1
            return grid(
                [combination([(1, x), (sign, y)], x.shape) for x, y in zip(row_a, row_b, strict=True)]
                for row_a, row_b in zip(a.cells, b.cells, strict=True)
            )
        case nodes.Product(), [a, b] if a.widths == b.heights:
            columns = list(zip(*b.cells, strict=True))
            return grid([_row_times_column(row, column) for column in columns] for row in a.cells)
        case nodes.Scaled(factor), [a]:
            return grid([combination([(factor, x)], x.shape) for x in row] for row in a.cells)
        case nodes.Transpose(), [a]:
            return grid(map(_transposed, column) for column in zip(*a.cells, strict=True))
        case nodes.Trace(), [a] if a.heights == a.widths:
            traces = [(1, row[i].trace()) for i, row in enumerate(a.cells)]
            return as_block(combination(traces, (1, 1)))
        case nodes.Slice(_, top, height, left, width), [a]:
            kept_rows = _blocks_within(a.heights, top, height)
            kept_columns = _blocks_within(a.widths, left, width)
            if kept_rows and kept_columns:
                return grid(row[kept_columns] for row in a.cells[kept_rows])
    return None


def partitions_in(formulas: Iterable[Formula]) -> dict[Size, Partition]:
    """Return, for each size that some block matrix in the formulas cuts up, a partition of it."""
    found = {}
    for node in nodes.walk(formulas):
        if isinstance(node, Block):
            for partition in (node.heights, node.widths):
                if len(partition) > 1:
                    found[sum(partition)] = partition
    return found


def in_blocks(formula: Formula, partitions: Mapping[Size, Partition]) -> Block | None:
    """Multiply a whole formula out into one block matrix, with each size cut as `partitions` says.

    A part whose own rows and columns are not cut can always stay whole. If any other part has no
    blocks of the right sizes, as an input or an inverse has none, the result is `None`.
    """
    done: dict[Formula, Block | None] = {}
    with_blocks: set[Formula] = set()  # The nodes that have a block matrix under them.
    for node in nodes.walk([formula]):
        if isinstance(node, Block) or not with_blocks.isdisjoint(node.operands):
            with_blocks.add(node)
        heights, widths = (partitions.get(size, (size,)) for size in node.shape)
        is_cut = len(heights) > 1 or len(widths) > 1
        operands = [block for operand in node.operands if (block := done[operand]) is not None]
        result = None
        if len(operands) == len(node.operands) and (is_cut or node in with_blocks):
            if isinstance(node, nodes.Power) and node.exponent == 2:
                result = apply_blockwise(nodes.Product(node.base, node.base), [operands[0], operands[0]])
            else:
                result = apply_blockwise(node, operands)
        if result is None or (result.heights, result.widths) != (heights, widths):
            result = partitioned(node, heights, widths)
        done[node] = result
    return done[formula]
