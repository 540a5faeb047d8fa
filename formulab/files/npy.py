"""NumPy's .npy files: a header that gives the shape and the type of the entries, and then their bytes.

`numpy.load` is not used, because it takes as much memory as the header asks for before it checks anything.
"""

from __future__ import annotations

import io
import math
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy_format

from formulab.capacity import check_shape
from formulab.errors import ParseError, UsageError
from formulab.fields import QQ, Matrix
from formulab.fields.storage.base import Array

# By the format's major version. Version 3 differs from 2 only in how it encodes the names of a record's
# fields, and records are refused anyway.
_HEADER_READERS = {
    1: npy_format.read_array_header_1_0,
    2: npy_format.read_array_header_2_0,
    3: npy_format.read_array_header_2_0,
}
# The header is a Python literal, so NumPy passes on whatever Python's parser raises.
_HEADER_ERRORS = (KeyError, IndexError, TypeError, ValueError, SyntaxError, TokenError, RecursionError)
_READABLE_KINDS = "biufU"  # NumPy's codes for Booleans, signed and unsigned integers, floats and text.


def is_npy(data: bytes) -> bool:
    """Tell whether a file starts as `numpy.save` starts it."""
    return data.startswith(npy_format.MAGIC_PREFIX)


def read(data: bytes) -> Array:
    """Return the array, which has at most two axes."""
    stream = io.BytesIO(data)
    try:
        major_version, _ = npy_format.read_magic(stream)
        shape, by_columns, dtype = _HEADER_READERS[major_version](stream)
    except _HEADER_ERRORS:
        raise ParseError("the header of this .npy file is damaged") from None
    if dtype.hasobject:
        raise ParseError(
            "this .npy file holds pickled objects, which are never loaded since they can run code; "
            "save array.astype(str) instead"
        )
    if dtype.kind not in _READABLE_KINDS or not dtype.itemsize:
        raise ParseError(f"this .npy file holds {dtype.name} entries, which are not rational numbers")
    if len(shape) > 2 or any(type(size) is not int or size < 0 for size in shape):
        raise ParseError(f"this .npy file has the shape {shape}, which no matrix has")
    rows = shape[0] if shape else 1
    columns = shape[1] if len(shape) == 2 else 1
    check_shape(rows, columns)
    needed = math.prod(shape) * dtype.itemsize
    found = len(data) - stream.tell()
    if found != needed:
        fault = "is cut short" if found < needed else "goes on after its array"
        raise ParseError(f"this .npy file {fault}: it has {found:,} bytes of entries, not {needed:,}")
    return np.frombuffer(stream.read(), dtype).reshape(shape, order="F" if by_columns else "C")


def write(matrix: Matrix) -> bytes:
    """Return the bytes of a file of `int64` entries. Floats would round, and objects would be pickled."""
    if matrix.field is not QQ:
        raise UsageError(f"a .npy file has no place for the field {matrix.field}; write .csv or .mtx instead")
    entries = [x for row in matrix.tolist() for x in row]
    if not all(x.denominator == 1 and -(2**63) <= x < 2**63 for x in entries):
        raise UsageError("a .npy file holds only 64-bit integers exactly; write .csv or .mtx instead")
    file = io.BytesIO()
    np.save(file, np.array([int(x) for x in entries], np.int64).reshape(matrix.shape))
    return file.getvalue()
