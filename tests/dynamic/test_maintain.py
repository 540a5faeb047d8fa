import copy
import itertools
import random
import sys
import tracemalloc
from fractions import Fraction

import flint
import pytest

import formulab as fl
from formulab import engines
from formulab.fields import primitives
from tests.oracle import Plain, field_of, scalars

n, d = fl.dims("n d")
A, B, v = fl.symbol("A", n, n), fl.symbol("B", n, n), fl.symbol("v", n, 1)
D, eye = fl.symbol("D", n, n, diagonal=True), fl.eye(n)
F = fl.GF(65521)
NAMES = ["recompute", "sherman_morrison", "one_layer", "woodbury", "column", "two_layer", "propagate"]


@pytest.mark.parametrize("method", ["compact", "paper"])
@pytest.mark.parametrize("engine", NAMES)
class TestTraps:
    def test_every_occurrence_changes_in_one_step(self, engine, method):
        live = fl.maintain((A + A.T - 3 * eye).inv(), {A: [[1]]}, engine=engine, method=method)
        live.set_entry(A, 0, 0, 2)
        assert live.entry(0, 0) == 1

    def test_an_invertible_n_is_not_enough(self, engine, method):
        live = fl.maintain((eye + A.inv()).inv(), {A: [[1]]}, engine=engine, method=method)
        for value, culprit in [(0, A), (-1, eye + A.inv())]:
            with pytest.raises(fl.NotExecutableError) as caught:
                live.set_entry("A", 0, 0, value)
            assert caught.value.subformula is culprit
        assert (live.entry(0, 0), live.input("A")[0, 0]) == (Fraction(1, 2), 1)

    @pytest.mark.parametrize(
        "f", [0 * A.inv(), A.inv() - A.inv(), A.inv() ** 0, A.inv().inv(), B.inv() + A.inv()]
    )
    def test_an_inverse_that_cancels_still_counts(self, engine, method, f):
        live = fl.maintain(f, {A: [[1]], B: [[1]]}, engine=engine, method=method)
        with pytest.raises(fl.NotExecutableError, match="make A singular"):
            live.set_entry("A", 0, 0, 0)
        with pytest.raises(fl.NotExecutableError, match="A is singular"):
            fl.maintain(f, {A: [[0]], B: [[1]]}, engine=engine, method=method)


def test_a_fraction_that_cancels_is_still_refused():
    with pytest.raises(fl.FieldError):
        fl.maintain(7 * (A / 7), {A: [[1]]}, fl.GF(7))


@pytest.mark.parametrize("engine", ["sherman_morrison", "propagate"])
def test_deeply_nested_inverses(engine):
    f = A
    for _ in range(2500):
        f = (f + B).inv()
    live = fl.maintain(f, {A: [[1]], B: [[2]]}, fl.GF(2**31 - 1), mutable=["A"], engine=engine)
    live.set_entry(A, 0, 0, 5)
    value = 5
    for _ in range(2500):
        value = pow(value + 2, -1, 2**31 - 1)
    assert live.entry(0, 0) == value
    with pytest.raises(fl.NotExecutableError, match=r"make A \+ B singular"):
        live.set_entry(A, 0, 0, -2)


def test_batches():
    live = fl.maintain(A.inv(), {A: [[1, 0], [0, 1]]})
    with live.batch():  # Swapping rows passes through a singular matrix.
        live.set_row(A, 0, [0, 2])
        with pytest.raises(fl.NotExecutableError):
            live.value()
        live.set_row(A, 1, [1, 0])
        assert live.entry(1, 0) == Fraction(1, 2)
        with pytest.raises(KeyError), live.batch():  # noqa: PT012
            live.set_entry(A, 0, 0, 9)
            assert live.det() == Fraction(-1, 2)
            raise KeyError
        with pytest.raises(fl.UsageError, match="batch"):
            copy.deepcopy(live)
    assert live.input(A).tolist() == [[0, 2], [1, 0]]
    for error in (KeyboardInterrupt, ValueError):
        with pytest.raises(error), live.batch():  # noqa: PT012
            live.add_product(A, [1, 1], [1, 0])
            live.value()
            raise error
    assert live.value().tolist() == [[0, 1], [Fraction(1, 2), 0]]
    assert live.input(A).tolist() == [[0, 2], [1, 0]]


def interrupted(action, line):
    """Raise KeyboardInterrupt at the given line that formulab runs. Tell whether it was reached."""
    count = itertools.count()

    def trace(frame, event, argument):
        if "formulab" not in frame.f_globals.get("__name__", ""):
            return None
        if event == "line" and next(count) == line:
            raise KeyboardInterrupt
        return trace

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        action()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(previous)
    return False


