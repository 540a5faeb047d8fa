"""`grad`: the gradient of a 1×1 formula f, in reverse mode.

The gradient G *by a node* has the node's shape, and f changes by tr(Gᵀ E) when the node's value changes
by E. The gradient by f itself is 1. Each node passes a share of its gradient to each operand, and a node
that is used several times adds its shares up. So one pass from the root to the leaves finds them all.

A share is the transposed linear map of the rule in `derivative.py`, applied to G. That cannot be built
from a kind's linearity alone, so every kind with operands has an entry in `RULES`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

from formulab.calculus.operands import input_of
from formulab.calculus.polynomial_rules import PolynomialRules
from formulab.calculus.presentation import presented
from formulab.calculus.tangents import projected
from formulab.calculus.tidy_algebra import TidyAlgebra
from formulab.errors import ShapeError, UsageError
from formulab.formulas import Formula, analysis, diagonal, eye, hadamard, kron, nodes, ones, zeros
from formulab.formulas.dimensions import Size
from formulab.formulas.nodes import described


class _Step(NamedTuple):
    """What a rule is given beside its node.

    Attributes:
        gradient: The gradient by the node.
        place: Which operand's share is wanted, counted from 0.
        rules: The rules that forward mode has too.
    """

    gradient: Formula
    place: int
    rules: PolynomialRules


def grad(formula: Formula, variable: object) -> Formula:
    """Check the arguments of `Formula.grad`, and differentiate."""
    if formula.shape != (1, 1):
        raise ShapeError(
            f"grad needs a 1×1 formula, not {described(formula)}; for a matrix, write f.diff(X, E)"
        )
    moving = input_of(formula, variable)
    if moving is None:
        raise UsageError(
            f"the formula has no input named {variable!r}, so the shape of its zero gradient is unknown; "
            f"pass the symbol, or one of the names {list(formula.symbols)}"
        )
    algebra = TidyAlgebra()
    gradient = _free_gradient(formula, moving, algebra)
    return presented(projected(gradient, moving, algebra), algebra)


def _free_gradient(formula: Formula, variable: nodes.Symbol, algebra: TidyAlgebra) -> Formula:
    """Return the gradient by an input, as if all its entries could change freely."""
    rules = PolynomialRules(formula, algebra)
    order = nodes.walk([formula])
    varying = analysis.depending_on({variable.name}, order)
    shares: defaultdict[Formula, list[Formula]] = defaultdict(list, {formula: [eye(1)]})

    def total(node: Formula) -> Formula:
        # Shares arrive from right to left, and are written in the order of the formula.
        return algebra.tidy(sum(reversed(shares[node]), zeros(*node.shape)))

    for node in reversed(order):
        if node not in varying or not node.operands:
            continue
        if type(node) not in RULES:
            raise UsageError(
                f"cannot take a gradient through {described(node)}: there is no rule for {node.word}"
            )
        gradient = total(node)
        for place, operand in reversed(list(enumerate(node.operands))):
            if operand in varying:
                shares[operand].append(RULES[type(node)](node, _Step(gradient, place, rules)))
    return total(variable)


def _inner_product(left: Formula, right: Formula) -> Formula:
    return (left.T @ right).trace()


# Linear kinds.


def _sum(node: nodes.Sum, step: _Step) -> Formula:
    return step.gradient


def _difference(node: nodes.Difference, step: _Step) -> Formula:
    return step.gradient if step.place == 0 else -step.gradient


def _scaled(node: nodes.Scaled, step: _Step) -> Formula:
    return step.gradient * node.factor


def _transpose(node: nodes.Transpose, step: _Step) -> Formula:
    return step.gradient.T


def _trace(node: nodes.Trace, step: _Step) -> Formula:
    return step.gradient * eye(node.operand.shape[0])


def _diag(node: nodes.Diag, step: _Step) -> Formula:
    is_of_column = node.operand.shape[1] == 1
    return diagonal(step.gradient) if is_of_column else nodes.Diag(step.gradient)


def _reshape(node: nodes.Reshape, step: _Step) -> Formula:
    return nodes.Reshape(step.gradient, *node.operand.shape)


def _slice(node: nodes.Slice, step: _Step) -> Formula:
    """Put the gradient where the slice was taken, with zeros around it."""
    rows, columns = node.operand.shape
    line = _padded(step.gradient, node.left, columns - node.left - node.width)
    above = [zeros(node.top, cell.shape[1]) for cell in line]
    below = [zeros(rows - node.top - node.height, cell.shape[1]) for cell in line]
    lines = [tuple(cells) for cells in (above, line, below) if cells is line or cells[0].shape[0] != 0]
    return nodes.Block(tuple(lines))


def _padded(cell: Formula, before: Size, after: Size) -> list[Formula]:
    """Return a row of blocks: the cell between this many columns of zeros."""
    line = [cell]
    if before != 0:
        line.insert(0, zeros(cell.shape[0], before))
    if after != 0:
        line.append(zeros(cell.shape[0], after))
    return line


def _block(node: nodes.Block, step: _Step) -> Formula:
    """Cut out of the gradient the place of one block."""
    i, j = divmod(step.place, len(node.widths))
    height, width = node.cells[i][j].shape
    return nodes.Slice(step.gradient, sum(node.heights[:i]), height, sum(node.widths[:j]), width)


# Multilinear kinds.


def _product(node: nodes.Product, step: _Step) -> Formula:
    return step.gradient @ node.right.T if step.place == 0 else node.left.T @ step.gradient


def _multiple(node: nodes.Multiple, step: _Step) -> Formula:
    return _inner_product(step.gradient, node.operand) if step.place == 0 else node.scalar * step.gradient


def _hadamard(node: nodes.Hadamard, step: _Step) -> Formula:
    return hadamard(step.gradient, node.right if step.place == 0 else node.left)


def _kronecker(node: nodes.Kronecker, step: _Step) -> Formula:
    """Weight the gradient's entries by the other factor, and add up over that factor's two indices."""
    if short := _kronecker_of_factored(node, step):
        return short
    own, other = node.operands if step.place == 0 else reversed(node.operands)

    def in_order(for_own: Formula, for_other: Formula) -> Formula:
        return kron(for_own, for_other) if step.place == 0 else kron(for_other, for_own)

    weighted = hadamard(step.gradient, in_order(ones(*own.shape), other))
    add_rows = in_order(eye(own.shape[0]), ones(1, other.shape[0]))
    add_columns = in_order(eye(own.shape[1]), ones(other.shape[1], 1))
    return add_rows @ weighted @ add_columns


def _kronecker_of_factored(node: nodes.Kronecker, step: _Step) -> Formula | None:
    """Use tr((C ⊗ D)ᵀ (A ⊗ B)) = tr(Cᵀ A) tr(Dᵀ B), if the gradient is a multiple of such a C ⊗ D."""
    algebra = step.rules.algebra
    terms = algebra.terms(step.gradient)
    if len(terms) != 1:
        return None
    [(monomial, number)] = terms.items()
    match monomial.word:
        case ():
            factors = [eye(operand.shape[0]) for operand in node.operands]
        case (nodes.Kronecker(left, right),):
            factors = [left, right]
        case (nodes.Transpose(nodes.Kronecker(left, right)),):
            factors = [left.T, right.T]
        case _:
            return None
    if [factor.shape for factor in factors] != [operand.shape for operand in node.operands]:
        return None
    scalar = algebra.write({monomial._replace(word=()): number}, (1, 1))
    other = 1 - step.place
    return scalar * _inner_product(factors[other], node.operands[other]) * factors[step.place]


# Nonlinear kinds.


def _inverse(node: nodes.Inverse, step: _Step) -> Formula:
    return -(node.T @ step.gradient @ node.T)


def _pseudo_inverse(node: nodes.PseudoInverse, step: _Step) -> Formula:
    """Transpose the formula of Golub and Pereyra, term by term."""
    rows, columns = node.operand.shape
    off_the_columns = eye(rows) - node.operand @ node
    off_the_rows = eye(columns) - node @ node.operand
    return (
        -(node.T @ step.gradient @ node.T)
        + off_the_columns @ step.gradient.T @ node @ node.T
        + node.T @ node @ step.gradient.T @ off_the_rows
    )


def _power(node: nodes.Power, step: _Step) -> Formula:
    return step.rules.power_change(node.base.T, node.exponent, step.gradient)


def _determinant(node: nodes.Determinant, step: _Step) -> Formula:
    return step.gradient * step.rules.adjugate(node.operand).T


def _adjugate(node: nodes.Adjugate, step: _Step) -> Formula:
    """Use that tr(Gᵀ · change of adj(A) along E) is a second derivative of det(A), so Gᵀ and E may swap."""
    return step.rules.adjugate_change(node.operand, step.gradient.T).T


RULES: dict[type[nodes.Node], Callable[[Any, _Step], Formula]] = {
    nodes.Sum: _sum,
    nodes.Difference: _difference,
    nodes.Scaled: _scaled,
    nodes.Transpose: _transpose,
    nodes.Trace: _trace,
    nodes.Diag: _diag,
    nodes.Reshape: _reshape,
    nodes.Slice: _slice,
    nodes.Block: _block,
    nodes.Product: _product,
    nodes.Multiple: _multiple,
    nodes.Hadamard: _hadamard,
    nodes.Kronecker: _kronecker,
    nodes.Inverse: _inverse,
    nodes.PseudoInverse: _pseudo_inverse,
    nodes.Power: _power,
    nodes.Determinant: _determinant,
    nodes.Adjugate: _adjugate,
}
"""For each kind with operands, the share of the gradient that such a node passes to one operand."""
