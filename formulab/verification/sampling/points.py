"""Random inputs that meet the assumptions."""

from __future__ import annotations

import contextlib
import math
import random
from collections.abc import Callable, Mapping

import numpy as np

from formulab.errors import NotExecutableError, ShapeError
from formulab.fields import Field, Matrix, bulk, inner
from formulab.formulas import Formula, evaluate, nodes
from formulab.formulas.binding import Point, Sizes
from formulab.formulas.nodes import Symbol
from formulab.verification.checking.claim import Equation
from formulab.verification.sampling import polynomials
from formulab.verification.sampling.families import Families, symmetric

_TRIES, _MAX_SOLVES = 24, 3
# A linear assumption is solved entry by entry, which takes the cube of this many steps.
_MAX_UNKNOWNS = 100


class Unmet(Exception):
    """No inputs were found that meet the assumption at this index."""


def symmetry(equation: Equation) -> tuple[Symbol, int] | None:
    """Recognise `X.T == X` and `X.T == -X`, which can be sampled uniformly at any size."""
    for x in equation[0].symbols.values():
        for sign in (1, -1):
            if isinstance(x, Symbol) and set(equation) in ({x.T, sign * x}, {x, sign * x.T}):
                return x, sign
    return None


def _is_affine(difference: Formula, x: Symbol) -> bool:
    degree: dict[Formula, float] = {}
    for node in nodes.walk([difference]):
        below = [degree[operand] for operand in node.operands]
        if isinstance(node, nodes.Inverse | nodes.Power | nodes.PseudoInverse | nodes.Determinant):
            degree[node] = math.inf if below[0] else 0
        else:
            degree[node] = (
                sum(below)
                if isinstance(node, nodes.Product | nodes.Multiple)
                else max(below, default=node == x)
            )
    return degree[difference] <= 1


class Draw:
    """One random point.

    Entries are integers up to `spread`, or uniform if that is `None`. A spread of 0 gives identities.
    """

    def __init__(
        self, source: random.Random, field: Field, sizes: Mapping[str, int], spread: int | None, ranks: bool
    ) -> None:
        self.source, self.field, self.spread = source, field, spread
        self.ranks = ranks
        self.point, self._size = Point({}, field, sizes), Sizes(sizes)
        self._families, self._solves = Families(source, field), 0

    def _random(self, rows: int, columns: int) -> Matrix:
        if self.spread is None or (self.field.degree > 1 and self.spread > 1):
            return self.field.random(rows, columns, seed=self.source.getrandbits(32))
        spread = max(self.spread, 1)
        bits = self.source.random() < 0.5 / spread
        return self._families.numbers(rows, columns, (0, 1) if bits else range(-spread, spread + 1))

    def _shape(self, x: Symbol) -> tuple[int, int]:
        return self._size(x.shape[0]), self._size(x.shape[1])

    def _generic(self, x: Symbol) -> Matrix:
        rows, columns = self._shape(x)
        if self.spread == 0:
            return self.field.matrix(np.eye(rows, columns, dtype=np.int8))
        if x.orthogonal:
            return self._families.orthogonal(rows, symmetric=x.symmetric, diagonal=x.diagonal)
        if not x.diagonal:
            low = self.ranks and self.source.random() < 0.7
            rank = self.source.randint(0, min(rows, columns))
            if low and x.symmetric:
                return (half := self._random(rows, rank)) @ self.field.diag(self._random(rank, 1)) @ half.T
            value = (
                self._random(rows, rank) @ self._random(rank, columns) if low else self._random(rows, columns)
            )
            return symmetric(value, 1) if x.symmetric else value
        weights = self._random(rows, 1)
        if self.spread is not None and self.spread > 1:  # A long diagonal would nearly always be singular.
            weights += self.field.matrix(~inner.support(weights))
        return bulk.diagonal_matrix(weights)

    def _structured(self, x: Symbol) -> Matrix:
        if x.symmetric or x.orthogonal:
            return self._generic(x)
        return self._families.any(*self._shape(x), x.diagonal)

    def _solved(self, x: Symbol, differences: list[Formula], spend: Callable[[], None]) -> Matrix:
        """Return a random solution, if there is one, of equations that are affine in `x`."""
        field, (rows, columns) = self.field, self._shape(x)
        count = rows if x.diagonal else rows * columns

        def shaped(column: Matrix) -> Matrix:
            return (
                field.diag(column)
                if x.diagonal
                else inner.wrap(field, inner.elements_of(column).reshape(rows, columns))
            )

        def residual(column: Matrix) -> Matrix:
            spend()
            point = Point({**self.point, x.name: shaped(column)}, field, self.point.sizes)
            return bulk.vstack(
                [inner.wrap(field, inner.elements_of(evaluate(d, point)).reshape(-1, 1)) for d in differences]
            )

        offset, one = residual(field.zeros(count, 1)), field.identity(count)
        system = bulk.hstack([offset[:, :0], *(residual(one[:, j]) - offset for j in range(count))])
        guess, (down, across) = self._random(count, 1), inner.pivots(system)
        solution = guess - one[:, across] @ system[down, across].solve((system @ guess + offset)[down, :])
        if offset.is_zero() and field.order is None:
            solution *= math.lcm(*(int(value.denominator) for (value,) in solution.tolist()))
        return shaped(solution)

    def _repair(self, equations: tuple[Equation, ...], spend: Callable[[], None]) -> None:
        """Change inputs of the last equation, in the hope that all of the equations then hold."""
        lhs, rhs = equations[-1]
        involved = list(nodes.symbols_of([lhs, rhs]).values())
        if not involved:
            return
        x = self.source.choice(involved)
        for other in involved:
            if self.source.random() < 0.3:
                self.point[other.name] = self._structured(other)
        differences = [a - b for a, b in equations if x.name in (a - b).symbols]
        defined_as = rhs if lhs == x else lhs if rhs == x else x
        affine = all(_is_affine(d, x) for d in differences) and math.prod(self._shape(x)) <= _MAX_UNKNOWNS
        if x.name not in defined_as.symbols and not x.diagonal:
            self.point[x.name] = evaluate(defined_as, self.point)
        elif affine and self._solves < _MAX_SOLVES * len(equations):
            self._solves += 1
            self.point[x.name] = self._solved(x, differences, spend)
        elif (coefficients := polynomials.in_one_symbol(lhs - rhs, x)) and self.source.random() < 0.7:
            root = self._families.root(coefficients, self._shape(x)[0], x.diagonal)
            self.point[x.name] = root or self._structured(x)
        else:
            self.point[x.name] = self._structured(x)

    def make(
        self, symbols: Mapping[str, Symbol], assume: tuple[Equation, ...], spend: Callable[[], None]
    ) -> Point:
        """Return the point. `spend` is called before each evaluation of the assumptions."""
        self.point.update({name: self._generic(x) for name, x in symbols.items()})
        for x, sign in filter(None, map(symmetry, assume)):
            self.point[x.name] = symmetric(self.point[x.name], sign)
        for count in range(1, len(assume) + 1):
            for _ in range(_TRIES):
                spend()
                with contextlib.suppress(NotExecutableError, ShapeError):
                    if all(evaluate(a - b, self.point).is_zero() for a, b in assume[:count]):
                        break
                with contextlib.suppress(NotExecutableError, ShapeError):
                    self._repair(assume[:count], spend)
            else:
                raise Unmet(count - 1)
        return self.point
