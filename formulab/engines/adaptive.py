"""The automatic choice for a large matrix over a finite field, before its updates are known."""

from __future__ import annotations

from dataclasses import dataclass

from formulab.engines.core.border import Border, Bordered
from formulab.engines.core.deferred import Deferred, balanced_count
from formulab.engines.core.factors import Change
from formulab.engines.core.inverse import InversePart, InverseState
from formulab.engines.one_layer import Layer, OneLayer


def _is_of_lines(change: Change) -> bool:
    """Tell whether a change is of whole rows or whole columns, for which `one_layer` needs n²."""
    short, long = sorted((len(change.left.index), len(change.right.index)))
    return long > 8 * short and short <= 2 * change.rank


@dataclass(slots=True)
class _Entries(Layer):
    def updated(self, change: Change) -> InverseState:
        if _is_of_lines(change):
            return _Lines(Border.over(self.kept, change), self.fold_at)
        after = Layer.updated(self, change)
        assert isinstance(after, Layer)
        return _Entries(after.kept, self.fold_at)

    def folded(self) -> InverseState:
        return _Entries(self.kept.folded(), self.fold_at)


@dataclass(slots=True)
class _Lines(Bordered):
    fold_at: int

    def with_due_folds(self) -> InverseState:
        return self.folded() if self.pending >= self.fold_at else self

    def folded(self) -> InverseState:
        return _Entries(Deferred(self.border.explicit()), self.fold_at)


class Adaptive(OneLayer):
    """`one_layer`, which works as `column` from the first update of a row or column to the next fold."""

    def _start(self, part: InversePart) -> InverseState:
        return _Entries(Deferred(part.inverse()), balanced_count(part.size))