@pytest.mark.parametrize(
    "engine",
    [
        engines.OneLayer(fold_at=2),
        engines.Column(fold_at=2),
        engines.TwoLayer(top_at=2),
        engines.Woodbury(max_columns=2),
        engines.OneLayer(fold_at=2, worst_case=True),
        engines.Column(fold_at=2, worst_case=True),
        "sherman_morrison",
        "propagate",
    ],
)
@pytest.mark.parametrize("batched", [False, True])
def test_an_interrupt_at_any_line_leaves_the_old_or_the_new_state(engine, batched):
    def action():
        if not batched:
            return live.set_column(A, 1, [7, 1])
        with live.batch():
            live.set_entry(A, 0, 1, 7)
            live.set_entry(A, 1, 1, 1)
        return None

    start = fl.maintain(A.inv(), {A: [[1, 2], [3, 4]]}, F, engine=engine)
    start.set_entry(A, 0, 0, 5)
    states = {
        str(rows): Plain.of(65521, rows).inv().tolist() for rows in ([[5, 2], [3, 4]], [[5, 7], [3, 1]])
    }
    for line in itertools.count():
        live = copy.deepcopy(start)
        reached = interrupted(action, line)
        assert live.value().tolist() == states[str(live.input(A).tolist())]
        action()
        assert live.value().tolist() == states["[[5, 7], [3, 1]]"]
        if not reached:
            break
    assert line > 100


def test_bad_updates_change_nothing():
    live = fl.maintain(D @ A.inv() @ v, {A: [[1, 2], [3, 4]], D: [1, 2], v: [1, 0]}, mutable=[A, "D"])
    for error, match, attempt in [
        (fl.UsageError, "not mutable", lambda: live.set_entry("v", 0, 0, 1)),
        (fl.UsageError, "no input", lambda: live.set_entry("Z", 0, 0, 1)),
        (IndexError, "row 2", lambda: live.set_entry(A, 2, 0, 1)),
        (IndexError, "column 1", lambda: live.entry(0, 1)),
        (fl.FieldError, "float", lambda: live.set_entry(A, 0, 0, 0.1)),
        (fl.FieldError, "float", lambda: live.set_row(A, 0, [9, 0.1])),
        (fl.FieldError, "GF", lambda: live.set_row(A, 0, F.matrix([1, 1]))),
        (fl.ShapeError, "2 entries", lambda: live.set_column(A, 0, [1, 2, 3])),
        (fl.ShapeError, "U must be", lambda: live.add_product(A, [1, 2, 3], [1, 2])),
        (fl.ShapeError, "diagonal", lambda: live.set_entry(D, 0, 1, 1)),
        (fl.ShapeError, "diagonal", lambda: live.set_row(D, 0, [1, 1])),
        (fl.ShapeError, "diagonal", lambda: live.add_product(D, [1, 1], [1, 0])),
        (fl.ShapeError, "square", live.det),
        (fl.UsageError, "middle", lambda: live.reset("middle")),
        (fl.UsageError, "one_layer", lambda: fl.maintain(A, {A: [[1]]}, engine="fast")),
        (fl.UsageError, "mutable lists", lambda: fl.maintain(A, {A: [[1]]}, mutable=["B"])),
    ]:
        with pytest.raises(error, match=match):
            attempt()
    assert live.value().tolist() == [[-2], [3]]
    live.set_column(D, 1, [0, 4])
    live.add_product(D, [2, 0], [1, 0])
    assert live.column(0).tolist() == [[-6], [6]]


def test_schedules():
    with pytest.raises(fl.ScheduleError, match="needs a schedule"):
        fl.maintain(A.inv(), {A: [[1]]}, engine="look_ahead")
    for bad in ([("set_row", "B", 0)], [("row", 5)], [("jump",)], [("set_row", "A", 0, [1])], [3], 3):
        with pytest.raises(fl.ScheduleError):
            fl.maintain(A.inv(), {A: [[1]]}, schedule=bad)
    steps = [("set_column", A, 1), ("row", 0), ("submatrix", [1], slice(None))]
    live = fl.maintain(A.inv(), {A: [[1, 0], [0, 1]]}, schedule=steps)
    assert live.engine == "look_ahead"
    with pytest.raises(fl.ScheduleError, match=r"set_column\(A, 1\), not set_column\(A, 0\)"):
        live.set_column(A, 0, [1, 1])
    live.set_column(A, -1, [3, 1])
    assert live.row(0).tolist() == [[1, -3]]
    assert live.submatrix(1, [0, 1]).tolist() == [[0, 1]]
    with pytest.raises(fl.ScheduleError, match="last step"):
        live.row(0)


