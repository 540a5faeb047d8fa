"""How tensor products are printed, and how they pass to SymPy and back."""

import pickle

import pytest
import sympy as sp
from sympy.matrices.expressions import Adjoint, HadamardPower, HadamardProduct, KroneckerProduct

import formulab as fl
from formulab import diag, diagonal, hadamard, kron, vec
from formulab.formulas import printing
from formulab.formulas.tensor_products import reshape

n, m = fl.dims("n m")
A, B, X, s = fl.symbol("A", n, n), fl.symbol("B", n, n), fl.symbol("X", n, m), fl.scalar("s")
v = fl.symbol("v", n * m, 1)
INPUTS = {"A": [[1, 2], [3, 5]], "B": [[2, 7], [1, 4]], "X": [[1, 2, 3], [4, 5, 7]], "s": 3, "v": range(6)}

FORMS = [
    ("kron(A, B) + kron(B, A)", "A ⊗ B + B ⊗ A", r"A \otimes B + B \otimes A"),
    ("kron(A @ B, A.T)", "(A B) ⊗ Aᵀ", r"\left(A B\right) \otimes A^{\top}"),
    ("kron(kron(A, B), X)", "A ⊗ B ⊗ X", r"A \otimes B \otimes X"),
    ("kron(A, kron(B, X))", "A ⊗ (B ⊗ X)", r"A \otimes \left(B \otimes X\right)"),
    ("kron(hadamard(A, B), X)", "(A ∘ B) ⊗ X", r"\left(A \circ B\right) \otimes X"),
    ("hadamard(A, B).inv() @ A", "(A ∘ B)⁻¹ A", r"\left(A \circ B\right)^{-1} A"),
    ("A - 2 * hadamard(A, B)", "A - 2 (A ∘ B)", r"A - 2\left(A \circ B\right)"),
    ("hadamard(-A, B)", "(-A) ∘ B", r"\left(-A\right) \circ B"),
    (
        "kron(eye(m), A) @ vec(X)",
        "(I_m ⊗ A) vec(X)",
        r"\left(I_{m} \otimes A\right) \operatorname{vec}\left(X\right)",
    ),
    ("kron(A, s * eye(n + 1))", "A ⊗ (s I_(n + 1))", r"A \otimes \left(s \, I_{n + 1}\right)"),
    ("kron(A, zeros(n, 2))", "A ⊗ 0_(n×2)", r"A \otimes 0_{n \times 2}"),
    ("vec(eye(n))", "vec(I_n)", r"\operatorname{vec}\left(I_{n}\right)"),
    ("A.adjugate()", "adj(A)", r"\operatorname{adj}\left(A\right)"),
    ("diagonal(A)", "diagonal(A)", r"\operatorname{diagonal}\left(A\right)"),
    ("diag(diagonal(A))", "diag(diagonal(A))", None),
    ("reshape(v, n, m)", "reshape(v, n, m)", r"\operatorname{reshape}_{n \times m}\left(v\right)"),
    ("s ** n * A", "sⁿ A", r"s^{n} \, A"),
    ("(-1) ** (m*n)", "(-1)^(m·n)", r"\left(-1\right)^{m\,n}"),
    ("(s + 1) ** (n - 1)", "(s + 1)^(n - 1)", r"\left(s + 1\right)^{n - 1}"),
    ("(A.det() ** m).inv()", "(det(A)ᵐ)⁻¹", None),
    ("2 ** n / s ** m", "2ⁿ (sᵐ)⁻¹", r"\frac{2^{n}}{s^{m}}"),
    ("(m*n) ** m * X", "(m·n)ᵐ X", r"\left(m\,n\right)^{m} \, X"),
    ("block([[kron(ones(n + 1, 1), v.T @ v * X), ones(n*n + n, 1)]])", None, None),
]
NAMES = {**vars(fl), **globals()}


@pytest.mark.parametrize(("source", "text", "latex"), FORMS)
def test_printing(source, text, latex):
    formula = eval(source, NAMES)
    assert eval(repr(formula), NAMES) == formula
    if text:
        assert repr(formula) == source
        assert printing.ProofNotation().text(formula) == text
    if latex:
        assert fl.latex(formula) == latex


def test_a_name_cannot_pass_for_a_power():
    assert printing.ProofNotation().text(fl.scalar("sⁿ") - s**n) == "'sⁿ' - sⁿ"


def test_long_formulas_are_shortened():
    formula = A
    for _ in range(300):
        formula = hadamard(diag(diagonal(formula)), formula.trace() ** n * formula)
    assert len(repr(formula)) <= 400
    assert len(printing.cell_text(formula)) <= 40


@pytest.mark.parametrize("source", [source for source, _, _ in FORMS])
def test_to_sympy_and_back(source):
    formula = eval(source, NAMES)
    expression = pickle.loads(pickle.dumps(formula.to_sympy()))
    assert sp.latex(expression)
    sizes = {"n": 2, "m": 3}
    assert fl.evaluate(expression, INPUTS, sizes=sizes) == fl.evaluate(formula, INPUTS, sizes=sizes)


def test_sympy_computes_the_same_values():
    P, Q = fl.symbol("A", 2, 2), fl.symbol("X", 2, 3)
    explicit = {x.to_sympy(): sp.ImmutableMatrix(INPUTS[x.name]) for x in (P, Q)}
    for formula in (kron(P, Q), hadamard(P, P.T), P.adjugate(), vec(Q), reshape(Q, 3, 2)):
        expression = formula.to_sympy().subs(explicit)
        expected = fl.evaluate(formula, INPUTS).to_sympy()
        assert expression.doit().as_explicit() == expression.as_explicit() == expected


k = sp.Symbol("n")
M = sp.MatrixSymbol("A", k, k)


def test_reading_sympy():
    assert fl.from_sympy(KroneckerProduct(M, M, M.T)) == kron(kron(A, A), A.T)
    assert fl.from_sympy(HadamardProduct(M, M.T)) == hadamard(A, A.T)
    assert fl.evaluate(HadamardPower(M, 5), INPUTS).tolist() == [[1, 32], [243, 3125]]
    assert fl.from_sympy(sp.Symbol("s") ** (k * k)) == s ** (n * n)
    assert fl.evaluate(sp.Determinant(M) / 2**k * k, INPUTS).tolist() == [[-0.5]]


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        (Adjoint(M), "complex conjugates"),
        (M.conjugate(), "complex conjugates"),
        (sp.conjugate(sp.Symbol("s")) * M, "complex conjugates"),
        (M**k, "symbolic powers of matrices"),
        (sp.Symbol("s") ** (k / 2), "an integer or a dimension"),
        (2 ** sp.Symbol("x", negative=True), "an integer or a dimension"),
    ],
)
def test_what_stays_out(expression, message):
    with pytest.raises(fl.UsageError, match=message):
        fl.from_sympy(expression)
