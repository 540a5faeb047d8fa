"""One update: the change of each kept part, from the changes of its operands.

The inputs are written first, so only new values are at hand. A product changes by
ΔL R + (L − ΔL) ΔR, and an inverse Z of G by −Z_new ΔG Z_old.
"""

from __future__ import annotations

from enum import Enum
from typing import TypeAlias

import numpy as np

from formulab.dynamic.propagation.costs import THIN, Role, is_too_high
from formulab.dynamic.propagation.reader import Held, Reader
from formulab.dynamic.propagation.storage_plan import Parts
from formulab.engines import choice
from formulab.engines.base import start
from formulab.engines.core import low_rank
from formulab.engines.core.deferred import Deferred
from formulab.engines.core.factors import Change, Factor, together
from formulab.engines.core.inverse import InversePart, InverseState
from formulab.engines.core.state import Changes, Inputs
from formulab.fields import Matrix, bulk, primitives
from formulab.fields.structured import Diagonal, dense
from formulab.formulas import nodes
from formulab.formulas.binding import Binding
from formulab.formulas.nodes import Formula

# Smaller or thinner matrices are corrected at once, and a change of this rank is worth compressing.
_FEW, _NARROW, _REDUNDANT = 128 * 128, 32, 12


class Anew(Enum):
    """A change of so high a rank that whatever depends on it is computed anew."""

    ANEW = 0


Delta: TypeAlias = Change | Anew | None


