"""The inner loops for GF(2) and GF(2ᵏ): products by tables of sums, and the search for pivots.

`bits` describes the layout of a packed matrix, and the method of the Four Russians.

The loops index entry by entry and allocate nothing: Numba takes seconds to compile slices and array code.
A loop may use nothing from another file (see the package's docstring).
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
from formulab.fields.storage.compiled.registry import LoopRegistry

loops = LoopRegistry(nogil=True, error_model="numpy")

LINE = 8
"""The number of 64-bit words in a *line*, which fills one cache line and is added by one vector XOR."""
_TABLE_SIZE = 256  # The sums of eight rows.
_TABLE_LINES = 8 * _TABLE_SIZE  # One table for each byte of a word.
# The rows of a product that are summed at once. Their lines and the tables stay in the second-level cache.
_BAND_ROWS = 5120


def _xor_lines(typing_context: Any, target: Any, at: Any, lines: Any, chosen: Any) -> Any:
    """Give Numba `xor_lines(target, (i, j), lines, chosen)`, in vector instructions.

    It does `target[i, j : j + LINE] ^= lines[k]` for each k in the tuple `chosen`, reading all before it
    writes. So to XOR a line with itself clears it.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target_value, at_value, lines_value, chosen_value = arguments
        line_pointer = ir.VectorType(ir.IntType(64), LINE).as_pointer()
        target_array = context.make_array(target)(context, builder, target_value)
        lines_array = context.make_array(lines)(context, builder, lines_value)
        indices = cgutils.unpack_tuple(builder, at_value)
        first_word = cgutils.get_item_pointer(context, builder, target, target_array, indices)
        destination = builder.bitcast(first_word, line_pointer)
        first_line = builder.bitcast(lines_array.data, line_pointer)
        sources = [builder.gep(first_line, [k]) for k in cgutils.unpack_tuple(builder, chosen_value)]
        vectors = [builder.load(pointer, align=8) for pointer in [destination, *sources]]
        builder.store(reduce(builder.xor, vectors), destination, align=8)

    tuple_of = numba.types.UniTuple
    return numba.void(target, tuple_of(numba.intp, 2), lines, tuple_of(numba.intp, len(chosen))), generate


xor_lines: Any = intrinsic(_xor_lines)


