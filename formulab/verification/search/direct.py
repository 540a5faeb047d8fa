"""Proving one claim directly, that is without lemmas, by each of the checker's methods.

Proofs by expansion, elimination and entries hold nothing to search for: they are found by running the
checker's own code and seeing whether it accepts. Derivations and proofs by subspaces are searched for.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from formulab.constructions import BlockSystem
from formulab.errors import LimitError
from formulab.formulas import Formula, nodes
from formulab.verification.budget import Budget, Exhausted, Full
from formulab.verification.checker import methods, pivots
from formulab.verification.checker.claim import Claim, Statement
from formulab.verification.checker.laws.law import Law
from formulab.verification.checker.ledger import Invalid, Ledger
from formulab.verification.checker.proofs import (
    DerivationProof,
    DirectProof,
    EliminationProof,
    EntriesProof,
    ExpansionProof,
    NetworksProof,
)
from formulab.verification.checker.steps import (
    Derivation,
)
from formulab.verification.search import decision_procedure
from formulab.verification.search.derivation_search import DerivationSearch, SearchStyle, styles
from formulab.verification.search.tensors.decision import decide_by_networks

FIRST_STEPS = 20_000
"""Most true claims are derived within this."""

# What expansion and elimination may take, in the checker's operations: so much for each node of the claim
# and each block of N, and one more for every `_STEPS_PER_OPERATION` steps of the budget.
_EXPANSION_PER_NODE = 20
_ELIMINATION_PER_NODE = 100
_ELIMINATION_PER_BLOCK = 100
_STEPS_PER_OPERATION = 10


class FalseSizes(NamedTuple):
    """Where the decision procedure found the sides of a claim to differ.

    Attributes:
        sizes: If dimensions and inputs are general, the claim is false at some multiple of these.
        blocks: The number of blocks in the pencil of the difference, which bounds that multiple.
    """

    sizes: Mapping[str, int]
    blocks: int


class DirectProver:
    """The attempts on one claim, in Q or modulo a prime. What has been tried in vain is not tried again.

    Args:
        claim: What is to be proved.
        modulus: The prime modulo which the proof computes, or 0 for Q.
        hints: More laws for derivations to start from.

    Attributes:
        false_at: Set if the decision procedure found that the sides differ.
        false_by_size: Set if their networks differ: a size from which on the claim is likely to fail.
        out_of_steps: Whether the last derivations stopped for lack of steps.
        out_of_memory: Whether one stopped for lack of memory.
        spent: The steps that derivations have taken so far.
    """

    def __init__(self, claim: Claim, modulus: int, hints: Sequence[Law] = ()) -> None:
        self.claim = claim
        self.modulus = modulus
        self.false_at: FalseSizes | None = None
        self.false_by_size: int | None = None
        self.out_of_steps = False
        self.out_of_memory = False
        self.spent = 0
        self._hints = hints
        # The styles that more steps may help, each with the steps that it has had, or -1 before its first.
        self._open_styles = dict.fromkeys(styles(claim), -1)

    def _checked(self, proof: DirectProof, allowance: int | None = None) -> DirectProof | None:
        """Return a proof if the checker accepts it, and it divides by nothing that is 0 in the field."""
        ledger = Ledger(self.modulus, allowance)
        try:
            methods.check(self.claim, proof, ledger)
        except (Invalid, LimitError):
            return None
        p = self.claim.field.characteristic
        return proof if p == 0 or ledger.divisors % p != 0 else None

    def _computes_in_the_claims_field(self) -> bool:
        """Tell whether the proof's modulus is the claim's characteristic.

        If not, a proof is found in Q for a claim modulo p, and only a check shows what it divides by.
        """
        return self.modulus == self.claim.field.characteristic

    def by_expansion_or_elimination(self, steps: int) -> DirectProof | None:
        """Try expansion for an identity, or elimination for a reduction. Neither searches."""
        claim = self.claim
        node_count = len(nodes.walk(claim.formulas()))
        allowance = steps // _STEPS_PER_OPERATION
        if isinstance(claim.rhs, Formula):
            return self._checked(ExpansionProof(), allowance + _EXPANSION_PER_NODE * node_count)
        if claim.rhs.eliminable or steps > FIRST_STEPS:
            return self._by_elimination(claim.rhs, allowance + _ELIMINATION_PER_NODE * node_count)
        return None

    def _by_elimination(self, system: BlockSystem, allowance: int) -> DirectProof | None:
        """Eliminate the blocks of N in their own order, or else in the reverse."""
        allowance += _ELIMINATION_PER_BLOCK * len(system.entries)
        for order in (system.order, system.order[::-1]):
            try:
                signs, _ = pivots.eliminate(self.claim.lhs, system, order, allowance)
            except Invalid:
                continue
            return EliminationProof(tuple(order), tuple(signs))
        return None

    def by_subspaces(self, sizes: Mapping[str, int]) -> DirectProof | None:
        """Run the decision procedure, given sizes at which the claim is defined."""
        decision = decision_procedure.decide(self.claim, sizes, self.modulus)
        if decision.proof is None:
            if decision.pencil is not None and decision.sizes is not None:
                self.false_at = FalseSizes(decision.sizes, len(decision.pencil.heights))
            return None
        proof = decision.proof
        if isinstance(self.claim.rhs, Formula) and self._computes_in_the_claims_field():
            return proof
        return self._checked(proof)  # For a reduction, nothing has tested the embedding of its N yet.

    def by_networks(self) -> DirectProof | None:
        """Compare the sides in index notation, if they have tensor products."""
        decision = decide_by_networks(self.claim, self.modulus)
        self.false_by_size = decision.false_by_size
        if decision.holds and self._computes_in_the_claims_field():
            return NetworksProof()
        return self._checked(NetworksProof()) if decision.holds else None

    def by_entries(self, steps: int) -> DirectProof | None:
        """Multiply a claim of fixed sizes out, entry by entry."""
        default_allowance = Ledger(modulus=0).allowance
        return self._checked(EntriesProof(), min(steps, default_allowance))

    def by_derivation(
        self, steps: int, *, ordered: bool, statements: Sequence[Statement] = ()
    ) -> DerivationProof | None:
        """Search in each style that has not had this many steps, and has not come to its end.

        Args:
            steps: The budget of each style.
            ordered: Whether to try the style that needs the order of Q. Such a proof says less, so
                otherwise that style waits until the others are given up.
            statements: What to derive in place of the claim's own statements. The caller checks that proof.
        """
        for style, steps_had in list(self._open_styles.items()):
            waits = style.ordered and not ordered and len(self._open_styles) > 1
            if steps_had >= steps or waits:
                continue
            self._open_styles[style] = steps
            try:
                derivations = self._derive(statements or self.claim.statements(), style, steps)
            except Full:
                self.out_of_memory = True
                derivations = None
            except Exhausted:
                continue
            if derivations is not None:
                proof = DerivationProof(derivations)
                if statements or self._computes_in_the_claims_field() or self._checked(proof):
                    return proof
            del self._open_styles[style]
        self.out_of_steps = bool(self._open_styles)
        return None

    def _derive(
        self, statements: Sequence[Statement], style: SearchStyle, steps: int
    ) -> tuple[Derivation, ...] | None:
        """Derive all the statements within one budget, or return `None` if one does not follow."""
        budget = Budget(steps)
        derivations = []
        try:
            for statement in statements:
                search = DerivationSearch(self.claim, statement, self.modulus, style, budget)
                derivation = search.run(self._hints)
                if derivation is None:
                    return None
                derivations.append(derivation)
        finally:
            self.spent += steps - budget.left
        return tuple(derivations)
