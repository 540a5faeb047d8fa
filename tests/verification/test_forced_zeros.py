"""A verdict says that the assumptions force an input to zero, exactly when they do."""

import pytest

import formulab as fl
from tests.verification.cases import A, B, In, X, n

s, t, y = fl.scalar("s"), fl.scalar("t"), fl.symbol("y", n, 1)
D, Y = fl.symbol("D", n, n, diagonal=True), fl.symbol("Y", n, n, symmetric=True)
GF2, GF5 = fl.GF(2), fl.GF(5)


def test_a_first_order_check():
    change = y.T @ (A + t * B).inv() @ y - y.T @ A.inv() @ y
    verdict = fl.verify(change, 77 * t, assume=[(t * t, 0)])
    assert verdict.status == "proved"
    assert "the assumptions force t = 0" in repr(verdict)


@pytest.mark.parametrize(
    ("assume", "field", "forced"),
    [
        ([(t * t, 0)], GF5, "t = 0"),
        ([(t**3, 0)], None, "t = 0"),
        ([(t**7, 0)], GF2, "t = 0"),
        ([(t**100, 0)], None, "t = 0"),
        ([(t * t * In, 0)], GF5, "t = 0"),
        ([(t * t * A, 0), (A.inv(), B)], None, "t = 0"),
        ([(t * t, t), (t**3, 2 * t)], None, "t = 0"),
        ([(s * s, t), (t**3, 0)], GF5, "s = 0 and t = 0"),
        ([(s + t, 0), (s * t, 0)], None, "s = 0 and t = 0"),
        ([(s * s + t * t, 0)], None, "s = 0 and t = 0"),
        ([(D**3, 0)], GF2, "D = 0"),
        ([(Y**2, 0)], None, "Y = 0"),
        ([(Y**5, 0)], None, "Y = 0"),
        ([(Y.T, -Y)], GF5, "Y = 0"),
        ([(X.T @ X, 0)], None, "X = 0"),
        ([((X @ X.T).trace(), 0)], None, "X = 0"),
        ([(y.T @ y, 0)], None, "y = 0"),
        ([(A @ A, A), (A @ A, 0)], GF2, "A = 0"),
        ([(A.T, A), (A.T, -A)], None, "A = 0"),
        ([(B.inv() @ X, 0)], None, "X = 0"),
        ([(A @ A, 0)], None, None),
        ([(A @ B, 0)], None, None),
        ([(s * t, 0)], None, None),
        ([(t * t, 1000 * t)], None, None),
        ([(t * t * A, 0)], None, None),
        ([(t * fl.eye(0), 0)], None, None),
        ([(t**3, 2 * t)], None, None),
        ([(s * s + t * t, 0)], GF5, None),
        ([(X.T @ X, 0)], GF5, None),
        ([(Y**2, 0)], GF2, None),
        ([(Y.T, -Y)], GF2, None),
        ([(5 * t, 0)], GF5, None),
    ],
    ids=str,
)
def test_which_inputs_are_forced(assume, field, forced):
    verdict = fl.verify(A + B, B + A, assume, field)
    assert verdict.status == "proved"
    if forced:
        assert f"the assumptions force {forced}," in verdict.message
    else:
        assert "force" not in verdict.message


def test_an_inverse_in_the_claim_counts():
    assert "force X = 0" in fl.verify(A.inv(), A.inv(), [(A @ X, 0)]).message


def test_a_reduction_is_warned_of_too():
    assert "force t = 0" in fl.Reduction(A.inv(), [[A]], 0, 0).verify([(t * t, 0)]).message
