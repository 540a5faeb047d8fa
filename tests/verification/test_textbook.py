"""True claims from textbooks and papers, and deep ones, are proved. Their twins are in test_points.py."""

import random
from pathlib import Path

import pytest

import formulab as fl
from tests.verification import claims, evaluator, families
from tests.verification.cases import A, B, C, In, R, S, T, U, V, X, k, m, n

HERE = Path(__file__).parent
CASES = claims.load(HERE / "textbook.toml") | claims.load(HERE / "as_printed.toml")
OUT_OF_REACH = {"pinv: Hartwig (v)=>(i)"}


@pytest.mark.parametrize("name", sorted(CASES.keys() - OUT_OF_REACH))
def test_true_claims_are_proved(name):
    assert fl.verify(*claims.build(CASES[name])).status == "proved"


CONSTRAINED = claims.load(HERE / "constrained.toml")
CONSTRAINED_OUT_OF_REACH = {"commuting orthogonal projections", "symplectic"}


def test_a_claim_that_fails_at_its_only_known_point_is_refuted():
    assert fl.verify(*claims.build(CONSTRAINED["Clifford relations"], twin=True)).status == "refuted"


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize("name", CASES | CONSTRAINED)
def test_every_case_at_several_seeds(name, seed):
    case = (CASES | CONSTRAINED)[name]
    assert fl.verify(*claims.build(case, twin=True), seed=seed).status == "refuted"
    if name in OUT_OF_REACH | CONSTRAINED_OUT_OF_REACH and seed > 0:
        return  # Every search runs to its end on these, and those for a proof draw no random numbers.
    status = fl.verify(*claims.build(case), seed=seed).status
    assert status == "proved" or (status == "probable" and name in OUT_OF_REACH | CONSTRAINED_OUT_OF_REACH)


@pytest.mark.parametrize("family", families.DEPTHS, ids=lambda family: family.__name__)
def test_deep_claims_are_proved(family):
    assert fl.verify(*family(families.DEPTHS[family])).holds_in(2)


