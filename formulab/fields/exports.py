"""Matrices for other libraries, and what keeps those from computing with ours unasked."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from types import FrameType
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from formulab.errors import FieldError, KindError
from formulab.fields.domain import Stored, elements_of
from formulab.fields.storage.base import Array

_OPERATORS = {"add": "+", "sub": "-", "mul": "*", "matmul": "@", "truediv": "/", "dot": "@"}
_OPERATORS |= {"multiply": "*", "multiply_elementwise": "*"}
_CALCULATORS = ("pandas", "scipy", "sympy", "galois", "xarray")
_OURS = {"inv": "M.inv()", "det": "M.det()", "solve": "M.solve(b)", "matrix_rank": "M.rank()"}
_OURS |= {"matrix_power": "M ** k", "dot": "M @ N", "pinv": "M.pinv()", "trace": "M.trace()"}
# NumPy's functions that do arithmetic on entries, besides its ufuncs and all of `numpy.linalg`.
_ARITHMETIC = {"dot", "vdot", "inner", "outer", "tensordot", "einsum", "kron", "cross", "trace", "diff"}
_ARITHMETIC |= {"sum", "prod", "cumsum", "cumprod", "cumulative_sum", "cumulative_prod", "nansum", "nanprod"}
_ARITHMETIC |= {"mean", "average", "var", "std", "cov", "convolve", "correlate", "vander", "poly", "polyval"}


def mixed(symbol: str, kind: str) -> KindError:
    """Return the error for an operator between a value of ours and another library's matrix."""
    return KindError(
        f"{symbol} does not mix formulab's values with a {kind}, which would drop the field; "
        "convert it first, as in M.field.matrix(other)"
    )


def to_numpy(matrix: Stored, dtype: DTypeLike | None) -> Array:
    """Return a new array. Only a float type may change a value, and only by rounding it."""
    elements, order = elements_of(matrix), matrix.field.order
    if dtype is None:
        return elements.astype(np.int64 if order and order <= 2**63 else object, copy=False)
    try:
        with np.errstate(over="ignore"):
            converted = elements.astype(object).astype(dtype)
    except OverflowError:
        raise FieldError(f"an entry is too large for {np.dtype(dtype)}") from None
    if converted.dtype.kind in "fc" and np.isinf(converted).any():
        raise FieldError(f"an entry is too large for {converted.dtype}")
    if converted.dtype.kind in "iu" and converted.tolist() != elements.tolist():
        raise FieldError(f"an entry has no exact value in {converted.dtype}; for rounding pass dtype=float")
    return converted


def _not_for(name: str, library: str) -> KindError:
    ours = f"write {_OURS[name]} for the exact result, or " if name in _OURS else ""
    return KindError(
        f"{library}'s {name} does not compute in a formulab field; {ours}pass M.to_numpy(dtype=float)"
    )


def refuse_foreign_arithmetic(*, modular: bool) -> None:
    """Refuse to become an array for another library's operator, or for its linear algebra if `modular`.

    A DataFrame's `@` and SciPy's operators call `np.asarray` on the other side and offer no way to
    opt out, so only the caller tells them from a conversion that the user asked for.
    """
    frame: FrameType | None = inspect.currentframe()
    for _ in range(2):  # Past this function and `__array__`.
        frame = frame and frame.f_back
    while frame and (module := frame.f_globals.get("__name__", "")).startswith((*_CALCULATORS, "numpy")):
        library, name = module.partition(".")[0], frame.f_code.co_name.strip("_")
        if symbol := _OPERATORS.get(name) or _OPERATORS.get(name.removeprefix("r")):
            raise mixed(symbol, f"value of {library}")
        if ".linalg" in module and modular:
            raise _not_for(name, library)
        frame = frame.f_back


def numpy_function(matrix: Stored, function: Callable[..., Any], arguments: Any, options: Any) -> Any:
    """Run a function of NumPy on the entries, unless its arithmetic would not be the field's."""

    def plain(value: Any) -> Any:
        if type(value) in (list, tuple):
            return type(value)(map(plain, value))
        return to_numpy(value, None) if isinstance(value, Stored) else value

    name = function.__name__
    arithmetic = "linalg" in function.__module__ or name in _ARITHMETIC
    if arithmetic and matrix.field.order:
        raise _not_for(name, "NumPy")
    try:
        return function(*plain(arguments), **{key: plain(value) for key, value in options.items()})
    except TypeError as error:  # Most of `numpy.linalg` takes floats only.
        raise (_not_for(name, "NumPy") if arithmetic else error) from None


def to_sympy(matrix: Stored) -> Any:
    """Return a SymPy matrix of rationals."""
    import sympy

    entries = elements_of(matrix).ravel().tolist()
    return sympy.Matrix(
        *matrix.shape, [sympy.Rational(int(x.numerator), int(x.denominator)) for x in entries]
    )


def to_galois(matrix: Stored) -> Any:
    """Return a galois array over the same finite field."""
    field = matrix.field
    if field.order is None:
        raise FieldError("galois has finite fields only, and this matrix is over QQ")
    import galois

    kind = galois.GF(field.order, irreducible_poly=field.modulus and list(field.modulus))
    return kind(elements_of(matrix).astype(kind.dtypes[-1]))