def test_the_automatic_choice():
    def chosen(field, size, formula=A.inv(), **options):  # noqa: B008
        inputs = {A: field.identity(size), v: [1] * size}
        return fl.maintain(formula, inputs, field, **options).engine

    assert [chosen(F, 8), chosen(F, 200)] == ["sherman_morrison", "one_layer"]
    assert [chosen(fl.QQ, 8), chosen(fl.QQ, 40)] == ["sherman_morrison", "column"]
    assert chosen(F, 200, A @ A @ v) == "propagate"
    assert chosen(F, 200, A @ A @ v, engine="one_layer") == "one_layer"


@pytest.mark.parametrize("shape", [(6, 6), (4, 7), (7, 4)])
def test_rank_and_determinant_through_singular_values(order, shape):
    source, X = random.Random(0), fl.symbol("X", n, d)
    rows, ranks = [[0] * shape[1] for _ in range(shape[0])], set()
    live = fl.maintain(X, {X: rows}, field_of(order), engine="one_layer")
    for step in range(120):
        expected = Plain.of(order, rows)
        assert live.rank() == expected.rank()
        assert shape[0] != shape[1] or live.det() == expected.det()
        ranks.add(live.rank())
        with live.batch():
            for i in source.sample(range(shape[0]), source.choice([1, 1, 3])):
                fresh = scalars(order).rows(source, 1, shape[1])[0]
                rows[i] = fresh if step // 15 % 2 else source.choice([*rows, [0] * shape[1]])
                live.set_row(X, i, rows[i])
    assert ranks == set(range(min(shape) + 1))


def test_rank_is_kept_and_costs_nothing_until_asked():
    size = 150
    live = fl.maintain(A, {A: F.random(size, 5, seed=0) @ F.random(5, size, seed=1)}, engine="one_layer")
    with fl.Meter() as unasked:
        live.set_entry(A, 0, 0, 1)
    assert live.rank() == 6
    with fl.Meter() as asked:
        live.set_entry(A, 1, 1, 1)
        assert (live.rank(), live.det()) == (7, 0)
    assert unasked.cost() < asked.cost() / 2
    assert asked.cost() < size**2


@pytest.mark.parametrize("engine", ["auto", *NAMES])
def test_rational_numbers_do_not_grow_with_the_history(engine):
    source, size = random.Random(0), 24
    live = fl.maintain(A.inv(), {A: fl.QQ.random(size, size, seed=1)}, engine=engine)
    for _ in range(150):
        live.set_entry(A, source.randrange(size), source.randrange(size), source.randint(-9, 9))
    det = flint.fmpz_mat([[int(x) for x in row] for row in live.input(A).tolist()]).det()
    live.reset()
    assert primitives.bits(live.value()) <= det.bit_length() + 12


def test_memory_stays_flat():
    source, size = random.Random(0), 150
    live = fl.maintain(A.inv(), {A: F.random(size, size, seed=1)})
    tracemalloc.start()
    used = []
    for _ in range(3):
        for _ in range(500):
            live.set_entry(A, source.randrange(size), source.randrange(size), source.randrange(65521))
        live.reset()
        used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert used[2] < 1.1 * used[1]


def test_set_up_inverts_only_what_the_formula_inverts():
    X = fl.symbol("X", d, n)
    f = D @ X.T @ (X @ D @ D @ X.T).inv() @ X @ D @ v
    with fl.Meter() as meter:
        fl.maintain(f, {X: F.random(10, 30, seed=0), D: [1] * 30, v: [1] * 30}, mutable=["D"])
    assert max(max(op.shape) for op in meter.operations if op.kind == "eliminate") == 10


def test_replay(monkeypatch):
    live = fl.maintain((eye + A.inv()).inv() @ D, {A: [[1, 1], [0, 1]], D: [1, 2]}, fl.GF(3))
    outcome = fl.replay(live, 60, seed=1)
    assert (bool(outcome), outcome.steps) == (True, 60)
    assert 0 < outcome.refused < 60
    assert live.input(A).tolist() == [[1, 1], [0, 1]]
    with pytest.raises(fl.UsageError, match="looks like"):
        fl.replay(live, [("set_entry", "A", 0)])
    monkeypatch.setattr("formulab.engines.sherman_morrison._Explicit.updated", lambda self, change: self)
    outcome = fl.replay(live, [("set_entry", "D", 0, 0, 1), ("set_entry", "D", 0, 0, 2)])
    assert not outcome
    assert "update 1, ('set_entry', 'D', 0, 0, 2): entry (0, 0) is kept as 2, and recomputed as 1" in repr(
        outcome
    )
