"""What every plan offers to a session, and the plainest plan: evaluating the formulas anew.

A `Binding` holds the field, the sizes and the values of inputs. The mutable inputs live in the session,
where they are written in place. So a state holds a *fixed binding*, which leaves them out, and adds their
current values whenever it has to evaluate something.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from formulab.dynamic.determinant_and_rank.tracked_output import TrackedOutput
from formulab.dynamic.determinant_and_rank.trackers import HasRankAndDeterminant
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


def singular_update(argument: Formula) -> NotExecutableError:
    """Return the error for an update that would make the argument of an inverse singular."""
    return NotExecutableError(f"the update would make {argument} singular, so it was not made", argument)


def without_inputs(binding: Binding, names: Collection[str]) -> Binding:
    """Return a binding without the values of these inputs."""
    values = {name: value for name, value in binding.values.items() if name not in names}
    return replace(binding, values=values)


def with_current_inputs(fixed: Binding, inputs: Inputs, formulas: Iterable[Formula]) -> Binding:
    """Add to a fixed binding the current values of the mutable inputs that some formulas have."""
    current = {name: inputs[name].value() for name in nodes.symbols_of(formulas) if name in inputs}
    return replace(fixed, values={**fixed.values, **current})


def values_after_update(formulas: Sequence[Formula], fixed: Binding, inputs: Inputs) -> list[Value]:
    """Evaluate formulas at the current inputs. If one has no value, refuse the update that led there."""
    try:
        return values_of(formulas, with_current_inputs(fixed, inputs, formulas))
    except NotExecutableError as error:
        raise singular_update(error.subformula) from None


class FormulaState(OutputState):
    """What a plan keeps of some formulas at one moment. It can give their ranks and determinants too."""

    __slots__ = ()

    @abstractmethod
    def rank_and_determinant(
        self, inputs: Inputs, output: int, may_fold: bool
    ) -> tuple[HasRankAndDeterminant, FormulaState]:
        """Return an output's rank and determinant, and a state that tracks them from now on.

        With `may_fold`, the tracker may fold its pending changes.
        That work would be wasted on a state that is likely to be rolled back.
        """

    def tracked_outputs(self) -> Mapping[int, TrackedOutput[Any]]:
        """Return what is kept for `rank()` and `det()`, by the number of the output."""
        return {}

    def after_rollback(self, inputs: Inputs, undone: OutputState, steps: int) -> OutputState:
        """Start or bring up to date, on the committed state, each tracker that the undone steps used.

        Otherwise a loop of `suppose` and `det` would pay for a new elimination each time round.
        """
        state = super().after_rollback(inputs, undone, steps)
        assert isinstance(state, FormulaState)
        assert isinstance(undone, FormulaState)
        for output, used in undone.tracked_outputs().items():
            committed = self.tracked_outputs().get(output)
            if committed is None or committed.tracker is not used.tracker:
                _, state = state.rank_and_determinant(inputs, output, may_fold=True)
        return state


@dataclass(frozen=True)
class EvaluatedState(FormulaState):
    """The plan `evaluate`: the values of the outputs, computed from scratch at each update."""

    formulas: Sequence[Formula]
    fixed: Binding
    values: Sequence[Value]

    def shape(self, output: int) -> tuple[int, int]:
        return self.values[output].shape

    def updated(self, inputs: Inputs, changes: Changes, steps: int, fold: bool) -> OutputState:
        if not changes:
            return self
        return replace(self, values=values_after_update(self.formulas, self.fixed, inputs))

    def read(self, inputs: Inputs, output: int, rows: Factor, columns: Factor) -> tuple[Matrix, OutputState]:
        return inverse.read(dense(self.values[output]), rows, columns), self

    def rank_and_determinant(
        self, inputs: Inputs, output: int, may_fold: bool
    ) -> tuple[HasRankAndDeterminant, FormulaState]:
        return dense(self.values[output]), self
