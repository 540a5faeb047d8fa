"""A certificate is saved in the least version of the format that holds it, and may not say a lower one."""

import json
from dataclasses import replace

import pytest

import formulab as fl
from formulab.verification.checker.laws import LAWS
from formulab.verification.checker.laws.blocks import (
    CountLaw,
    IndexRange,
    OnesLaw,
    OrthogonalRangesLaw,
    PartitionLaw,
)
from formulab.verification.checker.ledger import Invalid, Ledger
from formulab.verification.checker.pencils import Pencil
from formulab.verification.checker.proofs import (
    CutStep,
    DerivationProof,
    ExpansionProof,
    NonemptyCutStep,
    Pair,
    SubspacesProof,
)
from formulab.verification.checker.steps import Derivation
from formulab.verification.checker.subspaces import cut
from tests.verification.cases import A, B, n
from tests.verification.test_storing import read, text_of


def saved_version(certificate):
    """Return the version that is saved, after testing that it reads back and that no lower one does."""
    document = json.loads(text_of(certificate))
    back = read(document)
    assert back.check()
    assert back.proof == certificate.proof
    if document["version"] > 1:
        with pytest.raises(fl.ParseError, match="needs version 2 of the format, but the file says 1"):
            read(document | {"version": 1})
    return document["version"]


def with_proof(proof):
    return replace(fl.verify(A, A).certificate, method=proof.word, proof=proof)


def with_step(step):
    return with_proof(DerivationProof((Derivation((step,), ((),)),)))


@pytest.mark.parametrize(
    ("lhs", "rhs"),
    [
        (A[0, :], A[0, :]),  # No size in the file is n - 1, but the rows that are left are.
        ((A @ B)[-1, :], A[-1, :] @ B),
        (fl.block([[A[0, :]], [A[1:, :]]]), A),
        (A.inv()[0, 0], (A[0, 0] - A[0, 1:] @ A[1:, 1:].inv() @ A[1:, 0]).inv()),
    ],
)
def test_a_size_of_one_less_needs_version_2(lhs, rhs):
    assert saved_version(fl.verify(lhs, rhs).certificate) == 2


@pytest.mark.parametrize(
    ("step", "version"),
    [
        (CountLaw(n + 1), 1),
        (CountLaw(n - 1), 2),
        (OnesLaw(n + 1, 0, 1), 1),
        (OnesLaw(n, 0, 1), 2),
        (PartitionLaw(n + 1, 0, (1, n)), 1),
        (PartitionLaw(2 * n, 0, (1, n)), 2),
        (OrthogonalRangesLaw(n + 2, IndexRange(0, 1), IndexRange(n + 1, 1)), 1),
        (OrthogonalRangesLaw(n + 1, IndexRange(0, 1), IndexRange(n, 1)), 2),
        (OrthogonalRangesLaw(n, IndexRange(0, 1), IndexRange(0, 1)), 2),
    ],
    ids=repr,
)
def test_sizes_in_steps(step, version):
    assert saved_version(with_step(step)) == version


@pytest.mark.parametrize(("kind", "version"), [(CutStep, 1), (NonemptyCutStep, 2)])
def test_cuts(kind, version):
    graph = [{0: 1, 2: 1}, {1: 1, 3: 1}]
    step = kind(A - A, False, Pair(False, tuple(graph), tuple(graph)), 1, ())
    assert saved_version(with_proof(SubspacesProof(None, (step,), None))) == version


def test_only_a_nonempty_cut_takes_a_dimension_to_be_at_least_1():
    pencil = Pencil((1, n), (n, 1), {}, {}, {})
    pair = Pair(False, [{0: 1}], [{0: 1}])  # Its excess is 1 - n.
    assert cut(pencil, pair, Ledger(0), nonempty=True).heights == (1,)
    with pytest.raises(Invalid):
        cut(pencil, pair, Ledger(0), nonempty=False)


def test_a_law_and_a_method_each_state_their_version(monkeypatch):
    monkeypatch.setattr(LAWS["count"], "version", 2)
    monkeypatch.setattr(ExpansionProof, "version", 2)
    assert saved_version(with_step(CountLaw(n))) == saved_version(with_proof(ExpansionProof())) == 2


def test_a_size_that_can_be_negative_is_refused():
    document = json.loads(text_of(with_step(CountLaw(n - 1))))
    document["proof"][0]["steps"][0][1] = [{"n": 1}, -2]
    with pytest.raises(fl.ParseError, match="not negative"):
        read(document)
