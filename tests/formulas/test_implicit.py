"""`evaluate` forms no Kronecker product that it can do without, and that changes no value or refusal."""

import functools
import math
import operator

import pytest

import formulab as fl
from formulab import kron, vec
from formulab.formulas.implicit import operations

n, m = fl.dims("n m")
A, C = fl.symbol("A", n, n), fl.symbol("C", n, n)
B, D = fl.symbol("B", m, m), fl.symbol("D", m, m)
X, v, V = fl.symbol("X", m, n), fl.symbol("v", n * m, 1), fl.symbol("V", n * m, 2)
W, t = fl.symbol("W", n * m, n * m, diagonal=True), fl.scalar("t")
K, L, EYE = kron(A, B), kron(C, D), fl.eye(n * m)
S = kron(A, fl.eye(m)) + kron(fl.eye(n), B)
R = K + V @ V.T + fl.ones(n * m, n * m)
NESTED = kron(kron(A, fl.ones(2, 2) + fl.eye(2)), B)

THIN = [
    K @ v,
    V.T @ K,
    K.T @ V,
    K.inv() @ vec(X),
    V.T @ K.inv(),
    K.T.inv() @ v + K.inv().T @ v,
    K.inv() @ v + K.inv() @ L @ K.inv() @ v,
    (K @ L).inv() @ v,
    (3 * t * K).inv() @ v,
    (W @ K @ W).inv() @ V,
    (K.inv() @ W.inv()).det(),
    K**1000 @ v,
    K**-3 @ v,
    (K - 2 * L + t * EYE + W) @ v,
    S @ S @ v + S.T @ v,
    S**5 @ v + S**5 @ K @ v,
    sum(k * kron(A**k, B) for k in range(1, 13)) @ v,
    NESTED.inv() @ kron(v, fl.ones(2, 1)),
    kron(X, X.T) @ v,
    (kron(X, X.T) @ kron(X, X.T).T) @ v,
    kron(X, A).pinv() @ v,
    K.adjugate() @ v,
    R @ R @ v + (t * R).T @ v,
    fl.hadamard(R, L - V @ V.T) @ v,
    fl.diagonal(R),
    R.trace(),
    fl.hadamard(K, L).inv() @ fl.hadamard(S, W) @ v,
    fl.block([[K, EYE], [W, L]]) @ vec(V),
    K.inv()[:, -1],
    K[0, :],
    fl.diagonal(K + L),
    (K @ L.T).trace(),
    (K.inv() @ S).trace(),
    (t * S).trace(),
    (K @ L).det(),
    NESTED.det(),
    kron(X, X.T).det(),
]


def inputs_of(formula, field, sizes):
    """Draw the inputs. The square ones are invertible."""
    inputs = {}
    for name, symbol in formula.symbols.items():
        rows, columns = (size if isinstance(size, int) else size.subs(sizes) for size in symbol.shape)
        if name == "W":
            inputs[name] = [1 + k % (field.characteristic - 1 or 1) for k in range(rows)]
            continue
        draws = (field.random(rows, columns, seed=100 * ord(name) + k) for k in range(100))
        inputs[name] = next(value for value in draws if value.rank() == min(rows, columns))
    return inputs


def outcome(formula, inputs, field, few_entries):
    """Return the value, or the part that has none."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(operations, "FEW_ENTRIES", few_entries)
        patch.setattr(operations, "_THINNESS", 2)
        try:
            return fl.evaluate(formula, inputs, field)
        except fl.NotExecutableError as error:
            return str(error)


@pytest.mark.parametrize("formula", THIN, ids=str)
def test_nothing_large_is_formed(formula):
    field, sizes = fl.GF(65521), {"n": 30, "m": 20}
    inputs = inputs_of(formula, field, sizes)
    with fl.Meter() as meter:
        fl.evaluate(formula, inputs, field)
    for operation in meter.operations:
        assert math.prod(sorted(operation.shape)[-2:]) <= 4 * 30 * 30, operation  # K has 360,000 entries.


@pytest.mark.parametrize("order", [2, 9, 65521, 2**127 - 1, 0])
def test_the_values_are_those_of_the_formed_matrices(order):
    field = fl.GF(order) if order else fl.QQ
    for formula in [*THIN, K @ L, S**3, K.inv() @ L, S.inv() @ v, S**0, K**0, (K @ W).pinv(), EYE @ S.inv()]:
        inputs = inputs_of(formula, field, {"n": 3, "m": 2})
        assert outcome(formula, inputs, field, 0) == outcome(formula, inputs, field, math.inf), formula


def test_a_large_system_is_solved_over_every_field(order):
    field = fl.GF(order) if order else fl.QQ
    formula = K.inv() @ vec(X)
    inputs = inputs_of(formula, field, {"n": 300 if order == 2 else 12, "m": 260 if order == 2 else 20})
    solution = inputs["B"].inv() @ inputs["X"] @ inputs["A"].inv().T
    stacked = [[entry] for column in solution.T.tolist() for entry in column]
    assert fl.evaluate(formula, inputs).tolist() == stacked


def test_a_refusal_names_the_product():
    field = fl.GF(65521)
    inputs = {A: field.identity(200), B: field.zeros(300, 300), X: field.random(300, 200, seed=0)}
    for product in (K, kron(X, X.T)):
        for formula in (product.inv() @ vec(X), product.inv().trace(), (product.inv() ** 0).det()):
            with pytest.raises(fl.NotExecutableError) as caught:
                fl.evaluate(formula, inputs)
            assert caught.value.subformula == product
        assert fl.evaluate(product.det(), inputs).tolist() == [[0]]


def test_factors_may_be_square_only_at_the_given_sizes():
    value = fl.GF(65521).random(200, 200, seed=0)
    solution = fl.evaluate(kron(X, X.T).inv() @ vec(X), {X: value})
    assert solution == vec(value.T.inv() @ value @ value.T.inv())


def test_an_empty_factor_hides_a_singular_one():
    inputs = {A: fl.QQ.zeros(0, 0), B: fl.QQ.zeros(40, 40)}
    assert fl.evaluate(K.inv(), inputs).shape == (0, 0)
    assert fl.evaluate(K.det(), inputs).tolist() == [[1]]
    with pytest.raises(fl.NotExecutableError):
        fl.evaluate(kron(A, B.inv()), inputs)


def test_a_zero_factor_hides_one_with_no_pseudo_inverse():
    field = fl.GF(2)
    all_ones = field.matrix([[1] * 6] * 6)
    assert fl.evaluate(K.pinv(), {A: all_ones, B: field.zeros(5, 5)}) == field.zeros(30, 30)
    with pytest.raises(fl.NotExecutableError, match="no pseudo-inverse"):
        fl.evaluate(K.pinv(), {A: all_ones, B: field.identity(5)})


def test_deep_and_much_shared_formulas():
    field = fl.GF(65521)
    doubled, horner = S, K
    for _ in range(60):
        doubled = doubled + doubled
    for _ in range(1500):
        horner = K @ horner + L
    long_sum = functools.reduce(operator.add, [K] * 3000)
    for formula in (doubled @ v, horner @ v, long_sum @ v, S ** (10**12) @ v):
        inputs = inputs_of(formula, field, {"n": 5, "m": 4})
        assert outcome(formula, inputs, field, 0) == outcome(formula, inputs, field, math.inf)
