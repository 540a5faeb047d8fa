"""`Tableau`: a basis, the point z that goes with it, and the steps that pivoting algorithms are made of.

The constraints are M z = 0 with M = [A, -I] and z within bounds, which covers ranges, equations, and
redundant or empty rows alike. The tableau B⁻¹ M is dense and is not stored: a pivot needs one column and one
row of it, and each is one sparse linear system. The package's docstring defines the words.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from gmpy2 import mpq, mpz

from formulab.applications.pivoting.factored_basis import Exchange, FactoredBasis
from formulab.arguments import position
from formulab.errors import UsageError
from formulab.fields import QQ, Matrix, primitives, scalars
from formulab.fields.sparse_systems import Factors, over_one_denominator, transposed
from formulab.programs import Basis, LinearProgram
from formulab.programs.linear_program import ZERO, Bound, SparseVector, all_ranges

UP, DOWN = 1, -1  # The directions in which a variable can move.
TOO_HIGH, TOO_LOW = 1, -1  # How a variable can violate its bounds. This is also its cost in phase 1.
Violations: TypeAlias = dict[int, int]
"""`TOO_HIGH` or `TOO_LOW`, for each variable that is outside its bounds."""

_MINUS_ONE = mpq(-1)
_MOST_EXCHANGES = 20  # Each makes every solve longer. After this many, the basis is factored afresh.
# Sums over a common denominator need no gcds. It is not used if it has over this many times the bits that the
# separate denominators have on average.
_LONGEST_COMMON = 8


class RatioTest(NamedTuple):
    """How far a variable can move.

    Attributes:
        step: The longest step, or `None` if there is no limit.
        blocking_rows: The rows whose basic variables then meet a bound. Empty if the moving variable
            meets its own bound first, or if there is no limit.
    """

    step: mpq | None
    blocking_rows: list[int]


def _exact(value: object) -> mpq:
    """Return a number as an `mpq`. Users can set a program's numbers to integers, which divide to floats."""
    return value if type(value) is mpq else scalars.rational(value)


def _exact_bound(bound: Bound) -> Bound:
    return None if bound is None else _exact(bound)


def to_column(values: Sequence[mpq]) -> Matrix:
    """Return numbers as a column over Q, even if there are none."""
    return primitives.wrap(QQ, np.fromiter(values, object, len(values))[:, None])


def improving_direction(reduced_cost: mpq) -> int:
    """Return the way in which a variable with this non-zero reduced cost lowers the objective."""
    return UP if reduced_cost < 0 else DOWN


def _scaled_to_integers(prices: SparseVector) -> tuple[Sequence[mpz | mpq], mpz]:
    """Return the prices' numerators and common denominator, or the prices and 1 if that is too long."""
    values = list(prices.values())
    numerators, denominator = over_one_denominator(values)
    separate_bits = sum(value.denominator.bit_length() for value in values)
    if denominator.bit_length() * len(values) > _LONGEST_COMMON * separate_bits:
        return values, mpz(1)
    return numerators, denominator


