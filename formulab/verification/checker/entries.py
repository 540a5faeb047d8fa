"""The checker for a claim of small fixed sizes, which multiplies everything out entry by entry.

Each entry of an input is a variable. A value is a matrix of integer polynomials in those variables, over
one polynomial that is not zero wherever the formula is defined. Inverses come from Cramer's rule, which
keeps that true. If the two sides have the same numerators over a common denominator, they are equal.

This proves what holds at one size only, such as the Cayley–Hamilton theorem for 2×2 matrices.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias, cast

import gmpy2

from formulab.fields import Matrix, primitives
from formulab.formulas import Formula, nodes
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.ledger import Invalid, Ledger, require
from formulab.verification.checker.meter import STEPS_TO_PLACE, weight_of_bits
from formulab.verification.checker.polynomials import HIGHEST_DEGREE, IntegerPolynomial, PolynomialRing

LARGEST = 8
"""The most rows or columns of any part. It is small, since an n×n determinant takes 2ⁿ minors."""
_MOST_VARIABLES = 256

_Numerators: TypeAlias = dict[tuple[int, int], IntegerPolynomial]
_Indices: TypeAlias = tuple[int, ...]


class RationalFunctions(NamedTuple):
    """A matrix of rational functions: its numerators by row and column, over one denominator."""

    top: _Numerators
    bottom: IntegerPolynomial


def _shape(formula: Formula) -> tuple[int, int]:
    return cast("tuple[int, int]", formula.shape)


def _places(formula: Formula) -> list[tuple[int, int]]:
    rows, columns = _shape(formula)
    return list(itertools.product(range(rows), range(columns)))


class _EntrywiseEvaluator:
    """Computes the values of the nodes of one claim, whose sizes are all small numbers."""

    def __init__(self, claim: Claim, order: Sequence[nodes.Kind], ledger: Ledger) -> None:
        variables = sum(len(_places(node)) for node in order if isinstance(node, nodes.Symbol))
        require(variables <= _MOST_VARIABLES)
        ledger.spend(STEPS_TO_PLACE * len(claim.symbols()))  # Looking for what their transposes equal.
        self._symmetric = {x for x, transpose in claim.transposes().items() if x == transpose}
        self._ledger = ledger
        self._ring = PolynomialRing(variables, ledger)
        self._unused_variables = iter(self._ring.variables)

    def value(self, node: nodes.Kind, operands: Sequence[RationalFunctions]) -> RationalFunctions:
        """Return a node's value, given those of its operands. A kind with no rule here is refused."""
        ring = self._ring
        match node, operands:
            case nodes.Symbol() as symbol, _:
                return self._input(symbol)
            case nodes.Constant(matrix), _:
                return self._constant(node, matrix)
            case nodes.Identity(), _:
                return self._identity(node)
            case nodes.Zero(), _:
                return self._matrix(node, lambda i, j: ring.zero, ring.one)
            case nodes.Ones(), _:
                return self._matrix(node, lambda i, j: ring.one, ring.one)
            case nodes.Sum(), _:
                (left, right), bottom = self.over_common_denominator(operands)
                return self._matrix(node, lambda i, j: left[i, j] + right[i, j], bottom)
            case nodes.Difference(), _:
                (left, right), bottom = self.over_common_denominator(operands)
                return self._matrix(node, lambda i, j: left[i, j] - right[i, j], bottom)
            case nodes.Scaled(factor), [x]:
                self._ledger.spend(sum(map(len, (x.bottom, *x.top.values()))) * self._ledger.weight(factor))
                numerator, denominator = int(factor.numerator), int(factor.denominator)
                return self._matrix(node, lambda i, j: x.top[i, j] * numerator, x.bottom * denominator)
            case nodes.Multiple(), [s, x]:
                bottom = ring.times(s.bottom, x.bottom)
                return self._matrix(node, lambda i, j: ring.times(s.top[0, 0], x.top[i, j]), bottom)
            case nodes.Product(factor), [x, y]:
                return self._product(node, x, y, _shape(factor)[1])
            case nodes.Power(_, exponent), [x]:
                require(exponent <= HIGHEST_DEGREE)
                power = self._identity(node)
                for _ in range(exponent):
                    power = self._product(node, power, x, _shape(node)[0])
                return power
            case nodes.Inverse(), [x]:
                return self._inverse(node, x)
            case nodes.Adjugate(), [x]:
                return self._adjugate(node, x)
            case nodes.Determinant(operand), [x]:  # det(P/q) = det(P)/qⁿ.
                lines = tuple(range(_shape(operand)[0]))
                bottom = functools.reduce(ring.times, [x.bottom] * len(lines), ring.one)
                return self._matrix(node, lambda i, j: self._minors(x.top)(lines, lines), bottom)
            case nodes.Trace(operand), [x]:
                diagonal = [x.top[k, k] for k in range(_shape(operand)[0])]
                return self._matrix(node, lambda i, j: sum(diagonal, ring.zero), x.bottom)
            case nodes.Transpose(), [x]:
                return self._matrix(node, lambda i, j: x.top[j, i], x.bottom)
            case nodes.Diag(operand), [x] if operand.shape[1] == 1:
                return self._matrix(node, lambda i, j: x.top[i, 0] if i == j else ring.zero, x.bottom)
            case nodes.Diag(), [x]:
                return self._matrix(node, lambda i, j: x.top[i, i] if i == j else ring.zero, x.bottom)
            case nodes.Slice(_, int(down), _, int(across)), [x]:
                return self._matrix(node, lambda i, j: x.top[down + i, across + j], x.bottom)
            case nodes.Hadamard(), [x, y]:
                bottom = ring.times(x.bottom, y.bottom)
                return self._matrix(node, lambda i, j: ring.times(x.top[i, j], y.top[i, j]), bottom)
            case nodes.Kronecker(), [x, y]:
                return self._kronecker(node, x, y)
            case nodes.Reshape(operand), [x]:
                by_columns = sorted(_places(operand), key=lambda place: place[::-1])
                rows, _ = _shape(node)
                return self._matrix(node, lambda i, j: x.top[by_columns[i + rows * j]], x.bottom)
            case nodes.Block() as grid, _:
                return self._block(grid, operands)
        raise Invalid

    def in_lowest_terms(self, value: RationalFunctions) -> RationalFunctions:
        """Cancel the common factor of all numerators and the denominator.

        A factor of the denominator is not zero where the formula is defined, so the value stays the same.
        """
        common = value.bottom
        for numerator in value.top.values():
            if common == self._ring.one:
                break
            common = self._ring.gcd(common, numerator)
        return RationalFunctions({place: x / common for place, x in value.top.items()}, value.bottom / common)

    def over_common_denominator(
        self, values: Sequence[RationalFunctions]
    ) -> tuple[list[_Numerators], IntegerPolynomial]:
        """Return new numerators for some values, and the least common multiple of their denominators."""
        ring = self._ring
        bottom = ring.one
        for value in values:
            bottom = ring.times(bottom, value.bottom / ring.gcd(value.bottom, bottom))
        tops = []
        for value in values:
            factor = bottom / value.bottom
            tops.append({place: ring.times(x, factor) for place, x in value.top.items()})
        return tops, bottom

    def _matrix(
        self, node: Formula, numerator: Callable[[int, int], IntegerPolynomial], bottom: IntegerPolynomial
    ) -> RationalFunctions:
        """Return a value of a node's shape, given a function from a row and a column to the numerator."""
        top = {(i, j): numerator(i, j) for i, j in _places(node)}
        for polynomial in (bottom, *top.values()):
            self._ring.keep(polynomial)
        return RationalFunctions(top, bottom)

    def _identity(self, node: Formula) -> RationalFunctions:
        ring = self._ring
        return self._matrix(node, lambda i, j: ring.one if i == j else ring.zero, ring.one)

    def _input(self, node: nodes.Symbol) -> RationalFunctions:
        """Return the most general matrix of an input's shape that is diagonal or symmetric if it must be."""
        variables = {place: next(self._unused_variables) for place in _places(node)}

        def entry(i: int, j: int) -> IntegerPolynomial:
            if node.diagonal and i != j:
                return self._ring.zero
            if node in self._symmetric and i > j:
                return variables[j, i]
            return variables[i, j]

        return self._matrix(node, entry, self._ring.one)

    def _constant(self, node: Formula, matrix: Matrix) -> RationalFunctions:
        """Return a constant as integers, which stand for its entries only in the proof's own prime field."""
        require(matrix.field.degree == 1 and matrix.field.characteristic == self._ledger.modulus)
        self._ledger.spend(4 * len(_places(node)) * weight_of_bits(primitives.bits(matrix)))
        rows = matrix.tolist()
        denominator = int(gmpy2.lcm(1, *(int(x.denominator) for row in rows for x in row)))
        one = self._ring.one
        return self._matrix(node, lambda i, j: one * int(rows[i][j] * denominator), one * denominator)

    def _product(
        self, node: Formula, x: RationalFunctions, y: RationalFunctions, inner: int
    ) -> RationalFunctions:
        ring = self._ring

        def entry(i: int, j: int) -> IntegerPolynomial:
            return sum((ring.times(x.top[i, k], y.top[k, j]) for k in range(inner)), ring.zero)

        return self._matrix(node, entry, ring.times(x.bottom, y.bottom))

    def _kronecker(self, node: Formula, x: RationalFunctions, y: RationalFunctions) -> RationalFunctions:
        rows, columns = _shape(nodes.kind(node).operands[1])

        def entry(i: int, j: int) -> IntegerPolynomial:
            return self._ring.times(x.top[i // rows, j // columns], y.top[i % rows, j % columns])

        return self._matrix(node, entry, self._ring.times(x.bottom, y.bottom))

    def _minors(self, top: _Numerators) -> Callable[[_Indices, _Indices], IntegerPolynomial]:
        """Return a cached function from rows and columns to their determinant, by Laplace's expansion."""
        ring = self._ring

        @functools.cache
        def minor(rows: _Indices, columns: _Indices) -> IntegerPolynomial:
            if not rows:
                return ring.one
            total = ring.zero
            self._ledger.spend(len(columns))
            for k, column in enumerate(columns):
                if top[rows[0], column] == ring.zero:  # So a sparse matrix has few minors.
                    continue
                term = ring.times(top[rows[0], column], minor(rows[1:], _without(columns, k)))
                total = total - term if k % 2 else total + term
            return total

        return minor

    def _inverse(self, node: Formula, x: RationalFunctions) -> RationalFunctions:
        """Apply Cramer's rule: (P/q)⁻¹ = q adj(P)/det(P), and det(P) is not zero where P is invertible."""
        minor = self._minors(x.top)
        lines = tuple(range(_shape(node)[0]))
        determinant = minor(lines, lines)
        require(determinant != self._ring.zero)

        def entry(i: int, j: int) -> IntegerPolynomial:
            unsigned = self._ring.times(x.bottom, minor(_without(lines, j), _without(lines, i)))
            return -unsigned if (i + j) % 2 else unsigned

        return self._matrix(node, entry, determinant)

    def _adjugate(self, node: Formula, x: RationalFunctions) -> RationalFunctions:
        """Return adj(P/q) = adj(P)/qⁿ⁻¹, whose entries are the signed minors of Pᵀ."""
        minor = self._minors(x.top)
        lines = tuple(range(_shape(node)[0]))

        def entry(i: int, j: int) -> IntegerPolynomial:
            unsigned = minor(_without(lines, j), _without(lines, i))
            return -unsigned if (i + j) % 2 else unsigned

        bottom = functools.reduce(self._ring.times, [x.bottom] * (len(lines) - 1), self._ring.one)
        return self._matrix(node, entry, bottom)

    def _block(self, node: nodes.Block, operands: Sequence[RationalFunctions]) -> RationalFunctions:
        tops, bottom = self.over_common_denominator(operands)
        numerators = dict(zip(node.operands, tops, strict=True))
        placed: _Numerators = {}
        for down, across, cell in cast("list[tuple[int, int, Formula]]", node.placed()):
            placed.update({(down + i, across + j): x for (i, j), x in numerators[cell].items()})
        return self._matrix(node, lambda i, j: placed.get((i, j), self._ring.zero), bottom)


def _without(indices: _Indices, place: int) -> _Indices:
    return indices[:place] + indices[place + 1 :]


def check(claim: Claim, ledger: Ledger, largest: int = LARGEST) -> dict[Formula, RationalFunctions]:
    """Check that the two sides have the same entries, and return the value of each part."""
    if not isinstance(claim.rhs, Formula):
        raise Invalid
    order = nodes.walk([claim.lhs, claim.rhs])
    require(all(isinstance(size, int) and size <= largest for node in order for size in node.shape))
    evaluator = _EntrywiseEvaluator(claim, order, ledger)
    values: dict[Formula, RationalFunctions] = {}
    for node in order:
        value = evaluator.value(node, [values[operand] for operand in node.operands])
        values[node] = evaluator.in_lowest_terms(value)

    (left, right), _ = evaluator.over_common_denominator([values[claim.lhs], values[claim.rhs]])
    for place in left:
        # The polynomials are computed over the integers, and only here reduced modulo a prime.
        for number in (left[place] - right[place]).coeffs():
            require(ledger.modulus and int(number) % ledger.modulus == 0)
    return values
