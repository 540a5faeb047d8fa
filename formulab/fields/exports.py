"""Converting a matrix for NumPy, SymPy or galois. No value changes, unless floats are asked for."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from formulab.errors import FieldError
from formulab.fields.domain import Stored, elements_of
from formulab.fields.foreign_arithmetic import (
    is_numpy_arithmetic,
    refuse_foreign_arithmetic,
    unsupported_function,
)
from formulab.fields.storage.base import Array

__all__ = ["call_numpy_function", "refuse_foreign_arithmetic", "to_galois", "to_numpy", "to_sympy"]


def to_numpy(matrix: Stored, dtype: DTypeLike | None) -> Array:
    """Return a new array. Only a float type may change a value, and only by rounding it."""
    elements = elements_of(matrix)
    if dtype is None:
        order = matrix.field.order
        fits_int64 = order is not None and order <= 2**63
        return elements.astype(np.int64 if fits_int64 else object, copy=False)
    try:
        with np.errstate(over="ignore"):
            # From Python's numbers NumPy reports an overflow, while between its own types it would wrap.
            converted = elements.astype(object).astype(dtype)
    except OverflowError:
        raise FieldError(f"an entry is too large for {np.dtype(dtype)}") from None
    if np.issubdtype(converted.dtype, np.inexact) and np.isinf(converted).any():
        raise FieldError(f"an entry is too large for {converted.dtype}")
    is_integer = converted.dtype.kind in "iu"
    if is_integer and converted.tolist() != elements.tolist():
        raise FieldError(f"an entry has no exact value in {converted.dtype}; for rounding pass dtype=float")
    return converted


def _with_arrays(value: object) -> Any:
    """Replace our matrices by arrays, inside lists and tuples too."""
    if type(value) is list or type(value) is tuple:
        return type(value)(map(_with_arrays, value))
    return to_numpy(value, None) if isinstance(value, Stored) else value


def call_numpy_function(
    matrix: Stored, function: Callable[..., Any], arguments: Sequence[object], options: Mapping[str, object]
) -> Any:
    """Run a function of NumPy that was given `matrix`, unless its arithmetic would not be the field's."""
    is_arithmetic = is_numpy_arithmetic(function)
    if is_arithmetic and matrix.field.order is not None:
        raise unsupported_function(function.__name__, "NumPy")
    try:
        plain_options = {name: _with_arrays(value) for name, value in options.items()}
        return function(*_with_arrays(arguments), **plain_options)
    except TypeError:
        if is_arithmetic:  # Most of `numpy.linalg` takes floats only, and not fractions.
            raise unsupported_function(function.__name__, "NumPy") from None
        raise


def to_sympy(matrix: Stored) -> Any:
    """Return a SymPy matrix of rationals."""
    import sympy

    entries = elements_of(matrix).ravel().tolist()
    rationals = [sympy.Rational(int(x.numerator), int(x.denominator)) for x in entries]
    return sympy.Matrix(*matrix.shape, rationals)


def to_galois(matrix: Stored) -> Any:
    """Return a galois array over the same finite field."""
    field = matrix.field
    if field.order is None:
        raise FieldError("galois has finite fields only, and this matrix is over QQ")
    import galois

    modulus = None if field.modulus is None else list(field.modulus)
    array_class = galois.GF(field.order, irreducible_poly=modulus)
    widest_dtype = array_class.dtypes[-1]
    return array_class(elements_of(matrix).astype(widest_dtype))
