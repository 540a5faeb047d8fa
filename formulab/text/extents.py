"""Find the most general sizes that meet some equations, by unification.

An *extent* is a number of rows or columns that may still be unknown. Most equations say that an unknown
equals another extent, and then it is bound to that. Block matrices and Kronecker products give equations
between sums and products, such as a + b = c + d. Those wait until other equations settle them. If none do,
the parts are matched in order, a = c and b = d, as whoever writes such a product intends.

Dimensions that the user named are fixed: n never becomes m.
"""

from __future__ import annotations

import math
import operator
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple, TypeAlias

from formulab.formulas.dimensions import Dim, Size, constant, names_of, never_negative, terms_of
from formulab.text.refusals import ReadingEffort, Reason, TextError, TextSpan, misfit

_MOST_FACTORS = 64  # Names in all the terms of one size together.
_LARGEST_NUMBER = 10**18
_STEPS_FOR_A_TERM = 5  # Arithmetic on a `Dim` is slower than the other steps of a reading.


@dataclass(eq=False)
class UnknownExtent:
    """An extent that nothing has settled, unless it is `bound`. Its name cannot be that of a dimension."""

    name: str
    bound: Extent | None = None


@dataclass(frozen=True, eq=False)
class CompoundExtent:
    """A sum or a product, with its parts in the order of the blocks or the factors."""

    is_product: bool
    parts: tuple[Extent, ...]
    place: TextSpan


Extent: TypeAlias = Size | UnknownExtent | CompoundExtent


class _Requirement(NamedTuple):
    """Two extents that must be equal, and the error message and place for when they are not."""

    left: Extent
    right: Extent
    failure: str
    place: TextSpan


def followed(extent: Extent) -> Extent:
    """Return what an extent is bound to in the end."""
    end = extent
    while isinstance(end, UnknownExtent) and end.bound is not None:
        end = end.bound
    while isinstance(extent, UnknownExtent) and extent.bound is not None:  # Shorten the way for next time.
        extent.bound, extent = end, extent.bound
    return end


def compound(parts: Iterable[Extent], place: TextSpan, *, is_product: bool) -> Extent:
    """Return the sum or the product of some extents."""
    kept = tuple(part for part in parts if not (is_product and followed(part) == 1))
    if len(kept) > 1:
        return CompoundExtent(is_product, kept, place)
    return kept[0] if kept else 1


def summands(total: Extent, count: int) -> tuple[Extent, ...]:
    """Return the extents of which `compound` made a sum, given how many they were."""
    return total.parts if count > 1 and isinstance(total, CompoundExtent) else (total,)


def _without_common_factor(difference: Size) -> Size:
    """Divide by the names that every term has. Sizes are not 0, so a·b = b·c says just that a = c."""
    terms = terms_of(difference)
    if not terms or constant(difference):
        return difference
    common = reduce(operator.and_, map(Counter, terms))
    divided = {tuple((Counter(names) - common).elements()): count for names, count in terms.items()}
    number = divided.pop((), 0)
    return Dim(divided, number) if divided else number


