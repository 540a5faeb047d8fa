"""Claims that add determinants, have adjugates, or have determinants under assumptions."""

import functools
import random
from pathlib import Path

import pytest

import formulab as fl
from formulab.formulas import analysis, nodes
from formulab.verification.checker.proofs import DensityProof
from formulab.verification.claims import equation, make_claim
from formulab.verification.sampling.trials import SAMPLING, Trials
from formulab.verification.strategies import STRATEGIES, Problem, run_in_order
from tests.oracle import Singular, field_of
from tests.verification import claims, evaluator
from tests.verification.explained import explained, printed
from tests.verification.test_format_versions import saved_version
from tests.verification.test_soundness import altered

HERE = Path(__file__).parent
CASES = claims.load(HERE / "unsettled.toml") | claims.load(HERE / "adjugates.toml")
OUT_OF_REACH = [name for name in CASES if "Hartwig" in name]
SETTLED = [name for name in CASES if name not in OUT_OF_REACH]
NAMES = [name if k % 3 == 0 else pytest.param(name, marks=pytest.mark.slow) for k, name in enumerate(SETTLED)]
_OURS = [strategy for strategy in STRATEGIES if strategy.name in ("short proof", "density lemmas")]


@functools.cache
def verdict(name):
    return fl.verify(*claims.build(CASES[name]))


def agreements(equations, assume, order, source, count):
    """Yield whether each equation holds, at points of any rank that meet the assumptions, by the oracle."""
    formulas = [side for pair in [*equations, *assume] for side in pair]
    for _ in range(count):
        sizes = {name: source.choice([1, 1, 2, 2, 3]) for name in analysis.dimension_names(formulas)}
        symbols = nodes.symbols_of(formulas)
        inputs = {name: evaluator.draw(x, sizes, order, source) for name, x in symbols.items()}

        def holds(pair, inputs=inputs, sizes=sizes):
            try:
                left, right = (evaluator.value(side, inputs, sizes, order).tolist() for side in pair)
            except (Singular, ZeroDivisionError):
                return None
            return left == right

        if all(map(holds, assume)):
            yield from (outcome for outcome in map(holds, equations) if outcome is not None)


def orders_of(certificate):
    """List the small fields in which a certificate says that its claim holds. 0 stands for Q."""
    if certificate.modulus:
        return [certificate.modulus]
    if certificate.ordered:
        return [0]
    return [0, *(p for p in (2, 3) if certificate.divisors % p)]


@pytest.mark.parametrize("name", NAMES)
def test_true_claims_are_proved(name):
    assert verdict(name).status == "proved"


@pytest.mark.parametrize("name", NAMES)
def test_their_twins_are_refuted(name):
    assert fl.verify(*claims.build(CASES[name], twin=True)).status == "refuted"


@pytest.mark.slow
@pytest.mark.parametrize("name", OUT_OF_REACH)
def test_claims_out_of_reach_are_not_refuted_and_their_twins_are(name):
    assert verdict(name).status in ("probable", "proved")
    assert fl.verify(*claims.build(CASES[name], twin=True)).status == "refuted"


@pytest.mark.parametrize(
    ("name", "in_characteristic_2"),
    [
        ("Cookbook 9.6.8 unnumbered, A as a Gram matrix", False),
        ("a skew matrix of odd size", False),
        ("Textbook, restricted likelihood", True),
        ("Textbook, Desnanot-Jacobi", True),
        ("adjugate at size two", True),
    ],
)
def test_a_verdict_says_where_it_holds(name, in_characteristic_2):
    assert verdict(name).holds_in(0)
    assert verdict(name).holds_in(2) == in_characteristic_2


@pytest.mark.parametrize("name", ["Textbook, blocks, A and C commute", "adjugate of a Gram matrix"])
def test_density_is_used_over_a_small_field_too_and_is_saved(name):
    certificate = fl.verify(*claims.build(CASES[name]), fl.GF(2)).certificate
    assert any(isinstance(lemma.proof, DensityProof) for lemma in certificate.proof.lemmas)
    assert saved_version(certificate) == 2


def test_the_explanation_names_the_line():
    text = str(explained(verdict("Textbook, blocks, A and C commute").certificate))
    assert "Take A to be invertible. It is so on moving A to I." in text
    assert "(A + t (I - A)) C" in text
    assert len(text.splitlines()) <= 30


@pytest.mark.slow
@pytest.mark.parametrize("name", SETTLED)
def test_proofs_are_saved_and_each_printed_equation_holds_where_the_verdict_says(name):
    certificate = verdict(name).certificate
    saved_version(certificate)
    claim, source = certificate.claim, random.Random(name)
    explanation = explained(certificate)
    assert fl.latex(explanation)
    equations = [(claim.lhs, claim.rhs)]
    if certificate.method == "lemmas":
        equations += printed(explanation)
    for order in orders_of(certificate):
        assert all(agreements(equations, claim.assume, order, source, 4))


def certificates_without_sampling(lhs, rhs, assume, order):
    """Yield what the rules prove, with no look at whether the claim is true."""
    claim = make_claim(*equation(lhs, rhs, field_of(order), "the claim"), assume, field_of(order))
    trials = Trials(claim, 0, SAMPLING)
    trials.find_witness()
    if trials.witness is not None:
        problem = Problem(claim, 20_000, 0, trials.witness)
        yield from (found.evidence for _, found in run_in_order(problem, _OURS) if found.evidence)


@pytest.mark.slow
@pytest.mark.parametrize("name", SETTLED)
def test_no_nearly_true_claim_is_proved(name):
    source = random.Random(name)
    assert not list(certificates_without_sampling(*claims.build(CASES[name], twin=True), 0))
    lhs, rhs, assume = claims.build(CASES[name])
    for order in (0, 2, 3):
        sides = source.choice([(altered(lhs, source), rhs), (lhs, altered(rhs, source))])
        for certificate in certificates_without_sampling(*sides, assume, order):
            for other in orders_of(certificate):
                assert all(agreements([sides], certificate.claim.assume, other, source, 12))
