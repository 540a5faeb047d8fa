"""Evaluating formulas for the checker, with each node paid for before it is computed.

The checker evaluates a claim at its witness, and the formula of a `"constant"` step. Over Q the work
depends on the length of the numbers, and a bound from the formula alone would be far too large, since
most of an inverse's growth cancels. So this goes node by node and looks at the operands' real lengths.

The prices are nanoseconds on an ordinary machine, rounded up. They only decide when to refuse.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from formulab import capacity
from formulab.fields import Field, Matrix, primitives
from formulab.fields.structured import Diagonal, Value
from formulab.formulas import Formula, nodes
from formulab.formulas.binding import Binding, Point
from formulab.formulas.evaluation import node_value, values_of
from formulab.verification.checker.meter import WorkMeter, bit_length

_NANOSECONDS_PER_STEP = 1000
_MACHINE_WORD_BITS = 64
_FLOAT_BITS = 24  # Residues up to this length are multiplied as floats.
_CALL = 30_000  # Any operation on a matrix, however small.
_PIVOT = 60_000  # One pivot of an elimination, beside its arithmetic.
_PACKED_ENTRY = 40  # An entry in an array of machine numbers, which is mostly the price of its memory.
_OBJECT_ENTRY = 300  # An entry that is an object of its own.
_DIRECT_ROWS = 16  # Over Q, a larger matrix is eliminated modulo primes, and not on long numbers.


def _stored(value: Value) -> Matrix:
    """Return the entries that a value keeps in memory."""
    return value.weights if isinstance(value, Diagonal) else value


class _Prices:
    """What arithmetic costs in one field. `bits` is the length of the numbers over Q, and otherwise 0."""

    def __init__(self, field: Field) -> None:
        self._field = field

    def _machine_words(self, bits: int) -> int:
        return 1 + (self._field.characteristic.bit_length() or bits) // _MACHINE_WORD_BITS

    def multiplication(self, bits: int) -> float:
        """Return the price of one multiplication inside a matrix product."""
        if 0 < self._field.characteristic.bit_length() <= _FLOAT_BITS:
            return self._field.degree**2 / 4
        words = self._machine_words(bits)
        return self._field.degree**2 * 8 * words * math.sqrt(words)

    def entry(self, bits: int) -> float:
        """Return the price of writing one entry, and of reducing it."""
        degree, words = self._field.degree, self._machine_words(bits)
        packed = self._field.characteristic and words == 1
        storing = _PACKED_ENTRY if packed else _OBJECT_ENTRY + _PACKED_ENTRY * words
        # In an extension field, a factor's entry is first multiplied by each power of the generator.
        return degree * (storing + 2 * self.multiplication(bits))

    def call(self, bits: int) -> float:
        """Return the price of an operation on 1×1 matrices."""
        return _CALL * math.sqrt(self._field.degree) + 4 * self.entry(bits)

    def elimination(self, rows: int, columns: int, bits: int) -> float:
        """Return the price of one elimination whose results have this length."""
        rank = min(rows, columns)
        pivots = rank * (_PIVOT * math.sqrt(self._field.degree) + (rows + columns) * self.entry(bits))
        if self._field.characteristic:
            return pivots + 2 * rows * columns * rank * self.multiplication(bits)
        on_long_numbers = min(rank, _DIRECT_ROWS) * self.multiplication(bits)
        modulo_primes = 2 * rank * self._machine_words(bits)
        return pivots + rows * columns * (on_long_numbers + modulo_primes)


def _spend(meter: WorkMeter, nanoseconds: float) -> None:
    meter.spend(int(nanoseconds) // _NANOSECONDS_PER_STEP)


def _result_bits(node: nodes.Node, operands: Sequence[Value], cost: nodes.Cost) -> int:
    """Estimate the length of the numbers in a node's value over Q."""
    if isinstance(node, nodes.Constant):
        return primitives.bits(node.value)
    stored = [_stored(value) for value in operands]
    bits = sum(map(primitives.bits, stored))
    if isinstance(node, nodes.Scaled):
        return bits + bit_length(node.factor)
    if node.linearity is not nodes.Linearity.NONLINEAR:
        return bits
    # The entries of an inverse are quotients of minors, and a minor multiplies up to `rank` entries.
    rank = max((min(value.shape) for value in operands), default=0)
    if isinstance(node, nodes.Inverse) and stored[0].shape == (1, 1):
        rank = 1  # A multiple of the identity keeps one number.
    eliminations = max(1, sum(each.times for each in cost.eliminations))
    return eliminations * rank * (bits + rank.bit_length())


