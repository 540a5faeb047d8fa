"""From what a user writes to a `Claim`.

A side may be a formula, a SymPy expression or a number, and an assumption may be a pair or one of SymPy's
facts. A `Claim` has only formulas, pairs of formulas, and one field.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from formulab.constructions import BlockSystem
from formulab.errors import KindError, ShapeError
from formulab.fields import QQ, Field
from formulab.fields.containers import is_container
from formulab.fields.foreign import Scalar
from formulab.formulas import Dim, Formula, analysis, eye, nodes, zeros
from formulab.formulas.binding import common_field
from formulab.formulas.sympy_bridge import FormulaLike, SympyExpression, accept, facts, is_sympy, reconciled
from formulab.verification.checker.claim import Claim, Equation

Assumptions: TypeAlias = Iterable[Sequence[FormulaLike | Scalar] | SympyExpression]
"""Pairs of equal things, or SymPy's equations."""


def is_number(value: object) -> bool:
    """Tell whether a side is a number or a dimension, which takes its shape from the other side."""
    return isinstance(value, Dim) or (not is_container(value) and not getattr(value, "free_symbols", None))


def _multiple_of_identity(number: Any, shape: nodes.Shape) -> Formula:
    """Return k·I for a number k. Zero stands for the zero matrix, which need not be square."""
    multiple = eye(shape[0]) * number  # This refuses whatever is no number.
    return multiple if number else zeros(*shape)


def equation(lhs: Any, rhs: Any, field: Field | None, what: str) -> Equation:
    """Accept two sides of one shape. One may be a number: 0 for a zero matrix, or k for k·I.

    `what` names the equation in an error.
    """
    for side in (lhs, rhs):
        # `==` on formulas gives a Boolean, and a function that forgets its `return` gives None.
        if side is None or isinstance(side, bool):
            raise KindError(f"{what} has {side} as a side, which is neither a formula nor a number")
    if is_number(lhs) and not is_number(rhs):
        right, left = equation(rhs, lhs, field, what)
        return left, right
    left = accept(lhs, field)
    right = _multiple_of_identity(rhs, left.shape) if is_number(rhs) else accept(rhs, field)
    if left.shape != right.shape:
        raise ShapeError(f"{what} compares {nodes.described(left)}, with {nodes.described(right)}")
    return left, right


def _pairs(assumption: Any, field: Field | None) -> Iterator[Any]:
    """Yield the pairs of equal things that one assumption stands for."""
    if not is_sympy(assumption):
        yield assumption
        return
    for name, subject in facts([assumption]):
        if name == "equal":
            yield subject
        else:
            yield _equation_for_property(name, accept(subject, field))


def _equation_for_property(name: str, x: Formula) -> tuple[Formula, Formula | int]:
    """Return the equation which says that x is "diagonal", "invertible", "symmetric" or "orthogonal"."""
    if name == "diagonal":
        return x, nodes.Diag(x)
    if name == "invertible":
        return x.inv() @ x, 1
    nodes.Trace(x)  # Refuses a matrix that is not square.
    return (x.T, x) if name == "symmetric" else (x.T @ x, 1)


def assumed_equations(assume: Any, field: Field | None) -> tuple[Equation, ...]:
    """Turn the argument `assume` into equations between formulas."""
    listed = list(assume) if isinstance(assume, Iterable) and not is_sympy(assume) else [assume]
    pairs = [pair for assumption in listed for pair in _pairs(assumption, field)]
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise KindError("assume takes a list of pairs of equal things, such as [(D @ D, D)]")
    return tuple(equation(a, b, field, "an assumption") for a, b in pairs)


def make_claim(lhs: Formula, rhs: Formula | BlockSystem, assume: Any, field: Field | None) -> Claim:
    """Check the assumptions, and settle the field: the one given, or that of the constants, or Q."""
    claim = Claim(lhs, rhs, assumed_equations(assume, field), QQ)
    written = claim.formulas()
    formulas = reconciled(written)  # Inputs that came from SymPy must agree across all the formulas.
    nodes.symbols_of(formulas)  # Refuses two inputs of one name.
    field = common_field(formulas, field, {}) or QQ
    analysis.check_scalars(formulas, field)
    return replace(claim.changed(dict(zip(written, formulas, strict=True))), field=field)
