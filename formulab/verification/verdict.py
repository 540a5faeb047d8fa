"""`Verdict`: what `verify` found, as data and as a sentence."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import gmpy2

from formulab import typeset
from formulab.arguments import integer
from formulab.errors import FieldError
from formulab.fields import Matrix
from formulab.formulas import Formula, nodes, printing
from formulab.formulas.binding import Point
from formulab.verification.certificate import Certificate
from formulab.verification.checker.claim import Claim, Equation

_SHOWN_INPUTS = 6  # Of a counterexample.
_ASSUMING = "Assuming "

# The layout in LaTeX. Widths are in characters.
_EQUATION_WIDTH = 70
_TEXT_WIDTH = 78
_MARKED_BLOCK_WIDTH = 8
_NARROW_COLUMNS = 3  # Rational inputs up to this wide stand side by side,
_INPUTS_PER_LINE = 3  # so many on a line.


class TextReading(NamedTuple):
    """How a claim was read from text. A misreading would prove the wrong claim, so every verdict shows it.

    Attributes:
        lines: The claim as read and each letter's shape, in plain text.
        latex_lines: The same in math-mode LaTeX.
        computed: The parts that the text did not spell out, such as the value of a derivative. No repair
            changes anything inside them.
    """

    lines: Sequence[str] = ()
    latex_lines: Sequence[str] = ()
    computed: frozenset[Formula] = frozenset()


@dataclass(frozen=True, repr=False)
class Verdict(typeset.Typeset):
    """The outcome of a verification. It is true only if the claim is proved.

    Attributes:
        status: `"proved"`, `"probable"`, `"refuted"` or `"undefined"`.
        message: The outcome in words.
        certificate: If proved, the evidence.
        witness: If proved or probable, inputs that meet the assumptions and give both sides a value.
        counterexample: If refuted, inputs by name, ready for `evaluate`. They carry the field and
            the sizes too.
        error_bound: If probable, a bound on the chance that a claim which is false at one of `sizes`
            would have passed. It is 1 where no bound can be derived.
        sizes: If probable, the sizes at which the claim held. If undefined, the sizes tried.
        obstacle: If undefined, the singular subformula or the assumption that was in the way.
        found_at: For a refuted reduction, `(row, column, sign)` if that block of the inverse holds
            the formula times the sign.
    """

    status: str
    message: str
    _claim: Claim
    certificate: Certificate | None = None
    witness: Point | None = None
    counterexample: Point | None = None
    error_bound: float | None = None
    sizes: tuple[Mapping[str, int], ...] = ()
    obstacle: Formula | Equation | None = None
    found_at: tuple[int, int, int] | None = None
    _reading: TextReading = field(default_factory=TextReading)

    def __bool__(self) -> bool:
        return self.status == "proved"

    def holds_in(self, characteristic: int) -> bool:
        """Tell whether the claim is proved for the fields of this characteristic, 0 or a prime.

        For a proof that uses the order of Q, 0 stands for the ordered fields.
        """
        characteristic = integer(characteristic, "a characteristic")
        if characteristic < 0 or (characteristic > 0 and not gmpy2.is_prime(characteristic)):
            raise FieldError(f"a characteristic is 0 or a prime, not {typeset.number(characteristic)}")
        if self.certificate is None:
            return False
        if self.certificate.ordered or _is_tied_to_field(self.certificate):
            return characteristic == self._claim.field.characteristic
        return characteristic == 0 or self.certificate.divisors % characteristic != 0

    def _shown_inputs(self) -> list[tuple[str, Matrix]]:
        return list((self.counterexample or {}).items())[:_SHOWN_INPUTS]

    def _promises(self) -> list[tuple[Formula, str]]:
        """List the inputs that are declared to be special, each with the words for it."""
        described: list[tuple[Formula, str]] = []
        for x in self._claim.symbols().values():
            words = str(x.promises & ~nodes.Promises.SCALAR).split()
            if words:
                described.append((x, f" is {' and '.join(words)}"))
        return described

    def __repr__(self) -> str:
        lines = [self.message, *self._reading.lines]
        given = [f"{printing.math_text(a)} = {printing.math_text(b)}" for a, b in self._claim.assume]
        given += [f"{x}{words}" for x, words in self._promises()]
        lines += _under_label(given, _ASSUMING, " " * len(_ASSUMING))
        for name, value in self._shown_inputs():
            label = f"  {name} = "
            lines += _under_label(repr(value).split("\n"), label, " " * len(label))
        if len(self.counterexample or {}) > _SHOWN_INPUTS:
            lines.append("  …")
        return "\n".join(lines)

    def _latex(self, elide: bool) -> str:
        given = [f"{printing.latex(a, elide)} = {printing.latex(b, elide)}" for a, b in self._claim.assume]
        given += [printing.latex(x, elide) + typeset.latex_text(words) for x, words in self._promises()]
        lines = [*self._latex_claim(elide), *self._reading.latex_lines]
        lines += _under_label(given, r"\text{assuming }", r"\phantom{\text{assuming }}")
        lines += [typeset.latex_text(line) for line in textwrap.wrap(self.message, _TEXT_WIDTH)]
        lines += self._latex_counterexample(elide)
        return typeset.latex_lines(lines)

    def _latex_claim(self, elide: bool) -> list[str]:
        """Typeset the two sides, on one line if they fit."""
        lhs, rhs = self._claim.lhs, self._claim.rhs
        relation = {"proved": "=", "refuted": r"\neq"}.get(self.status, r"\overset{?}{=}")
        left = printing.latex(lhs, elide)
        if isinstance(rhs, Formula):
            right = printing.latex(rhs, elide)
            right_width = printing.latex_width(rhs)
        else:
            right = rf"\left(N^{{-1}}\right)_{{{rhs.row},{rhs.column}}}"
            right_width = _MARKED_BLOCK_WIDTH
        if printing.latex_width(lhs) + right_width <= _EQUATION_WIDTH:
            return [f"{left} {relation} {right}"]
        return [left, rf"\quad {relation} {right}"]

    def _latex_counterexample(self, elide: bool) -> list[str]:
        shown = self._shown_inputs()
        inputs = [
            f"{typeset.latex_name(name)} = {typeset.latex(value, elide=elide)}" for name, value in shown
        ]
        are_narrow = all(value.shape[1] <= _NARROW_COLUMNS for _, value in shown)
        # A matrix over a finite field is followed by the field's name, and so needs a line of its own.
        per_line = _INPUTS_PER_LINE if are_narrow and self._claim.field.order is None else 1
        return [r" \quad ".join(inputs[i : i + per_line]) for i in range(0, len(inputs), per_line)]


def with_remark(verdict: Verdict, remark: str) -> Verdict:
    """Return the verdict with one more sentence in its message."""
    return replace(verdict, message=f"{verdict.message} {remark}")


def with_reading(verdict: Verdict, reading: TextReading) -> Verdict:
    """Return the verdict with a note on how its claim was read from text."""
    return replace(verdict, _reading=reading)


def _under_label(lines: list[str], label: str, indent: str) -> list[str]:
    """Put a label before the first line, and an indent before the others."""
    return [(label if number == 0 else indent) + line for number, line in enumerate(lines)]


def _is_tied_to_field(certificate: Certificate) -> bool:
    """Tell whether a proof computes modulo a prime, or is about constants of one field."""
    return bool(certificate.modulus) or certificate.claim.has_constants()
