"""A role for every node of some formulas, and what an update and a query would then cost.

The nodes are visited from the inputs upward. For each, two things are estimated from those of its operands:
the price of reading it, and the rank and price of its change when one entry of an input changes. A sum or
product is then stored if reading it through its operands is much dearer than correcting a stored copy.

All prices are in nanoseconds. `prices.py` has the unit prices, and says what the *length* of numbers is.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from formulab.dynamic.prices import CALLS_PER_RANK, CALLS_PER_UPDATE_AND_QUERY, UnitPrices
from formulab.dynamic.propagation.roles import SEPARATE_VECTORS, THIN, LinearNode, Role, is_too_high
from formulab.formulas import nodes
from formulab.formulas.binding import Sizes
from formulab.formulas.dimensions import names_of
from formulab.formulas.nodes import Formula
from formulab.formulas.work import Work

# The rule of thumb stores a node once reading through it costs this many times what reading a copy would.
_WORTHWHILE_GAIN = 3
# Correcting a copy must also be this many times cheaper than computing the node anew.
_WORTHWHILE_SAVING = 2
# Updates are priced for this many inputs at most, so that planning stays quick.
_MOST_PRICED_INPUTS = 12
# A read recurses through virtual nodes, and visits a shared node once for each use. A node whose `depth` or
# `reads` would pass these limits is stored, however large it is.
_DEEPEST = 60
_MOST_READS = 1024
# A node may be stored if it has at most twice the entries of the inputs, and this many more.
_SPARE_ENTRIES = 2**16
# A recomputed node is also compared with its old value, and its change is gathered. That multiplies its price
# by this.
_PASSES_TO_RECOMPUTE = 4
# In a product with many vectors, each costs this share of what it would cost alone.
_SHARE_IN_BULK = 1 / 8
# What `evaluate` spends on ordering and walking the formula, in units of `UnitPrices.call`.
_CALLS_PER_EVALUATION = 10


@dataclass(frozen=True, slots=True)
class NodePlan:
    """The role of one node, and the prices of reading it in that role.

    Attributes:
        role: How its value is had.
        inputs: The names of the mutable inputs under it.
        vector_price: The price of multiplying a vector by it.
        row_price: The price of reading one row.
        column_price: The price of reading one column.
        whole_price: The price of its whole value, from the kept nodes under it. It is 0 for a kept node.
        length: How much dearer its numbers are than short ones.
        depth: The most virtual nodes in a row, from this one down.
        reads: How many kept nodes and inputs a read of it meets, counted with repeats.
    """

    role: Role
    inputs: frozenset[str]
    vector_price: float
    row_price: float
    column_price: float
    whole_price: float
    length: float
    depth: int = 0
    reads: int = 1


class _ChangeEstimate(NamedTuple):
    """The change U Vᵀ of a node, when one entry of an input changes.

    Attributes:
        rank: The number of columns of U and of V.
        dense_left: How many columns of U are not unit vectors. A unit vector only picks a line of a matrix.
        dense_right: The same for V.
        price: The price of finding the change, from those of the kept nodes under the node.
    """

    rank: float
    dense_left: float
    dense_right: float
    price: float


class FormulaGraph:
    """The facts about some formulas that do not depend on what is stored.

    Attributes:
        order: Every node, operands first.
        diagonal: The nodes whose values are held as diagonals.
        uses: How many times each node is an operand.
        under_inverse: The nodes inside an inverse. Their changes are needed at every update.
        most_entries: The most entries that a node may have, if it is to be stored by choice.
        priced_inputs: The mutable inputs whose updates are priced.
        growing: The nodes whose shape has a dimension to which rows are being appended.
    """

    def __init__(
        self, outputs: Sequence[Formula], mutable: Collection[str], size: Sizes, growing: Collection[str]
    ) -> None:
        self.outputs = outputs
        self.mutable = mutable
        self.order = nodes.walk(outputs)
        self.work = Work(size, outputs)
        self.diagonal = self.work.diagonal
        self.uses = Counter(operand for node in self.order for operand in node.operands)
        inverted = [node.operand for node in self.order if isinstance(node, nodes.Inverse)]
        self.under_inverse = set(nodes.walk(inverted))
        entries_of_leaves = sum(self.work.entries(node) for node in self.order if not node.operands)
        self.most_entries = 2 * entries_of_leaves + _SPARE_ENTRIES
        self.priced_inputs = set(sorted(mutable)[:_MOST_PRICED_INPUTS])
        self.growing: set[Formula] = set()
        for node in self.order:
            rows, columns = node.shape
            if any(name in growing for name in names_of(rows) | names_of(columns)):
                self.growing.add(node)


class RoleAssignment:
    """The role of every node: by a rule of thumb, except for the nodes that the argument `stored` decides.

    Attributes:
        plans: The plan for each node.
        optional: The nodes that may be stored or not, and whether each is.
        cached_ranks: The virtual outputs whose value is worth caching once it has been read whole, each with
            the total rank of changes up to which correcting that copy is cheaper than computing it anew.
    """

    def __init__(self, graph: FormulaGraph, prices: UnitPrices, stored: Mapping[Formula, bool]) -> None:
        self._graph = graph
        self._prices = prices
        self._stored = stored
        self._shape = graph.work.shape
        self._changes: dict[Formula, dict[str, _ChangeEstimate]] = {}  # By node, and by the updated input.
        self._update_prices: defaultdict[str, float] = defaultdict(float)  # By the updated input.
        self.optional: dict[Formula, bool] = {}
        self.cached_ranks: dict[Formula, float] = {}
        self.plans: dict[Formula, NodePlan] = {}
        for node in graph.order:
            self.plans[node] = self._planned(node)

    def step_price(self) -> float:
        """Price an update of one entry, and a query of each output: all of a thin one, or else an entry."""
        queries = 0.0
        for output in self._graph.outputs:
            plan = self.plans[output]
            is_thin = min(self._shape(output)) <= THIN
            queries += plan.whole_price if is_thin else min(plan.row_price, plan.column_price)
        mean_update = sum(self._update_prices.values()) / max(len(self._graph.priced_inputs), 1)
        return queries + mean_update + CALLS_PER_UPDATE_AND_QUERY * self._prices.call

    def evaluation_price(self) -> float:
        """Price computing everything anew. An inverse that is a factor, and used once, is a linear system."""
        graph = self._graph
        right_sides: dict[Formula, int] = {}
        for node in graph.order:
            if isinstance(node, nodes.Product):
                used_once = [factor for factor in node.operands if graph.uses[factor] == 1]
                right_sides |= dict.fromkeys(used_once, min(self._shape(node)))
        total = _CALLS_PER_EVALUATION * self._prices.call
        for node in graph.order:
            if isinstance(node, nodes.Inverse) and node not in graph.diagonal:
                price = self._prices.inverse(self._shape(node)[0], right_sides.get(node))
                total += price * self.plans[node.operand].length
            elif node.operands:
                total += self._own_price(node) * self.plans[node].length
        return total

    def _own_price(self, node: nodes.Kind) -> float:
        """Price a node's value, given those of its operands."""
        return self._prices.work(self._graph.work.cost(node))

    # Choosing a role.

    def _planned(self, node: nodes.Kind) -> NodePlan:
        """Choose a node's role, estimate its changes, and add its share to the price of each update."""
        graph = self._graph
        operands = [self.plans[operand] for operand in node.operands]
        inputs = frozenset[str]().union(*(operand.inputs for operand in operands))
        if isinstance(node, nodes.Symbol) and node.name in graph.mutable:
            inputs = frozenset([node.name])
        priced = sorted(inputs & graph.priced_inputs)
        length = max((operand.length for operand in operands), default=1.0)

        if node in graph.diagonal or not isinstance(node, nodes.Inverse | LinearNode):
            return self._leaf_or_recomputed(node, inputs, priced, length)
        self._changes[node] = {name: self._change_through(node, name) for name in priced}
        if isinstance(node, nodes.Inverse):
            length = max(length, self._prices.length(self._shape(node)[0]))
            return self._inverse(node, inputs, length)
        return self._stored_or_virtual(node, inputs, length)

    def _leaf_or_recomputed(
        self, node: nodes.Kind, inputs: frozenset[str], priced: Sequence[str], length: float
    ) -> NodePlan:
        """Plan a leaf, or a node whose change is found by comparing its old and new values."""
        # s·I changes in full. As far as `propagate` knows, so does any wide matrix that is not diagonal.
        is_wide = bool(node.operands) and node not in self._graph.diagonal and min(self._shape(node)) > THIN
        changes_in_full = is_wide or isinstance(node, nodes.Multiple)
        for operand in node.operands:
            if any(
                is_too_high(change.rank, self._shape(operand)) for change in self._changes[operand].values()
            ):
                changes_in_full = True
        rank = self._shape(node)[0] if changes_in_full else 1
        self._changes[node] = dict.fromkeys(
            priced, _ChangeEstimate(rank, dense_left=0, dense_right=0, price=0)
        )
        if not inputs:
            return self._as_kept(node, Role.FIXED, inputs, length)
        if not node.operands:
            return self._as_kept(node, Role.INPUT, inputs, length)
        operands_price = sum(self.plans[operand].whole_price for operand in node.operands)
        for name in priced:
            self._update_prices[name] += _PASSES_TO_RECOMPUTE * self._own_price(node) + operands_price
        return self._as_kept(node, Role.RECOMPUTED, inputs, length)

    def _inverse(self, node: nodes.Inverse, inputs: frozenset[str], length: float) -> NodePlan:
        """Plan an inverse Z. It is always kept, and changes by (Z U)(Zᵀ V)ᵀ, whose factors are dense."""
        plan = self._as_kept(node, Role.INVERSE if inputs else Role.FIXED, inputs, length)
        corrections = self._correction_prices(node, self._as_virtual(node, inputs, length))
        changes = self._changes[node]
        for name, change in changes.items():
            price = _price_of_left_factor(plan, change) + _price_of_right_factor(plan, change)
            self._update_prices[name] += (
                corrections[name] + price + CALLS_PER_RANK * self._prices.call * change.rank
            )
            changes[name] = _ChangeEstimate(change.rank, change.rank, change.rank, price)
        return plan

    def _stored_or_virtual(self, node: nodes.Kind, inputs: frozenset[str], length: float) -> NodePlan:
        """Plan a node whose change follows from those of its operands."""
        graph = self._graph
        rows, columns = self._shape(node)
        virtual = self._as_virtual(node, inputs, length)
        stored = self._as_kept(node, Role.STORED if inputs else Role.FIXED, inputs, length)
        corrections = self._correction_prices(node, virtual)
        # A query may want just one entry of such an output, so it is never stored in advance.
        is_wide_output = bool(inputs) and node in graph.outputs and min(rows, columns) > THIN

        if virtual.depth > _DEEPEST or virtual.reads > _MOST_READS:
            is_stored = True
        elif is_wide_output or node in graph.growing or rows * columns > graph.most_entries:
            is_stored = False
        else:
            is_stored = self._stored.get(node, self._seems_worth_storing(node, virtual, stored, corrections))
            self.optional[node] = is_stored

        changes = self._changes[node]
        if is_stored:
            for name, price in corrections.items():
                self._update_prices[name] += price
                changes[name] = changes[name]._replace(price=0)  # The nodes above get it for nothing.
            return stored
        if is_wide_output and corrections:
            mean_correction = sum(corrections.values()) / len(corrections)
            if _WORTHWHILE_SAVING * mean_correction < virtual.whole_price:
                rank_per_update = max(change.rank for change in changes.values())
                self.cached_ranks[node] = virtual.whole_price / mean_correction * rank_per_update
        return virtual

    def _seems_worth_storing(
        self, node: Formula, virtual: NodePlan, stored: NodePlan, corrections: Mapping[str, float]
    ) -> bool:
        """The rule of thumb: a copy must be much cheaper to read, and not dear to keep correct."""
        if _WORTHWHILE_GAIN * stored.vector_price + self._prices.call > virtual.vector_price:
            return False
        if not stored.inputs or self._graph.uses[node] > 1 or node in self._graph.under_inverse:
            return True  # It never changes, or its change is likely to be needed anyway.
        return _WORTHWHILE_SAVING * min(corrections.values(), default=0) < virtual.whole_price

    # The prices of reading a node.

    def _as_kept(self, node: nodes.Kind, role: Role, inputs: frozenset[str], length: float) -> NodePlan:
        """Price reading a node that has a value of its own."""
        call, reading, writing = self._prices.call, self._prices.reading, self._prices.writing
        rows, columns = self._shape(node)
        if node in self._graph.diagonal:
            vector_price = call + length * writing * rows
            row_price = column_price = call
        else:
            vector_price = call + length * reading * rows * columns
            row_price = call + length * writing * columns
            column_price = call + length * writing * rows
        return NodePlan(role, inputs, vector_price, row_price, column_price, whole_price=0, length=length)

    def _as_virtual(self, node: nodes.Kind, inputs: frozenset[str], length: float) -> NodePlan:
        """Price reading a node through its operands."""
        call = self._prices.call
        operands = [self.plans[operand] for operand in node.operands]
        if isinstance(node, nodes.Product):
            # A row of L R is a row of L times R. If L is diagonal, that just picks a row of R.
            left, right = operands
            diagonal = self._graph.diagonal
            row_price = left.row_price + (right.row_price if node.left in diagonal else right.vector_price)
            column_price = right.column_price + (
                left.column_price if node.right in diagonal else left.vector_price
            )
        else:
            row_price = call + sum(operand.row_price for operand in operands)
            column_price = call + sum(operand.column_price for operand in operands)
        if isinstance(node, nodes.Transpose):
            row_price, column_price = column_price, row_price
        distinct_operands_price = sum(self.plans[operand].whole_price for operand in set(node.operands))
        return NodePlan(
            Role.VIRTUAL,
            inputs,
            vector_price=call + sum(operand.vector_price for operand in operands),
            row_price=row_price,
            column_price=column_price,
            whole_price=length * self._own_price(node) + distinct_operands_price,
            length=length,
            depth=1 + max(operand.depth for operand in operands),
            reads=sum(operand.reads for operand in operands),
        )

    # The prices of following a change.

    def _change_through(self, node: nodes.Kind, name: str) -> _ChangeEstimate:
        """Estimate a node's change from its operands' changes. For an inverse, that of its operand."""
        rank = dense_left = dense_right = price = 0.0
        for position, operand in enumerate(node.operands):
            change = self._changes[operand].get(name)
            if change is None:
                continue
            # The users of a shared operand share the price of its change.
            price += change.price / self._graph.uses[operand] + self._prices.call
            if isinstance(node, nodes.Transpose):
                change = change._replace(dense_left=change.dense_right, dense_right=change.dense_left)
            elif isinstance(node, nodes.Product):
                # A change U Vᵀ of L changes L R by U (Rᵀ V)ᵀ, and one of R by (L U) Vᵀ.
                if position == 0 and node.right not in self._graph.diagonal:
                    price += _price_of_right_factor(self.plans[node.right], change)
                    change = change._replace(dense_right=change.rank)
                elif position == 1 and node.left not in self._graph.diagonal:
                    price += _price_of_left_factor(self.plans[node.left], change)
                    change = change._replace(dense_left=change.rank)
            rank += change.rank
            dense_left += change.dense_left
            dense_right += change.dense_right
        rank = min(rank, *self._shape(node))
        return _ChangeEstimate(rank, min(rank, dense_left), min(rank, dense_right), price)

    def _correction_prices(self, node: Formula, virtual: NodePlan) -> dict[str, float]:
        """For each input, price keeping a copy of a node correct when one entry of that input changes."""
        shape = self._shape(node)
        prices = {}
        for name, change in self._changes[node].items():
            if is_too_high(change.rank, shape):
                prices[name] = virtual.whole_price
            else:
                prices[name] = change.price + virtual.length * self._prices.correction(*shape, change.rank)
        return prices


def _price_of_left_factor(plan: NodePlan, change: _ChangeEstimate) -> float:
    """Price M U, for a node M and the left factor U of a change."""
    return (change.rank - change.dense_left) * plan.column_price + _price_of_vectors(plan, change.dense_left)


def _price_of_right_factor(plan: NodePlan, change: _ChangeEstimate) -> float:
    """Price Vᵀ M, for a node M and the right factor V of a change."""
    return (change.rank - change.dense_right) * plan.row_price + _price_of_vectors(plan, change.dense_right)


def _price_of_vectors(plan: NodePlan, count: float) -> float:
    """Price multiplying a node by some dense vectors: one by one, or in one product if that is cheaper."""
    return min(count, SEPARATE_VECTORS + count * _SHARE_IN_BULK) * plan.vector_price
