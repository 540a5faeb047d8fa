"""`Element`: a scalar of a finite field, with that field's arithmetic.

A plain `int` would not do for GF(pᵏ), where an element's number does not add or multiply as the element
does. An `Element` is still an `int`, so it prints, hashes and indexes as its number. It computes as a 1×1
matrix of its field's storage, so no field needs scalar arithmetic of its own.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from formulab.arguments import integer
from formulab.errors import FieldError, NotExecutableError
from formulab.fields import foreign, foreign_arithmetic
from formulab.fields.containers import is_container
from formulab.fields.domain import Domain, InField, Stored, Symbolic, storage_of
from formulab.fields.storage.base import Data


def _field_operator(symbol: str, *, reflected: bool = False) -> Callable[[Element, Any], Any]:
    """Return the method for `+`, `-`, `*` or `/`. A reflected one has the element on the right."""

    def method(self: Element, other: Any) -> Any:
        if isinstance(other, Stored | Symbolic):
            return NotImplemented
        if is_container(other):
            raise foreign_arithmetic.mixed_operands(symbol, type(other).__name__)
        field = self.field
        storage = storage_of(field)
        read = foreign.summand if symbol in "+-" else foreign.factor
        left = storage.single(int(self))
        right = storage.single(read(field, other))
        if reflected:
            left, right = right, left
        if symbol == "+":
            return _as_element(field, storage.add(left, right))
        if symbol == "-":
            return _as_element(field, storage.subtract(left, right))
        if symbol == "/":
            right = _reciprocal(field, right)
        return _as_element(field, storage.multiply(left, right))

    return method


def _integer_operator(operation: Callable[[Any, Any], Any], *, reflected: bool = False) -> Any:
    """Return the method for an operator that fields lack, which then acts on the element's number.

    The method of `int` would not do. In `element < array` it leaves the work to NumPy, and NumPy declines
    because `Element` sets `__array_ufunc__` to `None`.
    """
    if reflected:
        return lambda self, other: operation(other, int(self))
    return lambda self, other: operation(int(self), other)


def _reciprocal(field: Domain, data: Data) -> Data:
    inverse = storage_of(field).inverse(data)
    if inverse is None:
        raise NotExecutableError(f"cannot divide by 0 in {field}")
    return inverse


def _as_element(field: Domain, data: Data) -> Element:
    return Element(storage_of(field).unpack(data).item(), field)


class Element(int, InField):
    """The number of an element, as an `int` whose `+ - * / **` and `==` are those of its field."""

    # As on `Matrix`, these make NumPy, SymPy and pandas hand an operator over to us.
    __array_ufunc__ = None
    _op_priority = foreign_arithmetic.SYMPY_PRIORITY
    __pandas_priority__ = foreign_arithmetic.PANDAS_PRIORITY

    def __new__(cls, number: int, field: Domain) -> Element:
        """Return the element with this number. The caller has checked that it is below the order."""
        element = super().__new__(cls, number)
        element.field = field
        return element

    __add__ = _field_operator("+")
    __radd__ = _field_operator("+", reflected=True)
    __sub__ = _field_operator("-")
    __rsub__ = _field_operator("-", reflected=True)
    __mul__ = _field_operator("*")
    __rmul__ = _field_operator("*", reflected=True)
    __truediv__ = _field_operator("/")
    __rtruediv__ = _field_operator("/", reflected=True)

    __xor__ = __rxor__ = _integer_operator(operator.xor)
    __and__ = __rand__ = _integer_operator(operator.and_)
    __or__ = __ror__ = _integer_operator(operator.or_)
    __lshift__ = _integer_operator(operator.lshift)
    __rlshift__ = _integer_operator(operator.lshift, reflected=True)
    __rshift__ = _integer_operator(operator.rshift)
    __rrshift__ = _integer_operator(operator.rshift, reflected=True)
    __mod__ = _integer_operator(operator.mod)
    __rmod__ = _integer_operator(operator.mod, reflected=True)
    __floordiv__ = _integer_operator(operator.floordiv)
    __rfloordiv__ = _integer_operator(operator.floordiv, reflected=True)
    __lt__ = _integer_operator(operator.lt)
    __le__ = _integer_operator(operator.le)
    __gt__ = _integer_operator(operator.gt)
    __ge__ = _integer_operator(operator.ge)

    def __neg__(self) -> Element:
        return self * -1

    def __pos__(self) -> Element:
        return self

    def __pow__(self, exponent: int, modulus: int | None = None) -> Any:
        if modulus is not None:
            return pow(int(self), exponent, modulus)
        exponent = integer(exponent, "the exponent")
        storage = storage_of(self.field)
        base = storage.single(int(self))
        if exponent < 0:
            base = _reciprocal(self.field, base)
        power = storage.single(1)
        for bit in f"{abs(exponent):b}":  # Square and multiply.
            power = storage.multiply(power, power)
            if bit == "1":
                power = storage.multiply(power, base)
        return _as_element(self.field, power)

    def __eq__(self, other: object) -> Any:
        if is_container(other) or isinstance(other, str):
            return int(self) == other  # An array compares entry by entry, and text is never equal.
        try:
            return int(self) == foreign.element(self.field, other)
        except FieldError:
            return False

    def __ne__(self, other: object) -> Any:
        return int(self) != other if is_container(other) else not self == other

    __hash__ = int.__hash__

    def __reduce__(self) -> tuple[object, ...]:
        return Element, (int(self), self.field)
