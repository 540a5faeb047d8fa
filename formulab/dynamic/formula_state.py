"""What all ways to keep a formula share, and the plainest of them: evaluating it anew."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from formulab.dynamic.determinant_and_rank.trackers import Reading, Watch
from formulab.engines.core import inverse
from formulab.engines.core.factors import Factor
from formulab.engines.core.state import Changes, Inputs, OutputState
from formulab.errors import NotExecutableError
from formulab.fields import Matrix
from formulab.fields.structured import Value, dense
from formulab.formulas import nodes
from formulab.formulas.binding import Binding
from formulab.formulas.evaluation import values_of
from formulab.formulas.nodes import Formula


def refused(argument: Formula) -> NotExecutableError:
    """Return the error for an update that would make the argument of an inverse singular."""
    return NotExecutableError(f"the update would make {argument} singular, so it was not made", argument)


def bound(fixed: Binding, inputs: Inputs, formulas: Iterable[Formula]) -> Binding:
    """Add to a binding the current values of the inputs that some formulas have."""
    current = {name: inputs[name].value() for name in nodes.symbols_of(formulas) if name in inputs}
    return replace(fixed, values={**fixed.values, **current})


def evaluated(formulas: Sequence[Formula], fixed: Binding, inputs: Inputs) -> list[Value]:
    """Evaluate formulas after an update, which is refused if they have no value."""
    try:
        return values_of(formulas, bound(fixed, inputs, formulas))
    except NotExecutableError as error:
        raise refused(error.subformula) from None


class FormulaState(OutputState):
    """A way to keep formulas, which can give their rank and determinant too."""

    __slots__ = ()

    @abstractmethod
    def tracked(self, inputs: Inputs, output: int, fold: bool) -> tuple[Reading | Matrix, FormulaState]:
        """Return something with an output's `rank()` and `det()`, and the state that keeps it from now on."""

    def watched(self) -> Mapping[int, Watch[Any]]:
        """Return what is kept for `rank()` and `det()`, by output."""
        return {}

    def after_rollback(self, inputs: Inputs, undone: OutputState, steps: int) -> OutputState:
        """Bring up to date each tracker that the undone steps asked, so that the next ones need not."""
        kept = super().after_rollback(inputs, undone, steps)
        assert isinstance(kept, FormulaState)
        for output, watch in undone.watched().items() if isinstance(undone, FormulaState) else ():
            if (own := self.watched().get(output)) is None or own.tracker is not watch.tracker:
                kept = kept.tracked(inputs, output, True)[1]
        return kept


@dataclass(frozen=True)
class Evaluated(FormulaState):
    """The outputs, computed from scratch at each update."""

    formulas: Sequence[Formula]
    fixed: Binding
    values: Sequence[Value]

    def shape(self, output: int) -> tuple[int, int]:
        return self.values[output].shape

    def updated(self, inputs: Inputs, changes: Changes, steps: int, fold: bool) -> OutputState:
        return replace(self, values=evaluated(self.formulas, self.fixed, inputs)) if changes else self

    def read(self, inputs: Inputs, output: int, rows: Factor, columns: Factor) -> tuple[Matrix, OutputState]:
        return inverse.read(dense(self.values[output]), rows, columns), self

    def tracked(self, inputs: Inputs, output: int, fold: bool) -> tuple[Reading | Matrix, FormulaState]:
        return dense(self.values[output]), self
