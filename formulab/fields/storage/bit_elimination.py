"""Gauss–Jordan elimination over GF(2).

A tiny matrix is inverted as one Python integer, and a few packed rows are eliminated as an integer each.
A larger matrix goes 64 columns at a time: the pivots are found in that one word of each row, and a single
product then clears the word in all rows.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from formulab.fields.storage import bits, jit
from formulab.fields.storage.base import Array

TINY, FEW_ROWS = 24, 96
"""The most rows that are taken as one integer, and as an integer each."""
# Random words all but surely have full rank once there are this many.
_BATCH = 80
_STRIP = 64  # The bytes in a cache line.
# What the integers lose against the compiled search, for a word of a large matrix or a row of a small one.
_WORD_NS, _ROW_NS = 150_000, 1500


class Reduced(NamedTuple):
    """The non-zero rows of the reduced echelon form, their pivots, and rows of the input that span them."""

    top: Array
    columns: list[int]
    rows: list[int]


class _Pivots(NamedTuple):
    """A basis among some words: its positions, its pivots, and a packed matrix of 64 rows.

    The row at each pivot tells which words of the basis add up to that pivot's reduced word; the other
    rows are zero.
    """

    rows: Array
    columns: Array
    sums: Array


class _Basis:
    """Independent rows as integers, by their lengths. The lowest `carried` bits hold no pivots."""

    def __init__(self, carried: int) -> None:
        self.carried = carried
        self.rows: dict[int, int] = {}

    def extend(self, row: int) -> bool:
        """Add a row if it is independent of the others, and tell whether it was."""
        find = self.rows.get
        while other := find(row.bit_length()):
            row ^= other
        if independent := row.bit_length() > self.carried:
            self.rows[row.bit_length()] = row
        return independent

    def reduced(self) -> list[int]:
        """Clear each pivot from the other rows, and return the rows from the leftmost pivot on."""
        rows, pivots, done = self.rows, 0, []
        for length in sorted(rows):
            row = rows[length]
            while remaining := row & pivots:
                row ^= rows[remaining.bit_length()]
            rows[length] = row
            pivots |= 1 << (length - 1)
            done.append(row)
        return done[::-1]


@cache
def _masks(size: int) -> tuple[int, int, int]:
    """Return the bits of the first row, the first column and the diagonal, with a byte for each entry."""
    column, diagonal = (sum(1 << (8 * step * i) for i in range(size)) for step in (size, size + 1))
    return 256**size - 1, column, diagonal


def tiny_inverse(entries: Array) -> Array | None:
    """Invert a matrix of bytes, or return `None` if it is singular.

    The second bit of each byte carries the identity along. A row times a column, as integers, is their
    outer product: the copies of the row do not overlap, so nothing carries.
    """
    size = len(entries)
    first_row, first_column, diagonal = _masks(size)
    whole = int.from_bytes(entries.tobytes(), "little") | diagonal << 1
    for j in range(size):
        column, start = whole >> (8 * j) & first_column, 8 * size * j
        if not (below := column >> start):
            return None
        if below & 1:
            column ^= 1 << start
        else:  # Add the last row that has a one in this column.
            whole ^= (whole >> (column.bit_length() - 1) & first_row) << start
        whole ^= column * (whole >> start & first_row)
    inverse = ((whole ^ diagonal) >> 1).to_bytes(size * size, "little")
    return np.ndarray((size, size), np.uint8, bytearray(inverse))


def reduce(matrix: Array, searched: int | None = None) -> Reduced:
    """Reduce a packed matrix, with pivots in the first `searched` bytes of its rows if that is given."""
    return (_by_rows if len(matrix) <= FEW_ROWS else _by_words)(matrix, searched or matrix.shape[1])


def solve(a: Array, b: Array) -> Array | None:
    """Return a⁻¹ b for packed matrices, or `None` if `a` is singular."""
    top = reduce(np.concatenate([a, b], axis=1), a.shape[1]).top
    return top[:, a.shape[1] :].copy() if len(top) == len(a) else None


def inverse(matrix: Array) -> Array | None:
    """Return the inverse of a packed matrix, or `None` if it is singular."""
    if (done := _one_word(matrix)) is None:
        return solve(matrix, bits.identity(len(matrix)))
    return done.sums[: len(matrix)] if len(done.rows) == len(matrix) else None


def pivots(matrix: Array) -> tuple[list[int], list[int]]:
    """Return the rows and the leftmost columns of a largest invertible submatrix of a packed matrix."""
    if (done := _one_word(matrix)) is not None:
        return done.rows.tolist(), done.columns.tolist()
    if len(matrix) <= FEW_ROWS:
        basis, rows = _basis_of_rows(matrix, matrix.shape[1])
        return rows, [8 * matrix.shape[1] - length for length in basis.rows]
    reduced = reduce(matrix)
    return reduced.rows, reduced.columns


def _one_word(matrix: Array) -> _Pivots | None:
    """Eliminate a matrix of up to 64 columns in one call, if the compiled search has loaded."""
    if matrix.shape[1] == 8 and (compiled := jit.loop("find_bit_pivots", _ROW_NS * min(len(matrix), 64))):
        return _pivots_by_loop(compiled, matrix.view(">u8")[:, 0].astype(np.uint64))
    return None


def _basis_of_rows(matrix: Array, searched: int) -> tuple[_Basis, list[int]]:
    width, data = matrix.shape[1], matrix.tobytes()
    basis = _Basis(8 * (width - searched))
    rows = [i for i in range(len(matrix)) if basis.extend(int.from_bytes(data[i * width : (i + 1) * width]))]
    return basis, rows


def _by_rows(matrix: Array, searched: int) -> Reduced:
    (basis, rows), width = _basis_of_rows(matrix, searched), matrix.shape[1]
    reduced = basis.reduced()
    top = np.frombuffer(bytearray().join([row.to_bytes(width) for row in reduced]), np.uint8)
    return Reduced(top.reshape(len(rows), width), [8 * width - row.bit_length() for row in reduced], rows)


def _by_words(matrix: Array, searched: int) -> Reduced:
    """Work on strips of a cache line each: stepping through long rows would wait on memory instead."""
    strips = _to_strips(matrix)
    free, rows, columns = np.ones(len(matrix), bool), list[int](), list[int]()
    for start in range(0, searched, 8):
        first, offset = divmod(start, _STRIP)
        words = strips[first].view(">u8")[:, offset // 8, None].copy()
        found, places, sums = _pivots(words[:, 0] * free)
        if not len(found):
            continue
        # Rows without a pivot are zero before this word. Beside an identity, they end early too.
        chosen = strips[first:, found]
        active = np.flatnonzero(chosen.view(np.uint64).any(axis=(1, 2)))
        reduced = _to_strips(bits.product(sums, _from_strips(chosen[active])))
        for strip, pivot_rows in zip(first + active, reduced, strict=True):
            bits.add_product(strips[strip], words.view(np.uint8), pivot_rows)
        strips[first + active[:, None], found], free[found] = reduced[:, places], False
        rows += found.tolist()
        columns += (8 * start + places).tolist()
        if len(rows) == len(matrix):
            break
    return Reduced(_from_strips(strips[:, rows])[:, : matrix.shape[1]], columns, rows)


def _to_strips(matrix: Array) -> Array:
    return bits.padded(matrix, _STRIP).reshape(len(matrix), -1, _STRIP).swapaxes(0, 1).copy()


def _from_strips(strips: Array) -> Array:
    return np.ascontiguousarray(strips.swapaxes(0, 1)).reshape(strips.shape[1], len(strips) * _STRIP)


def _pivots(words: Array) -> _Pivots:
    compiled = jit.loop("find_bit_pivots", _WORD_NS)
    return _pivots_by_loop(compiled, words) if compiled else _pivots_by_integers(words)


def _pivots_by_loop(compiled: Callable[..., int], words: Array) -> _Pivots:
    found, reduced, sums = np.empty(64, np.int64), np.zeros(64, np.uint64), np.zeros(64, np.uint64)
    count = compiled(words, found, reduced, sums)
    return _Pivots(found[:count], reduced.nonzero()[0], sums.astype(">u8")[:, None].view(np.uint8))


def _pivots_by_integers(words: Array) -> _Pivots:
    basis, found = _Basis(64), list[int]()
    waiting = np.flatnonzero(words)
    remainders = words[waiting]
    while len(waiting) and len(found) < 64:
        for position, word in zip(waiting[:_BATCH].tolist(), words[waiting[:_BATCH]].tolist(), strict=True):
            if basis.extend(word << 64 | 1 << (63 - len(found))):
                found.append(position)
                if len(found) == 64:
                    break
        else:  # Drop the words that the basis spans, which may be nearly all, at NumPy's speed.
            waiting, remainders = waiting[_BATCH:], remainders[_BATCH:]
            if len(waiting) > _BATCH:
                for row in basis.reduced():
                    remainders ^= (remainders >> (row.bit_length() - 65) & 1) * (row >> 64)
                waiting, remainders = waiting[remainders != 0], remainders[remainders != 0]
    reduced, sums = basis.reduced(), np.zeros((64, 1), ">u8")
    places = [128 - row.bit_length() for row in reduced]
    sums[places, 0] = [row & (2**64 - 1) for row in reduced]
    return _Pivots(np.array(found, np.intp), np.array(places, np.intp), sums.view(np.uint8))
