"""SymPy's objects keep their identity on the way in and out."""

import pickle

import pytest
import sympy as sp

import formulab as fl

n, whole = sp.Symbol("n"), sp.Symbol("n", integer=True, positive=True)
X, Y = (sp.MatrixSymbol(sp.Dummy("X"), 2, 2) for _ in "12")
U, W = sp.MatrixSymbol("U", n, whole), sp.MatrixSymbol("W", whole, whole)


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: fl.verify(X, Y),
        lambda: fl.verify(fl.from_sympy(X), fl.from_sympy(Y)),
        lambda: fl.verify(X, 0, [(Y, 0)]),
        lambda: fl.evaluate(X - Y, {"X": [[1, 0], [0, 1]]}),
        lambda: fl.Reduction(X.I, [[Y]], 0, 0).verify(),
        lambda: fl.verify(U * U.T, 1, [(U.T * U, 1)]),
        lambda: fl.verify(sp.Identity(n), sp.Identity(whole)),
        lambda: fl.symbol("V", n, whole),
        lambda: fl.eye(sp.Dummy("k") + sp.Dummy("k")),
        lambda: fl.verify(W[:n, :], sp.Identity(whole)[:n, :]),
        lambda: fl.from_sympy(W)[:n, :],
        lambda: fl.from_sympy(X, assume=sp.Q.symmetric(Y)),
    ],
)
def test_distinct_objects_that_print_alike(attempt):
    with pytest.raises(fl.UsageError, match="two different SymPy objects"):
        attempt()


@pytest.mark.parametrize(
    "expression", [sp.MatrixSymbol("A", 2, 2), X * X.T, W.I, sp.ZeroMatrix(whole, 2 * whole)]
)
def test_a_round_trip_gives_the_same_objects(expression):
    formula = pickle.loads(pickle.dumps(fl.from_sympy(expression)))
    assert formula.to_sympy() == expression
    assert fl.reduce(expression).matrix.to_sympy().free_symbols == expression.free_symbols


def test_our_own_symbols_go_by_name():
    ours = fl.symbol("W", "n", "n")
    assert fl.from_sympy(W.I) == ours.inv()
    assert ours.to_sympy() == sp.MatrixSymbol("W", n, n)
    assert fl.verify(fl.from_sympy(W) @ ours.inv(), 1)


def test_a_diagonal_matrix_is_the_diagonal_part():
    for value in ([[2, 1], [7, 4]], [2, 4]):
        assert fl.evaluate(sp.DiagonalMatrix(X), {"X": value}).tolist() == [[2, 0], [0, 4]]


A, B, v, t = (
    sp.MatrixSymbol("A", 3, 3),
    sp.MatrixSymbol("B", 3, 3),
    sp.MatrixSymbol("v", 3, 1),
    sp.Symbol("t", real=True),
)
VALUES = {
    A: sp.Matrix([[2, 1, 0], [7, 4, 1], [1, 1, 5]]),
    B: sp.diag(1, 2, 0),
    v: sp.Matrix([1, 2, 3]),
    t: sp.Rational(2, 3),
}


@pytest.mark.parametrize(
    "expression",
    [
        t * A,
        (A + t * B) / (1 + t) ** 2,
        sp.Trace(A * B) * A,
        sp.Trace(A) / sp.Determinant(A) - t,
        A[1:3, 0:2],
        (v.T * A * v)[0, 0] * B,
        sp.OneMatrix(2, 3) * sp.DiagMatrix(v),
        sp.DiagonalMatrix(A) + A,
        sp.DiagonalMatrix(A * B),
        sp.Matrix([[t, 1], [0, 1 / t]]),
    ],
    ids=str,
)
def test_the_language_both_ways(expression):
    def value(written):
        written = written.as_explicit() if written.has(sp.DiagonalMatrix) else written
        known = written.subs({x: sp.ImmutableMatrix(y) if x.is_Matrix else y for x, y in VALUES.items()})
        known = known.replace(sp.MatrixSlice, lambda M, *ends: M[slice(*ends[0]), slice(*ends[1])]).doit()
        return sp.Matrix(known if known.is_Matrix else [known])

    formula = fl.from_sympy(expression)
    assert fl.evaluate(formula, VALUES).to_sympy() == value(expression) == value(formula.to_sympy())


