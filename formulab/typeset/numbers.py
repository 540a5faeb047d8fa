"""Numbers as text. GMP prints them, since Python refuses integers of over 4,300 digits."""

from __future__ import annotations

from typing import Any

from gmpy2 import mpfr, mpq, mpz

_LONGEST, _KEPT, _DIGITS = 20, 4, 6


def _parts(value: Any) -> tuple[str, list[str]]:
    """Return the sign, and the digits of the numerator and of any denominator."""
    top, bottom = mpz(int(value.numerator)), mpz(int(value.denominator))
    return "-" * (top < 0), [str(abs(top))] + [str(bottom)] * (bottom != 1)


def decimal(value: Any, digits: int) -> str:
    """Write a fraction of any size as a rounded decimal."""
    return f"{mpfr(mpq(int(value.numerator), int(value.denominator))):.{digits}g}"


def latex_decimal(value: Any, digits: int) -> str:
    """Write a rounded decimal in LaTeX."""
    mantissa, _, power = decimal(value, digits).partition("e")
    return mantissa + (rf" \cdot 10^{{{int(power)}}}" if power else "")


def is_shortened(value: Any) -> bool:
    """Tell whether a fraction is too long to show, so that its decimal value is shown with it."""
    parts = _parts(value)[1]
    return len(parts) == 2 and max(map(len, parts)) > _LONGEST


def number(value: Any, elide: bool = True) -> str:
    """Write an integer or a fraction. A long one shows its ends and counts the digits between."""
    sign, parts = _parts(value)
    text = sign + "/".join(
        f"{d[:_KEPT]}…({len(d) - 2 * _KEPT})…{d[-_KEPT:]}" if elide and len(d) > _LONGEST else d
        for d in parts
    )
    return f"{text} ≈ {decimal(value, _DIGITS)}" if elide and is_shortened(value) else text


def latex_number(value: Any, elide: bool) -> str:
    """Write an integer or a fraction in LaTeX, shortened as `number` does."""
    sign, parts = _parts(value)
    parts = [
        rf"{d[:_KEPT]}\overset{{{len(d) - 2 * _KEPT}}}{{\cdots}}{d[-_KEPT:]}"
        if elide and len(d) > _LONGEST
        else d
        for d in parts
    ]
    text = sign + (parts[0] if len(parts) == 1 else rf"\frac{{{parts[0]}}}{{{parts[1]}}}")
    return rf"{text} \approx {latex_decimal(value, _DIGITS)}" if elide and is_shortened(value) else text
