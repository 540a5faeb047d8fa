"""QR decomposition by Gram–Schmidt (Section 4.5).

Column i of Q is column i of V minus its projection onto the columns before it. Let the diagonal matrix D have
a 1 for each independent column so far. Then `PROJECTION` projects onto those columns: the term I - D puts
ones where D Vᵀ V D has zero rows, so that it can be inverted. Each step therefore reads one column of
`FORMULA` and sets one entry of D. The positions are known ahead, so `look_ahead` takes O(n^ω) for all of it.
"""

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
    height, width = V.shape
    schedule: list[tuple[str | int, ...]] = []
    for i in range(width):
        schedule += [("column", i), ("set_entry", "D", i, i)]
    inputs: dict[str, Values] = {"V": V, "D": [0] * width}
    live = maintain(FORMULA, inputs, engine=engine, mutable=["D"], schedule=schedule)

    # Row i of R is qᵢᵀ V / (qᵢᵀ qᵢ), and `scaled_rows` collects the qᵢᵀ / (qᵢᵀ qᵢ). Both lists start with an
    # empty block, in case V has no columns.
    q_columns = [field.zeros(height, 0)]
    scaled_rows = [field.zeros(0, height)]
    dependent = []  # 1 where a column of Q is zero. That row of R is then zero, but for its diagonal 1.
    for i in range(width):
        q = live.column(i)
        is_dependent = q.is_zero()
        scaled_rows.append(q.T if is_dependent else _inverse_squared_norm(q, i) @ q.T)
        q_columns.append(q)
        dependent.append(1 if is_dependent else 0)
        live.set_entry("D", i, i, 0 if is_dependent else 1)  # The schedule has this call even for a 0.
    return QR(bulk.hstack(q_columns), bulk.vstack(scaled_rows) @ V + field.diag(dependent))


def _inverse_squared_norm(q: Matrix, i: int) -> Matrix:
    """Return 1 / (qᵀ q) as a 1×1 matrix, for the non-zero column i of Q."""
    squared_norm = q.T @ q
    if squared_norm.is_zero():
        raise NotExecutableError(
            f"column {i} leaves a non-zero vector that is orthogonal to itself over {q.field}, "
            "so Gram–Schmidt cannot project onto it"
        )
    return squared_norm.inv()
