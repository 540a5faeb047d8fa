"""The paper's construction at one moment: the kept inverse of each guard, and of N.

The base classes in `engines/core/state.py` pass each update to every kept inverse. This file adds what
needs the formula: starting, evaluating the computed inputs, naming the inverse that an update would make
singular, and `det()` and `rank()`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import cast

from formulab.dynamic.construction.systems import GuardedSystems
from formulab.dynamic.determinant_and_rank import for_construction
from formulab.dynamic.determinant_and_rank.determinant_lemma import determinant_ratio
from formulab.dynamic.determinant_and_rank.tracked_output import TrackedOutput
from formulab.dynamic.determinant_and_rank.trackers import HasRankAndDeterminant
from formulab.dynamic.formula_state import FormulaState, singular_update, values_after_update
from formulab.engines import Engine
from formulab.engines.base import needs_schedule, start
from formulab.engines.core import schedule
from formulab.engines.core.edits import Edit
from formulab.engines.core.factors import Change, Factor, sum_of_changes
from formulab.engines.core.inputs import Input
from formulab.engines.core.inverse import InverseState
from formulab.engines.core.state import BlockInverses, Changes, Inputs, Wiring
from formulab.errors import NotExecutableError
from formulab.fields.domain import check_room
from formulab.fields.structured import Value
from formulab.formulas.binding import Binding
from formulab.formulas.evaluation import values_of
from formulab.formulas.nodes import Formula

# A value with no more rows and columns than this is read and eliminated anew, for its determinant or rank.
_SMALL_VALUE = 2


class _FormulaWiring(Wiring):
    """The part of a state that no update changes: the block matrices, their layouts and the engine."""

    def __init__(self, systems: GuardedSystems, engine: Engine) -> None:
        placements = [layout.placements for layout in systems.layouts]
        super().__init__(systems.fixed.field, placements, systems.answers())
        self.systems = systems
        self.engine = engine

    def _evaluate(self, formulas: Sequence[Formula], inputs: Inputs) -> list[Value]:
        """Evaluate some nodes after an update, which is refused if one has no value."""
        try:
            return values_after_update(formulas, self.systems.fixed, inputs)
        except NotExecutableError as error:
            raise self._singular(error.subformula) from None

    def _singular(self, argument: Formula) -> NotExecutableError:
        return singular_update(self.systems.affine.as_written.get(argument, argument))

    def dependent_edits(self, inputs: Inputs, written: Iterable[str]) -> Iterator[Edit]:
        """Yield the edits of the computed inputs, and check the inverses that no engine checks."""
        affine = self.systems.affine
        if affine.divisions:
            self._evaluate(affine.divisions, inputs)
        if affine.computed:
            reached = [computed.name for name in written for computed in inputs[name].dependents]
            for name in dict.fromkeys(reached):
                (value,) = self._evaluate([affine.computed[name]], inputs)
                yield from inputs[name].set_value(value)
        if self.systems.reevaluated and written:  # As for the divisions, only an error matters.
            self._evaluate(self.systems.reevaluated, inputs)

    def refusal(
        self, inputs: Inputs, which: int, before: InverseState, changes: Changes
    ) -> NotExecutableError:
        """Name the subformula that made the block matrix with the number `which` singular."""
        systems = self.systems
        if which < len(systems.guarded):
            return self._singular(systems.guarded[which].operand)
        # N says only that one of the outermost inverses is singular. To find which, apply the determinant
        # lemma to the part of the change that lies within each. The last needs no test: it is the one left.
        changed = {name for name, _ in changes}
        *suspects, last = [
            inverse for inverse in systems.outermost if not changed.isdisjoint(inverse.symbols)
        ]
        for inverse in suspects:
            placements = systems.main_layout.placements_under(inverse)
            within = [place.of(change) for name, change in changes for place in placements.get(name, ())]
            if within and determinant_ratio(before, sum_of_changes(within, self.field)).is_zero():
                return self._singular(inverse.operand)
        return self._singular(last.operand)


class ConstructionState(FormulaState, BlockInverses):
    """The kept inverses of the guards, then that of N.

    The base class shows each change of N to its `followers`. Here those are the outputs whose rank or
    determinant is tracked.
    """

    __slots__ = ()

    @staticmethod
    def start(
        systems: GuardedSystems,
        binding: Binding,
        engine: Engine,
        inputs: dict[str, Input],
        steps: Sequence[schedule.ScheduledCall] | None,
    ) -> ConstructionState:
        """Compute the kept inverses, and add the computed inputs to `inputs`."""
        for layout in systems.layouts:
            check_room(binding.field, *layout.shape)
        # Inverting N would not notice that one of these has no value.
        unchecked = [*systems.affine.divisions, *systems.affine.fixed_blocks]
        if systems.may_drop_inverses:
            unchecked.append(systems.formula)
        values_of(unchecked, binding)  # Called only to raise in that case.

        binding = _add_computed_inputs(systems.affine.computed, binding, inputs)
        inverses = []
        for layout in systems.layouts:
            reaches = schedule.reaches(steps or (), inputs, layout.placements, layout.answer)
            inverses.append(start(engine, layout.for_engine(binding, reaches)))
        return ConstructionState(_FormulaWiring(systems, engine), inverses, {})

    def tracked_outputs(self) -> Mapping[int, TrackedOutput[Change]]:
        return cast("Mapping[int, TrackedOutput[Change]]", self.followers)

    def rank_and_determinant(
        self, inputs: Inputs, output: int, may_fold: bool
    ) -> tuple[HasRankAndDeterminant, FormulaState]:
        wiring = self.wiring
        assert isinstance(wiring, _FormulaWiring)
        height, width = self.shape(output)
        # An engine that looks ahead can be read only as its schedule says.
        if max(height, width) <= _SMALL_VALUE and not needs_schedule(wiring.engine):
            value, _ = self.read(inputs, output, Factor(range(height)), Factor(range(width)))
            return value, self

        tracked = self.tracked_outputs().get(output)
        if tracked is not None:
            tracked = for_construction.caught_up(tracked, wiring.systems.main_layout)
        if tracked is None:
            tracked = _newly_tracked(wiring, inputs, output)
        followers = {**self.followers, output: tracked.with_due_folds() if may_fold else tracked}
        return tracked.answer(), ConstructionState(wiring, self.inverses, followers)


def _add_computed_inputs(
    computed: Mapping[str, Formula], binding: Binding, inputs: dict[str, Input]
) -> Binding:
    """Evaluate the computed inputs, add them to `inputs`, and return the binding with them."""
    values = dict(zip(computed, values_of(list(computed.values()), binding), strict=True))
    for name, value in values.items():
        inputs[name] = Input(name, value)
        for source in computed[name].symbols.keys() & inputs.keys():
            inputs[source].dependents.append(inputs[name])
    return replace(binding, values={**binding.values, **values})


def _newly_tracked(wiring: _FormulaWiring, inputs: Inputs, output: int) -> TrackedOutput[Change]:
    """Start to track an output. The kept inverse is computed anew, since not every engine holds all of it."""
    systems = wiring.systems
    current = {name: each.value() for name, each in inputs.items()}
    binding = replace(systems.fixed, values={**systems.fixed.values, **current})
    return for_construction.started(
        systems.main_layout.kept_inverse(binding),
        wiring.answers[output],
        systems.main_layout,
        wiring.engine,
        follows_from_n=systems.determinant_follows_from_n(),
    )
