"""Reading any node of a formula under `propagate`, through the nodes that keep no value.

Every read has the form Pᵀ M Q, for a node M and two thin `Factor`s. Unit vectors in P and Q pick rows and
columns, so one entry, a row and a matrix–vector product are all such reads. A virtual node passes the read
on to its operands: Pᵀ (L R) Q is read as (Lᵀ P)ᵀ R Q, and L R is never formed.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias, assert_never

from formulab.dynamic.propagation.roles import SEPARATE_VECTORS, THIN, LinearNode, Role
from formulab.dynamic.propagation.storage_plan import StoragePlan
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

KeptValue: TypeAlias = Matrix | Diagonal | Deferred | InverseState
"""What a node keeps: its value, its value with pending corrections, or for an inverse an engine's state."""
# From this many entries on, BLAS takes longer to copy a matrix than to multiply a few vectors by it.
_LARGE = 2**18
# If R is this many times narrower than L is tall, L R may be computed as a read of L, which is then never
# written out. Likewise for a short L.
_MUCH_NARROWER = 4


class NodeReader:
    """Reads the nodes at one moment. The whole values that it computes are cached for as long as it lives.

    Attributes:
        storage: The role of each node.
        fixed: The field, the sizes, and the inputs that are not mutable.
        inputs: The mutable inputs.
        kept: The value of each node that has one.
        wholes: The whole values that have been computed so far.
    """

    def __init__(
        self, storage: StoragePlan, fixed: Binding, inputs: Inputs, kept: Mapping[Formula, KeptValue]
    ) -> None:
        self.storage = storage
        self.fixed = fixed
        self.inputs = inputs
        self.kept = kept
        self.field = fixed.field
        self.wholes: dict[Formula, Value] = {}

    def shape(self, node: Formula) -> tuple[int, int]:
        """Return a node's numbers of rows and columns."""
        rows, columns = node.shape
        return self.fixed.size(rows), self.fixed.size(columns)

    def _is_read_through(self, node: Formula) -> bool:
        """Tell whether a node is virtual, and has no cached value either."""
        return node not in self.kept and self.storage.role(node) is not Role.INPUT

    def whole(self, node: Formula) -> Value:
        """Return a node's whole value."""
        kept = self.kept.get(node)
        if isinstance(kept, Matrix | Diagonal):
            return kept
        if kept is None and isinstance(node, nodes.Symbol) and node.name in self.inputs:
            return self.inputs[node.name].value()
        if node not in self.wholes:
            if kept is None:
                self.wholes[node] = self.computed(node)
            elif isinstance(kept, Deferred):
                self.wholes[node] = kept.folded().base
            else:
                height, width = self.shape(node)
                self.wholes[node] = kept.read(Factor(range(height)), Factor(range(width)))
        return self.wholes[node]

    def computed(self, formula: Formula) -> Value:
        """Compute a node's whole value from its operands, whatever it keeps itself."""
        node = nodes.kind(formula)
        if isinstance(node, nodes.Product) and self.storage.diagonal.isdisjoint(node.operands):
            height, width = self.shape(node)
            inner = range(self.shape(node.left)[1])
            if _MUCH_NARROWER * width < height and self._is_dear_to_write_out(node.left):
                return self.read(
                    node.left, Factor(range(height)), Factor(inner, dense(self.whole(node.right)))
                )
            if _MUCH_NARROWER * height < width and self._is_dear_to_write_out(node.right):
                return self.read(
                    node.right, Factor(inner, dense(self.whole(node.left)).T), Factor(range(width))
                )
        value = node_value(node, [self.whole(operand) for operand in node.operands], self.fixed)
        check_growth(node, value, self.storage.degrees[node], self.storage.highest_degree)
        return value

    def _is_dear_to_write_out(self, node: Formula) -> bool:
        """Tell whether a node is held in a form that is cheaper to multiply by than to make a matrix of."""
        if isinstance(node, nodes.Transpose) and self._is_read_through(node):
            node = node.operand
        return self.storage.role(node) is Role.INPUT or isinstance(
            self.kept.get(node), Deferred | InverseState
        )

    def times(self, node: Formula, factor: Factor, *, transposed: bool) -> Factor:
        """Return a node, or its transpose, times a factor."""
        if node in self.storage.diagonal:
            return self._diagonal_times(node, factor)
        if isinstance(node, nodes.Transpose) and self._is_read_through(node):
            return self.times(node.operand, factor, transposed=not transposed)
        height, width = self.shape(node)
        everything = Factor(range(width if transposed else height))
        has_few_dense_columns = factor.values is not None and 1 < factor.width <= SEPARATE_VECTORS
        if has_few_dense_columns and len(factor.index) * everything.width > _LARGE:
            pieces = low_rank.columns_apart(factor)
        else:
            pieces = [factor]
        if transposed:
            products = [self.read(node, piece, everything).T for piece in pieces]
        else:
            products = [self.read(node, everything, piece) for piece in pieces]
        return Factor(everything.index, products[0] if len(products) == 1 else bulk.hstack(products))

    def _diagonal_times(self, node: Formula, factor: Factor) -> Factor:
        """Scale the rows of a factor by a diagonal node. That leaves the factor as sparse as it is."""
        diagonal = self.whole(node)
        assert isinstance(diagonal, Diagonal)
        weights = diagonal.weights
        if weights.shape[0] != 1:  # A single weight stands for a constant diagonal.
            weights = primitives.take(weights, factor.index, range(1))
        if factor.values is not None:
            return Factor(factor.index, primitives.times(factor.values, weights))
        return Factor(factor.index, None, primitives.times(factor.all_weights(self.field), weights))

    def read(self, node: Formula, rows: Factor, columns: Factor) -> Matrix:
        """Return `rows.T @ node @ columns`."""
        if len(rows.index) == 0 or len(columns.index) == 0:
            return self.field.zeros(rows.width, columns.width)
        if node in self.storage.diagonal:
            if rows.width < columns.width:
                return low_rank.inner_products(self._diagonal_times(node, rows), columns, self.field)
            return low_rank.inner_products(rows, self._diagonal_times(node, columns), self.field)
        kept = self.kept.get(node)
        if kept is not None:
            if isinstance(kept, Matrix | Diagonal):
                return inverse.read(dense(kept), rows, columns)
            return kept.read(rows, columns)
        if isinstance(node, nodes.Symbol):
            return self.inputs[node.name].cells.read(rows, columns)
        if node in self.wholes or self._is_cheaper_whole(node, rows, columns):
            return inverse.read(dense(self.whole(node)), rows, columns)
        assert isinstance(node, LinearNode)  # No other kind is ever virtual.
        return self._read_through(node, rows, columns)

    def _is_cheaper_whole(self, node: Formula, rows: Factor, columns: Factor) -> bool:
        """Tell whether so much of a virtual node is read that it is better computed whole."""
        vectors = min(rows.width, columns.width)
        if vectors <= THIN:
            return False
        plan = self.storage.plans[node]
        if vectors * plan.vector_price <= THIN * plan.whole_price:
            return False
        # The whole must not take far more memory than reading through would.
        height, width = self.shape(node)
        entries_read = max(rows.width * columns.width, rows.width * height, columns.width * width)
        return height * width <= THIN * entries_read

    def _read_through(self, node: LinearNode, rows: Factor, columns: Factor) -> Matrix:
        size = self.fixed.size
        match node:
            case nodes.Sum(left, right):
                return self.read(left, rows, columns) + self.read(right, rows, columns)
            case nodes.Difference(left, right):
                return self.read(left, rows, columns) - self.read(right, rows, columns)
            case nodes.Scaled(factor, operand):
                return self.read(operand, rows, columns) * factor
            case nodes.Transpose(operand):
                return self.read(operand, columns, rows).T
            case nodes.Slice():
                return self.read(node.operand, rows.shifted(size(node.top)), columns.shifted(size(node.left)))
            case nodes.Product(left, right):
                return self._read_product(left, right, rows, columns)
            case nodes.Block():
                return self._read_blocks(node, rows, columns)
            case _:
                assert_never(node)

    def _read_product(self, left: Formula, right: Formula, rows: Factor, columns: Factor) -> Matrix:
        """Read a product, starting from the narrowest of its two ends and its middle."""
        inner = self.fixed.size(left.shape[1])
        if inner < min(rows.width, columns.width):
            middle = Factor(range(inner))
            return self.read(left, rows, middle) @ self.read(right, middle, columns)
        if rows.width <= columns.width:
            return self.read(right, self.times(left, rows, transposed=True), columns)
        return self.read(left, rows, self.times(right, columns, transposed=False))

    def _read_blocks(self, node: nodes.Block, rows: Factor, columns: Factor) -> Matrix:
        """Read a block matrix, as the sum of the reads of the blocks that the factors meet."""
        size = self.fixed.size
        total = self.field.zeros(rows.width, columns.width)
        for top, left, block in node.placed():
            height, width = self.shape(block)
            block_rows = low_rank.within(rows, size(top), size(top) + height, self.field)
            block_columns = low_rank.within(columns, size(left), size(left) + width, self.field)
            if block_rows and block_columns:
                total += self.read(block, block_rows, block_columns)
        return total
