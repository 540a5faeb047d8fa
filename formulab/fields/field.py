"""The field objects, Q and GF(pᵏ), and the choice of a storage for each.

Each field exists only once, even after pickling, so fields are compared with `is`. Users get a finite one
from `finite.GF`, which checks its description first.
"""

from __future__ import annotations

from functools import cache

from formulab.fields.foreign_fields import carried_signature
from formulab.fields.matrix import Field
from formulab.fields.storage import binary_extension, float_prime, gf2, word_prime
from formulab.fields.storage.array import ArrayStorage
from formulab.fields.storage.base import Storage
from formulab.fields.storage.rational import RationalStorage


class Rationals(Field):
    """The field Q."""

    characteristic = 0
    order = None
    _storage = RationalStorage()

    def __init__(self) -> None:
        """Replace the constructor of `Field`, which only tells users where to get one."""

    def __reduce__(self) -> str:
        return "QQ"  # Pickle stores the name of the global.


QQ: Field = Rationals()
"""The rational numbers."""


class FiniteField(Field):
    """GF(p), or GF(pᵏ) with a given modulus. `finite_field` makes each one once."""

    order: int

    def __init__(self, p: int, modulus: tuple[int, ...] | None) -> None:
        self.characteristic = p
        self.modulus = modulus
        self.degree = 1 if modulus is None else len(modulus) - 1
        self.order = p**self.degree
        self._storage = _choose_storage(p, modulus)

    def __reduce__(self) -> tuple[object, ...]:
        return finite_field, (self.characteristic, self.modulus)


@cache
def finite_field(p: int, modulus: tuple[int, ...] | None) -> FiniteField:
    """Return the field for a prime and a monic irreducible modulus, which callers have checked."""
    return FiniteField(p, modulus)


def carried_field(value: object) -> Field | None:
    """Return the field that a matrix or scalar of any library belongs to, or `None` for plain numbers."""
    signature = carried_signature(value)
    if signature is None:
        return None
    return QQ if signature.characteristic == 0 else finite_field(*signature)


def _choose_storage(p: int, modulus: tuple[int, ...] | None) -> Storage:
    """Return the fastest storage that can hold the field. Those that need FLINT are imported only here."""
    if modulus is None:
        return gf2.GF2Storage() if p == 2 else _odd_prime_storage(p)
    degree = len(modulus) - 1
    lowest_first = tuple(reversed(modulus))
    if p == 2 and degree <= binary_extension.MAX_DEGREE:
        return binary_extension.BinaryExtension(lowest_first)
    from formulab.fields.storage.extension import Extension, WideBinaryExtension

    if p == 2:
        return WideBinaryExtension(lowest_first)
    return Extension(_odd_prime_storage(p), p, lowest_first)


def _odd_prime_storage(p: int) -> ArrayStorage:
    if p < float_prime.LIMIT:
        return float_prime.FloatPrime(p)
    if p < word_prime.LIMIT:
        return word_prime.WordPrime(p)
    from formulab.fields.storage.big_prime import BigPrime

    return BigPrime(p)
