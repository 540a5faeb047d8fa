"""The examples that check the paper's costs can fail, and the lazy one is lazy."""

import importlib
import re
from dataclasses import replace

import highspy
import pytest

import formulab as fl
from formulab import engines
from tests.conftest import ROOT


@pytest.fixture
def example(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    return importlib.import_module


@pytest.mark.parametrize(
    ("engine", "passes"),
    [
        (lambda k, top: engines.TwoLayer(top_at=top, middle_at=k), True),
        (lambda k, top: engines.TwoLayer(top_at=top, middle_at=top), False),
        (lambda k, top: engines.TwoLayer(top_at=k, middle_at=k), False),
        (lambda k, top: engines.Column(fold_at=2 * k), False),
        (lambda k, top: engines.OneLayer(fold_at=k), False),
    ],
    ids=["sound", "no middle reset", "only top resets", "column", "one layer"],
)
def test_an_impostor_fails_the_claim_for_two_layers(example, engine, passes):
    def run(n, k, periods):
        return k * periods, *fl.meter_structure(engine(k, k * periods), n, rounds=k * periods)

    exponents = example("exponents")
    case = replace(exponents.cases.TWO_LAYERS, run=run, sizes=(64, 128))
    assert exponents.examine(exponents.Claim("", 1.407, case), case).as_expected == passes


def test_a_wrong_exponent_or_a_control_that_passes_is_noticed(example):
    exponents = example("exponents")
    right, wrong = (replace(exponents.cases.one_layer(a), sizes=(64,)) for a in (0.529, 0.55))
    assert exponents.examine(exponents.Claim("", 1.529, wrong), wrong).steps_passed == (True, False)
    assert not exponents.examine(exponents.Claim("", 1.529, right), replace(right)).as_expected


@pytest.mark.slow
def test_the_interior_point_method_seldom_resets(example):
    script, lines = example("interior_point"), []
    program = script.example_program()
    x = script.follow_path(*script.standard_form(program), lines.append)
    resets, steps = map(int, re.match(r"(\d+) resets in (\d+) steps", lines[-1]).groups())
    assert 0 < resets < steps / 5
    assert float(re.search(r"at every step +\S+ +(\S+)", lines[-1])[1]) < 0.7

    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    variables = [solver.addVariable(obj=float(cost)) for cost in program.c]
    for row, (_, high) in zip(program.rows, program.row_bounds, strict=True):
        solver.addConstr(sum(float(value) * variables[j] for j, value in row.items()) <= float(high))
    solver.run()
    assert list(map(float, x[:3])) == pytest.approx(solver.getSolution().col_value, rel=1e-3)
