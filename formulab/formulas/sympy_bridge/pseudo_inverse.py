"""The pseudo-inverse as a SymPy expression. SymPy has one for explicit matrices only."""

from __future__ import annotations

from typing import Any

import sympy
from sympy.matrices.expressions.matexpr import MatrixElement


class MoorePenrose(sympy.MatrixExpr):  # type: ignore[misc]
    """A⁺. `doit` computes it once A is explicit."""

    @property
    def shape(self) -> Any:
        """The transposed shape."""
        return self.args[0].shape[::-1]

    def doit(self, **hints: Any) -> Any:
        """Evaluate as far as possible."""
        operand = self.args[0].doit(**hints)
        return operand.pinv() if isinstance(operand, sympy.MatrixBase) else MoorePenrose(operand)

    def _entry(self, i: Any, j: Any, **options: Any) -> Any:
        return MatrixElement(self, i, j) if self.free_symbols else self.args[0].as_explicit().pinv()[i, j]

    def _latex(self, printer: Any) -> str:
        return rf"\left({printer.doprint(self.args[0])}\right)^{{+}}"
