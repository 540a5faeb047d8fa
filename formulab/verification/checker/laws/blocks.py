"""The laws of the matrices that place blocks, and of columns of ones.

J(total, start, size), which `injection` builds, is the block column [0; I; 0]: the `size` columns of the
identity that begin at `start`. Block matrices and slices are multiplied out into products with these.
"""

# ruff: noqa: D102 - `Law` describes the methods.

from __future__ import annotations

from itertools import accumulate
from typing import NamedTuple

from formulab.formulas import Formula, eye, ones
from formulab.formulas.constructors import injection
from formulab.formulas.dimensions import Size, never_negative
from formulab.verification.checker.laws.law import (
    Law,
    Premises,
    law_kind,
)
from formulab.verification.checker.ledger import require
from formulab.verification.checker.meter import STEPS_TO_PLACE, WorkMeter


class IndexRange(NamedTuple):
    """Consecutive indices, as the first one and their count."""

    start: Size
    size: Size


@law_kind
class CountLaw(Law):
    """1ᵀ1 = tr I, since both are a sum of `size` ones."""

    size: Size

    word = "count"
    version = 1
    reason = "a sum of ones"

    def zero(self, premises: Premises) -> Formula:
        return ones(1, self.size) @ ones(self.size, 1) - eye(self.size).trace()


@law_kind
class OnesLaw(Law):
    """A part of a column of ones is a column of ones."""

    total: Size
    start: Size
    size: Size

    word = "ones"
    version = 1
    reason = "a part of a column of ones"

    def zero(self, premises: Premises) -> Formula:
        return injection(self.total, self.start, self.size).T @ ones(self.total, 1) - ones(self.size, 1)

    def implied_sizes(self, meter: WorkMeter) -> list[Size]:
        return [self.total - self.start - self.size]

    def pay(self, meter: WorkMeter) -> None:
        meter.spend(2 * STEPS_TO_PLACE)


@law_kind
class PartitionLaw(Law):
    """Placing a block is placing each of its parts: J = Σ (J Jₖ) Jₖᵀ, since Σ Jₖ Jₖᵀ = I."""

    total: Size
    start: Size
    sizes: tuple[Size, ...]

    word = "partition"
    version = 1
    reason = "multiply the blocks"
    shows_terms = True

    def zero(self, premises: Premises) -> Formula:
        whole = sum(self.sizes)
        difference = injection(self.total, self.start, whole)
        for offset, size in zip(accumulate(self.sizes, initial=0), self.sizes, strict=False):
            difference -= injection(self.total, self.start + offset, size) @ injection(whole, offset, size).T
        return difference

    def implied_sizes(self, meter: WorkMeter) -> list[Size]:
        meter.spend_on_sizes([self.total, self.start, *self.sizes])
        return [self.total - self.start - sum(self.sizes)]

    def pay(self, meter: WorkMeter) -> None:
        # Each part is subtracted from all before it, and every such difference is multiplied out.
        meter.spend(len(self.sizes) * 2 * STEPS_TO_PLACE + len(self.sizes) ** 2)
        for _ in range(4):  # The sums that place one part.
            meter.spend_on_sizes([self.total, self.start, *self.sizes])


@law_kind
class OrthogonalRangesLaw(Law):
    """The columns of I are orthonormal: JᵀJ′ is I for the same range, and 0 for ranges that cannot meet."""

    total: Size
    first: IndexRange
    second: IndexRange

    word = "orthogonal"
    version = 1
    reason = "multiply the blocks"

    def zero(self, premises: Premises) -> Formula:
        product = injection(self.total, *self.first).T @ injection(self.total, *self.second)
        if self.first == self.second:
            return product - eye(self.first.size)
        require(any(map(never_negative, self._gaps())))
        return product

    def _gaps(self) -> list[Size]:
        """Return the distance from the end of each range to the start of the other."""
        first, second = self.first, self.second
        return [second.start - (first.start + first.size), first.start - (second.start + second.size)]

    def implied_sizes(self, meter: WorkMeter) -> list[Size]:
        rests = [self.total - start - size for start, size in (self.first, self.second)]
        return rests + self._gaps()

    def pay(self, meter: WorkMeter) -> None:
        meter.spend(2 * STEPS_TO_PLACE)
