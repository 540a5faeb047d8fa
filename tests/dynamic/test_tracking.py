"""Determinants and ranks: right whenever they are asked, and no burden on the updates in between."""

import contextlib
import pickle
import random

import flint
import pytest

import formulab as fl

n = fl.dims("n")
A, B, C = (fl.symbol(name, n, n) for name in "ABC")
F = fl.GF(2**31 - 1)
PLANS = ["one_layer", "column", "propagate", "auto"]


def exact(matrix):
    peer = flint.nmod_mat(matrix.tolist(), matrix.field.order)
    return peer.rank(), int(peer.det())


def kept(formula, size, engine, field=F):
    inputs = {
        x: field.random(size, size, seed=k) + field.identity(size) for k, x in enumerate(formula.symbols)
    }
    return fl.maintain(formula, inputs, engine=engine, mutable=set(formula.symbols) - {"C"})


def cost(live, count, after=lambda: None):
    source, size = random.Random(0), live.input(A).shape[0]
    with fl.Meter() as meter:
        for _ in range(count):
            live.set_entry("A", source.randrange(size), source.randrange(size), source.randrange(2**30))
            live.entry(0, 0)
            after()
    return meter.cost("classical")


@pytest.mark.parametrize("engine", [*PLANS, "two_layer", "woodbury", "sherman_morrison"])
@pytest.mark.parametrize("formula", [A.inv(), A @ B, A.inv() + B], ids=str)
def test_one_call_leaves_updates_as_cheap(engine, formula):
    plain, asked = kept(formula, 40, engine), kept(formula, 40, engine)
    asked.det()
    assert cost(asked, 30) <= 1.2 * cost(plain, 30)
    assert (asked.rank(), asked.det()) == exact(asked.value())


@pytest.mark.parametrize("engine", [*PLANS, "two_layer", "woodbury", "sherman_morrison"])
@pytest.mark.parametrize("formula", [A.inv(), 3 * C @ (A + B).inv().T @ A.inv()], ids=str)
def test_the_engines_own_k_gives_the_determinant(engine, formula):
    plain, asked = kept(formula, 40, engine), kept(formula, 40, engine)
    asked.det()
    assert cost(asked, 30, asked.det) <= 1.5 * cost(plain, 30)
    assert (asked.rank(), asked.det()) == exact(asked.value())


@pytest.mark.parametrize("engine", ["one_layer", "column", "sherman_morrison"])
@pytest.mark.parametrize("formula", [A, A @ C, A.inv() + C, fl.ones(1, n) @ A.inv() @ fl.ones(n, 1)], ids=str)
def test_other_values_need_only_what_updates_reach(engine, formula):
    plain, asked = kept(formula, 40, engine), kept(formula, 40, engine)
    asked.det()
    assert cost(asked, 30, asked.det) <= 1.5 * cost(plain, 30)
    assert (asked.rank(), asked.det()) == exact(asked.value())


@pytest.mark.parametrize("engine", PLANS)
def test_supposing_a_singular_value_eliminates_nothing_large(engine):
    live = kept(A @ B, 40, engine)
    for t in range(12):
        with fl.Meter() as meter:
            with live.suppose():
                live.set_row(A, t, [0] * 40)
                assert (live.rank(), live.det()) == (39, 0)
            live.set_entry(A, t, t, t)
        assert t == 0 or all(max(op.shape) < 9 for op in meter.operations if op.kind == "eliminate")


@pytest.mark.parametrize("engine", PLANS)
@pytest.mark.parametrize(
    "formula", [A, A @ B.T - C, A @ (B @ B.T + C).inv(), (A + C).inv() ** 2 @ C], ids=str
)
def test_asked_now_and_then_through_singular_values(engine, formula):
    source, size, field = random.Random(1), 10, fl.GF(101)
    live = kept(formula, size, engine, field)
    for step in range(90):
        name, i = source.choice(sorted(set(formula.symbols) - {"C"})), source.randrange(size)
        row = [0] * size if step % 45 < 12 else field.random(size, 1, seed=step + 9)
        with contextlib.suppress(fl.NotExecutableError), live.suppose() if step % 7 == 0 else live.batch():
            live.set_row(name, i, row)
            if source.random() < 0.6 and not 50 < step < 66:
                assert (live.rank(), live.det()) == exact(live.value())
        live = pickle.loads(pickle.dumps(live)) if step % 20 == 3 else live


def test_catching_up_leaves_other_outputs_alone():
    inputs = {A: F.identity(12), B: F.identity(12)}
    both = fl.maintain({"first": A, "second": (A + B).inv()}, inputs, engine="propagate")
    assert both.output("first").det() == 1
    for name, value in [(A, 2), (B, 9), (A, -1)]:  # The last A and the first B have a singular sum.
        both.set_entry(name, 0, 0, value)
    assert both.output("first").det() == F.order - 1
