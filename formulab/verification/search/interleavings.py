"""Choosing how direct sums interleave the rows and columns of each input, for a proof by gradients.

`checker/gradients/direct_sums.py` wants the same interleaving wherever two matrices are added or multiplied,
and wants slices to cut between its parts. So each cut that a block matrix or a slice makes is passed on to
all the rows and columns that must agree with it. Unlike in `partitions.py`, two matrices of one size may be
cut differently, as the rows and the columns of a matrix are by the minor M[:n, 1:].
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from formulab.formulas import Formula, nodes
from formulab.formulas.dimensions import Size
from formulab.verification.checker.gradients.discrepancy import Discrepancy
from formulab.verification.checker.proofs import MatrixLayout
from formulab.verification.search.partitions import (
    Boundaries,
    boundaries_between,
    boundaries_of,
    common_refinement,
    part_sizes,
)

_MAX_ROUNDS = 20  # Each passes the cuts through the whole formula. Stopping early can only lose a proof.


class _Axis(NamedTuple):
    """The rows of a node if `index_in_shape` is 0, and its columns if it is 1."""

    node: Formula
    index_in_shape: int

    def size(self) -> Size:
        return self.node.shape[self.index_in_shape]


class _Link(NamedTuple):
    """Says that the axis `part` lies within the axis `whole`, from `start` on. Mostly it is all of it."""

    whole: _Axis
    part: _Axis
    start: Size = 0


def _rows(node: Formula) -> _Axis:
    return _Axis(node, 0)


def _columns(node: Formula) -> _Axis:
    return _Axis(node, 1)


def _alike(node: Formula) -> _Link:
    """Return the link that has a node's rows cut as its columns are."""
    return _Link(_rows(node), _columns(node))


def _links(node: nodes.Kind, multiples_of_i: set[Formula]) -> Iterator[_Link]:
    """Yield the links between a node and its operands. A multiple of I is linked only where it is cut."""
    others = [operand for operand in node.operands if operand not in multiples_of_i]
    match node:
        case nodes.Block():
            for top, line in zip(boundaries_of(node.heights), node.cells, strict=False):
                for left, cell in zip(boundaries_of(node.widths), line, strict=False):
                    yield _Link(_rows(node), _rows(cell), top)
                    yield _Link(_columns(node), _columns(cell), left)
        case nodes.Slice(operand, top, _, left, _):
            yield _Link(_rows(operand), _rows(node), top)
            yield _Link(_columns(operand), _columns(node), left)
        case nodes.Product(left, right) if len(others) == len(node.operands):
            yield _Link(_rows(node), _rows(left))
            yield _Link(_columns(left), _rows(right))
            yield _Link(_columns(node), _columns(right))
        case nodes.Transpose(operand) | nodes.Inverse(operand) if others:
            yield _Link(_rows(node), _columns(operand))
            yield _Link(_columns(node), _rows(operand))
        case _:
            for operand in others:
                if operand.shape == node.shape:  # This leaves out the scalar of a multiple.
                    yield _Link(_rows(node), _rows(operand))
                    yield _Link(_columns(node), _columns(operand))
            if isinstance(node, nodes.Sum | nodes.Difference) and len(others) == 1:
                yield _alike(node)


def _multiples_of_i(order: list[nodes.Kind]) -> set[Formula]:
    """Return the nodes that are built from identities alone, given all nodes with operands first."""
    found: set[Formula] = set()
    for node in order:
        operands = [node.operand] if isinstance(node, nodes.Multiple) else node.operands
        is_arithmetic = not isinstance(node, nodes.Symbol | nodes.Zero | nodes.Block | nodes.Slice)
        if is_arithmetic and found.issuperset(operands):
            found.add(node)
    return found


class _Cuts:
    """The boundaries found so far on each axis."""

    def __init__(self) -> None:
        self._found: dict[_Axis, Boundaries] = {}

    def on(self, axis: _Axis) -> Boundaries:
        return self._found.get(axis) or tuple(dict.fromkeys((0, axis.size())))

    def pass_along(self, link: _Link) -> bool:
        """Give each axis of a link the other's boundaries, and tell whether any were new."""
        start, stop = link.start, link.start + link.part.size()
        changed = self._refine(link.whole, tuple(start + cut for cut in self.on(link.part)))
        whole = self.on(link.whole)
        if start in whole and stop in whole:
            changed |= self._refine(
                link.part, tuple(cut - start for cut in boundaries_between(whole, start, stop))
            )
        return changed

    def _refine(self, axis: _Axis, boundaries: Boundaries) -> bool:
        old = self.on(axis)
        if set(boundaries) <= set(old):
            return False
        self._found[axis] = common_refinement(old, boundaries) or old
        return self._found[axis] != old


def layouts(discrepancy: Discrepancy) -> dict[Formula, MatrixLayout]:
    """Return the layouts of the inputs, zeros and multiples of I that have more than one part."""
    order = nodes.walk(discrepancy.weights)
    multiples_of_i = _multiples_of_i(order)
    links = [link for node in order for link in _links(node, multiples_of_i)]
    links += [_alike(node) for node in order if node in multiples_of_i or node in discrepancy.symmetric]
    if discrepancy.of_traces:
        links += map(_alike, discrepancy.weights)
    cuts = _Cuts()
    for _ in range(_MAX_ROUNDS):
        changes = [cuts.pass_along(link) for link in links + links[::-1]]
        if not any(changes):
            break
    found: dict[Formula, MatrixLayout] = {}
    for node in order:
        if isinstance(node, nodes.Symbol | nodes.Zero) or node in multiples_of_i:
            layout = MatrixLayout(part_sizes(cuts.on(_rows(node))), part_sizes(cuts.on(_columns(node))))
            if max(len(layout.rows), len(layout.columns)) > 1:
                found[node] = layout
    return found
