"""Unpacking whatever holds numbers, from any library, into a NumPy array or a list of sparse entries.

A *container* is any such value: a list, an array, a data frame, or another library's matrix.
The scalars are left exactly as they are, since any conversion here could round them or lose their field.
`foreign` then reads them. No library is imported to recognise its values: whoever holds one has imported
it already, so its type's module and attributes tell.
"""

from __future__ import annotations

import array
import math
import sys
from collections.abc import Callable, Iterable, Mapping, Set, Sized
from itertools import chain, islice
from typing import Any, NamedTuple, TypeAlias, TypeGuard

import numpy as np

from formulab import capacity
from formulab.capacity import check_shape
from formulab.errors import FieldError, KindError, ShapeError
from formulab.fields.domain import Stored, Symbolic, elements_of
from formulab.fields.storage.base import Array

ContainerCheck: TypeAlias = Callable[[object], None]
"""Called on each container before it is unpacked, since its scalars alone may not show their field.

It raises an error to refuse the container. Rows that are `bytes` are joined, and checked in one call.
"""

_NOT_NUMBERS = "VMm"  # NumPy's kinds of dtype for records, dates and durations.


class SparseEntries(NamedTuple):
    """The entries `values[k]` at `(rows[k], columns[k])`. Those that share a position add up."""

    shape: tuple[int, ...]
    rows: Array
    columns: Array
    values: Array

    @property
    def matrix_shape(self) -> tuple[int, int]:
        """The shape with two axes: a flat array counts as a column."""
        return self.shape[0], self.shape[1] if len(self.shape) > 1 else 1


def library(value: object) -> str:
    """Return the name of the package that a value's type comes from."""
    return str(type(value).__module__).partition(".")[0]


def is_galois(value: object) -> bool:
    """Tell whether a value is an array or a scalar of galois."""
    return isinstance(value, np.ndarray) and hasattr(type(value), "irreducible_poly")


def is_container(value: object) -> bool:
    """Tell a container of numbers from a scalar. `bytes` counts as one only where a matrix is expected."""
    if type(value) is int or isinstance(value, str | bytes):
        return False
    shape = getattr(value, "shape", None)
    if shape is not None:
        return len(shape) > 0
    if hasattr(value, "nrows"):  # A matrix of FLINT.
        return True
    return isinstance(value, Iterable) and library(value) != "flint"  # Its polynomials can be iterated.


def is_bytes(value: object) -> TypeGuard[bytes]:
    """Tell whether a value is Python's `bytes`, and not `numpy.bytes_`, which drops trailing zero bytes."""
    return isinstance(value, bytes) and not isinstance(value, np.generic)


def as_array(values: Any, check: ContainerCheck) -> Array | SparseEntries:
    """Return a container's scalars: `SparseEntries` for a sparse matrix of SciPy, and else an array.

    The array has no axis for a lone scalar, one for a flat list, and two for rows.
    """
    if not isinstance(values, list | tuple):
        check(values)
    if isinstance(values, Stored):
        scalars = elements_of(values)
    elif isinstance(values, np.ndarray):
        scalars = _from_numpy(values)
    elif hasattr(values, "tocoo"):  # A sparse matrix of SciPy.
        return _from_scipy(values)
    elif isinstance(values, Mapping | Set | Symbolic) or values is None:
        kind = "formula or dimension" if isinstance(values, Symbolic) else type(values).__name__
        raise KindError(f"a matrix needs rows of numbers, not a {kind}")
    elif is_bytes(values):
        scalars = np.frombuffer(values, np.uint8)
    elif not is_container(values):
        scalars = _object_array([values], ())
    elif library(values) == "flint":
        check_shape(values.nrows(), values.ncols())
        scalars = _object_array(values.entries(), (values.nrows(), values.ncols()))
    elif library(values) == "sympy" and hasattr(values, "shape"):
        scalars = _from_sympy(values)
    elif hasattr(values, "iloc"):  # A DataFrame or Series of pandas.
        scalars = _from_pandas(values)
    elif hasattr(values, "__array__") or isinstance(values, array.array | memoryview):
        scalars = _from_numpy(np.asanyarray(values))
    else:
        scalars = _from_iterable(values, check)
    if scalars.ndim > 2:
        raise ShapeError(f"a matrix has two axes, not {scalars.ndim}")
    return scalars


def _object_array(scalars: Iterable[object], shape: tuple[int, ...]) -> Array:
    """Hold scalars as they are. `np.array` would convert them, and `astype(object)` would widen floats."""
    return np.fromiter(scalars, object, math.prod(shape)).reshape(shape)


