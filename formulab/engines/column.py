"""Column updates with row queries, and the transposed twin (Corollary 4.2).

With A = A₀ + D Eᵀ, B = A₀⁻¹ and K = I + Eᵀ B D, rows F of the inverse are
B[F,:] - (B[F,:] D) K⁻¹ Eᵀ B. Each update borders K⁻¹, and B D is formed only to fold. The formula
treats D and E alike, so the same engine serves row updates with column queries.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from formulab.arguments import flag
from formulab.engines.base import Engine, threshold
from formulab.engines.core import jobs
from formulab.engines.core.border import Border, Bordered
from formulab.engines.core.deferred import Deferred, balanced_count
from formulab.engines.core.inverse import InversePart, InverseState
from formulab.engines.core.spreading import SpreadBorder, half_of
from formulab.fields import Matrix
from formulab.fields.foreign import Values


@dataclass(slots=True)
class _Amortised(Bordered):
    fold_at: int

    def with_due_folds(self) -> InverseState:
        return self.folded() if self.pending >= self.fold_at else self

    def folded(self) -> InverseState:
        return _Amortised(Border.over(Deferred(self.border.explicit())), self.fold_at)


class _Spread(SpreadBorder):
    __slots__ = ()

    def _begun(self) -> Self:
        return replace(self, job=jobs.writing_out(self.border, np.arange(self.border.base.base.shape[0])))

    def _finished(self, results: list[Matrix]) -> Self:
        return self._rebased(Deferred(results[-1]))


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
        fold_at = self.fold_at or balanced_count(part.size)
        border = Border.over(Deferred(part.inverse()))
        return (
            _Spread(border=border, half=half_of(fold_at)) if self.worst_case else _Amortised(border, fold_at)
        )
