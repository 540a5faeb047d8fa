"""Matrices over GF(2) with one bit an entry: their layout and their products.

A *packed* matrix is an array of bytes as `np.packbits` makes it, the leftmost entry in the highest
bit. Each row is filled with zeros to a whole number of 64-bit words, and is contiguous in memory.
"""

from __future__ import annotations

import numpy as np

from formulab.fields.storage import jit
from formulab.fields.storage.base import Array

# With so few rows on the left, tables of 256 sums cost more than they save.
_FEW_ROWS = 8
# The bytes of tables that NumPy builds at once.
_TABLES = 2**18


def zeros(rows: int, columns: int) -> Array:
    """Return the packed zero matrix."""
    return np.zeros((rows, -(-columns // 64) * 8), np.uint8)


def padded(rows: Array, unit: int = 8) -> Array:
    """Fill rows of bytes with zeros to whole words, or to a multiple of another length."""
    if not (missing := -rows.shape[1] % unit):
        return np.ascontiguousarray(rows)
    whole = np.zeros((len(rows), rows.shape[1] + missing), np.uint8)
    whole[:, : rows.shape[1]] = rows
    return whole


def pack(entries: Array) -> Array:
    """Pack an array of bytes, in which anything but zero counts as one."""
    return padded(np.packbits(entries, axis=1))


def unpack(packed: Array, columns: int) -> Array:
    """Return the first columns with one byte an entry."""
    return np.unpackbits(packed, axis=1, count=columns)


def identity(size: int) -> Array:
    """Return the packed identity matrix."""
    packed, places = zeros(size, size), np.arange(size)
    packed[places, places >> 3] = 128 >> (places & 7)
    return packed


def transpose(packed: Array, columns: int) -> Array:
    """Transpose by gathering each 8×8 block in a word, and swapping its bits in three steps."""
    height, width = -(-len(packed) // 64) * 8, packed.shape[1]
    blocks = np.zeros((height, width, 8), np.uint8)
    for i in range(8):
        rows = packed[i::8]
        blocks[: len(rows), :, 7 - i] = rows
    words = blocks.view("<u8")
    for shift, mask in (7, 0x00AA00AA00AA00AA), (14, 0x0000CCCC0000CCCC), (28, 0x00000000F0F0F0F0):
        differing = words >> shift
        differing ^= words
        differing &= mask
        words ^= differing
        differing <<= shift
        words ^= differing
    return np.ascontiguousarray(blocks.reshape(height, width, 8)[:, :, ::-1].transpose(1, 2, 0)).reshape(
        -1, height
    )[:columns]


def sum_of_rows(packed: Array, chosen: Array) -> Array:
    """Return the sum of the rows where `chosen` is not zero, as one packed row."""
    return np.bitwise_xor.reduce(packed.take(chosen.nonzero()[0], axis=0).view(np.uint64)).view(np.uint8)


def dot_products(a: Array, b: Array) -> Array:
    """Return a @ bᵀ with one byte an entry, for a `b` of few rows."""
    product, words = np.empty((len(b), len(a)), np.uint8), a.view(np.uint64)
    for line, row in zip(product, b.view(np.uint64), strict=True):
        np.bitwise_count(np.bitwise_xor.reduce(words & row, axis=1), out=line)
    product &= 1
    return product.T


def product(a: Array, b: Array) -> Array:
    """Return a @ b."""
    c = np.zeros((len(a), b.shape[1]), np.uint8)
    add_product(c, a, b)
    return c


def add_product(c: Array, a: Array, b: Array) -> None:
    """Add a @ b to `c` in place, by the method of the Four Russians.

    Each eight rows of `b` give a table of their 256 sums, in which a byte of `a` is then an index.
    """
    rows, (inner, width) = len(a), b.shape
    if rows <= _FEW_ROWS:
        for row, chosen in zip(c, unpack(a, inner), strict=True):
            row ^= sum_of_rows(b, chosen)
    elif compiled := jit.loop("add_bit_product", -(-inner // 8) * (2000 + (rows + 256) * (width + 32) // 12)):
        compiled(c, a, b)
    else:
        step, words = max(1, _TABLES // (256 * width)), c.view(np.uint64)
        for start in range(0, -(-inner // 8), step):
            tables = _tables(b[8 * start : 8 * (start + step)].view(np.uint64))
            for table, indices in zip(tables, a.T[start:], strict=False):
                words ^= table.take(indices, axis=0)


def _tables(rows: Array) -> Array:
    """Return the 256 sums of each eight rows."""
    groups = np.zeros((-(-len(rows) // 8), 8, rows.shape[1]), np.uint64)
    groups.reshape(-1, rows.shape[1])[: len(rows)] = rows
    sums = np.zeros((256, len(groups), rows.shape[1]), np.uint64)
    for bit in range(8):
        np.bitwise_xor(sums[: 1 << bit], groups[:, 7 - bit].copy(), out=sums[1 << bit : 2 << bit])
    return sums.swapaxes(0, 1)
