"""Exact numbers from the words of a file, one word at a time.

A short word can stand for a huge number: `1e999999` takes 400 kB. So the limit on a file's size also
applies to the bits that its exponents add, and the parser keeps count of those.
"""

from __future__ import annotations

import re
from typing import TypeVar

from gmpy2 import mpq, mpz

from formulab import capacity
from formulab.errors import LimitError, ParseError
from formulab.fields import scalars
from formulab.fields.storage.base import Array

_SHORT_DECIMAL = re.compile(r"[+-]?[0-9]{0,20}\.?[0-9]{0,20}")
_EXPONENT = re.compile(r"[eEdD][+-]?([0-9]+)")  # Fortran writes a D.
_Exponents = TypeVar("_Exponents", int, Array)


def check_size(bits: int) -> None:
    """Raise `LimitError` if numbers of this many bits in all would be over the limit on a file's size."""
    if bits // 8 > capacity.current.file_bytes:
        raise capacity.exceeded("written out in full, this file", "file_bytes")


def exponent_bits(exponent: _Exponents) -> _Exponents:
    """Return about how many bits a factor of 10^exponent adds to a number: log₂ 10 is just under 10/3."""
    return exponent * 10 // 3


class ShortDecimals(dict[str, mpq | None]):
    """Maps a short decimal without an exponent to its value, and any other word to `None`.

    Short means at most 20 digits on each side of the point.

    It is a dictionary that fills itself, so that a word seen before costs one look-up and no call.
    """

    def __missing__(self, word: str) -> mpq | None:
        number = None
        if _SHORT_DECIMAL.fullmatch(word) and word.strip("+-.") and len(word) <= capacity.current.digits:
            whole, _, decimals = word.partition(".")
            number = mpq(int(whole + decimals), 10 ** len(decimals))
        self[word] = number
        return number


class NumberParser:
    """Parses each distinct word of one file once, and stops if their exponents add too many bits."""

    def __init__(self) -> None:
        self._cache: dict[str, mpq | None] = {}
        self._exponent_bits = 0

    def has_room_for(self, bits: int) -> bool:
        """Tell whether `count_exponent_bits` would allow so many more bits."""
        return (self._exponent_bits + bits) // 8 <= capacity.current.file_bytes

    def count_exponent_bits(self, bits: int) -> None:
        """Add to the bits that the file's exponents stand for, and raise `LimitError` if it is too many."""
        self._exponent_bits += bits
        check_size(self._exponent_bits)

    def try_parse(self, word: str, line: int) -> mpq | None:
        """Return the number that a word spells, or `None` if it spells none. Count its exponent's bits."""
        if word not in self._cache:
            try:
                self._cache[word] = scalars.parse(word)
            except LimitError as error:
                raise LimitError(f"line {line}: {error}") from None
        number = self._cache[word]
        if number and (exponent := _EXPONENT.search(word)):
            self.count_exponent_bits(exponent_bits(int(mpz(exponent[1]))))
        return number

    def parse(self, word: str, line: int) -> mpq:
        """Return the number that a word spells, or raise `ParseError`."""
        number = self.try_parse(word, line)
        if number is None:
            raise ParseError(f"{scalars.brief(word)} is not a number with an exact value", line)
        return number
