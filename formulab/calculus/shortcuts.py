"""Shorter forms of single nodes, for the patterns that the rules of differentiation leave behind.

Each law holds in every field, and its result is smaller than the node, so applying them comes to an end.
"""

from __future__ import annotations

from formulab.formulas import Formula, eye, nodes, zeros
from formulab.formulas.dimensions import never_negative


def shortcut(node: Formula) -> Formula | None:
    """Return a smaller formula that is equal to a node, if one of the laws applies."""
    match node:
        case nodes.Kronecker(nodes.Identity(), nodes.Identity()):
            return eye(node.shape[0])
        # With a 1×1 operand, either product is a scalar multiple.
        case nodes.Kronecker(left, right) | nodes.Hadamard(left, right) if (1, 1) in (
            left.shape,
            right.shape,
        ):
            return left * right
        case nodes.Hadamard(nodes.Ones(), other) | nodes.Hadamard(other, nodes.Ones()):
            return other
        case nodes.Reshape(operand) | nodes.Slice(operand) if operand.shape == node.shape:
            return operand
        case nodes.Reshape(nodes.Reshape(operand), rows, columns):
            return nodes.Reshape(operand, rows, columns)
        case nodes.Reshape(nodes.Ones()) | nodes.Slice(nodes.Ones()):
            return nodes.Ones(*node.shape)
        case nodes.Diag(nodes.Ones()) | nodes.Adjugate(nodes.Identity()):
            return eye(node.shape[0])
        case nodes.Adjugate() if node.shape == (1, 1):
            return eye(1)
        case nodes.Diag(nodes.Product(column, nodes.Ones(1, _))) if node.shape == node.operands[0].shape:
            return nodes.Diag(column)  # Every column of v 1ᵀ is v, and so is its diagonal.
        case nodes.Diag(nodes.Transpose(operand)) if operand.shape == node.shape:
            return nodes.Diag(operand)
        case nodes.Slice(nodes.Identity()):
            return _slice_of_identity(node)
        case nodes.Slice(nodes.Block() as block, top, _, left, _):
            for cell_top, cell_left, cell in block.placed():  # The slice may be exactly one of the blocks.
                if (cell_top, cell_left, cell.shape) == (top, left, node.shape):
                    return cell
    return None


def _slice_of_identity(node: nodes.Slice) -> Formula | None:
    """Return I for a square slice on the diagonal, 0 for one that plainly misses it, and otherwise `None`."""
    if node.top == node.left and node.height == node.width:
        return eye(node.height)
    is_below_diagonal = never_negative(node.top - node.left - node.width)
    is_above_diagonal = never_negative(node.left - node.top - node.height)
    return zeros(*node.shape) if is_below_diagonal or is_above_diagonal else None
