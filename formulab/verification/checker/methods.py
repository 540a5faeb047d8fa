"""Checking one claim by one method of proof. `lemmas` chains several such proofs.

| Method | Proves | By |
| --- | --- | --- |
| `"derivation"` | Either kind of claim | Steps from the assumptions and from laws |
| `"subspaces"` | Either | Cutting the paper's block matrix down until nothing is left |
| `"entries"` | An identity of small fixed sizes | Computing with a variable for each entry |
| `"expansion"` | An identity | Multiplying both sides out |
| `"gradient"` | An identity of determinants or traces | Its gradient, and its value at some points |
| `"networks"` | An identity with tensor products | Writing both sides in index notation |
| `"elimination"` | A reduction | Block Gaussian elimination |
"""

from __future__ import annotations

from collections.abc import Sequence

from formulab.formulas import Formula, nodes
from formulab.verification.checker import derivation, entries, gradients, pivots, subspaces
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.ledger import Invalid, Ledger, reject, require
from formulab.verification.checker.meter import STEPS_TO_BUILD, STEPS_TO_VISIT, WorkMeter
from formulab.verification.checker.networks import comparison
from formulab.verification.checker.proofs import (
    DerivationProof,
    DirectProof,
    EliminationProof,
    EntriesProof,
    ExpansionProof,
    GradientProof,
    NetworksProof,
    SubspacesProof,
)


def check(claim: Claim, proof: DirectProof, ledger: Ledger) -> None:
    """Check that a proof shows a claim, or raise `Invalid`."""
    check_claim(claim, ledger)
    match proof:
        case DerivationProof():
            _spend_on_statements(claim, ledger)
            for statement, part in zip(claim.statements(), proof.derivations, strict=True):
                derivation.check(claim, statement, part, ledger)
        case SubspacesProof():
            subspaces.check(claim, proof, ledger)
        case EntriesProof():
            entries.check(claim, ledger)
        case ExpansionProof():
            if not isinstance(claim.rhs, Formula):
                raise Invalid
            pivots.compare(claim.lhs, claim.rhs, ledger.allowance, ledger)
        case EliminationProof():
            if isinstance(claim.rhs, Formula):
                raise Invalid
            signs, _ = pivots.eliminate(claim.lhs, claim.rhs, proof.order, ledger.allowance, ledger)
            require(signs == list(proof.signs))
        case GradientProof():
            gradients.check(claim, proof, ledger, check)
        case NetworksProof(remainder):
            if remainder is not None:
                check_claim(Claim(remainder, remainder, (), claim.field), ledger)
            comparison.check(claim, remainder, ledger)
        case _:
            reject(proof)


def check_claim(claim: Claim, ledger: Ledger) -> None:
    """Check a claim's shapes, and note the numbers that it divides by.

    A claim with a factor 1/2 means nothing in characteristic 2, even if its proof never meets that factor.
    """
    order = nodes.walk(claim.formulas())
    spend_on_claim(claim, order, ledger)
    require(claim.is_well_formed())
    for node in order:
        if isinstance(node, nodes.Scaled):
            ledger.number(node.factor)  # This records its denominator.


def spend_on_claim(claim: Claim, order: Sequence[nodes.Node], meter: WorkMeter) -> None:
    """Pay for checking the shapes of a claim with these nodes."""
    walks = 4  # For its inputs, its shapes, its constants and what it inverts.
    meter.spend(STEPS_TO_BUILD + walks * STEPS_TO_VISIT * (len(order) + len(claim.assume)))
    for node in order:
        meter.spend_on_shape(node)
    if not isinstance(claim.rhs, Formula):
        meter.spend(len(claim.rhs.entries))
        meter.spend_on_sizes(claim.rhs.heights)
        meter.spend_on_sizes(claim.rhs.widths)


def _spend_on_statements(claim: Claim, meter: WorkMeter) -> None:
    """Pay for writing out the equations of a reduction, whose unknowns have long names if an input has."""
    if not isinstance(claim.rhs, Formula):
        blocks = len(claim.rhs.entries) + len(claim.rhs.heights) + len(claim.rhs.widths)
        longest_name = max(map(len, claim.symbols()), default=0)
        meter.spend(blocks * (3 * STEPS_TO_BUILD + longest_name // 16))
