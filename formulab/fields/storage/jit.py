"""When to switch from NumPy to the compiled loops.

Importing Numba and loading a loop takes about half a second, so small work never does it. Each
caller reports the time that it would lose without the loops, and they load once the losses add
up to a fair part of that. Both ways give the same exact results.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

PATIENCE_NS = 100_000_000
# A call that loses less than this is small work however often it is repeated.
NEGLIGIBLE_NS = 20_000

_lost = 0
_loops: Any = None


def loops(loss_ns: int) -> Any:
    """Return the module of compiled loops, or `None` while NumPy is the better choice."""
    global _lost, _loops
    if _loops is None and loss_ns >= NEGLIGIBLE_NS:
        _lost += loss_ns
        if _lost > PATIENCE_NS:
            _loops = import_module("formulab.fields.storage.compiled")
    return _loops
