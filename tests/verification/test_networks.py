"""Index notation keeps every value, and proves nothing false. The checker runs alone here."""

import functools
import io
import itertools
import json
import operator
import random
from pathlib import Path

import pytest

import formulab as fl
from formulab.formulas import analysis, nodes
from formulab.verification.checker import methods
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.laws import Premises
from formulab.verification.checker.laws.tensors import DetKroneckerLaw, DetSwapLaw
from formulab.verification.checker.ledger import Invalid, Ledger
from formulab.verification.checker.meter import WorkMeter
from formulab.verification.checker.networks import comparison
from formulab.verification.checker.networks.numbering import IndexLink, canonical_numbers
from formulab.verification.checker.proofs import EntriesProof, NetworksProof
from formulab.verification.identity import decide
from formulab.verification.strategies import STRATEGIES
from tests.oracle import Singular
from tests.verification import evaluator, tensor_formulas
from tests.verification.cases import claim_of
from tests.verification.tensor_formulas import any_formula, m, n, rewritten

RUNS = [(0, 20), *(pytest.param(seed, 100, marks=pytest.mark.slow) for seed in (1, 2))]


def expander(formula, order=0):
    return comparison.expander_for(
        Claim(formula, formula, (), fl.QQ), Ledger(order, 100, metered=True, scale=0.04)
    )


def point(formula, order, source):
    sizes = {"n": source.randint(1, 3), "m": source.randint(1, 2)}
    symbols = nodes.symbols_of([formula])
    return {name: evaluator.draw(x, sizes, order, source) for name, x in symbols.items()}, sizes


@pytest.mark.parametrize(("seed", "count"), RUNS)
def test_each_stage_keeps_the_value(seed, count):
    source, compared = random.Random(seed), 0
    for _ in range(count):
        formula, order = any_formula(source, source.choice([2, 3]), functions=True), source.choice([0, 2, 3])
        inputs, sizes = point(formula, order, source)
        networks = expander(formula, order)
        try:
            expected = evaluator.value(formula, inputs, sizes, order).tolist()
            plain = networks.expand(formula)
            stages = [plain, networks.algebra.refined(plain), comparison.uncancelled(formula, networks)]
        except (Singular, fl.LimitError):
            continue
        for total in stages:
            if tensor_formulas.work_of_networks(total, sizes) < 2000:
                letters = networks.algebra.letters
                found = tensor_formulas.value_of_networks(total, letters, formula.shape, inputs, sizes, order)
                assert found.tolist() == expected, formula
                compared += 1
    assert compared > count


def altered(formula, source):
    """Swap the operands of one part, or transpose it, or reshape it row by row."""
    node = source.choice(nodes.walk([formula]))
    options = [nodes.Reshape(node.T, *node.shape)]
    if node.shape[0] == node.shape[1]:
        options.append(node.T)
    if isinstance(node, nodes.Kronecker):
        options += [fl.kron(node.right, node.left)] * 5
    if isinstance(node, nodes.Block):
        options += [nodes.Block(node.cells[::-1])] * 5
    return analysis.substitutions([formula], {node: source.choice(options)})[formula]


@pytest.mark.parametrize(("seed", "count"), RUNS)
def test_nearly_true_claims_cancel_only_if_they_are_true(seed, count):
    source, outcomes = random.Random(seed), []
    for _ in range(count):
        formula, order = any_formula(source, 2), source.choice([0, 0, 2, 3])
        difference = formula - altered(rewritten(formula, source), source)
        try:
            outcomes.append(not comparison.uncancelled(difference, expander(difference, order)))
        except fl.LimitError:
            continue
        for _ in range(3 if outcomes[-1] else 0):
            value = evaluator.value(difference, *point(difference, order, source), order)
            assert not any(map(any, value.tolist())), difference
    assert min(outcomes.count(True), outcomes.count(False)) > count // 8


@pytest.mark.parametrize(("seed", "count"), RUNS)
def test_true_rewritings_cancel(seed, count):
    """They need not where one axis is divided in two ways whose order depends on the sizes."""
    source, proved = random.Random(seed), 0
    for _ in range(count):
        formula = any_formula(source, 2)
        difference = formula - rewritten(rewritten(formula, source), source)
        try:
            rest = comparison.uncancelled(difference, expander(difference))
        except fl.LimitError:
            continue
        proved += not rest
    assert proved > 0.75 * count


def written_canonically(edges, meter):
    links = [IndexLink(1, ((0, (a,)), (0, (b,))), True) for a, b in edges]
    numbers = canonical_numbers(links, [], meter)
    return sorted(link.written(numbers) for link in links)


