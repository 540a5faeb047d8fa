"""Symbolic dimensions: polynomials in named sizes, such as 2n + d + 1 or n·m.

A *size* is a `Dim` or a plain `int`. Block matrices add sizes and Kronecker products multiply them. Two
polynomials are equal at every size exactly if they are written alike, so shapes can be checked while a
formula is built.
"""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any, Protocol, SupportsIndex, TypeAlias

from formulab import typeset
from formulab.arguments import at_least
from formulab.capacity import check_blocks
from formulab.errors import KindError, ShapeError, UsageError
from formulab.fields.domain import InField, Symbolic
from formulab.formulas import origins
from formulab.formulas.origins import Origins

NameProduct: TypeAlias = tuple[str, ...]
"""A product of named dimensions, as their sorted names: `("n",)` or `("m", "n")`."""


class Scalars:
    """Dimensions and numbers as 1×1 formulas. `nodes` fills these in, since it imports this file."""

    of: Callable[[Dim], Any]
    of_number: Callable[[Any], Any]


def _is_scalar(value: object) -> bool:
    """Tell whether a value is a formula, a matrix or a field's element. Beside one, a `Dim` is a scalar."""
    return isinstance(value, Symbolic | InField) and not isinstance(value, Dim)


class Dim(Symbolic, typeset.Typeset):
    """A size such as `n`, `2 * n + d + 1` or `n * m`. Get one from `dims`.

    A sum with no name left in it is a plain `int`. `1 / n`, `n ** 2` and `2 ** n` are 1×1 formulas;
    the size n² is `n * n`.
    """

    __slots__ = ("_constant", "_origins", "_terms")

    def __init__(self, terms: Mapping[str, int] | Mapping[NameProduct, int], constant: int = 0) -> None:
        counts = {(key,) if isinstance(key, str) else tuple(sorted(key)): k for key, k in terms.items()}
        # One order for equal sums, which is also the order of printing: the largest coefficient first.
        order = sorted(counts, key=lambda names: (-counts[names], -len(names), names))
        self._terms = tuple((names, counts[names]) for names in order)
        self._constant = constant
        self._origins = origins.NONE

    def __add__(self, other: Size) -> Size:
        if _is_scalar(other):
            return Scalars.of(self) + other
        if not isinstance(other, Dim) and not hasattr(other, "__index__"):
            return NotImplemented
        total = dict(self._terms)
        for names, count in terms_of(other).items():
            total[names] = total.get(names, 0) + count
        return _sum(total, self._constant + constant(other), self, other)

    def __radd__(self, other: Size) -> Size:
        return other + Scalars.of(self) if _is_scalar(other) else self + other

    def __mul__(self, factor: Size) -> Size:
        if _is_scalar(factor):
            return Scalars.of(self) * factor
        if not isinstance(factor, Dim) and not hasattr(factor, "__index__"):
            raise ShapeError(
                f"a dimension can be multiplied by an integer or a dimension only, not by {factor!r}; "
                "to scale a formula f by both, write n * (k * f)"
            )
        # The constant is the term with no names.
        left = {**terms_of(self), (): constant(self)}
        right = {**terms_of(factor), (): constant(factor)}
        check_blocks(len(left) * len(right), "this product of dimensions")
        product: dict[NameProduct, int] = {}
        for (names, count), (other_names, other_count) in itertools.product(left.items(), right.items()):
            key = tuple(sorted(names + other_names))
            product[key] = product.get(key, 0) + count * other_count
        number = product.pop(())
        return _sum(product, number, self, factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: object) -> Any:
        return Scalars.of(self) / divisor

    def __rtruediv__(self, dividend: object) -> Any:
        return Scalars.of(self).__rtruediv__(dividend)

    def __pow__(self, exponent: Size) -> Any:
        return Scalars.of(self) ** exponent

    def __rpow__(self, base: object) -> Any:
        return Scalars.of_number(base) ** self

    def __neg__(self) -> Size:
        return self * -1

    def __sub__(self, other: Size) -> Size:
        return Scalars.of(self) - other if _is_scalar(other) else self + other * -1

    def __rsub__(self, other: int) -> Size:
        return other - Scalars.of(self) if _is_scalar(other) else self * -1 + other

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Dim):
            return NotImplemented
        return self._terms == other._terms and self._constant == other._constant

    def __hash__(self) -> int:
        return hash((self._terms, self._constant))

    def subs(self, sizes: NamedSizes) -> Size:
        """Put numbers in place of names. Keys are names or the dimensions that `dims` gave.

        Examples:
            >>> n, d = fl.dims("n d")
            >>> (2 * n + d).subs({n: 10, "d": 3})
            23
        """
        known = named_sizes(sizes)
        total: Size = self._constant
        for names, count in self._terms:
            number = count * math.prod(known[name] for name in names if name in known)
            rest = tuple(name for name in names if name not in known)
            total += _sum({rest: number}, 0, self) if rest else number
        return total

    def _sympy_(self) -> Any:
        return to_sympy(self, self._origins)

    def _written(self, times: str, write_name: Callable[[str], str]) -> str:
        """Write the sum, with `times` between a coefficient and its name."""
        terms = []
        for names, count in self._terms:
            coefficient = "" if abs(count) == 1 else f"{abs(count)}{times}"
            terms.append((count, coefficient + (times or "\\,").join(map(write_name, names))))
        if self._constant:
            terms.append((self._constant, str(abs(self._constant))))
        (first_count, first), *rest = terms
        text = f"-{first}" if first_count < 0 else first
        for count, term in rest:
            text += f" - {term}" if count < 0 else f" + {term}"
        return text

    def __repr__(self) -> str:
        return self._written("*", str)

    def _latex(self, elide: bool) -> str:
        return self._written("", typeset.latex_name)


