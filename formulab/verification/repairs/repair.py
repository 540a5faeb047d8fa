"""`Repair`: a proved neighbour of a refuted claim, with the sentence that says how the two differ."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field
from typing import TypeAlias

from formulab import typeset
from formulab.constructions import BlockSystem
from formulab.formulas import Formula, block, printing, zeros
from formulab.formulas.nodes import as_formula
from formulab.verification.certificate import Certificate
from formulab.verification.checker.claim import Claim, Equation
from formulab.verification.scope import characteristics

Phrase: TypeAlias = tuple[str | Formula, ...]
"""Words with formulas among them, which can be printed or typeset."""

_LATEX_WIDTH = 70  # Glyphs of an equation that fit on one line.
_LATEX_PART_WIDTH = 30  # A longer formula inside the sentence is shortened.


@dataclass(frozen=True)
class Neighbour:
    """A claim that is one step away from the refuted one.

    Attributes:
        claim: The changed claim.
        words: The change, to follow "It holds".
        is_promise: Whether the change is one more assumption, and no edit.
        is_insertion: Whether the edit puts in a factor or a term.
    """

    claim: Claim
    words: Phrase
    is_promise: bool = False
    is_insertion: bool = False


@dataclass(frozen=True, repr=False)
class Repair(typeset.Typeset):
    """A true claim near a refuted one. It prints as a sentence.

    Attributes:
        lhs: The left side, or a reduction's formula.
        rhs: The right side. For a reduction it is the marked block of the inverse of the mended N.
        assume: The assumptions, as `verify` takes them.
        certificate: The proof.
        is_promise: Whether it only adds an assumption.
        is_insertion: Whether it puts in a factor or a term.
    """

    lhs: Formula
    rhs: Formula
    assume: tuple[Equation, ...]
    certificate: Certificate = field(compare=False)
    is_promise: bool
    is_insertion: bool
    _words: Phrase = field(compare=False)

    @staticmethod
    def of(neighbour: Neighbour, certificate: Certificate) -> Repair:
        """Return the repair for a neighbour that has been proved."""
        claim = neighbour.claim
        rhs = claim.rhs if isinstance(claim.rhs, Formula) else _marked_block(claim.rhs)
        words = neighbour.words
        if certificate.divisors != 1 or certificate.ordered:
            words = (*words, f", {characteristics(certificate)}")
        return Repair(
            claim.lhs, rhs, claim.assume, certificate, neighbour.is_promise, neighbour.is_insertion, words
        )

    def _shows_equation(self) -> bool:
        """Tell whether the sentence ends in the mended identity, which shows where the edit is."""
        return not self.is_promise and isinstance(self.certificate.claim.rhs, Formula)

    def __repr__(self) -> str:
        words = "".join(x if isinstance(x, str) else printing.cell_text(x) for x in self._words)
        if self._shows_equation():
            words += f": {printing.math_text(self.lhs)} = {printing.math_text(self.rhs)}"
        return f"It holds {words}."

    def latex_lines(self, elide: bool) -> list[str]:
        """Typeset the sentence, and under it the mended identity."""
        phrase = ("It holds ", *self._words, ":" if self._shows_equation() else ".")
        sentence = ""
        for is_text, parts in itertools.groupby(phrase, key=lambda part: isinstance(part, str)):
            if is_text:
                sentence += typeset.latex_text("".join(map(str, parts)))
            else:
                sentence += "".join(printing.latex(as_formula(x), True, _LATEX_PART_WIDTH) for x in parts)
        lines = [sentence]
        if self._shows_equation():
            left, right = printing.latex(self.lhs, elide), printing.latex(self.rhs, elide)
            if printing.latex_width(self.lhs) + printing.latex_width(self.rhs) <= _LATEX_WIDTH:
                lines.append(rf"\quad {left} = {right}")
            else:
                lines += [rf"\quad {left}", rf"\qquad = {right}"]
        return lines

    def _latex(self, elide: bool) -> str:
        return typeset.latex_lines(self.latex_lines(elide))


def _marked_block(system: BlockSystem) -> Formula:
    """Return the marked block of N⁻¹ as a formula."""
    rows = []
    for i, height in enumerate(system.heights):
        rows.append([system.entries.get((i, j), zeros(height, w)) for j, w in enumerate(system.widths)])
    top, left = sum(system.widths[: system.row]), sum(system.heights[: system.column])
    bottom, right = top + system.widths[system.row], left + system.heights[system.column]
    return block(rows).inv()[top:bottom, left:right]
