"""The SymPy objects that inputs and dimensions came from.

formulab knows both by name, while SymPy tells apart objects that print alike. So a formula carries
its origins along: two different ones under one name are refused, and `to_sympy` gives them back.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from formulab.errors import UsageError

Origins: TypeAlias = Mapping[tuple[str, str], Any]
"""SymPy objects by their role, `"input"` or `"dimension"`, and their name."""

NONE: Origins = {}


@dataclass(frozen=True)
class Origin:
    """The SymPy symbol behind an input."""

    symbol: Any


def _described(value: Any) -> str:
    import sympy

    return str(sympy.srepr(value))


def merged(parts: Iterable[Origins]) -> Origins:
    """Join origins, sharing the first where the others add nothing."""
    total = NONE
    for part in parts:
        if not total:
            total = part
        elif part is not total and (new := [key for key in part if total.get(key) != part[key]]):
            if clashes := [key for key in new if key in total]:
                role, name = key = clashes[0]
                raise UsageError(
                    f"two different SymPy objects are both the {role} {name!r}: {_described(total[key])} "
                    f"and {_described(part[key])}; use one of them throughout, or give them different names"
                )
            total = {**total, **part}
    return total
