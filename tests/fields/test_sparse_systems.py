import random

import flint
import pytest
from gmpy2 import mpq

from formulab.fields import sparse_systems
from formulab.fields.sparse_systems import Factors
from formulab.fields.storage import dixon
from formulab.fields.storage.dixon import PRIME


@pytest.fixture(params=["rational", "dense residues", "mixed residues", "sparse residues"])
def _method(request, monkeypatch):
    if request.param != "rational":
        monkeypatch.setattr(sparse_systems, "_FIXED_BUDGET", -(10**9))
        monkeypatch.setattr(dixon, "_DENSE_SPEEDUP", {"d": 100, "m": 3, "s": 0}[request.param[0]])


def dense(rows, columns):
    entries = [flint.fmpq(str(row.get(j, 0))) for row in rows for j in columns]
    return flint.fmpq_mat(len(rows), len(columns), entries)


@pytest.mark.usefixtures("_method")
def test_ranks_and_solutions_against_flint():
    source, solved = random.Random(0), 0
    numbers = [mpq(x) for x in (1, -1, 1, -1, 2, "1/3", "-7/1000", 10**40 + 1, PRIME, f"1/{PRIME}")]
    for _ in range(150):
        n = source.randint(1, 12)
        rows = [
            {j: source.choice(numbers) for j in source.sample(range(n), source.randint(1, min(n, 5)))}
            for _ in range(n + source.choice([0, 0, 0, -1, 1]))
        ]
        if rows and source.random() < 0.2:
            rows[-1] = {j: 3 * value for j, value in rows[0].items()}
        matrix, factors = dense(rows, range(n)), Factors(rows)
        assert len(factors.rows) == matrix.rank()
        for found in (factors, Factors(rows, largest=False)):
            assert dense([rows[i] for i in found.rows], found.columns).det() != 0
        if len(rows) == len(factors.rows) == n:
            side = {i: source.choice(numbers) for i in range(n) if source.random() < 0.6}
            solved, column = solved + 1, dense([side], range(n))
            assert dense([factors.solve(side)], range(n)) * matrix.transpose() == column
            assert dense([factors.solve(side, transpose=True)], range(n)) * matrix == column
    assert solved > 30


@pytest.mark.usefixtures("_method")
def test_a_determinant_that_the_prime_divides():
    factors = Factors([{0: mpq(1), 1: mpq(1)}, {0: mpq(1), 1: mpq(1 + PRIME)}])
    assert factors.solve({1: mpq(1)}) == {0: mpq(-1, PRIME), 1: mpq(1, PRIME)}
