"""An order in which to choose the inputs, so that each assumption can be solved for the last of its own.

Take the assumptions S = H P Hᵀ and K S = P Hᵀ. A good plan draws H and P freely, computes S, and solves a
linear system for K. A bad one leaves H for last, and can only guess it. Plans are made backwards: pick the
input that is easiest to solve for, give it every assumption that mentions it, and go on with the rest.
"""

from __future__ import annotations

import random
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from formulab.formulas import Formula, analysis, eye, nodes
from formulab.formulas.nodes import Symbol
from formulab.verification.checker.claim import Equation
from formulab.verification.sampling import generalised_inverses
from formulab.verification.sampling.generalised_inverses import InversePattern, PenroseEquation
from formulab.verification.sampling.techniques import Technique
from formulab.verification.sampling.traits import Traits, balanced

# How much a step deserves to come last, by how likely it is to succeed whatever came before it.
_SURE, _LIKELY, _POSSIBLE, _BLIND = 1000, 200, 20, 1
# Most plans square those weights. The others use them as they are, which gives unlikely orders a chance.
_WEIGHT_EXPONENTS = (1, 2, 2, 2)
_CHANCE_OF_WIDENING = 0.5  # That a linear system takes further inputs as its unknowns.


@dataclass(frozen=True)
class PlanStep:
    """Inputs that are chosen together, the assumptions that they must then meet, and ways to do so.

    Attributes:
        inputs: The inputs.
        assumptions: The indices of the assumptions.
        pattern: If there is one input and it is a generalised inverse, of what and by which laws.
        definition: If there is one input, a formula in others that an assumption sets it equal to.
        affine: For each assumption that allows it, a formula that is to be zero and is affine in the inputs.
    """

    inputs: tuple[Symbol, ...]
    assumptions: tuple[int, ...] = ()
    pattern: InversePattern | None = None
    definition: Formula | None = None
    affine: Mapping[int, Formula] = field(default_factory=dict)

    def is_inverse(self) -> bool:
        """Tell whether the assumptions are the laws of a generalised inverse, and no more."""
        return self.pattern is not None and len(self.pattern.laws) == len(self.assumptions)

    def is_weighted_inverse(self) -> bool:
        """Tell whether they ask for an inner inverse that meets further affine conditions."""
        if self.pattern is None or self.pattern.is_unique() or self.is_inverse():
            return False
        laws = self.pattern.laws
        return PenroseEquation.INNER in laws.values() and {*laws, *self.affine} == set(self.assumptions)

    def is_defined(self) -> bool:
        """Tell whether there is one assumption, which defines the input."""
        return self.definition is not None and len(self.assumptions) == 1

    def is_affine(self) -> bool:
        """Tell whether all of the assumptions are affine."""
        return len(self.affine) == len(self.assumptions)

    def is_solvable(self) -> bool:
        """Tell whether there is a method, or only guesses."""
        return self.is_inverse() or self.is_weighted_inverse() or self.is_defined() or self.is_affine()


