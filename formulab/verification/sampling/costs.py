"""What evaluating formulas costs, in the steps of a `Budget`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from formulab.fields import Field, Matrix
from formulab.fields.structured import dense
from formulab.formulas import Formula, nodes
from formulab.formulas.binding import Binding, Sizes
from formulab.formulas.evaluation import values_of


def _weighed(field: Field, calls: int, entries: int) -> int:
    order, words = field.order or 1, 1 + (field.order or 1).bit_length() // 32
    tabled = field.degree == 1 or (field.characteristic == 2 and order <= 2**16)
    weight = 4 if order <= 2**16 else (words + field.degree // 2) ** 2
    return calls * (1 if tabled else 3) + weight * entries


def _product(n: int) -> int:
    return n * n // 40 + n**3 // 8000


def elimination(n: int, field: Field) -> int:
    """Estimate the steps of Gaussian elimination at size n. Over Q the numbers grow as it goes."""
    return _weighed(
        field, 80 + 40 * min(n, 8), 8 * _product(n) + (field.order is None) * min(n, 24) ** 3 // 8
    )


def evaluation(formulas: Sequence[Formula], size: Sizes, field: Field) -> int:
    """Estimate the steps that evaluating some formulas takes."""
    calls = entries = eliminations = 0
    for node in nodes.walk(formulas):
        n = max(map(size, (node.operands[0] if isinstance(node, nodes.Determinant) else node).shape))
        products = 2 * node.exponent.bit_length() if isinstance(node, nodes.Power) else 0
        products += isinstance(node, nodes.Product)
        calls, entries = calls + 20 + 15 * products, entries + n * n // 10 + products * _product(n)
        if isinstance(node, nodes.Inverse | nodes.Determinant | nodes.PseudoInverse):
            eliminations += elimination(n, field) * (3 if isinstance(node, nodes.PseudoInverse) else 1)
    return _weighed(field, calls, entries) + eliminations


class Meter:
    """Pays for work before it is done, and remembers the prices."""

    def __init__(self, spend: Callable[[int], None]) -> None:
        self.spend = spend
        self._prices: dict[object, int] = {}

    def price(self, formulas: Sequence[Formula], sizes: Mapping[str, int], field: Field) -> int:
        """Return the steps of one evaluation."""
        if (key := (*formulas, *sizes.items(), field)) not in self._prices:
            self._prices[key] = evaluation(formulas, Sizes(sizes), field)
        return self._prices[key]

    def values(self, formulas: Sequence[Formula], binding: Binding) -> list[Matrix]:
        """Evaluate formulas."""
        self.spend(20 + self.price(formulas, binding.size.known(), binding.field))
        return [dense(value) for value in values_of(formulas, binding)]
