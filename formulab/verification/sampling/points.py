"""Random inputs that meet the assumptions."""

from __future__ import annotations

import contextlib
import random
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple, TypeAlias

from formulab.errors import FieldError, LimitError, NotExecutableError, ShapeError
from formulab.fields import Field, Matrix, bulk, primitives
from formulab.fields.storage.base import Array
from formulab.formulas import Formula, analysis, nodes
from formulab.formulas.binding import Binding, Point, Sizes, check_promises
from formulab.formulas.nodes import Symbol
from formulab.verification.checking.claim import Claim
from formulab.verification.sampling import costs, inverses, linear, polynomials, sieving
from formulab.verification.sampling.commuting import Commuting
from formulab.verification.sampling.families import Families, identity_like
from formulab.verification.sampling.planning import Planner, Step
from formulab.verification.sampling.techniques import Technique
from formulab.verification.sampling.traits import traits_of

_GUESSES = 6
# Solving only the affine ones among a step's assumptions seldom meets the others.
_MAX_HOPEFUL_UNKNOWNS = 16
_FAILURES = (NotExecutableError, FieldError, ShapeError, LimitError)

_Values: TypeAlias = dict[str, Matrix]


class Unmet(Exception):
    """No inputs were found that meet the assumption at this index."""


class Style(NamedTuple):
    """How degenerate a point is.

    Attributes:
        spread: Entries are integers up to this, or uniform if it is `None`. 0 gives identities.
        low: The chance that an input has less than full rank.
        special: The chance that an input comes from a special family.
        parts: If not 0, the inputs are direct sums of this many parts.
        joint: Whether inputs that no method solves for are guessed together.
    """

    spread: int | None
    low: float = 0
    special: float = 0
    parts: int = 0
    joint: bool = False


