"""Carrying out a plan: choosing the inputs of one point, a few at a time.

For each step of the plan there is a list of *methods*, from exact solvers down to blind guesses. A method
only proposes values. They are kept if the step's assumptions then hold exactly, so a method may be wrong.
"""

from __future__ import annotations

import contextlib
import random
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import NamedTuple, TypeAlias

from formulab.errors import FieldError, LimitError, NotExecutableError, ShapeError
from formulab.fields import Field, Matrix, bulk, primitives
from formulab.formulas import Formula, analysis, nodes
from formulab.formulas.binding import Binding, Sizes, check_promises
from formulab.formulas.nodes import Symbol
from formulab.verification.sampling import costs, generalised_inverses, linear_systems, polynomials
from formulab.verification.sampling.families import Families, identity_like
from formulab.verification.sampling.generalised_inverses import PenroseEquation
from formulab.verification.sampling.linear_systems import UnknownEntry
from formulab.verification.sampling.plans import PlanStep
from formulab.verification.sampling.polynomials import Polynomial, PowerOfT
from formulab.verification.sampling.roles import Roles
from formulab.verification.sampling.techniques import Technique

FAILURES = (NotExecutableError, FieldError, ShapeError, LimitError)
"""The errors by which a method fails. The next one is then tried."""

_GUESSES = 6  # Blind guesses for one input, after the solvers have failed.
_DRAWS_OF_INVERSE = 3  # Of a generalised inverse that is not unique, where a draw can be unlucky.
# Solving only the affine ones among a step's assumptions seldom meets the others, so it has to be cheap.
_MOST_UNKNOWNS_OF_PARTIAL_SYSTEM = 16
_ELIMINATIONS_TO_SYMMETRISE = 8
_STEPS_PER_INPUT, _STEPS_PER_TRAITS, _STEPS_PER_POLYNOMIAL = 40, 100, 200

_CHANCE_OF_NONZERO = 0.85  # A zero input makes most claims trivial, so it is rare.
_CHANCE_OF_ROOT = 0.8  # That a guess is a root of the assumptions' polynomial, if they have one.
_CHANCE_OF_PLAIN_ROOT = 0.3  # That a root with small entries stays in companion form.
_CHANCE_OF_ORTHOGONAL_BASIS = 0.2
_CHANCE_OF_INVERSE = 0.3  # That a guess is a generalised inverse of another input.

_Values: TypeAlias = dict[str, Matrix]
_Method: TypeAlias = Callable[[], _Values | None]


class Unmet(Exception):
    """A draw failed. The argument, if any, is the index of an assumption that could not be met."""


class DrawStyle(NamedTuple):
    """How degenerate a point is.

    Attributes:
        spread: Entries are integers up to this, or uniform if it is `None`. 0 gives identities.
        low_rank: The chance that an input has less than full rank.
        special: The chance that an input comes from a special family.
        parts: If not 0, the inputs are direct sums of this many parts.
        joint: Whether inputs that no method solves for are guessed together.
    """

    spread: int | None
    low_rank: float = 0
    special: float = 0
    parts: int = 0
    joint: bool = False


