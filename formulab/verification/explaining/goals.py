"""Easier goals from which an identity follows at a glance.

By hand, one proves (A + B)⁻¹ = X by checking (A + B) X = I, and an equation between block matrices block
by block. The derivations of such goals are shorter and more familiar than those of the identity itself.
"""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

from formulab.formulas import Formula, analysis, desugar, eye, nodes, zeros
from formulab.formulas.dimensions import Size
from formulab.recursion import recurse
from formulab.verification.explaining.argument import Coefficient, sum_of
from formulab.verification.search.terms import summands

_Parts: TypeAlias = tuple[Size, ...]
Grid: TypeAlias = list[list[Formula]]
_MAX_CLEARED_INVERSES = 4  # The last line of the argument names them all.
_MOST_BLOCKS = 4


class ClearedGoal(NamedTuple):
    """An equation that gives the identity when it is multiplied by the inverses `left` and `right`."""

    lhs: Formula
    rhs: Formula
    left: tuple[Formula, ...] = ()
    right: tuple[Formula, ...] = ()


def _inverted_by(factor: Formula) -> Formula | None:
    """Return what an inverse, or a transposed one, is the inverse of."""
    match factor:
        case nodes.Inverse(operand):
            return operand
        case nodes.Transpose(nodes.Inverse(operand)):
            return operand.T
    return None


def _cleared_side(side: Formula, inverse: Formula, matrix: Formula, *, on_left: bool) -> Formula:
    """Multiply a side by a matrix, and cancel that in the terms that have its inverse at the same end."""
    size = side.shape[0]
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
        rest = sum_of(others, side.shape) if terms else side
        terms.append((1, desugar.product([matrix, rest] if on_left else [rest, matrix], size)))
    return sum_of(terms, side.shape)


def _with_one_more_cleared(goal: ClearedGoal) -> Iterator[ClearedGoal]:
    """Yield a goal for each inverse that stands first in a term, and for each that stands last."""
    products = [desugar.factors(term.formula) for term in summands(goal.lhs) + summands(goal.rhs)]
    for first in dict.fromkeys(factors[0] for factors in products):
        if matrix := _inverted_by(first):
            lhs = _cleared_side(goal.lhs, first, matrix, on_left=True)
            rhs = _cleared_side(goal.rhs, first, matrix, on_left=True)
            yield ClearedGoal(lhs, rhs, (*goal.left, first), goal.right)
    for last in dict.fromkeys(factors[-1] for factors in products):
        if matrix := _inverted_by(last):
            lhs = _cleared_side(goal.lhs, last, matrix, on_left=False)
            rhs = _cleared_side(goal.rhs, last, matrix, on_left=False)
            yield ClearedGoal(lhs, rhs, goal.left, (last, *goal.right))


def cleared_goals(lhs: Formula, rhs: Formula) -> Iterator[ClearedGoal]:
    """Yield the identity, and then what is left of it as ever more inverses are multiplied away."""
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


def times(a: Formula, b: Formula) -> Formula:
    """Multiply, leaving out zeros and identities and taking numbers to the front."""
    (k, a), (m, b) = ((x.factor, x.operand) if isinstance(x, nodes.Scaled) else (1, x) for x in (a, b))
    if isinstance(a, nodes.Zero) or isinstance(b, nodes.Zero):
        return zeros(a.shape[0], b.shape[1])
    result: Formula = (k * m) * desugar.product([a, b], a.shape[0])
    return result


def added(terms: Sequence[tuple[Any, Formula]]) -> Formula:
    """Add multiples, leaving out zeros and joining signs."""
    signed = [(k * x.factor, x.operand) if isinstance(x, nodes.Scaled) else (k, x) for k, x in terms]
    return sum_of([(k, x) for k, x in signed if not isinstance(x, nodes.Zero)], terms[0][1].shape)


class _Uncut(Exception):
    """A formula that block arithmetic cannot cut into the given parts."""


def _cut(
    node: Formula, rows: _Parts, columns: _Parts, cuts: dict[Size, _Parts]
) -> Generator[Any, Grid, Grid]:
    places = [[(i, j) for j in range(len(columns))] for i in range(len(rows))]
    if len(rows) == len(columns) == 1 and not analysis.has(nodes.Block, [node]):
        return [[node]]
    match node:
        case nodes.Block() if (node.heights, node.widths) == (rows, columns):
            return node.blocks
        case nodes.Zero() | nodes.Identity() if isinstance(node, nodes.Zero) or rows == columns:
            one = isinstance(node, nodes.Identity)
            return [
                [eye(rows[i]) if one and i == j else zeros(rows[i], columns[j]) for i, j in line]
                for line in places
            ]
        case nodes.Sum(left, right) | nodes.Difference(left, right):
            a, b = (yield left, rows, columns), (yield right, rows, columns)
            sign = 1 if isinstance(node, nodes.Sum) else -1
            return [[added([(1, a[i][j]), (sign, b[i][j])]) for i, j in line] for line in places]
        case nodes.Scaled(factor, operand):
            return [[added([(factor, x)]) for x in line] for line in (yield operand, rows, columns)]
        case nodes.Transpose(operand):
            a = yield operand, columns, rows
            flipped = [[a[j][i] for i, j in line] for line in places]
            plain = nodes.Zero | nodes.Identity
            return [
                [
                    x.T if not isinstance(x, plain) else x if x.shape == x.T.shape else zeros(*x.T.shape)
                    for x in line
                ]
                for line in flipped
            ]
        case nodes.Trace(operand) if parts := cuts.get(operand.shape[0]):
            a = yield operand, parts, parts
            return [[sum_of([(1, a[k][k].trace()) for k in range(len(parts))], (1, 1))]]
        case nodes.Slice(operand, top, _, left, _):
            down, across = (cuts.get(size, (size,)) for size in operand.shape)
            starts = [list(itertools.accumulate(parts, initial=0)) for parts in (down, across)]
            if top in starts[0] and left in starts[1]:
                i, j = starts[0].index(top), starts[1].index(left)
                if (down[i : i + len(rows)], across[j : j + len(columns)]) == (rows, columns):
                    a = yield operand, down, across
                    return [line[j : j + len(columns)] for line in a[i : i + len(rows)]]
        case nodes.Power(base, 2):
            return (yield base @ base, rows, columns)
        case nodes.Product(left, right):
            inner = cuts.get(left.shape[1], (left.shape[1],))
            a, b = (yield left, rows, inner), (yield right, inner, columns)
            return [
                [added([(1, times(a[i][k], b[k][j])) for k in range(len(inner))]) for i, j in line]
                for line in places
            ]
    if len(rows) == len(columns) == 1:
        return [[node]]
    raise _Uncut


def block_equations(lhs: Formula, rhs: Formula) -> list[tuple[Formula, Formula]] | None:
    """Return the equation in each block, if both sides are arithmetic on blocks that line up."""
    grids = [x for x in nodes.walk([lhs, rhs]) if isinstance(x, nodes.Block)]
    cuts = {sum(parts): parts for x in grids for parts in (x.heights, x.widths) if len(parts) > 1}
    if not cuts or max(map(len, cuts.values())) > _MOST_BLOCKS:
        return None
    rows, columns = (cuts.get(size, (size,)) for size in lhs.shape)
    try:
        a, b = (recurse(lambda *call: _cut(*call, cuts), (side, rows, columns)) for side in (lhs, rhs))  # type: ignore[call-arg]
    except _Uncut:
        return None
    return list(zip(itertools.chain(*a), itertools.chain(*b), strict=True))
