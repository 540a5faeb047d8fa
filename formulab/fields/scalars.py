"""Exact rational numbers from whatever users write: integers, fractions, decimals, text and floats.

Text such as `"1e999999999"` is short but spells a huge number, so lengths are checked against the limit on
digits before any number is built. Which element of a field a number then stands for is up to `entries`.
"""

from __future__ import annotations

import numbers
import re
from decimal import Decimal
from typing import Any

import numpy as np
from gmpy2 import mpq, mpz

from formulab import capacity
from formulab.errors import FieldError
from formulab.fields.domain import InField
from formulab.fields.floats import Floats, is_float
from formulab.fields.floats import rational as rational_of_float

# Fortran writes an exponent with a D.
_DECIMAL = re.compile(
    r"(?P<sign>[+-]?)(?P<whole>[0-9]*)(?:\.(?P<decimals>[0-9]*))?(?:[eEdD](?P<exponent>[+-]?[0-9]+))?"
)
_FRACTION = re.compile(r"([+-]?[0-9]+) */ *([+-]?[0-9]+)")
_IN_OTHER_BASE = re.compile(r"[+-]?0(?:[xX][0-9a-fA-F]+|[oO][0-7]+|[bB][01]+)")
_PUNCTUATION = 4  # Room for the signs and the slash of a fraction, beside its two numbers.
_UNREGISTERED_RATIONALS = "fmpz", "fmpq", "PythonMPQ"  # FLINT's and SymPy's are no `numbers.Rational`.
# A value in a message is cut down to its head and tail if it is longer than this.
_MAX_SHOWN = 60
_HEAD, _TAIL = 40, 10


def brief(value: object) -> str:
    """Return short text for a value in an error message. Unlike `repr`, it takes integers of any length."""
    if isinstance(value, numbers.Rational) and not isinstance(value, np.timedelta64):
        text = str(mpq(int(value.numerator), int(value.denominator)))
    elif isinstance(value, list | tuple):
        enough_to_fill = value[: _MAX_SHOWN // 2]
        text = f"[{', '.join(map(brief, enough_to_fill))}]"
    else:
        text = repr(value)
    return text if len(text) <= _MAX_SHOWN else f"{text[:_HEAD]}…{text[-_TAIL:]}"


def parse(text: str) -> mpq | None:
    """Return the number that text such as `12`, `-1.5e3` or `2/7` spells.

    Return `None` for other text, and for a fraction whose denominator is 0.
    """
    text = _tidied(text)
    if len(text) > 2 * capacity.current.digits + _PUNCTUATION:
        raise _too_long(text)
    match = _DECIMAL.fullmatch(text)
    if match and (match["whole"] or match["decimals"]):
        return _from_decimal(match)
    match = _FRACTION.fullmatch(text)
    if match:
        numerator, denominator = (mpz(part.lstrip("+")) for part in match.groups())
        return mpq(numerator, denominator) if denominator else None
    return None


def names_its_base(value: object) -> bool:
    """Tell whether a value is text for an integer in hexadecimal, octal or binary, such as `"0x53"`."""
    return isinstance(value, str) and _IN_OTHER_BASE.fullmatch(_tidied(value)) is not None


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
        number = parse(str(value))
        if number is not None:
            return number
        if names_its_base(value):
            return _from_other_base(str(value))
        raise FieldError(f"{brief(value)} is not an integer, a decimal or a fraction")
    if isinstance(value, bytes):
        raise FieldError(
            f"{brief(value)} is ambiguous as one entry: decode it if it is text, or give the bytes "
            "as a whole row, in which each byte is an entry"
        )
    if is_float(value):
        return rational_of_float(value, floats)
    if isinstance(value, np.bool_):
        return mpq(int(value))
    is_rational = isinstance(value, numbers.Rational) or type(value).__name__ in _UNREGISTERED_RATIONALS
    if is_rational and not isinstance(value, np.timedelta64):  # NumPy counts a duration as an integer.
        return mpq(int(value.numerator), int(value.denominator))
    raise FieldError(f"{brief(value)}, a {type(value).__name__}, is not an exact rational number")


def _tidied(text: str) -> str:
    return text.strip().replace("\N{MINUS SIGN}", "-")


def _too_long(text: str) -> Exception:
    return capacity.exceeded(f"the number {brief(text)}", "digits")


def _from_decimal(match: re.Match[str]) -> mpq:
    """Return ± digits · 10^shift for a match of `_DECIMAL`."""
    sign, whole, decimals, exponent = match.groups("")
    digits = whole + decimals
    shift = (mpz(exponent.lstrip("+")) if exponent else 0) - len(decimals)
    numerator_length = len(digits) + max(shift, 0)
    if numerator_length > capacity.current.digits or -shift > capacity.current.digits:
        raise _too_long(match.string)
    signed = -mpz(digits) if sign == "-" else mpz(digits)
    return mpq(signed * mpz(10) ** shift) if shift >= 0 else mpq(signed, mpz(10) ** -shift)


def _from_other_base(text: str) -> mpq:
    number = int(_tidied(text), base=0)
    capacity.check_bits(number.bit_length(), f"the number {brief(text)}")
    return mpq(number)
