"""Candidates from a formula's smallest pencil, in which everything that can cancel has cancelled."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from formulab.constructions.compact import entry
from formulab.formulas import Formula, analysis, nodes, zeros
from formulab.formulas.dimensions import Size
from formulab.formulas.size_counter import SizeCounter
from formulab.simplification.elimination import Eliminator
from formulab.verification.checking.claim import Claim
from formulab.verification.search import deciding

_Numbers: TypeAlias = dict[tuple[Formula | None, int, int], Any]
_BORDER, _MOST_BLOCKS, _WIDE, _SMALL = -1, 30, 8, 5


def _weight(line: Mapping[tuple[Formula | None, int], Any]) -> int:
    """An input that occurs twice in the pencil tends to occur twice in the formula, so it weighs most."""
    return sum((2 if letter is None else 8) + (abs(number) != 1) for (letter, _), number in line.items())


def _thinned(numbers: _Numbers, sizes: Mapping[int, Size]) -> _Numbers:
    """Add multiples of rows to others wherever that leaves fewer terms, and return the transpose."""
    lines: dict[int, dict[tuple[Formula | None, int], Any]] = {i: {} for i in sizes}
    for (letter, i, j), number in numbers.items():
        lines[i][letter, j] = number
    for i, k in itertools.permutations(sizes, 2):
        if k != _BORDER and sizes[i] == sizes[k]:
            line, other = lines[i], lines[k]
            for ratio in dict.fromkeys(line[key] / other[key] for key in line if key in other):
                new = {key: x for key in line | other if (x := line.get(key, 0) - ratio * other.get(key, 0))}
                lines[i] = min(lines[i], new, key=_weight)
    return {(letter, j, i): number for i, line in lines.items() for (letter, j), number in line.items()}


def _occurrences(formula: Formula) -> int:
    """Count the inputs in a formula that is written out."""
    return SizeCounter(lambda node: int(isinstance(node, nodes.Symbol)), expand_powers=True)(formula)


def candidates(
    formula: Formula, claim: Claim, sizes: Mapping[str, int], eliminator: Eliminator
) -> Iterator[Formula]:
    """Write c N⁻¹ b as the Schur complement of [[N, b], [-c, 0]], in a few orders of elimination."""
    if analysis.degrees(nodes.walk([formula]))[formula] > 4 * _MOST_BLOCKS:
        return
    alone = replace(claim, lhs=formula, rhs=zeros(*formula.shape))
    pencil = deciding.decide(alone, sizes, 0, smallest=True).pencil
    if pencil is None or len(pencil.heights) > _MOST_BLOCKS:
        return
    own = set(nodes.walk([formula]))
    if any(isinstance(x, nodes.Slice) and x not in own for x, _, _ in pencil.terms):
        return  # Selection matrices read worse than the blocks that they stand for.
    heights = {**dict(enumerate(pencil.heights)), _BORDER: formula.shape[0]}
    widths = {**dict(enumerate(pencil.widths)), _BORDER: formula.shape[1]}
    numbers = dict(pencil.terms)
    numbers |= {(None, i, _BORDER): number for (i, _), number in pencil.source.items()}
    numbers |= {(None, _BORDER, j): -number for (j, _), number in pencil.target.items()}
    while numbers != (numbers := _thinned(_thinned(numbers, heights), widths)):
        pass
    letters = sum(letter is not None for letter, _, _ in numbers)
    if len(heights) > _SMALL and letters >= _occurrences(formula):
        return  # Nothing has cancelled.
    cells: dict[tuple[int, int], list[tuple[Formula | None, Any]]] = {}
    for (letter, i, j), number in numbers.items():
        cells.setdefault((i, j), []).append((letter, number))
    entries = {(i, j): entry(terms, heights[i]) for (i, j), terms in cells.items()}
    for progress in eliminator.search(entries, 3 if len(heights) <= _WIDE else 1, [_BORDER]):
        if len(progress.steps) == len(pencil.heights):
            yield progress.entries.get((_BORDER, _BORDER)) or zeros(*formula.shape)
