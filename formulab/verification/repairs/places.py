"""Places in a formula as it is written out.

A formula stores a repeated part once, but a slip is usually in just one of its occurrences. A *place* is one
occurrence: a node, together with the path that leads down to it.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from formulab.formulas import Formula, nodes


@dataclass(frozen=True)
class Occurrence:
    """One occurrence of a node.

    Attributes:
        node: What stands there.
        parent: The place of the node whose operand it is, or `None` at the top.
        position: Which operand of that node it is.
    """

    node: nodes.Kind
    parent: Occurrence | None = None
    position: int = 0

    @property
    def above(self) -> nodes.Kind | None:
        """The node whose operand this is."""
        return None if self.parent is None else self.parent.node

    def parent_with(self, new: Formula) -> Formula:
        """Return the node above, with `new` at this place."""
        assert self.above is not None
        if isinstance(self.above, nodes.Transpose):
            return new.T  # This cancels a double transpose.
        operands = list(self.above.operands)
        operands[self.position] = new
        return nodes.with_operands(self.above, operands)

    def whole_with(self, new: Formula) -> Formula:
        """Return the whole formula, with `new` at this place."""
        place = self
        while place.parent is not None:
            new = place.parent_with(new)
            place = place.parent
        return new


def places_in(formula: Formula, closed: Collection[Formula]) -> Iterator[Occurrence]:
    """Yield the places from left to right, outer ones first, but none at or inside a `closed` formula."""
    waiting = [Occurrence(nodes.kind(formula))]
    while waiting:
        place = waiting.pop()
        if place.node in closed:
            continue
        yield place
        if not is_number(place.node):
            operands = [Occurrence(nodes.kind(x), place, k) for k, x in enumerate(place.node.operands)]
            waiting += reversed(operands)


def is_number(formula: Formula) -> bool:
    """Tell whether a formula is how we store a plain number or a dimension. A reader sees no parts in it."""
    match formula:
        case nodes.Scaled(_, nodes.Identity(1)) | nodes.Trace(nodes.Identity()):
            return True
    return False
