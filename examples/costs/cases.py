"""An engine with a rule for its thresholds: how to run it on the meter, and its cost formula."""

import functools
import math
import random
from collections.abc import Callable
from dataclasses import dataclass

from costs import formulas

import formulab as fl
from formulab.applications import Projection
from formulab.engines import Column, LookAhead, OneLayer, TwoLayer

FIELD = fl.GF(65521)
Run = tuple[int, fl.Meter, fl.Meter]
"""The rounds of one whole period, and the meters for their updates and their queries."""


@dataclass(frozen=True)
class Case:
    """`run` and `formula` both take n and then the `thresholds` for that n."""

    name: str
    run: Callable[..., Run]
    formula: Callable[..., formulas.Costs]
    thresholds: Callable[[int], tuple[int, ...]]
    sizes: tuple[int, ...] = (64, 128, 256)

    def measured(self, n: int, model: str) -> formulas.Costs:
        """Return the mean cost of an update and of a query, from the meter."""
        rounds, updates, queries = _once(self.run, n, *self.thresholds(n))
        return updates.cost(model) / rounds, queries.cost(model) / rounds

    def predicted(self, n: int, model: str) -> formulas.Costs:
        """Return the same from the formula."""
        return self.formula(formulas.prices(model), n, *self.thresholds(n))


@functools.cache
def _once(run: Callable[..., Run], *arguments: int) -> Run:
    return run(*arguments)


def _metered(engine, n: int, rounds: int, update: str = "entry", query: str = "entry") -> Run:
    return rounds, *fl.meter_structure(engine, n, update, query, rounds=rounds, field=FIELD)


def sherman_morrison() -> Case:
    def run(n: int) -> Run:
        return _metered("sherman_morrison", n, 2)

    return Case("sherman_morrison", run, formulas.sherman_morrison, lambda n: ())


def one_layer(a: float) -> Case:
    def run(n: int, k: int) -> Run:
        return _metered(OneLayer(fold_at=k), n, k)

    return Case(f"one_layer, n^{a}", run, formulas.one_layer, lambda n: (round(n**a),))


def column(a: float) -> Case:
    def run(n: int, k: int) -> Run:
        return _metered(Column(fold_at=k), n, k, "column", "row")

    return Case(f"column, n^{a}", run, formulas.column, lambda n: (round(n**a),))


def column_on_entries(a: float) -> Case:
    def run(n: int, k: int) -> Run:
        return _metered(Column(fold_at=k), n, k)

    return Case(f"column, n^{a}", run, formulas.column_on_entries, lambda n: (round(n**a),))


def two_layer(a: float, b: float) -> Case:
    def run(n: int, k: int, periods: int) -> Run:
        return _metered(TwoLayer(top_at=k * periods, middle_at=k), n, k * periods)

    def thresholds(n: int) -> tuple[int, int]:
        return round(n**b), round(n ** (a - b))

    return Case(f"two_layer, n^{a}, n^{b}", run, formulas.two_layer, thresholds)


def _follow_schedule(n: int, period: int) -> Run:
    """Make one period of column updates and row queries. No position repeats, which is the dearest case."""
    places = random.Random(0).sample(range(n), period)
    rounds = list(zip(places[::2], places[1::2], strict=True))
    schedule = [step for j, i in rounds for step in (("set_column", j), ("row", i))]
    engine = LookAhead(FIELD.random(n, n, seed=0), schedule, period=period)
    updates, queries = fl.Meter(), fl.Meter()
    for j, i in rounds:
        values = FIELD.random(n, 1, seed=j + 1)
        with updates:
            engine.set_column(j, values)
        with queries:
            engine.row(i)
    with updates:
        engine.reset()
    return len(rounds), updates, queries


def look_ahead(a: float) -> Case:
    def thresholds(n: int) -> tuple[int]:
        return (2 ** round(a * math.log2(n)),)

    return Case(f"look_ahead, n^{a}", _follow_schedule, formulas.look_ahead, thresholds)


def _follow_task(n: int, limit: int) -> Run:
    """Make the √n iterations of the paper's task: 4^v weights change once in 2^(v+1) of them."""
    A, D, h = FIELD.random(n // 2, n, seed=0), FIELD.random(n, 1, seed=1), FIELD.random(n, 1, seed=2)
    kept = Projection(A, D, h, "van_den_brand", x=math.log(max(limit - 0.5, 1), n))
    updates, queries, changed = fl.Meter(), fl.Meter(), 0
    for t in range(1, math.isqrt(n) + 1):
        weights = FIELD.random((t & -t) ** 2, 1, seed=2 + t).tolist()
        with updates:
            kept.update(D={(changed + i) % n: weight for i, (weight,) in enumerate(weights)})
        with queries:
            kept.query()
        changed += len(weights)
    return math.isqrt(n), updates, queries


def projection(x: float) -> Case:
    def thresholds(n: int) -> tuple[int]:
        return (4 ** round(x * math.log2(n) / 2),)

    return Case(f"Projection, n^{x:.3g}", _follow_task, formulas.projection, thresholds, (16, 64, 256))


TWO_LAYERS = two_layer(0.855, 0.551)
ONE_LAYER = column_on_entries(0.723)  # That balances k² against the fold, at n^1.447.
