"""Every kind of node through every public call: the right result, or one of our own errors.

A new kind needs a row in `SAMPLES`. Two toy kinds stand for those to come. They state their facts and
nothing else, so they show that the rest of the package needs no more than that to be right.
"""

import contextlib
import pickle
from collections.abc import Callable
from typing import NamedTuple

import pytest
import sympy

import formulab as fl
from formulab.fields import primitives
from formulab.fields.structured import Diagonal, dense
from formulab.formulas import analysis, nodes
from formulab.formulas.binding import bind
from formulab.formulas.evaluation import values_of
from formulab.formulas.nodes import Cost, Growth, Linearity
from formulab.formulas.sizes import Sizes


@nodes.node_kind
class Anticommutator(nodes.Node):
    """A B + B A: two operands, linear in each, and always defined."""

    left: fl.Formula
    right: fl.Formula

    word = "anticommutator"
    linearity = Linearity.MULTILINEAR
    can_be_undefined = False

    def derived_shape(self):
        return (self.left @ self.right + self.right @ self.left).shape

    def evaluated(self, values, environment):
        a, b = map(dense, values)
        return a @ b + b @ a

    def degree(self, degrees):
        return sum(degrees)

    def growth(self, bounds, size):
        return Growth.of_entrywise(bounds, size(self.shape[0]).bit_length())

    def transposed(self):
        return Anticommutator(self.left.T, self.right.T)

    def keeps_diagonal(self, diagonal):
        return False

    def cost(self, diagonal, size):
        n = size(self.shape[0])
        return Cost(n * n, products=(nodes.Products(n, n, n, times=2),))


@nodes.node_kind
class Reciprocals(nodes.Node):
    """The reciprocal of each entry: not linear, and undefined where an entry is 0."""

    operand: fl.Formula

    word = "reciprocals"
    linearity = Linearity.NONLINEAR
    can_be_undefined = True

    def derived_shape(self):
        return self.operand.shape

    def evaluated(self, values, environment):
        value = dense(values[0])
        rows, columns = map(range, value.shape)
        entries = {(i, j): primitives.item(value[[i], [j]].inv()) for i in rows for j in columns}
        return primitives.from_entries(value.field, value.shape, entries)

    def degree(self, degrees):
        return degrees[0]

    def growth(self, bounds, size):
        return bounds[0].of_products(size(self.shape[0]) * size(self.shape[1]), 1)

    def transposed(self):
        return self.T

    def keeps_diagonal(self, diagonal):
        return False

    def cost(self, diagonal, size):
        return Cost(self.stored_entries(diagonal, size))


# Other tests go through the real kinds, and must not find these.
TOYS = {word: nodes.KINDS.pop(word) for word in ("anticommutator", "reciprocals")}


class Sample(NamedTuple):
    """A formula in A and B whose top node is of one kind, and the same in SymPy's explicit matrices."""

    build: Callable
    oracle: Callable


n = fl.dims("n")
A, B = fl.symbol("A", n, n), fl.symbol("B", n, n)
SAMPLES = {
    "input": Sample(lambda A, B: A, lambda a, b: a),
    "constant": Sample(
        lambda A, B: nodes.Constant(fl.QQ.matrix([[1, 2]])), lambda a, b: sympy.Matrix([[1, 2]])
    ),
    "identity": Sample(lambda A, B: fl.eye(n), lambda a, b: sympy.eye(2)),
    "zero": Sample(lambda A, B: fl.zeros(n, 1), lambda a, b: sympy.zeros(2, 1)),
    "ones": Sample(lambda A, B: fl.ones(n, 1), lambda a, b: sympy.ones(2, 1)),
    "sum": Sample(lambda A, B: A + B, lambda a, b: a + b),
    "difference": Sample(lambda A, B: A - B, lambda a, b: a - b),
    "scaled": Sample(lambda A, B: A * 3 / 2, lambda a, b: a * 3 / 2),
    "transpose": Sample(lambda A, B: A.T, lambda a, b: a.T),
    "trace": Sample(lambda A, B: A.trace(), lambda a, b: sympy.Matrix([a.trace()])),
    "diag": Sample(lambda A, B: nodes.Diag(A), lambda a, b: sympy.diag(*a.diagonal())),
    "slice": Sample(lambda A, B: A[0, :], lambda a, b: a[0, :]),
    "block": Sample(lambda A, B: fl.block([[A, B]]), lambda a, b: a.row_join(b)),
    "product": Sample(lambda A, B: A @ B, lambda a, b: a * b),
    "multiple": Sample(lambda A, B: B[0, 0] * A, lambda a, b: b[0, 0] * a),
    "power": Sample(lambda A, B: A**3, lambda a, b: a**3),
    "inverse": Sample(lambda A, B: A.inv(), lambda a, b: a.inv()),
    "pinv": Sample(lambda A, B: A.pinv(), lambda a, b: (a.T * a).inv() * a.T),
    "det": Sample(lambda A, B: A.det(), lambda a, b: sympy.Matrix([a.det()])),
    "adjugate": Sample(lambda A, B: A.adjugate(), lambda a, b: a.adjugate()),
    "kron": Sample(fl.kron, sympy.kronecker_product),
    "hadamard": Sample(fl.hadamard, lambda a, b: a.multiply_elementwise(b)),
    "reshape": Sample(lambda A, B: fl.vec(A), lambda a, b: a.vec()),
    "anticommutator": Sample(Anticommutator, lambda a, b: a * b + b * a),
    "reciprocals": Sample(lambda A, B: Reciprocals(A), lambda a, b: a.applyfunc(lambda x: 1 / x)),
}
INPUTS = {"A": [[1, 2], [3, 5]], "B": [[2, 7], [1, 4]]}
# These are refused when an input under them can change.
NOT_MAINTAINED = {"trace", "pinv", "det", *TOYS}
NOT_REDUCED = {"adjugate", *NOT_MAINTAINED}
# These have no counterpart in SymPy, and no version of the certificate format has these.
NOT_IN_SYMPY = {*TOYS}
NOT_SAVED = {*TOYS}
# Each kind is tried alone, and under other operations with operands that are no inputs.
SETTINGS = {
    "alone": lambda build, a, b: build(a, b),
    "inside": lambda build, a, b: 2 * build(a + b, b @ a).T @ build(a, b),
}


