import functools
import itertools
import operator
import pickle
from fractions import Fraction
from unittest import mock

import gmpy2
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import formulab as fl
from formulab.formulas import nodes
from formulab.verification import budget
from tests.oracle import Plain, field_of
from tests.strategies import Case, sources, trees
from tests.verification.cases import IDENTITIES, A, B, C, In, R, S, T, U, V, X, k, m, n

D, E = fl.symbol("D", n, n, diagonal=True), fl.symbol("E", n, n, diagonal=True)
u, v = fl.symbol("u", n, 1), fl.symbol("v", n, 1)
M, wide = fl.symbol("M", 2, 2), fl.symbol("G", n + m, n + m, diagonal=True)
swap, shear = fl.QQ.matrix([[0, 1], [1, 0]]), fl.QQ.matrix([[1, "1/2"], [0, 1]])
top = fl.block([[In], [fl.zeros(m, n)]])


def confirm(verdict, lhs, rhs, assume=()):
    """Hold a verdict to its evidence."""
    assert bool(verdict) == (verdict.status == "proved")
    point = verdict.counterexample if verdict.status == "refuted" else verdict.witness
    if verdict.status == "proved":
        assert verdict.certificate.check()
    if verdict.status != "undefined":
        assert (fl.evaluate(lhs, point) == fl.evaluate(rhs, point)) == (verdict.status != "refuted")
        assert all(fl.evaluate(a, point) == fl.evaluate(b, point) for a, b in assume)
    return verdict.status


