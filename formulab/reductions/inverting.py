"""The blocks of N⁻¹ as formulas, by eliminating one pivot after another (Lemma 3.2).

A pivot is taken only if it is invertible at a point, and every rewriting is exact, so the result does
not depend on chance. Values at that point also suggest shorter forms, which are used once proved.
"""

from __future__ import annotations

import itertools
from collections.abc import Generator, Iterable, Sequence
from dataclasses import replace
from typing import Any

from formulab import capacity
from formulab.constructions import BlockSystem
from formulab.errors import NotExecutableError
from formulab.formulas import Formula, eye, nodes, zeros
from formulab.formulas.dimensions import Size
from formulab.recursion import recurse
from formulab.simplification.algebra import Algebra
from formulab.simplification.context import Context, Sample
from formulab.simplification.elimination import Eliminator, Entries, Progress, Step
from formulab.simplification.rewriting import Rewriter
from formulab.verification.stating import make_claim

_SMALL = 12  # Up to this many blocks, several orders of elimination are followed at once.


def _grid(entries: Entries, heights: dict[int, Size], widths: dict[int, Size]) -> nodes.Block:
    capacity.check_shape(len(heights), len(widths))
    rows = ((entries.get((i, j)) or zeros(h, w) for j, w in widths.items()) for i, h in heights.items())
    return nodes.Block(tuple(map(tuple, rows)))


def _starts(sizes: dict[int, Size]) -> dict[int, Size]:
    return dict(zip(sizes, itertools.accumulate(sizes.values(), initial=0), strict=False))


