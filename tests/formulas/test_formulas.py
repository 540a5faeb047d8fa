import pickle
from fractions import Fraction

import pytest
import sympy
from hypothesis import given

import formulab as fl
from tests.oracle import field_of, same
from tests.strategies import Case, sizes, sources, trees

n, d = fl.dims("n d")
A, B, v = fl.symbol("A", n, n), fl.symbol("B", n, n), fl.symbol("v", n, 1)
D = fl.symbol("D", n, n, diagonal=True)


@given(trees(reducible=False), sizes, sources)
def test_evaluate_against_the_oracle(order, tree, sizes, source):
    for fixed in (False, True):
        case = Case(tree, sizes, order, source, fixed)
        assert pickle.loads(pickle.dumps(case.formula)) is case.formula
        if (expected := case.expected(case.inputs)) is None:
            with pytest.raises(fl.NotExecutableError):
                fl.evaluate(case.formula, case.matrices(), field_of(order), sizes=sizes)
        else:
            assert same(fl.evaluate(case.formula, case.matrices(), field_of(order), sizes=sizes), expected)


@given(trees(constants=False, reducible=False), sizes, sources)
def test_text_and_sympy_forms_keep_the_value(tree, sizes, source):
    case = Case(tree, sizes, 0, source)
    names = {**case.formula.symbols, "n": n, "m": fl.dims("m"), **vars(fl)}
    forms = [fl.from_sympy(case.formula.to_sympy())]
    if "…" not in (text := repr(case.formula)):
        forms.append(eval(text.replace("1/5", "'1/5'"), names))
    for form in forms:
        if (expected := case.expected(case.inputs)) is not None:
            assert same(fl.evaluate(form, case.matrices(), sizes=sizes), expected)
        assert form.shape == case.formula.shape


@pytest.mark.parametrize(
    "build",
    [
        lambda: A + v,
        lambda: v @ A,
        lambda: v.inv(),
        lambda: v**2,
        lambda: A @ fl.symbol("C", d, d),
        lambda: fl.block([[A, v], [v, A]]),
        lambda: fl.block([[A], [A, A]]),
        lambda: fl.block([[A, 0], [0, 0]]),
        lambda: fl.symbol("X", n, d, diagonal=True),
        lambda: fl.symbol("X", n - d, 1),
        lambda: fl.eye(-1),
        lambda: (A @ fl.symbol("A", n, 1)).symbols,
    ],
)
def test_shapes_are_checked_while_building(build):
    with pytest.raises(fl.ShapeError):
        build()


@pytest.mark.parametrize(
    "build", [lambda: A * B, lambda: A + 1, lambda: 1 - A, lambda: A**0.5, lambda: A @ [[1]]]
)
def test_wrong_operators(build):
    with pytest.raises(fl.UsageError):
        build()


def test_a_shared_part_is_computed_once():
    f = A
    for _ in range(40):
        f = f @ f
    with fl.Meter() as meter:
        assert fl.evaluate(f, {A: [[1, 1], [0, 1]]}).tolist() == [[1, 2**40], [0, 1]]
    assert meter.operations["product", (2, 2, 2)] == 40


def test_five_thousand_operations_deep():
    f, value = A, Fraction(2)
    for _ in range(1250):
        f, value = (f @ B + A).T.inv(), 1 / (value * 3 + 2)
    inputs = {"A": [[2]], "B": [[3]]}
    assert fl.evaluate(pickle.loads(pickle.dumps(f)), inputs)[0, 0] == value
    assert len(repr(f)) < 500
    assert fl.reduce(f).size.subs({n: 1}) <= fl.reduce(f, "paper").size.subs({n: 1})


def test_inputs_in_every_form():
    f = v.T @ D @ v
    for diagonal in ([1, 2], [[1, 0], [0, 2]], fl.QQ.matrix([1, 2])):
        assert fl.evaluate(f, {v: [3, "1/2"], "D": diagonal, "unused": 0})[0, 0] == Fraction(19, 2)
    assert fl.evaluate(fl.symbol("r", 1, n), {"r": [1, 2]}).shape == (1, 2)
    assert fl.evaluate(fl.symbol("X", d, n) @ v, {"X": [], "v": [1, 2]}).shape == (0, 1)
    assert fl.evaluate(A + B, {A: fl.GF(5).identity(1), B: [[4]]}) == fl.GF(5).zeros(1, 1)


