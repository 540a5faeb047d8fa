"""What one round costs each engine, as a formula in n and its thresholds.

Each returns the mean cost of an update, folds included, and of a query. `product(a, b, c)` is the price of
multiplying a×b by b×c. Work with a vector costs its entries in every model, as copies and sums do, and
the whole numbers in front of those terms count the passes that the engine makes. Every term of the order
of n or above is exact, since a loose formula would hide needless work.
"""

import functools
import math
from collections.abc import Callable

import formulab as fl

Price = Callable[[float, float, float], float]
Costs = tuple[float, float]
TOLERANCE = 0.25
"""The meter may be this many times n operations off a formula, which leaves out some lesser terms."""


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


def _moments(k: int) -> tuple[float, float]:
    """Return the mean of p and of p², as the number p of pending updates runs from 0 to k - 1."""
    return (k - 1) / 2, (k - 1) * (2 * k - 1) / 6


def sherman_morrison(product: Price, n: int) -> Costs:
    return product(n, 1, n) + 4 * n + 3, 1


def one_layer(product: Price, n: int, k: int) -> Costs:
    """An update reads a row and a column through the pending terms, and a query one entry."""
    pending, _ = _moments(k)
    once_a_period = product(n, k, n) + 2 * n  # The fold, and two copies while nothing is pending.
    return 2 * n * pending + 4 * n + 3 + once_a_period / k, pending + 1 / k


def column(product: Price, n: int, k: int) -> Costs:
    """Column updates and row queries. The changed columns are dense, so a fold has two large products."""
    pending, square = _moments(k)
    fold = 2 * product(n, k, n) + product(n, k, k) + n * k
    # Once in a period nothing is pending, which saves an update two passes and the queries three.
    update = 4 * n * pending + 5 * n + 4 * square + 5 * pending + 5 + (fold - 2 * n) / k
    query = 3 * n * pending + 3 * n + square - 3 * n / k
    return update, query


def _border(k: int) -> Costs:
    """Entry updates and entry queries on the small inverse K⁻¹, which grows to k×k."""
    pending, square = _moments(k)
    return 4 * square + 10 * pending + 8, square + 4 * pending + 2


def column_on_entries(product: Price, n: int, k: int) -> Costs:
    """The best that one layer does with entry updates and entry queries."""
    update, query = _border(k)
    return update + (product(n, k, n) + product(n, k, k) + 3 * n * k) / k, query


def two_layer(product: Price, n: int, k: int, periods: int) -> Costs:
    """The middle layer resets after k updates, and the top one after that many `periods` of it."""

    def middle_reset(done: int) -> float:
        held = done * k
        return 2 * product(n, held, k) + product(n, k, k) + n * held + 4 * n * k + held * k

    update, query = _border(k)
    pending, _ = _moments(k)
    held = k * (periods - 1) / 2  # The mean number of terms in the middle layer.
    top_reset = product(n, k * periods, n) + n * k  # The next middle reset then has one more copy.
    resets = mean(middle_reset, periods) / k + top_reset / (k * periods)
    return update + held * (2 * pending + 1) + resets, query + held * (3 * pending + 2)


def look_ahead(product: Price, n: int, period: int) -> Costs:
    """A window of `steps` has half as many updates, and needs one row for each of its steps."""

    def catching_up(rows: int, k: int) -> float:
        """Price bringing some rows up to date with k updates."""
        small = product(k, n, k) + product(k, k, k) + product(rows, k, k) + k * k
        joining = k * n if k > 1 else 0
        return 2 * product(rows, k, n) + small + 2 * rows * n + 2 * k * n + joining

    update = catching_up(n, period // 2) / (period // 2)
    steps = period // 2
    while steps > 1:  # Every second window starts after its twin's updates. The other copies its rows.
        update += (catching_up(steps, steps // 2) + steps * n) / steps
        steps //= 2
    return update + 4 * n + 2, 8 * n + 3


def projection(product: Price, n: int, limit: int) -> Costs:
    """Theorem 4.4: iteration t changes 4^v weights, for the largest 2^v that divides t.

    Both n and the `limit` of changes at which it resets are powers of 4, so it resets when 4^v ≥ limit.
    A weight stands twice in N, of whose inverse 3n + 1 rows and columns are kept.
    """
    iterations, gap, kept = math.isqrt(n), math.isqrt(limit), 3 * n + 1

    def changed_by(t: int) -> int:
        """Count the weights that the first t iterations change."""
        return sum(4**v * (((t >> v) + 1) >> 1) for v in range(t.bit_length()))

    def update(k: int) -> float:
        return product(k, k, k) + 4 * k * k

    def reset(k: int) -> float:
        return update(k) + product(kept, k, kept) + 2 * product(kept, k, k) + 2 * kept * k + k * k

    def query(k: int) -> float:
        return n + 4 * n * k + k * k + k

    left_over, resets = 2 * changed_by(gap - 1), 0.0
    for v in range(gap.bit_length() - 1, iterations.bit_length()):
        share = max(iterations >> (v + 1), 1) / iterations
        resets += share * reset(min(2 * 4**v + left_over, 2 * n))
    # Each changed weight is read once, and the last iteration writes those that are pending again.
    writing = (7 * changed_by(iterations) + 5 * left_over) / iterations
    updates = mean(lambda t: update(2 * changed_by(t)), gap)
    return updates + resets + writing, mean(lambda t: query(2 * changed_by(t)), gap)
