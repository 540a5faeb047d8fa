"""One update under `propagate`: the change of each kept node, from the changes of its operands.

A change is a thin product U Vᵀ, held as two `Factor`s. The inputs are written first, and the kept nodes
follow from the bottom up, so only new values are at hand. In terms of those,

- a product L R changes by ΔL R + (L − ΔL) ΔR,
- an inverse Z of G changes by −Z_new ΔG Z_old.

Ranks add up on the way. Once a change has so high a rank that following it would not pay, it becomes
`HIGH_RANK`, and every kept node that it reaches is computed anew.
"""

from __future__ import annotations

from collections.abc import Mapping
from enum import Enum
from typing import Final, NamedTuple, TypeAlias, assert_never

import numpy as np

from formulab.dynamic.propagation.reader import KeptValue, NodeReader
from formulab.dynamic.propagation.roles import THIN, LinearNode, Role, is_too_high
from formulab.dynamic.propagation.storage_plan import StoragePlan
from formulab.engines import choice
from formulab.engines.base import start
from formulab.engines.core import low_rank
from formulab.engines.core.deferred import Deferred
from formulab.engines.core.factors import Change, Factor, sum_of_changes
from formulab.engines.core.inverse import InversePart, InverseState
from formulab.engines.core.state import Changes, Inputs
from formulab.fields import Matrix, bulk, primitives
from formulab.fields.structured import Diagonal, dense
from formulab.formulas import nodes
from formulab.formulas.binding import Binding
from formulab.formulas.nodes import Formula

# A stored matrix with at most this many entries, or this short a side, is corrected at once. A larger one
# collects its corrections, and adds them in one product.
_FEW_ENTRIES = 128 * 128
_SHORT_SIDE = 32
# From this rank on, a change is worth searching for dependent columns.
_RANK_WORTH_COMPRESSING = 12
# A change that touches less than this share of a matrix's entries is followed, whatever its rank.
_SMALL_SHARE = 1 / 16


class _HighRank(Enum):
    """The type of `HIGH_RANK`."""

    HIGH_RANK = 0


HIGH_RANK: Final = _HighRank.HIGH_RANK
NodeChange: TypeAlias = Change | _HighRank | None
"""What an update does to a node. `None` means that it stays as it is."""


class _InverseUpdate(NamedTuple):
    """An engine's states before and after a change of the matrix that it inverts."""

    old: InverseState
    new: InverseState
    change: Change


