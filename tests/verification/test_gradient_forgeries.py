"""The checker of proofs by gradients accepts no false claim, however good the rest of the proof is."""

import itertools
import random
from dataclasses import replace

import pytest

import formulab as fl
from formulab.errors import FormulabError
from formulab.formulas import analysis, nodes
from formulab.formulas.dimensions import number_at
from formulab.verification.checker import gradients, methods
from formulab.verification.checker.evidence import fault
from formulab.verification.checker.gradients import reach
from formulab.verification.checker.gradients.derivatives import gradient_claims
from formulab.verification.checker.gradients.direct_sums import DirectSums
from formulab.verification.checker.gradients.discrepancy import UncoveredPart, discrepancy_of
from formulab.verification.checker.ledger import Invalid, Ledger
from formulab.verification.checker.proofs import ExactPoint, ExpansionProof, GradientProof, MatrixLayout
from formulab.verification.search import interleavings
from formulab.verification.search.direct import DirectProver
from formulab.verification.search.sample_points import SampleFinder, combination
from tests.oracle import Plain
from tests.verification import claims
from tests.verification.cases import A, B, In, R, S, claim_of, k, m, n
from tests.verification.test_gradients import (
    CASES,
    GRID,
    NEARLY_TRUE,
    SWAPPED,
    agreements,
    certificate,
    some_slow,
)

t, u = fl.scalar("t"), fl.symbol("u", n, 1)


def accepts(claim, proof):
    try:
        methods.check(claim, proof, Ledger(0, metered=True))
    except (Invalid, FormulabError, LookupError):
        return False
    return True


def forgeries(claim):
    """Yield proofs with honest gradients and all kinds of points, without asking if the claim is true."""
    for traces in (False, True):
        try:
            discrepancy = discrepancy_of(claim, Ledger(0), of_traces=traces)
        except Invalid:
            continue
        finder = SampleFinder(discrepancy)
        known = dict.fromkeys(discrepancy.dimensions(), 2)
        steps = finder.step_sizes(known)
        first = finder.base_sizes(known, steps)
        if first is None:
            continue
        proofs = {}
        for x, gradient in gradient_claims(discrepancy, Ledger(0)).items():
            direct = DirectProver(gradient, 0)
            found = direct.by_subspaces(first) or direct.by_derivation(3000, ordered=False)
            proofs[x] = found or ExpansionProof()
        doubled = [{name: 2 * size for name, size in step.items()} for step in steps]
        bases = [first, *({name: first[name] + step[name] for name in first} for step in steps)]
        for base, taken, layouts in itertools.product(
            bases, [steps, doubled, steps[1:]], [interleavings.layouts(discrepancy), {}]
        ):
            points = tuple(finder.exact_point(step, is_step=True) for step in taken)
            yield GradientProof(traces, layouts, (), finder.exact_point(base, is_step=False), points, proofs)


SKEW = A - A.T
SWAP = fl.block([[fl.zeros(m, n), fl.eye(m)], [In, fl.zeros(n, m)]])
OVERLAP = fl.block([[In, fl.zeros(n, m)]]) @ fl.block([[fl.zeros(m, n)], [In]])
SHIFT = fl.eye(n + 1)[:n, 1:]
FALSE = NEARLY_TRUE | {
    "true at even sizes, where it is regular": ((-A).det(), A.det()),
    "true where neither side is identically zero": ((R @ S).det(), (S @ R).det()),
    "true if n = m": (GRID.det() * t**n, GRID.det() * t**m),
    "true at t = 1": ((t * In + R @ S).det(), (t * fl.eye(m) + S @ R).det()),
    "a sign that steps of one dimension do not show": (fl.eye(1), (-1) ** ((n - 1) * (m - 1))),
    "a square that is no sign": (2 ** ((n - 1) * (n - 1)), 2 ** (n - 1)),
    "a sign of degree three": (fl.eye(1), (-1) ** ((n - 1) * (m - 1) * (k - 1))),
    "blocks that are cut in two ways": ((In + OVERLAP @ OVERLAP.T).det(), fl.eye(1)),
    "a trace across two interleavings": ((SWAP @ SWAP).trace(), fl.eye(n + m).trace()),
    "a shift, whose ends are cut differently": ((SHIFT @ SHIFT.T).trace(), fl.zeros(1, 1)),
    "ones, which are no direct sum": ((In + fl.ones(n, n)).det(), 2**n),
    "a dimension as a factor": ((n * In).trace(), In.trace()),
    "a trace as a factor": ((In + In.trace() * In).det(), 2**n),
    "an inner product as a factor": ((In + (u.T @ u) * In).det(), 1 + u.T @ u),
    "an orthogonal input": (fl.symbol("Q", n, n, orthogonal=True).det(), fl.eye(1)),
    "a symmetric input as if it were diagonal": (
        (fl.symbol("Y", n, n, symmetric=True) @ (A - B)).trace(),
        (fl.symbol("Y", n, n, symmetric=True) @ (A + B)).trace(),
    ),
}


