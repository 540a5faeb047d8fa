"""An explanation as LaTeX, in which each run of equations is an `aligned` table.

LaTeX breaks no lines in displayed mathematics, so that is done here. The width of a typeset formula is
estimated by the length of its plain text.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence

from formulab import typeset
from formulab.formulas import Formula, nodes, printing
from formulab.verification.explanations.lines import (
    LATEX_WIDTH,
    Line,
    MathText,
    ProofRow,
    Sentence,
    SentencePart,
    SentenceWriter,
    ShownEquation,
    ShownShape,
)

_MAX_LINES = 120  # A notebook shows the first and the last half of this many.
_MAX_FORMULA_LENGTH = 10**4  # Long parts have names by now, so the printer need not abbreviate.
# Widths, in characters of plain text.
_EQUATION_WIDTH = LATEX_WIDTH - 6  # What the label leaves.
_REASON_WIDTH = LATEX_WIDTH - 12  # What the label and the indentation leave to a reason below its equation.
_TABLE_WIDTH = LATEX_WIDTH + 6  # Of equations and reasons in two columns.
_SIGN_WIDTH = len(" + ")
_QQUAD_WIDTH = 4
_SHORT = 8  # Nothing as short as this is left on a line by itself.


def _prose(text: str) -> str:
    """Typeset our own words. A letter that stands alone is set as mathematics, except "a" and "'s"."""
    pieces = re.split(r"\b([A-Zb-z])\b(?<!'s)", text)  # Text and letters by turns.
    return "".join(f"{{{piece}}}" if k % 2 else typeset.latex_text(piece) for k, piece in enumerate(pieces))


def _joined(row: Sequence[str | list[str]]) -> str:
    """Typeset a row of a sentence, in which a string is mathematics and a list holds words."""
    return "".join(_prose("".join(piece)) if isinstance(piece, list) else f"{{{piece}}}" for piece in row)


def _word_by_word(sentence: Sentence) -> Iterator[SentencePart]:
    """Split the text in a sentence into words, each with the spaces that follow it."""
    for part in sentence:
        if isinstance(part, str):
            yield from re.findall(r"\S+\s*|\s+", part)
        else:
            yield part


def _shape(formula: Formula) -> str:
    sizes = [
        f"({typeset.latex(size)})" if " " in str(size) else typeset.latex(size) for size in formula.shape
    ]
    return r" \times ".join(sizes)


class _LatexLayout:
    """Typesets the lines of one explanation. Each method returns rows of LaTeX."""

    def __init__(self, writer: SentenceWriter, elide: bool) -> None:
        self._width = writer.width
        self._elide = elide

    def _formula(self, formula: Formula, room: int) -> list[str]:
        """Typeset a formula, breaking a long sum between its terms."""
        later_terms = []
        first = formula
        while isinstance(first, nodes.Sum | nodes.Difference):
            later_terms.append(("+" if isinstance(first, nodes.Sum) else "-", first.right))
            first = first.left
        rows = [printing.latex(first, self._elide, _MAX_FORMULA_LENGTH)]
        used = self._width(first)
        for sign, term in reversed(later_terms):
            source = printing.latex(term, self._elide, _MAX_FORMULA_LENGTH)
            if isinstance(term, nodes.Sum | nodes.Difference) or source.startswith("-"):
                source = rf"\left({source}\right)"
            width = _SIGN_WIDTH + self._width(term)
            if used + width > room:
                rows.append(r"\qquad {}")
                used = _QQUAD_WIDTH
            rows[-1] += f" {sign} {source}"
            used += width
        return rows

    def _equation(self, equation: ShownEquation, room: int) -> list[str]:
        """Typeset an equation. If it is too long, its right side starts a new row."""
        right, *more = self._formula(equation.rhs, room)
        rows = [] if equation.lhs is None else self._formula(equation.lhs, room)
        if equation.lhs is not None and (self._width(equation) <= room or self._width(equation.lhs) < _SHORT):
            rows[-1] += f" = {right}"
        else:
            rows.append(rf"\quad {{}} = {right}")
        return rows + more

    def _mathematics(self, part: Formula | ShownEquation | ShownShape | MathText, room: int) -> list[str]:
        if isinstance(part, MathText):
            return [part.latex]
        if isinstance(part, ShownShape):
            return [_shape(part.formula)]
        if isinstance(part, ShownEquation):
            return self._equation(part, room)
        return self._formula(part, room)

    def sentence(self, sentence: Sentence, room: int) -> list[str]:
        """Typeset words and formulas in rows of about this width."""
        rows: list[list[str | list[str]]] = [[]]
        used = 0
        for part in _word_by_word(sentence):
            width = self._width(part)
            is_punctuation = isinstance(part, str) and part[0] in ",.;: "
            if used + width > room and used > _SHORT and not is_punctuation:
                rows.append([])
                used = 0
            used += width
            row = rows[-1]
            if not isinstance(part, str):
                first, *more = self._mathematics(part, room)
                row.append(first)
                rows += [[source] for source in more]
            elif row and isinstance(row[-1], list):
                row[-1].append(part)
            else:
                row.append([part])
        return [_joined(row) for row in rows]

    def proof_row(self, row: ProofRow, *, two_columns: bool) -> list[str]:
        """Typeset an equation with its reason: in the second column, or else after it, or else below it."""
        rows = self._equation(row.equation, _EQUATION_WIDTH)
        reason = self.sentence(["[", *row.reason, "]"], _REASON_WIDTH)
        on_last_row = row.equation if len(rows) == 1 else row.equation.rhs
        if two_columns:
            rows[-1] += " && " + " ".join(reason)
        elif self._width(on_last_row, *row.reason) <= LATEX_WIDTH:
            rows[-1] += r" \qquad " + " ".join(reason)
        else:
            rows += [rf"\qquad\qquad {source}" for source in reason]
        first, *more = rows
        return [rf"{row.label}\quad & {first}", *(rf"\quad & {source}" for source in more)]


def _without_the_middle(lines: Sequence[Line]) -> list[Line]:
    half = _MAX_LINES // 2
    gap = f"… {len(lines) - _MAX_LINES} lines are left out here; print the explanation to see all."
    return [*lines[:half], (gap,), *lines[-half:]]


def as_latex(lines: Sequence[Line], writer: SentenceWriter, elide: bool) -> str:
    """Lay out the lines of an explanation. With `elide`, a long one is shortened for a notebook."""
    if elide and len(lines) > _MAX_LINES:
        lines = _without_the_middle(lines)
    layout = _LatexLayout(writer, elide)
    rows = [line for line in lines if isinstance(line, ProofRow)]
    widest_equation = max((writer.width(row.equation) for row in rows), default=0)
    widest_reason = max((writer.width(*row.reason) for row in rows), default=0)
    two_columns = widest_equation + widest_reason <= _TABLE_WIDTH
    output = []
    for is_table, run in itertools.groupby(lines, lambda line: isinstance(line, ProofRow)):
        sources = []
        for line in run:
            if isinstance(line, ProofRow):
                sources += layout.proof_row(line, two_columns=two_columns)
            else:
                sources += layout.sentence(line, LATEX_WIDTH)
        if is_table:
            output.append(r"\begin{aligned}" + r" \\ ".join(sources) + r"\end{aligned}")
        else:
            output += sources
    return typeset.latex_lines(output)
