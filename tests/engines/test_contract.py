"""One contract for every engine, working alone on a plain matrix."""

import functools
import pickle
import random

import pytest

import formulab as fl
from formulab import engines
from tests.oracle import ORDERS, Plain, Singular, invertible, same, scalars

F = fl.GF(65521)
KINDS = [getattr(engines, name) for name in engines.__all__ if name != "Engine"]
SPREAD = [
    pytest.param(functools.partial(kind, worst_case=True, **thresholds), id=f"{kind.__name__}, worst case")
    for kind, thresholds in [
        (engines.OneLayer, {"fold_at": 6}),
        (engines.Column, {"fold_at": 6}),
        (engines.TwoLayer, {"top_at": 10, "middle_at": 4}),
        (engines.LookAhead, {"period": 6}),
    ]
]


def fields_and_calls():
    """Pair every field with every pattern. A plain run has the mixed pattern, and three fields in full."""
    pairs = []
    for name, order in ORDERS.items():
        for calls in ("entry", "column row", "row column", "entry row column"):
            quick = calls == "entry row column" or order in (2, 65521, 0)
            pairs.append(
                pytest.param(order, calls, id=f"{name}-{calls}", marks=() if quick else pytest.mark.slow)
            )
    return pairs


def start(kind, matrix, schedule):
    return kind(matrix, schedule) if isinstance(kind(), engines.LookAhead) else kind(matrix)


@pytest.mark.parametrize("kind", KINDS + SPREAD)
@pytest.mark.parametrize(("order", "calls"), fields_and_calls())
def test_updates_and_queries(order, kind, calls):
    source, n, draw = random.Random(0), 9, scalars(order).draw
    plain, schedule = invertible(order, n, source), []
    for _ in range(25):
        update, query = calls.split()[0], calls.split()[-1]
        if calls.count(" ") == 2:
            update, query = source.choices(calls.split(), k=2)
        for call in (f"set_{update}", query):
            schedule.append((call, *source.choices(range(n), k=1 + call.endswith("entry"))))
    engine, inverse = start(kind, plain.matrix(), schedule), plain.inv()
    for number, (call, i, *rest) in enumerate(schedule):
        engine = pickle.loads(pickle.dumps(engine)) if number == 21 else engine
        if not call.startswith("set_"):
            found, rows = getattr(engine, call)(i, *rest), inverse.tolist()
            expected = (
                rows[i][rest[0]] if rest else [rows[i]] if call == "row" else [[row[i]] for row in rows]
            )
            assert (found if rest else found.tolist()) == expected
            continue
        while True:
            rows = (plain.T if call == "set_column" else plain).tolist()
            if rest:
                value = rows[i][rest[0]] = draw(source)
            else:
                value = rows[i] = source.choice([rows[i - 1], [draw(source) for _ in range(n)]])
            new = Plain.of(order, rows).T if call == "set_column" else Plain.of(order, rows)
            try:
                plain, inverse = new, new.inv()
            except Singular:
                with pytest.raises(fl.NotExecutableError):
                    getattr(engine, call)(i, *rest, value)
            else:
                getattr(engine, call)(i, *rest, value)
                break
    assert same(engine.matrix(), plain)


@pytest.mark.parametrize("kind", KINDS + SPREAD)
def test_bad_starts(kind):
    with pytest.raises(fl.NotExecutableError):
        start(kind, [[1, 2], [2, 4]], [])
    with pytest.raises(fl.ShapeError):
        start(kind, [[1, 2]], [])
    with pytest.raises(fl.UsageError, match="no matrix"):
        kind().entry(0, 0)
    assert start(kind, F.zeros(0, 0), ["value"]).value().shape == (0, 0)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind is not engines.Recompute])
def test_no_engine_recomputes(kind):
    n, source = 128, random.Random(0)
    places = [(source.randrange(n), source.randrange(n)) for _ in range(n)]
    engine = start(
        kind, F.random(n, n, seed=0), [(call, *place) for place in places for call in ("set_entry", "entry")]
    )
    with fl.Meter() as meter:
        for place in places:
            engine.set_entry(*place, source.randrange(65521))
            engine.entry(*place)
    assert meter.cost("classical") / n < 8 * n**2
    assert meter.cost("omega2") / n < (2 * n**2 if kind is engines.ShermanMorrison else n**2 / 2)


