"""Exact linear programming beside `glpsol --exact` (glpk-utils) and `esolver` (qsopt-ex).

Every time includes reading the file. A peer's includes starting its process, about 2 ms.
"""

import csv
import os
import re
import shutil
import subprocess
import tempfile
from fractions import Fraction
from pathlib import Path

import formulab as fl
from benchmarks.harness import agree, mark, seconds, table, timed
from formulab.applications import simplex

DATA = Path(os.environ.get("FORMULAB_DATA", Path(__file__).parents[2] / "shared" / "data")) / "lp"
CAP = 60


def ours(case: dict, warm: bool) -> tuple[float, int]:
    time, result = timed(lambda: simplex(fl.read_mps(DATA / case["file"]), warm_start=warm, progress=False))
    optimum = Fraction(case["optimum"]) if case["optimum"] else None
    agree((result.status, result.objective, result.check()), (case["status"], optimum, True), case["file"])
    return time, result.pivots


def peer(command: list, output: Path, pattern: str, case: dict) -> tuple[float, str]:
    """Return the time, and a remark unless the peer reports the expected optimum."""
    output.unlink(missing_ok=True)
    try:
        time, _ = timed(lambda: subprocess.run(command, capture_output=True, timeout=CAP, check=False))
    except subprocess.TimeoutExpired:
        return CAP, " (stopped)"
    report = output.read_text() if output.exists() else ""
    if not case["optimum"]:
        return time, "" if report else " (no answer)"
    if not (found := re.search(pattern, report)):
        return time, " (no answer)"
    # Programs differ on the sign of the objective's constant, and on whether to count it.
    value, optimum = Fraction(found[1]), Fraction(case["optimum"])
    offset = Fraction(str(fl.read_mps(DATA / case["file"]).offset))
    close = any(abs(value + k * offset - optimum) <= abs(optimum) / 10**8 for k in (0, 1, 2))
    return time, "" if close else " (another value)"


def run() -> str:
    if not (DATA.is_dir() and shutil.which("glpsol") and shutil.which("esolver")):
        return (
            "Skipped: this needs the test programs in FORMULAB_DATA, and `glpsol` and `esolver` on the path."
        )
    with (DATA / "optima.tsv").open() as optima:
        cases = list(csv.DictReader(optima, delimiter="\t"))
    rows, netlib, slowest = [], [], 0.0
    for case in cases:
        path = DATA / case["file"]
        (cold, pivots), (warm, _) = ours(case, False), ours(case, True)
        with tempfile.TemporaryDirectory() as folder:
            output = Path(folder) / "solution"
            glpk = peer(
                ["glpsol", "--exact", "--mps", path, "-o", output], output, r"Objective:.*= (\S+)", case
            )
            qsopt = peer(["esolver", "-O", output, path], output, r"Value = (\S+)", case)
        peers = [seconds(time) + remark for time, remark in (glpk, qsopt)]
        rows.append([case["file"], case["status"], pivots, seconds(cold), peers[0], seconds(warm), peers[1]])
        slowest = max(slowest, cold)
        if case["optimum"] and case["file"] not in ("dD2e.mps", "AFIRO.SIF"):
            netlib.append((cold, glpk[0], warm, qsopt[0]))
    cold, glpk, warm, qsopt = totals = [sum(times) for times in zip(*netlib, strict=True)]
    rows.append([f"**{len(netlib)} feasible Netlib files**", "", "", *(f"**{seconds(t)}**" for t in totals)])
    return (
        table(["file", "status", "pivots", "cold", "GLPK", "warm", "QSopt_ex"], rows)
        + f"\n\n- The slowest cold start took {seconds(slowest)}. Target {mark('< 60 s', slowest < CAP)}."
        + f"\n- The cold total is {cold / glpk:.2f}× GLPK's. Target {mark('< 1×', cold < glpk)}."
        + f"\n- The warm total is {warm / qsopt:.1f}× QSopt_ex's. Target {mark('≤ 5×', warm <= 5 * qsopt)}."
    )
