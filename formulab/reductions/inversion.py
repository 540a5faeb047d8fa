"""The blocks of N⁻¹ as formulas, by eliminating one pivot after another (Lemma 3.2 of the paper).

With the pivot P and the Schur complement S = D - C P⁻¹ B, the inverse of [[P, B], [C, D]] is

    [[P⁻¹ + P⁻¹ B S⁻¹ C P⁻¹,  -P⁻¹ B S⁻¹],
     [         -S⁻¹ C P⁻¹,          S⁻¹]]

and S⁻¹ is found in the same way. N is eliminated once, and each block of N⁻¹ is worked out from the
recorded steps when it is asked for.

A pivot is taken only if it is invertible at a point, and every rewriting is exact, so the result does
not depend on chance. Values at that point also suggest shorter forms, which are used once proved.
"""

from __future__ import annotations

from collections.abc import Generator, Iterable, Mapping
from dataclasses import replace
from functools import cached_property

from formulab import capacity
from formulab.constructions import BlockSystem
from formulab.errors import NotExecutableError
from formulab.fields import Matrix
from formulab.formulas import Formula, eye, nodes, zeros
from formulab.formulas.block_arithmetic import grid
from formulab.formulas.dimensions import Size
from formulab.formulas.nodes import Shape
from formulab.recursion import recurse
from formulab.simplification.algebra import TermAlgebra
from formulab.simplification.context import ClaimContext
from formulab.simplification.elimination import Eliminator, Entries, PartialElimination, Place
from formulab.simplification.rewriter import Rewriter
from formulab.simplification.sample import SamplePoint
from formulab.verification.claims import make_claim

_SEARCHED_WIDELY = 12  # Up to this many blocks, `_BEAM_WIDTH` orders of elimination are followed at once.
_BEAM_WIDTH = 4
_LONGEST_REWRITTEN = 200  # A block with this many symbols is only tidied.
# Readers know the form that Lemma 3.2 gives, so another replaces it only if it has at most this share of
# its matrices.
_MUCH_SHORTER = 0.75


def _block_matrix(entries: Entries, heights: Mapping[int, Size], widths: Mapping[int, Size]) -> nodes.Block:
    """Build the matrix of some block rows and block columns, given by index with their sizes."""
    capacity.check_shape(len(heights), len(widths))
    return grid(
        [entries.get((i, j)) or zeros(height, width) for j, width in widths.items()]
        for i, height in heights.items()
    )


def _range_of(index: int, sizes: Mapping[int, Size]) -> slice:
    """Return the rows, or columns, that one block takes among these."""
    start = sum(size for other, size in sizes.items() if other < index)
    return slice(start, start + sizes[index])


def _why_singular(system: BlockSystem) -> str:
    used_rows = {i for i, _ in system.entries}
    used_columns = {j for _, j in system.entries}
    for name, sizes, used in (("row", system.heights, used_rows), ("column", system.widths, used_columns)):
        for index, size in enumerate(sizes):
            if index not in used and size != 0:
                return f"its block {name} {index} is zero"
    return "it is singular, or one of its blocks has no value, at every size and point that was tried"


