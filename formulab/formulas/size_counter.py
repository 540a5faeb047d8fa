"""How large a formula is when it is written out.

A part that occurs twice is stored once, so the written formula can be exponentially larger than the
graph of nodes. The count of each node is therefore computed once, from those of its operands.
"""

from __future__ import annotations

from collections.abc import Callable

from formulab.formulas import nodes
from formulab.formulas.nodes import Formula, Kind


def one_per_leaf(node: Kind) -> int:
    """Weigh inputs and constants as 1, and operations as 0."""
    return 0 if node.operands else 1


class SizeCounter:
    """Adds up a weight for each node of a formula, as often as the node is written. It caches every count.

    Args:
        weight: What a node counts for, without its operands. By default the leaves are counted.
        closed: A node for which this is true counts as 1, whatever is inside it.
        expand_powers: Count the base of a power once for each factor.
        cap: The most that the operands of one node count for together.

    Examples:
        >>> A = fl.symbol("A", 2, 2)
        >>> formula = (A + A.T) ** 3
        >>> SizeCounter()(formula), SizeCounter(expand_powers=True)(formula)
        (2, 6)
    """

    def __init__(
        self,
        weight: Callable[[Kind], int] = one_per_leaf,
        *,
        closed: Callable[[Kind], bool] | None = None,
        expand_powers: bool = False,
        cap: int | None = None,
    ) -> None:
        self._weight = weight
        self._closed = closed
        self._expand_powers = expand_powers
        self._cap = cap
        self._counts: dict[Formula, int] = {}

    def __call__(self, formula: Formula) -> int:
        """Return a formula's count."""
        counts = self._counts
        if formula not in counts:
            for node in nodes.walk([formula], counts.__contains__):
                if node not in counts:
                    counts[node] = self._count(node)
        return counts[formula]

    def _count(self, node: Kind) -> int:
        if self._closed is not None and self._closed(node):
            return 1
        inside = sum(map(self._counts.__getitem__, node.operands))
        if self._expand_powers and isinstance(node, nodes.Power):
            inside *= max(node.exponent, 1)
        if self._cap is not None:
            inside = min(inside, self._cap)
        return self._weight(node) + inside
