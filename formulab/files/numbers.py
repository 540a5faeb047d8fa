"""Exact numbers from the words of a file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import gmpy2

from formulab import capacity
from formulab.errors import FieldError, LimitError, ParseError
from formulab.fields import Field, Matrix, inner, scalars


def _check_bytes(bits: int) -> None:
    if bits // 8 > capacity.current.file_bytes:
        raise capacity.exceeded("written out in full, this file", "file_bytes")


_SHORT_DECIMAL = re.compile(r"[+-]?[0-9]{0,20}\.?[0-9]{0,20}")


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

    def find(self, word: str, line: int) -> Any:
        """Return the `mpq` that a word spells, or `None`."""
        if word not in self._known:
            try:
                self._known[word] = scalars.parse(word)
            except LimitError as error:
                raise LimitError(f"line {line}: {error}") from None
        if (number := self._known[word]) and ("e" in word or "E" in word or "d" in word or "D" in word):
            self._bits += number.numerator.bit_length() + number.denominator.bit_length()
            _check_bytes(self._bits)
        return number

    def require(self, word: str, line: int) -> Any:
        """Return the `mpq` that a word spells."""
        if (number := self.find(word, line)) is None:
            raise ParseError(f"{scalars.brief(word)} is not a number with an exact value", line)
        return number


def to_matrix(field: Field, shape: tuple[int, int], cells: Mapping[tuple[int, int], Any]) -> Matrix:
    """Put rational numbers in a matrix over a field."""
    if field.order is None:  # All entries will be kept over one denominator.
        common = gmpy2.mpz(1)
        for denominator in {number.denominator for number in cells.values()}:
            common = gmpy2.lcm(common, denominator)
            _check_bytes(common.bit_length() * len(cells) // 2)
    elements = {}
    for place, number in cells.items():
        try:
            elements[place] = inner.from_entry(field, number)
        except FieldError as error:
            raise FieldError(f"entry {place}: {error}") from None
    return inner.from_entries(field, shape, elements)
