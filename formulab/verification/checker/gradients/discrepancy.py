"""A 1×1 claim, read as "this product of determinants is 1" or as "this sum of traces is 0".

That product or sum is the claim's *discrepancy*. A 1×1 formula is its own determinant and its own trace, so
any 1×1 claim can be read in either way. What stands on both sides cancels.

A *scalar* here is plain arithmetic on 1×1 inputs, such as 1/(1 + t). It is the only thing by which a matrix
may be multiplied entry by entry. A factor such as 1/(1 + vᵀu) is moved into the product that it multiplies,
at a place where the dimension is 1, and is refused if there is no such place.

A matrix of ones is no direct sum of such matrices. So the column of n ones becomes a new input u, and the
number n, where it is not a term of a sum of traces, becomes uᵀu. That only makes the claim more general.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from gmpy2 import mpq

from formulab.formulas import Formula, analysis, desugar, eye, nodes, symbol
from formulab.formulas.dimensions import Dim, Size, constant, is_linear, names_of, terms_of
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.desugaring import Desugarer
from formulab.verification.checker.ledger import Invalid, Ledger
from formulab.verification.checker.meter import STEPS_TO_BUILD, STEPS_TO_PLACE, STEPS_TO_VISIT

MINUS_ONE = -eye(1)

_LEAF = nodes.Symbol | nodes.Identity | nodes.Zero
_ARITHMETIC = (
    _LEAF | nodes.Sum | nodes.Difference | nodes.Scaled | nodes.Product | nodes.Power | nodes.Inverse
)
_COVERED = _ARITHMETIC | nodes.Transpose | nodes.Block | nodes.Slice | nodes.Multiple
"""The kinds that have a derivative here, and that act on the summands of a direct sum one by one."""


class UncoveredPart(Invalid):
    """The claim has a part to which the argument does not apply. The search may put an input in its place."""

    def __init__(self, part: Formula) -> None:
        self.part = part


@dataclass(frozen=True)
class Discrepancy:
    """Σ k tr M if `of_traces`, and otherwise Π (det M)ᵏ · Π sᵉ.

    Attributes:
        of_traces: Which of the two it is.
        weights: The number k for each matrix M. It is not 0, and is whole if it is an exponent.
        powers: The exponent e for each scalar s. It is linear in the dimensions, or for −1 quadratic.
        symmetric: The inputs that are promised or assumed to be symmetric. No other assumption is used.
        ones: The new input that stands for the column of ones, by its length.
    """

    of_traces: bool
    weights: Mapping[Formula, mpq]
    powers: Mapping[Formula, Size]
    symmetric: frozenset[Formula]
    ones: Mapping[Size, Formula]

    def variables(self) -> list[nodes.Symbol]:
        """List the inputs that are not 1×1, in the order of their names."""
        inputs = nodes.symbols_of(self.weights)
        return [inputs[name] for name in sorted(inputs) if inputs[name].shape != (1, 1)]

    def dimensions(self) -> set[str]:
        """Return the names in its shapes and exponents."""
        return set(analysis.dimension_names(self.weights)).union(*map(names_of, self.powers.values()))


class _TermDesugarer(Desugarer):
    """Desugars, with the rules below in place of the usual ones.

    Attributes:
        ones: The new inputs so far, by their lengths.
    """

    def __init__(self, claim: Claim, ledger: Ledger) -> None:
        super().__init__(ledger)
        self.ones: dict[Size, Formula] = {}
        taken = claim.symbols()
        self._unused_names = (f"u{k}" for k in itertools.count(1) if f"u{k}" not in taken)

    def rewritten_node(self, node: nodes.Kind, operands: list[Formula]) -> Formula:
        match node:
            case nodes.Multiple():
                scalar, matrix = operands
                return desugar.with_scalar_inserted(scalar, matrix) or nodes.Multiple(node.scalar, matrix)
            case nodes.Slice():
                return nodes.with_operands(node, operands)
            case nodes.Power():
                return self._as_product(operands[0], node.exponent)
            case nodes.Ones(rows, 1):
                return self._column(rows)
            case nodes.Ones(rows, columns):
                return desugar.product([self._column(rows), self._column(columns).T], 1)
            case nodes.Trace(nodes.Identity(Dim() as size)):
                return self._column(size).T @ self._column(size)
        return super().rewritten_node(node, operands)

    def _as_product(self, base: Formula, exponent: int) -> Formula:
        """Square and multiply."""
        size = base.shape[0]
        power = eye(size)
        for bit in f"{exponent:b}":
            self.meter.spend(2 * STEPS_TO_BUILD)
            power = desugar.product([power, power], size)
            if bit == "1":
                power = desugar.product([power, base], size)
        return power

    def _column(self, size: Size) -> Formula:
        """Return what stands for a column of ones."""
        if size == 1:
            return eye(1)
        self.meter.spend(3 * STEPS_TO_BUILD)
        if size not in self.ones:
            self.ones[size] = symbol(next(self._unused_names), size, 1)
        return self.ones[size]


def _scalars_among(order: Iterable[nodes.Kind]) -> set[Formula]:
    """Return the scalars among some nodes, which are given in `walk` order."""
    scalars: set[Formula] = set()
    for node in order:
        if node.shape == (1, 1) and isinstance(node, _ARITHMETIC) and scalars.issuperset(node.operands):
            scalars.add(node)
    return scalars


def _factors(node: nodes.Kind) -> list[tuple[Formula, Size]] | None:
    """Return matrices M and exponents e with det(node) = Π (det M)ᵉ, if a law of determinants gives them."""
    size = node.shape[0]
    match node:
        case nodes.Identity():
            return []
        case nodes.Determinant(operand) | nodes.Transpose(operand):
            return [(operand, 1)]
        case nodes.Product(left, right) if left.shape == node.shape:
            return [(left, 1), (right, 1)]
        case nodes.Inverse(operand):
            return [(operand, -1)]
        case nodes.Power(base, exponent):
            return [(base, exponent)]
        case nodes.Multiple(scalar, operand):
            return [(scalar, size), (operand, 1)]
        case nodes.Scaled(number, operand) if operand != eye(1):
            return [(nodes.Scaled(number, eye(1)), size), (operand, 1)]
    return None


def _length(exponent: Size, ledger: Ledger) -> int:
    """Return the steps of one pass through an exponent, which is a polynomial in the dimensions."""
    terms = {**terms_of(exponent), (): constant(exponent)}
    return sum(len(names) + ledger.weight(number) for names, number in terms.items())


def _exponents(
    lhs: Formula, rhs: Formula, order: Sequence[nodes.Kind], ledger: Ledger
) -> dict[Formula, Size]:
    """Write lhs / rhs as Π (det M)ᵉ, with each M taken apart as far as `_factors` goes."""
    exponents: dict[Formula, Size] = defaultdict(int)
    exponents[lhs] += 1
    exponents[rhs] -= 1
    for node in reversed(order):  # So each node has its whole exponent before it is taken apart.
        factors = _factors(node) if node in exponents else None
        if factors is None:
            continue
        outer = exponents.pop(node)
        for factor, inner in factors:
            steps = _length(outer, ledger) * _length(inner, ledger) + _length(exponents[factor], ledger)
            ledger.spend(STEPS_TO_BUILD + STEPS_TO_VISIT * steps)
            exponents[factor] += outer * inner
    # The factors are listed in the order of the claim's parts. Only numbers are not among those.
    return {factor: exponents[factor] for factor in (*order, *exponents) if exponents.get(factor, 0) != 0}


def _terms(node: nodes.Kind, scalars: set[Formula]) -> list[tuple[mpq | int, Formula, Formula]] | None:
    """Return numbers k, scalars s and matrices M with tr(node) = Σ k s tr M, if the node is 1×1 and a sum."""
    one = eye(1)
    if node.shape != (1, 1):
        return None
    match node:
        case nodes.Zero():
            return []
        case nodes.Trace(operand):
            return [(1, one, operand)]
        case nodes.Sum(left, right):
            return [(1, one, left), (1, one, right)]
        case nodes.Difference(left, right):
            return [(1, one, left), (-1, one, right)]
        case nodes.Scaled(number, operand):
            return [(number, one, operand)]
        case nodes.Product(left, right) if left in scalars:
            return [(1, left, right)]
        case nodes.Product(left, right) if right in scalars:
            return [(1, right, left)]
    return None


def _coefficients(
    lhs: Formula, rhs: Formula, order: Sequence[nodes.Kind], ledger: Ledger
) -> Iterator[tuple[Formula, mpq]]:
    """Yield matrices M and numbers k with lhs − rhs = Σ k tr M. A scalar factor becomes part of M."""
    one = eye(1)
    scalars = _scalars_among(order)
    # The coefficient of each node's trace, as a list of scalars with their numbers.
    coefficients: dict[Formula, list[tuple[Formula, mpq]]] = defaultdict(list)
    coefficients[lhs].append((one, mpq(1)))
    coefficients[rhs].append((one, mpq(-1)))
    for node in reversed(order):
        terms = _terms(node, scalars)
        for scalar, number in ledger.collect(coefficients.pop(node, [])).items():
            ledger.spend(3 * STEPS_TO_BUILD)
            if terms is None:
                yield (node if scalar == one else nodes.Multiple(scalar, node)), number
                continue
            for inner_number, inner_scalar, matrix in terms:
                product = desugar.product([scalar, inner_scalar], 1)
                coefficients[matrix].append((product, number * inner_number))


def _require_covered(formulas: Iterable[Formula], ledger: Ledger) -> None:
    """Refuse whatever the argument does not cover. Outer parts are looked at first."""
    order = nodes.walk(formulas)
    ledger.spend(4 * STEPS_TO_VISIT * len(order))
    scalars = _scalars_among(order)
    for node in reversed(order):
        if not isinstance(node, _COVERED) or not all(map(is_linear, node.shape)):
            raise UncoveredPart(node)
        if isinstance(node, nodes.Multiple) and node.scalar not in scalars:
            raise UncoveredPart(node.scalar)
        # The orthogonal matrices fall into two components, on which a constant may differ.
        if isinstance(node, nodes.Symbol) and node.orthogonal:
            raise UncoveredPart(node)


def _split_off_powers(
    exponents: Mapping[Formula, Size], ledger: Ledger
) -> tuple[list[tuple[Formula, mpq]], dict[Formula, Size]]:
    """Separate the factors of a product into matrices with whole exponents, and powers of scalars."""
    order = nodes.walk(exponents)
    ledger.spend(2 * STEPS_TO_VISIT * len(order))
    scalars = _scalars_among(order)
    weights, powers = [], {}
    for factor, exponent in exponents.items():
        degree = max(map(len, terms_of(exponent)), default=0)
        if factor in scalars and degree <= (2 if factor == MINUS_ONE else 1):
            powers[factor] = exponent
        elif degree == 0:
            weights.append((factor, mpq(constant(exponent))))
        else:
            raise UncoveredPart(factor)
    return weights, powers


def discrepancy_of(claim: Claim, ledger: Ledger, *, of_traces: bool) -> Discrepancy:
    """Return lhs − rhs as a sum of traces, or lhs / rhs as a product of determinants.

    The ledger must compute in Q. Each matrix of the result has a value wherever the claim has.

    Raises:
        Invalid: If the claim is no identity between 1×1 formulas, or has an `UncoveredPart` left.
    """
    lhs, rhs = claim.lhs, claim.rhs
    if not isinstance(rhs, Formula) or lhs.shape != (1, 1):
        raise Invalid
    order = nodes.walk([lhs, rhs])
    ledger.spend(4 * STEPS_TO_VISIT * len(order))
    powers: dict[Formula, Size] = {}
    if of_traces:
        as_written = list(_coefficients(lhs, rhs, order, ledger))
        as_written.reverse()
    else:
        as_written, powers = _split_off_powers(_exponents(lhs, rhs, order, ledger), ledger)
    desugarer = _TermDesugarer(claim, ledger)
    weights = ledger.collect((desugarer.desugared(matrix), weight) for matrix, weight in as_written)
    _require_covered([*weights, *powers], ledger)
    ledger.spend(STEPS_TO_PLACE * len(claim.symbols()))  # Looking for what their transposes equal.
    symmetric = frozenset(x for x, transpose in claim.transposes().items() if x == transpose)
    return Discrepancy(of_traces, weights, powers, symmetric, desugarer.ones)
