"""Inverses and products at the sizes where the verifier works, and a call costs more than its arithmetic."""

import math
import timeit
from collections.abc import Callable
from functools import partial
from typing import NamedTuple
from unittest import mock

import formulab as fl
from benchmarks.harness import agree, mark, seconds, table
from benchmarks.kernels import OPERATIONS, Case, operands
from benchmarks.peers import FLINT
from formulab.fields.storage import jit

PRIMES = {"2": 2, "65521": 65521, "2³¹−1": 2**31 - 1, "2⁶¹−1": 2**61 - 1}
SIZES = (4, 8, 16, 32)
# The target: each operation takes at most this many times FLINT's time, or else less than this many seconds.
MAX_RATIO = 5
FAST_ENOUGH = 15e-6


class Timing(NamedTuple):
    """Seconds for one operation: ours before any loop is compiled, ours after, and FLINT's."""

    at_first: float
    ours: float
    flint: float

    def meets_target(self) -> bool:
        """Tell whether the time after compiling is good enough."""
        return self.ours <= MAX_RATIO * self.flint or self.ours < FAST_ENOUGH


def best_time(work: Callable[[], object]) -> float:
    calls = 10
    return min(timeit.repeat(work, number=calls, repeat=100)) / calls


def measure(prime: str, n: int, operation: str) -> Timing:
    matrices = operands(Case(prime, fl.GF(PRIMES[prime]), n, operation, {}))
    work = partial(OPERATIONS[operation], *matrices)
    peer = partial(getattr(FLINT, operation), *map(FLINT.convert, matrices))
    with mock.patch.multiple(jit, _loops={}, _lost_ns=0, PATIENCE_NS=math.inf):
        at_first = best_time(work)
        first_answer = work()
    timeit.timeit(work, number=jit.PATIENCE_NS // jit.NEGLIGIBLE_NS + 1)  # Any loop that will load has now.
    timing = Timing(at_first, best_time(work), best_time(peer))
    for answer in (first_answer, work()):
        agree(FLINT.equal(answer, peer()), True, f"the {operation} at n = {n}, p = {prime}")
    return timing


def run() -> str:
    rows = []
    met = True
    for operation in OPERATIONS:
        for prime in PRIMES:
            timings = [measure(prime, n, operation) for n in SIZES]
            cells = [f"{seconds(timing.ours)}, {timing.ours / timing.flint:.1f}×" for timing in timings]
            rows.append([operation, prime, *cells, seconds(timings[-1].at_first)])
            met = met and all(timing.meets_target() for timing in timings)
    head = ["work", "p", *(f"n = {n}" for n in SIZES), f"n = {SIZES[-1]}, at first"]
    target = mark(f"≤ {MAX_RATIO}× or < {seconds(FAST_ENOUGH)} each", met)
    return f"{table(head, rows)}\n\nTarget {target}."
