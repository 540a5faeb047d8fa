"""Which part of N's inverse to keep, and where the mutable inputs sit in it.

Updates touch only the rows R and columns C of N that hold mutable inputs, and queries only the block
(I, J) of the inverse. By the Sherman–Morrison–Woodbury identity, the new value of the part
W = N⁻¹[I ∪ C, J ∪ R] follows from its old value and the update. So an engine keeps W alone.

Note the crossing: a column of N corresponds to a row of W, and a row of N to a column of W.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from gmpy2 import mpq

from formulab.constructions import BlockSystem
from formulab.constructions.lowering import lower
from formulab.dynamic.construction.block_inverse import inverse_blocks
from formulab.engines.core.inputs import Placement
from formulab.engines.core.inverse import InversePart, Reach
from formulab.fields import Matrix, bulk, primitives
from formulab.fields.storage.base import Array
from formulab.formulas import analysis, nodes
from formulab.formulas.binding import Binding, Sizes
from formulab.formulas.nodes import Formula


class _InputCopy(NamedTuple):
    """A copy of an input inside a block of N, with the row and column of the block at which it starts."""

    name: str
    transposed: bool
    top: int
    left: int


class _PlacedOperand(NamedTuple):
    """An operand of a linear node, with its coefficient and the row and column at which it starts."""

    operand: Formula
    coefficient: int | mpq
    top: int = 0
    left: int = 0


class _PlacedInput(NamedTuple):
    """One placement of an input, and the block row and block column of N in which it lies."""

    name: str
    placement: Placement
    blocks: tuple[int, int]


_Coefficients: TypeAlias = dict[_InputCopy, int | mpq]


def _summands(node: Formula, size: Sizes) -> list[_PlacedOperand]:
    """Take a sum, a difference, a rational multiple or a block matrix apart.

    Any other node gives nothing. The caller handles inputs and transposes, and `AffineForm` has seen to it
    that no further kind has a mutable input under it.
    """
    match node:
        case nodes.Sum(left, right):
            return [_PlacedOperand(left, 1), _PlacedOperand(right, 1)]
        case nodes.Difference(left, right):
            return [_PlacedOperand(left, 1), _PlacedOperand(right, -1)]
        case nodes.Scaled(factor, operand):
            return [_PlacedOperand(operand, factor)]
        case nodes.Block():
            return [_PlacedOperand(cell, 1, size(top), size(left)) for top, left, cell in node.placed()]
    return []


def _copies_of_inputs(
    blocks: Collection[Formula], names: Collection[str], size: Sizes
) -> dict[Formula, _Coefficients]:
    """For each node in some blocks of N, find the copies of the named inputs, and their coefficients."""
    copies: dict[Formula, _Coefficients] = {}
    for node in nodes.walk(blocks, analysis.is_opaque):
        total: _Coefficients = {}
        if isinstance(node, nodes.Symbol) and node.name in names:
            total[_InputCopy(node.name, transposed=False, top=0, left=0)] = 1
        elif isinstance(node, nodes.Transpose):
            for copy, coefficient in copies[node.operand].items():
                total[_InputCopy(copy.name, not copy.transposed, copy.left, copy.top)] = coefficient
        for summand in _summands(node, size):
            for copy, coefficient in copies[summand.operand].items():
                moved = copy._replace(top=copy.top + summand.top, left=copy.left + summand.left)
                total[moved] = total.get(moved, 0) + summand.coefficient * coefficient
        copies[node] = {copy: coefficient for copy, coefficient in total.items() if coefficient}
    return copies


def _covering_range(spans: Sequence[range]) -> range:
    if not spans:
        return range(0)
    return range(min(span.start for span in spans), max(span.stop for span in spans))


class InverseLayout:
    """The kept part W of the inverse of one block matrix.

    Attributes:
        shape: The shape of W.
        system_size: The number of rows of N.
        placements: For each mutable input, where its copies sit in N, counted in W's columns and rows.
        answer: The rows and columns of W that hold the formula, or `None` if W is never queried.
        updated_rows: A range of W's rows outside which no update reads.
        updated_columns: The same for W's columns.
    """

    def __init__(
        self, system: BlockSystem, mutable: Collection[str], binding: Binding, *, queried: bool
    ) -> None:
        self._system = system
        size = binding.size
        copies = _copies_of_inputs(system.entries.values(), mutable, size)
        varying = {place: copies[block] for place, block in system.entries.items() if copies[block]}

        # The blocks of W. Its block rows are block columns of N, and the other way round.
        block_rows = {j for _, j in varying}
        block_columns = {i for i, _ in varying}
        if queried:
            block_rows.add(system.row)
            block_columns.add(system.column)
        self._block_rows = sorted(block_rows)
        self._block_columns = sorted(block_columns)
        heights = [size(system.widths[j]) for j in self._block_rows]
        widths = [size(system.heights[i]) for i in self._block_columns]
        rows_of = dict(zip(self._block_rows, bulk.spans(heights), strict=True))
        columns_of = dict(zip(self._block_columns, bulk.spans(widths), strict=True))

        self.shape = sum(heights), sum(widths)
        self.system_size = sum(map(size, system.heights))
        self.answer = (rows_of[system.row], columns_of[system.column]) if queried else None
        self.updated_rows = _covering_range([rows_of[j] for _, j in varying])
        self.updated_columns = _covering_range([columns_of[i] for i, _ in varying])

        self._placed: list[_PlacedInput] = []
        for (i, j), coefficients in varying.items():
            for copy, coefficient in coefficients.items():
                weight = None if coefficient == 1 else binding.field.identity(1) * coefficient
                if weight is not None and weight.is_zero():  # As 2 A is in characteristic 2.
                    continue
                top, left = columns_of[i].start + copy.top, rows_of[j].start + copy.left
                self._placed.append(
                    _PlacedInput(copy.name, Placement(top, left, copy.transposed, weight), (i, j))
                )
        self.placements = _by_name(self._placed)

    def placements_under(self, inverse: Formula) -> dict[str, list[Placement]]:
        """Return the placements of inputs in the part of N that computes an outermost inverse.

        If N computes that inverse several times, the first is taken. If it does not, there are none.
        """
        as_lowered = lower(inverse), lower(inverse.T)
        for pivot, node in self._system.inverses.items():
            if node in as_lowered:
                own_blocks = self._system.loop(pivot)
                return _by_name([placed for placed in self._placed if own_blocks.issuperset(placed.blocks)])
        return {}

    def kept_inverse(self, binding: Binding) -> Matrix:
        """Compute W."""
        if self._system.eliminable:
            return inverse_blocks(self._system, binding, self._block_rows, self._block_columns)
        return primitives.take(self._system.instantiate(binding).inv(), *self._indices(binding))

    def _indices(self, binding: Binding) -> tuple[Array, Array]:
        """Return the rows and columns of N's inverse that W has."""
        rows_of_n, columns_of_n = self._system.spans(binding)
        rows = [index for block in self._block_rows for index in columns_of_n[block]]
        columns = [index for block in self._block_columns for index in rows_of_n[block]]
        return np.array(rows, np.intp), np.array(columns, np.intp)

    def for_engine(self, binding: Binding, schedule: Sequence[Reach]) -> InversePart:
        """Describe W to an engine, which computes W or N only if it needs them."""
        rows, columns = self._indices(binding)
        return InversePart(
            binding.field,
            rows,
            columns,
            lambda: self._system.instantiate(binding),
            lambda: self.kept_inverse(binding),
            schedule,
        )


def _by_name(placed_inputs: Sequence[_PlacedInput]) -> dict[str, list[Placement]]:
    placements: dict[str, list[Placement]] = {}
    for placed in placed_inputs:
        placements.setdefault(placed.name, []).append(placed.placement)
    return placements
