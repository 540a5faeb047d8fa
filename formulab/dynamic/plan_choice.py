"""The choice between the three ways to keep some formulas, made from their sizes alone.

The ways are the paper's construction under some engine (`construction/`), `propagate` (`propagation/`)
and `evaluate` (`formula_state.py`). Each is first described and priced as a `PlanOption`, which needs no
arithmetic and little memory. Only the chosen one is started.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from formulab.dynamic.construction.price import price_of_step
from formulab.dynamic.construction.state import ConstructionState
from formulab.dynamic.construction.systems import GuardedSystems
from formulab.dynamic.formula_state import EvaluatedState, FormulaState, without_inputs
from formulab.dynamic.plan import MOST_SHOWN, Plan, PlanRequest
from formulab.dynamic.prices import UnitPrices
from formulab.dynamic.propagation.roles import Role
from formulab.dynamic.propagation.state import PropagationState
from formulab.dynamic.propagation.storage_plan import StoragePlan
from formulab.engines import Engine, choice
from formulab.engines.core.inputs import Input
from formulab.engines.core.schedule import ScheduledCall
from formulab.errors import LimitError
from formulab.fields import primitives
from formulab.formulas import analysis, implicit, nodes
from formulab.formulas.binding import Binding
from formulab.formulas.evaluation import values_of
from formulab.formulas.nodes import Formula
from formulab.formulas.work import Work

# N has blocks for every factor, so the paper's construction is considered only for short formulas ...
_MOST_FACTORS = 64
# ... and only while it keeps at most this many times the entries of the inputs and outputs.
_MOST_MEMORY_RATIO = 4
# If it keeps no more entries than this, it wins without a comparison.
_TINY_ENTRIES = 32 * 32
_TINY_ENTRIES_OVER_Q = 16 * 16


class PlanOption(NamedTuple):
    """One way to keep the outputs, for which nothing has been computed yet.

    Attributes:
        name: The name of the engine, or `"propagate"` or `"evaluate"`.
        price: The estimated time of an update and a query, in nanoseconds.
        kept: As `Plan.kept`.
        start: Computes the first state from the mutable inputs and the schedule. It adds to the inputs any
            hidden ones that the plan needs.
    """

    name: str
    price: float
    kept: tuple[tuple[str, int], ...]
    start: Callable[[dict[str, Input], Sequence[ScheduledCall] | None], FormulaState]

    @property
    def entries(self) -> int:
        """The entries that it would keep."""
        return sum(count for _, count in self.kept)


def choose(request: PlanRequest, binding: Binding, growing: Collection[str]) -> tuple[Plan, PlanOption]:
    """Pick a way to keep the outputs. `growing` names the dimensions to which rows are being appended."""
    if isinstance(request.engine, Engine):
        option = _construction(request, binding, request.engine)
        return _chosen(option, "it was asked for, by name or by a schedule")
    if request.engine is None and request.method != "compact":  # `None` is "auto".
        option = _construction(request, binding, None)
        return _chosen(option, "it suits the size of the reduction that was asked for")

    construction = None
    if request.engine is None and not growing:
        construction = _construction_if_it_fits(request, binding)
    tiny = _TINY_ENTRIES_OVER_Q if primitives.numbers_grow(binding.field) else _TINY_ENTRIES
    if construction and construction.entries <= tiny:
        return _chosen(construction, "so little is kept that nothing could be quicker")

    prices = UnitPrices.of(binding.field)
    implicit_price = _price_with_implicit_products(request.outputs, binding, prices)
    if implicit_price is not None and request.engine != "propagate":
        reason = "it was asked for" if request.engine else "it alone never forms the Kronecker products"
        return _chosen(_evaluation(request, binding, implicit_price), reason)

    if growing and request.engine != "evaluate":
        storage = StoragePlan(request.outputs, request.mutable, binding.size, prices, growing)
        if storage.extensible:
            option = _propagation(storage, binding)
            return _chosen(option, "it takes more rows without a new start")

    storage = StoragePlan(request.outputs, request.mutable, binding.size, prices, growing=())
    propagation = _propagation(storage, binding)
    evaluation = _evaluation(request, binding, storage.evaluation_price)
    if request.engine is not None:
        return _chosen(propagation if request.engine == "propagate" else evaluation, "it was asked for")

    options = [construction, propagation, evaluation] if construction else [propagation, evaluation]
    options.sort(key=lambda option: option.price)
    if not any(storage.role(node) is Role.INVERSE for node in storage.kept):
        # With no inverse to check, `propagate` can wait for a query. `evaluate` works at every update.
        options.remove(evaluation)
        options.append(evaluation)
    return _chosen(
        options[0], "it is the cheapest that fits in memory of the order of the inputs", options[1:]
    )


def _chosen(option: PlanOption, reason: str, rejected: Sequence[PlanOption] = ()) -> tuple[Plan, PlanOption]:
    seconds = {each.name: each.price * 1e-9 for each in (option, *rejected)}
    return Plan(option.name, reason, option.kept, seconds), option


def _shape(formula: Formula, binding: Binding) -> tuple[int, int]:
    rows, columns = formula.shape
    return binding.size(rows), binding.size(columns)


def _construction(request: PlanRequest, binding: Binding, named: Engine | None) -> PlanOption:
    """Describe the paper's construction, under the named engine or else the automatic one."""
    systems = GuardedSystems(request.outputs, binding, request.mutable, request.method)
    engine = named or choice.automatic(binding.field, systems.main_layout.shape, scheduled=False)
    kept = []
    for layout in reversed(systems.layouts):
        rows, columns = layout.shape
        matrix = "N" if layout is systems.main_layout else "a guard"
        kept.append((f"{rows}×{columns} of the inverse of {matrix}", rows * columns))

    def start(inputs: dict[str, Input], steps: Sequence[ScheduledCall] | None) -> FormulaState:
        return ConstructionState.start(systems, binding, engine, inputs, steps)

    return PlanOption(engine.name, price_of_step(systems, request.mutable, named), tuple(kept), start)


