"""`maintain`: a formula that stays exact while its inputs change."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from formulab.dynamic.guards import FormulaSession
from formulab.engines import choice
from formulab.engines.base import EngineLike
from formulab.engines.core.schedule import Schedule
from formulab.engines.core.session import Queries
from formulab.errors import ShapeError, UsageError
from formulab.fields import Field, Matrix
from formulab.fields.floats import Floats
from formulab.fields.foreign import Scalar, Values
from formulab.fields.structured import dense
from formulab.formulas import Formula
from formulab.formulas.binding import Inputs, bind, name_of
from formulab.formulas.dimensions import NamedSizes
from formulab.formulas.sympy_bridge import FormulaLike, accept


class Maintained(Queries):
    """The value of a formula, kept up to date. Get one from `maintain`.

    Updates name an input by its name or its symbol. One after which `evaluate` would fail raises
    `NotExecutableError` and changes nothing.
    """

    _session: FormulaSession

    def __init__(self, session: FormulaSession) -> None:
        self._session = session

    @property
    def formula(self) -> Formula:
        """The formula."""
        return self._session.formula

    @property
    def engine(self) -> str:
        """The name of the engine in use."""
        return self._session.engine

    def input(self, name: str | Formula) -> Matrix:
        """Return the current value of an input."""
        return dense(self._session.value_of(name))

    def set_entry(self, name: str | Formula, i: int, j: int, value: Scalar) -> None:
        """Set one entry of an input."""
        self._session.set_entry(self._session.target(name), i, j, value)

    def set_row(self, name: str | Formula, i: int, values: Values) -> None:
        """Replace one row of an input."""
        self._session.set_line(self._session.target(name), 0, i, values)

    def set_column(self, name: str | Formula, j: int, values: Values) -> None:
        """Replace one column of an input."""
        self._session.set_line(self._session.target(name), 1, j, values)

    def add_product(self, name: str | Formula, U: Values, V: Values) -> None:
        """Add `U @ V` to an input. A flat list is a column as `U` and a row as `V`."""
        self._session.add_product(self._session.target(name), U, V)

    def det(self) -> Any:
        """Return the determinant of the value.

        The first call of `det` or `rank` costs one elimination. After it, updates keep both.
        """
        if self.shape[0] != self.shape[1]:
            raise ShapeError(f"a determinant needs a square value, not {self.shape[0]}×{self.shape[1]}")
        return self._session.tracker().det()

    def rank(self) -> int:
        """Return the rank of the value. See `det` for the cost."""
        return self._session.tracker().rank()

    def __repr__(self) -> str:
        size = f"{self.shape[0]}×{self.shape[1]}"
        return f"<{self.formula}: {size} over {self.field}, kept by {self.engine}>"


def session_of(live: Maintained) -> FormulaSession:
    """Return what a maintained formula keeps."""
    return live._session  # noqa: SLF001 - the one way in.


def maintain(
    formula: FormulaLike,
    inputs: Inputs | None = None,
    field: Field | None = None,
    *,
    engine: EngineLike = "auto",
    mutable: Iterable[str | Formula] | None = None,
    schedule: Schedule | None = None,
    method: str = "compact",
    sizes: NamedSizes | None = None,
    floats: Floats = None,
) -> Maintained:
    """Keep a formula up to date under changes to its inputs (Theorem 4.1).

    Args:
        formula: A formula, or a SymPy matrix expression.
        inputs: The first values, as for `evaluate`.
        field: As for `evaluate`.
        engine: `"auto"`, an engine's name, or an object from `formulab.engines` with thresholds.
        mutable: The inputs that will change; by default, all. Fewer means less to keep.
        schedule: For `look_ahead`, every update and query to come, in order, each as the method's
            name and its arguments without the values: `("set_row", "A", 3)`, `("column", 0)`.
            Other engines do not hold you to it.
        method: The reduction to use, as for `reduce`.
        sizes: As for `evaluate`.
        floats: How to read floats, in the inputs and in every update, as for `Field.matrix`.

    Raises:
        NotExecutableError: If the formula has no value at the first inputs.

    Examples:
        >>> n = fl.dims("n")
        >>> M, v = fl.symbol("M", n, n), fl.symbol("v", n, 1)
        >>> live = fl.maintain(M.inv() @ v, {"M": [[2, 1], [1, 3]], "v": [1, 0]})
        >>> live.set_entry("M", 1, 1, 4)
        >>> live.value().T
        [4/7  -1/7]
    """
    formula, chosen = accept(formula, field, floats), choice.named(engine)
    binding = bind([formula], inputs, field, sizes, floats)
    if mutable is None:
        mutable = binding.values
    several = isinstance(mutable, Iterable) and not isinstance(mutable, str)
    names = list(dict.fromkeys(map(name_of, mutable if several else [mutable])))
    if unknown := [name for name in names if name not in binding.values]:
        raise UsageError(f"mutable lists {unknown}, but the inputs are {list(binding.values)}")
    return Maintained(FormulaSession(formula, binding, names, chosen, method, schedule, floats))
