"""The directions in which an input can move and keep its promise, called its *tangents*.

| The input X is | E is a tangent if | The tangent that stands for a gradient G |
| --- | --- | --- |
| diagonal | E is diagonal | the diagonal part of G |
| symmetric | E is symmetric | (G + Gᵀ) / 2 |
| orthogonal | Xᵀ E + Eᵀ X = 0 | (G − X Gᵀ X) / 2 |

The last column is the orthogonal projection of G on the tangents, so tr(Gᵀ E) stays the same for every
tangent E. With it, two formulas that agree wherever X keeps its promise have the same derivatives.
"""

from __future__ import annotations

from formulab.calculus.tidy_algebra import TidyAlgebra
from formulab.errors import ShapeError
from formulab.fields import scalars
from formulab.formulas import Formula, nodes


def projected(gradient: Formula, variable: nodes.Symbol, algebra: TidyAlgebra) -> Formula:
    """Project a gradient on the tangents of its variable."""
    if variable.diagonal:
        gradient = nodes.Diag(gradient)
    elif variable.symmetric and variable.shape != (1, 1):
        shorter, longer = sorted([gradient, algebra.tidy(gradient.T)], key=algebra.length)
        gradient = (shorter + longer) / 2
    if variable.orthogonal:
        gradient = (gradient - variable @ gradient.T @ variable) / 2
    return gradient


def check_tangent(direction: Formula, variable: nodes.Symbol, algebra: TidyAlgebra) -> None:
    """Refuse a direction unless the way it is written shows that it is a tangent."""
    name = variable.name
    is_diagonal = algebra.is_diagonal(direction) or algebra.is_diagonal(algebra.tidy(direction))
    if variable.diagonal and not is_diagonal:
        rule = "diagonal; declare it with diagonal=True, or write formulab.diag(v)"
    elif variable.symmetric and not is_diagonal and not algebra.is_zero(direction - direction.T):
        rule = "symmetric; declare it with symmetric=True, or write E + E.T"
    elif variable.orthogonal and not algebra.is_zero(variable.T @ direction + direction.T @ variable):
        rule = f"a tangent, with {name}.T @ E skew-symmetric; write {name} @ (S - S.T)"
    else:
        return  # It keeps every promise of the variable.
    raise ShapeError(
        f"{name} is declared {variable.promises}, so the direction {scalars.brief(direction)} must be {rule}"
    )
