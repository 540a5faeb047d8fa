"""`ArrayStorage`: the base of the finite fields that keep a matrix as one NumPy array.

The first two axes of the array are rows and columns; an extension field adds a third for the coefficients
of an entry. Copying, stacking and elimination are then the same for all, so a subclass supplies only its
arithmetic.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from formulab.fields.storage.base import Array, Data, Index, InPlaceStorage, RowBuffer, Stack, selector
from formulab.fields.storage.elimination import DenseElimination

# A new buffer has room for `_BUFFER_ROWS` rows, or fewer if they would exceed `_BUFFER_ENTRIES`, but always
# for twice the rows in use. Memory that is never written costs nothing, while each move to a larger buffer
# costs page faults.
_BUFFER_ROWS = 320
_BUFFER_ENTRIES = 2**22
# `solve` splits a system only if each half has this many rows. Below that, the extra calls eat the gain.
_MIN_HALF = 96


class ArrayStorage(InPlaceStorage):
    """Copying, stacking and elimination for any storage that is an array."""

    dtype: type
    element_shape: tuple[int, ...] = ()
    """The axes after the first two."""
    narrow_dtype: type | None = None
    """A smaller type that holds an element, in which buffers keep a second copy that is faster to read."""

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

    def _reserve(self, a: Array, buffer: RowBuffer | None, new_height: int) -> RowBuffer:
        """Return a buffer that starts with `a`, in which the caller may write the rows up to `new_height`.

        The old buffer serves again if it is large enough and no other matrix has taken the rows after `a`.
        """
        height = a.shape[0]
        if buffer is not None and buffer.used == height and new_height <= len(buffer.array):
            buffer.used = new_height
            return buffer
        usual_rows = min(_BUFFER_ROWS, _BUFFER_ENTRIES // max(a.shape[1], 1))
        shape = (max(2 * new_height, usual_rows), *a.shape[1:])
        buffer = RowBuffer(np.empty(shape, self.dtype), used=new_height)
        buffer.array[:height] = a
        if self.narrow_dtype:
            buffer.narrow = np.empty(shape, self.narrow_dtype)
            buffer.narrow[:height] = a
        return buffer

    def append(self, a: Array, b: Array, buffer: RowBuffer | None) -> Stack:
        height = a.shape[0]
        new_height = height + b.shape[0]
        buffer = self._reserve(a, buffer, new_height)
        buffer.array[height:new_height] = b
        if buffer.narrow is not None:
            buffer.narrow[height:new_height] = b
        return buffer.array[:new_height], buffer

    def inverse(self, a: Array) -> Data | None:
        if a.shape[0] == 1:
            return self.reciprocal(a) if self.support(a).item() else None
        return DenseElimination(self, a, keep_inverse=True).inverse()

    def solve(self, a: Array, b: Array) -> Data | None:
        """Solve by blocks, which for a thin `b` takes half the work of inverting `a`.

        For a = [[P, Q], [R, S]] and b = [u, v], the lower half y of the solution has
        (S - R P⁻¹ Q) y = v - R P⁻¹ u, and the upper half is P⁻¹ u - P⁻¹ Q y.
        """
        half = len(a) // 2
        if half < _MIN_HALF or b.shape[1] > half:
            return super().solve(a, b)
        p_inverse = self.inverse(a[:half, :half])
        if p_inverse is None:  # The whole of `a` may still be invertible.
            return super().solve(a, b)
        solved_q = self.matmul(p_inverse, a[:half, half:])
        solved_u = self.matmul(p_inverse, b[:half])
        r = a[half:, :half]
        schur_complement = self.subtract_product(a[half:, half:], r, solved_q)
        lower = self.solve(schur_complement, self.subtract_product(b[half:], r, solved_u))
        if lower is None:
            return None
        upper = self.subtract_product(solved_u, solved_q, lower)
        return np.concatenate([upper, lower])

    def determinant(self, a: Array) -> Array:
        return DenseElimination(self, a, keep_inverse=False).determinant()

    def pivots(self, a: Array) -> tuple[list[int], list[int]]:
        elimination = DenseElimination(self, a, keep_inverse=False)
        return elimination.rows, elimination.columns
