"""Explanations are short, true, and compile."""

import random
import re
import shutil
import subprocess
from dataclasses import replace

import pytest

import formulab as fl
from formulab.formulas.binding import Point
from tests.verification import claims
from tests.verification.cases import IDENTITIES, A, B, In, n
from tests.verification.explained import VERDICTS, certificate, explained, false_equations
from tests.verification.test_textbook import LAWS

PROVED = [name for name, case in IDENTITIES.items() if case[0] == "proved"]


def point_for(found, seed=0):
    """Return a point of size 2 or more that meets the assumptions, and at which little commutes."""
    claim, source = found.claim, random.Random(seed)
    field, sizes = found.witness.field, {x: 3 if x == "n" else 2 for x in found.witness.sizes}
    for _ in range(50):
        values = {}
        for name, x in claim.symbols().items():
            value = field.random(
                *(s if isinstance(s, int) else s.subs(sizes) for s in x.shape), source.randrange(99)
            )
            values[name] = value + value.T if x.symmetric or (x.T, x) in claim.assume else value
            values[name] = (
                field.diag([1, 0, 1]) if x.shape == (n, n) and (x @ x, x) in claim.assume else values[name]
            )
        if replace(found, witness=(point := Point(values, field, sizes))).check():
            return point
    return found.witness


@pytest.mark.parametrize("name", PROVED)
def test_an_identity_fits_a_screen_and_every_equation_holds(name):
    found = fl.verify(*IDENTITIES[name][1:]).certificate
    text, point = str(explained(found)), point_for(found)
    assert len(text.splitlines()) <= 24
    assert max(map(len, text.splitlines())) <= 100
    assert "J1" not in text
    assert point.sizes["n"] == 3
    assert not false_equations(found, point)
    numbers = re.findall(r"^\(\d+\)", text, re.MULTILINE)
    assert all(text.count(number) > 1 for number in numbers[:-1]), "an equation is not used"


@pytest.mark.parametrize("name", VERDICTS)
def test_every_method_is_explained_truly(name):
    found = certificate(name)
    assert found.method == name.split("-")[0]
    assert not false_equations(found, point_for(found))


@pytest.mark.parametrize("name", list(LAWS)[::3])
def test_laws_are_explained_truly(name):
    found = fl.verify(*LAWS[name]).certificate
    assert not false_equations(found, point_for(found))


def test_the_oracle_sees_a_false_equation():
    found = fl.verify(A @ A @ B, A @ B, [(A @ A, A)]).certificate
    point = Point({"A": fl.QQ.matrix([[2]]), "B": fl.QQ.matrix([[1]])}, fl.QQ, {"n": 1})
    assert false_equations(found, point)


def test_an_iteration_is_taken_one_step_at_a_time():
    text = str(explained(certificate("subspaces")))
    assert len(text.splitlines()) < 80
    assert "outline" not in text


@pytest.mark.parametrize("end", ["trace", "slice"])
def test_blocks_stay_blocks(end):
    M = fl.block([[A, B], [B.T, In]])
    sides = (
        ((M @ M).trace(), (A @ A + 2 * B @ B.T + In).trace())
        if end == "trace"
        else ((M @ M)[:n, n:], A @ B + B)
    )
    found = fl.verify(*sides).certificate
    assert "J1" not in str(explained(found))
    assert not false_equations(found, point_for(found))


def test_a_computation_is_called_one():
    assert "outline of a computation" in str(fl.verify(*claims.schur_orders(5)).certificate.explain())


def test_new_names_are_not_the_users():
    S, T, eye, odd = (fl.symbol(name, n, n) for name in ("S", "T", "I", "A + B\x1b"))
    found = fl.verify((In + S @ T + eye @ odd).inv() @ (In + S @ T + eye @ odd), In).certificate
    text = str(found.explain())
    assert "where W = Id + S T + I 'A + B\\x1b'" in text
    N, Y = fl.symbol("N", n, n), fl.symbol("Y", n, n)
    assert "Solve M Z = E" in str(fl.reduce(N.inv() @ Y).verify().certificate.explain())


def test_only_a_valid_certificate_is_explained():
    with pytest.raises(fl.UsageError, match="does not pass"):
        replace(certificate("derivation"), proof=()).explain()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles(tmp_path):
    odd = fl.symbol("a_b%}", n, n)
    found = [fl.verify(*IDENTITIES[name][1:]).certificate for name in ("woodbury", "block_identity")]
    found += [*map(certificate, VERDICTS), fl.verify(odd.inv() @ odd, In).certificate]
    body = "\n".join(rf"\[ {fl.latex(explained(x))} \]" for x in found)
    head = r"\documentclass{article}\usepackage{amsmath,amssymb}\begin{document}"
    (tmp_path / "proofs.tex").write_text(rf"{head}{body}\end{{document}}", "utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "proofs.tex"]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, errors="replace", check=False
    )
    assert done.returncode == 0, done.stdout[-1500:]
