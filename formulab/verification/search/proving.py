"""From a claim to a certificate."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from formulab.formulas import nodes
from formulab.formulas.binding import Point
from formulab.reductions import BlockSystem
from formulab.verification.checking import pivots
from formulab.verification.checking.certificate import Certificate
from formulab.verification.checking.claim import Claim, Statement
from formulab.verification.checking.derivation import Invalid
from formulab.verification.search import relations
from formulab.verification.search.algebra import Algebra, Polynomial
from formulab.verification.search.budget import Budget, Exhausted
from formulab.verification.search.completion import Completion, Term

# Products of constants are compared up to this length at least, so that they cancel in proofs too.
_CONSTANT_WORDS = 3


def _longest_run(algebra: Algebra, polynomials: Iterable[Polynomial]) -> int:
    """Return the most letters in a row that depend on no input."""
    fixed = {letter for letter, atom in algebra.atoms.items() if not atom.symbols}
    words = (word for polynomial in polynomials for word in polynomial)
    runs = (len(list(run)) for w in words for key, run in itertools.groupby(w, fixed.__contains__) if key)
    return max(runs, default=0)


class _Search:
    """One attempt to derive a statement."""

    def __init__(self, claim: Claim, statement: Statement, modulus: int, budget: Budget) -> None:
        self.claim, self.statement = claim, statement
        self.algebra = Algebra(modulus, budget)
        self.completion = Completion(self.algebra)
        self.every = nodes.walk(claim.formulas())
        self.transposes = any(isinstance(node, nodes.Transpose) for node in self.every)
        self.scalars: set[str] = set()

    def _assume(self, found: Iterable[relations.Relation]) -> None:
        for step, formula in found:
            self.algebra.budget.spend(20)
            polynomial = self.algebra.expand(formula)
            index = self.completion.assume(step, polynomial)
            if self.transposes or step[0] == "partition":
                self.completion.assume(("transpose", index), self.algebra.transposed(polynomial))

    def _assume_scalars(self, polynomials: Iterable[Polynomial]) -> None:
        words = [word for polynomial in polynomials for word in polynomial]
        for word in relations.scalar_words(self.algebra, words):
            if word not in self.scalars:
                self.scalars.add(word)
                x = self.algebra.formula(word)
                self._assume([(("symmetric", x), x - x.T)])

    def run(self) -> Any:
        """Return the proof, or `None` if the rules are complete and a goal does not follow."""
        algebra, completion = self.algebra, self.completion
        for formula in self.claim.formulas():
            algebra.expand(formula)
        goals = [algebra.expand(lhs - rhs) for lhs, rhs in self.statement.goals]
        conclusions: list[list[Term]] = [[] for _ in goals]
        if any(goals):
            self._assume((("given", i), a - b) for i, (a, b) in enumerate(self.statement.given))
            self._assume(relations.inverses(self.every))
            self._assume(relations.blocks(self.every))
            self._assume(relations.diagonals(list(algebra.atoms.values())))
            if any(isinstance(node, nodes.Constant) for node in self.every):
                longest = max(_longest_run(algebra, goals + completion.facts), _CONSTANT_WORDS)
                self._assume(relations.constants(algebra, self.claim.field, longest))
            self._assume_scalars(goals + completion.facts)
        while any(goals):
            if not completion.advance():
                return None
            for i, goal in enumerate(goals):
                goals[i], used = completion.reduce(goal)
                conclusions[i] += used
                if used:
                    self._assume_scalars([goals[i]])
        return completion.proof(conclusions)


def _by_elimination(claim: Claim, witness: Point, steps: int) -> Certificate | None:
    if isinstance(claim.rhs, BlockSystem):
        allowance = steps + 100 * (len(claim.rhs.entries) + len(nodes.walk([claim.lhs])))
        for order in (claim.rhs.order, claim.rhs.order[::-1]):
            with contextlib.suppress(Invalid):
                leading = pivots.eliminate(claim.lhs, claim.rhs, order, allowance)
                return Certificate(claim, witness, "elimination", (tuple(order), tuple(leading)))
    return None


def _by_derivation(claim: Claim, witness: Point, modulus: int, steps: int) -> Certificate | None:
    budget, proofs = Budget(steps), []
    with contextlib.suppress(Exhausted):
        for statement in claim.statements():
            if (proof := _Search(claim, statement, modulus, budget).run()) is None:
                return None
            proofs.append(proof)
        return Certificate(claim, witness, "derivation", tuple(proofs), modulus)
    return None


def prove(claim: Claim, witness: Point, steps: int) -> Certificate | None:
    """Return a checked certificate, if one is found. A proof in Q comes first, as it says most."""
    p = claim.field.characteristic
    has_constants = any(isinstance(node, nodes.Constant) for node in nodes.walk(claim.formulas()))
    for modulus in (None, *dict.fromkeys([p] if has_constants else [0, p])):
        if modulus is None:
            found = _by_elimination(claim, witness, steps)
        else:
            found = _by_derivation(claim, witness, modulus, steps)
        if found is not None:
            found = replace(found, divisors=found._check_proof())
            if not p or found.divisors % p:
                found._check_witness()
                return found
    return None
