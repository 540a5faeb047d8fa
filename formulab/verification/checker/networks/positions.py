"""Positions of rows and columns in index notation, and the test of when two of them are equal.

A *position* is an offset plus some indices, each times a stride: row k of block i of A ⊗ B is p i + k if
B has p rows. As in a numeral, each index with its stride is a *digit*, and the most significant comes first.

Sizes, strides and offsets are polynomials in the dimensions, so an inequality is used only if it holds at
all sizes. Nothing else is trusted: a quotient of sizes is a guess until it has been multiplied back.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

from formulab.formulas.dimensions import Dim, NameProduct, Size, constant, never_negative, terms_of

_MOST_QUOTIENT_TERMS = 16


class SummedIndex(NamedTuple):
    """An index that runs from 0 to `size` − 1. Its number tells it from the others of its network."""

    number: int
    size: Size


class Digit(NamedTuple):
    """An index times a stride, which is never negative."""

    summed: SummedIndex
    stride: Size


class Position(NamedTuple):
    """An offset plus some digits."""

    offset: Size = 0
    digits: tuple[Digit, ...] = ()

    @staticmethod
    def of(index: SummedIndex) -> Position:
        """Return the position that is just an index. One of size 1 is always 0, and is left out."""
        return Position() if index.size == 1 else Position(0, (Digit(index, 1),))

    def plus(self, offset: Size) -> Position:
        """Return this position moved by an offset."""
        return Position(self.offset + offset, self.digits) if offset != 0 else self

    def followed_by(self, lower: Position, stride: Size) -> Position:
        """Return this position times a stride, plus a less significant one."""
        digits = tuple(Digit(index, _times(own, stride)) for index, own in self.digits)
        return Position(_times(self.offset, stride) + lower.offset, digits + lower.digits)

    def indices(self) -> list[SummedIndex]:
        """List the index of each digit."""
        return [digit.summed for digit in self.digits]

    def span(self) -> Size:
        """Return the largest value of the digits together."""
        return sum(_times(index.size - 1, stride) for index, stride in self.digits)

    def substituted(self, values: Mapping[int, Position]) -> Position:
        """Put positions in place of the indices with some numbers."""
        offset = self.offset
        digits: list[Digit] = []
        for digit in self.digits:
            if digit.summed.number in values:
                scaled = values[digit.summed.number].followed_by(Position(), digit.stride)
                offset = offset + scaled.offset if scaled.offset != 0 else offset
                digits += scaled.digits
            else:
                digits.append(digit)
        return Position(offset, tuple(digits))

    def pattern(self, first_number: int = 0) -> Position:
        """Return this position with an index of its own for each digit, numbered in order."""
        numbered = enumerate(self.digits, first_number)
        digits = (Digit(SummedIndex(number, index.size), stride) for number, (index, stride) in numbered)
        return Position(self.offset, tuple(digits))


def _times(left: Size, right: Size) -> Size:
    """Multiply sizes. Most factors are 0 or 1, and a product of polynomials is slow."""
    if left == 1 or right == 0:
        return right
    if right == 1 or left == 0:
        return left
    return left * right


def _all_terms(size: Size) -> dict[NameProduct, int]:
    return {**terms_of(size), (): constant(size)} if constant(size) else terms_of(size)


def _by_degree(names: NameProduct) -> tuple[int, NameProduct]:
    return len(names), names


def _quotient(dividend: Size, divisor: Size) -> Size:
    """Divide by long division, and drop the remainder."""
    if divisor == 1 or dividend == 0:
        return dividend
    divisor_terms = _all_terms(divisor)
    leading = max(divisor_terms, key=_by_degree)
    quotient: Size = 0
    for _ in range(_MOST_QUOTIENT_TERMS):
        rest = _all_terms(dividend - quotient * divisor)
        divisible = [
            names
            for names, count in rest.items()
            if Counter(leading) <= Counter(names) and count // divisor_terms[leading]
        ]
        if not divisible:
            break
        largest = max(divisible, key=_by_degree)
        count = rest[largest] // divisor_terms[leading]
        other_names = tuple((Counter(largest) - Counter(leading)).elements())
        quotient += Dim({other_names: count}) if other_names else count
    return quotient


def exact_quotient(dividend: Size, divisor: Size) -> Size | None:
    """Return the quotient if there is no remainder, and it is never negative."""
    quotient = _quotient(dividend, divisor)
    return quotient if _times(quotient, divisor) == dividend and never_negative(quotient) else None


class RangeCut(NamedTuple):
    """Divide the range of an index into the values below `at`, and the others."""

    summed: SummedIndex
    at: Size

    def pieces(self, unused: int) -> list[Position]:
        """Return positions that together take each value once. Their indices are numbered from `unused`."""
        lower = Position.of(SummedIndex(unused, self.at))
        upper = Position.of(SummedIndex(unused, self.summed.size - self.at))
        return [lower, upper.plus(self.at)]


class DigitSplit(NamedTuple):
    """Write an index of size `high` · `low` as two digits of these sizes."""

    summed: SummedIndex
    high: Size
    low: Size

    def pieces(self, unused: int) -> list[Position]:
        """Return the position that takes each value once. Its indices are numbered from `unused`."""
        high = Position.of(SummedIndex(unused, self.high))
        low = Position.of(SummedIndex(unused + 1, self.low))
        return [high.followed_by(low, self.low)]


Division: TypeAlias = RangeCut | DigitSplit


class Overlap(Enum):
    """When two positions are equal."""

    NEVER = auto()
    DIGIT_BY_DIGIT = auto()
    """They have the same strides and sizes, and are equal exactly if each pair of indices is."""
    UNKNOWN = auto()
    """It depends on the sizes, as for m i + j and n k + l with i, l < n and j, k < m."""


def lies_within(position: Position, size: Size) -> bool:
    """Tell whether a position is always from 0 to `size` − 1."""
    return never_negative(position.offset) and never_negative(size - 1 - position.offset - position.span())


def overlap(first: Position, second: Position) -> Overlap | Division:
    """Say when two positions are equal, or else which index to divide before asking again."""
    while not _is_below(first, second) and not _is_below(second, first):
        if not first.digits and not second.digits:
            return Overlap.DIGIT_BY_DIGIT if first.offset == second.offset else Overlap.UNKNOWN
        leading = _leading_equation(first, second)
        if leading is None:
            return _aligning(first, second) or _aligning(second, first) or Overlap.UNKNOWN
        if leading.shift != 0 or leading.first.size != leading.second.size:
            return leading.cut_to_common_range() or Overlap.UNKNOWN
        first = Position(first.offset, first.digits[1:])
        second = Position(second.offset, second.digits[1:])
    return Overlap.NEVER


def _is_below(first: Position, second: Position) -> bool:
    return never_negative(second.offset - first.offset - first.span() - 1)


_ALWAYS_ZERO = SummedIndex(-1, 1)  # Stands for a digit that a position does not have.


class _LeadingEquation(NamedTuple):
    """The equation `first` = `second` + `shift`, which holds wherever two positions are equal."""

    first: SummedIndex
    second: SummedIndex
    shift: Size

    def cut_to_common_range(self) -> RangeCut | None:
        """Cut one index where the range of the other starts or ends."""
        return (
            _cut(self.first, self.shift)
            or _cut(self.second, -self.shift)
            or _cut(self.first, self.second.size + self.shift)
            or _cut(self.second, self.first.size - self.shift)
        )


def _cut(index: SummedIndex, at: Size) -> RangeCut | None:
    """Return a cut, if it lies within the range at all sizes and is not at one of its ends."""
    is_inside = at not in (0, index.size) and never_negative(at) and never_negative(index.size - at)
    return RangeCut(index, at) if is_inside else None


def _without_leading(position: Position, stride: Size) -> tuple[SummedIndex, Position]:
    """Take the first digit off a position if it has this stride."""
    if position.digits and position.digits[0].stride == stride:
        return position.digits[0].summed, Position(position.offset, position.digits[1:])
    return _ALWAYS_ZERO, position


def _leading_equation(first: Position, second: Position) -> _LeadingEquation | None:
    """Find what equal positions imply for their first digits.

    Write them as s i + P and s j + Q. If Q − P always differs from s k by less than s, then they can be
    equal only if i = j + k.
    """
    for stride in dict.fromkeys(digit.stride for digit in first.digits[:1] + second.digits[:1]):
        i, p = _without_leading(first, stride)
        j, q = _without_leading(second, stride)
        difference = q.offset - p.offset
        guess = _quotient(difference, stride)
        for shift in (guess, guess + 1, guess - 1):
            remainder = difference - _times(shift, stride)
            most_above = q.span() + remainder
            most_below = p.span() - remainder
            if never_negative(stride - 1 - most_above) and never_negative(stride - 1 - most_below):
                return _LeadingEquation(i, j, shift)
    return None


def _aligning(coarse: Position, fine: Position) -> Division | None:
    """Divide the first index of `fine`, so that it gets a digit with the first stride of `coarse`."""
    if not coarse.digits or not fine.digits:
        return None
    coarse_index, coarse_stride = coarse.digits[0]
    index, stride = fine.digits[0]
    low = exact_quotient(coarse_stride, stride)
    if low is None or low == 1:
        return None
    high = exact_quotient(index.size, low)
    if high is not None and high != 1:
        return DigitSplit(index, high, low)
    start = _quotient(coarse.offset - fine.offset, stride)
    return _cut(index, start) or _cut(index, start + low * coarse_index.size)
