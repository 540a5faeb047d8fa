"""Which values `evaluate` will keep as maps, told from the formulas and sizes alone.

`maintain` chooses its plan before anything is computed. It needs to know whether evaluating anew would
avoid a large Kronecker product that every other plan has to store. This is an estimate: it decides how fast
an answer comes, never what it is.
"""

from __future__ import annotations

from collections.abc import Sequence

from formulab.formulas import nodes
from formulab.formulas.nodes import Formula
from formulab.formulas.work import Work

# These kinds form a map unless they can work on it factor by factor.
_NEEDS_FACTORS = nodes.Inverse | nodes.PseudoInverse | nodes.Adjugate | nodes.Determinant | nodes.Hadamard


def never_formed(formulas: Sequence[Formula], work: Work, most_entries: int) -> set[Formula]:
    """Return the nodes with more than this many entries that stay maps.

    If some such map has to be formed after all, nothing is gained, and the set is empty.
    """
    maps: set[Formula] = set()
    sums: set[Formula] = set()  # The maps with a sum or a block matrix in them. These have no factors.
    for node in nodes.walk(formulas):
        has_map = not maps.isdisjoint(node.operands)
        has_sum = not sums.isdisjoint(node.operands)
        if (has_sum and isinstance(node, _NEEDS_FACTORS)) or (has_map and isinstance(node, nodes.Reshape)):
            return set()
        if (has_map or isinstance(node, nodes.Kronecker)) and work.entries(node) > most_entries:
            maps.add(node)
            if has_sum or isinstance(node, nodes.Sum | nodes.Difference | nodes.Block):
                sums.add(node)
    return maps if maps.isdisjoint(formulas) else set()
