"""Which field a value from outside belongs to.

A plain number can go into any field. But a galois array, a residue of FLINT or SymPy, and our own matrices
and elements *carry* a field. Reading their entries in another one would change their meaning in silence,
so `foreign` checks each value here first.
"""

from __future__ import annotations

import re
from numbers import Integral
from typing import Any

import gmpy2
import numpy as np

from formulab.errors import FieldError
from formulab.fields.containers import is_bytes, is_galois, library
from formulab.fields.domain import InField, Signature, signature_of
from formulab.fields.scalars import brief

_PRIMALITY_ROUNDS = 40
_NUMERALS = re.compile(rb"[-+0-9.,;/eE\s]+")
_DIGIT = re.compile(rb"[0-9]")


def is_prime(number: int) -> bool:
    """Tell whether a number is prime, by GMP's probabilistic test with enough rounds to rely on."""
    return gmpy2.is_prime(number, _PRIMALITY_ROUNDS)


def carried_signature(value: Any) -> Signature | None:
    """Return the field that a matrix or scalar carries, or `None`. A list is judged by its first entry."""
    while isinstance(value, list | tuple) and value:
        value = value[0]
    if isinstance(value, np.ndarray) and value.dtype == object and value.size and not is_galois(value):
        value = value.flat[0]
    if isinstance(value, InField):
        return signature_of(value.field)
    if is_galois(value):
        array_class = type(value)
        modulus = tuple(map(int, array_class.irreducible_poly.coeffs)) if array_class.degree > 1 else None
        return Signature(int(array_class.characteristic), modulus)
    modulus_of_residue = _integer_modulus(value)
    if modulus_of_residue is None:
        return None
    if not is_prime(modulus_of_residue):
        raise FieldError(f"the integers modulo {brief(modulus_of_residue)} are not a field")
    return Signature(modulus_of_residue)


def _integer_modulus(value: Any) -> int | None:
    """Return n if the value is a scalar or matrix of FLINT or SymPy over the integers modulo n."""
    kind = type(value).__name__
    package = library(value)
    if package == "flint":
        if kind in ("nmod", "nmod_mat", "fmpz_mod_mat"):
            return int(value.modulus())
        if kind == "fmpz_mod":  # It has no method for n, but its -1 converts to the integer n - 1.
            return int(value * 0 - 1) + 1
    if package == "sympy" and kind != "Mod":  # `Mod` is an expression, not a residue.
        modulus = getattr(getattr(value, "domain", value), "mod", None)
        if isinstance(modulus, Integral):
            return int(modulus)
    return None


def check_carried(field: Signature, value: object) -> None:
    """Refuse a value that carries another field."""
    carried = carried_signature(value)
    if carried is not None and carried != field:
        raise FieldError(
            f"a value over {carried} was given where {field} is used; "
            "to convert it on purpose, pass its entries as plain numbers, as tolist() gives them"
        )


def check_container(field: Signature, container: object) -> None:
    """Refuse a container that carries another field, or bytes that may not be one entry each."""
    if is_bytes(container):
        _check_bytes(field, container)
    else:
        check_carried(field, container)


def _check_bytes(field: Signature, data: bytes) -> None:
    """Refuse bytes that may well mean something other than one entry each.

    An element of GF(2⁸) is a byte, so there any bytes will do. In other fields, `b"12"` is more likely to
    be undecoded text, and over GF(2) a byte above 1 may be eight packed entries.
    """
    if field.characteristic == 2 and field.degree == 8:
        return
    if _NUMERALS.fullmatch(data) and _DIGIT.search(data):
        other_reading = "decode it if it is text"
    elif field == Signature(2) and max(data, default=0) > 1:
        other_reading = "use numpy.unpackbits if each bit is an entry"
    else:
        return
    raise FieldError(
        f"{brief(data)} is ambiguous in {field}: {other_reading}, or pass list(row) if each byte is an entry"
    )
