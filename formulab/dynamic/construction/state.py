"""The paper's way to keep a formula: part of the inverse of its N, with guards.

N can be invertible where the formula is not executable: in (I + A⁻¹)⁻¹, det N = det(A + I) at any A.
So each inverse that lies inside another gets a *guard*, the reduction of that inverse alone. If all
inverses inside g are executable, the guard of g⁻¹ is invertible exactly where g is; and if all guards
are invertible, N is invertible exactly where the formula is executable.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import cast

from formulab import constructions
from formulab.constructions import BlockSystem
from formulab.dynamic.construction.affine_form import PlainForm
from formulab.dynamic.construction.layout import Layout
from formulab.dynamic.determinant_and_rank.elimination import RankTracker
from formulab.dynamic.determinant_and_rank.trackers import (
    AnyRank,
    Invertible,
    Reading,
    Tracker,
    Watch,
    growth,
    inverted_factors,
)
from formulab.dynamic.formula_state import FormulaState, evaluated, refused
from formulab.engines import Engine
from formulab.engines.base import needs_schedule, start
from formulab.engines.core import schedule as schedules
from formulab.engines.core.factors import Change, Factor, together
from formulab.engines.core.inputs import Edit, Input
from formulab.engines.core.inverse import InverseState
from formulab.engines.core.state import BlockInverses, Changes, Inputs, Wiring
from formulab.errors import NotExecutableError
from formulab.fields import Matrix, bulk, primitives
from formulab.fields.domain import check_room
from formulab.fields.structured import Value
from formulab.formulas import analysis, block, nodes
from formulab.formulas.binding import Binding
from formulab.formulas.evaluation import values_of
from formulab.formulas.nodes import Formula
from formulab.reductions import reduction

# Guards for d nested inverses take d² blocks between them. Past this many, evaluating the inner
# inverses at each update is the cheaper check.
MAX_GUARDS = 32
# A value with no more rows and columns than this is read and eliminated anew, for its determinant or rank.
_SMALL_VALUE = 2


def _moving_inverses(
    formula: Formula, mutable: Sequence[str]
) -> tuple[list[nodes.Inverse], list[nodes.Inverse]]:
    """Return the inverses that updates can reach: those inside another, inner first, and the rest."""
    order = nodes.walk([formula])
    moving = analysis.depending_on(mutable, order)
    inverses = [node for node in order if isinstance(node, nodes.Inverse) and node in moving]
    nested = set(nodes.walk(node.operand for node in inverses))
    return [node for node in inverses if node in nested], [node for node in inverses if node not in nested]


class Construction:
    """The block systems for some outputs, and the part of each inverse to keep. Nothing is computed yet.

    Several outputs are the diagonal blocks of one formula.
    """

    def __init__(
        self, outputs: Sequence[Formula], binding: Binding, mutable: Sequence[str], method: str | BlockSystem
    ) -> None:
        self.outputs, self.binding, zero = outputs, binding, nodes.Zero
        grid = [
            [x if i == j else zero(x.shape[0], y.shape[1]) for j, y in enumerate(outputs)]
            for i, x in enumerate(outputs)
        ]
        self.formula = outputs[0] if len(outputs) == 1 else block(grid)
        self.plain = plain = PlainForm(self.formula, mutable, None if isinstance(method, str) else method)
        self.changing = changing = [*mutable, *plain.computed]
        nested, self.outermost = _moving_inverses(plain.formula, changing)
        # These can lose any inverse, so each has a guard, or is checked just once.
        self.loses = method == "minimal" or not isinstance(method, str)
        if self.loses:
            nested, self.outermost = nested + self.outermost, []
        self.guarded, self.evaluated = (nested, []) if len(nested) <= MAX_GUARDS else ([], nested)
        system = plain.system or reduction.build(plain.formula, str(method), binding.field)
        guards = (
            constructions.build(node, "compact" if self.loses else str(method)) for node in self.guarded
        )
        self.layouts = [Layout(guard, changing, binding, queried=False) for guard in guards]
        self.layouts.append(Layout(system, changing, binding, queried=True))

    def answers(self) -> list[tuple[range, range]]:
        """Return where each output sits in the last kept inverse."""
        corner, size = self.layouts[-1].answer, self.binding.size
        assert corner is not None
        sides = [bulk.spans([corner[k].start, *(size(x.shape[k]) for x in self.outputs)])[1:] for k in (0, 1)]
        return list(zip(*sides, strict=True))

    def inverts_factors(self) -> bool:
        """Tell whether the value's determinant is a constant over that of N."""
        if self.loses or self.guarded or self.evaluated or len(self.outputs) > 1:
            return False
        moving = analysis.depending_on(self.changing, nodes.walk([self.plain.formula]))
        return inverted_factors(self.plain.formula, moving.__contains__) is not None

    def start(
        self, engine: Engine, inputs: dict[str, Input], steps: Sequence[schedules.Step] | None
    ) -> Guarded:
        """Compute the inverses, and add the computed inputs to `inputs`."""
        binding, plain = self.binding, self.plain
        for layout in self.layouts:
            check_room(binding.field, *layout.shape)
        values_of([*plain.divisions, *[self.formula] * self.loses], binding)
        computed = dict(zip(plain.computed, values_of(list(plain.computed.values()), binding), strict=True))
        fixed = replace(binding, values={k: v for k, v in binding.values.items() if k not in inputs})
        binding = replace(binding, values={**binding.values, **computed})
        for name, value in computed.items():
            inputs[name] = Input(name, value)
            for source in plain.computed[name].symbols.keys() & inputs.keys():
                inputs[source].dependents.append(inputs[name])
        inverses = []
        for layout in self.layouts:
            reaches = schedules.reaches(steps or (), inputs, layout.placements, layout.answer)
            inverses.append(start(engine, layout.part(binding, reaches)))
        self.binding = fixed
        return Guarded(_Guards(self, engine), inverses, {})


