"""Forged proofs by density and substitution are rejected. Each breaks one condition of a valid proof."""

import json
import random
from dataclasses import replace

import pytest

import formulab as fl
from formulab.formulas import nodes
from formulab.verification.checker import density, lemmas, substitution
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.laws.determinants import (
    AdjugateLaw,
    DetExchangeLaw,
    DetSingularLaw,
    NilpotentLaw,
)
from formulab.verification.checker.laws.law import Premises
from formulab.verification.checker.ledger import Invalid, Ledger
from formulab.verification.checker.proofs import DenseInversion, DensityProof, ExpansionProof, Lemma
from formulab.verification.search.density.inversions import Inverter
from tests.verification.cases import A, B, C, In, O, X, k, m, n
from tests.verification.test_density import agreements, verdict
from tests.verification.test_storing import read, text_of

S, D = fl.symbol("S", n, n, symmetric=True), fl.symbol("D", n, n, diagonal=True)
Q, u, t = fl.symbol("Q", n, n, orthogonal=True), fl.symbol("u", n, 1), fl.scalar("t")
REJECTED = (Invalid, fl.FormulabError, ValueError)


def about(formula, *assume):
    return Claim(formula, formula, assume, fl.QQ)


def restricted(claim, matrix, targets, inverses=(In,)):
    """Check an inversion in which every obligation is to follow by multiplying out."""
    inversion = DenseInversion(matrix, tuple(targets.items()), inverses, ())
    count = len(density.obligations(claim, inversion, Ledger(0)))
    ledger = Ledger(0)
    return density.restricted(claim, [replace(inversion, proofs=(ExpansionProof(),) * count)], ledger), ledger


@pytest.mark.parametrize(
    ("claim", "matrix", "targets"),
    [
        (about(A), A, {A: In}),
        (about(S), S, {S: In}),
        (about(D + A), D + A, {D: In, A: O}),
        (about(A + B.pinv()), A + B.pinv(), {A: In - B.pinv()}),
        (about(A + Q), A + Q, {A: In - Q}),
        (about(A + B, (B @ B, B)), A, {A: In}),
    ],
)
def test_valid_inversions(claim, matrix, targets):
    assert matrix.inv() in restricted(claim, matrix, targets)[0].undefinable_parts()


FORGED = {
    "nothing moves": (about(A), A, {}),
    "singular at the target": (about(A), A, {A: O}),
    "singular at odd sizes": (about(A), A - A.T, {A: In}),
    "the line leaves the idempotents": (about(A, (A @ A, A)), A, {A: In}),
    "the line leaves the singular matrices": (about(A, (A.det(), fl.zeros(1, 1))), A, {A: In}),
    "the line leaves the orthogonal matrices": (about(Q), Q, {Q: In}),
    "the target is not symmetric": (about(S + A), S + A, {S: In - A}),
    "the target is not diagonal": (about(D + S), D + S, {D: In - S}),
    "a pseudo-inverse jumps": (about(A @ A.pinv()), A, {A: In}),
    "a pseudo-inverse jumps in an assumption": (about(A, (A.pinv(), A.pinv())), A, {A: In}),
    "the target may not exist": (about(A + B), A, {A: In + B.inv() - B.inv()}),
    "the matrix may not exist": (about(A + B), A + B.inv() - B.inv(), {A: In}),
    "a part that is no input moves": (about(A @ A), A @ A, {A @ A: In}),
    "an input of another claim moves": (about(A), A + C, {C: In - A}),
    "an input has the name of another": (about(S), fl.symbol("S", n, n), {fl.symbol("S", n, n): In}),
    "the target has another shape": (about(X.T @ X), X.T @ X, {X: In}),
}


@pytest.mark.parametrize("name", FORGED)
def test_forged_inversions(name):
    with pytest.raises(REJECTED):
        restricted(*FORGED[name])


def test_an_inverse_at_the_target_cannot_vouch_for_itself():
    with pytest.raises(Invalid):
        restricted(about(A), A, {A: O}, inverses=(O.inv(),))


def test_each_inner_inverse_must_exist_at_the_target():
    claim, matrix = about(A + B.inv()), A + B.inv() - B.inv()
    for inverses in [(In,), (In, In)]:
        with pytest.raises(Invalid):
            restricted(claim, matrix, {A: In, B: O}, inverses)


def test_dividing_at_the_target_excludes_a_characteristic():
    _, ledger = restricted(about(A), A + A.T, {A: In}, inverses=(In / 2,))
    assert ledger.divisors == 2


def test_the_parameter_of_the_line_is_a_new_scalar():
    """With the claim's own t for it, the assumption t = 0 would keep every line at its start."""
    assert density.parameter(about(t * A)) != t
    assert not Inverter(about(A, (t, 0 * t), (A @ A, O)), 0, {"n": 2, "k": 1}).invert(A)


