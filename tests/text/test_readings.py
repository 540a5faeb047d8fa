"""Names, shapes and notes: what a text is read as, and how each result shows it."""

import pickle
from fractions import Fraction

import pytest

import formulab as fl
from formulab import text
from formulab.text import Relation, TextDefinition

n, m = fl.dims("n m")


def shapes(source, where=None):
    return text.read_formula(source, where=where).lines()[0].removeprefix("where ")


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("A B C", "A: n×m; B: m×k; C: k×p"),
        ("a b", "a: scalar; b: scalar"),
        ("A c x", "A: n×m; c: scalar; x: m×1"),
        (r"A \lambda + B", r"A: n×m; \lambda: scalar; B: n×m"),
        (r"a x + \vec{y}", "a: scalar; x: n×1; y: n×1"),
        (r"x^T \mathbf{y} A", "x: n×1; y: n×1; A: m×k"),
        (r"A \otimes B + B \otimes C", "A: n×m; B: k×p; C: n×m"),
        ("n A", "n: scalar; A: m×k"),
        (r"(A \otimes B) x", "A: n×m; B: k×p; x: (m*p)×1"),
        (r"\begin{bmatrix} A & b \\ 0 & 1 \end{bmatrix} x", "A: n×m; b: n×1; x: (m + 1)×1"),
        (r"\begin{bmatrix} A & B \\ 0 & 1 \end{bmatrix}", "A: n×m; B: n×k"),
        (r"\begin{bmatrix} A & B \\ C & D \end{bmatrix}^{-1}", "A: n×n; B: n×m; C: m×n; D: m×m"),
        (r"\begin{bmatrix} A & b \end{bmatrix} + I_n", "A: n×(n - 1); b: n×1"),
    ],
)
def test_shapes_are_the_most_general(source, expected):
    assert shapes(source) == expected


@pytest.mark.parametrize(
    ("spellings", "name"),
    [
        (["x_1", "x_{1}", "x₁", r"x_{\mathrm{1}}"], "x_1"),
        ([r"\hat x", r"\hat{x}", r"\widehat{x}", "x\u0302"], r"\hat x"),
        (["λ", r"\lambda", r"{\lambda }"], r"\lambda"),
        ([r"\mathbf{K}_{uu}", r"{\bf K}_{u u}", r"\mK_{uu}", r"\bm{K_{uu}}"], "K_{uu}"),
        (["P_{k|k-1}", r"P_{k \mid k - 1}"], "P_{k|k-1}"),
        ([r"\hat{x}_k^{(i)}", r"\hat x^{(i)}_k"], r"\hat x_k^{(i)}"),
        ([r"A_\alpha", "A_{α}"], r"A_{\alpha}"),
    ],
)
def test_the_spellings_of_a_letter_have_one_name(spellings, name):
    assert list(fl.parse(" + ".join(spellings)).symbols) == [name]
    assert list(fl.parse(name).symbols) == [name]


def test_fonts_are_never_merged():
    assert list(fl.parse(r"x \mathbf{x}").symbols) == ["x", r"\mathbf{x}"]
    assert list(fl.parse(r"\mathcal{A} + \mathbf{A}").symbols) == [r"\mathcal{A}", r"\mathbf{A}"]


def test_variables_keep_their_spelling():
    assert list(fl.parse("Sigma*K_uu*x1").symbols) == ["Sigma", "K_uu", "x1"]


def test_a_parsed_formula_is_an_ordinary_one():
    X, y = fl.symbol("X", n, m), fl.symbol("y", n, 1)
    f = fl.parse(r"(X^\top X)^{-1} X^\top y")
    assert f == (X.T @ X).inv() @ X.T @ y == pickle.loads(pickle.dumps(f))
    assert fl.evaluate(f, {"X": [[1], [2]], "y": [1, 0]})[0, 0] == Fraction(1, 5)
    assert fl.latex(f) == fl.latex((X.T @ X).inv() @ X.T @ y)
    assert r"X\colon n \times m" in f._repr_latex_()


@pytest.mark.parametrize(
    "source",
    [
        r"\hat x^T K_{*u} \Lambda^{-1} + c y^T",
        r"A' B^\top",
        r"(A \otimes B) \mathrm{vec}(X)",
        r"x \mathbf{x}",
    ],
)
def test_the_display_of_a_parsed_formula_reads_back(source):
    f = fl.parse(source)
    assert fl.parse(repr(f)) == f


@pytest.mark.parametrize("claim", ["(AB)' = B'A'", "(AB)' = A'B'"])
def test_every_verdict_shows_the_reading(claim):
    verdict = fl.verify(claim)
    assert "Read as (A B)ᵀ = " in repr(verdict)
    for display, shape in [(repr(verdict), "A: n×"), (verdict._repr_latex_(), r"A\colon n \times")]:
        assert shape in display
        assert "A prime is a transpose." in display


def test_a_verdict_shows_definitions_by_name():
    shown = repr(fl.verify("S^T = S", where="S := A^T A"))
    assert "Read as Sᵀ = S\nwhere A: n×m; S := Aᵀ A" in shown


