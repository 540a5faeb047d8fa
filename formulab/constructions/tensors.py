"""Kronecker and entrywise products, vec and diag, written with the paper's operations.

N must hold the inputs linearly, and A ⊗ B is not linear in A and B together. But it equals (A ⊗ I)(I ⊗ B),
and *padding* a formula f to I ⊗ f ⊗ I respects sums, products and inverses. So the padding can move down to
the inputs, where a block X ⊗ I is just some copies of the entries of X.

The other operations are Kronecker products between fixed matrices. With the n²×n matrix Sₙ whose column i is
eᵢ ⊗ eᵢ, and for matrices of shape n×m,

    A ∘ B = Sₙᵀ (A ⊗ B) Sₘ        diag(v) = Sₙᵀ (v ⊗ I)        vec A = (I ⊗ A) vec I

These make N much larger, so they are used only for what cannot stand in a block as it is.
"""

from __future__ import annotations

from typing import NamedTuple

from formulab.constructions.lowering import lower
from formulab.formulas import analysis, block, eye, nodes, ones, vec, zeros
from formulab.formulas.desugar import product
from formulab.formulas.dimensions import Size
from formulab.formulas.nodes import Formula

_RESPECTS_PADDING = nodes.Sum | nodes.Difference | nodes.Scaled | nodes.Product | nodes.Inverse


class RebuiltInverse(NamedTuple):
    """An inverse in the formula, and the inverse of its rewritten operand."""

    old: nodes.Inverse
    new: nodes.Inverse


class PaddedFormula(NamedTuple):
    """I ⊗ f ⊗ I for identities of the sizes `before` and `after`, with the padding moved down.

    Attributes:
        inverses: For each inverse in the lowered f, the inverse that it has become.
    """

    formula: Formula
    before: Size
    after: Size
    inverses: dict[Formula, nodes.Inverse]


