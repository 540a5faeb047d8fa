"""Desugaring: scalar multiples, slices and traces rewritten with the paper's operations, where possible.

The paper's formulas have only sums, products and inverses. A slice is a product with two selection
matrices, and a scalar can often be moved to a place in a product where the dimension is 1.

A desugared formula has a value wherever the original has one, and the same. Reductions start from it and
so do some proofs, which makes this file part of what "proved" trusts.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Generator, Iterable
from typing import Literal

from formulab.formulas import analysis, nodes
from formulab.formulas.constructors import eye, injection
from formulab.formulas.dimensions import Size
from formulab.formulas.nodes import Formula
from formulab.recursion import recurse

_ARITHMETIC = nodes.Sum | nodes.Difference | nodes.Product | nodes.Scaled | nodes.Power | nodes.Inverse
# Up to this fixed size, a trace is written as the sum of the diagonal entries. Each repeats the matrix.
LONGEST_DIAGONAL = 16
# Shared parts can make a product exponentially long, so `factors` stops opening brackets here.
_MOST_FACTORS = 64


def desugared(formula: Formula) -> Formula:
    """Desugar one formula."""
    return desugared_nodes([formula])[formula]


def desugared_nodes(roots: Iterable[Formula]) -> dict[Formula, Formula]:
    """Desugar every node under some formulas. A node that has no rule stays as it is, inside too."""
    result: dict[Formula, Formula] = {}
    for node in nodes.walk(roots):
        result[node] = desugared_node(node, [result[operand] for operand in node.operands])
    return result


def desugared_node(node: nodes.Kind, operands: list[Formula]) -> Formula:
    """Desugar a node, given its desugared operands."""
    match node:
        case nodes.Multiple():
            scalar, matrix = operands
            if found := with_scalar_inserted(scalar, matrix):
                return found
            rows = node.shape[0]
            return product([_times_identity(node.scalar, rows), matrix], rows)
        case nodes.Slice(_, top, height, left, width):
            return _slice(operands[0], top, height, left, width)
        case nodes.Trace():
            return _trace(operands[0]) or node
        case nodes.Determinant(operand) if operand.shape == (1, 1):
            return operands[0]
    if analysis.is_opaque(node) or tuple(operands) == node.operands:
        return node
    return nodes.with_operands(node, operands)


def product(factors: Iterable[Formula], size: Size) -> Formula:
    """Multiply formulas, leaving identities out. With none left, that is the identity of this size."""
    needed = [factor for factor in factors if not isinstance(factor, nodes.Identity)]
    return functools.reduce(operator.matmul, needed) if needed else eye(size)


def factors(formula: Formula) -> list[Formula]:
    """List the factors of a product, however it is bracketed. In a very long one, some stay products."""
    found: list[Formula] = []
    waiting = [formula]
    while waiting:
        node = waiting.pop()
        if isinstance(node, nodes.Product) and len(found) + len(waiting) + 2 <= _MOST_FACTORS:
            waiting += [node.right, node.left]
        else:
            found.append(node)
    return found


def is_arithmetic(scalar: Formula) -> bool:
    """Tell whether a formula is plain arithmetic on 1×1 inputs."""
    plain = _ARITHMETIC | nodes.Symbol | nodes.Identity | nodes.Zero
    return all(node.shape == (1, 1) and isinstance(node, plain) for node in nodes.walk([scalar]))


def with_scalar_inserted(scalar: Formula, formula: Formula) -> Formula | None:
    """Multiply by a scalar at a place where the dimension is 1, if every term has such a place.

    For example, s·(A u vᵀ) is A (u s) vᵀ, in which s is an ordinary 1×1 factor.
    """

    # The result is `False` where there is no such place, since `recurse` takes `None` for "not yet known".
    def inserted(
        node: Formula,
    ) -> Generator[tuple[Formula], Formula | Literal[False], Formula | Literal[False]]:
        if node.shape[1] == 1:
            return node @ scalar
        if node.shape[0] == 1:
            return scalar @ node
        if isinstance(node, nodes.Product):  # One factor is enough.
            left = yield (node.left,)
            if left:
                return left @ node.right
            right = yield (node.right,)
            if right:
                return node.left @ right
        elif isinstance(node, nodes.Sum | nodes.Difference | nodes.Scaled | nodes.Transpose):
            operands = []
            for operand in node.operands:
                scaled = yield (operand,)
                if not scaled:
                    return False
                operands.append(scaled)
            return nodes.with_operands(node, operands)
        return False

    return recurse(inserted, (formula,)) or None


def _times_identity(scalar: Formula, size: Size) -> Formula:
    """Return scalar · I. Arithmetic on inputs is done on their multiples of I, each a block of N.

    So (s + t)⁻¹·I becomes (s·I + t·I)⁻¹, and an update of s changes N along one diagonal.
    """
    if not is_arithmetic(scalar):
        return nodes.Multiple(scalar, eye(size))
    enlarged: dict[Formula, Formula] = {}
    for node in nodes.walk([scalar]):
        if isinstance(node, nodes.Symbol):
            enlarged[node] = nodes.Multiple(node, eye(size))
        elif isinstance(node, nodes.Identity):
            enlarged[node] = eye(size)
        elif isinstance(node, nodes.Zero):
            enlarged[node] = nodes.Zero(size, size)
        else:
            enlarged[node] = nodes.with_operands(node, [enlarged[operand] for operand in node.operands])
    return enlarged[scalar]


def _slice(formula: Formula, top: Size, height: Size, left: Size, width: Size) -> Formula:
    rows = injection(formula.shape[0], top, height)
    columns = injection(formula.shape[1], left, width)
    return product([rows.T if height != formula.shape[0] else rows, formula, columns], height)


def _trace(formula: Formula) -> Formula | None:
    """Write a trace without `Trace`, or return `None` if neither way applies.

    A product may rotate into a 1×1 one: tr(u vᵀ) is vᵀ u. A small matrix has its diagonal entries added.
    """
    chain = factors(formula)
    for k, factor in enumerate(chain):
        if factor.shape[0] == 1:
            return product(chain[k:] + chain[:k], 1) if k else formula
    size = formula.shape[0]
    if isinstance(size, int) and 0 < size <= LONGEST_DIAGONAL:
        return functools.reduce(operator.add, (_slice(formula, i, 1, i, 1) for i in range(size)))
    return None
