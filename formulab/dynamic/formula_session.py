"""A session on formulas: its inputs by name, its plan, and what changes the sizes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from formulab.constructions.lowering import check_reducible
from formulab.dynamic import plan_choice
from formulab.dynamic.determinant_and_rank.trackers import Reading
from formulab.dynamic.formula_state import FormulaState, bound, evaluated, refused
from formulab.dynamic.plan_choice import Plan, Request
from formulab.dynamic.propagation.state import Propagated
from formulab.engines import Engine, LookAhead
from formulab.engines.base import needs_schedule
from formulab.engines.core import schedule as schedules
from formulab.engines.core.inputs import Input
from formulab.engines.core.session import Session, Snapshot
from formulab.engines.core.state import Inputs
from formulab.errors import FieldError, KindError, NotExecutableError, ScheduleError, ShapeError, UsageError
from formulab.fields import Matrix, primitives
from formulab.fields.floats import Floats
from formulab.fields.structured import Value, dense
from formulab.formulas import analysis, nodes
from formulab.formulas.binding import Binding, check_promises, name_of, value_for
from formulab.formulas.dimensions import coefficients, show_shape
from formulab.formulas.evaluation import values_of


class Setting(NamedTuple):
    """What changes only when rows are appended. It is part of the moment, so that is undone too.

    Attributes:
        outgrown: Whether what is kept is still for shorter inputs, as it may be until a batch ends.
    """

    plan: Plan
    fixed: Binding
    growing: frozenset[str]
    outgrown: bool = False


def _extends(now: Snapshot, dimensions: Iterable[str]) -> bool:
    """Tell whether what is kept can take more rows in these dimensions without a new start."""
    kept = now.state
    return (
        not now.setting.outgrown and isinstance(kept, Propagated) and kept.parts.extensible >= {*dimensions}
    )


class FormulaSession(Session):
    """Some formulas over shared inputs."""

    def __init__(
        self,
        request: Request,
        symbols: Mapping[str, nodes.Symbol],
        binding: Binding,
        schedule: schedules.Schedule | None,
        floats: Floats,
    ) -> None:
        analysis.check_scalars(request.outputs, binding.field)
        for formula in request.outputs:
            check_reducible(formula, request.mutable)
        if schedule is not None and len(request.outputs) > 1:
            raise ScheduleError("a schedule is for one output; put the formulas in one formulab.block")
        if schedule is not None and request.engine is None:
            request = request._replace(engine=LookAhead())
        self.request, self.symbols, self.floats = request, symbols, floats
        inputs = self._inputs(binding)
        steps = self._steps(schedule, inputs, binding)
        setting, kept = self._started(binding, inputs, steps, frozenset())
        super().__init__(binding.field, inputs, kept, steps, setting)

    def _inputs(self, binding: Binding) -> dict[str, Input]:
        promised = ((name, self.symbols[name]) for name in self.request.mutable)
        return {
            name: Input(
                name, binding.values[name], self.floats, symmetric=x.symmetric, orthogonal=x.orthogonal
            )
            for name, x in promised
        }

    def _steps(
        self, schedule: schedules.Schedule | None, inputs: Inputs, binding: Binding
    ) -> list[schedules.Step] | None:
        engine, (rows, columns) = self.request.engine, map(binding.size, self.request.outputs[0].shape)
        needed = isinstance(engine, Engine) and needs_schedule(engine)
        if schedule is None and needed:
            raise ScheduleError(
                "look_ahead needs a schedule of the calls to come, "
                'such as schedule=[("set_column", "A", 3), ("row", 0)]'
            )
        steps = (
            None
            if schedule is None
            else schedules.checked_steps(schedule, (rows, columns), lambda key: inputs[self._mutable(key)])
        )
        return steps if needed else None

    def _started(
        self,
        binding: Binding,
        inputs: dict[str, Input],
        steps: Sequence[schedules.Step] | None,
        growing: frozenset[str],
    ) -> tuple[Setting, FormulaState]:
        plan, option = plan_choice.choose(self.request, binding, growing)
        fixed = replace(binding, values={k: v for k, v in binding.values.items() if k not in inputs})
        try:
            return Setting(plan, fixed, growing), option.start(inputs, steps)
        except NotExecutableError:
            values_of(self.request.outputs, binding)  # Raises the error that names the subformula.
            raise

    @property
    def setting(self) -> Setting:
        """The plan, and the sizes."""
        setting: Setting = self.now.setting
        return setting

    def _mutable(self, key: Any) -> str:
        if (name := name_of(key)) in self.request.mutable:
            return name
        if name in self.symbols:
            raise UsageError(f"{name} is not mutable; list it in maintain(..., mutable=[...])")
        raise UsageError(f"the formula has no input {name!r}, only {list(self.symbols)}")

    def target(self, key: Any) -> Input:
        """Return a mutable input."""
        return self.now.inputs[self._mutable(key)]

    def value_of(self, key: Any) -> Value:
        """Return the current value of any input."""
        self.settled()
        return self.setting.fixed.values.get(name_of(key)) or self.target(key).value()

    def set_input(self, key: Any, given: Any) -> None:
        """Replace a whole input."""
        self.settled()
        target = self.target(key)
        try:
            value = value_for(self.symbols[target.name], given, self.field, self.floats)
            if value.shape != target.shape:
                old, new = show_shape(*target.shape), show_shape(*value.shape)
                raise ShapeError(f"it must stay {old}, not be {new}; append_rows makes an input longer")
            check_promises(self.symbols[target.name], value)
        except (FieldError, ShapeError, KindError) as error:
            raise type(error)(f"input {target.name}: {error}") from None
        self.update(("set_input", target.name), target.set_value(value))

    def _new_rows(self, key: Any, given: Any) -> tuple[str, Matrix]:
        """Convert the rows for one input. A flat list is one row, or entries of a column or diagonal."""
        target = self.target(key)
        width = 1 if target.diagonal else target.shape[1]
        try:
            rows, flat = primitives.to_matrix(self.field, given, self.floats)
        except (FieldError, ShapeError, KindError) as error:
            raise type(error)(f"input {target.name}: {error}") from None
        rows = self.field.zeros(0, width) if not rows.shape[0] else rows.T if flat and width != 1 else rows
        if rows.shape[1] != width:
            raise ShapeError(f"new rows of {target.name} must have {width} entries, not {rows.shape[1]}")
        return target.name, rows

    def _growth(self, rows: Mapping[str, Matrix]) -> dict[str, int]:
        """Return by how much each dimension grows, having checked that every input agrees."""
        counts: dict[str, int] = {}
        for name, new in rows.items():
            terms = coefficients(height := self.symbols[name].rows)
            if list(terms.values()) != [1]:
                raise ShapeError(f"to get more rows, {name} needs a height such as n, not {height}")
            counts.setdefault(next(iter(terms)), new.shape[0])
        for name, x in self.symbols.items():
            more = [
                sum(c * counts.get(each, 0) for each, c in coefficients(side).items()) for side in x.shape
            ]
            if more[1] and not x.diagonal:
                raise ShapeError(f"{name} is {show_shape(*x.shape)}, so it would need more columns too")
            if more[0] != (given := rows[name].shape[0] if name in rows else 0):
                raise ShapeError(
                    f"{name} is {show_shape(*x.shape)}, so its new rows must number {more[0]}, not {given}"
                )
        return counts

    def append_rows(self, given: Any) -> None:
        """Add rows to the inputs that share a dimension."""
        if not isinstance(given, Mapping):
            raise KindError(
                f'append_rows takes new rows by input, as in {{"X": rows}}, not a {type(given).__name__}'
            )
        if self.steps is not None:
            raise ScheduleError("a schedule fixes the sizes, so rows cannot be appended")
        now, rows = self.settled(), dict(self._new_rows(*item) for item in given.items())
        if not any((counts := self._growth(rows)).values()):
            return
        plan, fixed, growing, _ = self.setting
        fixed, kept = replace(fixed, size=fixed.size.with_more(counts)), now.state
        if extends := _extends(now, counts):
            assert isinstance(kept, Propagated)
            rows |= kept.size_input_rows(fixed.size)
            kept = kept.grown(fixed.size)
        longer = {name: now.inputs[name].grown(new.shape[0]) for name, new in rows.items()}
        setting = Setting(plan, fixed, growing.union(counts), outgrown=not extends)
        edits = [edit for name, new in rows.items() for edit in longer[name].fill(new)]
        now = now._replace(state=kept, inputs={**now.inputs, **longer}, setting=setting)
        self.update(("append_rows",), edits, now=now)

    def _applied(self, now: Snapshot, steps: int, temporary: Any) -> Snapshot:
        """Plan and compute everything anew, if the inputs have outgrown what is kept."""
        if not now.setting.outgrown:
            return super()._applied(now, steps, temporary)
        self._checked_edits(now)
        try:
            return self._restarted(now, now.setting.growing)
        except NotExecutableError as error:
            raise refused(error.subformula) from None

    def _restarted(self, now: Snapshot, growing: frozenset[str]) -> Snapshot:
        binding = bound(now.setting.fixed, now.inputs, self.symbols.values())
        inputs = {name: now.inputs[name].without_dependents() for name in self.request.mutable}
        setting, kept = self._started(binding, inputs, None, growing)
        return now._replace(inputs=inputs, setting=setting).after(kept, 0, None)

    def _learn(self, undone: Snapshot) -> None:
        """After rows were appended and undone, keep the plan and the room that they needed."""
        now = self.settled()
        if undone.setting is not now.setting and not (now.in_batch or now.supposing):
            growing = undone.setting.growing
            if _extends(undone, growing) and not _extends(now, growing):
                self.now = now = self._restarted(now, growing)
            names = list(self.request.mutable)
            if _extends(undone, growing) and isinstance(now.state, Propagated):
                names += now.state.parts.size_inputs.keys() & undone.inputs.keys()
            for name in names:
                now.inputs[name].cells.reserve(undone.inputs[name].shape[0])
        super()._learn(undone)

    def shape(self, output: int) -> tuple[int, int]:
        if not (setting := self.now.setting).outgrown:
            return self.now.state.shape(output)
        rows, columns = self.request.outputs[output].shape
        return setting.fixed.size(rows), setting.fixed.size(columns)

    def trace(self, output: int) -> Any:
        """Return the trace of a square output."""
        now = self.current()
        if self.steps is not None:  # An engine that looks ahead holds only what its schedule reads.
            return dense(evaluated(self.request.outputs, self.setting.fixed, now.inputs)[output]).trace()
        return primitives.item(now.state.trace(now.inputs, output, self.field))

    def tracked(self, output: int) -> Reading | Matrix:
        """Return something with an output's `rank()` and `det()`."""
        now = self.current()
        assert isinstance(now.state, FormulaState)
        found, kept = now.state.tracked(now.inputs, output, now.may_fold)
        self.now = now._replace(state=kept)
        return found
