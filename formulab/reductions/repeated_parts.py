"""Which repeated parts get a name in the display of N⁻¹.

The blocks of an inverse repeat the same Schur complements many times. Naming them makes the grid narrow,
but each name is one more definition to look up. So there are levels, each of which names more, and
`inverse_display.py` takes the lowest at which its grid fits.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from types import UnionType
from typing import NamedTuple

from formulab.formulas import Formula, nodes
from formulab.formulas.abbreviations import Abbreviations, names_in
from formulab.formulas.size_counter import SizeCounter


class NamingLevel(NamedTuple):
    """The kinds of repeated part that a level adds, and the fewest nodes that such a part must have."""

    kinds: type | UnionType
    fewest_nodes: int


_SUMS_AND_BLOCKS = nodes.Sum | nodes.Difference | nodes.Block
# Lengths count nodes: A + B C has 5, and D - C A⁻¹ B + E has 10.
LEVELS = (NamingLevel(_SUMS_AND_BLOCKS, 11), NamingLevel(_SUMS_AND_BLOCKS, 5), NamingLevel(nodes.Product, 11))
_FEWEST_NODES_INVERTED = 3  # At every level, a repeated inverted part is named if it is as long as A + B.
_LETTERS = "STWZYGEKM"  # In order of preference. S is for Schur complement; the others are spare.


def _repeated(blocks: Sequence[Formula], eligible: Collection[Formula]) -> set[Formula]:
    """Pick the eligible parts that are written twice or more.

    Outer parts are picked first, since what is inside a named part is written only once, in its definition.
    """
    times_written = Counter(blocks)
    picked: set[Formula] = set()
    for node in reversed(nodes.walk(blocks)):
        if times_written[node] > 1 and node in eligible:
            picked.add(node)
        copies = 1 if node in picked else times_written[node]
        for operand in node.operands:
            times_written[operand] += copies
    return picked


def _parts_to_name(blocks: Sequence[Formula], levels: Sequence[NamingLevel]) -> set[Formula]:
    order = nodes.walk(blocks)
    node_count = SizeCounter(lambda _: 1)
    inverted = {node.operand for node in order if isinstance(node, nodes.Inverse)}
    named = _repeated(blocks, {part for part in inverted if node_count(part) >= _FEWEST_NODES_INVERTED})
    for kinds, fewest_nodes in levels:
        node_count = SizeCounter(lambda _: 1, closed=named.__contains__)  # A named part counts as 1.
        long = {node for node in order if isinstance(node, kinds) and node_count(node) >= fewest_nodes}
        named = _repeated(blocks, named | long)
    return named


def _unused_letter(taken: Collection[str]) -> str:
    """Return a letter with which no taken name starts, or else a string longer than all of them."""
    initials = {name[0] for name in taken}
    for letter in _LETTERS:
        if letter not in initials:
            return letter
    return _LETTERS[0] * (1 + max(map(len, taken)))


def abbreviated(
    blocks: Sequence[Formula], others: Sequence[Formula], levels: Sequence[NamingLevel]
) -> Abbreviations:
    """Give names to the repeated parts of some blocks: S if there is one, and otherwise S1, S2 and so on.

    No name looks like an input or a dimension of the blocks, or of the `others` that are shown with them.
    """
    parts = _parts_to_name(blocks, levels)
    taken = names_in([*blocks, *others])
    letter = _unused_letter(taken)
    preferred = [letter] if len(parts) == 1 else []
    names = Abbreviations(taken)

    def name_if_picked(node: Formula, shortened: Formula) -> Formula:
        return names.define(shortened, preferred, letter) if node in parts else shortened

    names.shorten(blocks, name_if_picked)
    return names
