"""Matrices from Python's containers and from other libraries.

No library is imported to recognise its values: whoever holds one has imported it already.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping, Set
from numbers import Integral
from typing import Any

import gmpy2
import numpy as np

from formulab.capacity import check_shape
from formulab.errors import FieldError, KindError, ShapeError
from formulab.fields import scalars
from formulab.fields.domain import (
    Domain,
    InField,
    Signature,
    Stored,
    Symbolic,
    elements_of,
    from_entry,
    from_integers,
    from_rational,
    signature_of,
    size_of,
)
from formulab.fields.storage.base import Array


def _library(value: Any) -> str:
    return str(type(value).__module__).partition(".")[0]


def _is_galois(value: Any) -> bool:
    return isinstance(value, np.ndarray) and hasattr(type(value), "irreducible_poly")


def _is_sequence(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | Set)


def carried(value: Any) -> Signature | None:
    """Return the field that a matrix or scalar belongs to, if it names one."""
    while isinstance(value, list | tuple) and value:
        value = value[0]
    if isinstance(value, InField):
        return signature_of(value.field)
    if _is_galois(value):
        galois = type(value)
        modulus = tuple(map(int, galois.irreducible_poly.coeffs)) if galois.degree > 1 else None
        return Signature(int(galois.characteristic), modulus)
    kind = type(value).__name__
    if _library(value) == "flint" and kind in ("nmod", "nmod_mat", "fmpz_mod_mat"):
        return _prime_field(int(value.modulus()))
    if _library(value) == "flint" and kind == "fmpz_mod":
        return _prime_field(int(value * 0 - 1) + 1)
    if _library(value) == "sympy":
        domain = getattr(value, "domain", value)
        if kind != "Mod" and isinstance(getattr(domain, "mod", None), Integral):
            return _prime_field(int(domain.mod))
    return None


def _prime_field(modulus: int) -> Signature:
    if not gmpy2.is_prime(modulus, 40):
        raise FieldError(f"the integers modulo {scalars.brief(modulus)} are not a field")
    return Signature(modulus)


def _require(field: Domain, found: Signature | None) -> None:
    if found is not None and found != signature_of(field):
        raise FieldError(
            f"a value over {found} was given where {field} is used; "
            "to convert it on purpose, pass its entries as plain numbers, as tolist() gives them"
        )


def element(field: Domain, value: Any) -> Any:
    """Return the element that any scalar stands for when it is written in a matrix."""
    if type(value) is int and field.degree == 1 and field.order:
        return value % field.order
    if type(value) is not int and (own := _own_element(field, value)) is not None:
        return own
    return from_entry(field, scalars.rational(value))


def factor(field: Domain, value: Any) -> Any:
    """Return the element that a scalar stands for under `*`, where a plain number is a count."""
    own = _own_element(field, value)
    return from_rational(field, scalars.rational(value)) if own is None else own


def _own_element(field: Domain, value: Any) -> Any:
    """Return the element for a scalar that names its own field, and `None` for any other."""
    if isinstance(value, Stored):
        _require(field, carried(value))
        if value.shape != (1, 1):
            raise ShapeError(f"an entry must be a scalar, not a {size_of(value)} matrix")
        return elements_of(value).item()
    if isinstance(value, scalars.Element):
        _require(field, carried(value))
        return int(value)
    if isinstance(value, np.ndarray) and value.ndim == 0 and not _is_galois(value):
        return element(field, value[()])
    if _is_sequence(value):
        raise ShapeError(f"an entry must be a scalar, not a {type(value).__name__}")
    if not _is_galois(value) and _library(value) not in ("flint", "sympy"):
        return None
    if type(value).__name__ == "fq_default":
        return _from_flint_extension(field, value)
    if (found := carried(value)) is None:
        return None
    _require(field, found)
    return int(value) % (field.order or 0)


def _from_flint_extension(field: Domain, value: Any) -> int:
    """Convert an `fq_default`. It hides its context, so FLINT is asked to compare the two."""
    flint = sys.modules["flint"]
    p, digits = field.characteristic, [int(c) for c in value.to_list()]
    if field.modulus is not None and len(digits) == field.degree:
        context = flint.fq_default_ctx(modulus=flint.fmpz_mod_poly_ctx(p)(list(field.modulus[::-1])))
        if context(digits) == value:
            return sum(digit * p**i for i, digit in enumerate(digits))
    raise FieldError(f"FLINT's {value} is not an element of {field} in the variable z")


def from_rows(field: Domain, rows: list[list[Any]], width: int) -> Array:
    """Convert rows of scalars to an array of elements. An error names the entry."""
    check_shape(len(rows), width)
    converted, i, j = np.empty((len(rows), width), object), 0, 0
    try:
        for i, row in enumerate(rows):
            if len(row) != width:
                break
            for j, value in enumerate(row):
                converted[i, j] = element(field, value)
        else:
            return converted
    except (FieldError, ShapeError) as error:
        raise type(error)(f"entry ({i}, {j}): {error}") from None
    raise ShapeError(f"rows must have one length: row 0 has {width} entries, row {i} has {len(row)}")


def _from_array(field: Domain, array: Array) -> Array:
    if array.ndim > 2:
        raise ShapeError(f"a matrix has two axes, not {array.ndim}")
    if np.ma.is_masked(array) if "numpy.ma" in sys.modules else False:
        raise FieldError("a masked array has entries with no value; fill them first")
    array = np.asarray(array)
    array = array if array.ndim == 2 else array.reshape(array.size, 1)
    check_shape(*array.shape)
    if array.dtype.kind == "f":
        exact = float(2 ** min(np.finfo(array.dtype).nmant + 1, 62))
        if ((np.abs(array) <= exact) & (array == np.floor(array))).all():
            array = array.astype(np.int64)
    if array.dtype.kind in "biu":
        array = array.astype(np.int8) if array.dtype == bool else array
        if (converted := from_integers(field, array)) is not None:
            return converted
    return from_rows(field, [list(row) for row in array], array.shape[1])


def scattered(field: Domain, shape: tuple[int, int], entries: Mapping[tuple[int, int], Any]) -> Array:
    """Build a matrix from the elements at some positions, with zeros elsewhere."""
    check_shape(*shape)
    small = field.order is not None and field.order < 2**63
    array = np.zeros(shape, np.int64 if small else object)
    for place, value in entries.items():
        array[place] = value
    return array


def _from_scipy(field: Domain, sparse: Any) -> Array:
    """Convert a SciPy sparse matrix, adding repeated entries here so that they cannot wrap."""
    listed = (sparse if sparse.ndim == 2 else sparse.reshape((-1, 1))).tocoo()
    sums: dict[tuple[int, int], Any] = {}
    place = (0, 0)
    try:
        for i, j, value in zip(listed.row.tolist(), listed.col.tolist(), listed.data, strict=True):
            place = i, j
            sums[place] = sums.get(place, 0) + scalars.rational(value)
        for place, value in sums.items():
            sums[place] = from_entry(field, value)
    except FieldError as error:
        raise FieldError(f"entry {place}: {error}") from None
    return scattered(field, listed.shape, sums)


def elements(field: Domain, values: Any) -> Array:
    """Convert anything that `Field.matrix` takes."""
    if not isinstance(values, list | tuple):
        _require(field, carried(values))
    if isinstance(values, Stored):
        return elements_of(values)
    if isinstance(values, np.ndarray):
        return _from_array(field, values)
    if hasattr(values, "tocoo"):
        return _from_scipy(field, values)
    if _library(values) == "flint" and hasattr(values, "nrows"):
        return from_rows(field, values.tolist(), values.ncols())
    if _library(values) == "sympy" and (hasattr(values, "tolist") or hasattr(values, "to_Matrix")):
        values = values.to_Matrix() if hasattr(values, "to_Matrix") else values
        return from_rows(field, values.tolist(), int(values.shape[1]))
    if _library(values) == "pandas" and hasattr(values, "to_numpy"):
        return elements(field, values.astype(object).to_numpy())
    if isinstance(values, Mapping | Set) or values is None or isinstance(values, Symbolic):
        raise KindError(f"a matrix needs rows of numbers, not a {type(values).__name__}")
    rows = list(values) if _is_sequence(values) else [values]
    rows = [_as_row(field, row) for row in rows]
    return from_rows(field, rows, len(rows[0]) if rows else 0)


def _as_row(field: Domain, row: Any) -> list[Any]:
    if isinstance(row, Stored):
        _require(field, carried(row))
        if 1 not in row.shape:
            raise ShapeError(f"a row must be a vector, not a {size_of(row)} matrix")
        return list(elements_of(row).ravel().tolist())
    return list(row) if _is_sequence(row) else [row]


def is_flat(values: Any) -> bool:
    """Tell whether `values` is a plain list of scalars, which can be a row or a column."""
    if isinstance(values, np.ndarray):
        return values.ndim == 1
    return isinstance(values, list | tuple | range) and not (len(values) and _is_sequence(values[0]))


def diagonal(field: Domain, values: Any) -> Array:
    """Return the elements of the matrix with a row, a column or a flat list on its diagonal."""
    vector = elements(field, values)
    if 1 not in vector.shape and vector.shape != (0, 0):
        raise ShapeError(f"the diagonal must be a vector, not a {len(vector)}×{vector.shape[1]} matrix")
    check_shape(vector.size, vector.size)
    return np.diag(vector.ravel())
