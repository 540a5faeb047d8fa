"""False claims that would hold if a font, an argument or a dependence were dropped in reading."""

import pytest

import formulab as fl


@pytest.mark.parametrize(
    ("one", "same", "other"),
    [
        (r"\underline{\mathbf{x}}", r"\mathbf{\underline{x}}", r"\mathbf{x}"),
        (r"\vec{\mathbf{x}}", r"\boldsymbol{\vec x}", r"\mathbf{x}"),
        (r"\boldsymbol{\mathcal{A}}", r"\bm{\mathcal A}", r"\mathcal{A}"),
        (r"P_{\mathcal{A}}", r"P_{\cal A}", "P_A"),
    ],
)
def test_every_font_tells_letters_apart(one, same, other):
    assert fl.verify(one, same).status == "proved"
    assert fl.verify(one, other).status == "refuted"


@pytest.mark.parametrize(
    ("claim", "where", "words"),
    [
        (r"I(\theta) A = A I(\theta)", "", "may be a function"),
        ("A^{-1}(t) A = t I", "", "function's value"),
        ("A^T(k+1) B = (k+1) A^T B", "", "function's value"),
        ("f^{-1}(x) f = x", "", "function's value"),
        (r"2\frac{1}{2} A = A", "", "added to the number"),
        (r"B \, {}^\top A = B^\top A", "", "before it or after it"),
        (r"(A \khatri B)^\top = B^\top \khatri A^\top", "", "may be an operation"),
        (r"(A \mathbin{o} B)^T = B^T \mathbin{o} A^T", "", "unknown operation"),
        ("(i*A)' == i*A'", "", "imaginary unit"),
        (r"\|x\|^2 = x^T x", r"x \in \mathbb{C}^n", "real entries"),
        (r"\det(cA) = c^n \det(A)", "n := 2", "an exponent must be"),
        ("f(1) = f(2)", "f(k) := A_k", "depend on the parameter"),
        ("f(A) = f(B)", r"f(X) := \hat X", "depend on the parameter"),
        ("f(A) = f(B)", "f(X) := S; S := X^T X", "depend on the parameter"),
        (r"\frac{d}{dt}(t A_t) = A_t", "", "may vary with t"),
    ],
)
def test_a_hidden_meaning_is_refused(claim, where, words):
    with pytest.raises(fl.ParseError, match=words):
        fl.verify(claim, where=where)


@pytest.mark.parametrize(
    ("claim", "where"),
    [
        ("x^T(y + z) = x^T y + x^T z", ""),
        ("A^{-1}(A + B) = I + A^{-1} B", ""),
        (r"A \lam B = \lam A B", "latex"),
        ("(i*A)' == i*A'", "i scalar"),
        ("f(X) = X^T X", "f(X) := S; S := X^T X"),
        (r"\frac{d}{dt}(t A_t) = A_t", "A_t matrix"),
    ],
)
def test_its_plain_neighbour_is_proved(claim, where):
    assert fl.verify(claim, where=where).status == "proved"
