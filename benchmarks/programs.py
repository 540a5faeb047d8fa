"""Exact linear programming beside `glpsol` (glpk-utils) and `esolver` (qsopt-ex).

Every time includes reading the file. A peer's includes starting its process, about 2 ms.

`glpsol --exact` pivots in fractions from the start, as our cold start does. GLPK's fastest way is `--xcheck`,
which solves in floats first, as our warm start and QSopt_ex do. Either way GLPK first replaces each number
by a nearby fraction, within 10⁻⁹, so its optimum is compared to eight digits only.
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
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from gmpy2 import mpq

import formulab as fl
from benchmarks.harness import agree, faster, in_new_process, mark, memory, seconds, table, timed, within
from formulab.applications import simplex
from formulab.programs import Result

DATA = Path(os.environ.get("FORMULAB_DATA", Path(__file__).parents[2] / "shared" / "data")) / "lp"
SECONDS, BYTES = 60, 2 * 10**9
GLPK_OPTIMUM = r"Status: +OPTIMAL\nObjective:.*= (\S+)"
QSOPT_OPTIMUM = r"Value = ([-0-9/]+)\n"  # It cuts long values short, and those do not match.


class Run(NamedTuple):
    """A solver's time on one program, and its optimum if it reported one before it was stopped."""

    time: float
    optimum: mpq | None


class Peer(NamedTuple):
    """A solver: each command that is sometimes its fastest, and how to find the optimum in its report."""

    name: str
    commands: tuple[str, ...]
    pattern: str

    def run(self, path: Path) -> Run:
        """Return the quickest run on a program, preferring any that gives an optimum."""
        runs = [self._run_command(command, path) for command in self.commands]
        return min(runs, key=lambda run: (run.optimum is None, run.time))

    def _run_command(self, command: str, path: Path) -> Run:
        with tempfile.TemporaryDirectory() as folder:
            report = Path(folder) / "solution"
            words = [word.format(file=path, report=report) for word in command.split()]
            try:
                time, _ = timed(
                    lambda: subprocess.run(words, capture_output=True, timeout=SECONDS, check=False)
                )
            except subprocess.TimeoutExpired:
                return Run(SECONDS, None)
            found = re.search(self.pattern, report.read_text() if report.exists() else "")
        return Run(time, fl.QQ.matrix(found[1])[0, 0] if found else None)


GLPK_COLD = Peer("`glpsol --exact`", ("glpsol --exact --mps {file} -o {report}",), GLPK_OPTIMUM)
GLPK_WARM = Peer("`glpsol --xcheck`", ("glpsol --xcheck --mps {file} -o {report}",), GLPK_OPTIMUM)
# Its primal and its dual simplex method.
QSOPT = Peer("QSopt_ex", ("esolver -O {report} {file}", "esolver -d 7 -O {report} {file}"), QSOPT_OPTIMUM)
TOTALS_HEAD = ["total", "peer", "formulab", "peer's time", "ratio", "target"]


def is_close(found: mpq, optimum: mpq, offset: mpq) -> bool:
    """Compare a peer's optimum to eight digits. Peers may drop the objective's constant, or negate it."""
    return any(abs(found + k * offset - optimum) <= abs(optimum) / 10**8 for k in (0, 1, 2))


def failures(peer: Peer, runs: dict[str, Run]) -> list[str]:
    """Return a sentence for each program on which a peer gave no optimum."""
    return [
        f"{peer.name} {'is stopped' if run.time >= SECONDS else 'finds no optimum'} on {name}."
        for name, run in runs.items()
        if run.optimum is None
    ]


def total_where_solved(ours: dict[str, float], peer: Peer, runs: dict[str, Run], start: str) -> list[str]:
    """Return the row of totals over just the programs that a peer solves."""
    names = [name for name, run in runs.items() if run.optimum is not None]
    totals = sum(ours[name] for name in names), sum(runs[name].time for name in names)
    return [f"the {len(names)} that this peer solves, {start}", peer.name, *faster(*totals, None)]


def solved(path: Path, warm: bool) -> tuple[float, Result]:
    time, result = timed(lambda: simplex(fl.read_mps(path), warm_start=warm, progress=False))
    agree(result.check(), True, f"the certificate for {path.name}")
    return time, result


