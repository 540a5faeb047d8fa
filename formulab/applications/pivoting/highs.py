"""Bases from HiGHS, a simplex solver in floating point. A basis from it is only ever a suggestion.

This module converts a tableau's program to floats, runs HiGHS, and reads its answer. If entries are very
large or very small, each variable is first given a *unit*, a power of two, so that HiGHS sees entries near 1.
That changes no basis. `warm_start.py` decides what to solve.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from types import ModuleType
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from gmpy2 import mpq

from formulab.applications.pivoting.tableau import Tableau
from formulab.errors import MissingExtraError
from formulab.fields.storage.base import Array
from formulab.programs import Basis
from formulab.programs.linear_program import Bound

Number: TypeAlias = mpq | float
_Solver: TypeAlias = Any  # A `highspy.Highs`. That package is optional, and has no types here.

_LARGEST = 10**300  # A number that overflows a float is cut off here.
_WELL_SCALED = 1e9  # HiGHS copes badly with entries that are further from 1 than this factor.
_BALANCING_SWEEPS = 30  # How often `_balancing_units` sets the units of the rows and then of the columns.
_ITERATIONS_PER_VARIABLE = 10  # A run of `resume` that needs more is taken to have stalled.
_OPTIONS = {
    "output_flag": False,
    "solver": "simplex",
    "small_matrix_value": 1e-12,  # Smaller entries are dropped. This is the least that HiGHS allows.
    "large_matrix_value": 1e50,  # By default, one entry of 1e15 makes it refuse the whole program.
}


class Suggestion(NamedTuple):
    """Where HiGHS stopped.

    Attributes:
        basis: Its basis, or an empty one if it has none.
        culprit: For an infeasible program, the basic variable that cannot reach its bounds. For an unbounded
            one, the non-basic variable that improves for ever. `None` at an optimum, or if HiGHS cannot say.
    """

    basis: Basis
    culprit: int | None = None


_OLDEST_HIGHS = (1, 10)  # Older ones lack a call that infeasible programs need.
_NO_SUGGESTION = Suggestion(Basis(()))


def _import_highspy() -> ModuleType:
    try:
        import highspy
    except ImportError as error:
        raise MissingExtraError(
            'warm_start needs HiGHS: install formulab\'s "highs" extra, or run: pip install highspy'
        ) from error
    installed = highspy.HIGHS_VERSION_MAJOR, highspy.HIGHS_VERSION_MINOR
    if installed < _OLDEST_HIGHS:
        raise MissingExtraError(
            "warm_start needs highspy {}.{} or later, not {}.{}: run pip install --upgrade highspy".format(
                *_OLDEST_HIGHS, *installed
            )
        )
    return highspy


def _floats(values: Sequence[Number | None], missing: float = 0.0) -> Array:
    """Convert numbers to floats, with `missing` in place of `None`."""
    try:
        return np.array([missing if value is None else float(value) for value in values], float)
    except OverflowError:
        return np.array([missing if value is None else _cut_off(value) for value in values], float)


def _cut_off(value: Number) -> float:
    """Convert a number to a float, held between ±`_LARGEST`."""
    if -_LARGEST <= value <= _LARGEST:
        return float(value)
    return float(_LARGEST if value > 0 else -_LARGEST)


def _group_means(groups: Array, values: Array, count: int) -> Array:
    """Return, for each of `count` groups, the mean of the values that belong to it, or 0 if none do."""
    sums = np.bincount(groups, weights=values, minlength=count)
    sizes = np.bincount(groups, minlength=count)
    return np.asarray(sums / np.maximum(sizes, 1))


class Highs:
    """The matrix M = [A, -I] of a tableau in floats, with the programs that HiGHS solves on it.

    Attributes:
        units: How much of each variable HiGHS counts as 1. Empty if it takes M as it is.
    """

    def __init__(self, tableau: Tableau) -> None:
        self._highspy = _import_highspy()
        self._tableau = tableau
        # The non-zero entries of M, column after column: where each column starts, and each entry's place.
        columns = tableau.columns
        self._starts = np.fromiter(itertools.accumulate(map(len, columns), initial=0), np.int32)
        self._entry_rows = np.fromiter(itertools.chain.from_iterable(columns), np.int32)
        self._entry_columns = np.repeat(np.arange(len(columns)), np.diff(self._starts))
        entries = [entry for column in columns for entry in column.values()]
        self._entries = _floats(entries)
        self.units: list[mpq] = []
        magnitudes = np.abs(self._entries)
        if (magnitudes < 1 / _WELL_SCALED).any() or (magnitudes > _WELL_SCALED).any():
            self.units = self._balancing_units(entries)
            self._entries = _floats(self._scaled_entries(entries))

    def _balancing_units(self, entries: list[mpq]) -> list[mpq]:
        """Choose units under which the entries of each row and column of A have a geometric mean near 1.

        Scaling multiplies entry (i, j) by the unit of variable j, and divides it by that of row i. In
        logarithms to base 2, these are sums. The units of the rows and of the columns are set in turn, each
        so that the mean logarithm in its row or column is zero.
        """
        m, n = self._tableau.program.shape
        count = self._starts[n]  # The entries of A. Those of -I follow, and stay -1.
        rows, columns = self._entry_rows[:count], self._entry_columns[:count]
        logs = np.array([x.numerator.bit_length() - x.denominator.bit_length() for x in entries[:count]])
        column_logs = np.zeros(n)
        for _ in range(_BALANCING_SWEEPS):
            row_logs = _group_means(rows, logs + column_logs[columns], m)
            column_logs = _group_means(columns, row_logs[rows] - logs, n)
        # A factor common to all units changes no entry. Choose it to leave a typical variable as it is.
        exponents = np.concatenate([column_logs, row_logs]) - np.median(column_logs)
        return [mpq(2) ** round(exponent) for exponent in exponents]

    def _scaled_entries(self, entries: list[mpq]) -> list[mpq]:
        _, n = self._tableau.program.shape
        places = zip(entries, self._entry_rows.tolist(), self._entry_columns.tolist(), strict=True)
        return [entry * self.units[j] / self.units[n + i] for entry, i, j in places]

    def scaled_bounds(self, bounds: Sequence[Bound]) -> Sequence[Bound]:
        """Convert a bound for each variable to HiGHS's units."""
        if not self.units:
            return bounds
        pairs = zip(bounds, self.units, strict=True)
        return [None if bound is None else bound / unit for bound, unit in pairs]

    def scaled_costs(self, costs: Sequence[mpq]) -> Sequence[mpq]:
        """Convert a cost for each variable to HiGHS's units."""
        if not self.units:
            return costs
        return [cost * unit for cost, unit in zip(costs, self.units, strict=True)]

    def solve(self) -> Suggestion:
        """Solve the program itself. HiGHS gets A alone, and has row variables of its own."""
        tableau = self._tableau
        _, n = tableau.program.shape
        costs = self.scaled_costs(tableau.costs)[:n]
        solver = self._load(costs, self.scaled_bounds(tableau.lower), self.scaled_bounds(tableau.upper))
        if solver is None:
            return _NO_SUGGESTION
        solver.run()
        if solver.getModelStatus() != self._highspy.HighsModelStatus.kOptimal:
            solver.clearSolver()  # Presolve leaves a basis only at an optimum, so try again without it.
            solver.setOptionValue("presolve", "off")
            solver.run()
        return self._suggestion(solver)

    def resume(
        self, costs: Sequence[Number | None], lower: Sequence[Number | None], upper: Sequence[Number | None]
    ) -> Suggestion:
        """Go on from the tableau's basis, with other costs and bounds for all of z, in `units`.

        HiGHS's own row variables cannot have costs. So it gets all of M as columns, and rows fixed at 0.
        """
        m, _ = self._tableau.program.shape
        zeros = [0.0] * m
        solver = self._load(costs, [*lower, *zeros], [*upper, *zeros])
        if solver is None:
            return _NO_SUGGESTION
        solver.setBasis(self._starting_basis(lower, upper))
        solver.setOptionValue("simplex_iteration_limit", _ITERATIONS_PER_VARIABLE * len(costs))
        solver.run()
        return self._suggestion(solver)

    def _load(
        self, costs: Sequence[Number | None], lower: Sequence[Number | None], upper: Sequence[Number | None]
    ) -> _Solver | None:
        """Return a solver on as many columns of M as there are costs, or `None` if HiGHS refuses them.

        The bounds are those of these columns, and then those of the rows.
        """
        width = len(costs)
        lower_floats = _floats(lower, missing=-math.inf)
        upper_floats = _floats(upper, missing=math.inf)
        model = self._highspy.HighsLp()
        model.num_col_ = width
        model.num_row_ = len(lower) - width
        model.col_cost_ = _floats(costs)
        model.col_lower_, model.row_lower_ = lower_floats[:width], lower_floats[width:]
        model.col_upper_, model.row_upper_ = upper_floats[:width], upper_floats[width:]
        count = self._starts[width]
        model.a_matrix_.start_ = self._starts[: width + 1].tolist()
        model.a_matrix_.index_ = self._entry_rows[:count].tolist()
        model.a_matrix_.value_ = self._entries[:count].tolist()

        solver = self._highspy.Highs()
        for option, value in _OPTIONS.items():
            solver.setOptionValue(option, value)
        if solver.passModel(model) == self._highspy.HighsStatus.kError:
            return None
        return solver

    def _starting_basis(self, lower: Sequence[Number | None], upper: Sequence[Number | None]) -> object:
        """Return the tableau's basis as a `highspy.HighsBasis`, for `resume`."""
        status = self._highspy.HighsBasisStatus
        statuses = []
        for low, high in zip(lower, upper, strict=True):
            if low is not None:
                statuses.append(status.kLower)
            elif high is not None:
                statuses.append(status.kUpper)
            else:
                statuses.append(status.kZero)
        basis = self._tableau.basis()
        for j in basis.at_upper:
            statuses[j] = status.kUpper
        for j in basis.basic:
            statuses[j] = status.kBasic
        start = self._highspy.HighsBasis()
        start.col_status = statuses
        start.row_status = [status.kLower] * len(basis.basic)
        start.valid = True
        return start

    def _suggestion(self, solver: _Solver) -> Suggestion:
        """Read the basis and any culprit from a solver that has run."""
        found = solver.getBasis()
        if not found.valid:
            return _NO_SUGGESTION
        m, n = self._tableau.program.shape
        status = self._highspy.HighsBasisStatus
        statuses = np.fromiter(map(int, found.col_status + found.row_status), np.int8)
        of_z, of_fixed_rows = statuses[: m + n], statuses[m + n :]
        is_basic = of_z == int(status.kBasic)
        if len(of_fixed_rows):
            # After `resume`, HiGHS has a variable of its own for each row, besides ours. The two have the
            # same column up to sign, so ours can be basic in its place.
            is_basic[n:] |= of_fixed_rows == int(status.kBasic)
        at_upper = np.flatnonzero(of_z == int(status.kUpper))
        basis = Basis(tuple(np.flatnonzero(is_basic).tolist()), frozenset(at_upper.tolist()))
        with np.errstate(all="ignore"):  # An overflow only makes for a bad guess.
            return Suggestion(basis, self._culprit(solver, is_basic))

    def _culprit(self, solver: _Solver, is_basic: Array) -> int | None:
        """Read the culprit off HiGHS's ray. Without one, as at an optimum, return `None`."""
        m, n = self._tableau.program.shape
        outcome = solver.getModelStatus()
        if outcome == self._highspy.HighsModelStatus.kInfeasible:
            # The dual ray y makes yᵀ M a row of the tableau, which has just one basic variable.
            _, has_ray, ray = solver.getDualRay()
            if has_ray:
                row = np.bincount(self._entry_columns, self._entries * ray[self._entry_rows], m + n)
                return int(np.argmax(np.where(is_basic, np.abs(row), 0)))
        elif outcome == self._highspy.HighsModelStatus.kUnbounded:
            # The primal ray is a column of the tableau, which moves just one variable that is not basic.
            _, has_ray, ray = solver.getPrimalRay()
            if has_ray:
                moves = np.concatenate([ray[:n], np.zeros(m)])
                moves[n:] = np.bincount(self._entry_rows, self._entries * moves[self._entry_columns], m)
                return int(np.argmax(np.where(is_basic, 0, np.abs(moves))))
        return None
