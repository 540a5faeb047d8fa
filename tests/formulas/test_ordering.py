"""`evaluate` orders its work by the sizes, and that changes neither values nor refusals."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import formulab as fl
from formulab.formulas import ordering
from tests.oracle import field_of, same
from tests.strategies import Case, sources, trees

n, d = fl.dims("n d")
A, B, C, v = (fl.symbol(name, n, 1 if name == "v" else n) for name in "ABCv")
X, D, t = fl.symbol("X", n, d), fl.symbol("D", n, n, diagonal=True), fl.scalar("t")
HAT, F = X @ (X.T @ X).inv() @ X.T, fl.GF(65521)


@settings(max_examples=settings().max_examples * 6)
@given(
    trees(depth=4, reducible=False),
    sources,
    st.sampled_from([0, 3, 65521]),
    st.sampled_from([(5, 1), (1, 5), (5, 0)]),
)
def test_against_the_oracle(tree, source, order, sizes):
    case = Case(tree, dict(zip("nm", sizes, strict=True)), order, source)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ordering, "SMALL", 0)
        patch.setattr(ordering, "_WRITE", 0)
        patch.setattr(ordering, "_READ", 0)
        arguments = case.formula, case.matrices(), field_of(order)
        if (expected := case.expected(case.inputs)) is None:
            with pytest.raises(fl.NotExecutableError):
                fl.evaluate(*arguments, sizes=case.sizes)
        else:
            assert same(fl.evaluate(*arguments, sizes=case.sizes), expected)


@pytest.mark.parametrize(
    "formula",
    [
        A @ B @ C @ v,
        v.T @ (A @ B).T @ (t * C),
        (A @ B + C) @ v,
        A**9 @ v,
        (fl.eye(n) - HAT) @ v,
        HAT @ v + HAT @ HAT @ A @ v,
        HAT.trace(),
        (fl.eye(n) - fl.ones(n, n) / n) @ X,
        D.det() * (D**3 + t * fl.eye(n)).inv() @ v,
    ],
    ids=str,
)
def test_no_square_matrix_is_made_for_a_thin_result(formula):
    size = 200
    inputs = {x: F.random(size, size, seed=k) for k, x in enumerate("ABC")}
    inputs |= {
        "X": F.random(size, 3, seed=3),
        "v": F.random(size, 1, seed=4),
        "D": range(1, size + 1),
        "t": 5,
    }
    with fl.Meter() as meter:
        value = fl.evaluate(formula, inputs)
    assert meter.cost() < 12 * size**2
    assert all(
        op.shape.count(size) < 2 + (op.kind == "product" or t in formula.symbols.values())
        for op in meter.operations
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ordering, "SMALL", size)
        assert value == fl.evaluate(formula, inputs)


def test_a_refusal_names_the_part_as_it_was_written():
    inside = v.T @ A @ B @ v
    with pytest.raises(fl.NotExecutableError) as caught:
        fl.evaluate(
            v @ (inside @ inside @ v.T @ A @ v).inv(), {A: F.zeros(40, 40), B: F.identity(40), v: [1] * 40}
        )
    assert caught.value.subformula == inside @ inside @ v.T @ A @ v


@pytest.mark.parametrize("p", [2, 65521, 2**61 - 1, 9])
def test_large_systems(p):
    field = fl.GF(p)
    for seed in range(4):
        M, b = field.random(200, 200, seed), field.random(200, 2, seed + 9)
        if M.rank() == 200:
            assert M @ M.solve(b) == b
    with pytest.raises(fl.NotExecutableError):
        M[[*range(199), 0], :].solve(b)
