"""`Diagonal`: a diagonal matrix kept as its diagonal alone, and a multiple of the identity as one number.

Formulas are full of these, as in AᵀW A + λ I. Stored densely, an n×n one would take n² entries and make each
product with it a full one. So evaluation works on a `Value`, which is either a `Matrix` or a `Diagonal`,
and makes a diagonal dense only when it is added to a dense matrix or `dense` is called.
"""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from formulab.errors import NotExecutableError
from formulab.fields import bulk, primitives
from formulab.fields.domain import Symbolic
from formulab.fields.foreign import Scalar
from formulab.fields.matrix import Field, Matrix
from formulab.fields.storage.base import Entry


def _halves(column: Matrix) -> tuple[Matrix, Matrix, Matrix]:
    """Cut a column into two halves of one length, and the entry that is left over, if any."""
    half = column.shape[0] // 2
    return column[:half, :], column[half : 2 * half, :], column[2 * half :, :]


def _reciprocals(column: Matrix) -> Matrix:
    """Invert the entries of a column, none of which is zero."""
    field = column.field
    if primitives.numbers_grow(field):  # Products would get long, and a fraction is inverted for free.
        return primitives.wrap(field, 1 / primitives.elements_of(column))
    if column.shape[0] == 1:
        return column.inv()
    # 1/a = b/(ab) and 1/b = a/(ab), so products in pairs leave half as many entries to invert.
    first, second, left_over = _halves(column)
    inverted = _reciprocals(bulk.vstack([primitives.times(first, second), left_over]))
    pairs = first.shape[0]
    of_products, of_left_over = inverted[:pairs, :], inverted[pairs:, :]
    return bulk.vstack(
        [primitives.times(second, of_products), primitives.times(first, of_products), of_left_over]
    )


class Diagonal(Symbolic):
    """A diagonal matrix. `weights` is its diagonal as a column, or 1×1 if that is constant."""

    __slots__ = ("field", "shape", "weights")

    def __init__(self, size: int, weights: Matrix) -> None:
        self.shape = size, size
        self.weights = weights
        self.field = weights.field

    @staticmethod
    def scalar(field: Field, size: int, number: Scalar = 1) -> Diagonal:
        """Return a rational multiple of the identity."""
        return Diagonal(size, field.identity(1) * number)

    def column(self) -> Matrix:
        """Return the whole diagonal."""
        if self.weights.shape[0] == self.shape[0]:
            return self.weights
        row_0_repeated = np.zeros(self.shape[0], np.intp)
        return primitives.take(self.weights, row_0_repeated, range(1))

    def _is_identity(self) -> bool:
        return self.weights.shape == (1, 1) and bool(primitives.item(self.weights) == 1)

    @property
    def T(self) -> Diagonal:
        """The transpose."""
        return self

    def inv(self) -> Diagonal:
        """Return the inverse, or raise `NotExecutableError`."""
        if not self.shape[0]:
            return self
        if not primitives.support(self.weights).all():
            raise NotExecutableError("this diagonal matrix is singular")
        return Diagonal(self.shape[0], _reciprocals(self.weights))

    def det(self) -> Entry:
        """Return the determinant. Multiplying in pairs takes few operations, each on a whole column."""
        column = bulk.vstack([self.column(), self.field.identity(1)])  # The 1 is for a diagonal of size 0.
        while column.shape[0] > 1:
            first, second, left_over = _halves(column)
            column = bulk.vstack([primitives.times(first, second), left_over])
        return primitives.item(column)

    def __pow__(self, exponent: int) -> Diagonal:
        """Square and multiply, for an exponent that is not negative."""
        power = Diagonal.scalar(self.field, self.shape[0])
        for bit in reversed(range(exponent.bit_length())):
            primitives.check_growth(power.weights, 2 << bit)  # Each squaring left doubles the lengths.
            power = power._times_diagonal(power)
            if (exponent >> bit) & 1:
                power = power._times_diagonal(self)
        return power

    def solve(self, right: Matrix) -> Matrix:
        """Return the inverse times `right`."""
        return dense(self.inv() @ right)

    def __neg__(self) -> Diagonal:
        return Diagonal(self.shape[0], -self.weights)

    def __mul__(self, number: Scalar) -> Diagonal:
        return Diagonal(self.shape[0], self.weights * number)

    def __add__(self, other: Value) -> Value:
        if isinstance(other, Matrix):
            return dense(self) + other
        if self.weights.shape == other.weights.shape:
            return Diagonal(self.shape[0], self.weights + other.weights)
        return Diagonal(self.shape[0], self.column() + other.column())

    __radd__ = __add__

    def _times_diagonal(self, other: Diagonal) -> Diagonal:
        if self._is_identity():
            return other
        if self.weights.shape == (1, 1):  # Only the second argument of `times` may be a single entry.
            return Diagonal(self.shape[0], primitives.times(other.weights, self.weights))
        return Diagonal(self.shape[0], primitives.times(self.weights, other.weights))

    def __matmul__(self, other: Value) -> Value:
        if isinstance(other, Diagonal):
            return self._times_diagonal(other)
        return other if self._is_identity() else primitives.times(other, self.weights)

    def __rmatmul__(self, other: Matrix) -> Matrix:
        return other if self._is_identity() else primitives.times(other, self.weights.T)


Value: TypeAlias = "Matrix | Diagonal"
"""The value of a formula. The two kinds mix under `+` and `@`."""


def dense(value: Value) -> Matrix:
    """Return any value as an ordinary matrix."""
    return value if isinstance(value, Matrix) else bulk.diagonal_matrix(value.column())


def is_orthogonal(value: Value) -> bool:
    """Tell whether a square value's transpose is its inverse."""
    difference = value.T @ value + Diagonal.scalar(value.field, value.shape[0], -1)
    return difference.is_zero() if isinstance(difference, Matrix) else difference.column().is_zero()


def times(scalar: Matrix, value: Value) -> Value:
    """Multiply a value by a 1×1 matrix."""
    if isinstance(value, Matrix):
        return primitives.times(value, scalar)
    return Diagonal(value.shape[0], primitives.times(value.weights, scalar))


def diagonal_of(value: Value) -> Matrix:
    """Return the diagonal as a column."""
    return value.diagonal() if isinstance(value, Matrix) else value.column()
