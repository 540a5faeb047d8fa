"""What a proof turns out to need, noted while it is checked."""

from __future__ import annotations

import math
from typing import Any

from gmpy2 import mpq

from formulab import capacity
from formulab.fields.modular import residue

_BITS = 256  # A number of this length weighs as much as a term.


def weight(number: Any) -> int:
    """Return the terms that a number counts as, or refuse one that is too long."""
    if (bits := number.numerator.bit_length() + number.denominator.bit_length()) < _BITS:
        return 1
    capacity.check_bits(bits, "a coefficient of this proof")
    return int(1 + bits // _BITS)


class Invalid(Exception):
    """A step that does not follow."""


def require(condition: object) -> None:
    """Reject the certificate unless the condition holds."""
    if not condition:
        raise Invalid


class Ledger:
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
        self.metered, self._spent, self._kept = metered, 0, 0

    def number(self, value: Any) -> Any:
        """Take a rational number from the certificate, noting what it divides by."""
        if value.denominator != 1:
            self.divisors = math.lcm(self.divisors, int(value.denominator))
            self.spend(self.divisors.bit_length() // _BITS)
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
            self.spend(weight(number))
        if self.modulus:
            return {key: rest for key, number in total.items() if (rest := self.reduced(number))}
        return {key: number for key, number in total.items() if number}

    def spend(self, steps: int) -> None:
        """Count work, in operations on one term. A short proof can ask for any amount."""
        self._spent += steps
        if self.metered and 20 * self._spent > capacity.current.entries:
            raise capacity.exceeded("checking this proof, at 20 entries a step,", "entries")

    def keep(self, terms: int) -> None:
        """Count terms that stay in memory."""
        self._kept += terms
        if self.metered and 50 * self._kept > capacity.current.entries:
            raise capacity.exceeded("what this proof holds, at 50 entries a term,", "entries")

    def check_size(self, terms: int) -> None:
        """Refuse to build something with too many terms."""
        if terms > self.allowance:
            raise capacity.exceeded("a step of this proof, at 50 entries a term,", "entries")
