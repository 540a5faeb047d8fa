"""The smallest pair of subspaces of a pencil that holds b, found modulo a prime and lifted.

Take one point at which N is invertible, and start from V = span b. Whatever N⁻¹ makes of V must lie in
U, and whatever the letters make of U must lie in V. Adding both in turns stops when they are equally
large, after at most one turn for each block. The pair depends only on the proportions of the sizes.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpq

from formulab.errors import NotExecutableError
from formulab.fields import GF, bulk, primitives
from formulab.fields.storage.base import Array
from formulab.formulas.dimensions import Size
from formulab.verification.checking.pencils import Pencil
from formulab.verification.checking.subspaces import Pair

# Below this, a sum of `MAX_BLOCKS` products of two residues fits a 64-bit integer.
WORD_LIMIT, MAX_BLOCKS = 2**26, 2047
_TRIES, _CHUNK = 4, 24


class Singular(Exception):
    """N was singular at every point tried with these sizes."""


class _Span:
    """A growing subspace modulo p, as rows in reduced echelon form, in no order."""

    def __init__(self, length: int, p: int, dtype: type) -> None:
        self.p, self.pivots = p, list[int]()
        self.rows: Array = np.zeros((0, length), dtype)

    def add(self, vectors: Array) -> Array:
        """Add vectors, and return a basis of what is new."""
        p, before = self.p, len(self.pivots)
        while len(vectors := vectors[vectors.any(axis=1)]):
            vectors = (vectors - vectors[:, self.pivots] @ self.rows) % p
            vectors = vectors[vectors.any(axis=1)]
            chunk, vectors, found = vectors[:_CHUNK], vectors[_CHUNK:], {}
            for k in range(len(chunk)):
                if len(places := chunk[k].nonzero()[0]):
                    found[k] = pivot = int(places[0])
                    row = chunk[k] * pow(int(chunk[k, pivot]), -1, p) % p
                    chunk = (chunk - chunk[:, pivot, None] * row) % p
                    chunk[k] = row
            new, pivots = chunk[list(found)], list(found.values())
            self.rows = np.vstack([(self.rows - self.rows[:, pivots] @ new) % p, new])
            self.pivots += pivots
        return self.rows[before:]

    def basis(self, lift: Callable[[int], Any]) -> tuple[dict[int, Any], ...]:
        """Return the rows in order, as sparse vectors of lifted numbers."""
        rows = self.rows[np.argsort(self.pivots)].tolist() if self.pivots else []
        return tuple({j: lift(x) for j, x in enumerate(row) if x} for row in rows)


def _fraction(residue: int, p: int) -> Any:
    """Return the fraction with short parts that has this residue, if there is one."""
    (a, x), (b, y) = (p, 0), (residue, 1)
    while 2 * b * b > p:
        (a, x), (b, y) = (b, y), (a % b, x - a // b * y)
    return mpq(b, y)


class Closure:
    """Random points of given proportions, over the prime field of `modulus` or for Q modulo a prime.

    Attributes:
        bits: For Q, the length of that prime, which must be twice that of the pair's numbers.
    """

    def __init__(self, size: Callable[[Size], int], modulus: int, inverses: int) -> None:
        self.size, self.modulus, self.bits = size, modulus, 26
        # In a small field many inverses are never all defined at once, so points lie in an extension.
        self.degree = math.ceil(math.log(16 * (inverses + 1), modulus)) if modulus else 1
        self._generator = np.random.default_rng(0)

    def _random(self, p: int, *shape: int) -> Array:
        draws = self._generator.integers(0, min(p, 2**62), shape)
        return draws if p < WORD_LIMIT else draws.astype(object)

    def pair(self, pencil: Pencil, mirrored: bool = False) -> Pair:
        """Return the smallest pair that holds b, or on the mirrored side c."""
        pencil = pencil.mirrored() if mirrored else pencil
        p = self.modulus or int(gmpy2.prev_prime(2**self.bits))
        dtype = np.int64 if p < WORD_LIMIT else object
        heights, widths = ([self.size(size) for size in side] for side in (pencil.heights, pencil.widths))

        def residue(number: Any) -> int:
            return int(number.numerator * pow(number.denominator, -1, p) % p)

        letters: dict[Any, int] = {None: 0}
        terms = [
            (letters.setdefault(x, len(letters)), i, j, residue(c)) for (x, i, j), c in pencil.terms.items()
        ]
        which, down, across, numbers = (
            np.array([term[k] for term in terms], dtype if k == 3 else np.intp) for k in range(4)
        )
        source = np.zeros((1 + max((k for _, k in pencil.source), default=0), len(heights)), dtype)
        for (i, k), c in pencil.source.items():
            source[k, i] = residue(c)
        u, v = _Span(len(widths), p, dtype), _Span(len(heights), p, dtype)
        v.add(source)
        solve = self._solver(terms, heights, widths, p) if v.pivots else None
        while solve and sum(widths[j] for j in u.pivots) < sum(heights[i] for i in v.pivots):
            solved = solve(v.rows, v.pivots, max(len(v.pivots) - len(u.pivots), 0) + 1)
            new = u.add(_by_size(solved, pencil.widths))
            images = np.zeros((len(letters), len(heights), len(new)), dtype)
            np.add.at(images, (which, down), numbers[:, None] * new.T[across] % p)
            v.add(images.transpose(0, 2, 1).reshape(-1, len(heights)) % p)
        lifted: dict[int, Any] = {}

        def lift(x: int) -> Any:
            return lifted.get(x) or lifted.setdefault(x, mpq(x) if self.modulus else _fraction(x, p))

        return Pair(mirrored, u.basis(lift), v.basis(lift))

    def _solver(
        self, terms: Sequence[tuple[int, int, int, int]], heights: list[int], widths: list[int], p: int
    ) -> Callable[[Array, list[int], int], Array]:
        """Invert N at a point. Return what applies that to random elements of V and gives the slices."""
        field, degree, rows, columns = (
            GF(p**self.degree),
            self.degree,
            bulk.spans(heights),
            bulk.spans(widths),
        )
        digits = np.array([p**k for k in range(degree)], np.int64 if p < WORD_LIMIT else object)
        for _ in range(_TRIES if sum(heights) == sum(widths) else 0):
            matrix, values = np.zeros((sum(heights), sum(widths), degree), digits.dtype), dict[int, Array]()
            for letter, i, j, number in terms:
                block = matrix[rows[i].start : rows[i].stop, columns[j].start : columns[j].stop]
                if not letter:
                    block[range(heights[i]), range(heights[i]), 0] += number
                    continue
                if letter not in values:
                    values[letter] = self._random(p, *block.shape)
                block += number * values[letter] % p
            try:
                inverse = primitives.wrap(field, matrix % p @ digits).inv()
                break
            except NotExecutableError:
                continue
        else:
            raise Singular
        deepest = max(heights + widths)
        inside = [np.arange(deepest) < np.array(side)[:, None] for side in (heights, widths)]

        def solve(basis: Array, pivots: list[int], count: int) -> Array:
            sides = (basis.T @ self._random(p, len(pivots), deepest * count) % p).reshape(-1, deepest, count)
            solved = np.zeros((len(widths), deepest, count), digits.dtype)
            solved[inside[1]] = primitives.elements_of(inverse @ primitives.wrap(field, sides[inside[0]]))
            return (solved[..., None] // digits % p).reshape(len(widths), -1).T

        return solve


def _by_size(vectors: Array, sizes: Sequence[Size]) -> Array:
    """Split vectors into their parts on the blocks of each size, which never mix."""
    return np.vstack([vectors * np.array([size == each for size in sizes]) for each in dict.fromkeys(sizes)])
