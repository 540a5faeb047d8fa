"""Floats as exact numbers.

A float has two readings: the shortest decimal that rounds to it, which is what was most likely
typed, and its own binary value. For 0.5 they agree. For 0.1 they differ, and the user has to choose.
A float is judged at its own precision, so a float32 or a long mpmath number is not first made a double.
"""

from __future__ import annotations

import bisect
import math
from decimal import Decimal
from typing import Any, Literal, TypeAlias

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from formulab import capacity
from formulab.errors import FieldError, UsageError

Floats: TypeAlias = Literal["decimal", "binary"] | None
"""How to read a float with two readings, or `None` to refuse it."""
_Float: TypeAlias = "float | np.floating[Any] | mpfr"

_MPMATH_TYPES = "Float", "RealElement", "mpf"  # SymPy's two kinds of float are built on mpmath's.
_DOUBLE_PRECISION = 53


def checked(floats: Floats) -> Floats:
    """Return `floats` if it is "decimal", "binary" or `None`, and else raise `UsageError`."""
    if floats is not None and not (isinstance(floats, str) and floats in ("decimal", "binary")):
        raise UsageError(f'floats must be "decimal" or "binary", not {floats!r}')
    return floats


def is_float(value: object) -> bool:
    """Tell whether a value is a float of Python, NumPy, gmpy2, SymPy or mpmath."""
    if isinstance(value, float | np.floating | mpfr):
        return True
    return type(value).__name__ in _MPMATH_TYPES and hasattr(value, "_mpf_")


def rational(given: object, floats: Floats) -> mpq:
    """Return a float as an `mpq`, refusing one with two readings unless `floats` chooses."""
    value = given if isinstance(given, float | np.floating | mpfr) else _from_mpmath(given)
    is_nan = value != value
    if is_nan or abs(value) == math.inf:
        raise FieldError(f"{given} is not a finite number")
    if isinstance(value, mpfr):
        if value:
            capacity.check_bits(abs(gmpy2.get_exp(value)), f"the float {given}")
        precision = value.precision
    else:
        precision = np.finfo(type(value)).nmant + 1
    binary = mpq(*value.as_integer_ratio())
    is_exact_integer = binary.denominator == 1 and abs(binary) <= 2**precision
    if floats == "binary" or is_exact_integer:
        return binary
    text = _shortest_decimal(value)
    decimal = mpq(text)
    if floats == "decimal" or decimal == binary:
        return decimal
    raise _two_readings(text, binary, precision)


def _two_readings(text: str, binary: mpq, precision: int) -> FieldError:
    """Return the error that shows how to write each reading."""
    if len(text) < 20 and 1e-4 <= abs(mpq(text)) < 1e15:  # Python writes these with no exponent.
        text = repr(float(text))
    # The range is safely inside that of a double, which holds about 1e-308 to 1e308 at full precision.
    fits_a_double = precision <= _DOUBLE_PRECISION and 1e-300 < abs(binary) < 1e300
    exact = repr(float(binary)) if fits_a_double else f'"{binary}"'
    return FieldError(
        f'the float {text} has two readings: write "{text}" for that decimal, or '
        f'fractions.Fraction({exact}) for its binary value. For whole arrays, pass floats="decimal" or '
        'floats="binary" to matrix, read_matrix, evaluate, maintain or LinearProgram'
    )


def _from_mpmath(value: Any) -> mpfr:
    """Convert a float of SymPy or mpmath, at its own precision."""
    is_negative, mantissa, exponent, mantissa_bits = value._mpf_
    if not mantissa:  # Zero, an infinity or NaN.
        return mpfr(float(value))
    capacity.check_bits(abs(exponent), f"the float {value}")
    precision = getattr(value, "_prec", None) or value.context.prec
    magnitude = mantissa * mpq(2) ** exponent
    # gmpy2 gives the precisions 0 and 1 special meanings.
    return mpfr(-magnitude if is_negative else magnitude, max(precision, mantissa_bits, 2))


def _shortest_decimal(value: _Float) -> str:
    """Return the shortest decimal that rounds to a float at the float's own precision."""
    if isinstance(value, float):
        return repr(float(value))
    if isinstance(value, np.floating):
        return np.format_float_scientific(value, unique=True, trim="-")

    def rounds_back(decimals: int) -> bool:
        return mpfr(_scientific(value, decimals), value.precision) == value

    always_enough = value.precision // 3 + 2  # A decimal digit holds more than three bits.
    # Bisect for the first count of decimals at which `rounds_back` gives `True`.
    fewest_decimals = bisect.bisect_left(range(always_enough), True, key=rounds_back)
    return _scientific(value, fewest_decimals)


def _scientific(value: mpfr, decimals: int) -> str:
    """Round to so many decimals after the first digit. Not every release of gmpy2 can format an mpfr."""
    _, digits_before_point, _ = value.digits(10)
    last_place = digits_before_point - 1 - decimals
    digits = round(mpq(*value.as_integer_ratio()) / mpq(10) ** last_place)
    return format(Decimal(f"{digits}e{last_place}"), "e")