@pytest.mark.parametrize(
    "matrix", [X.T @ X, X @ X.T, u @ u.T, A - A.T, A @ B - B @ A, fl.ones(n, n), In - Q, A - A], ids=str
)
def test_the_search_inverts_nothing_that_is_singular_at_some_size(matrix):
    assert not Inverter(about(matrix), 0, {"n": 2, "k": 1}).invert(matrix)


def test_an_obligation_cannot_be_left_out():
    with pytest.raises(ValueError, match="zip"):
        density.restricted(about(A), [DenseInversion(A, ((A, O),), (In,), ())], Ledger(0))


def test_an_inverse_does_not_outlive_its_lemma_and_density_does_not_nest():
    inversion = DenseInversion(A, ((A, In),), (In,), (ExpansionProof(),))
    trivial = Lemma((A, A), (), ExpansionProof())
    by_density = Lemma((A, A), (), DensityProof((inversion,), (trivial,)))
    with_inverse = Lemma((A.inv(), A.inv()), (), ExpansionProof())
    lemmas.check(
        about(A), [replace(by_density, proof=DensityProof((inversion,), (with_inverse, trivial)))], Ledger(0)
    )
    for chain in ([by_density, with_inverse], [replace(by_density, proof=DensityProof((), (by_density,)))]):
        with pytest.raises(Invalid):
            lemmas.check(about(A), chain, Ledger(0))


def test_a_file_with_nested_density_is_refused():
    document = json.loads(text_of(verdict("adjugate of a transpose").certificate))
    (lemma,) = document["proof"]
    lemma["proof"]["lemmas"].append(json.loads(json.dumps(lemma)))
    with pytest.raises(fl.ParseError, match="a method among"):
        read(document)


def test_a_saved_proof_fails_without_its_inversions():
    document = json.loads(text_of(verdict("Textbook, bordered determinant").certificate))
    document["proof"][0]["proof"]["inversions"] = []
    assert not read(document).check()


def test_many_inversions_are_metered():
    certificate = verdict("adjugate of a transpose").certificate
    (lemma,) = certificate.proof.lemmas
    long = replace(lemma, proof=replace(lemma.proof, inversions=lemma.proof.inversions * 300))
    with fl.limits(entries=10**6):
        assert certificate.check()
        assert not replace(certificate, proof=replace(certificate.proof, lemmas=(long,))).check()


def test_substitution():
    substitution.check(Claim(A @ B, C, ((A, B), (B @ B, C)), fl.QQ), Ledger(0))
    substitution.check(Claim(B @ B, C, ((A, B), (A @ B, C)), fl.QQ), Ledger(0))
    for assume in [(), ((A, B),), ((A, B), (B @ A, C)), ((A, C), (B @ B, C))]:
        with pytest.raises(Invalid):
            substitution.check(Claim(A @ B, C, assume, fl.QQ), Ledger(0))


@pytest.mark.parametrize(
    "law",
    [
        DetSingularLaw(u @ u.T),  # It is not singular at n = 1.
        DetSingularLaw(X @ X.T),
        DetSingularLaw(A @ B),
        DetSingularLaw(A),
        DetExchangeLaw(1, n - m, m),
        DetExchangeLaw(-1, n, m),
        AdjugateLaw(A.inv(), True),
    ],
    ids=repr,
)
def test_laws_that_do_not_apply(law):
    with pytest.raises(REJECTED):
        Premises(about(A.inv()), (), 0).apply(law)


@pytest.mark.parametrize(
    "law",
    [
        DetExchangeLaw(0, n - 1, 1),
        DetExchangeLaw(k, n, m),
        DetExchangeLaw(1, n, n + 1),
        DetSingularLaw(fl.symbol("L", n, n - 1) @ fl.symbol("R", n - 1, n)),
        AdjugateLaw(nodes.Adjugate(A[1:, 1:]), False),
    ],
    ids=repr,
)
def test_laws_at_each_parity_and_at_empty_sizes(law):
    zero = Premises(about(A), (), 0).apply(law)
    for order in (0, 2, 3):
        outcomes = list(agreements([(zero, 0 * zero)], [], order, random.Random(0), 12))
        assert len(outcomes) == 12
        assert all(outcomes)


def test_only_a_scalar_is_zero_if_a_power_of_it_is():
    zero = fl.zeros(1, 1)
    assert Premises(about(t), ((t**3, zero),), 0).apply(NilpotentLaw(0)) == t
    for given in [(A**2, O), (t**0, zero), (t**2, fl.eye(1)), (u.T @ u, zero)]:
        with pytest.raises(Invalid):
            Premises(about(t), (given,), 0).apply(NilpotentLaw(0))
