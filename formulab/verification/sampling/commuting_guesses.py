"""Joint guesses for square inputs that non-linear assumptions tie together.

Powers of one matrix commute, and so do matrices that act on different factors of a Kronecker product.
Either way, the assumptions become polynomials in one variable t, and companion matrices solve those.
"""

from __future__ import annotations

import functools
import itertools
import math
import random
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from formulab.fields import Matrix, primitives
from formulab.formulas import Formula, nodes
from formulab.formulas.nodes import Symbol
from formulab.verification.sampling import polynomials
from formulab.verification.sampling.families import Families
from formulab.verification.sampling.polynomials import Polynomial, PowerOfT, degree, direct_sum

# What an input may be, in terms of t: 0, or ±1 or ±2 times one of 1, t, t⁻¹ and t².
_POWERS = [PowerOfT(0, 0), *itertools.starmap(PowerOfT, itertools.product((1, -1, 2, -2), (0, 1, -1, 2)))]
_PLAIN_POWER_WEIGHT = 4  # How much likelier ±1 and ±t are than the others, where not all can be tried.
_MOST_SUBSTITUTIONS = 96
_T_SQUARED: Polynomial = (mpq(0), mpq(0), mpq(1))
_BIAS_TO_LONG_BLOCKS = 6  # A block's weight is its length to this power. Short blocks make dull guesses.
_STEPS_PER_SUBSTITUTION, _STEPS_PER_NODE = 100, 15


class _Substitution(NamedTuple):
    """A power of t for each input, and the polynomial that t must then be a root of.

    If that is the zero polynomial, `()`, then t is drawn freely.
    """

    powers: tuple[PowerOfT, ...]
    polynomial: Polynomial


class CommutingGuesses:
    """The guesses for some inputs of one shape.

    Args:
        inputs: The inputs.
        formulas: What their assumptions say is zero.
        p: The characteristic.
        spend: Takes steps from the budget.
    """

    def __init__(
        self, inputs: Sequence[Symbol], formulas: Sequence[Formula], p: int, spend: Callable[[int], None]
    ) -> None:
        self.inputs = inputs
        self._formulas = formulas
        self._p = p
        self._spend = spend
        node_count = sum(len(nodes.walk([formula])) for formula in formulas)
        self._price = _STEPS_PER_SUBSTITUTION + _STEPS_PER_NODE * node_count
        spend(len(inputs) * self._price)
        # What the assumptions say of each input alone. Where that is nothing, it is taken to be nilpotent.
        self._own_polynomials = [
            polynomials.common_factor(formulas, {x: polynomials.T}, p) or _T_SQUARED for x in inputs
        ]
        self._solvable: list[_Substitution] | None = None

    def sizes(self, source: random.Random) -> list[int]:
        """Return the least sizes at which the guesses have room for their largest companion matrices."""

        def largest_block(polynomial: Polynomial) -> int:
            return max(map(degree, polynomials.prime_power_divisors(polynomial, self._p)), default=1)

        alone = [largest_block(polynomial) for polynomial in self._own_polynomials]
        as_powers = [largest_block(each.polynomial) for each in self._substitutions(source)]
        whole_product = math.prod(map(degree, self._own_polynomials))
        return sorted({*alone, math.prod(alone), whole_product, *as_powers})

    def powers(self, n: int, families: Families) -> list[Matrix] | None:
        """Return multiples of powers of one n×n matrix, or `None` if no such matrix is found."""
        substitutions = self._substitutions(families.source)
        if not substitutions:
            return None
        powers, polynomial = families.source.choice(substitutions)
        t = families.root(polynomial, n, largest_block=n) if polynomial else families.entries(n, n)
        if t is None:
            return None
        return [t**power.exponent * power.coefficient for power in powers]

    def kronecker_products(self, n: int, families: Families) -> list[Matrix] | None:
        """Return a root of each input's own polynomial, each in its own factor of a Kronecker product.

        Half of the time the earlier factors hold diag(1, −1, 1, …) in place of I. The companion
        matrices of even and odd polynomials then anticommute (Jordan and Wigner's construction). Such
        products are stacked along the diagonal until they fill the size n. If they cannot, return `None`.
        """
        field = families.field
        sign = families.source.choice((1, -1))
        blocks_of_input: list[list[Matrix]] = [[] for _ in self.inputs]
        room = n
        while room:
            roots = self._roots_within(room, families)
            if roots is None:
                return None
            signs = [field.diag([sign**i for i in range(root.shape[0])]) for root in roots]
            identities = [field.identity(root.shape[0]) for root in roots]
            for i, root in enumerate(roots):
                blocks_of_input[i].append(
                    functools.reduce(_kronecker, [*signs[:i], root, *identities[i + 1 :]])
                )
            room -= math.prod(root.shape[0] for root in roots)
        return [direct_sum(blocks) for blocks in blocks_of_input] if n else None

    def _roots_within(self, room: int, families: Families) -> list[Matrix] | None:
        """Return a companion matrix for each input, so that their sizes multiply to at most `room`."""
        roots = []
        for polynomial in self._own_polynomials:
            divisors = [*polynomials.prime_power_divisors(polynomial, self._p), polynomial]
            fitting = [divisor for divisor in divisors if 1 <= degree(divisor) <= room]
            if not fitting:
                return None
            (chosen,) = families.source.choices(
                fitting, [len(each) ** _BIAS_TO_LONG_BLOCKS for each in fitting]
            )
            roots.append(polynomials.companion(chosen, families.field))
            room //= degree(chosen)
        return roots

    def _substitutions(self, source: random.Random) -> list[_Substitution]:
        """Return the substitutions whose polynomials have roots. They are worked out once."""
        if self._solvable is None:
            choices = self._choices_of_powers(source)
            self._spend(len(choices) * self._price)
            self._solvable = []
            for powers in choices:
                substitution: dict[Formula, PowerOfT] = dict(zip(self.inputs, powers, strict=True))
                polynomial = polynomials.common_factor(self._formulas, substitution, self._p)
                if degree(polynomial) != 0:  # Only a non-zero constant has no root. Zero has degree -1.
                    self._solvable.append(_Substitution(powers, polynomial))
        return self._solvable

    def _choices_of_powers(self, source: random.Random) -> list[tuple[PowerOfT, ...]]:
        """List every choice in which one input is t itself, or random choices if those are too many."""
        count = len(self.inputs)
        if count * len(_POWERS) ** (count - 1) <= _MOST_SUBSTITUTIONS:
            others = list(itertools.product(_POWERS, repeat=count - 1))
            return [(*rest[:i], polynomials.T, *rest[i:]) for i in range(count) for rest in others]
        weights = [
            _PLAIN_POWER_WEIGHT if power.coefficient in (1, -1) and power.exponent in (0, 1) else 1
            for power in _POWERS
        ]
        return [tuple(source.choices(_POWERS, weights, k=count)) for _ in range(_MOST_SUBSTITUTIONS)]


def _kronecker(a: Matrix, b: Matrix) -> Matrix:
    """Return the Kronecker product of matrices with entries in the prime field."""
    entries = np.kron(primitives.elements_of(a).astype(object), primitives.elements_of(b).astype(object))
    p = a.field.characteristic
    return primitives.wrap(a.field, entries % p if p else entries)
