"""The argument for an identity: the shortest of the certificate's own and those that a brief search finds."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, cast

from formulab.errors import LimitError
from formulab.formulas import Formula, nodes, spelling
from formulab.verification.budget import Budget, Exhausted
from formulab.verification.checking import derivation
from formulab.verification.checking.claim import Claim, Statement
from formulab.verification.checking.evidence import Evidence
from formulab.verification.checking.ledger import Invalid, Ledger
from formulab.verification.checking.lemmas import Lemma
from formulab.verification.explaining import computed, goals
from formulab.verification.explaining.argument import (
    Chain,
    Item,
    between,
    effort,
    listed,
    pruned,
    stated,
    substitute,
)
from formulab.verification.explaining.derivations import Retelling
from formulab.verification.search import deriving

_MOST_GOALS, _MOST_NODES = 24, 400
# The steps of one search, and of all that one explanation makes. A million is about a second.
_STEPS, _ALL_STEPS = 20_000, 1_000_000
# Beyond this effort, which is several screens, the outline of a computation says more than a derivation.
_UNREADABLE = 2500


class Teller:
    """Finds and words the arguments for one certificate. Each holds wherever the certificate's does."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence, self.steps = evidence, _ALL_STEPS
        self.names: dict[Formula, str] = {}  # Wished for, for parts that the argument itself introduces.

    def searched(self, claim: Claim, statement: Statement) -> Iterator[Any]:
        """Yield the short derivations that the search finds and the checker accepts."""
        evidence = self.evidence
        for style in deriving.styles(claim) if len(nodes.walk(claim.formulas())) <= _MOST_NODES else ():
            if self.steps <= 0 or (style.ordered and not evidence.ordered):
                continue
            budget, ledger, proof = Budget(_STEPS), Ledger(evidence.modulus), None
            with contextlib.suppress(Exhausted, Invalid, LimitError):
                if found := deriving.Search(claim, statement, evidence.modulus, style, budget).run():
                    derivation.check(claim, statement, found, ledger)
                    proof = found
            self.steps -= _STEPS - budget.left
            if proof and (evidence.modulus or evidence.divisors % ledger.divisors == 0):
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

    def _through(
        self, claim: Claim, goal: goals.Multiple, given: Sequence[Chain | None]
    ) -> Iterator[list[Item]]:
        """Yield arguments that derive another goal, whole or block by block, and end with the claim."""
        for cells in (None, goals.blockwise(goal.lhs, goal.rhs) or {}):
            wanted = [(goal.lhs, goal.rhs)] if cells is None else [x for x in cells.values() if x[0] != x[1]]
            statement = Statement(claim.assume, tuple(dict.fromkeys(wanted)))
            proofs = self.searched(claim, statement) if wanted else [((), ())] * bool(cells)
            for proof in proofs:
                items, ends = self.retold(claim, statement, proof, given)
                if cells:
                    reason = ("its blocks are ", *listed(ends)) if ends else ("block by block",)
                    items.append(stated(goal.lhs, goal.rhs, *reason))
                if goal.left or goal.right:
                    left, right = (spelling.product(x, 1) if x else None for x in (goal.left, goal.right))
                    last = cast("Chain", items[-1])
                    items.append(stated(claim.lhs, cast("Formula", claim.rhs), last, *between(left, right)))
                yield items

    def identity(self, claim: Claim, method: str, proof: Any, given: Sequence[Chain | None]) -> list[Item]:
        """Return an argument whose last item is the claim."""
        rhs = cast("Formula", claim.rhs)
        if claim.lhs == rhs:
            return [stated(rhs, rhs, "the sides are the same")]
        others = itertools.islice(goals.multiples(claim.lhs, rhs), _MOST_GOALS)
        found = [items for goal in others for items in self._through(claim, goal, given)]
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

    def _lemmas(self, claim: Claim, lemmas: Sequence[Any], given: Sequence[Chain | None]) -> list[Item]:
        """Prove each lemma for the formulas that it is used for, or point to where that was done."""
        known = {frozenset(pair): chain for pair, chain in zip(claim.assume, given, strict=True)}
        items, first = list[Item](), list[tuple[Any, Chain]]()
        for lemma in map(Lemma._make, lemmas):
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
        last = cast("Chain", known[frozenset((claim.lhs, claim.rhs))])
        return pruned(items, [last]) if last in items else [Chain(last.sides, [("by ", last)])]
