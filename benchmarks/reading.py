"""Reading 2000 × 2000 files beside `np.loadtxt`, each in a process with 1 GB of address space."""

import io
import resource
import tempfile
import time
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path

import numpy as np

import formulab as fl
from benchmarks.harness import agree, in_new_process, memory, seconds, table, within

N, DRAWN, CAP = 2000, 100, 10**9  # Writing every row would take longer than reading, so rows repeat.
COPIES = N // DRAWN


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
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    path, field, read, kept = Path(name), fl.GF(order) if order else fl.QQ, fl.read_matrix, []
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


def files() -> Iterator[tuple[str, str, str, str | None, int | None, int]]:
    """Yield a title, a suffix, the text, the peer's text if it differs, the field's order and the target."""
    draw = np.random.default_rng(0)
    small, large = draw.integers(-99, 100, (DRAWN, N)), draw.integers(-(10**9), 10**9, (DRAWN, N))
    real, banner = draw.normal(size=(DRAWN, N)), "%%MatrixMarket matrix {} general\n{}\n"
    integers, decimals = written(small, "%d") * COPIES, written(real, "%.6f") * COPIES
    yield "CSV, 2-digit integers", ".csv", integers, None, None, 3
    yield "the same with one fraction", ".csv", integers.rpartition(",")[0] + ",1/3\n", integers, None, 3
    yield "CSV, 9-digit integers", ".csv", written(large, "%d") * COPIES, None, None, 3
    yield "CSV, 6 decimals", ".csv", decimals, None, None, 10
    yield "the same over GF(65521)", ".csv", decimals, None, 65521, 10
    yield "CSV, `np.savetxt`'s 19 digits", ".csv", written(real, "%.18e") * COPIES, None, None, 10
    text = saved(fl.read_matrix(io.StringIO(written(real, "%.6f")))) * COPIES
    yield "`write_matrix`, 6 decimals as fractions", ".csv", text, decimals, None, 10
    stamp, body = saved(fl.GF(2**61 - 1).random(DRAWN, N, seed=0)).split("\n", 1)
    text = f"{stamp.replace(f'={DRAWN}x', f'={N}x')}\n{body * COPIES}"
    yield "`write_matrix` over GF(2⁶¹−1)", ".csv", text, None, 2**61 - 1, 3
    text = banner.format("array real", f"{N} {N}") + decimals.replace(",", "\n")
    yield ".mtx array, 6 decimals", ".mtx", text, None, None, 10
    columns = ["".join(f"{i} @ {x}\n" for i, x in enumerate(row, 1)) for row in small.tolist()]
    body = "".join(columns[j % DRAWN].replace("@", str(j + 1)) for j in range(N))
    text = banner.format("coordinate integer", f"{N} {N} {N * N}") + body
    yield ".mtx coordinate, 2-digit integers", ".mtx", text, None, None, 3


def loadtxt(path: Path, dtype: type) -> float:
    options = {"skiprows": 2} if path.suffix == ".mtx" else {"delimiter": ","}
    return cpu_time(lambda: np.loadtxt(path, dtype, **options))


def run() -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for title, suffix, text, for_peer, order, target in files():
            (path := Path(folder) / f"matrix{suffix}").write_text(text)
            ours, peak = in_new_process(
                f"from benchmarks.reading import print_figures; print_figures({str(path)!r}, {order})"
            )
            if for_peer:
                path.write_text(for_peer)
            cells = within(ours, loadtxt(path, float), target)
            rows.append(
                [
                    title,
                    *cells,
                    seconds(loadtxt(path, np.int64)) if target == 3 else "",
                    f"{peak / 1e6:.0f} MB",
                ]
            )
    return table(
        ["file", "formulab", "`np.loadtxt`", "ratio", "target", "with `dtype=int64`", "peak memory"], rows
    )
