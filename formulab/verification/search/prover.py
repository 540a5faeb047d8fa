"""The methods of proof, each taken from a claim to a checked certificate.

`strategies.py` decides which of them run, in what order and with how many steps.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from formulab.errors import LimitError
from formulab.formulas import Formula
from formulab.formulas.binding import Binding, Point
from formulab.formulas.value_cache import ValueCache
from formulab.verification.checker import derivation
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.evidence import Evidence, check_proof, check_witness
from formulab.verification.checker.ledger import Invalid, Ledger
from formulab.verification.checker.proofs import (
    CertificateProof,
    LemmasProof,
)
from formulab.verification.search.direct import FIRST_STEPS, DirectProver, FalseSizes
from formulab.verification.search.gradient_search import GradientSearch
from formulab.verification.search.lemma_chain import LemmaChain
from formulab.verification.search.tensors.reductions import RewritingSearch

Tactic: TypeAlias = Callable[[LemmaChain, ValueCache], bool]
"""Guesses lemmas from the values at one point, and tells whether it has proved the claim from them."""

_LEMMAS_PER_BUDGET = 3  # A whole chain may take the steps of this many of its lemmas.


class Prover:
    """One search for a proof of one claim, by any one of the methods.

    A claim about GF(p) is first tried in Q, since a proof there holds in more fields, and then modulo p.

    Attributes:
        out_of_steps: Whether the search stopped for lack of steps.
        out_of_memory: Whether it stopped for lack of memory.
        false_at: Where the decision procedure found the sides to differ, if it did.
        false_by_size: If their networks differ: a size from which on the claim is likely to fail.
    """

    def __init__(self, claim: Claim, witness: Point, steps: int) -> None:
        self._claim = claim
        self._witness = witness
        self._steps = steps
        self.out_of_steps = False
        self.out_of_memory = False
        self.false_at: FalseSizes | None = None
        self.false_by_size: int | None = None

    def quickly(self) -> Evidence | None:
        """Try what takes a moment, and gives the proofs that read best."""
        steps = min(self._steps, FIRST_STEPS)
        return self._directly(
            lambda direct: (
                direct.by_expansion_or_elimination(steps) or direct.by_derivation(steps, ordered=False)
            )
        )

    def by_expansion(self) -> Evidence | None:
        """Multiply both sides out, or eliminate the blocks of a reduction."""
        return self._directly(lambda direct: direct.by_expansion_or_elimination(self._steps))

    def by_entries(self) -> Evidence | None:
        """Compare the entries of a claim whose sizes are fixed."""
        return self._directly(lambda direct: direct.by_entries(self._steps))

    def by_derivation(self) -> Evidence | None:
        """Derive the claim from its assumptions. The order of Q is used as a last resort."""
        return self._directly(lambda direct: direct.by_derivation(self._steps, ordered=True))

    def by_decision(self) -> Evidence | None:
        """Run the decision procedure, which takes no steps from the budget."""
        return self._directly(lambda direct: direct.by_subspaces(self._witness.sizes))

    def by_networks(self) -> Evidence | None:
        """Compare the sides in index notation, which takes no steps from the budget."""
        return self._directly(DirectProver.by_networks)

    def by_gradients(self) -> tuple[Evidence | None, list[FalseSizes]]:
        """Decide a claim about determinants or traces. Without a proof, say where to look for a failure."""
        search = GradientSearch(self._claim, self._witness.sizes, self._steps)
        proof = search.run()
        self.out_of_steps |= search.out_of_steps
        evidence = None
        with contextlib.suppress(LimitError):  # Its check may be over the limits, and another proof's not.
            evidence = None if proof is None else self._certified(proof, self._moduli()[0])
        return evidence, search.false_at

    def by_lemmas(self, tactic: Tactic, generic_point: Callable[[], Binding]) -> Evidence | None:
        """Prove an identity through lemmas that a tactic guesses. The point is asked for only if needed."""
        if not isinstance(self._claim.rhs, Formula):
            return None
        values = ValueCache(generic_point())
        return self.by_chain(lambda chain: tactic(chain, values))

    def by_chain(self, prove: Callable[[LemmaChain], bool]) -> Evidence | None:
        """Prove an identity by a function that adds lemmas to a chain, and tells whether they suffice."""
        if not isinstance(self._claim.rhs, Formula):
            return None
        for modulus in self._moduli():
            chain = LemmaChain(self._claim, modulus, self._witness.sizes)
            chain.allow(self._steps, _LEMMAS_PER_BUDGET * self._steps)
            with contextlib.suppress(LimitError):  # The values at the point may be over the limits.
                if prove(chain):
                    evidence = self._certified(LemmasProof(tuple(chain.lemmas)), modulus)
                    if evidence is not None:
                        return evidence
            self.out_of_steps |= chain.out_of_steps
        return None

    def by_rewriting(self) -> Evidence | None:
        """Prove a reduction through the formula that `reduce` gets by taking tensor products apart."""
        if isinstance(self._claim.rhs, Formula):
            return None
        for modulus in self._moduli():
            search = RewritingSearch(self._claim, modulus, self._witness.sizes, self._steps)
            with contextlib.suppress(LimitError):
                proof = search.run()
                evidence = None if proof is None else self._certified(proof, modulus)
                if evidence is not None:
                    return evidence
        return None

    def is_invertible(self) -> bool:
        """Tell whether a reduction's N can be proved to have no kernel."""
        no_kernel = self._claim.statements()[0]
        p = self._claim.field.characteristic
        proof = DirectProver(self._claim, p).by_derivation(self._steps, ordered=False, statements=[no_kernel])
        if proof is None:
            return False
        try:
            return bool(derivation.check(self._claim, no_kernel, proof.derivations[0], Ledger(p)))
        except Invalid:
            return False

    def _moduli(self) -> list[int]:
        """List where to compute: 0 for Q, and p for GF(p). Constants tie a claim to its own field."""
        p = self._claim.field.characteristic
        return [p] if p == 0 or self._claim.has_constants() else [0, p]

    def _directly(self, method: Callable[[DirectProver], CertificateProof | None]) -> Evidence | None:
        """Try a method that needs no lemmas, for each modulus in turn."""
        for modulus in self._moduli():
            direct = DirectProver(self._claim, modulus)
            proof = method(direct)
            self.out_of_steps |= direct.out_of_steps
            self.out_of_memory |= direct.out_of_memory
            self.false_at = direct.false_at
            self.false_by_size = direct.false_by_size
            evidence = None if proof is None else self._certified(proof, modulus)
            if evidence is not None:
                return evidence
        return None

    def _certified(self, proof: CertificateProof, modulus: int) -> Evidence | None:
        """Check a proof and the witness. Return `None` if the proof divides by the field's characteristic."""
        evidence = Evidence(self._claim, self._witness, proof.word, proof, modulus)
        needed = check_proof(evidence)
        p = self._claim.field.characteristic
        if p and needed.divisors % p == 0:
            return None
        check_witness(evidence)
        return replace(evidence, divisors=needed.divisors, ordered=needed.ordered)
