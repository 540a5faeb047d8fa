"""The one door by which values from outside become elements of a field.

Matrices, operators, inputs, updates and linear programs all come through here, so one set of rules
holds everywhere: a value keeps its field, its shape and its precision, or it is refused.
"""

from __future__ import annotations

import contextlib
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Integral
from typing import Any, Protocol, SupportsFloat, SupportsIndex, TypeAlias

import gmpy2
import numpy as np

from formulab.errors import FieldError, ShapeError
from formulab.fields import containers, scalars
from formulab.fields import floats as floating
from formulab.fields.containers import Sparse, is_container, is_galois, library
from formulab.fields.domain import (
    Domain,
    InField,
    Signature,
    Stored,
    check_room,
    from_entry,
    from_integers,
    from_rational,
    signature_of,
)
from formulab.fields.floats import Floats
from formulab.fields.storage.base import Array, Entry

Scalar: TypeAlias = SupportsIndex | SupportsFloat | Decimal | str
"""An integer, a fraction, a decimal, text that spells one, a float, or an element of a field."""


class _Shaped(Protocol):
    @property
    def shape(self) -> Sequence[object]: ...


Values: TypeAlias = Iterable[Any] | _Shaped | Scalar
"""Rows of scalars, a flat list, one scalar, or a matrix of ours or of another library."""

_FEW = 16  # Up to this many entries are quicker to convert one by one.
_RATIONALS = Signature(0)
_PLAIN = (int, str, float, np.generic, gmpy2.mpq, Fraction)  # Scalars that name no field.
_NUMERALS = re.compile(rb"[-+0-9.,;/eE\s]+")
_DIGIT = re.compile(rb"[0-9]")


def carried(value: Any) -> Signature | None:
    """Return the field that a matrix or scalar belongs to, if it names one."""
    while isinstance(value, list | tuple) and value:
        value = value[0]
    if isinstance(value, np.ndarray) and value.dtype == object and value.size and not is_galois(value):
        value = value.flat[0]
    if isinstance(value, InField):
        return signature_of(value.field)
    if is_galois(value):
        galois = type(value)
        modulus = tuple(map(int, galois.irreducible_poly.coeffs)) if galois.degree > 1 else None
        return Signature(int(galois.characteristic), modulus)
    kind = type(value).__name__
    if library(value) == "flint" and kind in ("nmod", "nmod_mat", "fmpz_mod_mat"):
        return _prime_field(int(value.modulus()))
    if library(value) == "flint" and kind == "fmpz_mod":
        return _prime_field(int(value * 0 - 1) + 1)
    if library(value) == "sympy":
        domain = getattr(value, "domain", value)
        if kind != "Mod" and isinstance(getattr(domain, "mod", None), Integral):
            return _prime_field(int(domain.mod))
    return None


def _prime_field(modulus: int) -> Signature:
    if not gmpy2.is_prime(modulus, 40):
        raise FieldError(f"the integers modulo {scalars.brief(modulus)} are not a field")
    return Signature(modulus)


def _require(field: Signature, value: Any) -> None:
    if (found := carried(value)) not in (None, field):
        raise FieldError(
            f"a value over {found} was given where {field} is used; "
            "to convert it on purpose, pass its entries as plain numbers, as tolist() gives them"
        )


def _check_bytes(field: Signature, data: bytes) -> None:
    """Refuse bytes that may well mean something other than one entry each.

    An element of GF(2⁸) is a byte, so there any bytes will do. In other fields, `b"12"` is more likely to
    be undecoded text, and over GF(2) a byte above 1 may be eight packed entries.
    """
    if field.characteristic == 2 and field.modulus is not None and len(field.modulus) - 1 == 8:
        return
    if _NUMERALS.fullmatch(data) and _DIGIT.search(data):
        other_reading = "decode it if it is text"
    elif field == Signature(2) and max(data, default=0) > 1:
        other_reading = "use numpy.unpackbits if each bit is an entry"
    else:
        return
    raise FieldError(
        f"{scalars.brief(data)} is ambiguous in {field}: {other_reading}, "
        "or pass list(row) if each byte is an entry"
    )


