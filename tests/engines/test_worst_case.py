"""With `worst_case=True` no step costs much more than the mean, and the total stays near the amortised."""

import copy
import itertools
import pickle
import random

import pytest

import formulab as fl
from formulab.applications import OnlineSystem
from formulab.engines import Column, LookAhead, OneLayer, TwoLayer
from tests.dynamic.test_maintain import interrupted
from tests.oracle import Plain, same

F = fl.GF(2**31 - 1)
KINDS = [OneLayer, Column, TwoLayer, LookAhead]
PATTERNS = {
    "entries": [("set_entry", "entry")],
    "columns": [("set_column", "row")],
    "mixed": [("set_entry", "row"), ("set_column", "entry"), ("set_row", "column")],
}


def stream(field, size, pattern, count):
    """Return pairs of an update and a query, each as its name, its positions and any value."""
    source, steps = random.Random(size), []
    for number in range(count):
        update, query = source.choice(PATTERNS[pattern])
        i, j, k, m = (source.randrange(size) for _ in range(4))
        entry = (i, j), source.randint(10, 99)
        steps.append(
            (update, *(entry if update == "set_entry" else ((i,), field.random(size, 1, seed=number + 1))))
        )
        steps.append((query, (k, m) if query == "entry" else (k,)))
    return steps


def run(kept, steps, *name):
    """Return the cost of each update with its query, and the answers."""
    costs, answers = [], []
    for (update, at, value), (query, where) in zip(steps[::2], steps[1::2], strict=True):
        with fl.Meter() as meter:
            getattr(kept, update)(*name, *at, value)
            answers.append(getattr(kept, query)(*where))
        costs.append(meter.cost("classical"))
    return costs, answers


def alone(kind, matrix, steps, **options):
    schedule = [[(call, *at) for call, at, *_ in steps]] * (kind is LookAhead)
    return kind(matrix, *schedule, **options)


def check(amortised, spread):
    (before, expected), (costs, answers) = amortised, spread
    assert answers == expected
    assert max(costs) <= 5 * sum(costs) / len(costs)
    assert sum(costs) <= 3 * sum(before)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize(("field", "size"), [(fl.QQ, 16), (F, 40), (F, 150)], ids=str)
def test_no_step_is_dear(kind, pattern, field, size):
    matrix, steps = field.random(size, size, seed=0), stream(field, size, pattern, size)
    amortised, spread = (run(alone(kind, matrix, steps, worst_case=x), steps) for x in (False, True))
    check(amortised, spread)
    if size == 150 and pattern == "entries":  # The amortised engines do fail the bound.
        assert max(amortised[0]) > 10 * sum(amortised[0]) / size


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("field", "size"), [(fl.QQ, 8), (F, 40)], ids=str)
def test_through_maintain(kind, field, size):
    A, B = fl.symbol("A", size, size), fl.symbol("B", size, size)
    inputs, steps = (
        {A: field.random(size, size, seed=0), B: field.random(size, size, seed=99)},
        stream(field, size, "mixed", 2 * size),
    )
    schedule = [(call, *["A"] * len(value), *at) for call, at, *value in steps]
    formula, engines = (B + A.inv()).inv() @ A.T, (kind(), kind(worst_case=True))
    check(*(run(fl.maintain(formula, inputs, engine=x, schedule=schedule), steps, "A") for x in engines))


def test_the_second_inverse_for_a_determinant_is_spread_too():
    A, size = fl.symbol("A", 130, 130), 130
    schedule = [("set_entry", "A", t, 2 * t) for t in range(40)]
    inputs, costs = {A: F.random(size, size, seed=0)}, []
    live = fl.maintain(A.inv() + fl.eye(size), inputs, engine=LookAhead(worst_case=True), schedule=schedule)
    live.det()
    for _, *place in schedule:
        with fl.Meter() as meter:
            live.set_entry(*place, 1)
            found = live.det()
        costs.append(meter.cost("classical"))
    assert max(costs) <= 5 * sum(costs) / len(costs)
    assert found == (live.input(A).inv() + F.identity(size)).det()


@pytest.mark.parametrize(("field", "size"), [(fl.QQ, 16), (F, 40), (F, 128)], ids=str)
def test_online_system(field, size):
    def solve(worst_case):
        with fl.Meter() as start:
            system, costs, answers = OnlineSystem(size, field, worst_case=worst_case), [], []
        assert not [op for op in start.operations if op.kind in ("eliminate", "product")]
        for number, row in enumerate(field.random(size, size, seed=1)):
            with fl.Meter() as meter:
                answers.append(system.add(row, number))
            costs.append(meter.cost("classical"))
        return costs, answers

    check(solve(False), solve(True))


@pytest.mark.parametrize(
    ("kind", "thresholds"),
    [
        (OneLayer, {"fold_at": 4}),
        (Column, {"fold_at": 4}),
        (TwoLayer, {"top_at": 8, "middle_at": 4}),
        (LookAhead, {"period": 4}),
    ],
)
def test_a_fold_under_way_survives_interrupts_rollbacks_and_copies(kind, thresholds):
    size = 6
    matrix, steps = F.random(size, size, seed=0), stream(F, size, "columns", 14)[::2]
    engine = alone(kind, matrix, [*steps, ("value", ())], worst_case=True, **thresholds)
    rows = matrix.T.tolist()
    for number, (_, (j,), value) in enumerate(steps):

        def attempt(engine=engine, j=j):
            with engine.batch():
                engine.set_column(j, F.random(size, 1, seed=100))
                raise KeyError

        with pytest.raises(KeyError):
            attempt()
        for line in itertools.count(
            number, 13
        ):  # The job is shared, so each attempt finds the last one's work.
            now = engine._session.undo_failed_writes()
            if not interrupted(lambda: engine.set_column(j, value), line):  # noqa: B023
                break
            if engine._session.now.steps_applied > now.steps_applied:
                break
        rows[j] = value.T.tolist()[0]
        engine = {8: copy.copy, 10: lambda x: pickle.loads(pickle.dumps(x))}.get(number, lambda x: x)(engine)
    assert same(engine.value(), Plain.of(F.order, rows).T.inv())


@pytest.mark.parametrize("kind", [OneLayer, Column, TwoLayer])
def test_resets_and_large_steps_in_the_middle_of_a_fold(kind):
    size, source = 30, random.Random(0)
    engine = kind(F.random(size, size, seed=0), worst_case=True)
    for number in range(60):
        rank = 25 if number % 20 == 19 else 1
        engine.add_product(
            F.random(size, rank, seed=2 * number + 1), F.random(rank, size, seed=2 * number + 2)
        )
        assert engine.pending < 24
        if number in (11, 32):
            engine.reset("middle" if kind is TwoLayer and number == 11 else "top")
        j = source.randrange(size)
        assert engine.matrix() @ engine.column(j) == F.identity(size)[:, j]


def test_bad_options():
    with pytest.raises(TypeError, match="True or False"):
        OneLayer(worst_case="no")
    for engine in ("woodbury", "propagate"):
        with pytest.raises(fl.UsageError, match="worst_case needs"):
            OnlineSystem(2, engine=engine, worst_case=True)
    given = Column(fold_at=4)
    assert OnlineSystem(1, engine=given, worst_case=True).add([2], 4).tolist() == [[2]]
    assert repr(given) == "Column(fold_at=4)"
