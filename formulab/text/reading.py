"""`Interpretation`: the formulas that a text stands for, and how to show the user what was understood.

A misreading would prove another claim than the one that was meant. So whatever is computed from a text
displays its reading: each letter's shape, the definitions, and each choice between two meanings.
"""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass

from formulab import typeset
from formulab.formulas import Formula, nodes, printing, symbol
from formulab.formulas.dimensions import Size, show_shape

_LETTERS_PER_LINE = 5  # In LaTeX.
_NOTE_WIDTH = 78


@dataclass(frozen=True)
class Interpretation:
    """How a text was read.

    Attributes:
        formulas: The formula, or the two sides of the equation.
        assume: The pairs of formulas that `where` says are equal.
        inputs: The symbol of each letter, by name, in the order of the text.
        definitions: What each defined letter that is used stands for, by name.
        spellings: For each of those names, how the text first wrote it.
        notes: A sentence for each reading that was chosen over another.
        derivatives: The parts that were computed, and that the text does not spell out.
    """

    formulas: tuple[Formula, ...]
    assume: tuple[tuple[Formula, Formula], ...]
    inputs: Mapping[str, Formula]
    definitions: Mapping[str, Formula]
    spellings: Mapping[str, str]
    notes: tuple[str, ...]
    derivatives: frozenset[Formula]

    @property
    def lhs(self) -> Formula:
        """The left side of an equation."""
        return self.formulas[0]

    @property
    def rhs(self) -> Formula:
        """The right side of an equation."""
        return self.formulas[-1]

    def folded(self, formula: Formula, *, keep_top: bool = False) -> Formula:
        """Put back the defined letters for what they stand for. With `keep_top`, not for the whole."""
        letters = {
            body: symbol(name, *body.shape) for name, body in self.definitions.items() if _has_parts(body)
        }
        rebuilt: dict[Formula, Formula] = {}
        for node in nodes.walk([formula]):
            if node in letters and not (keep_top and node == formula):
                rebuilt[node] = letters[node]
            else:
                rebuilt[node] = nodes.with_operands(node, [rebuilt[operand] for operand in node.operands])
        return rebuilt[formula]

    def describe(self, part: Formula) -> str:
        """Write a formula over these inputs as plain text, with the defined letters."""
        return printing.math_text(self.folded(part))

    def claim_text(self) -> str:
        """Write the formula or the equation as plain text."""
        return " = ".join(map(self.describe, self.formulas))

    def lines(self, *, with_assumptions: bool = False) -> list[str]:
        """Describe the letters, as text that is a valid `where`, and then the notes, as comments."""
        clauses = [f"{name}: {_shape_text(x)}{_promise_text(x)}" for name, x in self.inputs.items()]
        for name, body in self.definitions.items():
            clauses.append(f"{name} := {printing.math_text(self.folded(body, keep_top=True))}")
        if with_assumptions:
            clauses += [f"{self.describe(left)} = {self.describe(right)}" for left, right in self.assume]
        lines = ["where " + "; ".join(clauses)] if clauses else []
        return lines + [f"# {note}" for note in self.notes]

    def latex_lines(self, elide: bool, *, with_assumptions: bool = False) -> list[str]:
        """Typeset what `lines` says."""
        letters = [
            rf"{typeset.latex_name(name)}\colon {_shape_latex(x)}{typeset.latex_text(_promise_text(x))}"
            for name, x in self.inputs.items()
        ]
        starts = range(0, len(letters), _LETTERS_PER_LINE)
        lines = [r",\quad ".join(letters[start : start + _LETTERS_PER_LINE]) for start in starts]
        for name, body in self.definitions.items():
            written = printing.latex(self.folded(body, keep_top=True), elide)
            lines.append(f"{typeset.latex_name(name)} := {written}")
        for pair in self.assume if with_assumptions else ():
            lines.append(" = ".join(printing.latex(self.folded(side), elide) for side in pair))
        labels = [r"\text{where }"] + [r"\phantom{\text{where }}"] * len(lines)
        lines = [label + line for label, line in zip(labels, lines, strict=False)]
        for note in self.notes:
            lines += map(typeset.latex_text, textwrap.wrap(note, _NOTE_WIDTH))
        return lines

    def latex_under(self, latex: str, elide: bool) -> str:
        """Put this reading under LaTeX for a notebook. LaTeX that is not shortened is for a paper."""
        return (
            typeset.latex_lines([latex, *self.latex_lines(elide, with_assumptions=True)]) if elide else latex
        )

    def shown_with(self, formula: Formula) -> Formula:
        """Return an equal formula that displays this reading under it."""
        return nodes.shown_as(nodes.kind(formula), _FormulaWithReading(formula, self))


class _FormulaWithReading(typeset.Typeset):
    """The display of a formula that came from text."""

    def __init__(self, formula: Formula, reading: Interpretation) -> None:
        self._formula = formula
        self._reading = reading

    def __repr__(self) -> str:
        return "\n".join([printing.text(self._formula), *self._reading.lines(with_assumptions=True)])

    def _latex(self, elide: bool) -> str:
        return self._reading.latex_under(printing.latex(self._formula, elide), elide)


def _has_parts(formula: Formula) -> bool:
    return bool(nodes.kind(formula).operands)


def _is_scalar(x: Formula) -> bool:
    return isinstance(x, nodes.Symbol) and nodes.Promises.SCALAR in x.promises


def _shape_text(x: Formula) -> str:
    return "scalar" if _is_scalar(x) else show_shape(*x.shape)


def _shape_latex(x: Formula) -> str:
    def factor(size: Size) -> str:
        return f"({typeset.latex(size)})" if " " in str(size) else typeset.latex(size)

    return r"\text{scalar}" if _is_scalar(x) else r" \times ".join(map(factor, x.shape))


def _promise_text(x: Formula) -> str:
    promises = str(x.promises & ~nodes.Promises.SCALAR) if isinstance(x, nodes.Symbol) else ""
    return f" {promises}" if promises else ""
