"""Matrices from Python's containers and from other libraries.

No library is imported to recognise its values: whoever holds one has imported it already.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping, Set
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from formulab.capacity import check_shape
from formulab.errors import FieldError, KindError, ShapeError
from formulab.fields import scalars
from formulab.fields.matrix import Matrix
from formulab.fields.storage.base import Array

if TYPE_CHECKING:
    from formulab.fields.field import Field


def _library(value: Any) -> str:
    return str(type(value).__module__).partition(".")[0]


def _is_galois(value: Any) -> bool:
    return isinstance(value, np.ndarray) and hasattr(type(value), "irreducible_poly")


def _is_sequence(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | Set)


def carried_field(value: Any) -> Field | None:
    """Return the field that a matrix or scalar belongs to, if it names one."""
    from formulab.fields.finite import GF

    while isinstance(value, list | tuple) and value:
        value = value[0]
    if isinstance(value, Matrix | scalars.Element):
        return value.field
    if _is_galois(value):
        return GF(type(value))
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


def _prime_field(modulus: int) -> Field:
    from formulab.fields.finite import GF

    if (field := GF(modulus)).degree > 1:
        raise FieldError(f"the integers modulo {scalars.brief(modulus)} are not a field")
    return field


def _require(field: Field, found: Field | None) -> None:
    if found is not None and found is not field:
        raise FieldError(
            f"a value over {found} was given where {field} is used; "
            "to convert it on purpose, pass its entries as plain numbers, as tolist() gives them"
        )


def element(field: Field, value: Any) -> Any:
    """Return the element for a scalar that names its own field, and `None` for any other."""
    if isinstance(value, Matrix):
        _require(field, value.field)
        if value.shape != (1, 1):
            raise ShapeError(f"an entry must be a scalar, not a {value._size()} matrix")
        return value._elements().item()
    if isinstance(value, scalars.Element):
        _require(field, value.field)
        return int(value)
    if isinstance(value, np.ndarray) and value.ndim == 0 and not _is_galois(value):
        return field._element(value[()])
    if _is_sequence(value):
        raise ShapeError(f"an entry must be a scalar, not a {type(value).__name__}")
    if not _is_galois(value) and _library(value) not in ("flint", "sympy"):
        return None
    if type(value).__name__ == "fq_default":
        return _from_flint_extension(field, value)
    if (found := carried_field(value)) is None:
        return None
    _require(field, found)
    return int(value) % (found.order or 0)


def _from_flint_extension(field: Field, value: Any) -> int:
    """Convert an `fq_default`. It hides its context, so FLINT is asked to compare the two."""
    flint = sys.modules["flint"]
    p, digits = field.characteristic, [int(c) for c in value.to_list()]
    if field.modulus is not None and len(digits) == field.degree:
        context = flint.fq_default_ctx(modulus=flint.fmpz_mod_poly_ctx(p)(list(field.modulus[::-1])))
        if context(digits) == value:
            return sum(digit * p**i for i, digit in enumerate(digits))
    raise FieldError(f"FLINT's {value} is not an element of {field} in the variable z")


def elements(field: Field, rows: list[list[Any]], width: int) -> Array:
    """Convert rows of scalars to an array of elements. An error names the entry."""
    check_shape(len(rows), width)
    converted, i, j = np.empty((len(rows), width), object), 0, 0
    try:
        for i, row in enumerate(rows):
            if len(row) != width:
                break
            for j, value in enumerate(row):
                converted[i, j] = field._element(value)
        else:
            return converted
    except (FieldError, ShapeError) as error:
        raise type(error)(f"entry ({i}, {j}): {error}") from None
    raise ShapeError(f"rows must have one length: row 0 has {width} entries, row {i} has {len(row)}")


def _from_array(field: Field, array: Array) -> Array:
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
        return field._from_integers(array.astype(np.int8) if array.dtype == bool else array)
    return elements(field, [list(row) for row in array], array.shape[1])


def from_entries(field: Field, shape: tuple[int, int], entries: Mapping[tuple[int, int], Any]) -> Matrix:
    """Build a matrix from the elements at some positions, with zeros elsewhere."""
    check_shape(*shape)
    small = field.order is not None and field.order < 2**63
    array = np.zeros(shape, np.int64 if small else object)
    for place, value in entries.items():
        array[place] = value
    return field._wrap(array)


def _from_scipy(field: Field, sparse: Any) -> Matrix:
    """Convert a SciPy sparse matrix, adding repeated entries here so that they cannot wrap."""
    listed = (sparse if sparse.ndim == 2 else sparse.reshape((-1, 1))).tocoo()
    sums: dict[tuple[int, int], Any] = {}
    place = (0, 0)
    try:
        for i, j, value in zip(listed.row.tolist(), listed.col.tolist(), listed.data, strict=True):
            place = i, j
            sums[place] = sums.get(place, 0) + scalars.rational(value)
        for place, value in sums.items():
            sums[place] = field._from_entry(value)
    except FieldError as error:
        raise FieldError(f"entry {place}: {error}") from None
    return from_entries(field, listed.shape, sums)


def to_matrix(field: Field, values: Any) -> Matrix:
    """Convert anything that `Field.matrix` takes."""
    if not isinstance(values, list | tuple):
        _require(field, carried_field(values))
    if isinstance(values, Matrix):
        return values
    if isinstance(values, np.ndarray):
        return field._wrap(_from_array(field, values))
    if hasattr(values, "tocoo"):
        return _from_scipy(field, values)
    if _library(values) == "flint" and hasattr(values, "nrows"):
        return field._wrap(elements(field, values.tolist(), values.ncols()))
    if _library(values) == "sympy" and (hasattr(values, "tolist") or hasattr(values, "to_Matrix")):
        values = values.to_Matrix() if hasattr(values, "to_Matrix") else values
        return field._wrap(elements(field, values.tolist(), int(values.shape[1])))
    if _library(values) == "pandas" and hasattr(values, "to_numpy"):
        return to_matrix(field, values.astype(object).to_numpy())
    if isinstance(values, Mapping | Set) or values is None or hasattr(values, "_is_formula"):
        raise KindError(f"a matrix needs rows of numbers, not a {type(values).__name__}")
    rows = list(values) if _is_sequence(values) else [values]
    rows = [_as_row(field, row) for row in rows]
    return field._wrap(elements(field, rows, len(rows[0]) if rows else 0))


def _as_row(field: Field, row: Any) -> list[Any]:
    if isinstance(row, Matrix):
        _require(field, row.field)
        if 1 not in row.shape:
            raise ShapeError(f"a row must be a vector, not a {row._size()} matrix")
        return [value for line in row.tolist() for value in line]
    return list(row) if _is_sequence(row) else [row]


def is_flat(values: Any) -> bool:
    """Tell whether `values` is a plain list of scalars, which can be a row or a column."""
    if isinstance(values, np.ndarray):
        return values.ndim == 1
    return isinstance(values, list | tuple | range) and not (len(values) and _is_sequence(values[0]))


def to_vector(field: Field, values: Any, length: int | None, name: str) -> Matrix:
    """Convert a flat list, a row or a column to a column."""
    matrix = to_matrix(field, values)
    if matrix.shape == (0, 0):
        matrix = field.zeros(0, 1)
    column = matrix if matrix.shape[1] == 1 else matrix.T
    if column.shape[1] != 1:
        raise ShapeError(f"{name} must be a vector, not a {matrix._size()} matrix")
    if length not in (None, column.shape[0]):
        raise ShapeError(f"{name} must have {length} entries, not {column.shape[0]}")
    return column
