"""The arithmetic of one proof, and the record of what that proof needs of the field.

A proof that computes in Q holds in characteristic p as well, unless it divides by a multiple of p or uses
that a sum of squares is positive. Every number of a certificate enters through `Ledger.number`, so after
the replay the ledger knows the fields in which the proof holds.

The ways to reject a proof, `require` and `reject`, are here too, since every part of the checker needs them.
"""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Iterable, Iterator
from typing import Never, TypeAlias, TypeVar

from gmpy2 import lcm, mpq

from formulab import capacity
from formulab.fields.modular import residue
from formulab.verification.checker.meter import ENTRIES_PER_TERM, WorkMeter, weight_of_bits

Coefficient: TypeAlias = mpq | int
"""An exact number in a proof. Modulo a prime, its normal form is the residue from 0 to p − 1."""

_Key = TypeVar("_Key", bound=Hashable)


class Invalid(Exception):
    """A step that does not follow."""


def require(condition: object) -> None:
    """Reject the certificate unless the condition holds. Unlike `assert`, `python -O` keeps this."""
    if not condition:
        raise Invalid


def reject(unknown: Never) -> Never:
    """Reject an object of an unknown type. Call this in the last case of an exhaustive `match`.

    As with `assert_never`, mypy reports a type that the `match` leaves out.
    """
    raise Invalid


class Ledger(WorkMeter):
    """The arithmetic of one proof, in Q or modulo a prime, with a meter for its work.

    Attributes:
        modulus: That prime, or 0.
        divisors: The least common multiple of all that the proof divides by. It holds only in
            characteristics that do not divide this.
        ordered: Whether it holds only in an ordered field, such as Q. The rule on sums of squares
            sets this.
        allowance: The most terms that any one polynomial or pencil of the proof may have.
        metered: Whether the proof's total work and memory count against `formulab.limits` too. That
            limit is in matrix entries, and a term counts as `ENTRIES_PER_TERM` of them.
        scale: How many times that limit the proof may take. A large file gets more.
    """

    def __init__(
        self, modulus: int, allowance: int | None = None, *, metered: bool = False, scale: float = 1
    ) -> None:
        super().__init__("checking this proof", metered=metered, scale=scale)
        self.modulus = modulus
        self.divisors = 1
        self.ordered = False
        self.allowance = capacity.current.entries // ENTRIES_PER_TERM if allowance is None else allowance
        self.expect_long_terms(weight_of_bits(modulus.bit_length()))  # A long modulus slows every step.

    def number(self, value: Coefficient) -> mpq:
        """Admit a number from the certificate, and record its denominator in `divisors`.

        The verdict's characteristics are right only if every such number passes through here.
        """
        self.spend(self.weight(value))
        if value.denominator != 1:
            self.spend(self.weight(self.divisors))
            self.divisors = int(lcm(self.divisors, int(value.denominator)))
        return self.reduced(mpq(int(value.numerator), int(value.denominator)))

    def reduced(self, value: Coefficient) -> mpq:
        """Return a result of arithmetic in its normal form."""
        return mpq(residue(value, self.modulus)) if self.modulus else mpq(value)

    def collect(self, terms: Iterable[tuple[_Key, Coefficient]]) -> dict[_Key, mpq]:
        """Add up (key, number) pairs by key, bring the sums to their normal form, and drop the zeros."""
        sums: dict[_Key, mpq] = {}
        zero = mpq(0)
        for key, number in terms:
            total = sums[key] = sums.get(key, zero) + number
            self.spend(self.weight(total))
        if self.modulus:
            sums = {key: self.reduced(total) for key, total in sums.items()}
        return {key: total for key, total in sums.items() if total}

    @contextlib.contextmanager
    def in_characteristic_zero(self) -> Iterator[None]:
        """Compute in Q for a while, on behalf of an argument that needs nothing of the claim's own field.

        The work is counted as usual. What is divided by, and any use of the order of Q, is forgotten.
        """
        before = self.modulus, self.divisors, self.ordered
        self.modulus = 0
        try:
            yield
        finally:
            self.modulus, self.divisors, self.ordered = before

    def check_size(self, terms: int) -> None:
        """Refuse to build something with too many terms. This holds even if the ledger is not metered."""
        if terms > self.allowance:
            raise capacity.exceeded(f"a step of this proof, at {ENTRIES_PER_TERM} entries a term,", "entries")
