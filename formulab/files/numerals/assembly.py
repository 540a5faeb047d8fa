"""Building a matrix over any field from the batches of fractions that a file gave.

Over Q a matrix is stored as integers over one common denominator, so that is found and every numerator is
scaled to it. Over a finite field each fraction becomes an element. Both work on whole arrays, and drop each
batch once it is used, so that the batches and the matrix are never both in memory in full.

The *code* of an element of a finite field is what `formulab.fields` calls its number: an integer from 0 to
the order less 1. The word keeps it apart from the numbers in the file.
"""

from __future__ import annotations

from enum import Enum

import gmpy2
import numpy as np
from gmpy2 import mpz

from formulab.errors import FieldError, LimitError
from formulab.fields import Field, Matrix, primitives
from formulab.fields.domain import check_room
from formulab.fields.storage import integers
from formulab.fields.storage.base import Array, subscript
from formulab.files.numerals.batch import (
    INT64_BOUND,
    FractionBatch,
    integer_array,
    largest_magnitude,
    times_factors,
)
from formulab.files.numerals.parser import check_size


class StoredSymmetry(Enum):
    """Whether a file gives the whole matrix, or one triangle from which the other follows."""

    GENERAL = "general"
    SYMMETRIC = "symmetric"
    SKEW = "skew-symmetric"


class _MpzConverter:
    """Turns arrays of integers into arrays of `mpz`, in which equal small integers share one object.

    Making an object for each entry takes most of the time and memory of reading a file over Q.
    """

    def __init__(self, entry_count: int) -> None:
        # A table of -r, ..., r pays if it has at most a quarter as many objects as the matrix has entries.
        # It has about 2r, so r must be below an eighth of them.
        self._sharing_bound = entry_count // 8
        self._table = np.empty(0, object)

    def convert(self, values: Array) -> Array:
        if values.dtype == object:
            if set(map(type, values.tolist())) == {mpz}:
                return values
        else:
            magnitude = largest_magnitude(values)
            if magnitude < self._sharing_bound:
                return self._table_up_to(magnitude)[values]
        return np.fromiter(map(mpz, values.tolist()), object, len(values))

    def _table_up_to(self, magnitude: int) -> Array:
        """Return an array with `table[k] == k` for |k| ≤ magnitude. A negative k counts from the end."""
        if 2 * magnitude >= len(self._table):
            radius = magnitude + magnitude // 4  # Some room, so that the next batch needs no new table.
            ascending = np.fromiter(map(mpz, range(-radius, radius + 1)), object)
            self._table = np.roll(ascending, -radius)
        return self._table


