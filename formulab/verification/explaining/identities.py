"""The argument for an identity: the shortest of the certificate's own and those that a brief search finds."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, cast

from formulab.errors import FormulabError, LimitError
from formulab.formulas import Formula, desugar, nodes
from formulab.verification.budget import Budget, Exhausted
from formulab.verification.checking import derivation, lemmas
from formulab.verification.checking.claim import Claim, Statement
from formulab.verification.checking.evidence import Evidence
from formulab.verification.checking.ledger import Invalid, Ledger
from formulab.verification.checking.lemmas import Lemma
from formulab.verification.explaining import computed, goals
from formulab.verification.explaining.argument import (
    Chain,
    Item,
    Note,
    between,
    effort,
    listed,
    pruned,
    stated,
    substitute,
)
from formulab.verification.explaining.derivations import Retelling
from formulab.verification.sampling.trials import SAMPLING, Trials
from formulab.verification.search import chains, derivation_search, sweeping
from formulab.verification.search.values import Values

_MOST_GOALS, _MOST_NODES, _ALL_TERMS, _GENERIC_SIZE = 24, 400, 300, 5
# The steps of one search, and of all that one explanation makes. A million is about a second.
_STEPS, _ALL_STEPS = 20_000, 500_000
# The effort of one screen, and that beyond which the outline of a computation says more than a derivation.
_SCREEN, _UNREADABLE = 400, 2500


class _Route(NamedTuple):
    """A checked derivation of a multiple of a claim, or of that multiple's blocks."""

    goal: goals.Multiple
    blockwise: bool
    statement: Statement
    proof: Any

    def terms(self) -> int:
        steps, conclusions = self.proof
        return sum(len(x[1]) if x[0] == "sum" else 1 for x in steps) + sum(map(len, conclusions))


