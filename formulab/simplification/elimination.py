"""Block elimination on formulas, and the search for an order that keeps them short."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple, TypeAlias

from formulab.formulas import Formula, nodes
from formulab.simplification.context import Context, Sample

Entries: TypeAlias = Mapping[tuple[int, int], Formula]
"""The blocks that are not written as zero, by block row and block column."""


class Step(NamedTuple):
    """One pivot: its place, its inverse, and the other blocks of its row and of its column."""

    row: int
    column: int
    inverse: Formula
    beside: dict[int, Formula]
    below: dict[int, Formula]


class Progress(NamedTuple):
    """Some steps, the Schur complement that they leave, and how many pivots the formula does not invert."""

    entries: Entries
    steps: tuple[Step, ...] = ()
    foreign: int = 0


class Eliminator:
    """Takes pivots that are invertible at a sample point.

    Args:
        context: Says what the formula inverts.
        sample: A point at which the whole matrix is invertible.
        shorten: Rewrites each new block.
    """

    def __init__(self, context: Context, sample: Sample, shorten: Callable[[Formula], Formula]) -> None:
        self._context, self._sample, self._shorten = context, sample, shorten
        inverses = [x for x in nodes.walk(context.claim.formulas()) if isinstance(x, nodes.Inverse)]
        self._inverted = {sample.get(y): y for x in inverses[::-1] for y in (-x.operand, x.operand)}
        self._pivots: dict[Formula, tuple[Formula, bool] | None] = {}

    def pivot(self, block: Formula) -> tuple[Formula, bool] | None:
        """Return an invertible block, as the formula writes it if it can, and whether it is foreign."""
        if block not in self._pivots:
            context, found = self._context, None
            if block.shape[0] == block.shape[1] and self._sample.get(block.inv()) is not None:
                found = block, not context.is_unit(block)
                own = self._inverted.get(self._sample.get(block))
                if found[1] and own is not None and own.shape == block.shape and context.proves(block, own):
                    found = own, False
            self._pivots[block] = found
        return self._pivots[block]

    def step(self, progress: Progress, row: int, column: int) -> Progress | None:
        """Eliminate one block row and column, if the block where they meet is invertible."""
        block = progress.entries.get((row, column))
        if block is None or (pivot := self.pivot(block)) is None:
            return None
        inverse = self._context.algebra.tidy(pivot[0].inv())
        beside = {j: x for (i, j), x in progress.entries.items() if i == row and j != column}
        below = {i: x for (i, j), x in progress.entries.items() if j == column and i != row}
        rest = {(i, j): x for (i, j), x in progress.entries.items() if i != row and j != column}
        for i, left in below.items():
            for j, right in beside.items():
                change = left @ inverse @ right
                rest[i, j] = self._shorten(rest[i, j] - change if (i, j) in rest else -change)
                if isinstance(rest[i, j], nodes.Zero):
                    del rest[i, j]
        steps = (*progress.steps, Step(row, column, inverse, beside, below))
        return Progress(rest, steps, progress.foreign + pivot[1])

    def along(self, entries: Entries, order: Iterable[int]) -> Progress | None:
        """Eliminate the diagonal blocks in this order, if each is invertible in its turn."""
        progress = Progress(entries)
        for k in order:
            if (following := self.step(progress, k, k)) is None:
                return None
            progress = following
        return progress

    def _places(self, entries: Entries, kept: Collection[int], count: int) -> list[tuple[int, int]]:
        """List the most promising pivots: those that the formula inverts, with little fill-in."""
        length = self._context.algebra.length
        rows, columns = Counter(i for i, _ in entries), Counter(j for _, j in entries)
        ranked = [
            (pivot[1], (rows[i] - 1) * (columns[j] - 1), length(block), i != j, i, j)
            for (i, j), block in entries.items()
            if i not in kept and j not in kept and (pivot := self.pivot(block))
        ]
        return [(i, j) for *_, i, j in sorted(ranked)[:count]]

    def search(self, entries: Entries, width: int, kept: Collection[int] = ()) -> list[Progress]:
        """Eliminate until no pivot is left, following the best few orders at once.

        The rows and columns in `kept` give no pivots.
        """
        length = self._context.algebra.length
        beam, ended = [Progress(entries)], []
        while beam:
            following: dict[frozenset[tuple[tuple[int, int], Formula]], Progress] = {}
            for progress in beam:
                if not (places := self._places(progress.entries, kept, width + 1)):
                    ended.append(progress)
                for new in filter(None, (self.step(progress, *place) for place in places)):
                    key = frozenset(new.entries.items())
                    if key not in following or new.foreign < following[key].foreign:
                        following[key] = new
            beam = sorted(
                following.values(),
                key=lambda x: (x.foreign, sum(length(y).symbols for y in x.entries.values())),
            )[:width]
        return ended
