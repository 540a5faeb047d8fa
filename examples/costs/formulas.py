"""What one round costs each engine, as a formula in n and its thresholds.

Each returns the mean cost of an update, folds included, and of a query. `product(a, b, c)` is the price of
multiplying a×b by b×c. Work with a vector costs its entries in every model, as copies and sums do, and
the whole numbers in front of those terms count the passes that the engine makes.
"""

import functools
import math
from collections.abc import Callable

import formulab as fl

Price = Callable[[float, float, float], float]
Costs = tuple[float, float]


@functools.cache
def prices(model: str) -> Price:
    """Return the meter's own price of a product."""

    @functools.cache
    def product(*shape: float) -> float:
        meter = fl.Meter()
        meter.operations["product", shape] = 1
        return meter.cost(model)

    return product


def mean(cost: Callable[[int], float], count: int) -> float:
    """Average over range(count); if that is long, over the middles of 16 equal parts of it."""
    points = range(count) if count <= 16 else [(2 * t + 1) * count // 32 for t in range(16)]
    return sum(map(cost, points)) / len(points)


def sherman_morrison(product: Price, n: int) -> Costs:
    return product(n, 1, n) + 4 * n, 1


def one_layer(product: Price, n: int, k: int) -> Costs:
    """An update reads a row and a column through the pending terms, and a query one entry."""
    pending = (k - 1) / 2
    return 2 * n * pending + 4 * n + product(n, k, n) / k, pending + 1 / k


def column(product: Price, n: int, k: int) -> Costs:
    """Column updates and row queries. The changed columns are dense, so a fold has two large products."""
    pending, square = (k - 1) / 2, (k - 1) * (2 * k - 1) / 6
    fold = 2 * product(n, k, n) + product(n, k, k) + 2 * n * k
    return 4 * n * pending + 4 * square + 5 * n + fold / k, 3 * n * pending + square + 3 * n


def _border(k: int) -> Costs:
    """Entry updates and entry queries on the small inverse K⁻¹, which grows to k×k."""
    pending, square = (k - 1) / 2, (k - 1) * (2 * k - 1) / 6
    return 4 * square + 12 * pending + 8, square + 4 * pending + 2


def column_on_entries(product: Price, n: int, k: int) -> Costs:
    """The best that one layer does with entry updates and entry queries."""
    update, query = _border(k)
    return update + (product(n, k, n) + product(n, k, k) + 3 * n * k) / k, query


def two_layer(product: Price, n: int, k: int, periods: int) -> Costs:
    """The middle layer resets after k updates, and the top one after that many `periods` of it."""

    def middle_reset(done: int) -> float:
        return 2 * product(n, done * k, k) + product(n, k, k) + n * done * k + 4 * n * k

    update, query = _border(k)
    pending, held = (k - 1) / 2, k * (periods - 1) / 2  # In the border, and in the middle layer.
    resets = mean(middle_reset, periods) / k + product(n, k * periods, n) / (k * periods)
    return update + held * (2 * pending + 1) + resets, query + held * (3 * pending + 2)


def look_ahead(product: Price, n: int, period: int) -> Costs:
    """A window of `steps` has half as many updates, and needs the rows that its random steps name."""

    def catching_up(rows: float, k: int) -> float:
        small = product(k, n, k) + product(k, k, k) + product(rows, k, k)
        return 2 * product(rows, k, n) + small + 2 * rows * n + 3 * k * n

    update, steps = catching_up(n, period // 2) / (period // 2), period
    while (steps := steps // 2) > 1:  # Every second window starts after its twin's updates.
        rows = -n * math.expm1(-steps / n)
        update += (catching_up(rows, steps // 2) + rows * n) / steps
    return update + 5 * n, 8 * n


def projection(product: Price, n: int, limit: int) -> Costs:
    """Theorem 4.4: iteration t changes 4^v weights, for the largest 2^v that divides t.

    Both n and the `limit` of changes at which it resets are powers of 4, so it resets when 4^v ≥ limit.
    A weight stands twice in N, of whose inverse 3n × 3n is kept.
    """
    iterations, gap = math.isqrt(n), math.isqrt(limit)

    def rank_after(t: int) -> int:
        return 2 * sum(4**v * (((t >> v) + 1) >> 1) for v in range(t.bit_length()))

    def update(k: int) -> float:
        return product(k, k, k) + 4 * k * k

    def reset(k: int) -> float:
        return update(k) + product(3 * n, k, 3 * n) + 2 * product(3 * n, k, k) + 6 * n * k

    left, resets = rank_after(gap - 1), 0.0
    for v in range(gap.bit_length() - 1, iterations.bit_length()):
        resets += max(iterations >> (v + 1), 1) / iterations * reset(min(2 * 4**v + left, 2 * n))
    query = mean(lambda t: n + 4 * n * rank_after(t) + rank_after(t) ** 2, gap)
    return mean(lambda t: update(rank_after(t)), gap) + resets, query
