"""Exact numbers as text and as LaTeX.

Entries over Q can have thousands of digits. For display, a long integer keeps its ends and says how many
digits lie between them, as in 1234…(92)…6789, and a long fraction is followed by its decimal value. The
digits come from GMP, since Python refuses to print integers of over 4,300 digits.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol, SupportsInt

from gmpy2 import mpfr, mpq, mpz

_LONGEST_IN_FULL = 20  # Digits. Every 64-bit integer is shown whole.
_DIGITS_AT_EACH_END = 4
_DECIMAL_DIGITS = 6


class PrintableNumber(Protocol):
    """An integer or a fraction of any library: `int`, `Fraction`, `mpz`, `mpq` and so on."""

    @property
    def numerator(self) -> SupportsInt:
        """The numerator, with the sign."""

    @property
    def denominator(self) -> SupportsInt:
        """The denominator, which is positive."""


class _Digits(NamedTuple):
    """A number in decimal digits. An integer has the empty string as its denominator."""

    sign: str
    numerator: str
    denominator: str

    @classmethod
    def of(cls, value: PrintableNumber) -> _Digits:
        top, bottom = mpz(int(value.numerator)), mpz(int(value.denominator))
        return cls("-" if top < 0 else "", str(abs(top)), "" if bottom == 1 else str(bottom))

    def is_long_fraction(self) -> bool:
        return bool(self.denominator) and max(len(self.numerator), len(self.denominator)) > _LONGEST_IN_FULL

    def shortened(self, gap: str) -> _Digits:
        """Replace the middle of a long numerator or denominator by `gap`, which has `%d` for the count."""

        def ends(digits: str) -> str:
            if len(digits) <= _LONGEST_IN_FULL:
                return digits
            hidden = len(digits) - 2 * _DIGITS_AT_EACH_END
            return digits[:_DIGITS_AT_EACH_END] + gap % hidden + digits[-_DIGITS_AT_EACH_END:]

        return _Digits(self.sign, ends(self.numerator), ends(self.denominator))


def decimal(value: PrintableNumber, digits: int) -> str:
    """Write a fraction of any size as a decimal, rounded to this many significant digits."""
    return f"{mpfr(mpq(int(value.numerator), int(value.denominator))):.{digits}g}"


def latex_decimal(value: PrintableNumber, digits: int) -> str:
    """Write a rounded decimal in LaTeX."""
    mantissa, _, exponent = decimal(value, digits).partition("e")
    return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else mantissa


def is_shortened(value: PrintableNumber) -> bool:
    """Tell whether eliding shortens a fraction, and so adds its decimal value. It is false for integers."""
    return _Digits.of(value).is_long_fraction()


def number(value: PrintableNumber, elide: bool = True) -> str:
    """Write an integer or a fraction. If `elide`, a long one shows its ends and counts the digits between."""
    digits = _Digits.of(value)
    sign, top, bottom = digits.shortened("…(%d)…") if elide else digits
    text = f"{sign}{top}/{bottom}" if bottom else f"{sign}{top}"
    if elide and digits.is_long_fraction():
        return f"{text} ≈ {decimal(value, _DECIMAL_DIGITS)}"
    return text


def latex_number(value: PrintableNumber, elide: bool) -> str:
    """Write an integer or a fraction in LaTeX, shortened as `number` does."""
    digits = _Digits.of(value)
    sign, top, bottom = digits.shortened(r"\overset{%d}{\cdots}") if elide else digits
    text = rf"{sign}\frac{{{top}}}{{{bottom}}}" if bottom else f"{sign}{top}"
    if elide and digits.is_long_fraction():
        return rf"{text} \approx {latex_decimal(value, _DECIMAL_DIGITS)}"
    return text
