"""Lowering: rewriting a formula with the paper's operations alone, ready for a construction.

A lowered formula has only sums, differences, products, rational multiples and inverses, over *leaves*. A leaf
is whatever may stand in a block of N as it is:

- an input, a fixed matrix or an opaque node such as s·I, possibly transposed;
- a block matrix with no product or inverse in it.

No inverse is dropped, so the result has a value at exactly the same inputs.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Collection, Generator

from formulab import capacity
from formulab.errors import UsageError
from formulab.formulas import analysis, block, eye, nodes, zeros
from formulab.formulas.constructors import injection
from formulab.formulas.desugar import desugared, desugared_nodes, product
from formulab.formulas.nodes import Formula, Kind, Linearity
from formulab.recursion import recurse


def _power(base: Formula, exponent: int) -> Formula:
    """Write a power as products, by repeated squaring."""
    if exponent == 0:
        return eye(base.shape[0]) + base * 0  # The base stays, since it may lack a value.
    result = base
    for bit in f"{exponent:b}"[1:]:
        result = result @ result
        if bit == "1":
            result = result @ base
    return result


def _block(whole: nodes.Block, affine: set[Formula]) -> Formula:
    """Write a block matrix as a sum, so that no product or inverse stays inside it.

    The cells in `affine` stay together as one leaf. Any other cell C becomes a term [0; I; 0] C [0, I, 0].
    """
    leaf = nodes.with_operands(whole, [x if x in affine else zeros(*x.shape) for x in whole.operands])
    assert isinstance(leaf, nodes.Block)
    terms: list[Formula] = [leaf] if leaf == whole or leaf.placed() else []
    for top, left, cell in whole.placed():
        if cell not in affine:
            into_rows = injection(whole.shape[0], top, cell.shape[0])
            into_columns = _transposed_injection(injection(whole.shape[1], left, cell.shape[1]))
            terms.append(product([into_rows, cell, into_columns], whole.shape[0]))
    return functools.reduce(operator.add, terms)


def _transposed_injection(column: Formula) -> Formula:
    """Write the block column [0; I; 0] as the block row [0, I, 0], with no transpose left in it."""
    if not isinstance(column, nodes.Block):
        return column
    return block([[nodes.kind(cell).transposed() for cell in column.operands]])


def _no_reduction(part: Kind) -> UsageError:
    if isinstance(part, nodes.PseudoInverse):
        advice = (
            "At full column rank write (X.T @ X).inv() @ X.T for X.pinv(); otherwise call formulab.evaluate"
        )
    elif isinstance(part, nodes.Adjugate):
        advice = (
            "Where A is invertible, A.adjugate() is A.det() * A.inv(): pass the determinant in as a "
            "formulab.scalar. Otherwise call formulab.evaluate or maintain"
        )
    elif analysis.is_power_by_dimension(part):
        advice = "Write the exponent as a number, pass the power in as a formulab.scalar, or use maintain"
    elif isinstance(part, nodes.Determinant | nodes.Trace):
        call = "live.det()" if isinstance(part, nodes.Determinant) else "live.trace()"
        advice = f"Maintain {part.operand} and call {call}, or pass the number in as a formulab.scalar"
    else:
        advice = "Pass its value in as an input of its own, or call formulab.evaluate"
    return UsageError(f"{part} is in the way: it has no reduction to a block of an inverse. {advice}")


def _n_can_hold(part: Kind) -> bool:
    """Tell whether N can hold an opaque node, as a block such as s·I or in the ways of `tensors.py`."""
    if isinstance(part, nodes.Adjugate):  # Up to this size its entries are linear.
        return part.shape[0] in (0, 1, 2)
    return isinstance(part, nodes.Multiple | nodes.Diag | nodes.Kronecker | nodes.Hadamard | nodes.Reshape)


def check_reducible(formula: Formula) -> None:
    """Refuse a formula in which an input is under a part with no reduction."""
    _check_opaque_parts(formula, nodes.symbols_of([formula]), _n_can_hold)


def check_maintainable(formula: Formula, mutable: Collection[str]) -> None:
    """Refuse a formula in which one of these inputs is under a part that `maintain` does not follow.

    Beyond what has a reduction it takes adjugates and sⁿ, which it computes anew when they change.
    """

    def is_followed(part: Kind) -> bool:
        return _n_can_hold(part) or isinstance(part, nodes.Adjugate) or analysis.is_power_by_dimension(part)

    _check_opaque_parts(formula, mutable, is_followed)


def _check_opaque_parts(formula: Formula, changing: Collection[str], allowed: Callable[[Kind], bool]) -> None:
    """Refuse a part that has a changing input in it and stays opaque when desugared, unless `allowed`."""
    order = nodes.walk([formula])
    varying = analysis.depending_on(changing, order)
    desugared_as = desugared_nodes([formula])
    for node in order:
        stays_opaque = analysis.is_opaque(node) and desugared_as[node] == node
        if node in varying and stays_opaque and not allowed(node):
            raise _no_reduction(node)


def _moved_inward(transpose: nodes.Transpose) -> Formula:
    """Move a transpose one step towards the leaves, unless it stands on a leaf of the lowered formula."""
    node = nodes.kind(transpose.operand)
    if analysis.is_opaque(node) and not analysis.is_own_transpose(node):
        return transpose
    return node.transposed()


def lower(formula: Formula) -> Formula:
    """Push transposes to the leaves, and write powers and blocks with sums and products.

    Raises:
        LimitError: If one product alone has more factors than a reduction may have blocks.
    """
    capacity.check_blocks(analysis.degrees(nodes.walk([formula]))[formula], "the reduction")
    # The lowered nodes that can stand in one block of N: leaves, and linear combinations of them.
    affine: set[Formula] = set()

    def lowered(node: Kind) -> Generator[tuple[Formula], Formula, Formula]:
        if isinstance(node, nodes.Transpose) and _moved_inward(node) != node:
            return (yield (_moved_inward(node),))
        if isinstance(node, nodes.Transpose) or not isinstance(node, nodes.Operation):
            affine.add(node)
            return node
        operands = []
        for operand in node.operands:
            operands.append((yield (operand,)))
        result = nodes.kind(nodes.with_operands(node, operands))
        if isinstance(result, nodes.Power):
            result = nodes.kind(_power(result.base, result.exponent))
        elif isinstance(result, nodes.Block):
            result = nodes.kind(_block(result, affine))
        if result.linearity is Linearity.LINEAR and affine.issuperset(result.operands):
            affine.add(result)
        return result

    whole: Formula = recurse(lowered, (desugared(formula),))
    return whole
