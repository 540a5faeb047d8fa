"""How a node's value is had under `propagate`, and the thresholds that planning and updating share."""

from __future__ import annotations

from enum import Enum

from formulab.formulas import nodes

THIN = 8
"""With this few rows or columns, a matrix is no more than a few vectors."""
SEPARATE_VECTORS = 4
"""Up to this many vectors are multiplied by a large matrix one by one: for a block, BLAS first copies it."""

LinearNode = (
    nodes.Sum | nodes.Difference | nodes.Product | nodes.Scaled | nodes.Transpose | nodes.Block | nodes.Slice
)
"""The kinds that can be virtual or stored: `reader.py` and `update.py` have a rule for each. Any other
kind but an inverse is computed anew from its operands."""


class Role(Enum):
    """How a node's value is had. The values are the words of a printed plan."""

    INPUT = "a mutable input"
    FIXED = "computed once"
    VIRTUAL = "read through its operands"
    STORED = "stored, and corrected"
    INVERSE = "kept by an engine"
    RECOMPUTED = "computed anew"


def is_too_high(rank: float, shape: tuple[int, int]) -> bool:
    """Tell whether a change of this rank is dearer to follow than the matrix is to compute anew.

    That is so past a quarter of the shorter side. A thin matrix, or a rank of a few, is cheap either way.
    """
    shorter = min(shape)
    return shorter > THIN and 4 * rank > max(shorter, 2 * THIN)