Size: TypeAlias = Dim | int


class SympySize(Protocol):
    """A sum of SymPy's symbols and integers."""

    def as_coefficients_dict(self) -> Any:
        """Return the terms."""


SizeLike: TypeAlias = Dim | SupportsIndex | str | SympySize
"""An integer, a dimension from `dims`, the name of one, or a SymPy expression."""
NamedSizes: TypeAlias = Mapping[str, int] | Mapping[Dim, int] | Mapping[str | Dim, int]
"""Numbers for dimensions, which are given by name or as `dims` returned them."""


def _sum(terms: Mapping[NameProduct, int], number: int, *parts: Size) -> Size:
    """Build the size `terms` + `number`. It has the SymPy origins of the `parts` that it is computed from."""
    terms = {names: count for names, count in terms.items() if count}
    found = origins.merged(map(origins_of, parts))  # Even if all names cancel, they may have clashed.
    return _with_origins(Dim(terms, number), found) if terms else number


def _with_origins(size: Dim, found: Origins) -> Dim:
    size._origins = found  # noqa: SLF001 - `Dim` is public, so this file reaches its members by functions.
    return size


def origins_of(size: Size) -> Origins:
    """Return the SymPy symbols that a size came from."""
    return size._origins if isinstance(size, Dim) else origins.NONE  # noqa: SLF001


def to_sympy(size: Size, known: Origins) -> Any:
    """Write a size in SymPy, with the symbols that its names came from."""
    import sympy

    total = sympy.Integer(constant(size))
    for names, count in terms_of(size).items():
        total += count * math.prod(known.get(("dimension", name), sympy.Symbol(name)) for name in names)
    return total


def terms_of(size: Size) -> dict[NameProduct, int]:
    """Return the coefficient of each product of names in a size."""
    return dict(size._terms) if isinstance(size, Dim) else {}  # noqa: SLF001


def names_of(size: Size) -> set[str]:
    """Return the named dimensions in a size."""
    return {name for names in terms_of(size) for name in names}


def is_linear(size: Size) -> bool:
    """Tell whether a size multiplies no two named dimensions."""
    return all(len(names) == 1 for names in terms_of(size))


def coefficients(size: Size) -> dict[str, int]:
    """Return how often each name occurs in a size, for code that takes linear sizes only.

    Raises:
        UsageError: If the size multiplies dimensions.
    """
    if not is_linear(size):
        raise UsageError(f"this needs sizes that are sums of dimensions, but {size} multiplies them")
    return {name: count for (name,), count in terms_of(size).items()}


def number_at(size: Size, numbers: Mapping[str, int]) -> int:
    """Return the value of a size, given a number for each name in it."""
    products = (count * math.prod(numbers[name] for name in names) for names, count in terms_of(size).items())
    return constant(size) + sum(products)