class Sampler:
    """What is known about a claim's inputs before any is drawn.

    Attributes:
        ranked: The inputs under a pseudo-inverse, or in the laws of a generalised inverse.
        delicate: The inputs whose special values may matter: those, and any in an assumption.
        inverted: The inputs that must be invertible.
        uniform: Whether a plain draw is uniform over all the inputs that the claim is about.
    """

    def __init__(
        self, claim: Claim, source: random.Random, meter: costs.Meter, techniques: Technique
    ) -> None:
        self.techniques = techniques
        self.source, self.meter, every = source, meter, nodes.walk(claim.formulas())
        self.traits = traits_of((node for node in every if isinstance(node, Symbol)), claim.assume)
        self.planner = planner = Planner(self.traits, claim.assume, techniques)
        assumed = {x for inputs in planner.involved.values() for x in inputs}
        patterns = {
            x: planner.step((x,), list(planner.involved)).pattern for x in self.traits if x in assumed
        }
        roots: list[Formula] = [node for node in every if isinstance(node, nodes.PseudoInverse)]
        roots += [part for x, pattern in patterns.items() if pattern for part in (x, pattern.subject)]
        self.ranked = set(nodes.symbols_of(roots).values())
        self.delicate = assumed | self.ranked
        self.inverted = {node.operand for node in every if isinstance(node, nodes.Inverse)}
        orthonormal = any(traits.orthonormal for traits in self.traits.values())
        self.uniform = not (planner.involved or orthonormal or analysis.has(nodes.PseudoInverse, roots))
        self.generalised_inverses = {x for x, pattern in patterns.items() if pattern}
        self._commuting: dict[object, Commuting] = {}
        self._sieved: dict[object, list[dict[str, Array]]] = {}

    def unsolved(self, plan: list[Step]) -> list[Symbol]:
        """Return the inputs of the assumptions for which a plan has no method, but no generalised inverse."""
        involved = self.planner.involved
        hard = {x for step in plan if not step.is_solvable() for i in step.assumptions for x in involved[i]}
        return [x for x in self.traits if x in hard and x not in self.generalised_inverses]

    def _among(self, inputs: list[Symbol]) -> list[Formula]:
        planner = self.planner
        return [planner.differences[i] for i, own in planner.involved.items() if set(own) <= set(inputs)]

    def sieved(self, inputs: list[Symbol], sizes: Mapping[str, int], p: int) -> list[dict[str, Array]]:
        """Return tiny values that seem to meet the assumptions among some inputs."""
        if Technique.SIEVE not in self.techniques:
            return []
        if (key := (*inputs, *sizes.items(), p)) not in self._sieved:
            size, formulas, found = Sizes(sizes), self._among(inputs), []
            if formulas and 1 < sum(size(x.rows) * size(x.columns) for x in inputs) <= sieving.MAX_ENTRIES:
                self.meter.spend(sieving.price(formulas, size))
                traits = {x: self.traits[x] for x in inputs}
                found = sieving.sieve(formulas, traits, self.inverted, size, p, self.source)
            self._sieved[key] = found
        return self._sieved[key]

    def commuting(self, inputs: list[Symbol], p: int) -> Commuting | None:
        """Return joint guesses for those of some inputs that are square and of one size."""
        if Technique.COMMUTING not in self.techniques:
            return None
        inputs = [x for x in inputs if x.rows == x.columns]
        inputs = [x for x in inputs if x.rows != 1] or inputs
        if not (inputs := [x for x in inputs if x.shape == inputs[0].shape]):
            return None
        if (key := (*inputs, p)) not in self._commuting:
            self._commuting[key] = Commuting(inputs, self._among(inputs), p, self.meter.spend)
        return self._commuting[key]

    def style(self, spread: int | None) -> Style:
        """Choose a style at random."""
        if not self.delicate or spread == 0:
            return Style(spread)
        styles = [
            Style(spread),
            Style(spread, low=0.5),
            Style(spread, low=0.9),
            Style(spread, low=0.5, special=0.4),
        ]
        styles += [Style(spread, special=0.9), Style(spread, parts=self.source.randint(2, 4))]
        return self.source.choice(styles)._replace(joint=self.source.random() < 0.4)

    def free(self, sizes: Mapping[str, int], field: Field) -> Point:
        """Return uniform inputs that have their traits, whatever else is assumed."""
        draw = _Draw(self, sizes, field, Style(None))
        return Point({x.name: draw.free(x) for x in self.traits}, field, sizes)

    def draw(self, sizes: Mapping[str, int], field: Field, style: Style) -> Point:
        """Make one attempt at a point, and raise `Unmet` if it fails."""
        self.meter.spend(100 + 20 * len(self.traits) * bool(self.delicate))
        plan, draw = self.planner.plan(self.source), _Draw(self, sizes, field, style)
        guessed: _Values = {}
        if style.joint and self.techniques & Technique.JOINT and (unsolved := self.unsolved(plan)):
            with contextlib.suppress(*_FAILURES):
                guessed = draw.jointly(unsolved)
        for step in plan:
            draw.take(step, guessed)
        return Point({x.name: draw.values[x.name] for x in self.traits}, field, sizes)


