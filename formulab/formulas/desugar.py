"""Scalars, slices and traces spelled out with the paper's operations, where that can be done.

A spelled-out formula has a value wherever the original has one, and the same. Reductions start from
it and so do some proofs, which makes this file part of what "proved" trusts.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Generator, Iterable
from typing import Any

from formulab.formulas import analysis, nodes
from formulab.formulas.building import eye, injection
from formulab.formulas.dimensions import Size
from formulab.formulas.nodes import Formula
from formulab.recursion import recurse

_ARITHMETIC = nodes.Sum | nodes.Difference | nodes.Product | nodes.Scaled | nodes.Power | nodes.Inverse
# The trace of a matrix of fixed size is the sum of its diagonal entries, each with a copy of it.
_LONGEST_DIAGONAL = 16


def product(factors: Iterable[Formula], size: Size) -> Formula:
    """Multiply formulas, leaving identities out. With none left, that is the identity of this size."""
    kept = [factor for factor in factors if not isinstance(factor, nodes.Identity)]
    return functools.reduce(operator.matmul, kept) if kept else eye(size)


def factors(formula: Formula) -> list[Formula]:
    """List the factors of a product, however it is bracketed, up to 64 of them."""
    found: list[Formula] = []
    waiting = [formula]
    while waiting:
        node = waiting.pop()
        if isinstance(node, nodes.Product) and len(found) + len(waiting) < 63:
            waiting += [node.right, node.left]
        else:
            found.append(node)
    return found


def _inserted(scalar: Formula, formula: Formula) -> Formula | None:
    """Multiply by a scalar at a place where the dimension is 1, if every term has such a place."""

    def step(node: Formula) -> Generator[Any, Any, Any]:
        if 1 in node.shape:
            return node @ scalar if node.shape[1] == 1 else scalar @ node
        match node:
            case nodes.Product(left, right):
                if found := (yield (left,)):
                    return found @ right
                return (found := (yield (right,))) and left @ found
            case nodes.Sum() | nodes.Difference() | nodes.Scaled() | nodes.Transpose():
                parts = []
                for operand in node.operands:
                    parts.append((yield (operand,)))
                return all(parts) and nodes.with_operands(node, parts)
        return False

    return recurse(step, (formula,)) or None


def is_arithmetic(scalar: Formula) -> bool:
    """Tell whether a formula is plain arithmetic on 1×1 inputs."""
    plain = _ARITHMETIC | nodes.Symbol | nodes.Identity | nodes.Zero
    return all(node.shape == (1, 1) and isinstance(node, plain) for node in nodes.walk([scalar]))


def _spread(scalar: Formula, size: Size) -> Formula:
    """Return scalar · I. Arithmetic on inputs is done on their multiples of I, each a block of N."""
    if not is_arithmetic(scalar):
        return nodes.Multiple(scalar, eye(size))
    spread: dict[Formula, Formula] = {}
    for node in nodes.walk([scalar]):
        if node.operands:
            spread[node] = nodes.with_operands(node, [spread[x] for x in node.operands])
        elif isinstance(node, nodes.Symbol):
            spread[node] = nodes.Multiple(node, eye(size))
        else:
            spread[node] = eye(size) if isinstance(node, nodes.Identity) else nodes.Zero(size, size)
    return spread[scalar]


def _part(formula: Formula, top: Size, height: Size, left: Size, width: Size) -> Formula:
    down, across = injection(formula.shape[0], top, height), injection(formula.shape[1], left, width)
    return product([down if isinstance(down, nodes.Identity) else down.T, formula, across], height)


def _trace(formula: Formula) -> Formula | None:
    """Rotate a product until it starts and ends at the dimension 1, or add a short diagonal up."""
    chain, size = factors(formula), formula.shape[0]
    for k, factor in enumerate(chain):
        if factor.shape[0] == 1:
            return product(chain[k:] + chain[:k], 1) if k else formula
    if isinstance(size, int) and 0 < size <= _LONGEST_DIAGONAL:
        return functools.reduce(operator.add, (_part(formula, i, 1, i, 1) for i in range(size)))
    return None


def _spelled(node: nodes.Kind, below: list[Formula]) -> Formula:
    match node:
        case nodes.Multiple(scalar):
            size = node.shape[0]
            return _inserted(*below) or product([_spread(scalar, size), below[1]], size)
        case nodes.Slice(_, top, height, left, width):
            return _part(below[0], top, height, left, width)
        case nodes.Trace():
            return _trace(below[0]) or node
        case nodes.Determinant(operand):
            return below[0] if operand.shape == (1, 1) else node
        case _ if analysis.is_opaque(node):
            return node
    return node if tuple(below) == node.operands else nodes.with_operands(node, below)


def desugared_nodes(roots: Iterable[Formula]) -> dict[Formula, Formula]:
    """Spell out every node under some formulas. What cannot be spelled out stays as it is written."""
    spelled: dict[Formula, Formula] = {}
    for node in nodes.walk(roots):
        spelled[node] = _spelled(node, [spelled[x] for x in node.operands])
    return spelled


def desugared(formula: Formula) -> Formula:
    """Spell one formula out."""
    return desugared_nodes([formula])[formula]
