"""Reading one scalar from outside as an element of a field.

There is a function for each role that a scalar can have, because over GF(pᵏ) a plain number means one thing
as an entry and another as a count (see `entries`). In GF(2⁸), the entry 3 is x + 1, while the count 3 is
1 + 1 + 1 = 1. A scalar that carries its field, as one of galois does, means the same in every role.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any, SupportsFloat, SupportsIndex, TypeAlias

import numpy as np
from gmpy2 import mpq

from formulab.errors import FieldError, ShapeError
from formulab.fields import containers, scalars
from formulab.fields.domain import Domain, InField, Signature, Stored, signature_of
from formulab.fields.entries import from_entry, from_rational
from formulab.fields.floats import Floats
from formulab.fields.foreign_fields import carried_signature, check_carried
from formulab.fields.storage.base import Entry

Scalar: TypeAlias = SupportsIndex | SupportsFloat | Decimal | str
"""An integer, a fraction, a decimal, text that spells one, a float, or an element of a field."""

_RATIONALS = Signature(0)
_COMMON_TYPES = (int, str, float, np.generic, mpq, Fraction)  # Of these, only our `Element` carries a field.


def element(field: Domain, value: object, floats: Floats = None) -> Entry:
    """Read a scalar that is written in a matrix."""
    if type(value) is int and field.degree == 1 and field.order:
        return value % field.order
    return _read(field, value, floats, from_entry)


def factor(field: Domain, value: object) -> Entry:
    """Read a scalar under `*` or `/`, where a plain number is a count."""
    count = _read(field, value, floats=None, from_number=from_rational)
    # Hexadecimal is how elements of GF(2ᵏ) are usually written, so it is not taken for a count in silence.
    if isinstance(value, str) and scalars.names_its_base(value) and count != element(field, value):
        raise _ambiguous(field, value)
    return count


def summand(field: Domain, value: object) -> Entry:
    """Read a scalar under `+` or `-`, where a plain number must mean the same as an entry and as a count."""
    entry = element(field, value)
    if entry != factor(field, value):
        raise _ambiguous(field, value)
    return entry


def rational(value: object, floats: Floats = None) -> mpq:
    """Read a scalar as a rational number, whose field is not yet known.

    A scalar that carries a finite field is refused. So is text such as `"0x53"`, which usually means an
    element of one.
    """
    if type(value) is int:
        return mpq(value)
    if scalars.names_its_base(value):
        raise FieldError(
            f"{scalars.brief(value)} is ambiguous here, where only a rational number will do: write it "
            "in decimal, or give an element of a finite field as a 1×1 input"
        )
    return scalars.rational(_unboxed(_RATIONALS, value), floats)


def _ambiguous(field: Domain, value: object) -> FieldError:
    return FieldError(
        f"{scalars.brief(value)} is ambiguous in {field}: for the element with that number write "
        f"F({scalars.brief(value)}), where F is the field"
    )


def _read(field: Domain, value: Any, floats: Floats, from_number: Callable[[Domain, mpq], Entry]) -> Entry:
    """Return the element for a scalar. `from_number` gives the meaning of one that carries no field."""
    if isinstance(value, _COMMON_TYPES) and not isinstance(value, InField):
        return from_number(field, scalars.rational(value, floats))
    if type(value).__name__ == "fq_default":
        return _from_flint_extension(field, value)
    carries_field = carried_signature(value) is not None
    value = _unboxed(signature_of(field), value)
    if carries_field and field.order:
        return int(value) % field.order  # SymPy's residues can be negative.
    if isinstance(value, InField):  # It was inside an array of objects.
        return _read(field, value, floats, from_number)
    return from_number(field, scalars.rational(value, floats))


def _unboxed(field: Signature, value: Any) -> Any:
    """Check a scalar's field, and take it out of a 1×1 matrix or an array with no axes if it is in one."""
    check_carried(field, value)
    if isinstance(value, Stored | np.ndarray) and value.shape in ((), (1, 1)):
        box = containers.as_array(value, partial(check_carried, field))
        assert isinstance(box, np.ndarray)
        return box.flat[0]
    if containers.is_container(value):
        raise ShapeError(f"expected a scalar, not a {type(value).__name__}")
    return value


def _from_flint_extension(field: Domain, value: Any) -> int:
    """Convert an `fq_default`. It hides its field, so we build ours in FLINT and let FLINT compare."""
    flint = sys.modules["flint"]
    p = field.characteristic
    coefficients = [int(c) for c in value.to_list()]
    if field.modulus is not None and len(coefficients) == field.degree:
        context = flint.fq_default_ctx(modulus=flint.fmpz_mod_poly_ctx(p)(list(reversed(field.modulus))))
        if context(coefficients) == value:
            return sum(coefficient * p**i for i, coefficient in enumerate(coefficients))
    raise FieldError(f"FLINT's {value} is not an element of {field} in the variable z")
