"""`GF`: check a description of a finite field. FLINT aborts the process on a bad one."""

from __future__ import annotations

import operator
import re
from collections.abc import Iterable
from typing import Any, SupportsIndex

import gmpy2

from formulab import capacity
from formulab.errors import FieldError
from formulab.fields.domain import default_modulus
from formulab.fields.field import finite_field
from formulab.fields.matrix import Field
from formulab.fields.scalars import brief

_SMALL = 1000  # Factors below this are found by division, which is quick at any length.
_TERM = re.compile(r"([+-]?)(?:([0-9]{1,4000})\*?)?(x(?:(?:\^|\*\*)([0-9]{1,6}))?)?")


def _prime_power(order: int) -> tuple[int, int]:
    base, degree = gmpy2.mpz(order), 1
    small = next((p for p in range(2, _SMALL) if order > 1 and base % p == 0), None)
    if small is not None:
        rest, degree = gmpy2.remove(base, small)
        base = gmpy2.mpz(small if rest == 1 else 0)
    elif base.bit_length() ** 2 > 4 * capacity.current.entries:
        raise capacity.exceeded(f"testing whether {brief(order)} is a prime power", "entries")
    while base > 1 and gmpy2.is_power(base):
        k = next(k for k in range(2, base.bit_length() + 1) if gmpy2.iroot(base, k)[1])
        base, degree = gmpy2.iroot(base, k)[0], degree * k
    if base < 2 or not gmpy2.is_prime(base, 40):
        raise FieldError(f"the order of a finite field is a prime or a prime power, not {brief(order)}")
    return int(base), int(degree)


def _from_text(text: str) -> list[int]:
    by_power: dict[int, int] = {}
    for term in re.split(r"(?<=.)(?=[+-])", "".join(text.split())):
        match = _TERM.fullmatch(term)
        if not match or not (match[2] or match[3]):
            raise FieldError(f'the modulus must be a polynomial such as "x^4 + x + 1", not {text!r}')
        power = int(match[4] or 1) if match[3] else 0
        by_power[power] = by_power.get(power, 0) + int(match[1] + (match[2] or "1"))
    return [by_power.get(power, 0) for power in range(max(by_power), -1, -1)]


def _coefficients(modulus: Any, p: int) -> tuple[int, ...]:
    if isinstance(modulus, str):
        modulus = _from_text(modulus)
    elif hasattr(modulus, "__index__"):  # An integer or a galois `Poly`: digits in base p.
        number, modulus = operator.index(modulus), []
        while number > 0:
            number, digit = divmod(number, p)
            modulus.insert(0, digit)
    try:
        return tuple(operator.index(c) % p for c in modulus)
    except TypeError:
        raise FieldError(
            f"the modulus must be text, an integer or a list of integers, not {brief(modulus)}"
        ) from None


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
        described: Any = order
        return GF(described.order, described.irreducible_poly if described.degree > 1 else None)
    try:
        p, degree = _prime_power(operator.index(order))  # type: ignore[arg-type]
    except TypeError:
        raise FieldError(f"the order of a field must be an integer, not {brief(order)}") from None
    if degree == 1:
        if modulus is not None:
            raise FieldError(f"GF({brief(p)}) is a prime field and takes no modulus")
        return finite_field(p, None)
    if degree**3 > capacity.current.entries:
        raise capacity.exceeded(f"the multiplication table for degree {degree}", "entries")
    if modulus is None:
        return finite_field(p, default_modulus(p, degree))
    coefficients = _coefficients(modulus, p)
    if len(coefficients) != degree + 1 or coefficients[0] != 1:
        raise FieldError(f"the modulus must be monic of degree {degree}, not {brief(modulus)}")
    import flint

    if not flint.fmpz_mod_poly_ctx(p)(list(coefficients[::-1])).is_irreducible():
        raise FieldError(f"the modulus {brief(modulus)} is not irreducible over GF({brief(p)})")
    return finite_field(p, coefficients)
