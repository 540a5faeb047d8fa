"""False claims that would hold if a factor were taken for prose, or a definition outlived its place."""

import pytest

import formulab as fl


@pytest.mark.parametrize(
    ("words", "is_proved"),
    [
        ("For any square matrices $A$ and $B$,", False),
        (r"For all $A, B \in \mathbb{R}^{n \times n}$,", False),
        ("For any $A$, $B$ we have", False),
        ("Let $A$ and $B$ be square matrices. Then", False),
        ("Let $B$ be as above. Then", True),
        ("For any $A$, this $B$ gives", True),
    ],
)
def test_a_name_with_any_value_loses_its_definition(tmp_path, words, is_proved):
    path = tmp_path / "notes.md"
    path.write_text(f"Put $$ B = A^2 $$ {words} $$ A B = B A $$")
    _, claim = fl.check_document(path)
    assert (claim.status == "proved") is is_proved


@pytest.mark.parametrize(
    "body",
    [
        r"\[ A = A \mbox{\boldmath $B$} \]",
        r"\[ X \beta = X \beta \mbox{\boldmath$\gamma$} \]",
        r"\[ A^T = A^T \mbox{\rm det}(B) \]",
        r"\[ A^T = A^T \text{tr\,}(B) \]",
        r"\[ A B = A B . C \]",
        r"\[ B = A^2 \quad \text{if } c = 0 \] In general \[ A B = B A \]",
        r"\[ B = A^2 \implies B^T = (A^T)^2 \] In general \[ A B = B A \]",
    ],
)
def test_a_false_last_claim_is_not_proved(tmp_path, body):
    path = tmp_path / "notes.tex"
    path.write_text(body)
    claims = [finding for finding in fl.check_document(path) if "=" in finding.text]
    assert claims[-1].status in ("skipped", "conditional", "slip")


def test_a_premise_defines_its_name_for_the_conclusion(tmp_path):
    path = tmp_path / "notes.tex"
    path.write_text(r"\[ B = A^2 \implies A B = B A \]")
    assert [finding.status for finding in fl.check_document(path)] == ["definition", "proved"]
