"""The strategies of `verify` are independent of each other, and each is there for a reason."""

import pytest

from formulab.verification.identity import BUDGET, decide
from formulab.verification.strategies import STRATEGIES, Problem, run_in_order
from tests.verification import claims
from tests.verification.cases import FOR_ONE_STRATEGY, A, B, In, claim_of
from tests.verification.test_textbook import CASES, CONSTRAINED

CLAIMS = {
    "uniform": claim_of((A @ B + In).det(), (B @ A + In).det()),
    "generalised inverses": claim_of(*claims.build(CONSTRAINED["core inverse"], twin=True)),
    "joint guesses": claim_of(*claims.build(CONSTRAINED["a commutator that is an input"], twin=True)),
    "lemmas": claim_of(*claims.build(CASES["det: rank-one lemma"])),
}


def summary(findings):
    """Return findings in a form that can be compared."""
    proof = findings.evidence and (findings.evidence.method, findings.evidence.proof)
    return (
        proof,
        findings.counterexample,
        findings.witness,
        findings.passed,
        findings.tried,
        findings.obstacles,
    )


def test_names_are_distinct():
    assert len({strategy.name for strategy in STRATEGIES}) == len(STRATEGIES)


@pytest.mark.parametrize(
    "name",
    [name if name == "joint guesses" else pytest.param(name, marks=pytest.mark.slow) for name in CLAIMS],
)
def test_a_strategy_finds_the_same_whichever_others_ran(name):
    first, *others = STRATEGIES
    witness = first.run(Problem(CLAIMS[name], 0, 0)).witness
    problem = Problem(CLAIMS[name], 20_000, 0, witness)
    in_order = {strategy.name: findings for strategy, findings in run_in_order(problem, others)}
    assert len(in_order) > 1
    for strategy in reversed(others):
        if strategy.name in in_order:
            alone = strategy.run(Problem(CLAIMS[name], 20_000, 0, witness))
            assert summary(alone) == summary(in_order[strategy.name])


def test_streams_differ_by_name_and_by_seed():
    def first_number(name, seed):
        return Problem(CLAIMS["uniform"], 0, seed).trials(name).source.random()

    assert first_number("sieve", 0) == first_number("sieve", 0)
    assert len({first_number(name, seed) for name in ("sieve", "witness") for seed in (0, 1)}) == 4


def test_proofs_wait_for_a_witness_from_a_later_strategy():
    verdict = decide(claim_of(A + B, B + A), 0, 0, strategies=STRATEGIES[1:])
    assert verdict.certificate.check()


@pytest.mark.slow
@pytest.mark.parametrize("name", FOR_ONE_STRATEGY)
def test_the_strategy_that_settles_a_rare_claim(name):
    expected, claim = FOR_ONE_STRATEGY[name]
    *_, (last, findings) = run_in_order(Problem(claim, BUDGET, 0), STRATEGIES)
    assert (last.name, findings.is_conclusive()) == (expected, True)
