"""What to keep of each part of a formula, decided from the sizes alone."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from formulab.dynamic.prices import Prices
from formulab.formulas import analysis, eye, nodes, ones, ordering
from formulab.formulas.binding import Sizes
from formulab.formulas.dimensions import coefficients
from formulab.formulas.nodes import Formula

_LINEAR = (
    nodes.Sum | nodes.Difference | nodes.Product | nodes.Scaled | nodes.Transpose | nodes.Block | nodes.Slice
)
# A part is stored once reading through it costs this many times what reading it would.
_GAIN, _DEEPEST, _MOST_MODELLED, _LONG = 3, 24, 12, 10**6


class Role(Enum):
    """How a part's value is had."""

    INPUT = "a mutable input"
    FIXED = "computed once"
    VIRTUAL = "read through its operands"
    STORED = "stored, and corrected"
    INVERSE = "kept by an engine"
    RECOMPUTED = "computed anew"


@dataclass(slots=True)
class Part:
    """One node. The costs are in nanoseconds.

    Attributes:
        names: The mutable inputs under it.
        passing: The cost of multiplying a vector by it.
        line: The cost of reading one row, and one column.
        whole: The cost of its whole value, from the kept parts under it.
        length: How much dearer its numbers are than short ones.
        depth: The most virtual parts in a row, from this one down.
    """

    role: Role
    names: frozenset[str]
    passing: float
    line: tuple[float, float]
    whole: float
    length: float
    depth: int = 0


class Flow(NamedTuple):
    """What one changed entry of an input makes of a part, and what finding that out has cost."""

    rank: float
    sparse: tuple[bool, bool]
    cost: float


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


