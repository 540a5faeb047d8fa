"""The fields that exist, Q and GF(p^k), and the storage that each gets."""

from __future__ import annotations

from functools import cache
from typing import Any

from formulab.fields import foreign
from formulab.fields.matrix import Field
from formulab.fields.storage import binary_extension, float_prime, gf2, word_prime
from formulab.fields.storage.rational import RationalStorage


class Rationals(Field):
    """The field Q."""

    characteristic, order = 0, None
    _storage = RationalStorage()

    def __init__(self) -> None:
        pass

    def __reduce__(self) -> str:
        return "QQ"


QQ: Field = Rationals()
"""The rational numbers."""


class FiniteField(Field):
    """GF(p), or GF(p^k) with a given modulus. `finite_field` makes each one once."""

    order: int

    def __init__(self, p: int, modulus: tuple[int, ...] | None) -> None:
        self.characteristic, self.modulus = p, modulus
        self.degree = 1 if modulus is None else len(modulus) - 1
        self.order = p**self.degree
        self._storage = _choose_storage(p, modulus)

    def __reduce__(self) -> tuple[Any, ...]:
        return finite_field, (self.characteristic, self.modulus)


@cache
def finite_field(p: int, modulus: tuple[int, ...] | None) -> FiniteField:
    """Return the field for a prime and a monic irreducible modulus, which callers have checked."""
    return FiniteField(p, modulus)


def carried_field(value: object) -> Field | None:
    """Return the field that a matrix or scalar belongs to, if it names one."""
    found = foreign.carried(value)
    return found and (finite_field(*found) if found.characteristic else QQ)


def _choose_storage(p: int, modulus: tuple[int, ...] | None) -> Any:
    """Pick by size, importing FLINT only for the fields that need it."""
    if modulus is not None:
        if p == 2 and len(modulus) - 1 <= binary_extension.MAX_DEGREE:
            return binary_extension.BinaryExtension(modulus[::-1])
        from formulab.fields.storage.extension import Extension, WideBinaryExtension

        if p == 2:
            return WideBinaryExtension(modulus[::-1])
        return Extension(_choose_storage(p, None), p, modulus[::-1])
    if p == 2:
        return gf2.GF2Storage()
    if p < float_prime.LIMIT:
        return float_prime.FloatPrime(p)
    if p < word_prime.LIMIT:
        return word_prime.WordPrime(p)
    from formulab.fields.storage.big_prime import BigPrime

    return BigPrime(p)