def _from_numpy(values: Array) -> Array:
    if "numpy.ma" in sys.modules and np.ma.is_masked(values):
        raise FieldError("a masked array has entries with no value; fill them first, as with .filled(0)")
    if values.dtype.kind in _NOT_NUMBERS:
        raise FieldError(f"an array of dtype {values.dtype} does not hold plain numbers")
    return np.asarray(values)


def _from_pandas(values: Any) -> Array:
    """Convert column by column, since a common type would round integers or widen floats."""
    if not hasattr(values, "columns"):  # A Series.
        return _from_numpy(np.asarray(values))
    height, width = values.shape
    check_shape(height, width)
    columns = [_from_pandas(column) for _, column in values.items()]
    if len({column.dtype for column in columns}) == 1:
        return np.stack(columns, axis=1)
    return _object_array(chain.from_iterable(columns), (width, height)).T


def _from_scipy(values: Any) -> SparseEntries:
    if values.ndim > 2:
        raise ShapeError(f"a matrix has two axes, not {values.ndim}")
    matrix = values if values.ndim == 2 else values.reshape((-1, 1))
    triplets = matrix.tocoo(copy=True)
    if triplets.dtype == bool:  # Repeated Booleans combine by OR. `foreign` adds other repeats exactly.
        triplets.sum_duplicates()
    return SparseEntries(values.shape, triplets.row, triplets.col, triplets.data)


def _from_sympy(values: Any) -> Array:
    """Convert a matrix, an array, a `DomainMatrix`, or an expression such as `Identity(3)`."""
    if not all(getattr(size, "is_Integer", True) for size in values.shape):
        raise KindError(f"a matrix needs rows of numbers, not the SymPy expression {values}")
    shape = tuple(map(int, values.shape))
    count = math.prod(shape)
    check_shape(count, 1)
    if not hasattr(values, "tolist"):
        values = values.to_Matrix() if hasattr(values, "to_Matrix") else values.as_explicit()
    if len(shape) == 2:
        return _object_array(chain.from_iterable(values.tolist()), shape)
    return _object_array(values.reshape(count) if count else (), shape)


def _from_iterable(values: Iterable[Any], check: ContainerCheck) -> Array:
    """Convert a flat sequence of scalars, or a sequence of rows."""
    items = _list_within_limit(values, copies=1)
    if set(map(type, items)) == {int}:  # The usual flat list, recognised without a call for each item.
        return _object_array(items, (len(items),))
    byte_rows = list(filter(is_bytes, items))
    if byte_rows:
        check(b"".join(byte_rows))
    elif not any(map(is_container, items)):
        return _object_array(items, (len(items),))
    rows = []
    for i, item in enumerate(items):
        rows.append(_scalars_of_row(item, len(items), check))
        if len(rows[i]) != len(rows[0]):
            raise ShapeError(
                f"rows must have one length: row 0 has {len(rows[0])} entries, row {i} has {len(rows[i])}"
            )
    return _object_array(chain.from_iterable(rows), (len(rows), len(rows[0])))


def _scalars_of_row(row: Any, height: int, check: ContainerCheck) -> list[object]:
    """List one of the `height` rows of a matrix. A scalar is a row of one entry."""
    if isinstance(row, list | tuple | range) or is_bytes(row):
        return _list_within_limit(row, copies=height)
    if not is_container(row):
        return [row]
    scalars = as_array(row, check)
    if isinstance(scalars, SparseEntries):
        raise KindError("a row cannot be a sparse array; stack the rows with scipy.sparse.vstack")
    if scalars.ndim > 1 and 1 not in scalars.shape:
        raise ShapeError(f"a row must be a vector, not a {len(scalars)}×{scalars.shape[1]} matrix")
    check_shape(height, scalars.size)
    return list(scalars.ravel())


def _list_within_limit(values: Iterable[Any], copies: int) -> list[Any]:
    """List the items. Raise `LimitError` if `copies` such lists would be over the limit on entries.

    An iterator may never end, so no more of it is read than the limit allows.
    """
    if isinstance(values, range):  # `len` fails on a range that is longer than a machine word can count.
        length = (values[-1] - values[0]) // values.step + 1 if values else 0
        check_shape(length, copies)
    elif isinstance(values, Sized):
        check_shape(len(values), copies)
    items = list(islice(values, capacity.current.entries // copies + 1))
    check_shape(len(items), copies)
    return items
