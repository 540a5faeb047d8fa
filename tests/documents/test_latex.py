"""Reading LaTeX: macros, what is skipped, included files and encodings."""

import pytest

import formulab as fl

TRUE = r"(AB)^T = B^T A^T"
WRONG = r"(AB)^{-1} = A^{-1} B^{-1}"


@pytest.mark.parametrize(
    ("opener", "closer"),
    [("$$", "$$"), (r"\[", r"\]"), (r"\begin{alignat*}{2}", r"\end{alignat*}")]
    + [
        (rf"\begin{{{name}}}", rf"\end{{{name}}}")
        for name in ("equation", "equation*", "align", "gather*", "multline", "eqnarray", "displaymath")
    ],
)
def test_each_kind_of_display(check, opener, closer):
    (finding,) = check(f"Inline $a$$b$ and \\$5.\n{opener}\n{TRUE}. \\label{{x=y}}\n{closer}")
    assert (finding.line, finding.status, finding.text) == (3, "proved", TRUE)
    assert finding.verdict.certificate.check()


@pytest.mark.parametrize(
    ("preamble", "equation"),
    [
        (r"\newcommand{\T}{^\top}", r"(AB)\T = B\T A\T"),
        (r"\newcommand*\tp[1]{#1^{\mathsf T}}", r"\tp{(AB)} = \tp B\tp{A}"),
        (r"\def\T{\mathsf{T}}", r"(AB)^\T = B^\T A^\T"),
        (r"\newcommand{\pow}[2][-1]{(#2)^{#1}}", r"\pow{AB} A B A = \pow[2]{A} A^{-1}"),
        (r"\newcommand{\x}{B}\renewcommand{\x}{A}", r"\x + A = 2A"),
        (r"\newcommand{\x}{A}\providecommand{\x}{B}\providecommand{\y}{A}", r"\x + \y = 2A"),
        (r"\def\x{A}\let\y=\x\def\x{B}", r"\x + \y = A + B"),
        (r"\def\x{A}\edef\x{\x\x}", r"\x = A^2"),
        (r"\let\old\det\renewcommand{\det}[1]{\old(#1)}", r"\det{AB} = \det{A}\det{B}"),
        (r"\DeclareMathOperator*{\Spur}{\mathrm{tr}}", r"\Spur(AB) = \Spur(BA)"),
        (r"\def\pair(#1,#2){#1^T #2}", r"\pair(x,Ay) = \pair(y,A^T x)"),
        (r"\DeclarePairedDelimiter\abs{\lvert}{\rvert}", r"\abs*{AB} = \abs[\big]{A}\abs{B}"),
        (r"\NewDocumentCommand{\sq}{O{2} m}{#2^{#1}}", r"\sq{A} A = \sq[3]{A}"),
        (r"\newcommand{\p}[1]{(#1)}", r"\p{\p{A + B}^T + C}^T = A + B + C^T"),
        (r"\newcommand{\mk}[1]{\newcommand{#1}[1]{##1^T}}\mk{\tp}", r"\tp{(\tp A)} = A"),
        (r"\newcommand{\bA}{\mathbf{A}}", r"\hat\bA + \hat{\mathbf A} = 2\hat{\bA}"),
        (r"\def\x{A}{\def\x{B}}\begin{proof}\def\x{C}\end{proof}", r"\x + A = 2A"),
        (r"\newcommand{\x}{\ifmmode A\else$B$\fi\xspace}", r"\x + A = 2A"),
        (r"\newenvironment{mat}{\begin{bmatrix}}{\end{bmatrix}}", r"\begin{mat}A+A\end{mat} = 2A"),
    ],
)
def test_macros(statuses, preamble, equation):
    assert statuses(rf"{preamble} \[ {equation} \]") == "proved"


def test_macros_may_open_and_close_displays(check):
    preamble = r"\def\be{\begin{equation}}\def\ee{\end{equation}}\newcommand{\eq}[1]{\be#1\ee}"
    findings = check(f"{preamble}\n\\be {TRUE} \\ee\n\\eq{{\n{WRONG}}}")
    assert [(finding.line, finding.status) for finding in findings] == [(2, "proved"), (4, "slip")]


EXPLOSION = "".join(rf"\def\x{'i' * k}{{{(chr(92) + 'x' + 'i' * (k + 1)) * 10}}}" for k in range(12))


@pytest.mark.parametrize(
    ("preamble", "words"),
    [
        (r"\def\x{\x}", "loops"),
        (r"\def\x{A\y\y}\def\y{\x}", "loops"),
        (r"\def\x#1{\x}", "loops"),
        (r"\def\y#1{#1#1}\def\x{\y\y}", "too much"),
        (EXPLOSION, "too much"),
        (r"\def\x{A}" + r"\edef\x{\x\x}" * 60, "not understood"),
        (r"\NewDocumentCommand{\x}{s o}{A}", "not understood"),
    ],
    ids=range(7),
)
def test_a_bad_macro_is_refused_and_the_rest_is_checked(check, preamble, words):
    report = check(f"{preamble}\nIn prose \\x A.\n\\[ \\x A = A \\]\n\\[ {TRUE} \\]")
    assert [finding.status for finding in report] == ["skipped", "proved"]
    assert words in report[0].reason
    assert [note.place.line for note in report.notes] == [2]


