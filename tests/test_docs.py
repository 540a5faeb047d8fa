"""The code in the README and the manual runs, and the reference lists every public name."""

import doctest
import re

import pytest

import formulab as fl
from tests.conftest import ROOT

PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if "```py" in page.read_text("utf-8")
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page):
    assert "```python" not in page.read_text("utf-8"), "write examples as pycon, so that they are run"
    outcome = doctest.testfile(
        str(page), module_relative=False, optionflags=doctest.ELLIPSIS, encoding="utf-8"
    )
    assert outcome.attempted
    assert not outcome.failed


def test_the_reference_is_complete():
    listed = set(re.findall(r"::: formulab\.(\S+)", (ROOT / "docs" / "reference.md").read_text("utf-8")))
    public = {name for name in fl.__all__ if not name.endswith("Error")} - {"engines", "applications"}
    public |= {
        f"{package}.{name}"
        for package in ("engines", "applications")
        for name in getattr(fl, package).__all__
    }
    assert listed == public
    assert all(hasattr(fl, name) for name in dir(fl))


def test_the_architecture_names_only_files_that_exist():
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    folders = ("formulab", "tests", "notebooks", "website")
    paths = [
        f"/{path.relative_to(ROOT).as_posix()}" for folder in folders for path in (ROOT / folder).rglob("*")
    ]
    named = set(re.findall(r"`([\w/]+\.py|[\w/]+/)`", page)) - {"formulab/", "lp/", "mtx/", "site/", "docs/"}
    assert len(named) > 50
    assert [name for name in named if not any(path.endswith(f"/{name.rstrip('/')}") for path in paths)] == []
