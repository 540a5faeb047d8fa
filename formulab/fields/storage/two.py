"""GF(2): one bit an entry, but one byte in matrices so small or narrow that packing would not pay."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from formulab.fields.storage import bit_elimination, bits
from formulab.fields.storage.array import ArrayStorage
from formulab.fields.storage.base import Array, Index, Stack, Storage, subscript

SMALL, NARROW = 2**16, 8
"""A matrix is packed if it has more entries than the first, and more columns than the second."""
FLOAT_TERMS = 2**24
"""A float32 holds every integer up to this, so a sum of this many zeros and ones is exact."""
# Up to this many multiplications, NumPy's integer loop beats BLAS; and up to this many, BLAS beats packing.
_TINY_PRODUCT, _SMALL_PRODUCT = 2**12, 2**22
# Rows with up to this many entries in all are unpacked whole, which takes fewer calls than picking bits.
_UNPACKED = 2**15
_ONE = np.array(1, np.uint8)
_SINGLES = np.zeros((1, 1), np.uint8), np.ones((1, 1), np.uint8)


class Bytes(ArrayStorage):
    """Zeros and ones as uint8."""

    dtype = np.uint8

    def add(self, a: Array, b: Array) -> Array:
        return a ^ b

    subtract = add

    def negate(self, a: Array) -> Array:
        return a

    def multiply(self, a: Array, b: Array) -> Array:
        return a & b

    def matmul(self, a: Array, b: Array) -> Array:
        if len(b) == 1:
            return a & b
        # Overflow keeps the parity.
        if a.size * b.shape[1] <= _TINY_PRODUCT:
            return a.dot(b) & _ONE
        if len(a) == 1 or b.shape[1] == 1 or len(b) > FLOAT_TERMS:
            return np.einsum("ij,jk", a, b) & _ONE
        return (a.astype(np.float32) @ b.astype(np.float32)).astype(np.int32).astype(np.uint8) & _ONE

    def reciprocal(self, a: Array) -> Array:
        return a


class Packed:
    """A matrix in the layout of `bits`, with its shape."""

    def __init__(self, rows: Array, columns: int) -> None:
        self.rows, self.shape = rows, (len(rows), columns)


class Transposed(Packed):
    """The transpose of a packed matrix. Reading a part or multiplying a vector moves none of its bits."""

    def __init__(self, original: Packed) -> None:
        self.original, self.shape = original, original.shape[::-1]

    @cached_property
    def rows(self) -> Array:  # type: ignore[override]
        return bits.transpose(self.original.rows, self.original.shape[1])


Bits: TypeAlias = "Array | Packed"
"""A matrix over GF(2). Its shape alone decides which of the two it is."""

_BYTES = Bytes()


def _packs(rows: int, columns: int) -> bool:
    return rows * columns > SMALL and columns > NARROW


def _from_entries(entries: Array) -> Bits:
    return Packed(bits.pack(entries), entries.shape[1]) if _packs(*entries.shape) else entries


def _from_packed(rows: Array, columns: int) -> Bits:
    return Packed(rows, columns) if _packs(len(rows), columns) else bits.unpack(rows, columns)


def _entries(a: Bits) -> Array:
    return bits.unpack(a.rows, a.shape[1]) if isinstance(a, Packed) else a


def _packed(a: Bits) -> Array:
    return a.rows if isinstance(a, Packed) else bits.pack(a)


def _entry(a: Bits, i: int, j: int) -> int:
    if isinstance(a, Transposed):
        a, i, j = a.original, j, i
    return a.rows.item(i, j >> 3) >> (7 - int(j & 7)) & 1 if isinstance(a, Packed) else a.item(i, j)


def _row(a: Bits, i: int) -> Array:
    """Return one row as a flat array."""
    if isinstance(a, Transposed):
        return _column(a.original, i)
    return np.unpackbits(a.rows[i], count=a.shape[1]) if isinstance(a, Packed) else a[i]


def _column(a: Bits, j: int) -> Array:
    """Return one column as a flat array."""
    if isinstance(a, Transposed):
        return _row(a.original, j)
    return a.rows[:, j >> 3] >> (7 - (j & 7)) & _ONE if isinstance(a, Packed) else a[:, j]


def _sum_of_rows(a: Bits, chosen: Array) -> Array:
    if isinstance(a, Packed):
        return np.unpackbits(bits.sum_of_rows(a.rows, chosen), count=a.shape[1])
    return np.bitwise_xor.reduce(a.take(chosen.nonzero()[0], axis=0))


def _row_less_terms(c: Bits, a: Bits, b: Bits, i: int) -> Array:
    """Return one row of c - aᵀ b as a flat array."""
    return _row(c, i) ^ _sum_of_rows(b, _column(a, i))


def _column_less_terms(c: Bits, a: Bits, b: Bits, j: int) -> Array:
    """Return one column of c - aᵀ b as a flat array."""
    return _column(c, j) ^ _sum_of_rows(a, _column(b, j))


class Two(Storage):
    """Packed bits, or the arrays of `Bytes`."""

    def zeros(self, rows: int, columns: int) -> Bits:
        if _packs(rows, columns):
            return Packed(bits.zeros(rows, columns), columns)
        return np.zeros((rows, columns), np.uint8)

    def pack(self, elements: Array) -> Bits:
        return _from_entries(elements.astype(np.uint8, order="C"))

    def single(self, element: int) -> Array:
        return _SINGLES[element]

    def unpack(self, a: Bits) -> Array:
        return _entries(a) if isinstance(a, Packed) else a.copy()

    def support(self, a: Bits) -> Array:
        return _entries(a).view(bool) if isinstance(a, Packed) else a.astype(bool)

    def take(self, a: Bits, rows: Index, columns: Index) -> Bits:
        height, width = len(rows), len(columns)
        if height == width == 1:
            return _SINGLES[_entry(a, rows[0], columns[0])]
        if not isinstance(a, Packed):
            return _from_entries(_BYTES.take(a, rows, columns))
        if isinstance(a, Transposed):
            return self.transpose(self.take(a.original, columns, rows))
        if not height or not width:
            return self.zeros(height, width)
        if not isinstance(columns, range):
            lines = a.rows[subscript(rows)]
            if height * a.shape[1] <= _UNPACKED:
                return _from_entries(np.unpackbits(lines, axis=1).take(columns, axis=1))
            gathered = lines.take(columns >> 3, axis=1)
            gathered >>= (7 - (columns & 7)).astype(np.uint8)
            return _from_entries(gathered & _ONE)
        if width == a.shape[1]:
            return _from_packed(a.rows[subscript(rows)].copy(), width)
        first, offset = divmod(columns.start, 8)
        part = a.rows[subscript(rows), first : (columns.stop + 7) >> 3]
        if width == 1:
            return part >> (7 - offset) & _ONE
        return _from_entries(bits.unpack(part, offset + width)[:, offset:])

    def diagonal(self, a: Bits) -> Array:
        if not isinstance(a, Packed):
            return _BYTES.diagonal(a)
        places = np.arange(min(a.shape))[:, None]
        return (a.rows[places, places >> 3] >> (7 - (places & 7)) & 1).astype(np.uint8)

    def assemble(self, rows: int, columns: int, parts: Sequence[tuple[Index, Index, Bits]]) -> Bits:
        if not _packs(rows, columns):
            return _BYTES.assemble(rows, columns, parts)
        whole = bits.zeros(rows, columns)
        for down, across, part in parts:
            if 0 in part.shape:
                continue
            places: Index
            if isinstance(across, range):
                first, offset = divmod(across.start, 64)
                width, places = offset + len(across), range(offset, offset + len(across))
            else:
                first, offset, width, places = 0, None, columns, across
            if offset == 0:
                moved = _packed(part)
            else:
                spread = np.zeros((len(down), width), np.uint8)
                spread[:, subscript(places)] = _entries(part)
                moved = bits.pack(spread)
            whole[subscript(down), 8 * first : 8 * first + moved.shape[1]] |= moved
        return Packed(whole, columns)

    def append(self, a: Bits, b: Bits, spare: Any) -> Stack:
        above, columns = a.shape
        if not _packs(above + b.shape[0], columns):
            return _BYTES.append(_entries(a), _entries(b), spare)
        rows, spare = _BYTES.append(_packed(a), _packed(b), spare if isinstance(a, Packed) else None)
        return Packed(rows, columns), spare

    def transpose(self, a: Bits) -> Bits:
        if isinstance(a, Packed) and _packs(*a.shape[::-1]):
            return a.original if isinstance(a, Transposed) else Transposed(a)
        return _from_entries(_entries(a).T)

    def add(self, a: Bits, b: Bits) -> Bits:
        return Packed(a.rows ^ _packed(b), a.shape[1]) if isinstance(a, Packed) else a ^ b

    subtract = add

    def negate(self, a: Bits) -> Bits:
        return a

    def multiply(self, a: Bits, b: Bits) -> Bits:
        if not isinstance(a, Packed):
            return a & _entries(b)
        return Packed(a.rows * _entries(b) if b.shape[1] == 1 else a.rows & _packed(b), a.shape[1])

    def matmul(self, a: Bits, b: Bits) -> Bits:
        (rows, inner), columns = a.shape, b.shape[1]
        small = rows * inner * columns <= _SMALL_PRODUCT and not _packs(rows, columns)
        if small and not isinstance(a, Packed) and not isinstance(b, Packed):
            return _BYTES.matmul(a, b)
        if (isinstance(a, Transposed) and columns <= NARROW) or (
            isinstance(b, Transposed) and rows <= NARROW
        ):
            return self.transpose(self.matmul(self.transpose(b), self.transpose(a)))
        if inner == 1:
            return _from_packed(_entries(a) * _packed(b), columns)
        if columns <= NARROW or (columns <= 32 and 64 * columns <= inner):
            return _from_entries(bits.dot_products(_packed(a), _packed(self.transpose(b))))
        return _from_packed(bits.product(_packed(a), _packed(b)), columns)

    def take_difference(self, c: Bits, a: Stack, b: Stack, rows: Index, columns: Index) -> Bits:
        """For one row or column, add up the terms that it selects: nothing is transposed or gathered."""
        if len(rows) == len(columns) == 1:
            i, j = int(rows[0]), int(columns[0])
            terms = np.count_nonzero(np.logical_and(_column(a[0], i), _column(b[0], j)))
            return _SINGLES[(_entry(c, i, j) + terms) & 1]
        if len(rows) == 1:
            return _from_entries(_row_less_terms(c, a[0], b[0], int(rows[0]))[None, subscript(columns)])
        if len(columns) == 1:
            return _column_less_terms(c, a[0], b[0], int(columns[0]))[subscript(rows), None]
        return super().take_difference(c, a, b, rows, columns)

    def entry_step(
        self, c: Bits, a: Stack, b: Stack, i: int, j: int, weight: Bits
    ) -> tuple[Stack, Stack] | None:
        """The weight and the divisor can only be 1, so the new rows are a column and a row of W."""
        column = _column_less_terms(c, a[0], b[0], i)
        if column[j] or not _entry(weight, 0, 0):
            return None
        row = _row_less_terms(c, a[0], b[0], j)
        return (
            self.append(a[0], _from_entries(column[None]), a[1]),
            self.append(b[0], _from_entries(row[None]), b[1]),
        )

    def solve(self, a: Bits, b: Bits) -> Bits | None:
        if a.shape[0] <= 64:  # The inverse has a faster way, and then one small product is left.
            return super().solve(a, b)
        found = bit_elimination.solve(_packed(a), _packed(b))
        return None if found is None else _from_packed(found, b.shape[1])

    def inverse(self, a: Bits) -> Bits | None:
        if (size := a.shape[0]) == 1:
            return a if _entry(a, 0, 0) else None
        if size <= bit_elimination.TINY:
            found = bit_elimination.tiny_inverse(_entries(a))
            return None if found is None else _from_entries(found)
        found = bit_elimination.inverse(_packed(a))
        return None if found is None else _from_packed(found, size)

    def determinant(self, a: Bits) -> Array:
        return self.single(len(self.pivots(a)[0]) == a.shape[0])

    def pivots(self, a: Bits) -> tuple[list[int], list[int]]:
        return bit_elimination.pivots(_packed(a))

    def echelon(self, a: Bits) -> tuple[Bits, Array] | None:
        if 0 in a.shape:
            return None
        reduced = bit_elimination.reduce(_packed(a))
        return _from_packed(np.ascontiguousarray(reduced.top), a.shape[1]), np.array(reduced.columns, np.intp)
