"""Choosing how to keep some formulas, from their sizes alone, and saying why."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from formulab.constructions import BlockSystem
from formulab.dynamic.construction.layout import Layout
from formulab.dynamic.construction.price import under_engine
from formulab.dynamic.construction.state import Construction
from formulab.dynamic.formula_state import Evaluated, FormulaState
from formulab.dynamic.prices import Prices
from formulab.dynamic.propagation.costs import Role
from formulab.dynamic.propagation.state import Propagated
from formulab.dynamic.propagation.storage_plan import Parts
from formulab.engines import Engine, choice
from formulab.engines.core.inputs import Input
from formulab.engines.core.schedule import Step
from formulab.errors import LimitError
from formulab.fields import primitives
from formulab.formulas import analysis, nodes
from formulab.formulas.binding import Binding
from formulab.formulas.evaluation import values_of
from formulab.formulas.nodes import Formula

PLANS = ("propagate", "evaluate")
"""The ways to keep a formula that are not engines of the paper."""
# N is considered for formulas with up to this many factors, and while it keeps at most this many
# times the entries of the inputs and outputs. A kept part with `_TINY` entries needs no comparison.
_MOST_FACTORS, _MOST_ROOM, _TINY, _SHOWN = 64, 4, 32 * 32, 8


@dataclass(frozen=True, repr=False)
class Plan:
    """How a formula is kept. Print it.

    Attributes:
        engine: The name of the engine, or `"propagate"` or `"evaluate"`.
        reason: Why it was chosen.
        kept: What is kept beside the inputs: a description, and the entries that it takes.
        costs: For each way that was considered, the model's time for an update and a query, in seconds.
    """

    engine: str
    reason: str
    kept: tuple[tuple[str, int], ...]
    costs: dict[str, float]

    @property
    def entries(self) -> int:
        """The entries that are kept beside the inputs."""
        return sum(count for _, count in self.kept)

    def __repr__(self) -> str:
        lines = [
            f"{self.engine}: {self.reason}.",
            f"Keeps {self.entries:,} entries beside the inputs" + ":" * bool(self.kept),
        ]
        lines += [f"  {what}" for what, _ in self.kept[:_SHOWN]]
        lines += [f"  … and {len(self.kept) - _SHOWN} more"] * (len(self.kept) > _SHOWN)
        times = ", ".join(
            f"{name} {1e3 * cost:.2g} ms" if cost < 0.1 else f"{name} {cost:.2g} s"
            for name, cost in self.costs.items()
        )
        return "\n".join([*lines, f"The model's cost of an update and a query: {times}."])


class Request(NamedTuple):
    """What `maintain` was asked for. The engine is `None` for `"auto"`, or may be one of `PLANS`."""

    outputs: Sequence[Formula]
    mutable: Sequence[str]
    engine: Engine | str | None
    method: str | BlockSystem


class Option(NamedTuple):
    """One way to keep the outputs, for which nothing has been computed yet."""

    name: str
    cost: float
    kept: tuple[tuple[str, int], ...]
    start: Callable[[dict[str, Input], Sequence[Step] | None], FormulaState]


def _update_cost(
    layout: Layout, construction: Construction, request: Request, engine: Engine | None
) -> float:
    """Price one changed entry in one kept inverse, as the mean over the mutable inputs."""
    field = construction.binding.field
    prices = Prices.of(field)
    size, computed = construction.binding.size, construction.plain.computed
    inverses = (x for x in nodes.walk(request.outputs) if isinstance(x, nodes.Inverse))
    length, total = prices.length(sum(size(x.shape[0]) for x in inverses)), 0.0
    for name in request.mutable:
        # A computed input, such as s·I, changes all along its diagonal, and that makes K large too.
        reached = ((key, x) for key, x in computed.items() if name in x.symbols)
        bulk = sum(len(layout.placements.get(key, ())) * size(x.shape[0]) for key, x in reached)
        entries = len(layout.placements.get(name, ()))
        price = length * prices.correction(*layout.shape, entries + bulk) + 10 * prices.call * entries
        price += length * prices.inverse(bulk) if bulk else 0
        total += under_engine(engine, price, layout, field, length) if engine and entries + bulk else price
    return total / max(len(request.mutable), 1)


def _whole(request: Request, binding: Binding, engine: Engine | None) -> Option:
    construction = Construction(request.outputs, binding, request.mutable, request.method)
    chosen = engine or choice.automatic(binding.field, construction.layouts[-1].shape, False)
    prices = Prices.of(binding.field)
    cost, kept = 4 * prices.call, []
    for layout in construction.layouts:
        rows, columns = layout.shape
        cost += _update_cost(layout, construction, request, engine)
        what = "the inverse of N" if layout.answer else "the inverse of a guard"
        kept.append((f"{rows}×{columns} of {what}", rows * columns))
    return Option(
        chosen.name, cost, tuple(kept[::-1]), lambda inputs, steps: construction.start(chosen, inputs, steps)
    )


def _propagating(parts: Parts, binding: Binding) -> Option:
    kept: list[tuple[str, int]] = []
    for node in reversed(parts.kept):
        if node.operands:
            rows, columns = map(binding.size, node.shape)
            role = parts.parts[node].role
            how = (
                f"kept by {choice.automatic(binding.field, (rows, rows), False).name}"
                if role is Role.INVERSE
                else role.value
            )
            name = parts.as_written.get(node, node) if len(kept) < _SHOWN else "a part"
            kept.append(
                (f"{name}: {rows}×{columns}, {how}", rows if node in parts.diagonal else rows * columns)
            )
    for constant in parts.size_inputs.values():
        height = binding.size(constant.shape[0])
        kept.append((f"{constant}: {height} ones, which grow with the inputs", height))
    return Option(
        "propagate",
        parts.step_cost,
        tuple(kept),
        lambda inputs, _: Propagated.start(parts, binding, inputs),
    )


def _evaluating(parts: Parts, request: Request, binding: Binding) -> Option:
    def start(inputs: dict[str, Input], steps: object) -> FormulaState:
        fixed = replace(binding, values={k: v for k, v in binding.values.items() if k not in inputs})
        return Evaluated(request.outputs, fixed, values_of(request.outputs, binding))

    shapes = [(binding.size(x.shape[0]), binding.size(x.shape[1])) for x in request.outputs]
    kept = tuple((f"the {rows}×{columns} value", rows * columns) for rows, columns in shapes)
    return Option("evaluate", parts.evaluation_cost, kept, start)


def _fitting_whole(request: Request, binding: Binding) -> Option | None:
    """Return the paper's construction, if there is an inverse to keep and N is not too large."""
    order = nodes.walk(request.outputs)
    moving = analysis.depending_on(request.mutable, order)
    if len(order) > _MOST_FACTORS or not any(isinstance(x, nodes.Inverse) and x in moving for x in order):
        return None
    with contextlib.suppress(LimitError):
        if max(analysis.degrees(order).values()) <= _MOST_FACTORS:
            option = _whole(request, binding, None)
            sides = [x for x in order if isinstance(x, nodes.Symbol) and not x.diagonal] + list(
                request.outputs
            )
            room = sum(binding.size(x.shape[0]) * binding.size(x.shape[1]) for x in sides)
            return option if sum(count for _, count in option.kept) <= _MOST_ROOM * room + _TINY else None
    return None


