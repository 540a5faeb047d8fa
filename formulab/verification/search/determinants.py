"""Determinants: take each apart by its laws, and guess how the pieces that remain are related."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from gmpy2 import mpq

from formulab.formulas import Formula, desugar, eye, nodes
from formulab.verification.checking.claim import Equation
from formulab.verification.checking.laws import schur_complement
from formulab.verification.checking.ledger import Invalid
from formulab.verification.search.chains import Chain
from formulab.verification.search.values import Values

_MOST_MATRICES, _MOST_FACTORS, _MOST_TERMS = 80, 10, 16


def summands(formula: Formula, whole: Collection[Formula] = ()) -> list[tuple[Any, Formula]]:
    """List the terms of a short sum, each with its number. Parts that are listed stay `whole`."""
    found: list[tuple[Any, Formula]] = []
    waiting = [(mpq(1), formula)]
    while waiting:
        match waiting.pop():
            case term if term[1] in whole and term[1] != formula:
                found.append(term)
            case number, nodes.Sum(a, b) | nodes.Difference(a, b) as node if (
                len(found) + len(waiting) < _MOST_TERMS
            ):
                waiting += [(number if isinstance(node, nodes.Sum) else -number, b), (number, a)]
            case number, nodes.Scaled(factor, operand) if factor:
                waiting.append((number * factor, operand))
            case term:
                found.append(term)
    return found


def splits(formula: Formula) -> list[Equation]:
    """List the ways to write a product, or a power, as a product of two."""
    if isinstance(formula, nodes.Multiple):
        return [(formula.scalar * p, q) for p, q in splits(formula.operand)]
    chain = []
    for x in desugar.factors(formula):
        chain += [x.base] * x.exponent if isinstance(x, nodes.Power) and 0 < x.exponent <= 4 else [x]
    size = formula.shape[0]
    return [
        (desugar.product(chain[:k], size), desugar.product(chain[k:], size)) for k in range(1, len(chain))
    ]


class _Pieces:
    """The matrices whose determinants matter, the laws among them, and the equations that those need."""

    def __init__(self, defined: set[Formula]) -> None:
        self.defined = defined
        self.matrices: dict[Formula, bool] = {}  # Whether each is left in one piece.
        self.laws: list[tuple[Any, ...]] = []
        self.equations: list[Equation] = []

    def equal(self, a: Formula, b: Formula) -> None:
        """Note that a equals b, a product of square matrices, without taking sums apart again."""
        if a != b:
            self.equations.append((a, b))
        self.add(a, deep=False)
        self.add(b, deep=False)

    def _inverse(self, x: Formula) -> Formula | None:
        if isinstance(x, nodes.Identity | nodes.Inverse):
            return x if isinstance(x, nodes.Identity) else x.operand
        if (
            isinstance(x, nodes.Multiple)
            and x.scalar.inv() in self.defined
            and (rest := self._inverse(x.operand))
        ):
            return rest / x.scalar
        return x.inv() if x.inv() in self.defined else None

    def add(self, x: Formula, *, deep: bool = True) -> None:
        """Take a matrix apart."""
        if x in self.matrices or len(self.matrices) >= _MOST_MATRICES:
            return
        size, self.matrices[x] = x.shape[0], False
        one = eye(size)
        if size == 1:
            self.laws.append(("det scalar", x, 1))
            return
        match x:
            case nodes.Identity():
                self.laws.append(("det identity", size))
            case nodes.Product(left, right) if left.shape == x.shape:
                self.laws.append(("det product", x))
                self.add(left, deep=deep)
                self.add(right, deep=deep)
            case nodes.Product() if square := [(p, q) for p, q in splits(x) if p.shape == x.shape]:
                self.add(product := square[0][0] @ square[0][1], deep=deep)
                self.equal(x, product)
            case nodes.Transpose(operand):
                self.laws.append(("det transpose", x))
                self.add(operand, deep=deep)
            case nodes.Inverse(operand):
                self.add(operand, deep=deep)
                self.equal(x @ operand, one)
            case nodes.Power(base, exponent):
                self.add(base, deep=deep)
                self.equal(
                    x, base ** (exponent // 2) @ base ** (exponent - exponent // 2) if exponent else one
                )
            case nodes.Scaled(scalar, operand) | nodes.Multiple(scalar, operand) if operand != one:
                self.add(operand, deep=deep)
                self.equal(x, (scalar * one) @ operand)
            case nodes.Scaled(scalar) | nodes.Multiple(scalar) if isinstance(size, int):
                scalar = scalar if isinstance(scalar, Formula) else scalar * eye(1)
                self.laws.append(("det scalar", scalar, size))
                self.equations += [(x, scalar * one)] * (x != scalar * one)
            case _:
                self.matrices[x] = True
                if isinstance(x, nodes.Block):
                    self._blocks(x)
                elif deep and isinstance(x, nodes.Sum | nodes.Difference):
                    self._sum(x)

    def _blocks(self, x: nodes.Block) -> None:
        for k in range(len(x.cells)):
            with contextlib.suppress(Invalid):
                rest = schur_complement(x, k, self.defined)
                self.laws.append(("det block", x, k))
                self.add(rest)
                self.add(x.cells[k][k])
                if len(x.cells) > 3:
                    return

    def _sum(self, x: Formula) -> None:
        """Take out a term that has an inverse, and turn what is left round by Sylvester's law."""
        terms, one = summands(x, [nodes.kind(z).operands[0] for z in self.defined]), eye(x.shape[0])
        for k, (number, term) in enumerate(terms):
            others = [c / number * t for c, t in terms[:k] + terms[k + 1 :]]
            if inverse := self._inverse(term):
                rest = desugar.product([inverse, sum(others[1:], others[0])], x.shape[0])
                self.add(term)
                self.equal(x, one + rest if number * term == one else (number * term) @ (one + rest))
                for p, q in splits(terms[1 - k][1]) if len(terms) == 2 else ():
                    self._turn(
                        one + rest, terms[1 - k][0] / number * desugar.product([inverse, p], 1), q, eye(1)
                    )
            elif len(terms) == 2 and isinstance(term, nodes.Multiple) and term.operand == one:
                for p, q in splits(terms[1 - k][1]):
                    if p.shape == q.shape == x.shape:
                        self._turn(x, terms[1 - k][0] * p, q, number * term.scalar)

    def _turn(self, x: Formula, p: Formula, q: Formula, scalar: Formula) -> None:
        shifted = [
            (eye(a.shape[0]) if scalar == eye(1) else scalar * eye(a.shape[0])) + a @ b
            for a, b in ((p, q), (q, p))
        ]
        self.equal(x, shifted[0])
        self.laws.append(("det sylvester", p, q, scalar))
        self.add(shifted[1], deep=False)


