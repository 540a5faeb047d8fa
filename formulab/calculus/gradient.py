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


class _ShareRequest(NamedTuple):
    """What a rule in `RULES` is asked for, besides its node.

    Attributes:
        gradient: The gradient by the node.
        place: Which operand's share is wanted, counted from 0.
        rules: The rules for powers, determinants and adjugates, which forward mode uses too.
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
        # Shares arrive from right to left. Reversed, their sum reads in the order of the formula.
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
                shares[operand].append(RULES[type(node)](node, _ShareRequest(gradient, place, rules)))
    return total(variable)


def _inner_product(left: Formula, right: Formula) -> Formula:
    return (left.T @ right).trace()


# Linear kinds.


def _sum(node: nodes.Sum, request: _ShareRequest) -> Formula:
    return request.gradient


def _difference(node: nodes.Difference, request: _ShareRequest) -> Formula:
    return request.gradient if request.place == 0 else -request.gradient


def _scaled(node: nodes.Scaled, request: _ShareRequest) -> Formula:
    return request.gradient * node.factor


def _transpose(node: nodes.Transpose, request: _ShareRequest) -> Formula:
    return request.gradient.T


def _trace(node: nodes.Trace, request: _ShareRequest) -> Formula:
    return request.gradient * eye(node.operand.shape[0])


def _diag(node: nodes.Diag, request: _ShareRequest) -> Formula:
    is_of_column = node.operand.shape[1] == 1
    return diagonal(request.gradient) if is_of_column else nodes.Diag(request.gradient)


def _reshape(node: nodes.Reshape, request: _ShareRequest) -> Formula:
    return nodes.Reshape(request.gradient, *node.operand.shape)


def _slice(node: nodes.Slice, request: _ShareRequest) -> Formula:
    """Put the gradient where the slice was taken, with zeros around it."""
    rows, columns = node.operand.shape
    middle = _padded(request.gradient, node.left, columns - node.left - node.width)
    rows_below = rows - node.top - node.height
    block_rows = [tuple(middle)]
    if node.top != 0:
        block_rows.insert(0, tuple(zeros(node.top, cell.shape[1]) for cell in middle))
    if rows_below != 0:
        block_rows.append(tuple(zeros(rows_below, cell.shape[1]) for cell in middle))
    return nodes.Block(tuple(block_rows))


def _padded(cell: Formula, before: Size, after: Size) -> list[Formula]:
    """Return a row of blocks: the cell between this many columns of zeros."""
    line = [cell]
    if before != 0:
        line.insert(0, zeros(cell.shape[0], before))
    if after != 0:
        line.append(zeros(cell.shape[0], after))
    return line


def _block(node: nodes.Block, request: _ShareRequest) -> Formula:
    """Return the slice of the gradient that lies where one block does. Blocks are counted row by row."""
    i, j = divmod(request.place, len(node.widths))
    height, width = node.cells[i][j].shape
    return nodes.Slice(request.gradient, sum(node.heights[:i]), height, sum(node.widths[:j]), width)


# Multilinear kinds.


def _product(node: nodes.Product, request: _ShareRequest) -> Formula:
    return request.gradient @ node.right.T if request.place == 0 else node.left.T @ request.gradient


def _multiple(node: nodes.Multiple, request: _ShareRequest) -> Formula:
    if request.place == 0:  # The share of the scalar.
        return _inner_product(request.gradient, node.operand)
    return node.scalar * request.gradient


def _hadamard(node: nodes.Hadamard, request: _ShareRequest) -> Formula:
    return hadamard(request.gradient, node.right if request.place == 0 else node.left)


def _kronecker(node: nodes.Kronecker, request: _ShareRequest) -> Formula:
    """Weight the gradient's entries by the other factor, and add up over that factor's two indices.

    For A in A ⊗ B, entry (i, j) of the share is the sum of G[(i, k), (j, l)] B[k, l] over all k and l.
    """
    if short := _kronecker_of_factored(node, request):
        return short
    own, other = node.operands if request.place == 0 else reversed(node.operands)

    def in_order(for_own: Formula, for_other: Formula) -> Formula:
        return kron(for_own, for_other) if request.place == 0 else kron(for_other, for_own)

    weighted = hadamard(request.gradient, in_order(ones(*own.shape), other))
    add_rows = in_order(eye(own.shape[0]), ones(1, other.shape[0]))
    add_columns = in_order(eye(own.shape[1]), ones(other.shape[1], 1))
    return add_rows @ weighted @ add_columns


def _kronecker_of_factored(node: nodes.Kronecker, request: _ShareRequest) -> Formula | None:
    """Use tr((C ⊗ D)ᵀ (A ⊗ B)) = tr(Cᵀ A) tr(Dᵀ B), if the gradient is a multiple of such a C ⊗ D.

    Return `None` unless the gradient is a single term with I, C ⊗ D or its transpose as its word, and the two
    factors have the shapes of A and B.
    """
    algebra = request.rules.algebra
    terms = algebra.terms(request.gradient)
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
    other = 1 - request.place
    return scalar * _inner_product(factors[other], node.operands[other]) * factors[request.place]


# Nonlinear kinds.


def _inverse(node: nodes.Inverse, request: _ShareRequest) -> Formula:
    return -(node.T @ request.gradient @ node.T)


def _pseudo_inverse(node: nodes.PseudoInverse, request: _ShareRequest) -> Formula:
    """Transpose the formula of Golub and Pereyra, term by term."""
    rows, columns = node.operand.shape
    off_the_columns = eye(rows) - node.operand @ node
    off_the_rows = eye(columns) - node @ node.operand
    return (
        -(node.T @ request.gradient @ node.T)
        + off_the_columns @ request.gradient.T @ node @ node.T
        + node.T @ node @ request.gradient.T @ off_the_rows
    )


def _power(node: nodes.Power, request: _ShareRequest) -> Formula:
    return request.rules.power_change(node.base.T, node.exponent, request.gradient)


def _determinant(node: nodes.Determinant, request: _ShareRequest) -> Formula:
    return request.gradient * request.rules.adjugate(node.operand).T


def _adjugate(node: nodes.Adjugate, request: _ShareRequest) -> Formula:
    """Return the transposed change of adj(A) along Gᵀ.

    tr(Gᵀ · change of adj(A) along E) is the second derivative of det(A) along Gᵀ and E. That is symmetric in
    the two, so it equals tr(E · change of adj(A) along Gᵀ).
    """
    return request.rules.adjugate_change(node.operand, request.gradient.T).T


RULES: dict[type[nodes.Node], Callable[[Any, _ShareRequest], Formula]] = {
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
