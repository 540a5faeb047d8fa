"""Which engine to use: the one that a user names, or the automatic choice.

docs/engines.md has the rules of the automatic choice as a table, with the reason for each.
"""

from __future__ import annotations

import copy

from formulab.engines.adaptive import Adaptive
from formulab.engines.base import Engine
from formulab.engines.column import Column
from formulab.engines.look_ahead import LookAhead
from formulab.engines.one_layer import OneLayer
from formulab.engines.recompute import Recompute
from formulab.engines.sherman_morrison import ShermanMorrison
from formulab.engines.two_layer import TwoLayer
from formulab.engines.user_structure import UserStructureEngine
from formulab.engines.woodbury import Woodbury
from formulab.errors import UsageError
from formulab.fields import Field, primitives

BY_NAME: dict[str, type[Engine]] = {
    kind.name: kind for kind in (Recompute, ShermanMorrison, OneLayer, Woodbury, Column, TwoLayer, LookAhead)
}
_PLANS = ("propagate", "evaluate")  # `maintain` takes these as `engine` too, but they are no engines.
# A *lazy* engine is one that leaves updates pending. Up to this many maintained entries, one pass over all of
# them is cheaper than its bookkeeping. The first limit is for finite fields, whose entries are machine words.
# The second is for Q, where arithmetic is about a hundred times dearer.
_FEW_WORDS, _FEW_FRACTIONS = 128 * 128, 20 * 20
# With this few rows or columns kept, that pass is no longer than reading through pending updates.
_THIN = 8


def automatic(field: Field, shape: tuple[int, int], scheduled: bool) -> Engine:
    """Choose the fastest engine. `shape` is that of the block of the inverse that must be maintained."""
    if scheduled:
        return LookAhead()
    rows, columns = shape
    over_q = primitives.numbers_grow(field)
    few_entries = _FEW_FRACTIONS if over_q else _FEW_WORDS
    if min(rows, columns) <= _THIN or rows * columns <= few_entries:
        return ShermanMorrison()
    return Column() if over_q else Adaptive()


def for_helper_inverse(engine: Engine | None, field: Field, shape: tuple[int, int]) -> Engine:
    """Choose the engine for an extra inverse, such as the one that a determinant is tracked with.

    That inverse has no schedule, and the matrix that it inverts is not at hand. It gets the formula's own
    `engine` if that is a lazy one that needs neither. A worst-case `look_ahead` becomes a worst-case
    `column`, to keep that bound. Otherwise the choice is automatic.
    """
    if isinstance(engine, OneLayer | Column | TwoLayer | Woodbury):
        return engine
    if isinstance(engine, LookAhead) and engine.worst_case:
        return Column(worst_case=True)
    return automatic(field, shape, scheduled=False)


def with_worst_case(engine: object) -> Engine:
    """Return a copy of a user's engine with `worst_case=True`, for a caller that has a schedule."""
    chosen = None
    if engine not in _PLANS:
        chosen = named(engine) or LookAhead()  # With a schedule, that is the automatic choice.
    if not isinstance(chosen, OneLayer | Column | TwoLayer | LookAhead):
        raise UsageError(f"worst_case needs one_layer, column, two_layer or look_ahead, not {engine!r}")
    chosen = copy.copy(chosen)
    chosen.worst_case = True
    return chosen


def named(engine: object) -> Engine | None:
    """Return the engine for a user's name, class, object or own structure, and `None` for `"auto"`."""
    if isinstance(engine, Engine):
        return engine
    if isinstance(engine, type) and issubclass(engine, Engine):
        return engine()
    if callable(engine):
        return UserStructureEngine(engine)
    if hasattr(engine, "update") and hasattr(engine, "read"):
        raise UsageError(f"pass the class {type(engine).__name__} as the engine, not an object of it")
    if not isinstance(engine, str) or engine not in ("auto", *BY_NAME):
        names = ", ".join(["auto", *_PLANS, *BY_NAME])
        raise UsageError(f"engine must be an Engine or one of {names}, not {engine!r}")
    return None if engine == "auto" else BY_NAME[engine]()
