"""Bases from HiGHS. It works in floats, so a basis is only ever a suggestion."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from formulab.applications.pivoting.tableau import Tableau
from formulab.errors import MissingExtraError
from formulab.fields.storage.base import Array
from formulab.programs import Basis

_LARGEST = 10**300
_RANGE, _SWEEPS = 1e9, 30  # HiGHS copes badly with entries that are further from 1 than this.
_OPTIONS = {
    "output_flag": False,
    "solver": "simplex",
    "small_matrix_value": 1e-12,
    "large_matrix_value": 1e50,  # By default, one entry of 1e15 makes it refuse the whole program.
}


class Suggestion(NamedTuple):
    """Where HiGHS stopped.

    Attributes:
        basis: Its basis, or an empty one if it has none.
        culprit: If it found no optimum, the basic variable that cannot reach its bounds, or the
            other variable that improves for ever.
    """

    basis: Basis
    culprit: int | None = None


def _library() -> Any:
    try:
        import highspy
    except ImportError as error:
        raise MissingExtraError(
            'warm_start needs HiGHS: install formulab\'s "highs" extra, or run: pip install highspy'
        ) from error
    return highspy


def _floats(values: Sequence[Any], otherwise: float = 0.0) -> Array:
    try:
        return np.array([otherwise if x is None else float(x) for x in values], float)
    except OverflowError:
        return _floats([x and max(-_LARGEST, min(x, _LARGEST)) for x in values], otherwise)


def _means(groups: Array, values: Array, count: int) -> Array:
    return np.asarray(np.bincount(groups, values, count) / np.maximum(np.bincount(groups, None, count), 1))


class Highs:
    """The matrix M = [A, -I] of a tableau in floats, with the programs that HiGHS solves on it.

    Attributes:
        units: How much of each variable HiGHS counts as 1. Empty if it takes M as it is.
    """

    def __init__(self, t: Tableau) -> None:
        self._highspy, self._tableau = _library(), t
        self._starts = np.fromiter(itertools.accumulate(map(len, t.columns), initial=0), np.int32)
        self._rows = np.fromiter(itertools.chain.from_iterable(t.columns), np.int32)
        self._owners = np.repeat(np.arange(len(t.columns)), np.diff(self._starts))
        self._values = _floats(entries := [value for column in t.columns for value in column.values()])
        self.units: list[Any] = []
        if ((np.abs(self._values) < 1 / _RANGE) | (np.abs(self._values) > _RANGE)).any():
            self._balance(entries)

    def _balance(self, entries: list[Any]) -> None:
        """Choose powers of two as units, so that the entries of each row and column are about 1."""
        m, n = self._tableau.program.shape
        sizes = np.array([x.numerator.bit_length() - x.denominator.bit_length() for x in entries])
        sizes, rows, owners = (array[: self._starts[n]] for array in (sizes, self._rows, self._owners))
        of_columns = np.zeros(n)
        for _ in range(_SWEEPS):
            of_rows = _means(rows, sizes + of_columns[owners], m)
            of_columns = _means(owners, of_rows[rows] - sizes, n)
        powers = np.concatenate([of_columns, of_rows])
        self.units = [mpq(2) ** round(power) for power in powers - np.median(of_columns)]
        places = zip(entries, self._rows.tolist(), self._owners.tolist(), strict=True)
        self._values = _floats([x * self.units[j] / self.units[n + i] for x, i, j in places])

    def amounts(self, values: Sequence[Any]) -> Sequence[Any]:
        """Convert a value, or `None`, for each variable to HiGHS's units."""
        return [x and x / unit for x, unit in zip(values, self.units, strict=True)] if self.units else values

    def prices(self, costs: Sequence[Any]) -> Sequence[Any]:
        """Convert a cost for each variable to HiGHS's units."""
        return [x * unit for x, unit in zip(costs, self.units, strict=True)] if self.units else costs

    def _solver(self, costs: Array, lower: Array, upper: Array) -> Any:
        """Load as many columns as there are costs. The bounds that follow theirs are the rows'."""
        n, highspy = len(costs), self._highspy
        model, end = highspy.HighsLp(), self._starts[n]
        model.num_row_, model.num_col_, model.col_cost_ = len(lower) - n, n, costs
        model.col_lower_, model.col_upper_ = lower[:n], upper[:n]
        model.row_lower_, model.row_upper_ = lower[n:], upper[n:]
        model.a_matrix_.start_ = self._starts[: n + 1].tolist()
        model.a_matrix_.index_ = self._rows[:end].tolist()
        model.a_matrix_.value_ = self._values[:end].tolist()
        solver = highspy.Highs()
        for option, value in _OPTIONS.items():
            solver.setOptionValue(option, value)
        return None if solver.passModel(model) == highspy.HighsStatus.kError else solver

    def _culprit(self, solver: Any, basic: Array) -> int | None:
        """Read it off the ray: a row of the tableau meets one basic variable, and a column one other."""
        m, n = self._tableau.program.shape
        status, kinds = solver.getModelStatus(), self._highspy.HighsModelStatus
        if status == kinds.kInfeasible and (ray := solver.getDualRay())[1]:
            sizes = np.bincount(self._owners, self._values * ray[2][self._rows], m + n) * basic
        elif status == kinds.kUnbounded and (ray := solver.getPrimalRay())[1]:
            moves = np.concatenate([ray[2][:n], np.zeros(m)])
            moves[n:] = np.bincount(self._rows, self._values * moves[self._owners], m)
            sizes = moves * ~basic
        else:
            return None
        return int(np.argmax(np.abs(sizes)))

    def _suggestion(self, solver: Any) -> Suggestion:
        if solver is None or not (found := solver.getBasis()).valid:
            return Suggestion(Basis(()))
        (m, n), kinds = self._tableau.program.shape, self._highspy.HighsBasisStatus
        states = np.fromiter(map(int, found.col_status + found.row_status), np.int8)
        basic = states[: m + n] == int(kinds.kBasic)
        if len(states) > m + n:  # The rows' variables are columns, and each equals HiGHS's own but for sign.
            basic[n:] |= states[m + n :] == int(kinds.kBasic)
        at_upper = np.flatnonzero(states[: m + n] == int(kinds.kUpper))
        basis = Basis(tuple(np.flatnonzero(basic).tolist()), frozenset(at_upper.tolist()))
        with np.errstate(all="ignore"):
            return Suggestion(basis, self._culprit(solver, basic))

    def solve(self) -> Suggestion:
        """Solve the program itself."""
        t = self._tableau
        lower, upper = _floats(self.amounts(t.lower), -math.inf), _floats(self.amounts(t.upper), math.inf)
        solver = self._solver(_floats(self.prices(t.costs)[: t.program.shape[1]]), lower, upper)
        if solver is not None:
            solver.run()
            if solver.getModelStatus() != self._highspy.HighsModelStatus.kOptimal:
                solver.clearSolver()  # Presolve leaves a basis only at an optimum.
                solver.setOptionValue("presolve", "off")
                solver.run()
        return self._suggestion(solver)

    def resume(self, costs: Sequence[Any], lower: Sequence[Any], upper: Sequence[Any]) -> Suggestion:
        """Go on from the tableau's basis, with other costs and bounds for all of z, in `units`."""
        basis, kinds = self._tableau.basis(), self._highspy.HighsBasisStatus
        zeros = [0] * len(basis.basic)
        solver = self._solver(
            _floats(costs), _floats([*lower, *zeros], -math.inf), _floats([*upper, *zeros], math.inf)
        )
        if solver is not None:
            states = [
                kinds.kLower if low is not None else kinds.kZero if high is None else kinds.kUpper
                for low, high in zip(lower, upper, strict=True)
            ]
            for j in basis.at_upper:
                states[j] = kinds.kUpper
            for j in basis.basic:
                states[j] = kinds.kBasic
            start = self._highspy.HighsBasis()
            start.col_status, start.row_status, start.valid = states, [kinds.kLower] * len(zeros), True
            solver.setBasis(start)
            solver.setOptionValue("simplex_iteration_limit", 10 * len(costs))
            solver.run()
        return self._suggestion(solver)