class Planner:
    """Random plans for one claim. Which plan works may depend on the sizes, so none is final.

    Attributes:
        differences: For each assumption, the formula that is to be zero.
        inputs_of: The inputs of each assumption, by its index. Assumptions that are traits are left out.
    """

    def __init__(
        self, traits: Mapping[Symbol, Traits], assume: Sequence[Equation], techniques: Technique
    ) -> None:
        self.differences = [lhs - rhs for lhs, rhs in assume]
        trait_assumptions = {index for each in traits.values() for index in each.assumptions}
        self.inputs_of = {
            index: list(nodes.symbols_of(equation).values())
            for index, equation in enumerate(assume)
            if index not in trait_assumptions
        }
        self._traits = traits
        self._equations = [balanced(equation) for equation in assume]
        self._techniques = techniques
        self._step_cache: dict[object, PlanStep] = {}

    def plan(self, source: random.Random) -> list[PlanStep]:
        """Return steps that choose every input and check every assumption."""
        backwards: list[PlanStep] = []
        inputs_left = list(self._traits)
        assumptions_left = [index for index, inputs in self.inputs_of.items() if inputs]
        exponent = source.choice(_WEIGHT_EXPONENTS)
        while assumptions_left:
            mentioned = {x for index in assumptions_left for x in self.inputs_of[index]}
            options = [self.step((x,), assumptions_left) for x in inputs_left if x in mentioned]
            (chosen,) = source.choices(options, [self._weight(option) ** exponent for option in options])
            step = self._widened(chosen, assumptions_left, source)
            backwards.append(step)
            inputs_left = [x for x in inputs_left if x not in step.inputs]
            assumptions_left = [index for index in assumptions_left if index not in step.assumptions]
        without_inputs = tuple(index for index, inputs in self.inputs_of.items() if not inputs)
        first = [PlanStep((), without_inputs)] if without_inputs else []
        return [*first, *(PlanStep((x,)) for x in inputs_left), *reversed(backwards)]

    def step(self, inputs: tuple[Symbol, ...], among: Sequence[int]) -> PlanStep:
        """Return the step that chooses these inputs to meet the assumptions in `among` that use them."""
        assumptions = tuple(index for index in among if any(x in inputs for x in self.inputs_of[index]))
        key = (frozenset(inputs), assumptions)
        if key not in self._step_cache:
            self._step_cache[key] = self._analysed(inputs, assumptions)
        return self._step_cache[key]

    def _analysed(self, inputs: tuple[Symbol, ...], assumptions: tuple[int, ...]) -> PlanStep:
        """Find the methods that apply to a step."""
        affine = {}
        if not any(self._traits[x].orthonormal for x in inputs):  # A linear system would break that trait.
            for index in assumptions:
                form = _affine_form(self._equations[index], [x.name for x in inputs])
                if form is not None:
                    affine[index] = form
        if len(inputs) > 1:
            return PlanStep(inputs, assumptions, affine=affine)
        equations = {index: self._equations[index] for index in assumptions}
        pattern = None
        if Technique.INVERSES in self._techniques:
            pattern = generalised_inverses.recognise(inputs[0], equations)
        return PlanStep(inputs, assumptions, pattern, _definition(inputs[0], equations.values()), affine)

    def _weight(self, step: PlanStep) -> int:
        """Rate how likely a step for one input is to succeed."""
        (x,) = step.inputs
        traits = self._traits[x]
        if not traits and (step.is_inverse() or step.is_weighted_inverse() or step.is_defined()):
            return _SURE
        if step.is_defined() or step.is_affine():
            has_few_entries = traits.diagonal or traits.orthonormal or x.shape == (1, 1)
            has_many_equations = any(self.differences[index].shape != (1, 1) for index in step.assumptions)
            return _POSSIBLE if has_few_entries and has_many_equations else _LIKELY
        if all(y.shape == (1, 1) for y in self._other_inputs(step)):
            return _LIKELY  # The assumptions are polynomials in x.
        return _POSSIBLE if step.pattern and not traits else _BLIND

    def _widened(self, step: PlanStep, among: Sequence[int], source: random.Random) -> PlanStep:
        """Sometimes take in more inputs as the unknowns of a linear system, which then has more solutions."""
        if (
            step.pattern
            or step.is_defined()
            or not step.is_affine()
            or source.random() >= _CHANCE_OF_WIDENING
        ):
            return step
        others = self._other_inputs(step)
        for x in source.sample(others, len(others)):
            wider = self.step((*step.inputs, x), among)
            if wider.is_affine():
                step = wider
        return step

    def _other_inputs(self, step: PlanStep) -> list[Symbol]:
        """Return the inputs that a step's assumptions mention, but that it does not choose."""
        mentioned = dict.fromkeys(x for index in step.assumptions for x in self.inputs_of[index])
        return [x for x in mentioned if x not in step.inputs]


def _affine_form(equation: Equation, names: Sequence[str]) -> Formula | None:
    """Write an equation as "this is zero", affine in the named inputs. Y⁻¹ = C may be read as C Y = I."""
    lhs, rhs = equation
    forms = [lhs - rhs]
    for side, other in ((lhs, rhs), (rhs, lhs)):
        if isinstance(side, nodes.Inverse):
            forms.append(other @ side.operand - eye(side.shape[0]))
    return next((form for form in forms if analysis.is_affine(form, names)), None)


def _definition(x: Symbol, equations: Iterable[Equation]) -> Formula | None:
    """Return a formula without x that one of the equations sets x equal to."""
    for lhs, rhs in equations:
        for side, other in ((lhs, rhs), (rhs, lhs)):
            if side == x and x.name not in other.symbols:
                return other
    return None
