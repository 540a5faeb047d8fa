"""Rank and determinant in the paper's construction, where the value f is a block of N⁻¹.

Border N with the columns J and the rows I of the identity that pick f out:

    H = [ N     -E_J ]
        [ E_Iᵀ   0   ]

The Schur complement of N in H is f. So det f = det H / det N, and f has the same nullity as H.
A change of N is a change of H too, which a tracker can follow. The changes of det N are the `divisor` of
the `TrackedOutput`.
"""

from __future__ import annotations

from formulab.dynamic.construction.layout import InverseLayout
from formulab.dynamic.determinant_and_rank.elimination import UpdatedElimination
from formulab.dynamic.determinant_and_rank.tracked_output import TrackedOutput
from formulab.dynamic.determinant_and_rank.trackers import EliminationTracker, InverseTracker
from formulab.engines import Engine
from formulab.engines.core.factors import Change, sum_of_changes
from formulab.fields import Matrix, bulk, primitives


def started(
    W: Matrix, answer: tuple[range, range], layout: InverseLayout, engine: Engine, *, follows_from_n: bool
) -> TrackedOutput[Change]:
    """Start to track a value, by the cheapest method that fits it.

    Args:
        W: The kept part of N⁻¹.
        answer: The rows and columns of W that hold the value.
        layout: The layout of W.
        engine: The engine that keeps W. A second inverse gets the same kind.
        follows_from_n: Whether the value's determinant is a constant divided by that of N.
    """
    field = W.field
    rows, columns = answer
    value = primitives.take(W, rows, columns)
    det = value.det() if len(rows) == len(columns) else 0
    if not det:
        elimination = UpdatedElimination.start(W, answer)
        return TrackedOutput(EliminationTracker(elimination), max(W.shape), field.identity(1))
    determinant = primitives.single(field, det)
    if follows_from_n:
        return TrackedOutput(tracker=None, size=len(rows), divisor=determinant.inv())

    # The Schur complement of f in W is the part of H⁻¹ that updates reach.
    down, across = layout.updated_rows, layout.updated_columns
    solved = value.solve(primitives.take(W, rows, across))
    inverse = bulk.subtract_product(
        primitives.take(W, down, across), primitives.take(W, down, columns), solved
    )
    tracker = InverseTracker.start(inverse, len(rows), determinant, engine)
    return TrackedOutput(tracker, max(W.shape), field.identity(1))


def caught_up(tracked: TrackedOutput[Change], layout: InverseLayout) -> TrackedOutput[Change] | None:
    """Show the tracker the changes of N that it has missed. Return `None` if it has to start anew."""
    if tracked.tracker is None or not tracked.missed:
        return tracked
    left, right = sum_of_changes(tracked.missed, tracked.divisor.field)
    if isinstance(tracked.tracker, InverseTracker):  # It counts from the first row and column that it has.
        left = left.shifted(-layout.updated_columns.start)
        right = right.shifted(-layout.updated_rows.start)
    return tracked.with_current_tracker(tracked.tracker.updated(Change(left, right)))
