"""Which nodes of some formulas keep a value under `propagate`, decided from the sizes alone.

The formulas are bracketed for the least work and rewritten as products. Then a local search, starting from
the rule of thumb in `costs.py`, decides which sums and products to store.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

from formulab.dynamic.prices import UnitPrices
from formulab.dynamic.propagation.costs import FormulaGraph, RoleAssignment
from formulab.dynamic.propagation.rewriting import as_products
from formulab.dynamic.propagation.roles import Role
from formulab.dynamic.propagation.size_inputs import with_size_inputs
from formulab.formulas import analysis, nodes, ordering
from formulab.formulas.binding import Sizes
from formulab.formulas.nodes import Formula

# A dimension that is growing is planned for as if it had this many more rows.
_EXPECTED_ROWS = 10**6
# The search is worth its time only while an update and a query cost more than this many calls.
_CALLS_WORTH_A_SEARCH = 100
# It stops after pricing this many nodes, ...
_MOST_NODES_PRICED = 2000
# ... or once the best next move leaves more than this share of the price.
_MOST_PRICE_LEFT = 0.9


class StoragePlan:
    """The role of every node, and what the plan would cost.

    Attributes:
        outputs: The formulas as they are computed.
        as_written: Each of their nodes as the user wrote it, for messages.
        size_inputs: By name, the hidden inputs that stand for constants whose size grows.
        plans: The role of each node, and the prices of reading it.
        cached_ranks: See `RoleAssignment`.
        diagonal: The nodes whose values are held as diagonals.
        degrees: The number of factors in the longest product under each node.
        highest_degree: The largest of those.
        step_price: The estimated time of an update and a query, in nanoseconds.
        evaluation_price: The same for computing everything anew.
        kept: The nodes that have a value of their own, operands first.
        kept_and_outputs: Those and the outputs, which may have a cached value, operands first.
        extensible: The growing dimensions, if padding them with zeros changes nothing kept. Else none.
    """

    def __init__(
        self,
        formulas: Sequence[Formula],
        mutable: Collection[str],
        size: Sizes,
        prices: UnitPrices,
        growing: Collection[str],
    ) -> None:
        if growing:
            size = size.with_more(dict.fromkeys(growing, _EXPECTED_ROWS))
        self.outputs, self.as_written = ordering.ordered(formulas, size)
        self._rewrite(as_products(self.outputs))
        self.size_inputs: dict[str, Formula] = {}
        if growing:
            replaced, self.size_inputs = with_size_inputs(self.outputs, growing)
            self._rewrite(replaced)

        graph = FormulaGraph(self.outputs, [*mutable, *self.size_inputs], size, growing)
        roles = _cheapest_roles(graph, prices)
        self.plans = roles.plans
        self.cached_ranks = roles.cached_ranks
        self.step_price = roles.step_price()
        self.evaluation_price = roles.evaluation_price()
        self.diagonal = graph.diagonal
        self.degrees = analysis.degrees(graph.order)
        self.highest_degree = max(self.degrees.values())

        needed = nodes.walk(self.outputs, closed=lambda node: self.role(node) is Role.FIXED)
        self.kept = [node for node in needed if self._is_kept(node)]
        self.kept_and_outputs = [node for node in needed if self._is_kept(node) or node in self.outputs]
        self.extensible = frozenset(growing if growing and self._ignores_padding(graph) else ())

    def _rewrite(self, rewritten: dict[Formula, Formula]) -> None:
        """Replace the outputs, given what each of their nodes becomes."""
        self.outputs = [rewritten[output] for output in self.outputs]
        self.as_written = {new: self.as_written.get(old, old) for old, new in rewritten.items()}

    def role(self, node: Formula) -> Role:
        """Return how a node's value is had."""
        return self.plans[node].role

    def is_virtual(self, node: Formula) -> bool:
        """Tell whether a node is read through its operands."""
        return self.plans[node].role is Role.VIRTUAL

    def _is_kept(self, node: Formula) -> bool:
        return self.role(node) not in (Role.VIRTUAL, Role.INPUT)

    def _ignores_padding(self, graph: FormulaGraph) -> bool:
        """Tell whether rows of zeros in the growing inputs leave every kept node as it is."""
        must_not_grow: list[Formula] = list(self.kept)
        # A fixed node such as det(2 Iₙ) is 1×1, and yet depends on n.
        must_not_grow += nodes.walk(node for node in self.kept if self.role(node) is Role.FIXED)
        for node in graph.order:
            # New rows would land in the middle of a block matrix, and nothing is known of a recomputed node.
            if isinstance(node, nodes.Block | nodes.Slice) or self.role(node) is Role.RECOMPUTED:
                must_not_grow += [node, *node.operands]
        return graph.growing.isdisjoint(must_not_grow)


def _cheapest_roles(graph: FormulaGraph, prices: UnitPrices) -> RoleAssignment:
    """Start from the rule of thumb, and reverse one choice at a time while that saves enough."""
    best = RoleAssignment(graph, prices, {})
    nodes_priced = 0
    while best.step_price() > _CALLS_WORTH_A_SEARCH * prices.call:
        choices = [node for node in best.optional if not isinstance(node, nodes.Transpose)]
        nodes_priced += len(choices) * len(graph.order)
        if not choices or nodes_priced > _MOST_NODES_PRICED:
            break
        neighbours = [
            RoleAssignment(graph, prices, best.optional | {node: not best.optional[node]}) for node in choices
        ]
        cheapest = min(neighbours, key=RoleAssignment.step_price)
        if cheapest.step_price() > _MOST_PRICE_LEFT * best.step_price():
            break
        best = cheapest
    return best
