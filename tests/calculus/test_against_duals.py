"""Derivatives of random formulas with every kind of node equal those on dual numbers, and lose no point."""

import random

import numpy as np
import pytest

import formulab as fl
from formulab.formulas import nodes
from formulab.formulas.dimensions import number_at
from tests.calculus.duals import WITHOUT_RULES, Oracle

n, m = fl.dims("n m")
SIZES = {"n": 3, "m": 2}
CHARACTERISTICS = [0, 2, 3, 7]


class RandomCase:
    """A random input X, formulas in it, and points with many zeros, where matrices are often singular."""

    def __init__(self, seed, characteristic, sizes):
        self.random = random.Random(seed)
        self.characteristic = characteristic
        self.field = fl.GF(characteristic) if characteristic else fl.QQ
        self.sizes = sizes
        large, small = sizes[1:]
        shape = self.random.choice([(1, 1), (large, 1), (large, small), (small, small), (large, large)])
        # A gradient by a symmetric input may divide by 2.
        promises = ["diagonal"] if characteristic == 2 else ["diagonal", "symmetric"]
        promised = shape[0] == shape[1] and self.random.random() < 0.4
        self.promise = {self.random.choice(promises): True} if promised else {}
        self.X, self.E, self.F = (fl.symbol(name, *shape, **self.promise) for name in "XEF")
        self.others = {}

    def other(self, rows, columns):
        key = rows, columns, self.random.randrange(2)
        symmetric = rows == columns and key[2] == 1
        name = f"A{len(self.others)}"
        return self.others.setdefault(key, fl.symbol(name, rows, columns, symmetric=symmetric))

    def fitted(self, formula, rows, columns):
        if formula.shape[0] != rows:
            formula = self.other(rows, formula.shape[0]) @ formula
        if formula.shape[1] != columns:
            formula = formula @ self.other(formula.shape[1], columns)
        return formula

    def leaf(self, rows, columns):
        constant = nodes.Constant(self.field.matrix([[1, 2], [self.random.choice([0, 2]), 1]]))
        fixed = [fl.ones(rows, columns), fl.zeros(rows, columns), fl.eye(rows), constant]
        chosen = self.random.choice([self.X, self.X, self.X.T, self.other(rows, columns), None])
        return self.fitted(chosen or self.random.choice(fixed), rows, columns)

    def formula(self, rows, columns, depth):
        if depth == 0:
            return self.leaf(rows, columns)

        def f(height=rows, width=columns):
            return self.formula(height, width, self.random.choice([depth - 1, depth - 1, 0]))

        a, b = self.random.choices(self.sizes, k=2)
        shared = f()
        builders = [
            lambda: shared + f(),
            lambda: shared - f(),
            lambda: shared + shared,
            lambda: shared @ shared.T @ f(),
            lambda: shared * self.random.choice([-1, 2, 3]) / self.random.choice([1, 5]),
            lambda: f(rows, a) @ f(a, columns),
            lambda: f(columns, rows).T,
            lambda: f(1, 1) * shared,
            lambda: shared / f(1, 1),
            lambda: f(a, a).trace() * shared,
            lambda: f(a, a).det() * shared,
            lambda: f(1, 1) ** a * shared,
            lambda: f(a, a) ** self.random.choice([0, 2, 3, 9, -2]),
            lambda: (f(a, a) ** self.random.choice([2, 9])).trace(),
            lambda: f(a, a).inv(),
            lambda: f(a, a).adjugate(),
            lambda: f(a, b).pinv(),
            lambda: fl.diag(f(a, 1)),
            lambda: fl.diagonal(f(a, a)),
            lambda: fl.hadamard(shared, f()),
            lambda: fl.kron(shared, f(a, b)),
            lambda: fl.kron(f(a, a), f(b, b)).trace(),
            lambda: fl.vec(f(a, b)),
            lambda: fl.block([[shared, f(rows, a)], [f(b, columns), f(b, a)]]),
            lambda: fl.block([[shared, f(rows, a)], [f(b, columns), f(b, a)]])[rows:, : columns + 1],
            lambda: shared[0, :],
        ]
        return self.fitted(self.random.choice(builders)(), rows, columns)

    def point(self, formula):
        point = {}
        for name, symbol in (formula.symbols | {"X": self.X, "E": self.E, "F": self.F}).items():
            rows, columns = (number_at(size, SIZES) for size in symbol.shape)
            entries = np.reshape(self.random.choices([0, 0, 1, 1, -1, 2], k=rows * columns), (rows, columns))
            if symbol.diagonal:
                entries = np.diag(np.diag(entries))
            if symbol.symmetric:
                entries = np.triu(entries) + np.triu(entries, 1).T
            point[name] = entries.tolist()
        return point

    def entries(self, formula, point):
        value = fl.evaluate(formula, point, self.field, sizes=SIZES)
        return [[str(entry) for entry in row] for row in value.tolist()]


