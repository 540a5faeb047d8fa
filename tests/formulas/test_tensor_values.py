"""Products of dimensions, and the values of tensor products and adjugates."""

import itertools
import random

import numpy as np
import pytest
import sympy

import formulab as fl
from formulab.formulas.dimensions import never_negative

n, m, k = fl.dims("n m k")


def test_products_of_dimensions_are_polynomials():
    assert n * m == m * n
    assert (n + 1) * (m + 2) == n * m + 2 * n + m + 2
    assert repr(2 * n * m + n) == "2*m*n + n"
    assert ((n + 1) * m * n).subs({n: 3}) == 12 * m
    x, y = sympy.symbols("n m")
    assert fl.eye((x + 1) * y * x).shape[0] == (n + 1) * m * n


def test_a_size_is_accepted_only_if_it_is_never_negative():
    source = random.Random(0)
    for _ in range(200):
        size = sum(source.randint(-2, 3) * term for term in (1, n, m, n * m, n * n))
        if isinstance(size, fl.Dim) and never_negative(size):
            assert min(size.subs({n: a, m: b}) for a in range(1, 9) for b in range(1, 9)) >= 0
    assert fl.eye((n - 1) * m).shape[0] == n * m - m


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_inputs_settle_the_factors_of_a_product_in_any_order(order):
    symbols = [fl.symbol("a", n * m, 1), fl.symbol("b", n, 1), fl.symbol("c", k * k * m, 1)]
    formula = fl.block([[symbols[i]] for i in order] + [[fl.ones(m + k, 1)]])
    inputs = {"a": [1] * 6, "b": [1] * 2, "c": [1] * 48}
    assert fl.evaluate(formula, inputs).shape == (6 + 2 + 48 + 3 + 4, 1)
    for name, length in [("a", 7), ("c", 6)]:
        with pytest.raises(fl.ShapeError, match="must be"):
            fl.evaluate(formula, inputs | {name: [1] * length})


def test_tensor_products_against_the_entries(order):
    field = fl.GF(order) if order else fl.QQ
    A, B, C = field.random(2, 3, seed=1), field.random(3, 4, seed=2), field.random(2, 3, seed=3)
    product, entrywise, stacked = fl.kron(A, B), fl.hadamard(A, C), fl.vec(A)
    for i, j in np.ndindex(2, 3):
        assert product[3 * i : 3 * i + 3, 4 * j : 4 * j + 4] == B * A[[i], [j]]
        assert entrywise[[i], [j]] == A[[i], [j]] @ C[[i], [j]]
        assert stacked[i + 2 * j, 0] == A[i, j]
    assert fl.kron(A, field.zeros(0, 2)).shape == (0, 6)


@pytest.mark.parametrize("p", [0, 2, 3, 65521])
def test_the_adjugate_at_every_rank(p):
    field, X, source = fl.GF(p) if p else fl.QQ, fl.symbol("X", n, n), np.random.default_rng(0)
    for size, lost, _ in itertools.product(range(1, 5), range(3), range(3)):
        rank = max(size - lost, 0)
        array = source.integers(-3, 4, (size, rank)) @ source.integers(-3, 4, (rank, size))
        expected = sympy.Matrix(array).adjugate() if size > 1 else sympy.eye(1)
        assert fl.evaluate(X.adjugate(), {X: array}, field) == field.matrix(expected)


def test_a_scalar_to_the_power_of_a_dimension():
    s = fl.scalar("s")
    for formula, expected in [
        (s**n, 2**3),
        (s ** (n * m - 1), 2**14),
        (s**-n, 2**-3),
        (s ** (n - m + 1), 2**-1),
        ((-1) ** n, -1),
        (n**m, 3**5),
    ]:
        assert fl.evaluate(formula, {s: 2}, sizes={n: 3, m: 5}).tolist() == [[expected]]
    with pytest.raises(fl.UsageError, match="symbolic powers of matrices are not supported"):
        fl.symbol("A", n, n) ** n
