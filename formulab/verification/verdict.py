"""`Verdict`: what `verify` found, as data and as a sentence."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import gmpy2

from formulab import typeset
from formulab.arguments import integer
from formulab.errors import FieldError
from formulab.fields import Matrix
from formulab.formulas import Formula, nodes, printing
from formulab.formulas.binding import Point
from formulab.verification.certificate import Certificate
from formulab.verification.checking.claim import Claim

_SHOWN_INPUTS = 6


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
    obstacle: Any = None
    found_at: tuple[int, int, int] | None = None

    def __bool__(self) -> bool:
        return self.status == "proved"

    def holds_in(self, characteristic: int) -> bool:
        """Tell whether the claim is proved for the fields of this characteristic, 0 or a prime.

        For a proof that uses the order of Q, 0 stands for the ordered fields.
        """
        if integer(characteristic, "a characteristic") and not gmpy2.is_prime(max(characteristic, 1)):
            raise FieldError(f"a characteristic is 0 or a prime, not {typeset.number(characteristic)}")
        if self.certificate is None:
            return False
        if self.certificate.ordered or is_tied_to_field(self.certificate):
            return characteristic == self._claim.field.characteristic
        return characteristic == 0 or self.certificate.divisors % characteristic != 0

    def _shown_inputs(self) -> list[tuple[str, Matrix]]:
        return list((self.counterexample or {}).items())[:_SHOWN_INPUTS]

    def _promises(self) -> list[tuple[Formula, str]]:
        """List the inputs that are declared to be special, each with the words for it."""
        inputs = self._claim.symbols().values()
        promised = [(x, str(x.promises & ~nodes.Promises.SCALAR)) for x in inputs]
        return [(x, f" is {words.replace(' ', ' and ')}") for x, words in promised if words]

    def __repr__(self) -> str:
        lines = [self.message]
        given = [f"{printing.math_text(a)} = {printing.math_text(b)}" for a, b in self._claim.assume]
        given += [f"{x}{words}" for x, words in self._promises()]
        lines += [f"{'         ' if k else 'Assuming '}{line}" for k, line in enumerate(given)]
        for name, value in self._shown_inputs():
            lines.append(f"  {name} = " + repr(value).replace("\n", "\n" + " " * (len(name) + 5)))
        return "\n".join(lines + ["  …"] * (len(self.counterexample or {}) > _SHOWN_INPUTS))

    def _latex(self, elide: bool) -> str:
        claim = self._claim
        relation = {"proved": "=", "refuted": r"\neq"}.get(self.status, r"\overset{?}{=}")
        left = printing.latex(claim.lhs, elide)
        if isinstance(claim.rhs, Formula):
            right, width = printing.latex(claim.rhs, elide), printing.latex_width(claim.rhs)
        else:
            right, width = rf"\left(N^{{-1}}\right)_{{{claim.rhs.row},{claim.rhs.column}}}", 8
        one_line = printing.latex_width(claim.lhs) + width <= 70
        lines = [f"{left} {relation} {right}"] if one_line else [left, rf"\quad {relation} {right}"]
        given = [f"{printing.latex(a, elide)} = {printing.latex(b, elide)}" for a, b in claim.assume]
        given += [printing.latex(x, elide) + typeset.latex_text(words) for x, words in self._promises()]
        for k, line in enumerate(given):
            lines.append((r"\phantom{\text{assuming }}" if k else r"\text{assuming }") + line)
        lines += [typeset.latex_text(line) for line in textwrap.wrap(self.message, 78)]
        inputs = [
            f"{typeset.latex_name(name)} = {typeset.latex(value, elide=elide)}"
            for name, value in self._shown_inputs()
        ]
        narrow = all(value.shape[1] <= 3 for _, value in self._shown_inputs())
        step = 3 if narrow and not self._claim.field.order else 1
        lines += [r" \quad ".join(inputs[i : i + step]) for i in range(0, len(inputs), step)]
        return typeset.latex_lines(lines)


def is_tied_to_field(certificate: Certificate) -> bool:
    """Tell whether a proof computes modulo a prime, or is about constants of one field."""
    return bool(certificate.modulus) or certificate.claim.has_constants()
