"""Engines by name, and the automatic choice."""

from __future__ import annotations

import copy
from typing import Any

from formulab.engines.adaptive import Adaptive
from formulab.engines.base import Engine
from formulab.engines.column import Column
from formulab.engines.look_ahead import LookAhead
from formulab.engines.one_layer import OneLayer
from formulab.engines.plugged import Plugged
from formulab.engines.recompute import Recompute
from formulab.engines.sherman_morrison import ShermanMorrison
from formulab.engines.two_layer import TwoLayer
from formulab.engines.woodbury import Woodbury
from formulab.errors import UsageError
from formulab.fields import Field, primitives

BY_NAME: dict[str, type[Engine]] = {
    kind.name: kind for kind in (Recompute, ShermanMorrison, OneLayer, Woodbury, Column, TwoLayer, LookAhead)
}
# Up to this many kept entries, one pass over all of them is cheaper than the bookkeeping of a lazy
# engine. Arithmetic on growing numbers is about a hundred times dearer, so the limit is lower.
_FEW_WORDS, _FEW_FRACTIONS = 128 * 128, 20 * 20
# With this few rows or columns kept, that pass is no longer than reading through pending updates.
_THIN = 8


def automatic(field: Field, shape: tuple[int, int], scheduled: bool) -> Engine:
    """Choose by the table in docs/engines.md. `shape` is the part that the mutable inputs reach."""
    if scheduled:
        return LookAhead()
    grows = primitives.numbers_grow(field)
    if min(shape) <= _THIN or shape[0] * shape[1] <= (_FEW_FRACTIONS if grows else _FEW_WORDS):
        return ShermanMorrison()
    return Column() if grows else Adaptive()


def beside(engine: Engine | None, field: Field, shape: tuple[int, int]) -> Engine:
    """Choose for a second inverse, which has no schedule and no whole matrix: the same engine, if it can."""
    if isinstance(engine, OneLayer | Column | TwoLayer | Woodbury):
        return engine
    if isinstance(engine, LookAhead) and engine.worst_case:
        return Column(worst_case=True)
    return automatic(field, shape, False)


def spreading(engine: Any) -> Engine:
    """Return an engine with `worst_case=True`, for a caller that has a schedule."""
    chosen = None if engine in ("propagate", "evaluate") else named(engine) or LookAhead()
    if not isinstance(chosen, OneLayer | Column | TwoLayer | LookAhead):
        raise UsageError(f"worst_case needs one_layer, column, two_layer or look_ahead, not {engine!r}")
    chosen = copy.copy(chosen)
    chosen.worst_case = True
    return chosen


def named(engine: Any) -> Engine | None:
    """Return the engine for a name, class, object or structure, and `None` for `"auto"`."""
    if isinstance(engine, Engine):
        return engine
    if isinstance(engine, type) and issubclass(engine, Engine):
        return engine()
    if callable(engine):
        return Plugged(engine)
    if hasattr(engine, "update") and hasattr(engine, "read"):
        raise UsageError(f"pass the class {type(engine).__name__} as the engine, not an object of it")
    if not isinstance(engine, str) or engine not in ("auto", *BY_NAME):
        names = ", ".join(["auto", "propagate", "evaluate", *BY_NAME])
        raise UsageError(f"engine must be an Engine or one of {names}, not {engine!r}")
    return None if engine == "auto" else BY_NAME[engine]()
