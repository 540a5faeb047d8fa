"""`GF`: from a user's description of a finite field to the field.

The order must be a prime power, and the modulus a monic irreducible polynomial of the right degree. Both
are checked here, because FLINT aborts the whole process if it is given a bad one.
"""

from __future__ import annotations

import operator
import re
from collections.abc import Iterable
from typing import Any, SupportsIndex

import gmpy2
from gmpy2 import mpz

from formulab import capacity
from formulab.errors import FieldError
from formulab.fields.domain import default_modulus
from formulab.fields.field import finite_field
from formulab.fields.foreign_fields import is_prime
from formulab.fields.matrix import Field
from formulab.fields.scalars import brief

_TRIAL_DIVISION_LIMIT = 1000  # Factors below this are found by division, which is quick at any length.
_BEFORE_SIGN = re.compile(r"(?<=.)(?=[+-])")
# The lengths keep a coefficient within what `int` parses, and the list of coefficients within memory.
_TERM = re.compile(
    r"""
    (?P<sign> [+-]? )
    (?: (?P<coefficient> [0-9]{1,4000} ) \*? )?
    (?P<x> x (?: (?: \^ | \*\* ) (?P<power> [0-9]{1,6} ) )? )?
    """,
    re.VERBOSE,
)


def _prime_power(order: int) -> tuple[int, int]:
    """Return the prime p and the k with pᵏ = `order`, or raise `FieldError`."""
    if order >= 2:
        small_prime = next((p for p in range(2, _TRIAL_DIVISION_LIMIT) if order % p == 0), None)
        if small_prime is None:
            base, degree = _smallest_root(order)
            if is_prime(base):
                return base, degree
        else:
            cofactor, degree = gmpy2.remove(order, small_prime)
            if cofactor == 1:
                return small_prime, int(degree)
    raise FieldError(f"the order of a finite field is a prime or a prime power, not {brief(order)}")


def _smallest_root(number: int) -> tuple[int, int]:
    """Return the least b, and the k, with bᵏ = `number`."""
    # This search and the test for a prime after it take at least quadratic time in the length.
    if number.bit_length() ** 2 > 4 * capacity.current.entries:
        raise capacity.exceeded(f"testing whether {brief(number)} is a prime power", "entries")
    base = mpz(number)
    degree = 1
    while gmpy2.is_power(base):
        for k in range(2, base.bit_length() + 1):
            root, is_exact = gmpy2.iroot(base, k)
            if is_exact:
                base = root
                degree *= k
                break
    return int(base), degree


def _parse_polynomial(text: str) -> list[int]:
    """Return the coefficients of text such as `"x^4 + x + 1"`, the highest power first."""
    by_power: dict[int, int] = {}
    for term in _BEFORE_SIGN.split("".join(text.split())):
        match = _TERM.fullmatch(term)
        if not match or not (match["coefficient"] or match["x"]):
            raise FieldError(f'the modulus must be a polynomial such as "x^4 + x + 1", not {text!r}')
        power = int(match["power"] or 1) if match["x"] else 0
        coefficient = int(match["sign"] + (match["coefficient"] or "1"))
        by_power[power] = by_power.get(power, 0) + coefficient
    return [by_power.get(power, 0) for power in reversed(range(max(by_power) + 1))]


def _digits(number: int, base: int) -> list[int]:
    """Return the digits of a number, the most significant first."""
    digits = []
    while number > 0:
        number, digit = divmod(number, base)
        digits.append(digit)
    digits.reverse()
    return digits


def _coefficients(modulus: Any, p: int) -> tuple[int, ...]:
    """Return the coefficients modulo p of a polynomial in any accepted form, the highest power first."""
    if isinstance(modulus, str):
        modulus = _parse_polynomial(modulus)
    elif hasattr(modulus, "__index__"):  # An integer, or a galois `Poly`, which converts to one.
        modulus = _digits(operator.index(modulus), p)
    try:
        return tuple(operator.index(c) % p for c in modulus)
    except TypeError:
        raise FieldError(
            f"the modulus must be text, an integer or a list of integers, not {brief(modulus)}"
        ) from None


def _checked_modulus(modulus: object, p: int, degree: int) -> tuple[int, ...]:
    """Return the coefficients of a polynomial, if it defines GF(p^degree)."""
    coefficients = _coefficients(modulus, p)
    if len(coefficients) != degree + 1 or coefficients[0] != 1:
        raise FieldError(f"the modulus must be monic of degree {degree}, not {brief(modulus)}")
    import flint

    if not flint.fmpz_mod_poly_ctx(p)(list(reversed(coefficients))).is_irreducible():
        raise FieldError(f"the modulus {brief(modulus)} is not irreducible over GF({brief(p)})")
    return coefficients


def GF(order: SupportsIndex | type, modulus: str | SupportsIndex | Iterable[int] | None = None) -> Field:
    """Return the finite field with `order` elements.

    Args:
        order: A prime or a prime power of any size, or a galois field class.
        modulus: For a prime power, the monic irreducible polynomial that defines the field: text
            such as `"x^4 + x + 1"`, coefficients from the highest power down, or a galois `Poly`.
            The default is the Conway polynomial, as in galois.

    Raises:
        FieldError: If there is no such field.

    Examples:
        >>> fl.GF(65521), fl.GF(2**8)
        (GF(65521), GF(2**8))
    """
    if isinstance(order, type) and hasattr(order, "irreducible_poly") and modulus is None:
        galois_class: Any = order
        return GF(galois_class.order, galois_class.irreducible_poly if galois_class.degree > 1 else None)
    try:
        p, degree = _prime_power(operator.index(order))  # type: ignore[arg-type]
    except TypeError:
        raise FieldError(f"the order of a field must be an integer, not {brief(order)}") from None
    if degree == 1:
        if modulus is not None:
            raise FieldError(f"GF({brief(p)}) is a prime field and takes no modulus")
        return finite_field(p, None)
    if degree**3 > capacity.current.entries:  # The table of `storage.extension` has k³ coefficients.
        raise capacity.exceeded(f"the multiplication table for degree {degree}", "entries")
    if modulus is None:
        return finite_field(p, default_modulus(p, degree))
    return finite_field(p, _checked_modulus(modulus, p, degree))
