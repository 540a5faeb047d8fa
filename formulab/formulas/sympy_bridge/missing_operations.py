"""SymPy expressions for the operations that SymPy has for explicit matrices only.

Each stays as it is while its matrix is symbolic, and `doit` computes it once that matrix is explicit.
"""

from __future__ import annotations

from typing import Any

import sympy
from sympy.matrices.expressions.matexpr import MatrixElement


class _OnExplicitMatrices(sympy.MatrixExpr):  # type: ignore[misc]
    """An operation whose first argument is a matrix. Any others are sizes."""

    def computed(self, matrix: Any) -> Any:
        """Apply the operation to an explicit matrix."""
        raise NotImplementedError

    def doit(self, **hints: Any) -> Any:
        """Evaluate as far as possible."""
        operand = self.args[0].doit(**hints)
        if isinstance(operand, sympy.MatrixBase) and all(size.is_Integer for size in self.args[1:]):
            return self.computed(operand)
        return self.func(operand, *self.args[1:])

    def _entry(self, i: Any, j: Any, **options: Any) -> Any:
        if self.free_symbols:
            return MatrixElement(self, i, j)
        return self.computed(self.args[0].as_explicit())[i, j]


class MoorePenrose(_OnExplicitMatrices):
    """The pseudo-inverse A⁺."""

    @property
    def shape(self) -> Any:
        """The transposed shape."""
        return self.args[0].shape[::-1]

    def computed(self, matrix: Any) -> Any:
        """Return the pseudo-inverse."""
        return matrix.pinv()

    def _latex(self, printer: Any) -> str:
        return rf"\left({printer.doprint(self.args[0])}\right)^{{+}}"


class ClassicalAdjoint(_OnExplicitMatrices):
    """The adjugate. SymPy's own `Adjoint` is the conjugate transpose."""

    @property
    def shape(self) -> Any:
        """The shape of the matrix."""
        return self.args[0].shape

    def computed(self, matrix: Any) -> Any:
        """Return the transposed matrix of cofactors."""
        return matrix.adjugate() if matrix.rows else matrix

    def _latex(self, printer: Any) -> str:
        return rf"\operatorname{{adj}}\left({printer.doprint(self.args[0])}\right)"


class Reshaped(_OnExplicitMatrices):
    """`Reshaped(A, rows, columns)` has the entries of A, column by column. With one column it is vec A."""

    @property
    def shape(self) -> Any:
        """The new shape."""
        return self.args[1:]

    def computed(self, matrix: Any) -> Any:
        """Reshape between two transposes, since SymPy goes row by row."""
        return matrix.T.reshape(self.cols, self.rows).T

    def _entry(self, i: Any, j: Any, **options: Any) -> Any:
        operand = self.args[0]
        column, row = divmod(i + j * self.rows, operand.rows)
        return operand[row, column]

    def _latex(self, printer: Any) -> str:
        operand, rows, columns = map(printer.doprint, self.args)
        name = r"\operatorname{vec}"
        if self.cols != 1:
            name = rf"\operatorname{{reshape}}_{{{rows} \times {columns}}}"
        return rf"{name}\left({operand}\right)"