class ExtentSolver:
    """Holds the unknown extents of one reading, and the equations that wait.

    Attributes:
        matched_in_order: Whether it had to match the parts of two sums or products.
    """

    def __init__(self, effort: ReadingEffort) -> None:
        self._effort = effort
        self._unknowns: dict[str, UnknownExtent] = {}
        self._waiting: list[_Requirement] = []
        self.matched_in_order = False

    def unknown(self) -> UnknownExtent:
        """Return a new unknown."""
        name = f"?{len(self._unknowns)}"
        return self._unknowns.setdefault(name, UnknownExtent(name))

    def free(self) -> list[UnknownExtent]:
        """List the unknowns that are not bound."""
        return [unknown for unknown in self._unknowns.values() if unknown.bound is None]

    def value(self, extent: Extent) -> Size:
        """Return an extent as a polynomial, in the named dimensions and the unknowns that are not bound."""
        extent = followed(extent)
        if isinstance(extent, UnknownExtent):
            return Dim({extent.name: 1})
        if not isinstance(extent, CompoundExtent):
            return extent
        total: Size = 1 if extent.is_product else 0
        with self._effort.nested(extent.place):
            for part in extent.parts:
                value = self.value(part)
                total = total * value if extent.is_product else total + value
                terms = terms_of(total)
                self._effort.spend(_STEPS_FOR_A_TERM * (1 + len(terms)))
                largest = max(map(abs, [constant(total), *terms.values()]))
                if sum(map(len, terms)) > _MOST_FACTORS or largest > _LARGEST_NUMBER:
                    raise TextError(Reason.TOO_LARGE, "the size of this is too large to read", extent.place)
        return total

    def unknowns_in(self, extent: Extent) -> Iterator[UnknownExtent]:
        """Yield the unknowns that an extent still depends on, in the order of its parts."""
        stack = [extent]
        while stack:
            self._effort.spend()
            current = followed(stack.pop())
            if isinstance(current, UnknownExtent):
                yield current
            elif isinstance(current, CompoundExtent):
                stack += reversed(current.parts)

    def require_equal(self, left: Extent, right: Extent, failure: str, place: TextSpan) -> None:
        """Make two extents equal, now or in `finish`. `failure` is the message for when they cannot be."""
        requirement = _Requirement(left, right, failure, place)
        if not self._settle(requirement):
            self._waiting.append(requirement)

    def finish(self) -> None:
        """Settle the equations that wait, or refuse the text."""
        self.settle_waiting()
        if self._waiting:
            summary = "the text does not settle these sizes; declare the shapes in where"
            raise misfit(summary, self._waiting[0].place)

    def settle_waiting(self) -> None:
        """Settle as many of the equations that wait as can be."""
        while self._waiting:
            waiting = self._waiting
            self._waiting = [requirement for requirement in waiting if not self._settle(requirement)]
            if len(self._waiting) < len(waiting):
                continue
            if not any(map(self._match_in_order, waiting)) and not any(map(self._subtract, waiting)):
                return

    def _settle(self, requirement: _Requirement) -> bool:
        """Meet an equation if it has one most general solution, and tell whether it had."""
        left, right = followed(requirement.left), followed(requirement.right)
        if left is right:
            return True
        for one, other in ((right, left), (left, right)):
            if isinstance(one, UnknownExtent) and one not in self.unknowns_in(other):
                one.bound = other
                return True
        difference = _without_common_factor(self.value(left) - self.value(right))
        if difference == 0:
            return True
        solutions = list(self._solutions(difference))
        for unknown, solution in solutions:
            if all(count > 0 for count in terms_of(solution).values()) and constant(solution) >= 0:
                return self._bind(unknown, solution, requirement)
        is_hopeless = never_negative(difference - 1) or never_negative(-difference - 1)
        if is_hopeless or not names_of(difference) & self._unknowns.keys():
            raise self._failure(requirement)
        return False

    def _solutions(self, difference: Size) -> Iterator[tuple[UnknownExtent, Size]]:
        """Solve `difference` = 0 for each unknown for which the result is a polynomial."""
        terms = terms_of(difference)
        divisor = math.gcd(constant(difference), *terms.values())
        for names, count in terms.items():
            self._effort.spend(len(terms))
            others = {key: -(k // count) for key, k in terms.items() if key != names}
            is_alone = len(names) == 1 and not any(names[0] in key for key in others)
            if is_alone and names[0] in self._unknowns and abs(count) == divisor:
                number = -(constant(difference) // count)
                yield self._unknowns[names[0]], Dim(others, number) if others else number

    def _bind(self, unknown: UnknownExtent, solution: Size, requirement: _Requirement) -> bool:
        """Bind an unknown to a polynomial, in which other unknowns stay free to be bound later."""
        if solution == 0:
            raise self._failure(requirement)
        terms = []
        for names, count in terms_of(solution).items():
            factors = [self._unknowns.get(name) or Dim({name: 1}) for name in names]
            terms.append(compound([count, *factors], requirement.place, is_product=True))
        if constant(solution):
            terms.append(constant(solution))
        unknown.bound = compound(terms, requirement.place, is_product=False)
        return True

    def _match_in_order(self, requirement: _Requirement) -> bool:
        left, right = followed(requirement.left), followed(requirement.right)
        if not (isinstance(left, CompoundExtent) and isinstance(right, CompoundExtent)):
            return False
        if left.is_product != right.is_product or len(left.parts) != len(right.parts):
            return False
        self._waiting = [other for other in self._waiting if other is not requirement]
        self.matched_in_order = True
        for left_part, right_part in zip(left.parts, right.parts, strict=True):
            self.require_equal(left_part, right_part, requirement.failure, requirement.place)
        return True

    def _subtract(self, requirement: _Requirement) -> bool:
        """As a last resort, solve a + 1 = n as a = n - 1."""
        for unknown, solution in self._solutions(
            self.value(requirement.left) - self.value(requirement.right)
        ):
            if never_negative(solution):
                return self._bind(unknown, solution, requirement)
        return False

    def _failure(self, requirement: _Requirement) -> TextError:
        left, right = self.value(requirement.left), self.value(requirement.right)
        are_known = not (names_of(left) | names_of(right)) & self._unknowns.keys()
        sizes = f": {left} is not {right}" if are_known else ""
        return misfit(requirement.failure + sizes, requirement.place)
