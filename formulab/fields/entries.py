"""Which element of a field a rational number stands for, and random elements.

Over Q and GF(p) a number has one reading. Over GF(pᵏ) it has two:

- as an *entry*, an integer is an element's number, whose digits in base p are its coefficients;
- as a *count*, such as the 3 in `3 * M`, it is 1 + 1 + 1, which lies in GF(p).

They agree from 0 to p - 1.
"""

from __future__ import annotations

import random

import numpy as np
from gmpy2 import mpq

from formulab import typeset
from formulab.errors import FieldError
from formulab.fields.domain import Domain
from formulab.fields.modular import residue
from formulab.fields.storage.base import Array, Entry

_RANDOM_BOUND = 9  # Random entries over Q are integers of at most this magnitude.
_SEED_BYTES = 16


def from_rational(field: Domain, number: mpq | int) -> Entry:
    """Read a number as a count: return its image under the map that sends 1 to 1."""
    p = field.characteristic
    if p == 0:
        return number
    if number.denominator % p == 0:
        raise FieldError(f"{typeset.number(number)} divides by zero in {field}")
    return residue(number, p)


def from_entry(field: Domain, number: mpq | int) -> Entry:
    """Read a number as an entry: an integer from 0 to the order less 1 is the number of an element.

    Any other is read as a count. Over GF(pᵏ) with k > 1 that is allowed only if its numerator and
    denominator are both below p in magnitude, as for -1, since those have one reading each.
    """
    if field.order is None:
        return number
    numerator, denominator = number.numerator, number.denominator
    if denominator == 1 and 0 <= numerator < field.order:
        return int(numerator)
    p = field.characteristic
    if field.degree > 1 and not (-p < numerator < p and denominator < p):
        # -5 or 5/3 could be arithmetic in GF(p), or on the elements with these numbers, and they differ.
        raise FieldError(
            f"{typeset.number(number)} is ambiguous in {field}: give the element's own number, "
            f"from 0 to {typeset.number(field.order - 1)}"
        )
    return from_rational(field, number)


def from_integers(field: Domain, numbers: Array) -> Array | None:
    """Do `from_entry` on a whole array of a NumPy integer type.

    Return `None` over GF(pᵏ) with k > 1 if some integer is no element's number. The caller must then go
    entry by entry.
    """
    order = field.order
    if order is None or not numbers.size:
        return numbers
    if int(numbers.min()) >= 0 and int(numbers.max()) < order:
        return numbers
    if field.degree > 1:
        return None
    fits_int64 = order < 2**63 and numbers.dtype != np.uint64
    return numbers.astype(np.int64 if fits_int64 else object) % order


def random_entries(field: Domain, generator: np.random.Generator, shape: tuple[int, int]) -> Array:
    """Return an array of random entries: uniform over a finite field, and small integers over Q."""
    if field.order is None:
        return generator.integers(-_RANDOM_BOUND, _RANDOM_BOUND + 1, shape)
    if field.order <= 2**64:
        return generator.integers(0, field.order, shape, np.uint64)
    source = random.Random(generator.bytes(_SEED_BYTES))  # NumPy cannot draw longer integers.
    values = [source.randrange(field.order) for _ in range(shape[0] * shape[1])]
    return np.array(values, object).reshape(shape)