t, u, v = fl.scalar("t"), fl.symbol("u", n, 1), fl.symbol("v", n, 1)
Y, Q = fl.symbol("Y", n, n, symmetric=True), fl.symbol("Q", n, n, orthogonal=True)
K, E, G = fl.symbol("K", k, k), fl.symbol("E", 2, 2), fl.symbol("G", 3, 3)
P, N, W = fl.symbol("P", m + k, m), fl.symbol("N", m + k, k), fl.symbol("W", m + k, m + k)
centring = In - fl.ones(n, n) / n
LAWS = {
    "trace of two resolvents": ((In + U @ V).inv().trace() - n, (fl.eye(k) + V @ U).inv().trace() - k),
    "trace of a similar matrix": ((B.inv() @ A @ A @ B).trace(), (A.T**2).trace()),
    "trace of blocks": (fl.block([[A, R], [S, T]]).trace(), A.trace() + T.trace()),
    "trace against a skew matrix": ((Y @ (A - A.T)).trace(), 0),
    "centring": (centring @ centring, centring),
    "det of Woodbury": ((A + U @ K @ V).det(), (K.inv() + V @ A.inv() @ U).det() * K.det() * A.det()),
    "det of two complements": (A.det() * (T - S @ A.inv() @ R).det(), T.det() * (A - R @ T.inv() @ S).det()),
    "det of a sum": ((A + B).det(), A.det() * B.det() * (A.inv() + B.inv()).det()),
    "det of an orthogonal matrix": (Q.det() ** 2, 1),
    "det of a shifted product": ((t * In - A @ B).det(), (t * In - B @ A).det()),
    "det of a shifted similar matrix": ((t * In - B @ A @ B.inv()).det(), (t * In - A).det()),
    "det of a triangle": (fl.block([[A, R], [0, T]]).det(), A.det() * T.det()),
    "det of a power": ((A**3 @ B.T).det(), B.det() * A.det() ** 3),
    "det of a fixed multiple": ((t * fl.symbol("H", 20, 20)).det(), t**20 * fl.symbol("H", 20, 20).det()),
    "det of a bordered matrix": (fl.block([[A, u], [v.T, t]]).det(), (t - v.T @ A.inv() @ u) * A.det()),
    "det of commuting blocks": (
        fl.block([[A, B], [C, Y]]).det() + 0 * A.inv().trace(),
        (A @ Y - C @ B).det(),
        [(A @ C, C @ A)],
    ),
    "pinv of a transpose": (X.T.pinv(), X.pinv().T),
    "pinv of a vector": (u.pinv(), u.T / (u.T @ u)),
    "pinv of a Gram matrix": ((X.T @ X).pinv(), X.pinv() @ X.pinv().T),
    "pinv of a block diagonal": (fl.block([[X, 0], [0, S]]).pinv(), fl.block([[X.pinv(), 0], [0, S.pinv()]])),
    "a symmetric nilpotent": (Y, 0, [(Y**3, 0)]),
    "a vanishing norm": (A, B, [(((A - B).T @ (A - B)).trace(), 0)]),
    "two squares": (B, 0, [(A.T @ A + B.T @ B, 0)]),
    "an orthonormal basis in two parts": (P @ P.T + N @ N.T, 1, [(P.T @ P, 1), (N.T @ N, 1), (P.T @ N, 0)]),
    "restricted likelihood": (
        N @ (N.T @ W @ N).inv() @ N.T,
        W.inv() - W.inv() @ P @ (P.T @ W.inv() @ P).inv() @ P.T @ W.inv(),
        [(P.T @ N, 0)],
    ),
    "Cayley–Hamilton": (
        G**3 - G.trace() * G**2 + (G.trace() ** 2 - (G @ G).trace()) / 2 * G,
        G.det() * fl.eye(3),
    ),
    "the adjugate": (E.inv(), (E.trace() * fl.eye(2) - E) / E.det()),
    "a swap of blocks": (
        fl.block([[0, fl.eye(m)], [In, 0]]) @ fl.block([[A, R], [S, T]]).inv(),
        fl.block([[R, A], [T, S]]).inv(),
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_other_claims_of_the_same_kinds(name):
    claim = fl.verify(*LAWS[name]).certificate.claim
    assert all(evaluator.agreements(claim.lhs, claim.rhs, claim.assume, 0, random.Random(0), 3))


def test_a_proof_that_needs_the_order_of_q_says_so():
    verdict = fl.verify(X, 0, [(X.T @ X, 0)])
    assert (verdict.holds_in(0), verdict.holds_in(5), "ordered" in repr(verdict)) == (True, False, True)
    assert fl.verify(X, 0, [(X.T @ X, 0)], fl.GF(5)).status == "refuted"


@pytest.mark.parametrize("order", [2, 3, 4, 2**61 - 1])
def test_the_decision_procedure_in_one_characteristic(order):
    lhs, rhs, _ = families.woodbury(4)
    verdict = fl.verify(lhs, rhs + fl.GF(order).characteristic * A, field=fl.GF(order), budget=0)
    assert (verdict.certificate.method, verdict.holds_in(0)) == ("subspaces", False)


def test_the_decision_procedure_with_long_numbers():
    lhs, rhs, _ = families.woodbury(2)
    assert fl.verify((lhs + 10**40 * B / 7).inv(), (rhs * 7 + 10**40 * B).inv() * 7, budget=0)


def test_a_witness_from_the_user():
    lhs, rhs, assume = A.inv(), A / 2, [(A @ A, 2)]
    verdict = fl.verify(lhs, rhs, assume, witness={A: [[0, 2], [1, 0]]})
    assert (verdict.status, verdict.witness["A"].tolist()) == ("proved", [[0, 2], [1, 0]])
    assert fl.verify(lhs, A, assume, witness={A: [[0, 2], [1, 0]]}).status == "refuted"
    with pytest.raises(fl.UsageError, match="assumption"):
        fl.verify(lhs, rhs, assume, witness={A: [[1]]})
