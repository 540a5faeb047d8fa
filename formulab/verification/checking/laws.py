"""The laws from which a derivation starts. Each gives a formula that is zero, or rejects its arguments.

These are the axioms of "proved", so each says why it holds. A law that is applied to formulas whose shapes
do not fit raises `ShapeError` as it builds its result, which rejects the certificate too.

J(total, start, size), which `injection` builds, is the block column [0; I; 0]: the `size` columns of the
identity that begin at `start`. Block matrices and slices are multiplied out into products with these.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, TypeAlias

from formulab.fields import bulk
from formulab.formulas import Formula, analysis, block, eye, nodes, ones
from formulab.formulas.binding import bind
from formulab.formulas.building import injection
from formulab.formulas.dimensions import Size, never_negative
from formulab.verification.checking import evaluation
from formulab.verification.checking.claim import Claim, Equation
from formulab.verification.checking.ledger import Invalid, require
from formulab.verification.checking.meter import STEPS_TO_BUILD, STEPS_TO_PLACE, WorkMeter

_Span: TypeAlias = tuple[Size, Size]
"""Consecutive indices, as the first one and their count."""


def _is_coordinate_projection(product: nodes.Product) -> bool:
    """Tell whether a product is J Jᵀ, the diagonal matrix with ones at J's indices."""
    column = product.left
    if not isinstance(column, nodes.Block) or len(placed := column.placed()) != 1:
        return False
    start, _, cell = placed[0]
    return column == injection(column.shape[0], start, cell.shape[0]) and product.right == column.T


def _is_diagonal_node(node: Formula) -> bool:
    """Tell whether a node is diagonal, provided that the blocks of a block matrix are."""
    match node:
        case nodes.Identity() | nodes.Diag():
            return True
        case nodes.Constant():
            return bulk.is_diagonal(node.value)
        case nodes.Product():
            return _is_coordinate_projection(node)
        case nodes.Block():
            return node.heights == node.widths and all(top == left for top, left, _ in node.placed())
    return analysis.is_diagonal_input(node)


def _nested_blocks(formulas: Sequence[Formula]) -> list[nodes.Kind]:
    """List formulas with their blocks, the blocks of those, and so on."""
    return nodes.walk(formulas, lambda node: not isinstance(node, nodes.Block))


def is_diagonal(x: Formula) -> bool:
    """Tell whether a formula is diagonal by the way that it is written. Blocks may nest to any depth."""
    if isinstance(x, nodes.Zero):  # It need not be square.
        return False
    return all(isinstance(part, nodes.Zero) or _is_diagonal_node(part) for part in _nested_blocks([x]))


def penrose(a: Formula, x: Formula) -> list[Equation]:
    """Return the four equations that make x the pseudo-inverse of a."""
    return [(a @ x @ a, a), (x @ a @ x, x), ((a @ x).T, a @ x), ((x @ a).T, x @ a)]


def schur_complement(grid: nodes.Block, k: int, defined: set[Formula]) -> Formula:
    """Return what is left of a block matrix once its diagonal block k is eliminated.

    That block, the pivot, must be ±I or have its inverse among `defined`. It need not if its row or its
    column is otherwise zero: the matrix is then block triangular, and the other blocks stay as they are.
    """
    cells = grid.cells
    others = [i for i in range(len(cells)) if i != k]
    require(grid.heights == grid.widths and 0 <= k < len(cells) and others)
    pivot = cells[k][k]

    def cell(i: int, j: int) -> Formula:
        if isinstance(cells[i][k], nodes.Zero) or isinstance(cells[k][j], nodes.Zero):
            return cells[i][j]
        identity = eye(pivot.shape[0])
        if pivot in (identity, -identity):
            return cells[i][j] - cells[i][k] @ pivot @ cells[k][j]
        require(pivot.inv() in defined)
        return cells[i][j] - cells[i][k] @ pivot.inv() @ cells[k][j]

    if len(others) == 1:
        return cell(others[0], others[0])
    return block([[cell(i, j) for j in others] for i in others])


def _diagonal(diagonal: nodes.Diag) -> Formula:
    """The rows of diag(x) add up to the column x, and diag(X) has the trace of the square X."""
    x = diagonal.operand
    if x.shape[1] == 1:
        return diagonal @ ones(diagonal.shape[0], 1) - x
    return diagonal.trace() - x.trace()


def _partition(total: Size, start: Size, sizes: Sequence[Size]) -> Formula:
    """Placing a block is placing each of its parts: J = Σ (J Jₖ) Jₖᵀ, since Σ Jₖ Jₖᵀ = I."""
    whole = sum(sizes)
    difference = injection(total, start, whole)
    for offset, size in zip(accumulate(sizes, initial=0), sizes, strict=False):
        difference -= injection(total, start + offset, size) @ injection(whole, offset, size).T
    return difference


def _orthogonal(total: Size, first: _Span, second: _Span) -> Formula:
    """The columns of I are orthonormal: JᵀJ′ is I for the same span, and 0 for spans that cannot meet."""
    (start, size), (other_start, other_size) = first, second
    product = injection(total, start, size).T @ injection(total, other_start, other_size)
    if first == second:
        return product - eye(size)
    first_ends_before = never_negative(other_start - (start + size))
    second_ends_before = never_negative(start - (other_start + other_size))
    require(first_ends_before or second_ends_before)
    return product


