"""Sums of networks in normal form, and the refinement under which equal sums cancel term by term.

In the normal form no equality can be solved, no two digits can be joined, every index occurs somewhere,
and the indices are numbered by `numbering.py`. Equal sums can still differ in it: one may run over all the
rows of a matrix, and the other over each of its blocks. `NetworkAlgebra.refined` removes that difference.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TypeAlias, cast

from gmpy2 import mpq

from formulab.fields import Matrix
from formulab.formulas import Formula, eye, nodes
from formulab.formulas.dimensions import Dim, Size, constant, terms_of
from formulab.verification.checker.ledger import Coefficient, Ledger
from formulab.verification.checker.meter import steps_for_size
from formulab.verification.checker.networks.network import (
    EQUALITY,
    Network,
    NetworkEntry,
    with_digits_joined,
    without_equalities,
)
from formulab.verification.checker.networks.numbering import IndexLink, Slot, canonical_numbers
from formulab.verification.checker.networks.positions import Division, Overlap, Position, overlap

NetworkSum: TypeAlias = dict[Network, mpq]
"""The coefficient of each network. None is zero."""
NetworkTerms: TypeAlias = Iterable[tuple[Network, Coefficient]]
_Axis: TypeAlias = tuple[int, int]
"""The rows or the columns of a matrix: its letter, and 0 or 1."""

_RESULT = -1  # Takes the place of a letter for the row and the column of the network itself.
_STEPS_PER_POSITION = 8  # To copy, hash or number it.
_STEPS_PER_COMPARISON = 20  # The operations on sizes that it takes to compare two positions, for each digit.


class NetworkAlgebra:
    """The letters met so far, and the normal form of sums of networks in them.

    Attributes:
        letters: The formula that each letter but δ stands for.
    """

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.letters: dict[int, Formula] = {}
        self._symmetric = {EQUALITY}
        self._dimensions: dict[str, NetworkEntry] = {}
        self._pattern_numbers: dict[Position, int] = {}
        self._steps_per_size = 1

    def new_letter(self, meaning: Formula, *, is_symmetric: bool = False) -> int:
        """Return the next letter."""
        letter = len(self.letters) + 1
        self.letters[letter] = meaning
        if is_symmetric:
            self._symmetric.add(letter)
        return letter

    def expect_size(self, size: Size) -> None:
        """Let later arithmetic on positions count as if it were on sizes as long as this."""
        self._steps_per_size = max(self._steps_per_size, steps_for_size(size))

    def normal_form(self, terms: NetworkTerms, *, join_digits: bool = True) -> NetworkSum:
        """Bring each network to its normal form, and add up those that are equal."""
        found: list[tuple[Network, Coefficient]] = []
        for network, coefficient in terms:
            for solved in self._solved(network, join_digits):
                for counted, factor in self._without_numbers(solved):
                    self.ledger.check_size(len(found))
                    found.append((self._numbered(counted), coefficient * factor))
        return self.ledger.collect(found)

    def refined(self, total: NetworkSum) -> NetworkSum:
        """Divide indices until the positions along each axis are alike or disjoint, as far as can be."""
        while divisions := self._divisions(total):
            terms = [(part, c) for network, c in total.items() for part in self._divided(network, divisions)]
            total = self.normal_form(terms, join_digits=False)
        return total

    def unrolled(self, total: NetworkSum) -> NetworkSum:
        """Write each sum over an index of fixed size out, term by term."""

        def fixed_indices(network: Network) -> dict[int, int]:
            return {number: size for number, size in network.indices if isinstance(size, int)}

        count = sum(math.prod(fixed_indices(network).values()) for network in total)
        self.ledger.check_size(count)
        self.ledger.spend(count * _STEPS_PER_POSITION)
        terms = []
        for network, coefficient in total.items():
            parts = [network]
            for index in network.indices:
                if isinstance(index.size, int):
                    self.ledger.spend(
                        len(parts) * index.size * _STEPS_PER_POSITION * len(network.positions())
                    )
                    parts = [
                        part.substituted(index, Position(k)) for part in parts for k in range(index.size)
                    ]
            terms += [(part, coefficient) for part in parts]
        return self.normal_form(terms)

    # The steps of the normal form.

    def _pay(self, network: Network) -> None:
        """Count one comparison of positions, and one substitution into all of them."""
        digits = [len(position.digits) for position in network.positions()]
        comparison = _STEPS_PER_COMPARISON * (1 + max(digits)) * self._steps_per_size
        self.ledger.spend(comparison + _STEPS_PER_POSITION * (len(digits) + sum(digits)) // 2)

    def _solved(self, network: Network, join_digits: bool) -> Iterator[Network]:
        """Solve equalities and join digits. A joined index may solve an equality that was left."""
        for part in without_equalities(network, self._pay):
            if not join_digits:
                yield part
                continue
            joined = with_digits_joined(part, self._pay)
            if joined is part or not joined.has_equalities():
                yield joined
                continue
            for again in without_equalities(joined, self._pay):
                yield with_digits_joined(again, self._pay)

    def _without_numbers(self, network: Network) -> Iterator[tuple[Network, Coefficient]]:
        """Take out known entries of constants, and each index that occurs nowhere, which gives its size."""
        used = {index for position in network.positions() for index in position.indices()}
        count: Size = 1
        for index in network.indices:
            if index not in used:
                self.ledger.spend_on_product(count, index.size)
                count *= index.size
        factor = mpq(1)
        entries = []
        for entry in network.entries:
            value = self._value(entry)
            if value is None:
                entries.append(entry)
            else:
                self.ledger.spend(self.ledger.weight(factor))
                factor *= value
        indices = tuple(index for index in network.indices if index in used)
        for names, multiple in {**terms_of(count), (): constant(count)}.items():
            if multiple and factor:
                with_names = (*entries, *map(self._dimension, names))
                yield Network(indices, with_names, network.row, network.column), multiple * factor

    def _value(self, entry: NetworkEntry) -> mpq | None:
        """Return an entry at a fixed place of a constant over the proof's own prime field."""
        meaning = self.letters.get(entry.letter)
        if not isinstance(meaning, nodes.Constant):
            return None
        matrix: Matrix = meaning.value
        if matrix.field.degree != 1 or matrix.field.characteristic != self.ledger.modulus:
            return None
        if any(position.digits or isinstance(position.offset, Dim) for position in entry.positions):
            return None
        row, column = (cast("int", position.offset) for position in entry.positions)
        self.ledger.spend(_STEPS_PER_COMPARISON)
        ((value,),) = matrix[row : row + 1, column : column + 1].tolist()
        return self.ledger.number(value)

    def _dimension(self, name: str) -> NetworkEntry:
        if name not in self._dimensions:
            self._dimensions[name] = NetworkEntry(self.new_letter(eye(Dim({name: 1})).trace()), ())
        return self._dimensions[name]

    def _slot(self, position: Position) -> Slot:
        pattern = self._pattern_numbers.setdefault(position.pattern(), len(self._pattern_numbers))
        return pattern, tuple(index.number for index in position.indices())

    def _numbered(self, network: Network) -> Network:
        """Renumber the indices, and sort the entries and the two positions of each symmetric one."""
        length = sum(1 + len(position.digits) for position in network.positions()) + len(network.entries)
        self.ledger.spend(_STEPS_PER_POSITION * length)
        links = [
            IndexLink(letter, tuple(map(self._slot, positions)), letter in self._symmetric)
            for letter, positions in network.entries
        ]
        outer = [index.number for index in network.row.indices() + network.column.indices()]
        numbers = canonical_numbers(links, outer, self.ledger)
        renumbered = network.renumbered(numbers)
        entries = []
        for link, (letter, positions) in zip(links, renumbered.entries, strict=True):
            ordered = tuple(sorted(positions, key=self._slot)) if link.is_symmetric else positions
            entries.append((link.written(numbers), NetworkEntry(letter, ordered)))
        entries.sort(key=lambda pair: pair[0])
        indices = sorted(renumbered.indices, key=lambda index: index.number)
        return renumbered._replace(indices=tuple(indices), entries=tuple(entry for _, entry in entries))

    # The steps of refinement.

    def _axes(self, network: Network) -> Iterator[tuple[_Axis, Position]]:
        """Yield each position with the axis along which it lies. A symmetric matrix has just one."""
        yield (_RESULT, 0), network.row
        yield (_RESULT, 1), network.column
        for letter, positions in network.entries:
            if letter != EQUALITY:
                for side, position in enumerate(positions):
                    yield (letter, 0 if letter in self._symmetric else side), position

    def patterns(self, total: NetworkSum) -> dict[_Axis, dict[Position, None]]:
        """Return the patterns of the positions along each axis, as the keys of a dictionary."""
        patterns: dict[_Axis, dict[Position, None]] = defaultdict(dict)
        for network in total:
            self._pay(network)
            for axis, position in self._axes(network):
                patterns[axis][position.pattern()] = None
        return patterns

    def _divisions(self, total: NetworkSum) -> dict[tuple[_Axis, Position], Division]:
        """Find the patterns of positions that must be divided to match another along the same axis."""
        found = {}
        for axis, on_axis in self.patterns(total).items():
            for pattern in on_axis:
                if pattern.digits and (division := self._division(pattern, on_axis)):
                    found[axis, pattern] = division
        return found

    def _division(self, pattern: Position, others: Iterable[Position]) -> Division | None:
        own_digits = len(pattern.digits)
        for other in others:
            if other == pattern:
                continue
            digits = own_digits + len(other.digits)
            self.ledger.spend(_STEPS_PER_COMPARISON * digits * self._steps_per_size)
            found = overlap(pattern, other.pattern(own_digits))
            if not isinstance(found, Overlap) and found.summed.number < own_digits:
                return found
        return None

    def _divided(self, network: Network, divisions: dict[tuple[_Axis, Position], Division]) -> list[Network]:
        """Apply the first division that concerns a network. A pattern numbers its indices by their places."""
        for axis, position in self._axes(network):
            if division := divisions.get((axis, position.pattern())):
                index = position.indices()[division.summed.number]
                return network.divided(division._replace(summed=index))
        return [network]