def _scalars_of(field: Signature, values: Any) -> Array | Sparse:
    """Return the scalars of a container as they are, having checked that it suits the field."""

    def inspect(container: object) -> None:
        if containers.is_bytes(container):
            _check_bytes(field, container)
        _require(field, container)

    return containers.as_array(values, inspect)


def _from_flint_extension(field: Domain, value: Any) -> int:
    """Convert an `fq_default`. It hides its context, so FLINT is asked to compare the two."""
    flint = sys.modules["flint"]
    p, digits = field.characteristic, [int(c) for c in value.to_list()]
    if field.modulus is not None and len(digits) == field.degree:
        context = flint.fq_default_ctx(modulus=flint.fmpz_mod_poly_ctx(p)(list(field.modulus[::-1])))
        if context(digits) == value:
            return sum(digit * p**i for i, digit in enumerate(digits))
    raise FieldError(f"FLINT's {value} is not an element of {field} in the variable z")


def _unboxed(field: Signature, value: Any) -> Any:
    """Return the scalar in a 1×1 matrix or an array with no axes, having checked its field."""
    _require(field, value)
    if isinstance(value, Stored | np.ndarray) and value.shape in ((), (1, 1)):
        return arrayed(field, value).flat[0]
    if is_container(value):
        raise ShapeError(f"expected a scalar, not a {type(value).__name__}")
    return value


def arrayed(field: Signature, values: Any) -> Array:
    """Return the scalars of a container as they are, having checked its field."""
    found = _scalars_of(field, values)
    if isinstance(found, Sparse):
        raise ShapeError("expected a dense array, not a sparse one")
    return found


def rational(value: Any, floats: Floats = None) -> gmpy2.mpq:
    """Return a scalar as an `mpq` for use in any field, so refuse one that may mean an element of GF(q)."""
    if scalars.names_its_base(value):
        raise FieldError(
            f"{scalars.brief(value)} is ambiguous here, where only a rational number will do: write it "
            "in decimal, or give an element of a finite field as a 1×1 input"
        )
    return scalars.rational(value if type(value) is int else _unboxed(_RATIONALS, value), floats)


def _scalar(field: Domain, value: Any, floats: Floats, plain: Callable[[Domain, Any], Any]) -> Any:
    """Return the element for a scalar. `plain` reads one that names no field."""
    if isinstance(value, _PLAIN) and not isinstance(value, InField):
        return plain(field, scalars.rational(value, floats))
    if type(value).__name__ == "fq_default":
        return _from_flint_extension(field, value)
    own, value = carried(value) is not None, _unboxed(signature_of(field), value)
    if own and field.order:
        return int(value) % field.order
    if isinstance(value, InField):  # It was inside an array of objects.
        return _scalar(field, value, floats, plain)
    return plain(field, scalars.rational(value, floats))


def element(field: Domain, value: Any, floats: Floats = None) -> Entry:
    """Return the element that any scalar stands for when it is written in a matrix."""
    if type(value) is int and field.degree == 1 and field.order:
        return value % field.order
    return _scalar(field, value, floats, from_entry)


def factor(field: Domain, value: Any) -> Any:
    """Return the element that a scalar stands for under `*`, where a plain number is a count."""
    count = _scalar(field, value, None, from_rational)
    # Hexadecimal is how elements of GF(2ᵏ) are usually written, so it is not taken for a count in silence.
    if scalars.names_its_base(value) and count != element(field, value):
        raise _ambiguous(field, value)
    return count


def _ambiguous(field: Domain, value: object) -> FieldError:
    return FieldError(
        f"{scalars.brief(value)} is ambiguous in {field}: for the element with that number write "
        f"F({scalars.brief(value)}), where F is the field"
    )


def summand(field: Domain, value: Any) -> Any:
    """Return the element that a scalar stands for under `+`, where a count and an entry must agree."""
    if (number := element(field, value)) != factor(field, value):
        raise _ambiguous(field, value)
    return number


def scattered(field: Domain, shape: tuple[int, int], entries: Mapping[tuple[int, int], Any]) -> Array:
    """Build a matrix from the elements at some positions, with zeros elsewhere."""
    check_room(field, *shape)
    small = field.order is not None and field.order < 2**63
    array = np.zeros(shape, np.int64 if small else object)
    for place, value in entries.items():
        array[place] = value
    return array


