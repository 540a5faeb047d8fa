"""How the price of an update depends on the engine.

The prices in `prices.py` are tuned on the engine that `engine="auto"` would pick. An engine that is asked
for by name costs that, plus the difference between its overhead and the automatic engine's.
"""

from __future__ import annotations

from formulab.dynamic.construction.layout import Layout
from formulab.dynamic.prices import Prices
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
from formulab.engines.core.deferred import worth_deferring
from formulab.fields import Field

# What these engines spend on bookkeeping in an update and a query, in nanoseconds. Measured on entry
# updates of inverses with 8 to 1,000 rows, where it varies little with the size or the field.
_BOOKKEEPING = {Column: 150_000, TwoLayer: 190_000, Woodbury: 300_000, LookAhead: 400_000}


def _overhead(engine: Engine, layout: Layout, field: Field, length: float) -> float | None:
    """Price the work that sets an engine apart from the others, or return `None` for an unknown engine."""
    prices = Prices.of(field)
    rows, columns = layout.shape
    rewriting_everything = length * prices.writing * rows * columns
    if isinstance(engine, Recompute):
        return prices.inverse(layout.system_size)
    if isinstance(engine, ShermanMorrison):
        return rewriting_everything
    if isinstance(engine, OneLayer):
        updates_per_fold = engine.fold_at or worth_deferring(field, max(rows, columns))
        return rewriting_everything / updates_per_fold
    for kind, bookkeeping in _BOOKKEEPING.items():
        if isinstance(engine, kind):
            return bookkeeping
    return None


def under_engine(engine: Engine, usual_price: float, layout: Layout, field: Field, length: float) -> float:
    """Adjust the price of an update of one kept inverse to the engine that keeps it.

    Args:
        engine: That engine. A user's own structure is priced as the automatic choice.
        usual_price: The price under the automatic choice.
        layout: The kept part of the inverse.
        field: The field of its entries.
        length: How much dearer its numbers are than short ones.
    """
    own = _overhead(engine, layout, field, length)
    automatic = _overhead(choice.automatic(field, layout.shape, False), layout, field, length)
    if own is None or automatic is None:
        return usual_price
    # Much of an update, such as checking and writing the input, is the same under every engine.
    return max(usual_price + (own - automatic), usual_price / 2)
