"""The cost meter: a record of the operations on whole matrices that really ran.

Wall time cannot show an algorithm's exponent, since it depends on the machine and on classical products.
So each such *bulk* operation reports its kind and shape to `note`, and `cost_models` prices the record.
The running meters are in a context variable, so each thread and task sees only its own.
"""

from __future__ import annotations

from collections import Counter
from contextvars import ContextVar
from typing import NamedTuple

from formulab.fields import cost_models

_running: ContextVar[tuple[Meter, ...]] = ContextVar("meters", default=())


class Operation(NamedTuple):
    """One bulk operation.

    Attributes:
        kind: `"product"`, `"eliminate"` (inverse, determinant or rank), `"add"`, `"scale"` or
            `"copy"`.
        shape: Rows, inner dimension and columns for a product; otherwise rows and columns.
    """

    kind: str
    shape: tuple[int, ...]


def note(kind: str, shape: tuple[int, ...]) -> None:
    """Tell the running meters about an operation."""
    for meter in _running.get():
        meter.operations[Operation(kind, shape)] += 1


def is_metered() -> bool:
    """Tell whether any meter is running."""
    return bool(_running.get())


class Meter:
    """Record the shape of every bulk matrix operation inside a `with` block, then price them.

    Meters nest, and one meter can be entered again to add to its record.

    Attributes:
        operations: How often each `Operation` ran.

    Examples:
        >>> A = fl.GF(101).random(64, 64, seed=0)
        >>> with fl.Meter() as meter:
        ...     _ = A @ A
        >>> round(meter.cost("classical")), round(meter.cost("strassen")), round(meter.cost("omega2"))
        (262144, 117649, 4096)
    """

    def __init__(self) -> None:
        self.operations: Counter[Operation] = Counter()

    def __enter__(self) -> Meter:
        _running.set((*self._other_running_meters(), self))
        return self

    def __exit__(self, *exception: object) -> None:
        _running.set(self._other_running_meters())

    def _other_running_meters(self) -> tuple[Meter, ...]:
        return tuple(meter for meter in _running.get() if meter is not self)

    def costs(self, model: cost_models.Model = "classical") -> dict[Operation, float]:
        """Return the total cost of each distinct operation, the highest first. See `cost`."""
        product = cost_models.resolve(model)
        totals = {
            operation: count * cost_models.price(*operation, product)
            for operation, count in self.operations.items()
        }
        return dict(sorted(totals.items(), key=lambda item: -item[1]))

    def cost(self, model: cost_models.Model = "classical") -> float:
        """Return the number of field operations under a model of matrix multiplication.

        Args:
            model: `"classical"`, `"strassen"`, `"omega2"` (ω = 2), `"rectangular"` (the bounds of
                Le Gall and Urrutia), or a function that prices a product from its three
                dimensions, given in increasing order.
        """
        return sum(self.costs(model).values(), 0.0)

    def __copy__(self) -> Meter:
        duplicate = Meter()
        duplicate.operations.update(self.operations)
        return duplicate

    def __repr__(self) -> str:
        count = sum(self.operations.values())
        return f"<Meter: {count} bulk operations, classical cost {self.cost():.4g}>"
