"""Gaussian elimination on a block matrix of formulas, and the search for an order that keeps them short.

Eliminating with the pivot block P replaces each block D outside P's row and column by D - C P⁻¹ B, where C
is in P's column and B in its row. What is left is the Schur complement. Both N⁻¹ of a reduction and the
candidates of `pencils.py` are computed so.

A pivot is *extra* if the user's formula does not invert it. A result with an extra pivot may have no
value at some inputs where the formula has one, so such pivots are taken last.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple, TypeAlias

from formulab.formulas import Formula, nodes
from formulab.simplification.context import ClaimContext
from formulab.simplification.sample import SamplePoint

Place: TypeAlias = tuple[int, int]
"""A block row and a block column."""
Entries: TypeAlias = Mapping[Place, Formula]
"""The blocks that are not written as zero."""


class _PivotBlock(NamedTuple):
    """An invertible block, spelled as the user's formula spells it if that inverts it."""

    block: Formula
    is_extra: bool


class PivotStep(NamedTuple):
    """One step of an elimination.

    Attributes:
        row: The pivot's block row.
        column: Its block column.
        inverse: Its inverse.
        in_row: The other blocks of its row, by their column.
        in_column: The other blocks of its column, by their row.
    """

    row: int
    column: int
    inverse: Formula
    in_row: dict[int, Formula]
    in_column: dict[int, Formula]


class PartialElimination(NamedTuple):
    """The Schur complement that is left after some steps, and how many of those had an extra pivot."""

    remaining: Entries
    steps: tuple[PivotStep, ...] = ()
    extra_pivots: int = 0


class Eliminator:
    """Eliminates with pivots that are invertible at a sample point.

    Args:
        context: Says what the formula inverts.
        sample: A point at which the whole matrix is invertible.
        shorten: Rewrites each new block.
    """

    def __init__(
        self, context: ClaimContext, sample: SamplePoint, shorten: Callable[[Formula], Formula]
    ) -> None:
        self._context = context
        self._sample = sample
        self._shorten = shorten
        self._length = context.algebra.length
        self._pivots: dict[Formula, _PivotBlock | None] = {}
        # What the formula inverts, with either sign, by its value. Of equal ones, the innermost is kept.
        self._inverted_by_value = {
            sample.get(signed): signed
            for node in reversed(nodes.walk(context.claim.formulas()))
            if isinstance(node, nodes.Inverse)
            for signed in (-node.operand, node.operand)
        }

    def along_diagonal(self, entries: Entries, order: Iterable[int]) -> PartialElimination | None:
        """Eliminate the diagonal blocks in this order, if each is invertible in its turn."""
        state = PartialElimination(entries)
        for k in order:
            following = self._step(state, k, k)
            if following is None:
                return None
            state = following
        return state

    def search(
        self, entries: Entries, beam_width: int, kept: Collection[int] = ()
    ) -> list[PartialElimination]:
        """Eliminate until no pivot is left, and return each elimination that was followed to its end.

        This is a beam search: after each step, only the best few states are followed further.

        Args:
            entries: The matrix.
            beam_width: How many states are followed.
            kept: Block rows and columns that give no pivots.
        """
        beam = [PartialElimination(entries)]
        finished = []
        while beam:
            successors: dict[frozenset[tuple[Place, Formula]], PartialElimination] = {}
            for state in beam:
                places = self._ranked_places(state.remaining, kept)[: beam_width + 1]
                if not places:
                    finished.append(state)
                for following in filter(None, (self._step(state, *place) for place in places)):
                    key = frozenset(following.remaining.items())  # Many orders leave the same blocks.
                    if key not in successors or following.extra_pivots < successors[key].extra_pivots:
                        successors[key] = following
            beam = sorted(successors.values(), key=self._badness)[:beam_width]
        return finished

    def _badness(self, state: PartialElimination) -> tuple[int, int]:
        return state.extra_pivots, sum(self._length(block).symbols for block in state.remaining.values())

    def _ranked_places(self, entries: Entries, kept: Collection[int]) -> list[Place]:
        """List the possible pivots, best first: not extra, changing few blocks, short, on the diagonal."""
        blocks_in_row = Counter(i for i, _ in entries)
        blocks_in_column = Counter(j for _, j in entries)
        ranks = {}
        for (i, j), block in entries.items():
            if i in kept or j in kept:
                continue
            if pivot := self._pivot(block):
                changed_blocks = (blocks_in_row[i] - 1) * (blocks_in_column[j] - 1)  # Markowitz's count.
                ranks[i, j] = (pivot.is_extra, changed_blocks, self._length(block), i != j, i, j)
        return sorted(ranks, key=ranks.__getitem__)

    def _pivot(self, block: Formula) -> _PivotBlock | None:
        """Return a block as a pivot, or `None` if it is not invertible at the sample point."""
        if block not in self._pivots:
            self._pivots[block] = self._examined(block)
        return self._pivots[block]

    def _examined(self, block: Formula) -> _PivotBlock | None:
        """The uncached `_pivot`. A block proved equal to one that the formula inverts is not extra."""
        if block.shape[0] != block.shape[1] or self._sample.get(block.inv()) is None:
            return None
        if self._context.is_known_invertible(block):
            return _PivotBlock(block, is_extra=False)
        lookalike = self._inverted_by_value.get(self._sample.get(block))
        if (
            lookalike is not None
            and lookalike.shape == block.shape
            and self._context.proves(block, lookalike)
        ):
            return _PivotBlock(lookalike, is_extra=False)
        return _PivotBlock(block, is_extra=True)

    def _step(self, state: PartialElimination, row: int, column: int) -> PartialElimination | None:
        """Eliminate one block row and column, if the block where they meet is invertible."""
        entries = state.remaining
        pivot = self._pivot(entries[row, column]) if (row, column) in entries else None
        if pivot is None:
            return None
        inverse = self._context.algebra.tidy(pivot.block.inv())
        in_row = {j: block for (i, j), block in entries.items() if i == row and j != column}
        in_column = {i: block for (i, j), block in entries.items() if j == column and i != row}
        remaining = {(i, j): block for (i, j), block in entries.items() if i != row and j != column}
        for i, left in in_column.items():
            for j, right in in_row.items():
                change = left @ inverse @ right
                remaining[i, j] = self._shorten(remaining[i, j] - change if (i, j) in remaining else -change)
                if isinstance(remaining[i, j], nodes.Zero):
                    del remaining[i, j]
        steps = (*state.steps, PivotStep(row, column, inverse, in_row, in_column))
        extra_pivots = state.extra_pivots + 1 if pivot.is_extra else state.extra_pivots
        return PartialElimination(remaining, steps, extra_pivots)
