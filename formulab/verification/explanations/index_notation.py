"""The argument for a proof by networks: both sides in index notation, where they are the same sum.

A *network* is one term in that notation, such as Σ A[i, j] B[j, k] E[i, k] for A B (`checker/networks`).
A lemma gets one line, since a chain may have dozens of them and each is a familiar rule of tensor products.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import cast

from gmpy2 import mpq

from formulab import typeset
from formulab.formulas import Formula, analysis, nodes
from formulab.formulas.dimensions import Size
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.ledger import Ledger
from formulab.verification.checker.networks import comparison
from formulab.verification.checker.networks.network import EQUALITY, Network
from formulab.verification.checker.networks.positions import Position
from formulab.verification.checker.networks.sums import NetworkSum
from formulab.verification.explanations.argument import (
    EquationChain,
    Item,
    Note,
    PhrasePart,
    comma_list,
    equation,
)
from formulab.verification.explanations.lines import MathText

_MAX_TERMS = 12  # On one side. Nobody would compare more by eye.
_INDEX_NAMES = "ijklabcdefghrsuvwxyz"


def _joined(parts: Sequence[MathText], text: str, latex: str) -> MathText:
    return MathText(text.join(part.text for part in parts), latex.join(part.latex for part in parts))


def _size(size: Size) -> MathText:
    return MathText(str(size).replace("*", " "), typeset.latex(size))


def _factor(size: Size) -> MathText:
    """Write a size that multiplies an index."""
    text, latex = _size(size)
    return MathText(f"({text})", f"({latex})") if " " in str(size) else MathText(text, latex)


class _NetworkWriter:
    """Writes sums of networks, with names for their indices that the claim does not use."""

    def __init__(self, letters: Mapping[int, Formula], taken: Collection[str]) -> None:
        self._letters = letters
        self._index_names = [name for name in _INDEX_NAMES if name not in taken] or ["i"]
        # The name of the matrix with a single 1.
        self.unit = next(
            name for name in ("E" + "'" * primes for primes in itertools.count()) if name not in taken
        )

    def sum(self, total: NetworkSum) -> Iterator[PhrasePart]:
        """Yield the parts of a sum."""
        if not total:
            yield "0"
        for place, (network, coefficient) in enumerate(total.items()):
            if place > 0:
                yield MathText(" - ", "{}-{}") if coefficient < 0 else MathText(" + ", "{}+{}")
            elif coefficient < 0:
                yield MathText("-", "-")
            factors = list(self._factors(network, abs(coefficient)))
            yield from factors[0]
            for factor in factors[1:]:
                yield from (MathText(" ", r"\,"), *factor)

    def _factors(self, network: Network, number: mpq) -> Iterator[list[PhrasePart]]:
        if number != 1:
            yield [MathText(str(number), str(number))]
        if network.indices:
            ranges = [_joined([self._index(k), _size(size)], "<", "<") for k, size in network.indices]
            text, latex = _joined(ranges, ", ", r",\,")
            yield [MathText(f"Σ({text})", rf"\sum_{{{latex}}}")]
        for letter, positions in network.entries:
            yield self._entry(letter, positions)
        yield [MathText(self.unit, self.unit), self._place([network.row, network.column])]

    def _entry(self, letter: int, positions: Sequence[Position]) -> list[PhrasePart]:
        if letter == EQUALITY:
            return [MathText("δ", r"\delta"), self._place(positions)]
        matrix = self._letters[letter]
        if matrix.shape == (1, 1):
            return [matrix]
        if len(positions) == 1:  # The matrix is diagonal.
            positions = [*positions, *positions]
        elif matrix.shape[1] == 1:
            positions = positions[:1]
        return [matrix, self._place(positions)]

    def _place(self, positions: Sequence[Position]) -> MathText:
        text, latex = _joined([self._position(position) for position in positions], ", ", ", ")
        return MathText(f"[{text}]", f"[{latex}]")

    def _position(self, position: Position) -> MathText:
        terms = [_size(position.offset)] if position.offset != 0 or not position.digits else []
        for index, stride in position.digits:
            name = self._index(index.number)
            terms.append(name if stride == 1 else _joined([_factor(stride), name], " ", r"\,"))
        return _joined(terms, " + ", " + ")

    def _index(self, number: int) -> MathText:
        turn, place = divmod(number, len(self._index_names))
        name = self._index_names[place]
        return MathText(f"{name}{turn}", f"{name}_{{{turn}}}") if turn else MathText(name, name)


def as_lemma(claim: Claim, remainder: Formula | None, given: Sequence[EquationChain | None]) -> list[Item]:
    """State an equation in one line, with the equations that its proof cites."""
    rhs = cast("Formula", claim.rhs)
    if remainder is None:
        return [equation(claim.lhs, rhs, "the same in index notation")]
    parts = set(nodes.walk([remainder]))
    pairs = zip(claim.assume, given, strict=True)
    cited = comma_list(
        chain for pair, chain in pairs if chain is not None and nodes.Difference(*pair) in parts
    )
    return [equation(claim.lhs, rhs, "by ", *cited, ", in index notation")]


def by_networks(claim: Claim, modulus: int) -> list[Item]:
    """Show both sides as sums of networks, and say why those are equal."""
    rhs = cast("Formula", claim.rhs)
    expander = comparison.expander_for(claim, Ledger(modulus))
    left, right = expander.expand(claim.lhs), expander.expand(rhs)
    if max(len(left), len(right)) > _MAX_TERMS:
        reason = f"by machine: {len(left)} and {len(right)} terms in index notation, which agree"
        return [equation(claim.lhs, rhs, reason)]
    taken = {*claim.symbols(), *analysis.dimension_names(claim.formulas())}
    writer = _NetworkWriter(expander.algebra.letters, taken)
    unit = MathText(f"{writer.unit}[·, ·]", rf"{writer.unit}[\cdot, \cdot]")
    if left == right:
        reason = "the same sums"
    elif not expander.algebra.refined(expander.expand(claim.lhs - rhs)):
        reason = "the same sums, once their ranges are divided alike"
    else:
        reason = "the same sums, once those of fixed length are written out"
    return [
        Note(("Count from 0, and let ", unit, " be the matrix with a single 1 at that place.")),
        Note(("The left side is ", *writer.sum(left), ".")),
        Note(("The right side is ", *writer.sum(right), ".")),
        equation(claim.lhs, rhs, reason),
    ]