def test_plain_forms_come_back_as_they_are():
    for expression in (t, t * A, sp.Trace(A), sp.Determinant(A) / t, A[1:3, 0:2], sp.DiagMatrix(v), 1 + t):
        assert fl.from_sympy(expression).to_sympy() == expression
    pinv = fl.from_sympy(B).pinv().to_sympy()
    assert fl.from_sympy(pinv) == fl.from_sympy(B).pinv()
    assert pinv.subs(B, sp.ImmutableMatrix(VALUES[B])).doit() == sp.diag(1, sp.S.Half, 0)
    with pytest.raises(fl.NotExecutableError):
        fl.evaluate((fl.scalar("s") / fl.scalar("s")).to_sympy(), {"s": 0})


def test_a_dimension_as_a_scalar():
    mean = sp.OneMatrix(n, n) / n
    assert fl.evaluate(mean, sizes={n: 2}).tolist() == [[0.5, 0.5]] * 2
    assert fl.from_sympy(mean).to_sympy() == mean
    assert fl.evaluate((1 / fl.dims("n")).to_sympy(), sizes={n: 2}).tolist() == [[0.5]]
    with pytest.raises(fl.UsageError, match="rename"):
        (fl.scalar("n") * fl.eye("n")).to_sympy()


def test_assumptions():
    assert fl.verify(W.I.T, W.I, sp.Q.symmetric(W))
    assert fl.verify(A * B * B.T, A.T, sp.Q.symmetric(A) & sp.Q.orthogonal(B))
    assert fl.verify(A * B, B * A, [sp.Q.symmetric(A), sp.Q.symmetric(B)]).status == "refuted"
    formula = fl.symbol("A", 3, 3, symmetric=True) @ fl.symbol("B", 3, 3, orthogonal=True)
    expression, promises = formula.to_sympy(assumptions=True)
    assert promises == sp.Q.symmetric(A) & sp.Q.orthogonal(B)
    assert fl.from_sympy(expression, assume=promises) == formula
    with pytest.raises(fl.UsageError, match="positive_definite"):
        fl.verify(A, A, [sp.Q.positive_definite(A)])


def test_a_promise_is_about_the_whole_matrix():
    formula = fl.from_sympy(sp.DiagonalMatrix(X), assume=sp.Q.orthogonal(X))
    assert fl.evaluate(formula, {X: [[0, 1], [1, 0]]}).is_zero()
    with pytest.raises(fl.ShapeError, match="orthogonal"):
        fl.evaluate(formula, {X: [[2, 0], [0, 2]]})


def test_slices_that_sympy_cannot_take_as_written():
    Z, inputs = fl.symbol("Z", n + 2, n + 2), {"Z": VALUES[A]}
    assert fl.evaluate(Z[1:, :-1][n:, n:].to_sympy(), inputs).tolist() == [[1]]
    assert fl.evaluate(Z[1:1, :].to_sympy(), inputs).shape == (0, 3)
    assert fl.evaluate(A[1, -3], VALUES).tolist() == [[7]]


def test_floats_in_an_expression():
    for expression in (0.1 * A, sp.ImmutableMatrix(sp.diag(0.1, 1, 1)) * A):
        assert fl.evaluate(expression, VALUES, floats="decimal")[0, 0] * 5 == 1
        assert fl.maintain(expression, VALUES, floats="decimal").entry(0, 0) * 5 == 1
        with pytest.raises(fl.FormulabError, match=r"sympy\.Rational"):
            fl.reduce(expression)


def test_what_is_not_converted_says_so():
    with pytest.raises(fl.UsageError, match="DiagMatrix"):
        fl.from_sympy(sp.DiagMatrix(A))
    with pytest.raises(fl.UsageError, match="from_sympy"):
        t * fl.eye(2)


@pytest.mark.parametrize(
    "promises",
    [
        {"symmetric": True},
        {"orthogonal": True},
        {"symmetric": True, "orthogonal": True},
        {"diagonal": True, "orthogonal": True},
    ],
    ids="-".join,
)
def test_a_promise_that_sympy_lost_is_named_with_the_way_to_keep_it(promises):
    K = fl.symbol("K", "n", "n", **promises)
    for attempt in (lambda: fl.verify(K.to_sympy(), K), lambda: (K + fl.from_sympy(K.to_sympy())).symbols):
        with pytest.raises(fl.ShapeError, match=r"cannot hold the promise.*to_sympy\(assumptions=True\)"):
            attempt()
    expression, stated = K.to_sympy(assumptions=True)
    assert fl.verify(fl.from_sympy(expression, assume=stated), K).status == "proved"
