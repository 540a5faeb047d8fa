"""Reading 2000 × 2000 files with `read_matrix`, each in a process with 1 GB of address space.

The peer is `np.loadtxt`, which does less: it rounds to floats, reduces modulo no prime, and for Matrix Market
only parses the lines under the header, without putting the entries in their places. It cannot read
fractions, so there it gets the same table without them.
"""

import io
import resource
import tempfile
import time
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

import formulab as fl
from benchmarks.harness import agree, in_new_process, memory, seconds, table, within

N = 2000
DRAWN = 100  # Writing every row would take longer than reading, so this many rows repeat.
COPIES = N // DRAWN
ADDRESS_SPACE = 10**9
# The most that we may take, as a multiple of the peer's time.
INTEGER_TARGET = 3
DECIMAL_TARGET = 10


class Case(NamedTuple):
    """A file to read."""

    title: str
    text: str
    is_integers: bool  # At least in the peer's text.
    suffix: str = ".csv"
    peer_text: str | None = None  # If it differs.
    order: int | None = None  # Of the field, or `None` for Q.


def cpu_time(work: Callable[[], object], prepare: Callable[[], object] = list) -> float:
    """Return the time of a long run, or the better of two short ones."""
    times = []
    while len(times) < 2 and sum(times) < 0.5:
        prepare()
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def last_row(path: Path) -> list[Fraction]:
    """Read the matrix's last row, or for Matrix Market its last column, with Python's own parser."""
    with path.open("rb") as file:
        file.seek(-100 * N, 2)
        lines = file.read().decode().splitlines()
    words = [line.split()[-1] for line in lines[-N:]] if path.suffix == ".mtx" else lines[-1].split(",")
    return list(map(Fraction, words))


def print_figures(name: str, order: int | None) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_SPACE, ADDRESS_SPACE))
    path = Path(name)
    field = fl.GF(order) if order else fl.QQ
    read = fl.read_matrix  # The first use imports it, which is not to be timed.
    kept = []
    print(cpu_time(lambda: kept.append(read(path, field)), kept.clear), memory("VmHWM"))
    (matrix,) = kept
    found = matrix[:, -1].T if path.suffix == ".mtx" else matrix[-1, :]
    row = [x.numerator * pow(x.denominator, -1, order) % order if order else x for x in last_row(path)]
    agree((matrix.shape, found.tolist()), ((N, N), [row]), name)


def written(numbers: np.ndarray, form: str) -> str:
    np.savetxt(file := io.StringIO(), numbers, form, ",")
    return file.getvalue()


def saved(matrix: fl.Matrix) -> str:
    fl.write_matrix(matrix, file := io.StringIO())
    return file.getvalue()


def cases() -> Iterator[Case]:
    draw = np.random.default_rng(0)
    small = draw.integers(-99, 100, (DRAWN, N))
    large = draw.integers(-(10**9), 10**9, (DRAWN, N))
    real = draw.normal(size=(DRAWN, N))
    integers = written(small, "%d") * COPIES
    decimals = written(real, "%.6f") * COPIES

    yield Case("CSV, 2-digit integers", integers, is_integers=True)
    text = integers.rpartition(",")[0] + ",1/3\n"
    yield Case("the same with one fraction (peer: without it)", text, is_integers=True, peer_text=integers)
    yield Case("CSV, 9-digit integers", written(large, "%d") * COPIES, is_integers=True)
    yield Case("CSV, 6 decimals", decimals, is_integers=False)
    yield Case("the same over GF(65521) (peer: floats)", decimals, is_integers=False, order=65521)
    yield Case("CSV, `np.savetxt`'s 19 digits", written(real, "%.18e") * COPIES, is_integers=False)

    text = saved(fl.read_matrix(io.StringIO(written(real, "%.6f")))) * COPIES
    title = "CSV from `write_matrix`, fractions (peer: as 6 decimals)"
    yield Case(title, text, is_integers=False, peer_text=decimals)
    stamp, body = saved(fl.GF(2**61 - 1).random(DRAWN, N, seed=0)).split("\n", 1)
    text = stamp.replace(f"={DRAWN}x", f"={N}x") + "\n" + body * COPIES
    yield Case("CSV from `write_matrix`, over GF(2⁶¹−1)", text, is_integers=True, order=2**61 - 1)

    text = f"%%MatrixMarket matrix array real general\n{N} {N}\n" + decimals.replace(",", "\n")
    yield Case(".mtx array, 6 decimals (peer: lines only)", text, is_integers=False, suffix=".mtx")
    columns = ["".join(f"{i} @ {x}\n" for i, x in enumerate(row, 1)) for row in small.tolist()]
    body = "".join(columns[j % DRAWN].replace("@", str(j + 1)) for j in range(N))
    text = f"%%MatrixMarket matrix coordinate integer general\n{N} {N} {N * N}\n{body}"
    yield Case(".mtx coordinate, 2-digit integers (peer: lines only)", text, is_integers=True, suffix=".mtx")


def loadtxt(path: Path, dtype: type) -> float:
    options = {"skiprows": 2} if path.suffix == ".mtx" else {"delimiter": ","}
    return cpu_time(lambda: np.loadtxt(path, dtype, **options))


def measure(case: Case, path: Path) -> list[str]:
    """Return a case's row of the table."""
    path.write_text(case.text)
    ours, peak = in_new_process(
        f"from benchmarks.reading import print_figures; print_figures({str(path)!r}, {case.order})"
    )
    if case.peer_text:
        path.write_text(case.peer_text)
    target = INTEGER_TARGET if case.is_integers else DECIMAL_TARGET
    comparison = within(ours, loadtxt(path, float), target)
    as_integers = seconds(loadtxt(path, np.int64)) if case.is_integers else ""
    return [case.title, *comparison, as_integers, f"{peak / 1e6:.0f} MB"]


def run() -> str:
    with tempfile.TemporaryDirectory() as folder:
        rows = [measure(case, Path(folder) / f"matrix{case.suffix}") for case in cases()]
    head = ["file", "`read_matrix`", "`np.loadtxt` to floats", "ratio", "target", "to `int64`", "peak memory"]
    return table(head, rows)
