"""The term algebra of `simplify`, with the further rules that derivatives need.

The chain rule leaves factors of I, zeros and equal terms everywhere. `TermAlgebra` removes them from sums,
products, inverses, traces and determinants; `simplification/terms.py` defines its *terms*, *words* and
*atoms*. This subclass also looks inside the other kinds of node. Every rule holds in every field, wherever
the formula has a value, so nothing has to be proved.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterable
from typing import TypeAlias

from gmpy2 import mpq

from formulab.calculus.shortcuts import shortcut
from formulab.fields import bulk
from formulab.formulas import Formula, eye, nodes
from formulab.formulas.nodes import Linearity, Shape
from formulab.simplification.algebra import TermAlgebra
from formulab.simplification.terms import Monomial, ScalarPower, Terms, combined, scaled

_MOST_EXPANDED_TERMS = 16
"""Brackets are multiplied out only in the hope that terms collect, and not if that gives more than this."""
_MOST_SCALARS = 12
"""A longer product of scalars stays one atom. The chain rule adds a factor at each level of a formula, and
rewriting them all each time would take quadratic time."""

_Request: TypeAlias = tuple[Formula, bool]
"""A formula whose terms are wanted, and whether they are wanted of its transpose. The rules are generators,
so that deep formulas need no deep stack: `yield operand, False` is a recursive call, and evaluates to the
terms of the operand, not transposed."""


def _is_dimension(scalar: Formula) -> bool:
    """Tell whether a scalar is tr(Iₙ), which is how a formula holds the dimension n."""
    return isinstance(scalar, nodes.Trace) and isinstance(scalar.operand, nodes.Identity)


class TidyAlgebra(TermAlgebra):
    """Tidies formulas with any kind of node, and answers questions on their form."""

    def __init__(self) -> None:
        super().__init__(thorough=True)
        self._diagonal: dict[Formula, bool] = {}

    def is_diagonal(self, formula: Formula) -> bool:
        """Tell whether a formula is diagonal by the way it is written."""
        for node in nodes.walk([formula], closed=self._diagonal.__contains__):
            if node in self._diagonal:
                continue
            if isinstance(node, nodes.Constant):
                self._diagonal[node] = node.shape[0] == node.shape[1] and bulk.is_diagonal(node.value)
            elif isinstance(node, nodes.Zero) or node.shape == (1, 1):
                self._diagonal[node] = node.shape[0] == node.shape[1]
            else:
                self._diagonal[node] = node.keeps_diagonal([self._diagonal[x] for x in node.operands])
        return self._diagonal[formula]

    def is_zero(self, formula: Formula) -> bool:
        """Tell whether a formula's terms cancel, at once or when its brackets are multiplied out."""
        return not self.expanded(self.terms(formula), formula.shape)

    def multiple_of_identity(self, formula: Formula) -> Formula | None:
        """Return the scalar s if a square formula is s·I."""
        terms = self.terms(formula)
        if any(monomial.word for monomial in terms):
            return None
        return self.write(terms, (1, 1))

    def expanded(self, terms: Terms, shape: Shape) -> Terms:
        """Multiply out the outermost brackets of each word, unless that gives too many terms."""
        parts = []
        for monomial, number in terms.items():
            sums = [self.sums.get(atom) or {Monomial((), (atom,)): mpq(1)} for atom in monomial.word]
            if 1 < math.prod(map(len, sums)) <= _MOST_EXPANDED_TERMS:
                scalars = {Monomial(monomial.scalars, ()): mpq(1)}
                parts.append((number, self.multiplied_out([scalars, *sums], shape)))
            else:
                parts.append((number, {monomial: mpq(1)}))
        return combined(parts)

    def shorter(self, first: Terms, second: Terms, shape: Shape) -> Terms:
        """Return the one of two sums that is written with fewer symbols, and the first in a tie."""
        return min(first, second, key=lambda terms: self.length(self.write(terms, shape)))

    def _collected(self, powers: Iterable[ScalarPower]) -> tuple[ScalarPower, ...]:
        """Put dimensions before the other scalars, as in n tⁿ⁻¹."""
        return tuple(sorted(super()._collected(powers), key=lambda power: not _is_dimension(power[0])))

    def _by_rule(
        self, node: nodes.Kind, transpose: bool, shape: Shape
    ) -> Generator[_Request, Terms, Terms | None]:
        """Return a node's terms, or `None` if it has to stay one atom."""
        terms = yield from self._by_first_rule(node, transpose, shape)
        if terms and any(len(monomial.scalars) > _MOST_SCALARS for monomial in terms):
            return None
        return terms

    def _by_first_rule(
        self, node: nodes.Kind, transpose: bool, shape: Shape
    ) -> Generator[_Request, Terms, Terms | None]:
        """Try the rules added here, then those of `TermAlgebra`, then what holds for any kind of node."""
        match node:
            case nodes.Constant(value) if transpose and value.shape[0] == value.shape[1] and value == value.T:
                return (yield node, False)
            case nodes.Trace(operand):
                return self._shortest_trace((yield operand, False), operand.shape)
            case nodes.Power(base, exponent) if shape == (1, 1):
                if power := self._scalar_power((yield base, False), exponent):
                    return power
            case nodes.Diag(operand) if operand.shape == shape and self.is_diagonal(operand):
                return (yield operand, False)
        terms = yield from super()._by_rule(node, transpose, shape)
        if terms is not None or not node.operands:
            return terms
        return (yield from self._by_linearity(node, transpose, shape))

    def _shortest_trace(self, inside: Terms, shape: Shape) -> Terms:
        """Take a trace, and multiply out brackets where that is shorter: tr((E X + X E) X) is 2 tr(E X²)."""

        def trace(terms: Terms) -> Terms:
            return combined((number, self._trace(monomial, shape[0])) for monomial, number in terms.items())

        parts = []
        for monomial, number in inside.items():
            word = {Monomial((), monomial.word): mpq(1)}
            shortest = self.shorter(trace(word), trace(self.expanded(word, shape)), (1, 1))
            scalars = {Monomial(monomial.scalars, ()): mpq(1)}
            parts.append((number, self._product([(scalars, (1, 1)), (shortest, (1, 1))], (1, 1))))
        return combined(parts)

    def _scalar_power(self, base: Terms, exponent: int) -> Terms | None:
        """Raise a scalar to a power by multiplying exponents: (-s² t)³ is -s⁶ t³.

        Return `None` unless the base is ±1 times powers of scalars, so no power of a number is computed.
        """
        if not base:
            return None
        number, monomial = self._as_one_term(base, (1, 1))
        if abs(number) != 1 or monomial.word:
            return None
        powers = [(atom, own_exponent * exponent) for atom, own_exponent in monomial.scalars]
        return scaled(number ** (exponent % 2), self._normal_form(powers, (), (1, 1)))

    def _by_linearity(
        self, node: nodes.Kind, transpose: bool, shape: Shape
    ) -> Generator[_Request, Terms, Terms]:
        """Tidy a node's operands, and move zeros, numbers and scalars out of it where it is linear."""
        operand_terms = []
        for operand in node.operands:
            operand_terms.append((yield operand, False))
        is_linear = node.linearity is Linearity.LINEAR
        is_linear_in_each = node.linearity is Linearity.MULTILINEAR or (is_linear and len(node.operands) == 1)
        # Zero has no terms. A linear node is zero if all its operands are, and a multilinear one if any is.
        if (is_linear and not any(operand_terms)) or (is_linear_in_each and not all(operand_terms)):
            return {}

        number = mpq(1)
        scalars: list[ScalarPower] = []
        operands = []
        for operand, terms in zip(node.operands, operand_terms, strict=True):
            if is_linear_in_each:
                own_number, monomial = self._as_one_term(terms, operand.shape)
                number *= own_number
                scalars += monomial.scalars
                terms = self._normal_form([], monomial.word, operand.shape)
            operands.append(self.write(terms, operand.shape))
        tidied = self._rebuilt(node, operands)

        if smaller := shortcut(tidied):
            rest = yield smaller, transpose
        else:
            atom = yield from self._oriented_atom(tidied, transpose)
            rest = self._normal_form([], [atom], shape)
        return self._multiple({Monomial(self._collected(scalars), ()): number}, rest, shape)

    def _rebuilt(self, node: nodes.Kind, operands: list[Formula]) -> nodes.Kind:
        """Put tidied operands into a node, so that equal nodes are written alike."""
        if isinstance(node, nodes.Hadamard):  # It commutes.
            operands = sorted(operands, key=self._words.sort_key)
        elif isinstance(node, nodes.Determinant) and (scalar := self.multiple_of_identity(operands[0])):
            operands = [nodes.Multiple(scalar, eye(node.operand.shape[0]))]  # The form of sⁿ.
        return nodes.kind(nodes.with_operands(node, operands))

    def _oriented_atom(self, node: nodes.Kind, transpose: bool) -> Generator[_Request, Terms, Formula]:
        """Return the atom for a node, or with `transpose` for its transpose.

        Such an atom may have two spellings, as adj(Aᵀ) and adj(A)ᵀ. The shorter is chosen, and in a tie the
        one with the transpose outside, so that equal atoms collect.
        """
        mirror = nodes.kind(node.transposed())
        if mirror == node or node.shape == (1, 1):
            return node
        if type(mirror) is not type(node):  # The kind has no law for its transpose.
            return node.T if transpose else node
        operands = []
        for operand in mirror.operands:
            operands.append(self.write((yield operand, False), operand.shape))
        mirror = self._rebuilt(mirror, operands)
        wanted, other = (mirror, node) if transpose else (node, mirror)
        return min(other.T, wanted, key=self.length)
