"""What stands behind a `Maintained`: the inputs by name, the plan, and the plan's state.

The base class `Session` applies updates, and rolls back those that are refused, in a batch that
raised, or in a supposition. All that it may roll back is in one *snapshot*, whose `setting` is a
`PlanAndSizes` here. This class adds what is particular to formulas: choosing and starting a plan, finding
inputs by name, and `append_rows`.

Appending is the one update that changes sizes. A state of `propagate` can often go on with more rows. Any
other state is then *outgrown*, and is replaced by a new plan as soon as a value is needed: at once, or at
the end of the batch.

A plan may add *hidden inputs* of its own to the user's. Among them are the *size inputs*, which stand for
`ones(n, 1)` and `eye(n)` while n grows; see `propagation/size_inputs.py`.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from formulab.constructions.lowering import check_maintainable
from formulab.dynamic import appended_rows, plan_choice
from formulab.dynamic.determinant_and_rank.trackers import HasRankAndDeterminant
from formulab.dynamic.formula_state import (
    FormulaState,
    singular_update,
    values_after_update,
    with_current_inputs,
    without_inputs,
)
from formulab.dynamic.plan import Plan, PlanRequest
from formulab.dynamic.propagation.state import PropagationState
from formulab.engines import Engine, LookAhead
from formulab.engines.base import needs_schedule
from formulab.engines.core.inputs import Input
from formulab.engines.core.schedule import Schedule, ScheduledCall, checked_steps
from formulab.engines.core.session import Session, Snapshot
from formulab.engines.core.state import Inputs
from formulab.errors import FieldError, KindError, NotExecutableError, ScheduleError, ShapeError, UsageError
from formulab.fields import primitives
from formulab.fields.floats import Floats
from formulab.fields.foreign import Values
from formulab.fields.storage.base import Entry
from formulab.fields.structured import Value, dense
from formulab.formulas import analysis, binding, nodes
from formulab.formulas.binding import Binding, check_promises, name_of, value_for
from formulab.formulas.dimensions import show_shape
from formulab.formulas.evaluation import values_of


class PlanAndSizes(NamedTuple):
    """What changes only when rows are appended. It is part of the snapshot, so a rollback restores it.

    Attributes:
        plan: The plan in use.
        fixed: The field, the sizes, and the inputs that are not mutable.
        growing: The dimensions to which rows have been appended.
        outgrown: Whether the state is still that of shorter inputs, as it may be until a batch ends.
    """

    plan: Plan
    fixed: Binding
    growing: frozenset[str]
    outgrown: bool = False


def _extensible_state(snapshot: Snapshot, dimensions: Iterable[str]) -> PropagationState | None:
    """Return a snapshot's state, if it can take more rows in these dimensions without a new start."""
    state = snapshot.state
    if snapshot.setting.outgrown or not isinstance(state, PropagationState):
        return None
    return state if state.storage.extensible.issuperset(dimensions) else None


