"""Turning a checked certificate into a proof that a person can read.

Nothing here is trusted for "proved": it only words what the checker has accepted. `identities.py` and
`reductions.py` build the *argument*, a list of equations with reasons (`argument.py`), and
`explanation.py` displays it.
"""

from __future__ import annotations

from formulab.formulas import Formula
from formulab.verification.checker.evidence import Evidence
from formulab.verification.explanations.argument import EquationChain, equation
from formulab.verification.explanations.explanation import Explanation
from formulab.verification.explanations.identities import ProofExplainer
from formulab.verification.explanations.reductions import reduction_argument
from formulab.verification.scope import characteristics

__all__ = ["Explanation", "explain", "statement"]


def _assumptions(evidence: Evidence) -> list[EquationChain]:
    return [equation(lhs, rhs, "assumed") for lhs, rhs in evidence.claim.assume]


def _scope(evidence: Evidence) -> str:
    """Say where the claim holds, in words that lead up to the list of its assumptions."""
    ending = " and these hold:" if evidence.claim.assume else "."
    return f"at every size and {characteristics(evidence)}, wherever it is defined{ending}"


def explain(evidence: Evidence) -> Explanation:
    """Return the claim with an argument for it. The evidence must have been checked."""
    explainer = ProofExplainer(evidence)
    assumptions = _assumptions(evidence)
    if isinstance(evidence.claim.rhs, Formula):
        argument = explainer.identity_argument(assumptions)
    else:
        argument = reduction_argument(explainer, evidence.claim.rhs, assumptions)
    return Explanation(evidence.claim, _scope(evidence), assumptions, argument, explainer.preferred_names)


def statement(evidence: Evidence) -> Explanation:
    """Return the claim alone."""
    return Explanation(evidence.claim, _scope(evidence), _assumptions(evidence), [], {})
