"""When to switch from NumPy to the compiled loops.

Importing Numba and loading a loop takes about half a second, so small work never does it. Each
caller reports the time that it would lose without the loops, and they load once the losses add
up to a fair part of that. Both ways give the same exact results.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

PATIENCE_NS = 100_000_000
# A call that loses less than this is small work however often it is repeated.
NEGLIGIBLE_NS = 8_000

_lost = 0
_loops: dict[str, Callable[..., Any] | None] = {}


def loop(name: str, loss_ns: int) -> Callable[..., Any] | None:
    """Return a compiled loop, or `None` while NumPy is the better choice or if Numba cannot serve."""
    global _lost
    if name not in _loops and loss_ns >= NEGLIGIBLE_NS:
        _lost += loss_ns
        if _lost > PATIENCE_NS:
            try:
                from formulab.fields.storage import compiled

                _loops[name] = compiled.build(name)
            except Exception:  # However Numba fails, NumPy gives the same answer.
                _loops[name] = None
    return _loops.get(name)
