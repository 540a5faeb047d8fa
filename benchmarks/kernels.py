"""One product and one inverse on every kind of field, against each peer that competes there."""

import itertools
import operator
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import flint

import formulab as fl
from benchmarks.harness import agree, faster, seconds, table, timed, within
from benchmarks.peers import FLINT, GALOIS, SAGE, SAGE_IML, Peer

OPERATIONS = {"product": operator.matmul, "inverse": fl.Matrix.inv}
# A run that takes longer than this is not repeated.
LONG = 1.0


class Case(NamedTuple):
    """Some work, and for each peer how to compare with it and the target, if there is one."""

    name: str
    field: fl.Field
    n: int
    operation: str
    peers: dict[Peer, tuple[Callable[..., list[str]], float] | None]


# Sage has no kernel for primes of 31 bits or more, and python-flint none for characteristic 2.
CASES = [
    Case("GF(2)", fl.GF(2), 4000, "product", {SAGE: (faster, 1.5)}),
    Case("GF(2)", fl.GF(2), 4000, "inverse", {SAGE: (faster, 1)}),
    Case("GF(2⁸)", fl.GF(2**8), 1000, "product", {SAGE: (faster, 1)}),
    Case("GF(2⁸)", fl.GF(2**8), 500, "inverse", {SAGE: None, GALOIS: (faster, 10)}),
    Case("GF(65521)", fl.GF(65521), 1000, "product", {SAGE: None, FLINT: None}),
    Case("GF(65521)", fl.GF(65521), 2000, "inverse", {SAGE: None, FLINT: (faster, 8)}),
    Case("GF(2³¹−1)", fl.GF(2**31 - 1), 2000, "inverse", {FLINT: (faster, 3)}),
    Case("GF(2⁶¹−1)", fl.GF(2**61 - 1), 2000, "inverse", {FLINT: (faster, 1.5)}),
    Case("GF(2¹²⁷−1)", fl.GF(2**127 - 1), 200, "inverse", {FLINT: (within, 1.2)}),
    Case("Q", fl.QQ, 400, "inverse", {SAGE_IML: (faster, 2.5), FLINT: None}),
]


def operands(case: Case) -> list[fl.Matrix]:
    """Draw two factors, or one invertible matrix."""
    drawn = (case.field.random(case.n, case.n, seed=seed) for seed in itertools.count(1))
    if case.operation == "product":
        return [next(drawn), next(drawn)]
    return [next(matrix for matrix in drawn if matrix.rank() == case.n)]


def best(work: Callable[[], Any]) -> tuple[float, Any]:
    """Return the best time of five runs, or the time of one long run, and the result."""
    first, result = timed(work)
    return (first if first > LONG else min(first, timed(work, 4)[0])), result


def on_two_threads(work: Callable[[], Any]) -> float:
    flint.ctx.threads = 2
    try:
        return best(work)[0]
    finally:
        flint.ctx.threads = 1


def rows(case: Case) -> Iterator[list]:
    """Yield one row for each peer, the fastest first."""
    matrices, start = operands(case), [case.name, case.n, case.operation]
    ours, answer = timed(lambda: OPERATIONS[case.operation](*matrices), 5)
    measured = []
    for peer in filter(lambda peer: peer.installed(), case.peers):
        work = partial(getattr(peer, case.operation), *map(peer.convert, matrices))
        if peer is GALOIS:
            work()  # It compiles first.
        theirs, expected = best(work)
        agree(peer.equal(answer, expected), True, f"the {case.operation} over {case.name}, with {peer.name}")
        measured.append((theirs, peer, seconds(on_two_threads(work)) if peer is FLINT else ""))
    for theirs, peer, threaded in sorted(measured, key=operator.itemgetter(0)):
        compare, target = case.peers[peer] or (faster, None)
        yield [*start, peer.name, *compare(ours, theirs, target), threaded]
    for peer in case.peers:
        if not peer.installed():
            yield [*start, peer.name, seconds(ours), "not installed", "", "", ""]


def run() -> str:
    head = ["field", "n", "work", "peer", "formulab", "peer's time", "ratio", "target", "FLINT on 2 threads"]
    return table(head, [row for case in CASES for row in rows(case)])
