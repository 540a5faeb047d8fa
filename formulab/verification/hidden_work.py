"""Finding a block of a reduction that does part of the formula's work.

Theorem 4.1 of the paper maintains a formula by maintaining N⁻¹. Its proof needs a change to an entry of an
input to be a change to an entry of N, which is so because each block of N is an input or a constant. A
reduction can be true without that: for any formula g, the matrix [[I, g], [0, −I]] has g in its inverse.
Such an N is of no use, since updating it takes the value of g.
"""

from __future__ import annotations

from formulab.constructions import BlockSystem
from formulab.formulas import Formula, analysis, nodes
from formulab.formulas.nodes import Linearity


def computed_blocks(system: BlockSystem) -> list[tuple[int, int]]:
    """Return the positions of the blocks that have to be computed from the inputs.

    A sum of multiples of inputs, such as `2 * A.T + t * I`, is not among them. Each entry of an input
    still has fixed places in it, so the theorem's proof carries over, and `reduce` writes such blocks too.
    """
    blocks = list(system.entries.values())
    order = nodes.walk(blocks)
    variable = analysis.depending_on(nodes.symbols_of(blocks), order)
    computed: set[Formula] = set()
    for node in order:
        if node in variable and (computed.intersection(node.operands) or not _is_entrywise(node, variable)):
            computed.add(node)
    return sorted(place for place, block in system.entries.items() if block in computed)


def _is_entrywise(node: nodes.Node, variable: set[Formula]) -> bool:
    """Tell whether a node only moves, scales and adds entries."""
    if isinstance(node, nodes.Multiple):
        return node.scalar not in variable or isinstance(node.operand, nodes.Identity)
    return node.linearity in (Linearity.LEAF, Linearity.LINEAR) and not isinstance(node, nodes.Trace)