def test_regular_graphs_are_told_apart_under_any_names():
    """Colours alone cannot: each vertex has three neighbours. Frucht's graph has no symmetry."""
    jumps = [-5, -2, -4, 2, 5, -2, 2, 5, -2, -5, 4, 2]
    ring = {frozenset((i, (i + 1) % 12)) for i in range(12)}
    frucht = ring | {frozenset((i, (i + jump) % 12)) for i, jump in enumerate(jumps)}
    ladder = ring | {frozenset((i, i + 6)) for i in range(6)}
    source, forms = random.Random(0), []
    for graph in (frucht, ladder):
        renamings = [source.sample(range(12), 12) for _ in range(4)]
        found = [
            written_canonically([[new[i] for i in edge] for edge in graph], WorkMeter(""))
            for new in renamings
        ]
        assert all(form == found[0] for form in found)
        forms.append(found[0])
    assert forms[0] != forms[1]


def test_many_alike_factors_take_no_factorial_time():
    star = [(0, leaf) for leaf in range(1, 200)]
    triangles = [(k + a, k + b) for k in range(200, 290, 3) for a, b in itertools.combinations(range(3), 2)]
    assert len(written_canonically(star + triangles, WorkMeter("", scale=0.02))) == 289


A, C, B = fl.symbol("A", n, n), fl.symbol("C", n, n), fl.symbol("B", m, m)
G, H, E = fl.symbol("G", n, m), fl.symbol("H", m, n), fl.symbol("E", 2, 2)
ONLY_NETWORKS = [strategy for strategy in STRATEGIES if strategy.name in ("witness", "networks")]


def accepts(lhs, rhs, remainder=None, assume=(), modulus=0):
    try:
        methods.check(Claim(lhs, rhs, tuple(assume), fl.QQ), NetworksProof(remainder), Ledger(modulus))
    except Invalid:
        return False
    return True


def test_the_two_orders_of_a_product_of_dimensions_differ():
    assert accepts(fl.kron(fl.eye(n), fl.eye(m)), fl.kron(fl.eye(m), fl.eye(n)))
    assert not accepts(fl.kron(A, fl.eye(m)), fl.kron(fl.eye(m), A))
    assert not accepts(fl.kron(A, B) @ fl.kron(B, A), fl.kron(B, A) @ fl.kron(A, B))
    assert not accepts(fl.kron(G, H).trace(), (G @ H).trace())
    assert not accepts(fl.vec(G), fl.vec(G.T))


