"""SymPy's expressions as formulas. A scalar expression becomes a 1×1 formula."""

from __future__ import annotations

import contextlib
import functools
import math
import operator
from collections.abc import Generator
from typing import Any

import sympy
from gmpy2 import mpq
from sympy.matrices import expressions as kinds
from sympy.matrices.expressions.matexpr import MatrixElement

from formulab.errors import FieldError, KindError, ShapeError, UsageError
from formulab.fields import Field, foreign
from formulab.fields.floats import Floats
from formulab.formulas import dimensions, nodes
from formulab.formulas.constructors import block, eye, ones, zeros
from formulab.formulas.dimensions import Size, as_size
from formulab.formulas.nodes import Formula, Promises, Symbol, as_formula
from formulab.formulas.origins import Origin
from formulab.formulas.sympy_bridge.missing_operations import ClassicalAdjoint, MoorePenrose, Reshaped
from formulab.recursion import recurse

_EXACTLY = ". Inside a SymPy expression, write a number with sympy.Rational"


def _unsupported(part: Any, why: str = "") -> UsageError:
    return UsageError(f"SymPy's {type(part).__name__} has no counterpart in formulab{why}: {part}")


def _symbol(part: Any, promises: Promises) -> Formula:
    rows, columns = getattr(part, "shape", (1, 1))
    return Symbol(part.name, as_size(rows), as_size(columns), promises, Origin(part))


def _number(part: Any, floats: Floats) -> mpq:
    try:
        return foreign.rational(part, floats)
    except FieldError as error:
        advice = _EXACTLY if part.is_Float else ""
        raise FieldError(f"{error}{advice}") from None


def _leaf(part: Any, field: Field, floats: Floats) -> Formula | None:
    """Convert a symbol, a number or a fixed matrix. Return `None` for anything else."""
    if isinstance(part, kinds.MatrixSymbol):
        return _symbol(part, Promises(0))
    if isinstance(part, kinds.DiagonalMatrix) and isinstance(part.arg, kinds.MatrixSymbol):
        return _symbol(part.arg, Promises.DIAGONAL)
    if isinstance(part, sympy.Symbol) and part.is_commutative:
        return _symbol(part, Promises.SCALAR)
    if isinstance(part, sympy.Number):
        return eye(1) * _number(part, floats)
    if isinstance(part, kinds.Identity):
        return eye(part.rows)
    if isinstance(part, kinds.ZeroMatrix):
        return zeros(*part.shape)
    if isinstance(part, kinds.OneMatrix):
        return ones(*part.shape)
    if isinstance(part, sympy.MatrixBase) and not part.free_symbols:
        try:
            return as_formula(field.matrix(part, floats=floats))
        except FieldError as error:
            raise UsageError(f"an explicit SymPy matrix must hold exact numbers: {error}{_EXACTLY}") from None
    return None


def _span(part: Any, start: Any, stop: Any, step: Any) -> slice:
    if step != 1:
        raise _unsupported(part, " unless its step is 1")
    return slice(start, stop)


def _exponent(power: Any, base: Formula) -> Size:
    """Convert an exponent: an integer, or for a scalar base a polynomial in dimensions."""
    if power.exp.is_Integer:
        return int(power.exp)
    if base.shape != (1, 1):
        why = " unless the exponent is an integer (symbolic powers of matrices are not supported)"
        raise _unsupported(power, why)
    can_be_sizes = not any(x.is_integer is False or x.is_negative for x in power.exp.free_symbols)
    if can_be_sizes:
        with contextlib.suppress(ShapeError):
            return dimensions.from_sympy(power.exp)
    raise _unsupported(power, " unless the exponent is an integer or a dimension")


def _entrywise_power(base: Formula, exponent: int) -> Formula:
    """Raise each entry to a positive power, by repeated squaring."""
    result = base
    for bit in f"{exponent:b}"[1:]:
        result = nodes.Hadamard(result, result)
        if bit == "1":
            result = nodes.Hadamard(result, base)
    return result


