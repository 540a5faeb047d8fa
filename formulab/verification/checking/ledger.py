"""What a proof turns out to need, noted while it is checked."""

from __future__ import annotations

from typing import Any

from gmpy2 import lcm, mpq

from formulab import capacity
from formulab.fields.modular import residue
from formulab.verification.checking.meter import WorkMeter, weight_of_bits


class Invalid(Exception):
    """A step that does not follow."""


def require(condition: object) -> None:
    """Reject the certificate unless the condition holds."""
    if not condition:
        raise Invalid


class Ledger(WorkMeter):
    """The arithmetic of one proof: in Q, or modulo a prime.

    Attributes:
        modulus: That prime, or 0.
        divisors: The proof holds only in characteristics that do not divide this.
        ordered: Whether it holds only in an ordered field, such as Q.
        allowance: The most terms that any one object of the proof may have.
        metered: Whether the proof's total work and memory are held to the limit on entries too.
    """

    def __init__(self, modulus: int, allowance: int | None = None, *, metered: bool = False) -> None:
        self.modulus, self.divisors, self.ordered = modulus, 1, False
        self.allowance = capacity.current.entries // 50 if allowance is None else allowance
        super().__init__("checking this proof", metered=metered)
        self.expect_long_terms(weight_of_bits(modulus.bit_length()))

    def number(self, value: Any) -> Any:
        """Take a rational number from the certificate, noting what it divides by."""
        self.spend(self.weight(value))
        if value.denominator != 1:
            self.spend(self.weight(self.divisors))
            self.divisors = int(lcm(self.divisors, int(value.denominator)))
        return self.reduced(mpq(int(value.numerator), int(value.denominator)))

    def reduced(self, value: Any) -> Any:
        """Return a result of arithmetic in its normal form."""
        p = self.modulus
        return mpq(residue(value, p)) if p else value

    def collect(self, terms: Any) -> dict[Any, Any]:
        """Add up (key, number) pairs by key, and drop the zeros."""
        total: dict[Any, Any] = {}
        for key, number in terms:
            total[key] = number = total.get(key, 0) + number
            self.spend(self.weight(number))
        if self.modulus:
            return {key: rest for key, number in total.items() if (rest := self.reduced(number))}
        return {key: number for key, number in total.items() if number}

    def check_size(self, terms: int) -> None:
        """Refuse to build something with too many terms."""
        if terms > self.allowance:
            raise capacity.exceeded("a step of this proof, at 50 entries a term,", "entries")
