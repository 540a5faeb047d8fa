"""The checker for the method `"gradient"`: claims between products of determinants, or sums of traces.

Let F be the quotient of the sides, a product of determinants (`discrepancy.py`). The argument is this.

1. The gradient of log F by each input is zero (`derivatives.py`). That is an identity with no determinant,
   which another method proves in characteristic 0. So at any sizes at which no factor vanishes identically,
   F is a function of the 1×1 inputs alone.
2. F(p ⊕ z) = ±F(p) F(z), with a sign that depends on the sizes only (`direct_sums.py`). The proof gives a
   *base* point w at which F is 1, and *steps* z at which it is that sign (`samples.py`). So F = 1 at all the
   sizes that w reaches by taking steps.
3. Any point p at which the claim is defined has, after some steps, sizes that w reaches too (`reach.py`).
   There the numerator and the denominator of F are the same function. The steps contribute the same factor
   to both, which is not zero, so they agree at p, even if they vanish there.
4. At fixed sizes the claim is then an identity of integer polynomials. It holds in every characteristic in
   which the claim's own numbers exist, whatever the proofs in step 1 divide by.

For traces F is the difference of the sides, which adds up over direct sums and must be 0.
"""

from __future__ import annotations

from collections.abc import Callable

from formulab.verification.checker.claim import Claim
from formulab.verification.checker.gradients import reach, samples
from formulab.verification.checker.gradients.derivatives import gradient_claims
from formulab.verification.checker.gradients.direct_sums import DirectSums, grown
from formulab.verification.checker.gradients.discrepancy import Discrepancy, discrepancy_of
from formulab.verification.checker.ledger import Ledger, require
from formulab.verification.checker.meter import STEPS_TO_BUILD
from formulab.verification.checker.proofs import GradientProof, MatrixProof


def _check_values(discrepancy: Discrepancy, proof: GradientProof, ledger: Ledger) -> None:
    """Check that F is 1, or 0 for traces, at the base and after any steps from there."""
    base = proof.base
    direct_sums = DirectSums(discrepancy, proof.layouts, ledger)
    samples.check_value(discrepancy, base, 0 if discrepancy.of_traces else 1, ledger, is_step=False)
    for step in proof.steps:
        if discrepancy.of_traces:
            samples.check_value(discrepancy, step, 0, ledger, is_step=True)
            continue
        parity = direct_sums.sign_changes(base.sizes, step.sizes) % 2
        # The count is affine in the sizes. If no one step changes its parity, that is the same everywhere.
        for other in proof.steps:
            ledger.spend(STEPS_TO_BUILD + len(base.sizes) + len(discrepancy.weights))
            require(direct_sums.sign_changes(grown(base.sizes, other.sizes), step.sizes) % 2 == parity)
        samples.check_value(discrepancy, step, (-1) ** parity, ledger, is_step=True)


def check_points(claim: Claim, proof: GradientProof, ledger: Ledger) -> Discrepancy:
    """Check all of a proof but its gradients, and return the claim's discrepancy."""
    ties = reach.ties(claim, proof.bounds, ledger)  # These speak of the claim in its own field.
    with ledger.in_characteristic_zero():
        discrepancy = discrepancy_of(claim, ledger, of_traces=proof.traces)
        reach.check(discrepancy.dimensions(), ties, proof, ledger)
        _check_values(discrepancy, proof, ledger)
    return discrepancy


def check(
    claim: Claim,
    proof: GradientProof,
    ledger: Ledger,
    check_gradient: Callable[[Claim, MatrixProof, Ledger], None],
) -> None:
    """Check the points, and then each gradient by `check_gradient`, which knows the other methods."""
    discrepancy = check_points(claim, proof, ledger)
    with ledger.in_characteristic_zero():
        for variable, gradient_claim in gradient_claims(discrepancy, ledger).items():
            gradient_proof = proof.gradients[variable]
            require(isinstance(gradient_proof, MatrixProof))
            check_gradient(gradient_claim, gradient_proof, ledger)