def constant(size: Size) -> int:
    """Return the integer part of a size."""
    return size._constant if isinstance(size, Dim) else operator.index(size)  # noqa: SLF001


def has_no_negative_term(size: Size) -> bool:
    """Tell whether a sum only adds, as `n + 1` does and `n - 1` does not."""
    return constant(size) >= 0 and all(count > 0 for count in terms_of(size).values())


def never_negative(size: Size) -> bool:
    """Tell whether a sum is at least 0 whenever each name in it is at least 1, as `n - 1` is."""
    counts = terms_of(size).values()
    if all(count > 0 for count in counts):
        return constant(size) + sum(counts) >= 0  # It is least where every name is 1.
    if is_linear(size):
        return False
    # A size such as (n - 1)·m has negative terms. Write each name as 1 + x, for an x of at least 0.
    shifted: Size = constant(size)
    for names, count in terms_of(size).items():
        shifted += math.prod((Dim({name: 1}, 1) for name in names), start=count)
    return has_no_negative_term(shifted)


def positive_part(size: Dim) -> Size:
    """Return the sum of the terms that are added."""
    added = {names: count for names, count in terms_of(size).items() if count > 0}
    return _sum(added, max(constant(size), 0), size)


def named_sizes(sizes: NamedSizes) -> dict[str, int]:
    """Key a mapping of sizes by name."""
    if not isinstance(sizes, Mapping):
        raise KindError(f"sizes must map dimensions to integers, not be a {type(sizes).__name__}")
    for key in sizes:
        if isinstance(key, Dim) and not str(key).isidentifier():
            raise UsageError(f"sizes are given for single names, not for {key}")
    return {str(key): at_least(0, value, f"the size {key}") for key, value in sizes.items()}


def from_sympy(expression: Any) -> Size:
    """Convert a polynomial in SymPy's symbols. The result remembers the symbols."""
    total: Size = 0
    for term, count in expression.expand().as_coefficients_dict().items():
        powers = {} if term == 1 else term.as_powers_dict()
        is_product = all(x.is_Symbol and power.is_Integer and power > 0 for x, power in powers.items())
        if not count.is_Integer or not is_product:
            raise ShapeError(
                f"a dimension is made of sums and products of symbols and integers, not {expression}"
            )
        product: Size = int(count)
        for symbol, power in powers.items():
            check_blocks(int(power), "this power of a dimension")
            for _ in range(power):
                product *= _with_origins(Dim({str(symbol): 1}), {("dimension", str(symbol)): symbol})
        total += product
    return total


def as_size(value: Any) -> Size:
    """Check a dimension given as an integer, a `Dim`, a name or a SymPy expression."""
    if isinstance(value, str) and value.isidentifier():
        value = Dim({value: 1})
    elif hasattr(value, "as_coefficients_dict"):
        value = from_sympy(value)
    elif hasattr(value, "__index__"):
        value = operator.index(value)
    if not isinstance(value, Dim | int):
        raise KindError(f"a dimension is an integer or comes from formulab.dims, not {value!r}")
    if not never_negative(value):
        raise ShapeError(f"a dimension cannot be negative, but {value} is at some sizes")
    return value


def show_shape(rows: Size, columns: Size) -> str:
    """Write a shape such as `n×(d + 1)`."""
    return "×".join(
        f"({size})" if " " in str(size) or not is_linear(size) else str(size) for size in (rows, columns)
    )


def show_sizes(sizes: Mapping[str, int]) -> str:
    """Write sizes such as `n = 3, d = 2`."""
    return ", ".join(f"{name} = {number}" for name, number in sizes.items())


def dims(names: str) -> Any:
    """Return a symbolic dimension for each name: a tuple of them, or just one for one name.

    Examples:
        >>> n, d = fl.dims("n d")
        >>> 2 * n + d + 1
        2*n + d + 1
    """
    if not isinstance(names, str):
        raise KindError(f'dims takes names in one string, such as "n d", not {names!r}')
    words = names.replace(",", " ").split()
    if not words or not all(word.isidentifier() for word in words):
        raise UsageError(f'dimensions are named like variables, as in "n d", not {names!r}')
    found = tuple(Dim({word: 1}) for word in words)
    return found[0] if len(found) == 1 else found
