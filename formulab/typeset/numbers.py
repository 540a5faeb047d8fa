"""Numbers as text. GMP prints them, since Python refuses integers of over 4,300 digits."""

from __future__ import annotations

from typing import Any

from gmpy2 import mpz

_LONGEST, _KEPT = 20, 4


def _parts(value: Any) -> tuple[str, list[str]]:
    """Return the sign, and the digits of the numerator and of any denominator."""
    top, bottom = mpz(int(value.numerator)), mpz(int(value.denominator))
    return "-" * (top < 0), [str(abs(top))] + [str(bottom)] * (bottom != 1)


def number(value: Any, elide: bool = True) -> str:
    """Write an integer or a fraction. A long one shows its ends and counts the digits between."""
    sign, parts = _parts(value)
    return sign + "/".join(
        f"{d[:_KEPT]}…({len(d) - 2 * _KEPT})…{d[-_KEPT:]}" if elide and len(d) > _LONGEST else d
        for d in parts
    )


def latex_number(value: Any, elide: bool) -> str:
    """Write an integer or a fraction in LaTeX, shortened as `number` does."""
    sign, parts = _parts(value)
    parts = [
        rf"{d[:_KEPT]}\overset{{{len(d) - 2 * _KEPT}}}{{\cdots}}{d[-_KEPT:]}"
        if elide and len(d) > _LONGEST
        else d
        for d in parts
    ]
    return sign + (parts[0] if len(parts) == 1 else rf"\frac{{{parts[0]}}}{{{parts[1]}}}")
