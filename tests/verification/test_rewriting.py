"""The method "rewriting": reductions of tensor products, their false neighbours, and forged proofs."""

import io
import json
from dataclasses import replace
from pathlib import Path

import pytest

import formulab as fl
from formulab import eye, hadamard, kron, vec
from formulab.constructions import build
from formulab.formulas import nodes
from formulab.formulas.binding import Point
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.evidence import fault
from formulab.verification.checker.proofs import ExpansionProof, Lemma, LemmasProof, RewritingProof
from formulab.verification.search.direct import DirectProver

n, m = fl.dims("n m")
A, C, B = fl.symbol("A", n, n), fl.symbol("C", n, n), fl.symbol("B", m, m)
X, Y, u, s = fl.symbol("X", m, n), fl.symbol("Y", n, m), fl.symbol("u", n, 1), fl.scalar("s")
P = fl.symbol("P", 2, 2)
BAD_STEP = "a step does not follow"


def text_of(certificate):
    certificate.save(stream := io.StringIO())
    return stream.getvalue()


def blocks_of(reduction):
    """Return N as a user would write it, and its marked block."""
    system = reduction.verify().certificate.claim.rhs
    grid = [
        [system.entries.get((i, j), fl.zeros(height, width)) for j, width in enumerate(system.widths)]
        for i, height in enumerate(system.heights)
    ]
    return grid, system.row, system.column


@pytest.fixture(scope="module")
def genuine():
    return fl.reduce(kron(A.inv(), B)).verify().certificate


@pytest.mark.parametrize(
    "method", ["compact", *(pytest.param(x, marks=pytest.mark.slow) for x in ("paper", "minimal"))]
)
@pytest.mark.parametrize(
    "formula",
    [
        kron(A, B).inv() @ vec(X),
        kron(X, Y).inv(),
        kron(A.inv().T, B),
        kron(A / s, B),
        kron((A.inv() + C).inv(), B.inv()),
        kron(kron(A.inv(), B).inv(), C),
        kron((A @ C).inv(), B) + kron(A @ C, eye(m)).inv(),
        kron((u.T @ A.inv() @ u).det() * A, B),
        kron(P.inv().adjugate(), A),
        hadamard(A, C.inv()).inv(),
        vec(B.inv() @ X),
    ],
    ids=str,
)
def test_a_reduction_is_proved_saved_and_explained(formula, method):
    reduction = fl.reduce(formula, method)
    certificate = fl.read_certificate(io.StringIO(text_of(reduction.verify().certificate)))
    assert certificate.proves(reduction)
    assert certificate.divisors == 1
    assert "Proof." in str(certificate.explain())


def test_the_explanation_says_why_a_new_inverse_exists(genuine):
    text = str(genuine.explain())
    assert "(A ⊗ I_m) (A⁻¹ ⊗ I_m) = I" in text
    assert "the square matrix A ⊗ I_m is invertible" in text
    assert "inverting only A ⊗ I_m, as that formula does" in text
    assert "otimes" in fl.latex(genuine.explain())


@pytest.mark.parametrize("field", [fl.QQ, fl.GF(2)], ids=str)
def test_a_users_own_matrix(field):
    grid = [[kron(A, eye(m)), kron(eye(n), B)], [fl.zeros(n * m, n * m), -eye(n * m)]]
    assert fl.Reduction(kron(A.inv(), B), grid, 0, 1).verify(field=field).status == "proved"


@pytest.mark.parametrize(
    ("claimed", "reduced"),
    [
        (kron(A.inv(), B), kron(A.inv().T, B)),
        (kron(A.inv(), B), kron(B, A.inv())),
        (kron(A.inv(), B), kron(A.inv(), B @ B.inv() @ B)),
        (kron(A, B), kron(A @ C @ C.inv(), B)),
        (vec(B.inv() @ X), vec((B.inv() @ X).T)),
    ],
    ids=str,
)
def test_the_matrix_of_a_nearby_formula_is_not_proved(claimed, reduced):
    grid, row, column = blocks_of(fl.reduce(reduced))
    verdict = fl.Reduction(claimed, grid, row, column).verify(budget=20_000)
    assert verdict.status != "proved"


def lemma(lhs, rhs, *assume):
    """Return a true lemma, with a derivation."""
    proof = DirectProver(Claim(lhs, rhs, assume, fl.QQ), 0).by_derivation(20_000, ordered=False)
    assert proof is not None
    return Lemma((lhs, rhs), assume, proof)


