"""Claims with derivatives, tensor products and adjugates are proved, and their twins are refuted."""

import io
from pathlib import Path

import pytest

import formulab as fl
from tests.verification import claims
from tests.verification.explained import false_equations
from tests.verification.test_explaining import point_for

HERE = Path(__file__).parent
CASES = claims.load(HERE / "calculus.toml") | claims.load(HERE / "tensors.toml")
NAMES = [name if k % 6 == 0 else pytest.param(name, marks=pytest.mark.slow) for k, name in enumerate(CASES)]


@pytest.mark.parametrize("name", NAMES)
def test_a_claim_is_proved_saved_and_explained(name):
    verdict = fl.verify(*claims.build(CASES[name]))
    assert verdict.status == "proved"
    file = io.StringIO()
    verdict.certificate.save(file)
    read = fl.read_certificate(io.StringIO(file.getvalue()))
    assert read.check()
    assert "Proof." in str(read.explain())
    assert "Proof." in fl.latex(read.explain())


@pytest.mark.parametrize("name", NAMES)
def test_its_twin_is_refuted(name):
    assert fl.verify(*claims.build(CASES[name], twin=True)).status == "refuted"


@pytest.mark.parametrize("name", ["solving in vec form", "pseudo-inverse in vec form", "det of a product"])
def test_each_line_of_an_explanation_holds(name):
    certificate = fl.verify(*claims.build(CASES[name])).certificate
    assert false_equations(certificate, point_for(certificate)) == []
