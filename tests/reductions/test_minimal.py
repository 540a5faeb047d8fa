"""The minimal reduction is right, is proved, and has the sizes that are known to be the least."""

import pytest
from hypothesis import given, settings

import formulab as fl
from tests.oracle import same
from tests.strategies import Case, sizes, sources, trees
from tests.verification import families
from tests.verification.cases import A, B, In


@settings(max_examples=settings().max_examples * 3)
@given(trees(depth=3), sizes, sources)
def test_against_the_oracle(tree, sizes, source):
    case = Case(tree, sizes, 0, source, fixed=source.random() < 0.2)
    smallest = fl.reduce(case.formula, "minimal")
    assert len(smallest.blocks) <= len(fl.reduce(case.formula).blocks)
    if (expected := case.expected(case.inputs)) is not None:
        N, rows, columns = smallest.instantiate(case.matrices(), sizes=sizes)
        assert same(N.inv()[rows, columns], expected)
        assert smallest.verify(budget=0).status in (
            ["proved"] if all(sizes.values()) else ["proved", "undefined"]
        )


@pytest.mark.parametrize(
    ("formula", "blocks"),
    [
        (A.inv(), 1),
        (A @ A.inv(), 1),
        ((In + A.inv()).inv(), 2),
        (A - (A.inv() + (B.inv() - A).inv()).inv(), 4),  # A B A, a word of length 3.
        (A.inv() @ A - In, 2),
        (families.schur_orders(5)[0], 6),
        (families.woodbury(10)[1], 11),
    ],
)
def test_known_sizes(formula, blocks):
    smallest = fl.reduce(formula, "minimal")
    assert (len(smallest.blocks), smallest.verify().status) == (blocks, "proved")


def test_a_flipped_sign_is_not_proved():
    smallest = fl.reduce(families.woodbury(2)[1], "minimal")
    for i, line in enumerate(smallest.blocks):
        for j in (j for j, cell in enumerate(line) if cell.symbols):
            blocks = smallest.blocks
            blocks[i][j] = -blocks[i][j]
            assert (
                fl.Reduction(smallest.formula, blocks, smallest.row, smallest.column).verify().status
                == "refuted"
            )


def test_maintaining_refuses_what_the_reduction_has_lost():
    live = fl.maintain(A @ A.inv() + B, {A: [[1]], B: [[2]]}, method="minimal")
    with pytest.raises(fl.NotExecutableError, match="make A singular"):
        live.set_entry(A, 0, 0, 0)
    with pytest.raises(fl.NotExecutableError):
        fl.maintain(A @ A.inv() + B, {A: [[0]], B: [[2]]}, method="minimal", mutable=[B])
