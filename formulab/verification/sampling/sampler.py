"""Drawing one random point that meets a claim's assumptions.

A draw takes a random plan (`plans.py`), which orders the inputs, and carries it out step by step
(`point_builder.py`). It may fail, and the caller then draws again.
"""

from __future__ import annotations

import contextlib
import random
from collections.abc import Mapping

from formulab.fields import Field, Matrix
from formulab.formulas.binding import Point
from formulab.verification.sampling import costs
from formulab.verification.sampling.joint_guesses import JointGuesses
from formulab.verification.sampling.point_builder import FAILURES, DrawStyle, PointBuilder
from formulab.verification.sampling.roles import Roles

_STEPS_PER_DRAW = 100
_STEPS_TO_PLAN_INPUT = 20
_CHANCE_OF_JOINT_GUESS = 0.4


class Sampler:
    """Draws points for one claim.

    Attributes:
        roles: What the claim does with each input.
        source: The random numbers.
        meter: Takes the work from the budget.
    """

    def __init__(self, roles: Roles, source: random.Random, meter: costs.StepMeter) -> None:
        self.roles = roles
        self.source = source
        self.meter = meter
        self.joint_guesses = JointGuesses(roles, source, meter)

    def random_style(self, spread: int | None) -> DrawStyle:
        """Choose how degenerate a point is to be, from not at all to very."""
        if not self.roles.sensitive or spread == 0:
            return DrawStyle(spread)
        styles = [
            DrawStyle(spread),
            DrawStyle(spread, low_rank=0.5),
            DrawStyle(spread, low_rank=0.9),
            DrawStyle(spread, low_rank=0.5, special=0.4),
            DrawStyle(spread, special=0.9),
            DrawStyle(spread, parts=self.source.randint(2, 4)),
        ]
        return self.source.choice(styles)._replace(joint=self.source.random() < _CHANCE_OF_JOINT_GUESS)

    def unconstrained(self, sizes: Mapping[str, int], field: Field) -> Point:
        """Return uniform inputs that have their traits, whatever else is assumed."""
        builder = PointBuilder(self.roles, self.source, self.meter, sizes, field, DrawStyle(spread=None))
        return Point({x.name: builder.unconstrained(x) for x in self.roles.traits}, field, sizes)

    def draw(self, sizes: Mapping[str, int], field: Field, style: DrawStyle) -> Point:
        """Make one attempt at a point.

        Raises:
            Unmet: If it fails.
        """
        planned_inputs = len(self.roles.traits) if self.roles.sensitive else 0
        self.meter.spend(_STEPS_PER_DRAW + _STEPS_TO_PLAN_INPUT * planned_inputs)
        plan = self.roles.planner.plan(self.source)
        builder = PointBuilder(self.roles, self.source, self.meter, sizes, field, style)
        unsolved = self.joint_guesses.unsolved(plan) if style.joint else []
        guessed: dict[str, Matrix] = {}
        if unsolved:
            with contextlib.suppress(*FAILURES):
                guessed = self.joint_guesses.guess(unsolved, sizes, builder.families)
        for step in plan:
            builder.take(step, guessed)
        return Point({x.name: builder.values[x.name] for x in self.roles.traits}, field, sizes)
