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
