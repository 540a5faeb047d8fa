"""QR decomposition by Gram–Schmidt (Section 4.5)."""

from __future__ import annotations

from typing import NamedTuple

from formulab.dynamic import maintain
from formulab.engines.base import EngineLike
from formulab.errors import NotExecutableError
from formulab.fields import Field, Matrix, bulk
from formulab.fields.foreign import Values
from formulab.formulas import dims, eye, symbol
from formulab.formulas.binding import field_for

_d, _n = dims("d n")
_V, _D = symbol("V", _d, _n), symbol("D", _n, _n, diagonal=True)
PROJECTION = _V @ _D @ (_D @ _V.T @ _V @ _D + eye(_n) - _D).inv() @ _D @ _V.T
FORMULA = (eye(_d) - PROJECTION) @ _V


class QR(NamedTuple):
    """The factors of V = Q R.

    Attributes:
        Q: Orthogonal columns, in V's shape. A column is zero where V's depends on those before it.
        R: Square and upper triangular, with ones on its diagonal.
    """

    Q: Matrix
    R: Matrix

    @property
    def squared_norms(self) -> Matrix:
        """The diagonal of `Q.T @ Q`, as a column."""
        return (self.Q.T @ self.Q).diagonal()


def qr(V: Values, field: Field | None = None, *, engine: EngineLike = "look_ahead") -> QR:
    """Orthogonalise the columns of a matrix of any shape and rank, in O(n^ω).

    A field has no square roots, so columns are not scaled to length 1; see `QR.squared_norms`.

    Args:
        V: Whatever `Field.matrix` takes.
        field: By default the field of `V`, or else `QQ`.
        engine: As for `maintain`.

    Raises:
        NotExecutableError: Over a finite field, if a non-zero column is orthogonal to itself.

    Examples:
        >>> Q, R = qr([[1, 1], [1, 0]])
        >>> Q
        [1   1/2]
        [1  -1/2]
    """
    field = field_for(V, field)
    V = field.matrix(V)
    n = V.shape[1]
    schedule = [step for i in range(n) for step in [("column", i), ("set_entry", "D", i, i)]]
    inputs: dict[str, Values] = {"V": V, "D": [0] * n}
    live = maintain(FORMULA, inputs, engine=engine, mutable=["D"], schedule=schedule)
    columns, rows = [V[:, :0]], [field.zeros(0, V.shape[0])]
    for i in range(n):
        q = live.column(i)
        norm = q.T @ q
        if norm.is_zero() and not q.is_zero():
            raise NotExecutableError(
                f"column {i} leaves a non-zero vector that is orthogonal to itself over {field}, "
                "so Gram–Schmidt cannot project onto it"
            )
        live.set_entry("D", i, i, int(not q.is_zero()))
        columns.append(q)
        rows.append(q.T if q.is_zero() else norm.inv() @ q.T)
    dependent = field.diag([int(q.is_zero()) for q in columns[1:]])
    return QR(bulk.hstack(columns), bulk.vstack(rows) @ V + dependent)
