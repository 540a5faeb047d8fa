"""`Reduction`: a formula as one block of the inverse of a block matrix N.

Theorem 3.1 of the paper says that every formula has such an N, and `reduce` builds one. A user can also write
one down, and have it verified. This file is the public face of both. The constructions are in
`formulab.constructions`, and the other files here display N and invert it.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from formulab import constructions, typeset
from formulab.arguments import position
from formulab.capacity import check_shape
from formulab.constructions import BlockSystem
from formulab.constructions.lowering import check_reducible
from formulab.constructions.tensors import with_linear_tensors
from formulab.errors import ShapeError
from formulab.fields import Field, Matrix
from formulab.fields.foreign import Scalar
from formulab.formulas import Formula, block, nodes, zeros
from formulab.formulas.binding import Inputs, bind
from formulab.formulas.constructors import sized_block
from formulab.formulas.dimensions import NamedSizes, Size, show_shape
from formulab.formulas.sympy_bridge import FormulaLike, accept, is_sympy
from formulab.reductions import display, minimal
from formulab.reductions.display import Standing
from formulab.reductions.inverse_display import InverseDisplay
from formulab.reductions.inversion import Inversion
from formulab.reductions.picture import picture
from formulab.verification import wording
from formulab.verification.checker.claim import Claim
from formulab.verification.claim_comparison import system_from_blocks
from formulab.verification.claims import Assumptions, assumed_equations, make_claim
from formulab.verification.hidden_work import computed_blocks
from formulab.verification.identity import BUDGET, decide, with_forced_zeros
from formulab.verification.sampling.answer_block import matching_blocks
from formulab.verification.text_claims import WhereClauses, as_part, has_text, read_text, shown_as_read
from formulab.verification.verdict import Verdict, with_remark

if TYPE_CHECKING:
    from formulab.text import Interpretation

_MOST_OTHER_BLOCKS = 4  # After a refutation, at most this many other blocks are tried for the formula.


def _cell(cell: Any) -> Any:
    """Convert a SymPy matrix. A number is left as it is, since its size comes from its neighbours."""
    is_sympy_matrix = is_sympy(cell) and not getattr(cell, "is_Number", False)
    return accept(cell) if is_sympy_matrix else cell


def _rows_of_blocks(matrix: Any) -> Any:
    """Return the user's N as rows of blocks. What is malformed is passed on, for `sized_block` to refuse."""
    if isinstance(matrix, list | tuple):
        return [list(map(_cell, line)) if isinstance(line, list | tuple) else line for line in matrix]
    whole = accept(matrix)
    return whole.blocks if isinstance(whole, nodes.Block) else [[whole]]


def _checked_system(formula: Formula, matrix: Any, row: int, column: int) -> BlockSystem:
    """Turn the arguments of `Reduction` into a block system, and check that all shapes fit."""
    # The block rows of N⁻¹ are the block columns of N, and the other way round.
    known_sizes = {("column", row): formula.shape[0], ("row", column): formula.shape[1]}
    grid = sized_block(_rows_of_blocks(matrix), known_sizes, square=True)
    heights, widths = grid.heights, grid.widths
    row = position(row, len(widths), "block row")
    column = position(column, len(heights), "block column")
    if grid.shape[0] != grid.shape[1]:
        raise ShapeError(f"the block matrix must be square, not {show_shape(*grid.shape)}")
    if formula.shape != (widths[row], heights[column]):
        places = itertools.product(range(len(widths)), range(len(heights)))
        fitting = [(i, j) for i, j in places if (widths[i], heights[j]) == formula.shape]
        raise ShapeError(
            f"block ({row}, {column}) of the inverse is {show_shape(widths[row], heights[column])}, but the "
            f"formula is {show_shape(*formula.shape)}; the blocks of that shape are {fitting}"
        )
    return system_from_blocks(grid.blocks, row, column)


def _is_grid(matrix: object) -> bool:
    """Tell whether N is given as rows of blocks, all of one length."""
    if not isinstance(matrix, list | tuple) or not all(isinstance(line, list | tuple) for line in matrix):
        return False
    lengths = {len(line) for line in matrix}
    return len(lengths) == 1 and 0 not in lengths


