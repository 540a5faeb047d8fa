"""The automatic choice for a large matrix over a finite field, made before its updates are known.

`one_layer` is the fastest engine for entry updates, but pays n² for an update of a whole row or column.
`column` takes those in O(nk), but has dearer entry queries. So this engine starts as `one_layer`, works as
`column` from the first update of a whole line, and goes back at the next fold. `formulab.engines.core`
defines the words.
"""

from __future__ import annotations

from dataclasses import dataclass

from formulab.engines.core.border import Border, BorderState
from formulab.engines.core.deferred import Deferred, fastest_threshold
from formulab.engines.core.factors import Change
from formulab.engines.core.inverse import InversePart, InverseState
from formulab.engines.one_layer import OneLayer, TermsState

# Setting a whole column of N gives a left factor with n non-zero rows and a right one with 1. So a change is
# taken for one of whole lines if its factors differ enough in their numbers of non-zero rows:
_LONG_TO_SHORT = 8  # The longer has over this many times those of the shorter,
_SHORT_PER_RANK = 2  # and the shorter has at most this many for each unit of rank.


def _is_of_lines(change: Change) -> bool:
    """Tell whether a change is of a few whole rows or whole columns."""
    short, long = sorted((len(change.left.index), len(change.right.index)))
    return long > _LONG_TO_SHORT * short and short <= _SHORT_PER_RANK * change.rank


@dataclass(slots=True)
class _EntryMode(TermsState):
    """The state of `one_layer`, which watches for an update of whole lines."""

    def updated(self, change: Change) -> InverseState:
        if _is_of_lines(change):
            return _LineMode(Border.over(self.inverse, change), self.fold_at)
        return _EntryMode(self.inverse.updated(change), self.fold_at)

    def folded(self) -> InverseState:
        return _EntryMode(self.inverse.folded(), self.fold_at)


@dataclass(slots=True)
class _LineMode(BorderState):
    """The state of `column`, over a base that keeps the terms that were pending at the switch."""

    fold_at: int

    def with_due_folds(self) -> InverseState:
        return self.folded() if self.pending >= self.fold_at else self

    def folded(self) -> InverseState:
        return _EntryMode(Deferred(self.border.explicit()), self.fold_at)


class Adaptive(OneLayer):
    """`one_layer`, which works as `column` from the first update of a row or column to the next fold."""

    def _start(self, part: InversePart) -> InverseState:
        return _EntryMode(Deferred(part.inverse()), fastest_threshold(part.size))
