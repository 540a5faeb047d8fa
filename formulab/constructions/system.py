"""A sparse block matrix N, and the block of its inverse that is meant."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from formulab.fields import Matrix, bulk
from formulab.fields.domain import check_room
from formulab.fields.structured import Value, dense
from formulab.formulas.binding import Binding
from formulab.formulas.dimensions import Size
from formulab.formulas.evaluation import values_of
from formulab.formulas.nodes import Formula


def _reachable(start: int, edges: Iterable[tuple[int, int]]) -> set[int]:
    neighbours: dict[int, set[int]] = defaultdict(set)
    for source, target in edges:
        neighbours[source].add(target)
    reached, waiting = {start}, [start]
    while waiting:
        new = neighbours[waiting.pop()] - reached
        reached |= new
        waiting += new
    return reached


@dataclass(frozen=True)
class BlockSystem:
    """N as its non-zero blocks.

    Attributes:
        heights: The sizes of N's block rows, which are the block columns of its inverse.
        widths: The sizes of N's block columns, which are the block rows of its inverse.
        entries: The blocks that are not zero, by block row and block column.
        row: The block row of the inverse that holds the formula.
        column: Its block column.
        backwards: Whether `order` runs from the last block to the first.
        eliminable: Whether the diagonal blocks can be eliminated in that order.
        gadgets: The block rows and columns of each of the paper's gadgets, outer ones first. For display.
        inverses: For each diagonal block whose pivot is the argument of an inverse, that inverse, lowered.
    """

    heights: tuple[Size, ...]
    widths: tuple[Size, ...]
    entries: Mapping[tuple[int, int], Formula]
    row: int
    column: int
    backwards: bool = False
    eliminable: bool = True
    gadgets: tuple[range, ...] = field(default=(), compare=False)
    inverses: Mapping[int, Formula] = field(default_factory=dict, compare=False)

    @property
    def order(self) -> range:
        """The order in which to eliminate the diagonal blocks.

        In the paper's construction and the compact one, each pivot is then ±I or, up to sign, the argument
        of one of the formula's inverses, inner ones first, and every such argument occurs.
        """
        last = len(self.heights) - 1
        return range(last, -1, -1) if self.backwards else range(last + 1)

    def loop(self, block: int) -> set[int]:
        """Return the diagonal blocks that both depend on this one and are needed for it, by their indices.

        That is its strongly connected component, in the graph with an edge for each non-zero block. N is
        block triangular around a component, so its part of N⁻¹ is the inverse of its part of N.
        """
        forwards = _reachable(block, self.entries)
        backwards = _reachable(block, [(j, i) for i, j in self.entries])
        return forwards & backwards

    def spans(self, binding: Binding) -> tuple[list[range], list[range]]:
        """Return the indices of each block row and each block column of N."""
        heights = [binding.size(height) for height in self.heights]
        widths = [binding.size(width) for width in self.widths]
        return bulk.spans(heights), bulk.spans(widths)

    def values(self, binding: Binding) -> dict[tuple[int, int], Value]:
        """Evaluate the blocks."""
        return dict(zip(self.entries, values_of(list(self.entries.values()), binding), strict=True))

    def instantiate(self, binding: Binding) -> Matrix:
        """Return N as one matrix."""
        rows, columns = self.spans(binding)
        check_room(binding.field, rows[-1].stop, columns[-1].stop)
        parts = [(rows[i], columns[j], dense(v)) for (i, j), v in self.values(binding).items()]
        return bulk.assemble(binding.field, rows[-1].stop, columns[-1].stop, parts)
