"""Whole inputs, indexing, several outputs, more rows, suppositions and one's own reductions."""

import contextlib
import copy
import itertools
import pickle
import random
import tracemalloc

import pytest
from hypothesis import assume, given

import formulab as fl
from formulab import engines
from tests.dynamic.test_maintain import interrupted
from tests.oracle import Plain, field_of, same, scalars
from tests.strategies import Case, sizes, sources, trees

n, m, d = fl.dims("n m d")
A, B, X, y = fl.symbol("A", n, n), fl.symbol("B", n, n), fl.symbol("X", n, d), fl.symbol("y", n, 1)
W = fl.symbol("W", n, n, diagonal=True)
F, P = fl.GF(65521), 65521
FIT = (X.T @ X).inv() @ X.T @ y
TALL = "symbol", ("n",), ("m",), "A"
MIDDLES = [(kind, ("n",), ("n",), "A") for kind in ("eye", "ones", "diagonal")]
MIDDLES += [("inv", MIDDLES[2]), ("+", *MIDDLES[::2]), ("@", TALL, ("T", TALL))]
ways = pytest.mark.parametrize("engine", ["auto", "propagate", "evaluate", "column", "woodbury"])


def plain(matrix):
    return Plain.of(matrix.field.order or 0, matrix.tolist(), matrix.shape)


@ways
def test_set_input(engine):
    a, b = F.random(12, 12, seed=1), F.random(12, 12, seed=2)
    live = fl.maintain(A.inv() @ B, {A: a, B: b}, engine=engine)
    for rank in (0, 1, 3, 7, 12):
        a += F.random(12, rank, seed=rank) @ F.random(rank, 12, seed=20 + rank)
        live.set_input(A, a.tolist())
        assert same(live.value(), plain(a).inv() @ plain(b))
    for error, value in [
        (fl.NotExecutableError, 0 * a),
        (fl.ShapeError, a[:3, :3]),
        (fl.FieldError, fl.GF(7).identity(12)),
    ]:
        with pytest.raises(error):
            live.set_input("A", value)
    assert live.input(A) == a


@pytest.mark.parametrize("rank", [1, 2, 5, 11])
def test_set_input_finds_a_low_rank(rank):
    a = F.random(100, 100, seed=1)
    live = fl.maintain(A.inv(), {A: a}, engine=engines.OneLayer(fold_at=500))
    live.set_input(A, a + F.random(100, rank, seed=2) @ F.random(rank, 100, seed=3))
    assert live.pending == rank


@ways
def test_indexing_and_trace(engine):
    a = fl.QQ.random(40, 40, seed=1)
    live, expected = fl.maintain(A.T @ A, {A: a}, engine=engine), plain(a).T @ plain(a)
    whole = expected.matrix()
    for key in [(1, -2), (3, slice(None)), (slice(None), 0), ([2, 0], slice(1, 9, 3)), (slice(None),) * 2]:
        assert live[key] == whole[key]
    assert live.trace() == expected.trace()
    for error, attempt in [
        (TypeError, lambda: live[0]),
        (IndexError, lambda: live[40, 0]),
        (TypeError, lambda: list(live)),
    ]:
        with pytest.raises(error):
            attempt()


@ways
def test_several_outputs_share_their_inputs(engine):
    a, x = F.random(5, 5, seed=1), F.random(5, 2, seed=2)
    both = fl.maintain({"solution": A.inv() @ X, "gram": X.T @ X}, {A: a, X: x}, engine=engine)
    gram = both.output("gram")
    assert gram.rank() == 2
    gram.set_row(X, 1, [3, 4])
    both.set_entry(A, 0, 0, 9)
    a, x = plain(both.input(A)), plain(gram.input(X))
    assert (x.tolist()[1], a.tolist()[0][0]) == ([3, 4], 9)
    assert same(pickle.loads(pickle.dumps(both)).output("solution").value(), a.inv() @ x)
    assert (gram.det(), gram.trace(), gram.shape) == ((x.T @ x).det(), (x.T @ x).trace(), (2, 2))
    assert fl.replay(both, 10)
    with pytest.raises(fl.NotExecutableError):
        gram.set_row(A, 0, [0] * 5)
    for attempt in (both.value, lambda: both.output("gain")):
        with pytest.raises(fl.UsageError, match="solution"):
            attempt()


