"""What could be misread is refused with its reason, and so is what would take long."""

import pickle
import random
import re

import pytest

import formulab as fl
from formulab.text import Reason, TextError, read_equation, read_formula
from tests.text.test_claims import FALSE, TRUE, claims

REFUSED = {
    Reason.INEQUALITY: r"""
        x^T A x \geq 0
        A <= B
        A ~= B
    """,
    Reason.RELATION: r"""
        A \approx B
        S := A B
    """,
    Reason.INDEX_SUM: r"""
        \sum_i x_i = y
    """,
    Reason.DOTS: r"""
        A_1 \cdots A_k = B
        A + ... + B = C
    """,
    Reason.CONJUGATE: r"""
        A^H = A
        A^{*} = A
        A^{\mathsf{H}} = A
        \overline{AB} = AB
        A.conj().T == A
    """,
    Reason.FUNCTION: r"""
        f(A + B) = f(A) + f(B)
        \sigma(A + B) = \sigma(B + A)
        A(t) B = B A(t)
        x(k+1) = A x(k+1)
        \mathbb{E}[AB] = B
        E(AB) = B
        E\{x x^T\} = E\{x\} x^T @@ latex
        \mathbb{E} A B = (\mathbb{E} A) B
        (A + B)\inv = A\inv + B\inv @@ latex
        A = B + O(t^2)
        K(X, Y) = B
        \exp(A) = B
        exp(A) = B
        \operatorname{rank}(A) = 1
        \foo{A} = A
        foo(A)*B == B
    """,
    Reason.ENTRY: r"""
        A_{ij} = A_{ji}
        A^T_{ij} = A_{ji} + A
        (AB)_{11} = c
        A_{1:k,1:k} = B
        A[0, 1] == A.T[1, 0]
    """,
    Reason.POWER: r"""
        A^{-1/2} = B
        \sqrt{A} = B
        A^k = B
        A^n = B
        e^{A} = B
        \det(cAB) = c^n \det(cBA)
        np.eye(n) == A ** -1
    """,
    Reason.NORM: r"""
        \|x\| = c
        \|x\|_1^2 = x^T x
        |x^T y| = x^T y
        |\det A| = \det A
        |c|^2 = c^2
    """,
    Reason.LOGARITHM: r"""
        \log\det A = \tr A
        \frac12 \log\det A = \log c
        \log A = \log A
        \frac{\partial}{\partial t} (t \log t) = 1
    """,
    Reason.DERIVATIVE: r"""
        \partial(XY) = (\partial X) Y + X \partial Y
        \mathrm{d}X = X
        \nabla f = x
        \nabla_x^2 x^T x = 2I
        \frac{\partial Ax}{\partial x} = A
        \frac{\partial^2 x^T x}{\partial x \partial x^T} = 2I
    """,
    Reason.PROSE: r"""
        A = B \text{ for all } B
        A = B + \mathrm{const}
    """,
    Reason.AMBIGUOUS: r"""
        a/bc = \frac{a}{b} c
        1/2a = a
        A^1/2 = A
        \det AB = \det(AB)
        tr A B = tr(A B)
        \log 2\pi = \log c
        \operatorname{tr}(X^TX)^{-1} = c
        1 + A = A + 1
        \frac{A}{B} = A B^{-1}
        (A*B).T == B.T*A.T
        A**2 == A @ A
        det(AB) = det(A)*det(B)
        A1*B == A_1*B
        Kuu^T = Kuu
        K_uu = A
        A\b = x
        (AB)' = B^T A^T
        T A^T = A
        A^t = A
        e^T e = 1
        e_i^T A = x^T
        1^T x = c
        A \circ B C = C
        A \otimes B \circ C = D
        {A + B}^{-1} = C
        {AB}^T = B^T A^T
        A_12 = B^{2}
        A^2^3 = A
        [A, B] = \mathbf{0}
        [A \; B] = C
        det([A B; C D]) = c
        A = B \quad C
        \|A\|^2 = \tr(A^T A)
        \frac{\partial Y^{-1}}{\partial t} = Y^{-1}\frac{\partial Y}{\partial t}Y^{-1}
        \frac{d}{dt}(tA) B = AB
        d(A + B) = dA + dB
        (X + \Delta X)^T = X^T + (\Delta X)^T
        x \times y = y \times x
        A = A @@ A: n
        \det(A^10) = 0
        x_10 + \alpha = \alpha
        K_uu^{-1} K_uu = I
        \nabla_x x^T y = y @@ y = Ax
    """,
    Reason.SHAPES: r"""
        AB = C @@ A, B: n×m
        I_n = I_m
        \begin{bmatrix} A & B \\ C \end{bmatrix} = D
        \begin{bmatrix} A & A \end{bmatrix} = A
    """,
    Reason.UNSUPPORTED: r"""
        A \oplus B = B \oplus A
        A \pm B = C
        A = \begin{cases} B \end{cases}
        A/0 = A
    """,
    Reason.SYNTAX: r"""
        A + = B
        (A + B = C
        A + B
        A = B = C
        2A*B == B
        A # B = B # A
    """,
    Reason.CONDITION: r"""
        A = A @@ A is nice
        A = A @@ A
        A = A @@ A := B; B := A
        A = A @@ A B := C
        A = A @@ I: n×n
    """,
}
CASES = [(reason, text.strip(), where) for reason, lines in REFUSED.items() for text, where in claims(lines)]


