"""Reading any part of a formula, through the parts that are not kept."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

from formulab.dynamic.propagation.costs import APART, THIN, Role
from formulab.dynamic.propagation.storage_plan import Parts
from formulab.engines.core import inverse, low_rank
from formulab.engines.core.deferred import Deferred
from formulab.engines.core.factors import Factor
from formulab.engines.core.inverse import InverseState
from formulab.engines.core.state import Inputs
from formulab.fields import Matrix, bulk, primitives
from formulab.fields.structured import Diagonal, Value, dense
from formulab.formulas import nodes
from formulab.formulas.binding import Binding
from formulab.formulas.evaluation import check_growth, node_value
from formulab.formulas.nodes import Formula

Held: TypeAlias = Matrix | Diagonal | Deferred | InverseState
"""What is kept of a part."""
_LARGE = 2**18


def is_everything(factor: Factor, length: int) -> bool:
    """Tell whether a factor is the identity."""
    return (
        factor.values is None
        and factor.weights is None
        and isinstance(factor.index, range)
        and factor.width == length
    )


class Reader:
    """The parts at one moment. Whole values that it computes last as long as it does."""

    def __init__(self, parts: Parts, binding: Binding, inputs: Inputs, held: Mapping[Formula, Held]) -> None:
        self.parts, self.binding, self.inputs, self.held = parts, binding, inputs, held
        self.field = binding.field
        self.wholes: dict[Formula, Value] = {}

    def shape(self, node: Formula) -> tuple[int, int]:
        """Return a part's shape."""
        return self.binding.size(node.shape[0]), self.binding.size(node.shape[1])

    def _is_virtual(self, node: Formula) -> bool:
        return node not in self.held and self.parts.parts[node].role is not Role.INPUT

    def computed(self, node: Formula) -> Value:
        """Compute a part from its operands."""
        if isinstance(node, nodes.Product) and self.parts.diagonal.isdisjoint(node.operands):
            (height, middle), width = self.shape(node.left), self.shape(node)[1]
            inside = range(middle)
            if 4 * width < height and self._is_deferred(node.left):
                return self.read(
                    node.left, Factor(range(height)), Factor(inside, dense(self.whole(node.right)))
                )
            if 4 * height < width and self._is_deferred(node.right):
                return self.read(
                    node.right, Factor(inside, dense(self.whole(node.left)).T), Factor(range(width))
                )
        value = node_value(nodes.kind(node), [self.whole(x) for x in nodes.kind(node).operands], self.binding)
        check_growth(node, value, self.parts.degrees[node], self.parts.highest)
        return value

    def _is_deferred(self, node: Formula) -> bool:
        """Tell whether a part is kept in a form that is dearer to write out than to multiply by."""
        if isinstance(node, nodes.Transpose) and self._is_virtual(node):
            node = node.operand
        return self.parts.parts[node].role is Role.INPUT or isinstance(
            self.held.get(node), Deferred | InverseState
        )

    def whole(self, node: Formula) -> Value:
        """Return a part's whole value."""
        if isinstance(held := self.held.get(node), Matrix | Diagonal):
            return held
        if held is None and isinstance(node, nodes.Symbol) and node.name in self.inputs:
            return self.inputs[node.name].value()
        if node not in self.wholes:
            if isinstance(held, Deferred):
                self.wholes[node] = held.folded().base
            elif held is not None:
                self.wholes[node] = held.read(*(Factor(range(size)) for size in self.shape(node)))
            else:
                self.wholes[node] = self.computed(node)
        return self.wholes[node]

    def applied(self, node: Formula, factor: Factor, transposed: bool) -> Factor:
        """Return a part, or its transpose, times a factor. A diagonal keeps that as sparse as it is."""
        if node in self.parts.diagonal:
            value = self.whole(node)
            assert isinstance(value, Diagonal)
            weights = (
                value.weights
                if value.weights.shape[0] == 1
                else primitives.take(value.weights, factor.index, range(1))
            )
            if factor.values is not None:
                return Factor(factor.index, primitives.times(factor.values, weights))
            return Factor(factor.index, None, primitives.times(factor.all_weights(self.field), weights))
        if isinstance(node, nodes.Transpose) and self._is_virtual(node):
            return self.applied(node.operand, factor, not transposed)
        every, pieces = Factor(range(self.shape(node)[transposed])), [factor]
        if (
            factor.values is not None
            and 1 < factor.width <= APART
            and len(factor.index) * every.width > _LARGE
        ):
            pieces = low_rank.columns_apart(factor)
        found = [self.read(node, x, every).T if transposed else self.read(node, every, x) for x in pieces]
        return Factor(every.index, found[0] if len(found) == 1 else bulk.hstack(found))

    def read(self, node: Formula, rows: Factor, columns: Factor) -> Matrix:
        """Return `rows.T @ node @ columns`."""
        if not (len(rows.index) and len(columns.index)):
            return self.field.zeros(rows.width, columns.width)
        if node in self.parts.diagonal:
            if rows.width < columns.width:
                return low_rank.overlap(self.applied(node, rows, True), columns, self.field)
            return low_rank.overlap(rows, self.applied(node, columns, False), self.field)
        if (held := self.held.get(node)) is not None:
            return (
                inverse.read(dense(held), rows, columns)
                if isinstance(held, Matrix | Diagonal)
                else held.read(rows, columns)
            )
        if isinstance(node, nodes.Symbol):
            return self.inputs[node.name].cells.read(rows, columns)
        part, width = self.parts.parts[node], min(rows.width, columns.width)
        if node in self.wholes or (
            width > THIN and width * part.passing > THIN * part.whole and self._fits(node, rows, columns)
        ):
            return inverse.read(dense(self.whole(node)), rows, columns)
        return self._through(nodes.kind(node), rows, columns)

    def _fits(self, node: Formula, rows: Factor, columns: Factor) -> bool:
        """Tell whether the whole of a part is not far larger than what is read of it."""
        height, width = self.shape(node)
        return height * width <= THIN * max(rows.width * max(columns.width, height), columns.width * width)

    def _through(self, node: nodes.Kind, rows: Factor, columns: Factor) -> Matrix:
        size = self.binding.size
        match node:
            case nodes.Sum(left, right):
                return self.read(left, rows, columns) + self.read(right, rows, columns)
            case nodes.Difference(left, right):
                return self.read(left, rows, columns) - self.read(right, rows, columns)
            case nodes.Scaled(factor, operand):
                return self.read(operand, rows, columns) * factor
            case nodes.Transpose(operand):
                return self.read(operand, columns, rows).T
            case nodes.Slice(operand, top, _, across):
                return self.read(operand, rows.moved(size(top)), columns.moved(size(across)))
            case nodes.Product(left, right):
                if (middle := size(left.shape[1])) < min(rows.width, columns.width):
                    every = Factor(range(middle))
                    return self.read(left, rows, every) @ self.read(right, every, columns)
                if rows.width <= columns.width:
                    return self.read(right, self.applied(left, rows, True), columns)
                return self.read(left, rows, self.applied(right, columns, False))
        assert isinstance(node, nodes.Block)
        total = self.field.zeros(rows.width, columns.width)
        for top, across, cell in node.placed():
            (height, width), i, j = self.shape(cell), size(top), size(across)
            down, side = (
                low_rank.within(rows, i, i + height, self.field),
                low_rank.within(columns, j, j + width, self.field),
            )
            if down and side:
                total += self.read(cell, down, side)
        return total
