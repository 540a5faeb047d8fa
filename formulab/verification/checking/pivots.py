"""The checker for a reduction that block elimination proves.

Eliminate N's diagonal blocks in a given order. If each pivot is ±I, or ± a matrix that the formula
itself inverts, then N is invertible wherever the formula is executable, and back-substitution gives
the marked block of the inverse. It must be the formula, as a polynomial in symbols and inverses.

So that nothing is multiplied out, a polynomial is a number times a node of a shared trie: a node is
a sum of "number × letter × node", scaled so that its first number is 1. Equal polynomials are equal.
"""

from __future__ import annotations

from collections.abc import Generator, Sequence
from typing import Any, TypeAlias

from gmpy2 import mpq

from formulab import capacity
from formulab.constructions import BlockSystem
from formulab.errors import LimitError
from formulab.formulas import Formula, analysis, nodes
from formulab.formulas.dimensions import Size
from formulab.recursion import recurse
from formulab.verification.checking.desugaring import Desugarer
from formulab.verification.checking.ledger import Invalid, require
from formulab.verification.checking.meter import WorkMeter, bit_length, weight_of_bits

Polynomial: TypeAlias = tuple[Any, int]
_Steps: TypeAlias = Generator[Any, Polynomial, Polynomial]
_END = 0  # The letter that ends a word.
_ZERO, _ONE = (0, -1), (1, 0)


_STEPS_PER_CALL = 6  # Each call is a generator, and its result is kept.


class OverAllowance(Invalid, LimitError):
    """More calls than were allowed. To a search that is a failed attempt, and to a user a limit."""


