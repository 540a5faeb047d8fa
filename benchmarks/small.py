"""Inverses and products at the sizes where the verifier works, and a call costs more than its arithmetic."""

import math
import timeit
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

import formulab as fl
from benchmarks.harness import agree, mark, seconds, table
from benchmarks.kernels import OPERATIONS, Case, operands
from benchmarks.peers import FLINT
from formulab.fields.storage import jit

PRIMES = {"2": 2, "65521": 65521, "2³¹−1": 2**31 - 1, "2⁶¹−1": 2**61 - 1}
SIZES = (4, 8, 16, 32)
RATIO, FLOOR = 5, 15e-6


def each(work: Callable[[], Any]) -> float:
    return min(timeit.repeat(work, number=10, repeat=100)) / 10


def measured(name: str, n: int, operation: str) -> tuple[float, float, float]:
    """Return our time before any loop is compiled, our time after, and FLINT's."""
    matrices = operands(Case(name, fl.GF(PRIMES[name]), n, operation, {}))
    work = partial(OPERATIONS[operation], *matrices)
    peer = partial(getattr(FLINT, operation), *map(FLINT.convert, matrices))
    with mock.patch.multiple(jit, _loops={}, _lost_ns=0, PATIENCE_NS=math.inf):
        at_first, first_answer = each(work), work()
    timeit.timeit(work, number=jit.PATIENCE_NS // jit.NEGLIGIBLE_NS + 1)  # Any loop that will load has now.
    ours, theirs = each(work), each(peer)
    for answer in (first_answer, work()):
        agree(FLINT.equal(answer, peer()), True, f"the {operation} at n = {n}, p = {name}")
    return at_first, ours, theirs


def run() -> str:
    times = {(work, name): [measured(name, n, work) for n in SIZES] for work in OPERATIONS for name in PRIMES}
    rows = [
        [*case, *(f"{seconds(ours)}, {ours / theirs:.1f}×" for _, ours, theirs in line), seconds(line[-1][0])]
        for case, line in times.items()
    ]
    met = all(ours <= RATIO * theirs or ours < FLOOR for line in times.values() for _, ours, theirs in line)
    head = ["work", "p", *(f"n = {n}" for n in SIZES), f"n = {SIZES[-1]}, at first"]
    return f"{table(head, rows)}\n\nTarget {mark(f'≤ {RATIO}× or < {seconds(FLOOR)} each', met)}."
