"""Easier goals from which a claim follows at a glance.

By hand, one proves (A + B)⁻¹ = X by checking (A + B) X = I, and an equation between block matrices block
by block. The derivations of such goals are shorter and more familiar than those of the claim itself.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from formulab.formulas import Formula, block_arithmetic, desugar, nodes
from formulab.verification.checker.ledger import Coefficient
from formulab.verification.explanations.argument import sum_of
from formulab.verification.search.terms import summands

_MAX_CLEARED_INVERSES = 4  # The explanation's last line lists every one, so they must be few.
_MAX_BLOCKS = 4  # In a row or a column. Each block of the goal gets a chain of equations.


class ClearedGoal(NamedTuple):
    """The claim with some inverses multiplied away, as one clears denominators.

    The claim is left[0] ⋯ left[-1] · (lhs = rhs) · right[0] ⋯ right[-1].
    """

    lhs: Formula
    rhs: Formula
    left: tuple[Formula, ...] = ()
    right: tuple[Formula, ...] = ()


def _matrix_under_inverse(factor: Formula) -> Formula | None:
    """Return what an inverse, or a transposed one, is the inverse of."""
    match factor:
        case nodes.Inverse(operand):
            return operand
        case nodes.Transpose(nodes.Inverse(operand)):
            return operand.T
    return None


def _cleared_side(side: Formula, inverse: Formula, matrix: Formula, *, on_left: bool) -> Formula:
    """Multiply a side by a matrix M and cancel. On the left, M⁻¹X + Y + Z becomes X + M (Y + Z)."""
    size = side.shape[0]  # A term that cancels entirely is square, and leaves an identity of this size.
    terms: list[tuple[Coefficient, Formula]] = []
    others = []
    for number, term in summands(side):
        factors = desugar.factors(term)
        end = factors.pop(0) if on_left else factors.pop()
        if end == inverse:
            terms.append((number, desugar.product(factors, size)))
        elif not isinstance(term, nodes.Zero):
            others.append((number, term))
    if others:
        rest = sum_of(others, side.shape) if terms else side  # If nothing cancels, it stays as written.
        terms.append((1, desugar.product([matrix, rest] if on_left else [rest, matrix], size)))
    return sum_of(terms, side.shape)


def _with_one_more_cleared(goal: ClearedGoal) -> Iterator[ClearedGoal]:
    """Yield a goal for each inverse that stands first in a term, and for each that stands last."""
    products = [desugar.factors(term.formula) for term in summands(goal.lhs) + summands(goal.rhs)]
    for first in dict.fromkeys(factors[0] for factors in products):
        if matrix := _matrix_under_inverse(first):
            lhs = _cleared_side(goal.lhs, first, matrix, on_left=True)
            rhs = _cleared_side(goal.rhs, first, matrix, on_left=True)
            yield ClearedGoal(lhs, rhs, (*goal.left, first), goal.right)
    for last in dict.fromkeys(factors[-1] for factors in products):
        if matrix := _matrix_under_inverse(last):
            lhs = _cleared_side(goal.lhs, last, matrix, on_left=False)
            rhs = _cleared_side(goal.rhs, last, matrix, on_left=False)
            yield ClearedGoal(lhs, rhs, goal.left, (last, *goal.right))


def cleared_goals(lhs: Formula, rhs: Formula) -> Iterator[ClearedGoal]:
    """Yield the claim, and then what is left of it as ever more inverses are multiplied away."""
    waiting = deque([ClearedGoal(lhs, rhs)])
    seen = {(lhs, rhs)}
    while waiting:
        goal = waiting.popleft()
        yield goal
        if len(goal.left) + len(goal.right) == _MAX_CLEARED_INVERSES:
            continue
        for cleared in _with_one_more_cleared(goal):
            if (cleared.lhs, cleared.rhs) not in seen:
                seen.add((cleared.lhs, cleared.rhs))
                waiting.append(cleared)


def block_equations(lhs: Formula, rhs: Formula) -> list[tuple[Formula, Formula]] | None:
    """Split an equation between block matrices into one for each block.

    Return `None` if the sides are not cut alike, if they have too many blocks, or if that gives only the
    equation itself.
    """
    partitions = block_arithmetic.partitions_in([lhs, rhs])
    if not partitions or max(map(len, partitions.values())) > _MAX_BLOCKS:
        return None
    left = block_arithmetic.in_blocks(lhs, partitions)
    right = block_arithmetic.in_blocks(rhs, partitions)
    if left is None or right is None:
        return None
    equations = list(zip(left.operands, right.operands, strict=True))
    return None if equations == [(lhs, rhs)] else equations
