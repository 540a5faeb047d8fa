"""GF(2), where addition is XOR and multiplication is AND.

`bit_matrix` describes the two forms that a matrix can have. `ByteStorage` computes with the small form
alone. `GF2Storage` is the field's storage: it takes either form, and hands the work to `ByteStorage`, or
for packed rows to `bits` and `bit_elimination`.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from formulab.fields.storage import bit_elimination, bit_matrix, bits
from formulab.fields.storage.array import ArrayStorage
from formulab.fields.storage.base import Array, Entry, Index, RowBuffer, Stack, Storage, subscript
from formulab.fields.storage.bit_matrix import (
    ONE,
    BitMatrix,
    Packed,
    PackedTranspose,
    as_bytes,
    as_packed,
    column_of,
    entry_of,
    from_bytes,
    from_packed,
    is_packed_shape,
    row_of,
    sum_of_rows,
)

FLOAT_TERMS = 2**24
"""A float32 holds every integer up to this, so a sum of this many zeros and ones is exact."""
# Up to this many multiplications, NumPy's integer loop beats BLAS,
_TINY_PRODUCT = 2**12
# and up to this many, BLAS beats packing.
_SMALL_PRODUCT = 2**22
# `bits.dot_products` beats `bits.product` for a result of up to this many columns, if the inner dimension
# is at least 64 times their number.
_MAX_DOT_COLUMNS = 32
# Rows with up to this many entries in all are unpacked whole, which takes fewer calls than picking bits.
_MAX_UNPACKED = 2**15
_ONE_BY_ONE = np.zeros((1, 1), np.uint8), np.ones((1, 1), np.uint8)  # The matrices [0] and [1].


class ByteStorage(ArrayStorage):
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
        """Multiply as integers and keep the lowest bit, which an overflow of uint8 does not change."""
        inner, columns = b.shape
        if inner == 1:
            return a & b
        if a.size * columns <= _TINY_PRODUCT:
            return a.dot(b) & ONE
        if len(a) == 1 or columns == 1 or inner > FLOAT_TERMS:
            return np.einsum("ij,jk", a, b) & ONE
        counts = a.astype(np.float32) @ b.astype(np.float32)
        return counts.astype(np.int32).astype(np.uint8) & ONE  # Only the cast from an integer must wrap.

    def reciprocal(self, a: Array) -> Array:
        return a


_BYTES = ByteStorage()


def _take_scattered_columns(a: Packed, rows: Index, columns: Array) -> BitMatrix:
    packed_rows = a.rows[subscript(rows)]
    if len(rows) * a.shape[1] <= _MAX_UNPACKED:
        return from_bytes(np.unpackbits(packed_rows, axis=1).take(columns, axis=1))
    gathered = packed_rows.take(columns >> 3, axis=1)
    gathered >>= (7 - (columns & 7)).astype(np.uint8)
    return from_bytes(gathered & ONE)


def _take_adjacent_columns(a: Packed, rows: Index, columns: range) -> BitMatrix:
    width = len(columns)
    if width == a.shape[1]:
        return from_packed(a.rows[subscript(rows)].copy(), width)
    first_byte, offset = divmod(columns.start, 8)
    last_byte = (columns.stop - 1) // 8
    part = a.rows[subscript(rows), first_byte : last_byte + 1]
    if width == 1:
        return (part >> (7 - offset)) & ONE
    return from_bytes(bits.unpack(part, offset + width)[:, offset:])


def _aligned(part: BitMatrix, columns: Index, total_columns: int) -> tuple[int, Array]:
    """Pack a part so that its bits fall on `columns` of a wider matrix.

    Return the index of the byte at which it starts in a row of that matrix, and its packed rows.
    """
    places: Index
    if isinstance(columns, range):
        first_word, offset = divmod(columns.start, bits.WORD_BITS)
        first_byte = first_word * bits.WORD_BYTES
        if offset == 0:
            return first_byte, as_packed(part)
        width = offset + len(columns)
        places = range(offset, width)
    else:
        first_byte = 0
        width = total_columns
        places = columns
    spread = np.zeros((part.shape[0], width), np.uint8)
    spread[:, subscript(places)] = as_bytes(part)
    return first_byte, bits.pack(spread)


def _row_of_difference(c: BitMatrix, a: BitMatrix, b: BitMatrix, i: int) -> Array:
    """Return row i of c - aᵀ b as a flat array."""
    return row_of(c, i) ^ sum_of_rows(b, column_of(a, i))


def _column_of_difference(c: BitMatrix, a: BitMatrix, b: BitMatrix, j: int) -> Array:
    """Return column j of c - aᵀ b as a flat array."""
    return column_of(c, j) ^ sum_of_rows(a, column_of(b, j))


class GF2Storage(Storage):
    """Matrices over GF(2), each in the form that its shape calls for."""

    def zeros(self, rows: int, columns: int) -> BitMatrix:
        if is_packed_shape(rows, columns):
            return Packed(bits.zeros(rows, columns), columns)
        return np.zeros((rows, columns), np.uint8)

    def pack(self, elements: Array) -> BitMatrix:
        return from_bytes(elements.astype(np.uint8, order="C"))

    def single(self, element: Entry) -> Array:
        return _ONE_BY_ONE[1 if element else 0]

    def unpack(self, a: BitMatrix) -> Array:
        return as_bytes(a) if isinstance(a, Packed) else a.copy()

    def support(self, a: BitMatrix) -> Array:
        return as_bytes(a).view(bool) if isinstance(a, Packed) else a.astype(bool)

    def take(self, a: BitMatrix, rows: Index, columns: Index) -> BitMatrix:
        height, width = len(rows), len(columns)
        if height == width == 1:
            return _ONE_BY_ONE[entry_of(a, rows[0], columns[0])]
        if not isinstance(a, Packed):
            return from_bytes(_BYTES.take(a, rows, columns))
        if isinstance(a, PackedTranspose):
            return self.transpose(self.take(a.original, columns, rows))
        if not height or not width:
            return self.zeros(height, width)
        if isinstance(columns, range):
            return _take_adjacent_columns(a, rows, columns)
        return _take_scattered_columns(a, rows, columns)

    def diagonal(self, a: BitMatrix) -> Array:
        if not isinstance(a, Packed):
            return _BYTES.diagonal(a)
        places = np.arange(min(a.shape))[:, None]
        diagonal_bytes = a.rows[places, places >> 3]
        return ((diagonal_bytes >> (7 - (places & 7))) & 1).astype(np.uint8)

    def assemble(self, rows: int, columns: int, parts: Sequence[tuple[Index, Index, BitMatrix]]) -> BitMatrix:
        if not is_packed_shape(rows, columns):
            return _BYTES.assemble(rows, columns, parts)
        whole = bits.zeros(rows, columns)
        for part_rows, part_columns, part in parts:
            if 0 not in part.shape:
                first_byte, packed = _aligned(part, part_columns, columns)
                whole[subscript(part_rows), first_byte : first_byte + packed.shape[1]] |= packed
        return Packed(whole, columns)

    def append(self, a: BitMatrix, b: BitMatrix, buffer: RowBuffer | None) -> Stack:
        height, columns = a.shape
        if not is_packed_shape(height + b.shape[0], columns):
            return _BYTES.append(as_bytes(a), as_bytes(b), buffer)
        if not isinstance(a, Packed):
            buffer = None  # The stack becomes packed with these rows, and its old buffer is not.
        rows, buffer = _BYTES.append(as_packed(a), as_packed(b), buffer)
        return Packed(rows, columns), buffer

    def transpose(self, a: BitMatrix) -> BitMatrix:
        if isinstance(a, Packed) and is_packed_shape(a.shape[1], a.shape[0]):
            return a.original if isinstance(a, PackedTranspose) else PackedTranspose(a)
        return from_bytes(as_bytes(a).T)

    def add(self, a: BitMatrix, b: BitMatrix) -> BitMatrix:
        return Packed(a.rows ^ as_packed(b), a.shape[1]) if isinstance(a, Packed) else a ^ b

    subtract = add

    def negate(self, a: BitMatrix) -> BitMatrix:
        return a

    def multiply(self, a: BitMatrix, b: BitMatrix) -> BitMatrix:
        if not isinstance(a, Packed):
            return a & as_bytes(b)
        if b.shape[1] == 1:  # Each packed row is kept or cleared whole.
            return Packed(a.rows * as_bytes(b), a.shape[1])
        return Packed(a.rows & as_packed(b), a.shape[1])

    def matmul(self, a: BitMatrix, b: BitMatrix) -> BitMatrix:
        rows, inner = a.shape
        columns = b.shape[1]
        is_small = rows * inner * columns <= _SMALL_PRODUCT and not is_packed_shape(rows, columns)
        if is_small and not isinstance(a, Packed) and not isinstance(b, Packed):
            return _BYTES.matmul(a, b)
        few_rows = rows <= bit_matrix.NARROW_COLUMNS
        few_columns = columns <= bit_matrix.NARROW_COLUMNS
        if (isinstance(a, PackedTranspose) and few_columns) or (isinstance(b, PackedTranspose) and few_rows):
            # Transpose the thin factor, so that the large one's bits need not move.
            return self.transpose(self.matmul(self.transpose(b), self.transpose(a)))
        if inner == 1:  # Each row of the product is zero or the one row of `b`.
            return from_packed(as_bytes(a) * as_packed(b), columns)
        if few_columns or (columns <= _MAX_DOT_COLUMNS and bits.WORD_BITS * columns <= inner):
            return from_bytes(bits.dot_products(as_packed(a), as_packed(self.transpose(b))))
        return from_packed(bits.product(as_packed(a), as_packed(b)), columns)

    def take_difference(self, c: BitMatrix, a: Stack, b: Stack, rows: Index, columns: Index) -> BitMatrix:
        """Return a submatrix of c - aᵀ b. One row or column of it is a sum of rows, and needs no product."""
        a_rows, _ = a
        b_rows, _ = b
        if len(rows) == len(columns) == 1:
            i, j = int(rows[0]), int(columns[0])
            terms = np.count_nonzero(np.logical_and(column_of(a_rows, i), column_of(b_rows, j)))
            return _ONE_BY_ONE[(entry_of(c, i, j) + terms) % 2]
        if len(rows) == 1:
            row = _row_of_difference(c, a_rows, b_rows, int(rows[0]))
            return from_bytes(row[np.newaxis, subscript(columns)])
        if len(columns) == 1:
            column = _column_of_difference(c, a_rows, b_rows, int(columns[0]))
            return column[subscript(rows), np.newaxis]
        return super().take_difference(c, a, b, rows, columns)

    def entry_step(
        self, c: BitMatrix, a: Stack, b: Stack, i: int, j: int, weight: BitMatrix
    ) -> tuple[Stack, Stack] | None:
        """Append column i and row j of W unscaled, since a non-zero weight and divisor can only be 1."""
        a_rows, a_buffer = a
        b_rows, b_buffer = b
        column = _column_of_difference(c, a_rows, b_rows, i)
        divisor_is_zero = column[j]  # The divisor is 1 + W[j, i].
        if divisor_is_zero or not entry_of(weight, 0, 0):
            return None
        row = _row_of_difference(c, a_rows, b_rows, j)
        return (
            self.append(a_rows, from_bytes(column[np.newaxis]), a_buffer),
            self.append(b_rows, from_bytes(row[np.newaxis]), b_buffer),
        )

    def solve(self, a: BitMatrix, b: BitMatrix) -> BitMatrix | None:
        if a.shape[0] <= bits.WORD_BITS:  # The inverse has a faster way, and then one small product is left.
            return super().solve(a, b)
        solution = bit_elimination.solve(as_packed(a), as_packed(b))
        return None if solution is None else from_packed(solution, b.shape[1])

    def inverse(self, a: BitMatrix) -> BitMatrix | None:
        size = a.shape[0]
        if size == 1:
            return a if entry_of(a, 0, 0) else None
        if size <= bit_elimination.MAX_TINY:
            inverse = bit_elimination.tiny_inverse(as_bytes(a))
            return None if inverse is None else from_bytes(inverse)
        inverse = bit_elimination.inverse(as_packed(a))
        return None if inverse is None else from_packed(inverse, size)

    def determinant(self, a: BitMatrix) -> Array:
        rows, _ = self.pivots(a)
        return self.single(1 if len(rows) == a.shape[0] else 0)

    def pivots(self, a: BitMatrix) -> tuple[list[int], list[int]]:
        return bit_elimination.pivots(as_packed(a))

    def echelon(self, a: BitMatrix) -> tuple[BitMatrix, Array] | None:
        if 0 in a.shape:
            return None
        echelon = bit_elimination.echelon_form(as_packed(a))
        reduced = from_packed(np.ascontiguousarray(echelon.reduced), a.shape[1])
        return reduced, np.array(echelon.columns, np.intp)
