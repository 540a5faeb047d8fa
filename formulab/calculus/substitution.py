"""`subs`: inputs or other parts of a formula replaced, all at once."""

from __future__ import annotations

from collections.abc import Mapping

from formulab.calculus.operands import input_of, shaped_like
from formulab.errors import KindError, ShapeError, UsageError
from formulab.fields import bulk, scalars
from formulab.formulas import Formula, nodes
from formulab.formulas.binding import check_promises
from formulab.formulas.sympy_bridge import accept, is_sympy


def subs(formula: Formula, replacements: object) -> Formula:
    """Check the arguments of `Formula.subs`, and replace."""
    if not isinstance(replacements, Mapping):
        raise KindError(f"subs takes a dict such as {{X: A + B}}, not a {type(replacements).__name__}")
    new: dict[Formula, Formula] = {}
    for key, given in replacements.items():
        part = _part_for(formula, key)
        if part is None:
            continue
        role = f"the replacement for {scalars.brief(part)}"
        if part in new:
            raise UsageError(f"{role} is given twice")
        new[part] = shaped_like(part, given, role, formula)
        if isinstance(part, nodes.Symbol):
            _check_constant(part, new[part], role)
    result = _replaced(formula, new)
    nodes.symbols_of([result])  # Refuses two different inputs of one name.
    return result


def _replaced(formula: Formula, new: Mapping[Formula, Formula]) -> Formula:
    """Rebuild a formula from the leaves up. Nothing inside a replaced part is looked at."""
    result = dict(new)
    for node in nodes.walk([formula], closed=new.__contains__):
        if node not in new:
            operands = tuple(result[operand] for operand in node.operands)
            result[node] = node if operands == node.operands else _as_typed(node, operands)
    return result[formula]


def _as_typed(node: nodes.Kind, operands: tuple[Formula, ...]) -> Formula:
    """Give a node new operands, in the form that a user would get by typing it with them.

    So Aᵀᵀ is A. A number that replaces a 1×1 input arrives as 2 * eye(1), say, and times A it gives 2 * A.
    """
    if isinstance(node, nodes.Transpose):
        return operands[0].T
    if isinstance(node, nodes.Multiple | nodes.Product):
        for scalar, other in (operands, operands[::-1]):
            match scalar:
                case nodes.Identity(1):
                    return other
                case nodes.Scaled(number, nodes.Identity(1)):
                    return other * number
    return nodes.with_operands(node, operands)


def _part_for(formula: Formula, key: object) -> Formula | None:
    """Return the input or part that a key stands for, or `None` for a name that the formula lacks."""
    part = accept(key) if is_sympy(key) else key
    if isinstance(part, str | nodes.Symbol):
        return input_of(formula, key)
    if not isinstance(part, Formula):
        raise KindError(f"a key of subs must be an input, its name or a part of the formula, not {key!r}")
    return part


def _check_constant(symbol: nodes.Symbol, replacement: Formula, role: str) -> None:
    """Refuse a constant that breaks the input's promise, as `evaluate` would."""
    if not isinstance(replacement, nodes.Constant):
        return
    if symbol.diagonal and not bulk.is_diagonal(replacement.value):
        raise ShapeError(f"{role}: it is declared diagonal, but has a non-zero entry off the diagonal")
    try:
        check_promises(symbol, replacement.value)
    except ShapeError as error:
        raise ShapeError(f"{role}: {error}") from None
