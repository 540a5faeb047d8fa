"""Kronecker and entrywise products, reshaping and the adjugate, on the values of matrices."""

from __future__ import annotations

import numpy as np

from formulab.fields import primitives
from formulab.fields.domain import check_room, data_of, storage_of
from formulab.fields.matrix import Matrix
from formulab.fields.meter import note
from formulab.fields.storage.array import ArrayStorage
from formulab.fields.storage.base import Array
from formulab.fields.storage.rational_matrix import RationalMatrix
from formulab.fields.structured import Diagonal, Value, dense, diagonal_of


def hadamard(left: Matrix, right: Matrix) -> Matrix:
    """Multiply two matrices of one shape entry by entry."""
    return left if 0 in left.shape else primitives.times(left, right)


def hadamard_of_values(left: Value, right: Value) -> Value:
    """Multiply entry by entry. The result is stored as a diagonal if either factor is."""
    if isinstance(left, Diagonal) or isinstance(right, Diagonal):
        column = hadamard(diagonal_of(left), diagonal_of(right))
        return Diagonal(column.shape[0], column)
    return hadamard(left, right)


def kronecker(left: Matrix, right: Matrix) -> Matrix:
    """Return the block matrix whose block (i, j) is `left[i, j] * right`."""
    height, width = right.shape
    shape = left.shape[0] * height, left.shape[1] * width
    check_room(left.field, *shape)
    if 0 in shape:
        return left.field.zeros(*shape)
    block_rows, rows_in_block = np.divmod(np.arange(shape[0]), height)
    block_columns, columns_in_block = np.divmod(np.arange(shape[1]), width)
    return hadamard(
        primitives.take(left, block_rows, block_columns),
        primitives.take(right, rows_in_block, columns_in_block),
    )


def kronecker_of_values(left: Value, right: Value) -> Value:
    """Return the Kronecker product, which is stored as a diagonal if both factors are."""
    if isinstance(left, Diagonal) and isinstance(right, Diagonal):
        column = kronecker(left.column(), right.column())
        return Diagonal(column.shape[0], column)
    return kronecker(dense(left), dense(right))


def reshaped(matrix: Matrix, rows: int, columns: int) -> Matrix:
    """Read the entries column by column, and write them column by column into another shape."""
    if matrix.shape == (rows, columns):
        return matrix
    return with_indices_swapped(matrix, *matrix.shape, shape=(columns, rows)).T


def with_indices_swapped(matrix: Matrix, first: int, second: int, shape: tuple[int, int]) -> Matrix:
    """Exchange two indices of a tensor that is stored as a matrix.

    The entries are read row by row as T[i, j, k], for i below `first` and j below `second`. They are
    written row by row into the new shape, in the order of T[j, i, k].
    """
    field = matrix.field
    if 0 in shape:
        return field.zeros(*shape)
    note("copy", shape)

    def swapped(entries: Array) -> Array:
        coefficients = entries.shape[2:]  # An extension field has an axis for these.
        tensor = entries.reshape(first, second, -1)
        return tensor.swapaxes(0, 1).copy().reshape(*shape, *coefficients)

    # Where the stored form is an array, moving it saves converting each entry there and back.
    data = data_of(matrix)
    if isinstance(data, RationalMatrix):
        return primitives.from_numerators(swapped(data.numerators), data.denominator)
    if isinstance(storage_of(field), ArrayStorage) and isinstance(data, np.ndarray):
        return primitives.from_data(field, swapped(data))
    return primitives.wrap(field, swapped(primitives.elements_of(matrix)))


def adjugate(matrix: Matrix) -> Matrix:
    """Return the transposed matrix of cofactors, which is det(A) A⁻¹ where A is invertible."""
    field, size = matrix.field, matrix.shape[0]
    if size <= 1:
        return field.identity(size)
    if determinant := matrix.det():
        return primitives.times(matrix.inv(), primitives.single(field, determinant))
    kernel = matrix.nullspace()
    if kernel.shape[1] > 1:  # Every minor of size n - 1 is zero.
        return field.zeros(size, size)
    # A adj(A) = adj(A) A = 0, so adj(A) is a multiple of x yᵀ for the kernels x of A and y of Aᵀ.
    # One cofactor at which that is not zero gives the multiple.
    outer = kernel @ matrix.T.nullspace().T
    i, j = np.argwhere(primitives.support(outer))[0].tolist()
    minor = primitives.take(matrix, np.delete(np.arange(size), j), np.delete(np.arange(size), i))
    cofactor = primitives.single(field, minor.det())
    if (i + j) % 2:
        cofactor = -cofactor
    return primitives.times(outer, cofactor @ outer[[i], [j]].inv())
