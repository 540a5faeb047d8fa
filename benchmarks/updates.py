"""Maintained formulas, through `maintain` with `engine="auto"`, over several folds."""

import random

import flint

import formulab as fl
from benchmarks.harness import agree, dgemm_rate, faster, mark, seconds, table, timed, to_flint, within

n, d = fl.dims("n d")
M, A, h = fl.symbol("M", n, n), fl.symbol("A", d, n), fl.symbol("h", n, 1)
D = fl.symbol("D", n, n, diagonal=True)
PROJECTION = D @ A.T @ (A @ D @ D @ A.T).inv() @ A @ D @ h


def stream(live: fl.Maintained, count: int, draw: random.Random) -> float:
    """Return the mean time of an entry update and an entry query, the last fold included."""
    size, order = live.shape[0], live.field.order
    steps = [
        (*draw.choices(range(size), k=4), draw.randrange(order) if order else draw.randint(-9, 9))
        for _ in range(count)
    ]

    def work() -> None:
        for i, j, k, m, value in steps:
            try:
                live.set_entry("M", i, j, value)
            except fl.NotExecutableError:  # One update in p, by chance.
                continue
            live.entry(k, m)
        live.reset()

    return timed(work)[0] / count


def maintained_inverse(field: fl.Field, size: int, count: int) -> tuple[float, fl.Maintained]:
    """Time the best of three streams, and have FLINT check a column of the result."""
    live, draw = fl.maintain(M.inv(), {M: field.random(size, size, seed=1)}), random.Random(0)
    best = min(stream(live, count, draw) for _ in range(3))
    product = to_flint(live.input(M)) * to_flint(live.column(0))
    agree(product, to_flint(field.matrix([1] + [0] * (size - 1))), f"the maintained inverse over {field}")
    return best, live


def flint_rank_one(live: fl.Maintained) -> float:
    """Time Sherman–Morrison in FLINT, with the same update made on both sides."""
    inverse, size, p = to_flint(live.value()), live.shape[0], live.field.order

    def work() -> flint.nmod_mat:
        scale = 5 / (1 + 5 * inverse[2, 1])
        column = flint.nmod_mat(size, 1, [inverse[k, 1] * scale for k in range(size)], p)
        return inverse - column * flint.nmod_mat(1, size, [inverse[2, k] for k in range(size)], p)

    time, expected = timed(work, 5)
    live.set_entry(M, 1, 2, live.input(M)[1, 2] + 5)
    agree(to_flint(live.value()), expected, "the rank-one update")
    return time


def inverse_rows() -> list[list]:
    ours, live = maintained_inverse(fl.GF(65521), 2000, 1500)
    rows = [
        [
            "M⁻¹, n = 2000, p = 65521",
            "Sherman–Morrison on FLINT's matrices",
            *faster(ours, flint_rank_one(live), 100),
        ],
        ["the same", "2n² operations at the dgemm rate", *within(ours, 2 * 2000**2 / dgemm_rate(), 3)],
    ]
    ours, live = maintained_inverse(fl.GF(2**31 - 1), 2000, 1000)
    rows.append(
        [
            "M⁻¹, n = 2000, p = 2³¹−1",
            "Sherman–Morrison on FLINT's matrices",
            *faster(ours, flint_rank_one(live), 30),
        ]
    )
    ours, live = maintained_inverse(fl.QQ, 200, 200)
    peer, unit = to_flint(live.input(M)), to_flint(fl.QQ.identity(200)[:, 0])
    inverting, expected = timed(peer.inv, 2)
    agree(to_flint(live.value()), expected, "the maintained inverse over Q")
    rows.append(["M⁻¹, n = 200, Q", "FLINT `inv`", *faster(ours, inverting, 100)])
    rows.append(
        ["the same", "FLINT `solve` for one column", *faster(ours, timed(lambda: peer.solve(unit), 5)[0], 2)]
    )
    for label, p in [("65521", 65521), ("2³¹−1", 2**31 - 1), ("2⁶¹−1", 2**61 - 1), ("2¹²⁷−1", 2**127 - 1)]:
        ours = maintained_inverse(fl.GF(p), 8, 5000)[0]
        rows.append([f"M⁻¹, n = 8, p = {label}", "", seconds(ours), "", "", mark("< 100 µs", ours < 1e-4)])
    return rows


def projection_rows(size: int = 1000, height: int = 500, p: int = 65521) -> list[list]:
    field, draw = fl.GF(p), random.Random(0)
    weights = [draw.randrange(1, p) for _ in range(size)]
    inputs = {A: field.random(height, size, seed=1), D: weights, h: field.random(size, 1, seed=2)}
    set_up, live = timed(lambda: fl.maintain(PROJECTION, inputs, mutable=[D, h]), 2)
    kept = 3 * size + 1  # The rows and columns of N that D, h and the answer reach.
    dense = timed(field.random(kept, kept, seed=3).inv, 2)[0]

    def work(count: int = 500) -> fl.Matrix:
        for _ in range(count):
            i = draw.randrange(size)
            weights[i] = draw.randrange(1, p)
            live.set_entry(D, i, i, weights[i])
            vector = live.value()
        live.reset()
        return vector

    ours, vector = timed(work, 2)
    # FLINT has no cheap scaling of columns, so it is given A D, ready made and for free.
    scaled, side = to_flint(inputs[A] @ field.diag(weights)), to_flint(inputs[h])

    def recompute() -> flint.nmod_mat:
        transposed = scaled.transpose()
        return transposed * (scaled * transposed).solve(scaled * side)

    theirs, expected = timed(recompute, 3)
    agree(to_flint(vector), expected, "the projection")
    return [
        [
            "projection, n = 1000, d = 500",
            "FLINT `solve`, with A D for free",
            *faster(ours / 500, theirs, 25),
        ],
        ["its set-up", f"our dense inverse at size {kept}", *within(set_up, dense, 3)],
    ]


def run() -> str:
    head = ["work", "baseline", "formulab", "baseline's time", "ratio", "target"]
    return table(head, inverse_rows() + projection_rows())
