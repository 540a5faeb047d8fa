"""Kronecker and entrywise products, reshaping and the adjugate, on the values of matrices."""

from __future__ import annotations

import numpy as np

from formulab.fields import primitives
from formulab.fields.domain import check_room
from formulab.fields.matrix import Matrix


def hadamard(left: Matrix, right: Matrix) -> Matrix:
    """Multiply two matrices of one shape entry by entry."""
    return left if 0 in left.shape else primitives.times(left, right)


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


def reshaped(matrix: Matrix, rows: int, columns: int) -> Matrix:
    """Read the entries column by column, and write them column by column into another shape."""
    if matrix.shape == (rows, columns):
        return matrix
    if 0 in matrix.shape:
        return matrix.field.zeros(rows, columns)
    return primitives.wrap(matrix.field, primitives.elements_of(matrix).reshape(rows, columns, order="F"))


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
