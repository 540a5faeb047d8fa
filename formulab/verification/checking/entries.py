"""The checker for a claim of fixed sizes, which multiplies everything out entry by entry.

A value is a matrix of integer polynomials in the inputs' entries, over one such polynomial that is not
zero wherever the formula is defined.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, assert_never, cast

from formulab.formulas import Formula, nodes
from formulab.verification.checking.claim import Claim
from formulab.verification.checking.ledger import Invalid, Ledger, require, weight

LARGEST = 8
"""The most rows or columns. A determinant takes 2ⁿ minors."""
_MOST_VARIABLES, _HIGHEST_POWER = 256, 256


class _Value(NamedTuple):
    top: dict[tuple[int, int], Any]
    bottom: Any


def _places(formula: Formula) -> list[tuple[int, int]]:
    rows, columns = cast("tuple[int, int]", formula.shape)
    return list(itertools.product(range(rows), range(columns)))


class _Expansion:
    def __init__(self, claim: Claim, ledger: Ledger) -> None:
        import flint

        self.ledger, self.symmetric = ledger, {x for x, other in claim.transposes().items() if x == other}
        self.order = nodes.walk([claim.lhs, cast("Formula", claim.rhs)])
        require(all(isinstance(size, int) and size <= LARGEST for x in self.order for size in x.shape))
        count = sum(len(_places(x)) for x in self.order if isinstance(x, nodes.Symbol))
        require(count <= _MOST_VARIABLES)
        context = flint.fmpz_mpoly_ctx.get(("x", max(count, 1)), "lex")
        self.variables, self.one = iter(context.gens()), context.constant(1)

    def times(self, a: Any, b: Any) -> Any:
        self.ledger.check_size(len(a) * len(b))
        self.ledger.spend(1 + len(a) * len(b) // 16)
        require(a.total_degree() + b.total_degree() <= _HIGHEST_POWER)
        return a * b

    def minors(self, top: dict[tuple[int, int], Any]) -> Callable[[tuple[int, ...], tuple[int, ...]], Any]:
        @functools.cache
        def minor(rows: tuple[int, ...], columns: tuple[int, ...]) -> Any:
            terms = (
                (-1) ** k * self.times(top[rows[0], j], minor(rows[1:], columns[:k] + columns[k + 1 :]))
                for k, j in enumerate(columns)
            )
            return sum(terms, 0 * self.one) if rows else self.one

        return minor

    def common(self, parts: Sequence[_Value]) -> tuple[list[dict[tuple[int, int], Any]], Any]:
        """Bring values over one denominator, which divides the product of theirs."""
        bottom = self.one
        for part in parts:
            bottom = self.times(bottom, part.bottom / part.bottom.gcd(bottom))
        return [
            {place: self.times(x, bottom / p.bottom) for place, x in p.top.items()} for p in parts
        ], bottom

    def value(self, node: nodes.Kind, below: list[_Value]) -> _Value:
        one, zero = self.one, 0 * self.one

        def each(entry: Callable[[int, int], Any], bottom: Any = one) -> _Value:
            top = {(i, j): entry(i, j) for i, j in _places(node)}
            self.ledger.spend(sum(weight(c) for x in (bottom, *top.values()) for c in x.coeffs()))
            return _Value(top, bottom)

        a = below[0] if below else _Value({}, one)
        lines = tuple(range(cast("int", node.operands[0].shape[1]))) if below else ()
        match node:
            case nodes.Symbol():
                free = each(lambda i, j: next(self.variables) * int(i == j or not node.diagonal)).top
                return each(lambda i, j: free[min(i, j), max(i, j)] if node in self.symmetric else free[i, j])
            case nodes.Constant(value):
                require(value.field.degree == 1 and value.field.characteristic == self.ledger.modulus)
                rows = value.tolist()
                bottom = math.lcm(*(int(x.denominator) for row in rows for x in row))
                return each(lambda i, j: int(rows[i][j] * bottom) * one, bottom * one)
            case nodes.Identity() | nodes.Zero() | nodes.Ones():
                return each(
                    lambda i, j: (
                        one
                        * int(isinstance(node, nodes.Ones) or (i == j and isinstance(node, nodes.Identity)))
                    )
                )
            case nodes.Sum() | nodes.Difference():
                (left, right), bottom = self.common(below)
                return each(
                    lambda i, j: left[i, j] + (1 if isinstance(node, nodes.Sum) else -1) * right[i, j], bottom
                )
            case nodes.Scaled(factor):
                return each(
                    lambda i, j: int(factor.numerator) * a.top[i, j], int(factor.denominator) * a.bottom
                )
            case nodes.Multiple():
                return each(
                    lambda i, j: self.times(a.top[0, 0], below[1].top[i, j]),
                    self.times(a.bottom, below[1].bottom),
                )
            case nodes.Product():
                b = below[1]
                return each(
                    lambda i, j: sum((self.times(a.top[i, k], b.top[k, j]) for k in lines), zero),
                    self.times(a.bottom, b.bottom),
                )
            case nodes.Power(base, exponent):
                require(exponent <= _HIGHEST_POWER)
                power = each(lambda i, j: one * int(i == j))
                for _ in range(exponent):
                    power = self.value(nodes.Product(base, base), [power, a])
                return power
            case nodes.Inverse():
                minor, without = self.minors(a.top), [lines[:k] + lines[k + 1 :] for k in lines]
                require(minor(lines, lines))
                return each(
                    lambda i, j: (-1) ** (i + j) * self.times(a.bottom, minor(without[j], without[i])),
                    minor(lines, lines),
                )
            case nodes.Determinant():
                return each(
                    lambda i, j: self.minors(a.top)(lines, lines),
                    functools.reduce(self.times, [a.bottom] * len(lines), one),
                )
            case nodes.Trace():
                return each(lambda i, j: sum((a.top[k, k] for k in lines), zero), a.bottom)
            case nodes.Transpose():
                return each(lambda i, j: a.top[j, i], a.bottom)
            case nodes.Diag():
                return each(lambda i, j: a.top[i, min(i, len(lines) - 1)] * int(i == j), a.bottom)
            case nodes.Slice(_, int(down), _, int(across)):
                return each(lambda i, j: a.top[down + i, across + j], a.bottom)
            case nodes.Block():
                parts, bottom = self.common(below)
                top, known = each(lambda i, j: zero).top, dict(zip(node.operands, parts, strict=True))
                for down, across, cell in cast("list[tuple[int, int, Formula]]", node.placed()):
                    top |= {(down + i, across + j): x for (i, j), x in known[cell].items()}
                return _Value(top, bottom)
            case nodes.PseudoInverse() | nodes.Slice():
                raise Invalid
            case _:
                assert_never(node)


def check(claim: Claim, ledger: Ledger) -> dict[Formula, _Value]:
    """Check that the two sides have the same entries, and return the value of each part."""
    require(isinstance(claim.rhs, Formula))
    expansion, values = _Expansion(claim, ledger), dict[Formula, _Value]()
    for node in expansion.order:
        top, bottom = expansion.value(node, [values[x] for x in node.operands])
        common = functools.reduce(lambda g, x: g if g == 1 else g.gcd(x), top.values(), bottom)
        values[node] = _Value({place: x / common for place, x in top.items()}, bottom / common)
    (left, right), _ = expansion.common([values[claim.lhs], values[cast("Formula", claim.rhs)]])
    numbers = (int(c) for place in left for c in (left[place] - right[place]).coeffs())
    require(not any(c % ledger.modulus if ledger.modulus else c for c in numbers))
    return values