def _reading_of(
    formula: Any, matrix: Any, row: int, column: int, where: WhereClauses
) -> Interpretation | None:
    """Read the arguments of `Reduction` together, if the formula, N or a block of N is text."""
    cells = list(itertools.chain(*matrix)) if _is_grid(matrix) else [matrix]
    if not has_text([formula, *cells], where):
        return None
    from formulab.text import read_reduction

    if not isinstance(matrix, str):
        rows = _rows_of_blocks(matrix)
        if not _is_grid(rows):
            raise ShapeError("the block matrix must be a list of rows of blocks, all of one length")
        matrix = [[as_part(cell, None) for cell in line] for line in rows]
    return read_reduction(as_part(formula, None), matrix, (row, column), where)


class Reduction(typeset.Typeset):
    """The claim that a formula is one block of the inverse of a block matrix N.

    `reduce` makes one that is right. Build your own to `verify` it; until then it is shown as a claim.

    Args:
        formula: A formula, a SymPy matrix expression, or text as for `parse`.
        matrix: N, as rows of blocks or as a block formula. 0 is a zero block and k is k·I. N or any of
            its blocks may be text too.
        row: The block row of the inverse that holds the formula, counted from 0.
        column: Its block column.
        where: For text, the shapes, properties, definitions and equations of its letters.

    Examples:
        >>> n = fl.dims("n")
        >>> X, v = fl.symbol("X", n, n), fl.symbol("v", n, 1)
        >>> fl.Reduction(X.inv() @ v, [[X, v], [0, -1]], row=0, column=1).verify().status
        'proved'
    """

    # Whether `reduce` made it, and whether it is shown as true. A pickle from an earlier release has neither.
    _constructed = False
    _standing = Standing.CLAIMED
    _reading: Interpretation | None = None  # If it came from text.

    def __init__(
        self,
        formula: FormulaLike | str,
        matrix: Sequence[Sequence[FormulaLike | Scalar | str]] | FormulaLike | str | BlockSystem,
        row: int,
        column: int,
        *,
        where: WhereClauses = None,
    ) -> None:
        if reading := _reading_of(formula, matrix, row, column, where):
            self._reading = reading
            formula, matrix = reading.formulas
        self._formula = accept(formula)
        self._constructed = isinstance(matrix, BlockSystem)
        if isinstance(matrix, BlockSystem):  # From `reduce`, with its block marked already.
            self._system = matrix
        else:
            self._system = _checked_system(self._formula, matrix, row, column)
        self._standing = Standing.TRUE if self._constructed else Standing.CLAIMED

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

    @cached_property
    def _inversion(self) -> Inversion:
        return Inversion(self.formula, self._system, constructed=self._constructed)

    def inverse(self) -> Formula:
        """Return N⁻¹ as a block formula, whether or not the reduction is right.

        It is displayed with the answer's block marked and repeated parts named, and says whether that
        block is the formula. If it inverts something that the formula does not, the display says what.

        Raises:
            NotExecutableError: If N is singular everywhere.

        Examples:
            >>> n = fl.dims("n")
            >>> X, v = fl.symbol("X", n, n), fl.symbol("v", n, 1)
            >>> fl.Reduction(X.inv() @ v, [[X, v], [0, 1]], row=0, column=1).inverse()
            N⁻¹ =
                    n         1
            n  |  X⁻¹  ⟦-X⁻¹ v⟧
            1  |    ·         I
            The marked block (0, 1) is not the formula X⁻¹ v.
        """
        inversion = self._inversion
        whole = inversion.whole()
        extra_inverted = inversion.extra_inverted(whole.operands)
        view = InverseDisplay(self._system, self.formula, whole.cells, inversion.agrees(), extra_inverted)
        return nodes.shown_as(whole, view)

    def inverse_block(self, row: int, column: int) -> Formula:
        """Return one block of `inverse`, counted from 0, and work out no more than it needs."""
        row = position(row, len(self._system.widths), "block row")
        return self._inversion.block(row, position(column, len(self._system.heights), "block column"))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_inversion"}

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
        matrix = system.instantiate(binding)
        heights, widths = system.spans(binding)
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
        the inverse holds the formula or its negative, the verdict says which. If it holds but a block of
        N has to be computed from the inputs, the verdict says that Theorem 4.1 does not apply.
        """
        if self._reading:
            assume = assumed_equations(assume, field) + self._reading.assume
        claim = make_claim(self.formula, self._system, assume, field)
        verdict = with_forced_zeros(decide(claim, budget, seed, witness), claim, seed)
        if self._reading:
            verdict = shown_as_read(verdict, self._reading, self._claim_text(self._reading))
        # The display shows no assumptions and no field, so only a verdict without them may change it.
        if not claim.assume and field is None and not self._constructed:
            self._update_standing(verdict)
        if verdict.status == "refuted":
            return self._with_right_block(verdict, claim, budget, seed)
        places = computed_blocks(self._system)
        if places and verdict.status != "undefined":
            return with_remark(verdict, wording.theorem_does_not_apply(self._system, places))
        return verdict

    def _claim_text(self, reading: Interpretation) -> str:
        matrix = reading.describe(self.matrix)
        return f"{reading.describe(self.formula)} = block ({self.row}, {self.column}) of {matrix}⁻¹"

    def _update_standing(self, verdict: Verdict) -> None:
        """Have the display say that the reduction is refuted, or true if it is proved for every field."""
        proof = verdict.certificate
        if proof is not None and proof.divisors == 1 and not proof.ordered:
            self._standing = Standing.TRUE
        elif verdict.status == "refuted":
            self._standing = Standing.REFUTED

    def _with_right_block(self, verdict: Verdict, claim: Claim, budget: int, seed: int) -> Verdict:
        """Add to a refutation the block of the inverse that does hold the formula, if one is found."""
        for row, column, sign in matching_blocks(claim, seed)[:_MOST_OTHER_BLOCKS]:
            moved = replace(self._system, row=row, column=column)
            other = decide(replace(claim, lhs=sign * self.formula, rhs=moved), budget, seed)
            if other.status in ("proved", "probable"):
                hint = wording.found(row, column, sign, proved=bool(other))
                return replace(with_remark(verdict, hint), found_at=(row, column, sign))
        return verdict

    def __repr__(self) -> str:
        letters = self._reading.lines(with_assumptions=True) if self._reading else []
        return "\n".join([display.text(self._system, self.formula, self._standing), *letters])

    def _latex(self, elide: bool) -> str:
        latex = display.latex(self._system, self.formula, self._standing, elide)
        return self._reading.latex_under(latex, elide) if self._reading else latex

    def _repr_latex_(self) -> str | None:
        return super()._repr_latex_() if display.fits(self._system) else None

    def _repr_svg_(self) -> str | None:
        return None if display.fits(self._system) else picture(self._system, self.formula, self._standing)


def system_of(reduction: Reduction) -> BlockSystem:
    """Return a reduction's N and its marked block, for the layers above."""
    return reduction._system  # noqa: SLF001 - the one way in.


