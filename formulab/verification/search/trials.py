"""Testing a claim at random points."""

from __future__ import annotations

import contextlib
import hashlib
import math
import random
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

import gmpy2

from formulab.errors import FieldError, NotExecutableError
from formulab.fields import GF, Field, Matrix
from formulab.fields.structured import dense
from formulab.formulas import Formula, nodes
from formulab.formulas.binding import Binding, Point, Sizes, bind
from formulab.formulas.evaluation import values_of
from formulab.reductions import BlockSystem
from formulab.verification.checking.claim import Claim
from formulab.verification.search import bounds, transport
from formulab.verification.search.budget import Budget, Exhausted
from formulab.verification.search.points import Draw, Unmet, symmetry

# Sampling keeps this budget however small the one for the proof, or a false claim could pass.
SAMPLING = 3_000_000
_TARGET = Fraction(1, 2**40)
_MAX_TRIALS, _MAX_BITS = 8, 256


def _fingerprint(claim: Claim, seed: int) -> bytes:
    """Seed the search by the claim itself, so that no fixed prime exists for a claim to exploit."""
    digest = hashlib.sha256(f"{seed} {claim.field}".encode())
    for node in nodes.walk(claim.formulas()):
        label = node._label.tolist() if isinstance(node, nodes.Constant) else node._label
        label = gmpy2.mpz(label) if isinstance(label, int) else label
        digest.update(f"{type(node).__name__} {node.shape} {label!a}".encode())
    return digest.digest()


def moved_claim(claim: Claim, field: Field) -> Claim:
    """Return the claim with its constants in another field."""
    if field is claim.field:
        return claim
    new = transport.with_constants(claim.formulas(), lambda matrix: transport.moved(matrix, field))
    rhs = claim.rhs
    if isinstance(rhs, BlockSystem):
        rhs = replace(rhs, entries={place: new[entry] for place, entry in rhs.entries.items()})
    else:
        rhs = new[rhs]
    return Claim(new[claim.lhs], rhs, tuple((new[a], new[b]) for a, b in claim.assume), field)


