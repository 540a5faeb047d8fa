"""The smallest pair of subspaces to which a pencil can be cut down, found modulo a prime and lifted.

A *pencil* writes a formula as c N⁻¹ b, where the block matrix N is linear in the inputs, its *letters*. A
*pair* is a space U of combinations of N's block columns and a space V of combinations of its block rows,
such that V holds b and each letter's coefficients map U into V. `checker/subspaces.py` says why N can be
cut down to a pair whose V is no larger than its U.

Take one point at which N is invertible, and start from V = span b. Whatever N⁻¹ makes of V must lie in
U, and whatever the letters make of U must lie in V. Adding both in turns stops when they are equally
large, after at most one turn for each block. The pair depends only on the proportions of the sizes.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpq

from formulab import deadline
from formulab.errors import NotExecutableError
from formulab.fields import GF, Matrix, bulk, primitives
from formulab.fields.modular import residue
from formulab.fields.storage.base import Array
from formulab.formulas import Formula
from formulab.formulas.dimensions import Size
from formulab.verification.checker.pencils import Pencil
from formulab.verification.checker.proofs import Pair

# For a prime of up to `_INT64_PRIME_BITS` bits, a sum of `MAX_BLOCKS` products of two residues fits an int64.
_INT64_PRIME_BITS = 26
MAX_BLOCKS = 2047
_RANDOM_LIMIT = 2**62  # NumPy draws machine integers only.
_POINTS_TRIED = 4
# A random matrix over a field of q elements is singular about once in q times. With this many elements
# for each inverse, all the inverses exist at most points.
_ELEMENTS_PER_INVERSE = 16
_CHUNK_ROWS = 24  # So many vectors are eliminated one by one, and then from the rest by one product.
_IDENTITY = 0  # The index of the letter that stands for an identity block.


class SingularPencilError(Exception):
    """N was singular at every point tried with these sizes."""


def _dtype(p: int) -> type:
    return np.int64 if p < 2**_INT64_PRIME_BITS else object


def _nonzero_rows(vectors: Array) -> Array:
    return vectors[vectors.any(axis=1)]


def _echelon(vectors: Array, p: int) -> tuple[Array, list[int]]:
    """Return a basis of the rows' span by Gauss–Jordan elimination, and each basis vector's pivot."""
    kept, pivots = [], []
    for k in range(len(vectors)):
        support = vectors[k].nonzero()[0]
        if not len(support):
            continue
        pivot = int(support[0])
        row = vectors[k] * pow(int(vectors[k, pivot]), -1, p) % p
        vectors = (vectors - vectors[:, pivot, None] * row) % p
        vectors[k] = row
        kept.append(k)
        pivots.append(pivot)
    return vectors[kept], pivots


class _GrowingSubspace:
    """A subspace modulo p. Its basis is in reduced echelon form, with the rows in order of arrival."""

    def __init__(self, length: int, p: int) -> None:
        self.p = p
        self.rows: Array = np.zeros((0, length), _dtype(p))
        self.pivots: list[int] = []

    def add(self, vectors: Array) -> Array:
        """Add the rows of an array, and return the basis vectors that are new."""
        old_dimension = len(self.pivots)
        vectors = _nonzero_rows(vectors)
        while len(vectors):
            deadline.check()
            vectors = _nonzero_rows((vectors - vectors[:, self.pivots] @ self.rows) % self.p)
            new, pivots = _echelon(vectors[:_CHUNK_ROWS], self.p)
            old = (self.rows - self.rows[:, pivots] @ new) % self.p
            self.rows = np.vstack([old, new])
            self.pivots += pivots
            vectors = vectors[_CHUNK_ROWS:]
        return self.rows[old_dimension:]

    def size(self, block_sizes: Sequence[int]) -> int:
        """Return the rows or columns of N that the subspace stands for: a block for each basis vector."""
        return sum(block_sizes[pivot] for pivot in self.pivots)

    def sparse_basis(self, lift: Callable[[int], mpq]) -> tuple[dict[int, mpq], ...]:
        """Return the basis in the order of its pivots, as sparse vectors of lifted numbers."""
        rows = self.rows[np.argsort(self.pivots)].tolist() if self.pivots else []
        return tuple({j: lift(x) for j, x in enumerate(row) if x} for row in rows)


def _rational_reconstruction(value: int, p: int) -> mpq:
    """Return the fraction with parts below √(p/2) that has this residue, or some other if there is none."""
    # Euclid's algorithm, in which remainder ≡ multiplier · value (mod p) throughout.
    last_remainder, remainder = p, value
    last_multiplier, multiplier = 0, 1
    while 2 * remainder * remainder > p:
        quotient = last_remainder // remainder
        last_remainder, remainder = remainder, last_remainder - quotient * remainder
        last_multiplier, multiplier = multiplier, last_multiplier - quotient * multiplier
    return mpq(remainder, multiplier)


def _split_by_size(vectors: Array, sizes: Sequence[Size]) -> Array:
    """Split vectors into their parts on the blocks of each size, which never mix."""
    masks = [np.array([size == wanted for size in sizes]) for wanted in dict.fromkeys(sizes)]
    return np.vstack([np.where(mask, vectors, 0) for mask in masks])


class _PencilEntry(NamedTuple):
    """One term of N: the block at (row, column) holds `number` times the letter with the index `letter`."""

    letter: int
    row: int
    column: int
    number: int


class _ModularPencil:
    """A pencil's N and b modulo p, with an index for each letter and a numerical size for each block."""

    def __init__(self, pencil: Pencil, block_size: Callable[[Size], int], p: int) -> None:
        self.p = p
        self.heights = [block_size(size) for size in pencil.heights]
        self.widths = [block_size(size) for size in pencil.widths]
        letters: dict[Formula | None, int] = {None: _IDENTITY}
        self.entries = [
            _PencilEntry(letters.setdefault(letter, len(letters)), row, column, residue(number, p))
            for (letter, row, column), number in pencil.terms.items()
        ]
        self._letter_count = len(letters)
        self._letters = np.array([entry.letter for entry in self.entries], np.intp)
        self._rows = np.array([entry.row for entry in self.entries], np.intp)
        self._columns = np.array([entry.column for entry in self.entries], np.intp)
        self._numbers: Array = np.array([entry.number for entry in self.entries], _dtype(p))
        columns_of_b = 1 + max((column for _, column in pencil.source), default=0)
        self.b_vectors: Array = np.zeros((columns_of_b, len(self.heights)), _dtype(p))
        for (row, column), number in pencil.source.items():
            self.b_vectors[column, row] = residue(number, p)

    def images(self, vectors: Array) -> Array:
        """Return, as rows, what each letter's matrix of coefficients makes of each vector."""
        images = np.zeros((self._letter_count, len(self.heights), len(vectors)), self._numbers.dtype)
        products = self._numbers[:, None] * vectors.T[self._columns] % self.p
        np.add.at(images, (self._letters, self._rows), products)
        return images.transpose(0, 2, 1).reshape(-1, len(self.heights)) % self.p


