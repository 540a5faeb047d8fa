"""`Reduction`: a formula as one block of the inverse of a block matrix."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from formulab import constructions, typeset
from formulab.arguments import position
from formulab.capacity import check_shape
from formulab.constructions import BlockSystem
from formulab.constructions.lowering import check_reducible
from formulab.errors import ShapeError
from formulab.fields import Field, Matrix
from formulab.fields.foreign import Scalar
from formulab.formulas import Formula, block, nodes, zeros
from formulab.formulas.binding import Inputs, bind
from formulab.formulas.building import sized_block
from formulab.formulas.dimensions import NamedSizes, Size, show_shape
from formulab.formulas.sympy_bridge import FormulaLike, accept, is_sympy
from formulab.reductions import display, minimal
from formulab.verification import wording
from formulab.verification.identity import BUDGET, Assumptions, decide, make_claim
from formulab.verification.sampling.locating import candidates
from formulab.verification.verdict import Verdict

_MAX_CANDIDATES = 4


def _system(formula: Formula, matrix: Any, row: Any, column: Any) -> BlockSystem:
    if isinstance(matrix, BlockSystem):  # From `reduce`, with its block marked already.
        return matrix
    if isinstance(matrix, list | tuple):
        rows = [
            [
                accept(cell) if is_sympy(cell) and not getattr(cell, "is_Number", False) else cell
                for cell in line
            ]
            if isinstance(line, list | tuple)
            else line
            for line in matrix
        ]
    else:
        whole = accept(matrix)
        rows = whole.blocks if isinstance(whole, nodes.Block) else [[whole]]
    hints = {("column", row): formula.shape[0], ("row", column): formula.shape[1]}
    grid = sized_block(rows, hints, square=True)
    heights, widths = grid.heights, grid.widths
    row, column = position(row, len(widths), "block row"), position(column, len(heights), "block column")
    if grid.shape[0] != grid.shape[1]:
        raise ShapeError(f"the block matrix must be square, not {show_shape(*grid.shape)}")
    if formula.shape != (widths[row], heights[column]):
        fitting = [
            (i, j) for i, h in enumerate(widths) for j, w in enumerate(heights) if (h, w) == formula.shape
        ]
        raise ShapeError(
            f"block ({row}, {column}) of the inverse is {show_shape(widths[row], heights[column])}, but the "
            f"formula is {show_shape(*formula.shape)}; the blocks of that shape are {fitting}"
        )
    cells = {(i, j): cell for i, line in enumerate(grid.blocks) for j, cell in enumerate(line)}
    entries = {place: cell for place, cell in cells.items() if not isinstance(cell, nodes.Zero)}
    return BlockSystem(heights, widths, entries, row, column)


class Reduction(typeset.Typeset):
    """The claim that a formula is one block of the inverse of a block matrix N.

    `reduce` makes one that is right. Build your own to `verify` it.

    Args:
        formula: A formula, or a SymPy matrix expression.
        matrix: N, as rows of blocks or as a block formula. 0 is a zero block and k is k·I.
        row: The block row of the inverse that holds the formula, counted from 0.
        column: Its block column.

    Examples:
        >>> n = fl.dims("n")
        >>> X, v = fl.symbol("X", n, n), fl.symbol("v", n, 1)
        >>> fl.Reduction(X.inv() @ v, [[X, v], [0, -1]], row=0, column=1).verify().status
        'proved'
    """

    def __init__(
        self,
        formula: FormulaLike,
        matrix: Sequence[Sequence[FormulaLike | Scalar]] | FormulaLike | BlockSystem,
        row: int,
        column: int,
    ) -> None:
        self._formula = accept(formula)
        self._system = _system(self._formula, matrix, row, column)

    @property
    def formula(self) -> Formula:
        """The formula."""
        return self._formula

    @property
    def row(self) -> int:
        """The block row of the inverse that holds the formula."""
        return self._system.row

    @property
    def column(self) -> int:
        """The block column of the inverse that holds the formula."""
        return self._system.column

    @property
    def size(self) -> Size:
        """The dimension of N."""
        return sum(self._system.heights)

    @property
    def blocks(self) -> list[list[Formula]]:
        """N as a new list of rows of blocks."""
        system = self._system
        check_shape(len(system.heights), len(system.widths))
        return [
            [system.entries.get((i, j)) or zeros(height, width) for j, width in enumerate(system.widths)]
            for i, height in enumerate(system.heights)
        ]

    @cached_property
    def matrix(self) -> Formula:
        """N as a block formula."""
        return block(self.blocks)

    def instantiate(
        self,
        inputs: Inputs | None = None,
        field: Field | None = None,
        *,
        sizes: NamedSizes | None = None,
    ) -> tuple[Matrix, list[int], list[int]]:
        """Return N at these inputs, and the indices I and J with `N.inv()[I, J]` the formula.

        The arguments are those of `evaluate`.
        """
        system = self._system
        binding = bind([self.formula, *system.entries.values()], inputs, field, sizes)
        matrix, (heights, widths) = system.instantiate(binding), system.spans(binding)
        return matrix, list(widths[system.row]), list(heights[system.column])

    def verify(
        self,
        assume: Assumptions = (),
        field: Field | None = None,
        *,
        budget: int = BUDGET,
        seed: int = 0,
        witness: Inputs | None = None,
    ) -> Verdict:
        """Decide whether N is invertible wherever the formula is executable, with the formula there.

        The arguments are those of `formulab.verify`. If the reduction is refuted and some block of
        the inverse holds the formula or its negative, the verdict says which.
        """
        claim = make_claim(self.formula, self._system, assume, field)
        verdict = decide(claim, budget, seed, witness)
        if verdict.status != "refuted":
            return verdict
        for row, column, sign in candidates(claim, seed)[:_MAX_CANDIDATES]:
            moved = replace(self._system, row=row, column=column)
            other = decide(replace(claim, lhs=sign * self.formula, rhs=moved), budget, seed)
            if other.status in ("proved", "probable"):
                hint = wording.found(row, column, sign, proved=bool(other))
                return replace(verdict, message=f"{verdict.message} {hint}", found_at=(row, column, sign))
        return verdict

    def __repr__(self) -> str:
        return display.text(self._system, self.formula)

    def _latex(self, elide: bool) -> str:
        return display.latex(self._system, self.formula, elide)

    def _repr_latex_(self) -> str | None:
        return super()._repr_latex_() if display.fits(self._system) else None

    def _repr_svg_(self) -> str | None:
        return None if display.fits(self._system) else display.picture(self._system, self.formula)


def system_of(reduction: Reduction) -> BlockSystem:
    """Return a reduction's N and its marked block, for the layers above."""
    return reduction._system  # noqa: SLF001 - the one way in.


def build(formula: Formula, method: str, field: Field | None) -> BlockSystem:
    """Reduce a formula by the named method. Only the minimal reduction depends on the field."""
    return minimal.build(formula, field) if method == "minimal" else constructions.build(formula, method)


def reduce(formula: FormulaLike, method: str = "compact") -> Reduction:
    """Build a block matrix N such that a block of its inverse is the formula (Theorem 3.1).

    Args:
        formula: A formula, or a SymPy matrix expression.
        method: `"paper"` follows the paper gadget for gadget; `"compact"` is never larger; `"minimal"`
            has the fewest blocks, and takes longer to find.

    Raises:
        LimitError: If shared parts, written out, would give N too many blocks.
        UsageError: If a trace, determinant or pseudo-inverse is in the way. The message names it.

    Examples:
        >>> n = fl.dims("n")
        >>> f = fl.symbol("M", n, n).inv() @ fl.symbol("v", n, 1)
        >>> fl.reduce(f).size, fl.reduce(f, method="paper").size
        (n + 1, 4*n + 1)
    """
    accepted = accept(formula)
    check_reducible(accepted, nodes.symbols_of([accepted]))
    return Reduction(accepted, build(accepted, method, None), 0, 0)