def sides(claim: Claim, binding: Binding) -> tuple[Matrix, Matrix | None]:
    """Evaluate both sides. The second is `None` where a reduction's matrix is singular."""
    if isinstance(claim.rhs, Formula):
        left, right = values_of([claim.lhs, claim.rhs], binding)
        return dense(left), dense(right)
    value, system = dense(values_of([claim.lhs], binding)[0]), claim.rhs
    matrix, (heights, widths) = system.instantiate(binding), system.spans(binding)
    try:
        return value, matrix.inv()._take(widths[system.row], heights[system.column])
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
    """

    def __init__(self, claim: Claim, seed: int, steps: int) -> None:
        self.claim, self.source, self.budget = claim, random.Random(_fingerprint(claim, seed)), Budget(steps)
        self.formulas = claim.formulas()
        self.every, self.symbols = nodes.walk(self.formulas), nodes.symbols_of(self.formulas)
        self.small_sizes = bounds.small_sizes(bounds.dimension_names(self.every), self.source)
        self.has_constants = any(isinstance(node, nodes.Constant) for node in self.every)
        symmetric = [symmetry(equation) for equation in claim.assume]
        self.uniform = all(symmetric) and len({pair[0] for pair in symmetric if pair}) == len(symmetric)
        self.witness: Point | None = None
        self.counterexample: Point | None = None
        self.unconfirmed = False
        self.obstacles: Counter[Any] = Counter()
        self.passed: dict[tuple[tuple[str, int], ...], Fraction] = {}
        self.tried: list[Mapping[str, int]] = []
        self.last_sizes: Mapping[str, int] = {}
        self._moved: dict[Field, Claim] = {}
        self._screen = self._prime(31)

    def _prime(self, bits: int) -> Field:
        while not gmpy2.is_prime(candidate := self.source.randrange(2 ** (bits - 1), 2**bits)):
            pass
        return GF(candidate)

    def _claim_over(self, field: Field) -> Claim:
        if field not in self._moved:
            self._moved[field] = moved_claim(self.claim, field) if self.has_constants else self.claim
        return self._moved[field]

    def _cost(
        self, sizes: Mapping[str, int], field: Field, every: Iterable[Formula], compare: bool = False
    ) -> int:
        """Estimate the steps that evaluating some nodes takes, and inverting N if `compare`."""
        size, words = Sizes(sizes), 1 + (field.order or 1).bit_length() // 32
        lengths = []
        for node in every:
            products = 2 * node._label.bit_length() if isinstance(node, nodes.Power) else 1
            lengths += [max(map(size, node.shape))] * (products + 8 * isinstance(node, nodes.Inverse))
        if isinstance(self.claim.rhs, BlockSystem) and compare:
            lengths += [size(sum(self.claim.rhs.heights))] * 8
        weight = (words + field.degree // 2) ** 2 if field.order else 25
        return sum(20 + (n * n // 40 + n**3 // 8000) * weight for n in lengths)

    def draw(self, sizes: Mapping[str, int], field: Field, spread: int | None) -> Point | None:
        """Return a random point that meets the assumptions, if one is found."""
        assume = self._claim_over(field).assume
        cost = 200 + self._cost(sizes, field, nodes.walk(side for pair in assume for side in pair))
        cost *= 1 if field.order else 2 + max(sizes.values(), default=0)
        self.budget.spend(self._cost(sizes, field, self.symbols.values()))
        try:
            return Draw(self.source, field, sizes, spread).make(
                self.symbols, assume, lambda: self.budget.spend(cost)
            )
        except Unmet as unmet:
            self.obstacles[unmet.args[0]] += 1
            return None

    def bound(self, point: Point, field: Field | None = None) -> tuple[Claim, Binding]:
        """Return the claim and a point in a field, which for a rational point defaults to a prime."""
        field = field or (point.field if point.field.order else self._screen)
        claim = self._claim_over(field)
        values = {name: transport.moved(value, field) for name, value in point.items()}
        return claim, bind(claim.formulas(), values, field, point.sizes)

    def holds(self, point: Point | None, screen: Field | None = None, *, compare: bool = True) -> bool | None:
        """Test one point. Return `None` where the claim has no value.

        A rational point is tested modulo a prime: sides that are defined and differ there are
        defined and differ over Q. Only a singular N needs confirming over Q.
        """
        if point is None:
            return None
        field = point.field if point.field.order else screen or self._screen
        self.budget.spend(self._cost(point.sizes, field, self.every, compare))
        try:
            claim, binding = self.bound(point, field)
            if not compare:
                return bool(values_of(claim.formulas(), binding))
            left, right = sides(claim, binding)
            if right is None and field is not point.field:
                left, right = sides(*self.bound(point, point.field))
        except NotExecutableError as error:
            self.obstacles[error.subformula] += 1
            return None
        except FieldError:  # The prime divides a denominator.
            return None
        return left == right

    def _note(self, point: Point | None, holds: bool | None) -> None:
        if holds is None or point is None:
            return
        if point.field is not self.claim.field and self.has_constants:
            self.unconfirmed |= not holds  # `evaluate` could not mix this point with the constants.
        elif holds:
            if self.witness is None or self.witness.field.degree > point.field.degree:
                self.witness = point
        else:
            self.counterexample = point

    def find_witness(self) -> None:
        """Look for a small point at which everything is defined, without comparing the sides."""
        with contextlib.suppress(Exhausted):
            for sizes in self.small_sizes[:8]:
                for spread in (1, 2, 9):
                    point = self.draw(sizes, self.claim.field, spread)
                    self._note(point, self.holds(point, compare=False))
                    if self.witness is not None:
                        return

    def _generic(self, sizes: Mapping[str, int], repeat: bool) -> None:
        """Run trials whose chance of missing is bounded, until it is small if `repeat`."""
        base, claim, size = self.claim.field, self.claim, Sizes(sizes)
        degree, bits = bounds.growth(self.formulas, size)
        if isinstance(claim.rhs, BlockSystem):
            n = size(sum(claim.rhs.heights)) + 1
            degree, bits = 2 * n * degree, 2 * n * (bits + len(claim.rhs.entries) + n.bit_length())
        wanted, chance, defined = min(max(degree, bits).bit_length() + 10, _MAX_BITS), Fraction(1), False
        for _ in range(_MAX_TRIALS if repeat else 1):
            if base.order is None:
                width = max(wanted, 31)
                field = self._prime(width)
                miss = bounds.Growth(degree, bits).miss_probability(2 ** (width - 1), width)
            else:
                width = max(min(degree.bit_length() + 6, 64), 16)
                field = (
                    base if base.order >> 15 else GF(base.order ** math.ceil(width / math.log2(base.order)))
                )
                miss = bounds.Growth(degree, bits).miss_probability(field.order or 1, None)
            holds = self.holds(point := self.draw(sizes, field, None))
            if base.order is not None:
                self._note(point, holds)
            elif point is not None and (holds is False or (holds and self.witness is None)):
                self._note(point := transport.lifted(point), holds := self.holds(point, field))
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
        with contextlib.suppress(Exhausted):
            for sizes in plans:
                self.last_sizes = sizes
                if self.uniform:
                    self._generic(sizes, thorough)
                for spread in (1, 2, 1, 3, 1, 9)[: (6 if thorough else 2) * special]:
                    point = self.draw(sizes, self.claim.field, spread)
                    self._note(point, holds := self.holds(point))
                    if holds:
                        self.passed.setdefault(tuple(sizes.items()), Fraction(1))
                if sizes not in self.tried:
                    self.tried.append(sizes)
                if self.counterexample is not None or self.unconfirmed:
                    return
