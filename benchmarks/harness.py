"""Timing, checking and tables."""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from importlib.metadata import distributions, version
from pathlib import Path
from typing import Any

import flint
import numpy as np
from threadpoolctl import threadpool_info

import formulab as fl


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """Return the best time of some runs, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def agree(ours: Any, theirs: Any, what: str) -> None:
    """Stop the run if two answers differ."""
    if ours != theirs:
        raise SystemExit(f"The answers differ: {what}")


def to_flint(matrix: fl.Matrix) -> Any:
    """Convert to the FLINT type that is fastest for the field."""
    p, rows = matrix.field.order, matrix.tolist()
    if p is None:
        return flint.fmpq_mat([[flint.fmpq(int(x.numerator), int(x.denominator)) for x in r] for r in rows])
    return flint.nmod_mat(rows, p) if p < 2**64 else flint.fmpz_mod_mat(rows, flint.fmpz_mod_ctx(p))


def dgemm_rate(n: int = 2000) -> float:
    """Return the floating-point operations a second of a large matrix product."""
    a = np.random.default_rng(0).random((n, n))
    return 2 * n**3 / timed(lambda: a @ a, 5)[0]


def in_new_process(code: str, **environment: str) -> list[float]:
    """Run code in a new interpreter, and return the numbers that it prints."""
    output = subprocess.check_output([sys.executable, "-c", code], text=True, env=os.environ | environment)
    return [float(word) for word in output.split()]


def memory(key: str) -> int:
    """Return a figure of this process from Linux's /proc, in bytes: `VmRSS` now, or `VmHWM` at its peak."""
    line = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith(key))
    return int(line.split()[1]) * 1024


def seconds(value: float) -> str:
    """Write a time with three digits."""
    scale, unit = (1, "s") if value >= 1 else (1e3, "ms") if value >= 1e-3 else (1e6, "µs")
    return f"{float(f'{value * scale:.3g}'):g} {unit}"


def faster(ours: float, theirs: float, target: float | None) -> list[str]:
    """Return the cells for a speed-up and its target."""
    return [
        seconds(ours),
        seconds(theirs),
        f"{theirs / ours:.1f}× faster" if ours <= theirs else f"{ours / theirs:.2f}× its time",
        mark(f"{target:g}×", theirs / ours >= target) if target else "",
    ]


def within(ours: float, theirs: float, target: float | None) -> list[str]:
    """Return the cells for a ratio of times that must stay under a target."""
    ratio = ours / theirs
    verdict = mark(f"≤ {target:g}×", ratio <= target) if target else ""
    return [seconds(ours), seconds(theirs), f"{ratio:.2f}× its time", verdict]


def mark(target: str, met: bool) -> str:
    """Say whether a target is met."""
    return f"{target}: {'met' if met else '**missed**'}"


def table(head: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Return a Markdown table."""
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in [head, ["---"] * len(head), *rows])


def machine() -> str:
    """Describe the hardware, the libraries and the threads."""
    cpuinfo, cpu = Path("/proc/cpuinfo"), platform.processor()
    if cpuinfo.exists():
        names = (
            line.split(":")[1].strip() for line in cpuinfo.read_text().splitlines() if "model name" in line
        )
        cpu = next(names, cpu)
    blas = next(pool for pool in threadpool_info() if pool["user_api"] == "blas")
    packages = ["numpy", "python-flint", "galois", "sympy"]
    packages += {found.name for found in distributions(name="passagemath-linbox")}
    libraries = ", ".join(f"{name} {version(name)}" for name in packages)
    return (
        f"{cpu}, {os.cpu_count()} cores; Python {platform.python_version()}, {libraries}. "
        "formulab's BLAS ran on "
        f"{blas['num_threads']} threads and its other code on one. Peers ran on their default of one thread "
        "unless a table says otherwise; galois and Sage's BLAS may use every core."
    )


def measure(name: str) -> str:
    """Run a suite, or describe the machine."""
    return machine() if name == "machine" else import_module(f"benchmarks.{name}").run()
