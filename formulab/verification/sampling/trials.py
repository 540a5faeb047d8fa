"""Testing a claim at random points."""

from __future__ import annotations

import contextlib
import hashlib
import math
import random
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any

import gmpy2

from formulab.constructions import BlockSystem
from formulab.errors import FieldError, LimitError, NotExecutableError, ShapeError
from formulab.fields import GF, QQ, Field, Matrix, primitives
from formulab.fields.structured import dense
from formulab.formulas import Formula, analysis, nodes
from formulab.formulas.binding import Binding, Inputs, Point, Sizes, bind, modulo
from formulab.formulas.evaluation import evaluate, values_of
from formulab.verification.budget import Budget, Exhausted
from formulab.verification.checking.claim import Claim
from formulab.verification.sampling import bounds, costs, generic, offering
from formulab.verification.sampling.candidates import Candidates
from formulab.verification.sampling.points import Sampler
from formulab.verification.sampling.sizes import sized_formulas

# Sampling keeps this budget however small the one for the proof, or a false claim could pass.
SAMPLING = 3_000_000
_TARGET = Fraction(1, 2**40)
_MAX_TRIALS, _MAX_BITS = 8, 256
_BRIEF = 500_000  # About a third of a second.


def _fingerprint(claim: Claim, seed: int) -> bytes:
    """Seed the search by the claim itself, so that no fixed prime exists for a claim to exploit."""
    digest = hashlib.sha256(f"{seed} {claim.field}".encode())
    for node in nodes.walk(claim.formulas()):
        plain = [x.tolist() if isinstance(x, Matrix) else x for x in node.fields()]
        labels = [gmpy2.mpz(x) if type(x) is int else x for x in plain if not isinstance(x, Formula | tuple)]
        digest.update(f"{type(node).__name__} {node.shape} {labels!a}".encode())
    return digest.digest()


