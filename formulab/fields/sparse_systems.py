"""Sparse square systems over Q, factored once and solved from either side.

Rows and columns with one entry are pivots that change no other entry. What they leave, the nucleus,
is eliminated over Q while that stays cheap. If it fills in and its numbers grow, it is factored
modulo a prime instead, and solutions are lifted from there (Dixon's method).
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from operator import mul
from typing import Any, Protocol

import gmpy2
from gmpy2 import mpq, mpz

from formulab.fields.storage.echelon import leading_columns
from formulab.fields.storage.residues import denominator_of
from formulab.fields.storage.sparse_rational import Elimination, Row, Step

PRIME = 2**62 - 57
# Costs are counted in operations on short fractions.
_PATIENCE, _LIFTING_SET_UP = 60, 50_000  # For each entry of the nucleus, and once.
_SHORT_BITS = 300  # Fractions of this length cost twice as much.
_DENSE_GAIN = 100  # A dense product modulo the prime does this many entries in the time of one here.


def over_one_denominator(values: Sequence[Any]) -> tuple[list[Any], Any]:
    """Return integers and their common denominator. Sums of these need no long gcd."""
    denominators = {value.denominator for value in values if value}
    common = gmpy2.lcm(mpz(1), *denominators)
    times = {denominator: common // denominator for denominator in denominators}
    return [value.numerator * times[value.denominator] if value else 0 for value in values], common


def transposed(rows: Iterable[tuple[int, Row]], columns: Iterable[int]) -> dict[int, Row]:
    """Return the columns of numbered rows."""
    found: dict[int, Row] = {j: {} for j in columns}
    for i, row in rows:
        for j, value in row.items():
            found[j][i] = value
    return found


class _Core(Protocol):
    """The part of a matrix that elimination left. Its rows and columns meet in an invertible matrix."""

    rows: list[int]
    columns: list[int]

    def solve(self, side: list[Any], transpose: bool) -> tuple[list[Any], Any]:
        """Return a multiple of the solution, and which multiple it is."""


def _substitute(steps: list[Step], core: _Core | None, side: Row, transpose: bool) -> tuple[Row, Any]:
    """Solve through L, the core and U, using up `side`. Return a multiple, as `_Core.solve` does."""
    for i, j, pivot, rest, multiples in steps:
        if value := side.get(j if transpose else i):
            if transpose:
                value = value / pivot
            for k, entry in (rest if transpose else multiples).items():
                side[k] = side[k] - entry * value if k in side else -entry * value
    solution: Row = {}
    scale = 1
    if core is not None:
        given, sought = (core.columns, core.rows) if transpose else (core.rows, core.columns)
        values, scale = core.solve([side.pop(k, 0) for k in given], transpose)
        solution = {k: value for k, value in zip(sought, values, strict=True) if value}
        if scale != 1:
            side = {k: value * scale for k, value in side.items()}
    for i, j, pivot, rest, multiples in reversed(steps):
        value = side.get(j if transpose else i, 0)
        if transpose and value:
            value = value / pivot
        for k, entry in (multiples if transpose else rest).items():
            if k in solution:
                value = value - entry * solution[k]
        if value:
            solution[i if transpose else j] = value if transpose else value / pivot
    return solution, scale


class _DenseResidues:
    """The inverse, modulo the prime, of a largest invertible part of some rows."""

    def __init__(self, rows: dict[int, Row]) -> None:
        self.rows, self.columns = list(rows), sorted({j for row in rows.values() for j in row})
        try:
            inverse = self._matrix(rows).inv()
        except (ZeroDivisionError, ValueError):  # Singular, or not square.
            matrix = self._matrix(rows)
            self.rows = self._independent(self.rows, matrix.transpose())
            self.columns = self._independent(self.columns, matrix)
            inverse = self._matrix(rows).inv()
        self._inverses = inverse.transpose(), inverse

    def _matrix(self, rows: dict[int, Row]) -> Any:
        import flint

        matrix = flint.nmod_mat(len(self.rows), len(self.columns), PRIME)
        places = {j: place for place, j in enumerate(self.columns)}
        for place, i in enumerate(self.rows):
            for j in rows[i].keys() & places.keys():
                matrix[place, places[j]] = rows[i][j]
        return matrix

    @staticmethod
    def _independent(names: list[int], matrix: Any) -> list[int]:
        return [names[j] for j in leading_columns(*matrix.rref())]

    def solve(self, side: list[Any], transpose: bool) -> tuple[list[Any], Any]:
        import flint

        return (flint.nmod_mat(1, len(side), side, PRIME) * self._inverses[transpose]).entries(), 1


def _reconstructed(residues: list[Any], modulus: Any) -> tuple[list[Any], Any] | None:
    """Guess short numerators and one denominator for residues, or return `None` if there are none."""
    bound, common, found = gmpy2.isqrt(modulus >> 32), mpz(1), []
    for residue in residues:
        top = (residue * common + bound) % modulus - bound
        if top > bound:
            common *= denominator_of(top, modulus, bound)
            if common > bound:
                return None
            top = (residue * common + bound) % modulus - bound
        found.append((top, common))
    return [top * (common // bottom) for top, bottom in found], common


class _Lifting:
    """A matrix over Q with its factors modulo the prime. An unlucky prime can understate its rank."""

    def __init__(self, rows: dict[int, Row]) -> None:
        import flint

        self._scales, integers = {}, {}
        for i, row in rows.items():
            tops, self._scales[i] = over_one_denominator(list(row.values()))
            integers[i] = dict(zip(row, map(int, tops), strict=True))
        elimination = Elimination(
            {i: {j: flint.nmod(x, PRIME) for j, x in row.items() if x % PRIME} for i, row in integers.items()}
        )
        for i, j, width, height in elimination.choices():
            if (width + height) * _DENSE_GAIN > 2 * len(elimination.rows):
                break
            elimination.pivot(i, j)
        self._steps, self._core = elimination.steps, _DenseResidues(elimination.rows)
        self.rows = [step.row for step in self._steps] + self._core.rows
        self.columns = [step.column for step in self._steps] + self._core.columns
        columns = transposed(integers.items(), {j for row in rows.values() for j in row})
        self._lines = [integers[i] for i in self.rows], [columns[j] for j in self.columns]

    def solve(self, side: list[Any], transpose: bool) -> tuple[list[Any], Any]:
        """Find digit after digit in base `PRIME`, until fractions with those digits solve the system."""
        import flint

        given, sought = (self.columns, self.rows) if transpose else (self.rows, self.columns)
        if not transpose:
            side = [value * self._scales[i] for i, value in zip(given, side, strict=True)]
        side, scale = over_one_denominator(side)
        places = {k: place for place, k in enumerate(sought)}
        lines = [([places[k] for k in line], list(line.values())) for line in self._lines[transpose]]

        def image(x: list[Any]) -> list[Any]:
            return [sum(map(mul, values, map(x.__getitem__, where))) for where, values in lines]

        remainder, residues, modulus = list(map(int, side)), [mpz(0)] * len(side), mpz(1)
        while True:
            batch, power = [0] * len(side), 1
            for _ in range(1 + modulus.bit_length() // 400):  # A sixth more digits before the next guess.
                reduced = {k: flint.nmod(x, PRIME) for k, x in zip(given, remainder, strict=True) if x}
                found, _ = _substitute(self._steps, self._core, reduced, transpose)
                digits = [int(found.get(k, 0)) for k in sought]
                remainder = [(x - y) // PRIME for x, y in zip(remainder, image(digits), strict=True)]
                batch = [x + digit * power for x, digit in zip(batch, digits, strict=True)]
                power *= PRIME
            residues = [x + modulus * y for x, y in zip(residues, batch, strict=True)]
            modulus *= power
            if (guess := _reconstructed(residues, modulus)) is not None:
                tops, bottom = guess
                if image(tops) == [value * bottom for value in side]:
                    break
        if transpose:
            tops = [top * self._scales[i] for i, top in zip(sought, tops, strict=True)]
        return tops, bottom * scale


def _finish(elimination: Elimination, budget: float) -> bool:
    """Eliminate the rest, unless that costs more than the budget."""
    for i, j, width, height in elimination.choices():
        pivot = elimination.rows[i][j]
        length = pivot.numerator.bit_length() + pivot.denominator.bit_length()
        if (budget := budget - width * height * (1 + length // _SHORT_BITS)) < 0:
            return False
        elimination.pivot(i, j)
    return True


class Factors:
    """The factors of a matrix, given as each row's non-zero `mpq` by column.

    Args:
        rows: They are left as they are.
        largest: Make sure that the invertible part is a largest one, which can take much longer if
            the rows are dependent. Otherwise it is one unless `PRIME` divides its determinant.

    Attributes:
        rows: The rows of an invertible submatrix.
        columns: Its columns.
    """

    def __init__(self, rows: Sequence[Row], *, largest: bool = True) -> None:
        elimination = Elimination({i: dict(row) for i, row in enumerate(rows)})
        for i, j, width, height in elimination.choices():
            if width and height:
                break
            elimination.pivot(i, j)
        self._steps, nucleus = list(elimination.steps), {i: dict(row) for i, row in elimination.rows.items()}
        self._core: _Core | None = None
        if not _finish(elimination, _LIFTING_SET_UP + _PATIENCE * sum(map(len, nucleus.values()))):
            self._core = _Lifting(nucleus)
            if largest and len(self._core.rows) < len(nucleus):
                self._core = None
                _finish(elimination, math.inf)
        if self._core is None:
            self._steps = elimination.steps
        self.rows = [step.row for step in self._steps] + (self._core.rows if self._core else [])
        self.columns = [step.column for step in self._steps] + (self._core.columns if self._core else [])

    def solve(self, side: Row, *, transpose: bool = False) -> Row:
        """Return the non-zero entries of A⁻¹ `side`, or of A⁻ᵀ `side`. A must be invertible."""
        solution, scale = _substitute(self._steps, self._core, dict(side), transpose)
        return solution if self._core is None else {k: mpq(value) / scale for k, value in solution.items()}
