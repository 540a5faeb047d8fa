"""Substituting equal parts in a formula, with the remainder from which the checker sees that it is equal.

If X is replaced by Y in X ⊗ B, the old formula minus the new is (X − Y) ⊗ B. Such a remainder exists for
parts that are reached through sums and products, and no others are replaced.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from typing import NamedTuple

from formulab.formulas import Formula, analysis, desugar, nodes, zeros

_MAX_UNROLLED_EXPONENT = 16


class Rewritten(NamedTuple):
    """A new formula, and as `remainder` the old one minus the new, or `None` if nothing has changed."""

    formula: Formula
    remainder: Formula | None = None


def replaced_by(old: Formula, new: Formula) -> Rewritten:
    """Return the rewriting by the equation old = new."""
    return Rewritten(new, nodes.Difference(old, new))


def remainder_sum(remainders: Iterable[Formula | None]) -> Formula | None:
    """Add remainders up."""
    present = [remainder for remainder in remainders if remainder is not None]
    return functools.reduce(nodes.Sum, present) if present else None


def is_polynomial(node: Formula) -> bool:
    """Tell whether a node is a sum, a product or a small power of its operands, in any sense."""
    if isinstance(node, nodes.Power):
        return 0 < node.exponent <= _MAX_UNROLLED_EXPONENT
    return nodes.kind(node).linearity in (nodes.Linearity.LINEAR, nodes.Linearity.MULTILINEAR)


def factored(formula: Formula) -> Formula:
    """Write each A C ⊗ B D as (A ⊗ B)(C ⊗ D), outside inverses. The networks stay the same."""
    new: dict[Formula, Formula] = {}
    for node in nodes.walk([formula]):
        if node.can_be_undefined:
            new[node] = node
        elif isinstance(node, nodes.Kronecker):
            lefts, rights = desugar.factors(node.left), desugar.factors(node.right)
            if len(lefts) == len(rights):
                new[node] = functools.reduce(nodes.Product, map(_kronecker, lefts, rights))
    return analysis.substitutions([formula], new)[formula]


def _kronecker(left: Formula, right: Formula) -> Formula:
    if isinstance(left, nodes.Transpose) and isinstance(right, nodes.Transpose):
        return nodes.Kronecker(left.T, right.T).T
    return nodes.Kronecker(left, right)


def substituted(formula: Formula, replacement: Callable[[Formula], Rewritten | None]) -> Rewritten:
    """Replace the outermost parts for which `replacement` has a result."""
    found: dict[Formula, Rewritten] = {}

    def is_settled(node: Formula) -> bool:
        new = replacement(node)
        if new is None and is_polynomial(node):
            return False
        found[node] = new or Rewritten(node)
        return True

    for node in nodes.walk([formula], is_settled):
        if node not in found:
            found[node] = _from_operands(node, [found[operand] for operand in node.operands])
    return found[formula]


def _from_operands(node: nodes.Node, operands: list[Rewritten]) -> Rewritten:
    new = [operand.formula for operand in operands]
    remainders = [operand.remainder for operand in operands]
    if all(remainder is None for remainder in remainders):
        return Rewritten(node)
    if isinstance(node, nodes.Power):
        # Xᵏ − Yᵏ is the sum of Yⁱ (X − Y) Xᵏ⁻¹⁻ⁱ.
        ((base, difference),) = operands
        assert difference is not None
        terms = [base**i @ difference @ node.base ** (node.exponent - 1 - i) for i in range(node.exponent)]
    elif node.linearity is nodes.Linearity.LINEAR:
        filled = [zeros(*x.shape) if rest is None else rest for x, rest in operands]
        terms = [nodes.with_operands(node, filled)]
    else:  # The operands change one after another.
        terms = [
            nodes.with_operands(node, [*new[:k], remainder, *node.operands[k + 1 :]])
            for k, remainder in enumerate(remainders)
            if remainder is not None
        ]
    return Rewritten(nodes.with_operands(node, new), remainder_sum(terms))
