"""The numbers that dimensions stand for, as the shapes of the inputs settle them.

An input of shape (n + d) × n with 5 rows and 3 columns says that n + d = 5 and n = 3. These equations are
solved as they come, by substitution. A product such as n·m counts as an unknown of its own, until enough
of its factors are known to make it linear. A dimension is *settled* once its number is known, and *open*
until then.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import TypeAlias

import gmpy2

from formulab.errors import ShapeError
from formulab.formulas.dimensions import NameProduct, Size, constant, is_linear, names_of, terms_of

_LinearForm: TypeAlias = Mapping[NameProduct, int | Fraction]
"""The coefficient of each unknown, and the constant term under `_CONSTANT`."""
_CONSTANT: NameProduct = ()


class Sizes:
    """What is known of the dimensions. Call it with a size to get the number.

    A sum such as `n + d`, or a product, can be known although its terms are not.
    """

    def __init__(self, known: Mapping[str, int]) -> None:
        # Each unknown that has been solved for, in terms of those that have not.
        self._solved: dict[NameProduct, _LinearForm] = {(x,): {_CONSTANT: size} for x, size in known.items()}
        self._products: set[NameProduct] = set()  # The unknowns that are products.
        self._cache: dict[Size, int] = {}

    def __call__(self, size: Size) -> int:
        """Return the number that a size stands for, or raise `ShapeError` if that is still open."""
        if isinstance(size, int):
            return size
        if size not in self._cache:
            self._cache[size] = self._number(size)
        return self._cache[size]

    def learn(self, size: Size, number: int) -> bool:
        """Record that `size` equals `number`. Return `False` if that contradicts what is known."""
        self._products.update(names for names in terms_of(size) if len(names) > 1)
        return self._solve({**terms_of(size), _CONSTANT: constant(size) - number}) and self._solve_products()

    def known(self) -> dict[str, int]:
        """Return the dimensions that are settled."""
        settled = [names for names, form in self._solved.items() if len(names) == 1 and _is_constant(form)]
        return {names[0]: int(self._solved[names].get(_CONSTANT, 0)) for names in settled}

    def _solve(self, equation: _LinearForm) -> bool:
        """Record that a form is zero. Return `False` if that contradicts what is known."""
        zero = self._substituted(equation)
        if _is_constant(zero):
            return not zero
        unknown = max(zero)
        coefficient = zero.pop(unknown)
        self._solved[unknown] = {names: Fraction(-count) / coefficient for names, count in zero.items()}
        self._solved = {names: self._substituted(form) for names, form in self._solved.items()}
        return all(_can_be_natural(form) for form in self._solved.values())

    def _solve_products(self) -> bool:
        """Put settled factors into the products, until that settles no more. `False` is a contradiction.

        With n = 3, the unknown n·m gives the equation n·m = 3 m.
        """
        while self._products:
            known = self.known()
            for product in self._products:
                open_factors, number = _with_known_factors(product, known)
                if open_factors != product and not self._solve({product: 1, open_factors: -number}):
                    return False
                value = self._substituted({product: 1})
                if len(set(open_factors)) == 1 < len(open_factors) and number and _is_constant(value):
                    # A power of one name, such as n·n, has one root.
                    power = Fraction(value.get(_CONSTANT, 0)) / number
                    root, is_exact = gmpy2.iroot(int(power), len(open_factors))
                    if not is_exact or power.denominator != 1:
                        return False
                    if not self._solve({open_factors[:1]: 1, _CONSTANT: -int(root)}):
                        return False
            if self.known() == known:
                break
        return True

    def _substituted(self, form: _LinearForm) -> dict[NameProduct, int | Fraction]:
        """Replace each unknown that has been solved for, and drop the terms that cancel."""
        total: dict[NameProduct, int | Fraction] = {}
        for names, count in form.items():
            for other, weight in self._solved.get(names, {names: 1}).items():
                total[other] = total.get(other, 0) + count * weight
        return {names: count for names, count in total.items() if count}

    def _number(self, size: Size) -> int:
        terms = {**terms_of(size), _CONSTANT: constant(size)}
        if not is_linear(size):
            known, products, terms = self.known(), terms, {}
            for names, count in products.items():
                open_factors, number = _with_known_factors(names, known)
                terms[open_factors] = terms.get(open_factors, 0) + count * number
        form = self._substituted(terms)
        if not _is_constant(form):
            example = min(names_of(size) - self.known().keys())
            raise ShapeError(f"no input settles the size {size}; give it, as in sizes={{{example!r}: 3}}")
        value = form.get(_CONSTANT, 0)
        if value < 0 or value != int(value):
            raise ShapeError(f"the shapes of the inputs make {size} equal to {value}")
        return int(value)

    def with_more(self, counts: Mapping[str, int]) -> Sizes:
        """Return these sizes with some settled dimensions increased."""
        larger = Sizes({})
        for names, form in self._solved.items():
            if len(names) == 1 and names[0] in counts:
                larger._solved[names] = {**form, _CONSTANT: form.get(_CONSTANT, 0) + counts[names[0]]}
            elif counts.keys().isdisjoint(names):  # A product with a factor that grows is worked out anew.
                larger._solved[names] = form
        return larger


def _with_known_factors(product: NameProduct, known: Mapping[str, int]) -> tuple[NameProduct, int]:
    """Split a product into its factors that are open, and the value of the others."""
    open_factors = tuple(name for name in product if name not in known)
    return open_factors, math.prod(known[name] for name in product if name in known)


def _is_constant(form: _LinearForm) -> bool:
    return form.keys() <= {_CONSTANT}


def _can_be_natural(form: _LinearForm) -> bool:
    """Tell whether a form may still turn out to be 0, 1, 2, ... It errs on the side of yes."""
    if _is_constant(form):
        number = form.get(_CONSTANT, 0)
        return number >= 0 and number % 1 == 0
    return _CONSTANT not in form or any(count > 0 for count in form.values())
