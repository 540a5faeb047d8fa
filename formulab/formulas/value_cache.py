"""The values of many formulas at one point, with each shared part computed once.

`verify` and `simplify` both guess from values: two formulas that agree at a random point are probably
equal, and worth a proof. They ask for hundreds of formulas that differ in an operation or two. `evaluate`
would start each from its inputs, since it drops every intermediate value as early as it can.
"""

from __future__ import annotations

from formulab.errors import FieldError, NotExecutableError, ShapeError
from formulab.fields import Matrix
from formulab.fields.structured import Value, dense
from formulab.formulas import nodes
from formulab.formulas.binding import Binding
from formulab.formulas.nodes import Formula, Kind


class ValueCache:
    """Evaluates formulas at the inputs and sizes of one binding, and keeps the value of every part."""

    def __init__(self, binding: Binding) -> None:
        self._binding = binding
        self._values: dict[Formula, Value | None] = {}  # Diagonal matrices stay diagonal here.
        self._matrices: dict[Formula, Matrix | None] = {}

    def get(self, formula: Formula) -> Matrix | None:
        """Return a formula's value, or `None` if it has none here, as when it inverts a singular matrix."""
        if formula not in self._matrices:
            values = self._values
            for node in nodes.walk([formula], values.__contains__):
                if node not in values:
                    values[node] = self._computed(node)
            value = values[formula]
            self._matrices[formula] = None if value is None else dense(value)
        return self._matrices[formula]

    def __getitem__(self, formula: Formula) -> Matrix:
        """Return a formula's value, or raise `NotExecutableError` if it has none here."""
        value = self.get(formula)
        if value is None:
            raise NotExecutableError(f"{formula} has no value at this point", formula)
        return value

    def _computed(self, node: Kind) -> Value | None:
        """Evaluate one node from the cached values of its operands."""
        if isinstance(node, nodes.Symbol):
            return self._binding.values.get(node.name)
        operands = []
        for operand in node.operands:
            value = self._values[operand]
            if value is None:
                return None
            operands.append(value)
        try:
            return node.evaluated(operands, self._binding)
        except (NotExecutableError, FieldError, ShapeError):
            return None
