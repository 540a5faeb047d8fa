"""Which dimensions a claim has."""

from __future__ import annotations

from formulab.constructions import BlockSystem
from formulab.formulas import Formula, analysis, zeros
from formulab.verification.checking.claim import Claim


def sized_formulas(claim: Claim) -> list[Formula]:
    """Return a claim's formulas, and a zero matrix for each dimension that none of them mentions.

    A reduction stores only the blocks that are not zero, so a block row of zeros can have a height that
    occurs nowhere else. A point must give that dimension a size too.
    """
    formulas = claim.formulas()
    if not isinstance(claim.rhs, BlockSystem):
        return formulas
    mentioned = set(analysis.dimension_names(formulas))
    columns = [zeros(size, 1) for size in dict.fromkeys([*claim.rhs.heights, *claim.rhs.widths])]
    return formulas + [column for column in columns if set(analysis.dimension_names([column])) - mentioned]
