"""`RationalMatrix`: a matrix over Q as integer numerators over one denominator.

With one denominator, arithmetic needs no gcd for each entry, and an object array makes copying parts
cheap. Every result of arithmetic is brought to lowest terms as a whole, so the size of the numbers
depends on the value of a matrix and never on how it was reached.
"""

from __future__ import annotations

import gmpy2
import numpy as np
from gmpy2 import mpq, mpz

from formulab.capacity import check_bits
from formulab.fields.storage import integers
from formulab.fields.storage.base import Array, Index, selector
from formulab.fields.storage.integers import boxed

_ONE = mpz(1)
_ZERO = mpq(0)
divide_exactly = np.frompyfunc(gmpy2.divexact, 2, 1)
_fraction = np.frompyfunc(mpq, 2, 1)
_numerator = np.frompyfunc(lambda x: x.numerator, 1, 1)
_denominator = np.frompyfunc(lambda x: x.denominator, 1, 1)
# The limit on digits is checked on about this many entries of each result, and on its denominator.
_SAMPLE_SIZE = 32
# The common factor is sought in this many entries at a time, since it usually drops to 1 early.
_GCD_BATCH = 64


class RationalMatrix:
    """An object array of `mpz` over a positive denominator. Neither is changed afterwards."""

    __slots__ = ("_support", "denominator", "numerators", "shape")

    def __init__(self, numerators: Array, denominator: mpz = _ONE, support: Array | None = None) -> None:
        self.numerators = numerators
        self.denominator = denominator
        self.shape = numerators.shape
        self._support = support

    @property
    def support(self) -> Array:
        """A Boolean array of the non-zero entries. It is slow to find, so it is cached and handed on."""
        if self._support is None:
            self._support = self.numerators.astype(bool)
        return self._support

    def to_entries(self) -> Array:
        """Return a new array of `mpq`."""
        entries = np.full(self.shape, _ZERO, object)
        support = self.support
        entries[support] = _fraction(self.numerators[support], boxed(self.denominator))
        return entries

    def take(self, rows: Index, columns: Index) -> RationalMatrix:
        """Copy a submatrix. It keeps the denominator, so it may not be in lowest terms."""
        where = selector(rows, columns)
        part = self.numerators[where]
        if part.base is not None:  # A view would keep the whole matrix alive.
            part = part.copy()
        return RationalMatrix(part, self.denominator, self.support[where].copy())

    def numerators_over(self, denominator: mpz) -> Array:
        """Return a new array of the numerators over `denominator`, which is a multiple of the present one."""
        numerators = self.numerators.copy()
        if denominator != self.denominator:
            numerators[self.support] *= boxed(denominator // self.denominator)
        return numerators

    def scaled(self, weights: Array, divisor: mpz) -> RationalMatrix:
        """Multiply entry by entry by weights / divisor. The weights may be a single row, column or entry."""
        numerators = self.numerators.copy()
        if (weights != 1).any():
            support = self.support
            numerators[support] *= np.broadcast_to(weights, self.shape)[support]
        return in_lowest_terms(numerators, self.denominator * divisor)


def from_entries(entries: Array) -> RationalMatrix:
    """Return the matrix for an array of integers or `mpq`, over their least common denominator."""
    if entries.dtype != object:
        return RationalMatrix(integers.from_numbers(entries))
    support = entries.astype(bool)
    values = entries[support]
    denominators = _denominator(values)
    common = gmpy2.lcm(_ONE, *set(denominators.tolist()))
    numerators = integers.zeros(*entries.shape)
    numerators[support] = _numerator(values) * divide_exactly(boxed(common), denominators)
    return RationalMatrix(numerators, common)


def in_lowest_terms(numerators: Array, denominator: mpz) -> RationalMatrix:
    """Cancel the common factor of a new array and its denominator, in place.

    Raises:
        LimitError: If the numbers are over the limit on digits.
    """
    stride = 1 + numerators.size // _SAMPLE_SIZE
    sample = [denominator, *numerators.flat[::stride].tolist()]
    check_bits(max(map(mpz.bit_length, sample)), "a number in the result")
    if denominator == 1:
        return RationalMatrix(numerators)
    support = numerators.astype(bool)
    values = numerators[support]
    common = denominator
    for start in range(0, len(values), _GCD_BATCH):
        common = gmpy2.gcd(common, *values[start : start + _GCD_BATCH].tolist())
        if common == 1:
            return RationalMatrix(numerators, denominator, support)
    numerators[support] = divide_exactly(values, boxed(common))
    return RationalMatrix(numerators, denominator // common, support)
