"""`diff`: the derivative along a direction, in forward mode.

The *change* of a node is its derivative when the variable X moves along the direction E. The change of X
is E, and that of any other node follows from those of its operands, so one pass from the leaves to the
root finds them all. A linear or multilinear kind needs no rule of its own. The others are in `RULES`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from formulab.calculus.operands import input_of, shaped_like
from formulab.calculus.polynomial_rules import PolynomialRules
from formulab.calculus.presentation import presented
from formulab.calculus.tangents import check_tangent
from formulab.calculus.tidy_algebra import TidyAlgebra
from formulab.errors import ShapeError, UsageError
from formulab.formulas import Formula, eye, nodes, symbol, zeros
from formulab.formulas.nodes import Linearity, described


def diff(formula: Formula, variable: object, direction: object) -> Formula:
    """Check the arguments of `Formula.diff`, and differentiate."""
    moving = input_of(formula, variable)
    if moving is None:  # The formula has no input of that name, so it does not depend on it.
        return zeros(*formula.shape)
    algebra = TidyAlgebra()
    tangent = _direction_for(moving, direction, formula)
    check_tangent(tangent, moving, algebra)

    rules = PolynomialRules(formula, algebra)
    changes: dict[Formula, Formula] = {moving: tangent}  # A node that does not depend on X has no entry.
    for node in nodes.walk([formula]):
        if any(operand in changes for operand in node.operands):
            changes[node] = algebra.tidy(_change(node, changes, rules))
    return presented(changes.get(formula, zeros(*formula.shape)), algebra)


def _direction_for(variable: nodes.Symbol, given: object, formula: Formula) -> Formula:
    """Convert the user's direction to a formula of the variable's shape.

    A 1×1 variable needs none, and then moves along 1. A name stands for the formula's input of that name, or
    else for a new input.
    """
    if given is None:
        if variable.shape != (1, 1):
            raise ShapeError(
                f"diff by {described(variable)}, needs a direction, as in f.diff({variable.name}, E); "
                f"for the gradient of a 1×1 formula, write f.grad({variable.name})"
            )
        return eye(1)
    if isinstance(given, str):
        new_input = symbol(given, *variable.shape, diagonal=variable.diagonal, symmetric=variable.symmetric)
        given = formula.symbols.get(given, new_input)
    direction = shaped_like(variable, given, f"the direction for {variable.name}", formula)
    nodes.symbols_of([formula, direction])  # Refuses two different inputs of one name.
    return direction


def _change(node: nodes.Kind, changes: Mapping[Formula, Formula], rules: PolynomialRules) -> Formula:
    """Return a node's change, given the changes of those of its operands that have one."""
    match node:
        case nodes.Trace(nodes.Power(base, exponent)) if exponent > 0:
            # Aᵏ changes by the sum of the k terms Aⁱ E Aᵏ⁻¹⁻ⁱ, and each has the trace tr(Aᵏ⁻¹ E).
            return exponent * (base ** (exponent - 1) @ changes[base]).trace()
    if node.linearity is Linearity.LINEAR:
        return nodes.with_operands(node, [changes.get(x, zeros(*x.shape)) for x in node.operands])
    if node.linearity is Linearity.MULTILINEAR:
        return _by_product_rule(node, changes)
    if type(node) not in RULES:
        raise UsageError(f"cannot differentiate {described(node)}: there is no rule for {node.word}")
    (operand,) = node.operands
    return RULES[type(node)](node, changes[operand], rules)


def _by_product_rule(node: nodes.Kind, changes: Mapping[Formula, Formula]) -> Formula:
    """Add up the node with each operand in turn replaced by its change."""
    terms = []
    for place, operand in enumerate(node.operands):
        if operand in changes:
            operands = list(node.operands)
            operands[place] = changes[operand]
            terms.append(nodes.with_operands(node, operands))
    return sum(terms[1:], terms[0])


def _inverse(node: nodes.Inverse, change: Formula, rules: PolynomialRules) -> Formula:
    return -(node @ change @ node)


def _pseudo_inverse(node: nodes.PseudoInverse, change: Formula, rules: PolynomialRules) -> Formula:
    """Apply the formula of Golub and Pereyra, which holds where the rank is locally constant.

    It uses I - A A⁺ and I - A⁺ A, which project off the column space and off the row space of A.
    """
    rows, columns = node.operand.shape
    off_the_columns = eye(rows) - node.operand @ node
    off_the_rows = eye(columns) - node @ node.operand
    return (
        -(node @ change @ node)
        + node @ node.T @ change.T @ off_the_columns
        + off_the_rows @ change.T @ node.T @ node
    )


def _power(node: nodes.Power, change: Formula, rules: PolynomialRules) -> Formula:
    return rules.power_change(node.base, node.exponent, change)


def _determinant(node: nodes.Determinant, change: Formula, rules: PolynomialRules) -> Formula:
    return (rules.adjugate(node.operand) @ change).trace()


def _adjugate(node: nodes.Adjugate, change: Formula, rules: PolynomialRules) -> Formula:
    return rules.adjugate_change(node.operand, change)


RULES: dict[type[nodes.Node], Callable[[Any, Formula, PolynomialRules], Formula]] = {
    nodes.Inverse: _inverse,
    nodes.PseudoInverse: _pseudo_inverse,
    nodes.Power: _power,
    nodes.Determinant: _determinant,
    nodes.Adjugate: _adjugate,
}
"""For each nonlinear kind, the change of such a node, given the change of its one operand."""
