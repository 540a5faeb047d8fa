"""Kronecker and entrywise products, and moving entries between matrices and vectors.

Each function takes formulas and returns a formula. Given only `Matrix` values, it returns a `Matrix`.
"""

from __future__ import annotations

from typing import overload

from formulab.errors import ShapeError
from formulab.fields import Matrix
from formulab.formulas import nodes
from formulab.formulas.constructors import ones
from formulab.formulas.dimensions import Size
from formulab.formulas.evaluation import evaluate
from formulab.formulas.nodes import Formula, as_formula, described
from formulab.formulas.nodes.formula import square_shape


def _value_or_formula(result: Formula, *arguments: Formula | Matrix) -> Formula | Matrix:
    """Evaluate a result if every argument was a `Matrix`. Otherwise return it as a formula."""
    return evaluate(result) if all(isinstance(argument, Matrix) for argument in arguments) else result


@overload
def kron(left: Matrix, right: Matrix) -> Matrix: ...
@overload
def kron(left: Formula, right: Formula | Matrix) -> Formula: ...
@overload
def kron(left: Matrix, right: Formula) -> Formula: ...
def kron(left: Formula | Matrix, right: Formula | Matrix) -> Formula | Matrix:
    """Return the Kronecker product, whose block (i, j) is `left[i, j] * right`.

    Examples:
        >>> fl.kron(fl.QQ.matrix([[1, 2]]), fl.QQ.matrix([[1, 10]]))
        [1  10  2  20]
    """
    return _value_or_formula(nodes.Kronecker(as_formula(left), as_formula(right)), left, right)


@overload
def hadamard(left: Matrix, right: Matrix) -> Matrix: ...
@overload
def hadamard(left: Formula, right: Formula | Matrix) -> Formula: ...
@overload
def hadamard(left: Matrix, right: Formula) -> Formula: ...
def hadamard(left: Formula | Matrix, right: Formula | Matrix) -> Formula | Matrix:
    """Return the product of two matrices of one shape, entry by entry.

    Examples:
        >>> fl.hadamard(fl.QQ.matrix([[1, 2]]), fl.QQ.matrix([[3, 4]]))
        [3  8]
    """
    return _value_or_formula(nodes.Hadamard(as_formula(left), as_formula(right)), left, right)


@overload
def vec(matrix: Matrix) -> Matrix: ...
@overload
def vec(matrix: Formula) -> Formula: ...
def vec(matrix: Formula | Matrix) -> Formula | Matrix:
    """Return the columns of a matrix, stacked into one.

    Examples:
        >>> fl.vec(fl.QQ.matrix([[1, 2], [3, 4]])).T
        [1  3  2  4]
    """
    formula = as_formula(matrix)
    rows, columns = formula.shape
    return _value_or_formula(formula if columns == 1 else nodes.Reshape(formula, rows * columns, 1), matrix)


def reshape(matrix: Formula, rows: Size, columns: Size) -> Formula:
    """Return the same entries, column by column, in another shape. Gradients use it to undo `vec`."""
    return nodes.Reshape(matrix, rows, columns)


@overload
def diag(vector: Matrix) -> Matrix: ...
@overload
def diag(vector: Formula) -> Formula: ...
def diag(vector: Formula | Matrix) -> Formula | Matrix:
    """Return the diagonal matrix with the entries of a column or a row.

    Examples:
        >>> fl.diag(fl.QQ.matrix([[1, 2]]))
        [1  0]
        [0  2]
    """
    formula = as_formula(vector)
    if 1 not in formula.shape:
        raise ShapeError(
            f"diag takes a vector, not {described(formula)}; formulab.diagonal goes the other way"
        )
    match formula:
        case nodes.Product(nodes.Diag() as diagonal_part, nodes.Ones(_, 1)):  # This is diag(diagonal(X)).
            return diagonal_part
    return _value_or_formula(nodes.Diag(formula if formula.shape[1] == 1 else formula.T), vector)


@overload
def diagonal(matrix: Matrix) -> Matrix: ...
@overload
def diagonal(matrix: Formula) -> Formula: ...
def diagonal(matrix: Formula | Matrix) -> Formula | Matrix:
    """Return the diagonal of a square matrix, as a column.

    Examples:
        >>> fl.diagonal(fl.QQ.matrix([[1, 2], [3, 4]])).T
        [1  4]
    """
    formula = as_formula(matrix)
    size, _ = square_shape(formula, "take the diagonal of")
    return _value_or_formula(formula if size == 1 else nodes.Diag(formula) @ ones(size, 1), matrix)
