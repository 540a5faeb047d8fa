"""The work of evaluating the nodes of some formulas, at given sizes.

Each node counts its own work (`Node.cost`), but needs to be told which of its operands are diagonal.
`Work` finds that out once for whole formulas. Whoever uses it puts prices on the counts.
"""

from __future__ import annotations

from collections.abc import Iterable

from formulab.formulas import analysis, nodes
from formulab.formulas.nodes import Cost, Formula, Shape, SizeOf


class Work:
    """Sizes and costs for the nodes of some formulas.

    Attributes:
        diagonal: The nodes whose values are stored as diagonals.
    """

    def __init__(self, size: SizeOf, formulas: Iterable[Formula] = ()) -> None:
        self._size = size
        self._shapes: dict[Shape, tuple[int, int]] = {}
        self.diagonal: set[Formula] = set()
        self.include(formulas)

    def include(self, formulas: Iterable[Formula]) -> None:
        """Take in more formulas, so that their nodes can be asked about."""
        self.diagonal |= analysis.diagonal_nodes(nodes.walk(formulas))

    def shape(self, node: Formula) -> tuple[int, int]:
        """Return a node's numbers of rows and columns."""
        if node.shape not in self._shapes:
            rows, columns = node.shape
            self._shapes[node.shape] = self._size(rows), self._size(columns)
        return self._shapes[node.shape]

    def entries(self, node: Formula) -> int:
        """Count the entries that a node's value takes."""
        rows, columns = self.shape(node)
        return rows if node in self.diagonal else rows * columns

    def cost(self, node: nodes.Node) -> Cost:
        """Count the work of one node, given the values of its operands."""
        return node.cost([operand in self.diagonal for operand in node.operands], self._size)
