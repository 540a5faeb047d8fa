"""Whether two claims are the same one."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Protocol, runtime_checkable

from formulab.constructions import BlockSystem
from formulab.errors import KindError
from formulab.fields import Field
from formulab.formulas import Formula, nodes
from formulab.formulas.sympy_bridge import accept
from formulab.verification.checking.claim import Claim
from formulab.verification.stating import equation, make_claim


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
    blocks = rhs.blocks
    heights, widths = tuple(line[0].shape[0] for line in blocks), tuple(x.shape[1] for x in blocks[0])
    entries = {
        (i, j): x
        for i, line in enumerate(blocks)
        for j, x in enumerate(line)
        if not isinstance(x, nodes.Zero)
    }
    return make_claim(
        accept(lhs, field), BlockSystem(heights, widths, entries, rhs.row, rhs.column), assume, field
    )


def key(claim: Claim) -> Hashable:
    """Return what tells a claim from others. An input carries its name, shape and promises with it."""
    about: Hashable
    if isinstance(rhs := claim.rhs, Formula):
        about = frozenset((claim.lhs, rhs))
    else:
        entries = frozenset(item for item in rhs.entries.items() if not isinstance(item[1], nodes.Zero))
        about = claim.lhs, tuple(rhs.heights), tuple(rhs.widths), entries, rhs.row, rhs.column
    return about, frozenset(map(frozenset, claim.assume)), claim.field
