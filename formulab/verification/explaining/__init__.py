"""Proofs for a reader. Nothing here is trusted: it only words what the checker has accepted."""

from __future__ import annotations

from formulab.formulas import Formula
from formulab.verification.checking.evidence import Evidence
from formulab.verification.explaining.argument import Chain, stated
from formulab.verification.explaining.explanation import Explanation
from formulab.verification.explaining.identities import Teller
from formulab.verification.explaining.reductions import reduction
from formulab.verification.scope import characteristics

__all__ = ["Explanation", "explain", "statement"]


def _assumed(evidence: Evidence) -> list[Chain]:
    return [stated(lhs, rhs, "assumed") for lhs, rhs in evidence.claim.assume]


def _scope(evidence: Evidence) -> str:
    rest = " and these hold:" if evidence.claim.assume else "."
    return f"at every size and {characteristics(evidence)}, wherever it is defined{rest}"


def explain(evidence: Evidence) -> Explanation:
    """Return the claim with an argument for it. The evidence must have been checked."""
    teller, given = Teller(evidence), _assumed(evidence)
    rhs = evidence.claim.rhs
    items = teller.best(given) if isinstance(rhs, Formula) else reduction(teller, rhs, given)
    return Explanation(evidence.claim, _scope(evidence), given, items, teller.names)


def statement(evidence: Evidence) -> Explanation:
    """Return the claim alone."""
    return Explanation(evidence.claim, _scope(evidence), _assumed(evidence), [], {})
