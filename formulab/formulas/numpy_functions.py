"""NumPy's own functions on formulas, so that NumPy code builds a formula when it is given symbols.

NumPy hands a call such as `np.linalg.inv(f)` to the `__array_function__` of its argument (NEP 18). Each
function here has the parameter names of NumPy's, but only those that make sense for an exact matrix.
"""

from __future__ import annotations

import functools
import inspect
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from formulab.errors import KindError
from formulab.fields.foreign_arithmetic import is_numpy_arithmetic
from formulab.formulas import constructors, tensor_products
from formulab.formulas.nodes import Formula, as_formula


def _dot(a: Any, b: Any) -> Formula:
    """Multiply matrices. As in NumPy, a plain number multiplies every entry."""
    if any(np.isscalar(factor) for factor in (a, b)):
        return operator.mul(a, b)
    return as_formula(a) @ as_formula(b)


def _block(arrays: Any) -> Formula:
    """Build a block matrix. As in NumPy, a flat list is one row, and a number is a 1×1 block."""
    if isinstance(arrays, Formula):
        return arrays
    rows = arrays if all(isinstance(row, list) for row in arrays) else [arrays]
    return constructors.block([[_as_block(cell) for cell in row] for row in rows])


def _as_block(cell: Any) -> Any:
    return operator.mul(constructors.eye(1), cell) if np.isscalar(cell) else cell


def _diag(v: Formula) -> Formula:
    """Go from a vector to its diagonal matrix, or from a matrix to its diagonal."""
    return tensor_products.diag(v) if 1 in v.shape else tensor_products.diagonal(v)


_FUNCTIONS: Mapping[Callable[..., Any], Callable[..., Formula]] = {
    np.linalg.inv: lambda a: a.inv(),
    np.linalg.pinv: lambda a: a.pinv(),
    np.linalg.det: lambda a: a.det(),
    np.linalg.solve: lambda a, b: as_formula(a).inv() @ as_formula(b),
    np.linalg.matrix_power: lambda a, n: a**n,
    np.linalg.multi_dot: lambda arrays: functools.reduce(operator.matmul, map(as_formula, arrays)),
    np.dot: _dot,
    np.transpose: lambda a: a.T,
    np.trace: lambda a: a.trace(),
    np.kron: lambda a, b: tensor_products.kron(as_formula(a), as_formula(b)),
    np.diag: _diag,
    np.block: _block,
    np.hstack: lambda tup: _block([list(tup)]),
    np.vstack: lambda tup: _block([[part] for part in tup]),
}


def call(function: Any, arguments: Sequence[object], options: Mapping[str, object]) -> Any:
    """Run a function of NumPy that was given a formula."""
    ours = _FUNCTIONS.get(function)
    if ours is None:
        if is_numpy_arithmetic(function):
            known = ", ".join(sorted(each.__name__ for each in _FUNCTIONS))
            raise KindError(f"NumPy's {function.__name__} does not take formulas; these do: {known}")
        return _run_on_objects(function, arguments, options)
    signature = inspect.signature(ours)
    try:
        signature.bind(*arguments, **options)
    except TypeError:
        taken = ", ".join(signature.parameters)
        raise KindError(f"on formulas, NumPy's {function.__name__} takes only: {taken}") from None
    return ours(*arguments, **options)


def _run_on_objects(function: Any, arguments: Sequence[object], options: Mapping[str, object]) -> Any:
    """Let a function that only moves or compares things take a formula for one object, like any other."""
    # An array's own hook runs NumPy's code without asking the arguments again.
    return np.empty(0).__array_function__(function, (np.ndarray,), tuple(arguments), dict(options))
