import random

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import formulab as fl
from formulab.applications import OnlineSystem, Projection, qr
from tests.oracle import Plain, field_of, same, scalars
from tests.strategies import sources


@pytest.mark.parametrize(
    ("engine", "worst_case"), [("look_ahead", False), ("look_ahead", True), ("column", False)]
)
def test_online_system(order, engine, worst_case):
    source, n = random.Random(1), 9
    system, rows, sides, refused = (
        OnlineSystem(n, field=field_of(order), engine=engine, worst_case=worst_case),
        [],
        [],
        0,
    )
    while (s := len(rows) + 1) <= n:
        row, (side,) = scalars(order).rows(source, 1, n)[0], scalars(order).rows(source, 1, 1)
        row = rows[-1] if rows and source.random() < 0.3 else row
        leading = Plain.of(order, [*rows, row], (s, s))
        if leading.rank() < s:
            refused += 1
            with pytest.raises(fl.NotExecutableError, match=f"leading {s}×{s}"):
                system.add(row, side[0])
            with pytest.raises(fl.FieldError):
                system.add(row, 0.1)
        else:
            rows, sides = [*rows, row], [*sides, side]
            assert same(system.add(row, side[0]), leading.inv() @ Plain.of(order, sides))
    assert refused
    with pytest.raises(fl.UsageError, match="already"):
        system.add(rows[0], 0)


@given(sources, st.integers(0, 5), st.integers(0, 6), st.integers(0, 5))
def test_qr_against_schoolbook_gram_schmidt(order, source, d, n, rank):
    left, right = (
        Plain.of(order, scalars(order).rows(source, *shape), shape) for shape in [(d, rank), (rank, n)]
    )
    V, columns = left @ right, []
    for j in range(n):
        q = Plain(order, (d, 1), lambda i, _, j=j: V.rows[i][j])
        for earlier in (column for column in columns if column.rank()):
            q = q - earlier @ (earlier.T @ earlier).inv() @ (earlier.T @ q)
        if q.rank() > (q.T @ q).rank():
            with pytest.raises(fl.NotExecutableError, match="orthogonal to itself"):
                qr(V.matrix())
            return
        columns.append(q)
    Q, R = factors = qr(V.matrix())
    assert Q.T.tolist() == [q.T.tolist()[0] for q in columns]
    assert same(Q @ R, V)
    assert Q.field.diag(factors.squared_norms) == Q.T @ Q
    assert all(R[i, j] == (i == j) for i in range(n) for j in range(i + 1))


def test_sketches_and_arguments():
    kept = Projection([[1, 0, 0]], [1, 1, 1], structure="lee_song_zhang", field=fl.GF(2**8))
    assert kept.sketch.rank() == 3
    kept.update(D=kept.sketch.field.diag([1, 2, 3]), h=[1, 0, 0])
    assert kept.query(slice(None)) == kept.sketch[:, 0]
    with pytest.raises(fl.UsageError, match="field"):
        qr([[1]], field=7)


def test_qr_against_sympy():
    V = sympy.Matrix([[1, 2, 0], [3, -1, 4], [0, 5, 1], [2, 2, 2]])
    assert qr(V).Q.to_sympy() == sympy.Matrix.hstack(*sympy.GramSchmidt([V[:, j] for j in range(3)]))


@pytest.mark.parametrize("q", [0, 2**31 - 1])
@pytest.mark.parametrize(
    ("structure", "resets"),
    [  # With n = 9: n^x = 3, n^a ≈ 7.05 and n^b ≈ 4.3. A step changes one weight and two entries of h.
        ("cohen_lee_song", {"top": 3}),
        ("lee_song_zhang", {"top": 3}),
        ("van_den_brand", {"top": 6}),
        ("jiang_song_weinstein_zhang", {"top": 2, "middle": 2}),
    ],
)
def test_interior_point_structures(q, structure, resets):
    F, n = field_of(q), 9
    A, weights, h = F.random(4, n, seed=0), [1] * n, [0] * n
    kept = Projection(A, weights, h, structure, x=0.5)
    for step in range(6):
        changed = {2 * step % n: step + 2, (2 * step + 1) % n: step + 3}
        weights[step], h = step + 2, [changed.get(i, old) for i, old in enumerate(h)]
        kept.update(D={step: step + 2}, h=h if step % 2 else changed)
        scaled = Plain.of(q, A.tolist()) @ Plain.of(q, F.diag(weights).tolist())
        expected = scaled.T @ (scaled @ scaled.T).inv() @ scaled @ Plain.of(q, [h]).T
        if kept.sketch is not None:
            expected = Plain.of(q, kept.sketch.tolist()[step % 3 * 3 :][:3]) @ expected
        assert same(kept.query(), expected)
    assert kept.resets == resets
    before = kept.query([0, 5])
    with pytest.raises(fl.NotExecutableError):
        kept.update(D=[0] * n, h=[1] * n)
    assert kept.query([0, 5]) == before
