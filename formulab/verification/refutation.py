"""`Refutation`: a counterexample laid out for a reader, with the value of both sides there."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from formulab import typeset
from formulab.errors import LimitError
from formulab.fields import Matrix
from formulab.formulas import Formula, printing
from formulab.formulas.binding import Point, bind
from formulab.formulas.dimensions import show_sizes
from formulab.verification.checker.claim import Claim
from formulab.verification.sampling.trials import sides

_NARROW_COLUMNS = 3  # In LaTeX, rational matrices up to this wide stand side by side,
_MATRICES_PER_LINE = 3  # so many on a line.


@dataclass(frozen=True, repr=False)
class Refutation(typeset.Typeset):
    """Why a claim is false. Print it, let a notebook typeset it, or pass it to `latex`."""

    _claim: Claim
    _point: Point

    @cached_property
    def _sides(self) -> dict[str, Matrix]:
        """The exact value of each side, by its label.

        The right side is missing if N is singular, and both are if computing them is over a limit.
        """
        try:
            left, right = sides(self._claim, bind(self._claim.formulas(), self._point, field=None))
        except LimitError:
            return {}
        if isinstance(system := self._claim.rhs, Formula):
            labels = "left side", "right side"
        else:
            labels = "formula", f"block ({system.row}, {system.column}) of N⁻¹"
        return {label: value for label, value in zip(labels, (left, right), strict=True) if value is not None}

    def text_lines(self, most_inputs: int | None = None) -> list[str]:
        """Write the inputs, and then the sides."""
        inputs = list(self._point.items())
        lines = _text_matrices(inputs[:most_inputs])
        if most_inputs is not None and len(inputs) > most_inputs:
            lines.append("  …")
        return lines + _text_matrices(list(self._sides.items()))

    def latex_lines(self, elide: bool, most_inputs: int | None = None) -> list[str]:
        """Typeset the inputs, and then the sides."""
        inputs = list(self._point.items())[:most_inputs]
        lines = _latex_matrices({typeset.latex_name(name): value for name, value in inputs}, elide)
        if len(inputs) < len(self._point):
            lines.append(r"\ldots")
        return lines + _latex_matrices(
            {typeset.latex_text(x): value for x, value in self._sides.items()}, elide
        )

    def _introduction(self) -> str:
        where = f" with {show_sizes(self._point.sizes)}" if self._point.sizes else ""
        meets = ", which meets the assumptions" if self._claim.assume else ""
        is_singular = not isinstance(self._claim.rhs, Formula) and len(self._sides) == 1
        return f"Counterexample{where}{meets}{'. N is singular there' if is_singular else ''}:"

    def __repr__(self) -> str:
        claim = self._claim
        if isinstance(claim.rhs, Formula):
            right = printing.math_text(claim.rhs)
        else:
            right = f"block ({claim.rhs.row}, {claim.rhs.column}) of N⁻¹"
        statement = f"False: {printing.math_text(claim.lhs)} = {right}"
        return "\n".join([statement, self._introduction(), *self.text_lines()])

    def _latex(self, elide: bool) -> str:
        statement = rf"{printing.latex(self._claim.lhs, elide)} \neq {latex_right_side(self._claim, elide)}"
        introduction = typeset.latex_text(self._introduction())
        return typeset.latex_lines([statement, introduction, *self.latex_lines(elide)])


def latex_right_side(claim: Claim, elide: bool) -> str:
    """Typeset the right side of an identity, or the marked block of a reduction."""
    if isinstance(claim.rhs, Formula):
        return printing.latex(claim.rhs, elide)
    return rf"\left(N^{{-1}}\right)_{{{claim.rhs.row},{claim.rhs.column}}}"


def under_label(lines: Sequence[str], label: str, indent: str) -> list[str]:
    """Put a label before the first line, and an indent before the others."""
    return [(label if number == 0 else indent) + line for number, line in enumerate(lines)]


def _text_matrices(named: Sequence[tuple[str, Matrix]]) -> list[str]:
    lines = []
    for name, value in named:
        label = f"  {name} = "
        lines += under_label(repr(value).split("\n"), label, " " * len(label))
    return lines


def _latex_matrices(named: Mapping[str, Matrix], elide: bool) -> list[str]:
    shown = [f"{name} = {typeset.latex(value, elide=elide)}" for name, value in named.items()]
    # A matrix over a finite field is followed by the field's name, and so needs a line of its own.
    are_narrow = all(x.shape[1] <= _NARROW_COLUMNS and x.field.order is None for x in named.values())
    per_line = _MATRICES_PER_LINE if are_narrow else 1
    return [r" \quad ".join(shown[i : i + per_line]) for i in range(0, len(shown), per_line)]