MORE = {
    "diagonals commute": ("proved", (D @ E.inv() + E).T @ D, D @ (E + E.inv() @ D)),
    "diagonals commute with nothing else": ("refuted", D @ A, A @ D),
    "a diagonal has zero corners": (
        "proved",
        top.T @ wide @ fl.block([[fl.zeros(n, m)], [fl.eye(m)]]),
        fl.zeros(n, m),
    ),
    "scalars are symmetric": ("proved", u.T @ A @ v, v.T @ A.T @ u),
    "scalars commute": ("proved", u.T @ v @ v.T @ A @ u, v.T @ A @ u @ u.T @ v),
    "sherman morrison": (
        "proved",
        (A + u @ v.T).inv(),
        A.inv() - A.inv() @ u @ (fl.eye(1) + v.T @ A.inv() @ u).inv() @ v.T @ A.inv(),
    ),
    "constants multiply": ("proved", M @ swap @ shear @ shear, M @ (swap @ shear @ shear)),
    "constants invert": ("proved", (swap @ M @ shear).inv(), shear.inv() @ M.inv() @ swap),
    "constants as blocks": ("proved", fl.block([[0, fl.eye(1)], [1, fl.zeros(1, 1)]]) @ M, swap @ M),
    "constants do not commute": ("refuted", swap @ M, M @ swap),
    "nested blocks flatten": (
        "proved",
        fl.block([[fl.block([[A, R]]), U]]),
        fl.block([[A, fl.block([[R, U]])]]),
    ),
    "blocks multiply": ("proved", fl.block([[A, R]]) @ fl.block([[B], [S]]), A @ B + R @ S),
    "blocks transpose": ("proved", fl.block([[A, R], [S, T]]).T, fl.block([[A.T, S.T], [R.T, T.T]])),
    "partitions in another order differ": ("refuted", fl.block([[A, R]]), fl.block([[R, A]])),
    "triangular blocks invert": (
        "proved",
        fl.block([[1, R], [0, fl.eye(m)]]).inv(),
        fl.block([[1, -R], [0, fl.eye(m)]]),
    ),
    "square orthogonal": ("proved", A @ A.T, In, [(A.T @ A, In)]),
    "tall orthonormal": ("refuted", X @ X.T, In, [(X.T @ X, fl.eye(k))]),
    "symmetric inverse": ("proved", A.inv().T, A.inv(), [(A.T, A)]),
    "symmetric product": ("refuted", (A @ B).T, A @ B, [(A.T, A), (B.T, B)]),
    "commuting": ("proved", (A + B) @ (A - B), A**2 - B**2, [(A @ B, B @ A)]),
    "commuting is not transitive": ("refuted", A @ C, C @ A, [(A @ B, B @ A), (B @ C, C @ B)]),
    "idempotent is not symmetric": ("refuted", A.T, A, [(A @ A, A)]),
    "nilpotent": ("proved", (In - A).inv(), In + A + A @ A, [(A**3, 0 * A)]),
    "nilpotent of a higher index": ("refuted", A @ A, 0 * A, [(A**3, 0 * A)]),
    "zero divisors": ("refuted", B @ A, 0 * A, [(A @ B, 0 * A)]),
    "a linear system": ("proved", u, A.inv() @ v, [(A @ u, v)]),
    "one-sided inverse": ("refuted", U @ V, In, [(V @ U, fl.eye(k))]),
    "contradictory assumptions": ("undefined", A, B, [(A, A + In)]),
    "an empty dimension proves nothing else": ("refuted", A, B, [(fl.eye(0), fl.zeros(0, 0))]),
    "singular by assumption": ("undefined", A.inv(), B, [(A @ A, 0 * A)]),
    "defined only at large sizes": ("proved", *[(fl.symbol("L", 9, n) @ fl.symbol("L", 9, n).T).inv()] * 2),
    "false only at large sizes": ("refuted", (L := fl.symbol("L", n, 20)) @ (L.T @ L).inv() @ L.T, In),
    "a large eigenvalue": ("refuted", A, 0 * A, [(A @ A, 5 * A)]),
    "a fractional eigenvalue": ("refuted", D, 0 * D, [(D @ D, D / 25)]),
    "a long nilpotent": ("refuted", A**7, 0 * A, [(A**8, 0 * A)]),
    "a root of unity": ("refuted", A, In, [(A**7, In)]),
    "an irrational square root": ("proved", A.inv(), A / 2, [(A @ A, 2 * In)]),
    "large and fixed": ("proved", (H := fl.symbol("H", 200, 200)) ** 3, H, [(H @ H, H)]),
    "as tall as it is wide": ("proved", ((W := fl.symbol("W", n, 200)).T @ W).inv() @ W.T @ W, fl.eye(200)),
    "a long diagonal": (
        "proved",
        (G := fl.symbol("G", 50, 50, diagonal=True)).inv() @ (Q := fl.symbol("Q", 50, 50)) @ Q.T @ G,
        fl.eye(50),
        [(Q @ Q.T, fl.eye(50))],
    ),
    "a large constant": (
        "proved",
        ((K := fl.QQ.random(50, 50, seed=1)) @ Q).inv(),
        Q.inv() @ (0 * Q + K).inv(),
    ),
    "high powers": ("proved", (A + B) ** 20 @ (B + A), (A + B) ** 21),
    "factors that are sums": ("proved", A @ B, B @ A, [((In - A) @ (In - B), In)]),
    "diagonal blocks": ("proved", wide @ (J := fl.block([[D, 0], [0, fl.eye(m)]])), J @ wide),
    "a definition with too many entries for a linear system": (
        "refuted",
        (N := fl.symbol("N", 30, 30)).T,
        N,
        [(N, (F := fl.symbol("F", 30, 30)) @ F + F.T @ F)],
    ),
    "an input given by its inverse": ("refuted", A, B + C, [(A.inv(), B.inv() + C.inv() + B @ C)]),
    "no inputs": ("refuted", In, 2 * In),
    **{f"a multiple of {p}": ("refuted", p * A, 0 * A) for p in (65521, 2**31 - 1, 2**61 - 1)},
}


@pytest.mark.parametrize("name", IDENTITIES | MORE)
def test_verdicts(name):
    status, *claim = (IDENTITIES | MORE)[name]
    verdict = fl.verify(*claim)
    assert confirm(verdict, *claim) == status
    # The display of a refutation ends with a repair only if there is time, so that part is switched off.
    with mock.patch("formulab.verification.verdict._SECONDS_FOR_SHOWN_REPAIR", 0):
        assert repr(verdict) == repr(fl.verify(*claim)) == repr(pickle.loads(pickle.dumps(verdict)))
    if status == "refuted" and name in IDENTITIES:
        entries = [x for value in verdict.counterexample.values() for row in value.tolist() for x in row]
        assert max(verdict.counterexample.sizes.values()) <= 3
        assert set(entries) <= set(range(-3, 4))


