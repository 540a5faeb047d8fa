"""Setting up the inverses that keep a formula's value and notice when it has none.

N can be invertible where the formula is not executable: in (I + A⁻¹)⁻¹, det N = det(A + I) at any A.
So each inverse that lies inside another gets a *guard*, the reduction of that inverse alone. If all
inverses inside g are executable, the guard of g⁻¹ is invertible exactly where g is; and if all guards
are invertible, N is invertible exactly where the formula is executable.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from formulab import constructions
from formulab.constructions.lowering import check_reducible
from formulab.dynamic.layout import Layout
from formulab.dynamic.plain_form import PlainForm
from formulab.dynamic.rank import RankTracker
from formulab.engines import Engine, choice
from formulab.engines.base import needs_schedule, start
from formulab.engines.core import schedule as schedules
from formulab.engines.core.inputs import Edit, Input
from formulab.engines.core.session import Session
from formulab.errors import NotExecutableError, ScheduleError, ShapeError, UsageError
from formulab.fields.floats import Floats
from formulab.fields.structured import Value, diagonal_of, is_orthogonal
from formulab.formulas import analysis, nodes
from formulab.formulas.binding import Binding, name_of
from formulab.formulas.evaluation import values_of
from formulab.formulas.nodes import Formula
from formulab.reductions import reduction

# Guards for d nested inverses take d² blocks between them. Past this many, evaluating the inner
# inverses at each update is the cheaper check.
MAX_GUARDS = 32


def _moving_inverses(
    formula: Formula, mutable: Sequence[str]
) -> tuple[list[nodes.Inverse], list[nodes.Inverse]]:
    """Return the inverses that updates can reach: those inside another, inner first, and the rest."""
    order = nodes.walk([formula])
    moving = analysis.depending_on(mutable, order)
    inverses = [node for node in order if isinstance(node, nodes.Inverse) and node in moving]
    nested = set(nodes.walk(node.operand for node in inverses))
    return [node for node in inverses if node in nested], [node for node in inverses if node not in nested]


class FormulaSession(Session):
    """The guards, then the formula's own inverse."""

    def __init__(
        self,
        formula: Formula,
        binding: Binding,
        mutable: Sequence[str],
        engine: Engine | None,
        method: str,
        schedule: Iterable[Any] | None,
        floats: Floats,
    ) -> None:
        field = binding.field
        analysis.check_scalars([formula], field)
        check_reducible(formula, mutable)
        self.formula, self.sizes = formula, binding.size.known()
        self.mutable = {name: x for name, x in nodes.symbols_of([formula]).items() if name in mutable}
        self._fixed = replace(binding, values={k: v for k, v in binding.values.items() if k not in mutable})
        self._plain = plain = PlainForm.of(formula, mutable)
        computed = zip(plain.computed, values_of(list(plain.computed.values()), binding), strict=True)
        original, binding = binding, replace(binding, values={**binding.values, **dict(computed)})
        values_of(plain.divisions, binding)
        self.inputs = {name: Input(name, binding.values[name]) for name in plain.computed}
        for name, x in self.mutable.items():
            self.inputs[name] = Input(name, binding.values[name], floats, symmetric=x.symmetric)
            self.inputs[name].dependents = [
                self.inputs[k] for k, v in plain.computed.items() if name in v.symbols
            ]
        mutable = list(self.inputs)
        nested, self._outermost = _moving_inverses(plain.formula, mutable)
        if method == "minimal":  # It can lose any inverse, so each has a guard, or is checked just once.
            values_of([formula], original)
            nested, self._outermost = nested + self._outermost, []
        self._guarded, self._evaluated = (nested, []) if len(nested) <= MAX_GUARDS else ([], nested)

        self._layout = Layout(reduction.build(plain.formula, method, field), mutable, binding, queried=True)
        guards = (
            constructions.build(node, "compact" if method == "minimal" else method) for node in self._guarded
        )
        layouts = [*(Layout(guard, mutable, binding, queried=False) for guard in guards), self._layout]
        assert self._layout.answer is not None
        answer = self._layout.answer
        engine = engine or choice.automatic(field, self._layout.shape, schedule is not None)
        self.engine = engine.name
        steps = self._steps(engine, schedule, (len(answer[0]), len(answer[1])))
        inverses = []
        for layout in layouts:
            reaches = schedules.reaches(steps or (), self.inputs, layout.placements, layout.answer)
            try:
                inverses.append(start(engine, layout.part(binding, reaches)))
            except NotExecutableError:
                values_of([formula], original)  # Raises the error that names the subformula.
                raise
        super().__init__(field, self.inputs, [x.placements for x in layouts], inverses, answer, steps)

    def _steps(
        self, engine: Engine, schedule: Iterable[Any] | None, shape: tuple[int, int]
    ) -> list[schedules.Step] | None:
        if schedule is None and needs_schedule(engine):
            raise ScheduleError(
                f"{engine.name} needs a schedule of the calls to come, such as "
                'schedule=[("set_column", "A", 3), ("row", 0)]'
            )
        steps = None if schedule is None else schedules.checked_steps(schedule, shape, self.target)
        return steps if needs_schedule(engine) else None

    def target(self, key: Any) -> Input:
        """Return a mutable input."""
        name = name_of(key)
        if name in self.mutable:
            return self.inputs[name]
        if name in self._fixed.values:
            raise UsageError(f"{name} is not mutable; list it in maintain(..., mutable=[...])")
        raise UsageError(f"the formula has no input {name!r}, only {list(self.formula.symbols)}")

    def value_of(self, key: Any) -> Any:
        """Return the current value of any input."""
        self.settled()
        return self._fixed.values.get(name_of(key)) or self.target(key).value()

    def _binding(self, formulas: Sequence[Formula]) -> Binding:
        """Bind the current values of the inputs that some formulas have."""
        current = {
            name: self.inputs[name].value() for name in nodes.symbols_of(formulas) if name in self.inputs
        }
        return replace(self._fixed, values={**self._fixed.values, **current})

    def _refused(self, argument: Formula) -> NotExecutableError:
        argument = self._plain.as_written.get(argument, argument)
        return NotExecutableError(f"the update would make {argument} singular, so it was not made", argument)

    def _evaluate(self, formulas: Sequence[Formula]) -> list[Value]:
        try:
            return values_of(formulas, self._binding(formulas))
        except NotExecutableError as error:
            raise self._refused(error.subformula) from None

    def _check_promises(self, name: str, edits: Sequence[Edit]) -> None:
        target = self.inputs[name]
        if target.symmetric and not target.stays_symmetric(edits):
            raise ShapeError(
                f"{name} is declared symmetric, so the update was not made; "
                "set a row and its column together, in one batch()"
            )
        if self.mutable[name].orthogonal and not is_orthogonal(target.value()):
            raise ShapeError(
                f"{name} is declared orthogonal, so the update was not made; "
                "make the changes that keep it so together, in one batch()"
            )

    def consequences(self, written: Mapping[str, Sequence[Edit]]) -> Iterator[Edit]:
        stale: dict[str, Input] = {}
        for name, edits in written.items():
            if self.mutable[name].promises:
                self._check_promises(name, edits)
            for other in self.inputs[name].dependents:
                stale[other.name] = other
        if self._plain.divisions:
            self._evaluate(self._plain.divisions)
        for name, other in stale.items():
            yield from other.set_diagonal(diagonal_of(*self._evaluate([self._plain.computed[name]])))
        if self._evaluated and written:
            self._evaluate(self._evaluated)

    def refusal(self, which: int) -> NotExecutableError:
        if which < len(self._guarded):
            return self._refused(self._guarded[which].operand)
        self._evaluate(self._outermost[:-1])  # N says only that one of them is singular.
        return self._refused(self._outermost[-1].operand)

    def tracker(self) -> RankTracker:
        """Return the rank tracker, which starts the first time that it is asked for."""
        now = self.current()
        if isinstance(now.follower, RankTracker):
            return now.follower
        tracker = RankTracker.start(self._layout.inverse(self._binding([self._plain.formula])), self.answer)
        self.now = now._replace(follower=tracker)
        return tracker
