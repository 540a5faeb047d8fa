"""What an update and a query would cost, given which parts of a formula are stored."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple

from formulab.dynamic.prices import Prices
from formulab.formulas import nodes
from formulab.formulas.binding import Sizes
from formulab.formulas.dimensions import coefficients
from formulab.formulas.nodes import Formula
from formulab.formulas.work import Work

THIN = 8
"""With this few rows or columns, a matrix is no more than a few vectors."""
APART = 4
"""Up to this many vectors pass through a large matrix one by one: BLAS would first copy it, for more."""
_LINEAR = (
    nodes.Sum | nodes.Difference | nodes.Product | nodes.Scaled | nodes.Transpose | nodes.Block | nodes.Slice
)
# At first sight, a part is stored once reading through it costs `_GAIN` times what reading it would.
_GAIN, _MOST_MODELLED = 3, 12
# Reading is recursive, and shared parts double it. Past these, a part is stored however large it is.
_DEEPEST, _MOST_READS = 60, 1024


def is_too_high(rank: float, shape: tuple[int, int]) -> bool:
    """Tell whether a change of this rank is dearer to follow than the matrix is to compute anew."""
    return min(shape) > THIN and 4 * rank > max(min(shape), 2 * THIN)


class Role(Enum):
    """How a part's value is had."""

    INPUT = "a mutable input"
    FIXED = "computed once"
    VIRTUAL = "read through its operands"
    STORED = "stored, and corrected"
    INVERSE = "kept by an engine"
    RECOMPUTED = "computed anew"


@dataclass(frozen=True, slots=True)
class Part:
    """One node. The costs are in nanoseconds.

    Attributes:
        names: The mutable inputs under it.
        passing: The cost of multiplying a vector by it.
        line: The cost of reading one row, and one column.
        whole: The cost of its whole value, from the kept parts under it.
        length: How much dearer its numbers are than short ones.
        depth: The most virtual parts in a row, from this one down.
        reads: The kept parts that a read of it meets, with repeats.
    """

    role: Role
    names: frozenset[str]
    passing: float
    line: tuple[float, float]
    whole: float
    length: float
    depth: int = 0
    reads: int = 1


class Flow(NamedTuple):
    """What one changed entry of an input makes of a part.

    Attributes:
        rank: The rank of the part's change.
        dense: How many columns of its left factor, and of its right, are not unit vectors.
        cost: The cost of finding it, from the changes of the kept parts under it.
    """

    rank: float
    dense: tuple[float, float]
    cost: float


class Outline:
    """The facts about some formulas that do not depend on what is stored."""

    def __init__(
        self, outputs: Sequence[Formula], mutable: Collection[str], size: Sizes, growing: Collection[str]
    ) -> None:
        self.outputs, self.mutable, self.order = outputs, mutable, nodes.walk(outputs)
        self.work = Work(size, outputs)
        self.diagonal = self.work.diagonal
        self.uses = Counter(x for node in self.order for x in node.operands)
        self.inverted = set(nodes.walk(x.operand for x in self.order if isinstance(x, nodes.Inverse)))
        self.room = 2 * sum(self.work.entries(x) for x in self.order if not x.operands) + 2**16
        self.modelled = set(sorted(mutable)[:_MOST_MODELLED])
        self.growing = {
            x for x in self.order if any(name in growing for side in x.shape for name in coefficients(side))
        }