class _Draw:
    """One point in the making. A method only proposes values: they are kept if the assumptions hold."""

    def __init__(self, sampler: Sampler, sizes: Mapping[str, int], field: Field, style: Style) -> None:
        self.sampler, self.source, self.meter = sampler, sampler.source, sampler.meter
        self.differences, self.traits = sampler.planner.differences, sampler.traits
        self.field, self.style, self.sizes, self.size = field, style, sizes, Sizes(sizes)
        self.families = Families(self.source, field, style.spread)
        self.values: _Values = {}
        self.binding = Binding(field, self.values, self.size)

    def _shape(self, x: Symbol) -> tuple[int, int]:
        return self.size(x.rows), self.size(x.columns)

    def _value(self, formula: Formula) -> Matrix:
        return self.meter.values([formula], self.binding)[0]

    def _pay(self, x: Symbol, eliminations: int) -> None:
        self.meter.spend(eliminations * costs.elimination(max(self._shape(x)), self.field))

    def free(self, x: Symbol) -> Matrix:
        """Draw an input with no regard to the others."""
        style, traits, (rows, columns) = self.style, self.traits[x], self._shape(x)
        self.meter.spend(40 + 100 * bool(traits) + self.meter.price([x], self.sizes, self.field))
        if style.spread == 0:
            return traits.shaped(identity_like(self.field, rows, columns))
        self._pay(x, 2 * traits.orthonormal)
        if traits.orthonormal or x not in self.sampler.delicate:
            return self.families.plain(rows, columns, traits)
        if self.source.random() < style.special:
            self._pay(x, 2)
            return self.families.special(rows, columns, traits)
        if x in self.sampler.inverted:
            return self.families.plain(rows, columns, traits)
        if style.parts:
            return self.families.in_parts(self.families.plain(rows, columns, traits), style.parts)
        full = min(rows, columns)
        # A zero input makes most claims trivial, so it is rare, and uniform entries never give one.
        least = int(style.spread is None or self.source.random() < 0.85)
        if self.source.random() < style.low and least < full:
            least = max(least, full // 2 * (style.spread is None))
            return self.families.of_rank(rows, columns, self.source.randrange(least, full), traits)
        return self.families.plain(rows, columns, traits)

    def jointly(self, inputs: list[Symbol]) -> _Values:
        """Guess several inputs at once."""
        p = self.field.characteristic
        if (
            self.style.spread
            and (hits := self.sampler.sieved(inputs, self.sizes, p))
            and (Technique.COMMUTING not in self.sampler.techniques or self.source.random() < 0.8)
        ):
            hit = hits[min(self.source.randrange(len(hits)) for _ in range(2))]  # The better ones come first.
            return {name: self.families.integers(values) for name, values in hit.items()}
        if (commuting := self.sampler.commuting(inputs, p)) is None:
            return {}
        inputs = list(commuting.inputs)
        self._pay(inputs[0], 2 * len(inputs))
        method = self.source.choice((commuting.powers, commuting.products))
        if (values := method(self.size(inputs[0].rows), self.families)) is None:
            return {}
        if self.style.spread is None and not any(self.traits[x] for x in inputs):
            basis = self.families.entries(*values[0].shape)
            values = [basis @ value @ basis.inv() for value in values]
        return {x.name: value for x, value in zip(inputs, values, strict=True)}

    def _inverse(self, step: Step, subject: Formula) -> _Values:
        (x,), laws = step.inputs, step.pattern.laws.values() if step.pattern else ()
        self._pay(x, 3)
        return {x.name: inverses.draw(self._value(subject), laws, self.families, guess=not step.is_inverse())}

    def _defined(self, x: Symbol, definition: Formula) -> _Values:
        return {x.name: self._value(definition)}

    def _linear(self, step: Step, assumptions: tuple[int, ...], row: int | None = None) -> _Values | None:
        most = linear.MAX_UNKNOWNS if step.is_solvable() or row is not None else _MAX_HOPEFUL_UNKNOWNS
        if sum(rows * columns for rows, columns in map(self._shape, step.inputs)) > most:
            return None
        unknowns = [
            (x.name, self.traits[x], i, j)
            for x in step.inputs
            for i, j in self.traits[x].free_entries(*self._shape(x))
            if row in (None, i)
        ]
        self.source.shuffle(unknowns)
        formulas, guess = (
            [self.differences[i] for i in assumptions],
            {x.name: self.free(x) for x in step.inputs},
        )
        found = linear.solve(formulas, guess, unknowns, self.binding, self.meter)
        if step.pattern and inverses.Law.OUTER in step.pattern.laws.values():
            # If X is an inner inverse then X A X is an outer one too, with the same A X and X A.
            subject = self._value(step.pattern.subject)
            return {name: value @ subject @ value for name, value in found.items()}
        return found

    def _polynomial(self, step: Step) -> polynomials.Polynomial:
        """Return what the assumptions say of the input alone, with any multiples of I put in."""
        known: dict[Formula, polynomials.Monomial] = {step.inputs[0]: (1, 1)}
        for y in self.traits if self.field.degree == 1 else ():
            if y in known or (value := self.values.get(y.name)) is None or not bulk.is_diagonal(value):
                continue
            if len(entries := set(primitives.listed(value.diagonal()))) == 1:
                known[y] = entries.pop(), 0
        self.meter.spend(200 * len(step.assumptions))
        formulas = [self.differences[i] for i in step.assumptions]
        return polynomials.common_factor(formulas, known, self.field.characteristic)

    def _guess(self, step: Step, polynomial: polynomials.Polynomial) -> _Values | None:
        (x,), chance = step.inputs, self.source.random()
        traits, (rows, columns) = self.traits[x], self._shape(x)
        self._pay(x, 2)
        if len(polynomial) > 1 and rows == columns and chance < 0.8:
            if traits.sign > 0 and not traits.diagonal and self.field.characteristic:
                root = self.families.root(polynomial, rows, min(rows, 6), symmetric=True)
            else:
                root = self.families.root(polynomial, rows, 1 if traits.diagonal or traits.sign > 0 else rows)
            if root is None or traits.diagonal or (self.style.spread is not None and chance < 0.25):
                return None if root is None else {x.name: root}
            orthogonally = bool(traits) or self.source.random() < 0.2
            return {x.name: self.families.conjugated(root, orthogonally=orthogonally)}
        partners = [y for i in step.assumptions for y in self.sampler.planner.involved[i] if y != x]
        if (
            (partners := [y for y in partners if y.shape == x.shape[::-1]])
            and chance > 0.7
            and not traits
            and Technique.INVERSES in self.sampler.techniques
        ):
            return self._inverse(step, step.pattern.subject if step.pattern else self.source.choice(partners))
        return {x.name: self.families.special(rows, columns, traits)}

    def _methods(self, step: Step) -> Iterator[Callable[[], _Values | None]]:
        """Yield ways to choose a step's inputs, those that leave them most generic first."""

        def unaided() -> _Values:
            return {x.name: self.free(x) for x in step.inputs}

        if not step.inputs or not step.assumptions:
            yield from [unaided] * (1 + (self.style.spread != 0))
            return
        if self.style.spread == 0:
            yield unaided
        if step.is_weighted_inverse():
            yield partial(self._linear, step, step.affine)
        if step.pattern:
            unique = step.pattern.is_unique()
            yield from [partial(self._inverse, step, step.pattern.subject)] * (1 if unique else 3)
            if unique:
                return
        if step.definition is not None:
            yield partial(self._defined, step.inputs[0], step.definition)
            return
        if step.affine:
            yield partial(self._linear, step, step.affine)
        if step.is_affine() or len(step.inputs) > 1:
            return
        yield unaided
        if analysis.has(nodes.Determinant, [self.differences[i] for i in step.assumptions]):
            yield partial(self._linear, step, step.assumptions, 0)  # A determinant is affine in each row.
        yield from [partial(self._guess, step, self._polynomial(step))] * _GUESSES

    def take(self, step: Step, guessed: _Values) -> None:
        """Choose a step's inputs, starting from any joint guess, or raise `Unmet`."""
        due = [*step.assumptions, *(i for x in step.inputs for i in self.traits[x].assumptions)]
        settled = bool(guessed) and all(x.name in guessed for x in step.inputs)
        methods = [lambda: {x.name: guessed[x.name] for x in step.inputs}] if settled else self._methods(step)
        failed = due
        for method in methods:
            with contextlib.suppress(*_FAILURES):
                if (proposed := method()) is None:
                    continue
                for x in step.inputs:
                    self.values[x.name] = value = proposed[x.name]
                    check_promises(x, value)
                    if x.diagonal and not bulk.is_diagonal(value):
                        raise ShapeError(f"{x} is not diagonal")
                rests = self.meter.values([self.differences[i] for i in due], self.binding) if due else []
                if not (failed := [i for i, rest in zip(due, rests, strict=True) if not rest.is_zero()]):
                    return
        raise Unmet(*failed[:1])
