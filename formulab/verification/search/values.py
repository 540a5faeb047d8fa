"""Values at one generic point, from which lemmas are guessed. A wrong guess only costs time."""

from __future__ import annotations

from collections.abc import Sequence

from formulab.fields import Matrix
from formulab.fields.structured import dense
from formulab.formulas import Formula
from formulab.formulas.binding import Binding
from formulab.formulas.evaluation import values_of


class Values:
    """Each formula's value, computed once."""

    def __init__(self, binding: Binding) -> None:
        self._binding = binding
        self._known: dict[Formula, Matrix] = {}

    def learn(self, formulas: Sequence[Formula]) -> None:
        """Compute many values together, which shares their parts."""
        new = [x for x in dict.fromkeys(formulas) if x not in self._known]
        self._known |= zip(new, map(dense, values_of(new, self._binding)), strict=True)

    def __getitem__(self, formula: Formula) -> Matrix:
        if formula not in self._known:
            self.learn([formula])
        return self._known[formula]

    def is_identity(self, value: Matrix) -> bool:
        """Tell whether a value is an identity matrix."""
        return value == value.field.identity(value.shape[0])