@ways
@pytest.mark.parametrize("order", [0, P])
@pytest.mark.parametrize("whole_height", [False, True])
def test_append_rows(engine, order, whole_height):
    source, field, draw = random.Random(0), field_of(order), scalars(order).rows
    rows, values, weights = draw(source, 6, 2), draw(source, 6, 1), [1] * 6
    formula = (X.T @ W @ X).inv() @ X.T @ W @ y
    live = fl.maintain(
        y - X @ formula if whole_height else formula, {X: rows, y: values, W: weights}, field, engine=engine
    )
    for count in (1, 3, 0, 1, 9):
        more = draw(source, count, 2), draw(source, count, 1), [2] * count
        live.append_rows(dict(zip([X, "y", W], more, strict=True)))
        rows, values, weights = rows + more[0], values + more[1], weights + more[2]
        rows[-1] = draw(source, 1, 2)[0]
        live.set_row(X, -1, rows[-1])
        x, b = Plain.of(order, rows), Plain.of(order, values)
        weighted = Plain.of(order, [[w * x for x in row] for w, row in zip(weights, rows, strict=True)]).T
        expected = (weighted @ x).inv() @ weighted @ b
        assert same(live.value(), b - x @ expected if whole_height else expected)
        live = copy.deepcopy(live) if count == 3 else live


@given(trees(("m",), ("m",), depth=4), sizes, sources)
def test_rows_appended_to_any_formula(tree, sizes, source):
    """Wherever every input has n as its height or not at all, the plan has to tell if it can go on."""
    case = Case(("+", tree, ("@", ("T", TALL), ("@", source.choice(MIDDLES), TALL))), sizes, P, source)
    symbols = case.formula.symbols.values()
    assume(all(x.shape[0] in (n, m, 1) and (x.diagonal or x.shape[1] in (m, 1)) for x in symbols))
    assume(case.expected(case.inputs) is not None)
    live = fl.maintain(case.formula, case.matrices(), F, sizes=sizes)
    tall = [x for x in symbols if x.shape[0] not in (m, 1)]
    for _ in range(3):
        rows = {
            x: F.random(1, 1 if x.diagonal else live.input(x).shape[1], seed=source.getrandbits(9))
            for x in tall
        }
        with contextlib.suppress(fl.NotExecutableError):
            live.append_rows(rows)
            case.sizes = case.sizes | {"n": case.sizes["n"] + 1}
        assert same(live.value(), case.expected({x.name: plain(live.input(x)) for x in symbols}))


@ways
def test_only_the_end_of_a_batch_with_new_rows_has_to_be_executable(engine):
    outputs = {"fit": FIT, "residual": y - X @ FIT}
    live = fl.maintain(outputs, {X: [[1, 0], [0, 1]], y: [1, 2]}, engine=engine)
    with live.batch():
        live.set_row(X, 0, [0, 0])
        live.append_rows({X: [0, 1], y: 4})
        assert live.output("residual").shape == (3, 1)
        live.append_rows({X: [1, 1], y: 8})
    assert live.output("fit").value().T.tolist() == [[5, 3]]
    with pytest.raises(fl.NotExecutableError), live.batch():  # noqa: PT012
        live.append_rows({X: [0, 1], y: 0})
        live.set_entry(X, 3, 0, 0)
    assert live.output("residual").value().T.tolist() == [[1, -1, 1, 0]]


def test_supposing_rows_again_costs_those_rows_alone():
    features, responses = F.random(20_000, 3, seed=1), F.random(20_000, 1, seed=2)
    live = fl.maintain(FIT, {X: features, y: responses})
    before = live.value()
    for _ in range(2):
        tracemalloc.start()
        with fl.Meter() as meter, live.suppose():
            live.append_rows({X: [1, 2, 3], y: 4})
            supposed = live.value()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert meter.cost() < 500
    assert peak < 100_000  # A copy of y alone takes 160,000 bytes.
    assert (live.value(), live.input(X)) == (before, features)
    longer = {X: [*features.tolist(), [1, 2, 3]], y: [*responses.tolist(), [4]]}
    assert supposed == fl.evaluate(FIT, longer, F)


