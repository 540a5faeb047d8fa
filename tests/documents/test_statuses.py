"""Chains, definitions and comments, and above all no false alarm."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import formulab as fl
from formulab.documents import claim_check, section_check
from tests.conftest import ROOT

TRUE = r"(AB)^T = B^T A^T"
WRONG = r"(AB)^{-1} = A^{-1} B^{-1}"
PAPER = Path(os.environ.get("FORMULAB_PAPER", ROOT.parent / "shared" / "paper.tex"))


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (r"(A+B)C &= AC + BC \\ &= BC + AC.", "proved proved"),
        (r"&(A+B)C \\ ={}& AC \\ &\quad + BC \nonumber \\[2mm] = &~ BC + AC", "proved proved"),
        (r"(A+B)C &= AC + \\ & BC = \\ &= BC + AC", "proved proved"),
        (r"(A-B)C &= AC \\ &- BC = -BC + AC", "proved proved"),
        (r"(A+B)C &=& AC + BC \\ -(A-B) &=& B - A", "proved proved"),
        (r"A(B+C) &= AB + AC, & (A^T)^T &= A \\ 2A &= A + A & AI &= A", "proved proved proved proved"),
        (r"A(B+C) = AB + AC \quad\text{and}\quad 2A = A + A", "proved proved"),
        (r"A(B+C) &= AB + AC && \text{(by Lemma 1)} \\ &= AC + AB && (X = Y)", "proved proved"),
        (r"A(B+C) &= AB + AC \\ \intertext{and so} &= AC + AB", "proved proved"),
        (r"2A &= A + A \quad \text{where } S = B C \\ &= 3A - A", "proved definition proved"),
        (r"\boxed{2A = A + A}, \qquad i = 1, \dots, n", "proved"),
        (r"\left\{\begin{array}{rl} S &= A B \\ S^T &= B^T A^T \end{array}\right.", "definition proved"),
        (r"2A = A + A \le B = \sum_i B_i", "proved skipped definition"),
        (r"(AB)^T C &= B^T A^T \\ & C", "skipped"),
        (r"A + B", "skipped"),
    ],
)
def test_chains(statuses, body, expected):
    assert statuses(rf"\begin{{align}} {body} \end{{align}}") == expected


def test_each_link_has_the_line_of_its_sign(check):
    findings = check("\\begin{align}\n(A+B)C\n&= AC + BC \\\\\n% a remark\n&= CB + AC\n\\end{align}")
    assert [(finding.line, finding.status) for finding in findings] == [(3, "proved"), (5, "slip")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"\[ S := A B \] \[ S^T = B^T A^T \]", "definition proved"),
        (r"\[ A B =: S \] \subsection{x} \[ S^T = B^T A^T \]", "definition proved"),
        (r"\[ S = A B \] \section{x} \[ S^T = B^T A^T \]", "definition conditional"),
        (r"\[ S = A + B \] \[ B = S - A \] \[ S = B + A \]", "definition proved proved"),
        (r"\[ G(X) = X^T X \] \[ G(AB) = B^T G(A) B \]", "definition proved"),
        (r"\[ S = \sum_i A_i = A B \] \[ S^T = B^T A^T \]", "definition skipped proved"),
        (r"\[ A = \sum_i A_i \] \[ (AB)^T = B^T A^T \]", "definition proved"),
        (r"\[ S = A + B \] Now define \[ S = A - B \] \[ S + B = A \]", "definition definition proved"),
        (r"\[ S = A B \] \[ A = A + C \] \[ S^T = B^T A^T \]", "definition conditional conditional"),
        (r"\[ S = A B \] \[ T = S^2 \] \[ S = AB \] \[ T = S A B \]", "definition " * 3 + "proved"),
        (r"\[ B = 0 \] \[ (A + B)^2 = A^2 + B^2 \]", "definition conditional"),
        (r"Let $S = A B$. Then \[ S^T = B^T A^T \]", "proved"),
        (r"\[ S^T = B^T A^T, \] where $S = A B$.", "proved"),
        (r"If we let $B = A$, \[ A B = B A \]", "conditional"),
        (r"\[ (A + B) C \] expands to \[ = A C + B C \]", "skipped proved"),
        (
            r"\[ 2A \] \[ = A + A \] As \[ B = B^T \] it is \[ = 3A - A \]",
            "skipped proved conditional proved",
        ),
        (r"\[ A x = b \] \[ x^T A^T = b^T \]", "conditional conditional"),
        (r"\[ S = A B \] \[ S = C^T D^T \] \[ S^T = B^T A^T \]", "definition conditional conditional"),
    ],
)
def test_definitions(statuses, text, expected):
    assert statuses(text) == expected


@pytest.mark.parametrize(
    "text",
    [
        rf"If $A$ and $B$ are invertible, then \[ {WRONG} \]",
        r"\[ (A + UCV)^{-1} = A^{-1} - A^{-1} U (B^{-1} + V A^{-1} U)^{-1} V A^{-1} \]",
        r"\[ (A + uv^T)^{-1} = A^{-1} + \frac{A^{-1} u v^T A^{-1}}{1 + v^T A^{-1} u} \]",
        r"\[ \nabla_x (x^T A x) = (A - A^T) x \]",
        rf"Look at the diagonal blocks. Under these conditions we have \[ {WRONG} \]",
        r"\[ (I + UV)(I + U (I + VU)^{-1} V) = I \]",
        r"Let $P$ be symmetric and $H$ be square. Then \[ (H P H^T + H)^T = H P^T H^T + H \]",
        r"Let $S = D - C A^{-1} B$. Then \[ S^{-1} = D^{-1} - D^{-1} C (A - B D^{-1} C)^{-1} B D^{-1} \]",
    ],
)
def test_slips(check, text):
    (finding,) = check(text)
    assert (finding.status, finding.verdict.status, finding.fails) == ("slip", "refuted", True)
    assert finding.repairs[0] in str(finding)
    assert "×" in str(finding)  # How each letter was read.


@pytest.mark.parametrize(
    "text",
    [
        r"\[ x = x + d \]",
        r"\[ P = (I - K H) P \]",
        r"\[ Q^T Q = I \]",
        r"\[ A B - B A = 0 \]",
        r"\[ A^T P + P A = 0 \]",
        r"\[ A B = B A \]",
        r"\[ A^T = A^{-1} \]",
        r"\[ A x = \lambda x \]",
        r"\[ A x = b \]",
        r"\[ A^2 = A \]",
        r"\[ (I - P)^2 = I - P \]",
        r"\[ X X^T X = X \]",
        r"\[ D(AB) = (DA) B + A (DB) \]",
        r"\[ A^T A = A A^T \]",
        r"\[ A^T B = B^T A \]",
        r"\[ A B A^{-1} = B \]",
        r"\[ \frac{\partial}{\partial X} \operatorname{tr}(A X B) = B A \]",
        r"\[ A X A = A \]",
        r"\[ X^T X \beta = X^T y \]",
        r"\[ \operatorname{tr}(A B) = \operatorname{tr}(B C) \]",
        r"\[ A (x + d) = A x \]",
        r"\[ K = A B^{-1} \] \[ K = A C^{-1} \]",
        r"We call $A$ self-adjoint if \[ x^T A y = y^T A x \]",
        r"Suppose that \[ (A B)^T = A^T B^T \]",
        r"We solve for $X$: \[ (A + X) B = A B - X B \]",
        rf"It is not true that \[ {WRONG} \]",
        rf"\[ {WRONG} \quad \text{{if they commute}} \]",
        rf"\[ C = D \implies {WRONG} \]",
        rf"\begin{{definition}} Two matrices are friends: \[ {WRONG} \] \end{{definition}}",
        rf"The matrices $A$ and $B$ commute. Hence \[ {WRONG} \]",
        rf"Recall that $A B = B A$. Hence \[ {WRONG} \]",
        rf"\[ A B = B A \] Hence \[ {WRONG} \]",
        r"$P$ is a covariance. \section{Gain} \[ (H P)^T = P H^T \]",
        r"Take an orthogonal matrix $Q$. Then \[ (Q A Q^T)^2 = Q A^2 Q^T \]",
        r"\[ (K_{uf} A)^T B = A^T K_{fu} B \]",
        r"\[ A = \sum_i x_i x_i^T \] \[ (A B)^T = B^T A \]",
    ],
)
def test_no_false_alarm(check, text):
    report = check(text)
    assert report[-1].status == "conditional"
    assert not any(finding.fails for finding in report)


def test_a_promise_that_makes_it_true_is_named(check):
    (finding,) = check(r"\[ (A + B)^2 = A^2 + 2AB + B^2 \]")
    assert (finding.status, "commute" in finding.reason) == ("conditional", True)


@pytest.mark.parametrize(
    ("equation", "reason"),
    [
        (r"A \preceq B", "an inequality"),
        (r"A B = \sum_i a_i b_i^T", "an index sum"),
        (r"A^k = A \cdots A", "power|dots"),
        (r"(AB)^H = B^H A^H", "a conjugate"),
        (r"I_{5000} A = A", "fixed size"),
    ],
)
def test_a_skip_has_its_reason(check, equation, reason):
    (finding,) = check(rf"\[ {equation} \]")
    assert (finding.status, finding.verdict, finding.fails) == ("skipped", None, False)
    assert any(words in str(finding) for words in reason.split("|"))


@pytest.mark.parametrize(
    ("comment", "equation", "status", "fails"),
    [
        ("A B = B A", WRONG, "proved", False),
        (r"\mat{P} symmetric", r"(H \mat P)^T = \mat P H^T", "proved", False),
        ("K := A B", "K = (B^T A^T)^T", "proved", False),
        ("skip", WRONG, "skipped", False),
        ("A symmetric", "A B = B A", "conditional", True),
        ("A purple", TRUE, "skipped", True),
        ("A symmetric", r"A \le B", "skipped", True),
    ],
)
def test_a_comment_is_for_the_next_equation_only(check, comment, equation, status, fails):
    first, second = check(
        f"\\def\\mat#1{{\\mathbf #1}}% formulab: {comment}\n\\[{equation}\\] \\[ 2X = X + X \\]"
    )
    assert (first.status, first.fails, second.is_required) == (status, fails, False)


def test_a_comment_inside_a_display_is_for_the_next_link(statuses):
    body = "A B + A B &= 2 A B \\\\\n% formulab: A B = B A\n&= 2 B A \\\\ &= A B + B A"
    assert statuses(rf"\begin{{align}} {body} \end{{align}}").split()[:2] == ["proved", "proved"]
    assert statuses(rf"\begin{{align}} {body} \end{{align}}").split()[2] != "proved"


def test_a_comment_before_no_equation_is_noted(check):
    assert "no displayed equation follows" in str(check("% formulab: P symmetric\nText."))


def test_an_equation_that_takes_too_long_is_skipped_in_a_thread_too(check, monkeypatch):
    monkeypatch.setattr(claim_check, "SECONDS_PER_CLAIM", 0)
    with ThreadPoolExecutor(1) as pool:
        first, second = pool.submit(check, rf"\[ {TRUE} \] \[ S = A \]").result()
    assert (first.status, first.reason, second.status) == (
        "skipped",
        "it takes too long",
        "definition",
    )


def test_a_crash_does_not_stop_the_rest(check, monkeypatch):
    calls = iter([lambda *_, **__: 1 / 0, fl.verify])
    monkeypatch.setattr(claim_check, "verify", lambda *sides, **options: next(calls)(*sides, **options))
    first, second = check(rf"\[ {TRUE} \] \[ {TRUE} \]")
    assert (first.status, "ZeroDivisionError" in first.reason, second.status) == ("skipped", True, "proved")


def test_a_crash_in_cutting_a_display_does_not_stop_the_rest(check, monkeypatch):
    calls = iter([lambda _: 1 / 0, section_check.statements_of])
    monkeypatch.setattr(section_check, "statements_of", lambda text: next(calls)(text))
    assert [finding.status for finding in check(rf"\[ {TRUE} \] \[ {TRUE} \]")] == ["skipped", "proved"]


def test_the_report_cannot_steer_a_terminal(check):
    assert "\x1b" not in str(check("\\input{\x1b[2J} % formulab: A\n\\[ A \x1b[2J B = A B \\]"))


PIECES = r"""A B x = = := + - ^T ^{-1} _ { } ( ) [ ] & \\ , . $ $$ \[ \] % # #1 \begin{align} \end{align}
    \begin \end \def \let \newcommand \x \x \iffalse \else \fi \input \text{if} \quad \section ``` <!-- -->
    \left\{ \right. \le \implies \boxed \label Let where symmetric formulab:"""
PIECE = st.sampled_from([*PIECES.split(), "\n", "\n\n"])


@pytest.mark.slow
@settings(max_examples=600, suppress_health_check=list(HealthCheck))
@given(st.lists(PIECE, max_size=25), st.sampled_from(["a.tex", "a.md"]))
def test_any_text_gets_a_report(check, pieces, name):
    soup = " ".join(pieces)
    assert "internal error" not in str(check(f"$$ {soup} $$ {soup}", name))


def test_the_example():
    report = fl.check_document(ROOT / "examples" / "kalman_notes.tex")
    expected = "definition definition proved proved slip conditional proved skipped"
    assert [finding.status for finding in report] == expected.split()


def test_the_paper():
    if not PAPER.is_file():
        pytest.skip("the paper's source is absent; set FORMULAB_PAPER to its file")
    report = fl.check_document(PAPER)
    (lemma,) = [finding for finding in report if finding.text.startswith(r"\mG(\mA,\mB,\mC,\mD) ^{-1}")]
    assert lemma.status == "proved"
    assert lemma.verdict.certificate.check()
    assert not any(finding.fails or "internal error" in finding.reason for finding in report)


@pytest.mark.parametrize("word", ["for", "if", "when"])
def test_a_special_case_defines_nothing(statuses, word):
    special = rf"\[ AC = BC \quad \text{{{word} }} A = B \]"
    assert statuses(rf"{special} Next, \[ {WRONG} \]") == "conditional skipped conditional"


@pytest.mark.parametrize("sign", [r"\not=", r"\not =", r"\not\equiv", r"\centernot=", r"\nleq", r"\nsim"])
def test_a_negated_relation_is_no_equation(statuses, sign):
    assert statuses(rf"\[ {TRUE} {sign} A^T B^T \]") == "proved skipped"


def test_a_dagger_that_is_a_transpose_is_no_slip(check):
    adjoint, typo = check(
        r"\[ (\alpha A)^\dagger = \alpha A^\dagger \] Next, \[ (2 B)^\dagger B = -\frac12 B^\dagger B \]"
    )
    assert (adjoint.status, typo.status) == ("conditional", "slip")
    assert "† is the transpose" in str(adjoint)


def test_a_row_under_two_columns_is_no_slip(statuses):
    body = r"(AB)^{-1} &= B^{-1} A^{-1} & (BA)^{-1} &= I A^{-1} B^{-1} \\ &= B^{-1} I A^{-1} I"
    assert statuses(rf"\begin{{align}} {body} \end{{align}}") == "proved proved conditional"
