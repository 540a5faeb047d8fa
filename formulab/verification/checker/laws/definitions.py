"""The laws that restate what a claim takes as true: its equations, inverses, promises and constants."""

# ruff: noqa: D102 - `Law` describes the methods.

from __future__ import annotations

from formulab.formulas import Formula, eye, nodes
from formulab.formulas.binding import bind
from formulab.verification.checker import evaluation
from formulab.verification.checker.claim import Equation
from formulab.verification.checker.laws.law import (
    EvaluatedFormula,
    Law,
    LawOfGivenEquation,
    Premises,
    law_kind,
)
from formulab.verification.checker.ledger import require


def penrose(a: Formula, x: Formula) -> list[Equation]:
    """Return the four equations that make x the pseudo-inverse of a."""
    return [(a @ x @ a, a), (x @ a @ x, x), ((a @ x).T, a @ x), ((x @ a).T, x @ a)]


@law_kind
class GivenLaw(LawOfGivenEquation):
    """A given equation holds."""

    word = "given"
    version = 1
    reason = "multiply out"

    def zero(self, premises: Premises) -> Formula:
        lhs, rhs = self.sides(premises)
        return lhs - rhs


@law_kind
class InverseLaw(Law):
    """X⁻¹ X = I if `on_left`, and otherwise X X⁻¹ = I, for an inverse in the claim."""

    inverse: nodes.Inverse
    on_left: bool

    word = "inverse"
    version = 1
    reason = "definition of the inverse"

    def zero(self, premises: Premises) -> Formula:
        require(isinstance(self.inverse, nodes.Inverse) and self.inverse in premises.defined)
        x = self.inverse.operand
        product = self.inverse @ x if self.on_left else x @ self.inverse
        return product - eye(x.shape[0])

    def parts_taken_to_exist(self) -> list[Formula]:
        return [self.inverse]


@law_kind
class PenroseLaw(Law):
    """One of the four equations that define a pseudo-inverse in the claim."""

    pseudo_inverse: nodes.PseudoInverse
    which: int

    word = "penrose"
    version = 1
    reason = "Penrose's equations"

    def zero(self, premises: Premises) -> Formula:
        x = self.pseudo_inverse
        require(isinstance(x, nodes.PseudoInverse) and x in premises.defined and isinstance(self.which, int))
        lhs, rhs = penrose(x.operand, x)[self.which]
        return lhs - rhs

    def parts_taken_to_exist(self) -> list[Formula]:
        return [self.pseudo_inverse]


@law_kind
class OrthogonalInputLaw(Law):
    """QᵀQ = I if `on_left`, and otherwise Q Qᵀ = I, for an input that is promised to be orthogonal."""

    matrix: nodes.Symbol
    on_left: bool

    word = "orthogonal input"
    version = 1
    reason = "it is orthogonal"

    def zero(self, premises: Premises) -> Formula:
        q = self.matrix
        require(isinstance(q, nodes.Symbol) and q.orthogonal)
        product = q.T @ q if self.on_left else q @ q.T
        return product - eye(q.rows)


@law_kind
class ConstantLaw(Law):
    """A formula with no inputs is zero if it evaluates to zero.

    That may be true in the claim's field alone, so the proof must not be one that speaks of others.
    """

    formula: EvaluatedFormula

    word = "constant"
    version = 1
    reason = "compute"
    shows_terms = True

    def zero(self, premises: Premises) -> Formula:
        field = premises.claim.field
        require(field.characteristic == premises.modulus and premises.has_constants)
        (value,) = evaluation.values([self.formula], bind([self.formula], {}, field), premises.meter)
        require(evaluation.is_zero(value))
        return self.formula
