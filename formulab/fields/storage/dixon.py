"""Dixon's method: solving a sparse system over Q from its factors modulo one prime p.

To solve A x = b in integers, find the digits of x in base p one after another. The next digit is
y = A⁻¹ r mod p for the residual r, which starts as b and then becomes (r - A y) / p. The numbers stay
short throughout, while those in an elimination over Q can grow very long. From enough digits, rational
reconstruction gives the fractions. A guess is returned only if it satisfies the system exactly.
"""

from __future__ import annotations

from operator import mul
from typing import Any, NamedTuple, TypeAlias

import gmpy2
from gmpy2 import mpq, mpz

from formulab.fields.storage.base import FlintMatrix
from formulab.fields.storage.echelon import leading_columns
from formulab.fields.storage.residues import denominator_of
from formulab.fields.storage.sparse_rational import SparseElimination, SparseRow, over_one_denominator
from formulab.fields.storage.substitution import substitute, substitute_transposed

PRIME = 2**62 - 57
"""The largest prime below 2⁶². FLINT keeps its residues in one machine word."""
# A dense product modulo the prime handles this many entries in the time that sparse code takes for one.
_DENSE_SPEEDUP = 100
# Before the next guess, one digit is found for every so many bits that are known, and one besides. A digit
# has 62 bits, so the known part grows by about a sixth each time.
_BITS_PER_EXTRA_DIGIT = 400
# A guess's numerator and denominator must together be this many bits shorter than the modulus. Any residue
# has a fraction about as long as the modulus, so this keeps most wrong guesses from being checked.
_MARGIN_BITS = 32

FlintResidue: TypeAlias = Any
"""An `nmod` of python-flint."""


class _DenseInverse:
    """The inverse, modulo the prime, of a largest invertible submatrix of the given rows.

    It is a `substitution.CoreSolver` for the rows that are left when sparse elimination stops.
    """

    def __init__(self, rows: dict[int, SparseRow]) -> None:
        self.rows = list(rows)
        self.columns = sorted({j for row in rows.values() for j in row})
        matrix = self._submatrix(rows)
        try:
            inverse = matrix.inv()
        except (ZeroDivisionError, ValueError):  # Singular, or not square.
            self.rows = [self.rows[i] for i in leading_columns(*matrix.transpose().rref())]
            self.columns = [self.columns[j] for j in leading_columns(*matrix.rref())]
            inverse = self._submatrix(rows).inv()
        self._inverse = inverse
        self._inverse_transposed = inverse.transpose()

    def _submatrix(self, rows: dict[int, SparseRow]) -> FlintMatrix:
        import flint

        matrix = flint.nmod_mat(len(self.rows), len(self.columns), PRIME)
        places = {j: place for place, j in enumerate(self.columns)}
        for place, i in enumerate(self.rows):
            for j in rows[i].keys() & places.keys():
                matrix[place, places[j]] = rows[i][j]
        return matrix

    def solve(self, side: list[FlintResidue], transpose: bool) -> tuple[list[FlintResidue], int]:
        import flint

        as_row = flint.nmod_mat(1, len(side), side, PRIME)
        solution = as_row * (self._inverse if transpose else self._inverse_transposed)
        return solution.entries(), 1


class _Equation(NamedTuple):
    """The left side of one equation: its non-zero coefficients, and the positions of their unknowns."""

    positions: list[int]
    coefficients: list[int]


def _left_sides(equations: list[_Equation], x: list[int] | list[mpz]) -> list[int]:
    """Return A x."""
    return [sum(map(mul, coefficients, map(x.__getitem__, where))) for where, coefficients in equations]


