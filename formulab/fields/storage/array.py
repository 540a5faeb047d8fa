"""What the finite fields share: a matrix is a NumPy array whose first two axes are its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from formulab.fields.storage import elimination
from formulab.fields.storage.base import Array, Data, Index, InPlace, selector

# Rows reserved at once. Memory that is never written costs nothing, while growing costs page faults.
_ROOM, _ROOM_ENTRIES = 320, 2**22
_HALVING = 96


@dataclass(slots=True)
class Buffer:
    """Room to append rows. Rows below `used` belong to some matrix and are never rewritten."""

    array: Array
    used: int
    narrow: Array | None = None  # The same rows in a smaller type, if the storage keeps them.


class ArrayStorage(InPlace):
    """Gathering, stacking and elimination for any storage that is an array."""

    dtype: type
    element_shape: tuple[int, ...] = ()
    narrow_dtype: type | None = None
    """A smaller type that holds an element, in which stacks keep a second copy that is faster to read."""

    def zeros(self, rows: int, columns: int) -> Array:
        return np.zeros((rows, columns, *self.element_shape), self.dtype)

    def pack(self, elements: Array) -> Data:
        return elements.astype(self.dtype, order="C")

    def unpack(self, a: Array) -> Array:
        return np.array(a)

    def take(self, a: Array, rows: Index, columns: Index) -> Array:
        if type(rows) is range and type(columns) is range:  # A view would keep the whole of `a` alive.
            return a[rows.start : rows.stop, columns.start : columns.stop].copy()
        return a[selector(rows, columns)]

    def diagonal(self, a: Array) -> Array:
        places = np.arange(min(a.shape[:2]))[:, None]
        return a[places, places]

    def assemble(self, rows: int, columns: int, parts: Sequence[tuple[Index, Index, Data]]) -> Data:
        whole = self.zeros(rows, columns)
        for part_rows, part_columns, part in parts:
            whole[selector(part_rows, part_columns)] = part
        return whole

    def transpose(self, a: Array) -> Array:
        return np.asarray(a).swapaxes(0, 1)

    def support(self, a: Array) -> Array:
        return np.asarray(a).astype(bool)

    def _claimed(self, a: Array, spare: Any, total: int) -> Buffer:
        """Return a buffer that starts with `a`, in which the caller may write the rows up to `total`."""
        above = a.shape[0]
        if spare is not None and spare.used == above and total <= len(spare.array):
            spare.used = total
            return spare
        rows = max(2 * total, min(_ROOM, _ROOM_ENTRIES // max(a.shape[1], 1)))
        buffer = Buffer(np.empty((rows, *a.shape[1:]), self.dtype), total)
        buffer.array[:above] = a
        if self.narrow_dtype:
            buffer.narrow = np.empty(buffer.array.shape, self.narrow_dtype)
            buffer.narrow[:above] = a
        return buffer

    def append(self, a: Array, b: Array, spare: Any) -> tuple[Array, Any]:
        above, total = a.shape[0], a.shape[0] + b.shape[0]
        buffer = self._claimed(a, spare, total)
        buffer.array[above:total] = b
        if buffer.narrow is not None:
            buffer.narrow[above:total] = b
        return buffer.array[:total], buffer

    def inverse(self, a: Array) -> Data | None:
        if a.shape[0] == 1:
            return self.reciprocal(a) if self.support(a).item() else None
        return elimination.Elimination(self, a, keep_inverse=True).inverse()

    def solve(self, a: Array, b: Array) -> Data | None:
        """Eliminate the leading half first, if it is invertible: for a thin `b` that halves the work."""
        half = len(a) // 2
        if half < _HALVING or b.shape[1] > half or (corner := self.inverse(a[:half, :half])) is None:
            return super().solve(a, b)
        beside, top = self.matmul(corner, a[:half, half:]), self.matmul(corner, b[:half])
        rest = self.subtract_product(a[half:, half:], a[half:, :half], beside)
        if (bottom := self.solve(rest, self.subtract_product(b[half:], a[half:, :half], top))) is None:
            return None
        return np.concatenate([self.subtract_product(top, beside, bottom), bottom])

    def determinant(self, a: Array) -> Array:
        return elimination.Elimination(self, a, keep_inverse=False).determinant()

    def pivots(self, a: Array) -> tuple[list[int], list[int]]:
        done = elimination.Elimination(self, a, keep_inverse=False)
        return done.rows, done.columns
