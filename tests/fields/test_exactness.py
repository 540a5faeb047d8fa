"""Floats carry integers only under a bound. These tests stand at each bound, with and without JIT."""

import functools
import itertools
import math
import random

import flint
import galois
import gmpy2
import numpy as np
import pytest

import formulab as fl
from formulab.fields import bulk
from formulab.fields.storage import float_prime, jit, residue_product, small_prime, wraparound


def around(limit):
    return [int(gmpy2.prev_prime(limit)), int(gmpy2.next_prime(limit))]


# Where whole products give way to chunks, to two limbs and to three; and where storages change.
PRIMES = [p for limit in (2**23, math.isqrt(2**53), 2**30, 2**31, 2**32, 2**63, 2**64) for p in around(limit)]


LOADED = {}


@pytest.fixture(params=["numpy", "compiled"], autouse=True)
def _loops(request, monkeypatch):
    compiled = request.param == "compiled"
    monkeypatch.setattr(jit, "NEGLIGIBLE_NS", -1 if compiled else math.inf)
    monkeypatch.setattr(jit, "PATIENCE_NS", -1)
    monkeypatch.setattr(jit, "_loops", LOADED if compiled else {})
    yield
    assert None not in LOADED.values()


def inner_lengths(p):
    bounds = [1, 128, 512, 2048]
    if p < 2**32:
        widths = None, math.ceil(p.bit_length() / 2), math.ceil(p.bit_length() / 3)
        bounds += [float_prime.max_terms(p, width) for width in widths]
    return sorted({k for b in bounds for k in (b, b + 1, 2 * b + 1) if 0 < k < 10_000})


@pytest.mark.parametrize("p", PRIMES)
def test_products_of_extreme_entries(p):
    F = fl.GF(p)
    # All ones in binary gives the fullest limbs, and an odd product shows any rounding.
    for x in (p - 1, p - 2, 2 ** (p.bit_length() - 1) - 1):
        for k in inner_lengths(p):
            for m, n in [(5, 6), (2, 1)]:
                A, B, C = (
                    F.matrix(np.full(shape, x, np.uint64 if p < 2**64 else object))
                    for shape in [(m, k), (k, n), (m, n)]
                )
                assert (A @ B).tolist() == [[k * x * x % p] * n] * m
                assert bulk.subtract_product(C, A, B).tolist() == [[(x - k * x * x) % p] * n] * m


@pytest.mark.parametrize("p", [*PRIMES[:10], *around(2**24)])
def test_one_line_of_a_deferred_product(p):
    F = fl.GF(p)
    for k in inner_lengths(p):
        terms, base = bulk.RowStack(F.zeros(0, 3)), F.zeros(3, 3)
        for count in (1, k - 1):
            terms = terms.extended(F.matrix(np.full((count, 3), p - 2)))
        for rows, columns in [(range(1, 2), range(1, 3)), (range(3), range(2, 3)), (range(1), range(1))]:
            found = bulk.take_difference(base, terms, terms, rows, columns)
            assert found.tolist() == [[-k * (p - 2) ** 2 % p] * len(columns)] * len(rows)


def test_the_whole_product_bound_for_a_small_prime():
    p, F = 65521, fl.GF(65521)
    for k in (float_prime.max_terms(p, None), float_prime.max_terms(p, None) + 2001):
        row = F.matrix(np.full((1, k), p - 2))
        assert (row @ row.T)[0, 0] == k * (p - 2) ** 2 % p


@pytest.mark.parametrize("p", [3, 65521, *around(2**23), 2**32 - 5])
def test_reduction_next_to_multiples_of_p_at_the_top_of_the_range(p):
    top = (2**53 - p) // p * p
    values = [sign * (top - i * p + d) for sign in (1, -1) for i in range(1, 40) for d in (-1, 0, 1)]
    assert float_prime.FloatPrime(p)._reduce(np.array(values, float)).tolist() == [x % p for x in values]


@pytest.mark.parametrize("p", [2, 3, 65521, *PRIMES])
def test_singular_leading_blocks_against_flint(p):
    source, n = random.Random(p), 100
    context = flint.fmpz_mod_ctx(p)
    while True:
        rows = [
            [source.choice([p - 1, source.randrange(p)]) * (i >= 45 or j >= 50) for j in range(n)]
            for i in range(n)
        ]
        if (det := int((peer := flint.fmpz_mod_mat(rows, context)).det())) != 0:
            break
    M = fl.GF(p).matrix(rows)
    assert M.inv().tolist() == [[int(x) for x in row] for row in peer.inv().tolist()]
    assert M.det() == det
    assert M[:60, :50].rank() == flint.fmpz_mod_mat([row[:50] for row in rows[:60]], context).rank()


def plain(matrix):
    return [[int(x) for x in row] for row in matrix.tolist()]


