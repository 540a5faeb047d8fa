"""Matrices over GF(2) with one bit an entry: their layout and their products.

A *packed* matrix is an array of bytes as `np.packbits` makes it: entry (i, j) is in byte j // 8 of row i,
and the leftmost entry of a byte is its highest bit. Each row is filled with zeros to a whole number of
64-bit words and is contiguous in memory, so one XOR of words adds 64 entries. The array does not record
its number of columns, so the functions that need it take it as an argument.
"""

from __future__ import annotations

import numpy as np

from formulab.fields.storage import jit
from formulab.fields.storage.base import Array, ceil_div

WORD_BITS = 64
WORD_BYTES = 8
# If the left factor has at most this many rows, the tables of `add_product` cost more than they save.
_FEW_ROWS = 8
# NumPy builds this many bytes of tables at once.
_TABLE_BYTES = 2**18
# An 8×8 block in one word is transposed by swapping its off-diagonal 1×1, then 2×2, then 4×4 squares.
# Each step swaps the bits under a mask with those that lie a fixed distance higher.
_TRANSPOSE_STEPS = (7, 0x00AA00AA00AA00AA), (14, 0x0000CCCC0000CCCC), (28, 0x00000000F0F0F0F0)


def _row_bytes(columns: int) -> int:
    return ceil_div(columns, WORD_BITS) * WORD_BYTES


def zeros(rows: int, columns: int) -> Array:
    """Return the packed zero matrix."""
    return np.zeros((rows, _row_bytes(columns)), np.uint8)


def padded(rows: Array, unit: int = WORD_BYTES) -> Array:
    """Fill rows of bytes with zeros, up to a multiple of `unit` bytes."""
    width = rows.shape[1]
    missing = -width % unit
    if not missing:
        return np.ascontiguousarray(rows)
    whole = np.zeros((len(rows), width + missing), np.uint8)
    whole[:, :width] = rows
    return whole


def pack(entries: Array) -> Array:
    """Pack an array of bytes, in which anything but zero counts as one."""
    return padded(np.packbits(entries, axis=1))


def unpack(packed: Array, columns: int) -> Array:
    """Return the first columns with one byte an entry."""
    return np.unpackbits(packed, axis=1, count=columns)


def identity(size: int) -> Array:
    """Return the packed identity matrix."""
    packed = zeros(size, size)
    places = np.arange(size)
    packed[places, places // 8] = 0b1000_0000 >> (places % 8)
    return packed


def transpose(packed: Array, columns: int) -> Array:
    """Return the transpose: gather each 8×8 block in one word, transpose it there, and move the blocks."""
    new_row_bytes = _row_bytes(len(packed))
    blocks = np.zeros((new_row_bytes, packed.shape[1], 8), np.uint8)
    for i in range(8):
        rows = packed[i::8]  # Row i of every block. The first row goes into the word's highest byte.
        blocks[: len(rows), :, 7 - i] = rows
    words = blocks.view("<u8")
    for distance, mask in _TRANSPOSE_STEPS:
        differing = words >> distance
        differing ^= words
        differing &= mask
        words ^= differing
        differing <<= distance
        words ^= differing
    first_row_first = np.flip(blocks, axis=2)
    # The axes become: the block's old column, the row within the block, and the block's old row.
    moved = np.ascontiguousarray(first_row_first.transpose(1, 2, 0))
    return moved.reshape(-1, new_row_bytes)[:columns]


def sum_of_rows(packed: Array, chosen: Array) -> Array:
    """Return the sum of the rows where `chosen` is not zero, as one packed row."""
    rows = packed.take(chosen.nonzero()[0], axis=0)
    return np.bitwise_xor.reduce(rows.view(np.uint64)).view(np.uint8)


def dot_products(a: Array, b: Array) -> Array:
    """Return a @ bᵀ with one byte an entry, for a `b` of few rows.

    The dot product of two packed rows is the parity of the number of bits that are set in both.
    """
    transposed = np.empty((len(b), len(a)), np.uint8)
    a_words = a.view(np.uint64)
    for counts, b_row in zip(transposed, b.view(np.uint64), strict=True):
        np.bitwise_count(np.bitwise_xor.reduce(a_words & b_row, axis=1), out=counts)
    transposed &= 1
    return transposed.T


def product(a: Array, b: Array) -> Array:
    """Return a @ b."""
    c = np.zeros((len(a), b.shape[1]), np.uint8)
    add_product(c, a, b)
    return c


def add_product(c: Array, a: Array, b: Array) -> None:
    """Add a @ b to `c` in place, by the method of the Four Russians.

    Each eight rows of `b` give a table of their 256 sums. A byte of `a` is then an index into that table,
    so one row addition does the work of eight.
    """
    rows = len(a)
    inner, row_bytes = b.shape
    if rows <= _FEW_ROWS:
        for row, chosen in zip(c, unpack(a, inner), strict=True):
            row ^= sum_of_rows(b, chosen)
        return
    table_count = ceil_div(inner, 8)
    # NumPy's measured time for one table: its calls, then 256 sums to build and `rows` to look up.
    table_ns = 2000 + (rows + 256) * (row_bytes + 32) // 12
    if compiled := jit.loop("add_bit_product", table_count * table_ns):
        compiled(c, a, b)
        return
    c_words = c.view(np.uint64)
    batch = max(1, _TABLE_BYTES // (256 * row_bytes))
    for first in range(0, table_count, batch):
        tables = _tables(b[8 * first : 8 * (first + batch)].view(np.uint64))
        for byte, table in enumerate(tables, start=first):
            c_words ^= table.take(a[:, byte], axis=0)


def _tables(rows: Array) -> Array:
    """Return, for each eight rows of words, their 256 sums. An index's highest bit selects the first row."""
    count, width = ceil_div(len(rows), 8), rows.shape[1]
    groups = np.zeros((count, 8, width), np.uint64)
    groups.reshape(-1, width)[: len(rows)] = rows
    sums = np.zeros((256, count, width), np.uint64)
    for bit in range(8):  # Adding one more row to the sums so far doubles them.
        known = 1 << bit
        np.bitwise_xor(sums[:known], groups[:, 7 - bit].copy(), out=sums[known : 2 * known])
    return sums.swapaxes(0, 1)
