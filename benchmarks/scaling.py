"""Time and memory of a maintained inverse as n grows. Memory is read from Linux's /proc."""

import ctypes
import math
import random
from pathlib import Path

import formulab as fl
from benchmarks.harness import in_new_process, mark, memory, seconds, table, timed, to_flint
from benchmarks.updates import M, maintained_inverse, stream

FIELD = fl.GF(65521)
SIZES = (8, 32, 128, 400, 1000, 2000, 4000)
LONG_RUN = 100_000


def print_peaks(size: int, counts: list[int]) -> None:
    """Print the peak after each stream, input included, above a process with its libraries loaded."""
    for _ in range(10):  # Enough to load the compiled loops and give BLAS its buffers.
        stream(fl.maintain(M.inv(), {M: FIELD.random(700, 700, seed=1)}), 100, random.Random(0))
    ctypes.CDLL(None).malloc_trim(0)  # Or the run would reuse freed memory, and seem to need none.
    Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
    before, draw = memory("VmRSS"), random.Random(0)
    matrix = FIELD.random(size, size, seed=1)
    live = fl.maintain(M.inv(), {M: matrix})
    for count in counts:
        stream(live, count, draw)
        print(memory("VmHWM") - before)


def peaks(size: int, counts: list[int]) -> list[float]:
    return in_new_process(f"from benchmarks.scaling import print_peaks; print_peaks({size}, {counts})")


def row(size: int) -> list:
    matrix, repeats = FIELD.random(size, size, seed=1), 2 if size > 400 else 20
    set_up = timed(lambda: fl.maintain(M.inv(), {M: matrix}), repeats)[0]
    update, again = maintained_inverse(FIELD, size, 1000)[0], timed(matrix.inv, repeats)[0]
    theirs = timed(to_flint(matrix).inv, repeats // 2)[0] if size <= 2000 else math.inf
    saving = min(again, theirs) - update
    memory = peaks(size, [1000])[0] if size >= 400 else None
    return [
        size,
        *map(seconds, (set_up, update, again)),
        seconds(theirs) if size <= 2000 else "not run",
        math.ceil(set_up / saving) if saving > 0 else "never",
        f"{memory / 1e6:.0f} MB" if memory else "",
    ]


def run() -> str:
    head = [
        "n",
        "set-up",
        "update and query",
        "our `inv`",
        "FLINT `inv`",
        "updates to pay off",
        "peak memory",
    ]
    timed(FIELD.random(32, 32, seed=1).inv, 2000)  # Loads the compiled loop, as any long run would.
    early, *_, late = (peak / (8 * 4000**2) for peak in peaks(4000, [LONG_RUN // 20] * 20))
    return (
        f"{table(head, map(row, SIZES))}\n\nAt n = 4000 the peak is {early:.2f} × 8n² bytes after "
        f"{LONG_RUN // 20:,} updates and {late:.2f} × 8n² after {LONG_RUN:,}. "
        f"Target {mark('≤ 6 × 8n², and flat', late <= 6 and late < 1.05 * early)}."
    )
