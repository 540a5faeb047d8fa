"""Gauss–Jordan elimination over GF(2), by the method that suits the size.

- A tiny matrix is inverted as one Python integer.
- A matrix of up to 64 columns is eliminated by one call of a compiled loop, once that has loaded.
- A few packed rows (see `bits`) are eliminated as one Python integer each.
- A larger matrix goes 64 columns at a time. The pivots are found in that one word of each row, and a
  single product then clears the word in all rows.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from formulab.fields.storage import bits, jit
from formulab.fields.storage.base import Array
from formulab.fields.storage.bit_basis import BitBasis, WordBasis, word_basis, word_basis_by_loop
from formulab.fields.storage.bits import WORD_BITS, WORD_BYTES

MAX_TINY = 24
"""The most rows for which the whole matrix is taken as one integer."""
FEW_ROWS = 96
"""The most rows that are taken as an integer each."""
_STRIP_BYTES = 64  # One cache line.
_ROW_NS = 1500  # The time lost on each row of a small matrix without the compiled loop.


class BitEchelon(NamedTuple):
    """The result of eliminating a packed matrix.

    Attributes:
        reduced: The non-zero rows of the reduced echelon form, packed.
        columns: The pivot column of each of those rows.
        rows: The indices of independent rows of the given matrix that span the same space.
    """

    reduced: Array
    columns: list[int]
    rows: list[int]


def echelon_form(matrix: Array, pivot_bytes: int | None = None) -> BitEchelon:
    """Reduce a packed matrix. If `pivot_bytes` is given, only so many bytes of each row may hold pivots."""
    method = _echelon_by_rows if len(matrix) <= FEW_ROWS else _echelon_by_words
    return method(matrix, pivot_bytes or matrix.shape[1])


def solve(a: Array, b: Array) -> Array | None:
    """Return a⁻¹ b for packed matrices, or `None` if `a` is singular. It reduces [a | b] to [I | a⁻¹ b]."""
    a_bytes = a.shape[1]
    reduced = echelon_form(np.concatenate([a, b], axis=1), pivot_bytes=a_bytes).reduced
    return reduced[:, a_bytes:].copy() if len(reduced) == len(a) else None


def inverse(matrix: Array) -> Array | None:
    """Return the inverse of a packed matrix, or `None` if it is singular."""
    size = len(matrix)
    basis = _basis_in_one_call(matrix)
    if basis is None:
        return solve(matrix, bits.identity(size))
    # The combinations of rows that give the identity are the rows of the inverse.
    return basis.combinations[:size] if len(basis.rows) == size else None


def pivots(matrix: Array) -> tuple[list[int], list[int]]:
    """Return the rows and the leftmost columns of a largest invertible submatrix of a packed matrix."""
    found = _basis_in_one_call(matrix)
    if found is not None:
        return found.rows.tolist(), found.columns.tolist()
    if len(matrix) <= FEW_ROWS:
        row_bytes = matrix.shape[1]
        basis, rows = _basis_of_rows(matrix, row_bytes)
        return rows, [8 * row_bytes - length for length in basis.by_length]
    echelon = echelon_form(matrix)
    return echelon.rows, echelon.columns


@cache
def _tiny_masks(size: int) -> tuple[int, int, int]:
    """Return masks for the first row, the first column and the diagonal, in the layout of `tiny_inverse`."""
    first_row = 256**size - 1
    first_column = sum(1 << (8 * size * i) for i in range(size))
    diagonal = sum(1 << (8 * (size + 1) * i) for i in range(size))
    return first_row, first_column, diagonal


def tiny_inverse(entries: Array) -> Array | None:
    """Invert a matrix with one byte an entry, or return `None` if it is singular.

    The matrix becomes one integer, with entry (i, j) in the lowest bit of byte i·size + j. The second bit
    of each byte starts as the identity, undergoes the same row operations, and so ends as the inverse.

    A column times a row, as integers, is their outer product: the copies of the row do not overlap, so
    nothing carries. One multiplication therefore clears a whole column.
    """
    size = len(entries)
    first_row, first_column, diagonal = _tiny_masks(size)
    whole = int.from_bytes(entries.tobytes(), "little") | (diagonal << 1)
    for j in range(size):
        row_start = 8 * size * j
        column = (whole >> (8 * j)) & first_column
        from_diagonal_down = column >> row_start
        if not from_diagonal_down:
            return None
        if from_diagonal_down & 1:
            column ^= 1 << row_start  # Leave the pivot's own row out.
        else:  # Make a pivot, by adding the last row that has a one in this column to row j.
            last_row = (whole >> (column.bit_length() - 1)) & first_row
            whole ^= last_row << row_start
        whole ^= column * ((whole >> row_start) & first_row)
    inverse = ((whole ^ diagonal) >> 1).to_bytes(size * size, "little")
    return np.ndarray((size, size), np.uint8, bytearray(inverse))


def _basis_in_one_call(matrix: Array) -> WordBasis | None:
    """Eliminate a matrix of up to 64 columns. Return `None` if it is wider or the loop has not loaded."""
    if matrix.shape[1] != WORD_BYTES:
        return None
    compiled = jit.loop("find_bit_pivots", _ROW_NS * min(len(matrix), WORD_BITS))
    if compiled is None:
        return None
    return word_basis_by_loop(compiled, matrix.view(">u8")[:, 0].astype(np.uint64))


def _basis_of_rows(matrix: Array, pivot_bytes: int) -> tuple[BitBasis, list[int]]:
    """Take each row as one integer. Return a basis of them, and the rows that went into it."""
    row_bytes = matrix.shape[1]
    data = matrix.tobytes()
    basis = BitBasis(carried_bits=8 * (row_bytes - pivot_bytes))
    rows = []
    for i in range(len(matrix)):
        if basis.extend(int.from_bytes(data[i * row_bytes : (i + 1) * row_bytes])):
            rows.append(i)
    return basis, rows


def _echelon_by_rows(matrix: Array, pivot_bytes: int) -> BitEchelon:
    row_bytes = matrix.shape[1]
    basis, rows = _basis_of_rows(matrix, pivot_bytes)
    vectors = basis.reduced()
    data = bytearray().join([vector.to_bytes(row_bytes) for vector in vectors])
    reduced = np.frombuffer(data, np.uint8).reshape(len(rows), row_bytes)
    columns = [8 * row_bytes - vector.bit_length() for vector in vectors]
    return BitEchelon(reduced, columns, rows)


def _echelon_by_words(matrix: Array, pivot_bytes: int) -> BitEchelon:
    """Eliminate 64 columns at a time.

    The matrix is kept as vertical *strips*, each one cache line wide and contiguous. Stepping down through
    long rows would wait on memory instead.
    """
    strips = _to_strips(matrix)
    is_free = np.ones(len(matrix), bool)  # The rows with no pivot yet.
    rows: list[int] = []
    columns: list[int] = []
    for first_byte in range(0, pivot_bytes, WORD_BYTES):
        strip, offset = divmod(first_byte, _STRIP_BYTES)
        words = strips[strip].view(">u8")[:, offset // WORD_BYTES].copy()
        basis = word_basis(np.where(is_free, words, np.uint64(0)))
        if not len(basis.rows):
            continue
        # Free rows are zero to the left of this word, so the strips before it do not change.
        _clear_word(strips[strip:], words[:, np.newaxis].view(np.uint8), basis)
        is_free[basis.rows] = False
        rows += basis.rows.tolist()
        columns += (8 * first_byte + basis.columns).tolist()
        if len(rows) == len(matrix):
            break
    reduced = _from_strips(strips[:, rows])[:, : matrix.shape[1]]
    return BitEchelon(reduced, columns, rows)


def _clear_word(strips: Array, word_columns: Array, basis: WordBasis) -> None:
    """Reduce the rows of `basis`, and clear their pivot columns in all other rows, in place.

    `word_columns` is a packed copy of the 64 columns in which the basis was found.
    """
    basis_rows = strips[:, basis.rows]
    # Skip the strips in which all these rows are zero, as most of an identity on the right still is.
    active = np.flatnonzero(basis_rows.view(np.uint64).any(axis=(1, 2)))
    reduced = _to_strips(bits.product(basis.combinations, _from_strips(basis_rows[active])))
    for strip, pivot_rows in zip(active, reduced, strict=True):
        bits.add_product(strips[strip], word_columns, pivot_rows)
    strips[active[:, np.newaxis], basis.rows] = reduced[:, basis.columns]


def _to_strips(matrix: Array) -> Array:
    """Return a new array with the axes: strip, row, and byte within the strip."""
    return bits.padded(matrix, _STRIP_BYTES).reshape(len(matrix), -1, _STRIP_BYTES).swapaxes(0, 1).copy()


def _from_strips(strips: Array) -> Array:
    count, height, _ = strips.shape
    return np.ascontiguousarray(strips.swapaxes(0, 1)).reshape(height, count * _STRIP_BYTES)
