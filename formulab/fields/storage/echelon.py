"""Echelon forms, kernels, solutions of any system and pseudo-inverses, written once for every storage.

All follow from one thing that each storage can find: rows Q and columns P for which S = M[Q, P] is a
largest invertible submatrix of M. The rows Q then span M's rows, and the columns P span its columns.
"""

from __future__ import annotations

import numpy as np

from formulab.fields.storage.base import Array, Data, FlintMatrix, Storage


def leading_columns(echelon: FlintMatrix, rank: int) -> list[int]:
    """Return the pivot columns of a FLINT matrix in row echelon form."""
    columns = []
    j = 0
    for i in range(rank):
        while echelon[i, j] == 0:
            j += 1
        columns.append(j)
    return columns


def _sorted_pivots(storage: Storage, a: Data) -> tuple[Array, Array]:
    """Return Q and P in increasing order."""
    rows, columns = ([], []) if 0 in a.shape[:2] else storage.pivots(a)
    return np.array(sorted(rows), np.intp), np.array(sorted(columns), np.intp)


def reduced_rows(storage: Storage, a: Data) -> tuple[Data, Array]:
    """Return the non-zero rows of the reduced echelon form, which are S⁻¹ M[Q, :], and P."""
    direct_answer = storage.echelon(a)
    if direct_answer is not None:
        return direct_answer
    width = a.shape[1]
    rows, columns = _sorted_pivots(storage, a)
    if not len(rows):
        return storage.zeros(0, width), columns
    reduced = storage.solve(storage.take(a, rows, columns), storage.take(a, rows, range(width)))
    return reduced, columns


def nullspace(storage: Storage, a: Data) -> Data:
    """Return a basis of the kernel, as columns.

    Each column without a pivot is a free variable. It gives the vector in which that variable is 1, the
    other free ones are 0, and the rest follow from the echelon form.
    """
    width = a.shape[1]
    reduced, pivots = reduced_rows(storage, a)
    free = np.delete(np.arange(width), pivots)
    identity = storage.pack(np.identity(len(free), np.int8))
    dependent = storage.negate(storage.take(reduced, range(len(pivots)), free))
    vectors = range(len(free))
    return storage.assemble(width, len(free), [(pivots, vectors, dependent), (free, vectors, identity)])


def some_solution(storage: Storage, a: Data, b: Data) -> Data:
    """Solve the equations in the rows Q of a X = b, with every unknown outside P set to zero.

    If the system has any solution, this is one. The caller checks the other equations.
    """
    rows, columns = _sorted_pivots(storage, a)
    shape = a.shape[1], b.shape[1]
    sides = range(b.shape[1])
    if not len(rows) or not sides:
        return storage.zeros(*shape)
    solved = storage.solve(storage.take(a, rows, columns), storage.take(b, rows, sides))
    return storage.assemble(*shape, [(columns, sides, solved)])


def pseudo_inverse(storage: Storage, a: Data) -> Data | None:
    """Return the Moore–Penrose inverse of M, or `None` if it has none, as can happen over a finite field.

    It is Rᵀ (Cᵀ M Rᵀ)⁻¹ Cᵀ for C = M[:, P] and R = M[Q, :]. The middle factor is CᵀC S⁻¹ R Rᵀ, so it is
    invertible exactly when Penrose's equations have a solution. At full rank, R or C is invertible and
    drops out.
    """
    height, width = a.shape[:2]
    rows, columns = _sorted_pivots(storage, a)
    rank = len(rows)
    if rank == 0:
        return storage.zeros(width, height)
    if rank == height == width:
        return storage.inverse(a)
    c_transposed = storage.transpose(storage.take(a, range(height), columns))
    if rank == width:  # (MᵀM)⁻¹ Mᵀ
        return storage.solve(storage.matmul(c_transposed, a), c_transposed)
    r_transposed = storage.transpose(storage.take(a, rows, range(width)))
    if rank == height:  # Mᵀ (M Mᵀ)⁻¹
        solved = storage.solve(storage.matmul(a, r_transposed), a)
        return None if solved is None else storage.transpose(solved)
    middle = storage.matmul(storage.matmul(c_transposed, a), r_transposed)
    solved = storage.solve(middle, c_transposed)
    return None if solved is None else storage.matmul(r_transposed, solved)
