"""Certificates in files: what is read back, what is refused, and what `proves` ties them to."""

import copy
import io
import json
import random
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import get_args

import pytest
import sympy

import formulab as fl
from formulab.__main__ import main
from formulab.formulas import nodes
from formulab.verification import explanations
from formulab.verification.certificate_files.formula_table import KINDS
from formulab.verification.certificate_files.proofs import METHODS
from formulab.verification.certificate_files.records import kinds_by_word
from formulab.verification.checker.proofs import (
    SubspaceStep,
)
from formulab.verification.checker.steps import (
    DerivationStep,
)
from tests.conftest import ROOT
from tests.verification import evaluator
from tests.verification.cases import A, B, In, m, n
from tests.verification.explained import VERDICTS, certificate

STEPS = kinds_by_word(get_args(DerivationStep))
STORED = Path(__file__).parent / "certificates"  # Written once, and never again: they hold the promise.


def text_of(found):
    found.save(stream := io.StringIO())
    return stream.getvalue()


def read(document):
    return fl.read_certificate(io.StringIO(document if isinstance(document, str) else json.dumps(document)))


def stored(name):
    return json.loads((STORED / f"{name}.json").read_text("utf-8"))


@pytest.mark.parametrize("name", VERDICTS)
def test_what_is_saved_is_read(name):
    found = certificate(name)
    back = read(text := text_of(found))
    assert back.check()
    assert text_of(back) == text
    assert (back.claim.formulas(), back.witness) == (found.claim.formulas(), found.witness)


@pytest.mark.parametrize("name", VERDICTS)
def test_files_of_version_1_are_read(name):
    back = fl.read_certificate(STORED / f"{name}.json")
    assert (back.method, back.check()) == (name.split("-")[0], True)
    assert back.claim.lhs == certificate(name).claim.lhs


def test_the_format_and_its_page_have_the_same_words():
    page = (ROOT / "docs" / "certificate-files.md").read_text("utf-8")
    table = page[page.index("## Formulas") : page.index("## The claim")]
    assert set(KINDS) == set(re.findall(r'`\["(\w+)", ', table))
    assert all(nodes.KINDS[word] is kind for word, (kind, _) in KINDS.items())
    assert not [
        word
        for word in [*KINDS, *STEPS, *kinds_by_word(get_args(SubspaceStep)), *METHODS]
        if f'"{word}"' not in page
    ]


def test_fields_long_numbers_sympy_and_compression(tmp_path):
    size = sympy.Symbol("n")
    M, D = sympy.MatrixSymbol("M", size, size), sympy.DiagonalMatrix(sympy.MatrixSymbol("D", size, size))
    aes, long = fl.GF(256, "x^8 + x^4 + x^3 + x + 1"), 10**5000 + 1
    for arguments in [
        ((M * D).T, D * M.T),
        (A / long + A / long, 2 * A / long),
        (A + A, 0, [], aes),
        (A.inv() @ A, 1, [], fl.GF(2**127 - 1)),
        (fl.zeros(n, 0) @ fl.zeros(0, m), 0),
    ]:
        fl.verify(*arguments).certificate.save(tmp_path / "proof.json.gz")
        assert fl.read_certificate(tmp_path / "proof.json.gz").proves(*arguments)


def test_proves_ties_sides_promises_assumptions_and_field():
    S, assume = fl.symbol("A", n, n, symmetric=True), [(A @ B, B @ A), (A @ A, A)]
    found = read(text_of(fl.verify(A @ B @ A, B @ A, assume).certificate))
    assert found.proves(A @ B @ A, B @ A, assume)
    assert found.proves(B @ A, A @ B @ A, [pair[::-1] for pair in assume[::-1]])
    assert not found.proves(A @ B @ A, B @ A)
    assert not found.proves(A @ B @ A, B @ A, assume[:1])
    assert not found.proves(A @ B @ A, B @ A, [*assume, (A, 2)])
    assert not found.proves(A @ B @ A, B, assume)
    assert not replace(found, proof=()).proves(A @ B @ A, B @ A, assume)
    assert not fl.verify(S.T, S).certificate.proves(A.T, A)
    x, y = fl.symbol("A", 1, 1), fl.symbol("B", 1, 1)
    assert not fl.verify(x @ y, y @ x).certificate.proves(A @ B, B @ A)
    even = fl.verify(A + A, 0, field=fl.GF(2)).certificate
    assert (even.proves(A + A, 0), even.proves(A + A, 0, field=fl.GF(2))) == (False, True)