class Tableau:
    """A basis and a point z. Minimising `costs @ z` solves the program.

    Variables are numbered j: the program's own n first, and then one for each row. Rows are numbered i.

    Attributes:
        program: The program.
        columns: The non-zero entries of each column of M.
        costs: Each variable's cost, negated if the program maximises.
        lower: Each variable's lower bound, or `None`.
        upper: Each variable's upper bound, or `None`.
        basic: The variable that is basic in each row.
        z: The value of each variable.
    """

    def __init__(self, program: LinearProgram) -> None:
        m, n = program.shape
        self.program = program
        self._rows = [{j: _exact(entry) for j, entry in row.items() if entry} for row in program.rows]
        self.columns: list[SparseVector] = list(transposed(enumerate(self._rows), range(n)).values())
        self.columns += [{i: _MINUS_ONE} for i in range(m)]
        self.costs = [-_exact(cost) if program.maximize else _exact(cost) for cost in program.c]
        self.costs += [ZERO] * m
        ranges = all_ranges(program)
        self.lower = [_exact_bound(low) for low, _ in ranges]
        self.upper = [_exact_bound(high) for _, high in ranges]
        self.basic = list(range(n, n + m))
        self.z = [ZERO] * (n + m)
        # Three caches, each for the current basis.
        self._factors: FactoredBasis | None = None
        self._last_column: dict[int, SparseVector] = {}
        self._reduced_costs: list[mpq] | None = None

    def start_at(self, basis: Basis, *, repair: bool = False) -> None:
        """Take a basis, put the other variables at a bound, and solve for the basic ones.

        Args:
            basis: It may have too few columns, and is then filled up with row variables.
            repair: Drop columns that depend on others. Without it, they raise `UsageError`.
        """
        self._choose_basic([position(j, len(self.z), "column") for j in basis.basic], repair)
        basic = set(self.basic)
        side = dict.fromkeys(range(len(self.basic)), ZERO)  # Minus what the other variables add to M z.
        for j, (low, high) in enumerate(zip(self.lower, self.upper, strict=True)):
            if j in basic:
                value = ZERO
            elif high is not None and (low is None or j in basis.at_upper):
                value = high
            else:
                value = ZERO if low is None else low
            self.z[j] = value
            if value:
                for i, entry in self.columns[j].items():
                    side[i] -= entry * value
        for i, value in self._factored().solve(side).items():
            self.z[self.basic[i]] = value

    def _choose_basic(self, chosen: list[int], repair: bool) -> None:
        """Make an independent subset of these variables basic, and complete it with row variables."""
        m, n = self.program.shape
        factors = Factors([self.columns[j] for j in chosen], largest=not repair)
        independent, covered_rows = factors.rows, factors.columns  # It was given the columns as its rows.
        if len(independent) < len(chosen) and not repair:
            raise UsageError("the columns of the starting basis are linearly dependent")
        self.basic = [chosen[place] for place in sorted(independent)]
        self.basic += [n + i for i in sorted(set(range(m)).difference(covered_rows))]
        # The factors serve as those of the basis only if no column was dropped or added.
        self._factors = FactoredBasis(factors) if self.basic == chosen else None
        self._last_column = {}
        self._reduced_costs = None

    def _factored(self) -> FactoredBasis:
        if self._factors is None:
            self._factors = FactoredBasis(Factors([self.columns[j] for j in self.basic]))
        return self._factors

    def column(self, j: int) -> SparseVector:
        """Return the non-zero entries of a column of the tableau, in the order of their rows."""
        if j not in self._last_column:  # A pivot asks twice: for the ratio test, and for the exchange.
            entries = self._factored().solve(self.columns[j])
            self._last_column = {j: dict(sorted(entries.items()))}
        return self._last_column[j]

    def combination(self, weights: SparseVector) -> list[mpq]:
        """Return a weighted sum of rows of the tableau."""
        negated = {i: -weight for i, weight in weights.items()}
        return self._minus_rows([ZERO] * len(self.z), negated)

    def _minus_rows(self, costs: Sequence[mpq], weights: SparseVector) -> list[mpq]:
        """Return `costs` minus a weighted sum of rows of the tableau: costs - yᵀ M, with y = B⁻ᵀ weights."""
        _, n = self.program.shape
        prices = self._factored().solve_transposed(weights)
        numerators, denominator = _scaled_to_integers(prices)
        sums: SparseVector = {}  # yᵀ A, times the denominator.
        for i, numerator in zip(prices, numerators, strict=True):
            for j, entry in self._rows[i].items():
                if j in sums:
                    sums[j] += entry * numerator
                else:
                    sums[j] = entry * numerator

        result = list(costs)
        for j, total in sums.items():
            result[j] = (costs[j] * denominator - total) / denominator
        for i, price in prices.items():  # The row variables' columns of M are -I.
            result[n + i] += price
        return result

    def _reduced(self, costs: Sequence[mpq]) -> list[mpq]:
        """Return the reduced costs from scratch, which takes one linear system."""
        basic_costs = {i: costs[j] for i, j in enumerate(self.basic) if costs[j]}
        return self._minus_rows(costs, basic_costs)

    def reduced_costs(self) -> list[mpq]:
        """Return the reduced costs of the objective, as a list that the caller may change."""
        if self._reduced_costs is None:
            self._reduced_costs = self._reduced(self.costs)
        return list(self._reduced_costs)

    def phase_one_reduced_costs(self, violations: Violations) -> list[mpq]:
        """Return the reduced costs of the sum of these violations."""
        costs = [ZERO] * len(self.z)
        for j, sign in violations.items():
            costs[j] = mpq(sign)
        return self._reduced(costs)

    def exchange(self, i: int, j: int) -> None:
        """Make variable j basic in row i. The point does not move."""
        self._update_inverse(i, j)
        self.basic[i] = j
        self._last_column = {}
        self._reduced_costs = None

    def _update_inverse(self, i: int, j: int) -> None:
        """Bring whatever stands for B⁻¹ up to date, just before an exchange."""
        column = self.column(j)
        exchanges = self._factored().exchanges
        exchanges.append(Exchange(i, column))
        if len(exchanges) > _MOST_EXCHANGES:
            self._factors = None

    def objective(self) -> mpq:
        """Return the objective at z as the user wrote it: not negated to maximise, and with its constant."""
        used = [j for j, cost in enumerate(self.costs) if cost and self.z[j]]
        numerators, denominator = over_one_denominator([self.z[j] for j in used])
        total = ZERO
        for j, numerator in zip(used, numerators, strict=True):
            total += self.costs[j] * numerator
        if self.program.maximize:
            total = -total
        return _exact(self.program.offset) + total / denominator

    def violations(self) -> Violations:
        """Return the variables that are outside their bounds. Only basic ones can be."""
        z, lower, upper = self.z, self.lower, self.upper
        too_low = {j: TOO_LOW for j in self.basic if (low := lower[j]) is not None and z[j] < low}
        too_high = {j: TOO_HIGH for j in self.basic if (high := upper[j]) is not None and z[j] > high}
        return too_low | too_high

    def total_violation(self, violations: Violations) -> mpq:
        """Return how far these variables are outside their bounds, in all."""
        total = ZERO
        for j, sign in violations.items():
            bound = self.upper[j] if sign == TOO_HIGH else self.lower[j]
            assert bound is not None
            total += abs(self.z[j] - bound)
        return total

    def improving(self, reduced: Sequence[mpq]) -> list[int]:
        """Return the variables that are free to move in the direction that their reduced cost favours."""
        found = []
        for j, cost in enumerate(reduced):
            if cost:
                bound = self.lower[j] if cost > 0 else self.upper[j]
                if bound is None or self.z[j] != bound:
                    found.append(j)
        return found

    def rates(self, j: int, direction: int) -> SparseVector:
        """Return how fast each row's basic variable moves as variable j moves `UP` or `DOWN`."""
        return {i: -direction * value for i, value in self.column(j).items()}

    def _step_to_bound(self, j: int, rate: mpq | int) -> mpq | None:
        """Return the step at which variable j, moving at this rate, meets a bound, or `None` if never.

        A variable that is outside its bounds stops where it comes back in, and not if it moves further out.
        """
        value, low, high = self.z[j], self.lower[j], self.upper[j]
        if rate > 0:
            if low is not None and value < low:
                return (low - value) / rate
            if high is not None and value <= high:
                return (high - value) / rate
        else:
            if high is not None and value > high:
                return (high - value) / rate
            if low is not None and value >= low:
                return (low - value) / rate
        return None

    def ratio_test(self, j: int, direction: int, rates: SparseVector) -> RatioTest:
        """Find how far variable j can move, given the `rates` of the basic variables for that direction."""
        steps = {}
        for i, rate in rates.items():
            step = self._step_to_bound(self.basic[i], rate)
            if step is not None:
                steps[i] = step
        shortest = min(steps.values(), default=None)
        own = self._step_to_bound(j, direction)
        if own is not None and (shortest is None or own <= shortest):
            return RatioTest(own, [])
        return RatioTest(shortest, [i for i, step in steps.items() if step == shortest])

    def move(self, j: int, direction: int, rates: SparseVector, step: mpq) -> None:
        """Move variable j by a step, and the basic variables with it, so that M z stays 0."""
        if step:
            self.z[j] += direction * step
            for i, rate in rates.items():
                self.z[self.basic[i]] += rate * step

    def is_fixed(self, j: int) -> bool:
        """Tell whether a variable's two bounds are one number."""
        return self.lower[j] is not None and self.lower[j] == self.upper[j]

    def point(self) -> list[mpq]:
        """Return the values of the program's own variables."""
        _, n = self.program.shape
        return self.z[:n]

    def basis(self) -> Basis:
        """Return the current basis. A fixed variable counts as being at its lower bound."""
        at_upper = {j for j, high in enumerate(self.upper) if high is not None and self.z[j] == high}
        at_upper = {j for j in at_upper.difference(self.basic) if not self.is_fixed(j)}
        return Basis(tuple(self.basic), frozenset(at_upper))
