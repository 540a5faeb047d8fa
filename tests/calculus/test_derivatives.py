"""How derivatives read, where they have a value, and what they refuse."""

import subprocess
import sys

import pytest
import sympy

import formulab as fl
from formulab.calculus import derivative, gradient
from formulab.formulas import nodes
from tests.calculus.duals import WITHOUT_RULES

n, d = fl.dims("n d")
A, B, E, Y = (fl.symbol(name, n, n) for name in "ABEY")
K, S = (fl.symbol(name, n, n, symmetric=True) for name in "KS")
D = fl.symbol("D", n, n, diagonal=True)
Q = fl.symbol("Q", n, n, orthogonal=True)
X, w, x, y = fl.symbol("X", n, d), fl.symbol("w", d, 1), fl.symbol("x", n, 1), fl.symbol("y", n, 1)
t = fl.scalar("t")
r = X @ w - y
RANK_ONE = [[1, 2, 3], [2, 4, 6], [3, 6, 9]]


@pytest.mark.parametrize(
    ("formula", "variable", "text"),
    [
        (r.T @ r, w, "2 * X.T @ (X @ w - y)"),
        (r.T @ r / n, w, "2 * X.T @ (X @ w - y) / n"),
        (r.T @ r + t * w.T @ w, w, "2 * (X.T @ (X @ w - y) + t * w)"),
        ((r.T @ r + t * w.T @ w) / 2, w, "X.T @ (X @ w - y) + t * w"),
        (x.T @ A @ x + y.T @ x, x, "(A + A.T) @ x + y"),
        (x.T @ K @ x, x, "2 * K @ x"),
        ((A @ Y @ B).trace(), Y, "A.T @ B.T"),
        ((Y**1000).trace(), Y, "1000 * (Y ** 999).T"),
        (Y.det(), Y, "Y.adjugate().T"),
        (K.det(), K, "K.adjugate()"),
        (1 / Y.det(), Y, "-Y.T.inv() / Y.det()"),
        (Y.det() + A.trace() / Y.T.det() * 0, Y, "Y.det() * Y.T.inv()"),
        (Y.det() + (Y @ A).inv().trace() * 0, Y, "Y.det() * Y.T.inv()"),
        (y.T @ K.inv() @ y + K.det(), K, "K.det() * K.inv() - K.inv() @ y @ y.T @ K.inv()"),
        ((A @ K).trace(), K, "1/2 * (A + A.T)"),
        ((A @ D).trace(), D, "diag(diagonal(A))"),
        ((Q.T @ Q).trace(), Q, "zeros(n, n)"),
        (fl.kron(Y, A).trace(), Y, "A.trace() * eye(n)"),
        (fl.vec(X).T @ fl.vec(X), X, "2 * X"),
        (x.T @ fl.diagonal(Y), Y, "diag(x)"),
        (fl.block([[Y, A], [B, Y]]).trace(), Y, "2 * eye(n)"),
        (A.trace(), X, "zeros(n, d)"),
    ],
)
def test_gradients_read_as_in_a_textbook(formula, variable, text):
    assert repr(formula.grad(variable)) == text


def test_derivatives_read_as_in_a_textbook():
    assert (t**n).diff(t) == (t**n).grad(t) == n * t ** (n - 1)
    assert (t**1000 + 2 * t).diff(t) == 1000 * t**999 + 2
    assert (A + t * B).inv().diff(t) == -(A + t * B).inv() @ B @ (A + t * B).inv()
    assert (Y @ Y @ Y).trace().diff(Y, E) == 3 * (E @ Y**2).trace()
    assert fl.hadamard(Y, Y).diff(Y, E) == 2 * fl.hadamard(E, Y)
    assert (x.T @ A @ x).grad(x).diff(x, y) == (A + A.T) @ y


def test_every_kind_has_its_rules():
    kinds = [kind for word, kind in nodes.KINDS.items() if word not in WITHOUT_RULES]
    with_operands = {kind for kind in kinds if kind.linearity is not nodes.Linearity.LEAF}
    assert set(gradient.RULES) == with_operands
    assert set(derivative.RULES) == {k for k in with_operands if k.linearity is nodes.Linearity.NONLINEAR}


