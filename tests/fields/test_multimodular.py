"""Dense systems over Q, solved modulo many primes, against FLINT."""

import itertools
import math
import random

import flint
import numpy as np
import pytest
from gmpy2 import mpq, mpz

import formulab as fl
from formulab.fields.storage import integers, multimodular, residues

N = multimodular.MIN_ROWS
PRIMES = list(itertools.islice(multimodular.primes(), 2 * residues.MAX_GROUP + 1))
DRAW = random.Random(0)


def table(entry, rows=N, columns=N):
    return fl.QQ.matrix([[entry(i, j) for j in range(columns)] for i in range(rows)])


def peer(matrix):
    return flint.fmpq_mat(
        [[flint.fmpq(int(x.numerator), int(x.denominator)) for x in row] for row in matrix.tolist()]
    )


def numbers(rows):
    return integers.from_numbers(np.array(rows, object))


def with_divisors(*divisors):
    """Hide a diagonal between dense matrices of determinant 1."""
    source = random.Random(1)
    L, U = (table(lambda i, j: source.randint(-2, 2) if j < i else int(i == j)) for _ in range(2))
    return L @ U.T @ fl.QQ.diag([*divisors] + [1] * (N - len(divisors))) @ U @ L.T


DIGITS = fl.QQ.random(N, N, seed=1)
SCALES = fl.QQ.diag([mpq(DRAW.randrange(1, 2**20), DRAW.randrange(1, 2**20)) for _ in range(N)])
INVERTIBLE = {
    "digits": DIGITS,
    "a size between panels": fl.QQ.random(45, 45, seed=2),
    "fractions": table(lambda i, j: mpq(DRAW.randint(-9, 9), DRAW.randint(1, 9))),
    "long entries": table(lambda i, j: DRAW.choice([-(2**63), 2**63 - 1, DRAW.getrandbits(63)])),
    "one far longer entry": DIGITS + table(lambda i, j: -(3**500) * (i == j == 3)),
    "scaled rows": SCALES @ DIGITS,
    "scaled columns": DIGITS @ SCALES,
    "a scaled whole": DIGITS * mpq(-(7**30), 11**20),
    "an answer far shorter than the determinant": DIGITS.inv(),
    "Hilbert": table(lambda i, j: mpq(1, i + j + 1)),
    "a zero leading block": table(lambda i, j: DRAW.randint(1, 9) * (i + j >= N - 1)),
    "sparse with a full inverse": table(lambda i, j: DRAW.randint(1, 9) * (abs(i - j) < 2) + 20 * (i == j)),
    "sparse with a sparse inverse": table(lambda i, j: (i + j + 1) * (i // 2 == j // 2)),
    "the first primes are unlucky": with_divisors(math.prod(PRIMES[:5])),
    "later primes are unlucky": with_divisors(PRIMES[1] * PRIMES[3], PRIMES[3], -PRIMES[4]),
    "the identity modulo the first primes": fl.QQ.identity(N) + DIGITS * math.prod(PRIMES[:4]),
    "rank one modulo the first prime": table(lambda i, j: 1) + DIGITS * PRIMES[0],
    "the first prime as a denominator": DIGITS + fl.QQ.identity(N) / PRIMES[0],
}
SINGULAR = {
    "one short of full rank": with_divisors(0),
    "of low rank": DIGITS[:, :2] @ DIGITS[:2, :],
    "of lower rank modulo the first primes": with_divisors(0, math.prod(PRIMES[:3]), PRIMES[0]),
    "a zero row": table(lambda i, j: (i + j * j) * (i != 5)),
    "a zero column": table(lambda i, j: (i + j * j) * (j != 5)),
    "sparse": table(lambda i, j: int(i // 2 == j // 2)),
}


@pytest.mark.parametrize("name", INVERTIBLE)
def test_inverses_and_solutions(name):
    A = INVERTIBLE[name]
    B = table(lambda i, j: mpq((i - 9) * (j - 3) ** 9, 1 + j), A.shape[0], multimodular.MIN_COLUMNS)
    assert peer(A.inv()) == peer(A).inv()
    assert peer(A.solve(B)) == peer(A).solve(peer(B))
    assert A.solve(0 * B).is_zero()


@pytest.mark.parametrize("name", SINGULAR)
def test_singular_matrices(name):
    A = SINGULAR[name]
    assert peer(A).det() == 0
    for attempt in (A.inv, lambda: A.solve(A), lambda: A.solve(0 * A)):
        with pytest.raises(fl.NotExecutableError, match="singular"):
            attempt()


@pytest.mark.parametrize("rows", [N - 1, N])
@pytest.mark.parametrize("columns", [multimodular.MIN_COLUMNS - 1, multimodular.MIN_COLUMNS])
def test_each_side_of_the_crossover(rows, columns):
    A, B = DIGITS[:rows, :rows] / 6, fl.QQ.random(rows, columns, seed=3) / -10
    assert peer(A.solve(B)) == peer(A).solve(peer(B))


def test_a_matrix_that_is_zero_modulo_a_prime():
    top, bottom = multimodular.solve(numbers([[PRIMES[0], 0], [0, -PRIMES[0]]]), None)
    assert (top * mpq(PRIMES[0], bottom)).tolist() == [[1, 0], [0, -1]]
    assert multimodular.solve(numbers([[0, 0], [0, 0]]), None) is None


def test_an_answer_that_looks_short_modulo_the_first_primes():
    long = 1 + math.prod(PRIMES[:6])
    top, bottom = multimodular.solve(numbers([[1, long], [0, 1]]), numbers([[0], [long]]))
    assert (top * mpq(1, bottom)).tolist() == [[-long * long], [long]]


def test_only_the_bound_decides(monkeypatch):
    """With every denominator let through at every prime, the wrong ones must fail the proof."""
    monkeypatch.setattr(multimodular._Reconstruction, "_is_promising", lambda self, denominator: True)
    for name in ("digits", "the identity modulo the first primes", "later primes are unlucky"):
        A = INVERTIBLE[name][:6, :6]
        top, bottom = multimodular.solve(A._data.numerators, None)
        assert peer(fl.QQ.matrix(top) / bottom) == peer(A).inv()


def test_running_out_of_primes(monkeypatch):
    monkeypatch.setattr(multimodular, "primes", lambda: iter(PRIMES[:2]))
    assert peer(DIGITS.inv()) == peer(DIGITS).inv()


@pytest.mark.parametrize("limbs", [1, 2, residues.MAX_LIMBS, residues.MAX_LIMBS + 1])
def test_residues_of_the_fullest_limbs(limbs):
    top = mpz(2) ** (16 * limbs - 1) - 1
    entries = [top, -top, top - 2, mpz(-1)]
    found = residues.LimbMatrix(numbers([entries])).modulo(PRIMES[0])
    assert found.tolist() == [[x % PRIMES[0] for x in entries]]


@pytest.mark.parametrize("count", [1, residues.MAX_GROUP, residues.MAX_GROUP + 1, 2 * residues.MAX_GROUP + 1])
def test_remaindering_at_the_ends_of_its_range(count):
    primes = PRIMES[:count]
    modulus = math.prod(map(mpz, primes))
    # The last has the largest weighted residue, p - 1, modulo every prime.
    wanted = [0, -1, modulus // 4, -(modulus // 4), -sum(modulus // p for p in primes)]
    images = np.array([[x * pow(3, -1, p) % p for x in wanted] for p in primes], float)
    assert residues.ChineseRemainders(primes, mpz(3)).numbers(images).tolist() == wanted