class _Trie:
    def __init__(self, allowance: float, meter: WorkMeter | None) -> None:
        self.meter = meter or WorkMeter("checking this proof", metered=False)
        self.desugarer = Desugarer(self.meter)
        self.nodes: list[dict[int, Polynomial]] = [{_END: _ONE}]
        self.numbered: dict[Any, int] = {((_END, _ONE),): 0}
        self.letters: dict[Any, int] = {None: _END}
        self.invertible: set[tuple[Size, Polynomial]] = set()
        self.known: dict[Any, Any] = {}
        self.allowance, self.steps = allowance, 0

    def run(self, *call: Any) -> Polynomial:
        result: Polynomial = recurse(self._dispatch, call, self.known)
        return result

    def polynomial(self, formula: Formula) -> Polynomial:
        return self.run("apply", self.desugarer.desugared(formula), False, _ONE)

    def _dispatch(self, name: str, *arguments: Any) -> Any:
        number = arguments[-1][0]  # The last argument is always a polynomial.
        self.steps += weight_of_bits(bit_length(number))
        self.allow(self.steps <= self.allowance)
        self.meter.spend(_STEPS_PER_CALL + self.meter.weight(number))
        return getattr(self, name)(*arguments)

    def allow(self, condition: bool) -> None:
        if not condition:
            raise OverAllowance(*capacity.exceeded("multiplying this claim out", "entries").args)

    def scaled(self, number: Any, a: Polynomial) -> Polynomial:
        self.meter.spend(self.meter.weight(number) + self.meter.weight(a[0]) - 2)
        return _scaled(number, a)

    def node(self, branches: dict[int, Polynomial]) -> Polynomial:
        kept = sorted(item for item in branches.items() if item[1][0])
        if not kept:
            return _ZERO
        first = kept[0][1][0]
        self.meter.spend(sum(1 + self.meter.weight(c) for _, (c, _) in kept))
        key = tuple((x, (1 if c == first else mpq(c) / first, node)) for x, (c, node) in kept)
        if self.numbered.setdefault(key, len(self.nodes)) == len(self.nodes):
            self.nodes.append(dict(key))
        return first, self.numbered[key]

    def prefixed(self, letter: Any, tail: Polynomial) -> Polynomial:
        return self.node({self.letters.setdefault(letter, len(self.letters)): tail})

    def add(self, a: Polynomial, b: Polynomial) -> _Steps:
        if not a[0] or not b[0]:
            return b if b[0] else a
        if a[1] == b[1]:
            return self.scaled(a[0] + b[0], (1, a[1]))
        if a[0] != 1:
            return self.scaled(a[0], (yield "add", (1, a[1]), (mpq(b[0]) / a[0], b[1])))
        branches = dict(self.nodes[a[1]])
        for letter, tail in self.nodes[b[1]].items():
            branches[letter] = yield "add", branches.get(letter, _ZERO), self.scaled(b[0], tail)
        return self.node(branches)

    def times(self, a: Polynomial, b: Polynomial) -> _Steps:
        if not a[0] or a[1] == 0:
            return self.scaled(a[0], b)
        if not b[0] or b[1] == 0:
            return self.scaled(b[0], a)
        if (a[0], b[0]) != (1, 1):
            return self.scaled(a[0] * b[0], (yield "times", (1, a[1]), (1, b[1])))
        branches = {}
        for letter, tail in self.nodes[a[1]].items():
            branches[letter] = yield "times", tail, b
        ended = branches.pop(_END, _ZERO)
        return (yield "add", self.node(branches), ended)

    def inverse(self, size: Size, argument: Polynomial, tail: Polynomial) -> Polynomial:
        sign = -1 if argument[0] < 0 else 1
        argument = _scaled(sign, argument)
        return _scaled(sign, tail if argument == _ONE else self.prefixed(("inverse", size, argument), tail))

    def apply(self, f: Formula, flip: bool, tail: Polynomial) -> _Steps:
        """Return f, or its transpose, times `tail`."""
        below = nodes.kind(f).operands
        self.meter.spend_on_shape(nodes.kind(f))
        match f:
            case nodes.Zero() | nodes.Identity():
                return tail if isinstance(f, nodes.Identity) else _ZERO
            case nodes.Transpose():
                return (yield "apply", below[0], not flip, tail)
            case nodes.Scaled():
                factor = mpq(f.factor)
                return self.scaled(factor, (yield "apply", below[0], flip, tail))
            case nodes.Sum() | nodes.Difference():
                left, right = (yield "apply", below[0], flip, tail), (yield "apply", below[1], flip, tail)
                return (yield "add", left, _scaled(1 if isinstance(f, nodes.Sum) else -1, right))
            case nodes.Product():
                for factor_node in below if flip else below[::-1]:
                    tail = yield "apply", factor_node, flip, tail
                return tail
            case nodes.Power():
                self.allow(f.exponent.bit_length() ** 2 <= 100 * self.allowance + 2**20)  # Each half is kept.
                self.meter.spend(10 + f.exponent.bit_length() // 256)
                half = below[0] ** (f.exponent // 2)
                if not f.exponent:
                    yield "apply", below[0], flip, tail  # Its inverses must exist all the same.
                for factor_node in [half, half] * (f.exponent > 1) + [below[0]] * (f.exponent % 2):
                    tail = yield "apply", factor_node, flip, tail
                return tail
            case nodes.Inverse():
                argument = yield "apply", below[0], flip, _ONE
                self.invertible.add((f.shape[0], argument))
                return self.inverse(f.shape[0], argument, tail)
            case nodes.Block():
                total = _ZERO
                for *corner, cell in f.placed():
                    self.meter.spend(_STEPS_PER_CALL)
                    self.meter.spend_on_sizes(f.shape)
                    ends = list(zip(f.shape, corner, cell.shape, strict=True))
                    into, out_of = ends[::-1] if flip else ends
                    part = tail if out_of[0] == out_of[2] else self.prefixed(("out of", out_of), tail)
                    part = yield "apply", cell, flip, part
                    part = part if into[0] == into[2] else self.prefixed(("into", into), part)
                    total = yield "add", total, part
                return total
        return self.prefixed((f, flip and not analysis.is_own_transpose(f)), tail)

    def subtract(self, row: dict[Any, Polynomial], factor: Polynomial, other: dict[Any, Polynomial]) -> None:
        self.meter.spend_on_terms(3 * len(other) + len(row) // 16)
        for key, value in other.items():
            row[key] = self.run("add", row.get(key, _ZERO), self.run("times", _scaled(-1, factor), value))


def _scaled(number: Any, a: Polynomial) -> Polynomial:
    return (number * a[0], a[1]) if number and a[0] else _ZERO


def compare(lhs: Formula, rhs: Formula, allowance: float, meter: WorkMeter | None = None) -> int:
    """Check that two formulas are the same polynomial. Return the steps that it took."""
    trie = _Trie(allowance, meter)
    require(lhs == rhs or trie.polynomial(lhs) == trie.polynomial(rhs))
    return trie.steps


def eliminate(
    formula: Formula,
    system: BlockSystem,
    order: Sequence[int],
    allowance: float,
    meter: WorkMeter | None = None,
) -> tuple[list[int], int]:
    """Check a reduction. Return the sign of each pivot against I or what is inverted, and the steps taken."""
    require(system.heights == system.widths and sorted(order) == list(range(len(system.heights))))
    trie, turn = _Trie(allowance, meter), {block: t for t, block in enumerate(order)}
    expected, side = trie.polynomial(formula), len(order)
    rows: list[dict[int, Polynomial]] = [{} for _ in order]
    rows[turn[system.column]][side] = _ONE
    for (i, j), entry in system.entries.items():
        rows[turn[i]][turn[j]] = trie.polynomial(entry)

    signs = []
    for t, row in enumerate(rows):
        while (earlier := min(row, default=side)) < t:
            trie.subtract(row, row.pop(earlier), rows[earlier])
        size, pivot = system.heights[order[t]], row.pop(t, _ZERO)
        plus, minus = (x == _ONE or (size, x) in trie.invertible for x in (pivot, _scaled(-1, pivot)))
        require(plus or minus)
        signs.append(1 if plus else -1)
        rows[t] = {key: trie.inverse(size, pivot, value) for key, value in row.items()}
    for t in reversed(range(turn[system.row], side)):
        for key in [key for key in rows[t] if key != side]:
            trie.subtract(rows[t], rows[t].pop(key), rows[key])
    require(rows[turn[system.row]].get(side, _ZERO) == expected)
    return signs, trie.steps
