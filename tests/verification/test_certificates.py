"""A tampered certificate fails."""

from dataclasses import replace

import pytest

import formulab as fl
from formulab.formulas.binding import Point
from formulab.verification.checker.laws.diagonals import SymmetricLaw
from formulab.verification.checker.proofs import (
    DerivationProof,
)
from formulab.verification.checker.steps import (
    Derivation,
    FactTerm,
    SumRule,
)
from tests.verification.cases import IDENTITIES, A, B, In, n


def tamperings(proof):
    """Yield the proof with one coefficient negated, or one step dropped."""
    steps = proof.steps
    for i, step in enumerate(steps):
        yield replace(proof, steps=steps[:i] + steps[i + 1 :])
        for t, term in enumerate(step.terms if isinstance(step, SumRule) else ()):
            terms = (*step.terms[:t], replace(term, number=-term.number), *step.terms[t + 1 :])
            yield replace(proof, steps=(*steps[:i], SumRule(terms), *steps[i + 1 :]))
    yield replace(proof, conclusions=(proof.conclusions[0][1:],))
    yield replace(proof, conclusions=())


@pytest.mark.parametrize(
    "name", ["woodbury", "hua", "left_inverse", "selected_columns_are_fixed_by_their_projection"]
)
def test_tampering(name):
    certificate = fl.verify(*IDENTITIES[name][1:]).certificate
    claim, witness = certificate.claim, certificate.witness
    assert certificate.check()
    for proof in tamperings(certificate.proof.derivations[0]):
        assert not replace(certificate, proof=DerivationProof((proof,))).check()
    for change in [
        {"claim": replace(claim, rhs=-claim.rhs)},
        {"claim": replace(claim, field=fl.GF(5))},
        {
            "witness": Point(
                {key: 0 * x + 2 * x * bool(claim.assume) for key, x in witness.items()}
                | ({"D": 2 * fl.QQ.identity(witness.sizes["n"])} if claim.assume else {}),
                fl.QQ,
                witness.sizes,
            )
        },
        {"witness": None},
        {"modulus": 2},
        {"method": "elimination"},
        {"proof": ()},
        {"proof": DerivationProof(())},
        {"divisors": 0},
    ]:
        assert not replace(certificate, **change).check()


def test_a_witness_of_size_zero_and_a_block_out_of_range():
    certificate = fl.verify(A.inv() @ A, In).certificate
    empty = Point({"A": fl.QQ.zeros(0, 0)}, fl.QQ, {"n": 0})
    assert not replace(certificate, witness=empty).check()
    claim = fl.reduce(A).verify().certificate.claim
    assert not replace(claim, rhs=replace(claim.rhs, column=-1)).is_well_formed()


def test_stored_shapes_are_not_trusted():
    """AB = (AB)ᵀ holds at 1×1, so a proof of it must not survive a lie about shapes."""
    x, y = fl.symbol("x", 1, 1), fl.symbol("y", 1, 1)
    certificate = fl.verify(x @ y, (x @ y).T).certificate
    product = fl.symbol("first", n, n) @ fl.symbol("second", n, n)
    true = fl.verify(product, product).certificate
    steps = Derivation((SymmetricLaw(product),), ((FactTerm(1, (), 0, ()),),))
    forged = replace(
        certificate,
        claim=replace(true.claim, rhs=product.T),
        witness=true.witness,
        proof=DerivationProof((steps,)),
    )
    product.shape = forged.claim.rhs.shape = 1, 1
    assert not forged.check()


def test_the_stated_characteristics_are_checked():
    certificate = fl.verify(A, B, [(2 * A, 2 * B)]).certificate
    assert not replace(certificate, divisors=1).check()
    assert not replace(certificate, claim=replace(certificate.claim, assume=())).check()
