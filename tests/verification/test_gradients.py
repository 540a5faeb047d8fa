"""Products of determinants and sums of traces are decided, saved and explained."""

import contextlib
import functools
import io
import itertools
import json
import random
from pathlib import Path

import pytest

import formulab as fl
from formulab.formulas import analysis, nodes
from formulab.verification.checker.proofs import GradientProof
from formulab.verification.identity import decide
from formulab.verification.strategies import STRATEGIES
from tests.oracle import Singular
from tests.verification import claims, evaluator
from tests.verification.cases import A, B, In, R, S, T, claim_of, m, n
from tests.verification.explained import explained, false_equations
from tests.verification.test_explaining import point_for

CASES = claims.load(Path(__file__).with_name("determinants_and_traces.toml"))
STORED = Path(__file__).with_name("certificates")
ONLY_GRADIENTS = [strategy for strategy in STRATEGIES if strategy.name in ("witness", "gradient")]


def some_slow(names, every):
    """Leave one of every so many cases in the plain run."""
    return [x if k % every == 0 else pytest.param(x, marks=pytest.mark.slow) for k, x in enumerate(names)]


def by_gradients(lhs, rhs, assume=(), field=None):
    """Return what this one strategy finds with no budget: a certificate, a counterexample, or nothing."""
    try:
        verdict = decide(claim_of(lhs, rhs, assume, field), 0, 0, strategies=ONLY_GRADIENTS)
    except fl.LimitError:  # Which says that no strategy compared the sides.
        return None
    return verdict if verdict.status in ("proved", "refuted") else None


@functools.cache
def certificate(name):
    return by_gradients(*claims.build(CASES[name])).certificate


def agreements(claim, orders, largest=3, draws=4):
    """Yield whether the sides agree by the oracle, at inputs of any rank and at all small sizes."""
    source = random.Random(0)
    names = analysis.dimension_names(claim.formulas())
    all_sizes = itertools.product(range(1, largest + 1), repeat=len(names))
    for numbers, order, _ in itertools.product(all_sizes, orders, range(draws)):
        sizes = dict(zip(names, numbers, strict=True))
        inputs = {name: evaluator.draw(x, sizes, order, source) for name, x in claim.symbols().items()}
        with contextlib.suppress(Singular, ZeroDivisionError):
            lhs, rhs = (evaluator.value(side, inputs, sizes, order) for side in (claim.lhs, claim.rhs))
            yield lhs.tolist() == rhs.tolist()


def saved(found):
    file = io.StringIO()
    found.save(file)
    return file.getvalue()


@pytest.mark.parametrize("name", some_slow(CASES, 2))
def test_a_true_claim_is_proved_with_no_budget(name):
    found = certificate(name)
    assert json.loads(saved(found))["version"] == 2
    assert fl.read_certificate(io.StringIO(saved(found))).proves(*claims.build(CASES[name]))


@pytest.mark.parametrize("name", some_slow(CASES, 4))
def test_its_twin_is_refuted(name):
    assert fl.verify(*claims.build(CASES[name], twin=True), budget=0).status == "refuted"


@pytest.mark.parametrize("name", some_slow(CASES, 8))
def test_it_holds_over_small_fields_and_at_singular_inputs(name):
    assert set(agreements(certificate(name).claim, orders=[2, 3, 4, 0], largest=2, draws=2)) == {True}


@pytest.mark.parametrize("name", some_slow(CASES, 12))
def test_its_explanation_is_short_and_true(name):
    found = certificate(name)
    text = str(explained(found))
    assert len(text.splitlines()) <= 60
    assert max(map(len, text.splitlines())) <= 100
    if "(2)" in text and "ones" not in text:  # The new input for the ones has no value at the point.
        assert not false_equations(found, point_for(found))


@pytest.mark.parametrize("path", sorted(STORED.glob("gradient*.json")), ids=lambda path: path.stem)
def test_a_saved_proof_still_checks(path):
    """A proof names parts of the gradients, so how the checker writes those is part of the format."""
    assert fl.read_certificate(path).check()


def test_an_explanation_gives_the_gradient_and_the_points():
    text = " ".join(str(explained(certificate("antitriangular blocks"))).split())
    assert "it is enough to show det(S) = (-1)ⁿ det(B) det(C)" in text
    assert "(S⁻¹)[n:2n, 0:n] = B⁻¹" in text
    assert "At n = 1, A = 1, B = 1, C = 1 the sides are equal and not zero" in text


