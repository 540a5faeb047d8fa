"""Proofs for a reader. Nothing here is trusted: it only words what the checker has accepted."""

from __future__ import annotations

from formulab.formulas import Formula
from formulab.verification.checking.evidence import Evidence
from formulab.verification.explaining.argument import Chain, Item, stated
from formulab.verification.explaining.explanation import Explanation
from formulab.verification.explaining.identities import Teller
from formulab.verification.explaining.reductions import reduction
from formulab.verification.scope import characteristics

__all__ = ["Explanation", "argument", "explain", "statement"]


def _assumed(evidence: Evidence) -> list[Chain]:
    return [stated(lhs, rhs, "assumed") for lhs, rhs in evidence.claim.assume]


def _scope(evidence: Evidence) -> str:
    rest = " and these hold:" if evidence.claim.assume else "."
    return f"at every size and {characteristics(evidence)}, wherever it is defined{rest}"


def argument(teller: Teller, given: list[Chain]) -> list[Item]:
    """Return the equations that lead from the assumptions to the claim."""
    evidence, claim = teller.evidence, teller.evidence.claim
    if isinstance(claim.rhs, Formula):
        return teller.identity(claim, evidence.method, evidence.proof, given)
    return reduction(teller, claim.rhs, given)


def explain(evidence: Evidence) -> Explanation:
    """Return the claim with an argument for it. The evidence must have been checked."""
    teller, given = Teller(evidence), _assumed(evidence)
    return Explanation(evidence.claim, _scope(evidence), given, argument(teller, given), teller.names)


def statement(evidence: Evidence) -> Explanation:
    """Return the claim alone."""
    return Explanation(evidence.claim, _scope(evidence), _assumed(evidence), [], {})
