"""What follows from a largest invertible submatrix S = M[Q, P], written once for every storage."""

from __future__ import annotations

from typing import Any

import numpy as np

from formulab.fields.storage.base import Array, Data, Storage


def leading_columns(echelon: Any, rank: int) -> list[int]:
    """Return the pivot columns of a FLINT matrix in row echelon form."""
    columns, j = [], 0
    for i in range(rank):
        while echelon[i, j] == 0:
            j += 1
        columns.append(j)
    return columns


def _lines(storage: Storage, a: Data) -> tuple[Array, Array]:
    rows, columns = storage.pivots(a) if 0 not in a.shape[:2] else ([], [])
    return np.array(sorted(rows), np.intp), np.array(sorted(columns), np.intp)


def reduced_rows(storage: Storage, a: Data) -> tuple[Data, Array]:
    """Return the non-zero rows of the reduced echelon form, which are S⁻¹ M[Q, :], and P."""
    if (own := storage.echelon(a)) is not None:
        return own
    rows, columns = _lines(storage, a)
    if not len(rows):
        return storage.zeros(0, a.shape[1]), columns
    return storage.solve(storage.take(a, rows, columns), storage.take(a, rows, range(a.shape[1]))), columns


def nullspace(storage: Storage, a: Data) -> Data:
    """Return one basis vector for each column without a pivot."""
    top, pivots = reduced_rows(storage, a)
    free = np.delete(np.arange(a.shape[1]), pivots)
    every, one = range(len(free)), storage.pack(np.identity(len(free), np.int8))
    rest = storage.negate(storage.take(top, range(len(pivots)), free))
    return storage.assemble(a.shape[1], len(free), [(pivots, every, rest), (free, every, one)])


def some_solution(storage: Storage, a: Data, b: Data) -> Data:
    """Return the X that is zero outside P and solves the rows Q. The caller checks the others."""
    (rows, columns), every = _lines(storage, a), range(b.shape[1])
    if not len(rows) or not every:
        return storage.zeros(a.shape[1], len(every))
    part = storage.solve(storage.take(a, rows, columns), storage.take(b, rows, every))
    return storage.assemble(a.shape[1], len(every), [(columns, every, part)])


def pseudo_inverse(storage: Storage, a: Data) -> Data | None:
    """Return Rᵀ (Cᵀ M Rᵀ)⁻¹ Cᵀ for C = M[:, P] and R = M[Q, :], or `None` if there is none.

    The middle is CᵀC S⁻¹ R Rᵀ, so it is invertible exactly when Penrose's equations have a solution.
    At full rank, R or C is invertible and drops out.
    """
    (height, width), (rows, columns) = a.shape[:2], _lines(storage, a)
    if not len(rows):
        return storage.zeros(width, height)
    if len(rows) == height == width:
        return storage.inverse(a)
    left = storage.transpose(storage.take(a, range(height), columns))
    if len(rows) == width:
        return storage.solve(storage.matmul(left, a), left)
    right = storage.transpose(storage.take(a, rows, range(width)))
    if len(rows) == height:
        solved = storage.solve(storage.matmul(a, right), a)
        return None if solved is None else storage.transpose(solved)
    solved = storage.solve(storage.matmul(storage.matmul(left, a), right), left)
    return None if solved is None else storage.matmul(right, solved)