def _lcm_of_denominators(batches: list[FractionBatch]) -> mpz:
    entry_count = sum(map(len, batches))
    common = mpz(1)
    for denominator in {denominator for batch in batches for denominator in batch.denominators}:
        common = gmpy2.lcm(common, denominator)
        # Every numerator will be scaled to it. Half its length is the estimate for each.
        check_size(common.bit_length() * entry_count // 2)
    return common


def _common_denominator(batches: list[FractionBatch]) -> mpz:
    """Return a common denominator.

    If it would make the matrix too large, the batches are brought to lowest terms in place and it is found
    again. That is slow, and so is not done otherwise.
    """
    try:
        return _lcm_of_denominators(batches)
    except LimitError:
        for batch in batches:
            batch.reduce()
        return _lcm_of_denominators(batches)


def _cancelling_factor(batches: list[FractionBatch], common: mpz) -> mpz:
    """Return the gcd of a common denominator and all the numerators, once they are scaled to it."""
    gcd = common
    for batch in batches:
        for k, denominator in enumerate(batch.denominators):
            scale = common // denominator
            if scale % gcd == 0:  # These entries cannot lower it. This is always so once it is 1.
                continue
            numerators = batch.numerators[batch.denominator_index == k].tolist()
            gcd = gmpy2.gcd(gcd, scale * gmpy2.gcd(denominator, *numerators))
    return gcd


def _rational_entries(batches: list[FractionBatch], shape: tuple[int, int]) -> tuple[Array, mpz]:
    """Return the numerators of the matrix and their least common denominator. This empties `batches`."""
    common = _common_denominator(batches)
    cancelling = _cancelling_factor(batches, common)
    converter = _MpzConverter(sum(map(len, batches)))
    flat = integers.zeros(1, shape[0] * shape[1])[0]
    while batches:
        batch = batches.pop()
        scales = [common // denominator for denominator in batch.denominators]
        numerators = times_factors(batch.numerators, scales, batch.denominator_index)
        if cancelling > 1:
            numerators = numerators // integer_array([cancelling])
        flat[subscript(batch.positions)] = converter.convert(numerators)
    return flat.reshape(shape), common // cancelling


def _residues(values: Array, p: int) -> Array:
    if p >= INT64_BOUND:
        values = values.astype(object)
    return np.asarray(values % p)


def _is_element_code(batch: FractionBatch, order: int) -> Array:
    """Tell which entries, in lowest terms, are integers from 0 to order − 1. Those name elements."""
    is_integer = (integer_array(batch.denominators) == 1)[batch.denominator_index]
    return np.asarray(is_integer & (batch.numerators >= 0) & (batch.numerators < order))


def _check_entries(field: Field, order: int, batch: FractionBatch, columns: int) -> None:
    """Raise `FieldError` for the first entry, in lowest terms, that has no meaning in a finite field."""
    p = field.characteristic
    denominators = integer_array(batch.denominators)
    is_refused = (_residues(denominators, p) == 0)[batch.denominator_index]
    if field.degree > 1:
        is_large = (np.abs(batch.numerators) >= p) | (denominators >= p)[batch.denominator_index]
        is_refused |= is_large & ~_is_element_code(batch, order)
    if not is_refused.any():
        return
    first = int(is_refused.argmax())
    try:
        primitives.from_entry(field, batch[first])  # It fails, and its message gives the reason.
    except FieldError as error:
        raise FieldError(f"entry {divmod(int(batch.positions[first]), columns)}: {error}") from None


def _elements(field: Field, order: int, batch: FractionBatch, columns: int) -> Array:
    """Do to a whole batch what `primitives.from_entry` does to one number.

    An integer from 0 to order − 1 is the code of an element. Any other fraction is taken modulo p.
    """
    p = field.characteristic
    if field.degree > 1 or any(denominator % p == 0 for denominator in batch.denominators):
        batch.reduce()
        _check_entries(field, order, batch, columns)
    numerators = batch.numerators
    if batch.denominators == [1] and numerators.min() >= 0 and int(numerators.max()) < order:
        return numerators
    reciprocals = [pow(denominator, -1, p) for denominator in batch.denominators]
    residues = _residues(times_factors(_residues(numerators, p), reciprocals, batch.denominator_index), p)
    if field.degree > 1:
        return np.where(_is_element_code(batch, order), numerators, residues)
    return residues


def _dtype_for_codes(order: int) -> type:
    if order <= 2**63:
        return np.int64
    return np.uint64 if order <= 2**64 else object


def _finite_entries(field: Field, order: int, batches: list[FractionBatch], shape: tuple[int, int]) -> Array:
    """Return the codes of the matrix's elements. This empties `batches`."""
    rows, columns = shape
    flat: Array = np.zeros(rows * columns, _dtype_for_codes(order))
    while batches:
        batch = batches.pop(0)  # In the file's order, so that an error names the first bad entry.
        flat[subscript(batch.positions)] = _elements(field, order, batch, columns)
    return flat.reshape(shape)


def _copy_across_diagonal(entries: Array, position_arrays: list[Array]) -> None:
    for positions in position_arrays:
        i, j = np.divmod(positions, entries.shape[1])
        entries[j, i] = entries[i, j]


def to_matrix(
    field: Field,
    shape: tuple[int, int],
    batches: list[FractionBatch],
    symmetry: StoredSymmetry = StoredSymmetry.GENERAL,
) -> Matrix:
    """Return the matrix with the batches' entries, and zeros elsewhere. This empties `batches`."""
    check_room(field, *shape)
    batches[:] = [batch for batch in batches if len(batch)]
    mirrored = []
    if symmetry is StoredSymmetry.SYMMETRIC:
        mirrored = [np.asarray(batch.positions) for batch in batches]
    if field.order is None:
        numerators, denominator = _rational_entries(batches, shape)
        _copy_across_diagonal(numerators, mirrored)
        matrix = primitives.from_numerators(numerators, denominator)
    else:
        codes = _finite_entries(field, field.order, batches, shape)
        _copy_across_diagonal(codes, mirrored)
        matrix = primitives.wrap(field, codes)
    if symmetry is StoredSymmetry.SKEW:
        # The field must do the negating: over GF(pᵏ), the code of −x is not minus the code of x.
        return matrix - matrix.T
    return matrix
