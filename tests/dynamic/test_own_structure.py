"""A user's own inverse structure: under `maintain`, under the contract, and on the meter."""

import copy
import functools
import pickle
import random
from typing import ClassVar

import pytest

import formulab as fl
from formulab.applications import OnlineSystem, Projection, qr, simplex
from tests.oracle import Plain, invertible, same

F = fl.GF(65521)
n = fl.dims("n")
A, B, v = fl.symbol("A", n, n), fl.symbol("B", n, n), fl.symbol("v", n, 1)
D, S = fl.symbol("D", n, n, diagonal=True), fl.symbol("S", n, n, symmetric=True)


class Lazy:
    """A sound structure that changes a list in place, and holds its caller to the protocol."""

    def __init__(self, matrix, fold_at=3):
        self.base, self.terms, self.fold_at = matrix.inv(), [], fold_at

    @property
    def pending(self):
        return len(self.terms)

    def read(self, rows, columns):
        for places in (rows, columns):
            assert type(places) is list
            assert len(set(places)) == len(places) > 0
        return self.base[rows, columns] - sum(
            (left[rows, :] @ right[:, columns] for left, right in self.terms),
            self.base.field.zeros(len(rows), len(columns)),
        )

    def core(self, square):
        return (square.field.identity(square.shape[0]) + square).inv()

    def update(self, rows, columns, U, V):
        every = list(range(self.base.shape[0]))
        left, right = self.read(every, rows) @ U, V @ self.read(columns, every)
        self.terms.append((left @ self.core(V @ left[columns, :]), right))
        if self.pending >= self.fold_at:
            self.reset()

    def reset(self):
        while self.terms:
            left, right = self.terms.pop()
            self.base -= left @ right


class Fresh:
    """A sound structure with the two methods alone."""

    def __init__(self, matrix):
        self.matrix, self.inverse = matrix, matrix.inv()

    def changed(self, rows, columns, U, V):
        unit = U.field.identity(self.matrix.shape[0])
        return self.matrix + unit[:, rows] @ U @ V @ unit[columns, :]

    def update(self, *change):
        matrix = self.changed(*change)
        self.matrix, self.inverse = matrix, matrix.inv()

    def read(self, rows, columns):
        return self.inverse[rows, columns]


class WrongAfterFolds(Lazy):
    def reset(self):
        del self.terms[2:]
        super().reset()


class SortsItsRows(Lazy):
    def update(self, rows, columns, U, V):
        super().update(sorted(rows), columns, U, V)


class Transposed(Fresh):
    def read(self, rows, columns):
        return self.inverse.T[rows, columns]


class NeverRefuses(Lazy):
    def core(self, square):
        unit = square.field.identity(square.shape[0])
        return super().core(square) if (unit + square).det() else unit


class RefusesRankOneAlone(NeverRefuses):
    def core(self, square):
        return (Lazy if square.shape == (1, 1) else NeverRefuses).core(self, square)


class OneTermAtATime(Fresh):
    def update(self, rows, columns, U, V):
        trial = copy.copy(self)
        for t in range(U.shape[1]):
            Fresh.update(trial, rows, columns, U[:, t], V[t, :])
        vars(self).update(vars(trial))


class DropsTermsOnRefusal(Lazy):
    def core(self, square):
        terms, self.terms = self.terms, []
        core, self.terms = super().core(square), terms
        return core


class WritesBeforeItChecks(Fresh):
    """The damage shows only at the next update."""

    def update(self, *change):
        self.matrix = self.changed(*change)
        self.inverse = self.matrix.inv()


class SharesItsList(Lazy):
    def __deepcopy__(self, memo):
        return copy.copy(self)


class KeepsStateInTheClass(Lazy):
    terms: ClassVar = []

    def __init__(self, matrix):
        self.base, self.fold_at = matrix.inv(), 3
        self.terms.clear()


class HoldsAFunction(Fresh):
    def __init__(self, matrix):
        super().__init__(matrix)
        self.rule = lambda: None


def test_sound_structures_pass():
    class Local(Fresh):
        pass

    for outcome in (fl.check_structure(Lazy, size=5, updates=10), fl.check_structure(Local, F, updates=20)):
        assert outcome, outcome
        assert 0 < outcome.refused < outcome.steps / 2


@pytest.mark.parametrize("field", [None, F])
@pytest.mark.parametrize(
    ("broken", "fault"),
    [
        (WrongAfterFolds, "gives entry"),
        (SortsItsRows, "gives entry"),
        (Transposed, "before any update"),
        (NeverRefuses, "singular, but was not refused"),
        (RefusesRankOneAlone, "singular, but was not refused"),
        (OneTermAtATime, "stays invertible"),
        (DropsTermsOnRefusal, "a refusal damaged the state"),
        (WritesBeforeItChecks, "a refusal damaged the state"),
        (SharesItsList, "changed an earlier copy"),
        (KeepsStateInTheClass, "changed an earlier copy"),
        (HoldsAFunction, "cannot be pickled"),
    ],
)
def test_the_contract_names_each_fault(broken, fault, field):
    outcome = fl.check_structure(broken, field)
    assert not outcome
    assert fault in repr(outcome)
    assert ("damaged" in repr(outcome)) == ("damaged" in fault)