class Update(Reader):
    """The parts while an update travels through them. `held` is a copy, which becomes the new state."""

    held: dict[Formula, Held]

    def __init__(
        self, parts: Parts, binding: Binding, inputs: Inputs, held: dict[Formula, Held], changes: Changes
    ) -> None:
        super().__init__(parts, binding, inputs, held)
        self._inputs: dict[str, list[Change]] = {}
        for name, change in changes:
            self._inputs.setdefault(name, []).append(change)
        self._deltas: dict[Formula, Delta] = {}
        self._inverses: dict[Formula, tuple[InverseState, InverseState, Change]] = {}

    def is_reached(self, node: Formula) -> bool:
        """Tell whether an input under a part has changed."""
        return not self.parts.parts[node].names.isdisjoint(self._inputs)

    def _limited(self, node: Formula, change: Change) -> Delta:
        """Lower a change's rank where that is cheap, and give up on one that stays high."""
        shape, touched = self.shape(node), (len(change.left.index), len(change.right.index))
        if 0 in touched:
            return None
        if change.rank > min(*shape, *touched) and node not in self.parts.diagonal:
            change = low_rank.of_block(*low_rank.as_block(change, self.field))
        elif _REDUNDANT <= change.rank <= min(shape) // 2:
            change = low_rank.compressed(change)
        large = 16 * len(change.left.index) * len(change.right.index) > shape[0] * shape[1]
        return Anew.ANEW if large and is_too_high(change.rank, shape) else change

    def delta(self, node: Formula) -> Delta:
        """Return a part's change. That of a kept part is known once it has been brought up to date."""
        if node not in self._deltas:
            found = self._change_of(nodes.kind(node)) if self.is_reached(node) else None
            self._deltas[node] = self._limited(node, found) if isinstance(found, Change) else found
        return self._deltas[node]

    def _change_of(self, node: nodes.Kind) -> Delta:
        field, size = self.field, self.binding.size
        if isinstance(node, nodes.Symbol):
            return together(self._inputs[node.name], field)
        if isinstance(node, nodes.Inverse):
            old, new, (left, right) = self._inverses[node]
            every = Factor(range(self.shape(node)[0]))
            return Change(
                Factor(every.index, -new.read(every, left)), Factor(every.index, old.read(right, every).T)
            )
        deltas = [self.delta(x) for x in node.operands]
        if Anew.ANEW in deltas or not any(deltas):
            return Anew.ANEW if any(deltas) else None
        below = {
            x: change for x, change in zip(node.operands, deltas, strict=True) if isinstance(change, Change)
        }
        terms: list[Change] = []
        match node:
            case nodes.Transpose(operand):
                return below[operand].transposed()
            case nodes.Scaled(factor, operand):
                return _scaled(below[operand], primitives.unit(field, 1) * factor)
            case nodes.Sum(a, b) | nodes.Difference(a, b):
                terms = [below[a]] if a in below else []
                if b in below:
                    terms.append(
                        below[b]
                        if isinstance(node, nodes.Sum)
                        else _scaled(below[b], -primitives.unit(field, 1))
                    )
            case nodes.Product(a, b):
                terms = self._product(a, below.get(a), b, below.get(b))
            case nodes.Slice(operand, top, height, across, width):
                spans = (size(top), size(top + height)), (size(across), size(across + width))
                down, side = (
                    low_rank.within(x, *span, field) for x, span in zip(below[operand], spans, strict=True)
                )
                terms = [Change(down, side)] if down and side else []
            case nodes.Block():
                placed = ((size(i), size(j), below[cell]) for i, j, cell in node.placed() if cell in below)
                terms = [Change(left.moved(i), right.moved(j)) for i, j, (left, right) in placed]
        return together(terms, field) if terms else None

    def _product(self, a: Formula, first: Change | None, b: Formula, second: Change | None) -> list[Change]:
        terms = [Change(first.left, self.applied(b, first.right, True))] if first else []
        if second:
            left = self.applied(a, second.left, False)
            if first and not (both := low_rank.overlap(first.right, second.left, self.field)).is_zero():
                left = low_rank.minus(left, low_rank.times(first.left, both), self.field)
            terms.append(Change(left, second.right))
        return [term for term in terms if len(term.left.index) and len(term.right.index)]

    def fresh(self, node: nodes.Kind) -> Held:
        """Compute what is kept of a part from its operands."""
        value, role = self.computed(node), self.parts.parts[node].role
        if isinstance(value, Diagonal) or role not in (Role.INVERSE, Role.STORED):
            return value
        if role is Role.STORED:
            return (
                value
                if min(value.shape) <= _NARROW or value.shape[0] * value.shape[1] <= _FEW
                else Deferred(value)
            )
        every, operand = range(value.shape[0]), node.operands[0]
        part = InversePart(self.field, every, every, lambda: dense(self.whole(operand)), lambda: value)
        return start(choice.automatic(self.field, value.shape, False), part)

    def _anew(self, node: nodes.Kind) -> None:
        """Compute a part anew. If it is thin or diagonal, its change is read off the two values."""
        old, new = self.held[node], self.fresh(node)
        self.held[node], self._deltas[node] = new, Anew.ANEW
        if isinstance(old, Diagonal) and isinstance(new, Diagonal):
            difference = new.column() - old.column()
            changed = np.flatnonzero(primitives.support(difference))
            change = Change(
                Factor(changed, None, primitives.take(difference, changed, range(1))), Factor(changed)
            )
            self._deltas[node] = self._limited(node, change)
        elif isinstance(old, Matrix) and isinstance(new, Matrix) and min(new.shape) <= THIN:
            rows, columns = map(range, new.shape)
            self._deltas[node] = None if new == old else low_rank.of_block(rows, columns, new - old)

    def corrected(self, held: Matrix | Deferred, change: Change) -> Matrix | Deferred:
        """Add a change to a stored value."""
        if isinstance(held, Matrix):
            return held + bulk.assemble(self.field, *held.shape, [low_rank.as_block(change, self.field)])
        left, right = (
            low_rank.spread(x, n, self.field) for x, n in zip(change, held.base.shape, strict=True)
        )
        return held.minus(-left, right.T)

    def follow(self, node: nodes.Kind) -> None:
        """Bring a kept part up to date, after those under it."""
        held, role = self.held[node], self.parts.parts[node].role
        if role is Role.RECOMPUTED:
            self._anew(node)
            return
        change = self.delta(node.operands[0] if role is Role.INVERSE else node)
        if change is None:
            self._deltas[node] = None
        elif change is Anew.ANEW:
            self._anew(node)
        elif isinstance(held, InverseState):
            new = held.updated(change)
            self.held[node], self._inverses[node] = new, (held, new, change)
        else:
            assert not isinstance(held, Diagonal)
            self.held[node] = self.corrected(held, change)

    def follow_output(self, node: Formula) -> None:
        """Correct an output that was read whole, for as long as that costs less than computing it anew."""
        held, limit = self.held.pop(node), self.parts.followed.get(node, 0)
        change = self.delta(node) if limit else Anew.ANEW
        if change is None:
            self.held[node] = held
        elif isinstance(change, Change) and isinstance(held, Deferred):
            rank = held.pending + change.rank
            if rank <= limit and not is_too_high(rank, held.base.shape):
                self.held[node] = self.corrected(held, change)


def _scaled(change: Change, weight: Matrix) -> Change:
    """Scale a factor that is no plain selection, if there is one, since those are gathered cheaply."""
    left, right = change
    return Change(left.scaled(weight), right) if right.values is None else Change(left, right.scaled(weight))
