"""`maintain` on tensor products: the choice of plan, and rows that are appended."""

import pytest

import formulab as fl
from formulab import diag, diagonal, eye, hadamard, kron, ones, vec

n, d = fl.dims("n d")
X, y, s = fl.symbol("X", n, d), fl.symbol("y", n, 1), fl.scalar("s")
A, B = fl.symbol("A", d, d), fl.symbol("B", d, d)
F = fl.GF(65521)


@pytest.mark.parametrize("mutable", [["A"], ["X"], None])
def test_a_large_kronecker_system_is_never_formed(mutable):
    formula = kron(A, B).inv() @ vec(fl.symbol("X", d, d))
    inputs = {name: F.random(300, 300, seed=ord(name)) for name in "ABX"}
    live = fl.maintain(formula, inputs, mutable=mutable)
    name = (mutable or "B")[0]
    live.set_row(name, 0, range(300))
    a, b, x = (live.input(letter) for letter in "ABX")
    assert live.plan.engine == "evaluate"
    assert live.value() == vec(b.inv() @ x @ a.inv().T)


@pytest.mark.parametrize("engine", ["auto", "propagate", "evaluate", "one_layer", "recompute"])
@pytest.mark.parametrize(
    "formula",
    [
        kron(X, A).T @ kron(y, ones(d, 1)),
        vec(X).T @ kron(ones(d, 1), y),
        (X.T @ diag(y) @ X + A).inv(),
        X.T @ hadamard(y, y),
        diagonal(X @ X.T),
        (X.T @ X).adjugate() @ X.T @ y,
        s**n * X.T @ y,
        (-1) ** (n * d) * X.T @ y / (n * d),
        (2 * s) ** (n - d) * (ones(1, n * d) @ ones(n * d, 1)) * X.T @ y,
        kron(eye(n), A).inv() @ vec(X.T) * (y.T @ y),
    ],
    ids=str,
)
def test_appended_rows(formula, engine):
    all_rows = {"X": F.random(7, 3, seed=0), "y": F.random(7, 1, seed=1)}
    growing = [name for name in all_rows if name in formula.symbols]
    others = {"A": F.random(3, 3, seed=2), "s": 5}

    def inputs(height):
        return others | {name: all_rows[name][:height, :] for name in growing}

    live = fl.maintain(formula, inputs(2), engine=engine)
    for start, stop in [(2, 3), (3, 4), (4, 7)]:
        live.append_rows({name: all_rows[name][start:stop, :] for name in growing})
        assert live.value() == fl.evaluate(formula, inputs(stop))
        if "s" in formula.symbols:
            others["s"] += 1
            live.set_entry("s", 0, 0, others["s"])
            assert live.value() == fl.evaluate(formula, inputs(stop))


def test_an_input_whose_height_is_a_product_cannot_grow():
    live = fl.maintain(vec(X).T @ fl.symbol("w", n * d, 1), {"X": [[1, 2]], "w": [3, 4]})
    for rows in ({"X": [5, 6]}, {"X": [5, 6], "w": [7, 8]}):
        with pytest.raises(fl.ShapeError, match=r"product of dimensions cannot grow|a height such as n"):
            live.append_rows(rows)
    assert live.value().tolist() == [[11]]


@pytest.mark.parametrize("engine", ["auto", "propagate", "evaluate", "one_layer"])
def test_a_users_reduction_and_refused_updates(engine):
    formula = kron(A.inv(), B) @ vec(A)
    subject = fl.reduce(formula) if engine == "one_layer" else formula
    live = fl.maintain(subject, {"A": [[1, 0], [0, 1]], "B": [[1, 2], [3, 4]]}, engine=engine)
    with pytest.raises(fl.NotExecutableError, match="would make A singular"):
        live.set_entry("A", 0, 0, 0)
    live.set_entry("A", 0, 1, 2)
    assert live.value() == fl.evaluate(formula, {"A": [[1, 2], [0, 1]], "B": [[1, 2], [3, 4]]})
