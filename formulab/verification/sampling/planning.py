"""An order in which to choose the inputs, so that each assumption can be solved for the last of its own."""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from formulab.formulas import Formula, analysis, nodes
from formulab.formulas.nodes import Symbol
from formulab.verification.checking.claim import Equation
from formulab.verification.sampling import inverses
from formulab.verification.sampling.techniques import Technique
from formulab.verification.sampling.traits import Traits, balanced

# How much a step deserves to come last, by how likely it is to succeed whatever came before it.
_SURE, _LIKELY, _POSSIBLE, _BLIND = 1000, 200, 20, 1


@dataclass(frozen=True)
class Step:
    """Inputs that are chosen together, the assumptions that they must then meet, and ways to do so.

    Attributes:
        inputs: The inputs.
        assumptions: The indices of the assumptions.
        pattern: The matrix of which the one input is a generalised inverse, if any.
        definition: A formula in other inputs that an assumption sets the one input equal to, if any.
        affine: The assumptions that are affine in the inputs.
    """

    inputs: tuple[Symbol, ...]
    assumptions: tuple[int, ...]
    pattern: inverses.Pattern | None
    definition: Formula | None
    affine: tuple[int, ...]

    def is_inverse(self) -> bool:
        """Tell whether the assumptions are the laws of a generalised inverse, and no more."""
        return self.pattern is not None and len(self.pattern.laws) == len(self.assumptions)

    def is_weighted_inverse(self) -> bool:
        """Tell whether they ask for one of many inner inverses, and are all affine but for X A X = X."""
        if self.pattern is None or self.pattern.is_unique() or self.is_inverse():
            return False
        laws = self.pattern.laws
        return inverses.Law.INNER in laws.values() and {*laws, *self.affine} == set(self.assumptions)

    def is_defined(self) -> bool:
        """Tell whether there is one assumption, which defines the input."""
        return self.definition is not None and len(self.assumptions) == 1

    def is_affine(self) -> bool:
        """Tell whether all of the assumptions are affine."""
        return self.affine == self.assumptions

    def is_solvable(self) -> bool:
        """Tell whether there is a method, or only guesses."""
        return self.is_inverse() or self.is_weighted_inverse() or self.is_defined() or self.is_affine()


class Planner:
    """Random plans for one claim. Which plan works may depend on the sizes, so none is final.

    Attributes:
        differences: For each assumption, the formula that is to be zero.
        involved: The inputs of each assumption that is not a trait.
    """

    def __init__(
        self, traits: Mapping[Symbol, Traits], assume: Sequence[Equation], techniques: Technique
    ) -> None:
        self._techniques = techniques
        self._traits, self._assume = traits, [balanced(equation) for equation in assume]
        self.differences = [lhs - rhs for lhs, rhs in assume]
        absorbed = {index for each in traits.values() for index in each.assumptions}
        self.involved = {
            index: list(nodes.symbols_of(sides).values())
            for index, sides in enumerate(assume)
            if index not in absorbed
        }
        self._steps: dict[object, Step] = {}

    def step(self, inputs: tuple[Symbol, ...], among: Sequence[int]) -> Step:
        """Return the step that chooses these inputs after all others of some assumptions."""
        own = tuple(i for i in among if any(x in inputs for x in self.involved[i]))
        if (key := (frozenset(inputs), own)) not in self._steps:
            names = [x.name for x in inputs]
            pattern = None
            if Technique.INVERSES in self._techniques:
                pattern = inverses.recognise(inputs[0], {i: self._assume[i] for i in own})
            definition = self._definition(inputs[0], own) if len(inputs) == 1 else None
            affine = tuple(i for i in own if analysis.is_affine(self.differences[i], names))
            if any(self._traits[x].orthonormal for x in inputs):
                affine = ()
            self._steps[key] = Step(inputs, own, pattern if len(inputs) == 1 else None, definition, affine)
        return self._steps[key]

    def _definition(self, x: Symbol, assumptions: Sequence[int]) -> Formula | None:
        for index in assumptions:
            lhs, rhs = self._assume[index]
            for side, other in ((lhs, rhs), (rhs, lhs)):
                if side == x and x.name not in other.symbols:
                    return other
        return None

    def _weight(self, step: Step) -> int:
        (x,) = step.inputs
        traits, shapes = self._traits[x], {self.differences[i].shape for i in step.assumptions}
        if not traits and (step.is_inverse() or step.is_weighted_inverse() or step.is_defined()):
            return _SURE
        if step.is_defined() or step.is_affine():
            few = (traits.diagonal or traits.orthonormal or x.shape == (1, 1)) and shapes != {(1, 1)}
            return _POSSIBLE if few else _LIKELY
        if all(y == x or y.shape == (1, 1) for i in step.assumptions for y in self.involved[i]):
            return _LIKELY
        return _POSSIBLE if step.pattern and not traits else _BLIND

    def _widened(self, step: Step, among: Sequence[int], source: random.Random) -> Step:
        """Take in, half of the time, more inputs as unknowns of a linear system."""
        if step.pattern or step.is_defined() or not step.is_affine() or source.random() < 0.5:
            return step
        others = [
            *dict.fromkeys(x for i in step.assumptions for x in self.involved[i] if x not in step.inputs)
        ]
        for x in source.sample(others, len(others)):
            if (wider := self.step((*step.inputs, x), among)).is_affine():
                step = wider
        return step

    def plan(self, source: random.Random) -> list[Step]:
        """Return steps that choose every input. They are picked from the last to the first."""
        steps: list[Step] = []
        waiting, among = list(self._traits), [i for i, inputs in self.involved.items() if inputs]
        boldness = source.choice((1, 2, 2, 2))
        while among:
            options = [self.step((x,), among) for x in waiting if any(x in self.involved[i] for i in among)]
            (step,) = source.choices(options, [self._weight(option) ** boldness for option in options])
            steps.append(step := self._widened(step, among, source))
            waiting = [x for x in waiting if x not in step.inputs]
            among = [i for i in among if i not in step.assumptions]
        constant = tuple(i for i, inputs in self.involved.items() if not inputs)
        first = [Step((), constant, None, None, ())] if constant else []
        return [*first, *(Step((x,), (), None, None, ()) for x in waiting), *steps[::-1]]
