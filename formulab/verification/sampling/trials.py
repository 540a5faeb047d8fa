"""Testing a claim at random points."""

from __future__ import annotations

import contextlib
import hashlib
import math
import random
from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import gmpy2

from formulab.constructions import BlockSystem
from formulab.errors import FieldError, NotExecutableError, ShapeError
from formulab.fields import GF, QQ, Field, Matrix, inner
from formulab.fields.structured import dense
from formulab.formulas import Formula, analysis, nodes
from formulab.formulas.binding import Binding, Point, Sizes, bind, modulo
from formulab.formulas.evaluation import evaluate, values_of
from formulab.verification.budget import Budget, Exhausted
from formulab.verification.checking.claim import Claim
from formulab.verification.sampling import bounds
from formulab.verification.sampling.points import Draw, Unmet, symmetry

# Sampling keeps this budget however small the one for the proof, or a false claim could pass.
SAMPLING = 3_000_000
_TARGET = Fraction(1, 2**40)
_MAX_TRIALS, _MAX_BITS = 8, 256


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
    values = {name: (inner.elements_of(m).astype(object) + p // 2) % p - p // 2 for name, m in point.items()}
    return Point({name: inner.wrap(QQ, value) for name, value in values.items()}, QQ, point.sizes)


def sides(claim: Claim, binding: Binding) -> tuple[Matrix, Matrix | None]:
    """Evaluate both sides. The second is `None` where a reduction's matrix is singular."""
    if isinstance(claim.rhs, Formula):
        left, right = values_of([claim.lhs, claim.rhs], binding)
        return dense(left), dense(right)
    value, system = dense(values_of([claim.lhs], binding)[0]), claim.rhs
    matrix, (heights, widths) = system.instantiate(binding), system.spans(binding)
    try:
        return value, inner.take(matrix.inv(), widths[system.row], heights[system.column])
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
        self.small_sizes = bounds.small_sizes(analysis.dimension_names(self.formulas), self.source)
        symmetric = [symmetry(equation) for equation in claim.assume]
        self.uniform = all(symmetric) and len({pair[0] for pair in symmetric if pair}) == len(symmetric)
        # A random matrix has full rank, which says little about a pseudo-inverse.
        self.ranks = analysis.has(nodes.PseudoInverse, self.formulas)
        self.uniform &= not self.ranks and not any(x.orthogonal for x in self.symbols.values())
        self.witness: Point | None = None
        self.counterexample: Point | None = None
        self.obstacles: Counter[Any] = Counter()
        self.passed: dict[tuple[tuple[str, int], ...], Fraction] = {}
        self.tried: list[Mapping[str, int]] = []
        self._screen = self._prime(31)

    def _prime(self, bits: int) -> Field:
        while not gmpy2.is_prime(candidate := self.source.randrange(2 ** (bits - 1), 2**bits)):
            pass
        return GF(candidate)

    def _cost(self, sizes: Mapping[str, int], field: Field, every: Iterable[Formula], extra: int = 0) -> int:
        """Estimate the steps that evaluating some nodes takes, and inverting a matrix of size `extra`."""
        size, words = Sizes(sizes), 1 + (field.order or 1).bit_length() // 32
        products, calls, entries = [extra] * 8 * bool(extra), 0, 0
        for node in every:
            n = max(map(size, node.shape))
            calls, entries = calls + 20, entries + n * n // 10
            if isinstance(node, nodes.Power):
                products += [n] * 2 * node.exponent.bit_length()
            products += [n] * (8 if isinstance(node, nodes.Inverse) else isinstance(node, nodes.Product))
        entries += sum(n * n // 40 + n**3 // 8000 for n in products)
        weight = 4 if field.order is None or field.order <= 2**16 else (words + field.degree // 2) ** 2
        return calls + 10 * len(products) + weight * entries

    def draw(self, sizes: Mapping[str, int], field: Field, spread: int | None) -> Point | None:
        """Return a random point that meets the assumptions, if one is found."""
        assume = self.claim.assume
        cost = 400 + 3 * self._cost(sizes, field, nodes.walk(side for pair in assume for side in pair))
        self.budget.spend(self._cost(sizes, field, self.symbols.values()))
        try:
            draw = Draw(self.source, field, sizes, spread, self.ranks)
            return draw.make(self.symbols, assume, lambda: self.budget.spend(cost))
        except Unmet as unmet:
            self.obstacles[unmet.args[0]] += 1
            return None

    def meets_assumptions(self, point: Point) -> bool:
        """Test a point that did not come from `draw`."""
        with contextlib.suppress(NotExecutableError):
            return all(evaluate(a - b, point).is_zero() for a, b in self.claim.assume)
        return False

    def bound(self, point: Point, screen: Field | None = None) -> Binding:
        """Bind a point in its own field, or a rational one modulo a prime."""
        if self.ranks:  # The rank may drop modulo a prime, and the pseudo-inverse then jumps.
            return bind(self.formulas, point, None)
        return modulo(self.formulas, point, point.field if point.field.order else screen or self._screen)

    def holds(self, point: Point | None, screen: Field | None = None, *, compare: bool = True) -> bool | None:
        """Test one point. Return `None` where the claim has no value.

        A rational point is tested modulo a prime: sides that are defined and differ there are
        defined and differ over Q. Only a singular N needs confirming over Q.
        """
        if point is None:
            return None
        system, field = self.claim.rhs, point.field if point.field.order else screen or self._screen
        extra = Sizes(point.sizes)(sum(system.heights)) if compare and isinstance(system, BlockSystem) else 0
        self.budget.spend(self._cost(point.sizes, field, self.every, extra))
        try:
            if not compare:
                return bool(values_of(self.formulas, self.bound(point)))
            left, right = sides(self.claim, self.bound(point, field))
            if right is None and field is not point.field:
                left, right = sides(self.claim, bind(self.formulas, point, None))
        except NotExecutableError as error:
            self.obstacles[error.subformula] += 1
            return None
        except (FieldError, ShapeError):  # The prime divides a denominator, or a promise is broken.
            return None
        return left == right

    def _note(self, point: Point | None, holds: bool | None) -> None:
        if holds is False:
            self.counterexample = point
        elif holds and point is not None:
            known = point if self.witness is None else self.witness
            self.witness = point if point.field.degree < known.field.degree else known

    def find_witness(self) -> None:
        """Look for a point at which everything is defined, without comparing the sides."""
        with contextlib.suppress(Exhausted):
            for sizes in self.small_sizes[:8] + bounds.fitting_sizes(self.formulas):
                for spread in (0, 2, 9):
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
        with contextlib.suppress(Exhausted):
            for sizes in plans:
                if self.uniform:
                    self._generic(sizes, thorough)
                for spread in (1, 2, 1, 3, 1, 9)[: (6 if thorough else 2) * special]:
                    point = self.draw(sizes, self.claim.field, spread)
                    if point is None and self.witness is None:
                        break  # The assumptions seem out of reach at this size.
                    self._note(point, holds := self.holds(point))
                    if holds:
                        self.passed.setdefault(tuple(sizes.items()), Fraction(1))
                if sizes not in self.tried:
                    self.tried.append(sizes)
                if self.counterexample is not None:
                    return
