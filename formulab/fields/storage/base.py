"""`Storage`: the operations on whole matrices that each kind of field must provide.

`Matrix` checks shapes and fields and then calls one of these, so nothing here checks its arguments. The
abstract methods are all that a new storage needs. The others have general defaults, which a storage
overrides where it knows a faster way.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

Entry: TypeAlias = int | mpq
"""An element of a field as plain Python sees it: an `mpq` over Q, and an `int` in `[0, q)` over GF(q)."""
Array: TypeAlias = NDArray[Any]
Index: TypeAlias = "range | NDArray[np.intp]"
"""Rows or columns: a range of step 1, or an array of non-negative positions."""
Subscript: TypeAlias = "slice | NDArray[np.intp]"
"""An `Index` in the form that NumPy takes between square brackets."""
Data: TypeAlias = Any
"""One matrix, in the form that its storage chose. It has a `shape` and is never changed."""
FlintMatrix: TypeAlias = Any
"""A matrix of python-flint, whose classes mypy does not see."""


@dataclass(slots=True)
class RowBuffer:
    """An array with spare rows, so that a matrix can gain rows without being copied.

    Several matrices may be views of its first rows. The first `used` rows belong to one of them, and are
    never written again.
    """

    array: Array
    used: int
    narrow: Array | None = None  # The same rows in a smaller type, if the storage keeps such a copy.


Stack: TypeAlias = tuple[Data, RowBuffer | None]
"""A matrix that grows by rows, and the buffer that holds it, if any.

