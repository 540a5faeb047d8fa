"""Random formulas with tensor products, through every call but `verify`, against the oracle."""

from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import formulab as fl
from formulab.formulas import analysis, nodes, ordering
from formulab.formulas.implicit import operations
from formulab.formulas.tensor_products import reshape
from formulab.simplification import tensor_laws
from formulab.simplification.algebra import TermAlgebra
from formulab.simplification.rewriter import Rewriter
from tests.dynamic.test_against_oracle import ENGINES, check_stream
from tests.formulas.test_written_forms import check
from tests.oracle import field_of, same
from tests.strategies import Case, batches, sizes, sources, tensor_trees

orders = st.sampled_from([0, 2, 3, 81, 65521])
many = settings(max_examples=settings().max_examples * 6)


@many
@given(tensor_trees(depth=4, reducible=False), sizes, sources, orders, st.sampled_from([0, 0, 8, 10**6]))
def test_evaluate(tree, sizes, source, order, few_entries):
    case = Case(tree, sizes, order, source, fixed=source.random() < 0.3)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(operations, "FEW_ENTRIES", few_entries)
        patch.setattr(operations, "_THINNESS", 2)
        if source.random() < 0.5:
            for name in ("SMALL", "_WRITE", "_READ"):
                patch.setattr(ordering, name, 0)
        arguments = case.formula, case.matrices(), field_of(order)
        if (expected := case.expected(case.inputs)) is None:
            with pytest.raises(fl.NotExecutableError):
                fl.evaluate(*arguments, sizes=sizes)
        else:
            assert same(fl.evaluate(*arguments, sizes=sizes), expected)


@settings(max_examples=settings().max_examples * 2)
@given(tensor_trees(reducible=False), sizes, sources)
def test_text_and_sympy(tree, sizes, source):
    case = Case(tree, sizes, 0, source)
    names = {**vars(fl), "reshape": reshape, "n": fl.dims("n"), "m": fl.dims("m"), "fifth": Fraction(1, 5)}
    if "…" not in (text := repr(case.formula)):
        check(fl.eye(1) * eval(text.replace("1/5", "fifth"), names | case.formula.symbols), case)
    check(case.formula.to_sympy(), case)


@many
@given(tensor_trees(), sizes, sources, orders, st.sampled_from(["compact", "compact", "paper", "minimal"]))
def test_reduce(tree, sizes, source, order, method):
    sizes = {name: min(size, 2) for name, size in sizes.items()}  # N can have (n·m)² rows for each block.
    case = Case(tree, sizes, order, source, fixed=source.random() < 0.3)
    if method == "minimal" and 0 in sizes.values():
        method = "compact"
    reduction = fl.reduce(case.formula, method)
    assert repr(reduction)
    assert fl.latex(reduction)
    if (expected := case.expected(case.inputs)) is not None:
        N, rows, columns = reduction.instantiate(case.matrices(), field_of(order), sizes=sizes)
        assert same(N.inv()[rows, columns], expected)
    if not analysis.has(nodes.Multiple, [case.formula]):  # A scalar that is computed stays in a block s·I.
        blocks = [block for line in reduction.blocks for block in line]
        assert not analysis.computed_from_inputs(blocks)


def can_be_maintained(case):
    for node in nodes.walk([case.formula]):
        is_refused = isinstance(node, nodes.Trace | nodes.Determinant | nodes.PseudoInverse)
        if is_refused and not analysis.is_power_by_dimension(node):
            return False
    return True


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES, ids=str)
@given(
    tensor_trees(reducible=False) | tensor_trees(),
    sizes,
    sources,
    batches,
    orders,
    st.sampled_from(["compact", "compact", "paper", "minimal"]),
)
def test_maintain(engine, tree, sizes, source, plan, order, method):
    try:
        check_stream(order, engine, tree, sizes, source, plan, method)
    except fl.UsageError as error:
        refusal = str(error)
    else:
        return
    assert "is in the way" in refusal
    assert not can_be_maintained(Case(tree, sizes, order, source, fixed=True))


@many
@given(tensor_trees(reducible=False), sources)
def test_the_laws_for_simplify_keep_the_value(tree, source):
    case = Case(tree, {"n": 2, "m": 3}, 0, source)
    if (expected := case.expected(case.inputs)) is not None:
        rewritten = tensor_laws.with_laws_applied(case.formula, Rewriter(TermAlgebra(thorough=True)).shortest)
        assert same(fl.evaluate(rewritten, case.matrices(), sizes=case.sizes), expected)


@pytest.mark.slow
@given(tensor_trees(depth=2, reducible=False), sources)
def test_simplify(tree, source):
    case = Case(tree, {"n": 2, "m": 3}, 0, source)
    if (expected := case.expected(case.inputs)) is not None:
        shorter = fl.simplify(case.formula, field=fl.QQ)
        assert same(fl.evaluate(shorter, case.matrices(), sizes=case.sizes), expected)
