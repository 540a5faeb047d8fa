"""Witnesses, counterexamples and generic points, each held to schoolbook arithmetic."""

import functools
import itertools
import operator
from pathlib import Path

import pytest

import formulab as fl
from formulab.fields.structured import dense
from formulab.formulas import nodes
from formulab.formulas.binding import Point, Sizes
from formulab.verification.claims import make_claim
from formulab.verification.sampling import error_bounds, small_counterexamples
from formulab.verification.sampling.trials import SAMPLING, Trials
from formulab.verification.strategies import STRATEGIES, Problem, SamplingStrategy, run_in_order
from tests.oracle import Plain, scalars
from tests.verification import claims

HERE = Path(__file__).parent
CASES = claims.load(HERE / "textbook.toml") | claims.load(HERE / "as_printed.toml")
CONSTRAINED = claims.load(HERE / "constrained.toml")
HARD = [
    name for name in CASES if any(word in name for word in ("witness", "Hartwig", "Meyer", "184", "group"))
]

_BEFORE_DECISION = itertools.takewhile(lambda strategy: strategy.name != "decision procedure", STRATEGIES)
CHEAP_SAMPLERS = [strategy for strategy in _BEFORE_DECISION if isinstance(strategy, SamplingStrategy)]

n, m, k, p, q, r = fl.dims("n m k p q r")
A, B, X = fl.symbol("A", n, n), fl.symbol("B", n, n), fl.symbol("X", n, m)


def trials_of(lhs, rhs, assume=(), field=None, seed=0):
    rhs = rhs if isinstance(rhs, fl.Formula) else fl.zeros(*lhs.shape)
    return Trials(make_claim(lhs, rhs, assume, field), seed, 10 * SAMPLING)


def schoolbook(formulas, point):
    """Evaluate with the oracle, which raises where an inverse does not exist."""
    order, size, known = point.field.order or 0, Sizes(point.sizes), {}
    element = scalars(order).element

    def value(node, shape, a=None, b=None, *_):
        match node:
            case nodes.Symbol():
                return Plain.of(order, point[node.name].tolist(), shape)
            case nodes.Identity():
                return Plain.eye(order, shape[0])
            case nodes.Zero() | nodes.Ones():
                return Plain(order, shape, lambda i, j: element(int(isinstance(node, nodes.Ones))))
            case nodes.Multiple():
                return Plain(order, shape, lambda i, j: a.rows[0][0] * b.rows[i][j])
            case nodes.Slice():
                return Plain(order, shape, lambda i, j: a.rows[size(node.top) + i][size(node.left) + j])
            case nodes.Block():
                return Plain.block([[known[cell] for cell in line] for line in node.cells])
        return {
            nodes.Sum: lambda: a + b,
            nodes.Difference: lambda: a - b,
            nodes.Product: lambda: a @ b,
            nodes.Scaled: lambda: a * node.factor,
            nodes.Power: lambda: a**node.exponent,
            nodes.Inverse: lambda: a.inv(),
            nodes.PseudoInverse: lambda: a.pinv(),
            nodes.Transpose: lambda: a.T,
            nodes.Trace: lambda: Plain.of(order, [[a.trace()]]),
            nodes.Determinant: lambda: Plain.of(order, [[a.det()]]),
        }[type(node)]()

    for node in nodes.walk(formulas):
        known[node] = value(node, tuple(map(size, node.shape)), *(known[x] for x in node.operands))
    return [known[formula].tolist() for formula in formulas]


def holds_at(trials, point):
    """Confirm that a point is one that the claim is about, and tell whether the sides agree there."""
    assert point is not None
    assert min(point.sizes.values(), default=1) >= 1
    promised = [side for x in trials.symbols.values() if x.symmetric for side in (x, x.T)]
    promised += [side for x in trials.symbols.values() if x.orthogonal for side in (x.T @ x, fl.eye(x.rows))]
    left, right, *assumed = schoolbook([*trials.formulas, *promised], point)
    assert assumed[::2] == assumed[1::2]
    for x in trials.symbols.values():
        assert not x.diagonal or point[x.name] == point.field.diag(point[x.name].diagonal())
    return left == right


def searched(*claim, **options):
    """Return the trials of a claim, with the findings of the cheap samplers that `verify` starts with."""
    trials = trials_of(*claim, **options)
    for _, findings in run_in_order(Problem(trials.claim, 0, options.get("seed", 0)), CHEAP_SAMPLERS):
        trials.findings.add(findings)
    return trials


