"""The ways to prove one claim."""

from __future__ import annotations

from typing import Any

from formulab.formulas import Formula, nodes
from formulab.verification.checking import derivation, entries, pivots, subspaces
from formulab.verification.checking.claim import Claim
from formulab.verification.checking.ledger import Invalid, Ledger, require


def check_claim(claim: Claim, ledger: Ledger) -> None:
    """Check a claim's shapes, and note the numbers that it divides by."""
    require(claim.is_well_formed())
    for node in nodes.walk(claim.formulas()):
        ledger.spend(5)
        if isinstance(node, nodes.Scaled):
            ledger.number(node.factor)


def check(claim: Claim, method: str, proof: Any, ledger: Ledger) -> None:
    """Check that a proof shows a claim."""
    check_claim(claim, ledger)
    match method:
        case "derivation":
            for statement, part in zip(claim.statements(), proof, strict=True):
                derivation.check(claim, statement, part, ledger)
        case "subspaces":
            subspaces.check(claim, proof, ledger)
        case "entries":
            entries.check(claim, ledger)
        case "expansion" if isinstance(claim.rhs, Formula):
            ledger.spend(pivots.compare(claim.lhs, claim.rhs, ledger.allowance))
        case "elimination" if not isinstance(claim.rhs, Formula):
            order, stated = proof
            signs, steps = pivots.eliminate(claim.lhs, claim.rhs, order, ledger.allowance)
            ledger.spend(steps)
            require(signs == list(stated))
        case _:
            raise Invalid