def _aligned_lines(count: int) -> Array:
    """Return an array of `count` lines, aligned so that none straddles two cache lines."""
    room = np.empty((count + 1) * LINE, np.int64)
    words_to_skip = -(room.ctypes.data // room.itemsize) % LINE
    return room[words_to_skip : words_to_skip + count * LINE].reshape(count, LINE)


def _add_in_bands(compiled: Any, c: Array, a: Array, b: Array) -> None:
    """Add a @ b to `c` for packed matrices, by one call of `add_bit_product` for each band of rows."""
    lines = _aligned_lines(_TABLE_LINES + min(len(a), _BAND_ROWS))
    for top in range(0, len(a), _BAND_ROWS):
        band = slice(top, top + _BAND_ROWS)
        a_words = np.ascontiguousarray(a[band].view("<i8").T, np.int64)
        compiled(c[band].view(np.int64), a_words, b.view(np.int64), lines)


@loops.entry_point("(i8[:, :], i8[:, ::1], i8[:, :], i8[:, ::1])", driver=_add_in_bands)
def add_bit_product(c: Array, a_words: Array, b: Array, lines: Array) -> None:
    """Add a @ b to `c` over GF(2) by the method of the Four Russians, one line of its width at a time.

    `a_words[w, i]` is word w of row i of a. The 64 rows of `b` that a word selects from give eight tables
    of 256 sums, and each byte of the word is an index into one. `lines` is scratch space: first for those
    tables, and then for one running sum for each row of `c`.
    """
    height = c.shape[0]
    inner = b.shape[0]
    inner_in_whole_bytes = (inner + 7) // 8 * 8
    for table in range(0, _TABLE_LINES, _TABLE_SIZE):  # Clear the empty sum of each table,
        xor_lines(lines, (table, 0), lines, (table,))
    for line in range(_TABLE_LINES, _TABLE_LINES + height):  # and the running sums.
        xor_lines(lines, (line, 0), lines, (line,))
    for left in range(0, c.shape[1], LINE):
        width = min(LINE, c.shape[1] - left)
        for word in range(a_words.shape[0]):
            # Fill the tables. Each row of `b` is added to all the sums so far, which doubles them.
            for k in range(64 * word, min(64 * word + 64, inner_in_whole_bytes)):
                table = ((k >> 3) & 7) * _TABLE_SIZE
                bit = 1 << (k & 7)
                row = k ^ 7  # The lowest bit of a packed byte is its last column.
                for j in range(width):
                    lines[table + bit, j] = b[row, left + j] if row < inner else 0
                for lower in range(table + 1, table + bit):
                    # Naming the target among the sources cancels what it held.
                    xor_lines(lines, (lower + bit, 0), lines, (lower + bit, lower, table + bit))
            # Add to each running sum the eight lines that its row's word selects.
            for i in range(height):
                x = a_words[word, i]
                chosen = (
                    x & 255,
                    1 * _TABLE_SIZE + ((x >> 8) & 255),
                    2 * _TABLE_SIZE + ((x >> 16) & 255),
                    3 * _TABLE_SIZE + ((x >> 24) & 255),
                    4 * _TABLE_SIZE + ((x >> 32) & 255),
                    5 * _TABLE_SIZE + ((x >> 40) & 255),
                    6 * _TABLE_SIZE + ((x >> 48) & 255),
                    7 * _TABLE_SIZE + ((x >> 56) & 255),
                )
                xor_lines(lines, (_TABLE_LINES + i, 0), lines, chosen)
        # Add the running sums to `c`, and clear them for the next line of its width.
        for i in range(height):
            line = _TABLE_LINES + i
            if width == LINE:
                xor_lines(c, (i, left), lines, (line,))
            else:
                for j in range(width):
                    c[i, left + j] ^= lines[line, j]
            xor_lines(lines, (line, 0), lines, (line,))


@loops.entry_point("(u8[::1], i8[::1], u8[::1], u8[::1])")
def find_bit_pivots(words: Array, rows: Array, reduced: Array, combinations: Array) -> int:
    """Find a basis among some words, whose highest bit is column 0, and return its size.

    `rows` gets the positions of the basis. `reduced` and `combinations` start as 64 zeros. At each pivot
    column, `reduced` gets the row of the reduced echelon form, and `combinations` marks the words of the
    basis that add up to it, with the first of them in the highest bit.

    Negating a bit gives a mask of all ones or all zeros, which lets the inner loops run without branches.
    """
    one = np.uint64(1)
    rank = 0
    for position in range(len(words)):
        word = original = words[position]
        if not word:
            continue
        # Clear the known pivots from the word.
        combination = one << np.uint64(63 - rank)
        for j in range(64):
            mask = -((original >> np.uint64(63 - j)) & one)
            word ^= reduced[j] & mask
            combination ^= combinations[j] & mask
        if not word:
            continue
        # Its highest remaining bit is a new pivot. Clear that from the earlier words.
        pivot_bit = np.uint64(63)
        while not word >> pivot_bit:
            pivot_bit -= one
        for j in range(64):
            mask = -((reduced[j] >> pivot_bit) & one)
            reduced[j] ^= word & mask
            combinations[j] ^= combination & mask
        column = 63 - np.int64(pivot_bit)
        reduced[column] = word
        combinations[column] = combination
        rows[rank] = position
        rank += 1
        if rank == 64:
            break
    return rank


_SHIFTED = 16  # The row of `add_binary_product`'s scratch space that follows its table.


@loops.entry_point(
    "(u1[:, ::1], u1[:, ::1], u1[:, ::1], u1[:, ::1], i8, i8)",
    "(u2[:, ::1], u2[:, ::1], u2[:, ::1], u2[:, ::1], i8, i8)",
)
def add_binary_product(c: Array, a: Array, b: Array, scratch: Array, degree: int, modulus: int) -> None:
    """Add a @ b to `c` over GF(2^degree), four bits of each entry of `a` at a time.

    `scratch` starts as 17 rows of zeros. The last holds a row of `b` times a power of x. The first 16 are a
    table of the sums of four successive such multiples, into which four bits of an entry are an index.
    """
    width = b.shape[1]
    for k in range(a.shape[1]):
        for j in range(width):
            scratch[_SHIFTED, j] = b[k, j]
        for power in range(degree):
            place = power & 3  # Within its group of four.
            bit = 1 << place
            for lower in range(bit):
                for j in range(width):
                    scratch[bit + lower, j] = scratch[lower, j] ^ scratch[_SHIFTED, j]
            for j in range(width):  # Multiply by x.
                entry = scratch[_SHIFTED, j]
                scratch[_SHIFTED, j] = (entry << 1) ^ (modulus * (entry >> (degree - 1)))
            table_is_complete = place == 3 or power == degree - 1
            if table_is_complete:
                for i in range(a.shape[0]):
                    chosen = (a[i, k] >> (power - place)) & 0b1111
                    for j in range(width):
                        c[i, j] ^= scratch[chosen, j]
