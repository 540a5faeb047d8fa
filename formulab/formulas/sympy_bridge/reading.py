"""SymPy's matrix expressions as formulas."""

from __future__ import annotations

import functools
import operator
from collections.abc import Generator
from typing import Any

import sympy
from sympy.matrices import expressions as kinds

from formulab.errors import FieldError, KindError, UsageError
from formulab.fields import Field
from formulab.formulas.building import block, eye, zeros
from formulab.formulas.dimensions import as_size
from formulab.formulas.nodes import Formula, Symbol, as_formula
from formulab.formulas.origins import Origin
from formulab.recursion import recurse


def _unsupported(part: Any, why: str = "") -> UsageError:
    return UsageError(f"SymPy's {type(part).__name__} has no counterpart in formulab{why}: {part}")


def _symbol(part: Any, *, diagonal: bool) -> Formula:
    return Symbol(part.name, as_size(part.rows), as_size(part.cols), diagonal, Origin(part))


def _leaf(part: Any, field: Field) -> Formula:
    if isinstance(part, kinds.MatrixSymbol):
        return _symbol(part, diagonal=False)
    if isinstance(part, kinds.DiagonalMatrix) and isinstance(part.arg, kinds.MatrixSymbol):
        return _symbol(part.arg, diagonal=True)
    if isinstance(part, kinds.Identity):
        return eye(part.rows)
    if isinstance(part, kinds.ZeroMatrix):
        return zeros(*part.shape)
    if isinstance(part, sympy.MatrixBase):
        try:
            return as_formula(field.matrix(part))
        except FieldError as error:
            raise UsageError(f"an explicit SymPy matrix must hold exact numbers: {error}") from None
    raise _unsupported(part)


def read(expression: Any, field: Field) -> Formula:
    """Convert an expression of any depth."""
    if not getattr(expression, "is_Matrix", False):
        raise KindError(f"expected a SymPy matrix expression, not {type(expression).__name__}")
    parts = {id(expression): expression}  # SymPy hashes recursively, so parts go by identity.

    def each(children: Any) -> Generator[Any, Formula, list[Formula]]:
        converted = []
        for child in children:
            parts[id(child)] = child
            converted.append((yield (id(child),)))
        return converted

    def step(key: int) -> Generator[Any, Formula, Formula]:
        part = parts[key]
        if isinstance(part, kinds.MatAdd):
            return functools.reduce(operator.add, (yield from each(part.args)))
        if isinstance(part, kinds.MatMul):
            factor = sympy.Mul(*(arg for arg in part.args if not arg.is_Matrix))
            if not factor.is_Rational:
                raise _unsupported(factor, ", where a scalar factor must be a rational number")
            factors = yield from each(arg for arg in part.args if arg.is_Matrix)
            return functools.reduce(operator.matmul, factors) * factor
        if isinstance(part, kinds.MatPow):  # `Inverse` is the power -1.
            if not part.exp.is_Integer:
                raise _unsupported(part, " unless the exponent is an integer")
            return (yield from each([part.base]))[0] ** int(part.exp)
        if isinstance(part, kinds.Transpose):
            return (yield from each([part.arg]))[0].T
        if isinstance(part, kinds.BlockMatrix):
            rows = []
            for row in part.blocks.tolist():
                rows.append((yield from each(row)))
            return block(rows)
        return _leaf(part, field)

    result: Formula = recurse(step, (id(expression),))
    return result
