"""`append_rows` on formulas in which something depends on the size itself, such as the number n."""

import csv
import io
import statistics
from fractions import Fraction

import pytest

import formulab as fl

n, d = fl.dims("n d")
X, y = fl.symbol("X", n, d), fl.symbol("y", n, 1)
ONES = fl.ones(n, 1)
MEAN = ONES.T @ X / n
CENTRED = X - ONES @ MEAN
COVARIANCES = {
    "centred": CENTRED.T @ CENTRED / (n - 1),
    "moments": (X.T @ X - n * MEAN.T @ MEAN) / (n - 1),
    "projected": X.T @ (fl.eye(n) - fl.ones(n, n) / n) @ X / (n - 1),
}
ENGINES = ["auto", "propagate", "evaluate", "recompute", "sherman_morrison", "one_layer", "woodbury"]
ENGINES += ["column", "two_layer"]
ways = pytest.mark.parametrize("engine", ENGINES)

# With y a column of k ones, each formula's value.
SIZED = [
    (y.T @ y / n, lambda k: 1),
    (y.T @ y / (n - 1), lambda k: Fraction(k, k - 1)),
    (y.T @ y * (2 * n + 1), lambda k: k * (2 * k + 1)),
    (y.T @ y + ONES.T @ ONES, lambda k: 2 * k),
    ((y + ONES).T @ (y + ONES), lambda k: 4 * k),
    (y.T @ y + fl.ones(n, n).trace(), lambda k: 2 * k),
    (y.T @ y + (2 * fl.eye(n)).det(), lambda k: k + 2**k),
    (y.T @ y + (3 * fl.eye(n)).trace(), lambda k: 4 * k),
    (y.T @ y + (ONES.T @ ONES).det(), lambda k: 2 * k),
    (y.T @ y + ONES.pinv() @ ONES.pinv().T, lambda k: k + Fraction(1, k)),
    ((y.T @ y + n * fl.eye(1)).inv(), lambda k: Fraction(1, 2 * k)),
]


@ways
@pytest.mark.parametrize(("formula", "value"), SIZED, ids=[str(formula) for formula, _ in SIZED])
@pytest.mark.parametrize("supposed_first", [False, True])
def test_a_part_that_depends_on_the_size(engine, formula, value, supposed_first):
    live = fl.maintain(formula, {y: [1, 1]}, engine=engine)
    if supposed_first:
        with live.suppose():
            live.append_rows({y: [1]})
            assert live[0, 0] == value(3)
        assert live[0, 0] == value(2)
    for height in (3, 4, 5):
        live.append_rows({y: [1]})
        assert [live[0, 0], live.det(), live.trace()] == [value(height)] * 3


@ways
def test_determinant_rank_and_trace_follow_the_size(engine):
    live = fl.maintain(X.T @ X - n * fl.eye(d), {X: [[2, 0]]}, engine=engine)
    for height in range(2, 7):
        live.append_rows({X: [0, 0]})
        assert live.det() == (4 - height) * -height
        assert live.trace() == 4 - 2 * height
        assert live.rank() == (1 if height == 4 else 2)


@ways
def test_a_size_that_becomes_zero_in_the_field_is_refused(engine):
    live = fl.maintain(y.T @ y / n, {y: [1]}, fl.GF(5), engine=engine)
    for _ in range(3):
        live.append_rows({y: [1]})
    with pytest.raises(fl.NotExecutableError, match="would make n singular"):
        live.append_rows({y: [1]})
    assert (live[0, 0], live.input(y).shape) == (1, (4, 1))
    live.append_rows({y: [1, 2]})
    assert live[0, 0] == 4


@ways
def test_no_update_is_refused_for_a_former_size(engine):
    live = fl.maintain((y.T @ y - n).inv(), {y: [0]}, engine=engine)
    for entry in (1, 1):
        live.append_rows({y: [entry]})
    assert live[0, 0] == -1


@pytest.mark.parametrize(
    "formula", [MEAN, COVARIANCES["moments"], (X.T @ X + n * fl.eye(d)).inv()], ids=["mean", "cov", "ridge"]
)
def test_running_statistics_cost_the_new_rows_alone(formula):
    field = fl.GF(2**31 - 1)

    def cost(height):
        live = fl.maintain(formula, {X: field.random(height, 3, seed=1)})
        live.append_rows({X: [4, 5, 7]})
        with fl.Meter() as meter:
            live.append_rows({X: [1, 2, 3]})
            value = live.value()
        assert value == fl.evaluate(formula, {X: live.input(X)})
        return meter.cost()

    assert cost(2_000) == cost(20_000) < 1_000


def test_replay_appends_rows(monkeypatch):
    weights = fl.symbol("W", n, n, diagonal=True)
    live = fl.maintain(X.T @ weights @ y / n, {X: [[1, 2]], weights: [3], y: [1]})
    assert fl.replay(live, 40)
    assert fl.replay(live, [("append_rows", {X: [1, 2], weights: [3], y: [4]}), ("set_entry", y, 1, 0, 5)])
    assert fl.replay(fl.maintain(y.T @ y, {y: []}), 10)
    monkeypatch.setattr(fl.Maintained, "append_rows", lambda self, rows: None)
    outcome = fl.replay(live, 40)
    assert not outcome
    assert "append_rows" in str(outcome.update)


def test_replay_appends_nothing_to_an_input_that_cannot_grow():
    assert fl.replay(fl.maintain(X.T @ y / n, {X: [[1, 2]], y: [1]}, mutable=[y]), 40)


# As R 4.2.2 wrote a data frame with write.csv.
TABLE = """\
"","height","mass","dose","visits"
"1",172,74.6,4.5e-05,1
"2",165.1,69.46,1.3e-05,3
"3",178,70.41,0.00012,4
"4",175.4,72.03,4.9e-05,7
"5",184.7,83.98,5.6e-05,2
"6",176.2,69.47,0.00014,3
"7",158.5,68.8,0.00018,2
"8",168.1,66.6,0.00018,2
"9",187.1,88.49,3.9e-05,5
"10",186,71.98,0.00022,4
"11",175.1,85.69,1.6e-05,2
"12",170.1,85.46,2.6e-05,3
"""


def sample_covariance(first, second):
    a, b = statistics.mean(first), statistics.mean(second)
    return sum((u - a) * (v - b) for u, v in zip(first, second, strict=True)) / (len(first) - 1)


@pytest.mark.parametrize("engine", ["auto", "propagate", "evaluate", "one_layer"])
@pytest.mark.parametrize("form", COVARIANCES)
def test_a_running_mean_and_covariance_over_a_table_from_r(engine, form, tmp_path):
    (path := tmp_path / "patients.csv").write_text(TABLE)
    table = fl.read_matrix(path)
    records = [list(map(Fraction, row[1:])) for row in list(csv.reader(io.StringIO(TABLE)))[1:]]
    formulas = {"mean": MEAN, "covariance": COVARIANCES[form]}
    live = fl.maintain(formulas, {X: table[:2, :]}, engine=engine)
    for height in range(3, len(records) + 1):
        live.append_rows({X: table[height - 1, :]})
        for name, formula in formulas.items():
            assert live.output(name).value() == fl.evaluate(formula, {X: table[:height, :]})
        columns = list(zip(*records[:height], strict=True))
        assert live.output("mean").value().tolist() == [list(map(statistics.mean, columns))]
        expected = [[sample_covariance(u, v) for v in columns] for u in columns]
        assert live.output("covariance").value().tolist() == expected
    assert float(live.output("covariance")[0, 1]) == pytest.approx(33.0719166666667)  # R's own cov().