@pytest.mark.parametrize(("reason", "text", "where"), CASES)
def test_refused_with_its_reason(reason, text, where):
    with pytest.raises(TextError) as caught:
        read_equation(text, where=where)
    assert caught.value.reason is reason


def test_the_place_is_marked():
    with pytest.raises(fl.ParseError) as caught:
        fl.parse(r"A + B \oplus C")
    assert str(caught.value).splitlines()[1:] == [r"    A + B \oplus C", "          ^^^^^^"]
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_shapes_that_do_not_fit_are_a_shape_error_too():
    with pytest.raises(fl.ShapeError, match="m is not n"):
        fl.parse("A A", where="A: n×m")


def test_arguments_of_the_wrong_type():
    with pytest.raises(TypeError, match="text must be a string, not a int"):
        fl.parse(3)
    with pytest.raises(TypeError, match="where takes text"):
        fl.parse("A", where={"A": "n×n"})


def test_text_is_not_run(tmp_path):
    target = tmp_path / "made"
    with pytest.raises(fl.ParseError):
        fl.parse(f"open({str(target)!r}, 'w') @ A")
    assert not target.exists()


DOUBLING = "; ".join(f"A_{{{k + 1}}} := A_{{{k}}} A_{{{k}}}" for k in range(40))
HUGE = {
    "long": ("A + " * 10_000 + "A", None),
    "long where": ("A", "A symmetric; " * 10_000),
    "brackets": ("(" * 5000 + "A" + ")" * 5000, None),
    "braces": ("{" * 5000 + "A" + "}" * 5000, None),
    "fractions": (r"\frac{1}{" * 1000 + "a" + "}" * 1000, None),
    "accents": (r"\hat" * 3000 + " a", None),
    "signs": ("-" * 5000 + "A", None),
    "primes": ("A" + "'" * 5000, None),
    "quotients": ("a" + "/b" * 5000, None),
    "functions": (r"\det " * 3000 + "A", None),
    "exponent": ("A^{99999999999}", None),
    "tower": ("((9^{999})^{999})^{999}", None),
    "digits": ("9" * 5000, None),
    "doubling": ("A_{40}", DOUBLING),
    "calls": ("f(" * 30 + "A" + ")" * 30, "f(X) := X X X"),
    "kronecker": (" ⊗ ".join(f"[A_{k}, B_{k}]" for k in range(30)), None),
    "derivatives": (r"\frac{d}{dt}" * 12 + r"(A + tB)^{-1} (C + tD)^{-1}", None),
    "commuting": ("A_1", ", ".join(f"A_{k}" for k in range(500)) + " commute"),
}


@pytest.mark.parametrize("name", HUGE)
def test_too_much_work_is_refused(name):
    text, where = HUGE[name]
    with pytest.raises(TextError) as caught:
        read_formula(text, where=where)
    assert caught.value.reason is Reason.TOO_LARGE
    assert len(str(caught.value)) < 500


def mutated(source, text, pieces):
    parts = re.findall(r"\\[A-Za-z]+|[a-z]{3,}|.", text)
    for _ in range(source.choice([1, 1, 2, 4])):
        at = source.randrange(len(parts) + 1)
        parts[at : at + source.choice([0, 1, 1, 3])] = source.choices(pieces, k=source.choice([0, 1, 1, 2]))
    return "".join(parts)


def fuzz(seed, rounds):
    """Read damaged claims. Return how many could be read; any error but a `TextError` goes through."""
    source = random.Random(seed)
    seeds = claims(TRUE) + claims(FALSE) + [case[1:] for case in CASES]
    pieces = sorted({x for pair in seeds for x in re.findall(r"\\[A-Za-z]+|[a-z]{3,}|.", " ".join(pair))})
    pieces += [*"\n\0\x1b%#²₁é\u0302\ud800", *"01ABxI()[]^_" * 4]
    read = 0
    for _ in range(rounds):
        text, where = source.choice(seeds)
        if source.random() < 0.3:
            where = mutated(source, where or source.choice(seeds)[1], pieces)
        else:
            text = mutated(source, text, pieces)
        try:
            reading = read_equation(text, where=where)
            assert reading.lhs.shape == reading.rhs.shape
            assert reading.claim_text()
            assert len(reading.latex_lines(elide=True)) >= len(reading.lines())
            read += 1
        except TextError:
            pass
        except Exception as error:
            error.add_note(f"while reading {text!r} where {where!r}")
            raise
    return read


def test_fuzz():
    assert fuzz(seed=0, rounds=2500) > 200


@pytest.mark.slow
def test_fuzz_at_length():
    assert fuzz(seed=1, rounds=40_000) > 3000
