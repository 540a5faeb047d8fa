"""The checks in the example scripts fail when the library is wrong in the way that they claim to notice."""

import importlib
import sys

import pytest

import formulab as fl
from formulab.applications import QR
from formulab.engines.core.state import BlockInverses
from tests.conftest import ROOT

ENGINES = ["sherman_morrison", "one_layer", "column", "two_layer", "look_ahead", "Projection"]


@pytest.fixture
def example(monkeypatch):
    """Import example scripts, with no arguments and no metered runs left over from another test."""
    monkeypatch.syspath_prepend(ROOT / "examples")
    monkeypatch.setattr(sys, "argv", ["example"])
    runs = importlib.import_module("costs.cases")._once
    runs.cache_clear()
    yield importlib.import_module
    runs.cache_clear()


def waste_in_each_update(monkeypatch, divisor):
    """Make every update of an inverse also add two vectors of n²/divisor entries, rounded up."""
    updated = BlockInverses.updated

    def wasteful(self, inputs, *rest):
        n = max(max(each.shape) for each in inputs.values())
        vector = fl.GF(2).zeros(-(-n * n // divisor), 1)
        _ = vector + vector
        return updated(self, inputs, *rest)

    monkeypatch.setattr(BlockInverses, "updated", wasteful)


def claims_for(exponents, engine):
    claims = [claim for claim in exponents.CLAIMS if claim.case.name.split(",")[0] == engine]
    assert claims
    return claims


@pytest.mark.parametrize("engine", ENGINES)
def test_needless_quadratic_work_fails_every_claim(example, monkeypatch, engine):
    exponents = example("exponents")
    waste_in_each_update(monkeypatch, 64)
    for claim in claims_for(exponents, engine):
        assert exponents.examine(claim, claim.case).steps_passed == (False, True)


def test_every_claim_is_of_one_of_those_engines(example):
    assert {claim.case.name.split(",")[0] for claim in example("exponents").CLAIMS} == set(ENGINES)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("divisor", "passes"), [(800, False), (1100, True)])
def test_the_smallest_term_that_is_noticed(example, monkeypatch, engine, divisor, passes):
    exponents = example("exponents")
    assert f"n²/{divisor:,}" in (ROOT / "docs" / "exponents.md").read_text("utf-8")
    waste_in_each_update(monkeypatch, divisor)
    for claim in claims_for(exponents, engine):
        assert exponents.examine(claim, claim.case).as_expected == passes


def test_needless_quadratic_work_fails_the_hardest_formula(example, monkeypatch):
    waste_in_each_update(monkeypatch, 64)
    with pytest.raises(SystemExit, match="costs about"):
        example("hardest_formula").main()


def test_an_odd_rank_is_no_matching(example, monkeypatch):
    rank = fl.Maintained.rank
    monkeypatch.setattr(fl.Maintained, "rank", lambda self: rank(self) + 1)
    with pytest.raises(SystemExit, match="disagrees"):
        example("matching").main()


def test_factors_in_the_wrong_order_are_no_qr(example, monkeypatch):
    script = example("qr")
    qr = script.qr

    def reversed_factors(V):
        Q, R = qr(V)
        return QR(Q[:, ::-1], R[::-1, :])

    monkeypatch.setattr(script, "qr", reversed_factors)
    with pytest.raises(SystemExit, match="triangular"):
        script.main()


@pytest.mark.parametrize(
    ("point", "complaint"), [(["1/3"] * 9, "not a vertex"), ([1, 0, 0, 0, 0, 1, 0, 1, 0], "worse")]
)
def test_a_feasible_point_is_not_enough_for_a_basic_solution(example, monkeypatch, point, complaint):
    script = example("basic_solution")
    solve = script.basic_solution
    monkeypatch.setattr(
        script, "basic_solution", lambda *given: solve(*given)._replace(x=fl.QQ.matrix(point))
    )
    with pytest.raises(SystemExit, match=complaint):
        script.main()


def test_a_refuted_reduction_stops_the_quickstart(example, monkeypatch):
    X = fl.symbol("X", 2, 2)
    refuted = fl.verify(X, X.T)
    monkeypatch.setattr(fl.Reduction, "verify", lambda self: refuted)
    with pytest.raises(SystemExit, match="reduction is wrong"):
        example("quickstart").main()
