"""From a formula f to a symbolic block matrix N, such that f is one block of N⁻¹ (Theorem 3.1).

`lowering` first rewrites f with the paper's operations alone, and for `reduce`, `tensors` takes Kronecker
products apart. `paper` and `compact` are two ways to build N from that, and both return a `BlockSystem`.
"""

from __future__ import annotations

from collections.abc import Callable

from formulab.constructions import compact, paper
from formulab.constructions.system import BlockSystem
from formulab.errors import UsageError
from formulab.formulas import Formula

_METHODS: dict[str, Callable[[Formula], BlockSystem]] = {"compact": compact.build, "paper": paper.build}


METHODS = ("compact", "paper", "minimal")
"""Every method that users can name. `"minimal"` needs the decision procedure, so `reductions` builds it."""


def build(formula: Formula, method: str) -> BlockSystem:
    """Reduce a formula by the named construction."""
    if not isinstance(method, str) or method not in _METHODS:
        raise UsageError(f'method must be "compact", "paper" or "minimal", not {method!r}')
    return _METHODS[method](formula)


__all__ = ["METHODS", "BlockSystem", "build"]