def test_two_strings_share_their_letters():
    assert fl.verify("(AB)^T", "B^T A^T")
    assert fl.verify("A A^{-1}", 1)
    assert fl.verify(0, "A - A")
    assert fl.verify("A A^{-1} / 2", Fraction(1, 2))


def test_text_beside_formulas():
    A, B = fl.symbol("A", n, n, symmetric=True), fl.symbol("Bee", n, n)
    assert fl.verify((A @ B).T, "Bee^T A")
    assert fl.verify("A Bee = Bee A", assume=[(A @ B, B @ A)])
    assert fl.verify(fl.eye(n).trace(), "n")
    assert not fl.verify("A Bee", B @ A)
    with pytest.raises(fl.UsageError, match="where cannot declare"):
        fl.verify(A, "A", where="A diagonal")


def test_arguments_that_do_not_go_together():
    A = fl.symbol("A", n, n)
    for call in (lambda: fl.verify(A, A, where="A symmetric"), lambda: fl.reduce(A, where="A symmetric")):
        with pytest.raises(fl.UsageError, match="no text here"):
            call()
    with pytest.raises(TypeError, match="write where="):
        fl.verify("AB = BA", assume="AB = BA")
    with pytest.raises(TypeError):
        fl.verify(A)
    with pytest.raises(fl.ParseError, match="pass it to verify"):
        fl.parse("A = B")


def test_simplify_takes_text():
    result = fl.simplify("A B A^{-1}", where="A B = B A")
    assert result == fl.symbol("B", n, n)
    assert repr(result) == "B\nwhere A: n×n; B: n×n; A B = B A"


def test_reduce_takes_text():
    reduction = fl.reduce("M^{-1} v", where="M: d×d")
    assert reduction.size == fl.dims("d") + 1
    assert repr(reduction).endswith("where M: d×d; v: d×1")
    assert r"M\colon d \times d" in reduction._repr_latex_()
    assert pickle.loads(pickle.dumps(reduction)).verify()


@pytest.mark.parametrize(
    "matrix",
    [
        [["I", "A", 0], [0, 1, "B"], [0, 0, 1]],
        [[1, fl.symbol("A", n, m), 0], [0, 1, "B"], ["0", 0, "I"]],
        r"\begin{bmatrix} I & A & 0 \\ 0 & I & B \\ 0 & 0 & I \end{bmatrix}",
        "[I, A, 0; 0, I, B; 0, 0, I]",
    ],
)
def test_a_reduction_takes_text(matrix):
    verdict = fl.Reduction("A B", matrix, 0, 2).verify()
    assert verdict
    assert "where A: n×m; B: m×k" in repr(verdict)
    assert fl.Reduction("-A B", matrix, 0, 2).verify().found_at == (0, 2, -1)


def test_a_reduction_uses_the_assumptions_of_where():
    matrix = [["I", "A", 0], [0, "I", "B"], [0, 0, "I"]]
    assert not fl.Reduction("B A", matrix, 0, 2).verify()
    assert fl.Reduction("B A", matrix, 0, 2, where="A, B commute").verify()
    with pytest.raises(fl.ShapeError):
        fl.Reduction("A", [["I", "A"], [0]], 0, 1)
    with pytest.raises(IndexError):
        fl.Reduction("A B", matrix, 0, 3)


def test_a_chain_is_cut_outside_brackets():
    source = r"S := A_{i=1} &\overset{(a)}{=} \left< B \right> \le \begin{bmatrix} = \end{bmatrix} =: C"
    chain = text.split_chain(source)
    assert chain.relations == (Relation.DEFINES, Relation.EQUALS, Relation.OTHER, Relation.DEFINED_BY)
    assert all(source[side.start :].startswith(side.text) for side in chain.sides)
    assert [left.is_blank for left, _, _ in text.split_chain(r"& = A = B").links()] == [True, False]


def test_heads_of_definitions():
    assert text.definition_head(r"\mathbf{S}_k").name == "S_k"
    assert text.definition_head(r"\mG(\mA, B)").parameters == (r"\mathbf{A}", "B")
    assert [text.definition_head(x) for x in ("A B", "I", "f(x, x)", "A^T", r"\sum", "")] == [None] * 6
    assert text.letter_keys(r"A' + \vx \le B") == {"A", "A'", r"\mathbf{x}"}


def test_earlier_definitions_are_read_only_if_used():
    definitions = [TextDefinition("S", "A"), TextDefinition("S", "A + B"), TextDefinition("U", r"\sum_i A_i")]
    reading = text.read_equation("2 S", "S + S", definitions=definitions, latex=True)
    assert reading.definitions == {"S": fl.symbol("A", n, m) + fl.symbol("B", n, m)}
    assert reading.describe(reading.lhs) == "2 S"
    with pytest.raises(text.TextError) as caught:
        text.read_equation("U = S", definitions=definitions, latex=True)
    assert caught.value.reason == "an index sum"
