"""Every example script and notebook runs. Each script checks its own results and fails if one is wrong."""

import itertools
import re
import subprocess
import sys
from fractions import Fraction

import highspy
import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient

from tests.conftest import ROOT

NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"), key=lambda path: int(path.name.split("-")[0]))
SCRIPTS = {
    "basic_solution": "vertex: objective 5, 3 non-zero",
    "exponents": "The plot is in exponents.png",
    "hardest_formula": "Each costs what the inverse of a plain matrix",
    "interior_point": "Optimal after 0 pivots: objective -620623/490",
    "least_squares": "exactly orthogonal",
    "matching": "All agree with NetworkX",
    "online_system": "[7  -336  3780  -16800  34650  -33264  12012]",
    "qr": "Q @ R equals V",
    "quickstart": "Every update agrees",
    "reachability": "All agree with NetworkX",
    "simplex": "objective -5/4",
}
SLOW_SCRIPTS = {"exponents", "hardest_formula", "interior_point"}


def run(folder, name, *arguments):
    command = [sys.executable, "-X", "utf8", ROOT / "examples" / f"{name}.py", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", check=False)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(path.stem, marks=[pytest.mark.slow] if path.stem in SLOW_SCRIPTS else [])
        for path in sorted(ROOT.glob("examples/*.py"))
    ],
)
def test_with_no_argument(tmp_path, name):
    result = run(tmp_path, name)
    assert result.returncode == 0, result.stderr
    assert SCRIPTS[name] in result.stdout


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(SCRIPTS.keys() - {"exponents", "hardest_formula"}))
def test_a_missing_file_gets_one_line(tmp_path, name):
    result = run(tmp_path, name, "absent")
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)


@pytest.mark.slow
@pytest.mark.parametrize("name", SCRIPTS)
def test_help_and_unknown_arguments(tmp_path, name):
    result = run(tmp_path, name, "--help")
    assert (result.returncode, result.stdout.split()[:2]) == (0, ["usage:", f"{name}.py"])
    result = run(tmp_path, name, "one", "two")
    assert (result.returncode, result.stdout) == (2, "")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("path", ["absent/plot.png", "plot.unknown", "plot", "folder.png"])
def test_a_bad_plot_path_is_found_before_the_long_run(tmp_path, path):
    (tmp_path / "folder.png").mkdir()
    result = run(tmp_path, "exponents", path)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert [path.name for path in tmp_path.iterdir()] == ["folder.png"]


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("columns", [None, ["height", "age", "weight"]])
def test_least_squares_on_floats_from_pandas(tmp_path, index, columns):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 3)), columns=columns).drop(index=[0, 5])
    frame.to_csv(tmp_path / "table.csv", index=index)
    result = run(tmp_path, "least_squares", "table.csv")
    assert (result.returncode, result.stderr) == (0, "")
    fit = re.search(r" 10 observations: fit ≈ \[(.*)\]\nThe residual is exactly", result.stdout)[1]
    expected = np.linalg.lstsq(frame.iloc[:, :-1], frame.iloc[:, -1])[0]
    assert [float(x) for x in fit.split()] == pytest.approx(expected, rel=1e-5)
    assert max(map(len, result.stdout.splitlines())) < 100


@pytest.mark.parametrize("integer", [False, True])
def test_simplex_on_a_program_from_highs(tmp_path, integer):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    x, y, z = solver.addVariable(0, 4.5), solver.addVariable(-np.inf, np.inf), solver.addVariable(-1, 3)
    solver.addVariable(1, 2)  # In no row, and with no cost.
    solver.addConstr(0.1 * x + y <= 2.3)
    solver.addConstr(-1 <= x - y + 0.7 * z <= 3)
    solver.addConstr(x + z == 4)
    solver.maximize(3 * x + 2.5 * y - z + 7)
    optimum = solver.getObjectiveValue()
    if integer:
        solver.changeColIntegrality(2, highspy.HighsVarType.kInteger)
    solver.writeModel(str(tmp_path / "program.mps"))
    result = run(tmp_path, "simplex", "program.mps", *["--relax"] * integer)
    assert (result.returncode, result.stderr) == (0, "")
    assert float(Fraction(re.search("in full: (.*)", result.stdout)[1])) == pytest.approx(optimum)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_runs_and_its_stored_outputs_are_current(tmp_path, path):
    """It runs in an empty folder, so it needs no other file, and then the solution to its exercise runs."""

    def shown(cells):
        outputs = (output for cell in cells for output in cell.get("outputs", ()))
        typeset = [output.data["text/latex"] for output in outputs if "text/latex" in output.get("data", ())]
        # A refuted verdict ends with a repair only if the machine is quick enough.
        return [
            re.sub(r"(Refuted:.*?) \\\\ & \\text\{It holds .*(\\end\{aligned\})", r"\1\2", x) for x in typeset
        ]

    notebook = nbformat.read(path, as_version=4)
    stored = shown(notebook.cells)
    (solution,) = re.findall("```python\n(.*?)```", notebook.cells[-2].source, re.DOTALL)
    notebook.cells.append(nbformat.v4.new_code_cell(solution))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert stored
    assert shown(notebook.cells[:-1]) == stored, "run python notebooks/refresh.py"


def test_each_notebook_leads_to_the_next_and_is_listed():
    for path, following in itertools.pairwise(NOTEBOOKS):
        assert f"]({following.name})" in nbformat.read(path, as_version=4).cells[-1].source
    listed = re.findall(r"notebooks/([\w-]+\.ipynb)", (ROOT / "docs" / "notebooks.md").read_text("utf-8"))
    assert listed == [path.name for path in NOTEBOOKS]
