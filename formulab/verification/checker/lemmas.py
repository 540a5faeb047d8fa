"""The checker for a chain of lemmas, the last of which is the claim.

A lemma is a small claim with a proof of its own. It holds for all values of its inputs, so it holds with
formulas put in their place. That *instance* is what the chain uses: if its assumptions are known, its
equation becomes known. An iteration can thus prove one step once, and apply it to each iterate.

The method `"rewriting"` proves a reduction of f through one of another formula g. The latter says that N is
invertible wherever *g* is defined, so f = g is not enough: A = A B B⁻¹ holds, but only for an invertible B.
Its chain may therefore use a new inverse Y⁻¹ only after it has shown Y H = I for some H, which makes a
square Y invertible. Then everything in the chain, g included, is defined wherever f is.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from formulab.formulas import Formula, nodes
from formulab.verification.checker import density, methods, substitution
from formulab.verification.checker.claim import Claim, Equation
from formulab.verification.checker.ledger import Ledger, require
from formulab.verification.checker.meter import STEPS_TO_BUILD
from formulab.verification.checker.proofs import (
    DensityProof,
    Lemma,
    LemmaProof,
    RewritingProof,
    SubstitutionProof,
)


def _checked_instance(lemma: Lemma, claim: Claim, ledger: Ledger) -> Claim:
    """Return a lemma's instance, after checking that the substitution keeps the lemma true."""
    for variable, value in lemma.values:
        # The proof may have used a promise, such as symmetry, that the value does not keep.
        require(isinstance(variable, nodes.Symbol) and not variable.promises)
        require(variable.shape == value.shape)
    for node in nodes.walk(lemma.general(claim).formulas()):
        ledger.spend(STEPS_TO_BUILD // 2)
        ledger.spend_on_shape(node)
    instance = lemma.instance(claim)
    methods.check_claim(instance, ledger)
    return instance


def _check_lemma(claim: Claim, proof: LemmaProof, ledger: Ledger) -> None:
    """Check the proof of one lemma. Two methods exist for lemmas only."""
    match proof:
        case SubstitutionProof():
            substitution.check(claim, ledger)
        case DensityProof(inversions, lemmas):
            require(not any(isinstance(lemma.proof, DensityProof) for lemma in lemmas))
            check(density.restricted(claim, inversions, ledger), lemmas, ledger)
        case _:
            methods.check(claim, proof, ledger)


def check(claim: Claim, lemmas: Sequence[Lemma], ledger: Ledger) -> None:
    """Check that each lemma holds and applies, and that the claim is known at the end."""
    known = _known_equations(claim, lemmas, ledger, adds_inverses=False)
    require(isinstance(claim.rhs, Formula) and frozenset((claim.lhs, claim.rhs)) in known)


def check_rewriting(claim: Claim, proof: RewritingProof, ledger: Ledger) -> None:
    """Check that the other formula equals the claim's wherever that is defined, and reduces to its N."""
    require(not isinstance(claim.rhs, Formula))
    known = _known_equations(claim, proof.lemmas, ledger, adds_inverses=True)
    require(frozenset((claim.lhs, proof.formula)) in known)
    methods.check(replace(claim, lhs=proof.formula), proof.reduction, ledger)


def inverse_shown_by(equation: Equation) -> nodes.Inverse | None:
    """Return Y⁻¹ if an equation reads Y H = I with a square Y."""
    match equation:
        case nodes.Product(matrix, _), nodes.Identity() if matrix.shape[0] == matrix.shape[1]:
            return nodes.Inverse(matrix)
    return None


def _known_equations(
    claim: Claim, lemmas: Sequence[Lemma], ledger: Ledger, *, adds_inverses: bool
) -> set[frozenset[Formula]]:
    """Check a chain. Return equations whose sides are defined and equal wherever the claim applies."""
    methods.check_claim(claim, ledger)
    defined = claim.undefinable_parts()
    inputs = claim.symbols()
    has_constants = claim.has_constants()
    known = {frozenset(equation) for equation in claim.assume}  # As a set, an equation has no direction.
    last_proofs: dict[tuple[Claim, type], LemmaProof] = {}

    for lemma in lemmas:
        require(type(lemma) is Lemma)  # Another class could state one thing and apply another.
        require(all(isinstance(side, Formula) for side in lemma.equation))
        general = lemma.general(claim)
        stated = general, type(lemma.proof)
        # The steps of an iteration share one lemma, whose proof is checked once.
        if stated not in last_proofs or last_proofs[stated] != lemma.proof:
            _check_lemma(general, lemma.proof, ledger)
            last_proofs[stated] = lemma.proof

        instance = _checked_instance(lemma, claim, ledger)
        # A lemma holds only where it is defined, so the instance must be defined wherever the claim is.
        require(instance.undefinable_parts() <= defined and instance.symbols().items() <= inputs.items())
        # A claim without constants is said to hold in other fields too, where a constant has no meaning.
        require(has_constants or not instance.has_constants())
        for left, right in instance.assume:
            require(left == right or frozenset((left, right)) in known)
        equation = instance.lhs, cast("Formula", instance.rhs)
        known.add(frozenset(equation))
        inverse = inverse_shown_by(equation) if adds_inverses else None
        if inverse is not None:
            defined.add(inverse)

    return known
