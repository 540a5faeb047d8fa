"""Finding a basis among vectors over GF(2): the pivot search of `bit_elimination`.

A vector is an integer whose highest bit is its leftmost entry, so adding two is one XOR, and the bit
length tells the first non-zero column.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formulab.fields.storage import jit
from formulab.fields.storage.base import Array
from formulab.fields.storage.bits import WORD_BITS

# Words are tried in batches of this many. If they are random, one batch all but surely has full rank.
_BATCH = 80
_SEARCH_NS = 150_000  # The time lost on one search without the compiled loop.


class BitBasis:
    """Independent vectors in echelon form.

    Args:
        carried_bits: So many of the lowest bits are only carried along, as the right side of an augmented
            matrix is. They never hold a pivot.

    Attributes:
        by_length: The vectors by their bit lengths, which all differ.
    """

    def __init__(self, carried_bits: int) -> None:
        self._carried_bits = carried_bits
        self.by_length: dict[int, int] = {}

    def extend(self, vector: int) -> bool:
        """Add a vector if it is independent of the others, and tell whether it was."""
        with_length = self.by_length.get
        while same_pivot := with_length(vector.bit_length()):
            vector ^= same_pivot
        length = vector.bit_length()
        if length <= self._carried_bits:
            return False
        self.by_length[length] = vector
        return True

    def reduced(self) -> list[int]:
        """Bring the basis to reduced echelon form in place, and return it with the leftmost pivot first."""
        by_length = self.by_length
        lower_pivots = 0  # A mask of the pivots of the vectors that are done.
        done = []
        for length in sorted(by_length):
            vector = by_length[length]
            while uncleared := vector & lower_pivots:
                vector ^= by_length[uncleared.bit_length()]
            by_length[length] = vector
            lower_pivots |= 1 << (length - 1)
            done.append(vector)
        done.reverse()
        return done


class WordBasis(NamedTuple):
    """A basis among some 64-bit words, which are the rows of a matrix of 64 columns.

    Attributes:
        rows: The positions of the words in the basis.
        columns: The pivot columns, in increasing order.
        combinations: A packed 64×64 matrix. For a pivot column j, its row j marks the words of the basis
            that add up to the row of the reduced echelon form with that pivot. Its other rows are zero.
    """

    rows: Array
    columns: Array
    combinations: Array


def word_basis(words: Array) -> WordBasis:
    """Return a basis among uint64 words. Each is taken if it is independent of those before it."""
    compiled = jit.loop("find_bit_pivots", _SEARCH_NS)
    return word_basis_by_loop(compiled, words) if compiled else _word_basis_by_integers(words)


def word_basis_by_loop(compiled: jit.CompiledLoop, words: Array) -> WordBasis:
    """Do what `word_basis` does, with the compiled `find_bit_pivots`."""
    rows = np.empty(WORD_BITS, np.int64)
    reduced = np.zeros(WORD_BITS, np.uint64)
    combinations = np.zeros(WORD_BITS, np.uint64)
    rank = compiled(words, rows, reduced, combinations)
    packed = combinations.astype(">u8")[:, np.newaxis].view(np.uint8)
    return WordBasis(rows[:rank], reduced.nonzero()[0], packed)


def _word_basis_by_integers(words: Array) -> WordBasis:
    """Search with Python's integers. Each word carries 64 more bits, which record what it is a sum of."""
    basis = BitBasis(carried_bits=WORD_BITS)
    rows: list[int] = []
    waiting = np.flatnonzero(words)
    remainders = words[waiting]  # The waiting words, less some multiples of the basis.
    while len(waiting):
        batch, waiting = waiting[:_BATCH], waiting[_BATCH:]
        remainders = remainders[_BATCH:]
        for row, word in zip(batch.tolist(), words[batch].tolist(), strict=True):
            own_mark = 1 << (WORD_BITS - 1 - len(rows))
            if basis.extend((word << WORD_BITS) | own_mark):
                rows.append(row)
                if len(rows) == WORD_BITS:
                    return _as_word_basis(basis, rows)
        if len(waiting) > _BATCH:
            # Drop the words that the basis spans, which may be nearly all, at NumPy's speed.
            for vector in basis.reduced():
                word = vector >> WORD_BITS
                coefficients = (remainders >> (word.bit_length() - 1)) & 1
                remainders ^= coefficients * word
            independent = remainders != 0
            waiting, remainders = waiting[independent], remainders[independent]
    return _as_word_basis(basis, rows)


def _as_word_basis(basis: BitBasis, rows: list[int]) -> WordBasis:
    """Read the pivot columns from the upper word of each vector, and the combinations from the lower."""
    reduced = basis.reduced()
    columns = [2 * WORD_BITS - vector.bit_length() for vector in reduced]
    carried_mask = 2**WORD_BITS - 1
    combinations = np.zeros((WORD_BITS, 1), ">u8")
    combinations[columns, 0] = [vector & carried_mask for vector in reduced]
    return WordBasis(np.array(rows, np.intp), np.array(columns, np.intp), combinations.view(np.uint8))
