import re
from xml.etree import ElementTree

import pytest

import formulab as fl
from formulab.applications import simplex
from formulab.formulas import printing

n = fl.dims("n")
A, B, v = fl.symbol("A", n, n), fl.symbol("B", n, n), fl.symbol("v", n, 1)
NAMES = [
    r"\frac{1}{0}",
    "$x$",
    "a_b^c",
    "}{",
    "50% & #1",
    "<script>alert(1)</script>",
    "a\nb",
    "~",
    "β2",
    "]]>",
]


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (A - (B + A), r"A - \left(B + A\right)"),
        (A @ -B, r"A \left(-B\right)"),
        (A.T.inv() ** 2, r"\left(\left(A^{\top}\right)^{-1}\right)^{2}"),
        (2 * (A / 3), r"2\left(\frac{1}{3}A\right)"),
        (A + -B, r"A + \left(-B\right)"),
        (2 * n + 1, "2n + 1"),
        (fl.QQ.matrix([["-1/2", 3]]), r"\left[\begin{array}{cc}-\frac{1}{2} & 3\end{array}\right]"),
    ],
)
def test_latex(value, expected):
    assert fl.latex(value) == expected


@pytest.mark.parametrize(
    ("formula", "python", "brief", "in_a_proof"),
    [
        ((A.T @ A).inv() @ v, "(A.T @ A).inv() @ v", "(Aᵀ A)⁻¹ v", "(Aᵀ A)⁻¹ v"),
        (A / -3 - (-B) ** 2, "-1/3 * A - (-B) ** 2", "-1/3 A - (-B)²", "-(1/3) A - (-B)²"),
        ((v.T @ v) * A / n, "v.T @ v * A / n", "n⁻¹ (vᵀ v) A", "n⁻¹ (vᵀ v) A"),
        (v @ (-v.T @ v), "v @ (-v.T @ v)", "v (-vᵀ v)", "v (-vᵀ v)"),
        (1 - A.det(), "1 - A.det()", "1 - det(A)", "1 - det(A)"),
        (fl.eye(3).trace(), "eye(3).trace()", "tr(I)", "3"),
        (fl.block([[A, v]])[:, n:], "block([[A, v]])[:, n:]", "[A, v][:, n:]", "[A, v][0:n, n:n + 1]"),
        (
            fl.symbol("a b", 1, 1) * fl.QQ.matrix([[1, 2]]),
            "a b * <1×2 constant>",
            "a b <1×2 constant>",
            "'a b' [1, 2]",
        ),
    ],
)
def test_plain_notations(formula, python, brief, in_a_proof):
    assert repr(formula) == python
    assert printing.math_text(formula) == brief
    assert printing.ProofNotation().text(formula) == in_a_proof


def test_large_things_are_elided_on_screen_and_whole_in_latex():
    M = fl.QQ.random(40, 40, seed=0).inv()
    assert max(map(len, repr(M).splitlines())) < 130
    assert "40×40 over QQ" in repr(M)
    assert len(M._repr_latex_()) < 3000
    assert fl.latex(M).count("&") == 40 * 39


def test_a_reduction_marks_its_answer_and_a_large_one_is_a_picture():
    small, large = fl.reduce(A.inv() @ v), fl.reduce((A + B) ** 9, "paper")
    assert r"\ast & \boxed{f}" in small._repr_latex_()
    assert (small._repr_svg_(), large._repr_latex_()) == (None, None)
    squares = [
        x
        for x in ElementTree.fromstring(large._repr_svg_())
        if x.get("fill") == "#2a7fd0" and "rect" in x.tag
    ]
    assert len(squares) == 18
    assert "#" in repr(large)


@pytest.mark.parametrize("name", NAMES)
def test_a_name_stays_text(name):
    X = fl.symbol(name, n, n)
    lp = fl.LinearProgram([-1], bounds=(0, 1))
    lp.column_names = (name,)
    for shown in (X, fl.reduce(X.inv()), fl.verify(X, 2 * X), fl.verify((X - X).inv(), X), simplex(lp)):
        source = fl.latex(shown)
        bare = re.sub(r"\\[\\{}$&#%_]", "", source)
        assert bare.count("{") == bare.count("}")
        assert not re.search(r"[$#%~\n]|<[a-z/]|\\frac", bare)
        assert not re.search(r"\\text\{[^}]*[\\^_&]", source)
    picture = ElementTree.fromstring(fl.reduce(X**20)._repr_svg_())
    assert f"f = {name} ** 20".replace("\n", " ") in [element.text for element in picture]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Sigma", r"{\Sigma }"),
        ("A_B", "A_{B}"),
        ("lambda1", r"{\lambda }_{1}"),
        ("x_mu", r"x_{{\mu }}"),
        ("P_pred", r"P_{\text{pred}}"),
        ("my_A", r"{\text{my}\_\text{A}}"),
        ("A_", r"{\text{A}\_}"),
    ],
)
def test_letters_and_subscripts_are_mathematics(name, expected):
    assert fl.latex(fl.symbol(name, n, n)) == expected


def test_a_reduction_is_a_claim_until_it_is_settled():
    right, wrong = (fl.Reduction(A.inv() @ v, [[A, v], [0, sign]], 0, 1) for sign in (-1, 1))
    right.verify(assume=[(A, A.T)])
    assert all("is claimed to be" in shown(r) for r in (right, wrong) for shown in (repr, fl.latex))
    right.verify()
    wrong.verify()
    assert "claimed" not in repr(right) + fl.latex(right)
    assert "is wrongly claimed" in repr(wrong)


def test_a_verdict_lists_what_it_rests_on():
    S = fl.symbol("S", n, n, symmetric=True)
    verdict = fl.verify((S @ A).T, A.T @ S, assume=[(A @ A, A)])
    assert repr(verdict).endswith("Assuming A A = A\n         S is symmetric")
    assert r"\text{assuming }A A = A" in fl.latex(verdict)
    assert r"S\text{ is symmetric}" in fl.latex(verdict)


def test_the_picture_outlines_each_gadget_and_has_no_background():
    boxes = [
        x for x in ElementTree.fromstring(fl.reduce((A + B) ** 2, "paper")._repr_svg_()) if "rect" in x.tag
    ]
    sides = sorted(float(x.get("width")) / 25 for x in boxes if x.get("stroke") == "#2f9160")
    assert sides == [2, 2, 2, 2, 6, 6, 12]  # Four leaves, two sums and their product.
    assert "white" not in [x.get("fill") for x in boxes]