def test_fixed_sizes_and_constants_are_written_out():
    swap = fl.QQ.matrix([[1, 0, 0, 0], [0, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])
    F = fl.symbol("F", 2, 2)
    assert accepts(swap @ fl.kron(E, F) @ swap, fl.kron(F, E))
    assert not accepts(swap @ fl.kron(E, F), fl.kron(F, E))
    assert fl.verify(fl.kron(E, F).inv() @ fl.vec(E), fl.vec(F.inv() @ E @ E.inv().T)).status == "proved"


def test_entries_know_tensor_products():
    X, Y = fl.symbol("X", 2, 3), fl.symbol("Y", 3, 2)
    true = [(fl.vec(E @ X @ Y), fl.kron(Y.T, E) @ fl.vec(X)), (fl.hadamard(E, fl.eye(2)), nodes.Diag(E))]
    for lhs, rhs in true:
        methods.check(Claim(lhs, rhs, (), fl.QQ), EntriesProof(), Ledger(0))
    for lhs, rhs in [(fl.vec(X), fl.vec(X.T)), (fl.kron(X, Y), fl.kron(Y, X)), (fl.hadamard(E, E), E @ E)]:
        with pytest.raises(Invalid):
            methods.check(Claim(lhs, rhs, (), fl.QQ), EntriesProof(), Ledger(0))


def test_a_remainder_must_be_zero_by_the_assumptions():
    sides, assumed = (fl.kron(A, B), fl.kron(C, B)), [(A, C)]
    assert accepts(*sides, fl.kron(A - C, B), assumed)
    assert not accepts(*sides, None, assumed)
    assert not accepts(*sides, fl.kron(A - C, B))
    assert not accepts(*sides, fl.kron(B, A - C), assumed)
    assert not accepts(A + C, C, A + (A - C) - (A - C), assumed)
    assert not accepts(fl.eye(n), 0 * A, nodes.Power(A - C, 0), assumed)
    assert not accepts(A - C, 0 * A, (A - C) @ A.inv() - (A - C) @ A.inv() + (A - C), assumed)
    grid = fl.block([[A - C, A]])
    assert not accepts(grid, 0 * grid, grid, assumed)


@pytest.mark.parametrize(
    "law",
    [
        DetKroneckerLaw(fl.kron(G, H)),
        DetKroneckerLaw(A @ C),
        DetSwapLaw(((G, H),)),
        DetSwapLaw(((A, B), (B, A))),
        DetSwapLaw(()),
    ],
    ids=["not square", "no Kronecker product", "swap of oblong factors", "swap of mixed orders", "no pairs"],
)
def test_the_laws_refuse_other_factors(law):
    with pytest.raises((Invalid, fl.ShapeError)):
        Premises(Claim(A, A, (), fl.QQ), (), 0).apply(law)


def test_a_proof_says_in_which_characteristics_it_holds():
    assert not fl.verify(fl.kron(A / 2, 2 * B), fl.kron(A, B)).holds_in(2)
    assert fl.verify(fl.kron(A, B), -fl.kron(A, B), field=fl.GF(2)).status == "proved"
    assert fl.verify(fl.kron(fl.eye(n), B).trace(), B.trace(), field=fl.GF(2)).status == "refuted"


def test_a_claim_that_holds_at_small_sizes_is_refuted():
    """The standard polynomial of degree 4 vanishes on 2×2 matrices, and the factor at n = 3, 4 and 5."""
    matrices = [fl.symbol(f"X{k}", n, n) for k in range(4)]
    total = fl.zeros(n, n)
    for order in itertools.permutations(range(4)):
        sign = (-1) ** sum(a > b for a, b in itertools.combinations(order, 2))
        total += sign * functools.reduce(operator.matmul, [matrices[k] for k in order])
    size = fl.eye(n).trace()
    lhs = fl.vec((size - 3) * (size - 4) * (size - 5) * total)
    verdict = decide(claim_of(lhs, 0 * lhs), 0, 0, strategies=ONLY_NETWORKS)
    assert verdict.counterexample.sizes["n"] >= 6


def saved(certificate):
    file = io.StringIO()
    certificate.save(file)
    return json.loads(file.getvalue())


def read(document):
    return fl.read_certificate(io.StringIO(json.dumps(document)))


@functools.cache
def mixed_product():
    return fl.verify(fl.kron(A, B) @ fl.kron(C, B), fl.kron(A @ C, B @ B)).certificate


def test_tensor_products_and_products_of_sizes_need_version_2():
    square = fl.symbol("F", n * m, n * m)
    trace = fl.verify(fl.eye(n * m).trace(), fl.eye(n).trace() * fl.eye(m).trace())
    for certificate in (mixed_product(), fl.verify(square.T.T, square).certificate, trace.certificate):
        document = saved(certificate)
        assert document["version"] == 2
        assert read(document).check()
        with pytest.raises(fl.ParseError, match="needs version 2"):
            read(document | {"version": 1})


@pytest.mark.parametrize("name", ["networks", "networks-lemmas"])
def test_stored_files_check(name):
    assert fl.read_certificate(Path(__file__).with_name("certificates") / f"{name}.json").check()


@pytest.mark.parametrize(
    "terms",
    [
        [],
        [[["n"], 1]],
        [[["n", "m"], 1]],
        [[["m", "n"], 0]],
        [[["m", "n"], -1]],
        [[["n"] * 65, 1]],
        [[[], 1]],
    ],
)
def test_bad_products_of_sizes(terms):
    document = saved(mixed_product())
    document["formulas"].append(["identity", [terms, 0]])
    with pytest.raises(fl.ParseError):
        read(document)


def test_short_files_cannot_ask_for_long_work():
    document = saved(mixed_product())
    many_names = [[[sorted(f"n{k}" for k in range(60)), 1], [["n0"], -1]], 0]
    with pytest.raises(fl.LimitError):
        read(document | {"formulas": [*document["formulas"], ["identity", many_names]]})
    first = len(document["formulas"])
    squared = [["kron", first + k, first + k] for k in range(40)]
    with pytest.raises((fl.LimitError, fl.ParseError)):
        read(document | {"formulas": [*document["formulas"], ["identity", [{"n": 1, "m": 1}, 1]], *squared]})


@pytest.mark.parametrize(
    "formula",
    [(A + C) ** 40, A ** (10**9), fl.symbol("W", 10**6, 10**6), fl.hadamard(A, A) ** 300],
    ids=["many terms", "one long term", "a large fixed size", "a long path"],
)
def test_the_check_is_metered(formula):
    with pytest.raises(fl.LimitError):
        methods.check(
            Claim(formula, formula.T, (), fl.QQ), NetworksProof(), Ledger(0, metered=True, scale=0.05)
        )


def test_the_explanation_has_both_sides_in_index_notation():
    text = str(fl.verify(fl.vec(A @ G), fl.kron(fl.eye(m), A) @ fl.vec(G)).certificate.explain())
    assert text.count("Σ(i<m, j<n, k<n) A[j, k] G[k, i] E[n i + j, 0]") == 2
