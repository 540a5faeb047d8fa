"""The pieces of formulas/ that `simplify`, the displays and the explanations share."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import formulab as fl
from formulab.formulas import analysis, block_arithmetic, nodes
from formulab.formulas.abbreviations import Abbreviations, names_in
from formulab.formulas.binding import bind
from formulab.formulas.size_counter import SizeCounter
from formulab.formulas.value_cache import ValueCache
from tests.oracle import same
from tests.strategies import BOTH, Case, sizes, sources, trees
from tests.verification.cases import A, B, In, R, S, T, m, n


def test_a_shared_part_counts_each_time_that_it_is_written():
    formula = A
    for _ in range(100):
        formula = formula @ formula
    assert SizeCounter()(formula) == 2**100
    assert SizeCounter(lambda _: 1)(formula) == 2**101 - 1
    assert SizeCounter(cap=30)(formula) == 30
    assert SizeCounter(closed=lambda node: node == A @ A)(formula) == 2**99


@given(trees(depth=3, reducible=False), sizes, sources)
def test_cached_values_are_the_oracles(tree, sizes, source):
    case = Case(tree, sizes, 0, source, fixed=source.random() < 0.2)
    values = ValueCache(bind([case.formula], case.matrices(), None, sizes))
    expected = case.expected(case.inputs)
    if expected is None:
        assert values.get(case.formula) is None
    else:
        assert same(values[case.formula], expected)


def test_a_formula_without_a_value_leaves_the_cache_usable():
    values = ValueCache(bind([A], {"A": [[1, 2], [2, 4]]}, None, None))
    assert values.get(A.inv() + A) is values.get(B) is None
    with pytest.raises(fl.NotExecutableError, match="no value"):
        values[A.inv()]
    assert values[A + A] == fl.QQ.matrix([[2, 4], [4, 8]])


def arithmetic_on(blocks):
    """Draw trees of the operations that go block by block."""
    return st.recursive(
        blocks | st.sampled_from([(kind, BOTH, BOTH, "A") for kind in ("eye", "zeros")]),
        lambda below: st.one_of(
            st.tuples(st.sampled_from("+-@"), below, below),
            st.tuples(st.just("T"), below),
            st.tuples(st.just("*"), below, st.sampled_from([-1, 0, 3])),
            st.tuples(st.just("**"), below, st.just(2)),
        ),
        max_leaves=4,
    )


ROWS = [st.tuples(*(trees((row,), (column,), depth=0) for column in BOTH)) for row in BOTH]


@given(arithmetic_on(st.tuples(st.just("block"), st.tuples(*ROWS))), sizes, sources)
def test_multiplying_blocks_out_keeps_the_oracles_value(tree, sizes, source):
    case = Case(tree, sizes, 0, source)
    result = block_arithmetic.in_blocks(case.formula, {n + m: (n, m)})
    assert not analysis.has(nodes.Block, result.operands)
    values = ValueCache(bind([case.formula], case.matrices(), None, sizes))
    assert same(values[result], case.expected(case.inputs))


def test_blocks_that_line_up_are_multiplied_out():
    M, triangle = fl.block([[A, R], [S, T]]), fl.block([[In, R], [0, 1]])
    partitions = block_arithmetic.partitions_in([M])
    result = block_arithmetic.in_blocks((M @ triangle - fl.eye(n + m)).T, partitions)
    assert result.blocks == [[(A - In).T, S.T], [(A @ R + R).T, (S @ R + T - fl.eye(m)).T]]
    assert block_arithmetic.in_blocks((M**2)[:n, n:], partitions).blocks == [[A @ R + R @ T]]
    assert block_arithmetic.in_blocks(M.trace(), partitions).blocks == [[A.trace() + T.trace()]]
    assert block_arithmetic.in_blocks(M.inv() @ M, partitions) is None


def test_abbreviations_avoid_taken_names_and_can_be_put_back():
    inner = T - S @ R
    formula = (inner.inv() + T).inv() @ inner
    names = Abbreviations(names_in([formula]))

    def show(node, shortened):
        is_sum = isinstance(node, nodes.Sum | nodes.Difference)
        return names.define(shortened, "STnW", "S") if is_sum else shortened

    names.shorten([formula], show)
    assert repr(names.short[formula]) == "S1.inv() @ W"
    restored = names.short[formula]
    for name, meaning in reversed(names.definitions):
        restored = analysis.substitutions([restored], {name: meaning})[restored]
    assert restored == formula