class FormulaSession(Session):
    """Keeps one or more formulas up to date over the same inputs.

    Attributes:
        request: What `maintain` was asked for.
        symbols: Every input by name, mutable or not.
        floats: How floats in updates are read.
    """

    def __init__(
        self,
        request: PlanRequest,
        symbols: Mapping[str, nodes.Symbol],
        initial: Binding,
        schedule: Schedule | None,
        floats: Floats,
    ) -> None:
        analysis.check_scalars(request.outputs, initial.field)
        for formula in request.outputs:
            check_maintainable(formula, request.mutable)
        if schedule is not None and len(request.outputs) > 1:
            raise ScheduleError("a schedule is for one output; put the formulas in one formulab.block")
        if schedule is not None and request.engine is None:
            request = request._replace(engine=LookAhead())
        self.request = request
        self.symbols = symbols
        self.floats = floats
        inputs = {name: self._new_input(name, initial.values[name]) for name in request.mutable}
        steps = self._scheduled_steps(schedule, inputs, initial)
        setting, state = self._plan_and_start(initial, inputs, steps, growing=frozenset())
        super().__init__(initial.field, inputs, state, steps, setting)

    def _new_input(self, name: str, value: Value) -> Input:
        symbol = self.symbols[name]
        return Input(name, value, self.floats, symmetric=symbol.symmetric, orthogonal=symbol.orthogonal)

    def _scheduled_steps(
        self, schedule: Schedule | None, inputs: Inputs, initial: Binding
    ) -> list[ScheduledCall] | None:
        """Check a schedule, and return its calls. Return `None` if the engine needs no schedule."""
        engine = self.request.engine
        is_needed = isinstance(engine, Engine) and needs_schedule(engine)
        rows, columns = map(initial.size, self.request.outputs[0].shape)
        if schedule is not None:
            steps = checked_steps(schedule, (rows, columns), lambda key: inputs[self._mutable_name(key)])
            return steps if is_needed else None
        if is_needed:
            raise ScheduleError(
                "look_ahead needs a schedule of the calls to come, "
                'such as schedule=[("set_column", "A", 3), ("row", 0)]'
            )
        return None

    def _plan_and_start(
        self,
        current: Binding,
        inputs: dict[str, Input],
        steps: Sequence[ScheduledCall] | None,
        growing: frozenset[str],
    ) -> tuple[PlanAndSizes, FormulaState]:
        """Choose a plan and compute its first state. The plan may add hidden inputs to `inputs`."""
        plan, chosen = plan_choice.choose(self.request, current, growing)
        setting = PlanAndSizes(plan, without_inputs(current, inputs), growing)
        try:
            return setting, chosen.start(inputs, steps)
        except NotExecutableError:
            values_of(self.request.outputs, current)  # Raises the error that names the subformula.
            raise

    @property
    def setting(self) -> PlanAndSizes:
        """The present plan and sizes."""
        setting: PlanAndSizes = self.now.setting
        return setting

    def _mutable_name(self, key: object) -> str:
        """Return the name of an input that is given by name or as a symbol, if it is mutable."""
        name = name_of(key)
        if name in self.request.mutable:
            return name
        if name in self.symbols:
            raise UsageError(f"{name} is not mutable; list it in maintain(..., mutable=[...])")
        raise UsageError(f"the formula has no input {name!r}, only {list(self.symbols)}")

    def mutable_input(self, key: object) -> Input:
        """Return a mutable input, given by name or as a symbol."""
        return self.now.inputs[self._mutable_name(key)]

    def value_of(self, key: object) -> Value:
        """Return the current value of any input."""
        self.undo_failed_writes()
        fixed_values = self.setting.fixed.values
        name = name_of(key)
        return fixed_values[name] if name in fixed_values else self.mutable_input(key).value()

    def set_input(self, key: object, given: Values) -> None:
        """Replace a whole input."""
        self.undo_failed_writes()
        target = self.mutable_input(key)
        symbol = self.symbols[target.name]
        try:
            value = value_for(symbol, given, self.field, self.floats)
            if value.shape != target.shape:
                old, new = show_shape(*target.shape), show_shape(*value.shape)
                raise ShapeError(f"it must stay {old}, not be {new}; append_rows makes an input longer")
            check_promises(symbol, value)
        except (FieldError, ShapeError, KindError) as error:
            raise type(error)(f"input {target.name}: {error}") from None
        self.update(ScheduledCall("set_input", target.name), target.set_value(value))

    def append_rows(self, given: binding.Inputs) -> None:
        """Pad the inputs that share a dimension with rows of zeros, and write the new rows as one update."""
        if not isinstance(given, Mapping):
            raise KindError(
                f'append_rows takes new rows by input, as in {{"X": rows}}, not a {type(given).__name__}'
            )
        if self.steps is not None:
            raise ScheduleError("a schedule fixes the sizes, so rows cannot be appended")
        now = self.undo_failed_writes()
        new_rows = {
            name_of(key): appended_rows.rows_for(self.mutable_input(key), rows) for key, rows in given.items()
        }
        rows_added = appended_rows.growth_of_dimensions(self.symbols, new_rows)
        if not any(rows_added.values()):
            return

        old = self.setting
        sizes = old.fixed.size.with_more(rows_added)
        extensible = _extensible_state(now, rows_added)
        if extensible is not None:
            new_rows |= extensible.rows_of_size_inputs(sizes)
            now = now._replace(state=extensible.padded(sizes))
        fixed = replace(old.fixed, size=sizes)
        setting = PlanAndSizes(old.plan, fixed, old.growing.union(rows_added), outgrown=extensible is None)

        padded = {name: now.inputs[name].grown(rows.shape[0]) for name, rows in new_rows.items()}
        edits = [edit for name, rows in new_rows.items() for edit in padded[name].fill(rows)]
        self.update(
            step=None, edits=edits, now=now._replace(inputs={**now.inputs, **padded}, setting=setting)
        )

    def _applied(self, now: Snapshot, steps: int, temporary: Any) -> Snapshot:
        """Bring the state up to date with the edits of the inputs. An outgrown one is replaced instead."""
        if not now.setting.outgrown:
            return super()._applied(now, steps, temporary)
        self._checked_edits(now)  # Raises if the edits break a promise.
        try:
            return self._restarted(now, now.setting.growing)
        except NotExecutableError as error:
            raise singular_update(error.subformula) from None

    def _restarted(self, now: Snapshot, growing: frozenset[str]) -> Snapshot:
        """Plan and compute everything anew from the current inputs, dropping the old plan's hidden ones."""
        current = with_current_inputs(now.setting.fixed, now.inputs, self.symbols.values())
        inputs = {name: now.inputs[name].without_dependents() for name in self.request.mutable}
        setting, state = self._plan_and_start(current, inputs, steps=None, growing=growing)
        return now._replace(inputs=inputs, setting=setting).after(state, steps=0, temporary=None)

    def _after_rollback(self, undone: Snapshot) -> None:
        """Make a retry cheap after a rollback, since what was rolled back is often tried again."""
        now = self.undo_failed_writes()
        had_appended_rows = undone.setting is not now.setting  # Nothing else replaces the setting.
        if had_appended_rows and not now.in_batch and not now.supposing:
            self._prepare_for_rows(now, undone)
        super()._after_rollback(undone)

    def _prepare_for_rows(self, now: Snapshot, undone: Snapshot) -> None:
        """Prepare for rows that were appended and rolled back to come again.

        This switches to a plan that can take them without a new start, and reserves memory for them.
        """
        names = list(self.request.mutable)
        growing = undone.setting.growing
        if extensible := _extensible_state(undone, growing):
            if not _extensible_state(now, growing):
                self.now = now = self._restarted(now, growing)
            names += extensible.storage.size_inputs.keys() & now.inputs.keys()
        for name in names:
            now.inputs[name].cells.reserve(undone.inputs[name].shape[0])

    def shape(self, output: int) -> tuple[int, int]:
        setting = self.now.setting
        if not setting.outgrown:
            return self.now.state.shape(output)
        rows, columns = self.request.outputs[output].shape
        return setting.fixed.size(rows), setting.fixed.size(columns)

    def trace(self, output: int) -> Entry:
        """Return the trace of a square output."""
        now = self.up_to_date()
        if self.steps is not None:  # An engine that looks ahead holds only what its schedule reads.
            values = values_after_update(self.request.outputs, self.setting.fixed, now.inputs)
            return dense(values[output]).trace()
        return primitives.item(now.state.trace(now.inputs, output, self.field))

    def rank_and_determinant(self, output: int) -> HasRankAndDeterminant:
        """Return an output's rank and determinant, and track them from now on."""
        now = self.up_to_date()
        assert isinstance(now.state, FormulaState)
        answer, state = now.state.rank_and_determinant(now.inputs, output, now.may_fold)
        self.now = now._replace(state=state)
        return answer