@pytest.mark.parametrize("method", ["compact", "paper", "minimal"])
@pytest.mark.parametrize(
    "formula",
    [(A + A.T @ B.inv()).inv() @ v, A @ B - 2 * B.T, (S + D).inv() @ D, {"x": A.inv() @ v, "y": v.T @ A}],
    ids=str,
)
def test_any_formula(formula, method):
    field = fl.GF(5)
    inputs = {"A": [[1, 0], [0, 2]], "B": [[1, 1], [0, 1]], "v": [1, 2], "S": [[1, 1], [1, 0]], "D": [1, 2]}
    outcome = fl.replay(fl.maintain(formula, inputs, field, engine=Lazy, method=method), 12)
    assert outcome, outcome


@pytest.mark.parametrize("structure", [Lazy, WritesBeforeItChecks, functools.partial(Lazy, fold_at=50)])
def test_nothing_is_lost(order, structure):
    first = invertible(order, 4, random.Random(0))
    live = fl.maintain(A.inv(), {A: first.matrix()}, engine=structure)
    rows = first.tolist()
    with live.batch():
        live.set_row(A, 0, rows[1])
        live.set_row(A, 1, rows[0])
    swapped = Plain.of(order, [rows[1], rows[0], *rows[2:]])
    with pytest.raises(fl.NotExecutableError, match="would make A singular"):
        live.set_row(A, 0, rows[2])
    with live.suppose():
        live.set_input(A, rows)
        live.reset()
        assert same(live.value(), first.inv())

    def failed_batch():
        with live.batch():
            live.set_input(A, rows)
            live.value()
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        failed_batch()
    twin = pickle.loads(pickle.dumps(live))
    assert twin.det() == swapped.inv().matrix().det()
    twin.set_input(A, rows)
    assert same(twin.value(), first.inv())
    assert twin.det() == first.inv().matrix().det()
    assert same(live.value(), swapped.inv())
    assert live[[2, 0, 2], [1, 1]] == swapped.inv().matrix()[[2, 0, 2], [1, 1]]
    assert live[[], :].shape == (0, 4)


def test_an_entry_stays_an_entry_and_a_column_a_column():
    seen = []

    class Watched(Lazy):
        def update(self, rows, columns, U, V):
            seen.append((len(rows), len(columns), U.shape[1]))
            super().update(rows, columns, U, V)

    inputs = {"A": F.random(5, 5, seed=0), "B": F.random(5, 5, seed=1)}
    live = fl.maintain(A.inv() @ B, inputs, engine=Watched)
    live.set_entry(B, 1, 2, 3)
    live.set_column(A, 1, [1, 2, 3, 4, 5])
    assert (seen, live.pending, live.engine) == ([(1, 1, 1), (5, 1, 1)], 2, "Watched")
    live.reset()
    assert live.pending == 0


@pytest.mark.parametrize(("pending", "count"), [(["a", "b"], 2), (None, 0)])
def test_pending_need_not_be_a_number(pending, count):
    live = fl.maintain(A.inv(), {A: [[2]]}, engine=type("Own", (Fresh,), {"pending": pending}))
    with live.batch():
        live.set_entry(A, 0, 0, 1)
    assert (live.pending, live[0, 0]) == (count, 1)


def test_the_applications_take_it():
    program = fl.LinearProgram([-5, -4, -3], [[2, 3, 1], [4, 1, 2], [3, 4, 2]], [5, 11, 8])
    assert simplex(program, engine=Lazy).objective == -13
    assert qr([[1, 0], [1, 1]], engine=Lazy).Q == fl.QQ.matrix([[1, "-1/2"], [1, "1/2"]])
    assert OnlineSystem(2, engine=Lazy).add([2, 1], 6) == fl.QQ.matrix([3])
    kept = Projection([[1, 1]], D=[1, 1], h=[2, 0], engine=Fresh)
    kept.update(D={1: 2})
    assert kept.query() == fl.QQ.matrix(["2/5", "4/5"])


def test_mistakes_get_clear_errors():
    class Scalars(Fresh):
        def read(self, rows, columns):
            return self.inverse[rows[0], columns[0]]

    start = functools.partial(fl.maintain, A.inv(), {A: F.identity(2)})
    for engine, message in [
        (dict, "dict has no read"),
        (lambda matrix: matrix, "Matrix has no update or read"),
        (Fresh(F.identity(2)), "pass the class Fresh"),
        (Scalars, r"must return a 2×2 Matrix over GF\(65521\) here, not a int"),
    ]:
        with pytest.raises(fl.UsageError, match=message):
            start(engine=engine).value()
    with pytest.raises(fl.NotExecutableError):  # Its N is invertible.
        fl.maintain((fl.eye(n) + A.inv()).inv() @ v, {A: [[0]], v: [1]}, engine=Fresh, mutable=[v])
    for wrong in ("one_layer", fl.engines.OneLayer, Fresh(F.identity(2))):
        with pytest.raises(fl.UsageError, match="class of your own"):
            fl.check_structure(wrong)
    with pytest.raises(fl.UsageError, match="entry, row or column"):
        fl.meter_structure(Fresh, 4, "diagonal")


def test_the_meter_counts_the_structures_work_and_what_it_put_off():
    updates, queries = fl.meter_structure(Fresh, 30, rounds=4)
    assert (updates.operations["eliminate", (30, 30)], queries.cost()) == (4, 4)
    updates, _ = fl.meter_structure(functools.partial(Lazy, fold_at=99), 30, rounds=4)
    assert updates.operations["product", (30, 1, 30)] == 4


@pytest.mark.parametrize("kind", ["entry", "row", "column"])
def test_the_meter_goes_on_after_a_singular_update(kind):
    assert fl.meter_structure("look_ahead", 3, kind, kind, rounds=12, field=fl.GF(2))[1].cost() > 0
