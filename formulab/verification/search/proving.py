"""From a claim to a certificate."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from formulab.formulas import Formula, eye, nodes
from formulab.formulas.binding import Point
from formulab.verification.budget import Budget, Exhausted
from formulab.verification.checking import derivation, pivots
from formulab.verification.checking.certificate import Certificate, check_proof, check_witness
from formulab.verification.checking.claim import Claim, Statement
from formulab.verification.checking.derivation import Invalid
from formulab.verification.search import relations
from formulab.verification.search.algebra import Algebra, Polynomial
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
            factors = relations.factored(step, self.statement.given)
            if factors and self.algebra.number(factors[2]):
                p, q, number = factors
                self._assume([(("swap", index, *factors), q @ p - number * eye(p.shape[0]))])
            if self.transposes or step[0] == "partition":
                self.completion.assume(("transpose", index), self.algebra.transposed(polynomial))

    def _assume_scalars(self, polynomials: Iterable[Polynomial]) -> None:
        words = [word for polynomial in polynomials for word in polynomial]
        for word in relations.scalar_words(self.algebra, words):
            if word not in self.scalars:
                self.scalars.add(word)
                x = self.algebra.formula(word)
                self._assume([(("symmetric", x), x - x.T)])

    def run(self, constants: bool) -> Any:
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
            self._assume(relations.diagonals(list(algebra.atoms.values()), self.every))
            if constants:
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


def _without_search(claim: Claim, witness: Point, steps: int) -> Certificate | None:
    """Try the two proofs that multiply nothing out. Their allowance grows with the claim."""
    allowance = steps // 10 + 100 * len(nodes.walk(claim.formulas()))
    if isinstance(claim.rhs, Formula):
        with contextlib.suppress(Invalid):
            pivots.compare(claim.lhs, claim.rhs, allowance)
            return Certificate(claim, witness, "expansion", ())
        return None
    for order in (claim.rhs.order, claim.rhs.order[::-1]):
        with contextlib.suppress(Invalid):
            leading = pivots.eliminate(claim.lhs, claim.rhs, order, allowance + 100 * len(claim.rhs.entries))
            return Certificate(claim, witness, "elimination", (tuple(order), tuple(leading)))
    return None


def _derivations(claim: Claim, statements: list[Statement], steps: int) -> Iterator[tuple[Any, int]]:
    """Yield proofs of the statements, each with its modulus. One in Q comes first, as it says most."""
    p = claim.field.characteristic
    # Constants are first taken for unknown matrices, since finding their relations can be dear.
    attempts = [(p, False), (p, True)] if claim.has_constants() else dict.fromkeys([(0, False), (p, False)])
    for modulus, constants in attempts:
        budget = Budget(steps)
        with contextlib.suppress(Exhausted):
            searches = (_Search(claim, statement, modulus, budget).run(constants) for statement in statements)
            if len(proofs := tuple(itertools.takewhile(bool, searches))) == len(statements):
                yield proofs, modulus


def _suits(claim: Claim, divisors: int) -> bool:
    return not claim.field.characteristic or divisors % claim.field.characteristic != 0


def prove(claim: Claim, witness: Point, steps: int) -> Certificate | None:
    """Return a checked certificate, if one is found."""
    derived = _derivations(claim, claim.statements(), steps)
    candidates = (Certificate(claim, witness, "derivation", *found) for found in derived)
    for found in itertools.chain(filter(None, [_without_search(claim, witness, steps)]), candidates):
        if _suits(claim, divisors := check_proof(found)):
            check_witness(found)
            return replace(found, divisors=divisors)
    return None


def is_invertible(claim: Claim, steps: int) -> bool:
    """Tell whether a reduction's N can be proved to have no kernel."""
    kernel = claim.statements()[0]
    found = _derivations(claim, [kernel], steps)
    return any(_suits(claim, derivation.check(claim, kernel, proof, modulus)) for (proof,), modulus in found)
