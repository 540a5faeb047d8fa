"""The large finite fields in which claims are tested, where a false claim seldom holds by chance."""

from __future__ import annotations

import math
import random

import gmpy2

from formulab.fields import GF, Field

_LARGE_ORDER = 2**15  # A field with this many elements is used as it is.


def random_prime_field(bits: int, source: random.Random) -> Field:
    """Return GF(p) for a prime that is uniform among those with this many bits."""
    while True:
        candidate = source.randrange(2 ** (bits - 1), 2**bits)
        if gmpy2.is_prime(candidate):
            return GF(candidate)


def large_extension(base: Field, bits: int) -> Field:
    """Return an extension of a finite field with about 2^bits elements, or the field if it is large."""
    assert base.order is not None
    if base.order >= _LARGE_ORDER:
        return base
    return GF(base.order ** math.ceil(bits / math.log2(base.order)))
