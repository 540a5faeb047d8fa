"""What `f[rows, columns]` selects: a user's index, as runs of consecutive rows or columns.

A formula's size may be a name, so a position must lie inside at every size. A named dimension is at least
1, so n rows have a first and a last row, but may lack a second.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from formulab.arguments import integer, position
from formulab.capacity import check_blocks
from formulab.errors import KindError, ShapeError
from formulab.fields.storage.base import Array
from formulab.formulas.dimensions import Dim, Size, from_sympy, has_no_negative_term, never_negative

Selection: TypeAlias = slice | Size | Sequence[Size] | Array
"""One position, a slice, or a list of positions."""


class Run(NamedTuple):
    """Some consecutive rows or columns."""

    start: Size
    length: Size


def runs(key: Selection, length: Size, axis: str) -> list[Run]:
    """Return what an index selects among `length` rows or columns. Selecting nothing gives one empty run."""
    if isinstance(key, slice) and key.step in (None, 1):
        return [_slice(key, length, axis)]
    if isinstance(key, slice):
        return _joined(_stepped(key, length, axis), length, axis)
    if isinstance(key, list | tuple | range) or (isinstance(key, np.ndarray) and key.ndim == 1):
        return _joined(key, length, axis)
    return [_single(key, length, axis)]


def _counted_from_start(index: Any, length: Size, axis: str) -> Size:
    """Read one position or one end of a slice. A negative one, such as -1 or -m, counts from the end."""
    if hasattr(index, "as_coefficients_dict"):
        index = from_sympy(index)
    if not isinstance(index, Dim):
        index = integer(index, f"a {axis} index")
    is_negative = index != 0 and has_no_negative_term(-index)
    return length + index if is_negative else index


def _checked(start: Size, stop: Size, length: Size, axis: str) -> Run:
    if not all(map(never_negative, (start, stop - start, length - stop))):
        raise ShapeError(
            f"{axis}s {start}:{stop} do not lie within {length} {axis}s at every size; "
            "declare the dimension as a sum of its parts, such as n + m or 2 + n"
        )
    return Run(start, stop - start)


def _single(index: Any, length: Size, axis: str) -> Run:
    if isinstance(length, int):
        return Run(position(index, length, axis), 1)
    start = _counted_from_start(index, length, axis)
    return _checked(start, start + 1, length, axis)


def _slice(key: slice, length: Size, axis: str) -> Run:
    """Read a slice of step 1. Where all is numbers, ends beyond the matrix are cut back, as in Python."""

    def end(index: Any, default: Size) -> Size:
        place = default if index is None else _counted_from_start(index, length, axis)
        if isinstance(place, int) and isinstance(length, int):
            return min(max(place, 0), length)
        return place

    start, stop = end(key.start, 0), end(key.stop, length)
    if isinstance(start, int) and isinstance(stop, int):
        stop = max(start, stop)
    return _checked(start, stop, length, axis)


def _stepped(key: slice, length: Size, axis: str) -> range:
    if not isinstance(length, int):
        raise KindError(f"a slice with the step {key.step} needs a fixed number of {axis}s, not {length}")
    try:
        return range(length)[key]
    except (TypeError, ValueError) as error:
        raise KindError(f"bad {axis} slice: {error}") from None


def _joined(indices: Sequence[Any] | Array, length: Size, axis: str) -> list[Run]:
    """Join a list of positions into runs wherever one follows the other."""
    found: list[Run] = []
    for index in indices:
        if isinstance(index, bool | np.bool_):
            raise KindError(f"{axis}s are chosen by position, not by a Boolean mask")
        run = _single(index, length, axis)
        if found and found[-1].start + found[-1].length == run.start:
            found[-1] = Run(found[-1].start, found[-1].length + 1)
        else:
            found.append(run)
            check_blocks(len(found), f"the choice of {axis}s")
    return found or [Run(0, 0)]