def standard_polynomial(count):
    """The alternating sum over all orders, which vanishes up to size count / 2."""

    @functools.cache
    def over(indices):
        terms = [
            (-1) ** t * fl.symbol(f"X{i}", n, n) @ over(indices[:t] + indices[t + 1 :])
            for t, i in enumerate(indices)
        ]
        return functools.reduce(operator.add, terms) if terms else In

    return over(tuple(range(count)))


@pytest.mark.parametrize("field", [fl.QQ, fl.GF(2)])
def test_an_identity_of_all_sizes_up_to_four_is_refuted(field):
    verdict = fl.verify(standard_polynomial(8), 0, field=field, budget=1000)
    assert confirm(verdict, standard_polynomial(8), 0 * In) == "refuted"
    assert verdict.counterexample.sizes == {"n": 5}
    assert verdict.counterexample.field is field


def test_characteristics():
    assert "every characteristic:" in repr(fl.verify(A, A))
    halved = fl.verify(A, B, [(6 * A, 6 * B)])
    assert [halved.holds_in(p) for p in (0, 2, 3, 5)] == [True, False, False, True]
    assert "except 2, 3" in repr(halved)
    with pytest.raises(fl.FieldError):
        halved.holds_in(4)
    assert fl.verify(A, B, [(6 * A, 6 * B)], fl.GF(3)).status == "refuted"
    assert fl.verify((2 * A).inv(), B, field=fl.GF(2)).status == "undefined"
    frobenius = fl.verify((D + E) ** 3, D**3 + E**3, field=fl.GF(9))
    assert (frobenius.certificate.check(), frobenius.holds_in(3), frobenius.holds_in(0)) == (
        True,
        True,
        False,
    )
    with pytest.raises(fl.FieldError):
        fl.verify(A / 2, A / 2, field=fl.GF(2))


Y, O = fl.symbol("Y", n, n, symmetric=True), fl.symbol("O", n, n, orthogonal=True)  # noqa: E741
Z = fl.symbol("Z", n, n, symmetric=True, orthogonal=True)


@pytest.mark.parametrize(
    ("order", "lhs", "rhs", "assume"),
    [
        *[(order, Z, In, []) for order in (2, 4, 256)],
        (2, A, In, [(A.T, A), (A.T @ A, In)]),
        (2, A, In, [(A.T, -A), (A @ A.T, In)]),
        (2, Z @ D, D @ Z, []),
        (2, O @ D @ O.T @ E, E @ O @ D @ O.T, []),  # True of permutations.
        (2, Y, In, [(Y @ Y, In)]),
        *[(p, Y, 0 * Y, [(Y @ Y, 0 * Y)]) for p in (2, 3, 7, 13, 65521)],
        *[(p, Y**3, 0 * Y, [(Y**4, 0 * Y)]) for p in (2, 3, 9)],
        *[(p, Y, In, [(Y**p, In)]) for p in (3, 5, 7)],
        (3, O, In, [(O**3, In)]),
    ],
    ids=str,
)
def test_counterexamples_that_are_not_diagonalisable(order, lhs, rhs, assume):
    verdict = fl.verify(lhs, rhs, assume, fl.GF(order))
    assert confirm(verdict, lhs, rhs, assume) == "refuted"


def test_the_swap_refutes_that_a_symmetric_orthogonal_matrix_is_the_identity():
    assert fl.verify(Z, In, field=fl.GF(2)).counterexample["Z"] == fl.GF(2).matrix([[0, 1], [1, 0]])


def test_small_fields_sample_in_an_extension():
    verdict = fl.verify(D @ D, D, field=fl.GF(2))
    assert confirm(verdict, D @ D, D) == "refuted"
    assert "extension" in repr(verdict)
    rare = functools.reduce(operator.matmul, [fl.symbol(f"x{i}", 1, 1) for i in range(40)])
    assert confirm(fl.verify(rare, 0, field=fl.GF(2)), rare, 0 * rare) == "refuted"


