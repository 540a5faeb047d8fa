"""At n = 1 the size n - 1 is 0. Such a point is no witness, but it can be a counterexample."""

from dataclasses import replace

import pytest

import formulab as fl
from formulab.formulas.binding import Point
from formulab.verification.checker.evidence import fault
from tests.verification.cases import A, B, R, n

REST = A[1:, 1:]
SMALLER = fl.symbol("S", n - 1, n - 1)


@pytest.mark.parametrize("field", [fl.QQ, fl.GF(2)], ids=str)
@pytest.mark.parametrize(
    "claim",
    [
        ((0 * REST).inv(), REST, []),
        ((0 * SMALLER).inv(), SMALLER, []),
        (REST, 0, [(REST, 0), (REST, 1)]),
    ],
)
def test_a_claim_with_a_value_only_at_size_0_is_undefined(claim, field):
    assert fl.verify(*claim, field).status == "undefined"


@pytest.mark.parametrize("claim", [((0 * REST).det(), 0), ((0 * SMALLER).det() * B, 0 * B)])
def test_a_claim_that_is_false_only_at_size_0_is_refuted(claim):
    verdict = fl.verify(*claim)
    assert (verdict.status, verdict.counterexample.sizes) == ("refuted", {"n": 1})


@pytest.mark.parametrize("x", [REST, SMALLER, R[1:, 1:] @ R[1:, 1:].T])
def test_the_witness_leaves_no_size_0(x):
    verdict = fl.verify(x.inv() @ x, 1)
    assert verdict.certificate.check()
    assert set(verdict.witness.sizes.values()) == {2}


def test_a_witness_with_a_size_0_is_refused():
    certificate = fl.verify(REST.inv() @ REST, 1).certificate
    point = Point({"A": fl.QQ.identity(1)}, fl.QQ, {"n": 1})
    assert "witness" in fault(replace(certificate, witness=point))
    with pytest.raises(fl.UsageError, match="n - 1 = 0"):
        fl.verify(REST.inv() @ REST, 1, witness={A: [[1]]})
    assert fl.verify((0 * REST).det(), 0, witness={A: [[1]]}).status == "refuted"


def test_a_power_that_may_be_negative_leaves_out_a_base_of_0():
    """det(A)ⁿ⁻² B = 0 follows from A B = 0 only because the quotient has no value at a singular A."""
    quotient = A.det() ** (n - 2) * B
    assert fl.verify(quotient, 0, [(A @ B, 0)]).status == "proved"
    with pytest.raises(fl.NotExecutableError):
        fl.evaluate(quotient, {A: [[0, 0], [0, 0]], B: [[1, 0], [0, 1]]})

    larger_a, larger_b = (fl.symbol(name, n + 1, n + 1) for name in "AB")
    verdict = fl.verify((larger_a.det() ** (n - 1)) * larger_b, 0, [(larger_a @ larger_b, 0)])
    assert verdict.status == "refuted"
    assert verdict.counterexample.sizes == {"n": 1}
