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


def row(name: str, n: int, operation: str) -> list:
    matrices = operands(Case(name, fl.GF(PRIMES[name]), n, operation, {}))
    work = partial(OPERATIONS[operation], *matrices)
    peer = partial(getattr(FLINT, operation), *map(FLINT.convert, matrices))
    with mock.patch.multiple(jit, _loops={}, _lost=0, PATIENCE_NS=math.inf):
        at_first, first_answer = each(work), work()
    timeit.timeit(work, number=jit.PATIENCE_NS // jit.NEGLIGIBLE_NS + 1)  # Any loop that will load has now.
    ours, theirs = each(work), each(peer)
    for answer in (first_answer, work()):
        agree(FLINT.equal(answer, peer()), True, f"the {operation} at n = {n}, p = {name}")
    met = mark(f"≤ {RATIO}× or < {seconds(FLOOR)}", ours <= RATIO * theirs or ours < FLOOR)
    return [
        name,
        n,
        operation,
        *map(seconds, (at_first, ours, theirs)),
        f"{ours / theirs:.2f}× its time",
        met,
    ]


def run() -> str:
    head = ["p", "n", "work", "at first", "formulab", "FLINT", "ratio", "target"]
    return table(head, [row(name, n, work) for work in OPERATIONS for name in PRIMES for n in SIZES])