def test_a_macro_that_feeds_itself_is_refused(check):
    first, second = check(rf"\def\x#1{{#1#1}} \[ \x\x = A \] \[ {TRUE} \]")
    assert ("too much" in first.reason, second.status) == (True, "proved")


@pytest.mark.parametrize(
    "hidden",
    [
        "% $$ @ $$\n",
        r"\begin{verbatim} $$ @ $$ % \end{verbatim}",
        r"\begin{lstlisting}[language=TeX] \[ @ \] \end{lstlisting}",
        r"\begin{comment} \[ @ \] \end{comment}",
        r"\verb|$$ @ $$| \verb+%+ \url{a%b$$}",
        r"\iffalse \ifx\a\b \else \fi \[ @ \] $a \iff b$ \fi",
        r"\iftrue \else \[ @ \] \fi",
        r"\newif\ifdraft \ifdraft \[ @ \] \fi \drafttrue \ifdraft \else \[ @ \] \fi",
        r"\newcommand{\unused}{\[ @ \]}",
        r"\newcommand{\hide}[1]{} \hide{\[ @ \]}",
        r"$@$ \(@\) 5\% \\[2mm]",
    ],
)
def test_what_is_not_typeset_is_not_checked(statuses, hidden):
    assert statuses(hidden.replace("@", WRONG) + rf" \[ {TRUE} \]") == "proved"


def test_the_else_of_a_false_conditional_is_checked(statuses):
    assert statuses(rf"\iffalse \[ {WRONG} \] \else \[ {TRUE} \] \fi") == "proved"


def test_text_after_the_end_counts_only_in_a_joined_source(statuses):
    assert statuses(rf"\begin{{document}} \end{{document}} \[ {WRONG} \]") == ""
    assert statuses(rf"\begin{{document}} \input{{part}} \end{{document}} \[ {WRONG} \]") == "slip"


@pytest.mark.parametrize("opener", ["$$ A =", r"\[ A =", r"\begin{align} A = {"])
def test_an_unclosed_display_does_not_swallow_the_next(check, opener):
    first, second = check(f"{opener}\n\nText.\n\\begin{{equation}} {TRUE} \\end{{equation}}")
    assert ("never closed" in first.reason, second.status) == (True, "proved")


def test_included_files(check, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "notation.sty").write_text(r"\newcommand{\T}{^\top} \some{$} \endinput \def\T{}")
    (tmp_path / "parts" / "one.tex").write_text("\n\\[ (AB)\\T = B\\T A\\T \\]\\input{two}\\input{paper}")
    (tmp_path / "parts" / "two.tex").write_text(rf"\[ {WRONG} \] \input parts/one ")
    report = check("\\usepackage{amsmath,notation}\\def\\dir{parts}\n\\include{\\dir/one}\n\\input{gone}")
    places = [(finding.file, finding.line, finding.status) for finding in report]
    parts = tmp_path / "parts"
    assert places == [(str(parts / "one.tex"), 2, "proved"), (str(parts / "two.tex"), 1, "slip")]
    assert [str(note) for note in report.notes] == [f"{tmp_path / 'paper.tex'}:3: note: gone is missing"]


@pytest.mark.parametrize("name", ["../secret", "ABSOLUTE", "link", "folder/secret", "sub/../../secret.tex"])
def test_no_file_outside_the_folder_is_read(tmp_path, name):
    (tmp_path / "secret.tex").write_text(rf"\[ {TRUE} \]")
    (tmp_path / "paper" / "sub").mkdir(parents=True)
    (tmp_path / "paper" / "link.tex").symlink_to(tmp_path / "secret.tex")
    (tmp_path / "paper" / "folder").symlink_to(tmp_path)
    main = tmp_path / "paper" / "main.tex"
    main.write_text(rf"\input{{{name.replace('ABSOLUTE', (tmp_path / 'secret').as_posix())}}}")
    report = fl.check_document(main)
    assert report == []
    assert "outside the document's folder" in str(report)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
def test_encodings_and_line_endings(tmp_path, encoding, newline):
    path = tmp_path / "paper.tex"
    path.write_bytes(f"% Bézout\nÀ\fvoir:\n\\[ {TRUE} \\]\n".replace("\n", newline).encode(encoding))
    assert [(finding.line, finding.status) for finding in fl.check_document(str(path))] == [(3, "proved")]


def test_a_main_file_that_cannot_be_read(tmp_path):
    with pytest.raises(FileNotFoundError):
        fl.check_document(tmp_path / "absent.tex")
    (tmp_path / "paper.pdf").write_bytes(b"%PDF-1.5 \x00\x01 binary data")
    with pytest.raises(fl.ParseError, match="not text"):
        fl.check_document(tmp_path / "paper.pdf")
    with pytest.raises(fl.UsageError, match="name of a file"):
        fl.check_document(3)