def _at(place: Sequence[int], error: FieldError | ShapeError) -> Exception:
    return type(error)(f"entry ({place[0]}, {place[1]}): {error}")


def _summed(field: Domain, sparse: Sparse, floats: Floats) -> dict[tuple[int, int], Any]:
    """Add repeated entries here, where they can neither wrap nor round."""
    place = 0, 0
    sums: dict[tuple[int, int], Any] = {}
    try:
        for i, j, value in zip(sparse.rows.tolist(), sparse.columns.tolist(), sparse.values, strict=True):
            place = i, j
            if field.degree > 1 and place in sums:
                raise FieldError(f"it is given twice, and numbers of elements do not add as in {field}")
            sums[place] = sums.get(place, 0) + scalars.rational(value, floats)
        for place, value in sums.items():
            sums[place] = from_entry(field, value)
    except FieldError as error:
        raise _at(place, error) from None
    return sums


def _shape_of(sparse: Sparse) -> tuple[int, int]:
    return sparse.shape[0], sparse.shape[1] if len(sparse.shape) > 1 else 1


def _from_sparse(field: Domain, sparse: Sparse, floats: Floats) -> Array:
    check_room(field, *_shape_of(sparse))
    return scattered(field, _shape_of(sparse), _summed(field, sparse, floats))


def _from_dense(field: Domain, array: Array, floats: Floats) -> Array:
    array = array if array.ndim == 2 else array.reshape(array.size, 1)
    check_room(field, *array.shape)
    if array.dtype == object and array.size > _FEW and set(map(type, array.flat)) == {int}:
        with contextlib.suppress(OverflowError):
            array = array.astype(np.int64)
    if array.dtype.kind == "f":
        exact = float(2 ** min(np.finfo(array.dtype).nmant + 1, 62))
        if ((np.abs(array) <= exact) & (array == np.floor(array))).all():
            array = array.astype(np.int64)
    if array.dtype.kind in "biu":
        array = array.astype(np.int8) if array.dtype == bool else array
        if (converted := from_integers(field, array)) is not None:
            return converted
    found = []
    try:
        for value in array.flat:
            found.append(element(field, value, floats))
    except (FieldError, ShapeError) as error:
        raise _at(divmod(len(found), array.shape[1]), error) from None
    return np.fromiter(found, object, array.size).reshape(array.shape)


def read(field: Domain, values: Any, floats: Floats = None) -> tuple[Array, bool]:
    """Return the elements of any matrix, and whether it was flat and so is a row as well as a column."""
    floating.checked(floats)
    found = _scalars_of(signature_of(field), values)
    if isinstance(found, Sparse):
        return _from_sparse(field, found, floats), len(found.shape) == 1
    no_rows = found.shape == (0,) and not hasattr(values, "shape")  # An empty array is still a column.
    return _from_dense(field, found.reshape(0, 0) if no_rows else found, floats), found.ndim == 1


def sparse_rows(field: Domain, values: Any, floats: Floats = None) -> tuple[list[dict[int, Any]], int]:
    """Return each row's non-zero elements by column, and the width. A sparse matrix is never filled in."""
    floating.checked(floats)
    found = _scalars_of(signature_of(field), values)
    if not isinstance(found, Sparse):
        if found.ndim != 2 or not (found.dtype.kind in "biuf" or isinstance(values, Stored)):
            found = _from_dense(field, found, floats)
        places = np.nonzero(found)
        found = Sparse(found.shape, places[0], places[1], found[places])
    height, width = _shape_of(found)
    check_room(field, height, 1)
    rows: list[dict[int, Any]] = [{} for _ in range(height)]
    for (i, j), value in sorted(_summed(field, found, floats).items()):
        if value:
            rows[i][j] = value
    return rows, width


def diagonal(field: Domain, values: Any) -> Array:
    """Return the elements of the matrix with a row, a column or a flat list on its diagonal."""
    vector = read(field, values)[0]
    if 1 not in vector.shape and vector.shape != (0, 0):
        raise ShapeError(f"the diagonal must be a vector, not a {len(vector)}×{vector.shape[1]} matrix")
    check_room(field, vector.size, vector.size)
    return np.diag(vector.ravel())