def holds_by_construction(reduction: Reduction) -> bool:
    """Tell whether `reduce` built N in a way that is right in every field, as a minimal N need not be."""
    return reduction._constructed and system_of(reduction).eliminable  # noqa: SLF001


def build(formula: Formula, method: str, field: Field | None) -> BlockSystem:
    """Reduce a formula by the named method. Only the minimal reduction depends on the field."""
    return minimal.build(formula, field) if method == "minimal" else constructions.build(formula, method)


def reduce(formula: FormulaLike | str, method: str = "compact", *, where: WhereClauses = None) -> Reduction:
    """Build a block matrix N such that a block of its inverse is the formula (Theorem 3.1).

    Args:
        formula: A formula, a SymPy matrix expression, or text as for `parse`.
        method: `"paper"` follows the paper gadget for gadget; `"compact"` is never larger; `"minimal"`
            has the fewest blocks, and takes longer to find.
        where: For text, the shapes, properties and definitions of its letters.

    Raises:
        LimitError: If shared parts, written out, would give N too many blocks.
        UsageError: If a trace, determinant, adjugate or pseudo-inverse is in the way. The message names it.

    Examples:
        >>> n = fl.dims("n")
        >>> f = fl.symbol("M", n, n).inv() @ fl.symbol("v", n, 1)
        >>> fl.reduce(f).size, fl.reduce(f, method="paper").size
        (n + 1, 4*n + 1)
    """
    reading = read_text([formula], where, (), None).reading if has_text([formula], where) else None
    accepted = reading.formulas[0] if reading else accept(formula)
    check_reducible(accepted)
    # The system names its own block, so the row and the column here are ignored.
    reduction = Reduction(accepted, build(with_linear_tensors(accepted), method, field=None), row=0, column=0)
    reduction._reading = reading  # noqa: SLF001 - `reduce` is the class's other constructor.
    return reduction
