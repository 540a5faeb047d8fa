"""Determinants and ranks of outputs whose changes are propagated.

An update need not compute an output's change at all, and a tracker must not make it do so. So the
tracker notes the inputs' changes, and when it is asked, sends them all through the parts as they were.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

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
from formulab.dynamic.propagation.costs import THIN, Role
from formulab.dynamic.propagation.reader import Held, Reader
from formulab.dynamic.propagation.update import Anew, Update
from formulab.engines.core.factors import Change
from formulab.engines.core.inverse import InverseState
from formulab.engines.core.state import Changes
from formulab.fields import Matrix, bulk, primitives
from formulab.fields.structured import dense
from formulab.formulas import nodes
from formulab.formulas.nodes import Formula


class _Missed(NamedTuple):
    """One update, and for the first that a tracker misses, what was held before it."""

    changes: Changes
    before: Mapping[Formula, Held]


def _kept_factors(reader: Reader, node: Formula) -> list[nodes.Inverse] | None:
    """Return the inverses whose engines' K give a part's determinant, if they do."""
    parts = reader.parts.parts
    factors = inverted_factors(node, lambda x: bool(parts[x].names))
    return factors if all(parts[x].role is Role.INVERSE for x in factors or ()) else None


def _noted(
    watch: Watch[_Missed], node: Formula, update: Update, before: Mapping[Formula, Held], changes: Changes
) -> Watch[_Missed] | None:
    if watch.tracker:
        missed = _Missed(changes, {} if watch.missed else before)
        return watch.noting(missed, sum(change.rank for _, change in changes))
    for factor in _kept_factors(update, node) or ():
        if (change := update.delta(factor.operand)) is Anew.ANEW:
            return None
        if change is not None:
            held = before[factor]
            assert isinstance(held, InverseState)
            watch = watch.scaled(growth(held, change))
    return watch


def _replayed(reader: Reader, node: Formula, tracker: Tracker, missed: Sequence[_Missed]) -> Tracker | None:
    """Show a tracker an output's change over the updates that it has missed.

    Only the output's own parts follow. Those of other outputs have had updates that are not noted here,
    and without those they could be singular.
    """
    parts, changes = reader.parts, [each for update in missed for each in update.changes]
    update = Update(
        parts, reader.binding, reader.inputs, {x: missed[0].before[x] for x in parts.kept}, changes
    )
    for part in nodes.walk([node]):
        if part in update.held and update.is_reached(part):
            update.follow(part)
    if not isinstance(change := update.delta(node), Change):
        return None if change is Anew.ANEW else tracker
    if isinstance(tracker, AnyRank):
        change = Change(
            change.left.scaled(-primitives.unit(reader.field, 1)), change.right.moved(reader.shape(node)[0])
        )
    return tracker.updated(change)


def _started(reader: Reader, node: Formula, value: Matrix) -> Watch[_Missed] | None:
    """Keep f⁻¹, or else f in the inverse of [[I, -f], [0, I]]. A thin one is quicker to eliminate anew."""
    (rows, columns), field = value.shape, value.field
    thin = min(rows, columns) <= THIN or max(rows, columns) > THIN * min(rows, columns)
    factored = _kept_factors(reader, node) is not None
    if rows == columns and (factored or not thin) and (found := value.det()):
        det = primitives.single(field, found)
        if factored:
            return Watch(None, rows, det.inv())
        return Watch(Invertible.start(value.inv(), rows, det), rows, field.identity(1))
    if thin:
        return None
    whole = bulk.grid([[field.identity(rows), value], [field.zeros(columns, rows), field.identity(columns)]])
    tracker = AnyRank(RankTracker.start(whole, (range(rows), range(rows, rows + columns))))
    return Watch(tracker, min(rows, columns), field.identity(1))


@dataclass(frozen=True)
class Watches:
    """The outputs whose determinant or rank has lately been asked for."""

    by_output: Mapping[int, Watch[_Missed]] = field(default_factory=dict)

    def noting(self, update: Update, before: Mapping[Formula, Held], changes: Changes) -> Watches:
        """Note an update that every part has followed."""
        if not self.by_output:
            return self
        watches = dict(self.by_output)
        for output, old in self.by_output.items():
            node = update.parts.outputs[output]
            if not update.is_reached(node):
                continue
            if new := _noted(old, node, update, before, changes):
                watches[output] = new
            else:
                del watches[output]
        return Watches(watches)

    def with_due_folds(self) -> Watches:
        """Fold what has reached its threshold."""
        return Watches({output: watch.with_due_folds() for output, watch in self.by_output.items()})

    def asked(self, reader: Reader, output: int, fold: bool) -> tuple[Reading | Matrix, Watches]:
        """Return something with an output's `rank()` and `det()`, and the watches from now on."""
        node, others = reader.parts.outputs[output], dict(self.by_output)
        old = others.pop(output, None)
        watch = old.caught_up(lambda tracker: _replayed(reader, node, tracker, old.missed)) if old else None
        if watch is None:
            value = dense(reader.whole(node))
            if (watch := _started(reader, node, value)) is None:
                return value, Watches(others)
        return watch.reading(), Watches({**others, output: watch.with_due_folds() if fold else watch})
