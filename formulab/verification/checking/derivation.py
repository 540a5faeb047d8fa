"""The checker for a derivation: a list of steps, each of which shows that a polynomial is zero."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

from formulab.formulas import Formula, eye, nodes
from formulab.formulas.nodes import Shape
from formulab.verification.checking.claim import Claim, Statement
from formulab.verification.checking.laws import Laws
from formulab.verification.checking.ledger import Ledger, require
from formulab.verification.checking.meter import STEPS_TO_BUILD
from formulab.verification.checking.words import Polynomial, Words

Term: TypeAlias = tuple[Any, Sequence[Formula], int, Sequence[Formula]]
"""A number, times some factors, times the fact at an index, times more. Scalars may stand anywhere."""

RULES = ("sum", "trace", "transpose", "swap", "squares")
"""The steps that start from earlier facts. Any other is a law."""


class Fact(NamedTuple):
    """A polynomial that is zero, and its shape."""

    terms: Polynomial
    shape: Shape


class Checker:
    """Replays the steps of one derivation."""

    def __init__(self, claim: Claim, statement: Statement, ledger: Ledger) -> None:
        self.ledger, self.words = ledger, Words(ledger)
        self.laws = Laws(claim, statement.given, ledger.modulus, ledger)
        self.facts: list[Fact] = []

    def zero(self, formula: Formula) -> Fact:
        """Multiply a formula out."""
        terms = self.words.expand(formula)
        self.ledger.spend_on_terms(1 + len(terms) // 4)  # It will be compared or copied.
        self.ledger.spend_on_shape(nodes.kind(formula))
        return Fact(terms, formula.shape)

    def _fact(self, index: int) -> Fact:
        require(0 <= index < len(self.facts))
        return self.facts[index]

    def combination(self, terms: Sequence[Term]) -> Fact:
        """Return a sum of earlier facts, each between other factors."""
        shapes, parts = set(), []
        for number, left, index, right in terms:
            self.ledger.spend_on_sizes(self._fact(index).shape)
            factors = [*map(self.zero, left), self._fact(index), *map(self.zero, right)]
            chain = [factor.shape for factor in factors if factor.shape != (1, 1)] or [(1, 1)]
            require(all(a[1] == b[0] for a, b in pairwise(chain)))
            shapes.add((chain[0][0], chain[-1][1]))
            parts.append((self.ledger.number(number), self.words.product(*(x.terms for x in factors))))
        require(len(shapes) == 1)
        return Fact(self.words.total(parts), shapes.pop())

    def step(self, rule: str, *arguments: Any) -> Fact:
        """Return the fact that one step shows."""
        match rule, arguments:
            case "sum", (terms,):
                return self.combination(terms)
            case "trace", (terms,):
                terms, (rows, columns) = self.combination(terms)
                require(rows == columns)
                return Fact(self.words.trace(terms, rows), (1, 1))
            case "transpose", (index,):
                terms, (rows, columns) = self._fact(index)
                return Fact(self.words.transpose(terms), (columns, rows))
            case "swap", (index, p, q, number):  # For square P and Q, P Q = c I gives Q P = c I.
                self.ledger.spend(6 * STEPS_TO_BUILD + self.ledger.weight(number))
                one = number * eye(p.shape[0])
                require(p.shape == q.shape == one.shape and self._fact(index) == self.zero(p @ q - one))
                self.ledger.number(1 / self.ledger.number(number))
                return self.zero(q @ p - one)
            case "squares", (index, parts):  # In an ordered field, Σ XᵀX = 0 gives X = 0.
                self.ledger.spend(4 * STEPS_TO_BUILD * len(parts))
                squares = [x.T @ x for x in parts]
                if self._fact(index).shape == (1, 1):
                    squares = [square.trace() for square in squares]
                require(self._fact(index) == self.zero(sum(squares[1:], squares[0])))
                self.ledger.ordered = True
                return self.zero(parts[0])
        return self.zero(self.laws.zero(rule, *arguments))


def check(claim: Claim, statement: Statement, proof: Any, ledger: Ledger) -> Checker:
    """Check a derivation: its steps, and for each goal the terms of a last sum that equals it."""
    checker, (steps, conclusions) = Checker(claim, statement, ledger), proof
    for step in steps:
        checker.facts.append(checker.step(*step))
        ledger.keep(len(checker.facts[-1].terms))
    for (lhs, rhs), terms in zip(statement.goals, conclusions, strict=True):
        goal = checker.zero(lhs - rhs)
        require(goal == checker.combination(terms) if terms else not goal.terms)
    return checker
