"""The checker for a derivation: a list of steps, each of which shows that a polynomial is zero.

A polynomial maps words to coefficients. A word is a tuple of letters, and a letter is a symbol, a
constant, an inverse, or the columns of an identity that place a block; any of them transposed.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from math import lcm
from typing import Any, NamedTuple, TypeAlias

from formulab.fields import bulk
from formulab.formulas import Formula, analysis, evaluate, eye, nodes
from formulab.formulas.building import injection
from formulab.formulas.dimensions import Size, never_negative
from formulab.verification.checking.claim import Claim, Statement, has_true_shapes

Word: TypeAlias = tuple[Formula, ...]
Polynomial: TypeAlias = dict[Word, Fraction]


class Invalid(Exception):
    """A step that does not follow."""


def require(condition: Any) -> None:
    """Reject the certificate unless the condition holds."""
    if not condition:
        raise Invalid


class Fact(NamedTuple):
    """A polynomial that is zero, and its shape."""

    terms: Polynomial
    shape: tuple[Size, Size]


def _flipped(word: Word) -> Word:
    return tuple(x if analysis.is_own_transpose(x) else x.T for x in reversed(word))


def _is_diagonal(x: Formula) -> bool:
    if isinstance(x, nodes.Product) and isinstance(into := x.left, nodes.Block):
        places = [(top, cell.shape[0]) for top, _, cell in into.placed()]
        if len(places) == 1 and into == injection(into.shape[0], *places[0]) and x == into @ into.T:
            return True
    if isinstance(x, nodes.Block) and x.heights == x.widths:
        return all(top == left and _is_diagonal(cell) for top, left, cell in x.placed())
    if isinstance(x, nodes.Identity):
        return True
    constant = isinstance(x, nodes.Constant) and bulk.is_diagonal(x.value)
    return constant or x.shape == (1, 1) or analysis.is_diagonal_input(x)


class Checker:
    """Replays steps. `divisors` collects the numbers that must be invertible for them to hold."""

    def __init__(self, claim: Claim, statement: Statement, modulus: int) -> None:
        self.claim, self.given, self.modulus = claim, statement.given, modulus
        self.defined = set(nodes.walk(claim.formulas()))
        self.divisors = 1
        self.facts: list[Fact] = []
        self._expanded: dict[Formula, Polynomial] = {}

    def _collect(self, terms: Any) -> Polynomial:
        total: dict[Word, Any] = {}
        for word, number in terms:
            total[word] = total.get(word, 0) + number
        if p := self.modulus:
            total = {w: c.numerator * pow(c.denominator, -1, p) % p for w, c in total.items()}
        return {word: number for word, number in total.items() if number}

    def _number(self, value: Any) -> Fraction:
        self.divisors = lcm(self.divisors, int(value.denominator))
        return Fraction(int(value.numerator), int(value.denominator))

    def _times(self, a: Polynomial, b: Polynomial) -> Polynomial:
        return self._collect((u + v, c * d) for u, c in a.items() for v, d in b.items())

    def _expand_node(self, node: Formula, below: list[Polynomial]) -> Any:
        match node:
            case nodes.Zero():
                return []
            case nodes.Identity():
                return [((), 1)]
            case nodes.Sum() | nodes.Difference():
                sign = 1 if isinstance(node, nodes.Sum) else -1
                return [*below[0].items(), *((w, sign * c) for w, c in below[1].items())]
            case nodes.Scaled():
                factor = self._number(node.factor)
                return [(w, factor * c) for w, c in below[0].items()]
            case nodes.Transpose():
                return [(_flipped(w), c) for w, c in below[0].items()]
            case nodes.Product():
                return self._times(*below).items()
            case nodes.Power():
                power: Polynomial = {(): Fraction(1)}
                for bit in bin(node.exponent)[2:]:
                    power = self._times(power, power)
                    power = self._times(power, below[0]) if bit == "1" else power
                return power.items()
            case nodes.Block():
                terms = []
                for top, left, cell in node.placed():
                    ends = map(injection, node.shape, (top, left), cell.shape)
                    into, out_of = (() if isinstance(x, nodes.Identity) else (x,) for x in ends)
                    terms += [(into + w + _flipped(out_of), c) for w, c in self._expanded[cell].items()]
                return terms
        return [((node,), 1)]

    def zero(self, formula: Formula) -> Fact:
        """Multiply a formula out."""
        require(has_true_shapes([formula]))
        for node in nodes.walk([formula]):
            if node not in self._expanded:
                terms = self._expand_node(node, [self._expanded[x] for x in node.operands])
                self._expanded[node] = {} if 0 in node.shape else self._collect(terms)
        return Fact(self._expanded[formula], formula.shape)

    def _fact(self, index: int) -> Fact:
        require(0 <= index < len(self.facts))
        return self.facts[index]

    def combination(self, terms: Sequence[tuple[Any, Word, int, Word]]) -> Fact:
        """A sum of earlier facts, each times a number, and a word on either side."""
        shapes, products = set(), []
        for number, left, index, right in terms:
            fact, factor = self._fact(index), self._number(number)
            require(has_true_shapes([*left, *right]))
            chain = [*(x.shape for x in left), fact.shape, *(x.shape for x in right)]
            require(all(a[1] == b[0] for a, b in pairwise(chain)))
            shapes.add((chain[0][0], chain[-1][1]))
            products += [(left + w + right, factor * c) for w, c in fact.terms.items()]
        require(len(shapes) == 1)
        return Fact(self._collect(products), shapes.pop())

    def step(self, rule: str, *arguments: Any) -> Fact:
        """Return the fact that one step shows."""
        match rule, arguments:
            case "given", (index,):
                return self.zero(self.given[index][0] - self.given[index][1])
            case "inverse", (nodes.Inverse() as z, on_left):
                require(z in self.defined)
                g = z.operand
                return self.zero((z @ g if on_left else g @ z) - eye(z.shape[0]))
            case "symmetric", (x,):
                require(_is_diagonal(x))
                return self.zero(x - x.T)
            case "commute", (x, y):
                require(_is_diagonal(x) and _is_diagonal(y))
                return self.zero(x @ y - y @ x)
            case "partition", (total, start, sizes):  # Placing a block is placing its parts.
                whole, rest = sum(sizes), injection(total, start, sum(sizes))
                for k, size in enumerate(sizes):
                    offset = sum(sizes[:k])
                    rest -= injection(total, start + offset, size) @ injection(whole, offset, size).T
                return self.zero(rest)
            case "orthogonal", (total, a, b):  # Each of a and b is a start and a size.
                product = injection(total, *a).T @ injection(total, *b)
                require(a == b or never_negative(b[0] - sum(a)) or never_negative(a[0] - sum(b)))
                return self.zero(product - eye(a[1]) if a == b else product)
            case "constant", (x,):  # True in the claim's field, and maybe in no other.
                require(self.claim.field.characteristic == self.modulus)
                require(self.claim.has_constants())
                require(evaluate(x, {}, self.claim.field).is_zero())
                return self.zero(x)
            case "transpose", (index,):
                terms, (rows, columns) = self._fact(index)
                return Fact({_flipped(w): c for w, c in terms.items()}, (columns, rows))
            case "rotate", (index, cut):  # For square P and Q, P Q = c I with c ≠ 0 gives Q P = c I.
                terms, shape = self._fact(index)
                (end,) = {w[:1] if cut == 1 else w[-1:] for w in terms if w}
                require(cut in (1, -1) and end[0].shape == shape and () in terms)
                self._number(1 / Fraction(terms[()]))
                return Fact({w[cut:] + w[:cut]: c for w, c in terms.items()}, shape)
            case "swap", (index, p, q, number):  # The same, for factors that are any formulas.
                one = number * eye(p.shape[0])
                require(p.shape == q.shape == one.shape and self._fact(index) == self.zero(p @ q - one))
                self._number(1 / Fraction(int(number.numerator), int(number.denominator)))
                return self.zero(q @ p - one)
            case "sum", (terms,):
                return self.combination(terms)
        raise Invalid


def check(claim: Claim, statement: Statement, proof: Any, modulus: int) -> int:
    """Check a derivation of a statement. Return the number that the characteristic must not divide.

    `proof` is the steps, and for each goal the terms of a last combination that equals it.
    """
    checker, (steps, conclusions) = Checker(claim, statement, modulus), proof
    for step in steps:
        checker.facts.append(checker.step(*step))
    for (lhs, rhs), terms in zip(statement.goals, conclusions, strict=True):
        goal = checker.zero(lhs - rhs)
        require(goal == checker.combination(terms) if terms else not goal.terms)
    return checker.divisors