def _guess_fractions(residues: list[mpz], modulus: mpz) -> tuple[list[mpz], mpz] | None:
    """Return short numerators and one denominator with these residues, or `None` if none are found."""
    bound = gmpy2.isqrt(modulus >> _MARGIN_BITS)
    common = mpz(1)
    fractions = []
    for residue in residues:
        # The denominator so far usually serves the next entry too, and then Euclid's algorithm is saved.
        numerator = (residue * common + bound) % modulus - bound
        if numerator > bound:
            common *= denominator_of(numerator, modulus, bound)
            if common > bound:
                return None
            numerator = (residue * common + bound) % modulus - bound
        fractions.append((numerator, common))
    return [numerator * (common // denominator) for numerator, denominator in fractions], common


class DixonSolver:
    """A matrix over Q with its factors modulo the prime. It is a `substitution.CoreSolver`.

    Attributes:
        rows: The rows of a largest submatrix that is invertible modulo the prime. An unlucky prime makes
            them fewer than the rank.
        columns: Its columns.
    """

    def __init__(self, rows: dict[int, SparseRow]) -> None:
        # Each row is multiplied by its common denominator.
        self._row_scales: dict[int, mpz] = {}
        self._integer_rows: dict[int, dict[int, int]] = {}
        self._integer_columns: dict[int, dict[int, int]] = {}
        for i, row in rows.items():
            numerators, self._row_scales[i] = over_one_denominator(list(row.values()))
            self._integer_rows[i] = dict(zip(row, map(int, numerators), strict=True))
            for j, value in self._integer_rows[i].items():
                self._integer_columns.setdefault(j, {})[i] = value

        elimination = SparseElimination({i: _modulo_prime(row) for i, row in self._integer_rows.items()})
        for i, j, others_in_row, others_in_column in elimination.choices():
            # In each solve, a pivot costs its other entries, and saves a row and a column of dense work.
            if (others_in_row + others_in_column) * _DENSE_SPEEDUP > 2 * len(elimination.rows):
                break
            elimination.pivot(i, j)
        self._pivots = elimination.pivots
        self._dense_rest = _DenseInverse(elimination.rows)
        self.rows = [pivot.row for pivot in self._pivots] + self._dense_rest.rows
        self.columns = [pivot.column for pivot in self._pivots] + self._dense_rest.columns

    def solve(self, side: list[mpq], transpose: bool) -> tuple[list[mpz], mpz]:
        """Return the solution as numerators and one denominator."""
        # The integer matrix is D A for the diagonal D of row scales. So A x = b is (D A) x = D b, and
        # Aᵀ x = b is (D A)ᵀ y = b with x = D y.
        if not transpose:
            side = [value * self._row_scales[i] for i, value in zip(self.rows, side, strict=True)]
        integer_side, side_denominator = over_one_denominator(side)
        numerators, denominator = self._lift(integer_side, transpose)
        if transpose:
            numerators = [y * self._row_scales[i] for i, y in zip(self.rows, numerators, strict=True)]
        return numerators, denominator * side_denominator

    def _equations(self, transpose: bool) -> list[_Equation]:
        """Return the left sides of the integer system, or of its transpose."""
        if transpose:
            lines, unknowns = [self._integer_columns[j] for j in self.columns], self.rows
        else:
            lines, unknowns = [self._integer_rows[i] for i in self.rows], self.columns
        positions = {k: position for position, k in enumerate(unknowns)}
        return [_Equation([positions[k] for k in line], list(line.values())) for line in lines]

    def _lift(self, side: list[mpz], transpose: bool) -> tuple[list[mpz], mpz]:
        """Solve the integer system: find digits until fractions with those digits satisfy it."""
        equations = self._equations(transpose)
        residual = list(map(int, side))
        known = [mpz(0)] * len(side)  # The solution modulo `modulus`.
        modulus = mpz(1)
        while True:
            # New digits are gathered in short numbers first, so that the long ones are touched only once.
            batch = [0] * len(side)
            power = 1
            for _ in range(1 + modulus.bit_length() // _BITS_PER_EXTRA_DIGIT):
                digits = self._solve_modulo_prime(residual, transpose)
                accounted_for = _left_sides(equations, digits)
                residual = [(r - y) // PRIME for r, y in zip(residual, accounted_for, strict=True)]
                batch = [x + digit * power for x, digit in zip(batch, digits, strict=True)]
                power *= PRIME
            known = [x + modulus * y for x, y in zip(known, batch, strict=True)]
            modulus *= power
            guess = _guess_fractions(known, modulus)
            if guess is not None:
                numerators, denominator = guess
                if _left_sides(equations, numerators) == [value * denominator for value in side]:
                    return guess

    def _solve_modulo_prime(self, side: list[int], transpose: bool) -> list[int]:
        """Return the next digit of each unknown, given the residual as the right side."""
        import flint

        equations, unknowns = (self.columns, self.rows) if transpose else (self.rows, self.columns)
        residues = {k: flint.nmod(x, PRIME) for k, x in zip(equations, side, strict=True) if x}
        method = substitute_transposed if transpose else substitute
        solution, _ = method(self._pivots, self._dense_rest, residues)
        return [int(solution.get(k, 0)) for k in unknowns]


def _modulo_prime(row: dict[int, int]) -> dict[int, FlintResidue]:
    import flint

    return {j: flint.nmod(x, PRIME) for j, x in row.items() if x % PRIME}
