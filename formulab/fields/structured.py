"""Scalar and diagonal matrices that stay thin until they meet a dense one."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from formulab.errors import NotExecutableError
from formulab.fields import bulk, inner
from formulab.fields.domain import Symbolic
from formulab.fields.matrix import Field, Matrix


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
        return inner.take(self.weights, np.zeros(self.shape[0], np.intp), range(1))

    def _is_identity(self) -> bool:
        return self.weights.shape == (1, 1) and bool(inner.item(self.weights) == 1)

    @property
    def T(self) -> Diagonal:
        """The transpose."""
        return self

    def inv(self) -> Diagonal:
        """Return the inverse, or raise `NotExecutableError`."""
        if not self.shape[0]:
            return self
        if not inner.support(self.weights).all():
            raise NotExecutableError("this diagonal matrix is singular")
        entries = [entry.inv() for entry in self.weights]
        return Diagonal(self.shape[0], bulk.vstack(entries))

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
            return inner.times(other, self.weights)
        if self.weights.shape == (1, 1):
            return Diagonal(self.shape[0], inner.times(other.weights, self.weights))
        return Diagonal(self.shape[0], inner.times(self.weights, other.weights))

    def __rmatmul__(self, other: Matrix) -> Matrix:
        return other if self._is_identity() else inner.times(other, self.weights.T)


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
        return inner.times(value, scalar)
    return Diagonal(value.shape[0], inner.times(value.weights, scalar))


def diagonal_of(value: Value) -> Matrix:
    """Return the diagonal as a column."""
    return value.diagonal() if isinstance(value, Matrix) else value.column()
