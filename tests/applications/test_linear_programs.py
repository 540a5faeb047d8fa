import csv
import io
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import scipy.optimize
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import formulab as fl
from formulab.applications import basic_solution, simplex
from formulab.applications.pivoting import rules
from tests.strategies import sources

LP = fl.LinearProgram
SLOW_FROM_COLD = {"degen2", "e226", "brandy", "capri", "forplan", "gas11"}
ENGINES = ["auto", "recompute", "sherman_morrison", "one_layer", "woodbury", "column", "two_layer"]
FREE = LP([-1, 4], [[-3, 1], [1, 2]], [6, 4], bounds=[(None, None), (-3, None)])
CONTRADICTORY = LP([0, 0], A_eq=[[1, 1], [1, 2]], b_eq=[1, 0], bounds=[(-np.inf, np.inf), (0, None)])


@pytest.mark.parametrize("warm", [False, True])
def test_small_cases(warm):
    results = [
        simplex(lp, warm_start=warm) for lp in (FREE, CONTRADICTORY, LP([-1]), LP([1], bounds=(2, 1)), LP([]))
    ]
    assert [result.status for result in results] == [
        "optimal",
        "infeasible",
        "unbounded",
        "infeasible",
        "optimal",
    ]
    assert all(result.check() for result in results)
    assert (results[0].objective, results[0].x.tolist(), results[0].dual.tolist()) == (
        -22,
        [[10], [-3]],
        [[0], [-1]],
    )


@pytest.mark.parametrize(
    ("warm", "slow"), [(False, False), (True, False), pytest.param(False, True, marks=pytest.mark.slow)]
)
def test_public_programs(data, warm, slow):
    with (data / "lp" / "optima.tsv").open() as table:
        rows = [
            row
            for row in csv.DictReader(table, delimiter="\t")
            if warm or (row["file"][:-4] in SLOW_FROM_COLD) == slow
        ]
    assert len(rows) >= (len(SLOW_FROM_COLD) if slow else 20)
    for row in rows:
        lp = fl.read_mps(data / "lp" / row["file"])
        result = simplex(lp, warm_start=warm)
        assert (lp.shape, result.status) == ((int(row["rows"]), int(row["columns"])), row["status"])
        assert result.objective == (Fraction(row["optimum"]) if row["optimum"] else None)
        assert result.check()


def random_arguments(source):
    n = source.randint(1, 6)

    def rows(count):
        return np.array([source.choices([0, 0, 1, -1, 2, -3], k=n) for _ in range(count)], int).reshape(
            count, n
        )

    A_ub, A_eq, x = rows(source.randint(0, 5)), rows(source.randint(0, 2)), source.choices([0, 1], k=n)
    A_eq = np.vstack([A_eq, 2 * A_eq[:1]])  # A redundant row.
    bounds = source.choices([(0, None), (None, None), (-2, 3), (None, 1), (0, 1), (1, 1)], k=n)
    b_ub = A_ub @ x + np.array(source.choices([0, 0, 1, 2, -1], k=len(A_ub)), int)
    return {"c": rows(1)[0], "A_ub": A_ub, "b_ub": b_ub, "A_eq": A_eq, "b_eq": A_eq @ x, "bounds": bounds}, x


@settings(max_examples=settings().max_examples * 8)
@given(sources, st.sampled_from(ENGINES), st.booleans())
def test_random_programs_against_scipy(source, engine, maximize):
    arguments, x = random_arguments(source)
    sign = -1 if maximize else 1
    peer = scipy.optimize.linprog(**arguments | {"c": sign * arguments["c"]}, options={"presolve": False})
    lp = LP(**arguments, maximize=maximize)
    result = simplex(lp, engine=engine)
    assert result.status == {0: "optimal", 2: "infeasible", 3: "unbounded"}[peer.status]
    assert result.check()
    if result.status != "optimal":
        return
    assert float(result.objective) == pytest.approx(sign * peer.fun, abs=1e-7)
    assert simplex(lp, basis=result.basis).pivots == 0
    if not lp.is_feasible(x):
        return
    middle = (result.x + 2 * fl.QQ.matrix(x)) / 3
    normals = [*sympy.eye(len(x)).tolist(), *arguments["A_ub"].tolist(), *arguments["A_eq"].tolist()]
    ranges = [*lp.bounds, *lp.row_bounds]
    if sympy.Matrix(
        [a for a, pair in zip(normals, ranges, strict=True) if pair != (None, None)]
    ).rank() < len(x):
        with pytest.raises(fl.UsageError, match="no vertex"):
            basic_solution(lp, middle, engine=engine)
        return
    vertex = basic_solution(lp, middle, engine=engine)
    values = (sympy.Matrix(normals) * vertex.x.to_sympy()).flat()
    tight = [
        a for a, value, pair in zip(normals, values, ranges, strict=True) if Fraction(str(value)) in pair
    ]
    assert sympy.Matrix(tight).rank() == len(x)
    assert lp.is_feasible(vertex.x)
    assert sign * vertex.objective <= sign * lp.objective(middle)