class _Guards(Wiring):
    def __init__(self, construction: Construction, engine: Engine) -> None:
        placements = [layout.placements for layout in construction.layouts]
        super().__init__(construction.binding.field, placements, construction.answers())
        self.construction, self.engine = construction, engine

    def _evaluate(self, formulas: Sequence[Formula], inputs: Inputs) -> list[Value]:
        try:
            return evaluated(formulas, self.construction.binding, inputs)
        except NotExecutableError as error:
            raise self._refused(error.subformula) from None

    def _refused(self, argument: Formula) -> NotExecutableError:
        return refused(self.construction.plain.as_written.get(argument, argument))

    def consequences(self, inputs: Inputs, written: Iterable[str]) -> Iterator[Edit]:
        construction, plain = self.construction, self.construction.plain
        if plain.divisions:
            self._evaluate(plain.divisions, inputs)
        if plain.computed:
            for name in dict.fromkeys(
                other.name for source in written for other in inputs[source].dependents
            ):
                yield from inputs[name].set_value(*self._evaluate([plain.computed[name]], inputs))
        if construction.evaluated and written:
            self._evaluate(construction.evaluated, inputs)

    def refusal(
        self, inputs: Inputs, which: int, before: InverseState, changes: Changes
    ) -> NotExecutableError:
        guarded, layout = self.construction.guarded, self.construction.layouts[-1]
        if which < len(guarded):
            return self._refused(guarded[which].operand)
        # N says only that one of the outermost is singular. The part of K that lies within one says which.
        changed = {name for name, _ in changes}
        *suspects, last = (x for x in self.construction.outermost if not changed.isdisjoint(x.symbols))
        for node in suspects:
            places = layout.placements_under(node)
            placed = [place.of(change) for name, change in changes for place in places.get(name, ())]
            if placed and growth(before, together(placed, self.field)).is_zero():
                return self._refused(node.operand)
        return self._refused(last.operand)


class Guarded(FormulaState, BlockInverses):
    """The guards, then the formula's own inverse."""

    __slots__ = ()

    def watched(self) -> Mapping[int, Watch[Change]]:
        return cast("Mapping[int, Watch[Change]]", self.followers)

    @property
    def _guards(self) -> _Guards:
        return cast("_Guards", self.wiring)

    def _started(self, inputs: Inputs, output: int) -> Watch[Change]:
        """Eliminate the value f in W. If it is invertible, what is left of W is part of the inverse of H."""
        construction, (rows, columns) = self._guards.construction, self.wiring.answers[output]
        current = {name: each.value() for name, each in inputs.items()}
        kept = construction.layouts[-1].inverse(
            replace(construction.binding, values={**construction.binding.values, **current})
        )
        value, size, one = primitives.take(kept, rows, columns), max(kept.shape), kept.field.identity(1)
        if len(rows) != len(columns) or not (det := value.det()):
            return Watch(AnyRank(RankTracker.start(kept, (rows, columns))), size, one)
        det = primitives.single(kept.field, det)
        if construction.inverts_factors():
            return Watch(None, len(rows), det.inv())
        down, across = construction.layouts[-1].reached
        solved = value.solve(primitives.take(kept, rows, across))
        rest = bulk.subtract_product(
            primitives.take(kept, down, across), primitives.take(kept, down, columns), solved
        )
        return Watch(Invertible.start(rest, len(rows), det, self._guards.engine), size, one)

    def tracked(self, inputs: Inputs, output: int, fold: bool) -> tuple[Reading | Matrix, FormulaState]:
        def follow(tracker: Tracker) -> Tracker | None:
            left, right = together(self.watched()[output].missed, self.wiring.field)
            if isinstance(tracker, Invertible):
                down, across = self._guards.construction.layouts[-1].reached
                left, right = left.moved(-across.start), right.moved(-down.start)
            return tracker.updated(Change(left, right))

        height, width = self.shape(output)
        if max(height, width) <= _SMALL_VALUE and not needs_schedule(self._guards.engine):
            return self.read(inputs, output, Factor(range(height)), Factor(range(width)))[0], self
        old = self.watched().get(output)
        watch = (old and old.caught_up(follow)) or self._started(inputs, output)
        followers = {**self.followers, output: watch.with_due_folds() if fold else watch}
        return watch.reading(), Guarded(self.wiring, self.inverses, followers)
