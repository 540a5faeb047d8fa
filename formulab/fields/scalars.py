"""Exact rational numbers from whatever users write."""

from __future__ import annotations

import numbers
import re
from decimal import Decimal
from typing import Any

import numpy as np
from gmpy2 import mpq, mpz

from formulab import capacity
from formulab.errors import FieldError
from formulab.fields import floats as floating
from formulab.fields.domain import InField
from formulab.fields.floats import Floats

_DECIMAL = re.compile(r"([+-]?)([0-9]*)(?:\.([0-9]*))?(?:[eEdD]([+-]?[0-9]+))?")
_FRACTION = re.compile(r"([+-]?[0-9]+) */ *([+-]?[0-9]+)")
_IN_OTHER_BASE = re.compile(r"[+-]?0(?:[xX][0-9a-fA-F]+|[oO][0-7]+|[bB][01]+)")


def brief(value: object) -> str:
    """Show a value in an error message, whatever its length."""
    if isinstance(value, numbers.Rational) and not isinstance(value, np.timedelta64):
        text = str(mpq(int(value.numerator), int(value.denominator)))
    elif isinstance(value, list | tuple):  # `repr` refuses any long integer inside.
        text = f"[{', '.join(map(brief, value[:30]))}]"
    else:
        text = repr(value)
    return text if len(text) <= 60 else f"{text[:40]}…{text[-10:]}"


def parse(text: str) -> mpq | None:
    """Return the `mpq` that an integer, decimal or fraction spells, or `None` for other text."""
    text = _tidied(text)
    if len(text) > 2 * capacity.current.digits + 4:
        raise capacity.exceeded(f"the number {brief(text)}", "digits")
    if (match := _DECIMAL.fullmatch(text)) and (match[2] or match[3]):
        sign, whole, decimals, exponent = match.groups("")
        shift = (mpz(exponent.lstrip("+")) if exponent else 0) - len(decimals)
        if max(len(whole + decimals) + max(shift, 0), -shift) > capacity.current.digits:
            raise capacity.exceeded(f"the number {brief(text)}", "digits")
        digits = -mpz(whole + decimals) if sign == "-" else mpz(whole + decimals)
        return mpq(digits * mpz(10) ** shift) if shift >= 0 else mpq(digits, mpz(10) ** -shift)
    if match := _FRACTION.fullmatch(text):
        top, bottom = (mpz(part.lstrip("+")) for part in match.groups())
        return mpq(top, bottom) if bottom else None
    return None


def names_its_base(value: object) -> bool:
    """Tell whether a value is text for an integer in hexadecimal, octal or binary, such as `"0x53"`."""
    return isinstance(value, str) and _IN_OTHER_BASE.fullmatch(_tidied(value)) is not None


def _tidied(text: str) -> str:
    return text.strip().replace("\N{MINUS SIGN}", "-")


def _from_other_base(text: str) -> mpq:
    number = int(_tidied(text), base=0)
    capacity.check_bits(number.bit_length(), f"the number {brief(text)}")
    return mpq(number)


def rational(value: Any, floats: Floats = None) -> mpq:
    """Return `value` as an `mpq`.

    Raises:
        FieldError: If it is not an exact rational number.
    """
    if isinstance(value, InField):
        raise FieldError(f"{brief(value)} belongs to {value.field}, and is not a rational number")
    if isinstance(value, int | mpq | mpz):
        return mpq(value)
    if isinstance(value, str | Decimal):
        if names_its_base(value):
            return _from_other_base(str(value))
        if (number := parse(str(value))) is None:
            raise FieldError(f"{brief(value)} is not an integer, a decimal or a fraction")
        return number
    if isinstance(value, bytes):
        raise FieldError(
            f"{brief(value)} is ambiguous as one entry: decode it if it is text, or give the bytes "
            "as a whole row, in which each byte is an entry"
        )
    if floating.is_float(value):
        return floating.rational(value, floats)
    if isinstance(value, np.bool_):
        return mpq(int(value))
    known = isinstance(value, numbers.Rational) or type(value).__name__ in ("fmpz", "fmpq", "PythonMPQ")
    if known and not isinstance(value, np.timedelta64):
        return mpq(int(value.numerator), int(value.denominator))
    raise FieldError(f"{brief(value)}, a {type(value).__name__}, is not an exact rational number")
