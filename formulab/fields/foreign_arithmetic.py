"""Keeping other libraries from computing with our matrices unasked.

NumPy, pandas, SciPy and SymPy turn an operand into an array and then compute on its entries as plain
numbers. Over GF(p) that gives a wrong answer in silence, and over Q it gives floats. This file recognises
such attempts, and has the errors that say what to write instead.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator

from formulab.errors import KindError

# SymPy and pandas let the operand with the higher priority handle an operator. These are above their own.
SYMPY_PRIORITY = 100.0
PANDAS_PRIORITY = 5000

_LIBRARIES = "numpy", "pandas", "scipy", "sympy", "galois", "xarray"
# Their methods that stand for an operator. `__add__` and `__radd__` are both looked up as "add".
_OPERATOR_METHODS = {
    "add": "+",
    "sub": "-",
    "mul": "*",
    "multiply": "*",
    "multiply_elementwise": "*",
    "matmul": "@",
    "dot": "@",
    "truediv": "/",
}
_EXACT_ALTERNATIVES = {
    "det": "M.det()",
    "dot": "M @ N",
    "inv": "M.inv()",
    "matrix_power": "M ** k",
    "matrix_rank": "M.rank()",
    "pinv": "M.pinv()",
    "solve": "M.solve(b)",
    "trace": "M.trace()",
}
# NumPy's functions that do arithmetic on entries, besides its ufuncs and all of `numpy.linalg`.
_NUMPY_ARITHMETIC = {
    *("dot", "vdot", "inner", "outer", "tensordot", "einsum", "kron", "cross", "trace", "diff"),
    *("sum", "prod", "cumsum", "cumprod", "cumulative_sum", "cumulative_prod", "nansum", "nanprod"),
    *("mean", "average", "var", "std", "cov", "convolve", "correlate", "vander", "poly", "polyval"),
}
_OWN_FRAMES = 3  # `_library_callers`, `refuse_foreign_arithmetic` and the `__array__` that calls it.


def mixed_operands(symbol: str, kind: str) -> KindError:
    """Return the error for an operator between a value of ours and another library's matrix."""
    return KindError(
        f"{symbol} does not mix formulab's values with a {kind}, which would drop the field; "
        "convert it first, as in M.field.matrix(other)"
    )


def unsupported_function(name: str, library: str) -> KindError:
    """Return the error for another library's function that would compute outside the field."""
    exact = (
        f"write {_EXACT_ALTERNATIVES[name]} for the exact result, or " if name in _EXACT_ALTERNATIVES else ""
    )
    return KindError(
        f"{library}'s {name} does not compute in a formulab field; {exact}pass M.to_numpy(dtype=float)"
    )


def is_numpy_arithmetic(function: Callable[..., object]) -> bool:
    """Tell whether a function of NumPy computes with entries, as opposed to moving or comparing them."""
    return "linalg" in function.__module__ or function.__name__ in _NUMPY_ARITHMETIC


def refuse_foreign_arithmetic(*, modular: bool) -> None:
    """Raise `KindError` if another library is converting our matrix to an array in order to compute with it.

    Its operators are always refused. Its linear algebra is refused if `modular`, which says that the matrix
    is over a finite field.

    Call this directly from `__array__`. A DataFrame's `@` and SciPy's operators call `np.asarray` on the
    other side and offer no way to opt out, so only the call stack tells them from a conversion that the
    user asked for.
    """
    for module, function in _library_callers():
        library = module.partition(".")[0]
        name = function.strip("_")
        symbol = _OPERATOR_METHODS.get(name) or _OPERATOR_METHODS.get(name.removeprefix("r"))
        if symbol:
            raise mixed_operands(symbol, f"value of {library}")
        if modular and ".linalg" in module:
            raise unsupported_function(name, library)


def _library_callers() -> Iterator[tuple[str, str]]:
    """Yield the module and function of each caller of `__array__`, up to the first outside the libraries."""
    frame = inspect.currentframe()
    for _ in range(_OWN_FRAMES):
        if frame is not None:
            frame = frame.f_back
    while frame is not None:
        module = frame.f_globals.get("__name__", "")
        if not module.startswith(_LIBRARIES):
            return
        yield module, frame.f_code.co_name
        frame = frame.f_back
