"""From a claim to a certificate: the cheap ways first, then the dear ones with ever more steps."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator
from dataclasses import replace

from formulab.formulas import Formula
from formulab.formulas.binding import Binding, Point
from formulab.verification.checking import derivation
from formulab.verification.checking.claim import Claim
from formulab.verification.checking.evidence import Evidence, check_proof, check_witness
from formulab.verification.checking.ledger import Invalid, Ledger
from formulab.verification.search import complements, determinants, sweeping, uniqueness
from formulab.verification.search.chains import Chain
from formulab.verification.search.direct import FIRST_STEPS, Direct, Proof
from formulab.verification.search.values import Values


class Prover:
    """The search for a proof of one claim.

    Attributes:
        attempts: The direct attempts. A proof in Q comes first, as it says most.
    """

    def __init__(self, claim: Claim, witness: Point, budget: int) -> None:
        self.claim, self.witness, self.budget = claim, witness, budget
        p = claim.field.characteristic
        self.attempts = [
            Direct(claim, modulus) for modulus in dict.fromkeys([p if claim.has_constants() else 0, p])
        ]
        self._chains = [Chain(claim, direct.modulus, witness.sizes) for direct in self.attempts]

    @property
    def short(self) -> bool:
        """Whether some search stopped for lack of steps, so that a larger budget may help."""
        return any(direct.short for direct in self.attempts) or any(chain.short for chain in self._chains)

    def _certified(self, proof: Proof | None, modulus: int) -> Evidence | None:
        """Return a checked certificate, if the proof holds in the claim's field."""
        if proof is None:
            return None
        found = Evidence(self.claim, self.witness, proof.method, proof.data, modulus)
        needed, p = check_proof(found), self.claim.field.characteristic
        if p and needed.divisors % p == 0:
            return None
        check_witness(found)
        return replace(found, divisors=needed.divisors, ordered=needed.ordered)

    def _first(self, attempt: Callable[[Direct], Proof | None]) -> Evidence | None:
        return next(filter(None, (self._certified(attempt(x), x.modulus) for x in self.attempts)), None)

    def quickly(self) -> Evidence | None:
        """Try what takes a moment, and gives the proofs that read best."""
        steps = min(self.budget, FIRST_STEPS)
        return self._first(lambda x: x.at_sight(steps) or x.by_derivation(steps, ordered=False))

    def by_derivation(self) -> Evidence | None:
        """Look for a derivation, which may use the order of Q."""
        return self._first(lambda x: x.by_derivation(self.budget, ordered=True))

    def by_decision(self) -> Evidence | None:
        """Run the decision procedure."""
        return self._first(lambda x: x.by_subspaces(self.witness.sizes))

    def _rounds(self, binding: Binding) -> Iterator[Evidence | None]:
        yield self._first(lambda x: x.by_entries(self.budget))
        values = Values(binding)
        for steps in (self.budget // 10, self.budget):
            for chain in self._chains if isinstance(self.claim.rhs, Formula) else ():
                chain.allow(steps, 3 * steps)
                tactics = (determinants.prove, complements.prove, sweeping.prove)
                if uniqueness.prove(chain) or any(tactic(chain, values) for tactic in tactics):
                    yield self._certified(Proof("lemmas", tuple(chain.lemmas)), chain.modulus)
            for ordered in (False, True):
                yield self._first(functools.partial(Direct.by_derivation, steps=steps, ordered=ordered))
        yield self._first(lambda x: x.at_sight(self.budget))

    def thoroughly(self, binding: Binding) -> Evidence | None:
        """Use the whole budget. Lemmas are guessed from the values at a generic point."""
        return next(filter(None, self._rounds(binding)), None)

    def is_invertible(self) -> bool:
        """Tell whether a reduction's N can be proved to have no kernel."""
        kernel, p = self.claim.statements()[0], self.claim.field.characteristic
        proof = Direct(self.claim, p).by_derivation(self.budget, ordered=False, statements=[kernel])
        with contextlib.suppress(Invalid):
            return proof is not None and bool(derivation.check(self.claim, kernel, proof.data[0], Ledger(p)))
        return False