@pytest.mark.parametrize(
    ("name", "seed"), [(name, 0) for name in CASES] + [(name, seed) for name in HARD for seed in range(1, 6)]
)
def test_twins_fail_in_the_cheap_pass_and_claims_have_witnesses(name, seed):
    twin = searched(*claims.build(CASES[name], twin=True), seed=seed)
    assert not holds_at(twin, twin.counterexample)
    true = trials_of(*claims.build(CASES[name]), seed=seed)
    true.find_witness()
    assert holds_at(true, true.witness)


@pytest.mark.parametrize("name", CONSTRAINED)
def test_assumptions_that_chance_does_not_meet(name):
    twin = searched(*claims.build(CONSTRAINED[name], twin=True))
    for _ in range(8):
        twin.refute()
    assert not holds_at(twin, twin.counterexample)
    true = trials_of(*claims.build(CONSTRAINED[name]))
    true.find_witness()
    assert holds_at(true, true.witness)


@pytest.mark.parametrize("order", [2, 3, 4, 65521])
@pytest.mark.parametrize(
    "name", ["pinv: uniqueness", "pinv: group inverse unique", "witness: commuting square roots of zero"]
)
def test_assumptions_over_finite_fields(name, order):
    lhs, rhs, assume = claims.build(CASES[name], twin=True)
    if "square roots" in name:
        lhs = A @ B  # The twin's (A + B)² is 2 A B.
    trials = searched(lhs, rhs, assume, fl.GF(order))
    assert not holds_at(trials, trials.counterexample)


@pytest.mark.parametrize("order", [2, 3, 7, 65521])
def test_a_finite_field_has_isotropic_vectors(order):
    trials = searched(X, 0, [(X.T @ X, 0)], fl.GF(order))
    assert not holds_at(trials, trials.counterexample)


def test_the_rationals_have_none():
    assert searched(X, 0, [(X.T @ X, 0)]).counterexample is None


@pytest.mark.parametrize("order", [2, 7, 31])
def test_the_trace_of_the_identity_can_vanish(order):
    trials = searched(fl.eye(n).trace() ** (order - 1), fl.eye(1), field=fl.GF(order))
    assert not holds_at(trials, trials.counterexample)
    assert trials.counterexample.sizes["n"] % order == 0


def test_a_pseudo_inverse_is_never_taken_modulo_a_prime():
    trials = trials_of(A @ A.pinv(), fl.eye(n))
    assert trials.holds(Point({"A": fl.QQ.matrix([[7]])}, fl.QQ, {"n": 1}), fl.GF(7))


def test_growth_covers_every_kind():
    def degree(formula):
        return error_bounds.growth([formula], Sizes({"n": 4, "m": 3})).degree

    t = fl.scalar("t")
    assert degree((t * A).det()) >= 8
    assert degree((A @ B).trace() * A) >= 3
    assert degree(X.pinv()) >= 6


def at_least(large, small):
    """A scalar that is defined exactly where one size reaches another."""
    tall = fl.symbol(f"T({large}, {small})", large, small)
    return (tall.T @ tall).inv().trace()


def through(*sizes):
    """A scalar that is defined exactly where no size is below the first, which is also the last."""
    factors = [fl.symbol(f"F{i}", sizes[i], sizes[i + 1]) for i in range(len(sizes) - 1)]
    return functools.reduce(operator.matmul, factors).inv().trace()


PROPORTIONS = {
    "thrice": at_least(n, 3 * m),
    "strictly falling": at_least(n, m + 1) + at_least(m, k + 1),
    "exactly twice": at_least(n, 2 * m) + at_least(2 * m, n),
    "twenty": at_least(n, 20),
    "six dimensions": sum(
        at_least(*pair) for pair in [(r, 2 * q), (q, p + k), (p, m + 1), (k, m + 3), (m, 2 * n)]
    ),
    "equally narrow": through(7, n, m, k, 7),
    "a lattice": at_least(3 * n, 5 * m + 1) + at_least(5 * m + 1, 3 * n) + at_least(m, 4),
    "a sum with a cap": at_least(n + m, 14) + at_least(3, n) + at_least(m, k + n),
    "a complement": (X.T @ X).inv().trace() + at_least(m, 4) + at_least(n, m + 5),
}


