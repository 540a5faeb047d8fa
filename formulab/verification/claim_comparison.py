"""Whether a certificate's claim is the one that a user states, for `Certificate.proves`."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, Protocol, runtime_checkable

from formulab.constructions import BlockSystem
from formulab.errors import KindError
from formulab.fields import Field
from formulab.formulas import Formula, nodes
from formulab.formulas.sympy_bridge import accept
from formulab.verification.checker.claim import Claim
from formulab.verification.claims import equation, make_claim


@runtime_checkable
class ReductionLike(Protocol):
    """A `Reduction`, which lives in a layer above."""

    @property
    def formula(self) -> Formula:
        """The formula."""

    @property
    def row(self) -> int:
        """The block row of the inverse that holds it."""

    @property
    def column(self) -> int:
        """Its block column."""

    @property
    def blocks(self) -> list[list[Formula]]:
        """N as rows of blocks."""


def stated(lhs: Any, rhs: Any, assume: Any, field: Field | None) -> Claim:
    """Return the claim that `verify` would decide, or that a reduction would about itself or a formula."""
    if rhs is None and isinstance(lhs, ReductionLike):
        lhs, rhs = lhs.formula, lhs
    if rhs is None:
        raise KindError("proves takes the two sides of an identity, or a Reduction")
    if not isinstance(rhs, ReductionLike):
        return make_claim(*equation(lhs, rhs, field, "the claim"), assume, field)
    return make_claim(accept(lhs, field), system_from_blocks(rhs.blocks, rhs.row, rhs.column), assume, field)


def system_from_blocks(blocks: Sequence[Sequence[Formula]], row: int, column: int) -> BlockSystem:
    """Return the block system with these rows of blocks, and this block of its inverse marked."""
    heights = tuple(line[0].shape[0] for line in blocks)
    widths = tuple(block.shape[1] for block in blocks[0])
    entries = {}
    for i, line in enumerate(blocks):
        for j, block in enumerate(line):
            if not isinstance(block, nodes.Zero):
                entries[i, j] = block
    return BlockSystem(heights, widths, entries, row, column)


def key(claim: Claim) -> Hashable:
    """Return a value that is equal for two claims if they differ only in the order of sides and assumptions.

    An input carries its name, shape and promises with it.
    """
    assumptions = frozenset(frozenset(sides) for sides in claim.assume)
    if isinstance(claim.rhs, Formula):
        return frozenset((claim.lhs, claim.rhs)), assumptions, claim.field
    system = claim.rhs
    blocks = frozenset((place, x) for place, x in system.entries.items() if not isinstance(x, nodes.Zero))
    layout = tuple(system.heights), tuple(system.widths), system.row, system.column
    return claim.lhs, blocks, layout, assumptions, claim.field
