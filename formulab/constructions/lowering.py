"""Rewriting a formula with the paper's operations alone.

Afterwards there are only sums, differences, products, rational multiples and inverses, over leaves.
A leaf is a symbol, a constant or an opaque node such as s·I, possibly transposed, an identity, a zero,
or a block matrix with no product or inverse in it. No inverse is dropped,
so the result is executable at the same inputs.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Collection, Generator
from typing import Any, assert_never

from formulab import capacity
from formulab.errors import UsageError
from formulab.formulas import analysis, block, eye, nodes, zeros
from formulab.formulas.building import injection
from formulab.formulas.desugar import desugared, desugared_nodes
from formulab.formulas.nodes import Formula, Kind
from formulab.recursion import recurse


def _power(base: Formula, exponent: int) -> Formula:
    if not exponent:
        return eye(base.shape[0]) + base * 0
    result = base
    for bit in bin(exponent)[3:]:
        result = result @ result @ base if bit == "1" else result @ result
    return result


def _block(rows: list[list[Formula]], affine: set[Formula]) -> Formula:
    """Keep the affine blocks together as one leaf, and add each other block in its place."""
    whole = block(rows)
    assert isinstance(whole, nodes.Block)
    leaf = block([[cell if cell in affine else zeros(*cell.shape) for cell in row] for row in rows])
    assert isinstance(leaf, nodes.Block)
    terms: list[Formula] = [leaf] if leaf == whole or leaf.placed() else []
    for top, left, cell in whole.placed():
        if cell not in affine:
            into = injection(whole.shape[0], top, cell.shape[0])
            out_of = _transposed_injection(injection(whole.shape[1], left, cell.shape[1]))
            factors = [f for f in (into, cell, out_of) if not isinstance(f, nodes.Identity)]
            terms.append(functools.reduce(operator.matmul, factors))
    return functools.reduce(operator.add, terms)


def _transposed_injection(column: Formula) -> Formula:
    if not isinstance(column, nodes.Block):
        return column
    return block([[zeros(*c.shape[::-1]) if isinstance(c, nodes.Zero) else c for c in column.operands]])


def _no_reduction(part: Kind) -> UsageError:
    (operand,) = part.operands
    if isinstance(part, nodes.PseudoInverse):
        advice = "At full column rank write (X.T @ X).inv() @ X.T for X.pinv(); otherwise use evaluate"
    else:
        call = "live.det()" if isinstance(part, nodes.Determinant) else "live.trace()"
        advice = f"Maintain {operand} and call {call}, or pass the number in as a formulab.scalar"
    return UsageError(f"{part} is in the way: it has no reduction to a block of an inverse. {advice}")


def check_reducible(formula: Formula, changing: Collection[str]) -> None:
    """Refuse a formula in which one of these inputs is under a part with no reduction."""
    order = nodes.walk([formula])
    moving, spelled = analysis.depending_on(changing, order), desugared_nodes([formula])
    for node in order:
        if node in moving and isinstance(
            spelled[node], nodes.Trace | nodes.Determinant | nodes.PseudoInverse
        ):
            raise _no_reduction(node)


def lower(formula: Formula) -> Formula:
    """Push transposes to the leaves, and write powers and blocks with sums and products.

    Raises:
        LimitError: If one product alone has more factors than a reduction may have blocks.
    """
    capacity.check_blocks(analysis.degrees(nodes.walk([formula]))[formula], "the reduction")
    affine: set[Formula] = set()

    def step(node: Kind, flip: bool) -> Generator[Any, Formula, Formula]:
        below = []
        for operand in () if analysis.is_opaque(node) else node.operands:
            below.append((yield operand, flip != isinstance(node, nodes.Transpose)))
        result = _rewrite(node, below, flip, affine)
        linear = not isinstance(result, nodes.Product | nodes.Inverse)
        if isinstance(result, nodes.Transpose | nodes.Opaque) or (
            linear and affine.issuperset(nodes.kind(result).operands)
        ):
            affine.add(result)
        return result

    lowered: Formula = recurse(step, (desugared(formula), False))
    return lowered


def _rewrite(node: Kind, below: list[Formula], flip: bool, affine: set[Formula]) -> Formula:
    if isinstance(node, nodes.Symbol | nodes.Constant | nodes.Ones | nodes.Opaque):
        return node.T if flip and not analysis.is_own_transpose(node) else node
    match node:
        case nodes.Identity():
            return node
        case nodes.Zero():
            return zeros(*node.shape[:: -1 if flip else 1])
        case nodes.Transpose():
            return below[0]
        case nodes.Product():
            return below[1] @ below[0] if flip else below[0] @ below[1]
        case nodes.Power():
            return _power(below[0], node.exponent)
        case nodes.Block():
            rows = node.arranged(below)
            return _block([list(c) for c in zip(*rows, strict=True)] if flip else rows, affine)
        case nodes.Sum() | nodes.Difference() | nodes.Scaled() | nodes.Inverse():
            return nodes.with_operands(node, below)
        case _:
            assert_never(node)
