"""The kept parts of some formulas at one moment."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from formulab.dynamic.determinant_and_rank.for_propagation import Watches
from formulab.dynamic.determinant_and_rank.trackers import Reading, Watch
from formulab.dynamic.formula_state import FormulaState, refused
from formulab.dynamic.propagation.costs import Role
from formulab.dynamic.propagation.reader import Held, Reader, is_everything
from formulab.dynamic.propagation.storage_plan import Parts
from formulab.dynamic.propagation.update import Update
from formulab.engines.core.deferred import Deferred, worth_deferring
from formulab.engines.core.factors import Factor
from formulab.engines.core.inputs import Input
from formulab.engines.core.inverse import InverseState
from formulab.engines.core.state import Changes, Inputs, OutputState
from formulab.errors import NotExecutableError
from formulab.fields import Field, Matrix
from formulab.fields.structured import dense
from formulab.formulas import analysis, nodes, symbol
from formulab.formulas.binding import Binding, Sizes
from formulab.formulas.evaluation import values_of
from formulab.formulas.nodes import Formula


@dataclass(frozen=True)
class Propagated(FormulaState):
    """The values that `Parts` says to keep, and any output that has lately been read whole."""

    parts: Parts
    binding: Binding  # Of the inputs that do not change.
    held: Mapping[Formula, Held]
    watches: Watches = field(default_factory=Watches)

    @staticmethod
    def start(parts: Parts, binding: Binding, inputs: dict[str, Input]) -> Propagated:
        """Compute the kept parts, and add the size inputs to `inputs`."""
        fixed = replace(binding, values={k: v for k, v in binding.values.items() if k not in inputs})
        for name, stands_for in parts.size_inputs.items():
            inputs[name] = Input(name, values_of([stands_for], fixed)[0])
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
        return max(
            (x.pending for x in self.held.values() if isinstance(x, Deferred | InverseState)), default=0
        )

    def updated(self, inputs: Inputs, changes: Changes, steps: int, fold: bool) -> OutputState:
        parts = self.parts
        update = Update(parts, self.binding, inputs, dict(self.held), changes)
        for node in parts.holdable:
            if node in self.held and update.is_reached(node):
                try:
                    if parts.is_virtual(node):
                        update.follow_output(node)
                    else:
                        update.follow(node)
                except NotExecutableError:
                    raise refused(parts.as_written.get(node.operands[0], node.operands[0])) from None
        held = self._tidied(update.held) if fold else update.held
        return Propagated(parts, self.binding, held, self.watches.noting(update, self.held, changes))

    def _tidied(self, held: Mapping[Formula, Held]) -> dict[Formula, Held]:
        """Fold what has reached its threshold. That waits until no part can refuse the update any more."""
        tidied = dict(held)
        for node, x in held.items():
            if isinstance(x, InverseState):
                tidied[node] = x.with_due_folds()
            elif isinstance(x, Deferred) and not self.parts.is_virtual(node):
                full = x.pending >= worth_deferring(self.binding.field, min(x.base.shape))
                tidied[node] = x.folded() if full else x
        return tidied

    @property
    def backlog(self) -> int:
        return max([self.pending, *(watch.pending for watch in self.watched().values())])

    def with_due_folds(self) -> OutputState:
        return replace(self, held=self._tidied(self.held), watches=self.watches.with_due_folds())

    def read(self, inputs: Inputs, output: int, rows: Factor, columns: Factor) -> tuple[Matrix, OutputState]:
        reader, node, (height, width) = self._reader(inputs), self.parts.outputs[output], self.shape(output)
        if not (is_everything(rows, height) and is_everything(columns, width)):
            return reader.read(node, rows, columns), self
        value = dense(reader.whole(node))
        if not self.parts.is_virtual(node) and not isinstance(self.held.get(node), Deferred):
            return value, self
        followed = node in self.parts.followed or self.parts.parts[node].role is Role.STORED
        return value, replace(self, held={**self.held, node: Deferred(value) if followed else value})

    def folded(self, middle: bool) -> OutputState:
        super().folded(middle)
        return replace(
            self,
            held={
                node: x.folded() if isinstance(x, Deferred | InverseState) else x
                for node, x in self.held.items()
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

    def watched(self) -> Mapping[int, Watch[Any]]:
        return self.watches.by_output

    def tracked(self, inputs: Inputs, output: int, fold: bool) -> tuple[Reading | Matrix, FormulaState]:
        found, watches = self.watches.asked(self._reader(inputs), output, fold)
        return found, replace(self, watches=watches)

    def size_input_rows(self, size: Sizes) -> dict[str, Matrix]:
        """Return the ones to append to each size input, for the dimensions to reach these sizes."""
        rows = {}
        for name, stands_for in self.parts.size_inputs.items():
            height = stands_for.shape[0]
            if count := size(height) - self.binding.size(height):
                rows[name] = self.binding.field.matrix([1] * count)
        return rows

    def grown(self, size: Sizes) -> Propagated:
        """Return the state for inputs with more rows of zeros, which change nothing that is kept."""
        held = {node: x for node, x in self.held.items() if not self.parts.is_virtual(node)}
        return Propagated(self.parts, replace(self.binding, size=size), held)
