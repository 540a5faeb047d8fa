"""`reduce` on tensor products."""

import pytest

import formulab as fl
from formulab import diagonal, eye, hadamard, kron, vec
from formulab.formulas.sizes import Sizes

n, m = fl.dims("n m")
A, C = fl.symbol("A", n, n), fl.symbol("C", n, n)
B = fl.symbol("B", m, m)
X, u, v, s = fl.symbol("X", m, n), fl.symbol("u", n, 1), fl.symbol("v", n, 1), fl.scalar("s")
P = fl.symbol("P", 2, 2)
F = fl.GF(65521)
SIZES = Sizes({"n": 2, "m": 3})


def inputs_of(formula):
    return {name: F.random(*map(SIZES, x.shape), seed=ord(name)) for name, x in formula.symbols.items()}


@pytest.mark.parametrize("method", ["compact", "paper", "minimal"])
@pytest.mark.parametrize(
    "formula",
    [
        kron(A, B).inv() @ vec(X),
        kron(A.inv() + C, B @ X),
        (kron(A, eye(m)) + kron(eye(n), B)).inv(),
        kron(kron(A, u), s * B).T,
        vec(B.inv() @ X),
        hadamard(A, C.inv()),
        hadamard(A @ u, v),
        diagonal(A.inv()),
        P.adjugate() @ P,
    ],
    ids=str,
)
def test_n_holds_the_inputs_linearly(formula, method):
    reduction, inputs = fl.reduce(formula, method), inputs_of(formula)
    N, rows, columns = reduction.instantiate(inputs)
    assert N.inv()[rows, columns] == fl.evaluate(formula, inputs)
    doubled, zero = ({name: k * value for name, value in inputs.items()} for k in (2, 0))
    assert reduction.instantiate(doubled)[0] + reduction.instantiate(zero)[0] == 2 * N
    if method == "compact":
        verdict = reduction.verify()
        assert verdict.status == "proved"
        assert "Theorem 4.1" not in str(verdict)


def test_the_whole_inverse():
    reduction = fl.reduce(kron(A, B).inv() @ vec(X))
    inputs = inputs_of(reduction.formula)
    assert reduction.size == 2 * n * m + 1
    assert fl.evaluate(reduction.inverse(), inputs) == reduction.instantiate(inputs)[0].inv()


def test_a_block_with_two_inputs_is_not_for_theorem_4_1():
    verdict = fl.Reduction(kron(A, B).inv(), [[kron(A, B)]], 0, 0).verify()
    assert verdict.status == "proved"
    assert "Theorem 4.1 does not apply: block (0, 0) of N, A ⊗ B" in str(verdict)


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        (A.adjugate() @ u, r"A.det\(\) \* A.inv\(\)"),
        (s**n * A, "Write the exponent as a number"),
        (kron(A.pinv(), B), "full column rank"),
    ],
)
def test_a_refusal_says_what_to_do(formula, advice):
    with pytest.raises(fl.UsageError, match=advice):
        fl.reduce(formula)