@pytest.mark.parametrize("name", FALSE)
def test_no_forgery_proves_a_false_claim(name):
    claim = claim_of(*FALSE[name])
    assert False in agreements(claim, orders=[0])
    assert not any(accepts(claim, proof) for proof in forgeries(claim))


def test_the_forger_proves_a_true_claim():
    claim = claim_of(SWAPPED.det(), (-1) ** (n * m) * GRID.det())
    assert any(accepts(claim, proof) for proof in forgeries(claim))


@pytest.mark.parametrize("name", some_slow(CASES, 10))
def test_no_forgery_proves_a_twin(name):
    claim = claim_of(*claims.build(CASES[name], twin=True))
    assert not any(accepts(claim, proof) for proof in forgeries(claim))


def random_arrangement(source):
    """Return one grid of inputs with its block rows and columns in two orders, and a guess of their ratio."""
    sizes = source.choices([n, m, 1, n + 1, 2 * m], k=source.choice([2, 3]))
    cells = {(i, j): fl.symbol(f"X{i}{j}", a, b) for i, a in enumerate(sizes) for j, b in enumerate(sizes)}

    def shuffled():
        rows, columns = (source.sample(range(len(sizes)), len(sizes)) for _ in range(2))
        return fl.block([[cells[i, j] for j in columns] for i in rows])

    exponent = sum(source.sample([n, m, n * m, 1], source.choice([0, 1, 1, 2])))
    return shuffled().det(), (-fl.eye(1)) ** exponent * shuffled().det()


@pytest.mark.parametrize("seed", some_slow(range(60), 6))
def test_signs_of_permuted_blocks_against_the_oracle(seed):
    """The gradients are zero whatever the sign is, so the points alone must tell true from false."""
    claim = claim_of(*random_arrangement(random.Random(seed)))
    discrepancy = discrepancy_of(claim, Ledger(0), of_traces=False)
    finder = SampleFinder(discrepancy)
    ones = dict.fromkeys(discrepancy.dimensions(), 1)
    steps = tuple(finder.exact_point(step, is_step=True) for step in finder.step_sizes(ones))
    base = finder.exact_point(ones, is_step=False)
    try:
        gradients.check_points(
            claim, GradientProof(False, interleavings.layouts(discrepancy), (), base, steps, {}), Ledger(0)
        )
        is_accepted = True
    except Invalid:
        is_accepted = False
    assert is_accepted == all(agreements(claim, orders=[0], largest=2, draws=12))


WITH_NEW_INPUTS = {"pseudo-inverses as blocks", "a sample covariance", "an orthogonal block"}


@pytest.mark.parametrize("name", some_slow([name for name in CASES if name not in WITH_NEW_INPUTS], 10))
def test_the_checkers_gradients_agree_with_diff(name):
    claim = claim_of(*claims.build(CASES[name], twin=True))
    traces = not analysis.has(nodes.Determinant, claim.formulas())
    discrepancy = discrepancy_of(claim, Ledger(0), of_traces=traces)
    field, source = fl.GF(2**31 - 1), random.Random(0)
    finder = SampleFinder(discrepancy)
    known = dict.fromkeys(discrepancy.dimensions(), 2)
    steps = finder.step_sizes(known)
    sizes = combination((1, finder.base_sizes(known, steps)), *((2, step) for step in steps))

    def drawn(x):
        value = field.random(*(number_at(size, sizes) for size in x.shape), source.randrange(10**6))
        if x.diagonal:
            return field.diag(value.diagonal())
        return value + value.T if x in discrepancy.symmetric else value

    inputs = {name: drawn(x) for name, x in nodes.symbols_of(discrepancy.weights).items()}
    for x, gradient in gradient_claims(discrepancy, Ledger(0)).items():
        direction = fl.symbol("direction", *x.shape, symmetric=x.symmetric, diagonal=x.diagonal)
        slope = fl.zeros(1, 1)
        for matrix, weight in discrepancy.weights.items():
            change = matrix.diff(x, direction)
            slope += weight * (change if traces else matrix.inv() @ change).trace()
        times = 2 if x in discrepancy.symmetric else 1
        error = ((gradient.lhs - gradient.rhs) @ direction).trace() - times * slope
        assert fl.evaluate(error, inputs | {"direction": drawn(x)}, field, sizes=sizes).is_zero()