def _construction_if_it_fits(request: PlanRequest, binding: Binding) -> PlanOption | None:
    """Describe the paper's construction under the automatic engine.

    Return `None` if the formulas are long, if no inverse in them can change, or if N or the kept part of
    its inverse would be too large.
    """
    order = nodes.walk(request.outputs)
    if len(order) > _MOST_FACTORS or max(analysis.degrees(order).values()) > _MOST_FACTORS:
        return None
    if not any(isinstance(node, nodes.Inverse) for node in analysis.depending_on(request.mutable, order)):
        return None
    try:
        option = _construction(request, binding, None)
    except LimitError:
        return None
    dense_inputs = [node for node in order if isinstance(node, nodes.Symbol) and not node.diagonal]
    shapes = [_shape(node, binding) for node in (*dense_inputs, *request.outputs)]
    allowed = _MOST_MEMORY_RATIO * sum(rows * columns for rows, columns in shapes) + _TINY_ENTRIES
    return option if option.entries <= allowed else None


def _propagation(storage: StoragePlan, binding: Binding) -> PlanOption:
    """Describe the plan `propagate`, with its outermost kept nodes first."""
    kept: list[tuple[str, int]] = []
    for node in reversed(storage.kept):
        if not node.operands:
            continue
        rows, columns = _shape(node, binding)
        how = storage.role(node).value
        if storage.role(node) is Role.INVERSE:
            how = f"kept by {choice.automatic(binding.field, (rows, rows), scheduled=False).name}"
        # Writing out every node of a long formula would take quadratic time.
        name = storage.as_written.get(node, node) if len(kept) < MOST_SHOWN else "a part"
        entries = rows if node in storage.diagonal else rows * columns
        kept.append((f"{name}: {rows}×{columns}, {how}", entries))
    for constant in storage.size_inputs.values():
        height = binding.size(constant.shape[0])
        kept.append((f"{constant}: {height} ones, which grow with the inputs", height))

    def start(inputs: dict[str, Input], steps: Sequence[ScheduledCall] | None) -> FormulaState:
        return PropagationState.start(storage, binding, inputs)

    return PlanOption("propagate", storage.step_price, tuple(kept), start)


def _price_with_implicit_products(
    outputs: Sequence[Formula], binding: Binding, prices: UnitPrices
) -> float | None:
    """Price `evaluate` if it avoids Kronecker products far larger than the inputs, or return `None`."""
    if not analysis.has(nodes.Kronecker, outputs):
        return None
    order = nodes.walk(outputs)
    work = Work(binding.size, outputs)
    entries_of_leaves = sum(work.entries(node) for node in order if not node.operands)
    maps = implicit.never_formed(outputs, work, _MOST_MEMORY_RATIO * entries_of_leaves + _TINY_ENTRIES)
    if not maps:
        return None
    # A map is a matrix that is held as its factors (see `formulas/implicit`). An operation on one is priced
    # as two operations on square factors, whose side is the longest that any factor has.
    products = [node for node in order if isinstance(node, nodes.Kronecker) and node in maps]
    side = max(max(work.shape(factor)) for node in products for factor in node.operands if factor not in maps)
    total = 0.0
    for node in order:
        if isinstance(node, nodes.Inverse | nodes.Determinant) and node.operand in maps:
            total += 2 * prices.inverse(side)
        elif not maps.isdisjoint(node.operands):
            total += 2 * prices.product(side, side, side)
        elif node.operands and node not in maps:
            total += prices.work(work.cost(node))
    return total


def _evaluation(request: PlanRequest, binding: Binding, price: float) -> PlanOption:
    """Describe the plan `evaluate`."""
    shapes = [_shape(output, binding) for output in request.outputs]
    kept = tuple((f"the {rows}×{columns} value", rows * columns) for rows, columns in shapes)

    def start(inputs: dict[str, Input], steps: Sequence[ScheduledCall] | None) -> FormulaState:
        values = values_of(request.outputs, binding)
        return EvaluatedState(request.outputs, without_inputs(binding, inputs), values)

    return PlanOption("evaluate", price, kept, start)
