"""Which part of N's inverse to keep, and where the mutable inputs sit in it.

Updates touch only the rows R and columns C of N that hold mutable inputs, and queries only the block
(I, J) of the inverse. The part inverse(N)[I ∪ C, J ∪ R] is closed under those updates.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any, TypeAlias

import numpy as np

from formulab.constructions import BlockSystem
from formulab.constructions.lowering import lower
from formulab.dynamic.construction.block_inverse import inverse_blocks
from formulab.engines.core.inputs import Placement
from formulab.engines.core.inverse import InversePart, Reach
from formulab.fields import Matrix, bulk, primitives
from formulab.fields.storage.base import Array
from formulab.formulas import analysis, nodes
from formulab.formulas.binding import Binding
from formulab.formulas.nodes import Formula

_Found: TypeAlias = dict[tuple[str, bool, int, int], Any]
"""Coefficients by the input's name, whether it is transposed, and its first row and column."""


def _occurrences(
    entries: Collection[Formula], names: Collection[str], binding: Binding
) -> dict[Formula, _Found]:
    """Find the named inputs in blocks that are sums of leaves."""
    found: dict[Formula, _Found] = {}
    for node in nodes.walk(entries, analysis.is_opaque):
        total: _Found = {}
        parts: list[tuple[Formula, Any, int, int]] = []
        if isinstance(node, nodes.Symbol) and node.name in names:
            total[node.name, False, 0, 0] = 1
        elif isinstance(node, nodes.Transpose):
            total = {(name, not flip, j, i): c for (name, flip, i, j), c in found[node.operand].items()}
        elif isinstance(node, nodes.Scaled):
            parts = [(node.operand, node.factor, 0, 0)]
        elif isinstance(node, nodes.Block):
            parts = [(cell, 1, binding.size(i), binding.size(j)) for i, j, cell in node.placed()]
        elif isinstance(node, nodes.Sum | nodes.Difference):
            total = dict(found[node.left])
            parts = [(node.right, 1 if isinstance(node, nodes.Sum) else -1, 0, 0)]
        for part, factor, down, across in parts:
            for (name, flip, i, j), number in found[part].items():
                key = name, flip, i + down, j + across
                total[key] = total.get(key, 0) + factor * number
        found[node] = {key: number for key, number in total.items() if number}
    return found


def _hull(spans: Sequence[range]) -> range:
    return range(min((x.start for x in spans), default=0), max((x.stop for x in spans), default=0))


class Layout:
    """The kept part W of one block system.

    Attributes:
        placements: Each mutable input's occurrences.
        answer: The rows and columns of W that hold the formula, if it is to be queried.
        shape: The shape of W.
        system_size: The number of rows of N.
        reached: The rows of W, and the columns, outside which no update reads.
    """

    def __init__(
        self, system: BlockSystem, mutable: Collection[str], binding: Binding, *, queried: bool
    ) -> None:
        self._system = system
        found = _occurrences(system.entries.values(), mutable, binding)
        moving = {place: found[entry] for place, entry in system.entries.items() if found[entry]}
        self._rows = sorted({j for _, j in moving} | ({system.row} if queried else set()))
        self._columns = sorted({i for i, _ in moving} | ({system.column} if queried else set()))
        down = bulk.spans([binding.size(system.widths[j]) for j in self._rows])
        across = bulk.spans([binding.size(system.heights[i]) for i in self._columns])
        rows, columns = (
            dict(zip(self._rows, down, strict=True)),
            dict(zip(self._columns, across, strict=True)),
        )
        self.shape = sum(map(len, down)), sum(map(len, across))
        self.system_size = sum(map(binding.size, system.heights))
        self.reached = _hull([rows[j] for _, j in moving]), _hull([columns[i] for i, _ in moving])
        self.answer = (rows[system.row], columns[system.column]) if queried else None
        self.placements: dict[str, list[Placement]] = {}
        self._blocks: list[tuple[set[int], str, Placement]] = []
        for (i, j), inside in moving.items():
            for (name, flip, top, left), number in inside.items():
                weight = None if number == 1 else binding.field.identity(1) * number
                if weight is None or not weight.is_zero():
                    place = Placement(columns[i].start + top, rows[j].start + left, flip, weight)
                    self.placements.setdefault(name, []).append(place)
                    self._blocks.append(({i, j}, name, place))

    def placements_under(self, inverse: Formula) -> dict[str, list[Placement]]:
        """Return the occurrences in one copy of an inverse that lies inside no other."""
        written = lower(inverse), lower(inverse.T)
        pivot = next((block for block, node in self._system.inverses.items() if node in written), None)
        loop, found = set() if pivot is None else self._system.loop(pivot), dict[str, list[Placement]]()
        for blocks, name, place in self._blocks:
            if blocks <= loop:
                found.setdefault(name, []).append(place)
        return found

    def inverse(self, binding: Binding) -> Matrix:
        """Compute W."""
        if self._system.eliminable:
            return inverse_blocks(self._system, binding, self._rows, self._columns)
        return primitives.take(self._system.instantiate(binding).inv(), *self._places(binding))

    def _places(self, binding: Binding) -> tuple[Array, Array]:
        """Return the rows and columns of N's inverse that W has."""
        heights, widths = self._system.spans(binding)
        rows = np.array([i for block in self._rows for i in widths[block]], np.intp)
        return rows, np.array([j for block in self._columns for j in heights[block]], np.intp)

    def part(self, binding: Binding, schedule: Sequence[Reach]) -> InversePart:
        """Describe W to an engine."""
        rows, columns = self._places(binding)
        return InversePart(
            binding.field,
            rows,
            columns,
            lambda: self._system.instantiate(binding),
            lambda: self.inverse(binding),
            schedule,
        )
