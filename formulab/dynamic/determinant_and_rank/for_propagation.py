"""Rank and determinant under the plan `propagate`.

There, an update need not compute the change of an output at all, and one call of `det()` must not make
every later update do so. So an update only notes the changes of the inputs. The next call sends them, all
at once, through the old values of the kept nodes, and so finds the change of the output.

An invertible value f is tracked by its own inverse. Any other is tracked by an elimination, which expects
the value to be a block of an inverse: f is the upper right block of the inverse of [[I, -f], [0, I]].
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from formulab.dynamic.determinant_and_rank.determinant_lemma import determinant_ratio, inverse_factors
from formulab.dynamic.determinant_and_rank.elimination import UpdatedElimination
from formulab.dynamic.determinant_and_rank.tracked_output import TrackedOutput
from formulab.dynamic.determinant_and_rank.trackers import (
    EliminationTracker,
    HasRankAndDeterminant,
    InverseTracker,
)
from formulab.dynamic.propagation.reader import KeptValue, NodeReader
from formulab.dynamic.propagation.roles import THIN, Role
from formulab.dynamic.propagation.storage_plan import StoragePlan
from formulab.dynamic.propagation.update import HIGH_RANK, UpdatePass
from formulab.engines.core.factors import Change
from formulab.engines.core.inverse import InverseState
from formulab.engines.core.state import Changes
from formulab.fields import Matrix, bulk, primitives
from formulab.fields.structured import dense
from formulab.formulas import nodes
from formulab.formulas.nodes import Formula


class _MissedUpdate(NamedTuple):
    """The changes of the inputs in one update, and the kept values before it.

    Only the first update that a tracker misses has those values. Holding more would waste memory.
    """

    changes: Changes
    before: Mapping[Formula, KeptValue]


_Tracked: TypeAlias = TrackedOutput[_MissedUpdate]


@dataclass(frozen=True)
class TrackedOutputs:
    """The outputs whose determinant or rank has lately been asked for, by their numbers."""

    by_output: Mapping[int, _Tracked] = field(default_factory=dict)

    def after_update(
        self, update: UpdatePass, before: Mapping[Formula, KeptValue], changes: Changes
    ) -> TrackedOutputs:
        """Note an update that every kept node has followed. `before` has their values before it."""
        if not self.by_output:
            return self
        still_tracked = {}
        for output, tracked in self.by_output.items():
            node = update.storage.outputs[output]
            noted = _noted(tracked, node, update, before, changes) if update.reaches(node) else tracked
            if noted is not None:
                still_tracked[output] = noted
        return TrackedOutputs(still_tracked)

    def with_due_folds(self) -> TrackedOutputs:
        """Let each tracker fold its pending changes, if they have reached its threshold."""
        return TrackedOutputs({output: each.with_due_folds() for output, each in self.by_output.items()})

    def rank_and_determinant(
        self, reader: NodeReader, output: int, may_fold: bool
    ) -> tuple[HasRankAndDeterminant, TrackedOutputs]:
        """Return an output's rank and determinant, and what is tracked from now on."""
        node = reader.storage.outputs[output]
        others = dict(self.by_output)
        tracked = others.pop(output, None)
        if tracked is not None:
            tracked = _caught_up(tracked, reader, node)
        if tracked is None:
            value = dense(reader.whole(node))
            tracked = _started(reader.storage, node, value)
            if tracked is None:
                return value, TrackedOutputs(others)
        others[output] = tracked.with_due_folds() if may_fold else tracked
        return tracked.answer(), TrackedOutputs(others)


def _engine_factors(storage: StoragePlan, node: Formula) -> list[nodes.Inverse] | None:
    """Return the inverses whose determinants give a node's, if there are such and engines keep them all."""
    factors = inverse_factors(node, lambda factor: bool(storage.plans[factor].inputs))
    if factors is not None and all(storage.role(factor) is Role.INVERSE for factor in factors):
        return factors
    return None


def _started(storage: StoragePlan, node: Formula, value: Matrix) -> _Tracked | None:
    """Start to track a value, or return `None` if it is so thin that a new elimination is quicker."""
    field = value.field
    rows, columns = value.shape
    short, long = sorted(value.shape)
    is_thin = short <= THIN or long > THIN * short  # Few rows or columns, or far from square.
    is_product_of_inverses = _engine_factors(storage, node) is not None
    if rows == columns and (is_product_of_inverses or not is_thin):
        det = value.det()
        if det and is_product_of_inverses:
            return TrackedOutput(tracker=None, size=rows, divisor=primitives.single(field, det).inv())
        if det:
            tracker = InverseTracker.start(value.inv(), rows, primitives.single(field, det))
            return TrackedOutput(tracker, rows, field.identity(1))
    if is_thin:
        return None
    inverse = bulk.grid(
        [[field.identity(rows), value], [field.zeros(columns, rows), field.identity(columns)]]
    )
    elimination = UpdatedElimination.start(inverse, (range(rows), range(rows, rows + columns)))
    return TrackedOutput(EliminationTracker(elimination), short, field.identity(1))


def _noted(
    tracked: _Tracked,
    node: Formula,
    update: UpdatePass,
    before: Mapping[Formula, KeptValue],
    changes: Changes,
) -> _Tracked | None:
    """Note an update that reaches an output, or return `None` if it is cheaper to start anew later."""
    if tracked.tracker is not None:
        note = _MissedUpdate(changes, {} if tracked.missed else before)
        return tracked.with_note(note, sum(change.rank for _, change in changes))
    # With no tracker the output is a product of inverses, and the determinant lemma is applied at once.
    for factor in _engine_factors(update.storage, node) or ():
        change = update.change_of(factor.operand)
        if change is HIGH_RANK:
            return None
        if change is not None:
            old_inverse = before[factor]
            assert isinstance(old_inverse, InverseState)
            tracked = tracked.divided_by(determinant_ratio(old_inverse, change))
    return tracked


def _caught_up(tracked: _Tracked, reader: NodeReader, node: Formula) -> _Tracked | None:
    """Show the tracker an output's change over the missed updates. Return `None` if it has to start anew.

    Only the output's own nodes follow. Those of other outputs have had updates that are not noted here,
    and without those they could be singular.
    """
    tracker = tracked.tracker
    if tracker is None or not tracked.missed:
        return tracked
    changes = [change for missed in tracked.missed for change in missed.changes]
    before = tracked.missed[0].before
    old_values: dict[Formula, KeptValue] = {kept: before[kept] for kept in reader.storage.kept}
    update = UpdatePass(reader.storage, reader.fixed, reader.inputs, old_values, changes)
    for under in nodes.walk([node]):
        if under in update.kept and update.reaches(under):
            update.follow(under)

    change = update.change_of(node)
    if change is HIGH_RANK:
        return None
    if change is None:
        return tracked.with_current_tracker(tracker)
    if isinstance(tracker, EliminationTracker):  # It follows [[I, -f], [0, I]].
        height, _ = reader.shape(node)
        change = Change(change.left.scaled(-primitives.unit(reader.field, 1)), change.right.shifted(height))
    return tracked.with_current_tracker(tracker.updated(change))
