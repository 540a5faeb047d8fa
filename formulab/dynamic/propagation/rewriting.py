"""Powers, scalar multiples and matrices of ones, written as products.

A change passes through a product as a thin product again. These nodes have no such rule of their own, and
would be computed anew at every update. Diagonal nodes are left as they are, since that is cheap for them.
"""

from __future__ import annotations

from collections.abc import Sequence

from formulab.formulas import analysis, eye, nodes, ones
from formulab.formulas.nodes import Formula


def as_products(formulas: Sequence[Formula]) -> dict[Formula, Formula]:
    """Return what each node of some formulas becomes. Old and new have a value at the same inputs."""
    rewritten: dict[Formula, Formula] = {}
    order = nodes.walk(formulas)
    diagonal = analysis.diagonal_nodes(order)
    for node in order:
        if isinstance(node, nodes.Power) and node not in diagonal:
            rewritten[node] = _power(rewritten[node.base], node.exponent)
        elif isinstance(node, nodes.Multiple) and node not in diagonal:
            rewritten[node] = _multiple(rewritten[node.scalar], rewritten[node.operand])
        elif isinstance(node, nodes.Ones) and 1 not in node.shape:
            rewritten[node] = ones(node.rows, 1) @ ones(1, node.columns)
        elif node.operands:
            rewritten[node] = nodes.with_operands(node, [rewritten[operand] for operand in node.operands])
        else:
            rewritten[node] = node
    return rewritten


def _power(base: Formula, exponent: int) -> Formula:
    """Write a power by repeated squaring."""
    if exponent == 0:
        return eye(base.shape[0]) + 0 * base  # The base must still have a value.
    power = base
    for position in reversed(range(exponent.bit_length() - 1)):
        power = power @ power
        if (exponent >> position) & 1:
            power = power @ base
    return power


def _multiple(scalar: Formula, operand: Formula) -> Formula:
    """Write s·f as a product with the 1×1 matrix s if f is a vector, and otherwise with s·I."""
    rows, columns = operand.shape
    if rows == 1:
        return scalar @ operand
    if columns == 1:
        return operand @ scalar
    return operand @ (scalar * eye(columns))
