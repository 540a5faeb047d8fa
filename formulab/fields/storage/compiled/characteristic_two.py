"""The inner loops for characteristic 2.

They index entry by entry and allocate nothing: Numba takes seconds to compile slices and array code.
"""

from __future__ import annotations

from functools import reduce
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from formulab.fields.storage.base import Array
from formulab.fields.storage.compiled.registry import Loop, LoopRegistry

loops = LoopRegistry(nogil=True, error_model="numpy")

LINE = 8
"""The words that the product adds at once: one cache line."""
TABLE_LINES = 8 * 256
"""The lines of its tables, one table for each byte of a word."""
# The rows that it sums at once. Their lines and eight tables stay in the second-level cache.
_BAND = 5120


def _xor_lines(context: Any, target: Any, at: Any, lines: Any, chosen: Any) -> Any:
    """Set `LINE` adjacent words from `target[at]` on to their XOR with some rows of `lines`, as vectors."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = ir.VectorType(ir.IntType(64), LINE).as_pointer()
        array = context.make_array(target)(context, builder, arguments[0])
        word = cgutils.get_item_pointer(
            context, builder, target, array, cgutils.unpack_tuple(builder, arguments[1])
        )
        first = builder.bitcast(context.make_array(lines)(context, builder, arguments[2]).data, pointer)
        places = [builder.bitcast(word, pointer)]
        places += [builder.gep(first, [row]) for row in cgutils.unpack_tuple(builder, arguments[3])]
        builder.store(reduce(builder.xor, [builder.load(x, align=8) for x in places]), places[0], align=8)

    indices = numba.types.UniTuple
    return numba.void(target, indices(numba.intp, 2), lines, indices(numba.intp, len(chosen))), generate


xor_lines: Any = intrinsic(_xor_lines)


def _aligned_lines(count: int) -> Array:
    """Return room for lines that each lie in one line of the cache."""
    room = np.empty((count + 1) * LINE, np.int64)
    start = -(room.ctypes.data // 8) % LINE
    return room[start : start + count * LINE].reshape(count, LINE)


def _add_in_bands(compiled: Loop, c: Array, a: Array, b: Array) -> None:
    """Add a @ b to `c` for packed matrices, by one call of the compiled loop for each band of rows."""
    lines = _aligned_lines(TABLE_LINES + min(len(a), _BAND))
    for top in range(0, len(a), _BAND):
        indices = np.ascontiguousarray(a[top : top + _BAND].view("<i8").T, np.int64)
        compiled(c[top : top + _BAND].view(np.int64), indices, b.view(np.int64), lines)


@loops.entry_point("(i8[:, :], i8[:, ::1], i8[:, :], i8[:, ::1])", driver=_add_in_bands)
def add_bit_product(c: Array, a: Array, b: Array, lines: Array) -> None:
    """Add a product over GF(2) to `c`, one line of its width at a time; see `bits.add_product`.

    Column i of `a` holds the words of the left factor's row i. `lines` is room for eight tables of
    256 sums, and then for one sum for each row of `c`. To XOR a line with itself clears it.
    """
    inner = b.shape[0]
    for table in range(0, TABLE_LINES, 256):
        xor_lines(lines, (table, 0), lines, (table,))
    for line in range(TABLE_LINES, TABLE_LINES + c.shape[0]):
        xor_lines(lines, (line, 0), lines, (line,))
    for left in range(0, c.shape[1], LINE):
        width = min(LINE, c.shape[1] - left)
        for word in range(a.shape[0]):
            for k in range(64 * word, min(64 * word + 64, (inner + 7) & -8)):
                table, bit, row = (k >> 3 & 7) * 256, 1 << (k & 7), k ^ 7
                for j in range(width):
                    lines[table + bit, j] = b[row, left + j] if row < inner else 0
                for lower in range(table + 1, table + bit):
                    xor_lines(lines, (lower + bit, 0), lines, (lower + bit, lower, table + bit))
            for i in range(c.shape[0]):
                x = a[word, i]
                chosen = (
                    x & 255,
                    256 + (x >> 8 & 255),
                    512 + (x >> 16 & 255),
                    768 + (x >> 24 & 255),
                    1024 + (x >> 32 & 255),
                    1280 + (x >> 40 & 255),
                    1536 + (x >> 48 & 255),
                    1792 + (x >> 56 & 255),
                )
                xor_lines(lines, (TABLE_LINES + i, 0), lines, chosen)
        for i in range(c.shape[0]):
            line = TABLE_LINES + i
            if width == LINE:
                xor_lines(c, (i, left), lines, (line,))
            else:
                for j in range(width):
                    c[i, left + j] ^= lines[line, j]
            xor_lines(lines, (line, 0), lines, (line,))


@loops.entry_point("(u8[::1], i8[::1], u8[::1], u8[::1])")
def find_bit_pivots(words: Array, found: Array, reduced: Array, sums: Array) -> int:
    """Find a basis among some words, and return its size; see `bit_elimination`.

    `found` gets its positions. `reduced` and `sums` start as 64 zeros. At each pivot they get the reduced
    word, and the words of the basis that add up to it, with the first in the highest bit.
    """
    count, one = 0, np.uint64(1)
    for position in range(len(words)):
        word = original = words[position]
        if not word:
            continue
        total = one << np.uint64(63 - count)
        for j in range(64):
            mask = -(original >> np.uint64(63 - j) & one)
            word ^= reduced[j] & mask
            total ^= sums[j] & mask
        if not word:
            continue
        shift = np.uint64(63)
        while not word >> shift:
            shift -= one
        for j in range(64):
            mask = -(reduced[j] >> shift & one)
            reduced[j] ^= word & mask
            sums[j] ^= total & mask
        pivot = 63 - np.int64(shift)
        reduced[pivot], sums[pivot], found[count] = word, total, position
        count += 1
        if count == 64:
            break
    return count


@loops.entry_point(
    "(u1[:, ::1], u1[:, ::1], u1[:, ::1], u1[:, ::1], i8, i8)",
    "(u2[:, ::1], u2[:, ::1], u2[:, ::1], u2[:, ::1], i8, i8)",
)
def add_binary_product(c: Array, a: Array, b: Array, multiples: Array, degree: int, modulus: int) -> None:
    """Add a @ b to `c` over GF(2^degree), four bits of each entry of `a` at a time.

    `multiples` starts as 17 rows of zeros: 16 for a table, and the last for a row of `b` times a power of x.
    """
    width = b.shape[1]
    for k in range(a.shape[1]):
        for j in range(width):
            multiples[16, j] = b[k, j]
        for power in range(degree):
            bit = 1 << (power & 3)
            for lower in range(bit):
                for j in range(width):
                    multiples[bit + lower, j] = multiples[lower, j] ^ multiples[16, j]
            for j in range(width):
                x = multiples[16, j]
                multiples[16, j] = (x << 1) ^ (modulus * (x >> (degree - 1)))
            if bit == 8 or power == degree - 1:
                for i in range(a.shape[0]):
                    chosen = a[i, k] >> (power & -4) & 15
                    for j in range(width):
                        c[i, j] ^= multiples[chosen, j]
