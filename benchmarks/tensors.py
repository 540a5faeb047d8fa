"""Solving with a Kronecker product: `evaluate` on the formula as written, against two solves by hand."""

import math

import numpy as np

import formulab as fl
from benchmarks.harness import agree, table, timed, within

# Over Q the entries of the answer get longer with n, so a smaller system takes as long.
CASES = [("GF(65521)", fl.GF(65521), 300), ("GF(2³¹−1)", fl.GF(2**31 - 1), 300), ("Q", fl.QQ, 150)]
MAX_RATIO = 2
ROUNDS = 7


def measure(name: str, field: fl.Field, size: int) -> list[str]:
    n = fl.dims("n")
    A, B, X = (fl.symbol(letter, n, n) for letter in "ABX")
    formula = fl.kron(A, B).inv() @ fl.vec(X)
    source = np.random.default_rng(0)
    largest = field.order or 10
    a, b, x = (field.matrix(source.integers(0, largest, (size, size))) for _ in range(3))

    def by_hand() -> fl.Matrix:
        """Return B⁻¹ X A⁻ᵀ, whose columns are those that the formula stacks."""
        return a.solve(b.solve(x).T).T

    ours = theirs = math.inf
    for _ in range(ROUNDS):  # In turns, so that neither alone pays for compiling or for a busy moment.
        seconds, expected = timed(by_hand)
        theirs = min(theirs, seconds)
        seconds, value = timed(lambda: fl.evaluate(formula, {A: a, B: b, X: x}))
        ours = min(ours, seconds)
    agree(value, fl.vec(expected), f"the Kronecker system over {name}")
    return [name, str(size), *within(ours, theirs, MAX_RATIO)]


def run() -> str:
    head = ["(A ⊗ B)⁻¹ vec X over", "n", "`evaluate`", "two solves", "ratio", "target"]
    return table(head, [measure(*case) for case in CASES])