@pytest.mark.parametrize(
    "part",
    [
        A.pinv(),
        A.adjugate(),
        fl.hadamard(A, B),
        fl.diag(u),
        fl.kron(A, fl.eye(1)),
        A.trace() * B,
        A.det() * B,
    ],
    ids=str,
)
@pytest.mark.parametrize("traces", [False, True])
def test_other_kinds_are_refused(part, traces):
    side = (In + part).trace() if traces else (In + part).det()
    with pytest.raises(UncoveredPart):
        discrepancy_of(claim_of(side, 1), Ledger(0), of_traces=traces)


def test_a_symmetric_input_has_one_interleaving():
    Y = fl.symbol("Y", n + m, n + m, symmetric=True)
    discrepancy = discrepancy_of(claim_of(Y.det(), 1), Ledger(0), of_traces=False)
    DirectSums(discrepancy, {Y: MatrixLayout((n, m), (n, m))}, Ledger(0))
    for layout in [
        MatrixLayout((n, m), (m, n)),
        MatrixLayout((n,), (n,)),
        MatrixLayout((2 * n, m - n), (2 * n, m - n)),
    ]:
        with pytest.raises(Invalid):
            DirectSums(discrepancy, {Y: layout}, Ledger(0))


def test_a_point_keeps_the_promises():
    Y = fl.symbol("Y", n, n, symmetric=True)
    claim = claim_of((Y + In).det(), (In + Y).det())
    steps = (ExactPoint({"n": 1}, {Y: (1,)}),)

    def with_base(*entries):
        return GradientProof(False, {}, (), ExactPoint({"n": 2}, {Y: entries}), steps, {Y: ExpansionProof()})

    assert accepts(claim, with_base(1, 1, 1, 1))
    assert not accepts(claim, with_base(1, 1, 0, 1))
    assert not accepts(claim, with_base(0, 1, 1, 0)), "both determinants are zero"


def test_every_part_of_a_proof_is_needed():
    found = certificate("swapped block rows")
    proof = found.proof
    first, second = proof.steps
    for changed in [
        replace(proof, traces=True),
        replace(proof, steps=(first,)),
        replace(proof, steps=(first, first)),
        replace(proof, base=first),
        replace(proof, base=replace(proof.base, sizes={"n": 1})),
        replace(proof, steps=(first, replace(second, sizes={"n": -1, "m": 0}))),
        replace(proof, gradients=dict(list(proof.gradients.items())[1:])),
        replace(proof, gradients=dict.fromkeys(proof.gradients, ExpansionProof())),
        replace(proof, gradients=dict.fromkeys(proof.gradients, proof)),
    ]:
        assert fault(replace(found, proof=changed)) == "a step does not follow"


def test_ties_rest_on_the_claims_own_inverses():
    found = certificate("sizes that two inverses tie together")
    bounds = found.proof.bounds
    for fewer in [(), bounds[:1]]:
        assert not replace(found, proof=replace(found.proof, bounds=fewer)).check()
    (X,) = found.claim.symbols().values()
    for lhs, rhs in [((X.T @ X).inv().det(), 1 / (X @ X.T).det()), ((X @ X.T).det(), (X.T @ X).det())]:
        assert not accepts(claim_of(lhs, rhs), found.proof)


def test_sizes_of_one_parity_are_left_open():
    claim = claim_of((SKEW.inv() + B).det() * SKEW.det(), (In + SKEW @ B).det())
    assert not any(accepts(claim, proof) for proof in forgeries(claim))


def test_the_index_of_a_lattice_is_a_determinant():
    source = random.Random(0)
    for _ in range(100):
        rows = [[source.randint(0, 3) for _ in range(3)] for _ in range(3)]
        a, b, c = reach.pivots(rows, 3, Ledger(0))
        assert a * b * c == abs(Plain.of(0, rows).det())


def nested(count, step, start):
    for _ in range(count):
        start = step(start)
    return start


DIMENSIONS = fl.dims(" ".join(f"d{i}" for i in range(40)))
COSTLY = {
    "a huge base": (In + In, {"n": 10**15}),
    "a huge power": ((In + In) ** 10**40 + In, {"n": 1}),
    "a huge exponent": (nested(200, lambda x: x @ x, In + In), {"n": 1}),
    "exponents with many terms": (nested(12, lambda x: x.det() * fl.eye(sum(DIMENSIONS)), t), {}),
}


@pytest.mark.parametrize("name", COSTLY)
def test_work_is_counted(name):
    matrix, sizes = COSTLY[name]
    proof = GradientProof(False, {}, (), ExactPoint(sizes, {}), (ExactPoint({"n": 1}, {}),), {})
    with fl.limits(entries=10**7), pytest.raises(fl.LimitError):
        methods.check(claim_of(matrix.det(), 1), proof, Ledger(0, metered=True))
