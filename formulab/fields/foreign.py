"""The one way by which values from outside become elements of a field.

Matrices, operators, inputs, updates and linear programs all come through here, so one set of rules
holds everywhere: a value keeps its field, its shape and its precision, or it is refused.

A matrix is unpacked by `containers`, while `foreign_fields` checks its field. An array of machine integers
is then converted at once, and any other entry by entry, by the functions of `foreign_scalars`. This module
exports those too, so that callers need only one import.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from gmpy2 import mpq

from formulab.errors import FieldError, ShapeError
from formulab.fields import containers, scalars
from formulab.fields.containers import SparseEntries
from formulab.fields.domain import Domain, Signature, Stored, check_room, signature_of
from formulab.fields.entries import from_entry, from_integers
from formulab.fields.floats import Floats, checked
from formulab.fields.foreign_fields import check_container
from formulab.fields.foreign_scalars import Scalar, element, factor, rational, summand
from formulab.fields.storage.base import Array, Entry

__all__ = [
    "Scalar",
    "Values",
    "arrayed",
    "diagonal",
    "element",
    "factor",
    "rational",
    "read",
    "scattered",
    "sparse_rows",
    "summand",
]


class _Shaped(Protocol):
    @property
    def shape(self) -> Sequence[object]: ...


Values: TypeAlias = Iterable[Any] | _Shaped | Scalar
"""Rows of scalars, a flat list, one scalar, or a matrix of ours or of another library."""

_FEW_ENTRIES = 16  # Up to this many Python integers are quicker to convert one by one.
_MACHINE_NUMBERS = "biuf"  # NumPy's kinds of dtype for Booleans, signed and unsigned integers, and floats.


class ForeignMatrix(NamedTuple):
    """The entries of a matrix from outside.

    Attributes:
        elements: The entries, with two axes.
        was_flat: Whether they came with one axis, as in `[1, 2, 3]`. They are then given as a column,
            though the user may have meant a row.
    """

    elements: Array
    was_flat: bool


def read(field: Domain, values: object, floats: Floats = None) -> ForeignMatrix:
    """Return the entries of any matrix, with two axes."""
    checked(floats)  # Refuse a bad choice even if no entry is a float.
    unpacked = _unpack(signature_of(field), values)
    was_flat = len(unpacked.shape) == 1
    if isinstance(unpacked, SparseEntries):
        check_room(field, *unpacked.matrix_shape)
        entries = _from_sparse(field, unpacked, floats)
        return ForeignMatrix(scattered(field, unpacked.matrix_shape, entries), was_flat)
    if unpacked.shape == (0,) and not hasattr(values, "shape"):
        unpacked = unpacked.reshape(0, 0)  # An empty list has no rows, while an empty array is a column.
    return ForeignMatrix(_from_dense(field, unpacked, floats), was_flat)


def sparse_rows(field: Domain, values: object, floats: Floats = None) -> tuple[list[dict[int, Any]], int]:
    """Return each row's non-zero entries by column, and the width. A sparse matrix is never filled in."""
    checked(floats)
    unpacked = _unpack(signature_of(field), values)
    if not isinstance(unpacked, SparseEntries):
        # NumPy can find the zeros among machine numbers and in our own matrices. Other arrays, such as
        # those of text, must be converted first.
        shows_zeros = unpacked.dtype.kind in _MACHINE_NUMBERS or isinstance(values, Stored)
        dense = unpacked if unpacked.ndim == 2 and shows_zeros else _from_dense(field, unpacked, floats)
        down, across = np.nonzero(dense)
        unpacked = SparseEntries(dense.shape, down, across, dense[down, across])
    height, width = unpacked.matrix_shape
    check_room(field, height, 1)
    rows: list[dict[int, Entry]] = [{} for _ in range(height)]
    for (i, j), value in sorted(_from_sparse(field, unpacked, floats).items()):
        if value:
            rows[i][j] = value
    return rows, width