class UpdatePass(NodeReader):
    """The nodes while one update travels through them.

    `kept` starts as a copy of the old values, and `follow` replaces them one at a time. The old state is
    never touched, so a refused update needs no undoing.
    """

    kept: dict[Formula, KeptValue]

    def __init__(
        self,
        storage: StoragePlan,
        fixed: Binding,
        inputs: Inputs,
        kept: dict[Formula, KeptValue],
        changes: Changes,
    ) -> None:
        super().__init__(storage, fixed, inputs, kept)
        self._input_changes: dict[str, list[Change]] = {}
        for name, change in changes:
            self._input_changes.setdefault(name, []).append(change)
        self._known_changes: dict[Formula, NodeChange] = {}
        self._inverse_updates: dict[Formula, _InverseUpdate] = {}

    def reaches(self, node: Formula) -> bool:
        """Tell whether an input under a node has changed."""
        return not self.storage.plans[node].inputs.isdisjoint(self._input_changes)

    # Bringing values up to date.

    def follow(self, node: nodes.Kind) -> None:
        """Bring a kept node up to date, after those under it.

        Raises:
            NotExecutableError: If the node has no value after the update.
        """
        role = self.storage.role(node)
        if role is Role.RECOMPUTED:
            self._recompute(node)
            return
        old = self.kept[node]
        change = self.change_of(node.operands[0] if role is Role.INVERSE else node)
        if change is None:
            self._known_changes[node] = None
        elif change is HIGH_RANK:
            self._recompute(node)
        elif isinstance(old, InverseState):
            new = old.updated(change)
            self.kept[node] = new
            self._inverse_updates[node] = _InverseUpdate(old, new, change)
        else:
            assert not isinstance(old, Diagonal)  # Those are recomputed.
            self.kept[node] = self._corrected(old, change)

    def follow_cached_output(self, node: Formula) -> None:
        """Correct the cached value of a virtual output, or drop it once computing it anew is cheaper."""
        cached = self.kept.pop(node)
        rank_limit = self.storage.cached_ranks.get(node, 0)
        if not rank_limit:
            return
        change = self.change_of(node)
        if change is None:
            self.kept[node] = cached
        elif isinstance(change, Change) and isinstance(cached, Deferred):
            rank = cached.pending + change.rank
            if rank <= rank_limit and not is_too_high(rank, cached.base.shape):
                self.kept[node] = self._corrected(cached, change)

    def fresh_value(self, node: nodes.Kind) -> KeptValue:
        """Compute a kept node from its operands, in the form that its role needs."""
        value = self.computed(node)
        role = self.storage.role(node)
        if isinstance(value, Diagonal) or role not in (Role.INVERSE, Role.STORED):
            return value
        rows, columns = value.shape
        if role is Role.STORED:
            is_small = min(rows, columns) <= _SHORT_SIDE or rows * columns <= _FEW_ENTRIES
            return value if is_small else Deferred(value)
        (operand,) = node.operands
        part = InversePart(
            self.field, range(rows), range(rows), lambda: dense(self.whole(operand)), lambda: value
        )
        return start(choice.automatic(self.field, value.shape, False), part)

    def _recompute(self, node: nodes.Kind) -> None:
        """Compute a kept node anew. If it is diagonal or thin, its change is read off the two values."""
        old = self.kept[node]
        new = self.kept[node] = self.fresh_value(node)
        change: NodeChange = HIGH_RANK
        if isinstance(old, Diagonal) and isinstance(new, Diagonal):
            difference = new.column() - old.column()
            places = np.flatnonzero(primitives.support(difference))
            weights = primitives.take(difference, places, range(1))
            change = self._simplified(node, Change(Factor(places, None, weights), Factor(places)))
        elif isinstance(old, Matrix) and isinstance(new, Matrix) and min(new.shape) <= THIN:
            rows, columns = map(range, new.shape)
            change = None if new == old else low_rank.of_block(rows, columns, new - old)
        self._known_changes[node] = change

    def _corrected(self, old: Matrix | Deferred, change: Change) -> Matrix | Deferred:
        """Add a change to a stored value."""
        if isinstance(old, Matrix):
            return old + bulk.assemble(self.field, *old.shape, [low_rank.as_block(change, self.field)])
        height, width = old.base.shape
        U = low_rank.to_matrix(change.left, height, self.field)
        V = low_rank.to_matrix(change.right, width, self.field)
        return old.minus(-U, V.T)

    # Finding changes.

    def change_of(self, node: Formula) -> NodeChange:
        """Return a node's change. That of a kept node is known once it has been brought up to date."""
        if node not in self._known_changes:
            change = self._derived_change(node) if self.reaches(node) else None
            self._known_changes[node] = (
                self._simplified(node, change) if isinstance(change, Change) else change
            )
        return self._known_changes[node]

    def _simplified(self, node: Formula, change: Change) -> NodeChange:
        """Lower a change's rank where that is cheap, and give up on one that stays high."""
        height, width = self.shape(node)
        touched_rows, touched_columns = len(change.left.index), len(change.right.index)
        if touched_rows == 0 or touched_columns == 0:
            return None
        if (
            change.rank > min(height, width, touched_rows, touched_columns)
            and node not in self.storage.diagonal
        ):
            change = low_rank.of_block(*low_rank.as_block(change, self.field))
        elif _RANK_WORTH_COMPRESSING <= change.rank <= min(height, width) // 2:
            change = low_rank.compressed(change)
        is_widespread = len(change.left.index) * len(change.right.index) > _SMALL_SHARE * height * width
        return HIGH_RANK if is_widespread and is_too_high(change.rank, (height, width)) else change

    def _derived_change(self, node: Formula) -> NodeChange:
        """Work out the change of a node that the update reaches."""
        if isinstance(node, nodes.Symbol):
            return sum_of_changes(self._input_changes[node.name], self.field)
        if isinstance(node, nodes.Inverse):
            old, new, change = self._inverse_updates[node]
            everything = Factor(range(self.shape(node)[0]))
            U = -new.read(everything, change.left)
            V = old.read(change.right, everything).T
            return Change(Factor(everything.index, U), Factor(everything.index, V))
        assert isinstance(node, LinearNode)  # Any other kind has been recomputed, which found its change.
        operand_changes: dict[Formula, Change] = {}
        for operand in node.operands:
            operand_change = self.change_of(operand)
            if operand_change is HIGH_RANK:
                return HIGH_RANK
            if operand_change is not None:
                operand_changes[operand] = operand_change
        terms = self._terms_of_change(node, operand_changes) if operand_changes else []
        return sum_of_changes(terms, self.field) if terms else None

    def _terms_of_change(self, node: LinearNode, changes: Mapping[Formula, Change]) -> list[Change]:
        """Return thin products that add up to a node's change, given those of its operands that changed."""
        field, size = self.field, self.fixed.size
        match node:
            case nodes.Transpose(operand):
                return [changes[operand].transposed()]
            case nodes.Scaled(factor, operand):
                return [_scaled(changes[operand], primitives.unit(field, 1) * factor)]
            case nodes.Sum(left, right):
                return [changes[summand] for summand in (left, right) if summand in changes]
            case nodes.Difference(left, right):
                terms = [changes[left]] if left in changes else []
                if right in changes:
                    terms.append(_scaled(changes[right], -primitives.unit(field, 1)))
                return terms
            case nodes.Product(left, right):
                return self._terms_of_product(node, changes.get(left), changes.get(right))
            case nodes.Slice(operand, top, height, first_column, width):
                rows = low_rank.within(changes[operand].left, size(top), size(top + height), field)
                columns = low_rank.within(
                    changes[operand].right, size(first_column), size(first_column + width), field
                )
                return [Change(rows, columns)] if rows and columns else []
            case nodes.Block():
                return [
                    Change(changes[block].left.shifted(size(top)), changes[block].right.shifted(size(left)))
                    for top, left, block in node.placed()
                    if block in changes
                ]
            case _:
                assert_never(node)

    def _terms_of_product(
        self, node: nodes.Product, of_left: Change | None, of_right: Change | None
    ) -> list[Change]:
        """Return ΔL R and (L − ΔL) ΔR, for the product L R. L and R are the new values."""
        terms = []
        if of_left:
            terms.append(Change(of_left.left, self.times(node.right, of_left.right, transposed=True)))
        if of_right:
            U = self.times(node.left, of_right.left, transposed=False)
            if of_left:
                overlap = low_rank.inner_products(of_left.right, of_right.left, self.field)
                if not overlap.is_zero():
                    U = low_rank.minus(U, low_rank.times(of_left.left, overlap), self.field)
            terms.append(Change(U, of_right.right))
        return [term for term in terms if len(term.left.index) and len(term.right.index)]


def _scaled(change: Change, weight: Matrix) -> Change:
    """Multiply a change by a 1×1 matrix. A factor of unit vectors is cheap to use, so it is left alone."""
    left, right = change
    return Change(left.scaled(weight), right) if right.values is None else Change(left, right.scaled(weight))
