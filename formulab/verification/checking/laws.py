"""The laws from which a derivation starts. Each gives a formula that is zero, or rejects its arguments."""

from __future__ import annotations

import functools
import math
import operator
from itertools import accumulate
from typing import Any

from formulab.fields import bulk
from formulab.formulas import Formula, analysis, block, eye, nodes, ones
from formulab.formulas.binding import bind
from formulab.formulas.building import injection
from formulab.formulas.dimensions import never_negative
from formulab.verification.checking import evaluation
from formulab.verification.checking.claim import Claim, Equation
from formulab.verification.checking.ledger import Invalid, require
from formulab.verification.checking.meter import STEPS_TO_BUILD, STEPS_TO_PLACE, WorkMeter


def _is_plainly_diagonal(x: Formula) -> bool:
    if isinstance(x, nodes.Product) and isinstance(into := x.left, nodes.Block):
        places = [(top, cell.shape[0]) for top, _, cell in into.placed()]
        return len(places) == 1 and into == injection(into.shape[0], *places[0]) and x == into @ into.T
    if isinstance(x, nodes.Block):
        return x.heights == x.widths and all(top == left for top, left, _ in x.placed())
    constant = isinstance(x, nodes.Constant) and bulk.is_diagonal(x.value)
    return constant or isinstance(x, nodes.Identity | nodes.Diag) or analysis.is_diagonal_input(x)


def is_diagonal(x: Formula) -> bool:
    """Tell whether a formula is diagonal by the way that it is written. Blocks may nest to any depth."""
    cells = nodes.walk([x], lambda node: not isinstance(node, nodes.Block))
    return all(_is_plainly_diagonal(cell) for cell in cells if cell == x or not isinstance(cell, nodes.Zero))


def penrose(a: Formula, x: Formula) -> list[Equation]:
    """Return the four equations that make x the pseudo-inverse of a."""
    return [(a @ x @ a, a), (x @ a @ x, x), ((a @ x).T, a @ x), ((x @ a).T, x @ a)]


def schur_complement(grid: nodes.Block, k: int, defined: set[Formula]) -> Formula:
    """Eliminate a diagonal block that has an inverse, or nothing beside it, or nothing below it."""
    cells, rest = grid.cells, [i for i in range(len(grid.cells)) if i != k]
    require(grid.heights == grid.widths and 0 <= k < len(cells) and rest)
    pivot = cells[k][k]

    def cell(i: int, j: int) -> Formula:
        if isinstance(cells[i][k], nodes.Zero) or isinstance(cells[k][j], nodes.Zero):
            return cells[i][j]
        if pivot in (eye(pivot.shape[0]), -eye(pivot.shape[0])):
            return cells[i][j] - cells[i][k] @ pivot @ cells[k][j]
        require(pivot.inv() in defined)
        return cells[i][j] - cells[i][k] @ pivot.inv() @ cells[k][j]

    return cell(rest[0], rest[0]) if len(rest) == 1 else block([[cell(i, j) for j in rest] for i in rest])