def test_sizes_are_solved_from_sums():
    X, Y = fl.symbol("X", n + d, 1), fl.symbol("Y", 2 * n + d, 1)
    assert fl.evaluate(fl.block([[X], [Y], [fl.zeros(d, 1)]]), {X: [1] * 3, Y: [1] * 4}).shape == (9, 1)
    assert fl.evaluate(fl.eye(n + d) @ X, {X: [1] * 3}).shape == (3, 1)
    with pytest.raises(fl.ShapeError):
        fl.evaluate(fl.block([[X], [Y]]), {X: [1] * 3, Y: [1] * 2})
    with pytest.raises(fl.ShapeError):
        fl.evaluate(fl.symbol("Z", 2 * n, 1), {"Z": [1] * 3})
    with pytest.raises(fl.ShapeError, match="sizes="):
        fl.evaluate(fl.eye(n))


def test_errors_name_their_cause():
    with pytest.raises(fl.NotExecutableError, match="A - B is singular") as caught:
        fl.evaluate(A.inv() + (A - B).inv() @ A, {A: [[1]], B: [[1]]})
    assert pickle.loads(pickle.dumps(caught.value)).subformula is A - B
    with pytest.raises(fl.ShapeError, match="input v must be n×1 with n = 1, not 2×1"):
        fl.evaluate(A @ v, {A: [[1]], v: [1, 2]})
    with pytest.raises(fl.ShapeError, match="off the diagonal"):
        fl.evaluate(D, {D: [[1, 1], [0, 1]]})
    with pytest.raises(fl.UsageError, match="no value for v"):
        fl.evaluate(A @ v, {A: [[1]]})
    with pytest.raises(fl.FieldError, match="do not mix"):
        fl.evaluate(A + B, {A: fl.GF(5).identity(1), B: fl.QQ.identity(1)})
    with pytest.raises(fl.FieldError, match="constant"):
        fl.evaluate(fl.symbol("x", 1, 1) + fl.QQ.identity(1), {"x": [[1]]}, fl.GF(5))


S, k = sympy.MatrixSymbol("S", sympy.Symbol("k"), sympy.Symbol("k")), sympy.Symbol("k")


@pytest.mark.parametrize(
    ("expression", "named"),
    [
        (sympy.HadamardPower(S, -1), "HadamardPower"),
        (sympy.sqrt(2) * S, "Pow"),
        (sympy.pi * S, "Pi"),
        (0.1 * S, "float"),
        (S**k, "MatPow"),
        (sympy.Adjoint(S), "Adjoint"),
        (sympy.MatrixSymbol("Q", 2**k, 1), r"2\*\*k"),
        (sympy.Matrix([[sympy.sin(k)]]), "sin"),
    ],
)
def test_sympy_without_a_counterpart(expression, named):
    with pytest.raises(fl.FormulabError, match=named):
        fl.from_sympy(expression)


def test_long_formulas_and_sympy():
    assert len(sum([A] * 5000).to_sympy().args) == 5000
    squares = nested = A
    for _ in range(60):
        squares = squares @ squares
    for _ in range(5000):
        nested = nested.inv()
    for formula in (squares, nested):
        with pytest.raises(fl.LimitError):
            formula.to_sympy()


def test_sympy_value():
    expression = sympy.BlockMatrix([[S.I * 2, S.T**2], [sympy.ZeroMatrix(k, k), sympy.Identity(k) - S]])
    value = sympy.Matrix([[1, 2], [3, 5]])
    blocks = [[2 * value.inv(), value.T**2], [sympy.zeros(2), sympy.eye(2) - value]]
    assert fl.evaluate(expression, {S: value}).to_sympy() == sympy.Matrix(sympy.BlockMatrix(blocks))
