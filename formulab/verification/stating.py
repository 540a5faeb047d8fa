"""From what a user writes to a `Claim`."""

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
from formulab.verification.checking.claim import Claim, Equation

Assumptions: TypeAlias = Iterable[Sequence[FormulaLike | Scalar] | SympyExpression]
"""Pairs of equal things, or SymPy's equations."""


def _is_number(value: object) -> bool:
    return isinstance(value, Dim) or (not is_container(value) and not getattr(value, "free_symbols", None))


def equation(lhs: Any, rhs: Any, field: Field | None, what: str) -> Equation:
    """Accept two sides of one shape. One of them may be a number: 0, or k for k·I."""
    if _is_number(lhs) and not _is_number(rhs):
        return equation(rhs, lhs, field, what)[::-1]
    left = accept(lhs, field)
    if _is_number(rhs):
        right = eye(left.shape[0]) * rhs if rhs else zeros(*left.shape)
    else:
        right = accept(rhs, field)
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
        elif name == "diagonal":
            yield (x := accept(subject, field)), nodes.Diag(x)
        elif name == "invertible":
            yield (x := accept(subject, field)).inv() @ x, 1
        else:
            nodes.Trace(x := accept(subject, field))  # Refuses a matrix that is not square.
            yield (x.T, x) if name == "symmetric" else (x.T @ x, 1)


def make_claim(lhs: Formula, rhs: Formula | BlockSystem, assume: Any, field: Field | None) -> Claim:
    """Check the assumptions, and settle the field."""
    listed = list(assume) if isinstance(assume, Iterable) and not is_sympy(assume) else [assume]
    pairs = [pair for assumption in listed for pair in _pairs(assumption, field)]
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise KindError("assume takes a list of pairs of equal things, such as [(D @ D, D)]")
    claim = Claim(lhs, rhs, tuple(equation(a, b, field, "an assumption") for a, b in pairs), QQ)
    formulas = reconciled(claim.formulas())
    nodes.symbols_of(formulas)
    field = common_field(formulas, field, {}) or QQ
    analysis.check_scalars(formulas, field)
    return replace(claim.changed(dict(zip(claim.formulas(), formulas, strict=True))), field=field)
