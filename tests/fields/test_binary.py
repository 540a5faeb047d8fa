"""Characteristic 2 at the edges of its layouts and methods, with and without the compiled loops."""

import itertools
import pickle
import random

import flint
import numpy as np
import pytest

import formulab as fl
from formulab.fields import bulk, primitives
from formulab.fields.domain import data_of
from formulab.fields.storage import binary_extension, bit_elimination, bit_matrix, extension, gf2, jit
from tests.fields import test_contract as contract

F = fl.GF(2)


@pytest.fixture(params=["compiled", "NumPy"])
def loops(request, monkeypatch):
    """Take every compiled loop whatever the size, or none."""
    load = jit.loop
    monkeypatch.setattr(jit, "PATIENCE_NS", 0)
    monkeypatch.setattr(jit, "_lost_ns", 0)

    def loop(name, loss):
        found = load(name, 10**6)
        assert found, f"{name} does not compile"
        return found

    monkeypatch.setattr(jit, "loop", loop if request.param == "compiled" else lambda name, loss: None)


@pytest.fixture
def small_packs(monkeypatch):
    monkeypatch.setattr(bit_matrix, "SMALL_ENTRIES", 40)


def drawn(rows, columns, seed=0, density=0.5):
    return (np.random.default_rng([rows, columns, seed]).random((rows, columns)) < density).astype(np.int64)


def times(a, b):
    return (a.astype(float) @ b.astype(float)).astype(np.int64) % 2


def holds(matrix, expected):
    """Compare the entries, and the stored form too: a stray bit past the last column would spread."""
    ours, fresh = data_of(matrix), data_of(F.matrix(expected))
    assert isinstance(ours, bit_matrix.Packed) == isinstance(fresh, bit_matrix.Packed)
    assert not isinstance(ours, bit_matrix.Packed) or np.array_equal(ours.rows, fresh.rows)
    return np.array_equal(matrix.to_numpy(), expected)


def both_ways(entries):
    return F.matrix(entries), F.matrix(entries.T).T


def invertible(n, density):
    """A shuffled product of triangular matrices: sparse ones have singular leading blocks."""
    lower, upper = (np.tril(drawn(n, n, seed, density), -1) + np.eye(n, dtype=int) for seed in (1, 2))
    return np.random.default_rng(n).permutation(times(lower, upper.T))


@pytest.mark.parametrize(
    "shape",
    [
        *[(m, k, n) for m in (1, 8, 9, 70) for k in (1, 7, 64, 65) for n in (1, 8, 9, 63, 129)],
        *[(0, 70, 70), (70, 0, 70), (70, 70, 0), (20, 1300, 20), (33, 130, 512), (33, 130, 513)],
        *[(5121, 9, 65), (10, 9, 9000)],
    ],
    ids=str,
)
def test_products(loops, small_packs, shape):
    a, b = drawn(*shape[:2]), drawn(*shape[1:], seed=1)
    assert all(holds(A @ B, times(a, b)) for A in both_ways(a) for B in both_ways(b))


@pytest.mark.parametrize("n", [16, 17, 161, 162, 256, 257])
def test_products_where_the_method_changes(n):
    a = drawn(n, n)
    assert all(holds(F.matrix(a) @ F.matrix(b), times(a, b)) for b in (a.T, a[:, :1]))


@pytest.mark.parametrize("terms", [gf2.FLOAT_TERMS - 1, gf2.FLOAT_TERMS + 1])
def test_a_sum_at_the_bound_of_float32(terms):
    ones = np.broadcast_to(np.uint8(1), (2, terms))
    assert gf2.ByteStorage().matmul(ones, ones.T).tolist() == [[1, 1], [1, 1]]


@pytest.mark.parametrize("shape", [(9, 9), (3, 200), (200, 3), (64, 64), (65, 127), (130, 129)], ids=str)
def test_parts_and_sums(small_packs, shape):
    a, b, source = drawn(*shape), drawn(*shape, seed=1), random.Random(0)

    def choice(size):
        ends = sorted(source.choices(range(size + 1), k=2))
        one = source.randrange(size)
        return source.choice(
            [slice(*ends), slice(None), [one], slice(one, one + 1), source.choices(range(size), k=size)]
        )

    for A in both_ways(a):
        for _ in range(60):
            rows, columns = choice(shape[0]), choice(shape[1])
            assert holds(A[rows, columns], a[rows][:, columns])
        assert holds(A.T, a.T)
        assert holds(A - F.matrix(b), a ^ b)
        assert holds(A.diagonal(), a.diagonal()[:, None])
        assert holds(pickle.loads(pickle.dumps(A)), a)
        assert all(
            holds(primitives.times(A, F.matrix(w)), a * w)
            for w in (b, b[:1], b[:, :1], np.zeros((1, 1), int))
        )
        assert holds(bulk.grid([[A, A[:, :0], A], [A, A[:, :0], A]]), np.block([[a, a], [a, a]]))
        rows, columns = (np.array(source.sample(range(2 * size), size)) for size in shape)
        spread = np.zeros((2 * shape[0], 2 * shape[1]), int)
        spread[np.ix_(rows, columns)] = a
        assert holds(bulk.assemble(F, *spread.shape, [(rows, columns, A)]), spread)


