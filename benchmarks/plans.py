"""`engine="auto"` and `evaluate` on tall, wide and deep formulas, against recomputing by hand.

A *step* is one update and one query. Every baseline uses formulab's own matrices, so a ratio shows what
maintaining gains, and nothing about the arithmetic.
"""

import contextlib
import random
import statistics
from collections.abc import Callable
from typing import Any

import formulab as fl
from benchmarks.harness import agree, faster, in_new_process, mark, table, timed, within
from benchmarks.random_formulas import random_formula
from benchmarks.updates import PROJECTION

F = fl.GF(65521)
n, d = fl.dims("n d")
X, y = fl.symbol("X", n, d), fl.symbol("y", n, 1)
A, B, C = (fl.symbol(name, n, n) for name in "ABC")
# Prints the growth of the peak memory, over the size of the inputs at 8 bytes an entry.
MEMORY = """
import random, formulab as fl
def peak(): return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024
F, (n, d) = fl.GF(65521), fl.dims("n d")
X, y = fl.symbol("X", n, d), fl.symbol("y", n, 1)
F.random(300, 300).inv()
before = peak()
live = fl.maintain((X.T @ X).inv() @ X.T @ y, {X: F.random(200_000, 50), y: F.random(200_000, 1)})
for row in random.sample(range(200_000), 2000):
    try: live.set_row(X, row, F.random(1, 50))
    except fl.NotExecutableError: pass
    live.value()
print((peak() - before) / (8 * 200_000 * 51))
"""


def per_step(live: fl.Maintained, step: Callable[[random.Random], Any], count: int) -> float:
    """Return the mean time of a step, folds included, in the best of three streams."""
    draw = random.Random(0)

    def work() -> None:
        for _ in range(count):
            with contextlib.suppress(fl.NotExecutableError):  # One update in p, by chance.
                step(draw)
        live.reset()

    return timed(work, 3)[0] / count


def least_squares(field: fl.Field, height: int, width: int) -> tuple[float, float]:
    """Return the time to replace a row and read the fit, and the time to solve the normal equations anew."""
    inputs = {X: field.random(height, width, seed=1), y: field.random(height, 1, seed=2)}
    live = fl.maintain((X.T @ X).inv() @ X.T @ y, inputs)
    rows = field.random(100, width + 1, seed=3).tolist()

    def step(draw: random.Random) -> None:
        i, row = draw.randrange(height), draw.choice(rows)
        with live.batch():
            live.set_row(X, i, row[:-1])
            live.set_entry(y, i, 0, row[-1])
        live.value()

    ours = per_step(live, step, 200)
    x, b = live.input(X), live.input(y)
    theirs, expected = timed(lambda: (x.T @ x).solve(x.T @ b), 5)
    agree(live.value(), expected, "least squares")
    return ours, theirs


def least_squares_rows() -> list[list]:
    ours, theirs = least_squares(F, 200_000, 50)
    shorter, _ = least_squares(F, 20_000, 50)
    (memory,) = in_new_process(MEMORY)
    gram = "XᵀX and Xᵀy, then `solve`"
    return [
        ["least squares, 200,000 × 50", gram, *faster(ours, theirs, 10)],
        ["the same", "its own step at 20,000 rows", *within(ours, shorter, 1.2)],
        ["its peak memory", "the inputs", "", "", f"{memory:.1f}× their size", mark("≤ 4×", memory <= 4)],
        ["least squares, 10,000 × 10, Q", gram, *faster(*least_squares(fl.QQ, 10_000, 10), 20)],
    ]


