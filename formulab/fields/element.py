"""`Element`: a scalar of a finite field, with that field's arithmetic."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from formulab.arguments import integer
from formulab.errors import FieldError, NotExecutableError
from formulab.fields import exports, foreign
from formulab.fields.containers import is_container
from formulab.fields.domain import Domain, InField, Stored, Symbolic, storage_of
from formulab.fields.storage.base import Data


def _operator(symbol: str, reflected: bool = False) -> Callable[[Element, Any], Any]:
    def apply(self: Element, other: Any) -> Any:
        if isinstance(other, Stored | Symbolic):
            return NotImplemented
        if is_container(other):
            raise exports.mixed(symbol, type(other).__name__)
        field, storage = self.field, storage_of(self.field)
        number = foreign.summand(field, other) if symbol in "+-" else foreign.factor(field, other)
        a, b = (storage.single(x) for x in ((number, int(self)) if reflected else (int(self), number)))
        if symbol == "/":
            b = _reciprocal(field, b)
        return _element(field, {"+": storage.add, "-": storage.subtract}.get(symbol, storage.multiply)(a, b))

    return apply


def _on_number(operation: Callable[[Any, Any], Any], reflected: bool = False) -> Any:
    """Return an operator that fields lack. It is that of `int`, and so works beside arrays too."""
    return lambda self, other: operation(other, int(self)) if reflected else operation(int(self), other)


def _reciprocal(field: Domain, data: Data) -> Data:
    if (inverse := storage_of(field).inverse(data)) is None:
        raise NotExecutableError(f"cannot divide by 0 in {field}")
    return inverse


def _element(field: Domain, data: Data) -> Element:
    return Element(storage_of(field).unpack(data).item(), field)


class Element(int, InField):
    """The number of an element, as an `int` whose `+ - * / **` and `==` are those of its field."""

    __array_ufunc__, _op_priority, __pandas_priority__ = None, 100.0, 5000  # As on `Matrix`.

    def __new__(cls, number: int, field: Domain) -> Element:
        """Return the element with this number, which is in range."""
        element = super().__new__(cls, number)
        element.field = field
        return element

    __add__, __radd__ = _operator("+"), _operator("+", True)
    __sub__, __rsub__ = _operator("-"), _operator("-", True)
    __mul__, __rmul__ = _operator("*"), _operator("*", True)
    __truediv__, __rtruediv__ = _operator("/"), _operator("/", True)
    __xor__ = __rxor__ = _on_number(operator.xor)
    __and__ = __rand__ = _on_number(operator.and_)
    __or__ = __ror__ = _on_number(operator.or_)
    __lshift__, __rlshift__ = _on_number(operator.lshift), _on_number(operator.lshift, True)
    __rshift__, __rrshift__ = _on_number(operator.rshift), _on_number(operator.rshift, True)
    __mod__, __rmod__ = _on_number(operator.mod), _on_number(operator.mod, True)
    __floordiv__, __rfloordiv__ = _on_number(operator.floordiv), _on_number(operator.floordiv, True)
    __lt__, __le__ = _on_number(operator.lt), _on_number(operator.le)
    __gt__, __ge__ = _on_number(operator.gt), _on_number(operator.ge)

    def __neg__(self) -> Any:
        return self * -1

    def __pos__(self) -> Element:
        return self

    def __pow__(self, exponent: int, modulus: int | None = None) -> Any:
        if modulus is not None:
            return pow(int(self), exponent, modulus)
        field, storage, exponent = self.field, storage_of(self.field), integer(exponent, "the exponent")
        base, power = storage.single(int(self)), storage.single(1)
        base = _reciprocal(field, base) if exponent < 0 else base
        for bit in bin(abs(exponent))[2:]:
            power = storage.multiply(power, power)
            power = storage.multiply(power, base) if bit == "1" else power
        return _element(field, power)

    def __eq__(self, other: object) -> Any:
        if is_container(other) or isinstance(other, str):
            return int(self) == other
        try:
            return int(self) == foreign.element(self.field, other)
        except FieldError:
            return False

    def __ne__(self, other: object) -> Any:
        return int(self) != other if is_container(other) else not self == other

    __hash__ = int.__hash__

    def __reduce__(self) -> tuple[Any, ...]:
        return Element, (int(self), self.field)
