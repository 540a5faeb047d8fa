"""The two forms of a matrix over GF(2), and how to read either.

A large matrix is `Packed`, with one bit an entry. A small or narrow one is a plain uint8 array with one
byte an entry, since packing would cost more than it saves. The shape alone decides, so two matrices of one
shape always have the same form.

In a packed row, column j is bit 7 - (j & 7) of byte j >> 3; see `bits`.
"""

from __future__ import annotations

from functools import cached_property
from typing import TypeAlias

import numpy as np

from formulab.fields.storage import bits
from formulab.fields.storage.base import Array

SMALL_ENTRIES = 2**16
"""A matrix with at most this many entries is not packed."""
NARROW_COLUMNS = 8
"""A matrix with at most this many columns is not packed, since a packed row takes eight bytes at least."""
ONE = np.array(1, np.uint8)
"""The mask for the lowest bit. NumPy takes an array with no axes faster than a Python number."""


class Packed:
    """A matrix in the layout of `bits`, with its shape."""

    def __init__(self, rows: Array, columns: int) -> None:
        self.rows = rows
        self.shape = len(rows), columns


class PackedTranspose(Packed):
    """The transpose of a packed matrix. Its bits are moved only if something asks for `rows`."""

    def __init__(self, original: Packed) -> None:
        height, width = original.shape
        self.original = original
        self.shape = width, height

    @cached_property
    def rows(self) -> Array:  # type: ignore[override]
        return bits.transpose(self.original.rows, self.original.shape[1])


BitMatrix: TypeAlias = "Array | Packed"
"""A matrix over GF(2), in the form that its shape calls for."""


def is_packed_shape(rows: int, columns: int) -> bool:
    """Tell whether the matrices of this shape are packed."""
    return rows * columns > SMALL_ENTRIES and columns > NARROW_COLUMNS


def from_bytes(entries: Array) -> BitMatrix:
    """Return the matrix for an array with one byte an entry."""
    return Packed(bits.pack(entries), entries.shape[1]) if is_packed_shape(*entries.shape) else entries


def from_packed(rows: Array, columns: int) -> BitMatrix:
    """Return the matrix for packed rows."""
    return Packed(rows, columns) if is_packed_shape(len(rows), columns) else bits.unpack(rows, columns)


def as_bytes(a: BitMatrix) -> Array:
    """Return the entries with one byte each. They may be `a` itself, so do not change them."""
    return bits.unpack(a.rows, a.shape[1]) if isinstance(a, Packed) else a


def as_packed(a: BitMatrix) -> Array:
    """Return the packed rows. They may belong to `a`, so do not change them."""
    return a.rows if isinstance(a, Packed) else bits.pack(a)


def entry_of(a: BitMatrix, i: int, j: int) -> int:
    """Return one entry."""
    if isinstance(a, PackedTranspose):
        a = a.original
        i, j = j, i
    if isinstance(a, Packed):
        return (a.rows.item(i, j >> 3) >> (7 - int(j & 7))) & 1
    return a.item(i, j)


def row_of(a: BitMatrix, i: int) -> Array:
    """Return one row as a flat array of bytes."""
    if isinstance(a, PackedTranspose):
        return column_of(a.original, i)
    if isinstance(a, Packed):
        return np.unpackbits(a.rows[i], count=a.shape[1])
    return a[i]


def column_of(a: BitMatrix, j: int) -> Array:
    """Return one column as a flat array of bytes."""
    if isinstance(a, PackedTranspose):
        return row_of(a.original, j)
    if isinstance(a, Packed):
        return (a.rows[:, j >> 3] >> (7 - (j & 7))) & ONE
    return a[:, j]


def sum_of_rows(a: BitMatrix, chosen: Array) -> Array:
    """Return the sum of the rows where `chosen` is not zero, as a flat array of bytes."""
    if isinstance(a, Packed):
        return np.unpackbits(bits.sum_of_rows(a.rows, chosen), count=a.shape[1])
    return np.bitwise_xor.reduce(a.take(chosen.nonzero()[0], axis=0))