def test_a_kind_without_a_rule_is_refused(monkeypatch):
    monkeypatch.delitem(derivative.RULES, nodes.Adjugate)
    monkeypatch.delitem(gradient.RULES, nodes.Adjugate)
    with pytest.raises(fl.UsageError, match="no rule for adjugate"):
        Y.adjugate().diff(Y, E)
    with pytest.raises(fl.UsageError, match="no rule for adjugate"):
        Y.adjugate().trace().grad(Y)
    assert (A.adjugate() @ Y).trace().grad(Y) == A.adjugate().T


def test_second_derivatives_of_a_determinant_at_a_singular_matrix():
    point = {"Y": RANK_ONE, "E": [[1, 0, 2], [0, 3, 1], [1, 1, 0]], "x": [1, 0, 2], "y": [0, 1, 5]}
    h, k = sympy.symbols("h k")
    Y0, E0, x0, y0 = map(sympy.Matrix, point.values())
    expected = (Y0 + h * E0 + k * x0 * y0.T).det().diff(h, k).subs({h: 0, k: 0})
    assert expected != 0
    first = Y.det().diff(Y, E)
    assert fl.evaluate(first.diff(Y, x @ y.T), point).tolist() == [[int(expected)]]
    with pytest.raises(fl.NotExecutableError):  # The one loss that the manual names.
        fl.evaluate(first.diff(Y, E), point)


@pytest.mark.parametrize(("size", "first", "second"), [(1, 1, 0), (2, 0, 2), (3, 0, 0)])
def test_a_power_by_a_dimension_at_zero(size, first, second):
    for formula, expected in [((t**n).diff(t), first), ((t**n).diff(t).diff(t), second)]:
        assert fl.evaluate(formula, {"t": 0}, sizes={n: size}).tolist() == [[expected]]


def test_a_symmetric_gradient_in_characteristic_two():
    point = {"K": [[1, 1], [1, 0]], "A": [[0, 1], [0, 0]], "x": [1, 1]}
    assert fl.evaluate((x.T @ K @ x).grad(K), point, fl.GF(2)).tolist() == [[1, 1], [1, 1]]
    with pytest.raises(fl.FormulabError, match="1/2"):
        fl.evaluate((A @ K).trace().grad(K), point, fl.GF(2))


def test_an_orthogonal_input_moves_along_the_orthogonal_matrices():
    f = (A @ Q @ B @ Q.inv()).trace()
    skew = E - E.T
    curve = Q @ (fl.eye(n) + t * skew / 2) @ (fl.eye(n) - t * skew / 2).inv()  # Cayley's transform.
    point = {"Q": [[0, 1, 0], [0, 0, -1], [1, 0, 0]], "A": RANK_ONE, "t": 0}
    point |= {"B": [[1, 0, 2], [0, 3, 1], [1, 1, 0]], "E": [[0, 1, 4], [0, 0, 2], [0, 0, 0]]}
    expected = fl.evaluate(f.subs({Q: curve}).diff(t), point)
    G = f.grad(Q)
    assert expected.tolist() != [[0]]
    assert fl.evaluate(f.diff(Q, Q @ skew), point) == expected
    assert fl.evaluate((G.T @ Q @ skew).trace(), point) == expected
    assert fl.evaluate(Q.T @ G, point) == fl.evaluate(-G.T @ Q, point)


@pytest.mark.slow
def test_a_formula_deeper_than_the_call_stack():
    deep = t
    for _ in range(1100):
        deep = 1 / (deep.T + 1)
    numerator, denominator = 1, 1  # At t = 0 the k-th step is a ratio of Fibonacci numbers.
    for _ in range(1099):
        numerator, denominator = denominator, numerator + denominator
    for result in (deep.diff(t), deep.grad(t)):
        assert fl.evaluate(result * denominator**2, {"t": 0}).tolist() == [[1]]


def test_shared_parts_are_differentiated_once():
    shared = Y
    for _ in range(40):
        shared = shared @ A @ shared + Y
    forward, G = shared.trace().diff(Y, E), shared.trace().grad(Y)
    assert len(nodes.walk([forward, G])) < 40 * 100
    point = {"Y": [[1, 2], [3, 4]], "A": [[0, 1], [5, 2]], "E": [[1, 7], [0, 2]]}
    assert fl.evaluate(forward, point, fl.GF(10007)) == fl.evaluate((G.T @ E).trace(), point, fl.GF(10007))


