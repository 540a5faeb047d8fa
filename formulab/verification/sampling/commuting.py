"""Joint guesses for square inputs that non-linear assumptions tie together.

Powers of one matrix commute, and so do matrices that act on different factors of a Kronecker product.
Either way, the assumptions become polynomials in one variable, and companion matrices solve those.
"""

from __future__ import annotations

import functools
import itertools
import math
import random
from collections.abc import Callable, Sequence

import numpy as np

from formulab.fields import Matrix, primitives
from formulab.formulas import Formula, nodes
from formulab.formulas.nodes import Symbol
from formulab.verification.sampling import polynomials
from formulab.verification.sampling.families import Families, along_diagonal
from formulab.verification.sampling.polynomials import Monomial, Polynomial

_MONOMIALS = [(0, 0), *itertools.product((1, -1, 2, -2), (0, 1, -1, 2))]
_SUBSTITUTIONS = 96


def _kronecker(a: Matrix, b: Matrix) -> Matrix:
    """Return the Kronecker product of matrices with entries in the prime field."""
    entries = np.kron(*(primitives.elements_of(x).astype(object) for x in (a, b)))
    return primitives.wrap(a.field, entries % p if (p := a.field.characteristic) else entries)


class Commuting:
    """The guesses for some inputs of one shape, in one characteristic."""

    def __init__(
        self, inputs: Sequence[Symbol], formulas: Sequence[Formula], p: int, spend: Callable[[int], None]
    ) -> None:
        self.inputs, self._formulas, self._p, self._spend = inputs, formulas, p, spend
        self._price = 100 + 15 * sum(len(nodes.walk([formula])) for formula in formulas)
        spend(len(inputs) * self._price)
        # An input that is in no polynomial of its own is taken to be nilpotent.
        self._own = [polynomials.common_factor(formulas, {x: (1, 1)}, p) or (0, 0, 1) for x in inputs]
        self._solved: list[tuple[dict[Formula, Monomial], Polynomial]] | None = None

    def _substitutions(self, source: random.Random) -> list[tuple[dict[Formula, Monomial], Polynomial]]:
        """Return ways to make each input a monomial in t, with the polynomial that t must then solve."""
        if self._solved is None:
            count = len(self.inputs)
            if count * len(_MONOMIALS) ** (count - 1) <= _SUBSTITUTIONS:
                rests = list(itertools.product(_MONOMIALS, repeat=count - 1))
                choices = [(*rest[:i], (1, 1), *rest[i:]) for i in range(count) for rest in rests]
            else:
                weights = [4 if abs(c) == 1 and k in (0, 1) else 1 for c, k in _MONOMIALS]
                choices = [tuple(source.choices(_MONOMIALS, weights, k=count)) for _ in range(_SUBSTITUTIONS)]
            self._spend(len(choices) * self._price)
            tried: list[dict[Formula, Monomial]] = [dict(zip(self.inputs, c, strict=True)) for c in choices]
            solved = [(each, polynomials.common_factor(self._formulas, each, self._p)) for each in tried]
            self._solved = [(each, polynomial) for each, polynomial in solved if len(polynomial) != 1]
        return self._solved

    def sizes(self, source: random.Random) -> list[int]:
        """Return the least sizes at which the guesses have room for their longest companion matrices."""

        def longest(polynomial: Polynomial) -> int:
            return max(map(len, polynomials.prime_power_divisors(polynomial, self._p)), default=2) - 1

        alone = [longest(polynomial) for polynomial in self._own]
        together = [longest(polynomial) for _, polynomial in self._substitutions(source)]
        whole = math.prod(len(polynomial) - 1 for polynomial in self._own)
        return sorted({*alone, math.prod(alone), whole, *together})

    def powers(self, n: int, families: Families) -> list[Matrix] | None:
        """Return multiples of powers of one matrix."""
        if not (substitutions := self._substitutions(families.source)):
            return None
        monomials, polynomial = families.source.choice(substitutions)
        t = families.root(polynomial, n, n) if polynomial else families.entries(n, n)
        return None if t is None else [t**exponent * factor for factor, exponent in monomials.values()]

    def products(self, n: int, families: Families) -> list[Matrix] | None:
        """Return a root of each input's own polynomial, each in its own factor of a Kronecker product.

        Half of the time the earlier factors hold alternating signs for the identity. The companion
        matrices of even and odd polynomials then anticommute (Jordan and Wigner's construction).
        """
        source, field = families.source, families.field
        summands: list[list[Matrix]] = []
        room, sign = n, source.choice((1, -1))
        while room:
            factors, left = [], room
            for polynomial in self._own:
                divisors = [*polynomials.prime_power_divisors(polynomial, self._p), polynomial]
                if not (fitting := [d for d in divisors if 1 <= len(d) - 1 <= left]):
                    return None
                (chosen,) = source.choices(fitting, [len(d) ** 6 for d in fitting])
                factors.append(polynomials.companion(chosen, field))
                left //= len(chosen) - 1
            before = [field.diag([sign**i for i in range(factor.shape[0])]) for factor in factors]
            after = [field.identity(factor.shape[0]) for factor in factors]
            lines = ([*before[:i], factor, *after[i + 1 :]] for i, factor in enumerate(factors))
            summands.append([functools.reduce(_kronecker, line) for line in lines])
            room -= summands[-1][0].shape[0]
        return [along_diagonal(blocks) for blocks in zip(*summands, strict=True)] or None
