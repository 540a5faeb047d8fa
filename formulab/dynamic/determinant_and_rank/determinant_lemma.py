"""Determinants that come almost free, by the matrix determinant lemma.

When a matrix G changes by U Vᵀ, its determinant is multiplied by that of the small matrix
K = I + Vᵀ G⁻¹ U. An engine that keeps G⁻¹ can read K at little cost. So the determinant of a product of
such inverses and of fixed matrices can be kept as one number.
"""

from __future__ import annotations

from collections.abc import Callable

from formulab.engines.core.factors import Change
from formulab.engines.core.inverse import InverseState, plus_identity
from formulab.fields import Matrix, primitives
from formulab.formulas import nodes
from formulab.formulas.nodes import Formula

_MOST_FACTORS = 64  # Written out, shared factors could be exponentially many.


def determinant(square: Matrix) -> Matrix:
    """Return a determinant as a 1×1 matrix, in which form it can be multiplied over any field."""
    return square if square.shape[0] == 1 else primitives.single(square.field, square.det())


def capacitance(before: InverseState, change: Change) -> Matrix:
    """Return the capacitance matrix K = I + Vᵀ G⁻¹ U of a change, given G⁻¹ before it."""
    return plus_identity(before.read(change.right, change.left))


def determinant_ratio(before: InverseState, change: Change) -> Matrix:
    """Return det K, by which a change multiplies the determinant of the matrix that is inverted."""
    return determinant(capacitance(before, change))


def inverse_factors(output: Formula, can_change: Callable[[Formula], bool]) -> list[nodes.Inverse] | None:
    """List the inverses whose determinants multiply to a constant times the output's, with repeats.

    Returns:
        The factors that can change, if the output is a product of square matrices and those factors are
        all inverses. Otherwise `None`, and also if there are too many factors.
    """
    inverses: list[nodes.Inverse] = []
    waiting = [output]
    while waiting:
        if len(waiting) + len(inverses) >= _MOST_FACTORS:
            return None
        node = waiting.pop()
        if node.shape[0] != node.shape[1]:
            return None
        if not can_change(node):
            continue
        if isinstance(node, nodes.Inverse):
            inverses.append(node)
        elif isinstance(node, nodes.Product | nodes.Transpose | nodes.Scaled):
            waiting += node.operands
        elif isinstance(node, nodes.Power) and 0 < node.exponent < _MOST_FACTORS:
            waiting += [node.base] * node.exponent
        else:
            return None
    return inverses