def through(formula, other, lemmas, assume=()):
    """Claim that the N of another formula reduces this one. That it reduces the other is truly proved."""
    claim = Claim(formula, build(other, "compact"), assume, fl.QQ)
    reduction = DirectProver(replace(claim, lhs=other), 0).by_expansion_or_elimination(100_000)
    assert reduction is not None
    witness = Point({name: fl.QQ.identity(1) for name in claim.symbols()}, fl.QQ, {"n": 1, "m": 1})
    return fl.Certificate(claim, witness, "rewriting", RewritingProof(other, tuple(lemmas), reduction))


def test_an_inverse_is_used_only_after_it_is_shown_to_exist():
    formula, other = C.inv() @ A.inv(), (A @ C).inv()
    exists, equal = lemma((A @ C) @ formula, eye(n)), lemma(formula, other)
    assert through(formula, other, [exists, equal]).check()
    for lemmas in ([equal], [equal, exists], [exists], []):
        assert fault(through(formula, other, lemmas)) == BAD_STEP


def test_an_inverse_that_the_formula_does_not_guarantee():
    other = A @ C @ C.inv()
    equal = lemma(A, other)
    circular = lemma(C @ C.inv(), eye(n))
    unproved = Lemma((C @ A, eye(n)), (), ExpansionProof())
    not_the_identity = lemma(C @ A, C @ A)
    for before in ([], [circular], [unproved], [not_the_identity]):
        assert fault(through(A, other, [*before, equal])) == BAD_STEP


def test_a_right_inverse_of_a_matrix_that_is_not_square_shows_nothing():
    """X Y = I leaves Y X singular if m < n."""
    assumed = X @ Y, eye(m)
    other = A @ (Y @ X) @ (Y @ X).inv()
    restated = lemma(*assumed, assumed)
    assert through(A, A, [restated, lemma(A, A)], (assumed,)).check()
    assert fault(through(A, other, [restated, lemma(A, other)], (assumed,))) == BAD_STEP


def test_an_invertible_product_does_not_make_its_factors_invertible():
    """X ⊗ Y is square whatever n and m are."""
    product = kron(X, Y)
    other = product.inv() @ kron(Y @ X, eye(m)) @ kron(Y @ X, eye(m)).inv()
    lemmas = [lemma(product @ product.inv(), eye(n * m)), lemma(product.inv(), other)]
    assert fault(through(product.inv(), other, lemmas)) == BAD_STEP


def test_a_plain_chain_gains_no_inverses():
    """That would change what a file of version 1 may say."""
    formula, other = C.inv() @ A.inv(), (A @ C).inv()
    lemmas = [lemma((A @ C) @ formula, eye(n)), lemma(formula, other), lemma(formula, formula)]
    found = through(formula, formula, lemmas)
    assert found.check()
    identity = replace(found, claim=replace(found.claim, rhs=formula))
    assert fault(identity) == BAD_STEP
    assert fault(replace(identity, method="lemmas", proof=LemmasProof(tuple(lemmas)))) == BAD_STEP


def test_a_wrong_block_or_formula(genuine):
    claim, system = genuine.claim, genuine.claim.rhs
    wrong = [replace(system, entries={**system.entries, at: 2 * x}) for at, x in system.entries.items()]
    wrong += [replace(system, row=1), replace(system, column=0)]
    for changed in wrong:
        assert fault(replace(genuine, claim=replace(claim, rhs=changed))) == BAD_STEP
    for formula in (kron(A.inv(), B.T), kron(B, A.inv()), nodes.Scaled(-1, claim.lhs)):
        assert fault(replace(genuine, claim=replace(claim, lhs=formula))) == BAD_STEP


def test_every_lemma_is_needed(genuine):
    lemmas = genuine.proof.lemmas
    for k in range(len(lemmas)):
        proof = replace(genuine.proof, lemmas=lemmas[:k] + lemmas[k + 1 :])
        assert fault(replace(genuine, proof=proof)) == BAD_STEP


def test_the_method_needs_version_2():
    document = json.loads(text_of(through(A, A, [lemma(A, A)])))
    assert document["version"] == 2
    with pytest.raises(fl.ParseError, match="rewriting"):
        fl.read_certificate(io.StringIO(json.dumps(document | {"version": 1})))


def test_the_stored_file():
    stored = fl.read_certificate(Path(__file__).with_name("certificates") / "rewriting.json")
    assert stored.method == "rewriting"
    assert stored.proves(fl.reduce(kron(A.inv(), B)))
