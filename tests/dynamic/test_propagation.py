"""The plan `propagate`, with its thresholds so low that small inputs take the paths of large ones."""

import pickle
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import formulab as fl
from formulab.dynamic.determinant_and_rank import for_propagation
from formulab.dynamic.prices import UnitPrices
from formulab.dynamic.propagation import costs, reader, roles, update
from formulab.engines import choice
from tests.dynamic.test_against_oracle import run, script
from tests.oracle import field_of, same
from tests.strategies import Case, batches, sources, trees

larger = st.fixed_dictionaries({"n": st.sampled_from([5, 4, 6, 1]), "m": st.sampled_from([2, 1, 5, 0])})


def shrink_thresholds(patch, source):
    thin = source.choice([0, 1, 2])
    prices = UnitPrices(1e-9, *(source.choice([0.01, 1, 100]) for _ in range(3)), 0)
    for module in (roles, costs, reader, update, for_propagation):
        patch.setattr(module, "THIN", thin)
    patch.setattr(UnitPrices, "of", lambda field: prices)
    patch.setattr(costs, "_DEEPEST", source.choice([0, 1, 24]))
    patch.setattr(reader, "_LARGE", source.choice([0, 100]))
    for name in ("_FEW_ENTRIES", "_SHORT_SIDE", "_RANK_WORTH_COMPRESSING"):
        patch.setattr(update, name, source.choice([0, 2]))
    for name in ("_THIN", "_FEW_WORDS", "_FEW_FRACTIONS"):
        patch.setattr(choice, name, 0)
    if source.random() < 0.6:
        for module in (costs, update):
            patch.setattr(module, "is_too_high", lambda rank, shape: False)


@pytest.mark.parametrize("order", [0, 2, 7, 256, 65521])
@given(trees(depth=4), larger, sources, batches)
def test_every_role_agrees_with_the_oracle(order, tree, sizes, source, plan):
    case = Case(tree, sizes, order, source, fixed=source.random() < 0.3)
    if case.expected(case.inputs) is None:
        return
    mutable = [name for name in case.inputs if source.random() < 0.85]
    with pytest.MonkeyPatch.context() as patch:
        shrink_thresholds(patch, source)
        options = {"engine": "propagate", "sizes": sizes, "mutable": mutable}
        live = fl.maintain(case.formula, case.matrices(), field_of(order), **options)
        first_rank = source.randrange(8)
        for number, (calls, expected) in enumerate(script(case, mutable, plan)[0]):
            if expected is None:
                with pytest.raises(fl.NotExecutableError):
                    run(live, calls)
                continue
            run(live, calls)
            live = pickle.loads(pickle.dumps(live)) if number == 2 else live
            rows, columns = (source.choices(range(n), k=source.randrange(4) * bool(n)) for n in live.shape)
            assert same(live[rows, columns], expected.part(rows, columns))
            square = expected.shape[0] == expected.shape[1]
            assert not square or live.trace() == expected.trace()
            assert source.random() < 0.4 or same(live.value(), expected)
            if number >= first_rank:
                assert live.rank() == expected.rank()
                assert not square or live.det() == expected.det()


n, d = fl.dims("n d")
A, B, X, y = fl.symbol("A", n, n), fl.symbol("B", n, n), fl.symbol("X", n, d), fl.symbol("y", n, 1)
F = fl.GF(65521)


def cost_of(steps, step):
    source = random.Random(0)
    with fl.Meter() as meter:
        for _ in range(steps):
            step(source)
    return meter.cost() / steps


@pytest.mark.parametrize("size", [100, 400])
def test_a_product_of_two_takes_linear_work(size):
    live = fl.maintain(A @ B, {A: F.random(size, size, seed=1), B: F.random(size, size, seed=2)})

    def step(source):
        live.set_entry(source.choice("AB"), source.randrange(size), source.randrange(size), 5)
        live.entry(source.randrange(size), source.randrange(size))

    assert size <= cost_of(50, step) <= 6 * size


def test_least_squares_costs_the_same_at_any_height():
    def cost(height):
        inputs = {X: F.random(height, 10, seed=1), y: F.random(height, 1, seed=2)}
        live = fl.maintain((X.T @ X).inv() @ X.T @ y, inputs)
        assert live.plan.entries <= 250

        def step(source):
            live.set_row(X, source.randrange(height), F.random(1, 10, seed=source.randrange(99)))
            live.value()

        return cost_of(20, step)

    assert cost(50_000) == cost(150_000) < 3_000


def test_columns_get_the_column_engines_cost_unasked():
    def cost(engine):
        live = fl.maintain(A.inv(), {A: F.random(400, 400, seed=1)}, engine=engine)

        def step(source):
            live.set_column(A, source.randrange(400), F.random(400, 1, seed=source.getrandbits(32)))
            live.row(source.randrange(400))

        return cost_of(10, step)

    assert cost("auto") <= 1.1 * cost("column") < cost("one_layer") / 3


def test_a_change_of_full_rank_is_left_to_evaluation():
    field, s = fl.GF(65521), fl.scalar("s")
    M, v = fl.symbol("M", 100, 100), fl.symbol("v", 100, 1)
    inputs = {s: 1, M: field.random(100, 100, seed=0), v: field.random(100, 1, seed=1)}
    resolvent = (s * fl.eye(100) - M).inv() @ v
    assert fl.maintain(resolvent, inputs, mutable=[s]).engine == "evaluate"
    assert fl.maintain(resolvent, inputs, mutable=[M]).engine != "evaluate"


def price(formula, inputs, engine, **options):
    return fl.maintain(formula, inputs, engine=engine, **options).plan.costs[engine]


def test_a_plan_has_the_price_of_its_engine():
    W = fl.symbol("W", n, n, diagonal=True)
    formula, inputs = X @ (X.T @ W @ X).inv() @ X.T, {X: F.random(200, 50, seed=1), W: range(1, 201)}
    cheapest_first = ["one_layer", "sherman_morrison", "column", "two_layer", "woodbury", "recompute"]
    prices = [price(formula, inputs, engine, mutable=[W]) for engine in cheapest_first]
    assert prices == sorted(set(prices))
    assert 50 < prices[-1] / prices[0] < 500  # The measured times differ about 200-fold.


def test_an_engine_has_one_price_whoever_chose_it():
    for field, size in [(F, 8), (F, 200), (fl.QQ, 30)]:
        inputs = {A: field.identity(size)}
        automatic = fl.maintain(A.inv(), inputs, method="paper").plan
        assert automatic.costs[automatic.engine] == price(A.inv(), inputs, automatic.engine, method="paper")
