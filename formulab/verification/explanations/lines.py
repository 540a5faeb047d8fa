"""The lines of a displayed explanation, which `text_layout.py` and `latex_layout.py` arrange on the page.

A line is a sentence or one link of a chain of equations. Its formulas have their short names by now, and
cited chains have become numbers such as "(3)".
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple, TypeAlias

from formulab.formulas import Formula
from formulab.formulas.printing import ProofNotation

TEXT_WIDTH = 100
"""The characters in a line of plain text."""
LATEX_WIDTH = 84
"""The characters of plain text that, once typeset, fill a line of a paper."""


class ShownEquation(NamedTuple):
    """An equation or, with no left side, the next link of a chain."""

    lhs: Formula | None
    rhs: Formula


class ShownShape(NamedTuple):
    """The shape of a formula, such as n×m."""

    formula: Formula


class MathText(NamedTuple):
    """Mathematics that is no formula, such as a sum over indices, in both notations."""

    text: str
    latex: str


SentencePart: TypeAlias = str | Formula | ShownEquation | ShownShape | MathText
Sentence: TypeAlias = Sequence[SentencePart]


class ProofRow(NamedTuple):
    """One link of a chain, with its reason. Only the first link has a label."""

    label: str
    equation: ShownEquation
    reason: Sentence


Line: TypeAlias = Sentence | ProofRow


class SentenceWriter:
    """Writes the parts of a sentence as plain text. Both layouts measure lengths by it."""

    def __init__(self, input_names: Collection[str]) -> None:
        self._notation = ProofNotation(input_names)

    def text(self, *parts: SentencePart) -> str:
        """Write parts one after another."""
        return "".join(map(self._part, parts))

    def width(self, *parts: SentencePart) -> int:
        """Count the characters that parts take."""
        return len(self.text(*parts))

    def _part(self, part: SentencePart) -> str:
        match part:
            case str():
                return part
            case ShownEquation(lhs, rhs):
                start = "" if lhs is None else f"{self._notation.text(lhs)} "
                return f"{start}= {self._notation.text(rhs)}"
            case MathText(text):
                return text
            case ShownShape(formula):
                return self._notation.shape(formula)
        return self._notation.text(part)