class Laws:
    """The laws for one statement of a claim."""

    def __init__(
        self, claim: Claim, given: tuple[Equation, ...], modulus: int, meter: WorkMeter | None = None
    ) -> None:
        self.claim, self.given, self.modulus, self.defined = claim, given, modulus, claim.partial()
        self._meter = meter or WorkMeter("applying a law", metered=False)
        self._has_constants = claim.has_constants()

    def _pay(self, law: str, arguments: tuple[Any, ...]) -> None:
        """Pay for the work of a law, beside that of multiplying its formula out."""
        meter = self._meter
        meter.spend(2 * STEPS_TO_BUILD)
        match law, arguments:
            case "symmetric" | "commute", formulas:
                for node in nodes.walk(formulas, lambda node: not isinstance(node, nodes.Block)):
                    meter.spend_on_shape(node)
                    if isinstance(node, nodes.Constant):
                        meter.spend(math.prod(node.value.shape) // 16)
                    elif isinstance(node, nodes.Product):
                        meter.spend(STEPS_TO_PLACE)
                        meter.spend_on_shape(nodes.kind(node.left))
            case "ones" | "orthogonal", _:
                meter.spend(2 * STEPS_TO_PLACE)
            case "partition", (total, start, sizes):
                # Each part is subtracted from all before it, and every such difference is multiplied out.
                meter.spend(len(sizes) * 2 * STEPS_TO_PLACE + len(sizes) ** 2)
                for _ in range(4):  # The sums that place one part.
                    meter.spend_on_sizes([total, start, *sizes])
            case "det block", (nodes.Block() as grid, _):
                meter.spend(len(grid.operands) * 3 * STEPS_TO_BUILD)
                meter.spend_on_shape(grid)

    def zero(self, law: str, *arguments: Any) -> Formula:
        """Return the formula that a law says is zero."""
        if self._meter.metered:
            self._pay(law, arguments)
        if law.startswith("det "):
            return self._determinant(law, *arguments)
        match law, arguments:
            case "given", (int(index),) if index >= 0:
                return self.given[index][0] - self.given[index][1]
            case "inverse", (nodes.Inverse(g) as z, on_left) if z in self.defined:
                return (z @ g if on_left else g @ z) - eye(z.shape[0])
            case "penrose", (nodes.PseudoInverse(a) as x, int(which)) if x in self.defined:
                return operator.sub(*penrose(a, x)[which])
            case "orthogonal input", (nodes.Symbol() as q, on_left) if q.orthogonal:
                return (q.T @ q if on_left else q @ q.T) - eye(q.rows)
            case "symmetric", (x,) if is_diagonal(x):
                return x - x.T
            case "commute", (x, y) if is_diagonal(x) and is_diagonal(y):
                return x @ y - y @ x
            case "diagonal", (nodes.Diag(x) as d,):
                return d @ ones(d.shape[0], 1) - x if x.shape[1] == 1 else d.trace() - x.trace()
            case "count", (size,):
                return ones(1, size) @ ones(size, 1) - eye(size).trace()
            case "ones", (total, start, size):
                return injection(total, start, size).T @ ones(total, 1) - ones(size, 1)
            case "partition", (total, start, sizes):  # Placing a block is placing its parts.
                whole, rest = sum(sizes), injection(total, start, sum(sizes))
                for offset, size in zip(accumulate(sizes, initial=0), sizes, strict=False):
                    rest -= injection(total, start + offset, size) @ injection(whole, offset, size).T
                return rest
            case "orthogonal", (total, a, b):  # Each of a and b is a start and a size.
                product = injection(total, *a).T @ injection(total, *b)
                require(a == b or never_negative(b[0] - sum(a)) or never_negative(a[0] - sum(b)))
                return product - eye(a[1]) if a == b else product
            case "constant", (x,):  # True in the claim's field, and maybe in no other.
                require(self.claim.field.characteristic == self.modulus and self._has_constants)
                (value,) = evaluation.values([x], bind([x], {}, self.claim.field), self._meter)
                require(evaluation.is_zero(value))
                return x
        raise Invalid

    def _determinant(self, law: str, *arguments: Any) -> Formula:
        match law, arguments:
            case "det equal", (int(index),) if index >= 0:
                return self.given[index][0].det() - self.given[index][1].det()
            case "det product", (nodes.Product(x, y) as product,):
                return product.det() - x.det() * y.det()
            case "det transpose", (nodes.Transpose(x) as flipped,):
                return flipped.det() - x.det()
            case "det identity", (size,):
                return eye(size).det() - 1
            case "det scalar", (s, int(size)) if s.shape == (1, 1) and size > 0:
                return (s if size == 1 else s * eye(size)).det() - s**size
            case "det sylvester", (x, y, s) if s == eye(1) or x.shape == y.shape:
                sides = [
                    (eye(a.shape[0]) if s == eye(1) else s * eye(a.shape[0])) + a @ b
                    for a, b in ((x, y), (y, x))
                ]
                require(s.shape == (1, 1))
                return functools.reduce(operator.sub, (side.det() for side in sides))
            case "det block", (nodes.Block() as grid, int(k)):
                return grid.det() - schur_complement(grid, k, self.defined).det() * grid.cells[k][k].det()
        raise Invalid
