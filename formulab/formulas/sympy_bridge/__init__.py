"""Formulas to and from SymPy's `MatrixExpr`. SymPy loads on first use."""

from __future__ import annotations

from typing import Any, Protocol, TypeAlias

from formulab.fields import QQ, Field, Matrix
from formulab.formulas.binding import checked_field
from formulab.formulas.nodes import Formula, as_formula


class SympyExpression(Protocol):
    """A SymPy matrix or matrix expression."""

    is_Matrix: bool


FormulaLike: TypeAlias = Formula | Matrix | SympyExpression
"""A formula, a `Matrix` as a constant, or a SymPy expression."""


def from_sympy(expression: SympyExpression, field: Field = QQ) -> Formula:
    """Convert a SymPy matrix expression as it is written, without simplifying it.

    Args:
        expression: Built from `MatrixSymbol`, `Identity`, `ZeroMatrix`, explicit matrices, sums,
            products, rational multiples, `Inverse`, `Transpose`, `MatPow` and `BlockMatrix`.
            `DiagonalMatrix` of a symbol becomes a diagonal input of the same name.
        field: The field of any explicit matrices in it.

    Raises:
        UsageError: For a part that has no counterpart here. The message names it.

    Examples:
        >>> import sympy
        >>> A = sympy.MatrixSymbol("A", sympy.Symbol("n"), 3)
        >>> fl.from_sympy(sympy.Inverse(A.T * A))
        (A.T @ A).inv()
    """
    from formulab.formulas.sympy_bridge.reading import read

    return read(expression, checked_field(field))


def to_sympy(formula: Formula) -> Any:
    """Convert a formula."""
    from formulab.formulas.sympy_bridge.writing import write

    return write(formula)


def is_sympy(value: Any) -> bool:
    """Tell whether a value is a SymPy matrix or matrix expression."""
    return bool(getattr(value, "is_Matrix", False))


def accept(value: Any, field: Field | None = None) -> Formula:
    """Accept a formula, a `Matrix` or a SymPy expression."""
    return from_sympy(value, field or QQ) if is_sympy(value) else as_formula(value)
