"""Floats as exact numbers.

A float has two readings: the shortest decimal that rounds to it, which is what was most likely
typed, and its own binary value. Where they differ, the user has to choose.
"""

from __future__ import annotations

import math
from decimal import Decimal
from typing import Any, Literal, TypeAlias

import gmpy2
import numpy as np
from gmpy2 import mpq

from formulab import capacity
from formulab.errors import FieldError, UsageError

Floats: TypeAlias = Literal["decimal", "binary"] | None
"""How to read a float with two readings, or `None` to refuse it."""


def checked(floats: Floats) -> Floats:
    """Return `floats` if it is one of the three choices."""
    if floats is not None and not (isinstance(floats, str) and floats in ("decimal", "binary")):
        raise UsageError(f'floats must be "decimal" or "binary", not {floats!r}')
    return floats


def is_float(value: object) -> bool:
    """Tell whether a value is a float of Python, NumPy, gmpy2, SymPy or mpmath."""
    foreign = type(value).__name__ in ("Float", "RealElement", "mpf") and hasattr(value, "_mpf_")
    return foreign or isinstance(value, float | np.floating | gmpy2.mpfr)


def _as_mpfr(value: Any) -> Any:
    """Convert a float of SymPy or mpmath, at its own precision."""
    sign, mantissa, exponent, length = value._mpf_
    if not mantissa:
        return gmpy2.mpfr(float(value))
    capacity.check_bits(abs(exponent), f"the float {value}")
    precision = getattr(value, "_prec", None) or value.context.prec
    return gmpy2.mpfr((-1) ** sign * mantissa * mpq(2) ** exponent, max(precision, length, 2))


def _shortest(value: Any) -> str:
    """Return the shortest decimal that rounds to a float at the float's own precision."""
    if isinstance(value, float):
        return repr(float(value))
    if isinstance(value, np.floating):
        return np.format_float_scientific(value, unique=True, trim="-")
    low, high = 0, value.precision // 3 + 2
    while low < high:
        middle = (low + high) // 2
        fits = gmpy2.mpfr(_scientific(value, middle), value.precision) == value
        low, high = (low, middle) if fits else (middle + 1, high)
    return _scientific(value, low)


def _scientific(value: Any, decimals: int) -> str:
    """Round to so many decimals after the first digit. Not every release of gmpy2 can format an mpfr."""
    last = value.digits(10)[1] - 1 - decimals
    digits = round(mpq(*value.as_integer_ratio()) / mpq(10) ** last)
    return f"{Decimal(f'{digits}e{last}'):e}"


def rational(value: Any, floats: Floats) -> Any:
    """Return a float as an `mpq`, refusing one with two readings unless `floats` chooses."""
    given = value
    if not isinstance(value, float | np.floating | gmpy2.mpfr):
        value = _as_mpfr(value)
    if value != value or abs(value) == math.inf:
        raise FieldError(f"{given} is not a finite number")
    if isinstance(value, gmpy2.mpfr) and value:
        capacity.check_bits(abs(gmpy2.get_exp(value)), f"the float {given}")
    binary = mpq(*value.as_integer_ratio())
    precision = value.precision if isinstance(value, gmpy2.mpfr) else np.finfo(type(value)).nmant + 1
    if floats == "binary" or (binary.denominator == 1 and abs(binary) <= 2**precision):
        return binary
    decimal = mpq(text := _shortest(value))
    if floats == "decimal" or decimal == binary:
        return decimal
    text = repr(float(text)) if len(text) < 20 and 1e-4 <= abs(decimal) < 1e15 else text
    exact = repr(float(binary)) if precision <= 53 and 1e-300 < abs(binary) < 1e300 else f'"{binary}"'
    raise FieldError(
        f'the float {text} has two readings: write "{text}" for that decimal, or '
        f'fractions.Fraction({exact}) for its binary value. For whole arrays, pass floats="decimal" or '
        'floats="binary" to matrix, read_matrix, evaluate, maintain or LinearProgram'
    )
