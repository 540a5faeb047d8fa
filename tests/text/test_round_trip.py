"""Random formulas are printed in each notation and read back to the same values."""

import random

import pytest

import formulab as fl
from formulab.formulas import nodes, printing
from formulab.formulas.dimensions import show_shape
from formulab.text import Reason, TextError, read_equation
from tests.strategies import DIMENSIONS, ONE, Case, any_tree

PRINTERS = {"repr": repr, "plain": printing.math_text, "latex": fl.latex}
SIZES = {"n": 2, "m": 3}
# The words of the kinds of node that text is not meant to have.
NOT_IN_TEXT = frozenset()


def random_formula(source):
    """Return a formula of any kind and its inputs. Tensor operations join two smaller formulas."""
    rows, columns = source.choice(DIMENSIONS), source.choice(DIMENSIONS)
    case = Case(
        ("+", *(any_tree(source, rows, columns, source.choice([1, 2, 3])) for _ in range(2))),
        SIZES,
        None,
        source,
    )
    f, g = case.formula.operands
    choices = [f, f, f, f, f, fl.kron(f, g.T), fl.hadamard(f, g) @ g.T, fl.vec(f) - fl.vec(g)]
    choices.append(nodes.Reshape(f, *reversed(f.shape)))
    if rows == columns:
        choices += [f.adjugate() @ g, fl.diagonal(f).T @ g]
    if rows == columns == ONE:
        choices.append(f ** fl.dims("n") * g)
    formula = source.choice(choices)
    if any(node.word in NOT_IN_TEXT for node in nodes.walk([formula])):
        return random_formula(source)
    return formula, {name: value for name, value in case.matrices().items() if name in formula.symbols}


def where_for(formula):
    clauses = [f"Z: {show_shape(*formula.shape)}", "Y: n×m"]  # Z is the result, and Y names the dimensions.
    for name, x in formula.symbols.items():
        is_scalar = nodes.Promises.SCALAR in x.promises
        clauses.append(f"{name} scalar" if is_scalar else f"{name}: {show_shape(*x.shape)} {x.promises}")
    return "; ".join(clauses)


def has_unprinted_size(formula):
    """Mathematical notation prints I and 0 without sizes. Tell whether no neighbour is sure to give one."""
    sized = {}
    for node in nodes.walk([formula]):
        operands = [sized[operand] for operand in node.operands]
        is_entrywise = isinstance(node, nodes.Sum | nodes.Difference | nodes.Hadamard)
        sized[node] = any(operands) if is_entrywise else all(operands)
        starts_with_zero = isinstance(node, nodes.Scaled) and node.factor == 0  # 0 A may have any rows.
        if isinstance(node, nodes.Identity | nodes.Zero) or starts_with_zero:
            sized[node] = False
        needs_size = isinstance(
            node, nodes.Trace | nodes.Determinant | nodes.Slice | nodes.Diag | nodes.Reshape
        )
        if (needs_size or isinstance(node, nodes.Kronecker | nodes.Block)) and not all(operands):
            return True
        if isinstance(node, nodes.Multiple) and not operands[0]:  # Nothing shows that xᵀ 0 is a scalar.
            return True
    return False


def value(formula, inputs):
    try:
        return fl.evaluate(formula, {name: inputs[name] for name in formula.symbols}, sizes=SIZES)
    except fl.NotExecutableError:
        return None


def round_trips(notation, seed, count):
    """Return how many formulas came back with a value. None may come back with another value."""
    source = random.Random(seed)
    compared = 0
    for _ in range(count):
        formula, inputs = random_formula(source)
        text = PRINTERS[notation](formula)
        if "…" in text or (expected := value(formula, inputs)) is None:
            continue
        if notation != "repr" and has_unprinted_size(formula):
            continue
        where = where_for(formula)
        if notation == "plain" and text.isascii() and ";" in text:
            where += "; plain"  # Nothing else tells [A B; C D] from MATLAB.
        try:
            read = read_equation("Z", text, where=where).rhs
        except TextError as error:
            if error.reason is Reason.AMBIGUOUS and r"1^{\top}" in text:
                continue  # This is the transpose of the number 1, but in a paper it would be a row of ones.
            raise
        assert value(read, inputs) == expected, text
        compared += 1
    return compared


@pytest.mark.parametrize("notation", PRINTERS)
def test_round_trip(notation):
    assert round_trips(notation, seed=0, count=100) > 50


@pytest.mark.slow
@pytest.mark.parametrize("notation", PRINTERS)
def test_round_trip_at_length(notation):
    assert round_trips(notation, seed=1, count=2000) > 1000
