import pytest

import formulab as fl


@pytest.fixture
def check(tmp_path):
    """Write a document to a file, and check it."""

    def run(text, name="paper.tex"):
        (tmp_path / name).write_text(text, "utf-8")
        return fl.check_document(tmp_path / name)

    return run


@pytest.fixture
def statuses(check):
    """The statuses of a document's findings, with spaces between them."""
    return lambda text, name="paper.tex": " ".join(finding.status for finding in check(text, name))
