"""What a new process waits for: the import, a first result, and a refusal."""

import compileall
import tempfile
from pathlib import Path

import formulab
from benchmarks.harness import in_new_process, mark, seconds, table

FIRST = """
import time
start = time.perf_counter()
import formulab as fl
imported = time.perf_counter()
fl.{field}.matrix([[1, 1, 0], [0, 1, 1], [1, 0, 2]]).inv()
print(imported - start, time.perf_counter() - start)
"""
REFUSAL = """
import io, resource, time
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
import formulab as fl
banner = "%%MatrixMarket matrix array real general\\n"
A = f = fl.symbol("A", 10, 10)
for _ in range(60):
    f = f @ f
start = time.perf_counter()
try:
    {attempt}
except fl.LimitError:
    print(time.perf_counter() - start)
"""
RUNAWAYS = {
    "a header with 10⁹ rows": "fl.read_matrix(io.StringIO(banner + '1000000000 9'))",
    "the entry 1e999999999": 'fl.read_matrix(io.StringIO("1e999999999"))',
    "reducing 60 squarings": "fl.reduce(f)",
    "evaluating 60 squarings over Q": "fl.evaluate(f, {A: fl.QQ.random(10, 10, seed=0)})",
}


def run() -> str:
    compileall.compile_dir(Path(formulab.__file__).parent, quiet=1)  # As installing with pip does.
    with tempfile.TemporaryDirectory() as empty:  # No compiled code is cached, as in a new environment.
        fields = ("QQ", "GF(65521)", "GF(2**61 - 1)", "GF(2**8)")
        runs = [
            min(in_new_process(FIRST.format(field=field), NUMBA_CACHE_DIR=empty) for _ in range(3))
            for field in fields
        ]
    imported, first = (max(times) for times in zip(*runs, strict=True))
    rows = [
        ["`import formulab`", seconds(imported), mark("< 0.3 s", imported < 0.3)],
        [
            "import and a first 3×3 inverse, the slowest of four fields",
            seconds(first),
            mark("< 1 s", first < 1),
        ],
    ]
    for name, attempt in RUNAWAYS.items():
        (time,) = in_new_process(REFUSAL.format(attempt=attempt))
        rows.append([f"`LimitError` under a 1 GB cap: {name}", seconds(time), mark("< 1 s", time < 1)])
    return table(["in a new process", "time", "target"], rows)
