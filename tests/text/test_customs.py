"""Notation that is customary in papers and programs: it is read as its author means it, or refused."""

import numpy as np
import pytest

import formulab as fl

ONES = r"\mathbf{1}\mathbf{1}^T"


@pytest.mark.parametrize(
    ("true", "false", "where"),
    [
        (
            r"\mathbf{x} \cdot \mathbf{y} = \mathbf{y} \cdot \mathbf{x}",
            r"\mathbf{x} \cdot \mathbf{y} = 0",
            "",
        ),
        (r"(a \cdot b) c = c (b \cdot a)", r"(a \cdot b) c = a (b \cdot c)", "a, b, c vectors"),
        (r"x \cdot Ay + c = A^T x \cdot y + c", r"x \cdot Ay = Ax \cdot y", "x, y vectors"),
        (r"c \cdot A x = A (c \cdot x)", r"c \cdot A x = A x", ""),
        ("inv(a*b) == inv(b)*inv(a)", "inv(a*b) == inv(a)*inv(b)", "a, b matrices"),
        ("np.dot(x, y) == np.dot(y, x)", "np.dot(x, y) == np.dot(x, x)", ""),
        ("x @ A @ x == x @ A.T @ x", "x @ A @ y == x @ A.T @ y", ""),
        (f"(I - \\frac1n {ONES})^2 X = X - \\frac1n {ONES} X", f"(I + \\frac1n {ONES})^2 = I", ""),
        ("J^2 = n J", "J^2 = 2 n J", f"J := {ONES}"),
        ("1_n^T 1_n = n", "1_n^T 1_n = 1", ""),
        ("A (x - x^*) = A x - b", "A (x + x^*) = A x - b", "x^* vector; b := A x^*"),
        ("P_k^- H^T = (H P_k^-)^T", "P_k^- H^T = H P_k^-", "P_k^- symmetric"),
        ("P^+ H^+ H H^+ = P^+ H^+", "P^+ P P^+ = P^+", "P^+ square"),
        ("½(A + Aᵀ) + ½(A − Aᵀ) = A", "¾ A = ½ A", ""),
        ("(𝐀𝐱)ᵀ𝜷 = 𝐱ᵀ𝐀ᵀ𝜷", "𝐀 = 𝐴", ""),
        ("norm(A, 'fro')^2 == trace(A'*A)", "norm(A, 'fro')^2 == trace(A*A)", ""),
        ("diag(A, B)^{-1} = diag(A^{-1}, B^{-1})", "diag(A, B) = diag(B, A)", "A, B: n×n"),
        ("blkdiag(A, B)' == blkdiag(A', B')", "blkdiag(A, B)' == blkdiag(A', B)", ""),
        ("[A -B] == [A, -B]", "[A -B] == [A, B]", ""),
        ("q^T q = I", "q^2 = I", "q orthogonal matrix"),
        ("A^T = A", "A^2 = A", r"A \succ 0"),
        ("A^T x = A x", "A x = x", r"A \in \mathbb{S}^n_{++}, x \in \mathbb{R}^n"),
        ("Q Q^T Q = Q", "Q Q^T = I", "Q has orthonormal columns"),
    ],
)
def test_a_true_claim_is_proved_and_its_twin_refuted(true, false, where):
    assert fl.verify(true, where=where).status == "proved"
    assert fl.verify(false, where=where).status == "refuted"


@pytest.mark.parametrize(
    ("claim", "words"),
    [
        (r"(a \cdot b) c = a (b \cdot c)", "inner product"),
        (r"x \cdot Ay = A^T x \cdot y", "inner product"),
        (r"\det(a + b) = \det(a) + \det(b)", "may be matrices"),
        ("np.trace(a*b) == np.trace(a)*np.trace(b)", "may be matrices"),
        ("inv(a*b) == inv(a)*inv(b)", "may be matrices"),
        ("a @ b == b @ a", "may be matrices"),
        ("cov @ w == w @ cov", "may be matrices"),
        ("m1 @ m2 == m2 @ m1", "may be matrices"),
        ("v @ s @ w == w @ s @ v", "may be matrices"),
        ("x^T x = 1 where x, y orthogonal", "perpendicular"),
        ("np.outer(A, B) == A @ B.T", "vectors only"),
        ("np.outer(x.T @ A, y.T @ B) == x.T @ A @ B.T @ y", "fits only if"),
        ("dot(A, B) == trace(A'*B)", "column by column"),
        ("(x @ y) * (x @ y.T) == x @ y.T @ x @ y.T", "one axis"),
        ("(x @ y) * np.hstack([x, y]) == np.hstack([x, y])", "one axis"),
        ("A ** 2 == A @ A", "acts on entries"),
        ("[A -B] == A - B", "one shape"),
        ("2½ A = A", "added to the number"),
        (r"\frac1n \mathbf{1}^T X \mathbf{1} = 0", "length of a 1"),
    ],
)
def test_what_would_be_misread_is_refused(claim, words):
    with pytest.raises(fl.ParseError, match=words):
        fl.verify(claim)


@pytest.mark.parametrize(
    ("source", "function"),
    [
        ("x @ A @ y + y @ x", lambda A, x, y: x @ A @ y + y @ x),
        ("x @ A + A @ y", lambda A, x, y: x @ A + A @ y),
        ("A @ x @ y", lambda A, x, y: A @ x @ y),
        ("A @ x @ A @ A + y", lambda A, x, y: A @ x @ A @ A + y),
        ("np.outer(x @ A, y.T @ A)", lambda A, x, y: np.outer(x @ A, y.T @ A)),
    ],
)
def test_arrays_with_one_axis_have_numpys_values(source, function):
    arrays = {"A": np.array([[2, 3], [5, 7]]), "x": np.array([1, 4]), "y": np.array([6, -1])}
    inputs = {name: array.reshape(2, -1).tolist() for name, array in arrays.items()}
    value = fl.evaluate(fl.parse(source), inputs)
    assert np.ravel(value.tolist()).tolist() == np.ravel(function(**arrays)).tolist()
