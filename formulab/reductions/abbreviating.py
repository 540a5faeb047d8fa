"""Short names for the parts that a block matrix repeats."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence

from formulab.formulas import Formula, analysis, nodes, symbol

_SUMS = nodes.Sum | nodes.Difference | nodes.Block
LEVELS = ((None, 3), (_SUMS, 11), (_SUMS, 5), (nodes.Product, 11))
"""The kinds of part that are named in turn, and from how many symbols on. First comes what is inverted."""


def _repeated(roots: Sequence[Formula], worthy: Collection[Formula]) -> list[Formula]:
    """Pick parts that are written twice or more, outer ones first. What is named is written once."""
    written, picked = Counter(roots), list[Formula]()
    for node in reversed(nodes.walk(roots)):
        if named := written[node] > 1 and node in worthy:
            picked.append(node)
        for operand in node.operands:
            written[operand] += 1 if named else written[node]
    return picked


def _names(count: int, taken: Collection[str]) -> list[str]:
    """Return S, or S1, S2 and so on, with a letter that no input or dimension starts with."""
    free = (x for x in "STWZYGEKM" if not any(name[0] == x for name in taken))
    letter = next(free, "S" * (1 + max(map(len, taken), default=0)))
    return [letter] if count == 1 else [f"{letter}{k + 1}" for k in range(count)]


def _parts(roots: Sequence[Formula], level: int) -> set[Formula]:
    order = nodes.walk(roots)
    inverted = {x.operand for x in order if isinstance(x, nodes.Inverse)}
    parts: set[Formula] = set()
    for kinds, least in LEVELS[: level + 1]:
        shown: dict[Formula, int] = {}
        for node in order:
            shown[node] = 1 if node in parts else 1 + sum(shown[x] for x in node.operands)
        long = {x for x in order if shown[x] >= least and (isinstance(x, kinds) if kinds else x in inverted)}
        parts = set(_repeated(roots, parts | long))
    return parts


def abbreviated(
    roots: Sequence[Formula], others: Sequence[Formula], level: int
) -> tuple[dict[Formula, Formula], list[tuple[Formula, Formula]]]:
    """Return each node's short form, and each name with its definition, inner ones first.

    A higher level names more. No name looks like an input or a dimension of the roots or the `others`.
    """
    order, parts = nodes.walk(roots), _parts(roots, level)
    every = [*roots, *others]
    names = iter(_names(len(parts), [*nodes.symbols_of(every), *analysis.dimension_names(every)]))
    short: dict[Formula, Formula] = {}
    definitions = []
    for node in order:
        short[node] = nodes.with_operands(node, [short[x] for x in node.operands]) if node.operands else node
        if node in parts:
            definitions.append((symbol(next(names), *node.shape), short[node]))
            short[node] = definitions[-1][0]
    return short, definitions
