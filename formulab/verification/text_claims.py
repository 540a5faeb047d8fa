"""Arguments that are text: hand them to `formulab.text`, with the formulas that were passed beside them.

Text and formulas may be mixed in one call. A letter of the text is then the input of that name.
`formulab.text` is imported only when some argument is text, so that other calls start quickly.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from numbers import Rational
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from formulab.errors import KindError, UsageError
from formulab.fields import Field
from formulab.formulas import Formula, eye
from formulab.formulas.sympy_bridge import accept
from formulab.verification.checker.claim import Equation
from formulab.verification.claims import assumed_equations, is_number
from formulab.verification.verdict import TextReading, Verdict, with_reading

if TYPE_CHECKING:
    from formulab.text import Interpretation

WhereClauses: TypeAlias = str | Sequence[str] | None
"""The argument `where`: clauses with semicolons between them, or a list of clauses."""


class ReadText(NamedTuple):
    """How a call's text was read, and all its assumptions: those of `assume`, then those of `where`."""

    reading: Interpretation
    assume: tuple[Equation, ...]


def has_text(values: Iterable[object], where: WhereClauses) -> bool:
    """Tell whether some argument is text. If none is, there must be no `where`."""
    found = any(isinstance(value, str) for value in values)
    if where is not None and not found:
        raise UsageError(
            "where describes the letters of a text, and there is no text here; "
            "for formulas, give promises to formulab.symbol and equations to assume"
        )
    return found


def as_part(value: Any, field: Field | None) -> str | Formula:
    """Convert an argument for `formulab.text`. A plain number becomes text, so that it can stand for k·I."""
    if isinstance(value, str):
        return value
    if isinstance(value, Rational):
        return f"{value.numerator}/{value.denominator}".removesuffix("/1")
    return eye(1) * value if is_number(value) else accept(value, field)


def read_text(values: Sequence[Any], where: WhereClauses, assume: Any, field: Field | None) -> ReadText:
    """Read one formula from `[text]`, or an equation from `[text, None]` or `[lhs, rhs]`."""
    from formulab import text

    if isinstance(assume, str):
        raise KindError(f"assume takes pairs of formulas; as text, write where={assume!r}")
    assumed = assumed_equations(assume, field)
    beside = [side for pair in assumed for side in pair]
    if len(values) == 1:
        reading = text.read_formula(values[0], where=where, beside=beside)
    else:
        lhs, rhs = values
        right = None if rhs is None else as_part(rhs, field)
        reading = text.read_equation(as_part(lhs, field), right, where=where, beside=beside)
    return ReadText(reading, assumed + reading.assume)


def shown_as_read(verdict: Verdict, reading: Interpretation, claim: str | None = None) -> Verdict:
    """Return the verdict with the reading in its display. `claim` is needed unless it is an equation."""
    lines = [f"Read as {claim or reading.claim_text()}", *reading.lines()]
    return with_reading(verdict, TextReading(lines, reading.latex_lines(elide=True), reading.derivatives))