class Teller:
    """Finds and words the arguments for one certificate. Each holds wherever the certificate's does."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence, self.steps = evidence, _ALL_STEPS
        self.names: dict[Formula, str] = {}  # Wished for, for parts that the argument itself introduces.

    def searched(self, claim: Claim, statement: Statement) -> Iterator[Any]:
        """Yield the short derivations that the search finds and the checker accepts."""
        evidence = self.evidence
        for style in (
            derivation_search.styles(claim) if len(nodes.walk(claim.formulas())) <= _MOST_NODES else ()
        ):
            if self.steps <= 0 or (style.ordered and not evidence.ordered):
                continue
            budget, ledger, proof = Budget(_STEPS), Ledger(evidence.modulus), None
            with contextlib.suppress(Exhausted, Invalid, LimitError):
                if found := derivation_search.DerivationSearch(
                    claim, statement, evidence.modulus, style, budget
                ).run():
                    derivation.check(claim, statement, found, ledger)
                    proof = found
            self.steps -= _STEPS - budget.left
            if proof and self._holds_as_widely(ledger):
                yield proof

    def retold(
        self, claim: Claim, statement: Statement, proof: Any, given: Sequence[Chain | None]
    ) -> tuple[list[Item], list[Chain]]:
        """Return the best wording of a checked derivation, and the equations that are its goals."""

        def best(cancel: bool) -> tuple[list[Item], list[Chain]]:
            telling = Retelling(claim, statement, proof, Ledger(self.evidence.modulus), given, cancel)
            return min(telling.told(True), telling.told(False), key=lambda told: effort(told[0]))

        try:
            return best(True)
        except Invalid:  # Cancelling has changed a scalar that a step needs as it was.
            return best(False)

    def _routes(self, claim: Claim) -> Iterator[_Route]:
        """Yield derivations of the claim and of its multiples, whole or block by block."""
        if len(nodes.walk(claim.formulas())) > _MOST_NODES:
            return
        for goal in itertools.islice(goals.multiples(claim.lhs, cast("Formula", claim.rhs)), _MOST_GOALS):
            statement = Statement(claim.assume, ((goal.lhs, goal.rhs),))
            yield from (_Route(goal, False, statement, proof) for proof in self.searched(claim, statement))
            if cells := goals.blockwise(goal.lhs, goal.rhs):
                statement = Statement(claim.assume, tuple(dict.fromkeys(x for x in cells if x[0] != x[1])))
                proofs = self.searched(claim, statement) if statement.goals else [((), ())]
                yield from (_Route(goal, True, statement, proof) for proof in proofs)

    def _along(self, claim: Claim, route: _Route, given: Sequence[Chain | None]) -> list[Item]:
        goal, (items, ends) = route.goal, self.retold(claim, route.statement, route.proof, given)
        last = ends[-1] if ends else None
        if route.blockwise:
            reason = ("its blocks are ", *listed(ends)) if ends else ("block by block",)
            items.append(last := stated(goal.lhs, goal.rhs, *reason))
        if last and (goal.left or goal.right):
            left, right = (desugar.product(x, 1) if x else None for x in (goal.left, goal.right))
            items.append(stated(claim.lhs, cast("Formula", claim.rhs), last, *between(left, right)))
        return items

    def _step_by_step(self, claim: Claim) -> tuple[Lemma, ...]:
        """Return checked lemmas that take an iteration one step at a time, if the search finds any."""
        evidence, trials = self.evidence, Trials(claim, 0, SAMPLING)
        chain, ledger = (
            chains.LemmaChain(claim, evidence.modulus, evidence.witness.sizes),
            Ledger(evidence.modulus),
        )
        chain.allow(_STEPS, _ALL_STEPS // 2)
        with contextlib.suppress(Exhausted, Invalid, FormulabError):
            trials.offer(evidence.witness)
            if (point := trials.generic(_GENERIC_SIZE)) and sweeping.prove(chain, Values(point)):
                lemmas.check(claim, chain.lemmas, ledger)
                return tuple(chain.lemmas) if self._holds_as_widely(ledger) else ()
        return ()

    def _holds_as_widely(self, ledger: Ledger) -> bool:
        return bool(self.evidence.modulus) or self.evidence.divisors % ledger.divisors == 0

    def best(self, given: Sequence[Chain]) -> list[Item]:
        """Return the argument for the certificate's own identity."""
        evidence, claim = self.evidence, self.evidence.claim
        items = self.identity(claim, evidence.method, evidence.proof, given)
        hard = effort(items) > _SCREEN or any(isinstance(item, Note) for item in items)
        if hard and evidence.method != "lemmas" and (steps := self._step_by_step(claim)):
            self.steps = _ALL_STEPS
            other = self._lemmas(claim, steps, given)
            return other if isinstance(items[0], Note) else min(items, other, key=effort)
        return items

    def identity(self, claim: Claim, method: str, proof: Any, given: Sequence[Chain | None]) -> list[Item]:
        """Return an argument whose last item is the claim."""
        rhs = cast("Formula", claim.rhs)
        if claim.lhs == rhs:
            return [stated(rhs, rhs, "the sides are the same")]
        found, room = list[list[Item]](), _ALL_TERMS
        for route in sorted(self._routes(claim), key=_Route.terms):  # Wording costs more than finding.
            if (room := room - route.terms()) >= 0 or not found:
                found.append(self._along(claim, route, given))
        if method == "derivation":
            found.append(self.retold(claim, claim.statements()[0], proof[0], given)[0])
        elif method == "lemmas":
            found.append(self._lemmas(claim, proof, given))
        elif method == "entries":
            found.append(computed.by_entries(claim, self.evidence.modulus, self.names))
        elif min(map(effort, found), default=_UNREADABLE) >= _UNREADABLE:
            if method == "subspaces":
                return computed.by_subspaces(claim, proof, self.evidence.modulus)
            return [stated(claim.lhs, rhs, "both sides multiply out to the same terms")]
        return min(found, key=effort)

    def _lemmas(self, claim: Claim, steps: Sequence[Any], given: Sequence[Chain | None]) -> list[Item]:
        """Prove each lemma for the formulas that it is used for, or point to where that was done."""
        known = {frozenset(pair): chain for pair, chain in zip(claim.assume, given, strict=True)}
        items, first = list[Item](), list[tuple[Any, Chain]]()
        for lemma in map(Lemma._make, steps):
            instance = lemma.instance(claim)
            sides = instance.lhs, cast("Formula", instance.rhs)
            cited = [known.get(frozenset(pair)) if pair[0] != pair[1] else None for pair in instance.assume]
            if frozenset(sides) in known:
                continue
            if model := next((chain for general, chain in first if general == lemma[:4]), None):
                sources = listed(filter(None, cited))
                items.append(stated(*sides, "as for ", model, ", from " * bool(sources), *sources))
            else:
                part = self.identity(lemma.general(claim), lemma.method, lemma.proof, cited)
                substitute(part, dict(lemma.values))
                items += part
                first.append((lemma[:4], cast("Chain", items[-1])))
            known[frozenset(sides)] = cast("Chain", items[-1])
        last = cast("Chain", known[frozenset((claim.lhs, cast("Formula", claim.rhs)))])
        return pruned(items, [last]) if last in items else [Chain(last.sides, [("by ", last)])]