@pytest.mark.parametrize("density", [0.01, 0.5])
@pytest.mark.parametrize("n", [4, 24, 25, 63, 64, 65, 96, 97, 257, 512, 577])
def test_inverse_and_solve(loops, n, density):
    a, b = invertible(n, density), drawn(n, 70)
    A = F.matrix(a)
    inverse = A.inv()
    assert np.array_equal(times(a, inverse.to_numpy()), np.eye(n))
    assert holds(A.T.inv(), inverse.to_numpy().T)
    assert holds(A.solve(F.matrix(times(a, b))), b)
    assert A.det() == 1
    a[n // 3] = a[0] ^ a[-1]
    assert F.matrix(a).det() == 0
    with pytest.raises(fl.NotExecutableError):
        F.matrix(a).inv()


def test_every_matrix_of_three_rows():
    for entries in itertools.product((0, 1), repeat=9):
        A, expected = F.matrix(np.reshape(entries, (3, 3))), flint.nmod_mat(3, 3, entries, 2)
        assert A.rank() == expected.rank()
        if expected.det():
            assert flint.nmod_mat(A.inv().tolist(), 2) == expected.inv()
        else:
            with pytest.raises(fl.NotExecutableError):
                A.inv()


@pytest.mark.parametrize(
    "a",
    [
        times(drawn(300, 20), drawn(20, 64)),
        drawn(70, 1000),
        drawn(130, 600),
        drawn(600, 130),
        drawn(300, 300, density=0.004),
        times(drawn(400, 70), drawn(70, 200)),
        np.repeat(drawn(12, 70), 90, axis=0),
        np.repeat(drawn(100, 12), 60, axis=1),
        np.hstack([np.zeros((100, 580), int), drawn(100, 90)]),
        np.zeros((300, 300), int),
    ],
    ids=["thin", "flat", "wide", "tall", "sparse", "low rank", "equal rows", "equal columns", "late", "zero"],
)
def test_echelon_form(loops, a):
    expected, rank = flint.nmod_mat(a.tolist(), 2).rref()
    expected, A = np.fromiter(expected.entries(), int).reshape(a.shape), F.matrix(a)
    R, pivots = A.rref()
    assert holds(R, expected)
    assert pivots == tuple(expected[:rank].argmax(axis=1))
    rows, columns = primitives.pivots(A)
    assert not rank or flint.nmod_mat(a[np.ix_(rows, columns)].tolist(), 2).rank() == rank == len(rows)
    kernel = A.nullspace()
    assert kernel.shape[1] == kernel.rank() == a.shape[1] - rank
    assert not times(a, kernel.to_numpy()).any()


def test_empty_matrices_have_echelon_forms():
    for shape in (0, 0), (0, 70000), (70000, 0):
        assert F.zeros(*shape).rref() == (F.zeros(*shape), ())


@pytest.mark.parametrize("engine", ["auto", "sherman_morrison", "one_layer", "two_layer", "propagate"])
def test_a_maintained_inverse_stays_packed(monkeypatch, engine):
    # The pending terms start as bytes, and are packed later.
    monkeypatch.setattr(bit_matrix, "SMALL_ENTRIES", 300)
    n, source = 70, random.Random(1)
    a, X = invertible(n, 0.5), fl.symbol("X", n, n)
    live = fl.maintain(X.inv(), {"X": F.matrix(a)}, engine=engine)
    for _ in range(70):
        i, j = source.randrange(n), source.randrange(n)
        a[i, j] ^= 1
        if flint.nmod_mat(a.tolist(), 2).det():
            live.set_entry("X", i, j, int(a[i, j]))
        else:
            with pytest.raises(fl.NotExecutableError):
                live.set_entry("X", i, j, int(a[i, j]))
            a[i, j] ^= 1
        assert np.array_equal(times(live[i, :].to_numpy(), a)[0], np.arange(n) == i)
    assert np.array_equal(times(live.value().to_numpy(), a), np.eye(n))
    assert data_of(live.value()).rows.nbytes == n * 16


def test_a_large_matrix_takes_one_bit_an_entry():
    assert data_of(F.identity(1024)).rows.nbytes == 1024**2 // 8


@pytest.mark.parametrize(
    ("shape", "packed"),
    [((256, 256), False), ((256, 257), True), ((9000, 8), False), ((8, 9000), True), ((9000, 9), True)],
    ids=str,
)
def test_either_side_of_packing(shape, packed):
    a = drawn(*shape)
    for A in both_ways(a):
        assert isinstance(data_of(A), bit_matrix.Packed) == packed
        assert holds(A.T, a.T)
        assert holds(A[1:, 1:], a[1:, 1:])
        assert holds(A[::-1, ::-1], a[::-1, ::-1])
        assert holds(bulk.hstack([A, A[:, :1]]), np.hstack([a, a[:, :1]]))
        assert A[-1, 5] == a[-1, 5]


def test_no_rows_times_a_packed_row():
    assert primitives.times(F.zeros(0, 70000), F.matrix(drawn(1, 70000))).shape == (0, 70000)


def test_stacks_that_branch_as_they_become_packed():
    a, b, stacks = drawn(70, 1001), drawn(70, 1001, seed=1), [bulk.RowStack(F.zeros(0, 1001))]
    for i in range(70):
        stacks.append(stacks[-1].extended(F.matrix(a[i : i + 1])))
    for i, stack in enumerate(stacks[:-1]):
        assert holds(stack.extended(F.matrix(b[i : i + 1])).matrix, np.vstack([a[:i], b[i]]))
    assert all(holds(stack.matrix, a[:i]) for i, stack in enumerate(stacks))


@pytest.mark.parametrize("count", [1, 4, 9])
def test_reads_and_steps_through_pending_terms(small_packs, count):
    c, a, b = drawn(9, 70), drawn(count, 9, seed=1), drawn(count, 70, seed=2)
    w, one = c ^ times(a.T, b), F.identity(1)
    for C, A, B in itertools.product(both_ways(c), both_ways(a), both_ways(b)):
        stacks = bulk.RowStack(A), bulk.RowStack(B)
        for rows in range(8, 9), range(2, 9), np.array([3]), np.array([7, 0, 7]):
            for columns in range(69, 70), range(3, 70), np.array([64]), np.array([65, 7, 8]):
                assert holds(bulk.take_difference(C, *stacks, rows, columns), w[np.ix_(rows, columns)])
        for i, j in zip(range(0, 70, 8), range(9), strict=True):
            assert bulk.entry_step(C, *stacks, i, j, 0 * one) is None
            step = bulk.entry_step(C, *stacks, i, j, one)
            assert (step is None) == w[j, i]
            assert not step or holds(step[0].matrix, np.vstack([a, w[:, i]]))
            assert not step or holds(step[1].matrix, np.vstack([b, w[j]]))


@pytest.mark.parametrize("check", [contract.test_arithmetic, contract.test_inverse_solve_and_determinant])
def test_the_contract_on_packed_matrices(monkeypatch, check):
    """Its matrices are small, so pack all that have two columns."""
    monkeypatch.setattr(bit_matrix, "SMALL_ENTRIES", 1)
    monkeypatch.setattr(bit_matrix, "NARROW_COLUMNS", 1)
    monkeypatch.setattr(bit_elimination, "MAX_TINY", 2)
    monkeypatch.setattr(bit_elimination, "FEW_ROWS", 3)
    check(2)


def polynomial_product(field, a, b):
    """Multiply by the schoolbook method on coefficients, and reduce by long division."""
    k, modulus = field.degree, int("".join(map(str, field.modulus)), 2)
    total = np.zeros((len(a), b.shape[1]), np.int64)
    for s in range(k):
        for t in range(k):
            total ^= times(a >> s & 1, b >> t & 1) << (s + t)
    for power in reversed(range(k - 1)):
        total ^= (total >> (power + k) & 1) * (modulus << power)
    return total


@pytest.mark.parametrize("degree", [2, 3, 5, 8, 9, 16, 17, 23])
def test_every_method_over_an_extension(loops, monkeypatch, degree):
    monkeypatch.setattr(binary_extension, "_LARGE_PRODUCT", 500)
    monkeypatch.setattr(binary_extension, "_MIN_FOR_PLANES", 8)
    monkeypatch.setattr(extension, "_MIN_FOR_PLANES", 8)
    field = fl.GF(2**degree)
    for m, k, n in (5, 7, 9), (1, 70, 33), (33, 70, 1), (7, 67, 13), (35, 1, 19), (13, 5, 67), (65, 67, 70):
        A, B = field.random(m, k, seed=1), field.random(n, k, seed=2).T
        assert np.array_equal((A @ B).to_numpy(), polynomial_product(field, A.to_numpy(), B.to_numpy()))


@pytest.mark.parametrize("field", [fl.GF(4), fl.GF(2**8, "x^8 + x^4 + x^3 + x + 1"), fl.GF(2**11)], ids=str)
def test_a_large_inverse_over_an_extension(loops, field):
    A = field.matrix(invertible(200, 0.01)) @ field.diag([3] * 200)
    A = A @ field.matrix(np.triu(field.random(200, 200, seed=1).to_numpy(), 1) + np.eye(200, dtype=int))
    assert np.array_equal(polynomial_product(field, A.to_numpy(), A.inv().to_numpy()), np.eye(200))
