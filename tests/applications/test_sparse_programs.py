"""Warm starts and given bases: no dense matrix, whatever HiGHS gets wrong."""

import random
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse

import formulab as fl
from formulab.applications import basic_solution, simplex
from formulab.applications.pivoting import highs, maintained_tableau, tableau, warm_start
from formulab.programs import Basis
from tests.applications.test_linear_programs import random_arguments

TINY = Fraction(1, 10**30)


def planted(m, *, gap=1, extra=None, row_scale=1):
    """Return a banded program, and the optimum that a planted point and prices prove for it.

    Costs are `gap` or less from a tie. `extra` adds a row that contradicts the others by `gap`, or
    a column that improves by as much for ever.
    """
    source, n = random.Random(m), 3 * m
    x, y = source.choices([0, 0, 1, 2], k=n), source.choices(range(-3, 4), k=m)
    columns = [{(j // 3 + k) % m: source.randint(1, 9) for k in source.sample(range(5), 3)} for j in range(n)]
    bounds = [source.choice([(0, None), (0, 5), (None, None) if v else (0, 1)]) for v in x]
    c = [
        sum(a * y[i] for i, a in column.items()) + (not v) * gap * source.randint(1, 99)
        for column, v in zip(columns, x, strict=True)
    ]
    if extra == "column":
        columns.append({i: -a for i, a in columns[0].items()})
        c, x, bounds = [*c, -c[0] - gap], [*x, 0], [(0, None), *bounds[1:], (0, None)]
    if extra == "row":
        columns = [column | {m: sum(a for i, a in column.items() if i % 2)} for column in columns]
    entries = [(a, i, j) for j, column in enumerate(columns) for i, a in column.items()]
    values, rows, places = zip(*entries, strict=True)
    A = scipy.sparse.coo_array((values, (rows, places)))
    b = (A @ np.array(x)).tolist()
    b[-1] += gap * (extra == "row")
    if row_scale != 1:
        scales = np.array([row_scale ** (i % 3) for i in range(m)], object)
        A, b = A.toarray() * scales[:, None], b * scales
    return fl.LinearProgram(c, A_eq=A, b_eq=b, bounds=bounds), sum(a * v for a, v in zip(c, x, strict=True))


@pytest.mark.parametrize("gap", [1, TINY])
@pytest.mark.parametrize(
    ("extra", "status"), [(None, "optimal"), ("row", "infeasible"), ("column", "unbounded")]
)
def test_every_outcome_needs_vectors_only(gap, extra, status):
    with fl.limits(entries=2000):
        lp, optimum = planted(200, gap=gap, extra=extra)
        result = simplex(lp, warm_start=True)
        assert (result.status, result.objective, result.check()) == (status, None if extra else optimum, True)
        assert result.pivots < 10
        assert status.capitalize() in repr(result)


def test_rows_of_very_different_sizes():
    lp, optimum = planted(60, row_scale=10**200)
    result = simplex(lp, warm_start=True)
    assert (result.objective, result.check(), result.pivots < 5) == (optimum, True, True)


@pytest.mark.parametrize("far", [10**21, 10**400], ids=["1e21", "1e400"])
def test_bounds_that_highs_takes_for_none(far):
    A, c = scipy.sparse.eye_array(60, dtype=int), [-1 - j for j in range(60)]
    result = simplex(fl.LinearProgram(c, -A, [-1] * 60, bounds=(0, far)), warm_start=True)
    assert (result.objective, result.check(), result.pivots) == (far * sum(c), True, 0)


def test_one_tiny_violation_that_is_many_pivots_from_its_proof():
    """A flow in which supply exceeds demand by a hair."""
    generator, m = np.random.default_rng(0), 300
    arcs = np.arange(4 * m)
    ends = np.concatenate([arcs % m, (arcs + np.where(arcs < m, 1, generator.integers(1, m, 4 * m))) % m])
    A = scipy.sparse.coo_array((np.repeat([1, -1], 4 * m), (ends, np.tile(arcs, 2))))
    b = (A @ generator.integers(0, 3, 4 * m)).tolist()
    b[0] += TINY
    lp = fl.LinearProgram(generator.integers(1, 5, 4 * m), A_eq=A, b_eq=b, bounds=(0, 4))
    result = simplex(lp, warm_start=True)
    assert (result.status, result.check(), result.pivots) == ("infeasible", True, 0)


def test_entries_that_no_scaling_brings_together():
    A = scipy.sparse.block_diag([np.array([[10**18, 1], [1, 10**18]])] * 20 + [np.ones((1, 1), int)] * 20)
    A = A.toarray().astype(object)
    A[0, 0] = A[1, 1] = 10**40
    result = simplex(fl.LinearProgram([-1] * 60, A, [1] * 60), warm_start=True)
    assert (result.status, result.check(), result.pivots < 10) == ("optimal", True, True)


def test_a_round_that_makes_things_worse_is_taken_back(monkeypatch):
    lp, _ = planted(30, gap=TINY)
    monkeypatch.setattr(highs.Highs, "resume", lambda *_: highs.Suggestion(Basis(())))
    good = simplex(lp, basis=[]).basis
    near = highs.Suggestion(Basis(good.basic[1:], good.at_upper))
    monkeypatch.setattr(highs.Highs, "solve", lambda _: near)
    expected = simplex(lp, warm_start=True).pivots
    monkeypatch.setattr(highs.Highs, "resume", lambda *_: highs.Suggestion(Basis((0,))))
    assert 0 < simplex(lp, warm_start=True).pivots == expected


def test_exact_pivots_finish_what_floats_cannot_see(monkeypatch):
    monkeypatch.setattr(warm_start, "_MOST_REFINEMENTS", 0)
    with fl.limits(entries=2000):
        lp, optimum = planted(100, gap=TINY)
        result = simplex(lp, warm_start=True)
        assert (result.objective, result.check()) == (optimum, True)
        assert result.pivots > tableau._MOST_EXCHANGES
        assert simplex(lp, basis=result.basis).pivots == 0


def test_any_suggestion_is_safe(monkeypatch):
    """Singular, short and overfull bases, with culprits that are none, against the cold start."""
    source = random.Random(0)
    for _ in range(150):
        lp = fl.LinearProgram(**random_arguments(source)[0], maximize=source.random() < 0.5)
        count = sum(lp.shape)
        basis = Basis(
            tuple(source.choices(range(count), k=source.randint(0, count))), frozenset({0, count - 1})
        )
        suggestion = highs.Suggestion(basis, source.choice([None, *range(count)]))
        monkeypatch.setattr(highs.Highs, "solve", lambda _, given=suggestion: given)
        warm, cold = simplex(lp, warm_start=True), simplex(lp)
        assert (warm.status, warm.objective, warm.check()) == (cold.status, cold.objective, True)


def test_factors_and_the_maintained_tableau_take_the_same_pivots():
    (lp, _), sparse, maintained = planted(15), [], []
    simplex(lp, basis=[], on_pivot=sparse.append)
    simplex(lp, basis=[], engine="woodbury", on_pivot=maintained.append)
    assert sparse == maintained
    assert len(sparse) > tableau._MOST_EXCHANGES


def test_a_large_cold_start_names_the_warm_one():
    A = scipy.sparse.eye_array(11_000, dtype=int)
    lp = fl.LinearProgram([-1] * 11_000, A, [2] * 11_000)
    with pytest.raises(fl.LimitError, match="warm_start=True"):
        simplex(lp)
    result = simplex(lp, warm_start=True, engine="woodbury")
    assert (result.objective, result.check()) == (-22_000, True)
    assert basic_solution(lp, [1] + [0] * 10_999).objective == -2


def test_a_thin_program_may_have_more_rows_from_a_cold_start():
    def fits(m, n):
        return maintained_tableau.fits(fl.LinearProgram([1] * n, scipy.sparse.coo_array((m, n)), [1] * m))

    assert [fits(3000, 50), fits(3000, 51), fits(3200, 2)] == [True, False, False]


@pytest.mark.parametrize("start", [{}, {"warm_start": True}, {"basis": [0, 1]}])
def test_attributes_set_to_plain_numbers(start):
    lp = fl.LinearProgram([0, 0], [[0, 0]] * 3, [0] * 3)
    lp.c, lp.offset, lp.bounds = (1, 1), 2, [(0, 1), (0, Fraction(3, 2))]
    lp.rows, lp.row_bounds = ({0: 2, 1: 1}, {0: 1, 1: 3}, {0: 0}), [(1, 4), (1, 6), (0, 0)]
    result = simplex(lp, **start)
    assert (result.objective, result.check()) == (Fraction(13, 5), True)


def test_sparse_and_dense_rows_are_read_alike():
    A = scipy.sparse.coo_array(([0.5, 0.25, 0.1, 1, -1], ([0, 0, 1, 1, 1], [1, 1, 0, 1, 1])))
    for given in (A, A.toarray(), A.toarray().tolist(), fl.QQ.matrix(A, floats="decimal")):
        lp = fl.LinearProgram([1, 1], given, [1, 1], floats="decimal")
        assert lp.rows == ({1: Fraction(3, 4)}, {0: Fraction(1, 10)})
    for given in (A, A.toarray()):
        with pytest.raises(fl.FieldError, match=r"A_ub: entry \(1, 0\)"):
            fl.LinearProgram([1, 1], given, [1, 1])


def test_a_highs_that_is_too_old_is_named(monkeypatch):
    monkeypatch.setattr(pytest.importorskip("highspy"), "HIGHS_VERSION_MINOR", 9)
    with pytest.raises(ImportError, match=r"highspy 1\.10 or later, not 1\.9"):
        simplex(fl.LinearProgram([1], [[1]], [-1]), warm_start=True)