class Parts:
    """The role of every part, and what the plan would cost.

    Attributes:
        outputs: The formulas as they are computed.
        as_written: Each of their parts as the user wrote it, for messages.
        kept: The parts that have a value of their own, operands first.
        holdable: Those, and the outputs.
        followed: The outputs that are worth correcting once they have been read whole, and for how long.
        extensible: Whether rows of zeros in the growing dimensions would change nothing that is kept.
    """

    def __init__(
        self,
        formulas: Sequence[Formula],
        mutable: Collection[str],
        size: Sizes,
        prices: Prices,
        growing: Collection[str],
    ) -> None:
        if growing:  # Plan for the sizes to come.
            size = size.with_more(dict.fromkeys(growing, _LONG))
        ordered, written = ordering.ordered(formulas, size)
        plain = _plain(ordered)
        self.outputs = [plain[formula] for formula in ordered]
        self.as_written = {new: written.get(old, old) for old, new in plain.items()}
        self.prices, self.work, self.order = prices, ordering.Work(size), nodes.walk(self.outputs)
        self.work.diagonal = self.diagonal = analysis.diagonal_nodes(self.order)
        self._uses = Counter(x for node in self.order for x in node.operands)
        self._inverted = set(nodes.walk(x.operand for x in self.order if isinstance(x, nodes.Inverse)))
        self._room = 2 * sum(self.work.entries(x) for x in self.order if not x.operands) + 2**16
        self._modelled = set(sorted(mutable)[:_MOST_MODELLED])
        self._flows: dict[Formula, dict[str, Flow]] = {}
        self.parts: dict[Formula, Part] = {}
        self.costs: defaultdict[str, float] = defaultdict(float)
        self.followed: dict[Formula, float] = {}
        self._growing = {
            x for x in self.order if any(name in growing for side in x.shape for name in coefficients(side))
        }
        for node in self.order:
            self.parts[node] = self._part(node, mutable)
        needed = nodes.walk(self.outputs, lambda x: self.parts[x].role is Role.FIXED)
        self.kept = [x for x in needed if self.parts[x].role not in (Role.VIRTUAL, Role.INPUT)]
        self.holdable = [
            x for x in needed if self.parts[x].role not in (Role.VIRTUAL, Role.INPUT) or x in self.outputs
        ]
        self.extensible = self._growing.isdisjoint(self.kept) and not any(
            isinstance(x, nodes.Block | nodes.Slice) and not self._growing.isdisjoint([x, *x.operands])
            for x in self.order
        )

    def is_virtual(self, node: Formula) -> bool:
        """Tell whether a part is read through its operands."""
        return self.parts[node].role is Role.VIRTUAL

    def _own(self, node: nodes.Kind) -> float:
        """Price a node's value, given its operands'."""
        prices, (rows, columns) = self.prices, self.work.shape(node)
        if isinstance(node, nodes.Product) and self.diagonal.isdisjoint(node.operands):
            return prices.product(rows, self.work.shape(node.left)[1], columns)
        if isinstance(node, nodes.Inverse) and node not in self.diagonal:
            return prices.inverse(rows)
        return prices.call + prices.writing * self.work.entries(node) * (
            not isinstance(node, nodes.Transpose)
        )

    def _as_kept(self, node: nodes.Kind, role: Role, names: frozenset[str], length: float) -> Part:
        prices, (rows, columns) = self.prices, self.work.shape(node)
        if node in self.diagonal:
            return Part(
                role, names, prices.call + length * prices.writing * rows, (prices.call,) * 2, 0, length
            )
        line = prices.call + length * prices.writing * columns, prices.call + length * prices.writing * rows
        return Part(role, names, prices.call + length * prices.reading * rows * columns, line, 0, length)

    def _through(self, node: nodes.Kind, names: frozenset[str], length: float) -> Part:
        below = [self.parts[x] for x in node.operands]
        line = [self.prices.call + sum(part.line[k] for part in below) for k in (0, 1)]
        if isinstance(node, nodes.Product):
            for k in (0, 1):  # A line of a diagonal picks a line of the other factor.
                line[k] = below[k].line[k] + (
                    below[1 - k].line[k] if node.operands[k] in self.diagonal else below[1 - k].passing
                )
        rows, columns = line[::-1] if isinstance(node, nodes.Transpose) else line
        whole = length * self._own(node) + sum(self.parts[x].whole for x in set(node.operands))
        passing = self.prices.call + sum(part.passing for part in below)
        return Part(
            Role.VIRTUAL,
            names,
            passing,
            (rows, columns),
            whole,
            length,
            1 + max(part.depth for part in below),
        )

    def _flow(self, node: nodes.Kind, name: str) -> Flow:
        """Follow one changed entry of an input through a node."""
        rank, cost, sparse = 0.0, 0.0, [True, True]
        for k, operand in enumerate(node.operands):
            if (flow := self._flows[operand].get(name)) is None:
                continue
            sides = list(flow.sparse[:: -1 if isinstance(node, nodes.Transpose) else 1])
            rank, cost = rank + flow.rank, cost + flow.cost / self._uses[operand] + self.prices.call
            if isinstance(node, nodes.Product) and (other := node.operands[1 - k]) not in self.diagonal:
                part = self.parts[other]
                cost += part.line[k] * flow.rank if sides[1 - k] else part.passing * (1 + flow.rank / 8)
                sides[1 - k] = self.work.shape(node)[1 - k] == 1
            sparse = [a and b for a, b in zip(sparse, sides, strict=True)]
        return Flow(min(rank, *self.work.shape(node)), (sparse[0], sparse[1]), cost)

    def _is_dense(self, node: Formula, flow: Flow) -> bool:
        return is_too_high(flow.rank, self.work.shape(node))

    def _part(self, node: nodes.Kind, mutable: Collection[str]) -> Part:
        prices, (rows, columns), below = (
            self.prices,
            self.work.shape(node),
            [self.parts[x] for x in node.operands],
        )
        own = {node.name} if isinstance(node, nodes.Symbol) and node.name in mutable else set()
        names = frozenset(own).union(*(part.names for part in below))
        inverted = prices.length(rows * (isinstance(node, nodes.Inverse) and node not in self.diagonal))
        length = max([inverted, *(part.length for part in below)])
        modelled = sorted(names & self._modelled)
        flows = self._flows[node] = {name: self._flow(node, name) for name in modelled}
        if not below or node in self.diagonal or not isinstance(node, _LINEAR | nodes.Inverse):
            scalar = isinstance(node, nodes.Multiple) or any(
                self._is_dense(x, f) for x in node.operands for f in self._flows[x].values()
            )
            self._flows[node] = dict.fromkeys(modelled, Flow(rows if scalar else 1, (True, True), 0))
            for name in modelled if below else ():
                self.costs[name] += 4 * self._own(node) + sum(part.whole for part in below)
            return self._as_kept(
                node, Role.FIXED if not names else Role.RECOMPUTED if below else Role.INPUT, names, length
            )
        through, kept = (
            self._through(node, names, length),
            self._as_kept(node, Role.STORED if names else Role.FIXED, names, length),
        )
        keeping = {
            name: through.whole
            if self._is_dense(node, flow)
            else flow.cost + length * prices.correction(rows, columns, flow.rank)
            for name, flow in flows.items()
        }
        if isinstance(node, nodes.Inverse):
            for name, flow in flows.items():
                lines = sum(kept.line[0] if sparse else kept.passing for sparse in flow.sparse)
                self.costs[name] += keeping[name] + 2 * lines + 10 * prices.call * flow.rank
                flows[name] = Flow(flow.rank, (False, False), 2 * kept.passing)
            kept.role = Role.INVERSE if names else Role.FIXED
            return kept
        # Reading the part through is as good, if correcting it would cost as much and nothing needs that.
        pays = (
            not names
            or self._uses[node] > 1
            or node in self._inverted
            or 2 * min(keeping.values(), default=0) < through.whole
        )
        smaller = rows * columns <= self._room and _GAIN * kept.passing + prices.call <= through.passing
        wide_output = node in self.outputs and min(rows, columns) > THIN and names
        if node not in self._growing and (through.depth > _DEEPEST or (smaller and pays and not wide_output)):
            for name, cost in keeping.items():
                self.costs[name] += cost
            self._flows[node] = {name: flow._replace(cost=0) for name, flow in flows.items()}
            return kept
        if wide_output and keeping and 2 * (mean := sum(keeping.values()) / len(keeping)) < through.whole:
            self.followed[node] = through.whole / mean * max(flow.rank for flow in flows.values())
        return through

    def step_cost(self) -> float:
        """Price one changed entry, and a query of each output: all of a thin one, or else an entry."""
        parts = [(self.parts[x], min(self.work.shape(x))) for x in self.outputs]
        queries = sum(part.whole if narrow <= THIN else min(part.line) for part, narrow in parts)
        return queries + sum(self.costs.values()) / max(len(self._modelled), 1) + 4 * self.prices.call

    def evaluation_cost(self) -> float:
        """Price computing everything anew."""
        solved = {
            x: min(self.work.shape(p))
            for p in self.order
            if isinstance(p, nodes.Product)
            for x in p.operands
            if self._uses[x] == 1
        }
        return 10 * self.prices.call + sum(
            self.prices.inverse(self.work.shape(x)[0], solved.get(x)) * self.parts[x.operand].length
            if isinstance(x, nodes.Inverse) and x not in self.diagonal
            else self._own(x) * self.parts[x].length
            for x in self.order
            if x.operands
        )


THIN = 8
"""With this few rows or columns, a matrix is no more than a few vectors."""


def is_too_high(rank: float, shape: tuple[int, int]) -> bool:
    """Tell whether a change of this rank is dearer to follow than the matrix is to compute anew."""
    return min(shape) > THIN and 4 * rank > max(min(shape), 2 * THIN)
