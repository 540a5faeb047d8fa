"""`simplify` keeps the oracle's value, loses no input at which there is one, and finds known forms."""

import warnings

import pytest
from hypothesis import given

import formulab as fl
from formulab.simplification.algebra import TermAlgebra
from formulab.simplification.lengths import Lengths
from formulab.simplification.rewriter import Rewriter
from tests.oracle import same
from tests.strategies import Case, sizes, sources, trees
from tests.verification import claims
from tests.verification.cases import IDENTITIES, A, B, In, K, U, V, n

u, v, s, t = fl.symbol("u", n, 1), fl.symbol("v", n, 1), fl.scalar("s"), fl.scalar("t")
D, Q = fl.symbol("D", n, n, diagonal=True), fl.symbol("Q", n, n, orthogonal=True)
Ai, centring = A.inv(), In - fl.ones(n, n) / n


def check(case, formula):
    if all(case.sizes.values()) and (expected := case.expected(case.inputs)) is not None:
        assert same(fl.evaluate(formula, case.matrices(), sizes=case.sizes), expected)


@pytest.mark.filterwarnings("ignore:simplify left out")
@given(trees(depth=3, reducible=False), sizes, sources)
def test_against_the_oracle(tree, sizes, source):
    case = Case(tree, sizes, 0, source, fixed=source.random() < 0.2)
    result, length = fl.simplify(case.formula), Lengths()
    assert result == case.formula or length(result) < length(case.formula)
    check(case, result)


@pytest.mark.parametrize("thorough", [False, True])
@given(tree=trees(reducible=False), sizes=sizes, source=sources)
def test_rewriting_needs_no_proof(tree, sizes, source, thorough):
    case = Case(tree, sizes, 0, source, fixed=source.random() < 0.2)
    check(case, Rewriter(TermAlgebra(thorough=thorough)).shortest(case.formula))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (A - (Ai + (B.inv() - A).inv()).inv(), A @ B @ A),
        (IDENTITIES["woodbury"][2], (A + U @ K @ V).inv()),
        IDENTITIES["block_inverse"][:0:-1],
        IDENTITIES["sandwiched_inverse"][1:],
        claims.woodbury(2)[1::-1],
        (Ai - Ai @ u @ v.T @ Ai / (1 + v.T @ Ai @ u), (A + u @ v.T).inv()),
        (A.det() * (1 + v.T @ Ai @ u), (A + u @ v.T).det()),
        ((A @ B @ Ai).trace() + A.T.trace(), (B + A).trace()),
        ((s * s - t * t) / (s - t) * A, (s + t) * A),
        ((Q @ D @ Q.T).inv() @ Q, Q @ D.inv()),
        (A @ U @ U.pinv() @ U, A @ U),
        (centring @ centring, centring),
        (fl.block([[A, U], [V, K]]).T[:n, n:], V.T),
        (A @ A + A @ B + B @ A + B @ B, (A + B) ** 2),
    ],
)
def test_known_forms(formula, expected):
    result, length = fl.simplify(formula), Lengths()
    assert length(result) <= length(expected)
    assert fl.verify(result, expected)


def test_no_inverse_is_brought_in_that_may_not_exist():
    parallel = A @ (A + B).inv() @ B
    assert fl.simplify(parallel) == parallel
    assert fl.simplify(parallel, [(Ai @ A, 1), (B.inv() @ B, 1)]) == (Ai + B.inv()).inv()


def test_what_holds_in_one_field_needs_that_field():
    normal = (U.T @ U).pinv() @ U.T
    with pytest.warns(UserWarning, match="field="):
        assert fl.simplify(normal) == normal
    assert fl.simplify(normal, field=fl.QQ) == U.pinv()
    assert fl.simplify(A + A + B, field=fl.GF(2)) == B


@pytest.mark.parametrize(
    ("formula", "assume", "kept", "shorter", "reason"),
    [
        (A @ B, [(10 * A, 0)], None, fl.zeros(n, n), "in every characteristic except 2, 5"),
        (10 * (10 * A).pinv() - A.pinv(), [], None, fl.zeros(n, n), "except 2, 5"),
        (A @ B - B @ A, [(3 * A @ B, 3 * B @ A)], None, fl.zeros(n, n), "except 3"),
        (A @ B + U @ V + A @ Ai @ B, [(7 * U, 0)], U @ V + (A + In) @ B, (A + In) @ B, "except 7"),
        ((U.T @ U).pinv() @ U.T, [], None, U.pinv(), "not known to have a value in every field"),
        (U @ (U.T @ U).pinv() @ U.T @ U, [], None, U, "ordered fields only"),
    ],
)
def test_a_form_that_is_withheld_is_given_in_a_warning(formula, assume, kept, shorter, reason):
    with pytest.warns(UserWarning, match="field=") as caught:
        result = fl.simplify(formula, assume)
    (warning,) = caught
    over_q = fl.simplify(formula, assume, field=fl.QQ)
    assert result == formula if kept is None else fl.verify(result, kept) and result != formula
    assert fl.verify(over_q, shorter)
    assert f"the shorter form {over_q}," in str(warning.message)
    assert reason in str(warning.message)
    assert warning.filename == __file__


@pytest.mark.parametrize(
    ("formula", "assume", "field"),
    [
        (A @ B, [(10 * A, 0)], fl.QQ),
        (A @ B, [(10 * A, 0)], fl.GF(5)),
        (A @ B / 10, [(10 * A, 0)], None),  # The formula itself has no value in characteristics 2 and 5.
        (A @ U.pinv().T, [], None),
        (A + 2 * B, [], None),
    ],
)
def test_no_warning_if_nothing_is_withheld(formula, assume, field):
    with warnings.catch_warnings(action="error"):
        fl.simplify(formula, assume, field)


def test_a_formula_with_no_value_stays():
    assert fl.simplify((A - A).inv() @ In) == (A - A).inv() @ In


def test_only_formulas():
    with pytest.raises(TypeError, match="expected a formula"):
        fl.simplify([[1, 2]])