def _lifted(point: Point) -> Point:
    """Return the integer point nearest to 0 with these residues, which keeps any symmetry."""
    p = point.field.characteristic
    values = {
        name: (primitives.elements_of(m).astype(object) + p // 2) % p - p // 2 for name, m in point.items()
    }
    return Point({name: primitives.wrap(QQ, value) for name, value in values.items()}, QQ, point.sizes)


def _extension(base: Field, bits: int) -> Field:
    """Return an extension with about 2^bits elements, or a field that is large already."""
    assert base.order is not None
    return base if base.order >> 15 else GF(base.order ** math.ceil(bits / math.log2(base.order)))


def sides(claim: Claim, binding: Binding) -> tuple[Matrix, Matrix | None]:
    """Evaluate both sides. The second is `None` where a reduction's matrix is singular."""
    if isinstance(claim.rhs, Formula):
        left, right = values_of([claim.lhs, claim.rhs], binding)
        return dense(left), dense(right)
    value, system = dense(values_of([claim.lhs], binding)[0]), claim.rhs
    matrix, (heights, widths) = system.instantiate(binding), system.spans(binding)
    try:
        return value, primitives.take(matrix.inv(), widths[system.row], heights[system.column])
    except NotExecutableError:
        return value, None


class Trials:
    """What random points have shown about one claim.

    Attributes:
        witness: The first point at which the claim has a value and holds.
        counterexample: A point at which it fails.
        obstacles: How often each inverse's argument, or each assumption's index, was in the way.
        passed: For each size at which the claim held, a bound on the chance that this was luck.
        tried: Every size at which a point was drawn.
        uniform: Whether points can be drawn uniformly, so that a chance of missing can be bounded.
    """

    def __init__(self, claim: Claim, seed: int, steps: int) -> None:
        self.claim, self.source, self.budget = claim, random.Random(_fingerprint(claim, seed)), Budget(steps)
        self.formulas = sized_formulas(claim)
        self.symbols = nodes.symbols_of(self.formulas)
        self.small_sizes = bounds.small_sizes(analysis.dimension_names(self.formulas), self.source)
        self._meter = costs.Meter(lambda steps: self.budget.spend(steps))
        self._sampler = Sampler(claim, self.source, self._meter)
        self.uniform = self._sampler.uniform
        # The rank may drop modulo a prime, and a pseudo-inverse then jumps.
        self._exact = analysis.has(nodes.PseudoInverse, self.formulas)
        self.witness: Point | None = None
        self.counterexample: Point | None = None
        self.obstacles: Counter[Any] = Counter()
        self.passed: dict[tuple[tuple[str, int], ...], Fraction] = {}
        self.tried: list[Mapping[str, int]] = []
        self._screen = self._prime(31)
        large = self._screen if claim.field.order is None else _extension(claim.field, 16)
        self._candidates = Candidates(claim, self._sampler, large, self.obstacles)

    def _prime(self, bits: int) -> Field:
        while not gmpy2.is_prime(candidate := self.source.randrange(2 ** (bits - 1), 2**bits)):
            pass
        return GF(candidate)

    def draw(self, sizes: Mapping[str, int], field: Field, spread: int | None) -> Point | None:
        """Return a random point that meets the assumptions, if one is found.

        Its free entries are integers up to `spread`, or uniform if that is `None`. 0 gives identities.
        """
        return self._candidates.draw(sizes, field, spread)

    def meets_assumptions(self, point: Point) -> bool:
        """Test a point exactly, in its own field."""
        with contextlib.suppress(NotExecutableError, LimitError):
            return all(evaluate(a - b, point).is_zero() for a, b in self.claim.assume)
        return False

    def bound(self, point: Point, screen: Field | None = None) -> Binding:
        """Bind a point in its own field, or a rational one modulo a prime."""
        if self._exact:
            return bind(self.formulas, point, None)
        return modulo(self.formulas, point, point.field if point.field.order else screen or self._screen)

    def price(self, point: Point, screen: Field | None = None) -> int:
        """Return the steps that evaluating the claim's formulas at a point takes."""
        field = point.field if point.field.order or self._exact else screen or self._screen
        return 60 * len(point) + self._meter.price(self.formulas, point.sizes, field)

    def holds(self, point: Point | None, screen: Field | None = None, *, compare: bool = True) -> bool | None:
        """Test one point. Return `None` where the claim has no value.

        A rational point is tested modulo a prime: sides that are defined and differ there are
        defined and differ over Q. Only a singular N needs confirming over Q.
        """
        if point is None:
            return None
        system, field = self.claim.rhs, point.field if point.field.order else screen or self._screen
        self.budget.spend(self.price(point, screen))
        if compare and isinstance(system, BlockSystem):
            self.budget.spend(costs.elimination(Sizes(point.sizes)(sum(system.heights)), field))
        try:
            if not compare:
                return bool(values_of(self.formulas, self.bound(point)))
            left, right = sides(self.claim, self.bound(point, field))
            if right is None and field is not point.field:
                left, right = sides(self.claim, bind(self.formulas, point, None))
        except NotExecutableError as error:
            self.obstacles[error.subformula] += 1
            return None
        except (FieldError, ShapeError, LimitError):
            # The prime divides a denominator, a promise is broken, or the point is too large.
            return None
        return left == right

    def _note(self, point: Point | None, holds: bool | None) -> None:
        if point is None or holds is None:
            return
        if not holds:
            if self.meets_assumptions(point):  # No verdict rests on the solvers alone.
                self.counterexample = point
        elif self.witness is None or point.field.degree < self.witness.field.degree:
            self.witness = point

    def offer(self, inputs: Inputs) -> None:
        """Take a user's point as the witness, or as the counterexample if the claim fails there.

        Raises:
            UsageError: If the claim says nothing at that point.
        """
        point = offering.checked_point(self.claim, inputs)
        left, right = sides(self.claim, bind(self.formulas, point, point.field))
        if left == right:
            self.witness = point
            self._remember(point.sizes)
        else:
            self.counterexample = point

    def generic(self, size: int) -> Binding | None:
        """Return a point with dimensions near `size` at which little holds that does not follow.

        It meets the assumptions, and every formula is defined there. It is a source of guesses and no
        evidence: for a claim over Q it lies in a large prime field, unless only Q gave a point.
        """
        fields = [self._candidates.large] + [QQ] * (self.claim.field is QQ)
        with self.allowance(self._brief(2 * _BRIEF)):
            return generic.find(self.formulas, self._sampler, self._candidates.proportions, fields, size)
        return None

    def _brief(self, steps: int) -> int:
        """Return these steps, or enough for a few evaluations if the claim is large."""
        return steps if self.witness is None else max(steps, 24 * self.price(self.witness))

    def _remember(self, sizes: Mapping[str, int]) -> None:
        """Have later searches try sizes at which the claim is known to have a value."""
        if sizes not in self.small_sizes:
            self.small_sizes.append(dict(sizes))

    def find_witness(self) -> None:
        """Look for a point at which everything is defined, without comparing the sides."""
        with contextlib.suppress(Exhausted, LimitError):
            for point in self._candidates.witnesses(self.small_sizes) if self.witness is None else ():
                if point is not None and self.holds(point, compare=False):
                    self.witness = point
                    self._remember(point.sizes)
                    return

    def refute(self) -> None:
        """Try the points at which a false claim is most likely to fail, for a fraction of a second."""
        with self.allowance(self._brief(_BRIEF)):
            # Where the assumptions are hard to meet, the witness may be the only point that is ever found.
            self._note(self.witness, self.holds(self.witness))
            suspects = self._candidates.suspects(self.small_sizes, self.witness)
            for point in suspects if self.counterexample is None else ():
                self._note(point, self.holds(point))
                if self.counterexample is not None:
                    return

    def nonzero_inputs(self, witness: Point, names: set[str]) -> set[str]:
        """Return those of some inputs that are seen not to be zero at a point that meets the assumptions."""
        seen: set[str] = set()
        with contextlib.suppress(Exhausted, LimitError):
            for point in self._candidates.suspects(self.small_sizes, witness):
                if point is not None and self.holds(point, compare=False):
                    seen.update(name for name in names if not point[name].is_zero())
                if seen == names:
                    break
        return seen

    @contextlib.contextmanager
    def allowance(self, steps: int) -> Iterator[None]:
        """Let a block use at most these steps of the budget, and end it quietly when they run out."""
        whole, granted = self.budget, min(steps, self.budget.left)
        self.budget = part = Budget(granted)
        try:
            with contextlib.suppress(Exhausted, LimitError):
                yield
        finally:
            self.budget = whole
            whole.spend(granted - part.left)

    def _uniform_trials(self, sizes: Mapping[str, int], repeat: bool) -> None:
        """Run trials whose chance of missing is bounded, until it is small if `repeat`."""
        base, claim, size = self.claim.field, self.claim, Sizes(sizes)
        degree, bits = bounds.growth(self.formulas, size)
        if isinstance(claim.rhs, BlockSystem):
            n = size(sum(claim.rhs.heights)) + 1
            degree, bits = 2 * n * degree, 2 * n * (bits + len(claim.rhs.entries) + n.bit_length())
        wanted, chance, defined = min(max(degree, bits).bit_length() + 10, _MAX_BITS), Fraction(1), False
        for _ in range(_MAX_TRIALS if repeat else 1):
            if base.order is None:
                width = max(wanted * repeat, 31)
                field = self._prime(width)
                miss = bounds.Growth(degree, bits).miss_probability(2 ** (width - 1), width)
            else:
                field = _extension(base, max(min(degree.bit_length() + 6, 64) * repeat, 16))
                miss = bounds.Growth(degree, bits).miss_probability(field.order or 1, None)
            holds = self.holds(point := self.draw(sizes, field, None))
            if base.order is not None:
                self._note(point, holds)
            elif point is not None and (holds is False or (holds and self.witness is None)):
                self._note(point := _lifted(point), holds := self.holds(point, field))
            if holds is False:
                return
            chance, defined = chance * miss, defined or bool(holds)
            if chance <= _TARGET:
                break
        if defined and repeat:
            self.passed[tuple(sizes.items())] = chance

    def explore(self, plans: Iterable[Mapping[str, int]], *, thorough: bool) -> None:
        """Test at each of these sizes until a counterexample turns up or the budget is spent."""
        special = not self.uniform or isinstance(self.claim.rhs, BlockSystem) or self.witness is None
        with contextlib.suppress(Exhausted, LimitError):
            for sizes in plans:
                if self.uniform:
                    self._uniform_trials(sizes, thorough)
                for spread in (1, 2, 1, 3, 1, None)[: (6 if thorough else 2) * special]:
                    point = (
                        self.draw(sizes, self.claim.field, spread)
                        if spread
                        else self._candidates.widest(sizes)
                    )
                    if point is None and self.witness is None:
                        break  # The assumptions seem out of reach at this size.
                    self._note(point, holds := self.holds(point))
                    if holds:
                        self.passed.setdefault(tuple(sizes.items()), Fraction(1))
                if sizes not in self.tried:
                    self.tried.append(sizes)
                if self.counterexample is not None:
                    return
