"""One network, and the changes of its indices that keep its value.

Multiplying two networks asks that the column of one be the row of the other. That condition enters as an
*equality*, an entry δ[p, q] that is 1 if p = q and otherwise 0. `without_equalities` sums those away. One
that cannot be solved at all sizes stays in the network as an entry like any other.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple, TypeAlias

from formulab.verification.checker.networks.positions import (
    Digit,
    Division,
    Overlap,
    Position,
    SummedIndex,
    lies_within,
    overlap,
)

EQUALITY = 0
"""The letter of δ."""

Payment: TypeAlias = Callable[["Network"], None]
"""Counts one pass of arithmetic over the positions of a network."""


class NetworkEntry(NamedTuple):
    """An entry of the matrix with some number, its *letter*.

    It has a row and a column, or one position in a diagonal matrix, or none in a dimension.
    """

    letter: int
    positions: tuple[Position, ...]


def equality(first: Position, second: Position) -> NetworkEntry:
    """Return δ[first, second]."""
    return NetworkEntry(EQUALITY, (first, second))


class Network(NamedTuple):
    """The sum, over all values of the indices, of the entries' product times E[row, column]."""

    indices: tuple[SummedIndex, ...]
    entries: tuple[NetworkEntry, ...]
    row: Position
    column: Position

    def positions(self) -> list[Position]:
        """List the row, the column, and the positions of all entries."""
        return [self.row, self.column, *(position for entry in self.entries for position in entry.positions)]

    def unused_number(self) -> int:
        """Return a number above those of all indices."""
        return 1 + max((index.number for index in self.indices), default=-1)

    def has_equalities(self) -> bool:
        """Tell whether some entry is a δ."""
        return any(entry.letter == EQUALITY for entry in self.entries)

    def placed(self, row: Position, column: Position, *conditions: NetworkEntry) -> Network:
        """Return the same sum at another row and column, and with more entries."""
        return Network(self.indices, self.entries + conditions, row, column)

    def mapped(self, change: Callable[[Position], Position], indices: Iterable[SummedIndex]) -> Network:
        """Return a network over other indices, with each position changed."""
        entries = (NetworkEntry(letter, tuple(map(change, places))) for letter, places in self.entries)
        return Network(tuple(indices), tuple(entries), change(self.row), change(self.column))

    def renumbered(self, numbers: Mapping[int, int]) -> Network:
        """Give each index a new number. No two may get the same."""
        new = {number: SummedIndex(numbers[number], size) for number, size in self.indices}

        def change(position: Position) -> Position:
            digits = (Digit(new[index.number], stride) for index, stride in position.digits)
            return Position(position.offset, tuple(digits))

        return self.mapped(change, new.values())

    def substituted(self, old: SummedIndex, value: Position) -> Network:
        """Put a position in place of an index, and sum over the position's indices instead."""
        indices = dict.fromkeys(index for index in (*self.indices, *value.indices()) if index != old)
        return self.mapped(lambda position: position.substituted({old.number: value}), indices)

    def divided(self, division: Division) -> list[Network]:
        """Return networks that add up to this one, and in which one index is divided."""
        return [self.substituted(division.summed, piece) for piece in division.pieces(self.unused_number())]


def without_equalities(network: Network, pay: Payment) -> Iterator[Network]:
    """Yield networks that add up to this one, and have no equality that can be solved."""
    waiting = [network]
    while waiting:
        current = waiting.pop()
        for place, entry in enumerate(current.entries):
            if entry.letter != EQUALITY:
                continue
            pay(current)
            parts = _solved(current, place)
            if parts is not None:
                waiting += parts
                break
        else:
            yield current


def _solved(network: Network, place: int) -> list[Network] | None:
    """Take one step on the equality at some place among the entries, or return `None` if there is none."""
    first, second = network.entries[place].positions
    rest = network._replace(entries=network.entries[:place] + network.entries[place + 1 :])
    if first == second:
        return [rest]
    for lone, other in ((first, second), (second, first)):
        # Exactly one value of a lone index meets the equality, provided that its range holds that value.
        if len(lone.digits) == 1 and lone.digits[0].stride == 1:
            (index,) = lone.indices()
            value = other.plus(-lone.offset)
            if index not in value.indices() and lies_within(value, index.size):
                return [rest.substituted(index, value)]
    match overlap(first, second):
        case Overlap.NEVER:
            return []
        case Overlap.UNKNOWN:
            return None
        case Overlap.DIGIT_BY_DIGIT:
            pairs = zip(first.indices(), second.indices(), strict=True)
            equalities = (equality(Position.of(i), Position.of(j)) for i, j in pairs)
            return [rest.placed(rest.row, rest.column, *equalities)]
        case division:
            return network.divided(division)


def with_digits_joined(network: Network, pay: Payment) -> Network:
    """Join each two indices i and j that occur only as (size of j) · i + j. So Iₙ ⊗ Iₘ becomes Iₙₘ."""
    while pair := _joinable(network):
        pay(network)
        high, low = pair
        joined = SummedIndex(network.unused_number(), high.size * low.size)
        network = network.substituted(high, Position()).substituted(low, Position.of(joined))
    return network


def _joinable(network: Network) -> tuple[SummedIndex, SummedIndex] | None:
    """Find two indices that are neighbouring digits of one numeral wherever either occurs."""
    lower: dict[SummedIndex, set[SummedIndex | None]] = defaultdict(set)
    higher: dict[SummedIndex, set[SummedIndex | None]] = defaultdict(set)
    for position in network.positions():
        previous = None
        for digit in position.digits:
            adjoins = previous is not None and previous.stride == digit.summed.size * digit.stride
            higher[digit.summed].add(previous.summed if previous and adjoins else None)
            if previous is not None:
                lower[previous.summed].add(digit.summed if adjoins else None)
            previous = digit
        if previous is not None:
            lower[previous.summed].add(None)
    for high, (low, *others) in lower.items():
        if low is not None and not others and higher[low] == {high}:
            return high, low
    return None
