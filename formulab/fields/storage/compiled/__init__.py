"""The inner loops that Numba compiles. Importing Numba is slow, so `jit` imports this on first heavy use.

Numba keeps machine code on disk, and compiles a loop again only when the file that defines it changes.
The machine code has the loop's constants and helper functions built in. If one of those came from another
file, an upgrade could change it and leave the old code in use, with wrong results.

So each file of loops is self-contained: it takes nothing from the rest of formulab but type names and
`LoopRegistry`, and it states its own compiler options. A test enforces this.
"""

from __future__ import annotations

from formulab.fields.storage.compiled import characteristic_two, odd_primes
from formulab.fields.storage.compiled.registry import Loop

REGISTRIES = characteristic_two.loops, odd_primes.loops


def build(name: str) -> Loop | None:
    """Compile the loop of this name or load it from the cache. Return `None` if compiling is switched off."""
    (registry,) = [registry for registry in REGISTRIES if name in registry.entry_points]
    return registry.build(name)