def _unary(part: Any, operand: Formula) -> Formula:
    """Convert a part whose first argument is its only matrix."""
    match part:
        case kinds.MatPow() | sympy.Pow():  # `Inverse` is the power -1.
            return operand ** _exponent(part, operand)
        case kinds.HadamardPower() if part.exp.is_Integer and part.exp > 0:
            return _entrywise_power(operand, int(part.exp))
        case kinds.Transpose():
            return operand.T
        case kinds.Trace():
            return operand.trace()
        case kinds.Determinant():
            return operand.det()
        case kinds.MatrixSlice():
            return operand[_span(part, *part.rowslice), _span(part, *part.colslice)]
        case MatrixElement():
            return operand[part.i, part.j]
        case kinds.DiagMatrix() if 1 in operand.shape:
            return nodes.Diag(operand if operand.shape[1] == 1 else operand.T)
        case kinds.DiagonalMatrix() if operand.shape[0] == operand.shape[1]:
            return nodes.Diag(operand)
        case MoorePenrose():
            return operand.pinv()
        case ClassicalAdjoint():
            return operand.adjugate()
        case Reshaped():
            return nodes.Reshape(operand, *map(as_size, part.shape))
        case kinds.Adjoint() | sympy.conjugate() | sympy.re() | sympy.im():
            raise _unsupported(part, ", which does not support complex conjugates (.T is the transpose)")
    raise _unsupported(part)


def _product(numbers: list[mpq], scalars: list[Formula], matrices: list[Formula]) -> Formula:
    """Multiply the three sorts of factor that one of SymPy's products may mix."""
    if not matrices:
        product = functools.reduce(operator.matmul, scalars or [eye(1)])
    else:
        product = functools.reduce(operator.matmul, matrices)
        if scalars:
            product = functools.reduce(operator.matmul, scalars) * product
    return product * math.prod(numbers)


def read(expression: Any, field: Field, floats: Floats = None) -> Formula:
    """Convert an expression of any depth."""
    if not isinstance(expression, sympy.Expr | sympy.MatrixBase):
        raise KindError(f"expected a SymPy matrix expression, not {type(expression).__name__}")
    parts = {id(expression): expression}  # SymPy hashes recursively, so parts go by identity.

    def each(children: Any) -> Generator[Any, Formula, list[Formula]]:
        """Have `recurse` convert some parts."""
        converted = []
        for child in children:
            parts[id(child)] = child
            converted.append((yield (id(child),)))
        return converted

    def step(key: int) -> Generator[Any, Formula, Formula]:
        part = parts[key]
        if leaf := _leaf(part, field, floats):
            return leaf
        if isinstance(part, sympy.Add):  # `MatAdd` is one, as `MatMul` is a `Mul`.
            return functools.reduce(operator.add, (yield from each(part.args)))
        if isinstance(part, sympy.Mul):
            numbers = [_number(x, floats) for x in part.args if x.is_Number]
            scalars = yield from each(x for x in part.args if not x.is_Matrix and not x.is_Number)
            matrices = yield from each(x for x in part.args if x.is_Matrix)
            return _product(numbers, scalars, matrices)
        if isinstance(part, kinds.KroneckerProduct):
            return functools.reduce(nodes.Kronecker, (yield from each(part.args)))
        if isinstance(part, kinds.HadamardProduct):
            return functools.reduce(nodes.Hadamard, (yield from each(part.args)))
        if isinstance(part, kinds.BlockMatrix | sympy.MatrixBase):
            rows = []
            for row in getattr(part, "blocks", part).tolist():
                rows.append((yield from each(row)))
            return block(rows)
        if not part.args:
            raise _unsupported(part)
        return _unary(part, *(yield from each(part.args[:1])))

    result: Formula = recurse(step, (id(expression),))
    return result


def facts(assumption: Any) -> list[tuple[str, Any]]:
    """Take a conjunction apart into pairs, such as `("equal", (left, right))` and `("symmetric", X)`."""
    if isinstance(assumption, sympy.And):
        return [fact for part in assumption.args for fact in facts(part)]
    if isinstance(assumption, sympy.Equality):
        return [("equal", assumption.args)]
    for name in ("symmetric", "orthogonal", "diagonal", "invertible"):
        if getattr(assumption, "function", None) == getattr(sympy.Q, name):
            return [(name, assumption.arguments[0])]
    if assumption is sympy.true:
        return []
    raise _unsupported(assumption, " as an assumption, unlike Eq, Q.symmetric and Q.orthogonal")
