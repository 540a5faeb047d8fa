"""From a formula to a symbolic block matrix whose inverse holds it. One construction a file."""

from __future__ import annotations

from collections.abc import Callable

from formulab.constructions import compact, paper
from formulab.constructions.system import BlockSystem
from formulab.errors import UsageError
from formulab.formulas import Formula

_METHODS: dict[str, Callable[[Formula], BlockSystem]] = {"compact": compact.build, "paper": paper.build}


METHODS = ("compact", "paper", "minimal")
"""Those, and the one that `reductions` builds on the decision procedure."""


def build(formula: Formula, method: str) -> BlockSystem:
    """Reduce a formula by the named construction."""
    if not isinstance(method, str) or method not in _METHODS:
        raise UsageError(f'method must be "compact", "paper" or "minimal", not {method!r}')
    return _METHODS[method](formula)


__all__ = ["METHODS", "BlockSystem", "build"]
