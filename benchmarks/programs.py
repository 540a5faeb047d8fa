"""Exact linear programming beside `glpsol --exact` (glpk-utils) and `esolver` (qsopt-ex).

Every time includes reading the file. A peer's includes starting its process, about 2 ms.
"""

import csv
import gzip
import os
import random
import re
import resource
import shutil
import subprocess
import tempfile
from fractions import Fraction
from importlib import import_module
from pathlib import Path
from typing import Any

import formulab as fl
from benchmarks.harness import agree, faster, in_new_process, mark, memory, seconds, table, timed, within
from formulab.applications import simplex
from formulab.programs import Result

DATA = Path(os.environ.get("FORMULAB_DATA", Path(__file__).parents[2] / "shared" / "data")) / "lp"
SECONDS, BYTES = 60, 2 * 10**9
GLPK = ["glpsol", "--exact", "--mps", "{file}", "-o", "{report}"], r"Objective:.*= (\S+)"
QSOPT = ["esolver", "-O", "{report}", "{file}"], r"Value = ([-0-9/]+)\n"  # It cuts long values short.


def peer(program: tuple[list[str], str], path: Path) -> tuple[float, Any]:
    """Return a peer's time, and its optimum if it reports one before it is stopped."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "solution"
        command = [word.format(file=path, report=report) for word in program[0]]
        try:
            time, _ = timed(
                lambda: subprocess.run(command, capture_output=True, timeout=SECONDS, check=False)
            )
        except subprocess.TimeoutExpired:
            return SECONDS, None
        found = re.search(program[1], report.read_text() if report.exists() else "")
    return time, fl.QQ.matrix(found[1])[0, 0] if found else None


def solved(path: Path, warm: bool) -> tuple[float, Result]:
    time, result = timed(lambda: simplex(fl.read_mps(path), warm_start=warm, progress=False))
    agree(result.check(), True, f"the certificate for {path.name}")
    return time, result


def small_programs() -> str:
    with (DATA / "optima.tsv").open() as optima:
        cases = [case for case in csv.DictReader(optima, delimiter="\t") if case["optimum"]]
    times, remarks = [], []
    for case in (case for case in cases if case["file"] not in ("dD2e.mps", "AFIRO.SIF")):
        path, optimum = DATA / case["file"], Fraction(case["optimum"])
        runs = [solved(path, warm) for warm in (False, True)]
        agree([result.objective for _, result in runs], [optimum] * 2, path.name)
        peers, offset = {"GLPK": peer(GLPK, path), "QSopt_ex": peer(QSOPT, path)}, runs[0][1].program.offset
        for name, (time, value) in peers.items():
            if value is None:
                remarks.append(
                    f"{name} {'is stopped' if time == SECONDS else 'gives no answer'} on {path.stem}."
                )
            else:  # Programs differ on the sign of the objective's constant, and on whether to count it.
                close = any(abs(value + k * offset - optimum) <= abs(optimum) / 10**8 for k in (0, 1, 2))
                agree(close, True, f"{name} on {path.name}")
        times.append([time for time, _ in [*runs, *peers.values()]])
    cold, warm, glpk, qsopt = map(sum, zip(*times, strict=True))
    finished = [row for row in times if row[2] < SECONDS]
    ours, theirs = (sum(row[k] for row in finished) for k in (0, 2))
    slowest = max(row[0] for row in times)
    rows = [
        [f"{len(times)} small programs, cold", "GLPK", *faster(cold, glpk, 1)],
        [f"the {len(finished)} that GLPK finishes", "GLPK", *within(ours, theirs, 1)[:3], ""],
        [f"{len(times)} small programs, warm", "QSopt_ex", *within(warm, qsopt, 5)],
    ]
    remarks.append(
        f"The slowest cold start took {seconds(slowest)}. Target {mark('< 60 s', slowest < SECONDS)}."
    )
    return (
        table(["total", "peer", "formulab", "peer's time", "ratio", "target"], rows)
        + "\n\n"
        + " ".join(remarks)
    )


def banded(rows: int, gap: str) -> str:
    """Return a feasible, bounded program whose costs are multiples of `gap` away from a tie."""
    draw, lines, sides = random.Random(rows), [], [0] * rows
    prices = draw.choices(range(1, 9), k=rows)
    for j in range(3 * rows):
        column = {(j // 3 + k) % rows: draw.randint(1, 9) for k in draw.sample(range(8), 3)}
        tie, value = sum(a * prices[i] for i, a in column.items()), draw.choice([0, 0, 1, 2])
        lines += [
            f" x{j} cost {tie}{gap[1:-1]}{draw.randint(1, 9)}",
            *(f" x{j} r{i} {a}" for i, a in column.items()),
        ]
        for i, a in column.items():
            sides[i] += a * value
    head = ["NAME banded", "ROWS", " N cost", *(f" E r{i}" for i in range(rows)), "COLUMNS"]
    return "\n".join([*head, *lines, "RHS", *(f" b r{i} {b}" for i, b in enumerate(sides)), "ENDATA\n"])


def print_figures(name: str) -> None:
    """Solve under the cap, and leave the optimum beside the file."""
    resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
    import_module("highspy")
    time, result = solved(Path(name), True)
    print(time, memory("VmHWM"), *result.program.shape)
    Path(name).with_suffix(".optimum").write_text(str(result.objective))


def large_programs() -> str:
    netlib = {
        path.name.split(".")[0]: gzip.decompress(path.read_bytes()).decode()
        for path in sorted(DATA.glob("large/*.mps.gz"))
    }
    made = {"banded, costs 10⁻¹² from ties": banded(3000, "0.000000000001"), "banded": banded(10_000, "0.1")}
    rows, times = [], []
    with tempfile.TemporaryDirectory() as folder:
        for title, text in (netlib | made).items():
            (path := Path(folder) / "program.mps").write_text(text)
            ours, peak, m, n = in_new_process(
                f"from benchmarks.programs import print_figures; print_figures({str(path)!r})"
            )
            theirs, optimum = peer(QSOPT, path)
            if optimum is not None or (title in netlib and theirs < SECONDS):
                agree(fl.QQ.matrix(path.with_suffix(".optimum").read_text())[0, 0], optimum, title)
            times.append((ours, theirs))
            shown = seconds(theirs) + " (stopped)" * (theirs >= SECONDS)
            rows.append([title, f"{m:.0f} × {n:.0f}", seconds(ours), shown, f"{peak / 1e6:.0f} MB"])
    ours, theirs = map(sum, zip(*times[: len(netlib)], strict=True))
    return (
        table(["program, warm", "size", "formulab", "QSopt_ex", "peak memory"], rows)
        + f"\n\nThe {len(netlib)} Netlib programs take {seconds(ours)} in all, {theirs / ours:.1f}× faster "
        + f"than QSopt_ex's {seconds(theirs)}. Target {mark('> 1×', ours < theirs)}."
    )


def run() -> str:
    if not ((DATA / "large").is_dir() and shutil.which("glpsol") and shutil.which("esolver")):
        return (
            "Skipped: this needs the test programs in FORMULAB_DATA, and `glpsol` and `esolver` on the path."
        )
    import_module("highspy")
    return f"{small_programs()}\n\n{large_programs()}"
