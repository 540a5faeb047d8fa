"""The estimated time of an update and a query in the paper's construction, in nanoseconds.

An update is taken to be one entry, of each mutable input in turn. It changes N by a rank equal to the
number of copies of that input in N.

The prices in `prices.py` are tuned on the engine that `engine="auto"` would pick. An engine that is asked
for by name costs that, plus the difference between its overhead and the automatic engine's.
"""

from __future__ import annotations

from collections.abc import Sequence

from formulab.dynamic.construction.layout import InverseLayout
from formulab.dynamic.construction.systems import GuardedSystems
from formulab.dynamic.prices import CALLS_PER_RANK, CALLS_PER_UPDATE_AND_QUERY, UnitPrices
from formulab.engines import (
    Column,
    Engine,
    LookAhead,
    OneLayer,
    Recompute,
    ShermanMorrison,
    TwoLayer,
    Woodbury,
    choice,
)
from formulab.engines.core.deferred import terms_before_fold
from formulab.fields import Field
from formulab.formulas import nodes

# What these engines spend on bookkeeping in an update and a query, in nanoseconds. Measured on entry
# updates of inverses with 8 to 1,000 rows, where it varies little with the size or the field.
_BOOKKEEPING = {Column: 150_000, TwoLayer: 190_000, Woodbury: 300_000, LookAhead: 400_000}


def price_of_step(systems: GuardedSystems, mutable: Sequence[str], named: Engine | None) -> float:
    """Price an update and a query under the named engine, or else the automatic one."""
    field, size = systems.fixed.field, systems.fixed.size
    prices = UnitPrices.of(field)
    inverses = [node for node in nodes.walk(systems.outputs) if isinstance(node, nodes.Inverse)]
    length = prices.length(sum(size(inverse.shape[0]) for inverse in inverses))
    total = CALLS_PER_UPDATE_AND_QUERY * prices.call
    for layout in systems.layouts:
        for name in mutable:
            copies = len(layout.placements.get(name, ()))
            computed_rank = _rank_through_computed_inputs(systems, layout, name)
            price = length * prices.correction(*layout.shape, copies + computed_rank)
            price += CALLS_PER_RANK * prices.call * copies
            if computed_rank:  # The engine inverts a matrix whose size is the rank of the change.
                price += length * prices.inverse(computed_rank)
            if named is not None and (copies or computed_rank):
                price = _under_engine(named, price, layout, field, length)
            total += price / len(mutable)
    return total


def _rank_through_computed_inputs(systems: GuardedSystems, layout: InverseLayout, name: str) -> int:
    """Return the rank that an update of an input adds through blocks such as s·I, which change in full."""
    rank = 0
    for computed_name, formula in systems.affine.computed.items():
        if name in formula.symbols:
            copies = len(layout.placements.get(computed_name, ()))
            rank += copies * systems.fixed.size(formula.shape[0])
    return rank


def _under_engine(
    engine: Engine, usual_price: float, layout: InverseLayout, field: Field, length: float
) -> float:
    """Turn an update's price under the automatic engine into that under `engine`.

    Nothing is known of a user's own engine, so for that the price stays as it is.
    """
    own = _overhead(engine, layout, field, length)
    automatic = _overhead(choice.automatic(field, layout.shape, scheduled=False), layout, field, length)
    if own is None or automatic is None:
        return usual_price
    # Much of an update, such as finding its change of N, is the same under every engine. So no engine is
    # taken to save more than half.
    return max(usual_price + (own - automatic), usual_price / 2)


def _overhead(engine: Engine, layout: InverseLayout, field: Field, length: float) -> float | None:
    """Price the work that sets an engine apart from the others, or return `None` for an unknown engine."""
    prices = UnitPrices.of(field)
    rows, columns = layout.shape
    rewriting_everything = length * prices.writing * rows * columns
    if isinstance(engine, Recompute):
        return prices.inverse(layout.system_size)
    if isinstance(engine, ShermanMorrison):
        return rewriting_everything
    if isinstance(engine, OneLayer):
        updates_per_fold = engine.fold_at or terms_before_fold(field, max(rows, columns))
        return rewriting_everything / updates_per_fold
    for kind, bookkeeping in _BOOKKEEPING.items():
        if isinstance(engine, kind):
            return bookkeeping
    return None
