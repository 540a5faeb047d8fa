"""Reading Markdown, in its several dialects."""

import pytest

TRUE = r"(AB)^T = B^T A^T"
WRONG = r"(AB)^{-1} = A^{-1} B^{-1}"


@pytest.mark.parametrize(
    "display",
    [
        "$$\n@\n$$",
        "So $$\n@ $$ holds.",
        "\\[\n@\n\\]",
        "\\\\[\n@\n\\\\]",
        "```math\n@\n```",
        "```{math}\n@\n:label: a\n```",
        "\\begin{equation}\n@\n\\end{equation}",
        "$$\\begin{align}\n@ \\\\\\\n\n\\end{align}$$",
        "> $$\n> @\n> $$",
        "````{prf:theorem} Title\n$$@$$\n````",
    ],
)
def test_each_kind_of_display(check, display):
    (finding,) = check(f"It is 50% off, at $5 or $6.\n\n{display.replace('@', TRUE)}\n", "notes.md")
    assert (finding.line, finding.status) == (4, "proved")


@pytest.mark.parametrize(
    "hidden",
    [
        "```\n$$@$$\n```",
        "~~~latex\n$$@$$\n~~~",
        "````\n```math\n@\n```\n````",
        "- item\n  ```python\n  $$@$$\n  ```",
        "```{r}\n$$@$$\n```",
        "`$$@$$` and ``$$ ` @$$``",
        "<!--\n$$@$$\n-->",
        "<pre>$$@$$</pre>",
        "---\ntitle: $$@$$\n---",
        r"$@$, and the matrix $$A$$ in \[1\]",
    ],
)
def test_code_comments_and_inline_formulas_are_not_checked(statuses, hidden):
    assert statuses(f"{hidden.replace('@', WRONG)}\n\n$${TRUE}$$", "notes.md") == "proved"


@pytest.mark.parametrize("definition", ["$$@$$", "$@$", "@"])
def test_macros(statuses, definition):
    preamble = definition.replace("@", r"\newcommand{\T}{^\top}")
    assert statuses(f"{preamble}\n\n$$(AB)\\T = B\\T A\\T$$", "notes.md") == "proved"


def test_comments(statuses):
    text = f"<!-- formulab: A B = B A -->\n$${WRONG}$$\n<!-- formulab: skip -->\n$${WRONG}$$\n\n$${WRONG}$$"
    assert statuses(text, "notes.md") == "proved skipped slip"


def test_a_definition_lasts_through_subsections(statuses):
    claim = "$$S^T = A^T A$$"
    text = f"# Title\n## One\n$$S = A^T A$$\n### Detail\n{claim}\n## Two\n{claim}"
    assert statuses(text, "notes.md") == "definition proved conditional"
