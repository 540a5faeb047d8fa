"""A formula that is written out, as text or for SymPy, and read back has the oracle's value."""

from fractions import Fraction

import pytest
from hypothesis import given

import formulab as fl
from tests.oracle import same
from tests.strategies import Case, sizes, sources, trees


def check(formula, case):
    if (expected := case.expected(case.inputs)) is None:
        with pytest.raises(fl.NotExecutableError):
            fl.evaluate(formula, case.matrices(), sizes=case.sizes)
    else:
        assert same(fl.evaluate(formula, case.matrices(), sizes=case.sizes), expected)


@given(trees(depth=3, constants=False, reducible=False), sizes, sources)
def test_text_is_the_python_that_builds_it(tree, sizes, source):
    case = Case(tree, sizes, 0, source)
    names = dict(vars(fl))
    names |= {"n": fl.dims("n"), "m": fl.dims("m"), "fifth": Fraction(1, 5), **case.formula.symbols}
    if "…" not in (text := repr(case.formula)):
        check(fl.eye(1) * eval(text.replace("1/5", "fifth"), names), case)


@given(trees(depth=3, constants=False, reducible=False), sizes, sources)
def test_a_round_trip_through_sympy(tree, sizes, source):
    case = Case(tree, sizes, 0, source)
    check(case.formula.to_sympy(), case)
