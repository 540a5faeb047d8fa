"""What evaluating formulas costs, in the steps of a `Budget`.

Sampling is limited by a count and not by a clock, so that a verdict is the same on every machine. Each node
counts its own work, and this file prices the counts so that a step is about a microsecond. At the small sizes
that matter here, the overhead of a call from Python weighs as much as the arithmetic.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from formulab.fields import Field, Matrix
from formulab.fields.structured import dense
from formulab.formulas import Formula, nodes
from formulab.formulas.binding import Binding, Sizes
from formulab.formulas.evaluation import values_of
from formulab.formulas.work import Work

# Overheads, in steps.
_PER_EVALUATION = 20
_PER_NODE = 20
_PER_PRODUCT = 15
_PER_ELIMINATION = 80
_PER_PIVOT, _DEAR_PIVOTS = 40, 8  # Beyond so many pivots, the arithmetic outweighs their overhead.

# Arithmetic, in the amount that is done in one step.
_ENTRIES_WRITTEN = 10
_ENTRIES_CONVERTED = 120  # For the kernel of a product: both factors and the result.
_MULTIPLICATIONS = 8000
_PRODUCTS_PER_ELIMINATION = 8
_LARGEST_GROWING_SIZE = 24  # Over Q, the growth of the numbers is priced up to this size.
_SMALL_ORDER = 2**16  # Up to here an element fits in 16 bits.


def _in_field(field: Field, overhead: int, arithmetic: int) -> int:
    """Add overhead and arithmetic, each weighted by how slow the field makes it."""
    order = field.order or 1
    has_fast_calls = field.degree == 1 or (field.characteristic == 2 and order <= _SMALL_ORDER)
    overhead_weight = 1 if has_fast_calls else 3
    machine_words = 1 + order.bit_length() // 32
    arithmetic_weight = 4 if order <= _SMALL_ORDER else (machine_words + field.degree // 2) ** 2
    return overhead_weight * overhead + arithmetic_weight * arithmetic


def _product_arithmetic(rows: int, inner: int, columns: int) -> int:
    entries = rows * inner + inner * columns + rows * columns
    return entries // _ENTRIES_CONVERTED + rows * inner * columns // _MULTIPLICATIONS


def elimination(n: int, field: Field) -> int:
    """Estimate the steps of Gaussian elimination at size n."""
    overhead = _PER_ELIMINATION + _PER_PIVOT * min(n, _DEAR_PIVOTS)
    arithmetic = _PRODUCTS_PER_ELIMINATION * _product_arithmetic(n, n, n)
    if field.order is None:
        arithmetic += min(n, _LARGEST_GROWING_SIZE) ** 3 // 8
    return _in_field(field, overhead, arithmetic)


def evaluation(formulas: Sequence[Formula], size: Sizes, field: Field) -> int:
    """Estimate the steps that evaluating some formulas takes."""
    work = Work(size, formulas)
    overhead = arithmetic = eliminations = 0
    for node in nodes.walk(formulas):
        cost = work.cost(node)
        rows, columns = work.shape(node)
        overhead += _PER_NODE
        # Inputs are drawn and values are compared as dense matrices, so every entry counts.
        arithmetic += max(cost.entries, rows * columns) // _ENTRIES_WRITTEN
        for product in cost.products:
            overhead += product.times * _PER_PRODUCT
            arithmetic += product.times * _product_arithmetic(product.rows, product.inner, product.columns)
        for each in cost.eliminations:
            eliminations += each.times * elimination(max(each.rows, each.columns), field)
    return _in_field(field, overhead, arithmetic) + eliminations


class StepMeter:
    """Pays for work from a budget before the work is done, and caches the prices.

    Attributes:
        spend: Takes steps from the budget, or raises `Exhausted`.
    """

    def __init__(self, spend: Callable[[int], None]) -> None:
        self.spend = spend
        self._prices: dict[object, int] = {}

    def price(self, formulas: Sequence[Formula], sizes: Mapping[str, int], field: Field) -> int:
        """Return the steps of one evaluation."""
        key = (*formulas, *sizes.items(), field)
        if key not in self._prices:
            self._prices[key] = evaluation(formulas, Sizes(sizes), field)
        return self._prices[key]

    def values(self, formulas: Sequence[Formula], binding: Binding) -> list[Matrix]:
        """Pay for evaluating formulas, and return their values as dense matrices."""
        self.spend(_PER_EVALUATION + self.price(formulas, binding.size.known(), binding.field))
        return [dense(value) for value in values_of(formulas, binding)]