class PointBuilder:
    """One point in the making.

    Attributes:
        values: The inputs that are chosen so far, by name.
        families: Draws this point's matrices.
    """

    def __init__(
        self,
        roles: Roles,
        source: random.Random,
        meter: costs.StepMeter,
        sizes: Mapping[str, int],
        field: Field,
        style: DrawStyle,
    ) -> None:
        self.values: _Values = {}
        self.families = Families(source, field, style.spread)
        self._roles = roles
        self._source = source
        self._meter = meter
        self._sizes = sizes
        self._field = field
        self._style = style
        self._binding = Binding(field, self.values, Sizes(sizes))

    def take(self, step: PlanStep, guessed: _Values) -> None:
        """Choose a step's inputs, from a joint guess if that has them all.

        Raises:
            Unmet: If no method meets the step's assumptions.
        """
        due = list(step.assumptions)
        for x in step.inputs:
            due += self._roles.traits[x].assumptions
        is_guessed = bool(guessed) and all(x.name in guessed for x in step.inputs)
        failed = due
        for method in [guessed.copy] if is_guessed else self._methods(step):
            with contextlib.suppress(*FAILURES):
                proposed = method()
                if proposed is None:
                    continue
                for x in step.inputs:
                    self._assign(x, proposed[x.name])
                failed = self._failing(due)
                if not failed:
                    return
        raise Unmet(*failed[:1])

    def unconstrained(self, x: Symbol) -> Matrix:
        """Draw an input in this point's style, with its traits and with no regard to the other inputs."""
        style, families = self._style, self.families
        traits = self._roles.traits[x]
        rows, columns = self._shape(x)
        overhead = _STEPS_PER_INPUT + (_STEPS_PER_TRAITS if traits else 0)
        self._meter.spend(overhead + self._meter.price([x], self._sizes, self._field))
        if style.spread == 0:
            return traits.shaped(identity_like(self._field, rows, columns))
        if traits.orthonormal:
            self._pay(x, eliminations=2)
        if traits.orthonormal or x not in self._roles.sensitive:
            return families.plain(rows, columns, traits)
        if self._source.random() < style.special:
            self._pay(x, eliminations=2)
            return families.special(rows, columns, traits)
        if x in self._roles.inverted:
            return families.plain(rows, columns, traits)
        if style.parts:
            return families.in_parts(families.plain(rows, columns, traits), style.parts)
        rank = self._low_rank(min(rows, columns))
        if rank is not None:
            return families.of_rank(rows, columns, rank, traits)
        return families.plain(rows, columns, traits)

    def _low_rank(self, full: int) -> int | None:
        """Choose a rank below the full one, as often as the style asks. `None` means the full rank."""
        if self._style.spread is None:
            least = max(1, full // 2)  # Uniform entries are meant to be generic.
        else:
            least = 1 if self._source.random() < _CHANCE_OF_NONZERO else 0
        if self._source.random() < self._style.low_rank and least < full:
            return self._source.randrange(least, full)
        return None

    def _methods(self, step: PlanStep) -> Iterator[_Method]:
        """Yield ways to choose a step's inputs, those that leave them most generic first."""
        freely = partial(self._freely, step)
        wants_identities = self._style.spread == 0
        if not step.inputs or not step.assumptions:
            yield freely
            if not wants_identities:
                yield freely  # The first may have missed a trait, such as being both skew and orthogonal.
            return
        if wants_identities:
            yield freely
        if step.is_weighted_inverse():
            yield partial(self._by_linear_system, step, list(step.affine.values()))
        if step.pattern is not None:
            by_laws = partial(self._as_generalised_inverse, step, step.pattern.subject)
            if step.pattern.is_unique():
                yield by_laws
                return
            yield from [by_laws] * _DRAWS_OF_INVERSE
        if step.definition is not None:
            yield partial(self._by_definition, step.inputs[0], step.definition)
            return
        if step.affine:
            yield partial(self._by_linear_system, step, list(step.affine.values()))
        if step.is_affine() or len(step.inputs) > 1:
            return
        yield freely
        differences = self._differences(step.assumptions)
        if analysis.has(nodes.Determinant, differences):  # A determinant is affine in each row.
            yield partial(self._by_linear_system, step, differences, row=0)
        yield from [partial(self._by_guess, step, self._polynomial(step))] * _GUESSES

    # The methods.

    def _freely(self, step: PlanStep) -> _Values:
        return {x.name: self.unconstrained(x) for x in step.inputs}

    def _by_definition(self, x: Symbol, definition: Formula) -> _Values:
        return {x.name: self._value(definition)}

    def _as_generalised_inverse(self, step: PlanStep, subject: Formula) -> _Values:
        (x,) = step.inputs
        laws = step.pattern.laws.values() if step.pattern else ()
        self._pay(x, eliminations=3)
        value = generalised_inverses.draw(
            self._value(subject), laws, self.families, guess=not step.is_inverse()
        )
        return {x.name: value}

    def _by_linear_system(
        self, step: PlanStep, formulas: list[Formula], row: int | None = None
    ) -> _Values | None:
        """Make some formulas zero by solving for the entries of the step's inputs, or those of one row.

        Return `None` if the inputs have too many entries for that.
        """
        is_promising = step.is_solvable() or row is not None
        most = linear_systems.MOST_UNKNOWNS if is_promising else _MOST_UNKNOWNS_OF_PARTIAL_SYSTEM
        if sum(rows * columns for rows, columns in map(self._shape, step.inputs)) > most:
            return None
        unknowns = []
        for x in step.inputs:
            traits = self._roles.traits[x]
            for i, j in traits.free_entries(*self._shape(x)):
                if row is None or i == row:
                    unknowns.append(UnknownEntry(x.name, traits, i, j))
        self._source.shuffle(unknowns)
        start = self._freely(step)
        found = linear_systems.solve(formulas, start, unknowns, self._binding, self._meter)
        if step.pattern and PenroseEquation.OUTER in step.pattern.laws.values():
            # If X is an inner inverse then X A X is an outer one too, with the same A X and X A.
            subject = self._value(step.pattern.subject)
            return {name: value @ subject @ value for name, value in found.items()}
        return found

    def _by_guess(self, step: PlanStep, polynomial: Polynomial) -> _Values | None:
        """Guess a root of a polynomial, a generalised inverse of another input, or any special matrix."""
        (x,) = step.inputs
        traits = self._roles.traits[x]
        rows, columns = self._shape(x)
        self._pay(x, eliminations=2)
        chance = self._source.random()
        if len(polynomial) > 1 and rows == columns and chance < _CHANCE_OF_ROOT:
            root = self._root(x, polynomial)
            return None if root is None else {x.name: root}
        if Technique.INVERSES in self._roles.techniques and not traits and chance > 1 - _CHANCE_OF_INVERSE:
            others = [y for index in step.assumptions for y in self._roles.planner.inputs_of[index]]
            partners = [y for y in others if y != x and y.shape == (x.columns, x.rows)]
            if partners:
                subject = step.pattern.subject if step.pattern else self._source.choice(partners)
                return self._as_generalised_inverse(step, subject)
        return {x.name: self.families.special(rows, columns, traits)}

    def _root(self, x: Symbol, polynomial: Polynomial) -> Matrix | None:
        """Return a root of a polynomial that can be a value of x."""
        traits = self._roles.traits[x]
        n, _ = self._shape(x)
        if traits.diagonal:
            return self.families.root(polynomial, n, largest_block=1)
        if traits.sign > 0:
            if self._field.characteristic:
                self._pay(x, eliminations=_ELIMINATIONS_TO_SYMMETRISE)
            root = self.families.symmetric_root(polynomial, n)
        else:
            root = self.families.root(polynomial, n, largest_block=n)
        if root is None or (self._style.spread is not None and self._source.random() < _CHANCE_OF_PLAIN_ROOT):
            return root
        orthogonally = bool(traits) or self._source.random() < _CHANCE_OF_ORTHOGONAL_BASIS
        return self.families.conjugated(root, orthogonally=orthogonally)

    def _polynomial(self, step: PlanStep) -> Polynomial:
        """Return the polynomial that the assumptions make the step's input a root of.

        Another input counts as the coefficient c if it has already been given the value c·I.
        """
        x = step.inputs[0]
        substitution: dict[Formula, PowerOfT] = {x: polynomials.T}
        if self._field.degree == 1:  # The coefficients have to lie in the prime field.
            for y in self._roles.traits:
                value = self.values.get(y.name)
                if y != x and value is not None and bulk.is_diagonal(value):
                    entries = set(primitives.listed(value.diagonal()))
                    if len(entries) == 1:
                        substitution[y] = PowerOfT(coefficient=entries.pop(), exponent=0)
        self._meter.spend(_STEPS_PER_POLYNOMIAL * len(step.assumptions))
        return polynomials.common_factor(
            self._differences(step.assumptions), substitution, self._field.characteristic
        )

    # Checking and accounting.

    def _assign(self, x: Symbol, value: Matrix) -> None:
        """Give an input its value, and raise `ShapeError` if that breaks one of its promises."""
        self.values[x.name] = value
        check_promises(x, value)
        if x.diagonal and not bulk.is_diagonal(value):
            raise ShapeError(f"{x} is not diagonal")

    def _failing(self, assumptions: list[int]) -> list[int]:
        """Return those of some assumptions that the values do not meet."""
        if not assumptions:
            return []
        differences = self._meter.values(self._differences(assumptions), self._binding)
        return [index for index, value in zip(assumptions, differences, strict=True) if not value.is_zero()]

    def _differences(self, assumptions: Iterable[int]) -> list[Formula]:
        return [self._roles.planner.differences[index] for index in assumptions]

    def _shape(self, x: Symbol) -> tuple[int, int]:
        return self._binding.size(x.rows), self._binding.size(x.columns)

    def _value(self, formula: Formula) -> Matrix:
        return self._meter.values([formula], self._binding)[0]

    def _pay(self, x: Symbol, eliminations: int) -> None:
        """Pay for work that is about as much as some eliminations on a matrix of x's size."""
        self._meter.spend(eliminations * costs.elimination(max(self._shape(x)), self._field))
