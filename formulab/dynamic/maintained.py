"""`maintain`: a formula that stays exact while its inputs change.

This file is the public face. It checks arguments, and hands each call to a `FormulaSession`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from formulab.constructions import METHODS, BlockSystem
from formulab.dynamic.formula_session import FormulaSession
from formulab.dynamic.plan import PLANS, Plan, PlanRequest
from formulab.engines import choice
from formulab.engines.base import EngineLike
from formulab.engines.core.inputs import COLUMN, ROW
from formulab.engines.core.queries import Queries
from formulab.engines.core.schedule import Schedule
from formulab.errors import ShapeError, UsageError
from formulab.fields import Field, Matrix
from formulab.fields.floats import Floats
from formulab.fields.foreign import Scalar, Values
from formulab.fields.storage.base import Entry
from formulab.fields.structured import dense
from formulab.formulas import Formula, nodes
from formulab.formulas.binding import Inputs, bind, name_of
from formulab.formulas.dimensions import NamedSizes
from formulab.formulas.sympy_bridge import FormulaLike, accept, reconciled
from formulab.reductions import Reduction
from formulab.reductions.reduction import holds_by_construction, system_of

_NOT_CHOSEN = -1
"""Stands for the number of the output, until the user has picked one from a dict of formulas."""


class Maintained(Queries):
    """The value of a formula, kept up to date. Get one from `maintain`.

    Updates name an input by its name or its symbol. One after which `evaluate` would fail raises
    `NotExecutableError` and changes nothing.
    """

    _session: FormulaSession

    def __init__(self, session: FormulaSession, names: Sequence[str] = (), chosen: int = 0) -> None:
        self._session = session
        self._names = names  # Of the outputs, if they were given in a dict.
        self._chosen = chosen  # The number of the output that queries read.

    @property
    def _is_ambiguous(self) -> bool:
        return self._chosen == _NOT_CHOSEN and len(self._names) > 1

    @property
    def _output(self) -> int:  # type: ignore[override]
        if self._chosen != _NOT_CHOSEN:
            return self._chosen
        if self._is_ambiguous:
            raise UsageError(
                f"several outputs are kept, so choose one first, as in .output({self._names[0]!r})"
            )
        return 0

    def output(self, name: str) -> Maintained:
        """Return one of several outputs. They share their inputs, so an update to it changes all."""
        if name not in self._names:
            raise UsageError(f"there is no output {name!r}, only {list(self._names)}; name them in a dict")
        return Maintained(self._session, self._names, list(self._names).index(name))

    @property
    def formula(self) -> Formula:
        """The formula."""
        return self._session.request.outputs[self._output]

    @property
    def engine(self) -> str:
        """The name of the engine in use, or `"propagate"` or `"evaluate"`."""
        return self.plan.engine

    @property
    def plan(self) -> Plan:
        """What is kept, its size, the cost of an update, and why it was chosen. Print it."""
        return self._session.setting.plan

    def input(self, name: str | Formula) -> Matrix:
        """Return the current value of an input."""
        return dense(self._session.value_of(name))

    def set_entry(self, name: str | Formula, i: int, j: int, value: Scalar) -> None:
        """Set one entry of an input."""
        self._session.set_entry(self._session.mutable_input(name), i, j, value)

    def set_row(self, name: str | Formula, i: int, values: Values) -> None:
        """Replace one row of an input."""
        self._session.set_line(self._session.mutable_input(name), ROW, i, values)

    def set_column(self, name: str | Formula, j: int, values: Values) -> None:
        """Replace one column of an input."""
        self._session.set_line(self._session.mutable_input(name), COLUMN, j, values)

    def add_product(self, name: str | Formula, U: Values, V: Values) -> None:
        """Add `U @ V` to an input. A flat list is a column as `U` and a row as `V`."""
        self._session.add_product(self._session.mutable_input(name), U, V)

    def set_input(self, name: str | Formula, value: Values) -> None:
        """Replace a whole input. If the change has a low rank, it is found and used as such."""
        self._session.set_input(name, value)

    def append_rows(self, rows: Inputs) -> None:
        """Add rows at the bottom of all inputs that share a dimension, as in `{"X": rows, "y": values}`.

        A flat list is one row, or for a column or a diagonal input its new entries.
        """
        self._session.append_rows(rows)

    @contextmanager
    def suppose(self) -> Iterator[None]:
        """Make updates and queries in a `with` block, and undo the updates at its end. Undoing is cheap.

        Examples:
            >>> A = fl.symbol("A", 1, 1)
            >>> live = fl.maintain(A.inv(), {A: [[2]]})
            >>> with live.suppose():
            ...     live.set_entry(A, 0, 0, 5)
            ...     print(live[0, 0])
            1/5
            >>> print(live[0, 0])
            1/2
        """
        with self._session.suppose():
            yield

    def _check_square(self, what: str) -> None:
        if self.shape[0] != self.shape[1]:
            raise ShapeError(f"{what} needs a square value, not {self.shape[0]}×{self.shape[1]}")

    def trace(self) -> Entry:
        """Return the trace of the value."""
        self._check_square("a trace")
        return self._session.trace(self._output)

    def det(self) -> Entry:
        """Return the determinant of the value.

        The first call of `det` or `rank` costs one elimination. Later ones pay only for the updates since.
        """
        self._check_square("a determinant")
        return self._session.rank_and_determinant(self._output).det()

    def rank(self) -> int:
        """Return the rank of the value. See `det` for the cost."""
        return self._session.rank_and_determinant(self._output).rank()

    def __repr__(self) -> str:
        if self._is_ambiguous:
            return f"<{', '.join(self._names)} over {self.field}, kept by {self.engine}>"
        size = f"{self.shape[0]}×{self.shape[1]}"
        return f"<{self.formula}: {size} over {self.field}, kept by {self.engine}>"


def session_of(live: Maintained) -> FormulaSession:
    """Return the session behind a maintained formula, which users do not see."""
    return live._session  # noqa: SLF001 - the one way in.


def _formulas_in(given: FormulaLike | Reduction | Mapping[str, FormulaLike]) -> list[FormulaLike]:
    if isinstance(given, Reduction):
        return [given.formula]
    if not isinstance(given, Mapping):
        return [given]
    if not given:
        raise UsageError("there is no formula to maintain")
    return list(given.values())


def _mutable_names(mutable: Iterable[str | Formula] | None, input_names: list[str]) -> list[str]:
    """Check the argument `mutable`, which may also be one name or symbol alone."""
    if mutable is None:
        return input_names
    is_single = isinstance(mutable, str) or not isinstance(mutable, Iterable)
    names = [name_of(mutable)] if is_single else [name_of(key) for key in mutable]
    names = list(dict.fromkeys(names))
    if unknown := [name for name in names if name not in input_names]:
        raise UsageError(f"mutable lists {unknown}, but the inputs are {input_names}")
    return names


def _proved(reduction: Reduction, field: Field) -> BlockSystem:
    """Return the block matrix of a user's reduction. A wrong one would give wrong values, so verify it."""
    verdict = reduction.verify(field=field)
    is_merely_unproved = verdict.status not in ("refuted", "undefined")
    is_trusted = bool(verdict) or (is_merely_unproved and holds_by_construction(reduction))
    if not is_trusted:
        raise UsageError(f"only a reduction that is proved over {field} can be maintained. {verdict.message}")
    return system_of(reduction)