class _Evaluator:
    """Computes the values of nodes at one binding, and pays for each first."""

    def __init__(self, binding: Binding, meter: WorkMeter) -> None:
        self._binding = binding
        self._meter = meter
        self._prices = _Prices(binding.field)

    def value(self, node: nodes.Kind, operands: Sequence[Value]) -> Value:
        """Return a node's value, given those of its operands."""
        if isinstance(node, nodes.Power):
            return self._power(node, operands[0])
        self._meter.spend_on_shape(node)
        _spend(self._meter, self._price(node, operands))
        return node_value(node, operands, self._binding)

    def _power(self, node: nodes.Power, base: Value) -> Value:
        """Square and multiply, so that each product is priced by the numbers that it really meets."""
        product = nodes.Product(node.base, node.base)
        power = self.value(nodes.Identity(node.shape[0]), [])
        for bit in f"{node.exponent:b}":
            power = self.value(product, [power, power])
            if bit == "1":
                power = self.value(product, [power, base])
        return power

    def _price(self, node: nodes.Node, operands: Sequence[Value]) -> float:
        prices, field = self._prices, self._binding.field
        cost = node.cost([isinstance(value, Diagonal) for value in operands], self._binding.size)
        bits = _result_bits(node, operands, cost) if primitives.numbers_grow(field) else 0
        capacity.check_bits(bits, "a number in the value of this certificate's formulas")
        written = cost.entries + sum(map(self._binding.size, node.shape))
        read = sum(math.prod(_stored(value).shape) for value in operands)
        price = prices.call(bits) * max(1, len(operands) // 2) + written * prices.entry(bits)
        price += read * prices.entry(bits) / 4
        for rows, inner, columns, times in cost.products:
            price += times * rows * inner * columns * prices.multiplication(bits)
        for rows, columns, times in cost.eliminations:
            price += times * prices.elimination(rows, columns, bits)
        if isinstance(node, nodes.Constant) and node.value.field is not field:
            price += _price_of_moving(node.value, field)
        elif not cost.eliminations and node.linearity is nodes.Linearity.NONLINEAR:
            # The entries of a diagonal are multiplied half by half, in log n rounds.
            price += written.bit_length() * 4 * prices.call(bits)
        return price


def _price_of_moving(matrix: Matrix, field: Field) -> float:
    """Return the price of reducing a rational matrix modulo a prime, or embedding one in a larger field."""
    source, prices = matrix.field, _Prices(field)
    entries = math.prod(matrix.shape)
    unpacking = entries * 4 * _Prices(source).entry(primitives.bits(matrix))
    return unpacking + source.degree * (prices.call(0) + entries * (_OBJECT_ENTRY + prices.entry(0)))


def spend_on_embedding(small: Field, large: Field, meter: WorkMeter) -> None:
    """Pay for finding the root of a field's polynomial in an extension, which constants need once."""
    if small.degree > 1 and small is not large:
        squarings = large.degree * large.characteristic.bit_length()
        coefficients = (
            small.degree * large.degree * (1 + large.characteristic.bit_length() // _MACHINE_WORD_BITS)
        )
        meter.spend(2 * squarings * coefficients)


def spend_on_binding(symbols: Mapping[str, nodes.Symbol], point: Point, meter: WorkMeter) -> None:
    """Pay for checking the shapes and promises of a point's values, and for reducing them modulo a prime."""
    prices = _Prices(point.field)
    meter.spend(len(symbols) * len(point.sizes))  # Each input is compared with all sizes so far.
    for name, value in point.items():
        bits = primitives.bits(value)
        rows, columns = value.shape
        price = prices.call(bits) + (rows * columns + rows + columns) * prices.entry(bits)
        if name in symbols and symbols[name].orthogonal:
            price += rows * rows * columns * prices.multiplication(2 * bits)
        _spend(meter, price)


def values(formulas: Sequence[Formula], binding: Binding, meter: WorkMeter) -> list[Value]:
    """Evaluate formulas together.

    Raises:
        NotExecutableError: If one of them has no value.
        LimitError: If the meter runs out.
    """
    if not meter.metered:
        return values_of(formulas, binding)
    evaluator = _Evaluator(binding, meter)
    known: dict[Formula, Value] = {}
    for node in nodes.walk(formulas):
        known[node] = evaluator.value(node, [known[operand] for operand in node.operands])
    return [known[formula] for formula in formulas]


def is_zero(value: Value) -> bool:
    """Tell whether a value is zero, without writing a diagonal one out."""
    return 0 in value.shape or _stored(value).is_zero()
