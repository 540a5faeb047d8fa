"""The numbers that dimensions stand for, as the shapes of the inputs settle them.

An input of shape (n + d) × n with 5 rows and 3 columns says that n + d = 5 and n = 3. These equations are
linear, and are solved as they come, by substitution.
"""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import TypeAlias

from formulab.errors import ShapeError
from formulab.formulas.dimensions import Size, coefficients, constant

_LinearForm: TypeAlias = Mapping[str, int | Fraction]
"""The coefficient of each dimension by name, and the constant term under `_CONSTANT`."""
_CONSTANT = ""


class Sizes:
    """What is known of the dimensions. Call it with a size to get the number.

    A sum such as `n + d` can be known although its terms are not.
    """

    def __init__(self, known: Mapping[str, int]) -> None:
        # Each dimension that has been solved for, in terms of those that have not.
        self._solved: dict[str, _LinearForm] = {name: {_CONSTANT: size} for name, size in known.items()}
        self._cache: dict[Size, int] = {}

    def __call__(self, size: Size) -> int:
        """Return the number that a size stands for, or raise `ShapeError` if that is still open."""
        if isinstance(size, int):
            return size
        if size not in self._cache:
            self._cache[size] = self._number(size)
        return self._cache[size]

    def learn(self, size: Size, number: int) -> bool:
        """Take note that `size` equals `number`, and tell whether that is possible."""
        zero = self._substituted({**coefficients(size), _CONSTANT: constant(size) - number})
        if _is_constant(zero):
            return not zero
        unknown = max(zero.keys() - {_CONSTANT})
        coefficient = zero.pop(unknown)
        self._solved[unknown] = {name: Fraction(-count) / coefficient for name, count in zero.items()}
        self._solved = {name: self._substituted(form) for name, form in self._solved.items()}
        return all(_can_be_natural(form) for form in self._solved.values())

    def known(self) -> dict[str, int]:
        """Return the dimensions that are settled."""
        return {
            name: int(form.get(_CONSTANT, 0)) for name, form in self._solved.items() if _is_constant(form)
        }

    def with_more(self, counts: Mapping[str, int]) -> Sizes:
        """Return these sizes with some settled dimensions increased."""
        larger = Sizes({})
        for name, form in self._solved.items():
            larger._solved[name] = form
            if name in counts:
                larger._solved[name] = {**form, _CONSTANT: form.get(_CONSTANT, 0) + counts[name]}
        return larger

    def _substituted(self, form: _LinearForm) -> dict[str, int | Fraction]:
        """Replace each dimension that has been solved for, and drop the terms that cancel."""
        total: dict[str, int | Fraction] = {}
        for name, count in form.items():
            for other, weight in self._solved.get(name, {name: 1}).items():
                total[other] = total.get(other, 0) + count * weight
        return {name: count for name, count in total.items() if count}

    def _number(self, size: Size) -> int:
        form = self._substituted({**coefficients(size), _CONSTANT: constant(size)})
        if not _is_constant(form):
            example = next(iter(coefficients(size)))
            raise ShapeError(f"no input settles the size {size}; give it, as in sizes={{{example!r}: 3}}")
        number = form.get(_CONSTANT, 0)
        if number < 0 or number != int(number):
            raise ShapeError(f"the shapes of the inputs make {size} equal to {number}")
        return int(number)


def _is_constant(form: _LinearForm) -> bool:
    return form.keys() <= {_CONSTANT}


def _can_be_natural(form: _LinearForm) -> bool:
    """Tell whether a form may still turn out to be 0, 1, 2, ... It errs on the side of yes."""
    if _is_constant(form):
        number = form.get(_CONSTANT, 0)
        return number >= 0 and number % 1 == 0
    return _CONSTANT not in form or any(count > 0 for count in form.values())