def projection_rows(size: int = 10_000, height: int = 50) -> list[list]:
    a, h = F.random(height, size, seed=1), F.random(size, 1, seed=2)
    weights = list(range(1, size + 1))
    live = fl.maintain(PROJECTION, {"A": a, "D": weights, "h": h})

    def step(draw: random.Random) -> None:
        i, weight = draw.randrange(size), draw.randrange(1, F.order)
        live.set_entry("D", i, i, weight)
        weights[i] = weight
        live.value()

    ours = per_step(live, step, 200)
    scaled = F.matrix(a.to_numpy(dtype=int) * weights)  # The baseline gets A D ready made, for free.
    theirs, expected = timed(lambda: scaled.T @ (scaled @ scaled.T).solve(scaled @ h), 9)
    inputs = {"A": a, "D": F.matrix(weights), "h": h}
    scaling = PROJECTION.symbols["A"] @ PROJECTION.symbols["D"]
    once, value = timed(lambda: fl.evaluate(PROJECTION, inputs), 9)
    agree([live.value(), value], [expected] * 2, "the projection")
    by_hand = theirs + timed(lambda: fl.evaluate(scaling, inputs), 9)[0]
    return [
        ["projection, n = 10,000, d = 50", "`solve`, with A D for free", *faster(ours, theirs, 2)],
        ["`evaluate` of it", "A D by `evaluate`, then the same", *within(once, by_hand, 2)],
    ]


def power_rows(size: int = 1000) -> list[list]:
    live = fl.maintain(A**16, {A: F.random(size, size, seed=1)})

    def step(draw: random.Random) -> None:
        i, j, k, m = draw.choices(range(size), k=4)
        live.set_entry(A, i, j, draw.randrange(F.order))
        live.entry(k, m)

    def by_vectors() -> Any:
        row = a[3, :]
        for _ in range(14):
            row = row @ a
        return (row @ a[:, 5])[0, 0]

    ours = per_step(live, step, 150)
    a = live.input(A)
    squaring, whole = timed(lambda: a**16, 2)
    passing, entry = timed(by_vectors, 9)
    agree([live.entry(3, 5)] * 2, [whole[3, 5], entry], "the power")
    return [
        ["A¹⁶, n = 1000, one entry", "four squarings", *faster(ours, squaring, 5)],
        ["the same", "a row through 15 products", *faster(ours, passing, 5)],
    ]


def chain_row(size: int = 1500) -> list:
    a, b, c = (F.random(size, size, seed=seed) for seed in (3, 2, 1))
    v = F.random(size, 1, seed=0)
    ours, value = timed(lambda: fl.evaluate(A @ B @ C @ y, {A: a, B: b, C: c, y: v}), 9)
    theirs, expected = timed(lambda: a @ (b @ (c @ v)), 9)
    agree(value, expected, "the chain")
    return ["`evaluate` of A B C v, n = 1500", "right to left", *within(ours, theirs, 2)]


def gain(formula: fl.Formula, inputs: dict, fresh: float) -> float:
    """Return by how much an entry update and the whole value beat `evaluate`."""
    live = fl.maintain(formula, inputs)
    names = sorted(formula.symbols)

    def step(draw: random.Random) -> None:
        name = names[draw.randrange(len(names))]
        i, j = (draw.randrange(length) for length in inputs[name].shape)
        live.set_entry(name, i, i if formula.symbols[name].diagonal else j, draw.randrange(1, F.order))
        live.value()

    ours = per_step(live, step, 12)
    for name in names:
        if formula.symbols[name].diagonal:
            inputs[name] = live.input(name).diagonal()
        else:
            inputs[name] = live.input(name)
    agree(live.value(), fl.evaluate(formula, inputs), str(formula))
    return fresh / ours


def gains(count: int = 30) -> list[float]:
    """Return the gain for each of some random formulas on which `evaluate` takes over 2 ms."""
    found = []
    draw = random.Random(0)
    while len(found) < count:
        formula, inputs = random_formula(F, draw)
        with contextlib.suppress(fl.NotExecutableError):
            fresh = timed(lambda: fl.evaluate(formula, inputs), 3)[0]  # noqa: B023
            if fresh > 2e-3:
                found.append(gain(formula, inputs, fresh))
    return found


def run() -> str:
    head = ["work", "baseline", "formulab", "baseline's time", "ratio", "target"]
    rows = [*least_squares_rows(), *projection_rows(), *power_rows(), chain_row()]
    found = gains()
    median, worst = statistics.median(found), 1 / min(found)
    return (
        f"{table(head, rows)}\n\nOn {len(found)} random formulas, the median step is {median:.1f}× faster "
        f"than `evaluate`, and the worst takes {worst:.2f}× its time. "
        f"Target {mark('≤ 1.5×', worst <= 1.5)}."
    )
