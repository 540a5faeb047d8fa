"""Many fractions in a few NumPy arrays, so that a large file needs no Python object for each entry.

An array of integers here is `int64` while all its entries fit, and otherwise holds Python objects.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from gmpy2 import mpq, mpz

from formulab.fields.storage.base import Array

INT64_BOUND = 2**63
"""Each `int64` here is less than this in absolute value, so it can be negated."""


def integer_array(values: Sequence[int | mpz]) -> Array:
    """Return integers as `int64` if all of them fit, and else as objects."""
    all_fit = not values or (-INT64_BOUND < min(values) and max(values) < INT64_BOUND)
    return np.fromiter(values, np.int64 if all_fit else object, len(values))


def largest_magnitude(values: Array) -> int:
    """Return the largest absolute value in an array of integers, or 0 if it is empty."""
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


def distinct(values: Array) -> tuple[list[int], Array]:
    """Return the distinct integers of an array, and for each entry its index among them."""
    if values.dtype != object:
        found, index = np.unique(values, return_inverse=True)
        return found.tolist(), index.astype(np.int32)
    listed = values.tolist()
    index_of = {value: k for k, value in enumerate(set(listed))}
    return list(index_of), np.fromiter(map(index_of.__getitem__, listed), np.int32, len(listed))


def times_factors(values: Array, factors: Sequence[int | mpz], index: Array) -> Array:
    """Return `values * factors[index]`, as `int64` only if no product can overflow."""
    if factors == [1]:
        return values
    table = integer_array(factors)
    has_objects = values.dtype == object or table.dtype == object
    if has_objects or largest_magnitude(values) * largest_magnitude(table) >= INT64_BOUND:
        table = np.fromiter(factors, object, len(factors))
    return np.asarray(values * table[index])


@dataclass
class FractionBatch:
    """The fractions `numerators / denominators[denominator_index]`, which need not be in lowest terms.

    A file has few distinct denominators, mostly powers of ten, so each is kept only once.

    Attributes:
        numerators: One for each entry.
        denominators: Positive integers.
        denominator_index: An index into `denominators` for each entry.
        positions: Where the entries go in the matrix, counted row by row from 0. The reader of a format
            sets them once it has the values.
    """

    numerators: Array
    denominators: list[int]
    denominator_index: Array
    positions: Array | range = range(0)

    @staticmethod
    def of_integers(values: Array) -> FractionBatch:
        """Return a batch in which every denominator is 1."""
        return FractionBatch(values, [1], np.broadcast_to(np.int32(0), values.shape))

    @staticmethod
    def of_fractions(values: Sequence[mpq]) -> FractionBatch:
        """Return a batch of numbers that were parsed one by one."""
        numerators = integer_array([int(value.numerator) for value in values])
        denominators = integer_array([int(value.denominator) for value in values])
        return FractionBatch(numerators, *distinct(denominators))

    def __len__(self) -> int:
        return len(self.numerators)

    def __getitem__(self, k: int) -> mpq:
        return mpq(int(self.numerators[k]), self.denominators[self.denominator_index[k]])

    def overwrite(self, indices: Array | list[int], other: FractionBatch) -> None:
        """Set some entries to those of another batch. If that has only one, set all of them to it."""
        if other.numerators.dtype == object:
            self.numerators = self.numerators.astype(object, copy=False)
        self.numerators[indices] = other.numerators
        index_of = {denominator: k for k, denominator in enumerate(self.denominators)}
        for denominator in other.denominators:
            index_of.setdefault(denominator, len(index_of))
        new_index = np.array([index_of[denominator] for denominator in other.denominators], np.int32)
        self.denominators = list(index_of)
        self.denominator_index = self.denominator_index.copy()  # `of_integers` makes a read-only one.
        self.denominator_index[indices] = new_index[other.denominator_index]

    def reduce(self) -> None:
        """Bring each entry to lowest terms, and keep only the denominators that are then in use."""
        if self.denominators == [1]:
            return
        denominators = integer_array(self.denominators)[self.denominator_index]
        common_factors = np.gcd(self.numerators, denominators)
        self.numerators = self.numerators // common_factors
        self.denominators, self.denominator_index = distinct(denominators // common_factors)
