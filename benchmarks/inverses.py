"""One inverse, on every kind of field."""

import flint
import galois
import numpy as np

import formulab as fl
from benchmarks.harness import agree, faster, seconds, table, timed, to_flint, within

CASES = [
    ("GF(65521)", fl.GF(65521), 2000, faster, 8),
    ("GF(2³¹−1)", fl.GF(2**31 - 1), 2000, faster, 3),
    ("GF(2⁶¹−1)", fl.GF(2**61 - 1), 2000, faster, 1.5),
    ("GF(2¹²⁷−1)", fl.GF(2**127 - 1), 200, within, 1.2),
    ("Q", fl.QQ, 200, within, 1.2),
]


def against_flint(name, field, n, compare, target) -> list:
    matrix = field.random(n, n, seed=1)
    peer = to_flint(matrix)
    ours, inverse = timed(matrix.inv, 3)
    theirs, expected = timed(peer.inv, 1 if n > 200 else 3)
    agree(to_flint(inverse), expected, f"the inverse over {name}")
    flint.ctx.threads = 2
    threaded = timed(peer.inv, 1 if n > 200 else 3)[0]
    flint.ctx.threads = 1
    return [name, n, "FLINT", *compare(ours, theirs, target), seconds(threaded)]


def against_galois() -> list:
    matrix = fl.GF(2**8).random(500, 500, seed=1)
    peer = galois.GF(2**8)(matrix.to_numpy())
    ours, inverse = timed(matrix.inv, 3)
    theirs, expected = timed(lambda: np.linalg.inv(peer), 2)
    agree(inverse.tolist(), expected.tolist(), "the inverse over GF(2^8)")
    return ["GF(2⁸)", 500, "galois", *faster(ours, theirs, 10), ""]


def run() -> str:
    head = ["field", "n", "peer", "formulab", "peer's time", "ratio", "target", "FLINT on 2 threads"]
    return table(head, [*(against_flint(*case) for case in CASES), against_galois()])
