"""One contract on costs: whatever the stream, late steps cost no more than early ones."""

import contextlib

import pytest

import formulab as fl
from formulab import engines
from formulab.applications import Projection

F, SIZE = fl.GF(2**31 - 1), 32
A, B = fl.symbol("A", SIZE, SIZE), fl.symbol("B", SIZE, SIZE)
KINDS = [getattr(engines, name) for name in engines.__all__ if name != "Engine"]
ENGINES = [kind() for kind in KINDS if isinstance(kind, type) and issubclass(kind, engines.Engine)]
ENGINES += [type(each)(worst_case=True) for each in ENGINES if hasattr(each, "worst_case")]
ENGINES += ["propagate", "auto"]


def cost(action, *arguments):
    with fl.Meter() as meter:
        action(*arguments)
    return meter.cost("classical")


def line(seed, size=SIZE):
    return F.random(size, 1, seed=seed + 10)


# Each gives the calls of one step, which is a batch.
STREAMS = {
    "one entry": lambda t: [("set_entry", "A", 3, 5, t)],
    "two entries of a row": lambda t: [("set_entry", "A", 0, 1 + k, (t + k) % 2) for k in (0, 1)],
    "transposed entries": lambda t: [("set_entry", "A", *[(k, 9), (9, k)][t % 2], t) for k in (1, 2)],
    "a row, then its column": lambda t: [(("set_row", "set_column")[t % 2], "A", 4, line(t))],
}


@pytest.mark.parametrize("engine", ENGINES, ids=str)
@pytest.mark.parametrize("stream", STREAMS)
def test_late_steps_cost_no_more_than_early_ones(engine, stream):
    steps = [STREAMS[stream](t) for t in range(96)]
    schedule = [step for calls in steps for step in [*(call[:-1] for call in calls), ("entry", 1, 2)]]
    inputs = {A: F.random(SIZE, SIZE, seed=0)}
    live = fl.maintain(A.inv(), inputs, engine=engine, schedule=None if engine == "auto" else schedule)

    def step(calls):
        with live.batch():
            for method, *arguments in calls:
                getattr(live, method)(*arguments)
            live.entry(1, 2)

    costs = [cost(step, calls) for calls in steps]
    assert sum(costs[64:]) <= 1.5 * max(sum(costs[:32]), sum(costs[32:64]) / 1.2)
    assert live.pending <= 2 * SIZE


@pytest.mark.parametrize("engine", [x for x in ENGINES if not isinstance(x, engines.Recompute)], ids=str)
def test_undone_steps_repeat_no_fold_and_no_inversion(engine):
    """Before every step, and so at every threshold, it is refused, rolled back and supposed."""
    size = 132 if isinstance(engine, str) else SIZE  # Below 128, nothing is deferred unasked.
    X, Y = fl.symbol("X", size, size), fl.symbol("Y", size, size)
    schedule = [step for t in range(36) for step in [("set_column", "X", t % size), ("row", 0)]]
    inputs = {X: F.random(size, size, seed=0), Y: F.random(size, size, seed=1)}
    formula = X.inv() + (X + Y).inv() + Y.inv()
    live = fl.maintain(formula, inputs, engine=engine, schedule=None if engine == "auto" else schedule)

    def step(t):
        live.set_column(X, t % size, line(t, size))
        live.row(0)

    def refuse(t, column, culprit):
        with pytest.raises(fl.NotExecutableError) as caught:
            live.set_column(X, t % size, column)
        assert caught.value.subformula is culprit

    def roll_back(t):
        with contextlib.suppress(KeyError), live.batch():
            step(t)
            raise KeyError

    def suppose(t):
        with live.suppose():
            step(t)

    accepted, undone = [], []
    for t in range(36):
        cost(roll_back, t)  # This one may fold for good, as the step itself would have.
        undone += [cost(roll_back, t), cost(suppose, t), cost(refuse, t, [0] * size, X)]
        undone.append(cost(refuse, t, -inputs[Y][:, t % size], X + Y))
        accepted.append(cost(step, t))
    kept = max(entries for _, entries in live.plan.kept)
    assert max(undone) <= (12 if live.engine == "propagate" else 5) * kept


@pytest.mark.parametrize("engine", [engines.OneLayer(fold_at=8), "propagate"], ids=str)
def test_a_long_batch_still_folds(engine):
    X = fl.symbol("X", 130, 130)
    live = fl.maintain(X.inv(), {X: F.random(130, 130, seed=0)}, engine=engine)
    with live.batch():
        for t in range(120):
            with live.batch() if t >= 60 else contextlib.nullcontext():
                live.set_entry(X, 1, 2, t)
                live.entry(0, 0)
            assert live.pending <= 34


@pytest.mark.parametrize(
    "structure", ["cohen_lee_song", "lee_song_zhang", "van_den_brand", "jiang_song_weinstein_zhang"]
)
@pytest.mark.parametrize("stream", ["one weight", "one entry of h", "both, with refusals"])
def test_projections(structure, stream):
    size = 16
    kept = Projection(F.random(4, size, seed=0), [1] * size, [1] * size, structure, x=0.5)

    def step(t):
        if stream == "both, with refusals" and t % 8 == 0:
            with pytest.raises(fl.NotExecutableError):
                kept.update(D=[0] * size)
        kept.update(
            D={} if stream == "one entry of h" else {3: t + 2},
            h={} if stream == "one weight" else {t % 2: t + 2},
        )
        kept.query()

    costs = [cost(step, t) for t in range(72)]
    assert sum(costs[48:]) <= 1.2 * sum(costs[:24])
