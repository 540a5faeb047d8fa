"""Guessing at once all the inputs of the assumptions that no method solves.

With A² = B² = I and A B = −B A, almost no A leaves room for a B, so the inputs cannot be chosen one after
another. `commuting_guesses.py` constructs such inputs together, and `sieve.py` finds them by brute force.
This file picks the inputs, and caches what either has worked out.
"""

from __future__ import annotations

import random
from collections.abc import Mapping

from formulab.fields import Matrix
from formulab.fields.storage.base import Array
from formulab.formulas import Formula
from formulab.formulas.binding import Sizes
from formulab.formulas.nodes import Symbol
from formulab.verification.sampling import costs, sieve
from formulab.verification.sampling.commuting_guesses import CommutingGuesses
from formulab.verification.sampling.families import Families
from formulab.verification.sampling.plans import PlanStep
from formulab.verification.sampling.roles import Roles
from formulab.verification.sampling.techniques import Technique

_CHANCE_OF_SIEVE = 0.8  # When both techniques are allowed. The sieve's values are nearly sure to work.


class JointGuesses:
    """The joint guesses for one claim."""

    def __init__(self, roles: Roles, source: random.Random, meter: costs.StepMeter) -> None:
        self._roles = roles
        self._source = source
        self._meter = meter
        self._commuting_cache: dict[object, CommutingGuesses] = {}
        self._sieve_cache: dict[object, list[dict[str, Array]]] = {}

    def unsolved(self, plan: list[PlanStep]) -> list[Symbol]:
        """Return the inputs to guess: those of the assumptions for which a plan has no method.

        Generalised inverses are left out, since they can be constructed once the others are known.
        """
        roles = self._roles
        if not roles.techniques & Technique.JOINT:
            return []
        hard: set[Symbol] = set()
        for step in plan:
            if not step.is_solvable():
                hard.update(x for index in step.assumptions for x in roles.planner.inputs_of[index])
        return [x for x in roles.traits if x in hard and x not in roles.generalised_inverses]

    def guess(self, inputs: list[Symbol], sizes: Mapping[str, int], families: Families) -> dict[str, Matrix]:
        """Return values for some or all of these inputs, by name."""
        techniques = self._roles.techniques
        if Technique.SIEVE in techniques and families.spread:
            hits = self._sieved(inputs, sizes, families.field.characteristic)
            if hits and (Technique.COMMUTING not in techniques or self._source.random() < _CHANCE_OF_SIEVE):
                # The better ones come first, so take the earlier of two.
                place = min(self._source.randrange(len(hits)), self._source.randrange(len(hits)))
                return {name: families.integers(entries) for name, entries in hits[place].items()}
        return self._commuting_values(inputs, sizes, families)

    def commuting(self, inputs: list[Symbol], p: int) -> CommutingGuesses | None:
        """Return the commuting guesses for those of some inputs that are square and of one size.

        `p` is the characteristic. The result is `None` if none is square, or the technique is not allowed.
        """
        if Technique.COMMUTING not in self._roles.techniques:
            return None
        squares = [x for x in inputs if x.rows == x.columns]
        if not squares:
            return None
        # Scalars are taken only if there is nothing else.
        shape = next((x.shape for x in squares if x.rows != 1), (1, 1))
        chosen = [x for x in squares if x.shape == shape]
        key = (*chosen, p)
        if key not in self._commuting_cache:
            self._commuting_cache[key] = CommutingGuesses(
                chosen, self._differences(chosen), p, self._meter.spend
            )
        return self._commuting_cache[key]

    def _commuting_values(
        self, inputs: list[Symbol], sizes: Mapping[str, int], families: Families
    ) -> dict[str, Matrix]:
        guesses = self.commuting(inputs, families.field.characteristic)
        if guesses is None:
            return {}
        n = Sizes(sizes)(guesses.inputs[0].rows)
        self._meter.spend(2 * len(guesses.inputs) * costs.elimination(n, families.field))
        construction = self._source.choice((guesses.powers, guesses.kronecker_products))
        values = construction(n, families)
        if values is None:
            return {}
        if families.spread is None and not any(self._roles.traits[x] for x in guesses.inputs):
            basis = families.entries(n, n)  # A generic point is wanted, so hide the special form.
            values = [basis @ value @ basis.inv() for value in values]
        return {x.name: value for x, value in zip(guesses.inputs, values, strict=True)}

    def _sieved(self, inputs: list[Symbol], sizes: Mapping[str, int], p: int) -> list[dict[str, Array]]:
        """Return tiny values that seem to meet the assumptions among some inputs."""
        key = (*inputs, *sizes.items(), p)
        if key not in self._sieve_cache:
            size = Sizes(sizes)
            formulas = self._differences(inputs)
            entries = sum(size(x.rows) * size(x.columns) for x in inputs)
            hits = []
            if formulas and 1 < entries <= sieve.MOST_ENTRIES:
                self._meter.spend(sieve.price(formulas, size))
                traits = {x: self._roles.traits[x] for x in inputs}
                hits = sieve.solutions(formulas, traits, self._roles.inverted, size, p, self._source)
            self._sieve_cache[key] = hits
        return self._sieve_cache[key]

    def _differences(self, inputs: list[Symbol]) -> list[Formula]:
        """Return what must be zero, for each assumption that mentions only these inputs."""
        planner = self._roles.planner
        return [planner.differences[i] for i, own in planner.inputs_of.items() if set(own) <= set(inputs)]
