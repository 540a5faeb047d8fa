"""One pass of the decision procedure: cut the pencils of a formula's parts down, from the inside out.

A part that is used twice is copied into the pencil twice, so the pencil of an iteration would double with
each step. Cutting such a part to its smallest pair (see `closure.py`) before it is copied prevents that.

The *excess* of a pair is by how much its V is larger than its U, as a symbolic size. It is never negative
where the formula is defined, and a cut is justified if it is never positive. That is plain if it is 0.
Otherwise it may follow from *bounds*: the excesses of other pairs, such as n - m for (XᵀX)⁻¹ with an
n×m matrix X.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from formulab.errors import LimitError
from formulab.formulas import Formula, nodes
from formulab.formulas.dimensions import Size, has_no_negative_term, never_negative
from formulab.verification.checker import subspaces
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.ledger import Invalid, Ledger
from formulab.verification.checker.pencils import Layouts, Pencil, Pencils
from formulab.verification.checker.proofs import (
    BoundStep,
    CutStep,
    NonemptyCutStep,
    Pair,
    SubspaceStep,
)
from formulab.verification.search.closure import MAX_BLOCKS, PairFinder

# A part is cut from this many blocks on: early if it will be copied, and otherwise only to keep cuts cheap.
_MIN_BLOCKS_IF_SHARED = 9
_MIN_BLOCKS_IF_USED_ONCE = 120
_MIN_GROWTH = 1.5  # And only once it has outgrown, by this factor, the largest cut part inside it.
_MAX_WORK = 2 * 10**8  # A cut of b blocks takes about b³ operations, and a pass gives up after this many.
_MAX_TERMS = 16 * MAX_BLOCKS  # Of any one pencil.
_MAX_PRIME_BITS = 2**13
_PRIME_GROWTH = 3  # By which the prime's length is multiplied, if the numbers of a pair cannot be lifted.
# The search for a justification adds up this many bounds at most, tries so many sums of each length, and
# compares them with these multiples of the excess.
_MAX_BOUNDS_ADDED = 5
_MAX_SUMS = 5000
_EXCESS_MULTIPLES = (1, 2, 3)


class OrientedNode(NamedTuple):
    """A node or its transpose. Each has a pencil of its own."""

    node: Formula
    transposed: bool


class CutJustification(NamedTuple):
    """Why an excess is never positive: `times` · excess + Σ bounds never is. Bounds are given by index."""

    times: int
    bounds: tuple[int, ...]


class UnevenPairError(Exception):
    """V is as large as U at the chosen sizes, but not at all sizes: these sizes are not generic."""

    def __init__(self, excess: Size) -> None:
        self.excess = excess


class PencilCutter:
    """The pencils of a claim's nodes, and the cuts made in them at one choice of sizes.

    Args:
        claim: An identity, whose difference of sides is cut, or a reduction, whose formula is.
        layouts: The parts into which dimensions are divided, or `None` to leave block matrices whole.
        modulus: The characteristic of the proof.
        block_size: Gives the number that is chosen for a symbolic size.
        generic: Whether the sizes are meant to be generic, so that an excess raises `UnevenPairError`.

    Attributes:
        root: The formula that is cut.
        steps: The cuts and bounds so far, as the checker reads them.
        bounds: The sizes that `find_bounds` has shown never to be negative.
    """

    def __init__(
        self,
        claim: Claim,
        layouts: Layouts,
        modulus: int,
        block_size: Callable[[Size], int],
        *,
        generic: bool,
    ) -> None:
        self.root = OrientedNode(subspaces.subject(claim), transposed=False)
        self.ledger = Ledger(modulus, _MAX_TERMS)
        self.steps: list[SubspaceStep] = []
        self.bounds: list[Size] = []
        self._generic = generic
        self._pencils = Pencils(claim.transposes(), layouts, self.ledger)
        self._finder = PairFinder(block_size, modulus, len(claim.undefinable_parts()))
        self._work = 0

    def pencil(self, part: OrientedNode) -> Pencil:
        """Return the pencil of a part, with the cuts made so far."""
        return self._pencils.of(part.node, part.transposed)

    def smallest_pair(self, pencil: Pencil, *, mirrored: bool) -> tuple[Pair, Pencil]:
        """Return the smallest pair and the pencil on it, with a longer prime if the numbers need one."""
        self._work += len(pencil.heights) ** 3
        if self._work > _MAX_WORK:
            raise LimitError("the pencil is too large")
        while self._finder.prime_bits <= _MAX_PRIME_BITS:
            try:
                pair = self._finder.smallest_pair(pencil, mirrored)
                return pair, subspaces.restricted(pencil, pair, self.ledger)
            except LimitError:  # It is a ValueError too, but no longer prime would help.
                raise
            except (Invalid, ZeroDivisionError, ValueError):  # A wrong lift, or p divides a denominator.
                self._finder.prime_bits *= _PRIME_GROWTH
        raise LimitError("the numbers are too long")

    def cut(self, part: OrientedNode, *, mirrored: bool) -> Pencil:
        """Cut a pencil down to what b reaches, or c if `mirrored`, where that can be justified.

        The smaller pencil is returned even if the cut is not justified, and so is not recorded.
        """
        pencil = self.pencil(part)
        pair, smaller = self.smallest_pair(pencil, mirrored=mirrored)
        excess = sum(smaller.heights) - sum(smaller.widths)
        if mirrored:
            excess = -excess
        if excess != 0 and self._generic:
            raise UnevenPairError(excess)
        if len(smaller.widths) < len(pencil.widths):
            justification = self.justification(excess)
            if justification is not None:
                slack = -justification.times * excess - sum(self.bounds[k] for k in justification.bounds)
                kind = CutStep if has_no_negative_term(slack) else NonemptyCutStep
                self.steps.append(kind(*part, pair, *justification))
                self._pencils.known[part] = smaller
        return smaller

    def justification(self, excess: Size) -> CutJustification | None:
        """Show from the bounds that an excess is never positive, if a small sum of them does."""
        indices = range(len(self.bounds))
        most_added = min(len(self.bounds) + 1, _MAX_BOUNDS_ADDED)
        for count in range(most_added + 1):
            sums = itertools.combinations_with_replacement(indices, count)
            for chosen in itertools.islice(sums, _MAX_SUMS):
                total = sum(self.bounds[k] for k in chosen)
                for times in _EXCESS_MULTIPLES:
                    if never_negative(-times * excess - total):
                        return CutJustification(times, chosen)
        return None

    def _parts(self) -> list[OrientedNode]:
        """List the nodes, each as it is or transposed as the root's pencil uses it, operands first."""
        order = nodes.walk([self.root.node], self._pencils.is_letter)
        orientations = {self.root.node: {False}}
        for node in reversed(order):
            if self._pencils.is_letter(node):
                continue
            passed_down = orientations[node]
            if isinstance(node, nodes.Transpose):
                passed_down = {not transposed for transposed in passed_down}
            for operand in node.operands:
                orientations.setdefault(operand, set()).update(passed_down)
        return [OrientedNode(node, transposed) for node in order for transposed in sorted(orientations[node])]

    def cut_inner_parts(self) -> None:
        """Cut the parts below the root that would otherwise make its pencil grow."""
        parts = self._parts()
        uses = Counter[Formula]()
        for node, _ in parts:
            if not self._pencils.is_letter(node):
                uses.update(nodes.kind(node).operands)
        blocks_left: dict[Formula, int] = {}  # By the cut of a node, or else by the largest cut inside it.
        for part in parts[:-1]:
            node = nodes.kind(part.node)
            is_shared = uses[node] > 1 or isinstance(node, nodes.Power)
            min_blocks = _MIN_BLOCKS_IF_SHARED if is_shared else _MIN_BLOCKS_IF_USED_ONCE
            blocks_inside = max((blocks_left.get(operand, 0) for operand in node.operands), default=0)
            if len(self.pencil(part).heights) >= max(min_blocks, _MIN_GROWTH * blocks_inside):
                self.cut(part, mirrored=False)
                self.cut(part, mirrored=True)
                blocks_left[node] = len(self.pencil(part).heights)
            else:
                blocks_left.setdefault(node, blocks_inside)

    def find_bounds(self) -> None:
        """Collect the inequalities between sizes that the inverses force."""
        for part in self._parts():
            pencil = self.pencil(part)
            if not isinstance(part.node, nodes.Inverse):
                continue
            for block in range(len(pencil.heights)):
                self._find_bound(part, block, mirrored=False)
            for block in range(len(pencil.widths)):
                self._find_bound(part, block, mirrored=True)

    def _find_bound(self, part: OrientedNode, block: int, *, mirrored: bool) -> None:
        """Note the excess of the smallest pair that holds one block, if it says something new."""
        pencil = self.pencil(part)
        unit_vector = {(block, 0): self.ledger.number(1)}
        # The pencil may have more block rows than block columns, so only one side is sure to have this block.
        source, target = ({}, unit_vector) if mirrored else (unit_vector, {})
        pair, _ = self.smallest_pair(pencil._replace(source=source, target=target), mirrored=mirrored)
        excess = subspaces.excess(pencil, pair, self.ledger)
        if not never_negative(excess) and excess not in self.bounds:
            self.steps.append(BoundStep(*part, pair))
            self.bounds.append(excess)
