"""The plan `propagate` at one moment: the values of the kept nodes.

A state is never changed. An update returns a new one that shares the untouched values with it.

A large stored matrix or inverse does not add each correction at once. It collects them as *pending* thin
products, and *folds* them into the explicit matrix with one large product when there are enough.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from formulab.dynamic.determinant_and_rank.for_propagation import TrackedOutputs
from formulab.dynamic.determinant_and_rank.tracked_output import TrackedOutput
from formulab.dynamic.determinant_and_rank.trackers import HasRankAndDeterminant
from formulab.dynamic.formula_state import FormulaState, singular_update, without_inputs
from formulab.dynamic.propagation.reader import KeptValue, NodeReader
from formulab.dynamic.propagation.roles import Role
from formulab.dynamic.propagation.storage_plan import StoragePlan
from formulab.dynamic.propagation.update import UpdatePass
from formulab.engines.core.deferred import Deferred, terms_before_fold
from formulab.engines.core.factors import Factor
from formulab.engines.core.inputs import Input
from formulab.engines.core.inverse import InverseState
from formulab.engines.core.state import Changes, Inputs, OutputState
from formulab.errors import NotExecutableError
from formulab.fields import Field, Matrix
from formulab.fields.structured import Value, dense
from formulab.formulas import analysis, nodes, symbol
from formulab.formulas.binding import Binding, Sizes
from formulab.formulas.evaluation import values_of
from formulab.formulas.nodes import Formula


@dataclass(frozen=True)
class PropagationState(FormulaState):
    """What `propagate` keeps of some formulas.

    Attributes:
        storage: The role of each node.
        fixed: The field, the sizes, and the inputs that are not mutable.
        kept: The values of the kept nodes. A virtual output that has lately been read whole is cached here
            too.
        tracked: What is kept for `rank()` and `det()`.
    """

    storage: StoragePlan
    fixed: Binding
    kept: Mapping[Formula, KeptValue]
    tracked: TrackedOutputs = field(default_factory=TrackedOutputs)

    @staticmethod
    def start(storage: StoragePlan, binding: Binding, inputs: dict[str, Input]) -> PropagationState:
        """Compute the kept nodes, and add the size inputs to `inputs`."""
        fixed = without_inputs(binding, inputs)
        for name, constant in storage.size_inputs.items():
            (value,) = values_of([constant], fixed)
            inputs[name] = Input(name, value)
        constants = [node for node in storage.kept if storage.role(node) is Role.FIXED]
        kept: dict[Formula, KeptValue] = dict(zip(constants, values_of(constants, fixed), strict=True))
        first_pass = UpdatePass(storage, fixed, inputs, kept, changes=())
        for node in storage.kept:
            if node not in kept:
                kept[node] = first_pass.fresh_value(node)
                first_pass.wholes.clear()  # The virtual nodes under it may be large.
        return PropagationState(storage, fixed, kept)

    def _reader(self, inputs: Inputs) -> NodeReader:
        return NodeReader(self.storage, self.fixed, inputs, self.kept)

    def shape(self, output: int) -> tuple[int, int]:
        rows, columns = self.storage.outputs[output].shape
        return self.fixed.size(rows), self.fixed.size(columns)

    # Updates.

    def updated(self, inputs: Inputs, changes: Changes, steps: int, fold: bool) -> OutputState:
        storage = self.storage
        update = UpdatePass(storage, self.fixed, inputs, dict(self.kept), changes)
        for node in storage.kept_and_outputs:
            if node not in self.kept or not update.reaches(node):
                continue
            try:
                if storage.is_virtual(node):
                    update.follow_cached_output(node)
                else:
                    update.follow(node)
            except NotExecutableError:
                argument = node.operands[0]
                raise singular_update(storage.as_written.get(argument, argument)) from None
        # Folding waits until every node has accepted the update, or a refusal would waste it.
        kept = self._after_due_folds(update.kept) if fold else update.kept
        return PropagationState(
            storage, self.fixed, kept, self.tracked.after_update(update, self.kept, changes)
        )

    def rows_of_size_inputs(self, size: Sizes) -> dict[str, Matrix]:
        """Return the ones to append to each size input, for the dimensions to reach these sizes."""
        new_rows = {}
        for name, constant in self.storage.size_inputs.items():
            height = constant.shape[0]
            count = size(height) - self.fixed.size(height)
            if count:
                new_rows[name] = self.fixed.field.matrix([1] * count)
        return new_rows

    def padded(self, size: Sizes) -> PropagationState:
        """Return the state for inputs with more rows of zeros, in dimensions that are `extensible`.

        The kept nodes stay as they are. Cached outputs and trackers may have the old shape, and are dropped.
        """
        kept = {node: value for node, value in self.kept.items() if not self.storage.is_virtual(node)}
        return PropagationState(self.storage, replace(self.fixed, size=size), kept)

    # Folds.

    @property
    def pending(self) -> int:
        lazy = [value for value in self.kept.values() if isinstance(value, Deferred | InverseState)]
        return max((value.pending for value in lazy), default=0)

    @property
    def backlog(self) -> int:
        return max([self.pending, *(tracked.pending for tracked in self.tracked.by_output.values())])

    def _after_due_folds(self, kept: Mapping[Formula, KeptValue]) -> dict[Formula, KeptValue]:
        """Fold each value that has reached its threshold. A cached output is folded only when it is read."""
        after = dict(kept)
        for node, value in kept.items():
            if isinstance(value, InverseState):
                after[node] = value.with_due_folds()
            elif isinstance(value, Deferred) and not self.storage.is_virtual(node):
                threshold = terms_before_fold(self.fixed.field, min(value.base.shape))
                after[node] = value.folded() if value.pending >= threshold else value
        return after

    def with_due_folds(self) -> OutputState:
        return replace(self, kept=self._after_due_folds(self.kept), tracked=self.tracked.with_due_folds())

    def folded(self, middle: bool) -> OutputState:
        super().folded(middle)  # Refuses a middle layer, which no engine here has.
        kept = {
            node: value.folded() if isinstance(value, Deferred | InverseState) else value
            for node, value in self.kept.items()
        }
        return replace(self, kept=kept)

    # Queries.

    def read(self, inputs: Inputs, output: int, rows: Factor, columns: Factor) -> tuple[Matrix, OutputState]:
        storage = self.storage
        node = storage.outputs[output]
        height, width = self.shape(output)
        if not (_is_identity(rows, height) and _is_identity(columns, width)):
            return self._reader(inputs).read(node, rows, columns), self

        # Reading it all computes a virtual output, or folds a stored one. Keep the result of that work.
        value = dense(self._reader(inputs).whole(node))
        if not storage.is_virtual(node) and not isinstance(self.kept.get(node), Deferred):
            return value, self
        takes_corrections = node in storage.cached_ranks or storage.role(node) is Role.STORED
        return value, replace(self, kept={**self.kept, node: Deferred(value) if takes_corrections else value})

    def trace(self, inputs: Inputs, output: int, field: Field) -> Matrix:
        """Return the trace. For a virtual output, tr(A B) = tr(B A) may be far cheaper than the diagonal."""
        node = self.storage.outputs[output]
        is_square_at_all_sizes = node.shape[0] == node.shape[1]
        if node in self.kept or not self.storage.is_virtual(node) or not is_square_at_all_sizes:
            return super().trace(inputs, output, field)
        # `values_of` picks the cheapest rotation. Give it a formula whose inputs are the nodes with values.
        reader = self._reader(inputs)
        placeholders: dict[Formula, Formula] = {}
        values: dict[str, Value] = {}
        for under in nodes.walk([node], closed=self.kept.__contains__):
            if under in self.kept or not under.operands:
                name = str(len(values))
                placeholders[under] = symbol(name, *under.shape, diagonal=under in self.storage.diagonal)
                values[name] = reader.whole(under)
        formula = analysis.substitutions([node], placeholders)[node].trace()
        (trace,) = values_of([formula], replace(self.fixed, values=values))
        return dense(trace)

    def tracked_outputs(self) -> Mapping[int, TrackedOutput[Any]]:
        return self.tracked.by_output

    def rank_and_determinant(
        self, inputs: Inputs, output: int, may_fold: bool
    ) -> tuple[HasRankAndDeterminant, FormulaState]:
        answer, tracked = self.tracked.rank_and_determinant(self._reader(inputs), output, may_fold)
        return answer, replace(self, tracked=tracked)


def _is_identity(factor: Factor, length: int) -> bool:
    """Tell whether a factor picks all of this many rows, in order."""
    is_selection = factor.values is None and factor.weights is None
    return is_selection and isinstance(factor.index, range) and factor.width == length