def test_appending_costs_the_new_rows_alone():
    live = fl.maintain(FIT, {X: F.random(20, 3, seed=1), y: F.random(20, 1, seed=2)})
    live.append_rows({X: F.random(20_000, 3, seed=3), y: F.random(20_000, 1, seed=4)})
    with fl.Meter() as meter:
        live.append_rows({X: [1, 2, 3], y: 4})
        live.value()
    assert meter.cost() < 500
    assert live.input(X)[-1, :].tolist() == [[1, 2, 3]]


@pytest.mark.parametrize("started", [False, True])
def test_rows_that_are_refused_or_undone_leave_nothing(started):
    live = fl.maintain(FIT, {X: [1, 1], y: [1, 2]}, fl.GF(7))
    if started:
        live.append_rows({X: [0], y: [0]})
    before = live.input(X), live.input(y), live.value()
    for error, match, rows in [
        (fl.ShapeError, "y is n×1, so its new rows must number 1, not 0", {X: [1]}),
        (fl.ShapeError, "must number 2, not 1", {X: [1, 1], y: [1]}),
        (fl.ShapeError, "must have 1 entries", {X: [[1, 1]], y: [1]}),
        (fl.NotExecutableError, "singular", {X: [1, 2], y: [0, 0]}),
        (TypeError, "by input", [1]),
    ]:
        with pytest.raises(error, match=match):
            live.append_rows(rows)
    with pytest.raises(KeyError), live.batch():  # noqa: PT012
        live.set_entry(y, 0, 0, 3)
        live.append_rows({X: [1], y: [5]})
        live.set_entry(y, -1, 0, 4)
        assert live[0, 0] == 3
        raise KeyError
    assert (live.input(X), live.input(y), live.value()) == before


def test_an_interrupt_while_appending_leaves_the_old_or_the_new_state():
    start = fl.maintain(FIT, {X: [1], y: [2]}, F)
    start.append_rows({X: [1], y: [4]})
    for line in itertools.count(0, 5):
        live = copy.deepcopy(start)
        reached = interrupted(lambda live=live: live.append_rows({X: [1], y: [9]}), line)
        assert (live[0, 0], live.input(y).T.tolist()) in [(3, [[2, 4]]), (5, [[2, 4, 9]])]
        if not reached:
            break
    assert line > 100


@pytest.mark.parametrize(
    "engine", [engines.OneLayer(fold_at=2), engines.TwoLayer(top_at=2), "auto", "propagate"]
)
def test_a_supposition_never_folds_and_is_always_undone(engine):
    a = F.random(140, 140, seed=1)
    live = fl.maintain(A.inv(), {A: a}, engine=engine)
    with live.suppose():
        for step in range(50):
            live.set_entry(A, step, step, 1)
        assert live.pending == 50
        with pytest.raises(KeyError), live.suppose():  # noqa: PT012
            live.set_row(A, 0, range(140))
            raise KeyError
        assert live.input(A) @ live[:, 0] == F.identity(140)[:, 0]
        assert live.input(A)[0, 0] == 1
    assert (live.pending, live.input(A)) == (0, a)
    assert a @ live.value() == F.identity(140)


def test_ones_own_reduction():
    eye, zero = fl.eye(n), fl.zeros(n, n)
    own = fl.Reduction(A.inv() @ B, [[A, -B], [zero, eye]], 0, 1)
    live = fl.maintain(own, {A: [[1, 2], [3, 4]], B: [[1, 0], [1, 1]]})
    assert fl.replay(live, 30)
    with pytest.raises(fl.UsageError, match="proved"):
        fl.maintain(fl.Reduction(A.inv() @ B, [[A, B], [zero, eye]], 0, 1), {A: [[1]], B: [[1]]})


def test_replay_takes_a_row_vector_as_a_flat_list():
    v = fl.symbol("v", 1, n)
    assert fl.replay(fl.maintain(v @ v.T, {v: [1, 2]}), [("set_input", v, [3, 4])])


@ways
@pytest.mark.parametrize("part", [B.pinv(), B.inv().det() * fl.eye(n)], ids=str)
def test_a_fixed_part_with_no_value_is_refused_even_times_zero(engine, part):
    inputs = {A: [[1, 0], [0, 1]], B: [[1, 1], [1, 1]]}
    with pytest.raises(fl.NotExecutableError):
        fl.maintain(A.inv() + 0 * part, inputs, fl.GF(2), engine=engine, mutable=[A])
