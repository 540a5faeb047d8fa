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

from formulab.constructions.lowering import lower
from formulab.formulas import analysis, block, eye, nodes, ones, vec, zeros
from formulab.formulas.desugar import product
from formulab.formulas.dimensions import Size
from formulab.formulas.nodes import Formula

_RESPECTS_PADDING = nodes.Sum | nodes.Difference | nodes.Scaled | nodes.Product | nodes.Inverse


def with_linear_tensors(formula: Formula) -> Formula:
    """Rewrite a formula until each tensor operation in it is linear in the inputs.

    The result has the same value wherever the formula has one.
    """
    computed = analysis.computed_from_inputs([formula])
    rewritten: dict[Formula, Formula] = {}
    for node in nodes.walk([formula]):
        operands = tuple(rewritten[operand] for operand in node.operands)
        rebuilt = node if operands == node.operands else nodes.with_operands(node, operands)
        rewritten[node] = _taken_apart(rebuilt) if node in computed else rebuilt
    return rewritten[formula]


def _fits_in_a_block(formula: Formula) -> bool:
    return formula not in analysis.computed_from_inputs([formula])


def _taken_apart(node: Formula) -> Formula:
    """Rewrite one node whose operands have been rewritten. Any but a tensor operation stays as it is."""
    match node:
        case nodes.Kronecker(left, right):
            return _kronecker(left, right)
        case nodes.Hadamard(left, right):
            return _hadamard(left, right)
        case nodes.Reshape(operand, rows, columns):
            return _reshaped(operand, rows, columns)
        case nodes.Diag(column) if column.shape[1] == 1:
            return _diag(column)
        case nodes.Diag(square):
            return _hadamard(square, eye(square.shape[0]))
        case nodes.Adjugate(A) if A.shape == (2, 2):
            return block([[A[1, 1], -A[0, 1]], [-A[1, 0], A[0, 0]]])
        case nodes.Adjugate(A) if A.shape in ((0, 0), (1, 1)):
            return A**0
    return node


def _kronecker(left: Formula, right: Formula) -> Formula:
    """Write A ⊗ B as (A ⊗ I)(I ⊗ B)."""
    factors = [_padded(left, 1, right.shape[0]), _padded(right, left.shape[1], 1)]
    return product(factors, left.shape[0] * right.shape[0])


def _padded(formula: Formula, before: Size, after: Size) -> Formula:
    """Return I ⊗ f ⊗ I for identities of these sizes, with the padding moved down to what fits in a block."""
    if before == after == 1:
        return formula
    if _fits_in_a_block(formula):
        return _padded_block(formula, before, after)
    lowered = lower(formula)
    computed = analysis.computed_from_inputs([lowered])

    def stays_whole(node: Formula) -> bool:
        return node not in computed or not isinstance(node, _RESPECTS_PADDING)

    padded: dict[Formula, Formula] = {}
    for node in nodes.walk([lowered], closed=stays_whole):
        if stays_whole(node):
            padded[node] = _padded_block(node, before, after)
        else:
            padded[node] = nodes.with_operands(node, [padded[operand] for operand in node.operands])
    return padded[lowered]


def _padded_block(matrix: Formula, before: Size, after: Size) -> Formula:
    """Write I ⊗ X ⊗ I as it is, but with neighbouring identities joined and those of size 1 left out."""
    match matrix:
        case nodes.Identity(size):
            return eye(before * size * after)
        case nodes.Zero(rows, columns):
            return zeros(before * rows * after, before * columns * after)
        case nodes.Kronecker(inside, nodes.Identity(size)):
            return _padded_block(inside, before, size * after)
        case nodes.Kronecker(nodes.Identity(size), inside):
            return _padded_block(inside, before * size, after)
    if before != 1:
        matrix = nodes.Kronecker(eye(before), matrix)
    return matrix if after == 1 else nodes.Kronecker(matrix, eye(after))


def _selection(size: Size) -> Formula:
    """Return Sₙ, whose column i is eᵢ ⊗ eᵢ."""
    if size == 1:
        return eye(1)
    identity, column = eye(size), ones(size, 1)
    return nodes.Hadamard(nodes.Kronecker(identity, column), nodes.Kronecker(column, identity))


def _diag(column: Formula) -> Formula:
    size = column.shape[0]
    if size == 1:
        return column
    return nodes.Diag(column) if _fits_in_a_block(column) else _selection(size).T @ _padded(column, 1, size)


def _hadamard(left: Formula, right: Formula) -> Formula:
    """Write A ∘ B. For vectors that is diag(u) v, which keeps N small if u or v fits in a block."""
    rows, columns = left.shape
    if 1 not in left.shape:
        return _selection(rows).T @ _kronecker(left, right) @ _selection(columns)
    if not _fits_in_a_block(left):
        left, right = right, left
    return _diag(left) @ right if columns == 1 else right @ _diag(left.T)


def _reshaped(matrix: Formula, rows: Size, columns: Size) -> Formula:
    """Stack the columns, and cut the stack v up again: the result is (vec(I)ᵀ ⊗ I)(I ⊗ v)."""
    width = matrix.shape[1]
    stacked = matrix if width == 1 else _padded(matrix, width, 1) @ vec(eye(width))
    if columns == 1:
        return stacked
    return _padded_block(vec(eye(columns)).T, 1, rows) @ _padded(stacked, columns, 1)
