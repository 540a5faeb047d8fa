"""A file's numbers in blocks of arrays, and from there to a matrix over any field."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpq, mpz

from formulab.errors import FieldError, LimitError
from formulab.fields import Field, Matrix, primitives
from formulab.fields.domain import check_room
from formulab.fields.storage import integers
from formulab.fields.storage.base import Array, subscript
from formulab.files.numbers import check_bytes

_WORD = 2**63  # An `int64` here is smaller than this in size, so it can be negated.


def integer_array(values: Sequence[Any]) -> Array:
    """Return integers as `int64` if all of them fit, and else as objects."""
    fit = not values or max(max(values), -min(values)) < _WORD
    return np.fromiter(values, np.int64 if fit else object, len(values))


def distinct(values: Array) -> tuple[list[int], Array]:
    """Return the distinct integers of an array, and for each entry which of them it is."""
    if values.dtype != object:
        found, which = np.unique(values, return_inverse=True)
        return found.tolist(), which.astype(np.int32)
    listed = values.tolist()
    numbers = {value: k for k, value in enumerate(set(listed))}
    return list(numbers), np.fromiter(map(numbers.__getitem__, listed), np.int32, len(listed))


def _reach(values: Array) -> int:
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


def product(a: Array, factors: list[Any], which: Array) -> Array:
    """Return `a * factors[which]`, in machine words only if no product can overflow."""
    if factors == [1]:
        return a
    table = integer_array(factors)
    if a.dtype == object or table.dtype == object or _reach(a) * _reach(table) >= _WORD:
        table = np.fromiter(factors, object, len(factors))
    return np.asarray(a * table[which])


@dataclass
class Block:
    """The fractions `tops / bottoms[which]`, which need not be in lowest terms.

    Attributes:
        tops: The numerators, as `int64` or as objects.
        bottoms: Positive denominators.
        which: An index into `bottoms` for each entry.
        places: Where the entries go in the matrix, counted row by row.
    """

    tops: Array
    bottoms: list[int]
    which: Array
    places: Array | range = range(0)

    @staticmethod
    def whole(tops: Array) -> Block:
        """Return a block of integers."""
        return Block(tops, [1], np.broadcast_to(np.int32(0), tops.shape))

    def __getitem__(self, k: int) -> Any:
        return mpq(int(self.tops[k]), self.bottoms[self.which[k]])

    def insert(self, positions: Array | list[int], other: Block) -> None:
        """Set some entries to those of another block, or all to its only one."""
        if other.tops.dtype == object:
            self.tops = self.tops.astype(object, copy=False)
        self.tops[positions] = other.tops
        known = {bottom: k for k, bottom in enumerate(self.bottoms)}
        renumbered = np.array([known.setdefault(bottom, len(known)) for bottom in other.bottoms], np.int32)
        self.bottoms, self.which = list(known), self.which.copy()
        self.which[positions] = renumbered[other.which]

    def put(self, positions: Array | list[int], values: Sequence[Any]) -> None:
        """Set some entries to an `mpq` each, or all to the same one."""
        tops = integer_array([int(value.numerator) for value in values])
        bottoms = integer_array([int(value.denominator) for value in values])
        self.insert(positions, Block(tops, *distinct(bottoms)))

    def reduce(self) -> None:
        """Bring each entry to lowest terms, and keep only the denominators that are then in use."""
        if self.bottoms != [1]:
            bottoms = integer_array(self.bottoms)[self.which]
            common = np.gcd(self.tops, bottoms)
            self.tops = self.tops // common
            self.bottoms, self.which = distinct(bottoms // common)


def _common_denominator(blocks: list[Block]) -> Any:
    common, count = mpz(1), sum(len(block.tops) for block in blocks)
    for bottom in {bottom for block in blocks for bottom in block.bottoms}:
        common = gmpy2.lcm(common, bottom)
        check_bytes(common.bit_length() * count // 2)  # All entries will be kept over it.
    return common


def _needless_factor(blocks: list[Block], common: Any) -> Any:
    """Return what a common denominator shares with all the numerators over it."""
    shared = common
    for block in blocks:
        for k, bottom in enumerate(block.bottoms):
            if (factor := common // bottom) % shared:
                shared = gmpy2.gcd(shared, factor * gmpy2.gcd(bottom, *block.tops[block.which == k].tolist()))
    return shared


def _numerators(blocks: list[Block], size: int) -> tuple[Array, Any]:
    """Return all the entries over their least denominator, using up the blocks as memory is taken."""
    try:
        common = _common_denominator(blocks)
    except LimitError:  # Only the least one counts against the limit.
        for block in blocks:
            block.reduce()
        common = _common_denominator(blocks)
    needless = _needless_factor(blocks, common)
    top, count = integers.zeros(1, size)[0], sum(len(block.tops) for block in blocks)
    shared = np.empty(0, object)  # One `mpz` for each small integer; negative ones count from the end.
    while blocks:
        block = blocks.pop()
        values = product(block.tops, [common // bottom for bottom in block.bottoms], block.which)
        if needless > 1:
            values = values // integer_array([needless])
        if values.dtype != object and (reach := _reach(values)) < count // 8:
            if 2 * reach >= len(shared):
                reach += reach // 4
                shared = np.roll(np.fromiter(map(mpz, range(-reach, reach + 1)), object), -reach)
            values = shared[values]
        elif values.dtype != object or set(map(type, values.tolist())) != {mpz}:
            values = np.fromiter(map(mpz, values.tolist()), object, len(values))
        top[subscript(block.places)] = values
    return top, common // needless


def _residues(values: Array, p: int) -> Array:
    return np.asarray(values % p if p < _WORD else values.astype(object) % p)


def _elements(field: Field, order: int, block: Block, width: int) -> Array:
    """Do what `primitives.from_entry` does to each entry. It words the error for the first it refuses."""
    p = field.characteristic
    if field.degree > 1 or not all(bottom % p for bottom in block.bottoms):
        block.reduce()
        bottoms = integer_array(block.bottoms)
        refused = (_residues(bottoms, p) == 0)[block.which]
        own = (bottoms == 1)[block.which] & (block.tops >= 0) & (block.tops < order)
        if field.degree > 1:
            refused |= ~own & ((np.abs(block.tops) >= p) | (bottoms >= p)[block.which])
        for k in np.flatnonzero(refused)[:1].tolist():
            try:
                primitives.from_entry(field, block[k])
            except FieldError as error:
                raise FieldError(f"entry {divmod(int(block.places[k]), width)}: {error}") from None
    if block.bottoms == [1] and block.tops.min() >= 0 and int(block.tops.max()) < order:
        return block.tops
    reciprocals = [pow(bottom, -1, p) for bottom in block.bottoms]
    found = _residues(product(_residues(block.tops, p), reciprocals, block.which), p)
    return np.where(own, block.tops, found) if field.degree > 1 else found


def to_matrix(field: Field, shape: tuple[int, int], blocks: list[Block], *, mirror: int = 0) -> Matrix:
    """Put numbers in a matrix with zeros elsewhere, using up the blocks.

    With a `mirror` of 1 or -1, each entry also stands across the diagonal, times that sign.
    """
    blocks[:] = [block for block in blocks if len(block.tops)]
    places = [np.asarray(block.places) for block in blocks] if mirror > 0 else []
    check_room(field, *shape)
    if field.order is None:
        flat, common = _numerators(blocks, shape[0] * shape[1])
    else:
        word = np.int64 if field.order <= _WORD else np.uint64 if field.order <= 2 * _WORD else object
        flat = np.zeros(shape[0] * shape[1], word)
        blocks.reverse()
        while blocks:
            block = blocks.pop()
            flat[subscript(block.places)] = _elements(field, field.order, block, shape[1])
    array = flat.reshape(shape)
    for i, j in (np.divmod(where, shape[1]) for where in places):
        array[j, i] = array[i, j]
    given = (
        primitives.from_numerators(array, common) if field.order is None else primitives.wrap(field, array)
    )
    # The other triangle is made in the field: over GF(p^k), negating a number is not negating it there.
    return given - given.T if mirror < 0 else given
