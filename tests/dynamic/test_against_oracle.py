"""Every reduction and engine agrees with the oracle on values and on which updates are refused."""

import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import formulab as fl
from formulab import engines
from tests.oracle import field_of, same
from tests.strategies import Case, batches, sizes, sources, trees

ENGINES = [
    engines.Recompute(),
    engines.ShermanMorrison(),
    engines.OneLayer(fold_at=5),
    engines.Woodbury(max_columns=5),
    engines.Column(fold_at=6),
    engines.TwoLayer(top_at=9, middle_at=3),
    engines.LookAhead(),
    engines.OneLayer(fold_at=8, worst_case=True),
    engines.Column(fold_at=8, worst_case=True),
    engines.TwoLayer(top_at=12, middle_at=6, worst_case=True),
    engines.LookAhead(period=6, worst_case=True),
    "propagate",
    "evaluate",
    "auto",
]


def script(case, mutable, plan):
    """Return each batch's calls with the value after it, or `None` if refused, and the schedule."""
    inputs, rounds, schedule = case.inputs, [], []
    names = [name for name in mutable if 0 not in inputs[name].shape]
    for batch in plan if names else []:
        calls, steps, changed = [], [], inputs
        for which, kind in batch:
            call, step, changed = case.update(changed, names[which % len(names)], kind)
            calls.append(call)
            steps.append(step)
        expected = case.expected(changed)
        rounds.append((calls, expected))
        if expected is None:  # A refused batch uses up no steps, so repeat it with the old values.
            rounds.append(([restoring(inputs, call) for call in calls], case.expected(inputs)))
        inputs = inputs if expected is None else changed
        schedule += [*steps, ("value",)]
    return rounds, schedule, inputs


def restoring(inputs, call):
    method, name, *rest = call
    old = inputs[name].matrix()
    if method == "add_product":
        return method, name, 0 * rest[0], rest[1]
    key = {
        "set_entry": tuple(rest[:2]),
        "set_row": (rest[0], slice(None)),
        "set_column": (slice(None), rest[0]),
    }
    return *call[:-1], old[key[method]]


def run(live, calls):
    if len(calls) == 1:
        return getattr(live, calls[0][0])(*calls[0][1:])
    with live.batch():
        for method, *arguments in calls:
            getattr(live, method)(*arguments)
    return None


streams = given(
    trees(depth=3), sizes, sources, batches, st.sampled_from(["compact", "paper"] * 2 + ["minimal"])
)
# There are over a hundred pairs of a field and an engine, so two fifths of the cases of each are slow.
QUICK_CASES = settings().max_examples * 3 // 5


@pytest.mark.parametrize("engine", ENGINES, ids=str)
@settings(max_examples=QUICK_CASES)
@streams
def test_streams(order, engine, tree, sizes, source, plan, method):
    check_stream(order, engine, tree, sizes, source, plan, method)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES, ids=str)
@settings(max_examples=settings().max_examples - QUICK_CASES + 1)  # Both tests begin with the simplest case.
@streams
def test_further_streams(order, engine, tree, sizes, source, plan, method):
    check_stream(order, engine, tree, sizes, source, plan, method)


def check_stream(order, engine, tree, sizes, source, plan, method):
    case = Case(tree, sizes, order, source, fixed=source.random() < 0.3)
    mutable = [name for name in case.inputs if source.random() < 0.85]
    options = {"engine": engine, "method": method, "sizes": sizes, "mutable": mutable}
    if case.expected(case.inputs) is None:
        with pytest.raises(fl.NotExecutableError):
            fl.maintain(case.formula, case.matrices(), field_of(order), schedule=[], **options)
        return
    rounds, schedule, final = script(case, mutable, plan)
    schedule = None if engine == "auto" else schedule
    live = fl.maintain(case.formula, case.matrices(), field_of(order), schedule=schedule, **options)
    first_rank = source.randrange(4)
    for number, (calls, expected) in enumerate(rounds):
        if expected is None:
            with pytest.raises(fl.NotExecutableError):
                run(live, calls)
            continue
        run(live, calls)
        live = pickle.loads(pickle.dumps(live)) if number == 2 else live
        assert same(live.value(), expected)
        if number >= first_rank:
            assert live.rank() == expected.rank()
            assert expected.shape[0] != expected.shape[1] or live.det() == expected.det()
    assert all(same(live.input(name), value) for name, value in final.items())
