from dataclasses import replace

import pytest
from hypothesis import given, settings

import formulab as fl
from formulab.applications import gram_schmidt, interior_point, online_system
from formulab.applications.pivoting import maintained_tableau
from tests.strategies import Case, sources, trees
from tests.verification.cases import A, B, In, R, S, T, U, V, k, m, n

v = fl.symbol("v", n, 1)
SECTION_4 = [
    maintained_tableau.FORMULA,
    interior_point.FORMULA,
    interior_point.SKETCHED,
    online_system.FORMULA,
    gram_schmidt.FORMULA,
]


@settings(max_examples=settings().max_examples * 4)
@given(trees(), sources)
def test_every_reduction_of_ours_is_proved(tree, source):
    case = Case(tree, {"n": 2, "m": 2}, 0, source, fixed=source.random() < 0.2)
    if case.expected(case.inputs) is not None:
        for method in ("compact", "paper"):
            assert fl.reduce(case.formula, method).verify().certificate.check()


@pytest.mark.parametrize("method", ["compact", "paper"])
@pytest.mark.parametrize("formula", [U, A.inv(), A + B, A - B, U @ V, (In + A.inv()).inv(), *SECTION_4])
def test_any_flipped_sign_fails_the_check(formula, method):
    certificate = fl.reduce(formula, method).verify().certificate
    system = certificate.claim.rhs
    assert certificate.check()
    for place, entry in system.entries.items():
        flipped = replace(system, entries={**system.entries, place: -entry})
        assert not replace(certificate, claim=replace(certificate.claim, rhs=flipped)).check()


@pytest.mark.parametrize("method", ["compact", "paper"])
def test_large_formulas_are_not_multiplied_out(method):
    chain = A
    for _ in range(600):
        chain = (chain @ B + A).inv()
    for formula in ((A + B) ** 50, chain):
        assert fl.reduce(formula, method).verify().status == "proved"


def test_a_formula_with_no_value_is_not_proved():
    assert fl.reduce((A - A).inv()).verify().status == "undefined"


@pytest.mark.parametrize(
    ("formula", "matrix", "row", "column"),
    [
        (A.inv() @ v, [[A, v], [0, -1]], 0, 1),
        (A @ B, [[1, A, 0], [0, 1, B], [0, 0, 1]], 0, 2),
        ((T - S @ A.inv() @ R).inv(), fl.block([[A, R], [S, T]]), 1, 1),
        ((A + U @ V).inv(), [[A, U], [V, -1]], 0, 0),
        (A, [[0, 1], [1, -A]], 0, 0),
        ((A @ B).inv(), [[A, 0], [-1, B]], 1, 0),
        (A.inv() @ v, [[0, 1], [2 * A, -2 * v]], 0, 0),
        (A.inv() @ B.inv(), [[B @ A]], 0, 0),
    ],
)
def test_users_own_that_are_right(formula, matrix, row, column):
    assert fl.Reduction(formula, matrix, row, column).verify().certificate.check()


def test_the_gadgets_for_any_inner_matrices():
    """The induction steps of Theorem 3.1, with arbitrary matrices L, R and arbitrary selections."""
    p, q = fl.dims("p q")
    L, Q = fl.symbol("L", p, p), fl.symbol("Q", q, q)
    IL, JL, IR, JR = (
        fl.symbol("IL", n, p),
        fl.symbol("JL", p, n),
        fl.symbol("IR", n, q),
        fl.symbol("JR", q, n),
    )
    left, right = IL @ L.inv() @ JL, IR @ Q.inv() @ JR
    assert fl.Reduction(left.inv(), [[L, -JL], [IL, 0]], 1, 1).verify()
    assert fl.Reduction(L.inv() @ JL @ IR @ Q.inv(), [[L, -JL @ IR], [0, Q]], 0, 1).verify()
    for sign in (1, -1):
        rows = [[L, 0, JL, 0], [0, Q, sign * JR, 0], [0, 0, -1, 0], [IL, IR, 0, -1]]
        assert fl.Reduction(left + sign * right, rows, 3, 2).verify()


def test_the_identities_of_section_4():
    D = fl.symbol("D", n, n, diagonal=True)
    selecting, P = [(D @ D, D)], gram_schmidt.PROJECTION
    W, given_ = P.symbols["V"], online_system.FORMULA.symbols
    assert fl.verify(P @ P, P, selecting)  # Lemma 4.8: P projects orthogonally onto the chosen columns.
    assert fl.verify(P.T, P, selecting)
    assert fl.verify(P @ W @ D, W @ D, selecting)
    assert fl.verify(D @ W.T @ gram_schmidt.FORMULA, 0, selecting)
    x = online_system.FORMULA
    assert fl.verify(D @ given_["B"] @ D @ x, D @ given_["d"], selecting)
    assert fl.verify(D @ x, x, selecting)
    assert fl.verify(maintained_tableau.FORMULA @ maintained_tableau.FORMULA.symbols["S"], 1)
    step = interior_point.FORMULA
    assert fl.verify(step.symbols["A"] @ D @ (step.symbols["h"] - step), 0)


