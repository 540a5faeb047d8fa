"""The block matrices whose inverses are kept for some formulas: N, and its guards.

An update must be refused exactly where the formula has no value. But N can be invertible where the
formula has none: in (I + A⁻¹)⁻¹, det N = det(A + I) at any A, singular or not.

So each inverse that lies inside another gets a *guard*: the block matrix of that inverse alone, kept by an
engine of its own only to see whether it stays invertible. If all inverses inside g exist, the guard of g⁻¹
is invertible exactly where g is. If all guards are invertible, N is invertible exactly where the formula
has a value.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

from formulab import constructions
from formulab.constructions import BlockSystem
from formulab.dynamic.construction.affine_form import AffineForm
from formulab.dynamic.construction.layout import InverseLayout
from formulab.dynamic.determinant_and_rank.determinant_lemma import inverse_factors
from formulab.dynamic.formula_state import without_inputs
from formulab.formulas import analysis, block, nodes
from formulab.formulas.binding import Binding
from formulab.formulas.nodes import Formula
from formulab.reductions import reduction

# Guards for d nested inverses take d² blocks in all. Past this many, evaluating the inner
# inverses at each update is the cheaper check.
_MOST_GUARDS = 32


class GuardedSystems:
    """N and its guards, with the part of each inverse to keep. No entry is computed here.

    Attributes:
        outputs: The user's formulas.
        formula: The one formula that N is for. Several outputs are its diagonal blocks.
        affine: That formula as the engines see it.
        fixed: The field, the sizes, and the inputs that are not mutable.
        may_drop_inverses: Whether N may stay invertible where even an outermost inverse does not exist. A
            minimal reduction may have cancelled that inverse, and nothing is known of a user's own.
        guarded: The inverses that have a guard, inner ones first.
        reevaluated: The inverses that are evaluated at each update instead, if they are too many.
        outermost: The inverses that N itself checks.
        layouts: The layout of each guard, and last that of N.
    """

    def __init__(
        self, outputs: Sequence[Formula], binding: Binding, mutable: Sequence[str], method: str | BlockSystem
    ) -> None:
        self.outputs = outputs
        self.formula = _block_diagonal(outputs)
        self.affine = AffineForm(self.formula, mutable, None if isinstance(method, str) else method)
        self.fixed = without_inputs(binding, mutable)
        self._varying_inputs = [*mutable, *self.affine.computed]

        self.may_drop_inverses = method == "minimal" or isinstance(method, BlockSystem)
        unchecked, self.outermost = _varying_inverses(self.affine.formula, self._varying_inputs)
        if self.may_drop_inverses:
            unchecked += self.outermost
            self.outermost = []
        self.guarded = unchecked if len(unchecked) <= _MOST_GUARDS else []
        self.reevaluated = [] if self.guarded else unchecked

        main = self.affine.system or reduction.build(self.affine.formula, str(method), binding.field)
        guard_method = "compact" if self.may_drop_inverses else str(method)
        guards = [constructions.build(inverse, guard_method) for inverse in self.guarded]
        self.layouts = [
            InverseLayout(guard, self._varying_inputs, binding, queried=False) for guard in guards
        ]
        self.layouts.append(InverseLayout(main, self._varying_inputs, binding, queried=True))

    @property
    def main_layout(self) -> InverseLayout:
        """The layout of N, whose kept inverse holds the outputs."""
        return self.layouts[-1]

    def answers(self) -> list[tuple[range, range]]:
        """Return the rows and columns at which each output sits in the kept inverse of N."""
        assert self.main_layout.answer is not None
        top, left = (span.start for span in self.main_layout.answer)
        answers = []
        for output in self.outputs:
            height, width = map(self.fixed.size, output.shape)
            answers.append((range(top, top + height), range(left, left + width)))
            top += height
            left += width
        return answers

    def determinant_follows_from_n(self) -> bool:
        """Tell whether the determinant of the value is a constant divided by that of N."""
        if self.may_drop_inverses or self.guarded or self.reevaluated or len(self.outputs) > 1:
            return False
        formula = self.affine.formula
        varying = analysis.depending_on(self._varying_inputs, nodes.walk([formula]))
        return inverse_factors(formula, varying.__contains__) is not None


def _block_diagonal(formulas: Sequence[Formula]) -> Formula:
    if len(formulas) == 1:
        return formulas[0]
    grid: list[list[Formula]] = []
    for i, formula in enumerate(formulas):
        grid.append([nodes.Zero(formula.shape[0], other.shape[1]) for other in formulas])
        grid[i][i] = formula
    return block(grid)


def _varying_inverses(
    formula: Formula, mutable: Collection[str]
) -> tuple[list[nodes.Inverse], list[nodes.Inverse]]:
    """Return the inverses that updates can reach: those inside another, inner first, and the rest."""
    order = nodes.walk([formula])
    varying = analysis.depending_on(mutable, order)
    inverses = [node for node in order if isinstance(node, nodes.Inverse) and node in varying]
    inside = set(nodes.walk(inverse.operand for inverse in inverses))
    nested = [inverse for inverse in inverses if inverse in inside]
    outermost = [inverse for inverse in inverses if inverse not in inside]
    return nested, outermost