def test_a_large_power_stays_small():
    result = (Y ** (10**9)).diff(Y, E)
    assert len(nodes.walk([result])) < 10
    point = {"Y": [[1, 1], [0, 1]], "E": [[1, 0], [0, 1]]}
    assert fl.evaluate(result, point).tolist() == [[10**9, 10**9 * (10**9 - 1)], [0, 10**9]]


def test_other_ways_to_give_the_arguments():
    size = sympy.Symbol("n")
    assert (K @ K).diff("K", "S") == (K @ K).diff(sympy.MatrixSymbol("K", size, size), S) == S @ K + K @ S
    assert Y.T.diff(Y, sympy.MatrixSymbol("E", size, size)) == E.T
    assert (t * t).diff(sympy.Symbol("t"), 3) == 6 * t
    assert X.diff("absent") == X.diff(t) == X.diff(Y, E) == fl.zeros(n, d)
    Z, constant = fl.symbol("Z", 2, 2, symmetric=True), fl.QQ.matrix([[1, 2], [2, 5]])
    assert fl.evaluate(Z.trace().diff(Z, constant)).tolist() == [[6]]
    with pytest.raises(fl.ShapeError, match="must be symmetric"):
        Z.diff(Z, fl.QQ.matrix([[1, 2], [3, 5]]))
    assert K.diff(K, A @ S @ A.T + D) == A @ S @ A.T + D


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: Y.diff(Y.T, E), TypeError, "must be an input"),
        (lambda: Y.trace().grad(3), TypeError, "must be an input"),
        (lambda: Y.diff(Y), fl.ShapeError, "needs a direction"),
        (lambda: Y.diff(Y, X), fl.ShapeError, "must be n×n, not X"),
        (lambda: Y.diff(Y, 1), fl.ShapeError, "must be n×n"),
        (lambda: Y.diff(Y, [[1]]), TypeError, "field.matrix"),
        (lambda: Y.diff(fl.symbol("Y", d, d), "E"), fl.ShapeError, "two inputs are named"),
        (lambda: Y.grad(Y), fl.ShapeError, "needs a 1×1 formula"),
        (lambda: Y.trace().grad("Z"), fl.UsageError, "no input named 'Z'"),
        (lambda: K.diff(K, E), fl.ShapeError, "must be symmetric"),
        (lambda: D.diff(D, S), fl.ShapeError, "must be diagonal"),
        (lambda: Q.diff(Q, E), fl.ShapeError, "must be a tangent"),
        (lambda: Y.H, AttributeError, "complex conjugates are not supported"),
        (lambda: Y.conj(), AttributeError, "complex conjugates are not supported"),
        (lambda: Y.conjugate(), AttributeError, "complex conjugates are not supported"),
        (lambda: Y.rank(), AttributeError, "ranks are not supported"),
        (lambda: Y.subs([(Y, A)]), TypeError, "takes a dict"),
        (lambda: Y.subs({3: A}), TypeError, "a key of subs"),
        (lambda: Y.subs({Y: X}), fl.ShapeError, "replacement for Y must be n×n"),
        (lambda: Y.subs({Y: fl.QQ.matrix([[1]])}), fl.ShapeError, "only fixed sizes"),
        (lambda: Y.subs({Y: A, "Y": B}), fl.UsageError, "given twice"),
        (lambda: (Y @ X).subs({Y: fl.symbol("X", n, n)}), fl.ShapeError, "two inputs are named"),
    ],
)
def test_errors(call, error, words):
    with pytest.raises(error, match=words) as caught:
        call()
    assert isinstance(caught.value, fl.FormulabError)


def test_subs():
    assert (A @ B.T).subs({A: B, "B": A.T}) == B @ A
    assert (A.inv() @ A).subs({A.inv(): B, A: Y, "absent": 1}) == B @ Y
    assert (t * A).subs({sympy.Symbol("t"): n}) == n * A
    assert (t * A + x @ t @ y.T).subs({t: 3}) == 3 * A + 3 * x @ y.T
    assert (t * A).subs({t: 1}) == A
    Z = fl.symbol("Z", 2, 2, diagonal=True)
    assert fl.evaluate((t * Z).subs({t: 3, Z: fl.QQ.matrix([[1, 0], [0, 2]])})).tolist() == [[3, 0], [0, 6]]
    with pytest.raises(fl.ShapeError, match="declared diagonal"):
        Z.subs({Z: fl.QQ.matrix([[1, 1], [0, 2]])})


def test_the_package_is_loaded_on_first_use():
    code = "import sys, formulab; assert 'formulab.calculus' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
