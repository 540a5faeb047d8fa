"""The checker for a derivation: a list of steps, each of which shows that a polynomial is zero.

Such a polynomial is a *fact*. A step is either a *law* (`laws/`), which needs no earlier fact, or one of
the *rules* (`steps.py`), which make a new fact from earlier ones. A goal L = R is proved once L − R,
multiplied out, is a sum of facts with other factors on either side.

For A⁻¹A B = B, one law gives the fact A⁻¹A − I, and the goal's difference is that fact times B.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from formulab.formulas import Formula, eye, nodes
from formulab.formulas.nodes import Shape
from formulab.verification.checker.claim import Claim, Statement
from formulab.verification.checker.laws.law import Law, Premises
from formulab.verification.checker.ledger import Coefficient, Ledger, reject, require
from formulab.verification.checker.meter import STEPS_TO_BUILD
from formulab.verification.checker.steps import (
    Derivation,
    DerivationStep,
    FactTerm,
    SquaresRule,
    SumRule,
    SwapRule,
    TraceRule,
    TransposeRule,
)
from formulab.verification.checker.words import Polynomial, Words

_SCALAR: Shape = (1, 1)


class Fact(NamedTuple):
    """A polynomial that is zero, and its shape."""

    terms: Polynomial
    shape: Shape


def _shape_of_product(factors: Sequence[Fact]) -> Shape:
    """Return the shape of a product, whose factors must fit together once the scalars are left out."""
    shapes = [factor.shape for factor in factors if factor.shape != _SCALAR]
    if not shapes:
        return _SCALAR
    require(all(columns == rows for (_, columns), (rows, _) in pairwise(shapes)))
    return shapes[0][0], shapes[-1][1]


class DerivationChecker:
    """Replays the steps of one derivation.

    Attributes:
        facts: The facts so far, by the index of their step. The caller appends what `step` returns.
    """

    def __init__(self, claim: Claim, statement: Statement, ledger: Ledger) -> None:
        self.ledger = ledger
        self.words = Words(ledger)
        self.premises = Premises(claim, statement.given, ledger.modulus, ledger)
        self.facts: list[Fact] = []

    def as_fact(self, formula: Formula) -> Fact:
        """Return the fact "this formula is zero", multiplied out. Whether it is true is not checked."""
        terms = self.words.expand(formula)
        self.ledger.spend_on_terms(1 + len(terms) // 4)  # It will be compared or copied.
        self.ledger.spend_on_shape(nodes.kind(formula))
        return Fact(terms, formula.shape)

    def step(self, step: DerivationStep) -> Fact:
        """Return the fact that one step shows."""
        match step:
            case Law():
                return self.as_fact(self.premises.apply(step))
            case SumRule():
                return self.combination(step.terms)
            case TraceRule():
                return self._trace(step.terms)
            case TransposeRule():
                return self._transpose(step.fact)
            case SwapRule():
                return self._swap(step.fact, step.p, step.q, step.number)
            case SquaresRule():
                return self._squares(step.fact, step.parts)
            case _:
                return reject(step)

    def _fact(self, index: int) -> Fact:
        require(0 <= index < len(self.facts))
        return self.facts[index]

    def combination(self, terms: Sequence[FactTerm]) -> Fact:
        """Return a sum of earlier facts, each between other factors. A multiple of zero is zero.

        A factor need not be defined. Its letters are then only unknown matrices: no law applies to them.
        """
        shapes = set()
        summands = []
        for term in terms:
            fact = self._fact(term.fact)
            self.ledger.spend_on_sizes(fact.shape)
            factors = [*map(self.as_fact, term.left), fact, *map(self.as_fact, term.right)]
            shapes.add(_shape_of_product(factors))
            summands.append(
                (self.ledger.number(term.number), self.words.product(*(x.terms for x in factors)))
            )
        require(len(shapes) == 1)
        return Fact(self.words.total(summands), shapes.pop())

    def _trace(self, terms: Sequence[FactTerm]) -> Fact:
        """Return the trace of a square sum of facts, which is zero as they are."""
        polynomial, (rows, columns) = self.combination(terms)
        require(rows == columns)
        return Fact(self.words.trace(polynomial, rows), _SCALAR)

    def _transpose(self, index: int) -> Fact:
        """Return the transpose of a fact, which is zero too."""
        polynomial, (rows, columns) = self._fact(index)
        return Fact(self.words.transpose(polynomial), (columns, rows))

    def _swap(self, index: int, p: Formula, q: Formula, number: Coefficient) -> Fact:
        """For square P and Q and a number c ≠ 0, P Q = c I gives Q P = c I, since Q/c is P's inverse."""
        self.ledger.spend(6 * STEPS_TO_BUILD + self.ledger.weight(number))
        multiple = number * eye(p.shape[0])
        require(p.shape == q.shape == multiple.shape)
        require(self._fact(index) == self.as_fact(p @ q - multiple))
        self.ledger.number(1 / self.ledger.number(number))  # Records that the proof divides by c.
        return self.as_fact(q @ p - multiple)

    def _squares(self, index: int, parts: Sequence[Formula]) -> Fact:
        """In an ordered field, Σ XᵀX = 0 or Σ tr XᵀX = 0 gives X = 0 for the first X, as for each.

        The trace of the sum is the sum of the squares of all their entries.
        """
        self.ledger.spend(4 * STEPS_TO_BUILD * len(parts))
        fact = self._fact(index)
        squares = [x.T @ x for x in parts]
        if fact.shape == _SCALAR:
            squares = [square.trace() for square in squares]
        require(fact == self.as_fact(sum(squares[1:], squares[0])))
        self.ledger.ordered = True
        return self.as_fact(parts[0])


def check(claim: Claim, statement: Statement, proof: Derivation, ledger: Ledger) -> DerivationChecker:
    """Check a derivation: its steps, and for each goal the terms of a last sum that equals it."""
    checker = DerivationChecker(claim, statement, ledger)
    for step in proof.steps:
        fact = checker.step(step)
        ledger.keep(len(fact.terms))
        checker.facts.append(fact)
    for (lhs, rhs), terms in zip(statement.goals, proof.conclusions, strict=True):
        goal = checker.as_fact(lhs - rhs)
        if terms:
            require(goal == checker.combination(terms))
        else:
            require(not goal.terms)  # The sides multiply out to the same polynomial.
    return checker
