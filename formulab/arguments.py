"""Checks on the plain arguments that many calls share."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np

from formulab.errors import KindError, PositionError, UsageError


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
