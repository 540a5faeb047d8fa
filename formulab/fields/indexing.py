"""From what a user writes in `M[rows, columns]` to checked positions.

The storages take only a range of step 1, which they can slice, or an array of non-negative positions.
Negative positions, steps and lists are all brought to one of those two forms here.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import SupportsIndex, TypeAlias

import numpy as np

from formulab.arguments import position
from formulab.capacity import check_shape
from formulab.errors import KindError
from formulab.fields.storage.base import Array, Index

Selection: TypeAlias = SupportsIndex | slice | Sequence[int] | Array
"""One position, a slice, or a list of positions."""


def to_index(key: Selection, length: int, axis: str) -> Index:
    """Convert an integer, a slice or a list of integers to positions below `length`.

    `axis` is "row" or "column", for error messages.
    """
    if isinstance(key, slice):
        try:
            span = range(length)[key]
        except (TypeError, ValueError) as error:
            raise KindError(f"bad {axis} slice: {error}") from None
        return span if span.step == 1 else np.array(span, np.intp)
    if isinstance(key, list | tuple | range) or (isinstance(key, np.ndarray) and key.ndim == 1):
        check_shape(len(key), 1)
        if any(isinstance(i, bool | np.bool_) for i in key):
            raise KindError(f"{axis}s are chosen by position, not by a Boolean mask")
        return np.array([position(i, length, axis) for i in key], np.intp)
    start = position(key, length, axis)
    return range(start, start + 1)


def is_single(key: object) -> bool:
    """Tell whether a selection is a bare position such as `3`, and not a slice or a list such as `[3]`."""
    has_axes = getattr(key, "ndim", 0) > 0  # Every NumPy array has `__index__`, so that is no proof.
    return hasattr(key, "__index__") and not has_axes
