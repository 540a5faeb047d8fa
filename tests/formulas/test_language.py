"""Scalars, promises, slices, traces, determinants and pseudo-inverses, as a user meets them."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

import formulab as fl

n, m = fl.dims("n m")
A, X, u, v = fl.symbol("A", n, n), fl.symbol("X", n, m), fl.symbol("u", n, 1), fl.symbol("v", n, 1)
S, Q = fl.symbol("S", n, n, symmetric=True), fl.symbol("Q", n, n, orthogonal=True)
t, W = fl.scalar("t"), fl.symbol("W", n + m, n + m)
RIDGE = (X.T @ X + t * fl.eye(m)).inv() @ X.T @ u


def test_ordinary_operators():
    inputs = {"t": 2, "u": [1, 2], "A": [[1, 2], [3, 4]]}
    for formula, expected in [
        ((1 - t) / (t + 1) ** 2 + 3 / t - t**-1, [[Fraction(8, 9)]]),
        (u / (u.T @ u), [[Fraction(1, 5)], [Fraction(2, 5)]]),
        (t * A * t - A / n, [[3.5, 7], [10.5, 14]]),
        (A.trace() * A.det() + n, [[-8]]),
        (fl.QQ.matrix(3) * u, [[3], [6]]),
    ]:
        assert fl.evaluate(formula, inputs).tolist() == expected
    F = fl.GF(4)
    assert fl.evaluate(F(2) * u, {u: [2, 3]}).tolist() == [[3], [1]]


def test_slices():
    inputs = {W: [[1, 2, 3], [4, 5, 6], [7, 8, 9]], u: [0]}
    assert fl.evaluate(u.T @ u * W[:n, n:] + W[:n, -m:], inputs).tolist() == [[2, 3]]
    assert fl.evaluate(fl.symbol("W", 3, 3)[-1, 1:9], inputs).tolist() == [[8, 9]]
    for attempt in (lambda: A[:m, :], lambda: A[1, 0], lambda: W[n:m, :], lambda: fl.symbol("C", 2, 2)[2, 0]):
        with pytest.raises(fl.ShapeError):
            attempt()


ANY_SIZE = [0, -1, slice(None), slice(1, None), slice(None, -1), slice(None, 1), [0, -1], [-1, 0, 0], []]
FIXED_SIZE = [2, slice(None, None, 2), slice(None, None, -1), slice(3, 0, -2), [2, 0, 1], np.array([1, 3])]


def chosen(array, rows, columns):
    """Select as NumPy does along each axis alone."""
    down, across = np.arange(array.shape[0])[rows], np.arange(array.shape[1])[columns]
    return array[np.ix_(np.atleast_1d(down), np.atleast_1d(across))]


@pytest.mark.parametrize(
    ("formula", "shapes", "keys"),
    [(X, [(1, 1), (3, 2)], ANY_SIZE), (fl.symbol("X", 4, 5), [(4, 5)], ANY_SIZE + FIXED_SIZE)],
    ids=["named", "fixed"],
)
def test_indices_choose_what_numpy_does(formula, shapes, keys):
    for shape, rows, columns in itertools.product(shapes, keys, keys):
        array = np.arange(1, 1 + shape[0] * shape[1]).reshape(shape)
        value, expected = fl.evaluate(formula[rows, columns], {"X": array}), chosen(array, rows, columns)
        assert (value.shape, value.tolist()) == (expected.shape, expected.tolist())


def test_indices_that_a_formula_cannot_take():
    with pytest.raises(TypeError, match="step 2 needs a fixed number of rows, not n"):
        X[::2, :]
    with pytest.raises(TypeError, match="Boolean mask"):
        fl.symbol("C", 2, 2)[[True, False], :]
    with pytest.raises(fl.ShapeError, match="columns 1:2 do not lie within m columns"):
        X[:, [0, 1]]
    for part in (X[0, :], X[-1, :], X[1:, :]):
        with pytest.raises(fl.ShapeError):
            fl.evaluate(part, {X: fl.QQ.zeros(0, 2)})


@pytest.mark.parametrize(
    ("formula", "text", "latex"),
    [
        (A.pinv().trace(), "A.pinv().trace()", r"\operatorname{tr}\left(A^{+}\right)"),
        (A.det() + 1, "A.det() + 1", r"\operatorname{det}\left(A\right) + 1"),
        ((t - 2) * A, "(t - 2) * A", r"\left(t - 2\right) \, A"),
        (W[:n, n:], "W[:n, n:]", r"W_{:n,\,n:}"),
        (u @ v.T / (1 + v.T @ u), "u @ v.T / (1 + v.T @ u)", r"\frac{u v^{\top}}{1 + v^{\top} u}"),
        (((1 + t) / (2 * t)) ** 2, "((1 + t) / (2 * t)) ** 2", r"\left(\frac{1 + t}{2t}\right)^{2}"),
        (-2 / t * A, "-2 / t * A", r"-\frac{2}{t} \, A"),
        ((A + S) / (n - 1), "(A + S) / (n - 1)", r"\frac{A + S}{n - 1}"),
        (fl.eye(n) / n, "eye(n) / n", r"\frac{1}{n} \, I"),
        (t * (u.T @ v) * A, "t * (u.T @ v) * A", r"\left(t u^{\top} v\right) \, A"),
        (fl.scalar("lambda") * A, "lambda * A", r"{\lambda } \, A"),
        (fl.ones(n, 1) @ fl.ones(1, m), "ones(n, 1) @ ones(1, m)", r"\mathbf{1}_{n} \mathbf{1}_{1 \times m}"),
    ],
)
def test_typesetting(formula, text, latex):
    assert (repr(formula), fl.latex(formula)) == (text, latex)


def test_values_keep_their_promises():
    for symbol, value in [(S, [[1, 2], [3, 4]]), (Q, [[1, 1], [0, 1]])]:
        with pytest.raises(fl.ShapeError, match="declared"):
            fl.evaluate(symbol, {symbol: value})


def test_updates_keep_their_promises():
    live = fl.maintain(Q @ S.inv(), {S: [[2, 1], [1, 3]], Q: [[1, 0], [0, 1]]})
    live.set_entry(S, 0, 1, 0)
    for update in [("set_row", S, 0, [1, 5]), ("add_product", S, [1, 0], [0, 1]), ("set_entry", Q, 0, 1, 1)]:
        with pytest.raises(fl.ShapeError, match="declared"):
            getattr(live, update[0])(*update[1:])
    assert (live.input(S).tolist(), live.input(Q).tolist()) == ([[2, 0], [0, 3]], [[1, 0], [0, 1]])
    with live.batch():
        live.set_row(S, 0, [1, 2])
        live.set_column(S, 0, [1, 2])
        live.set_row(Q, 0, [0, 1])
        live.set_row(Q, 1, [1, 0])
    assert live.value().tolist() == [[2, -1], [-3, 2]]
    assert fl.replay(live, 20)


@pytest.mark.parametrize(
    "formula",
    [RIDGE, A - A @ u @ v.T @ A / (1 + v.T @ A @ u), (u.T @ u) * A.inv() / t, (u @ v.T).trace() * X, X / n],
    ids=str,
)
def test_scalars_reduce_and_stay_up_to_date(formula):
    inputs = {A: [[2, 1], [1, 3]], X: [[1], [2]], u: [1, 1], v: [1, 0], t: 3}
    for method in ("compact", "paper"):
        assert fl.reduce(formula, method).verify()
    assert fl.replay(fl.maintain(formula, inputs), 30)


def test_a_scalar_in_a_thin_product_adds_no_large_block():
    assert fl.reduce(u @ v.T / (1 + v.T @ u)).size == 2 * n + 1


def test_dividing_an_empty_matrix_by_zero_is_refused():
    live = fl.maintain(A / t, {A: [], t: 1})
    with pytest.raises(fl.NotExecutableError, match="make t singular"):
        live.set_entry(t, 0, 0, 0)


@pytest.mark.parametrize(
    ("part", "advice"), [(A.trace(), "trace()"), (A.det(), "live.det()"), (A.pinv(), "evaluate")]
)
def test_what_has_no_reduction_is_named(part, advice):
    formula, inputs = (
        u.T @ (part * fl.eye(n) if part.shape == (1, 1) else part) @ u,
        {A: [[1, 2], [2, 4]], u: [1, 1]},
    )
    for attempt in (lambda: fl.reduce(formula), lambda: fl.maintain(formula, inputs)):
        with pytest.raises(fl.UsageError) as caught:
            attempt()
        assert str(caught.value).startswith(f"{part} is in the way")
        assert advice in str(caught.value)
    assert fl.replay(fl.maintain(formula, inputs, mutable=[u]), 10)


def test_a_dimension_is_a_scalar_of_any_sign():
    inputs, one = {X: [[1, 2, 3]], t: 5}, fl.QQ.matrix(1)
    for scalar, expected in [
        (n - m, -2),
        (-m, -3),
        (2 - 2 * m + n, -3),
        (1 / m, Fraction(1, 3)),
        (n / (m - 1), Fraction(1, 2)),
        (m**2, 9),
        (m - t, -2),
        (one - m, -2),
        (one / m, Fraction(1, 3)),
    ]:
        assert fl.evaluate(scalar * X, inputs).tolist() == [[expected, 2 * expected, 3 * expected]]
        assert fl.maintain(scalar * X, inputs).entry(0, 0) == expected
    assert fl.verify((n - m) * X, n * X - m * X).status in ("proved", "probable")


def test_an_element_keeps_its_field_beside_a_dimension_and_in_a_block():
    e, inputs = fl.GF(4)(2), {A: [[3]]}
    for formula in (n * e * A, e * n * A, (n + e) * A + A, (e - n) * A + A):
        assert fl.evaluate(formula, inputs).tolist() == [[1]]
    assert fl.evaluate(fl.block([[A, n], [e, A]]), inputs).tolist() == [[3, 1], [2, 3]]


def test_ends_of_slices_read_as_they_were_written():
    assert fl.symbol("C", 3, 3)[2:1, :].shape == (0, 3)
    with pytest.raises(fl.ShapeError, match="rows 0:n - 2 do not"):
        W[: n - 2, :]
