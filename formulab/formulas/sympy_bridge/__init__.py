"""Formulas to and from SymPy's `MatrixExpr`.

Importing SymPy takes long, so `reader` and `writer`, which need it, are imported on first use.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Protocol, TypeAlias, cast

from formulab.errors import UsageError
from formulab.fields import QQ, Field, Matrix
from formulab.fields.floats import Floats
from formulab.formulas import analysis, nodes, origins
from formulab.formulas.binding import checked_field
from formulab.formulas.constructors import eye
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
            `Determinant`, `MatrixSlice`, `DiagMatrix`, `DiagonalMatrix`, `KroneckerProduct`,
            `HadamardProduct` and `HadamardPower`. A scalar is 1×1, and a symbol in its exponent is a
            dimension.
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
    refusal = "only Q.symmetric and Q.orthogonal of a symbol can be declared; pass others to verify"
    if any(name not in ("symmetric", "orthogonal") for name, _ in stated):
        raise UsageError(refusal)
    formula, *subjects = _read([expression, *(subject for _, subject in stated)], field, None)
    promised: dict[Formula, Formula] = {}
    for (name, _), x in zip(stated, subjects, strict=True):
        if not isinstance(x, Symbol):
            raise UsageError(refusal)
        so_far = cast("Symbol", promised.get(x, x)).promises
        promised[x] = Symbol(x.name, *x.shape, so_far | Promises[name.upper()], x.origin)
    return analysis.substitutions([formula], promised)[formula]


def _read(expressions: Sequence[Any], field: Field, floats: Floats) -> list[Formula]:
    """Convert expressions in which one name means one object."""
    from formulab.formulas.sympy_bridge.reader import read

    return reconciled([read(expression, checked_field(field), floats) for expression in expressions])


def facts(assume: Any) -> list[tuple[str, Any]]:
    """List SymPy's assumptions as pairs, such as `("equal", (left, right))` and `("symmetric", X)`."""
    from formulab.formulas.sympy_bridge import reader

    parts = assume if isinstance(assume, Iterable) else [assume]
    return [fact for part in parts for fact in reader.facts(part)]


def reconciled(formulas: Sequence[Formula]) -> list[Formula]:
    """Correct the reading of SymPy symbols that the formulas use in two ways.

    `DiagonalMatrix(X)` is a diagonal input, unless X occurs whole too. A scalar symbol is an input,
    unless it is a dimension too.
    """
    known = origins.merged(nodes.kind(formula).origins for formula in formulas)
    if not known:
        return list(formulas)
    dimension_symbols = [symbol for (role, _), symbol in known.items() if role == "dimension"]
    order = nodes.walk(formulas)
    new: dict[Formula, Formula] = {}
    for node in order:
        if not isinstance(node, Symbol) or node.origin is None:
            continue
        whole = Symbol(node.name, *node.shape, Promises(0), node.origin)
        if node.diagonal and whole in order:
            new[node] = nodes.Diag(whole)
        elif node.origin.symbol in dimension_symbols:
            new[node] = eye(node.origin.symbol).trace()
    changed = analysis.substitutions(formulas, new)
    return [changed[formula] for formula in formulas]


def to_sympy(formula: Formula, assumptions: bool) -> Any:
    """Convert a formula, with its inputs' promises if they are asked for."""
    from formulab.formulas.sympy_bridge.writer import promises, write

    return (write(formula), promises(formula)) if assumptions else write(formula)


def is_sympy(value: Any) -> bool:
    """Tell whether a value is a SymPy matrix, expression or assumption."""
    return hasattr(value, "free_symbols")


def accept(value: Any, field: Field | None = None, floats: Floats = None) -> Formula:
    """Accept a formula, a `Matrix` or a SymPy expression."""
    return _read([value], field or QQ, floats)[0] if is_sympy(value) else as_formula(value)