class Inversion:
    """One elimination of N, from which each block of the inverse is worked out when it is asked for.

    Args:
        formula: What the *marked block*, the one of N⁻¹ that `system` names, is claimed to be.
        system: N.
        constructed: Whether `reduce` made N, so that the claim is true.

    Raises:
        NotExecutableError: If N is singular at every point that is tried.
    """

    def __init__(self, formula: Formula, system: BlockSystem, *, constructed: bool) -> None:
        self._formula = formula
        self._system = system
        self._constructed = constructed
        # Most constructions supply an order in which the pivots invert just what the formula inverts.
        self._has_safe_order = constructed and system.eliminable
        self._algebra = TermAlgebra(thorough=False)
        self._algebra.learn_spellings(formula)
        self._rewriter = Rewriter(self._algebra)
        self._context = ClaimContext(make_claim(formula, system, (), None), self._algebra, every_field=True)
        self._sample = self._find_sample()
        self._elimination = self._eliminate()
        self._step_of_row = {step.row: k for k, step in enumerate(self._elimination.steps)}
        self._step_of_column = {step.column: k for k, step in enumerate(self._elimination.steps)}
        self._blocks: dict[Place, Formula] = {}

    def block(self, row: int, column: int) -> Formula:
        """Return one block of the inverse."""
        block: Formula = recurse(self._block, (row, column), self._blocks)
        return block

    def whole(self) -> nodes.Block:
        """Return the inverse."""
        rows, columns = range(len(self._system.widths)), range(len(self._system.heights))
        if len(rows) * len(columns) > capacity.current.blocks:
            what = f"N⁻¹ in {len(rows)}×{len(columns)} blocks, of which inverse_block gives any one,"
            raise capacity.exceeded(what, "blocks")
        return grid([self.block(i, j) for j in columns] for i in rows)

    def agrees(self) -> bool | None:
        """Tell whether the marked block is the formula, or `None` if that is not settled."""
        block = self.block(self._system.row, self._system.column)
        if self._constructed or block == self._formula:
            return True
        own, wanted = self._sample.get(block), self._sample.get(self._formula)
        if own is not None and wanted is not None and own != wanted:
            return False
        return True if self._context.proves(block, self._formula) else None

    def extra_inverted(self, blocks: Iterable[Formula]) -> list[Formula]:
        """List what these blocks invert although neither the formula nor N does, numbers last."""
        order = nodes.walk(blocks)
        matrices = []
        if not self._has_safe_order:
            inverted = [node.operand for node in order if isinstance(node, nodes.Inverse)]
            matrices = [matrix for matrix in inverted if not self._context.is_known_invertible(matrix)]
        denominators = [int(node.factor.denominator) for node in order if isinstance(node, nodes.Scaled)]
        numbers = [number for number in dict.fromkeys(denominators) if not self._context.can_divide(number)]
        return matrices + [number * eye(1) for number in numbers]

    # The elimination.

    def _find_sample(self) -> SamplePoint:
        """Return a point at which N is invertible, and at which the formula has a value if there is one."""
        system, claim = self._system, self._context.claim
        if self._has_safe_order:  # This N is invertible exactly where the formula has a value.
            sample = SamplePoint.of(claim)
        else:
            heights, widths = dict(enumerate(system.heights)), dict(enumerate(system.widths))
            inverse = _block_matrix(system.entries, heights, widths).inv()
            size, (rows, columns) = inverse.shape[0], self._formula.shape
            both = grid([[inverse, zeros(size, columns)], [zeros(rows, size), self._formula]])
            sample = SamplePoint.of(replace(claim, lhs=both, rhs=both))
            if sample is None:
                sample = SamplePoint.of(replace(claim, lhs=inverse, rhs=inverse))
        if sample is None:
            raise NotExecutableError(f"N has no inverse: {_why_singular(system)}")
        return sample

    def _eliminate(self) -> PartialElimination:
        """Eliminate N in the construction's own order, or else in the best of several orders."""
        system = self._system
        eliminator = Eliminator(self._context, self._sample, self._shortened)
        entries = {place: block for place, block in system.entries.items() if self._algebra.terms(block)}
        if self._has_safe_order and (elimination := eliminator.along_diagonal(entries, system.order)):
            return elimination
        attempts = []
        if system.heights == system.widths:
            attempts.append(eliminator.along_diagonal(entries, system.order))
            attempts.append(eliminator.along_diagonal(entries, reversed(system.order)))
        attempts += eliminator.search(entries, _BEAM_WIDTH if len(system.heights) <= _SEARCHED_WIDELY else 1)
        return min(filter(None, attempts), key=self._badness)

    def _badness(self, elimination: PartialElimination) -> tuple[int, int, int]:
        """Prefer an elimination that leaves few blocks, then few extra pivots, then short pivots."""
        pivot_symbols = sum(self._algebra.length(step.inverse).symbols - 1 for step in elimination.steps)
        return len(elimination.remaining), elimination.extra_pivots, pivot_symbols

    # One block of the inverse.

    def _block(self, row: int, column: int) -> Generator[Place, Formula, Formula]:
        """Work out one block of N⁻¹. Each `yield` asks `recurse` for another block.

        The rows of N⁻¹ go with the columns of N, and its columns with the rows. So the block belongs to
        two steps: the one that eliminated N's column `row`, and the one that eliminated N's row `column`.
        The earlier of them gives the block, in terms of blocks that later steps give.
        """
        system, steps = self._system, self._elimination.steps
        shape = system.widths[row], system.heights[column]
        if 0 in shape:
            return zeros(*shape)
        if self._has_safe_order and (row, column) == (system.row, system.column):
            return self._formula
        never = len(steps)  # Stands for the step of a row or column that was not eliminated.
        row_step = self._step_of_column.get(row, never)
        column_step = self._step_of_row.get(column, never)
        if row_step == column_step == never:
            return self._block_of_remainder(row, column)
        step = steps[min(row_step, column_step)]
        total = step.inverse if row_step == column_step else zeros(*shape)
        if row_step <= column_step:  # Solve the pivot's row of N N⁻¹ = I.
            for k, entry in step.in_row.items():
                total -= step.inverse @ entry @ (yield k, column)
        else:  # Solve the pivot's column of N⁻¹ N = I.
            for k, entry in step.in_column.items():
                total -= (yield row, k) @ entry @ step.inverse
        return self._recognised(self._shortened(total))

    def _block_of_remainder(self, row: int, column: int) -> Formula:
        """Cut a block from the inverse of what is left when no single block is invertible."""
        heights = {i: size for i, size in enumerate(self._system.heights) if i not in self._step_of_row}
        widths = {j: size for j, size in enumerate(self._system.widths) if j not in self._step_of_column}
        inverse = _block_matrix(self._elimination.remaining, heights, widths).inv()
        return inverse[_range_of(row, widths), _range_of(column, heights)]

    def _shortened(self, block: Formula) -> Formula:
        """Keep the form that Lemma 3.2 gives, unless another is much shorter."""
        length = self._algebra.length
        tidy = self._algebra.tidy(block)
        if length(tidy).symbols >= _LONGEST_REWRITTEN:
            return tidy
        rewritten = self._rewriter.shortest(tidy)
        return rewritten if length(rewritten).matrices <= _MUCH_SHORTER * length(tidy).matrices else tidy

    @cached_property
    def _familiar_parts(self) -> dict[tuple[Shape, Matrix | None], Formula]:
        """Zeros, identities, the formula's parts and their negatives: the shortest for each value."""
        parts: list[Formula] = []
        for rows in set(self._system.widths):
            parts.append(eye(rows))
            parts += [zeros(rows, columns) for columns in set(self._system.heights)]
        parts += nodes.walk([self._formula])
        by_value = {}
        for part in sorted(parts, key=self._algebra.length, reverse=True):
            for signed in (-part, part):
                by_value[signed.shape, self._sample.get(signed)] = signed
        return by_value

    def _recognised(self, block: Formula) -> Formula:
        """Return a familiar part in place of a longer block that is proved to equal it."""
        if self._has_safe_order:
            return block
        value = self._sample.get(block)
        part = None if value is None else self._familiar_parts.get((block.shape, value))
        if part is None or self._algebra.length(part) >= self._algebra.length(block):
            return block
        return part if self._context.proves(block, part) else block
