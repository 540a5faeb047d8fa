"""From a formula to a symbolic block matrix whose inverse holds it. One construction a file."""

from __future__ import annotations

from formulab.constructions import compact, paper
from formulab.constructions.system import BlockSystem
from formulab.errors import UsageError
from formulab.formulas import Formula

_METHODS = {"compact": compact.build, "paper": paper.build}


def build(formula: Formula, method: str) -> BlockSystem:
    """Reduce a formula by the named construction."""
    if not isinstance(method, str) or method not in _METHODS:
        raise UsageError(f'method must be "compact" or "paper", not {method!r}')
    return _METHODS[method](formula)


__all__ = ["BlockSystem", "build"]