@pytest.mark.parametrize("order", [4, 7, 9])
def test_constants_over_finite_fields(order):
    K = fl.GF(order).matrix([[1, 2], [0, 3]])
    assert confirm(fl.verify((M @ K).inv(), K.inv() @ M.inv()), (M @ K).inv(), K.inv() @ M.inv()) == "proved"
    assert confirm(fl.verify(M @ K, K @ M), M @ K, K @ M) == "refuted"
    x = fl.symbol("x", 2, 2, diagonal=True)  # Equal at every point of the field, but not of an extension.
    assert confirm(fl.verify(K @ x**order, K @ x), K @ x**order, K @ x) == "refuted"


@pytest.mark.parametrize("field", [fl.QQ, fl.GF(2), fl.GF(3), fl.GF(2**61 - 1)])
def test_probable_states_sizes_and_a_bound(field):
    lhs, rhs = (A @ B + In).det() * A, (B @ A + In).det() * A
    verdict = fl.verify(lhs, rhs, field=field, budget=10)
    assert confirm(verdict, lhs, rhs) == "probable"
    assert 0 < verdict.error_bound < 1e-9
    assert max(sizes["n"] for sizes in verdict.sizes) >= 12
    assert "budget" in repr(verdict)


def test_probable_without_a_bound_does_not_sound_like_evidence():
    _, *claim = IDENTITIES["selected_columns_are_fixed_by_their_projection"]
    verdict = fl.verify(*claim, budget=10)
    assert (verdict.status, verdict.error_bound) == ("probable", 1)
    assert "may well be false" in repr(verdict)


def test_a_larger_budget_is_advised_only_if_it_ran_out():
    beyond = (D @ u).T @ v, (nodes.Diag(u) @ v).T @ D @ fl.ones(n, 1)
    assert "budget" not in fl.verify(*beyond).message
    assert "larger budget" in fl.verify((D + A) ** 30 @ D @ E, (D + A) ** 30 @ E @ D, budget=10**4).message


def test_the_search_stops_at_its_limit_on_memory(monkeypatch):
    monkeypatch.setattr(budget, "MEMORY", 1000)
    assert "limit on memory" in fl.verify((D + A) ** 12 @ D @ E, (D + A) ** 12 @ E @ D, budget=10**5).message


def test_searches_end():
    assert fl.verify((A + B) ** 30 @ A @ A.inv(), (A + B) ** 30, budget=0)
    assert fl.verify(A ** (2**60), A ** (2**60 + 1)).status == "refuted"
    with pytest.raises(fl.LimitError, match="budget"):
        fl.verify(big := fl.symbol("H", 9000, 9000).inv(), big)


@pytest.mark.parametrize("limit", [{"entries": 250}, {"digits": 3}], ids=str)
def test_a_point_over_the_limits_is_skipped(limit):
    with fl.limits(**limit):
        assert fl.verify((A**9 @ B + In).det() * A, (B @ A**9 + In).det() * A, budget=0).status == "probable"
        assert fl.verify((A**9).pinv() @ A**9, (A**9).T @ (A**9).T.pinv(), budget=0).status == "probable"
        assert fl.verify(A @ B, B @ A).status == "refuted"
        assert fl.Reduction(A.inv() @ B.inv(), [[B @ A]], 0, 0).verify(budget=0).status == "probable"


def test_a_matrix_over_the_limits_is_not_retried_with_longer_primes():
    with fl.limits(entries=250), mock.patch("gmpy2.prev_prime", wraps=gmpy2.prev_prime) as prev_prime:
        fl.verify((A**9 @ B + In).det() * A, (B @ A**9 + In).det() * A, budget=0)
    assert max(call.args[0] for call in prev_prime.call_args_list) <= 2**64


def test_undefined_names_the_obstacle():
    assert "Z @ Z.T was singular" in repr(fl.verify(*IDENTITIES["nowhere_defined"][1:]))
    assert "assumption A == A + eye(n)" in repr(fl.verify(A, B, [(B.T, B), (A, A + In)]))


def test_bad_claims():
    with pytest.raises(fl.ShapeError):
        fl.verify(A, U)
    with pytest.raises(fl.UsageError, match="pairs"):
        fl.verify(A, A, assume=(A, B))


