"""Whatever state Numba is in, the answer comes, and its cache is never out of date."""

import ast
import inspect
import os
import shutil
import subprocess
import sys

import pytest

from tests.conftest import ROOT

WORK = """
import flint, formulab as fl
from formulab.fields.storage import jit
jit.PATIENCE_NS, p = 0, 2**61 - 1
M = fl.GF(p).random(30, 30, seed=1)
expected = flint.nmod_mat(M.tolist(), p) ** 2
assert (M @ M).tolist() == [[int(x) for x in row] for row in expected.tolist()]
"""


def run(code=WORK, **variables):
    subprocess.run([sys.executable, "-c", code], env=os.environ | variables, check=True)


def test_compiling_switched_off():
    run(NUMBA_DISABLE_JIT="1")


def test_numba_that_does_not_import():
    run("import sys; sys.modules['numba'] = None" + WORK)


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on file sizes needs Linux")
def test_a_full_disk(tmp_path):
    run(
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99))" + WORK,
        NUMBA_CACHE_DIR=str(tmp_path),
    )


def test_a_cache_that_is_cut_short(tmp_path):
    run(NUMBA_CACHE_DIR=str(tmp_path))
    files = list(tmp_path.rglob("*.nb?"))
    assert files
    for file in files:
        file.write_bytes(file.read_bytes()[:20])
    run(NUMBA_CACHE_DIR=str(tmp_path))


def imports(tree):
    """Yield each name that a module imports, with the package that it comes from."""
    for statement in ast.walk(tree):
        if isinstance(statement, ast.Import | ast.ImportFrom):
            for alias in statement.names:
                source = alias.name if isinstance(statement, ast.Import) else statement.module
                package = "formulab" if getattr(statement, "level", 0) else source.partition(".")[0]
                yield (alias.asname or alias.name).partition(".")[0], package


def names_used(node):
    """Yield the names in some code, leaving out annotations, which Numba ignores."""
    if isinstance(node, ast.Name):
        yield node.id
    annotations = getattr(node, "annotation", None), getattr(node, "returns", None)
    for child in ast.iter_child_nodes(node):
        if child not in annotations:
            yield from names_used(child)


def borrowed(source):
    """Return what a file that uses Numba takes from other files of formulab, besides the registry."""
    tree = ast.parse(source)
    packages = dict(imports(tree))
    if "numba" not in packages.values() and "LoopRegistry" not in packages:
        return set()
    return {name for name in names_used(tree) if packages.get(name) == "formulab"} - {"LoopRegistry"}


def test_files_of_loops_borrow_nothing():
    """Numba's cache notices changes to a loop's own file only, so all that the loop uses must be there."""
    found = {path.name: borrowed(path.read_text("utf-8")) for path in ROOT.glob("formulab/**/*.py")}
    assert {name: names for name, names in found.items() if names} == {}


@pytest.mark.parametrize(
    ("source", "names"),
    [
        ("from formulab.bits import LINE\ndef loop(a): return a[LINE]", {"LINE"}),
        ("from formulab.bits import LINE\nWIDTH = 2 * LINE", {"LINE"}),
        ("from . import bits\ndef loop(a): return bits.helper(a)", {"bits"}),
        ("import formulab.bits\ndef loop(a): return formulab.bits.LINE", {"formulab"}),
        ("from formulab.base import Array\ndef loop(a: Array) -> Array: return a", set()),
    ],
)
def test_borrowing_is_noticed(source, names):
    assert borrowed("import numba\n" + source) == names


def test_each_loop_is_defined_in_the_file_of_its_registry():
    from formulab.fields.storage import compiled

    for registry in compiled.REGISTRIES:
        assert registry.entry_points
        for function, _, driver in registry.entry_points.values():
            assert inspect.getmodule(function).loops is registry
            assert inspect.getmodule(driver or function).loops is registry


@pytest.mark.slow
def test_a_changed_constant_is_not_hidden_by_the_cache(tmp_path):
    product = (
        "import formulab as fl\n"
        "from formulab.fields.storage import jit\n"
        f"assert fl.__file__.startswith({str(tmp_path)!r})\n"
        "jit.PATIENCE_NS = 0\n"
        "A = fl.GF(2).random(600, 600, seed=1)\n"
        "a = A.to_numpy(dtype=float)\n"
        "assert ((A @ A).to_numpy() == a @ a % 2).all() and jit._loops['add_bit_product']"
    )
    package = tmp_path / "formulab"
    shutil.copytree(ROOT / "formulab", package, ignore=shutil.ignore_patterns("__pycache__"))
    (file,) = [path for path in package.rglob("*.py") if "\nLINE = 8\n" in path.read_text("utf-8")]
    run(product, PYTHONPATH=str(tmp_path), PYTHONSAFEPATH="1")
    file.write_text(file.read_text("utf-8").replace("\nLINE = 8\n", "\nLINE = 16\n"), "utf-8")
    run(product, PYTHONPATH=str(tmp_path), PYTHONSAFEPATH="1")
