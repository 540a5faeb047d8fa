"""Polynomials in letters that do not commute, stored so that nothing has to be multiplied out.

The product (A₁ + B₁) ⋯ (Aₖ + Bₖ) has 2ᵏ words, but they share their endings. So a polynomial is stored as a
trie whose equal subtrees are one *vertex*. A vertex is a sum of "letter × polynomial" with each letter once,
scaled so that its first number is 1, and a polynomial is a number times a vertex. That form is unique, so
two polynomials are equal exactly if their numbers and their vertices are.

The letters are:

- a node that is not taken apart, such as an input, or its transpose;
- an inverse, known by its operand's polynomial up to sign, so that (A + B)⁻¹ and (B + A)⁻¹ are one letter;
- a block column J = [0; I; 0] or its transpose, with which a block matrix is Σ J X Jᵀ.

The numbers are always rational. The denominators that scaling brings in are only a way of storing: the
polynomials themselves have no others than their formulas have.

Formulas can be deeper than Python's stack, so the recursive methods are generators that `recurse` runs.
Where one would call `self.add(a, b)`, it yields `Trie.add, a, b`. Each result is cached.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Hashable
from typing import Any, TypeAlias

from gmpy2 import mpq

from formulab import capacity
from formulab.errors import LimitError
from formulab.formulas import Formula, analysis, nodes
from formulab.formulas.dimensions import Size
from formulab.recursion import recurse
from formulab.verification.checker.desugaring import Desugarer
from formulab.verification.checker.ledger import Coefficient, Invalid
from formulab.verification.checker.meter import WorkMeter, bit_length, weight_of_bits

Polynomial: TypeAlias = tuple[Coefficient, int]
"""A number, and the index of the vertex that it multiplies. Plain tuples are the fastest keys to hash."""
_Branches: TypeAlias = dict[int, Polynomial]
"""For the index of each first letter, the polynomial that follows it."""
_Recursion: TypeAlias = Generator[tuple[Any, ...], Polynomial, Polynomial]

_END = 0  # The letter that ends a word. What follows it is the constant term.
_UNIT = 0  # The vertex of the polynomial 1.
ZERO: Polynomial = (0, -1)
ONE: Polynomial = (1, _UNIT)

_STEPS_PER_CALL = 6  # Each call is a generator, and its result is kept.


class OverAllowance(Invalid, LimitError):
    """More calls than were allowed. To a search that is a failed attempt, and to a user a limit."""


def negated(polynomial: Polynomial) -> Polynomial:
    """Return minus a polynomial."""
    number, vertex = polynomial
    return -number, vertex


class Trie:
    """The vertices and letters met so far, and arithmetic on polynomials in them.

    Args:
        allowance: The most recursive calls. One with a long number counts as several.
        meter: The meter of the whole check, if this is part of one.

    Attributes:
        calls: The calls so far.
        invertible: The size and the polynomial of the operand of each inverse that has been met.
    """

    def __init__(self, allowance: float, meter: WorkMeter | None) -> None:
        self.calls = 0
        self.invertible: set[tuple[Size, Polynomial]] = set()
        self.meter = meter or WorkMeter("checking this proof", metered=False)
        self._allowance = allowance
        self._desugarer = Desugarer(self.meter)
        self._branches: list[_Branches] = [{_END: ONE}]  # By vertex.
        self._vertices: dict[tuple[tuple[int, Polynomial], ...], int] = {((_END, ONE),): _UNIT}
        self._letters: dict[Hashable, int] = {None: _END}
        self._results: dict[tuple[Any, ...], Polynomial] = {}

    def polynomial(self, formula: Formula) -> Polynomial:
        """Return the polynomial of a formula: it is applied, not transposed, to the polynomial 1."""
        return self._run(Trie.apply, self._desugarer.desugared(formula), False, ONE)

    def minus_product(self, a: Polynomial, b: Polynomial, c: Polynomial) -> Polynomial:
        """Return a − b c."""
        return self._run(Trie.add, a, self._run(Trie.times, negated(b), c))

    def inverse_times(self, size: Size, operand: Polynomial, tail: Polynomial) -> Polynomial:
        """Return operand⁻¹ × tail. The sign is taken out, as (−X)⁻¹ = −X⁻¹, and I⁻¹ is I."""
        number, vertex = operand
        positive = abs(number), vertex
        product = tail if positive == ONE else self._prefixed(("inverse", size, positive), tail)
        return negated(product) if number < 0 else product

    def _run(self, *call: Any) -> Polynomial:
        result: Polynomial = recurse(self._start, call, self._results)
        return result

    def _start(self, method: Callable[..., _Recursion], *arguments: Any) -> _Recursion:
        """Count a call whose result is not cached, and start it."""
        number, _ = arguments[-1]  # The last argument is always a polynomial.
        self.calls += weight_of_bits(bit_length(number))
        if self.calls > self._allowance:
            raise _over_allowance()
        self.meter.spend(_STEPS_PER_CALL + self.meter.weight(number))
        return method(self, *arguments)

    def _scaled(self, factor: Coefficient, polynomial: Polynomial) -> Polynomial:
        number, vertex = polynomial
        if not factor or not number:
            return ZERO
        if self.meter.metered:  # The first step of each number is in the price of the call.
            self.meter.spend(self.meter.weight(factor) + self.meter.weight(number) - 2)
        return factor * number, vertex

    def _from_branches(self, branches: _Branches) -> Polynomial:
        """Return Σ letter × polynomial in its unique form."""
        kept = sorted((letter, number, vertex) for letter, (number, vertex) in branches.items() if number)
        if not kept:
            return ZERO
        if self.meter.metered:
            self.meter.spend(sum(1 + self.meter.weight(number) for _, number, _ in kept))
        _, first, _ = kept[0]
        key = tuple(
            (letter, (1 if number == first else mpq(number) / first, vertex))
            for letter, number, vertex in kept
        )
        vertex = self._vertices.setdefault(key, len(self._branches))
        if vertex == len(self._branches):
            self._branches.append(dict(key))
        return first, vertex

    def _prefixed(self, letter: Hashable, tail: Polynomial) -> Polynomial:
        """Return letter × tail."""
        index = self._letters.setdefault(letter, len(self._letters))
        return self._from_branches({index: tail})

    def add(self, a: Polynomial, b: Polynomial) -> _Recursion:
        """Return a + b, by adding what follows each first letter."""
        (a_number, a_vertex), (b_number, b_vertex) = a, b
        if not b_number:
            return a
        if not a_number:
            return b
        if a_vertex == b_vertex:
            return self._scaled(a_number + b_number, (1, a_vertex))
        if a_number != 1:  # Take the number out, so that all multiples of this sum share one result.
            total = yield Trie.add, (1, a_vertex), (mpq(b_number) / a_number, b_vertex)
            return self._scaled(a_number, total)
        branches = dict(self._branches[a_vertex])
        for letter, tail in self._branches[b_vertex].items():
            branches[letter] = yield Trie.add, branches.get(letter, ZERO), self._scaled(b_number, tail)
        return self._from_branches(branches)

    def times(self, a: Polynomial, b: Polynomial) -> _Recursion:
        """Return a b, by putting b at the end of each word of a."""
        (a_number, a_vertex), (b_number, b_vertex) = a, b
        if not a_number or a_vertex == _UNIT:
            return self._scaled(a_number, b)
        if not b_number or b_vertex == _UNIT:
            return self._scaled(b_number, a)
        if a_number != 1 or b_number != 1:
            product = yield Trie.times, (1, a_vertex), (1, b_vertex)
            return self._scaled(a_number * b_number, product)
        branches = {}
        for letter, tail in self._branches[a_vertex].items():
            branches[letter] = yield Trie.times, tail, b
        constant_times_b = branches.pop(_END, ZERO)
        return (yield Trie.add, self._from_branches(branches), constant_times_b)

    def apply(self, node: nodes.Kind, transposed: bool, tail: Polynomial) -> _Recursion:
        """Return a desugared formula, or its transpose, times `tail`.

        A product is built from its right end, since putting a letter in front takes only one new vertex.
        """
        self.meter.spend_on_shape(node)
        match node:
            case nodes.Zero():
                return ZERO
            case nodes.Identity():
                return tail
            case nodes.Transpose(operand):
                return (yield Trie.apply, operand, not transposed, tail)
            case nodes.Scaled(factor, operand):
                return self._scaled(factor, (yield Trie.apply, operand, transposed, tail))
            case nodes.Sum(left, right) | nodes.Difference(left, right):
                first = yield Trie.apply, left, transposed, tail
                second = yield Trie.apply, right, transposed, tail
                return (yield Trie.add, first, second if isinstance(node, nodes.Sum) else negated(second))
            case nodes.Product(left, right):
                if transposed:
                    left, right = right, left
                tail = yield Trie.apply, right, transposed, tail
                return (yield Trie.apply, left, transposed, tail)
            case nodes.Power():
                return (yield from self._apply_power(node, transposed, tail))
            case nodes.Inverse(operand):  # (X⁻¹)ᵀ is (Xᵀ)⁻¹.
                inverted = yield Trie.apply, operand, transposed, ONE
                self.invertible.add((node.shape[0], inverted))
                return self.inverse_times(node.shape[0], inverted, tail)
            case nodes.Block():
                return (yield from self._apply_block(node, transposed, tail))
        return self._prefixed((node, transposed and not analysis.is_own_transpose(node)), tail)

    def _apply_power(self, node: nodes.Power, transposed: bool, tail: Polynomial) -> _Recursion:
        """Apply half of a power twice, and the base once more if the exponent is odd."""
        base, exponent = node.base, node.exponent
        # The exponent of each half is kept, so one of b bits takes b² bits in all.
        if exponent.bit_length() ** 2 > 100 * self._allowance + 2**20:
            raise _over_allowance()
        self.meter.spend(10 + exponent.bit_length() // 256)
        if exponent == 0:
            yield Trie.apply, base, transposed, tail  # Its inverses exist all the same, and may be pivots.
        if exponent > 1:
            half = base ** (exponent // 2)
            tail = yield Trie.apply, half, transposed, tail
            tail = yield Trie.apply, half, transposed, tail
        if exponent % 2:
            tail = yield Trie.apply, base, transposed, tail
        return tail

    def _apply_block(self, node: nodes.Block, transposed: bool, tail: Polynomial) -> _Recursion:
        """Apply Σ J X Kᵀ over the blocks X. Each J and K is a letter, unless it is the whole identity."""
        total = ZERO
        for top, left, cell in node.placed():
            self.meter.spend(_STEPS_PER_CALL)
            self.meter.spend_on_sizes(node.shape)
            rows = node.shape[0], top, cell.shape[0]
            columns = node.shape[1], left, cell.shape[1]
            if transposed:
                rows, columns = columns, rows
            part = yield Trie.apply, cell, transposed, self._placed("out of", columns, tail)
            total = yield Trie.add, total, self._placed("into", rows, part)
        return total

    def _placed(self, direction: str, span: tuple[Size, Size, Size], tail: Polynomial) -> Polynomial:
        """Return J × tail for "into", or Jᵀ × tail for "out of". The span is J's total, start and size."""
        total, _, size = span
        return tail if size == total else self._prefixed((direction, span), tail)


def _over_allowance() -> OverAllowance:
    return OverAllowance(*capacity.exceeded("multiplying this claim out", "entries").args)
