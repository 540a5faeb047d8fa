"""What users bring with them: NumPy's functions, their own notation, and guesses at our names."""

import io
import pickle

import numpy as np
import pytest

import formulab as fl

n = fl.dims("n")
A, B, v = fl.symbol("A", n, n), fl.symbol("B", n, n), fl.symbol("v", n, 1)
INPUTS = {"A": [[2, 1], [7, 4]], "B": [[1, 2], [0, 3]], "v": [[5], [6]]}
NUMPY_CODE = {
    "inv": lambda A, B, v: np.linalg.inv(A @ B).T,
    "solve": lambda A, B, v: np.linalg.solve(A, v),
    "det": lambda A, B, v: np.linalg.det(B) * A,
    "pinv": lambda A, B, v: np.linalg.pinv(v),
    "dot": lambda A, B, v: np.dot(2, np.dot(A, np.transpose(B))),
    "trace": lambda A, B, v: np.trace(A) * v,
    "block": lambda A, B, v: np.block([[A, v], [v.T, 3]]),
    "one row": lambda A, B, v: np.vstack([np.block([A, v]), np.hstack((v, B))]),
    "kron": lambda A, B, v: np.kron(A, v),
    "powers": lambda A, B, v: np.linalg.multi_dot([np.linalg.matrix_power(A, -2), B, v]),
    "diag": lambda A, B, v: np.diag(np.diag(A)),
}


@pytest.mark.parametrize("name", NUMPY_CODE)
def test_numpy_code_builds_the_formula_that_it_computes(name):
    formula = NUMPY_CODE[name](A, B, v)
    expected = NUMPY_CODE[name](*(np.array(rows, float) for rows in INPUTS.values()))
    assert np.allclose(fl.evaluate(formula, INPUTS).to_numpy(dtype=float), expected)


def test_numpy_takes_a_matrix_beside_a_formula_and_refuses_the_rest_clearly():
    X, M = fl.symbol("X", 2, 2), fl.GF(7).matrix([[1, 2], [3, 4]])
    assert np.dot(M, X) == M @ X
    assert np.shape(X) == (2, 2)
    with pytest.raises(TypeError, match="cholesky does not take formulas"):
        np.linalg.cholesky(X)
    with pytest.raises(TypeError, match="trace takes only: a"):
        np.trace(X, offset=1)
    with pytest.raises(fl.ShapeError):  # In NumPy this 0 is 1×1, and would not fit either.
        np.block([[A, 0], [B, A]])


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("K_{uu}", "K_{uu}"),
        (r"\Lambda", r"{\Lambda }"),
        ("P_{k|k-1}", "P_{k|k-1}"),
        (r"\hat x", r"\hat{x}"),
        (r"\tilde{\mathbf{P}}_k^-", r"{\tilde{\mathbf{P}}_k^-}"),
        (r"\Sigma_{\theta\theta}", r"{\Sigma }_{\theta\theta}"),
        ("x^{(k)}", "{x^{(k)}}"),
        ("A'", "{A'}"),
    ],
)
def test_plain_notation_is_kept(name, latex):
    assert fl.latex(fl.symbol(name, n, n).inv()) == latex + "^{-1}"
    assert fl.latex(fl.symbol("key", n, n, latex=name).T) == latex + r"^{\top}"


@pytest.mark.parametrize(
    "name", ["A^{-1}", "A^T", r"\input{x}", r"x_{\def}", "x_{<b>}", r"\hat{x", "x_{a}_{b}", r"\hatx", "A_{$}"]
)
def test_anything_more_stays_text(name):
    for symbol in (fl.symbol(name, n, n), fl.symbol("key", n, n, latex=name)):
        assert fl.latex(symbol) == "{" + fl.typeset.latex_text(name) + "}"


def test_a_notation_changes_only_the_display():
    K = fl.symbol("A", n, n, latex="K_{*u}")
    assert (K, repr(K), fl.latex(A)) == (A, "A", "A")
    assert fl.latex(pickle.loads(pickle.dumps(K @ B))) == "K_{*u} B"
    assert fl.evaluate(K @ B, INPUTS) == fl.evaluate(A @ B, INPUTS)
    assert K.to_sympy() == A.to_sympy()
    verdict = fl.verify((K @ B).inv(), B.inv() @ K.inv())
    for shown in (
        verdict,
        verdict.explain(),
        fl.verify(K, K.T),
        fl.reduce(K.inv() @ v),
        (v.T @ K @ v).grad(v),
    ):
        assert "K_{*u}" in fl.latex(shown)
        assert "A" not in fl.latex(shown).replace("Assum", "")
    verdict.certificate.save(file := io.StringIO())
    assert fl.read_certificate(io.StringIO(file.getvalue())).proves((K @ B).inv(), B.inv() @ K.inv())
    with pytest.raises(fl.UsageError, match="two notations"):
        K + fl.symbol("A", n, n, latex="L")


@pytest.mark.parametrize(
    ("guess", "hint"),
    [
        (lambda: fl.verify(A @ B == B @ A), r"verify\(lhs, rhs\)"),
        (lambda: fl.symbols("A B"), r"formulab\.symbol\("),
        (lambda: fl.inv(A), r"f\.inv\(\)"),
        (lambda: fl.symbol("P", n, n, positive_definite=True), "symmetric=True"),
        (lambda: fl.symbol("P", n, n, symetric=True), "it takes diagonal, symmetric"),
        (lambda: fl.maintain(A.inv(), INPUTS).update(A, 0, 0, 1), r"\.set_entry"),
    ],
)
def test_a_natural_guess_gets_a_hint(guess, hint):
    with pytest.raises(fl.UsageError, match=hint):
        guess()