def test_a_textbook_claim_keeps_its_proof_by_laws():
    found = fl.verify((In + R @ S).det(), (fl.eye(m) + S @ R).det()).certificate
    assert found.method == "lemmas"
    assert not any(isinstance(lemma.proof, GradientProof) for lemma in found.proof.lemmas)


@pytest.mark.parametrize("depth", [3, pytest.param(6, marks=pytest.mark.slow)])
def test_the_determinant_lemma_again_and_again(depth):
    assert fl.verify(*claims.determinant_lemma(depth), budget=0).certificate.method == "gradient"


@pytest.mark.parametrize("order", [2, 3, 4])
def test_a_proof_holds_where_its_gradients_divide(order):
    lhs, rhs, _ = claims.build(CASES["a 3×3 grid of two blocks"])
    verdict = fl.verify(lhs, rhs, field=fl.GF(order))
    assert (verdict.certificate.method, verdict.certificate.divisors) == ("gradient", 1)


def test_a_proof_does_not_hold_where_the_claim_divides():
    verdict = by_gradients(fl.block([[A, B / 3], [3 * B, A]]).det(), (A + B).det() * (A - B).det())
    assert (verdict.holds_in(2), verdict.holds_in(3)) == (True, False)


def test_a_gradient_of_zero_in_one_characteristic_is_not_enough():
    assert fl.verify((A @ A).trace(), In.trace(), field=fl.GF(2)).status == "refuted"


def test_assumed_symmetry_is_used():
    lhs, rhs = (A @ B + A @ A + B @ B @ B).det(), (B @ A + A @ A + B @ B @ B).det()
    assert by_gradients(lhs, rhs, [(A.T, A), (B, B.T)]).status == "proved"
    assert by_gradients(lhs, rhs, [(A.T, A)]).status == "refuted"


def test_constants_of_a_finite_field_are_unknown_matrices():
    K, E = fl.GF(4).matrix([[2, 1], [0, 3]]), fl.symbol("E", 2, 2)
    verdict = by_gradients(fl.block([[E, K], [K, E]]).det(), (E + K).det() * (E - K).det())
    assert verdict.certificate.check()
    assert not analysis.has(nodes.Constant, verdict.certificate.proof.lemmas[0].equation)


def standard_polynomial(matrices):
    """Return the alternating sum of all products of 2k matrices, which is zero up to size k."""
    if len(matrices) == 1:
        return matrices[0]
    others = [matrices[:i] + matrices[i + 1 :] for i in range(len(matrices))]
    return sum(
        (-1) ** i * x @ standard_polynomial(rest)
        for i, (x, rest) in enumerate(zip(matrices, others, strict=True))
    )


SWAPPED, GRID = fl.block([[S, T], [A, R]]), fl.block([[A, R], [S, T]])
NEARLY_TRUE = {
    "a sign that depends on n": (fl.block([[0, A], [B, 0]]).det(), A.det() * B.det()),
    "a sign that depends on n and m": (SWAPPED.det(), -GRID.det()),
    "a sign that is right if n or m is 1": (SWAPPED.det(), (-1) ** (n + m + 1) * GRID.det()),
    "a constant that is right at size 1": ((2 * A).det(), 2 * A.det()),
    "traces that are off by n - m": ((In + R @ S).inv().trace(), (fl.eye(m) + S @ R).inv().trace()),
    "a commutator": ((A + B @ A @ A).det(), (A + A @ B @ B).det()),
}


@pytest.mark.parametrize("name", NEARLY_TRUE)
def test_a_wrong_constant_leads_to_a_counterexample(name):
    assert by_gradients(*NEARLY_TRUE[name]).status == "refuted"


@pytest.mark.slow
def test_a_gradient_leads_to_a_counterexample_beyond_the_small_sizes():
    zero_up_to_3 = standard_polynomial([A, B, A @ B, B @ A, A @ A, B @ B])
    verdict = by_gradients((In + zero_up_to_3).det(), fl.eye(1))
    assert (verdict.status, verdict.counterexample.sizes["n"] > 3) == ("refuted", True)
