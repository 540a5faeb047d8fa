"""What to keep of each part of a formula, decided from the sizes alone."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from formulab.dynamic.prices import Prices
from formulab.dynamic.propagation.costs import Costs, Outline, Role
from formulab.dynamic.propagation.size_inputs import with_size_inputs
from formulab.formulas import analysis, eye, nodes, ones, ordering
from formulab.formulas.binding import Sizes
from formulab.formulas.nodes import Formula

# A dimension that is growing counts as this much longer.
_LONG = 10**6
# Other choices are tried for a step that costs this many calls, until this many parts have been priced.
_DEAR, _EFFORT = 100, 2000


def _plain(formulas: Sequence[Formula]) -> dict[Formula, Formula]:
    """Write powers as products, and s·f as a product with s·I on f's shorter side."""
    new: dict[Formula, Formula] = {}
    order = nodes.walk(formulas)
    diagonal = analysis.diagonal_nodes(order)
    for node in order:
        below = [new[x] for x in node.operands]
        new[node] = nodes.with_operands(node, below) if below else node
        if isinstance(node, nodes.Power) and node not in diagonal:
            power = below[0] if node.exponent else eye(node.shape[0]) + 0 * below[0]
            for bit in bin(node.exponent)[3:]:
                power = power @ power @ below[0] if bit == "1" else power @ power
            new[node] = power
        elif isinstance(node, nodes.Multiple) and node not in diagonal:
            rows, columns = node.shape
            new[node] = (
                below[0] @ below[1]
                if rows == 1
                else below[1] @ (below[0] if columns == 1 else below[0] * eye(columns))
            )
        elif isinstance(node, nodes.Ones) and 1 not in node.shape:
            new[node] = ones(node.rows, 1) @ ones(1, node.columns)
    return new


def _cheapest(outline: Outline, prices: Prices) -> Costs:
    """Start from the rule of thumb, and reverse one choice at a time while that saves a tenth."""
    best, effort = Costs(outline, prices, {}), 0
    while best.step() > _DEAR * prices.call:
        choices = [x for x in best.optional if not isinstance(x, nodes.Transpose)]
        if (effort := effort + len(choices) * len(outline.order)) > _EFFORT:
            break
        trials = (Costs(outline, prices, best.optional | {x: not best.optional[x]}) for x in choices)
        if (other := min(trials, key=Costs.step, default=best)).step() > 0.9 * best.step():
            break
        best = other
    return best


class Parts:
    """The role of every part, and what the plan would cost.

    Attributes:
        outputs: The formulas as they are computed.
        as_written: Each of their parts as the user wrote it, for messages.
        kept: The parts that have a value of their own, operands first.
        holdable: Those, and the outputs.
        size_inputs: By name, the hidden inputs that stand for constants whose size grows.
        extensible: The dimensions in which rows of zeros are known to change nothing that is kept.
    """

    def __init__(
        self,
        formulas: Sequence[Formula],
        mutable: Collection[str],
        size: Sizes,
        prices: Prices,
        growing: Collection[str],
    ) -> None:
        if growing:
            size = size.with_more(dict.fromkeys(growing, _LONG))
        ordered, written = ordering.ordered(formulas, size)
        plain = _plain(ordered)
        self.outputs = [plain[formula] for formula in ordered]
        self.as_written = {new: written.get(old, old) for old, new in plain.items()}
        self.size_inputs: dict[str, Formula] = {}
        if growing:
            replaced, self.size_inputs = with_size_inputs(self.outputs, growing)
            self.outputs = [replaced[output] for output in self.outputs]
            self.as_written = {new: self.as_written.get(old, old) for old, new in replaced.items()}
            mutable = [*mutable, *self.size_inputs]
        costs = _cheapest(outline := Outline(self.outputs, mutable, size, growing), prices)
        self.parts, self.followed, self.diagonal = costs.parts, costs.followed, outline.diagonal
        self.degrees = analysis.degrees(outline.order)
        self.highest = max(self.degrees.values())
        self.step_cost, self.evaluation_cost = costs.step(), costs.evaluation()
        needed = nodes.walk(self.outputs, lambda x: self.parts[x].role is Role.FIXED)
        own = {x for x in needed if self.parts[x].role not in (Role.VIRTUAL, Role.INPUT)}
        self.kept = [x for x in needed if x in own]
        self.holdable = [x for x in needed if x in own or x in self.outputs]
        self.extensible = frozenset(growing if self._ignores_padding(outline) else ())

    def _ignores_padding(self, outline: Outline) -> bool:
        """Tell whether rows of zeros in the growing inputs leave every kept part as it is."""
        must_not_grow: list[Formula] = list(self.kept)
        must_not_grow += nodes.walk(x for x in self.kept if self.parts[x].role is Role.FIXED)
        for node in outline.order:
            # New rows would land in the middle of a block matrix, and nothing is known of a recomputed part.
            if isinstance(node, nodes.Block | nodes.Slice) or self.parts[node].role is Role.RECOMPUTED:
                must_not_grow += [node, *node.operands]
        return outline.growing.isdisjoint(must_not_grow)

    def is_virtual(self, node: Formula) -> bool:
        """Tell whether a part is read through its operands."""
        return self.parts[node].role is Role.VIRTUAL
