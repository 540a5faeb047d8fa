"""Exact numbers from the words of a file."""

from __future__ import annotations

import re
from typing import Any

import gmpy2

from formulab import capacity
from formulab.errors import LimitError, ParseError
from formulab.fields import scalars

_SHORT_DECIMAL = re.compile(r"[+-]?[0-9]{0,20}\.?[0-9]{0,20}")
_EXPONENT = re.compile(r"[eEdD][+-]?([0-9]+)")


def check_bytes(bits: int) -> None:
    """Refuse a file whose numbers would take this many bits."""
    if bits // 8 > capacity.current.file_bytes:
        raise capacity.exceeded("written out in full, this file", "file_bytes")


def exponent_bits(exponent: Any) -> Any:
    """Return the bits that an exponent of this size adds to a number other than 0. It may be an array."""
    return exponent * 10 // 3


class _Plain(dict[str, Any]):
    """The `mpq` for each short decimal without an exponent, and `None` for any other word."""

    def __missing__(self, word: str) -> Any:
        number, match = None, _SHORT_DECIMAL.fullmatch(word)
        if match and word.strip("+-.") and len(word) <= capacity.current.digits:
            whole, _, part = word.partition(".")
            number = gmpy2.mpq(int(whole + part), 10 ** len(part))
        self[word] = number
        return number


class Numbers:
    """Parses each distinct word once, and stops if short words stand for too many digits."""

    def __init__(self) -> None:
        self.plain = _Plain()
        self._known: dict[str, Any] = {}
        self._bits = 0

    def has_room(self, bits: int) -> bool:
        """Tell whether `spend` would allow so many bits."""
        return (self._bits + bits) // 8 <= capacity.current.file_bytes

    def spend(self, bits: int) -> None:
        """Count what exponents add."""
        self._bits += bits
        check_bytes(self._bits)

    def find(self, word: str, line: int) -> Any:
        """Return the `mpq` that a word spells, or `None`."""
        if word not in self._known:
            try:
                self._known[word] = scalars.parse(word)
            except LimitError as error:
                raise LimitError(f"line {line}: {error}") from None
        if (number := self._known[word]) and (exponent := _EXPONENT.search(word)):
            self.spend(exponent_bits(gmpy2.mpz(exponent[1])))
        return number

    def require(self, word: str, line: int) -> Any:
        """Return the `mpq` that a word spells."""
        if (number := self.find(word, line)) is None:
            raise ParseError(f"{scalars.brief(word)} is not a number with an exact value", line)
        return number
