"""Certificates that no search would write: false ones fail, and dear ones stop at the limits."""

from dataclasses import replace

import pytest

import formulab as fl
from formulab.constructions import BlockSystem
from formulab.formulas import nodes
from formulab.formulas.binding import Point
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.evidence import fault
from formulab.verification.checker.laws.blocks import (
    CountLaw,
)
from formulab.verification.checker.laws.definitions import (
    GivenLaw,
)
from formulab.verification.checker.laws.diagonals import DiagLaw, is_diagonal
from formulab.verification.checker.proofs import (
    DerivationProof,
    EntriesProof,
    ExpansionProof,
    Lemma,
    LemmasProof,
    Pair,
    SubspacesProof,
)
from formulab.verification.checker.steps import (
    Derivation,
    FactTerm,
    SumRule,
    TransposeRule,
)
from tests.verification.cases import A, B, In, m, n


def forged(lhs, rhs, proof, field=fl.QQ):
    claim = Claim(lhs, rhs, (), field)
    values = {name: field.identity(1) for name in claim.symbols()}
    return fl.Certificate(claim, Point(values, field, {"n": 1, "m": 1}), proof.word, proof)


def only_steps(*steps):
    """Return a derivation of a goal whose sides multiply out to the same."""
    return DerivationProof((Derivation(steps, ((),)),))


@pytest.mark.parametrize("zero", [0, 3])
def test_a_listed_zero_is_no_pivot(zero):
    """With one, V would hold an equation of the formula alone, and this singular N would pass."""
    system = BlockSystem((n,) * 3, (n,) * 3, {(0, 0): In, (0, 1): -A, (1, 1): In}, 0, 1)
    graph = [{0: 1, 3: 1}, {1: 1, 4: 1, 6: 1}]
    pair = Pair(False, [*graph, {2: 1, 5: 1}], [*graph, {2: zero, 5: 1}])
    assert not replace(forged(A + 0 * A, system, SubspacesProof(None, (), pair), fl.GF(3)), modulus=3).check()


def test_sizes_are_never_negative():
    odd = nodes.Identity(n - m)
    assert not forged(odd, odd, ExpansionProof()).check()
    assert not Claim(A, BlockSystem((n, 1, -1), (n,), {(0, 0): A.inv()}, 0, 0), (), fl.QQ).is_well_formed()


def test_constants_lie_in_the_claims_field():
    K = fl.eye(1) @ fl.GF(4).matrix([[2]])
    found = fl.verify(K, K).certificate
    assert not replace(found, claim=replace(found.claim, field=fl.GF(2))).check()


def test_a_proof_names_only_fields_that_can_be():
    found = fl.verify(A, A, field=fl.GF(2)).certificate
    assert not replace(found, ordered=True).check()
    assert not replace(found, divisors=-1).check()


def test_a_lemma_is_an_equation():
    reduction = fl.reduce(A).verify().certificate
    lemma = Lemma((A, reduction.claim.rhs), (), reduction.proof)
    assert not forged(A, A, LemmasProof((lemma,))).check()


def test_an_inverse_before_no_columns_must_exist():
    nothing = fl.zeros(n, n).inv() @ fl.zeros(n, 0)
    assert not forged(nothing, nothing, ExpansionProof()).check()


def test_nested_blocks_are_walked_once():
    x = fl.symbol("D", n, n, diagonal=True)
    y = A
    for _ in range(50):
        x, y = fl.block([[x, 0], [0, x]]), fl.block([[y, 0], [0, y]])
    assert (is_diagonal(x), is_diagonal(y)) == (True, False)


@pytest.mark.parametrize(
    "proof",
    [ExpansionProof(), EntriesProof(), only_steps(), SubspacesProof(None, (), None)],
    ids=lambda proof: proof.word,
)
def test_squaring_a_number_stops(proof):
    x = 3 * fl.eye(1)
    for _ in range(60):
        x = x @ x
    with fl.limits(entries=10**6):
        assert not forged(x, x + 0 * x, proof).check()


def test_many_cheap_steps_add_up():
    def repeated(count):
        steps = CountLaw(n), SumRule((FactTerm(1, ((A + B) ** 6,), 0, ()),)), *[TransposeRule(1)] * count
        return forged(A, A, only_steps(*steps))

    with fl.limits(entries=10**6):
        assert repeated(1).check()
        assert "over the limit" in fault(repeated(1000))


class UnlistedLaw(GivenLaw):
    def zero(self, premises):
        return A - B


@pytest.mark.parametrize(
    "step",
    [UnlistedLaw(0), ("given", 0), None, ExpansionProof(), GivenLaw("0"), SumRule((A,)), DiagLaw(3)],
    ids=repr,
)
def test_a_step_of_another_type_is_rejected(step):
    proof = DerivationProof((Derivation((step,), ((FactTerm(1, (), 0, ()),),)),))
    assert fault(forged(A, B, proof)) == "a step does not follow"


@pytest.mark.parametrize(
    "proof",
    [SubspacesProof(None, (GivenLaw(0),), None), LemmasProof((None,)), DerivationProof(((),)), GivenLaw(0)],
    ids=lambda proof: proof.word,
)
def test_a_proof_of_another_type_is_rejected(proof):
    assert fault(forged(A - A, 0 * A, proof)) == "a step does not follow"