def _related(pieces: _Pieces, values: Values) -> Iterator[Equation]:
    """Yield equations f = p g q, with g another piece and p and q simple ones, that hold at the point."""
    whole = [x for x, is_whole in pieces.matrices.items() if is_whole]
    simple = [
        x
        for x in whole
        if not isinstance(x, nodes.Sum | nodes.Difference | nodes.Block) or x.inv() in pieces.defined
    ]
    simple += [x.inv() for x in simple if x.inv() in pieces.defined] + [
        x.T for x in simple if isinstance(x, nodes.Symbol)
    ]
    values.learn(whole + simple)
    for size in dict.fromkeys(x.shape[0] for x in whole):
        one, group = eye(size), [x for x in whole if x.shape[0] == size]
        factors = [one, *[x for x in simple if x.shape[0] == size][:_MOST_FACTORS]]
        targets = {values[x]: x for x in [*group[::-1], one]}
        linked = set[frozenset[Formula]]()
        for p, q in sorted(itertools.product(factors, repeat=2), key=lambda pair: -pair.count(one)):
            for g, flip in itertools.product(group, (False, True)):
                middle = values[g].T if flip else values[g]
                f = targets.get(values[p] @ middle @ values[q])
                if f and f != g and (link := frozenset((f, g))) not in linked:
                    linked.add(link)
                    yield f, desugar.product([p, g.T if flip else g, q], size)


def prove(chain: Chain, values: Values) -> bool:
    """Prove a claim that has determinants."""
    claim = chain.claim
    assert isinstance(claim.rhs, Formula)
    pieces, every = _Pieces(claim.partial()), nodes.walk(claim.formulas())
    for node in every:
        if isinstance(node, nodes.Determinant):
            pieces.add(node.operand)
    if not pieces.matrices:
        return False
    existing = [(x, x) for x in every if x in pieces.defined]

    def hints(given: Sequence[Equation]) -> list[tuple[Any, ...]]:
        return pieces.laws + [("det equal", k) for k, pair in enumerate(given) if pair in pieces.equations]

    for related in (False, True):
        for f, product in list(_related(pieces, values)) if related else ():
            pieces.equal(f, product)
        if chain.prove(
            (claim.lhs, claim.rhs),
            [*claim.assume, *existing, *map(chain.guess, pieces.equations)],
            hints=hints,
        ):
            return True
    return False