def diagonal(field: Domain, values: object) -> Array:
    """Return the entries of the diagonal matrix for a vector, given as a row, a column or a flat list."""
    vector = read(field, values).elements
    if 1 not in vector.shape and vector.shape != (0, 0):
        raise ShapeError(f"the diagonal must be a vector, not a {len(vector)}×{vector.shape[1]} matrix")
    check_room(field, vector.size, vector.size)
    return np.diag(vector.ravel())


def arrayed(field: Signature, values: object) -> Array:
    """Return the scalars of a dense container as they are, having checked its field."""
    unpacked = _unpack(field, values)
    if isinstance(unpacked, SparseEntries):
        raise ShapeError("expected a dense array, not a sparse one")
    return unpacked


def scattered(field: Domain, shape: tuple[int, int], entries: Mapping[tuple[int, int], Entry]) -> Array:
    """Return an array with entries at some positions, and zeros elsewhere."""
    check_room(field, *shape)
    fits_int64 = field.order is not None and field.order < 2**63
    array = np.zeros(shape, np.int64 if fits_int64 else object)
    for place, value in entries.items():
        array[place] = value
    return array


def _unpack(field: Signature, values: object) -> Array | SparseEntries:
    return containers.as_array(values, partial(check_container, field))


def _with_place(error: FieldError | ShapeError, i: int, j: int) -> Exception:
    """Return the same kind of error, with the entry's position in front of its message."""
    return type(error)(f"entry ({i}, {j}): {error}")


def _from_sparse(field: Domain, sparse: SparseEntries, floats: Floats) -> dict[tuple[int, int], Entry]:
    """Return the entries by position. Repeated ones are added here, where they can neither wrap nor round."""
    sums: dict[tuple[int, int], mpq] = {}
    entries = {}
    i = j = 0
    try:
        for i, j, value in zip(sparse.rows.tolist(), sparse.columns.tolist(), sparse.values, strict=True):
            if field.degree > 1 and (i, j) in sums:
                raise FieldError(f"it is given twice, and numbers of elements do not add as in {field}")
            sums[i, j] = sums.get((i, j), 0) + scalars.rational(value, floats)
        for (i, j), total in sums.items():
            entries[i, j] = from_entry(field, total)
    except FieldError as error:
        raise _with_place(error, i, j) from None
    return entries


def _as_machine_integers(array: Array) -> Array | None:
    """Return an array in a NumPy integer type, or `None` if it is to be read entry by entry.

    Integers, Booleans, floats that are exact integers, and Python integers that fit an int64 are
    converted. The last are left alone if they are too few for it to pay.
    """
    kind = array.dtype.kind
    if kind in "iu":
        return array
    if kind == "b":
        return array.astype(np.int8)
    if kind == "f":
        # Above 2^precision a float may be a rounded integer. The other bound keeps it within an int64.
        precision = np.finfo(array.dtype).nmant + 1
        largest_exact = float(2 ** min(precision, 62))
        if ((np.abs(array) <= largest_exact) & (array == np.floor(array))).all():
            return array.astype(np.int64)
    if kind == "O" and array.size > _FEW_ENTRIES and set(map(type, array.flat)) == {int}:
        with contextlib.suppress(OverflowError):
            return array.astype(np.int64)
    return None


def _from_dense(field: Domain, array: Array, floats: Floats) -> Array:
    """Return the entries for an array of scalars. One with fewer than two axes becomes a column."""
    if array.ndim != 2:
        array = array.reshape(array.size, 1)
    check_room(field, *array.shape)
    integers = _as_machine_integers(array)
    if integers is not None:
        converted = from_integers(field, integers)
        if converted is not None:
            return converted
    entries: list[Entry] = []
    try:
        for value in array.flat:
            entries.append(element(field, value, floats))
    except (FieldError, ShapeError) as error:
        i, j = divmod(len(entries), array.shape[1])
        raise _with_place(error, i, j) from None
    return np.fromiter(entries, object, array.size).reshape(array.shape)
