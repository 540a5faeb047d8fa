"""N⁻¹ as formulas has the oracle's value, and reads like the paper's proofs."""

import contextlib
import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import formulab as fl
from tests.oracle import Plain, same
from tests.strategies import Case, sizes, sources, trees
from tests.verification.cases import A, B, In, R, S, T, U, V, k, n

v = fl.symbol("v", n, 1)


@settings(max_examples=settings().max_examples * 2)
@given(trees(depth=2), sizes, sources, st.sampled_from(["compact", "paper", "minimal", "shuffled"]))
def test_against_the_oracle(tree, sizes, source, method):
    case = Case(tree, sizes, 0, source, fixed=source.random() < 0.2)
    if case.expected(case.inputs) is None or not all(sizes.values()):
        return
    r = fl.reduce(case.formula, method.replace("shuffled", "compact"))
    if method == "shuffled":  # Pivots leave the diagonal, and a flipped sign makes the claim wrong.
        blocks, order = r.blocks, source.sample(range(len(r.blocks)), len(r.blocks))
        blocks[0] = [-x for x in blocks[0]]
        r = fl.Reduction(r.formula, [blocks[i] for i in order], r.row, order.index(r.column))
    N = r.instantiate(case.matrices(), sizes=sizes)[0]
    inverse = r.inverse()
    foreign = "which the formula does not" in repr(inverse)
    assert not foreign or method in ("minimal", "shuffled")
    with contextlib.suppress(*[fl.NotExecutableError] * foreign):
        value = fl.evaluate(inverse, case.matrices(), sizes=sizes)
        assert same(value, Plain.of(0, N.tolist(), N.shape).inv())


def test_the_papers_gadgets():
    leaf = fl.reduce(U, "paper")
    assert leaf.inverse() == leaf.matrix
    assert fl.reduce(A.inv(), "paper").inverse_block(2, 2) == A.inv()
    assert fl.reduce(A + B, "paper").inverse().blocks[-1] == [In, A, In, B, A + B, -In]
    # The top right of the product's gadget is L⁻¹[:, J] R⁻¹[I, :].
    corner = [line[2:] for line in fl.reduce(U @ V, "paper").inverse().blocks[:2]]
    assert corner == [[U, U @ V], [-fl.eye(k), -V]]


def test_the_schur_complement_is_named_once():
    inverse = fl.Reduction((T - S @ A.inv() @ R).inv(), [[A, R], [S, T]], 1, 1).inverse()
    text, source = repr(inverse), fl.latex(inverse)
    assert "where W = T - S A⁻¹ R" in text  # S and T are taken.
    assert "A⁻¹ + A⁻¹ R W⁻¹ S A⁻¹" in text
    assert "⟦W⁻¹⟧" in text
    assert r"\boxed{W^{-1}}" in source
    assert "does not" not in text + source


def test_the_display_stays_with_the_inverse():
    r = fl.reduce(A.inv() @ v)
    inverse = r.inverse()
    plain = fl.block(inverse.blocks)
    assert inverse == plain == pickle.loads(pickle.dumps(r)).inverse() == pickle.loads(pickle.dumps(inverse))
    assert "⟦" in repr(inverse)
    assert "⟦" not in repr(plain) + repr(inverse @ r.matrix)


@pytest.mark.parametrize(
    ("formula", "matrix", "says"),
    [
        ((A + U @ V).inv(), [[A, U], [V, -1]], "is the formula (A + U V)⁻¹."),
        ((A + U @ V).inv(), [[A, U], [V, 1]], "This inverts S, which the formula does not."),
        (A, [[0, 1], [1, -A]], "is the formula A."),
        (A, [[2, A], [0, 1]], "This inverts 2, which the formula does not."),
        (
            fl.zeros(n, n + k),
            [[fl.symbol("P", n + k, n), fl.symbol("Q", n + k, k)]],
            "which the formula does not.",
        ),
    ],
)
def test_users_own(formula, matrix, says):
    r = fl.Reduction(formula, matrix, 0, 0)
    assert repr(r.inverse()).endswith(says)
    assert fl.verify(r.matrix @ r.inverse(), 1)


@pytest.mark.parametrize(
    ("matrix", "why"), [([[A, B], [A, B]], "at every size"), ([[A, B], [0, 0]], "row 1")]
)
def test_singular_everywhere(matrix, why):
    with pytest.raises(fl.NotExecutableError, match=why):
        fl.Reduction(A, matrix, 0, 0).inverse()


def test_one_block_of_an_inverse_that_is_too_large():
    r = fl.reduce((A + B) ** 3, "paper")
    with fl.limits(blocks=100):
        with pytest.raises(fl.LimitError, match="inverse_block"):
            r.inverse()
        assert r.inverse_block(0, 1) == A
    with pytest.raises(IndexError):
        r.inverse_block(0, 18)
