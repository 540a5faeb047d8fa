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
from formulab.formulas.binding import Point
from formulab.formulas.dimensions import number_at
from formulab.verification.checker.proofs import GradientProof
from formulab.verification.identity import decide
from formulab.verification.search.sample_points import combination
from formulab.verification.strategies import STRATEGIES
from tests.oracle import Singular
from tests.verification import claims, evaluator
from tests.verification.cases import A, B, In, R, S, T, claim_of, m, n
from tests.verification.explained import explained, false_equations

CASES = claims.load(Path(__file__).with_name("determinants_and_traces.toml"))
STORED = Path(__file__).with_name("certificates")
ONLY_GRADIENTS = [strategy for strategy in STRATEGIES if strategy.name in ("witness", "gradient")]


def some_slow(names, every):
    """Leave one of every so many cases in the plain run."""
    return [x if k % every == 0 else pytest.param(x, marks=pytest.mark.slow) for k, x in enumerate(names)]


def by_gradients(lhs, rhs, assume=(), field=None, budget=0):
    """Return what this one strategy finds: a certificate, a counterexample, or nothing."""
    try:
        verdict = decide(claim_of(lhs, rhs, assume, field), budget, 0, strategies=ONLY_GRADIENTS)
    except fl.LimitError:  # Which says that no strategy compared the sides.
        return None
    return verdict if verdict.status in ("proved", "refuted") else None


@functools.cache
def certificate(name):
    return by_gradients(*claims.build(CASES[name]), budget=CASES[name].get("budget", 0)).certificate


def agreements(claim, orders, largest=3, draws=4, more_sizes=()):
    """Yield whether the sides agree by the oracle, at inputs of any rank and at all small sizes."""
    source = random.Random(0)
    names = analysis.dimension_names(claim.formulas())
    small = itertools.product(range(1, largest + 1), repeat=len(names))
    all_sizes = [*(dict(zip(names, numbers, strict=True)) for numbers in small), *more_sizes]
    for sizes, order, _ in itertools.product(all_sizes, orders, range(draws)):
        inputs = {name: evaluator.draw(x, sizes, order, source) for name, x in claim.symbols().items()}
        with contextlib.suppress(Singular, ZeroDivisionError):
            lhs, rhs = (evaluator.value(side, inputs, sizes, order) for side in (claim.lhs, claim.rhs))
            yield lhs.tolist() == rhs.tolist()


def regular_point(found):
    """Return a random point at the sizes that one of each step leads to, where no determinant is zero."""
    proof, field, seeds = found.proof, fl.GF(2**31 - 1), itertools.count()
    reached = combination((1, proof.base.sizes), *((1, step.sizes) for step in proof.steps))
    sizes = found.witness.sizes | reached
    values = {}
    for name, x in found.claim.symbols().items():
        value = field.random(*(number_at(size, sizes) for size in x.shape), next(seeds))
        if x.diagonal:
            value = field.diag(value.diagonal())
        values[name] = value + value.T if x.symmetric else value
    return Point(values, field, sizes)


def saved(found):
    file = io.StringIO()
    found.save(file)
    return file.getvalue()


@pytest.mark.parametrize("name", some_slow(CASES, 3))
def test_a_true_claim_is_proved(name):
    found = certificate(name)
    assert json.loads(saved(found))["version"] == 2
    assert fl.read_certificate(io.StringIO(saved(found))).proves(*claims.build(CASES[name]))


@pytest.mark.parametrize("name", some_slow(CASES, 6))
def test_its_twin_is_refuted(name):
    assert fl.verify(*claims.build(CASES[name], twin=True), budget=0).status == "refuted"


@pytest.mark.parametrize("name", some_slow(CASES, 16))
def test_it_holds_over_small_fields_and_at_singular_inputs(name):
    found = certificate(name)
    outcomes = agreements(found.claim, orders=[2, 3, 4, 0], largest=2, more_sizes=5 * [found.witness.sizes])
    assert set(outcomes) == {True}


@pytest.mark.parametrize("name", some_slow(CASES, 20))
def test_its_explanation_is_short_and_true(name):
    found = certificate(name)
    text = str(explained(found))
    assert len(text.splitlines()) <= 60
    assert max(map(len, text.splitlines())) <= 100
    # New inputs, for ones or for parts that are not covered, have no value at the point.
    if found.method == "gradient" and "(2)" in text and "ones" not in text:
        assert not false_equations(found, regular_point(found))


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


def test_a_short_claim_is_explained_by_laws_where_they_suffice():
    found = fl.verify((A + B).det(), A.det() * B.det() * (A.inv() + B.inv()).det()).certificate
    assert found.method == "gradient"
    assert len(str(found.explain()).splitlines()) <= 12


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


PAIR, SPLIT = fl.block([[A, B], [B, A]]).det(), (A + B).det() * (A - B).det()
SKEW = [(A.T, -A)]
AROUND_PRODUCTS = {
    "a difference": (PAIR - SPLIT, 0),
    "a sum": (fl.block([[A, B], [B, 0]]).det() + (-1) ** (n + 1) * B.det() ** 2, 0),
    "a factor of a matrix": (PAIR * A + B, B + SPLIT * A),
    "beside a trace": (PAIR + (A @ B).trace(), (B @ A).trace() + SPLIT),
    # The gradient uses no such assumptions, so these need the equations F = P G Q between matrices.
    "a skew matrix": ((In + A).det(), (In - A).det(), SKEW),
    "a factorisation": (T.det(), (S @ R).det(), [(T, S @ R)]),
}


@pytest.mark.parametrize("name", AROUND_PRODUCTS)
def test_claims_around_such_products(name):
    found = fl.verify(*AROUND_PRODUCTS[name]).certificate
    assert fl.read_certificate(io.StringIO(saved(found))).check()
    assert "Proof." in str(found.explain())


def standard_polynomial(matrices):
    """Return the alternating sum of the products of some matrices in every order."""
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
    zero_up_to_3 = standard_polynomial([A**k @ B - B @ A**k for k in (1, 2, 3)])
    verdict = by_gradients((zero_up_to_3 @ fl.symbol("C", n, n)).trace(), 0)
    assert (verdict.status, verdict.counterexample.sizes["n"] > 3) == ("refuted", True)
