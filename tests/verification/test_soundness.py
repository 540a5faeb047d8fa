"""No false claim gets a proof. The prover runs alone here, since sampling would refute them first."""

import contextlib
import random
from dataclasses import is_dataclass, replace

import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

import formulab as fl
from formulab.formulas import analysis, nodes
from formulab.verification.checker import derivation, methods
from formulab.verification.checker.claim import Claim, Statement
from formulab.verification.checker.laws.blocks import (
    CountLaw,
    IndexRange,
    OnesLaw,
    OrthogonalRangesLaw,
    PartitionLaw,
)
from formulab.verification.checker.laws.definitions import (
    ConstantLaw,
    GivenLaw,
    InverseLaw,
    OrthogonalInputLaw,
    PenroseLaw,
)
from formulab.verification.checker.laws.determinants import (
    AdjugateLaw,
    DetBlockLaw,
    DetExchangeLaw,
    DetIdentityLaw,
    DetProductLaw,
    DetScalarLaw,
    DetSingularLaw,
    DetSylvesterLaw,
    DetTransposeLaw,
)
from formulab.verification.checker.laws.diagonals import CommuteLaw, DiagLaw, SymmetricLaw
from formulab.verification.checker.laws.law import LAWS
from formulab.verification.checker.laws.tensors import DetKroneckerLaw, DetSwapLaw
from formulab.verification.checker.ledger import Invalid, Ledger
from formulab.verification.checker.proofs import (
    EntriesProof,
    ExpansionProof,
    Lemma,
    LemmasProof,
)
from formulab.verification.checker.steps import (
    FactTerm,
    SquaresRule,
    SumRule,
    SwapRule,
    TraceRule,
    TransposeRule,
)
from formulab.verification.claims import make_claim
from formulab.verification.sampling.trials import SAMPLING, Trials
from formulab.verification.strategies import STRATEGIES, Problem, ProofStrategy, run_in_order
from tests.oracle import field_of
from tests.strategies import Case, sources, trees
from tests.verification import claims, evaluator, families
from tests.verification.cases import A, B, In, R, S, T, U, V, X, k, m, n
from tests.verification.test_textbook import CASES

u, v, t = fl.symbol("u", n, 1), fl.symbol("v", n, 1), fl.scalar("t")
Q, D = fl.symbol("Q", n, n, orthogonal=True), fl.symbol("D", n, n, diagonal=True)
E, F = fl.symbol("E", 2, 2), fl.symbol("F", 2, 2)
GRID = fl.block([[A, R], [S, T]])
_SHORT, *_LONG = (strategy for strategy in STRATEGIES if isinstance(strategy, ProofStrategy))
_DECISION = ProofStrategy("decision procedure alone", lambda prover, _: prover.by_decision())
PROVERS = [[_SHORT], [_DECISION], _LONG]


def certificates(lhs, rhs, assume, order):
    """Yield what each method proves, with no look at whether the claim is true."""
    claim = make_claim(lhs, rhs, assume, field_of(order))
    trials = Trials(claim, 0, SAMPLING)
    trials.find_witness()
    if trials.witness is not None:
        problem = Problem(claim, 30_000, 0, trials.witness)
        for strategies in PROVERS:
            yield from (found.evidence for _, found in run_in_order(problem, strategies) if found.evidence)


def assert_true_where_said(certificate, source):
    claim, own = certificate.claim, certificate.claim.field.characteristic
    assert certificate.check()
    for order in (0, 2, 3):
        if order == own or not (
            certificate.ordered or certificate.modulus or (order and certificate.divisors % order == 0)
        ):
            assert all(evaluator.agreements(claim.lhs, claim.rhs, claim.assume, order, source, 8))


def altered(formula, source):
    """Return a formula with one small change, which usually changes its value."""
    node = source.choice(nodes.walk([formula]))
    changes = [-node, 3 * node] + [node.T] * 2 * (node.shape[0] == node.shape[1])
    if isinstance(node, nodes.Product) and node.left.shape == node.right.shape == node.shape:
        changes += [node.right @ node.left] * 3
    if isinstance(node, nodes.Inverse | nodes.PseudoInverse) and node.shape == node.operand.shape:
        changes += [node.operand.pinv(), node.operand.inv()]
    return analysis.substitutions([formula], {node: source.choice(changes)})[formula]


