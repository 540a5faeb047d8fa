"""Scalar and diagonal matrices that stay thin until they meet a dense one."""

from __future__ import annotations

from typing import Any, TypeAlias, cast

import numpy as np

from formulab.errors import NotExecutableError
from formulab.fields import bulk, primitives
from formulab.fields.domain import Symbolic
from formulab.fields.matrix import Field, Matrix


def _reciprocals(column: Matrix) -> Matrix:
    """Invert the entries of a column, none of which is zero."""
    field, half = column.field, column.shape[0] // 2
    if primitives.numbers_grow(field):
        return primitives.wrap(field, 1 / primitives.elements_of(column))
    if not half:
        return column.inv()
    # 1/a = b/(ab), so products in pairs leave half as many to invert.
    first, second, odd = column[:half, :], column[half : 2 * half, :], column[2 * half :, :]
    both = _reciprocals(bulk.vstack([primitives.times(first, second), odd]))
    return bulk.vstack(
        [primitives.times(second, both[:half, :]), primitives.times(first, both[:half, :]), both[half:, :]]
    )


class Diagonal(Symbolic):
    """A diagonal matrix. `weights` is its diagonal as a column, or 1×1 if that is constant."""

    __slots__ = ("field", "shape", "weights")

    def __init__(self, size: int, weights: Matrix) -> None:
        self.shape, self.weights, self.field = (size, size), weights, weights.field

    @staticmethod
    def scalar(field: Field, size: int, number: Any = 1) -> Diagonal:
        """Return a rational multiple of the identity."""
        return Diagonal(size, field.identity(1) * number)

    def column(self) -> Matrix:
        """Return the whole diagonal."""
        if self.weights.shape[0] == self.shape[0]:
            return self.weights
        return primitives.take(self.weights, np.zeros(self.shape[0], np.intp), range(1))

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

    def det(self) -> Any:
        """Return the determinant."""
        column = bulk.vstack([self.column(), self.field.identity(1)])
        while (half := column.shape[0] // 2) > 0:
            column = bulk.vstack(
                [primitives.times(column[:half, :], column[half : 2 * half, :]), column[2 * half :, :]]
            )
        return primitives.item(column)

    def __pow__(self, exponent: int) -> Diagonal:
        power = Diagonal.scalar(self.field, self.shape[0])
        for done in reversed(range(exponent.bit_length())):
            primitives.check_growth(power.weights, 2 << done)
            square = power @ power
            power = cast("Diagonal", square @ self if exponent >> done & 1 else square)
        return power

    def solve(self, right: Matrix) -> Matrix:
        """Return the inverse times `right`."""
        return dense(self.inv() @ right)

    def __neg__(self) -> Diagonal:
        return Diagonal(self.shape[0], -self.weights)

    def __mul__(self, number: Any) -> Diagonal:
        return Diagonal(self.shape[0], self.weights * number)

    def __add__(self, other: Value) -> Value:
        if isinstance(other, Matrix):
            return dense(self) + other
        if self.weights.shape == other.weights.shape:
            return Diagonal(self.shape[0], self.weights + other.weights)
        return Diagonal(self.shape[0], self.column() + other.column())

    __radd__ = __add__

    def __matmul__(self, other: Value) -> Value:
        if self._is_identity():
            return other
        if isinstance(other, Matrix):
            return primitives.times(other, self.weights)
        if self.weights.shape == (1, 1):
            return Diagonal(self.shape[0], primitives.times(other.weights, self.weights))
        return Diagonal(self.shape[0], primitives.times(self.weights, other.weights))

    def __rmatmul__(self, other: Matrix) -> Matrix:
        return other if self._is_identity() else primitives.times(other, self.weights.T)


Value: TypeAlias = "Matrix | Diagonal"


def dense(value: Value) -> Matrix:
    """Return any value as an ordinary matrix."""
    return value if isinstance(value, Matrix) else bulk.diagonal_matrix(value.column())


def is_orthogonal(value: Value) -> bool:
    """Tell whether a square value's transpose is its inverse."""
    rest = value.T @ value + Diagonal.scalar(value.field, value.shape[0], -1)
    return (rest if isinstance(rest, Matrix) else rest.column()).is_zero()


def times(scalar: Matrix, value: Value) -> Value:
    """Multiply a value by a 1×1 matrix."""
    if isinstance(value, Matrix):
        return primitives.times(value, scalar)
    return Diagonal(value.shape[0], primitives.times(value.weights, scalar))


def diagonal_of(value: Value) -> Matrix:
    """Return the diagonal as a column."""
    return value.diagonal() if isinstance(value, Matrix) else value.column()
