"""When to switch from NumPy to the loops that Numba compiles.

Importing Numba and loading a loop takes about half a second, so small work never does it. Each caller asks
for its loop with an estimate of the time that it would lose by using NumPy instead. Loops load once these
losses add up to a fair part of that half second. Both ways give the same exact results.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

CompiledLoop: TypeAlias = Callable[..., Any]

PATIENCE_NS = 100_000_000
"""The total loss, in nanoseconds, after which loops are loaded."""
NEGLIGIBLE_NS = 8_000
"""A call that loses less than this is small work however often it is repeated, and is not counted."""

_lost_ns = 0
_loops: dict[str, CompiledLoop | None] = {}  # `None` marks a loop that failed to load.


def loop(name: str, loss_ns: int) -> CompiledLoop | None:
    """Return a compiled loop, or `None` while NumPy is the better choice or if Numba cannot serve.

    Until the loop has loaded, a call adds `loss_ns` to the total unless that is negligible, and may load it.

    Args:
        name: A function in one of the files of `compiled`.
        loss_ns: About how much longer this call takes without the loop.
    """
    global _lost_ns
    if name not in _loops and loss_ns >= NEGLIGIBLE_NS:
        _lost_ns += loss_ns
        if _lost_ns > PATIENCE_NS:
            _loops[name] = _load(name)
    return _loops.get(name)


def _load(name: str) -> CompiledLoop | None:
    try:
        from formulab.fields.storage import compiled  # Only here, since it imports Numba.

        return compiled.build(name)
    except Exception:  # However Numba fails, NumPy gives the same answer.
        return None