@pytest.mark.parametrize("order", [0, 2, 3])
@pytest.mark.parametrize("name", PROPORTIONS)
def test_any_proportions(name, order):
    trials = searched(PROPORTIONS[name], 0, field=fl.GF(order) if order else None)
    holds_at(trials, trials.witness)
    assert not holds_at(trials, trials.counterexample)


@pytest.mark.parametrize("formula", [at_least(n, n + 1), at_least(n, m + 1) + at_least(m, n)])
def test_impossible_proportions(formula):
    trials = searched(formula, formula)
    assert trials.witness is trials.counterexample is trials.generic(3) is None
    assert trials.findings.obstacles


@pytest.mark.parametrize("order", [0, 2, 3])
@pytest.mark.parametrize(
    ("family", "depth"),
    [(claims.woodbury, 10), (claims.kalman, 10), (claims.schur_orders, 8), (claims.bfgs, 4)],
)
def test_deep_formulas_take_few_steps(family, depth, order):
    lhs, rhs, assume = family(depth)
    trials = trials_of(lhs, rhs + rhs @ lhs, assume, fl.GF(order) if order else None)
    trials.find_witness()
    trials.refute()
    assert trials.witness is not None
    assert 10 * SAMPLING - trials.budget.left < 700_000
    assert not holds_at(trials, small_counterexamples.shrink(trials, trials.counterexample))


def generic_point(trials, size=4):
    binding = trials.generic(size)
    point = Point({name: dense(x) for name, x in binding.values.items()}, binding.field, binding.size.known())
    assert holds_at(trials, point)
    return point


@pytest.mark.parametrize(
    "name", [*HARD, "pinv: a product", "pinv: 223 SVD", "pinv: Greville reverse order =>"]
)
def test_generic_points_meet_the_assumptions(name):
    assert generic_point(trials_of(*claims.build(CASES[name]))).field.order > 2**30


def test_generic_points_have_no_needless_coincidences():
    sizes = generic_point(trials_of(*claims.build(CASES["regression: Frisch-Waugh-Lovell"]))).sizes
    assert sizes["n"] > sizes["m"] + sizes["k"]
    assert sizes["m"] != sizes["k"]
    for name in ("pinv: twice", "pinv: 206", "pinv: 178 Meyer case 3"):
        value = generic_point(trials_of(*claims.build(CASES[name])))["A"]
        assert 1 < value.rank() < min(value.shape)
    assert generic_point(trials_of(*claims.kalman(3), field=fl.GF(2))).field.order >= 2**16


def test_an_offered_point_is_a_witness_or_a_counterexample():
    trials = trials_of(A @ B, B @ A)
    trials.offer({A: [[1, 2], [3, 4]], "B": [[2, 0], [0, 2]], "unused": [[1]]})
    assert (trials.witness.sizes, trials.counterexample) == ({"n": 2}, None)
    trials.offer({"A": [[1, 2], [3, 4]], "B": [[2, 0], [0, 1]]})
    assert not holds_at(trials, trials.counterexample)


def test_offered_sizes_and_fields():
    wide = fl.symbol("W", 1, n + m)
    trials = trials_of(both := wide * fl.eye(k).trace(), both, field=fl.GF(2))
    trials.offer({"W": [[1, 2, 3]]})
    assert (trials.witness.sizes, trials.witness.field) == ({"k": 1, "m": 1, "n": 2}, fl.GF(2))
    trials.offer(Point({"W": fl.GF(4).matrix([[1, 2, 3]])}, fl.GF(4), {"k": 5, "n": 1}))
    assert (trials.witness.sizes, trials.witness.field) == ({"k": 5, "m": 2, "n": 1}, fl.GF(4))
    with pytest.raises(fl.UsageError, match="size of 0"):
        trials.offer({"W": [[1]]})
    with pytest.raises(fl.FieldError):
        trials.offer({"W": fl.GF(3).matrix([[1, 2]])})


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"A": [[2]], "B": [[1]]}, "assumption A @ A == A"),
        ({"A": [[1]], "B": [[-1]]}, r"A \+ B is singular"),
        ({"A": [], "B": []}, "n = 0"),
        ({"A": [[1]]}, "no value for B"),
        ([[1]], "must be a dict"),
    ],
)
def test_a_point_that_says_nothing_is_refused(inputs, words):
    trials = trials_of((A + B).inv(), (B + A).inv(), [(A @ A, A)])
    with pytest.raises(fl.UsageError, match=words):
        trials.offer(inputs)
    assert trials.witness is trials.counterexample is None
