"""Checks on the plain arguments that many calls share."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np

from formulab.errors import KindError, MemberError, PositionError, UsageError


def integer(value: Any, name: str) -> int:
    """Return `value` as an `int`, refusing floats and text."""
    try:
        return operator.index(value)
    except TypeError:
        raise KindError(f"{name} must be an integer, not {type(value).__name__}") from None


def at_least(minimum: int, value: Any, name: str) -> int:
    """Return `value` as an `int` that is `minimum` or more."""
    number = integer(value, name)
    if number < minimum:
        raise UsageError(f"{name} must be at least {minimum}, not {number}")
    return number


def flag(value: Any, name: str) -> bool:
    """Return `value` as a `bool`, refusing text and whatever else is not `True` or `False`."""
    if not isinstance(value, bool | np.bool_):
        raise KindError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def position(value: Any, length: int, axis: str) -> int:
    """Return an index in `range(length)`. A negative one counts from the end."""
    index = value if type(value) is int else integer(value, f"a {axis} index")
    if not -length <= index < length:
        raise PositionError(f"{axis} {index} is out of range: there are {length}, counted from 0")
    return index % length


_SPELLINGS = {
    "I": ".inv()",
    "inverse": ".inv()",
    "H": ".T",
    "transpose": ".T",
    "dot": "the operator @",
    "determinant": ".det()",
}

_VERDICT_SPELLINGS = {
    "proof": ".explain() to read the proof, or .certificate to check or save it",
    "proved": '.status == "proved", or just `if verdict:`',
    "holds": '.status == "proved", or just `if verdict:`',
    "repair": ".repairs()",
}

_NO_CONJUGATES = "complex conjugates are not supported, since entries lie in Q or a finite field"
_NOT_IN_FORMULAS = {
    "H": f"{_NO_CONJUGATES}; for a real matrix, write .T",
    "adjoint": f"{_NO_CONJUGATES}; for a real matrix write .T, and for the cofactors .adjugate()",
    "conj": f"{_NO_CONJUGATES}; a real matrix is its own conjugate",
    "conjugate": f"{_NO_CONJUGATES}; a real matrix is its own conjugate",
    "rank": "ranks are not supported in formulas; for that of a value, write evaluate(f, inputs).rank()",
}


def no_member(owner: str, name: str) -> AttributeError:
    """Return the error for a missing member, with our spelling or our reason if NumPy or SymPy has it."""
    if owner == "Formula" and name in _NOT_IN_FORMULAS:
        return MemberError(f"a Formula has no .{name}: {_NOT_IN_FORMULAS[name]}")
    if owner == "Verdict" and name in _VERDICT_SPELLINGS:
        return MemberError(f"a Verdict has no .{name}; write {_VERDICT_SPELLINGS[name]}")
    if owner != "Verdict" and name in _SPELLINGS:
        return MemberError(f"a {owner} has no .{name}; write {_SPELLINGS[name]}")
    return AttributeError(f"{owner!r} object has no attribute {name!r}")