It is a plain tuple because every update makes several, and a named one takes longer to build.
"""


class WindowPivots(NamedTuple):
    """The pivots of a *window*, the small array that `InPlaceStorage.exchange` eliminates.

    They are at `(rows[k], columns[k])`, and `product` is the product of their values as a 1×1 matrix.
    """

    rows: list[int]
    columns: list[int]
    product: Array


def subscript(index: Index) -> Subscript:
    """Return the NumPy subscript for one axis: a slice for a range, so that NumPy need not copy."""
    return slice(index.start, index.stop) if isinstance(index, range) else index


def selector(rows: Index, columns: Index) -> tuple[Subscript, Subscript]:
    """Return the NumPy subscript for a submatrix."""
    if isinstance(rows, range):
        if isinstance(columns, range):
            return slice(rows.start, rows.stop), slice(columns.start, columns.stop)
        return slice(rows.start, rows.stop), columns
    if isinstance(columns, range):
        return rows, slice(columns.start, columns.stop)
    return rows[:, None], columns  # Two flat arrays would select single entries, in pairs.


def ceil_div(numerator: int, denominator: int) -> int:
    """Divide, rounding up."""
    return (numerator + denominator - 1) // denominator


class Storage(ABC):
    """Exact operations on whole matrices. Callers have checked shapes and fields."""

    words = 1
    """The machine words that an entry takes, at least."""
    numbers_grow = False
    """Whether entries get longer under arithmetic, as they do over Q."""

    @abstractmethod
    def zeros(self, rows: int, columns: int) -> Data:
        """Return the zero matrix."""

    @abstractmethod
    def pack(self, elements: Array) -> Data:
        """Build a matrix from a 2-D array of `Entry` values, of integer or object dtype."""

    @abstractmethod
    def unpack(self, a: Data) -> Array:
        """Return a new 2-D array of `Entry` values, of integer or object dtype."""

    @abstractmethod
    def take(self, a: Data, rows: Index, columns: Index) -> Data:
        """Copy a submatrix."""

    @abstractmethod
    def diagonal(self, a: Data) -> Data:
        """Copy the diagonal, as a column."""

    @abstractmethod
    def assemble(self, rows: int, columns: int, parts: Sequence[tuple[Index, Index, Data]]) -> Data:
        """Place parts in a zero matrix. Each is given as (its rows, its columns, data); none overlap."""

    @abstractmethod
    def transpose(self, a: Data) -> Data:
        """Return the transpose."""

    @abstractmethod
    def support(self, a: Data) -> Array:
        """Return a Boolean array that marks the non-zero entries."""

    @abstractmethod
    def add(self, a: Data, b: Data) -> Data:
        """Return a + b."""

    @abstractmethod
    def subtract(self, a: Data, b: Data) -> Data:
        """Return a - b."""

    @abstractmethod
    def multiply(self, a: Data, b: Data) -> Data:
        """Multiply entry by entry; `b` may be a single row, column or entry."""

    @abstractmethod
    def matmul(self, a: Data, b: Data) -> Data:
        """Return a @ b, where no dimension is 0."""

    @abstractmethod
    def inverse(self, a: Data) -> Data | None:
        """Return the inverse of a non-empty matrix, or `None` if it is singular."""

    @abstractmethod
    def determinant(self, a: Data) -> Data:
        """Return the determinant of a non-empty matrix, as a 1×1 matrix."""

    @abstractmethod
    def pivots(self, a: Data) -> tuple[list[int], list[int]]:
        """Return the rows and columns of a largest invertible submatrix of a non-empty matrix.

        `echelon.reduced_rows` needs the leftmost columns that will do. A storage that may return others
        must override `echelon`.
        """

    def echelon(self, a: Data) -> tuple[Data, Array] | None:
        """Return the non-zero rows of the reduced echelon form, and its pivot columns.

        `None` asks the caller to work them out from `pivots`.
        """
        return None

    def single(self, element: Entry) -> Data:
        """Build a 1×1 matrix."""
        return self.pack(np.array([[element]], object))

    def negate(self, a: Data) -> Data:
        """Return -a."""
        return self.subtract(self.zeros(*a.shape[:2]), a)

    def subtract_product(self, c: Data, a: Data, b: Data) -> Data:
        """Return c - a @ b, where no dimension is 0."""
        return self.subtract(c, self.matmul(a, b))

    def solve(self, a: Data, b: Data) -> Data | None:
        """Return a⁻¹ b for non-empty matrices, or `None` if `a` is singular."""
        inverse = self.inverse(a)
        return None if inverse is None else self.matmul(inverse, b)

    def bits(self, a: Data) -> int:
        """Return the bit length of the longest numerator or denominator, or 0 over a finite field."""
        return 0

    # The remaining methods serve the engines, which keep the inverse W of a changing matrix. Some keep it
    # as W = c - aᵀ b, so that a change of rank one only appends a row to `a` and a row to `b`.

    def append(self, a: Data, b: Data, buffer: RowBuffer | None) -> Stack:
        """Put the rows of `b` under `a`. `buffer` is the one that an earlier call returned with `a`."""
        height, width = a.shape[:2]
        new_height = height + b.shape[0]
        columns = range(width)
        parts = [(range(height), columns, a), (range(height, new_height), columns, b)]
        return self.assemble(new_height, width, parts), None

    def take_difference(self, c: Data, a: Stack, b: Stack, rows: Index, columns: Index) -> Data:
        """Return a submatrix of c - aᵀ b without computing the rest. No dimension is 0."""
        a_rows, _ = a
        b_rows, _ = b
        inner = range(a_rows.shape[0])
        left = self.transpose(self.take(a_rows, inner, rows))
        right = self.take(b_rows, inner, columns)
        return self.subtract_product(self.take(c, rows, columns), left, right)

    def entry_update(self, c: Data, i: int, j: int, weight: Data) -> Data | None:
        """Given W = `c` = A⁻¹, return the inverse after the 1×1 `weight` w is added to entry (i, j) of A.

        By Sherman–Morrison that is W - w W[:, i] W[j, :] / (1 + w W[j, i]). This is an optional shortcut:
        `None` means that the storage has none or the divisor is zero, and the caller goes the general way.
        """
        return None

    def entry_step(
        self, c: Data, a: Stack, b: Stack, i: int, j: int, weight: Data
    ) -> tuple[Stack, Stack] | None:
        """Do what `entry_update` does for W = c - aᵀ b, and return the longer `a` and `b`.

        `a` gains the row w W[:, i]ᵀ, and `b` the row W[j, :] / (1 + w W[j, i]). A storage may also
        return `None` where its shortcut does not apply, as for a zero weight or a loop that has not loaded.
        """
        return None


class InPlaceStorage(Storage):
    """A storage whose matrices are arrays, with the extra operations that `elimination` needs."""

    @abstractmethod
    def reciprocal(self, a: Array) -> Array:
        """Invert a non-zero 1×1 matrix."""

    def exchange(self, window: Array) -> WindowPivots | None:
        """Eliminate a small C-contiguous array in place, by the exchanges that `elimination` defines.

        This is an optional shortcut: after `None`, the caller takes one pivot at a time. Only the entries
        where the pivots' rows and columns cross are read afterwards.
        """
        return None

    def add_product(self, c: Array, a: Array, b: Array) -> None:
        """Add a @ b to the C-contiguous scratch array `c`, in place."""
        c[...] = self.add(c, self.matmul(a, b))