class LinearTensorForm:
    """A formula, rewritten until each tensor operation in it is linear in the inputs.

    Attributes:
        result: The new formula. It has the same value wherever the old one has any.
        steps: Where its new inverses come from, inner ones first. A proof must show that they exist.
    """

    def __init__(self, formula: Formula) -> None:
        self.steps: list[RebuiltInverse | PaddedFormula] = []
        computed = analysis.computed_from_inputs([formula])
        rewritten: dict[Formula, Formula] = {}
        for node in nodes.walk([formula]):
            operands = tuple(rewritten[operand] for operand in node.operands)
            rebuilt = node if operands == node.operands else nodes.with_operands(node, operands)
            if isinstance(node, nodes.Inverse) and isinstance(rebuilt, nodes.Inverse) and rebuilt != node:
                self.steps.append(RebuiltInverse(node, rebuilt))
            rewritten[node] = self._taken_apart(rebuilt) if node in computed else rebuilt
        self.result = rewritten[formula]

    def _taken_apart(self, node: Formula) -> Formula:
        """Rewrite one node whose operands have been rewritten. Any but a tensor operation stays as it is."""
        match node:
            case nodes.Kronecker(left, right):
                return self._kronecker(left, right)
            case nodes.Hadamard(left, right):
                return self._hadamard(left, right)
            case nodes.Reshape(operand, rows, columns):
                return self._reshaped(operand, rows, columns)
            case nodes.Diag(column) if column.shape[1] == 1:
                return self._diag(column)
            case nodes.Diag(square):
                return self._hadamard(square, eye(square.shape[0]))
            case nodes.Adjugate():
                return by_entries(node)
        return node

    def _kronecker(self, left: Formula, right: Formula) -> Formula:
        """Write A ⊗ B as (A ⊗ I)(I ⊗ B)."""
        factors = [self._padded(left, 1, right.shape[0]), self._padded(right, left.shape[1], 1)]
        return product(factors, left.shape[0] * right.shape[0])

    def _padded(self, formula: Formula, before: Size, after: Size) -> Formula:
        """Return I ⊗ f ⊗ I for identities of these sizes, moved down to what fits in a block."""
        if before == after == 1:
            return formula
        if _fits_in_a_block(formula):
            return padded_block(formula, before, after)
        lowered = lower(formula)
        computed = analysis.computed_from_inputs([lowered])

        def stays_whole(node: Formula) -> bool:
            return node not in computed or not isinstance(node, _RESPECTS_PADDING)

        padded: dict[Formula, Formula] = {}
        for node in nodes.walk([lowered], closed=stays_whole):
            if stays_whole(node):
                padded[node] = padded_block(node, before, after)
            else:
                padded[node] = nodes.with_operands(node, [padded[operand] for operand in node.operands])
        inverses = {old: new for old, new in padded.items() if isinstance(new, nodes.Inverse)}
        self.steps.append(PaddedFormula(formula, before, after, inverses))
        return padded[lowered]

    def _diag(self, column: Formula) -> Formula:
        size = column.shape[0]
        if size == 1:
            return column
        return (
            nodes.Diag(column)
            if _fits_in_a_block(column)
            else _selection(size).T @ self._padded(column, 1, size)
        )

    def _hadamard(self, left: Formula, right: Formula) -> Formula:
        """Write A ∘ B. For vectors that is diag(u) v, which keeps N small if u or v fits in a block."""
        rows, columns = left.shape
        if 1 not in left.shape:
            return _selection(rows).T @ self._kronecker(left, right) @ _selection(columns)
        if not _fits_in_a_block(left):
            left, right = right, left
        return self._diag(left) @ right if columns == 1 else right @ self._diag(left.T)

    def _reshaped(self, matrix: Formula, rows: Size, columns: Size) -> Formula:
        """Stack the columns, and cut the stack v up again: the result is (vec(I)ᵀ ⊗ I)(I ⊗ v)."""
        width = matrix.shape[1]
        stacked = matrix if width == 1 else self._padded(matrix, width, 1) @ vec(eye(width))
        if columns == 1:
            return stacked
        return padded_block(vec(eye(columns)).T, 1, rows) @ self._padded(stacked, columns, 1)


def with_linear_tensors(formula: Formula) -> Formula:
    """Return the formula from which `reduce` builds N."""
    return LinearTensorForm(formula).result


def by_entries(adjugate: nodes.Adjugate) -> Formula:
    """Write out an adjugate of at most 2×2, whose entries are linear. A larger one stays as it is."""
    A = adjugate.operand
    if A.shape == (2, 2):
        return block([[A[1, 1], -A[0, 1]], [-A[1, 0], A[0, 0]]])
    return A**0 if A.shape in ((0, 0), (1, 1)) else adjugate


def _fits_in_a_block(formula: Formula) -> bool:
    return formula not in analysis.computed_from_inputs([formula])


def padded_block(matrix: Formula, before: Size, after: Size) -> Formula:
    """Write I ⊗ X ⊗ I as it is, but with neighbouring identities joined and those of size 1 left out."""
    match matrix:
        case nodes.Identity(size):
            return eye(before * size * after)
        case nodes.Zero(rows, columns):
            return zeros(before * rows * after, before * columns * after)
        case nodes.Kronecker(inside, nodes.Identity(size)):
            return padded_block(inside, before, size * after)
        case nodes.Kronecker(nodes.Identity(size), inside):
            return padded_block(inside, before * size, after)
    if before != 1:
        matrix = nodes.Kronecker(eye(before), matrix)
    return matrix if after == 1 else nodes.Kronecker(matrix, eye(after))


def _selection(size: Size) -> Formula:
    """Return Sₙ, whose column i is eᵢ ⊗ eᵢ."""
    if size == 1:
        return eye(1)
    identity, column = eye(size), ones(size, 1)
    return nodes.Hadamard(nodes.Kronecker(identity, column), nodes.Kronecker(column, identity))
