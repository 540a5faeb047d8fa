"""A claim without assumptions is always settled, with no budget at all."""

import pytest
from hypothesis import given

import formulab as fl
from tests.strategies import sources
from tests.verification import evaluator
from tests.verification.cases import In, U, V, X, k, m, n
from tests.verification.test_soundness import altered

SIZES = [n, n, m, k, n + m]


def equal_pair(source, rows, columns, depth):
    """Return a random formula, and an equal one that a law has changed at every node."""

    def below(height=rows, width=columns):
        return equal_pair(source, height, width, depth - source.choice([1, 1, 2]))

    square, inner = rows == columns, source.choice(SIZES)
    if depth <= 0:
        letter = source.choice("ABS" if square else "AB")
        x = fl.symbol(f"{letter} {rows} {columns}", rows, columns, symmetric=letter == "S")
        return x, x.T if letter == "S" else x
    match source.choice(["sum", "product", "transpose", "slice"] + ["woodbury", "hua", "blocks"] * square):
        case "sum":
            (a, b), (c, d) = below(), below()
            return a - 2 * c, -d + b - d
        case "product":
            (a, b), (c, d) = below(rows, inner), below(inner, columns)
            return a @ c, (d.T @ b.T).T
        case "transpose":
            a, b = below(columns, rows)
            return a.T, b.T
        case "slice":
            (a, b), (c, _) = below(), below(inner, columns)
            return a, fl.block([[c], [b]])[inner:, :]
        case "woodbury":
            (a, b), (u, p), (v, q) = below(), below(rows, inner), below(inner, rows)
            return (a + u @ v).inv(), b.inv() - b.inv() @ p @ (
                fl.eye(inner) + q @ b.inv() @ p
            ).inv() @ q @ b.inv()
        case "hua":
            (a, b), (c, d) = below(), below()
            return a @ c @ a, b - (b.inv() + (d.inv() - b).inv()).inv()
    (a, b), (u, p), (v, q), (c, d) = below(), below(rows, inner), below(inner, rows), below(inner, inner)
    return fl.block([[a, u], [v, c]]).inv()[:rows, :rows], (b - p @ d.inv() @ q).inv()


@given(sources)
def test_random_claims_are_settled(source):
    lhs, rhs = equal_pair(source, source.choice(SIZES), source.choice([n, n, m, n + m]), 3)
    assert fl.verify(lhs, rhs, budget=0).status in ("proved", "undefined")
    verdict = fl.verify(lhs, other := altered(rhs, source), budget=0)
    assert verdict.status != "probable" or "pinv" in repr(other) or "…" in repr(other)
    assert not verdict or all(evaluator.agreements(lhs, other, [], 0, source, 2))


HAT = X @ (X.T @ X).inv() @ X.T
Z, W = fl.symbol("Z", k, m), fl.symbol("W", m, fl.dims("p"))
NESTED = X @ Z @ W


@pytest.mark.parametrize(
    ("status", "lhs", "rhs"),
    [
        ("refuted", HAT, In),
        ("proved", HAT @ HAT, HAT),
        ("proved", HAT, (X @ X.T).inv() @ X @ X.T),  # Both inverses together force n = k.
        ("proved", (U @ V).inv() @ U, V.T @ (V @ V.T).inv() + 0 * U @ (V @ U).inv()),
        (
            "proved",
            NESTED @ (NESTED.T @ NESTED).inv() @ NESTED.T @ NESTED + 0 * HAT @ X @ Z @ (Z.T @ Z).inv() @ W,
            NESTED,
        ),
        ("refuted", NESTED @ (NESTED.T @ NESTED).inv() @ NESTED.T, HAT),
    ],
)
def test_sizes_that_the_inverses_constrain(status, lhs, rhs):
    assert fl.verify(lhs, rhs, budget=0).status == status
