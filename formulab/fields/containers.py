"""Whatever holds numbers, from any library, brought to one of two forms with its scalars untouched.

No library is imported to recognise its values: whoever holds one has imported it already.
"""

from __future__ import annotations

import array
import sys
from collections.abc import Callable, Iterable, Mapping, Set, Sized
from itertools import islice
from typing import Any, NamedTuple, TypeAlias, TypeGuard

import numpy as np

from formulab import capacity
from formulab.capacity import check_shape
from formulab.errors import FieldError, KindError, ShapeError
from formulab.fields.domain import Stored, Symbolic, elements_of
from formulab.fields.storage.base import Array

Inspect: TypeAlias = Callable[[Any], None]
"""Sees each container before its scalars are taken out, since they may not show its field.

Rows of `bytes` are shown to it joined into one.
"""


class Sparse(NamedTuple):
    """Entries by position. Those that share a position add up."""

    shape: tuple[int, ...]
    rows: Array
    columns: Array
    values: Array


def library(value: object) -> str:
    """Return the name of the package that a value's type comes from."""
    return str(type(value).__module__).partition(".")[0]


def is_galois(value: object) -> bool:
    """Tell whether a value is an array or a scalar of galois."""
    return isinstance(value, np.ndarray) and hasattr(type(value), "irreducible_poly")


def is_container(value: object) -> bool:
    """Tell a container of numbers from a scalar."""
    if type(value) is int or isinstance(value, str | bytes):
        return False
    if (shape := getattr(value, "shape", None)) is not None:
        return bool(len(shape))
    return hasattr(value, "nrows") or (isinstance(value, Iterable) and library(value) != "flint")


def is_bytes(value: object) -> TypeGuard[bytes]:
    """Tell whether a value is Python's `bytes`. NumPy's kind is text, and has lost its trailing zeros."""
    return isinstance(value, bytes) and not isinstance(value, np.generic)


def _objects(items: Iterable[Any], count: int) -> Array:
    """Box scalars as they are. `np.array` would convert them, and `astype(object)` widen floats."""
    return np.fromiter(items, object, count)


def _from_numpy(values: Array) -> Array:
    if "numpy.ma" in sys.modules and np.ma.is_masked(values):
        raise FieldError("a masked array has entries with no value; fill them first, as with .filled(0)")
    if values.dtype.kind in "VMm":
        raise FieldError(f"an array of dtype {values.dtype} does not hold plain numbers")
    return np.asarray(values)


def _from_pandas(values: Any) -> Array:
    """Convert column by column, since a common type would round integers or widen floats."""
    if not hasattr(values, "columns"):
        return _from_numpy(np.asarray(values))
    check_shape(*values.shape)
    columns = [_from_pandas(column) for _, column in values.items()]
    if len({column.dtype for column in columns}) == 1:
        return np.stack(columns, axis=1)
    return _objects((x for column in columns for x in column), values.size).reshape(values.shape[::-1]).T


def _from_scipy(values: Any) -> Sparse:
    if values.ndim > 2:
        raise ShapeError(f"a matrix has two axes, not {values.ndim}")
    listed = (values if values.ndim == 2 else values.reshape((-1, 1))).tocoo(copy=True)
    if listed.dtype == bool:  # True and true is true. Other sums are left to exact arithmetic.
        listed.sum_duplicates()
    return Sparse(values.shape, listed.row, listed.col, listed.data)


def _from_sympy(values: Any) -> Array:
    if not all(getattr(size, "is_Integer", True) for size in values.shape):
        raise KindError(f"a matrix needs rows of numbers, not the SymPy expression {values}")
    shape = tuple(map(int, values.shape))
    count = int(np.prod(shape, dtype=object))
    check_shape(count, 1)
    if not hasattr(values, "tolist"):
        values = values.to_Matrix() if hasattr(values, "to_Matrix") else values.as_explicit()
    if len(shape) != 2:
        return _objects(values.reshape(count) if count else (), count).reshape(shape)
    return _objects((x for row in values.tolist() for x in row), count).reshape(shape)


def _listed(values: Iterable[Any], times: int) -> list[Any]:
    """List items, refusing first if `times` as many would be over the limit."""
    if isinstance(values, range):
        check_shape((values[-1] - values[0]) // values.step + 1 if values else 0, times)
    elif isinstance(values, Sized):
        check_shape(len(values), times)
    items = list(islice(values, capacity.current.entries // times + 1))
    check_shape(len(items), times)
    return items


def _row(row: Any, height: int, inspect: Inspect) -> list[Any]:
    if isinstance(row, list | tuple | range) or is_bytes(row):
        return _listed(row, height)
    if not is_container(row):
        return [row]
    line = as_array(row, inspect)
    if isinstance(line, Sparse):
        raise KindError("a row cannot be a sparse array; stack the rows with scipy.sparse.vstack")
    if line.ndim > 1 and 1 not in line.shape:
        raise ShapeError(f"a row must be a vector, not a {len(line)}×{line.shape[1]} matrix")
    check_shape(height, line.size)
    return list(line.ravel())


def _from_rows(values: Iterable[Any], inspect: Inspect) -> Array:
    items = _listed(values, 1)
    if set(map(type, items)) == {int}:
        return _objects(items, len(items))
    if byte_rows := list(filter(is_bytes, items)):
        inspect(b"".join(byte_rows))
    elif not any(map(is_container, items)):
        return _objects(items, len(items))
    rows = []
    for i, item in enumerate(items):
        rows.append(_row(item, len(items), inspect))
        if len(rows[i]) != len(rows[0]):
            raise ShapeError(
                f"rows must have one length: row 0 has {len(rows[0])} entries, row {i} has {len(rows[i])}"
            )
    return _objects((x for row in rows for x in row), len(rows) * len(rows[0])).reshape(
        len(rows), len(rows[0])
    )


def as_array(values: Any, inspect: Inspect) -> Array | Sparse:
    """Return a container's scalars, with no axis for a lone scalar and one for a flat list."""
    if not isinstance(values, list | tuple):
        inspect(values)
    if isinstance(values, Stored):
        found = elements_of(values)
    elif isinstance(values, np.ndarray):
        found = _from_numpy(values)
    elif hasattr(values, "tocoo"):
        return _from_scipy(values)
    elif isinstance(values, Mapping | Set | Symbolic) or values is None:
        kind = "formula or dimension" if isinstance(values, Symbolic) else type(values).__name__
        raise KindError(f"a matrix needs rows of numbers, not a {kind}")
    elif is_bytes(values):
        found = np.frombuffer(values, np.uint8)
    elif not is_container(values):
        found = _objects([values], 1).reshape(())
    elif library(values) == "flint":
        shape = values.nrows(), values.ncols()
        check_shape(*shape)
        found = _objects(values.entries(), shape[0] * shape[1]).reshape(shape)
    elif library(values) == "sympy" and hasattr(values, "shape"):
        found = _from_sympy(values)
    elif hasattr(values, "iloc"):
        found = _from_pandas(values)
    elif hasattr(values, "__array__") or isinstance(values, array.array | memoryview):
        found = _from_numpy(np.asanyarray(values))
    else:
        found = _from_rows(values, inspect)
    if found.ndim > 2:
        raise ShapeError(f"a matrix has two axes, not {found.ndim}")
    return found