def test_a_wrong_one_says_where_the_formula_is():
    verdict = fl.Reduction(A.inv() @ v, [[A, v], [0, 1]], 0, 1).verify()
    assert (verdict.status, verdict.found_at) == ("refuted", (0, 1, -1))
    assert "Block (0, 1) of the inverse holds the negative of the formula" in repr(verdict)
    wrong = fl.Reduction(A @ B, [[1, A, 0], [0, 1, B], [0, 0, 1]], 2, 0)
    verdict = wrong.verify()
    N, rows, columns = wrong.instantiate(verdict.counterexample)
    assert N.inv()[rows, columns] != fl.evaluate(A @ B, verdict.counterexample)
    assert verdict.found_at == (0, 2, 1)
    assert fl.Reduction(B @ A, wrong.matrix, 0, 2).verify().found_at is None


@pytest.mark.parametrize("extra", [B, B @ B - 7 * In, B - 12345 * In, 7 * B - 1000 * In, fl.zeros(n, n)])
def test_n_must_be_invertible_wherever_the_formula_is_executable(extra):
    wrong = fl.Reduction(
        A.inv() + fl.zeros(n, 0) @ fl.zeros(0, 0).inv() @ fl.zeros(0, n), [[A, 0], [0, extra]], 0, 0
    )
    verdict = wrong.verify()
    assert verdict.status == "refuted"
    assert "singular" in repr(verdict)
    assert wrong.instantiate(verdict.counterexample)[0].det() == 0


def test_fixed_sizes():
    M, x, W = fl.symbol("M", 50, 50), fl.symbol("x", 50, 1), fl.symbol("W", n, 50)
    assert fl.Reduction(x, [[M, M @ x], [0, -1]], 0, 1).verify().status == "refuted"
    assert fl.reduce(W @ (W.T @ W).inv() @ W.T, "paper").verify()
    assert fl.reduce(fl.symbol("M", 600, 600).inv()).verify()
    assert fl.reduce(fl.GF(2).identity(50) @ fl.symbol("D", 50, 50, diagonal=True).inv()).verify()


def test_no_error_bound_without_a_proof_that_n_is_invertible():
    verdict = fl.Reduction(A.inv() @ B.inv(), [[B @ A]], 0, 0).verify(budget=0)
    assert (verdict.status, verdict.error_bound) == ("probable", 1)


def test_assumptions_and_fields():
    reduction = fl.Reduction(A.T.inv(), [[A]], 0, 0)
    assert [reduction.verify(assume).status for assume in ([], [(A.T, A)])] == ["refuted", "proved"]
    reduction = fl.Reduction(A.inv() @ v, [[A, v], [0, 1]], 0, 1)
    assert reduction.verify(field=fl.GF(2)).certificate.check()
    assert (
        fl.Reduction(A.inv() @ v, [[0, 1], [2 * A, -2 * v]], 0, 0).verify(field=fl.GF(2)).status == "refuted"
    )


def test_malformed_reductions():
    for matrix, row, column in [
        ([[A, v], [0, -1]], 1, 0),
        ([[A, v]], 0, 0),
        ([[A, v], [0, -1]], 0, 2),
        ([[A, U], [fl.zeros(m, n), fl.zeros(m, k)]], 0, 0),
    ]:
        with pytest.raises(fl.ShapeError):
            fl.Reduction(A.inv() @ v, matrix, row, column)


@pytest.mark.parametrize("field", [None, fl.GF(2)])
@pytest.mark.parametrize("size", [m, m + k, n + 2 * m])
@pytest.mark.parametrize("witness", [None, {A: [[1]]}])
def test_a_dimension_that_only_zero_blocks_have(size, field, witness):
    wrong = fl.Reduction(A.inv(), [[A, fl.zeros(n, size)], [fl.zeros(size, n), fl.zeros(size, size)]], 0, 0)
    verdict = wrong.verify(field=field, witness=witness)
    assert verdict.status == "refuted"
    assert wrong.instantiate(verdict.counterexample)[0].det() == 0


@pytest.mark.parametrize(
    "hidden",
    [
        (U.T @ U).inv() @ U.T @ v,
        A @ B,
        A.inv() + B,
        fl.scalar("t") * A,
        A**2,
        A.det(),
        fl.block([[A, A @ B]]).T,
    ],
    ids=str,
)
def test_a_block_that_hides_the_formula_is_named(hidden):
    verdict = fl.Reduction(hidden, [[1, hidden], [0, -1]], 0, 1).verify()
    assert verdict.status == "proved"
    assert "Theorem 4.1 does not apply: block (0, 1) of N" in verdict.message


def test_every_computed_block_is_named():
    message = fl.Reduction(A @ B @ A @ A, [[1, A @ B, 0], [0, 1, A @ A], [0, 0, 1]], 0, 2).verify().message
    assert "block (0, 1) of N, A B, is not an input or a constant (likewise (1, 2))" in message


@pytest.mark.parametrize("method", ["compact", "paper"])
@pytest.mark.parametrize(
    "formula", [(2 * A.T + fl.scalar("t") * In).inv() @ fl.block([[A, U]]), A - fl.ones(n, n) / n, *SECTION_4]
)
def test_theorem_4_1_applies_to_sums_of_inputs(formula, method):
    assert "Theorem" not in fl.reduce(formula, method).verify().message
