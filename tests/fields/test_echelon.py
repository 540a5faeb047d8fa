"""Echelon forms, kernels, pseudo-inverses and general systems, at every shape and rank."""

import random

import flint
import galois
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import formulab as fl
from tests.oracle import Plain, Singular, same, scalars
from tests.strategies import sources

lengths = st.integers(0, 5)


def of_rank(order, source, rows, rank, columns):
    left, right = (
        Plain.of(order, scalars(order).rows(source, *shape), shape)
        for shape in ((rows, rank), (rank, columns))
    )
    return left @ right


@given(sources, lengths, lengths, lengths)
def test_against_the_oracle(order, source, rows, rank, columns):
    plain = of_rank(order, source, rows, rank, columns)
    M, (expected, pivots) = plain.matrix(), plain.rref()
    assert same(M.rref()[0], expected)
    assert M.rref()[1] == pivots
    kernel = M.nullspace()
    assert (M @ kernel).is_zero()
    assert kernel.shape[1] == kernel.rank() == columns - len(pivots)
    assert M.diagonal().tolist() == [[plain.tolist()[i][i]] for i in range(min(rows, columns))]
    assert rows != columns or M.trace() == plain.trace()
    for side in (plain @ of_rank(order, source, columns, 2, 2), of_rank(order, source, rows, 1, 1)):
        if Plain.block([[plain, side]]).rank() == len(pivots):
            assert same(M @ M.solve(side.matrix(), unique=False), side)
        else:
            with pytest.raises(fl.NotExecutableError, match="no solution"):
                M.solve(side.matrix(), unique=False)
    try:
        expected = plain.pinv()
    except Singular:
        with pytest.raises(fl.NotExecutableError, match="pseudo-inverse"):
            M.pinv()
    else:
        X = M.pinv()
        assert same(X, expected)
        assert [M @ X @ M, X @ M @ X, (M @ X).T, (X @ M).T] == [M, X, M @ X, X @ M]


def staircase(field, seed):
    """A wide matrix of low rank with many zero and repeated columns, past one panel and one window."""
    source = random.Random(seed)
    whole = field.random(90, 50, seed) @ field.matrix(np.triu(field.random(50, 70, seed + 1).to_numpy()))
    return whole[:, [source.choice([j // 2, j // 2, 0]) for j in range(140)]]


@pytest.mark.parametrize("p", [2, 3, 65521, 2**61 - 1])
def test_large_against_flint(p):
    M = staircase(fl.GF(p), p % 100)
    expected, rank = flint.nmod_mat(M.tolist(), p).rref()
    assert M.rref()[0].tolist() == [[int(x) for x in row] for row in expected.tolist()]
    assert M.nullspace().shape == (140, 140 - rank)


def test_against_galois():
    M = fl.GF(16).random(5, 3, seed=1) @ fl.GF(16).random(3, 7, seed=2)
    theirs = galois.GF(16, compile="python-calculate")(M.tolist())
    assert M.rref()[0].tolist() == theirs.row_reduce().tolist()
    assert M.nullspace().T.rref()[0].tolist() == theirs.null_space().tolist()


def test_against_sympy():
    M = fl.QQ.matrix([[1_048_573, 1, 2, "1/2"], [0, 1, 2, 3], [1_048_573, 2, 4, "7/2"]])  # An unlucky prime.
    theirs = M.to_sympy()
    assert (M.rref()[0].to_sympy(), M.rref()[1]) == theirs.rref()
    assert M.nullspace().to_sympy() == sympy.Matrix.hstack(*theirs.nullspace())
    assert M.pinv().to_sympy() == theirs.pinv()