def small_programs() -> str:
    with (DATA / "optima.tsv").open() as optima:
        cases = [case for case in csv.DictReader(optima, delimiter="\t") if case["optimum"]]
    cold, warm = {}, {}
    runs: dict[Peer, dict[str, Run]] = {GLPK_COLD: {}, GLPK_WARM: {}, QSOPT: {}}
    for case in cases:
        if case["file"] in ("dD2e.mps", "AFIRO.SIF"):  # These are there to test the reader.
            continue
        path, optimum = DATA / case["file"], mpq(case["optimum"])
        for times, warm_start in ((cold, False), (warm, True)):
            times[path.stem], result = solved(path, warm_start)
            agree(result.objective, optimum, path.name)
        for peer, by_program in runs.items():
            run = by_program[path.stem] = peer.run(path)
            if run.optimum is not None:
                agree(
                    is_close(run.optimum, optimum, result.program.offset), True, f"{peer.name} on {path.name}"
                )

    totals = {peer: sum(run.time for run in by_program.values()) for peer, by_program in runs.items()}
    all_cold, all_warm = sum(cold.values()), sum(warm.values())
    rows = [
        [f"{len(cold)} small programs, cold", GLPK_COLD.name, *faster(all_cold, totals[GLPK_COLD], 1)],
        total_where_solved(cold, GLPK_COLD, runs[GLPK_COLD], "cold"),
        total_where_solved(cold, GLPK_WARM, runs[GLPK_WARM], "cold"),
        [f"{len(warm)} small programs, warm", QSOPT.name, *within(all_warm, totals[QSOPT], 5)],
        total_where_solved(warm, GLPK_WARM, runs[GLPK_WARM], "warm"),
    ]
    remarks = [sentence for peer in runs for sentence in failures(peer, runs[peer])]
    slowest = max(cold.values())
    remarks.append(f"The slowest cold start took {seconds(slowest)}.")
    remarks.append(f"Target {mark('< 60 s', slowest < SECONDS)}.")
    return f"{table(TOTALS_HEAD, rows)}\n\n{' '.join(remarks)}"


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
    rows, ours, qsopt, glpk = [], {}, {}, {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "program.mps"
        for title, text in (netlib | made).items():
            path.write_text(text)
            time, peak, m, n = in_new_process(
                f"from benchmarks.programs import print_figures; print_figures({str(path)!r})"
            )
            optimum = mpq(path.with_suffix(".optimum").read_text())
            run = QSOPT.run(path)
            if run.optimum is not None or (title in netlib and run.time < SECONDS):
                agree(optimum, run.optimum, title)
            qsopt_cell = f"{seconds(run.time)} (stopped)" if run.time >= SECONDS else seconds(run.time)
            glpk_cell = "not run"  # The banded programs make its floating-point phase diverge.
            if title in netlib:
                ours[title], qsopt[title], glpk[title] = time, run, GLPK_WARM.run(path)
                glpk_cell = "no optimum"
                if glpk[title].optimum is not None:
                    agree(is_close(glpk[title].optimum, optimum, mpq(0)), True, f"GLPK on {title}")
                    glpk_cell = seconds(glpk[title].time)
            rows.append(
                [title, f"{m:.0f} × {n:.0f}", seconds(time), qsopt_cell, glpk_cell, f"{peak / 1e6:.0f} MB"]
            )

    head = ["program, warm", "size", "formulab", QSOPT.name, GLPK_WARM.name, "peak memory"]
    qsopt_total = sum(run.time for run in qsopt.values())
    totals = [
        [
            f"{len(netlib)} large Netlib programs, warm",
            QSOPT.name,
            *faster(sum(ours.values()), qsopt_total, 1),
        ],
        total_where_solved(ours, GLPK_WARM, glpk, "warm"),
    ]
    return f"{table(head, rows)}\n\n{table(TOTALS_HEAD, totals)}"


def run() -> str:
    if not ((DATA / "large").is_dir() and shutil.which("glpsol") and shutil.which("esolver")):
        return (
            "Skipped: this needs the test programs in FORMULAB_DATA, and `glpsol` and `esolver` on the path."
        )
    import_module("highspy")
    return f"{small_programs()}\n\n{large_programs()}"
