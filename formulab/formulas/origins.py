"""The SymPy objects that inputs and dimensions came from.

formulab knows both by name, while SymPy tells apart objects that print alike. So a formula carries
its origins along: two different ones under one name are refused, and `to_sympy` gives them back. The LaTeX
that a user gives for an input travels the same way, since it too is no part of what a formula equals.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from formulab.errors import UsageError

Origins: TypeAlias = Mapping[tuple[str, str], Any]
"""By role and name: the SymPy object of an `"input"` or a `"dimension"`, and the LaTeX under `NOTATION`."""
NOTATION = "notation"

NONE: Origins = {}


@dataclass(frozen=True)
class Origin:
    """The SymPy symbol behind an input."""

    symbol: Any


def _described(value: Any) -> str:
    import sympy

    return str(sympy.srepr(value))


def merged(parts: Iterable[Origins]) -> Origins:
    """Join origins, refusing two objects under one name. The first is reused if the others add nothing."""
    total = NONE
    for part in parts:
        if not total:
            total = part
        elif part is not total:
            _check_agree(total, part)
            if not part.keys() <= total.keys():
                total = {**total, **part}
    return total


def _check_agree(first: Origins, second: Origins) -> None:
    for key, symbol in second.items():
        if key in first and first[key] != symbol:
            role, name = key
            if role == NOTATION:
                raise UsageError(f"the input {name!r} has two notations: {first[key]} and {symbol}")
            raise UsageError(
                f"two different SymPy objects are both the {role} {name!r}: {_described(first[key])} "
                f"and {_described(symbol)}; use one of them throughout, or give them different names"
            )
