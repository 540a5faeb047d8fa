"""Finding a block of a reduction that does part of the formula's work.

Theorem 4.1 of the paper maintains a formula by maintaining N⁻¹. Its proof needs a change to an entry of an
input to be a change to an entry of N, which is so because each block of N is an input or a constant. A
reduction can be true without that: for any formula g, the matrix [[I, g], [0, −I]] has g in its inverse.
Such an N is of no use, since updating it takes the value of g.
"""

from __future__ import annotations

from formulab.constructions import BlockSystem
from formulab.formulas import analysis


def computed_blocks(system: BlockSystem) -> list[tuple[int, int]]:
    """Return the positions of the blocks that have to be computed from the inputs.

    A sum of multiples of inputs, such as 2 Aᵀ + t I or X ⊗ I, is not among them. Each entry of an input
    still has fixed places in it, so the theorem's proof carries over, and `reduce` writes such blocks too.
    """
    computed = analysis.computed_from_inputs(system.entries.values())
    return sorted(place for place, block in system.entries.items() if block in computed)
