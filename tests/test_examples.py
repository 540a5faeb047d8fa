"""Every example script and notebook runs. Each script checks its own results and fails if one is wrong."""

import subprocess
import sys

import nbformat
import pytest
from nbclient import NotebookClient

from tests.conftest import DATA, ROOT

SCRIPTS = {
    "basic_solution": "vertex: objective 5, 3 non-zero",
    "exponents": "The plot is in exponents.png",
    "interior_point": "Optimal after 0 pivots: objective -16",
    "least_squares": "exactly orthogonal",
    "matching": "All agree with NetworkX",
    "online_system": "[7  -336  3780  -16800  34650  -33264  12012]",
    "qr": "Q @ R equals V",
    "quickstart": "Every update agrees",
    "reachability": "All agree with NetworkX",
    "simplex": "objective -5/4",
}


def run(folder, name, *arguments):
    command = [sys.executable, "-X", "utf8", ROOT / "examples" / f"{name}.py", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", check=False)


@pytest.mark.parametrize("name", sorted(path.stem for path in ROOT.glob("examples/*.py")))
def test_with_no_argument(tmp_path, name):
    result = run(tmp_path, name)
    assert result.returncode == 0, result.stderr
    assert SCRIPTS[name] in result.stdout


@pytest.mark.parametrize(
    ("name", "file", "expected"),
    [
        ("quickstart", "mtx/lp_afiro.mtx", "27×51"),
        ("simplex", "lp/afiro.mps", "objective -406659/875"),
        ("interior_point", "lp/afiro.mps", "Optimal after 0 pivots: objective -406659/875"),
        ("basic_solution", "lp/sc50b.mps", "vertex: objective"),
        ("online_system", "mtx/Trefethen_20.mtx", " 20: x"),
        ("qr", "mtx/Ragusa16.mtx", "Q @ R equals V"),
    ],
)
def test_on_public_data(tmp_path, data, name, file, expected):
    result = run(tmp_path, name, data / file)
    assert result.returncode == 0, result.stderr
    assert expected in result.stdout


@pytest.mark.parametrize("name", ["least_squares", "matching", "reachability"])
def test_on_a_users_file(tmp_path, name):
    (tmp_path / "pairs.txt").write_text("1 2\n2 3\n3 1\n3 4\n")
    assert SCRIPTS[name] in run(tmp_path, name, "pairs.txt").stdout


@pytest.mark.parametrize("name", sorted(SCRIPTS.keys() - {"exponents"}))
def test_a_missing_file_gets_one_line(tmp_path, name):
    result = run(tmp_path, name, "absent")
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebook_runs_and_its_stored_outputs_are_current(path):
    def shown(notebook):
        outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
        return [output.data["text/latex"] for output in outputs if "text/latex" in output.get("data", ())]

    notebook = nbformat.read(path, as_version=4)
    stored = shown(notebook)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": path.parent}}).execute()
    assert stored
    if DATA.is_dir() or "FORMULAB_DATA" not in str(notebook.cells):
        assert shown(notebook) == stored, "run python notebooks/refresh.py"