class Costs:
    """The role of every part, by a rule of thumb except where `stored` says otherwise.

    Attributes:
        optional: The parts that may be stored or not, and whether each is.
        followed: The outputs that are worth correcting once they have been read whole, and up to what rank.
    """

    def __init__(self, outline: Outline, prices: Prices, stored: Mapping[Formula, bool]) -> None:
        self.outline, self.prices, self._stored = outline, prices, stored
        self._shape, self._diagonal = outline.work.shape, outline.diagonal
        self._flows: dict[Formula, dict[str, Flow]] = {}
        self._updating: defaultdict[str, float] = defaultdict(float)
        self.parts: dict[Formula, Part] = {}
        self.optional: dict[Formula, bool] = {}
        self.followed: dict[Formula, float] = {}
        for node in outline.order:
            self.parts[node] = self._part(node)

    def _own(self, node: nodes.Kind) -> float:
        """Price a node's value, given its operands'."""
        return self.prices.work(self.outline.work.cost(node))

    def _as_kept(self, node: nodes.Kind, role: Role, names: frozenset[str], length: float) -> Part:
        (call, reading, writing, *_), (rows, columns) = self.prices, self._shape(node)
        if node in self._diagonal:
            return Part(role, names, call + length * writing * rows, (call, call), 0, length)
        line = call + length * writing * columns, call + length * writing * rows
        return Part(role, names, call + length * reading * rows * columns, line, 0, length)

    def _through(self, node: nodes.Kind, names: frozenset[str], length: float) -> Part:
        below = [self.parts[x] for x in node.operands]
        line = [self.prices.call + sum(part.line[k] for part in below) for k in (0, 1)]
        if isinstance(node, nodes.Product):
            for k in (0, 1):  # A line of a diagonal picks a line of the other factor.
                picks = node.operands[k] in self._diagonal
                line[k] = below[k].line[k] + (below[1 - k].line[k] if picks else below[1 - k].passing)
        rows, columns = line[::-1] if isinstance(node, nodes.Transpose) else line
        whole = length * self._own(node) + sum(self.parts[x].whole for x in set(node.operands))
        passing = self.prices.call + sum(part.passing for part in below)
        depth = 1 + max(part.depth for part in below)
        return Part(
            Role.VIRTUAL, names, passing, (rows, columns), whole, length, depth, sum(x.reads for x in below)
        )

    def _applying(self, part: Part, side: int, flow: Flow) -> float:
        """Price multiplying a part by the left factor of a change (side 0), or by the right."""
        dense = flow.dense[side]
        return (flow.rank - dense) * part.line[1 - side] + min(dense, APART + dense / 8) * part.passing

    def _flow(self, node: nodes.Kind, name: str) -> Flow:
        """Follow one changed entry of an input through a node."""
        rank, cost, dense = 0.0, 0.0, [0.0, 0.0]
        for k, operand in enumerate(node.operands):
            if (flow := self._flows[operand].get(name)) is None:
                continue
            sides = list(flow.dense[:: -1 if isinstance(node, nodes.Transpose) else 1])
            rank, cost = rank + flow.rank, cost + flow.cost / self.outline.uses[operand] + self.prices.call
            if isinstance(node, nodes.Product) and (other := node.operands[1 - k]) not in self._diagonal:
                cost += self._applying(self.parts[other], 1 - k, flow)
                sides[1 - k] = flow.rank
            dense = [a + b for a, b in zip(dense, sides, strict=True)]
        rank = min(rank, *self._shape(node))
        return Flow(rank, (min(rank, dense[0]), min(rank, dense[1])), cost)

    def _part(self, node: nodes.Kind) -> Part:
        outline, rows, below = self.outline, self._shape(node)[0], [self.parts[x] for x in node.operands]
        own = {node.name} if isinstance(node, nodes.Symbol) and node.name in outline.mutable else set()
        names = frozenset(own).union(*(part.names for part in below))
        inverts = isinstance(node, nodes.Inverse) and node not in self._diagonal
        length = max([self.prices.length(rows * inverts), *(part.length for part in below)])
        modelled = sorted(names & outline.modelled)
        if inverts or (isinstance(node, _LINEAR) and node not in self._diagonal):
            self._flows[node] = {name: self._flow(node, name) for name in modelled}
            return self._corrected(node, names, length)
        everywhere = isinstance(node, nodes.Multiple) or any(
            is_too_high(flow.rank, self._shape(x)) for x in node.operands for flow in self._flows[x].values()
        )
        self._flows[node] = dict.fromkeys(modelled, Flow(rows if everywhere else 1, (0, 0), 0))
        for name in modelled if below else ():
            self._updating[name] += 4 * self._own(node) + sum(part.whole for part in below)
        role = Role.FIXED if not names else Role.RECOMPUTED if below else Role.INPUT
        return self._as_kept(node, role, names, length)

    def _corrected(self, node: nodes.Kind, names: frozenset[str], length: float) -> Part:
        """Decide on a part whose change follows from those of its operands."""
        outline, shape, flows = self.outline, self._shape(node), self._flows[node]
        through = self._through(node, names, length)
        kept = self._as_kept(node, Role.STORED if names else Role.FIXED, names, length)
        keeping = {
            name: through.whole
            if is_too_high(flow.rank, shape)
            else flow.cost + length * self.prices.correction(*shape, flow.rank)
            for name, flow in flows.items()
        }
        if isinstance(node, nodes.Inverse):
            for name, flow in flows.items():
                lines = self._applying(kept, 0, flow) + self._applying(kept, 1, flow)
                self._updating[name] += keeping[name] + lines + 10 * self.prices.call * flow.rank
                flows[name] = Flow(flow.rank, (flow.rank, flow.rank), lines)
            return replace(kept, role=Role.INVERSE) if names else kept
        wide_output = bool(names) and node in outline.outputs and min(shape) > THIN
        if through.depth > _DEEPEST or through.reads > _MOST_READS:
            stored = True
        elif wide_output or node in outline.growing or shape[0] * shape[1] > outline.room:
            stored = False
        else:
            # Reading through is as good, if correcting would cost as much and nothing needs the change.
            needed = not names or outline.uses[node] > 1 or node in outline.inverted
            pays = needed or 2 * min(keeping.values(), default=0) < through.whole
            smaller = _GAIN * kept.passing + self.prices.call <= through.passing
            stored = self.optional[node] = self._stored.get(node, smaller and pays)
        if stored:
            for name, cost in keeping.items():
                self._updating[name] += cost
                flows[name] = flows[name]._replace(cost=0)
            return kept
        if wide_output and keeping and 2 * (mean := sum(keeping.values()) / len(keeping)) < through.whole:
            self.followed[node] = through.whole / mean * max(flow.rank for flow in flows.values())
        return through

    def step(self) -> float:
        """Price one changed entry, and a query of each output: all of a thin one, or else an entry."""
        parts = [(self.parts[x], min(self._shape(x))) for x in self.outline.outputs]
        queries = sum(part.whole if narrow <= THIN else min(part.line) for part, narrow in parts)
        updating = sum(self._updating.values()) / max(len(self.outline.modelled), 1)
        return queries + updating + 4 * self.prices.call

    def evaluation(self) -> float:
        """Price computing everything anew. An inverse that is a factor, once, is a linear system."""
        order, total = self.outline.order, 10 * self.prices.call
        products = (x for x in order if isinstance(x, nodes.Product))
        solved = {x: min(self._shape(p)) for p in products for x in p.operands if self.outline.uses[x] == 1}
        for x in order:
            if isinstance(x, nodes.Inverse) and x not in self._diagonal:
                total += self.prices.inverse(self._shape(x)[0], solved.get(x)) * self.parts[x.operand].length
            elif x.operands:
                total += self._own(x) * self.parts[x].length
        return total
