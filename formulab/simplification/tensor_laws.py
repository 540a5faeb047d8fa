"""The ordinary laws of Kronecker and entrywise products, vec, diag and the adjugate.

To `TermAlgebra` these nodes are unknown matrices. The laws here move other operations inside them, as in
(A ⊗ B)(C ⊗ D) = A C ⊗ B D and (Bᵀ ⊗ A) vec X = vec(A X B), where the algebra can then cancel and collect.

Each law holds wherever both of its sides have a value. `simplify` checks for itself that the result is
shorter and is defined, and has `verify` prove it.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Sequence

from formulab.formulas import Formula, analysis, desugar, eye, kron, nodes, ones, vec, zeros
from formulab.formulas.nodes import Adjugate, Diag, Hadamard, Kronecker, Reshape

_HAS_LAWS = Kronecker | Hadamard | Reshape | Adjugate | Diag
# A law builds new nodes, to which laws may apply again. This many rounds are made, each from the leaves up.
_MOST_ROUNDS = 6


def can_apply(formula: Formula) -> bool:
    """Tell whether a formula has a node of which these laws speak."""
    return analysis.has(_HAS_LAWS, [formula])


def with_laws_applied(formula: Formula, tidy: Callable[[Formula], Formula]) -> Formula:
    """Apply the laws throughout a formula.

    Args:
        formula: The formula.
        tidy: Shortens a formula by the rules of algebra. It is applied between the laws.
    """
    for _ in range(_MOST_ROUNDS):
        rewritten: dict[Formula, Formula] = {}
        for node in nodes.walk([formula]):
            operands = [rewritten[operand] for operand in node.operands]
            if isinstance(node, _HAS_LAWS):  # The algebra does not look inside these.
                operands = list(map(tidy, operands))
            rebuilt = nodes.with_operands(node, operands) if operands else node
            rewritten[node] = _by_law(rebuilt) or rebuilt
        result = tidy(rewritten[formula])
        if result == formula:
            break
        formula = result
    return formula


def _by_law(node: Formula) -> Formula | None:
    """Apply a law at the top of a formula, if there is one."""
    match node:
        case Kronecker(left, right):
            return _scalars_taken_out(node) or _kronecker(left, right)
        case Hadamard(left, right):
            return _scalars_taken_out(node) or _hadamard(left, right) or _hadamard(right, left)
        case Reshape():
            return _scalars_taken_out(node) or _reshape(node)
        case Diag(operand):
            return _scalars_taken_out(node) or _diag(operand)
        case Adjugate(nodes.Identity() as identity):
            return identity
        case nodes.Product():
            return _neighbours_merged(desugar.factors(node))
        case nodes.Sum(left, right):
            return _terms_merged(left, right, operator.add)
        case nodes.Difference(left, right):
            return _terms_merged(left, right, operator.sub)
        case nodes.Transpose(Kronecker() | Hadamard() | Adjugate() as operand):
            return operand.transposed()
    return _factor_by_factor(node)


def _is_square(formula: Formula) -> bool:
    return formula.shape[0] == formula.shape[1]


def _factor_by_factor(node: Formula) -> Formula | None:
    """Take an inverse, a power, a trace or a determinant of a Kronecker product."""
    match node:
        case nodes.Inverse(Kronecker(A, B)) if _is_square(A) and _is_square(B):
            return kron(A.inv(), B.inv())
        case nodes.Power(Kronecker(A, B), exponent) if _is_square(A) and _is_square(B):
            return kron(A**exponent, B**exponent)
        case nodes.Trace(Kronecker(A, B)) if _is_square(A) and _is_square(B):
            return A.trace() * B.trace()
        case nodes.Determinant(Kronecker(A, B)) if _is_square(A) and _is_square(B):
            powers = [_determinant_power(A, B), _determinant_power(B, A)]
            return desugar.product(powers, 1)
        case nodes.PseudoInverse(Kronecker(A, B)):
            return kron(A.pinv(), B.pinv())
    return None


def _determinant_power(matrix: Formula, other: Formula) -> Formula:
    """Return det(A)ᵐ, the share of A in det(A ⊗ B) for an m×m matrix B."""
    return eye(1) if isinstance(matrix, nodes.Identity) else matrix.det() ** other.shape[0]


def _scalars_taken_out(node: nodes.Node) -> Formula | None:
    """Use that a node is linear in each operand: a scalar factor moves out, and a zero gives zero."""
    for k, operand in enumerate(node.operands):
        if isinstance(operand, nodes.Zero):
            return zeros(*node.shape)
        if isinstance(operand, nodes.Scaled | nodes.Multiple):
            operands = list(node.operands)
            operands[k] = operand.operand
            scalar = operand.factor if isinstance(operand, nodes.Scaled) else operand.scalar
            return nodes.with_operands(node, operands) * scalar
    return None


def _kronecker(left: Formula, right: Formula) -> Formula | None:
    if (1, 1) in (left.shape, right.shape):
        return left * right
    match left, right:
        case nodes.Identity(size), nodes.Identity(other_size):
            return eye(size * other_size)
        case nodes.Ones(), nodes.Ones():
            return ones(*kron(left, right).shape)
        case _, Kronecker(middle, last):
            return kron(kron(left, middle), last)
    if left.shape[1] == right.shape[0] == 1:  # A column and a row.
        return left @ right
    if left.shape[0] == right.shape[1] == 1:
        return right @ left
    return None


def _hadamard(mask: Formula, matrix: Formula) -> Formula | None:
    """Multiply entry by entry with ones, with the identity, or with an outer product u vᵀ."""
    if isinstance(mask, nodes.Ones):
        return matrix
    if mask.shape == (1, 1):
        return mask * matrix
    if isinstance(mask, nodes.Identity):
        return Diag(matrix)
    chain = desugar.factors(mask)
    for cut in range(1, len(chain)):
        if chain[cut].shape[0] == 1:
            column = desugar.product(chain[:cut], 1)
            row = desugar.product(chain[cut:], 1)
            return Diag(column) @ matrix @ Diag(row.T)
    return None


def _reshape(node: Reshape) -> Formula | None:
    match node.operand:
        case operand if operand.shape == node.shape:
            return operand
        case Reshape(inside):
            return Reshape(inside, *node.shape)
        case nodes.Ones():
            return ones(*node.shape)
        case row if row.shape[0] == node.columns == 1:
            return row.T
    return None


def _diag(operand: Formula) -> Formula | None:
    if operand.shape == (1, 1) or isinstance(operand, Diag | nodes.Identity):
        return operand
    if analysis.is_diagonal_input(operand):
        return operand
    match operand:
        case nodes.Ones(size):
            return eye(size)
        case nodes.Product(Diag() as diagonal_part, nodes.Ones(_, 1)):
            return diagonal_part
    return None


def _neighbours_merged(chain: Sequence[Formula]) -> Formula | None:
    """Merge the first pair of neighbouring factors to which a law applies, or return `None` if none does."""
    for k in range(len(chain) - 1):
        if merged := _product(chain[k], chain[k + 1]):
            return functools.reduce(operator.matmul, [*chain[:k], merged, *chain[k + 2 :]])
    for k, factor in enumerate(chain):
        if isinstance(factor, Adjugate):  # adj(A) A = A adj(A) = det(A) I, where A may have several factors.
            own = desugar.factors(factor.operand)
            scaled_identity = factor.operand.det() * eye(factor.shape[0])
            for start, pattern in ((k, [factor, *own]), (k - len(own), [*own, factor])):
                stop = start + len(pattern)
                if start >= 0 and list(chain[start:stop]) == pattern:
                    return functools.reduce(operator.matmul, [*chain[:start], scaled_identity, *chain[stop:]])
    return None


def _product(left: Formula, right: Formula) -> Formula | None:
    match left, right:
        case Kronecker(A, B), Kronecker(C, D) if A.shape[1] == C.shape[0] and B.shape[1] == D.shape[0]:
            return kron(A @ C, B @ D)
        case Kronecker(A, B), Reshape(X, _, 1) if X.shape == (B.shape[1], A.shape[1]):
            return vec(B @ X @ A.T)
        case nodes.Transpose(Reshape(X, _, 1)), Kronecker(A, B) if X.shape == (B.shape[0], A.shape[0]):
            return vec(B.T @ X @ A).T
        case nodes.Transpose(Reshape(X, _, 1)), Reshape(Y, _, 1) if X.shape == Y.shape:
            return (X.T @ Y).trace()
        case Diag(column), nodes.Ones(_, 1) if column.shape[1] == 1:
            return column
    return None


def _terms_merged(
    left: Formula, right: Formula, combine: Callable[[Formula, Formula], Formula]
) -> Formula | None:
    """Add or subtract two nodes of one kind that differ in a single operand."""
    match left, right:
        case Kronecker(A, B), Kronecker(C, D) if A == C and B.shape == D.shape:
            return kron(A, combine(B, D))
        case Kronecker(A, B), Kronecker(C, D) if B == D and A.shape == C.shape:
            return kron(combine(A, C), B)
        case Hadamard(), Hadamard():
            for A, B in (left.operands, left.operands[::-1]):
                for C, D in (right.operands, right.operands[::-1]):
                    if A == C:
                        return Hadamard(A, combine(B, D))
        case Reshape(X), Reshape(Y) if X.shape == Y.shape:
            return Reshape(combine(X, Y), *left.shape)
        case Diag(X), Diag(Y) if X.shape == Y.shape:
            return Diag(combine(X, Y))
    return None
