"""Column updates with row queries, or row updates with column queries (Corollary 4.2).

Let the matrix be A = A₀ + D Eᵀ, where A₀ is its value at the last fold, E selects the k columns that
have changed since, and D holds the differences. With B = A₀⁻¹ and K = I + Eᵀ B D, the rows F of A⁻¹ are

    B[F, :] - (B[F, :] D) K⁻¹ Eᵀ B,

which takes O(nk) for one row. The product B D would cost n² for each update, so it is formed only to fold.
Until then an update just adds a row and a column to K⁻¹: the state is a border, as `formulab.engines.core`
calls it. The formula treats D and E alike, so the same engine serves row updates with column queries.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from formulab.arguments import flag
from formulab.engines.base import Engine, threshold
from formulab.engines.core import jobs
from formulab.engines.core.border import Border, BorderState
from formulab.engines.core.deferred import Deferred, fastest_threshold
from formulab.engines.core.inverse import InversePart, InverseState
from formulab.engines.core.worst_case import SpreadBorder, half_of
from formulab.fields import Matrix
from formulab.fields.foreign import Values


@dataclass(slots=True)
class _AmortisedColumns(BorderState):
    """A border that is folded all at once, when its rank reaches `fold_at`."""

    fold_at: int

    def with_due_folds(self) -> InverseState:
        return self.folded() if self.pending >= self.fold_at else self

    def folded(self) -> InverseState:
        return _AmortisedColumns(Border.over(Deferred(self.border.explicit())), self.fold_at)


class _WorstCaseColumns(SpreadBorder):
    """A border that a job folds into a new base, a few rows with each update."""

    __slots__ = ()

    def with_new_job(self) -> Self:
        height, _ = self.border.base.shape
        return replace(self, job=jobs.fold_border(self.border, np.arange(height)))

    def with_results(self, results: list[Matrix]) -> Self:
        new_base = results[-1]
        return self.rebased(Deferred(new_base))


class Column(Engine):
    """Column updates and row queries, or row updates and column queries: O(nk) with k pending.

    With `fold_at` = n^0.529 that is O(n^1.529) amortised. Entry updates and entry queries take
    O(k²) between folds. A column query after column updates is exact too, but takes O(n²).

    Args:
        matrix: The matrix to invert, when the engine works alone.
        fold_at: Fold when this many updates are pending. The default, 3√n, is tuned for running
            time.
        worst_case: Spread each fold over the updates that follow, so that no step is much dearer
            than the others.
    """

    name = "column"

    def __init__(
        self, matrix: Values | None = None, *, fold_at: int | None = None, worst_case: bool = False
    ) -> None:
        self.worst_case = flag(worst_case, "worst_case")
        self.fold_at = threshold(fold_at, "fold_at")
        super().__init__(matrix)

    def _start(self, part: InversePart) -> InverseState:
        fold_at = self.fold_at or fastest_threshold(part.size)
        border = Border.over(Deferred(part.inverse()))
        if self.worst_case:
            return _WorstCaseColumns(border=border, half=half_of(fold_at))
        return _AmortisedColumns(border, fold_at)
