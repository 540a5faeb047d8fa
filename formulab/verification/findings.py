"""What the strategies of `verify` report, and how their reports add up."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeAlias

from formulab.formulas import Formula
from formulab.formulas.binding import Point
from formulab.verification.checker.evidence import Evidence

Obstacle: TypeAlias = Formula | int
"""Why a claim had no value at a point: a singular matrix, or the index of an assumption that was not met."""

SizesKey: TypeAlias = tuple[tuple[str, int], ...]
"""The items of a dict from dimension to size, which unlike the dict can be a key."""


@dataclass
class Findings:
    """What one strategy, or several together, found out about a claim.

    Attributes:
        evidence: A checked proof.
        counterexample: A point that meets the assumptions, and at which the claim fails.
        witness: A point that meets the assumptions, and at which every formula has a value.
        held_at_witness: Whether the sides were compared at the witness, and agreed.
        passed: For each size at which the claim held, a bound on the chance that this was luck.
        tried: The sizes that a sweep went through.
        obstacles: How often each obstacle was in the way.
        out_of_steps: Whether a search for a proof was cut short by the user's budget.
        out_of_memory: Whether one reached its limit on memory.
    """

    evidence: Evidence | None = None
    counterexample: Point | None = None
    witness: Point | None = None
    held_at_witness: bool = False
    passed: dict[SizesKey, Fraction] = field(default_factory=dict)
    tried: list[Mapping[str, int]] = field(default_factory=list)
    obstacles: Counter[Obstacle] = field(default_factory=Counter)
    out_of_steps: bool = False
    out_of_memory: bool = False

    def is_conclusive(self) -> bool:
        """Tell whether the claim is proved or refuted."""
        return self.evidence is not None or self.counterexample is not None

    def add(self, other: Findings) -> None:
        """Take in the findings of a later strategy."""
        if self.evidence is None:
            self.evidence = other.evidence
        if self.counterexample is None:
            self.counterexample = other.counterexample
        if other.witness is not None:
            self.add_witness(other.witness)
        for sizes, chance in other.passed.items():
            self.add_pass(dict(sizes), chance)
        self.tried += [sizes for sizes in other.tried if sizes not in self.tried]
        self.obstacles += other.obstacles
        self.held_at_witness |= other.held_at_witness
        self.out_of_steps |= other.out_of_steps
        self.out_of_memory |= other.out_of_memory

    def add_witness(self, point: Point) -> None:
        """Keep the first witness, unless this one lies in a smaller field."""
        if self.witness is None or point.field.degree < self.witness.field.degree:
            self.witness = point

    def add_pass(self, sizes: Mapping[str, int], chance: Fraction) -> None:
        """Record that the claim held at these sizes, where a false one would with at most this chance."""
        key = tuple(sorted(sizes.items()))
        self.passed[key] = min(chance, self.passed.get(key, chance))