def has_singular_adjugate_of_named_size(case, formula, point):
    """Tell the points at which the manual says that a derivative may have no value."""
    adjugates = [node for node in nodes.walk([formula]) if isinstance(node, nodes.Adjugate)]
    named = [node.operand for node in adjugates if not isinstance(node.shape[0], int)]
    return any(case.entries(matrix.det(), point) == [["0"]] for matrix in named)


def compared(case, formula, derivatives, order=1):
    """Compare at a few points where the formula has a value, and return how many those were."""
    oracle = Oracle(case.characteristic, SIZES, order)
    count = 0
    for _ in range(2):
        point = case.point(formula)
        try:
            expected = oracle.derivative(formula, point, "X", *(point[name] for name in "EF"[:order]))
        except ZeroDivisionError:
            continue
        if has_singular_adjugate_of_named_size(case, formula, point):
            continue
        count += 1
        for derivative in derivatives:
            assert case.entries(derivative, point) == expected, (formula, derivative, point)
    return count


def check_first_derivatives(characteristic, seeds):
    kinds = set()
    for seed in seeds:
        case = RandomCase(f"{characteristic} {seed}", characteristic, (1, n, m) if seed % 2 else (1, 3, 2))
        matrix = case.formula(*case.random.choices(case.sizes, k=2), depth=2)
        compared(case, matrix, [matrix.diff(case.X, case.E)])
        size = case.random.choice(case.sizes)
        scalar = case.formula(size, size, depth=3).trace()
        gradient = scalar.grad(case.X)
        assert gradient.shape == case.X.shape
        if compared(case, scalar, [scalar.diff(case.X, case.E), (gradient.T @ case.E).trace()]):
            kinds |= {node.word for node in nodes.walk([scalar])}
    return kinds


def check_second_derivatives(characteristic, seeds):
    points = 0
    for seed in seeds:
        case = RandomCase(f"second {characteristic} {seed}", characteristic, (1, 3, 2))
        X, E, F = case.X, case.E, case.F
        size = case.random.choice(case.sizes)
        f = case.formula(size, size, depth=2).det()
        first = f.diff(X, E)
        routes = [first.diff(X, F), (first.grad(X).T @ F).trace(), (f.grad(X).diff(X, F).T @ E).trace()]
        points += compared(case, f, routes, order=2)
    assert points > len(seeds)


@pytest.mark.parametrize("characteristic", CHARACTERISTICS)
def test_first_derivatives(characteristic):
    check_first_derivatives(characteristic, range(30))


@pytest.mark.parametrize("characteristic", CHARACTERISTICS)
def test_second_derivatives_at_fixed_sizes(characteristic):
    check_second_derivatives(characteristic, range(8))


@pytest.mark.slow
@pytest.mark.parametrize("characteristic", CHARACTERISTICS)
def test_many_formulas(characteristic):
    assert check_first_derivatives(characteristic, range(30, 200)) == nodes.KINDS.keys() - WITHOUT_RULES
    check_second_derivatives(characteristic, range(8, 40))


@pytest.mark.parametrize("rank", [1, 2])
def test_pseudo_inverse_of_low_rank(rank):
    case = RandomCase(rank, 0, (1, 3, 2))
    case.X, case.E = fl.symbol("X", 4, rank), fl.symbol("E", 4, rank)
    X, V, W = case.X, fl.symbol("V", rank, 3), fl.symbol("W", 4, 3)
    f = (W @ (X @ V).pinv()).trace()
    by_factors = (W @ V.pinv() @ X.pinv()).trace()
    derivatives = [f.diff(X, case.E), (f.grad(X).T @ case.E).trace()]
    assert sum(compared(case, by_factors, derivatives) for _ in range(3)) >= 3