def test_sympy_as_it_is():
    size = sympy.Symbol("n", integer=True, positive=True)
    F, G = (sympy.MatrixSymbol(name, size, size) for name in "FG")
    one, zero = sympy.Identity(size), sympy.ZeroMatrix(size, size)
    assert fl.verify((F.I + G.I).I, F * (F + G).I * G)
    assert fl.verify(
        sympy.Inverse(sympy.BlockMatrix([[one, F], [zero, one]])), sympy.BlockMatrix([[one, -F], [zero, one]])
    )
    assert fl.verify(F**2, F, [sympy.Eq(F * F, F)])
    assert fl.verify(F, sympy.S.Half, [(2 * F, 1)])
    assert fl.reduce((F.T + G**2).I).verify()


def rewritten(tree, source):
    """Return an equal tree, by a law chosen at each node."""
    kind, *rest = tree
    if kind not in ("+", "-", "@", "T", "inv", "*", "**"):
        return source.choice([tree, ("T", ("T", tree)), ("-", ("*", tree, 2), tree)])
    a, *others = (rewritten(x, source) if isinstance(x, tuple) else x for x in rest)
    laws = {
        "+": lambda b: ("+", b, a),
        "-": lambda b: ("*", ("-", b, a), -1),
        "@": lambda b: ("T", ("@", ("T", b), ("T", a))),
        "inv": lambda: source.choice([("T", ("inv", ("T", a))), ("@", a, ("inv", ("@", a, a)))]),
    }
    return laws[kind](*others) if kind in laws and source.random() < 0.7 else (kind, a, *others)


def damaged(tree, source):
    """Return the tree with one small change, which usually changes its value."""
    kind, *rest = tree
    inner = [
        i
        for i, x in enumerate(rest)
        if isinstance(x, tuple) and kind in ("+", "-", "@", "T", "inv", "*", "**")
    ]
    if not inner or source.random() < 0.2:
        square = kind in ("inv", "**") or (kind == "symbol" and rest[0] == rest[1])
        return source.choice(
            [("*", tree, -1), ("*", tree, Fraction(2**31, 2**31 - 1))] + [("T", tree)] * 3 * square
        )
    i = source.choice(inner)
    return (kind, *rest[:i], damaged(rest[i], source), *rest[i + 1 :])


@settings(max_examples=settings().max_examples * 4)
@given(
    trees(depth=3, constants=False, reducible=False),
    sources,
    st.booleans(),
    st.sampled_from([0, 0, 2, 3, 65521]),
)
def test_no_wrong_proof_and_no_wrong_refutation(tree, source, true, order):
    other = rewritten(tree if true else damaged(tree, source), source)
    pair = [Case(t, {"n": 1, "m": 1}, order, source) for t in (tree, other)]
    verdict = fl.verify(pair[0].formula, pair[1].formula, field=field_of(order), budget=100_000)
    status = confirm(verdict, pair[0].formula, pair[1].formula)
    assert not true or status != "refuted"
    if status == "refuted":
        point = verdict.counterexample
        size = point.field.order or 0
        inputs = {name: Plain.of(size, value.tolist(), value.shape) for name, value in point.items()}
        left, right = (Case(t, point.sizes, size, source).expected(inputs) for t in (tree, other))
        assert left.tolist() != right.tolist()
        return
    for sizes in itertools.product((1, 3) if status == "undefined" else (0, 1, 3), repeat=2):
        left, right = (Case(t, dict(zip("nm", sizes, strict=True)), order, source) for t in (tree, other))
        values = [case.expected(right.inputs | left.inputs) for case in (left, right)]
        assert None in values or values[0].tolist() == values[1].tolist()


@pytest.mark.parametrize("nothing", [None, "", False, b""])
def test_what_is_no_number_is_not_read_as_zero(nothing):
    X = fl.symbol("X", "n", "n")
    with pytest.raises(fl.FormulabError):
        fl.verify(X - X, nothing)
    with pytest.raises(fl.FormulabError):
        fl.verify(X, 0, assume=[(X, nothing)])
