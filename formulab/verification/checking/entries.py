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

import gmpy2

from formulab.fields import primitives
from formulab.formulas import Formula, nodes
from formulab.verification.checking.claim import Claim
from formulab.verification.checking.ledger import Invalid, Ledger, require
from formulab.verification.checking.meter import STEPS_TO_PLACE, weight_of_bits

LARGEST = 8
"""The most rows or columns. A determinant takes 2ⁿ minors."""
_MOST_VARIABLES, _HIGHEST_POWER = 256, 256


class _Value(NamedTuple):
    top: dict[tuple[int, int], Any]
    bottom: Any


def _places(formula: Formula) -> list[tuple[int, int]]:
    rows, columns = cast("tuple[int, int]", formula.shape)
    return list(itertools.product(range(rows), range(columns)))


def _quotient_terms(polynomial: Any) -> int:
    """Estimate the most terms in a quotient of a polynomial.

    A quotient can be far longer than its dividend: (x³² − 1)/(x − 1) has 32 terms, and a product of eight
    such has 32⁸. It grows by filling in exponents that the dividend skips, so those are counted.
    """
    terms, degrees = len(polynomial), [int(degree) for degree in polynomial.degrees()]
    high = [k for k, degree in enumerate(degrees) if degree > 2]
    if not high:
        return terms
    met: dict[int, set[int]] = {k: set() for k in high}
    for index in range(terms):
        exponents = polynomial.monomial(index)
        for k in high:
            met[k].add(int(exponents[k]))
    growth = math.prod((max(found) - min(found) + 1) / len(found) for found in met.values())
    variables = sum(map(bool, degrees))
    return min(int(terms * growth), math.comb(int(polynomial.total_degree()) + variables, variables))


class _Expansion:
    def __init__(self, claim: Claim, ledger: Ledger) -> None:
        import flint

        ledger.spend(STEPS_TO_PLACE * len(claim.symbols()))  # Looking for what their transposes equal.
        self.ledger, self.symmetric = ledger, {x for x, other in claim.transposes().items() if x == other}
        self.order = nodes.walk([claim.lhs, cast("Formula", claim.rhs)])
        require(all(isinstance(size, int) and size <= LARGEST for x in self.order for size in x.shape))
        count = sum(len(_places(x)) for x in self.order if isinstance(x, nodes.Symbol))
        require(count <= _MOST_VARIABLES)
        context = flint.fmpz_mpoly_ctx.get(("x", max(count, 1)), "lex")
        self.variables, self.one = iter(context.gens()), context.constant(1)
        self.term_length = 1 + count // 32  # A term holds an exponent for each variable.
        self.has_long_numbers = False

    def weight(self, polynomial: Any) -> int:
        """Return the steps of one operation on the longest coefficient."""
        weight = weight_of_bits(max((c.bit_length() for c in polynomial.coeffs()), default=0))
        self.has_long_numbers |= weight > 1
        return weight

    def gcd(self, a: Any, b: Any) -> Any:
        """Return a greatest common divisor, after paying for it and for dividing by it."""
        terms = len(a) + len(b)
        if min(len(a), len(b)) > 1:
            if max(*a.degrees(), *b.degrees()) > 2:
                self.ledger.spend(terms * 2 * self.term_length)
            terms = _quotient_terms(a) + _quotient_terms(b)
            self.ledger.check_size(terms)
            variables = sum(map(bool, a.degrees()))
            self.ledger.spend(terms * variables * int(max(a.total_degree(), b.total_degree())) // 64)
        weight = max(self.weight(a), self.weight(b)) if self.has_long_numbers else 1
        self.ledger.spend(3 + terms * self.term_length * weight // 4)
        return a.gcd(b)

    def times(self, a: Any, b: Any) -> Any:
        self.ledger.check_size(len(a) * len(b))
        weight = self.weight(a) + self.weight(b) if self.has_long_numbers else 1
        self.ledger.spend(3 + len(a) * len(b) * self.term_length * weight // 16)
        require(a.total_degree() + b.total_degree() <= _HIGHEST_POWER)
        product = a * b
        self.ledger.spend(len(product) * self.term_length // 4)  # It is kept, or added to others.
        return product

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
            bottom = self.times(bottom, part.bottom / self.gcd(part.bottom, bottom))
        return [
            {place: self.times(x, bottom / p.bottom) for place, x in p.top.items()} for p in parts
        ], bottom

    def value(self, node: nodes.Kind, below: list[_Value]) -> _Value:
        one, zero = self.one, 0 * self.one

        def each(entry: Callable[[int, int], Any], bottom: Any = one) -> _Value:
            top = {(i, j): entry(i, j) for i, j in _places(node)}
            for x in (bottom, *top.values()):
                self.ledger.spend(5 + len(x) * (self.term_length // 2 + self.weight(x)))
            return _Value(top, bottom)

        a = below[0] if below else _Value({}, one)
        lines = tuple(range(cast("int", node.operands[0].shape[1]))) if below else ()
        match node:
            case nodes.Symbol():
                free = each(lambda i, j: next(self.variables) * int(i == j or not node.diagonal)).top
                return each(lambda i, j: free[min(i, j), max(i, j)] if node in self.symmetric else free[i, j])
            case nodes.Constant(value):
                require(value.field.degree == 1 and value.field.characteristic == self.ledger.modulus)
                self.ledger.spend(4 * len(_places(node)) * weight_of_bits(primitives.bits(value)))
                rows = value.tolist()
                bottom = int(gmpy2.lcm(1, *(int(x.denominator) for row in rows for x in row)))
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
                self.ledger.spend(sum(map(len, (a.bottom, *a.top.values()))) * self.ledger.weight(factor))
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
        common = functools.reduce(lambda g, x: g if g == 1 else expansion.gcd(g, x), top.values(), bottom)
        values[node] = _Value({place: x / common for place, x in top.items()}, bottom / common)
    (left, right), _ = expansion.common([values[claim.lhs], values[cast("Formula", claim.rhs)]])
    numbers = (int(c) for place in left for c in (left[place] - right[place]).coeffs())
    require(not any(c % ledger.modulus if ledger.modulus else c for c in numbers))
    return values
