"""`Verdict`: what `verify` found, as data and as a sentence."""

from __future__ import annotations

import contextlib
import itertools
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import gmpy2

from formulab import deadline, typeset
from formulab.arguments import integer
from formulab.errors import FieldError, UsageError
from formulab.formulas import Formula, nodes, printing
from formulab.formulas.binding import Point
from formulab.hints import no_member
from formulab.verification.certificate import Certificate
from formulab.verification.checker.claim import Claim, Equation
from formulab.verification.explanations import Explanation
from formulab.verification.refutation import Refutation, latex_right_side, under_label
from formulab.verification.repairs import Repair, find_repairs

_SHOWN_INPUTS = 6  # Of a counterexample.
_ASSUMING = "Assuming "
_SECONDS_FOR_SHOWN_REPAIR = 1.0
_MOST_REPAIRS = 8

# The layout in LaTeX. Widths are in characters.
_EQUATION_WIDTH = 70
_TEXT_WIDTH = 78
_MARKED_BLOCK_WIDTH = 8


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

    def explain(self) -> Explanation | Refutation:
        """Return the proof, or the counterexample with the value of both sides, for a reader.

        The result prints, typesets in a notebook, and goes through `latex`.

        Raises:
            UsageError: If the claim is neither proved nor refuted.
        """
        if self.certificate is not None:
            return self.certificate.explain()
        if self._refutation is None:
            raise UsageError(f"there is neither a proof nor a counterexample to explain. {self.message}")
        return self._refutation

    def repairs(self) -> list[Repair]:
        """Return up to eight true claims near a refuted one, the nearest first. Each is proved.

        A repair changes one sign, transpose, inverse, number or letter, exchanges two factors, drops or
        adds a factor or a term, or assumes one more thing: an input symmetric or orthogonal, or two
        commuting. It has `lhs`, `rhs` and `assume`, as `verify` takes them, and prints as a sentence. No
        repair makes the two sides the same text. A claim that is not refuted has none.

        Examples:
            >>> A, B = fl.symbol("A", "n", "n"), fl.symbol("B", "n", "n")
            >>> for repair in fl.verify((A @ B).inv(), A.inv() @ B.inv()).repairs():
            ...     print(repair)
            It holds with A⁻¹ and B⁻¹ exchanged on the right: (A B)⁻¹ = B⁻¹ A⁻¹.
            It holds if A and B commute.
            It holds with A and B exchanged on the left: (B A)⁻¹ = A⁻¹ B⁻¹.
        """
        return list(self._repairs)

    @cached_property
    def _repairs(self) -> tuple[Repair, ...]:
        return tuple(itertools.islice(iter_repairs(self), _MOST_REPAIRS))

    @cached_property
    def _quick_repair(self) -> Repair | None:
        """The first repair, if it is found in the time that a display may take."""
        with contextlib.suppress(deadline.OutOfTime), deadline.time_limit(_SECONDS_FOR_SHOWN_REPAIR):
            return next(iter_repairs(self), None)
        return None

    def _shown_repair(self) -> Repair | None:
        if "_repairs" in vars(self):  # `repairs` has been called, and had all the time that it needed.
            return next(iter(self._repairs), None)
        return self._quick_repair

    @cached_property
    def _refutation(self) -> Refutation | None:
        return None if self.counterexample is None else Refutation(self._claim, self.counterexample)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            raise no_member("Verdict", name)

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
        lines += under_label(given, _ASSUMING, " " * len(_ASSUMING))
        if self._refutation is not None:
            lines += self._refutation.text_lines(_SHOWN_INPUTS)
        if repair := self._shown_repair():
            lines.append(repr(repair))
        return "\n".join(lines)

    def _latex(self, elide: bool) -> str:
        given = [f"{printing.latex(a, elide)} = {printing.latex(b, elide)}" for a, b in self._claim.assume]
        given += [printing.latex(x, elide) + typeset.latex_text(words) for x, words in self._promises()]
        lines = [*self._latex_claim(elide), *self._reading.latex_lines]
        lines += under_label(given, r"\text{assuming }", r"\phantom{\text{assuming }}")
        lines += [typeset.latex_text(line) for line in textwrap.wrap(self.message, _TEXT_WIDTH)]
        if self._refutation is not None:
            lines += self._refutation.latex_lines(elide, _SHOWN_INPUTS)
        if repair := self._shown_repair():
            lines += repair.latex_lines(elide)
        return typeset.latex_lines(lines)

    def _latex_claim(self, elide: bool) -> list[str]:
        """Typeset the two sides, on one line if they fit."""
        lhs, rhs = self._claim.lhs, self._claim.rhs
        relation = {"proved": "=", "refuted": r"\neq"}.get(self.status, r"\overset{?}{=}")
        left = printing.latex(lhs, elide)
        right = latex_right_side(self._claim, elide)
        right_width = printing.latex_width(rhs) if isinstance(rhs, Formula) else _MARKED_BLOCK_WIDTH
        if printing.latex_width(lhs) + right_width <= _EQUATION_WIDTH:
            return [f"{left} {relation} {right}"]
        return [left, rf"\quad {relation} {right}"]


def iter_repairs(verdict: Verdict) -> Iterator[Repair]:
    """Yield a verdict's repairs one by one, for a caller who may stop early."""
    if verdict.counterexample is not None:
        computed = verdict._reading.computed  # noqa: SLF001 - private only to stay out of the public API.
        yield from find_repairs(verdict._claim, verdict.counterexample, computed)  # noqa: SLF001


def with_remark(verdict: Verdict, remark: str) -> Verdict:
    """Return the verdict with one more sentence in its message."""
    return replace(verdict, message=f"{verdict.message} {remark}")


def with_reading(verdict: Verdict, reading: TextReading) -> Verdict:
    """Return the verdict with a note on how its claim was read from text."""
    return replace(verdict, _reading=reading)


def _is_tied_to_field(certificate: Certificate) -> bool:
    """Tell whether a proof computes modulo a prime, or is about constants of one field."""
    return bool(certificate.modulus) or certificate.claim.has_constants()