class Case(NamedTuple):
    word: str
    formula: fl.Formula
    expected: Callable


@pytest.fixture(params=[(word, name) for word in SAMPLES for name in SETTINGS], ids="-".join)
def case(request):
    word, setting = request.param[0], SETTINGS[request.param[1]]

    def expected(inputs=INPUTS):
        a, b = (sympy.Matrix(inputs[name]) for name in "AB")
        return setting(SAMPLES[word].oracle, a, b)

    return Case(word, setting(SAMPLES[word].build, A, B), expected)


each_kind = pytest.mark.parametrize("word", SAMPLES)


def value(formula, inputs=INPUTS):
    return fl.evaluate(formula, inputs, sizes={n: 2}).to_sympy()


def refused_if(condition):
    return pytest.raises(fl.UsageError) if condition else contextlib.nullcontext()


def test_every_kind_has_a_sample_and_is_in_the_union():
    assert {sample.build(A, B).word for sample in SAMPLES.values()} == {*SAMPLES} == {*nodes.KINDS, *TOYS}
    assert set(nodes.KINDS.values()) == set(nodes.Kind.__args__)


@pytest.mark.parametrize("fact", nodes.node.FACTS)
def test_a_kind_that_leaves_a_fact_out_cannot_be_defined(fact):
    stated = {name: getattr(Reciprocals, name) for name in nodes.node.FACTS if name != fact}
    with pytest.raises(TypeError, match=f"must state these facts: {fact}$"):
        nodes.node_kind(type(nodes.Node)("Forgetful", (nodes.Node,), stated))


@each_kind
def test_the_stated_transpose_is_the_transpose(word):
    formula = SAMPLES[word].build(A, B)
    assert value(formula.transposed()) == value(formula).T


@each_kind
@pytest.mark.parametrize("diagonal", ["", "A", "B", "AB"])
def test_a_value_is_diagonal_where_it_is_stated_to_be(word, diagonal):
    formula = SAMPLES[word].build(*(fl.symbol(name, n, n, diagonal=name in diagonal) for name in "AB"))
    binding = bind([formula], INPUTS | dict.fromkeys(diagonal, (2, 3)), fl.QQ, {n: 2})
    with refused_as_undefined(word == "reciprocals" and "A" in diagonal):
        is_diagonal = isinstance(values_of([formula], binding)[0], Diagonal)
        assert is_diagonal == (formula in analysis.diagonal_nodes(nodes.walk([formula])))


def refused_as_undefined(condition):
    return pytest.raises(fl.NotExecutableError) if condition else contextlib.nullcontext()


@each_kind
def test_only_the_kinds_that_say_so_can_be_undefined(word):
    formula = SAMPLES[word].build(A, B)
    # Over GF(2), this matrix has no inverse, no pseudo-inverse, and an entry 0.
    inputs = dict.fromkeys("AB", ((1, 1), (0, 0)))
    with refused_as_undefined(formula.can_be_undefined):
        fl.evaluate(formula, inputs, None if word in ("constant", "scaled") else fl.GF(2), sizes={n: 2})


