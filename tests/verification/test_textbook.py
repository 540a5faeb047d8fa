"""Claims from textbooks and papers, each with a false twin."""

from pathlib import Path

import pytest

import formulab as fl
from tests.verification import claims

HERE = Path(__file__).parent
PRINTED = claims.load(HERE / "as_printed.toml")
CASES = claims.load(HERE / "textbook.toml") | PRINTED


@pytest.mark.parametrize("name", PRINTED)
def test_twins_are_refuted(name):
    lhs, rhs, assume = claims.build(CASES[name], twin=True)
    point = fl.verify(lhs, rhs, assume).counterexample
    assert fl.evaluate(lhs, point) != fl.evaluate(rhs, point)
    assert all(fl.evaluate(a, point) == fl.evaluate(b, point) for a, b in assume)
