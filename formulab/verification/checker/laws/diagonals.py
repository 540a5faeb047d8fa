"""The laws of diagonal matrices, and the test of whether a formula is written as one."""

# ruff: noqa: D102 - `Law` describes the methods.

from __future__ import annotations

import math
from collections.abc import Sequence

from formulab.fields import bulk
from formulab.formulas import Formula, analysis, nodes, ones
from formulab.formulas.constructors import injection
from formulab.verification.checker.laws.law import (
    Law,
    Premises,
    law_kind,
)
from formulab.verification.checker.ledger import require
from formulab.verification.checker.meter import STEPS_TO_PLACE, WorkMeter


def _is_coordinate_projection(product: nodes.Product) -> bool:
    """Tell whether a product is J Jᵀ, the diagonal matrix with ones at J's indices."""
    column = product.left
    if not isinstance(column, nodes.Block) or len(placed := column.placed()) != 1:
        return False
    start, _, cell = placed[0]
    return column == injection(column.shape[0], start, cell.shape[0]) and product.right == column.T


def _is_diagonal_node(node: Formula) -> bool:
    """Tell whether a node is diagonal, provided that the blocks of a block matrix are."""
    match node:
        case nodes.Identity() | nodes.Diag():
            return True
        case nodes.Constant():
            return bulk.is_diagonal(node.value)
        case nodes.Product():
            return _is_coordinate_projection(node)
        case nodes.Block():
            return node.heights == node.widths and all(top == left for top, left, _ in node.placed())
    return analysis.is_diagonal_input(node)


def _nested_blocks(formulas: Sequence[Formula]) -> list[nodes.Kind]:
    """List formulas with their blocks, the blocks of those, and so on."""
    return nodes.walk(formulas, lambda node: not isinstance(node, nodes.Block))


def is_diagonal(x: Formula) -> bool:
    """Tell whether a formula is diagonal by the way that it is written. Blocks may nest to any depth."""
    if isinstance(x, nodes.Zero):  # It need not be square.
        return False
    return all(isinstance(part, nodes.Zero) or _is_diagonal_node(part) for part in _nested_blocks([x]))


def _pay_for_is_diagonal(formulas: Sequence[Formula], meter: WorkMeter) -> None:
    for node in _nested_blocks(formulas):
        meter.spend_on_shape(node)
        if isinstance(node, nodes.Constant):
            meter.spend(math.prod(node.value.shape) // 16)
        elif isinstance(node, nodes.Product):
            meter.spend(STEPS_TO_PLACE)
            meter.spend_on_shape(nodes.kind(node.left))


@law_kind
class SymmetricLaw(Law):
    """A diagonal matrix is symmetric."""

    matrix: Formula

    word = "symmetric"
    version = 1
    reason = "it is diagonal"

    def zero(self, premises: Premises) -> Formula:
        require(is_diagonal(self.matrix))
        return self.matrix - self.matrix.T

    def pay(self, meter: WorkMeter) -> None:
        _pay_for_is_diagonal([self.matrix], meter)


@law_kind
class CommuteLaw(Law):
    """Diagonal matrices commute, since they multiply entry by entry."""

    left: Formula
    right: Formula

    word = "commute"
    version = 1
    reason = "diagonal matrices commute"

    def zero(self, premises: Premises) -> Formula:
        require(is_diagonal(self.left) and is_diagonal(self.right))
        return self.left @ self.right - self.right @ self.left

    def pay(self, meter: WorkMeter) -> None:
        _pay_for_is_diagonal([self.left, self.right], meter)


@law_kind
class DiagLaw(Law):
    """The rows of diag(x) add up to the column x, and diag(X) has the trace of the square X."""

    diagonal: nodes.Diag

    word = "diagonal"
    version = 1
    reason = "definition of diag"

    def zero(self, premises: Premises) -> Formula:
        require(isinstance(self.diagonal, nodes.Diag))
        x = self.diagonal.operand
        if x.shape[1] == 1:
            return self.diagonal @ ones(self.diagonal.shape[0], 1) - x
        return self.diagonal.trace() - x.trace()
