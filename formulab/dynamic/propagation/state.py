"""The kept parts of some formulas at one moment."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from formulab.dynamic.keeping import FormulaKept, refused
from formulab.dynamic.propagation.costs import THIN, Role
from formulab.dynamic.propagation.parts import Parts
from formulab.dynamic.propagation.reading import Held, Reader, is_everything
from formulab.dynamic.propagation.updating import Anew, Update
from formulab.dynamic.rank import RankTracker
from formulab.engines.core.deferred import Deferred
from formulab.engines.core.factors import Change, Factor
from formulab.engines.core.inverse import Inverse
from formulab.engines.core.kept import Changes, Inputs, Kept
from formulab.errors import NotExecutableError
from formulab.fields import Field, Matrix, bulk, inner
from formulab.fields.structured import dense
from formulab.formulas import analysis, nodes, symbol
from formulab.formulas.binding import Binding, Sizes
from formulab.formulas.evaluation import values_of
from formulab.formulas.nodes import Formula


@dataclass(frozen=True)
class Propagated(FormulaKept):
    """The values that `Parts` says to keep, and any output that has lately been read whole."""

    parts: Parts
    binding: Binding  # Of the inputs that do not change.
    held: Mapping[Formula, Held]
    trackers: Mapping[int, RankTracker] = field(default_factory=dict)

    @staticmethod
    def start(parts: Parts, binding: Binding, inputs: Inputs) -> Propagated:
        """Compute the kept parts."""
        fixed = replace(binding, values={k: v for k, v in binding.values.items() if k not in inputs})
        constant = [node for node in parts.kept if parts.parts[node].role is Role.FIXED]
        update = Update(
            parts, fixed, inputs, dict(zip(constant, values_of(constant, fixed), strict=True)), ()
        )
        for node in parts.kept:
            if node not in update.held:
                update.held[node] = update.fresh(node)
                update.wholes.clear()
        return Propagated(parts, fixed, update.held)

    def _reader(self, inputs: Inputs) -> Reader:
        return Reader(self.parts, self.binding, inputs, self.held)

    def shape(self, output: int) -> tuple[int, int]:
        rows, columns = self.parts.outputs[output].shape
        return self.binding.size(rows), self.binding.size(columns)

    @property
    def pending(self) -> int:
        return max((x.pending for x in self.held.values() if isinstance(x, Deferred | Inverse)), default=0)

    def updated(self, inputs: Inputs, changes: Changes, steps: int, fold: bool) -> Kept:
        parts, trackers = self.parts, {}
        update = Update(parts, self.binding, inputs, dict(self.held), changes)
        for node in parts.holdable:
            if node in self.held and update.is_reached(node):
                try:
                    if parts.is_virtual(node):
                        update.follow_output(node)
                    else:
                        update.follow(node, fold)
                except NotExecutableError:
                    raise refused(parts.as_written.get(node.operands[0], node.operands[0])) from None
        for output, tracker in self.trackers.items():
            if (change := update.delta(parts.outputs[output])) is None:
                trackers[output] = tracker
            elif change is not Anew.ANEW:
                left, right = (
                    change.left.scaled(-inner.unit(update.field, 1)),
                    change.right.moved(self.shape(output)[0]),
                )
                trackers[output] = tracker.updated(Change(left, right), None, fold)
        return Propagated(parts, self.binding, update.held, trackers)

    def read(self, inputs: Inputs, output: int, rows: Factor, columns: Factor) -> tuple[Matrix, Kept]:
        reader, node, (height, width) = self._reader(inputs), self.parts.outputs[output], self.shape(output)
        if not (is_everything(rows, height) and is_everything(columns, width)):
            return reader.read(node, rows, columns), self
        value = dense(reader.whole(node))
        if not self.parts.is_virtual(node) and not isinstance(self.held.get(node), Deferred):
            return value, self
        followed = node in self.parts.followed or self.parts.parts[node].role is Role.STORED
        return value, replace(self, held={**self.held, node: Deferred(value) if followed else value})

    def folded(self, middle: bool) -> Kept:
        super().folded(middle)
        return replace(
            self,
            held={
                node: x.folded() if isinstance(x, Deferred | Inverse) else x for node, x in self.held.items()
            },
        )

    def trace(self, inputs: Inputs, output: int, field: Field) -> Matrix:
        """A trace may be far cheaper than the diagonal, by rotating a product."""
        node = self.parts.outputs[output]
        if node in self.held or not self.parts.is_virtual(node) or node.shape[0] != node.shape[1]:
            return super().trace(inputs, output, field)
        reader, virtual = self._reader(inputs), nodes.walk([node], self.held.__contains__)
        known: dict[Formula, Formula] = {
            x: symbol(str(k), *x.shape, diagonal=x in self.parts.diagonal)
            for k, x in enumerate(virtual)
            if x in self.held or not x.operands
        }
        values = {next(iter(name.symbols)): reader.whole(x) for x, name in known.items()}
        trace = analysis.substitutions([node], known)[node].trace()
        return dense(*values_of([trace], replace(self.binding, values=values)))

    def tracked(self, inputs: Inputs, output: int) -> tuple[RankTracker | Matrix, Kept]:
        """Track f in [[I, -f], [0, I]], whose inverse has it. A thin one is quicker to eliminate anew."""
        if output in self.trackers:
            return self.trackers[output], self
        (rows, columns), field = self.shape(output), self.binding.field
        value = dense(self._reader(inputs).whole(self.parts.outputs[output]))
        if min(rows, columns) <= THIN or max(rows, columns) > THIN * min(rows, columns):
            return value, self
        whole = bulk.grid(
            [[field.identity(rows), value], [field.zeros(columns, rows), field.identity(columns)]]
        )
        tracker = RankTracker.start(whole, (range(rows), range(rows, rows + columns)))
        return tracker, replace(self, trackers={**self.trackers, output: tracker})

    def grown(self, size: Sizes) -> Propagated:
        """Return the state for inputs with more rows of zeros, which change nothing that is kept."""
        held = {node: x for node, x in self.held.items() if not self.parts.is_virtual(node)}
        return Propagated(self.parts, replace(self.binding, size=size), held)
