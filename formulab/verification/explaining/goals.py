"""Other goals from which an identity follows at a glance: its multiples, and its blocks."""

from __future__ import annotations

import itertools
from collections.abc import Generator, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

from formulab.formulas import Formula, analysis, desugar, eye, nodes, zeros
from formulab.formulas.dimensions import Size
from formulab.recursion import recurse
from formulab.verification.explaining.argument import total
from formulab.verification.search.terms import summands

_Parts: TypeAlias = tuple[Size, ...]
Grid: TypeAlias = list[list[Formula]]
_MOST_FACTORS, _MOST_BLOCKS = 4, 4


class Multiple(NamedTuple):
    """An equation that gives the identity when it is multiplied by these inverses on each side."""

    lhs: Formula
    rhs: Formula
    left: tuple[Formula, ...] = ()
    right: tuple[Formula, ...] = ()


def _undone(z: Formula) -> Formula | None:
    """Return what an inverse, or a transposed one, is the inverse of."""
    match z:
        case nodes.Inverse(operand):
            return operand
        case nodes.Transpose(nodes.Inverse(operand)):
            return operand.T
    return None


def _cleared(side: Formula, z: Formula, undone: Formula, end: int) -> Formula:
    """Multiply a side by what z inverts, at its start (0) or its end (-1)."""
    stripped, others = [], []
    for number, term in summands(side):
        factors = desugar.factors(term)
        if factors[end] == z:
            stripped.append((number, desugar.product(factors[:-1] if end else factors[1:], side.shape[0])))
        elif not isinstance(term, nodes.Zero):
            others.append((number, term))
    if others:
        rest = total(others, side.shape) if stripped else side
        stripped.append((1, desugar.product([rest, undone] if end else [undone, rest], side.shape[0])))
    return total(stripped, side.shape)


def multiples(lhs: Formula, rhs: Formula) -> Iterator[Multiple]:
    """Yield the identity, and then what is left of it as inverses at the ends of terms are cleared."""
    found, seen = [Multiple(lhs, rhs)], {(lhs, rhs)}
    for goal in found:  # The list grows.
        yield goal
        if len(goal.left + goal.right) == _MOST_FACTORS:
            continue
        terms = [desugar.factors(term) for side in goal[:2] for _, term in summands(side)]
        for end, z in dict.fromkeys((end, factors[end]) for end in (0, -1) for factors in terms):
            if (undone := _undone(z)) is None:
                continue
            sides = _cleared(goal.lhs, z, undone, end), _cleared(goal.rhs, z, undone, end)
            if sides not in seen:
                seen.add(sides)
                ends = (goal.left, (z, *goal.right)) if end else ((*goal.left, z), goal.right)
                found.append(Multiple(*sides, *ends))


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
    return total([(k, x) for k, x in signed if not isinstance(x, nodes.Zero)], terms[0][1].shape)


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
            return [[total([(1, a[k][k].trace()) for k in range(len(parts))], (1, 1))]]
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


def blockwise(lhs: Formula, rhs: Formula) -> list[tuple[Formula, Formula]] | None:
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
