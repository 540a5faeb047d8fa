"""The bulk operations that every storage provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

Entry: TypeAlias = int | mpq
"""An element of a field as plain Python sees it: an `mpq` over Q, and an `int` in `[0, q)` over GF(q)."""
Array: TypeAlias = NDArray[Any]
Index: TypeAlias = "range | NDArray[np.intp]"
"""Rows or columns: a range of step 1, or an array of non-negative positions."""
Data: TypeAlias = Any
"""One matrix, in the form that its storage chose. It has a `shape` and is never changed."""
Stack: TypeAlias = tuple[Data, Any]
"""A matrix with the `spare` that `Storage.append` returned for it, or with `None`."""
Exchanged: TypeAlias = tuple[list[int], list[int], Array]
"""The rows and columns of some pivots, in pairs, and their product as a 1×1 matrix."""


def subscript(index: Index) -> Any:
    """Return the NumPy subscript for one axis: a slice for a range, so that nothing is gathered."""
    return slice(index.start, index.stop) if isinstance(index, range) else index


def selector(rows: Index, columns: Index) -> tuple[Any, Any]:
    """Return the NumPy subscript for a submatrix."""
    if isinstance(rows, range):
        if isinstance(columns, range):
            return slice(rows.start, rows.stop), slice(columns.start, columns.stop)
        return slice(rows.start, rows.stop), columns
    if isinstance(columns, range):
        return rows, slice(columns.start, columns.stop)
    return rows[:, None], columns


class Storage(ABC):
    """Exact operations on whole matrices. Callers have checked shapes and fields.

    An *element* is a scalar as users see it: an `mpq`, or an `int` in `[0, q)`.
    """

    words = 1
    """The machine words that an entry takes, at least."""
    numbers_grow = False
    """Whether entries get longer under arithmetic, which decides what is worth putting off."""

    @abstractmethod
    def zeros(self, rows: int, columns: int) -> Data:
        """Return the zero matrix."""

    @abstractmethod
    def pack(self, elements: Array) -> Data:
        """Build a matrix from a 2-D array of elements, of integer or object dtype."""

    @abstractmethod
    def unpack(self, a: Data) -> Array:
        """Return a new 2-D array of the elements, of integer or object dtype."""

    @abstractmethod
    def take(self, a: Data, rows: Index, columns: Index) -> Data:
        """Copy a submatrix."""

    @abstractmethod
    def diagonal(self, a: Data) -> Data:
        """Copy the diagonal, as a column."""

    @abstractmethod
    def assemble(self, rows: int, columns: int, parts: Sequence[tuple[Index, Index, Data]]) -> Data:
        """Place parts that do not overlap in a zero matrix."""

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

        The columns are the leftmost that will do, unless the storage has its own `echelon`.
        """

    def echelon(self, a: Data) -> tuple[Data, Array] | None:
        """Return the non-zero rows of the reduced echelon form and its pivots, or leave it to `pivots`."""
        return None

    def single(self, element: Any) -> Data:
        """Build a 1×1 matrix."""
        return self.pack(np.array([[element]], object))

    def negate(self, a: Data) -> Data:
        """Return -a."""
        return self.subtract(self.zeros(*a.shape[:2]), a)

    def subtract_product(self, c: Data, a: Data, b: Data) -> Data:
        """Return c - a @ b, where no dimension is 0."""
        return self.subtract(c, self.matmul(a, b))

    def take_difference(self, c: Data, a: Stack, b: Stack, rows: Index, columns: Index) -> Data:
        """Return a submatrix of c - aᵀ b, where no dimension is 0."""
        inner = range(a[0].shape[0])
        left, right = self.transpose(self.take(a[0], inner, rows)), self.take(b[0], inner, columns)
        return self.subtract_product(self.take(c, rows, columns), left, right)

    def entry_update(self, c: Data, i: int, j: int, weight: Data) -> Data | None:
        """Return the inverse `c` less the term of `entry_step`, or leave it to separate operations."""
        return None

    def entry_step(
        self, c: Data, a: Stack, b: Stack, i: int, j: int, weight: Data
    ) -> tuple[Stack, Stack] | None:
        """Extend both stacks of W = c - aᵀ b by Sherman–Morrison's term, or leave it to separate operations.

        For the 1×1 `weight` w, the new rows are w W[:, i]ᵀ and W[j, :] / (1 + w W[j, i]). A zero divisor
        is left to the caller too.
        """
        return None

    def solve(self, a: Data, b: Data) -> Data | None:
        """Return a⁻¹ b for non-empty matrices, or `None` if `a` is singular."""
        inverse = self.inverse(a)
        return None if inverse is None else self.matmul(inverse, b)

    def append(self, a: Data, b: Data, spare: Any) -> Stack:
        """Stack `b` under `a`, and return with it the `spare` to pass to the next call."""
        above, width = a.shape[:2]
        total, columns = above + b.shape[0], range(width)
        parts = [(range(above), columns, a), (range(above, total), columns, b)]
        return self.assemble(total, width, parts), None

    def bits(self, a: Data) -> int:
        """Return the length of the longest number, or 0 where numbers cannot grow."""
        return 0


class InPlace(Storage):
    """A storage whose matrices are arrays that elimination can work on in place."""

    @abstractmethod
    def reciprocal(self, a: Array) -> Array:
        """Invert a non-zero 1×1 matrix."""

    def exchange(self, window: Array) -> Exchanged | None:
        """Exchange all that can be in a small C-contiguous array, or leave it to `elimination`.

        Only the entries in the pivots' rows and columns are read afterwards.
        """
        return None

    def add_product(self, c: Array, a: Array, b: Array) -> None:
        """Add a @ b to the C-contiguous scratch array `c`, in place."""
        c[...] = self.add(c, self.matmul(a, b))