class PairFinder:
    """Finds smallest pairs from random points, over the prime field of `modulus` or for Q modulo a prime.

    Args:
        block_size: Gives the number that a symbolic size has at the points.
        modulus: The characteristic in which the pair is wanted.
        inverse_count: How many inverses must exist at a point.

    Attributes:
        prime_bits: For Q, the length of that prime, which must be twice that of the pair's numbers.
    """

    def __init__(self, block_size: Callable[[Size], int], modulus: int, inverse_count: int) -> None:
        self.prime_bits = _INT64_PRIME_BITS
        self._block_size = block_size
        self._modulus = modulus
        # In a small field many inverses are never all defined at once, so points lie in an extension.
        elements_needed = _ELEMENTS_PER_INVERSE * (inverse_count + 1)
        self._degree = math.ceil(math.log(elements_needed, modulus)) if modulus else 1
        self._generator = np.random.default_rng(0)

    def smallest_pair(self, pencil: Pencil, mirrored: bool) -> Pair:
        """Return the smallest pair that holds b or, if `mirrored`, the smallest for the transpose and c."""
        if mirrored:
            pencil = pencil.mirrored()
        p = self._modulus or int(gmpy2.prev_prime(2**self.prime_bits))
        modular = _ModularPencil(pencil, self._block_size, p)
        u = _GrowingSubspace(len(modular.widths), p)
        v = _GrowingSubspace(len(modular.heights), p)
        v.add(modular.b_vectors)
        if v.pivots:
            inverse = self._inverse_at_random_point(modular)
            while u.size(modular.widths) < v.size(modular.heights):
                missing = max(len(v.pivots) - len(u.pivots), 0)
                solutions = self._random_solutions(modular, inverse, v, count=missing + 1)
                new = u.add(_split_by_size(solutions, pencil.widths))
                v.add(modular.images(new))

        @functools.cache
        def lift(value: int) -> mpq:
            return mpq(value) if self._modulus else _rational_reconstruction(value, p)

        return Pair(mirrored, u.sparse_basis(lift), v.sparse_basis(lift))

    def _random_residues(self, p: int, *shape: int) -> Array:
        draws = self._generator.integers(0, min(p, _RANDOM_LIMIT), shape)
        return draws.astype(_dtype(p), copy=False)

    def _digit_values(self, p: int) -> Array:
        """Return 1, p, p², …: an element of the extension is the integer with its coefficients as digits."""
        return np.array([p**k for k in range(self._degree)], _dtype(p))

    def _inverse_at_random_point(self, pencil: _ModularPencil) -> Matrix:
        if sum(pencil.heights) == sum(pencil.widths):
            for _ in range(_POINTS_TRIED):
                try:
                    return self._value_at_random_point(pencil).inv()
                except NotExecutableError:
                    continue
        raise SingularPencilError

    def _value_at_random_point(self, pencil: _ModularPencil) -> Matrix:
        """Return N with a random matrix for each letter."""
        p = pencil.p
        rows, columns = bulk.spans(pencil.heights), bulk.spans(pencil.widths)
        digits: Array = np.zeros((sum(pencil.heights), sum(pencil.widths), self._degree), _dtype(p))
        letter_values: dict[int, Array] = {}
        for letter, i, j, number in pencil.entries:
            block = digits[rows[i].start : rows[i].stop, columns[j].start : columns[j].stop]
            if letter == _IDENTITY:
                diagonal = range(pencil.heights[i])
                block[diagonal, diagonal, 0] += number
                continue
            if letter not in letter_values:
                letter_values[letter] = self._random_residues(p, *block.shape)
            block += number * letter_values[letter] % p
        return primitives.wrap(GF(p**self._degree), digits % p @ self._digit_values(p))

    def _random_solutions(
        self, pencil: _ModularPencil, inverse: Matrix, v: _GrowingSubspace, count: int
    ) -> Array:
        """Solve N x = y for `count` random y in V, and return vectors of the prime field that U must hold.

        A long vector such as y lies in V if, for each t, the t-th entries of its blocks form a vector of V.
        So y is built, and x taken apart, in an array indexed by block, by t and by right-hand side.
        """
        p = pencil.p
        depth = max(pencil.heights + pencil.widths)
        is_row = np.arange(depth) < np.array(pencil.heights)[:, None]  # Whether a block has a t-th row.
        is_column = np.arange(depth) < np.array(pencil.widths)[:, None]
        weights = self._random_residues(p, len(v.pivots), depth * count)
        y = (v.rows.T @ weights % p).reshape(-1, depth, count)
        x: Array = np.zeros((len(pencil.widths), depth, count), _dtype(p))
        x[is_column] = primitives.elements_of(inverse @ primitives.wrap(inverse.field, y[is_row]))
        digits = x[..., None] // self._digit_values(p) % p
        return digits.reshape(len(pencil.widths), -1).T
