"""Formulas to and from SymPy's `MatrixExpr`. SymPy loads on first use."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Protocol, TypeAlias, cast

from formulab.errors import UsageError
from formulab.fields import QQ, Field, Matrix
from formulab.fields.floats import Floats
from formulab.formulas import analysis, nodes, origins
from formulab.formulas.binding import checked_field
from formulab.formulas.building import eye
from formulab.formulas.nodes import Formula, Promises, Symbol, as_formula


class SympyExpression(Protocol):
    """A SymPy matrix, expression or assumption."""

    is_Matrix: bool


FormulaLike: TypeAlias = Formula | Matrix | SympyExpression
"""A formula, a `Matrix` as a constant, or a SymPy expression."""


def from_sympy(
    expression: SympyExpression,
    field: Field = QQ,
    *,
    assume: SympyExpression | Iterable[SympyExpression] = (),
) -> Formula:
    """Convert a SymPy expression as it is written, without simplifying it.

    Args:
        expression: Built from `MatrixSymbol`, scalar symbols, `Identity`, `ZeroMatrix`, `OneMatrix`,
            explicit matrices, sums, products, integer powers, `Transpose`, `BlockMatrix`, `Trace`,
            `Determinant`, `MatrixSlice`, `DiagMatrix` and `DiagonalMatrix`. A scalar is 1×1.
        field: The field of any explicit matrices in it.
        assume: `Q.symmetric` and `Q.orthogonal` of its symbols, which become their promises.

    Raises:
        UsageError: For a part that has no counterpart here. The message names it.

    Examples:
        >>> import sympy
        >>> A = sympy.MatrixSymbol("A", sympy.Symbol("n"), 3)
        >>> fl.from_sympy(sympy.Inverse(A.T * A))
        (A.T @ A).inv()
    """
    stated = facts(assume)
    only = "only Q.symmetric and Q.orthogonal of a symbol can be declared; pass others to verify"
    if any(name not in ("symmetric", "orthogonal") for name, _ in stated):
        raise UsageError(only)
    formula, *subjects = _read([expression, *(subject for _, subject in stated)], field, None)
    promised: dict[Formula, Formula] = {}
    for (name, _), x in zip(stated, subjects, strict=True):
        if not isinstance(x, Symbol):
            raise UsageError(only)
        promises = cast("Symbol", promised.get(x, x)).promises | Promises[name.upper()]
        promised[x] = Symbol(x.name, *x.shape, promises, x.origin)
    return analysis.substitutions([formula], promised)[formula]


def _read(expressions: Sequence[Any], field: Field, floats: Floats) -> list[Formula]:
    """Convert expressions in which one name means one object."""
    from formulab.formulas.sympy_bridge.reading import read

    return reconciled([read(expression, checked_field(field), floats) for expression in expressions])


def facts(assume: Any) -> list[tuple[str, Any]]:
    """Take SymPy's assumptions apart, into `"equal"` with two sides or a predicate with its matrix."""
    from formulab.formulas.sympy_bridge import reading

    parts = assume if isinstance(assume, Iterable) else [assume]
    return [fact for part in parts for fact in reading.facts(part)]


def reconciled(formulas: Sequence[Formula]) -> list[Formula]:
    """Settle the two things that a SymPy symbol's other uses decide.

    `DiagonalMatrix(X)` is a diagonal input, unless X occurs whole too. A scalar symbol is an input,
    unless it is a dimension too.
    """
    if not (known := origins.merged(nodes.kind(formula).origins for formula in formulas)):
        return list(formulas)
    every, new = nodes.walk(formulas), dict[Formula, Formula]()
    for x in every:
        if isinstance(x, Symbol) and x.origin:
            if x.diagonal and (whole := Symbol(x.name, *x.shape, Promises(0), x.origin)) in every:
                new[x] = nodes.Diag(whole)
            elif x.origin.symbol in [value for (role, _), value in known.items() if role == "dimension"]:
                new[x] = eye(x.origin.symbol).trace()
    changed = analysis.substitutions(formulas, new)
    return [changed[formula] for formula in formulas]


def to_sympy(formula: Formula, assumptions: bool) -> Any:
    """Convert a formula, with its inputs' promises if they are asked for."""
    from formulab.formulas.sympy_bridge.writing import promises, write

    return (write(formula), promises(formula)) if assumptions else write(formula)


def is_sympy(value: Any) -> bool:
    """Tell whether a value is a SymPy matrix, expression or assumption."""
    return hasattr(value, "free_symbols")


def accept(value: Any, field: Field | None = None, floats: Floats = None) -> Formula:
    """Accept a formula, a `Matrix` or a SymPy expression."""
    return _read([value], field or QQ, floats)[0] if is_sympy(value) else as_formula(value)