def test_a_pricing_rule_that_cycles_is_rescued(monkeypatch):
    """On Beale's example, the largest coefficient with the first row on ties cycles for ever."""
    beale = LP(
        ["-3/4", 20, "-1/2", 6], [["1/4", -8, -1, 9], ["1/2", -12, "-1/2", 3], [0, 0, 1, 0]], [0, 0, 1]
    )
    careful, pivots = rules.PivotRules.leaving, []
    monkeypatch.setattr(rules.PivotRules, "record_exchange", lambda *arguments: None)
    monkeypatch.setattr(
        rules.PivotRules,
        "leaving",
        lambda self, rows, *rest: careful(self, rows, *rest) if self._use_bland else rows[0],
    )
    assert simplex(beale, on_pivot=pivots.append).objective == Fraction(-5, 4)
    assert [pivot.step for pivot in pivots[:6]] == [0] * 6


def test_numbers_beyond_floats():
    lp = LP([-(10**400), -1], [[1, Fraction(1, 10**400)], [Fraction(1, 10**500), 1]], [1, 10**401])
    cold, warm = simplex(lp), simplex(lp, warm_start=True)
    assert (cold.check(), warm.check(), cold.objective) == (True, True, warm.objective)


def test_wrong_certificates_fail():
    optimal, infeasible, unbounded = (
        simplex(FREE),
        simplex(CONTRADICTORY),
        simplex(LP([-1, 0], [[1, -1]], [0])),
    )
    vector = fl.QQ.matrix
    for forged in [
        replace(optimal, objective=-23),
        replace(optimal, x=vector([0, 0]), objective=0),
        replace(optimal, x=vector([22, 0])),
        replace(optimal, dual=-optimal.dual),
        replace(optimal, dual=None),
        replace(optimal, status="infeasible", farkas=optimal.dual),
        replace(optimal, status="unbounded", ray=vector([1, 0])),
        replace(infeasible, farkas=-infeasible.farkas),
        replace(infeasible, farkas=0 * infeasible.farkas),
        replace(unbounded, ray=vector([0, 1])),
        replace(unbounded, x=vector([1, 0])),
    ]:
        assert not forged.check()


def test_pivots_are_observed_and_progress_shows(monkeypatch, capsys):
    lp, pivots = LP([1, 2, -1], A_eq=[[1, 1, 1], [1, -1, 0]], b_eq=[4, 1]), []
    result = simplex(lp, on_pivot=pivots.append)
    assert [pivot.number for pivot in pivots] == list(range(1, result.pivots + 1))
    assert (pivots[0].phase, pivots[-1].objective) in [(1, 0), (1, result.objective)]
    assert capsys.readouterr() == ("", "")
    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda self: True})()
    monkeypatch.setattr("formulab.applications.pivoting.progress._QUIET_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", terminal)
    simplex(lp)
    assert "\rsimplex: 1 pivots, violation 3" in terminal.getvalue()


def test_bad_arguments(monkeypatch):
    for error, attempt in [
        (fl.ShapeError, lambda: LP([1, 2], [[1]], [1])),
        (fl.ShapeError, lambda: LP([1], [[1]], [1, 2])),
        (fl.ShapeError, lambda: LP([1, 2, 3], bounds=[(0, 1)] * 2)),
        (fl.UsageError, lambda: LP([1], [[1]])),
        (fl.UsageError, lambda: LP([1, 1], bounds={0: (1, 2), 1: (3, 4)})),
        (fl.UsageError, lambda: simplex(FREE, on_pivot=3)),
        (fl.FieldError, lambda: LP([0.1])),
        (fl.FieldError, lambda: LP(fl.GF(5).matrix([1]))),
        (fl.UsageError, lambda: simplex(FREE, basis=[0, 0])),
        (fl.ShapeError, lambda: simplex(FREE, basis=[9])),
        (fl.UsageError, lambda: simplex(FREE, engine="fast")),
        (fl.UsageError, lambda: basic_solution(FREE, [100, 0])),
        (fl.UsageError, lambda: basic_solution(LP([-1]), [5])),
    ]:
        with pytest.raises(error):
            attempt()
    monkeypatch.setitem(sys.modules, "highspy", None)
    with pytest.raises(fl.FormulabError, match='"highs" extra'):
        simplex(FREE, warm_start=True)
