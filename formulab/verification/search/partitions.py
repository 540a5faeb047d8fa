"""How blocks and slices divide the dimensions of a formula.

A *partition* of a dimension is given by its boundaries: where each part begins, and last the dimension
itself. For n + m cut into n and m, that is (0, n, n + m). Sizes are symbolic, so two partitions of one
dimension need not have a common refinement: which of n and m comes first depends on their values.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from formulab.formulas import Formula, analysis, nodes
from formulab.formulas.dimensions import Size, constant, never_negative, terms_of

Boundaries: TypeAlias = tuple[Size, ...]
_MAX_ROUNDS = 8  # Of passing boundaries between wholes and parts. Stopping early leaves coarser layouts.


def boundaries_of(sizes: Iterable[Size]) -> Boundaries:
    """Return the boundaries of consecutive parts of these sizes."""
    return tuple(itertools.accumulate(sizes, initial=0))


def part_sizes(boundaries: Boundaries) -> tuple[Size, ...]:
    """Return the sizes of the parts between boundaries."""
    return tuple(stop - start for start, stop in itertools.pairwise(boundaries))


def boundaries_between(boundaries: Boundaries, start: Size, stop: Size) -> Boundaries:
    """Return the boundaries from one of them to another, both included."""
    return boundaries[boundaries.index(start) : boundaries.index(stop) + 1]


def common_refinement(a: Boundaries, b: Boundaries) -> Boundaries | None:
    """Return the boundaries of both partitions in order, if that order is the same at every size."""

    def value_at_one(size: Size) -> tuple[int, int]:
        """Return a sort key: the size with each name set to 1, and then its slope, so that 1 precedes n.

        An order that holds at every size is the order of these keys.
        """
        slope = sum(terms_of(size).values())
        return constant(size) + slope, slope

    merged = tuple(sorted(dict.fromkeys(a + b), key=value_at_one))
    return merged if all(map(never_negative, part_sizes(merged))) else None


def divisions(node: Formula) -> list[Sequence[Size]]:
    """Return the sizes of the parts into which a block matrix or a slice divides rows, and columns."""
    match node:
        case nodes.Block():
            return [node.heights, node.widths]
        case nodes.Slice(operand, top, height, left, width):
            rows, columns = operand.shape
            return [(top, height, rows - top - height), (left, width, columns - left - width)]
    return []


def layouts(root: Formula) -> dict[Size, tuple[Size, ...]]:
    """Return the sizes of the finest parts of each dimension that the formula's blocks divide.

    Boundaries that have no fixed order among those already found are left out.
    """
    finest: dict[Size, Boundaries] = {}
    found = [sizes for node in nodes.walk([root], analysis.is_opaque) for sizes in divisions(node)]

    def refine(total: Size, boundaries: Iterable[Size]) -> bool:
        """Add boundaries to a dimension, and tell whether any were new."""
        old = finest.get(total, (0, total))
        finest[total] = common_refinement(old, tuple(boundaries)) or old
        return finest[total] != old

    for _ in range(_MAX_ROUNDS):
        changed = False
        for sizes in found:
            total = sum(sizes)
            starts = boundaries_of(sizes)
            changed |= refine(total, starts)
            # The boundaries inside a part are boundaries of the whole, and the other way round.
            for start, size in zip(starts, sizes, strict=False):
                if size != 0 and start in finest[total] and start + size in finest[total]:
                    inside = boundaries_between(finest[total], start, start + size)
                    changed |= refine(size, [boundary - start for boundary in inside])
                    changed |= refine(total, [start + boundary for boundary in finest[size]])
        if not changed:
            break
    return {size: part_sizes(boundaries) for size, boundaries in finest.items() if len(boundaries) > 2}
