"""Whatever state Numba is in, the answer comes."""

import os
import subprocess
import sys

import pytest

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
