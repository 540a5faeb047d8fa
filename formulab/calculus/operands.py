"""The arguments of `diff`, `grad` and `subs`, checked and converted to formulas."""

from __future__ import annotations

from typing import cast

from formulab.errors import KindError, ShapeError
from formulab.fields import Matrix, scalars
from formulab.fields.containers import is_container
from formulab.formulas import Formula, eye, nodes, origins
from formulab.formulas.binding import common_field
from formulab.formulas.dimensions import show_shape
from formulab.formulas.nodes import Operand, Symbol, described
from formulab.formulas.sympy_bridge import accept, is_sympy


def input_of(formula: Formula, given: object) -> Symbol | None:
    """Return the input that a symbol or a name stands for, or `None` for a name that the formula lacks."""
    inputs = nodes.symbols_of([formula])
    if isinstance(given, str):
        return inputs.get(given)
    symbol = accept(given) if is_sympy(given) else given
    if not isinstance(symbol, Symbol):
        raise KindError(
            f"the variable must be an input or its name, not {scalars.brief(given)}; "
            "to vary a part of a formula, first replace it by an input with subs"
        )
    namesake = inputs.get(symbol.name)
    if is_sympy(given) and namesake is not None and namesake.shape == symbol.shape:
        # A SymPy symbol cannot hold promises, so it matches the input by name and shape alone.
        origins.merged([namesake.origins, symbol.origins])  # Refuses another SymPy object of that name.
        return namesake
    nodes.symbols_of([formula, symbol])  # Refuses a different input of the same name.
    return symbol


def shaped_like(target: Formula, given: object, role: str, formula: Formula) -> Formula:
    """Convert a formula, a `Matrix`, a SymPy expression or a number, which must have the target's shape.

    Args:
        target: The input or part that it is given for.
        given: What the user passed.
        role: What to call it in an error message.
        formula: The whole formula. An explicit SymPy matrix is read in the field of its constants.
    """
    if is_sympy(given):
        converted = accept(given, common_field([formula], field=None, values={}))
    elif isinstance(given, Formula | Matrix):
        converted = nodes.as_formula(given)
    elif given is None or isinstance(given, str) or is_container(given):
        raise KindError(
            f"{role} must be a formula, a Matrix or a number, not a {type(given).__name__}; "
            "make a constant with field.matrix(...)"
        )
    else:  # A number, a dimension or a field's element. Multiplying eye(1) by it makes a 1×1 formula of it.
        converted = eye(1) * cast("Operand", given)
        if isinstance(converted, nodes.Product):  # The last two give eye(1) @ formula, so drop the eye(1).
            converted = converted.right
    if converted.shape != target.shape:
        message = f"{role} must be {show_shape(*target.shape)}, not {described(converted)}"
        if isinstance(given, Matrix) and not all(isinstance(size, int) for size in target.shape):
            message += "; a Matrix fits only fixed sizes, so use an input and pass the Matrix to evaluate"
        raise ShapeError(message)
    return converted