class Inversion:
    """One elimination of N, from which each block of the inverse is worked out when it is asked for.

    Args:
        formula: What the marked block is claimed to be.
        system: N.
        constructed: Whether `reduce` made N, so that the claim is true.

    Raises:
        NotExecutableError: If N is singular at every point that is tried.
    """

    def __init__(self, formula: Formula, system: BlockSystem, *, constructed: bool) -> None:
        self._formula, self._system, self._constructed = formula, system, constructed
        self._algebra = Algebra(thorough=False)
        self._rewriter = Rewriter(self._algebra)
        self._algebra.adopt(formula)
        claim = make_claim(formula, system, (), None)
        self._context = Context(claim, self._algebra, anywhere=True)
        self._ordered = constructed and system.eliminable
        self._sample = self._find_sample()
        eliminator = Eliminator(self._context, self._sample, self._shortened)
        entries = {place: x for place, x in system.entries.items() if self._algebra.terms(x)}
        progress = self._eliminated(eliminator, entries)
        self._steps: Sequence[Step] = progress.steps
        self._by_row = {step.row: k for k, step in enumerate(self._steps)}
        self._by_column = {step.column: k for k, step in enumerate(self._steps)}
        self._rest = progress.entries
        self._known: dict[Any, Formula] = {}
        shapes = {(width, height) for width in set(system.widths) for height in set(system.heights)}
        simple = [x for rows, columns in shapes for x in (zeros(rows, columns), eye(rows))]
        parts = sorted([*simple, *nodes.walk([formula])], key=self._algebra.length, reverse=True)
        self._parts = {(x.shape, self._sample.get(x)): x for part in parts for x in (-part, part)}

    def _find_sample(self) -> Sample:
        """Return a point at which N is invertible, and at which the formula has a value if there is one."""
        system, claim = self._system, self._context.claim
        if self._ordered:  # This N is invertible exactly where the formula has a value.
            claims = [claim]
        else:
            whole = _grid(
                system.entries, dict(enumerate(system.heights)), dict(enumerate(system.widths))
            ).inv()
            alone = replace(claim, lhs=whole, rhs=whole)
            rows, columns = self._formula.shape
            both = nodes.Block(
                ((whole, zeros(whole.shape[0], columns)), (zeros(rows, whole.shape[1]), self._formula))
            )
            claims = [replace(claim, lhs=both, rhs=both), alone]
        if sample := next(filter(None, map(Sample.of, claims)), None):
            return sample
        raise NotExecutableError(f"N has no inverse: {_why_singular(system)}")

    def _eliminated(self, eliminator: Eliminator, entries: Entries) -> Progress:
        system, length = self._system, self._algebra.length
        if self._ordered and (progress := eliminator.along(entries, system.order)):
            return progress
        diagonal = system.heights == system.widths
        found = [eliminator.along(entries, order) for order in (system.order, system.order[::-1]) if diagonal]
        found += eliminator.search(entries, 4 if len(system.heights) <= _SMALL else 1)

        def cost(progress: Progress) -> tuple[int, ...]:
            pivots = sum(length(step.inverse).symbols - 1 for step in progress.steps)
            return len(progress.entries), progress.foreign, pivots

        return min(filter(None, found), key=cost)

    def _shortened(self, formula: Formula) -> Formula:
        """Keep the form that Lemma 3.2 gives, unless another is much shorter."""
        tidy, length = self._algebra.tidy(formula), self._algebra.length
        other = self._rewriter.shortest(tidy) if length(tidy).symbols < 200 else tidy
        return other if 4 * length(other).matrices <= 3 * length(tidy).matrices and other != tidy else tidy

    def _recognised(self, block: Formula) -> Formula:
        """Return a part of the formula in place of a longer block that is proved to equal it."""
        part, length = self._parts.get((block.shape, self._sample.get(block))), self._algebra.length
        if self._ordered or part is None or self._sample.get(part) is None or length(part) >= length(block):
            return block
        return part if self._context.proves(block, part) else block

    def _of_rest(self, row: int, column: int) -> Formula:
        """Cut a block from the inverse of what is left when no single block is invertible."""
        heights = {i: size for i, size in enumerate(self._system.heights) if i not in self._by_row}
        widths = {j: size for j, size in enumerate(self._system.widths) if j not in self._by_column}
        top, left = _starts(widths)[row], _starts(heights)[column]
        return _grid(self._rest, heights, widths).inv()[
            top : top + widths[row], left : left + heights[column]
        ]

    def _block(self, row: int, column: int) -> Generator[Any, Formula, Formula]:
        """Use the earlier of the two pivots that this block's row and column belong to."""
        system, last = self._system, len(self._steps)
        shape = system.widths[row], system.heights[column]
        if 0 in shape:
            return zeros(*shape)
        if self._ordered and (row, column) == (system.row, system.column):
            return self._formula
        s, t = self._by_column.get(row, last), self._by_row.get(column, last)
        if s == t == last:
            return self._of_rest(row, column)
        step = self._steps[min(s, t)]
        total = step.inverse if s == t else zeros(*shape)
        if s <= t:
            for k, entry in step.beside.items():
                total -= step.inverse @ entry @ (yield k, column)
        else:
            for k, entry in step.below.items():
                total -= (yield row, k) @ entry @ step.inverse
        return self._recognised(self._shortened(total))

    def block(self, row: int, column: int) -> Formula:
        """Return one block of the inverse."""
        block: Formula = recurse(self._block, (row, column), self._known)
        return block

    def whole(self) -> nodes.Block:
        """Return the inverse."""
        rows, columns = range(len(self._system.widths)), range(len(self._system.heights))
        if len(rows) * len(columns) > capacity.current.blocks:
            what = f"N⁻¹ in {len(rows)}×{len(columns)} blocks, of which inverse_block gives any one,"
            raise capacity.exceeded(what, "blocks")
        return nodes.Block(tuple(tuple(self.block(i, j) for j in columns) for i in rows))

    def agrees(self) -> bool | None:
        """Tell whether the marked block is the formula, or `None` if that is not settled."""
        block = self.block(self._system.row, self._system.column)
        if self._constructed or block == self._formula:
            return True
        own, wanted = self._sample.get(block), self._sample.get(self._formula)
        if own is not None and wanted is not None and own != wanted:
            return False
        return self._context.proves(block, self._formula) or None

    def foreign(self, blocks: Iterable[Formula]) -> list[Formula]:
        """List what these blocks invert although neither the formula nor N does, numbers last."""
        order = nodes.walk(blocks)
        inverted = [x.operand for x in order if isinstance(x, nodes.Inverse)]
        numbers = [int(x.factor.denominator) for x in order if isinstance(x, nodes.Scaled)]
        return [
            *(x for x in inverted if not self._ordered and not self._context.is_unit(x)),
            *(k * eye(1) for k in dict.fromkeys(numbers) if not self._context.can_divide(k)),
        ]


def _why_singular(system: BlockSystem) -> str:
    for axis, (name, sizes) in enumerate([("row", system.heights), ("column", system.widths)]):
        used = {place[axis] for place in system.entries}
        if empty := [k for k, size in enumerate(sizes) if k not in used and size != 0]:
            return f"its block {name} {empty[0]} is zero"
    return "it is singular, or one of its blocks has no value, at every size and point that was tried"
