"""An order of a network's indices that does not depend on their names.

Two networks that differ only by names are then written alike. This is the problem of graph isomorphism,
and it is solved in the usual way. Indices get colours from the entries in which they occur, and the
colours are refined until they settle. An index with a colour of its own is numbered at once. What is left
falls into connected parts, which are ordered separately, and only within a part in which no index stands
out is each of some alike indices tried first. So k equal factors do not take k! trials.

Any order is sound, since it only renames. A poor one could only fail to show that two networks are equal.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from formulab.verification.checker.meter import WorkMeter

Slot: TypeAlias = tuple[int, tuple[int, ...]]
"""A position: a number for its offset, sizes and strides, and a number for each of its indices."""
Written: TypeAlias = tuple[int, tuple[Slot, ...]]
"""A letter and its slots, in a form that can be sorted."""

_STEPS_PER_OCCURRENCE = 6  # Of an index in an entry, in one round of refinement.
_MARKED = -1  # Stands for the index whose colour is being computed.


class IndexLink(NamedTuple):
    """An entry, as far as the order depends on it. The slots of a symmetric one have no order."""

    letter: int
    slots: tuple[Slot, ...]
    is_symmetric: bool

    def indices(self) -> list[int]:
        """List the indices in all slots."""
        return [index for _, indices in self.slots for index in indices]

    def written(self, names: Mapping[int, int]) -> Written:
        """Write the entry with other numbers for its indices."""
        slots = [(pattern, tuple([names[index] for index in indices])) for pattern, indices in self.slots]
        return self.letter, tuple(sorted(slots) if self.is_symmetric else slots)


def canonical_numbers(links: Sequence[IndexLink], first: Sequence[int], meter: WorkMeter) -> dict[int, int]:
    """Number the indices from 0: those in `first` in that order, and then the others in the links."""
    numbers = _extended({}, list(dict.fromkeys(first)))
    return _extended(numbers, _order(links, numbers, meter))


def _extended(numbers: Mapping[int, int], order: Sequence[int]) -> dict[int, int]:
    """Give some more indices the next numbers."""
    return {**numbers, **{index: number for number, index in enumerate(order, len(numbers))}}


def _order(links: Sequence[IndexLink], numbers: Mapping[int, int], meter: WorkMeter) -> list[int]:
    """Order the indices that have no number yet, one connected part after another."""
    parts = [_order_of_part(part, numbers, meter) for part in _connected_parts(links, numbers)]
    return [index for _, order in sorted(parts) for index in order]


def _connected_parts(links: Sequence[IndexLink], numbers: Mapping[int, int]) -> list[list[IndexLink]]:
    """Group the links that are joined through indices with no number. Those with none are left out."""
    places_of: dict[int, list[int]] = defaultdict(list)
    for place, link in enumerate(links):
        for index in link.indices():
            if index not in numbers:
                places_of[index].append(place)
    parts = []
    while places_of:
        _, waiting = places_of.popitem()
        reached = set()
        while waiting:
            place = waiting.pop()
            reached.add(place)
            for index in links[place].indices():
                waiting += places_of.pop(index, [])
        parts.append([links[place] for place in reached])
    return parts


def _order_of_part(
    links: Sequence[IndexLink], numbers: Mapping[int, int], meter: WorkMeter
) -> tuple[list[Written], list[int]]:
    """Return the least way to write a connected part, and the order of its indices that gives it."""
    colours = _colours(links, numbers, meter)
    counts = Counter(colours.values())
    unique = sorted((index for index in colours if counts[colours[index]] == 1), key=colours.__getitem__)
    if unique:
        beginnings = [unique]
    else:
        rarest = min(counts, key=lambda colour: (counts[colour], colour))
        beginnings = [[index] for index in colours if colours[index] == rarest]
    ways = []
    for beginning in beginnings:
        meter.spend(_STEPS_PER_OCCURRENCE * len(links) + len(numbers) // 4)
        order = beginning + _order(links, _extended(numbers, beginning), meter)
        names = _extended(numbers, order)
        ways.append((sorted(link.written(names) for link in links), order))
    return min(ways)


def _colours(links: Sequence[IndexLink], numbers: Mapping[int, int], meter: WorkMeter) -> dict[int, int]:
    """Colour the indices that have no number, so that those with unlike surroundings differ."""
    links_of: dict[int, list[IndexLink]] = defaultdict(list)
    for link in links:
        for index in link.indices():
            if index not in numbers:
                links_of[index].append(link)
    occurrences = sum(len(link.indices()) for around in links_of.values() for link in around)
    colours = dict.fromkeys(links_of, len(numbers))  # Colours come after the numbers, so that none is both.
    colour_count = 1
    while colour_count < len(colours):
        meter.spend(_STEPS_PER_OCCURRENCE * occurrences // 2 + len(numbers) // 4)
        names = {**numbers, **colours}
        surroundings = {}
        for index, around in links_of.items():
            names[index] = _MARKED
            surroundings[index] = colours[index], tuple(sorted(link.written(names) for link in around))
            names[index] = colours[index]
        ranks = {seen: rank for rank, seen in enumerate(sorted(set(surroundings.values())), len(numbers))}
        if len(ranks) == colour_count:
            break
        colours = {index: ranks[seen] for index, seen in surroundings.items()}
        colour_count = len(ranks)
    return colours