@pytest.mark.parametrize(("update", "query"), [("set_column", "row"), ("set_row", "column")])
def test_the_column_engine_and_its_twin_take_nk(update, query):
    n, k = 300, 6
    engine = engines.Column(F.random(n, n, seed=0), fold_at=100)
    for j in range(k):
        with fl.Meter() as meter:
            getattr(engine, update)(j, F.random(n, 1, seed=j + 1))
            getattr(engine, query)(7)
    assert engine.pending == k
    assert meter.cost("classical") < 12 * n * k


def test_two_layer_resets():
    engine, pending = engines.TwoLayer(F.random(12, 12, seed=0), top_at=5, middle_at=2), []
    for i in range(7):
        engine.set_entry(i, i, 1)
        state = engine._session.now.state.inverses[0].border
        pending.append((state.base.pending, state.change.rank))
    assert pending == [(0, 1), (2, 0), (2, 1), (4, 0), (0, 0), (0, 1), (2, 0)]
    engine.set_entry(0, 1, 1)
    for layer, left in [("middle", 3), ("top", 0)]:
        engine.reset(layer)
        assert engine.pending == left
        assert same(engine.value(), Plain.of(65521, engine.matrix().tolist()).inv())


def test_woodburys_updates_are_temporary_until_reset(order):
    source, n = random.Random(3), 6
    base = invertible(order, n, source)
    engine, current = engines.Woodbury(base.matrix()), base
    for step in range(40):
        delta = {
            (source.randrange(n), source.randrange(n)): scalars(order).draw(source) for _ in range(step % 6)
        }
        added = Plain.of(order, [[delta.get((i, j), 0) for j in range(n)] for i in range(n)])
        if (base + added).rank() < n:
            with pytest.raises(fl.NotExecutableError):
                engine.update(delta)
        else:
            engine.update(delta if step % 2 else added.matrix())
            current = base + added
        assert engine.query([4, 1], 2).tolist() == [[current.inv().tolist()[i][2]] for i in (4, 1)]
        if step % 7 == 6:
            engine.reset()
            base = current


def test_woodburys_costs_follow_lemma_4_5():
    n, source = 400, random.Random(0)
    engine = engines.Woodbury(F.random(n, n, seed=0))
    delta = {(i, j): 1 for j in range(10) for i in source.sample(range(n), 10)}
    with fl.Meter() as update:
        engine.update(delta)
    with fl.Meter() as query:
        engine.query(range(5), 20)
    assert engine.pending == 10
    assert update.cost() < 8 * (100 * 10 + 10**3)
    assert query.cost() < 4 * (5 * 100 + 10**2)


def test_woodburys_cost_depends_on_the_current_change_alone():
    engine, costs = engines.Woodbury(F.random(40, 40, seed=0)), []
    for step in range(60):
        with fl.Meter() as meter:
            engine.update(
                {(0, 1 + step % 2): 1} if step < 30 else {(step % 7, j): step for j in (1, step - 20)}
            )
        assert engine.pending == 1 + (step >= 30)
        costs.append(meter.cost())
    assert max(costs) < 300


def test_look_ahead_needs_its_schedule():
    with pytest.raises(fl.ScheduleError, match="needs a schedule"):
        engines.LookAhead(F.identity(2))
    with pytest.raises(fl.ScheduleError, match="step 0"):
        engines.LookAhead(F.identity(2), [("row", 0)]).row(1)
    with pytest.raises(
        fl.ScheduleError, match=r"is submatrix\(\(1, 0\), \(0,\)\), not submatrix\(\(1, 1\), "
    ):
        engines.LookAhead(F.identity(2), [("submatrix", [1, 0], 0)]).submatrix([1, 1], 0)
    with pytest.raises(fl.UsageError, match="at least 1"):
        engines.OneLayer(fold_at=0)