def test_proves_a_reduction():
    right, wrong = (fl.Reduction(A.inv() @ B, [[A, B], [0, sign]], 0, 1) for sign in (-1, 1))
    found = read(text_of(right.verify().certificate))
    assert found.proves(right)
    assert found.proves(A.inv() @ B, right)
    assert not any([found.proves(wrong), found.proves(B, right), found.proves(right.formula, right.formula)])
    with pytest.raises(fl.UsageError, match="two sides"):
        found.proves(A)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "later formulab"),
        ({"version": True}, "version 1"),
        ({"format": "other"}, "format"),
        ({"comment": ""}, "the keys"),
        ({"method": "trust me"}, "a method"),
        ({"divisors": "-1"}, r'\["divisors"\]'),
        ({"field": {"characteristic": "4", "polynomial": None}}, "0 or a prime"),
        ({"field": {"characteristic": "2", "polynomial": ["1", "0", "1"]}}, "irreducible"),
        ({"formulas": [["identity", -1]]}, r'\["formulas"\]\[0\]\[1\]'),
        ({"formulas": [["identity", [{"n": 1, "m": -1}, 0]]]}, "an integer from 0"),
        ({"formulas": [["inverse", 0]]}, "an earlier formula"),
        ({"formulas": [["zero", 1, 2], ["inverse", 0]]}, "square"),
        ({"formulas": [["block", []]]}, "one row"),
        ({"formulas": [["identity", 1], ["scaled", "1/0", 0]]}, "a number"),
    ],
)
def test_bad_documents(change, message):
    with pytest.raises(fl.ParseError, match=message):
        read(stored("derivation") | change)


@pytest.mark.parametrize(
    "data", [b"", b"[" * 10**5, b"\xff\xfe", b'{"a": 1, "a": 2}', b"9" * 5000, b"NaN"], ids=len
)
def test_bad_json(data):
    with pytest.raises(fl.ParseError):
        fl.read_certificate(io.BytesIO(data))


def test_reading_obeys_the_limits():
    document = stored("derivation")
    with fl.limits(file_bytes=100), pytest.raises(fl.LimitError):
        read(document)
    with fl.limits(digits=10), pytest.raises(fl.LimitError):
        read(document | {"divisors": "1" * 11})
    huge = json.loads(text_of(fl.verify(x := (In + fl.ones(n, n)).inv(), x).certificate))
    huge["witness"]["sizes"]["n"] = 9000
    with pytest.raises(fl.LimitError, match="evaluating this certificate"):
        read(huge)


def places(value):
    """Yield every container and key in a document."""
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


def mutated(document, source):
    document = copy.deepcopy(document)
    every = list(places(document))
    for holder, key in source.sample(every, source.choice([1, 1, 1, 2])):
        old, (other, its) = holder[key], source.choice(every)
        odd = [None, -1, 2**53 - 1, 1.0, True, "", "0", [], {}, copy.deepcopy(other[its])]
        if type(old) is int:
            odd += [0, old + 1, old - 1, source.randrange(old + 2)] * 6
        elif isinstance(old, str):
            odd += [source.choice([*KINDS, *STEPS]), "sum", "difference", "-1", "2", "1/2"] * 3
        elif isinstance(old, list):
            odd += [old[1:], old[:-1], old[::-1], old + old[-1:]] * 4
        holder[key] = copy.deepcopy(source.choice(odd))
    return document


@pytest.mark.parametrize(
    "name", [name for name in VERDICTS if not name.startswith(("subspaces", "lemmas-i"))] + ["subspaces"]
)
def test_fuzz(name):
    """An edited file is refused, or fails its check, or makes a claim that the oracle finds true."""
    source, document, outcomes = random.Random(name), stored(name), set()
    original = read(document).claim
    for _ in range(60):
        try:
            found = read(mutated(document, source))
        except (fl.ParseError, fl.LimitError):
            outcomes.add("refused")
            continue
        assert str(explanations.statement(found))
        outcomes.add(valid := found.check())
        claim = found.claim
        if valid and claim != original and isinstance(claim.rhs, fl.Formula):
            assert all(evaluator.agreements(claim.lhs, claim.rhs, claim.assume, claim.field.order, source, 6))
    assert outcomes >= {"refused", False}


def test_the_command(tmp_path, capsys):
    assert main(["check", str(STORED / "derivation-ordered.json"), "--explain"]) == 0
    shown = capsys.readouterr().out
    assert all(part in shown for part in ("Claim: ", "tr(Aᵀ A) = 0", "ordered fields", "Proof.", "Proved"))
    (forged := tmp_path / "forged.json").write_text(json.dumps(stored("expansion") | {"divisors": "1"}))
    assert main(["check", str(forged)]) == 1
    assert "NOT ACCEPTED" in capsys.readouterr().out
    forged.write_text("{")
    assert main(["check", str(forged)]) == main(["check", str(tmp_path / "missing.json")]) == 2
    assert "not JSON" in capsys.readouterr().err
    command = [sys.executable, "-O", "-m", "formulab", "check", str(STORED / "lemmas.json")]
    assert subprocess.run(command, cwd=ROOT, capture_output=True, check=False).returncode == 0
