"""The equations which say that a discrepancy does not depend on its inputs.

Let F be a sum of traces, or the logarithm of a product of determinants. The *gradient* of F by a matrix Z
is the G with dF = tr(G dZ), so it has the shape of Zᵀ. That of tr Z is I, and that of log det Z is Z⁻¹. The
chain rule carries gradients from each node down to its operands, until they reach the inputs.

Nothing is tidied here, unlike in `Formula.grad`, so that there is little to trust.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from gmpy2 import mpq

from formulab.fields import QQ
from formulab.formulas import Formula, analysis, desugar, eye, nodes, zeros
from formulab.formulas.constructors import injection
from formulab.verification.checker.claim import Claim, Equation
from formulab.verification.checker.gradients.discrepancy import Discrepancy
from formulab.verification.checker.ledger import Invalid, Ledger
from formulab.verification.checker.meter import STEPS_TO_BUILD, STEPS_TO_PLACE


class _Contribution(NamedTuple):
    """One term, `number` × `formula`, of the gradient by an operand."""

    operand: Formula
    number: mpq | int
    formula: Formula


def _product(*factors: Formula) -> Formula:
    return desugar.product(factors, factors[0].shape[0])


def _chain_rule(node: nodes.Kind, gradient: Formula) -> list[_Contribution]:
    """Return what the gradient by a node adds to the gradients by its operands."""
    match node:
        case nodes.Sum(left, right):
            return [_Contribution(left, 1, gradient), _Contribution(right, 1, gradient)]
        case nodes.Difference(left, right):
            return [_Contribution(left, 1, gradient), _Contribution(right, -1, gradient)]
        case nodes.Scaled(number, operand):
            return [_Contribution(operand, number, gradient)]
        case nodes.Multiple(scalar, operand):  # The scalar is held fixed.
            return [_Contribution(operand, 1, scalar * gradient)]
        case nodes.Transpose(operand):
            return [_Contribution(operand, 1, gradient.T)]
        case nodes.Product(left, right):  # tr(G d(X Y)) = tr(Y G dX) + tr(G X dY).
            by_left, by_right = _product(right, gradient), _product(gradient, left)
            return [_Contribution(left, 1, by_left), _Contribution(right, 1, by_right)]
        case nodes.Inverse(operand):  # d(X⁻¹) = −X⁻¹ dX X⁻¹.
            return [_Contribution(operand, -1, _product(node, gradient, node))]
        case nodes.Slice(operand, top, height, left, width):
            rows, columns = operand.shape
            padded = _product(injection(columns, left, width), gradient)
            if height != rows:
                padded = _product(padded, injection(rows, top, height).T)
            return [_Contribution(operand, 1, padded)]
        case nodes.Block():
            return [
                _Contribution(cell, 1, nodes.Slice(gradient, left, cell.shape[1], top, cell.shape[0]))
                for top, left, cell in node.placed()
            ]
    raise Invalid


def _sum(terms: Iterable[tuple[Formula, mpq]], shape: nodes.Shape) -> Formula:
    """Add up formulas, each times its number."""
    total = None
    for formula, number in terms:
        if total is None:
            total = number * formula
        elif number < 0:
            total -= -number * formula
        else:
            total += number * formula
    return zeros(*shape) if total is None else total


def _as_one_term(terms: Mapping[Formula, mpq], shape: nodes.Shape) -> tuple[Formula, mpq]:
    """Return a sum of terms as one formula times a number, so that those who use it share it."""
    if len(terms) == 1:
        return next(iter(terms.items()))
    return _sum(terms.items(), shape), mpq(1)


def _vanishing(terms: Mapping[Formula, mpq], shape: nodes.Shape, *, symmetric: bool) -> Equation:
    """Return the equation G = 0 for a sum of terms, with the negative ones moved to the right.

    A symmetric input moves in symmetric directions E only. There tr(G E) = 0 follows from G + Gᵀ = 0.
    """
    lhs = _sum([(formula, number) for formula, number in terms.items() if number > 0], shape)
    rhs = _sum([(formula, -number) for formula, number in terms.items() if number < 0], shape)
    return (lhs + lhs.T, rhs + rhs.T) if symmetric else (lhs, rhs)


def gradient_claims(discrepancy: Discrepancy, ledger: Ledger) -> dict[nodes.Symbol, Claim]:
    """Return for each input that is not 1×1 the claim over Q that the gradient by it is zero.

    These claims invert only what the discrepancy inverts, and the matrices of its determinants.
    """
    variables = discrepancy.variables()
    order = nodes.walk(discrepancy.weights)
    varying = analysis.depending_on({x.name for x in variables}, order)
    # The gradient by each node, as a list of formulas with their numbers.
    gradients: dict[Formula, list[tuple[Formula, mpq]]] = defaultdict(list)
    for matrix, weight in discrepancy.weights.items():
        gradients[matrix].append((eye(matrix.shape[0]) if discrepancy.of_traces else matrix.inv(), weight))

    equations = {}
    for node in reversed(order):  # So the gradient by a node is complete before it is passed on.
        if node not in varying:
            continue
        ledger.spend(STEPS_TO_BUILD * 2 * len(gradients[node]) + 2 * STEPS_TO_PLACE * len(node.operands))
        ledger.spend_on_shape(node)
        terms = ledger.collect(gradients.pop(node))
        shape = node.shape[1], node.shape[0]
        if isinstance(node, nodes.Symbol):
            equations[node] = _vanishing(terms, shape, symmetric=node in discrepancy.symmetric)
        elif terms:
            gradient, outer_number = _as_one_term(terms, shape)
            for operand, number, formula in _chain_rule(node, gradient):
                gradients[operand].append((formula, outer_number * number))
    assumed = tuple((x.T, x) for x in variables if x in discrepancy.symmetric and x.transposed() != x)
    return {x: Claim(*equations[x], assumed, QQ) for x in variables}