def maintain(
    formula: FormulaLike | Reduction | Mapping[str, FormulaLike],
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
        formula: A formula or a SymPy expression; a dict of them by name, for several outputs; or your
            own `Reduction`, which must verify as proved.
        inputs: The first values, as for `evaluate`.
        field: As for `evaluate`.
        engine: `"auto"`; `"propagate"`; `"evaluate"`, which recomputes; or for the paper's construction
            an engine's name, an object from `formulab.engines` with thresholds, or the class of your own
            `InverseStructure`.
        mutable: The inputs that will change; by default, all. Fewer means less to keep.
        schedule: For `look_ahead`, every update and query to come, in order, each as the method's
            name and its arguments without the values: `("set_row", "A", 3)`, `("column", 0)`.
            Other engines do not hold you to it.
        method: The reduction for the paper's construction, as for `reduce`.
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
    reduction = formula if isinstance(formula, Reduction) else None
    outputs = reconciled([accept(each, field, floats) for each in _formulas_in(formula)])
    chosen = engine if isinstance(engine, str) and engine in PLANS else choice.named(engine)
    if method not in METHODS:
        raise UsageError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    if reduction and isinstance(chosen, str):
        raise UsageError(f"{chosen} keeps no reduction; pass reduction.formula, or choose another engine")

    # The blocks of a user's own reduction may have inputs that its formula lacks.
    formulas = [*outputs, *system_of(reduction).entries.values()] if reduction else list(outputs)
    binding = bind(formulas, inputs, field, sizes, floats)
    names = _mutable_names(mutable, list(binding.values))
    request = PlanRequest(outputs, names, chosen, _proved(reduction, binding.field) if reduction else method)
    session = FormulaSession(request, nodes.symbols_of(formulas), binding, schedule, floats)
    if isinstance(formula, Mapping):
        return Maintained(session, list(formula), _NOT_CHOSEN)
    return Maintained(session)