@pytest.mark.parametrize("name", [name for name in CASES if "Hartwig" not in name and "Meyer" not in name])
def test_nearly_true_claims(name):
    source, (lhs, rhs, assume) = random.Random(name), claims.build(CASES[name])
    for _ in range(max(1, settings().max_examples // 25)):
        claim = make_claim(lhs, rhs or 0 * lhs, assume, None)
        sides = source.choice(
            [(altered(claim.lhs, source), claim.rhs), (claim.lhs, altered(claim.rhs, source))]
        )
        with contextlib.suppress(fl.FieldError):
            for certificate in certificates(*sides, assume, source.choice([0, 0, 2, 3])):
                assert_true_where_said(certificate, source)


@settings(max_examples=settings().max_examples * 2)
@given(
    trees(depth=3, constants=False, reducible=False), sources, st.sampled_from([0, 0, 2, 3]), st.booleans()
)
def test_random_formulas_against_altered_ones(tree, source, order, fixed):
    formula = Case(tree, {"n": 2, "m": 1}, order, source, fixed).formula
    for certificate in certificates(formula, altered(formula, source), (), order):
        assert_true_where_said(certificate, source)


INSTANCES = [
    InverseLaw(A.inv(), True),
    *(PenroseLaw(X.pinv(), which) for which in range(4)),
    OrthogonalInputLaw(Q, False),
    SymmetricLaw(nodes.Diag(u)),
    CommuteLaw(D, nodes.Diag(A)),
    DiagLaw(nodes.Diag(u)),
    DiagLaw(nodes.Diag(A)),
    CountLaw(n + 2),
    OnesLaw(n + m, n, m),
    PartitionLaw(n + m + 1, 1, (m, n)),
    OrthogonalRangesLaw(n + m, IndexRange(0, n), IndexRange(n, m)),
    DetProductLaw(A @ B),
    DetTransposeLaw(A.T),
    DetIdentityLaw(n),
    DetScalarLaw(t, 3),
    DetSylvesterLaw(U, V, fl.eye(1)),
    DetSylvesterLaw(A, B, t),
    DetKroneckerLaw(fl.kron(A, T)),
    DetKroneckerLaw(fl.kron(E, A)),
    DetSwapLaw(((A, T), (B, fl.eye(m)))),
    DetSingularLaw(fl.symbol("L", n + 1, n) @ fl.symbol("W", n, n + 1)),
    DetExchangeLaw(1, n, m),
    AdjugateLaw(A.adjugate(), True),
    AdjugateLaw(A.adjugate(), False),
    DetBlockLaw(GRID, 0),
    DetBlockLaw(fl.block([[-1, R, U], [S, T, 0], [V, 0, fl.eye(k)]]), 0),
    DetBlockLaw(fl.block([[B, 0], [S, T]]), 1),
]


def checker(given=()):
    claim = Claim(A.inv() @ X @ X.pinv(), In, given, fl.QQ)
    return derivation.DerivationChecker(claim, Statement(given, ()), Ledger(0))


def test_every_law_has_an_instance():
    """Those that are left out restate an assumption or a computation, and are no identities."""
    assert {law.word for law in INSTANCES} == LAWS.keys() - {"given", "det equal", "nilpotent", "constant"}


@pytest.mark.parametrize("step", INSTANCES, ids=lambda step: type(step).__name__)
def test_each_law_holds(step):
    zero = checker().premises.apply(step)
    for order in (0, 2, 3):
        outcomes = list(evaluator.agreements(zero, 0 * zero, [], order, random.Random(0), 25))
        assert len(outcomes) > 5
        assert all(outcomes)


@given(trees(depth=3, constants=False, reducible=False), sources, st.sampled_from([0, 2, 3]))
def test_the_normal_form_keeps_the_value(tree, source, order):
    formula, words = Case(tree, {"n": 1, "m": 1}, order, source).formula, checker().words
    total = 0 * formula
    for (scalars, word), number in words.expand(formula).items():
        term = fl.eye(formula.shape[0])
        for letter in word:
            term @= words.letters[letter]
        for scalar in scalars:
            term = words.scalars[scalar] * term
        total += number * term
    assert all(evaluator.agreements(formula, total, [], order, source, 6))


@pytest.mark.parametrize(
    "step",
    [
        InverseLaw(B.inv(), True),  # The claim does not invert B.
        PenroseLaw(B.pinv(), 0),
        OrthogonalInputLaw(A, True),
        SymmetricLaw(A),
        CommuteLaw(A, D),
        OrthogonalRangesLaw(n + m, IndexRange(0, n), IndexRange(0, m)),
        OrthogonalRangesLaw(n + m, IndexRange(0, n), IndexRange(m, n)),
        ConstantLaw(fl.eye(2)),
        SwapRule(0, V, U, 1),  # V U = I, but V is not square.
        SwapRule(0, fl.eye(k), fl.symbol("K", k, k), 1),
        SymmetricLaw(fl.block([[In, A], [0, In]])),
        TransposeRule(-1),
        SumRule([FactTerm(1, (A,), 0, ())]),  # A is n×n and the fact is k×k.
        SumRule([FactTerm(1, (), 0, ()), FactTerm(1, (U,), 0, (V,))]),
        TraceRule([FactTerm(1, (U,), 0, ())]),
        SquaresRule(0, (U,)),
        DetProductLaw(U @ V),
        DetSylvesterLaw(U, V, t),
        DetScalarLaw(t, n),
        DetBlockLaw(GRID, 1),  # The claim does not invert T.
        ("trust me", A),
    ],
    ids=lambda step: type(step).__name__,
)
def test_unsound_steps(step):
    replay = checker(((V @ U, fl.eye(k)),))
    replay.facts.append(replay.step(GivenLaw(0)))
    with pytest.raises((Invalid, fl.ShapeError)):
        replay.step(step)


def numbers_changed(data):
    """Yield a proof with one of its rational numbers doubled."""
    if isinstance(data, mpq):
        yield 2 * data
    elif isinstance(data, dict):
        yield from ({**data, key: new} for key, value in data.items() for new in numbers_changed(value))
    elif is_dataclass(data) and not isinstance(data, fl.Formula):
        for name, value in vars(data).items():
            yield from (replace(data, **{name: new}) for new in numbers_changed(value))
    elif isinstance(data, tuple):
        yield from (
            (*data[:i], new, *data[i + 1 :]) for i, part in enumerate(data) for new in numbers_changed(part)
        )


KINDS = {
    "derivation": [
        claims.build(CASES["trace: degrees of freedom of ridge"]),
        ((X.T @ X).trace() * X, 0, [(X.T @ X, 0)]),
        (X, 0, [(X.T @ X, 0)]),
    ],
    "subspaces": [families.woodbury(4), families.bordering(3)],
    "lemmas": [families.bfgs(3), claims.build(CASES["det: rank-one lemma"])],
    "entries": [(E @ E, E.trace() * E - E.det() * fl.eye(2), [])],
    "expansion": [((A + B) ** 9 @ (B + A), (A + B) ** 10, [])],
}


@pytest.mark.parametrize(("method", "claim"), [(method, x) for method, each in KINDS.items() for x in each])
def test_altered_certificates_fail(method, claim):
    certificate = fl.verify(*claim).certificate
    claim, proofs = certificate.claim, list(numbers_changed(certificate.proof))
    assert (certificate.method, certificate.check()) == (method, True)
    assert proofs or method in ("entries", "expansion")
    for proof in random.Random(0).sample(proofs, min(len(proofs), 12)):
        assert not replace(certificate, proof=proof).check()
    for other in [
        replace(claim, lhs=claim.lhs + fl.ones(*claim.lhs.shape)),
        *[replace(claim, assume=())] * bool(claim.assume),
    ]:
        assert not replace(certificate, claim=other).check()
    assert replace(certificate, ordered=False).check() != certificate.ordered


def test_a_lemma_applies_only_where_it_may():
    certificate = fl.verify(A @ B, A @ B).certificate
    Y = fl.symbol("Y", n, n, symmetric=True)
    cancelling = fl.verify(A, B, [(Y @ A, Y @ B), (Y.inv(), Y.inv())]).certificate
    for lemma, claim in [
        (Lemma((Y.T, Y), (), ExpansionProof(), ((Y, A),)), (A.T, A, ())),
        (Lemma((A, B), cancelling.claim.assume, cancelling.proof), (A, B, ((Y @ A, Y @ B),))),
        (Lemma((A, A), (), ExpansionProof()), (A, B, ())),
    ]:
        witness = type(certificate.witness)({x: fl.QQ.identity(1) for x in "ABY"}, fl.QQ, {"n": 1})
        assert not replace(
            certificate,
            claim=Claim(*claim, fl.QQ),
            witness=witness,
            method="lemmas",
            proof=LemmasProof((lemma,)),
        ).check()


def test_subspaces_must_be_equally_large_at_every_size():
    """X (XᵀX)⁻¹ Xᵀ = I needs n = k, which only the second inverse forces."""
    hat = X @ (X.T @ X).inv() @ X.T
    (certificate,) = (
        x for x in certificates(hat + (X @ X.T).inv() @ fl.zeros(n, n), In, (), 0) if x.method == "subspaces"
    )
    steps = certificate.proof.steps
    cuts = tuple(
        replace(step, times=1, bounds=())
        for step in steps
        if step.word == "cut" and step.part == steps[-1].part
    )
    assert not replace(certificate, proof=replace(certificate.proof, steps=cuts)).check()
    assert not list(certificates(hat, In, (), 0))


def test_entries_are_compared_in_the_right_field():
    claim = Claim((E + F).trace() ** 2, E.trace() ** 2 + F.trace() ** 2, (), fl.GF(2))
    methods.check(claim, EntriesProof(), Ledger(2))
    with pytest.raises(Invalid):
        methods.check(claim, EntriesProof(), Ledger(0))