def choose(request: Request, binding: Binding, growing: Collection[str]) -> tuple[Plan, Option]:
    """Pick a way to keep the outputs. `growing` names the dimensions to which rows are being appended."""

    def plan(option: Option, reason: str, others: Sequence[Option] = ()) -> tuple[Plan, Option]:
        costs = {each.name: each.cost * 1e-9 for each in (option, *others)}
        return Plan(option.name, reason, option.kept, costs), option

    if isinstance(request.engine, Engine):
        return plan(_whole(request, binding, request.engine), "it was asked for, by name or by a schedule")
    if request.engine is None and request.method != "compact":
        return plan(_whole(request, binding, None), "it suits the size of the reduction that was asked for")
    whole = None if request.engine or growing else _fitting_whole(request, binding)
    if whole and sum(count for _, count in whole.kept) <= _TINY // (
        1 + 3 * primitives.numbers_grow(binding.field)
    ):
        return plan(whole, "so little is kept that nothing could be quicker")
    prices = Prices.of(binding.field)
    if growing and request.engine != "evaluate":
        parts = Parts(request.outputs, request.mutable, binding.size, prices, growing)
        if parts.extensible:
            return plan(_propagating(parts, binding), "it takes more rows at the cost of those rows alone")
    parts = Parts(request.outputs, request.mutable, binding.size, prices, ())
    options = [_propagating(parts, binding), _evaluating(parts, request, binding)]
    if request.engine:
        return plan(options[PLANS.index(request.engine)], "it was asked for")
    # With no inverse to check, propagating does no work until there is a query.
    lazy = not any(parts.parts[x].role is Role.INVERSE for x in parts.kept)
    options = [whole, *options] if whole else options
    ranked = sorted(options, key=lambda x: (lazy and x.name == "evaluate", x.cost))
    return plan(ranked[0], "it is the cheapest that fits in memory of the order of the inputs", ranked[1:])