@pytest.mark.parametrize("p", [2, 3, 65521, 2**31 - 1, *around(2**32), 2**61 - 1, 2**64 - 59])
def test_small_matrices_against_flint(p):
    F, source = fl.GF(p), random.Random(p)
    sizes = [2, 3, 4, 7, 15, 16, 31, 33, small_prime.MAX_SMALL, small_prime.MAX_SMALL + 1]
    for n, choices in itertools.product(sizes, [(0, 0, 1, None), (p - 1, p - 2, None)]):
        rows = [[source.choice(choices) for _ in range(n)] for _ in range(n)]
        M = F.matrix([[source.randrange(p) if x is None else x for x in row] for row in rows]).T
        peer, side = flint.nmod_mat(M.tolist(), p), F.random(n, 1, seed=n)
        assert (M @ M).tolist() == plain(peer * peer)
        assert (M.det(), M.rank()) == (int(peer.det()), peer.rank())
        if M.det():
            assert M.inv().tolist() == plain(peer.inv())
            assert M.solve(side).tolist() == plain(peer.solve(flint.nmod_mat(side.tolist(), p)))
        twice = M[[0, *range(n - 1)], :]
        for attempt in (twice.inv, functools.partial(twice.solve, side)):
            with pytest.raises(fl.NotExecutableError):
                attempt()
        for part in (twice[:, [0, *range(n)]], twice[: n // 2, :], twice[:, : n // 2]):
            assert part.rref()[0].tolist() == plain(flint.nmod_mat(part.tolist(), p).rref()[0])


def test_the_fullest_terms_of_a_lazy_elimination():
    """Every multiplier is p - 2, and every entry of a pivot row makes both halves of its term full."""
    p, n = 2**32 - 5, small_prime.MAX_SMALL
    x = next(x for x in range(p - 2, 0, -2) if (x << 16) % p > p - 2**20)
    L, U = (
        flint.nmod_mat([[c * (j < i) + (i == j) for j in range(n)] for i in range(n)], p) for c in (-2, -x)
    )
    peer = L * U.transpose()
    assert fl.GF(p).matrix(plain(peer)).inv().tolist() == plain(peer.inv())


@pytest.mark.parametrize("inner", [1, 32, wraparound.MAX_INNER])
def test_wrapping_products_at_each_bound(inner):
    source = np.random.default_rng(inner)
    for p in (*around(math.isqrt(2**114 // (inner * (inner + 6)))), around(wraparound.LIMIT)[0]):
        a, b = (p - 1 - source.integers(0, 2**20, shape) for shape in [(6, inner), (inner, 6)])
        assert wraparound.matmul(a, b, p).tolist() == (a.astype(object) @ b.astype(object) % p).tolist()


@pytest.mark.parametrize("p", [2, 5, 65521, *around(2**24)])
def test_entry_updates_of_a_deferred_inverse(p):
    """At 2²⁴, forty pending terms pass the longest sum that a float holds."""
    source, n = random.Random(p), 9
    rows = np.identity(n, int).tolist()
    live = fl.engines.OneLayer(fl.GF(p).matrix(rows), fold_at=40)
    for _ in range(120):
        i, j, value = source.randrange(n), source.randrange(n), source.randrange(p)
        old, rows[i][j] = rows[i][j], value
        if flint.nmod_mat(rows, p).det() == 0:
            rows[i][j] = old
            with pytest.raises(fl.NotExecutableError):
                live.set_entry(i, j, value)
        else:
            live.set_entry(i, j, value)
        expected = plain(flint.nmod_mat(rows, p).inv())
        assert live.value().tolist() == expected
        assert (live.row(i).tolist(), live.entry(j, i)) == ([expected[i]], expected[j][i])


@pytest.mark.parametrize(
    ("order", "modulus"), [(2**8, None), (2**8, "x^8+x^4+x^3+x+1"), (3**4, None), (2**16, None)]
)
def test_extension_fields_against_galois(order, modulus):
    peer = galois.GF(order, irreducible_poly=modulus, compile="python-calculate")
    a = peer.Random((9, 9), seed=2)
    M = fl.GF(order, modulus).matrix(a)
    assert (M @ M).tolist() == (a @ a).tolist()
    assert M.inv().tolist() == np.linalg.inv(a).tolist()
    assert M.det() == int(np.linalg.det(a))
    assert (3 * M).tolist() == (3 * a).tolist()
    assert (peer(7) * M).tolist() == M.scale(7).tolist() == (peer(7) * a).tolist()
    assert type(M.to_galois()).irreducible_poly == peer.irreducible_poly
    assert M.to_galois().tolist() == a.tolist()


@pytest.mark.parametrize("bits", [3, 20, 26, 60, 700, 5000])
@pytest.mark.parametrize("density", [0.1, 1])
def test_rational_products_against_flint(bits, density):
    source = random.Random(bits)

    def rows(m, n):
        ends = [2**bits - 1, 1 - 2**bits, -(2**bits)]
        return [
            [source.choice([*ends, source.getrandbits(bits)]) * (source.random() < density) for _ in range(n)]
            for _ in range(m)
        ]

    for a, b in [(rows(40, 33), rows(33, 45)), ([[1 - 2**bits] * 64] * 30, [[2**bits - 1] * 30] * 64)]:
        expected = [[int(x) for x in row] for row in (flint.fmpz_mat(a) * flint.fmpz_mat(b)).tolist()]
        assert (fl.QQ.matrix(a) @ fl.QQ.matrix(b)).tolist() == expected


@pytest.mark.parametrize(
    ("bits", "inner"),
    [
        (23, 127),  # The last that one float product holds.
        (23, 129),
        (40, residue_product.MAX_INNER),
        (40, residue_product.MAX_INNER + 1),
        (residue_product.MAX_BITS // 2, 40),
        (residue_product.MAX_BITS // 2 + 1, 40),
    ],
)
def test_rational_products_at_each_bound(bits, inner):
    for x in (2**bits - 1, -1):  # -1 has the largest residue modulo every prime.
        A, B = (fl.QQ.matrix([[value] * inner] * 23 + [[2**bits - 1] * inner]) for value in (x, -1))
        ends = [(x, -1), (x, 2**bits - 1), (2**bits - 1, 2**bits - 1)]
        product = A @ B.T
        assert [product[0, 0], product[0, 23], product[23, 23]] == [inner * a * b for a, b in ends]