def _sylvester(x: Formula, y: Formula, s: Formula) -> Formula:
    """Sylvester's identity det(I + X Y) = det(I + Y X).

    With s I in place of I, the sides differ by a power of s unless X and Y are square.
    """
    is_one = s == eye(1)
    require(s.shape == (1, 1) and (is_one or x.shape == y.shape))

    def shifted(product: Formula) -> Formula:
        identity = eye(product.shape[0])
        return (identity if is_one else s * identity) + product

    return shifted(x @ y).det() - shifted(y @ x).det()


class Laws:
    """The laws for one statement of a claim.

    Attributes:
        given: The equations that the statement takes as true.
        modulus: The prime modulo which the proof computes, or 0.
        defined: The inverses and pseudo-inverses in the claim. No others are known to exist.
    """

    def __init__(
        self, claim: Claim, given: tuple[Equation, ...], modulus: int, meter: WorkMeter | None = None
    ) -> None:
        self.claim = claim
        self.given = given
        self.modulus = modulus
        self.defined = claim.partial()
        self._meter = meter or WorkMeter("applying a law", metered=False)
        self._has_constants = claim.has_constants()

    def zero(self, law: str, *arguments: Any) -> Formula:
        """Return the formula that a law says is zero, or raise `Invalid` if the law does not apply."""
        if self._meter.metered:
            self._pay(law, arguments)
        if law.startswith("det "):
            return self._determinant(law, *arguments)
        match law, arguments:
            case "given", (int(index),) if index >= 0:
                lhs, rhs = self.given[index]
                return lhs - rhs
            # These three are the definitions of an inverse, a pseudo-inverse and an orthogonal matrix.
            case "inverse", (nodes.Inverse(x) as inverse, on_left) if inverse in self.defined:
                product = inverse @ x if on_left else x @ inverse
                return product - eye(x.shape[0])
            case "penrose", (nodes.PseudoInverse(a) as x, int(which)) if x in self.defined:
                lhs, rhs = penrose(a, x)[which]
                return lhs - rhs
            case "orthogonal input", (nodes.Symbol() as q, on_left) if q.orthogonal:
                product = q.T @ q if on_left else q @ q.T
                return product - eye(q.rows)
            # Diagonal matrices are symmetric, and multiply entry by entry.
            case "symmetric", (x,) if is_diagonal(x):
                return x - x.T
            case "commute", (x, y) if is_diagonal(x) and is_diagonal(y):
                return x @ y - y @ x
            case "diagonal", (nodes.Diag() as diagonal,):
                return _diagonal(diagonal)
            case "count", (size,):  # Both are a sum of `size` ones.
                return ones(1, size) @ ones(size, 1) - eye(size).trace()
            case "ones", (total, start, size):  # A part of a column of ones is a column of ones.
                return injection(total, start, size).T @ ones(total, 1) - ones(size, 1)
            case "partition", (total, start, sizes):
                return _partition(total, start, sizes)
            case "orthogonal", (total, first, second):
                return _orthogonal(total, first, second)
            case "constant", (x,):
                return self._constant(x)
        raise Invalid

    def _constant(self, x: Formula) -> Formula:
        """A formula with no inputs is zero if it evaluates to zero.

        That may be true in the claim's field alone, so the proof must not be one that speaks of others.
        """
        field = self.claim.field
        require(field.characteristic == self.modulus and self._has_constants)
        (value,) = evaluation.values([x], bind([x], {}, field), self._meter)
        require(evaluation.is_zero(value))
        return x

    def _determinant(self, law: str, *arguments: Any) -> Formula:
        """Return the formula for a law of determinants. `det` refuses a matrix that is not square."""
        match law, arguments:
            case "det equal", (int(index),) if index >= 0:  # Equal matrices have equal determinants.
                lhs, rhs = self.given[index]
                return lhs.det() - rhs.det()
            case "det product", (nodes.Product(x, y) as product,):
                return product.det() - x.det() * y.det()
            case "det transpose", (nodes.Transpose(x) as transpose,):
                return transpose.det() - x.det()
            case "det identity", (size,):
                return eye(size).det() - 1
            case "det scalar", (s, int(size)) if s.shape == (1, 1) and size > 0:
                multiple = s if size == 1 else s * eye(size)
                return multiple.det() - s**size
            case "det sylvester", (x, y, s):
                return _sylvester(x, y, s)
            case "det block", (nodes.Block() as grid, int(k)):
                # Schur's formula: subtracting multiples of one block row leaves the determinant as it is.
                return grid.det() - schur_complement(grid, k, self.defined).det() * grid.cells[k][k].det()
        raise Invalid

    def _pay(self, law: str, arguments: tuple[Any, ...]) -> None:
        """Pay for the work of a law, beside that of multiplying its formula out."""
        meter = self._meter
        meter.spend(2 * STEPS_TO_BUILD)
        match law, arguments:
            case "symmetric" | "commute", formulas:
                for node in _nested_blocks(formulas):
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
