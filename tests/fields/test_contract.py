"""One contract for every storage."""

import copy
import pickle
import random
from fractions import Fraction

import gmpy2
import pytest
from hypothesis import given
from hypothesis import strategies as st

import formulab as fl
from formulab.fields import bulk, primitives
from tests.oracle import ORDERS, Plain, Singular, field_of, invertible, same, scalars
from tests.strategies import sources

EDGES = [
    2**32 - 5,
    2**32 + 15,
    2**64 - 59,
    2**64 + 13,
    2**2,
    2**9,
    2**16,
    2**17,
    65521**2,
    (2**61 - 1) ** 2,
    (2**89 - 1) ** 2,
]
every_storage = pytest.mark.parametrize("q", [*ORDERS.values(), *EDGES])
lengths = st.sampled_from([2, 0, 1, 3, 5, 8])


def plain(q, source, rows, columns):
    return Plain.of(q, scalars(q).rows(source, rows, columns), (rows, columns))


@every_storage
@given(sources, lengths, lengths, lengths)
def test_arithmetic(q, source, m, k, n):
    a, b, c, d = (plain(q, source, *shape) for shape in [(m, k), (m, k), (k, n), (m, n)])
    A, B, C, D = (x.matrix() for x in (a, b, c, d))
    assert same(A + B, a + b)
    assert same(A - B, a - b)
    assert same(-A, a * -1)
    assert same(A @ C, a @ c)
    assert same(C.T @ A.T, (a @ c).T)
    assert same(Fraction(3, 5) * A, a * Fraction(3, 5))
    assert same(A / 5, a * Fraction(1, 5))
    assert same(bulk.subtract_product(D, A, C), d - a @ c)
    assert same(bulk.grid([[A, D], [B, D]]), Plain.block([[a, d], [b, d]]))
    assert (A == B) == (a.tolist() == b.tolist())
    assert A.rank() == a.rank()
    assert pickle.loads(pickle.dumps(A)) == copy.deepcopy(A) == A
    assert hash(A + B - B) == hash(A)


@every_storage
@given(sources, lengths, lengths)
def test_inverse_solve_and_determinant(q, source, n, k):
    a, b = plain(q, source, n, n), plain(q, source, n, k)
    A = a.matrix()
    assert A.det() == a.det()
    assert same(A**3, a**3)
    try:
        inverse = a.inv()
    except Singular:
        for attempt in (A.inv, lambda: A.solve(b.matrix())):
            with pytest.raises(fl.NotExecutableError):
                attempt()
    else:
        assert same(A.inv(), inverse)
        assert same(A.solve(b.matrix()), inverse @ b)
        assert same(A**-2, inverse @ inverse)


@pytest.mark.parametrize("density", [0.03, 0.1, 1])
def test_elimination_past_one_panel(order, density):
    """A shuffled triangular matrix has singular leading blocks, and a known determinant."""
    source, n = random.Random(1), (75 if order in (2, 65521) else 47) if order else 45
    rows = [
        [scalars(order).draw(source) * (j > i and source.random() < density) + (i == j) for j in range(n)]
        for i in range(n)
    ]
    source.shuffle(rows)
    a = Plain.of(order, rows)
    assert same(a.matrix().inv(), a.inv())
    assert a.matrix().det() == a.det()
    low = plain(order, source, n, 37) @ Plain.of(order, rows[:37])
    down, across = primitives.pivots(low.matrix())
    assert len(down) == low.rank() == Plain.of(order, low.matrix()[down, across].tolist()).rank()
    assert low.matrix().det() == 0


def test_scalars_that_come_back_multiply_as_elements(order):
    a = invertible(order, 3, random.Random(5))
    M = a.matrix()
    det = pickle.loads(pickle.dumps(M.det()))
    assert same(det * M, Plain(order, (3, 3), lambda i, j: scalars(order).element(a.det()) * a.rows[i][j]))
    assert (det * M) / det == M


def test_indexing(order):
    rows = scalars(order).rows(random.Random(0), 4, 5)
    M = field_of(order).matrix(rows)
    assert M[1, -1] == rows[1][4]
    assert M[::2, 1:3].tolist() == [row[1:3] for row in rows[::2]]
    assert M[[3, 0], [4, 4]].tolist() == [[rows[3][4]] * 2, [rows[0][4]] * 2]
    assert M[2, :].tolist() == [rows[2]]
    assert M[3:1, []].shape == (0, 0)
    assert isinstance(M[0, 0], int if order else gmpy2.mpq)
    with pytest.raises(IndexError, match="row 4"):
        M[4, 0]
    for key in (0, (0.5, 0), ([True, False, True, True], 0)):
        with pytest.raises(TypeError):
            M[key]


def test_a_matrix_shares_no_memory_with_the_caller(order):
    array = field_of(order).identity(9).to_numpy()
    M = field_of(order).matrix(array)
    array[0, 0] = 0
    M.to_numpy()[1, 1] = 0
    assert field_of(order).identity(9) == M


def test_row_stacks_that_branch_keep_their_own_rows(order):
    F = field_of(order)
    a, b, c = (F.random(1, 4, seed=seed) for seed in range(3))
    trunk = bulk.RowStack(F.zeros(0, 4)).extended(a)
    left, right = trunk.extended(b), trunk.extended(c)
    assert left.matrix.tolist() == a.tolist() + b.tolist()
    assert right.matrix.tolist() == a.tolist() + c.tolist()


def test_fields_pickle_to_themselves_and_seeds_repeat(order):
    F = field_of(order)
    assert pickle.loads(pickle.dumps(F)) is F
    assert F.random(6, 6, seed=3) == F.random(6, 6, seed=3) != F.random(6, 6, seed=4)


def test_an_unlucky_screening_prime_does_not_lower_a_rank():
    p = 1_048_573
    assert fl.QQ.matrix([[p, p, 1], [p, 2 * p, 1], [2 * p, 3 * p, 2]]).rank() == 2
