"""`simplify` on tensor products."""

import pytest

import formulab as fl
from formulab import diag, diagonal, eye, hadamard, kron, ones, vec

n, m = fl.dims("n m")
A, C = fl.symbol("A", n, n), fl.symbol("C", n, n)
B, D = fl.symbol("B", m, m), fl.symbol("D", m, m)
X, u = fl.symbol("X", m, n), fl.symbol("u", n, 1)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (kron(A, B) @ kron(C, D), kron(A @ C, B @ D)),
        (kron(A, eye(m)) @ kron(eye(n), B), kron(A, B)),
        (kron(A.T, B.T).T, kron(A, B)),
        (kron(A.inv(), B.inv()).inv(), kron(A, B)),
        (kron(A, B).inv() @ kron(A, D), kron(eye(n), B.inv() @ D)),
        (kron(A, B) + kron(A, D), kron(A, B + D)),
        (kron(A, B).trace(), A.trace() * B.trace()),
        (kron(A, eye(m)).det(), A.det() ** m),
        (kron(A.T, B) @ vec(X), vec(B @ X @ A)),
        (kron(A.T, B).inv() @ vec(B @ X), vec(X @ A.inv())),
        (vec(A).T @ vec(C), (A.T @ C).trace()),
        (hadamard(A, ones(n, n)), A),
        (hadamard(A, C) - hadamard(C, A), fl.zeros(n, n)),
        (hadamard(u @ ones(1, n), A), diag(u) @ A),
        (hadamard(A, u @ u.T) - diag(u) @ A @ diag(u) + C, C),
        (kron(A, B).det() / B.det() ** n, A.det() ** m),
        (diagonal(diag(u)), u),
        (C @ A.adjugate() @ A, A.det() * C),
    ],
    ids=str,
)
def test_simplify_knows_the_laws(formula, expected):
    assert fl.simplify(formula) == expected


def test_simplify_keeps_the_order_of_the_factors():
    difference = kron(A, C) - kron(C, A)
    assert fl.simplify(difference) == difference