@each_kind
def test_the_stated_degree_and_linearity_hold_for_symbolic_entries(word):
    a, b = (sympy.Matrix(2, 2, sympy.symbols(f"{name}:4")) for name in "ab")
    formula = SAMPLES[word].build(A, B)
    entries = [sympy.cancel(entry) for entry in SAMPLES[word].oracle(a, b)]
    denominator = sympy.lcm([sympy.denom(entry) for entry in entries])
    parts = [denominator, *(sympy.cancel(entry * denominator) for entry in entries)]
    polynomials = [sympy.Poly(part, *a, *b) for part in parts]
    bounds = {}
    for node in nodes.walk([formula]):
        bounds[node] = node.growth([bounds[x] for x in node.operands], Sizes({"n": 2}))
    assert max(p.total_degree() for p in polynomials) <= bounds[formula].degree
    assert max(p.l1_norm() for p in polynomials) <= 2 ** bounds[formula].bits
    for names, variables in [("A", [*a]), ("B", [*b]), ("AB", [*a, *b])]:
        degrees = [sympy.Poly(part, *variables).total_degree() for part in parts]
        is_affine = degrees[0] == 0 and max(degrees) <= 1
        if word == "adjugate" and "A" in names:  # It is linear at this size, but at no larger one.
            is_affine = False
        assert analysis.is_affine(formula, names) == is_affine


def test_evaluate(case):
    assert value(case.formula) == case.expected()


def test_pickle(case):
    assert pickle.loads(pickle.dumps(case.formula)) == case.formula


def test_printing_tells_the_kinds_apart():
    formulas = [sample.build(A, B) for sample in SAMPLES.values()]
    for write in (repr, fl.latex):
        assert len({write(formula) for formula in formulas}) == len(formulas)


def test_sympy(case):
    with refused_if(case.word in NOT_IN_SYMPY):
        assert value(fl.from_sympy(case.formula.to_sympy())) == case.expected()


def test_verify_explain_and_save(case, tmp_path):
    f = case.formula
    C = fl.symbol("C", f.shape[1], f.shape[1])
    verdict = fl.verify(f @ (C + fl.eye(f.shape[1])) @ C.inv(), f + f @ C.inv())
    assert verdict.status == "proved"
    explanation = verdict.certificate.explain()
    assert str(explanation)
    assert fl.latex(explanation)
    with refused_if(case.word in NOT_SAVED):
        verdict.certificate.save(tmp_path / "proof.json")
        assert fl.read_certificate(tmp_path / "proof.json").check()


def test_a_false_claim_is_refuted(case):
    other = SAMPLES[case.word].build(B @ A, A)
    lhs, rhs = fl.block([[case.formula, 0], [0, other]]), fl.block([[2 * case.formula, 0], [0, other]])
    verdict = fl.verify(lhs, rhs)
    assert verdict.status == ("proved" if case.word == "zero" else "refuted")
    if verdict.counterexample is not None:
        assert fl.evaluate(lhs, verdict.counterexample) != fl.evaluate(rhs, verdict.counterexample)


@each_kind
def test_a_kind_is_not_confused_with_itself_on_other_operands(word):
    build = SAMPLES[word].build
    is_fixed = not build(A, B).symbols
    assert fl.verify(build(A, B), build(A + B, B)).status == ("proved" if is_fixed else "refuted")


def test_simplify(case):
    f = case.formula
    simplified = fl.simplify(f + f @ f.T @ f - f @ (f.T @ f))
    assert value(simplified) == case.expected()
    assert len(repr(simplified)) <= len(repr(f)) + 4


@pytest.mark.parametrize("method", ["compact", "paper", "minimal"])
def test_reduce(case, method):
    with refused_if(case.word in NOT_REDUCED):
        reduction = fl.reduce(case.formula, method=method)
        N, rows, columns = reduction.instantiate(INPUTS, sizes={n: 2})
        assert N.inv()[rows, columns].to_sympy() == case.expected()
        assert repr(reduction)


@pytest.mark.parametrize("engine", ["auto", "one_layer"])
def test_maintain(case, engine):
    with refused_if(case.word in NOT_MAINTAINED):
        live = fl.maintain(case.formula, INPUTS, engine=engine, sizes={n: 2})
        inputs = {name: [list(row) for row in rows] for name, rows in INPUTS.items()}
        for name in case.formula.symbols:
            live.set_entry(name, 0, 1, 11)
            inputs[name][0][1] = 11
        assert live.value().to_sympy() == case.expected(inputs)


@pytest.mark.parametrize("engine", ["auto", "one_layer"])
def test_maintain_takes_every_kind_over_fixed_inputs(case, engine):
    v = fl.symbol("v", case.formula.shape[1], 1)
    ones = sympy.ones(case.expected().cols, 1)
    live = fl.maintain(case.formula @ v, INPUTS | {"v": ones}, mutable=[v], engine=engine, sizes={n: 2})
    live.set_entry(v, 0, 0, 5)
    ones[0] = 5
    assert live.value().to_sympy() == case.expected() * ones


def test_every_kind_checks_its_operands():
    M = fl.QQ.matrix([[1, 2], [3, 4]])
    assert Anticommutator(fl.symbol("X", 2, 2), M).right == nodes.Constant(M)
    for operand in (1, [[1]], None):
        with pytest.raises(fl.UsageError, match="expected a formula or a Matrix"):
            Anticommutator(A, operand)


def test_an_unknown_kind_does_not_keep_simplify_from_the_rest():
    unknown = Anticommutator(A + fl.zeros(n, n), B)
    assert fl.simplify(B @ B.inv() @ A + unknown) in (A + unknown, unknown + A)
