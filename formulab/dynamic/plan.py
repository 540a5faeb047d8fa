"""What `maintain` was asked for, and the report of how it keeps the formula."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from formulab.constructions import BlockSystem
from formulab.engines import Engine
from formulab.formulas.nodes import Formula

PLANS = ("propagate", "evaluate")
"""The ways to keep a formula that are not engines of the paper."""
MOST_SHOWN = 8
"""A printed plan lists this many of the things that it keeps."""


class PlanRequest(NamedTuple):
    """The checked arguments of `maintain` that decide the plan.

    Attributes:
        outputs: The formulas to keep.
        mutable: The names of the inputs that may change.
        engine: An engine for the paper's construction, one of `PLANS`, or `None` for `"auto"`.
        method: The name of a reduction, or the block matrix of the user's own.
    """

    outputs: Sequence[Formula]
    mutable: Sequence[str]
    engine: Engine | str | None
    method: str | BlockSystem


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
        colon = ":" if self.kept else ""
        lines = [f"{self.engine}: {self.reason}.", f"Keeps {self.entries:,} entries beside the inputs{colon}"]
        lines += [f"  {description}" for description, _ in self.kept[:MOST_SHOWN]]
        if len(self.kept) > MOST_SHOWN:
            lines.append(f"  … and {len(self.kept) - MOST_SHOWN} more")
        times = ", ".join(f"{name} {_duration(seconds)}" for name, seconds in self.costs.items())
        lines.append(f"The model's cost of an update and a query: {times}.")
        return "\n".join(lines)


def _duration(seconds: float) -> str:
    return f"{1e3 * seconds:.2g} ms" if seconds < 0.1 else f"{seconds:.2g} s"
