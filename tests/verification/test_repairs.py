"""A refutation shows both sides' values, and the nearest true claims."""

import pickle

import pytest
import sympy

import formulab as fl
from formulab.verification import verdict as verdicts
from tests.verification.slips import with_a_slip
from tests.verification.test_textbook import CASES

n, k = fl.dims("n k")
A, B, C = (fl.symbol(name, n, n) for name in "ABC")
U, V, v, t = fl.symbol("U", n, k), fl.symbol("V", k, n), fl.symbol("v", n, 1), fl.scalar("t")
I = fl.eye(n)  # noqa: E741
S = (A + B).inv()
WRONG = (A + C).inv()
SLIPS = {
    "with - in place of + before B B": ((A + B) @ (A - B), A @ A - A @ B + B @ A + B @ B),
    "with Bᵀ in place of B on the right": ((A @ B).T, B @ A.T),
    "with C⁻¹ in place of B⁻¹": ((A @ C).inv() @ B, B.inv() @ A.inv() @ B),
    "with A⁻¹ in place of Aᵀ": ((A @ B).inv(), B.inv() @ A.T),
    "with 2 A in place of 5 A": ((A + I) @ (A + I), A @ A + 5 * A + I),
    "with tⁿ in place of t": ((t * A).det(), t * A.det()),
    "with A⁻¹ and B⁻¹ exchanged on the right": ((A @ B).inv(), A.inv() @ B.inv()),
    "without the factor C": (U @ (fl.eye(k) + V @ U).inv(), (I + U @ V).inv() @ C @ U),
    "without the term C": (S @ A + S @ B, I + C),
    "with A⁻¹ B in place of A⁻¹ on the right": ((B.inv() @ A).inv(), A.inv()),
    "in every A + C": (WRONG @ A + WRONG @ B, I),
    "if A is symmetric": ((v.T @ A @ v).grad(v), 2 * A @ v),
    "if A and B commute": ((A + B) @ (A - B), A @ A - B @ B),
    "if A is orthogonal": ((A @ v).T @ (A @ v), v.T @ v),
}


@pytest.mark.parametrize("words", SLIPS)
def test_each_sort_of_slip_is_named_and_every_repair_is_proved(words):
    repairs = fl.verify(*SLIPS[words]).repairs()
    assert any(words in str(repair) for repair in repairs)
    for repair in repairs:
        assert repair.certificate.proves(repair.lhs, repair.rhs, repair.assume)
        assert repair.lhs != repair.rhs


@pytest.mark.parametrize("words", [words for words in SLIPS if not words.startswith("if")])
def test_the_first_repair_holds_in_sympy(words):
    repair = next(repair for repair in fl.verify(*SLIPS[words]).repairs() if not repair.is_promise)
    difference = (repair.lhs - repair.rhs).to_sympy().subs({sympy.Symbol("n"): 3, sympy.Symbol("k"): 2})
    values = {x: sympy.randMatrix(*x.shape, seed=ord(x.name)) for x in difference.atoms(sympy.MatrixSymbol)}
    value = difference.subs(values).subs(sympy.Symbol("t"), 7).doit()
    assert sympy.Matrix(value if value.is_Matrix else [value]).is_zero_matrix


def test_a_claim_that_is_far_from_true_or_not_refuted_has_no_repair():
    assert fl.verify((A + B).det(), A.det() + B.det()).repairs() == []
    assert fl.verify(A @ I, A).repairs() == []


def test_making_the_sides_the_same_text_is_no_repair():
    repairs = fl.verify(A @ B @ C, A @ (C @ B)).repairs()
    assert repairs
    assert all(repair.is_promise for repair in repairs)


def test_repairs_keep_the_assumptions_and_the_field():
    (first, *_) = fl.verify(A @ A @ B, B.T, assume=[(A @ A, 1)]).repairs()
    assert (first.rhs, first.assume) == (B, ((A @ A, I),))
    verdict = fl.verify((A + I) @ (A + I), A @ A + A + I, field=fl.GF(2))
    assert all(repair.certificate.claim.field is fl.GF(2) for repair in verdict.repairs())
    assert "without the term A" in "".join(map(str, verdict.repairs()))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([[A, v], [0, 1]], "with -I in place of I in block (1, 1) of N"),
        ([[A.T, v], [0, -1]], "with A in place of Aᵀ in block (0, 0) of N"),
        ([[A, fl.zeros(n, 1)], [0, -1]], "with v in place of 0 in block (0, 1) of N"),
        ([[A, v], [v.T, -1]], "with 0 in place of vᵀ in block (1, 0) of N"),
    ],
)
def test_a_reduction_with_one_wrong_block(rows, words):
    repairs = fl.Reduction(A.inv() @ v, rows, 0, 1).verify().repairs()
    (repair,) = [repair for repair in repairs if words in str(repair)]
    inputs = {A: [[2, 1], [5, 3]], v: [1, 0]}
    assert fl.evaluate(repair.rhs, inputs).tolist() == [[3], [-5]]


def test_the_display_has_both_values_and_a_repair_if_there_is_time(monkeypatch):
    monkeypatch.setattr(verdicts, "_SECONDS_FOR_SHOWN_REPAIR", 600)
    verdict = fl.verify((A @ B).T, B @ A.T, witness={A: [[1, 0], [0, 2]], B: [[0, 3], [0, 0]]})
    sides = "  left side = [0  0]\n              [3  0]\n  right side = [0  6]\n               [0  0]"
    assert repr(verdict).endswith(f"{sides}\nIt holds with Bᵀ in place of B on the right: (A B)ᵀ = Bᵀ Aᵀ.")
    assert r"\text{It holds with }B^{\top}" in fl.latex(verdict)
    assert repr(verdict.explain()).endswith(sides)
    assert repr(pickle.loads(pickle.dumps(verdict))) == repr(verdict)
    monkeypatch.setattr(verdicts, "_SECONDS_FOR_SHOWN_REPAIR", 0)
    hurried = fl.verify((A @ B).T, B @ A.T)
    assert "It holds" not in repr(hurried)
    assert str(hurried.repairs()[0]) in repr(hurried)


def test_explain_and_the_guesses_at_its_name():
    proved = fl.verify(S @ A + S @ B, I)
    assert repr(proved.explain()) == repr(proved.certificate.explain())
    with pytest.raises(AttributeError, match=r"write \.explain\(\)"):
        _ = proved.proof
    with pytest.raises(fl.UsageError, match="neither a proof nor a counterexample"):
        fl.verify((0 * A).inv(), A).explain()


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in CASES if name.startswith(("cookbook: 15", "regression"))])
def test_a_random_typo_in_a_textbook_claim_is_repaired(name):
    _, verdict = with_a_slip(CASES[name], seed=1)
    repair = next(verdicts.iter_repairs(verdict))
    assert fl.verify(repair.lhs, repair.rhs, repair.assume).status == "proved"
