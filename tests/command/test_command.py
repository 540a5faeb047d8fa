"""The command `formulab`: its output, and its exit status on good and bad input."""

import io
import json
import os
import subprocess
import sys

import pytest

from formulab.command import formula_commands, main
from tests.conftest import ROOT

EXAMPLE = str(ROOT / "examples" / "kalman_notes.tex")


@pytest.fixture
def run(capsys):
    """Run the command, and return its status, its output and its complaints."""
    return lambda *arguments: (main(arguments), *capsys.readouterr())


@pytest.mark.parametrize(
    ("arguments", "status", "shown"),
    [
        (["verify", "(AB)^T = B^T A^T"], 0, "B: m×"),
        (["verify", "(AB)^T = A^T B^T"], 1, "It holds"),
        (["verify", "AB = BA", "--where", "A diagonal", "--where=B diagonal"], 0, "diagonal"),
        (["verify", "A = -A", "--field", "2^3"], 0, "Proved"),
        (["verify", "A = -A", "--field", "Q"], 1, "Refuted"),
        (["verify", "-(-A)=A"], 0, "Proved"),
        (["verify", "--explain", "-A^T=(-A)^T"], 0, "Proof"),
        (["simplify", "-A(A^{-1}B)"], 0, "-B\nwhere"),
        (["simplify", "A B - B A + C", "--where", "A B = B A"], 0, "C\nwhere"),
        (["simplify", "(B^T A^T)^T", "--latex"], 0, "\n% where"),
        (["reduce", "M^{-1} v", "--method", "paper"], 0, "v: n×1"),
        (["reduce", "M^{-1} v", "--latex"], 0, r"\begin"),
        (["check", EXAMPLE], 1, "kalman_notes.tex:25: slip"),
        (["check", EXAMPLE, "--explain"], 1, "Proof"),
    ],
)
def test_output_and_status(run, arguments, status, shown):
    found, output, complaints = run(*arguments)
    assert (found, complaints) == (status, "")
    assert shown in output


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["verify", "(A + B = A"], "^"),
        (["verify", "A + B"], "no equals sign"),
        (["verify", ""], "cannot verify"),
        (["verify", "A = A", "--field", "6"], "6"),
        (["verify", "A = A", "--field", "reals"], "--field"),
        (["verify", "A = A", "--budget", "-5"], "budget"),
        (["verify", "A = A", "--where", "A purple"], "where"),
        (["reduce", r"\det A"], "cannot reduce"),
        (["simplify", "A = B"], "equation"),
        (["check", "absent.tex"], "cannot check absent.tex"),
        (["check", str(ROOT / "docs")], "cannot check"),
    ],
)
@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_bad_input(run, arguments, complaint, flags):
    status, output, complaints = run(*arguments, *flags)
    assert (status, output) == (2, "")
    assert complaint in complaints
    assert "internal error" not in complaints


@pytest.mark.parametrize("arguments", [[], ["prove"], ["verify"], ["verify", "A = A", "--fast"]])
def test_bad_usage(arguments):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)


def test_json_of_the_text_commands(run):
    refuted = json.loads(run("verify", "(AB)^T = A^T B^T", "--json")[1])
    assert (refuted["status"], set(refuted["counterexample"])) == ("refuted", {"A", "B"})
    assert refuted["repairs"]
    assert json.loads(run("simplify", "A A^{-1} B", "--json")[1])["result"] == "B"
    reduction = json.loads(run("reduce", "M^{-1} v", "--json")[1])
    assert (reduction["size"], len(reduction["blocks"])) == ("n + 1", 2)


def test_json_of_a_document_has_nothing_else_on_standard_output(run, tmp_path):
    path = tmp_path / "draft"
    path.write_text("\\input{gone}\n\\[ (AB)^T = A^T B^T \\]")
    status, output, complaints = run("check", str(path), "--json")
    (record,) = json.loads(output)
    assert record.pop("repairs")
    assert record == {"file": str(path), "line": 2, "status": "slip", "text": "(AB)^T = A^T B^T"}
    assert (status, complaints) == (1, f"{path}:1: note: gone is missing\n")


@pytest.mark.parametrize(("comment", "status"), [("", 0), ("% formulab: A symmetric", 1)])
def test_a_conditional_equation_fails_only_with_a_comment(run, tmp_path, comment, status):
    (tmp_path / "paper.tex").write_text(f"{comment}\n\\[ A B = B A \\]")
    assert run("check", str(tmp_path / "paper.tex"))[0] == status


@pytest.mark.parametrize("name", ["proof.json", "proof"])
def test_a_saved_proof_is_checked(run, tmp_path, name):
    path = str(tmp_path / name)
    assert run("verify", "(AB)^T = B^T A^T", "--save", path)[0] == 0
    assert run("check", path)[1].endswith("Proved: the certificate is valid.\n")
    assert json.loads(run("check", path, "--json")[1])["status"] == "proved"


def test_text_from_standard_input(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO("(A⁻¹)⁻¹ = A\r\n".encode())))
    assert run("verify", "-")[0] == 0


def test_progress_is_shown_on_a_terminal(run, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    complaints = run("check", EXAMPLE)[2]
    assert "\r6 of 6 displays checked" in complaints
    assert complaints.endswith(" \r")


@pytest.mark.parametrize(("error", "status"), [(KeyError, 2), (MemoryError, 2), (KeyboardInterrupt, 130)])
def test_no_traceback(run, monkeypatch, error, status):
    def fail(_):
        raise error

    monkeypatch.setitem(formula_commands.BY_NAME, "verify", fail)
    assert run("verify", "A = A")[0] == status


def in_new_process(*arguments, **options):
    command = [sys.executable, "-m", "formulab", *arguments]
    return subprocess.run(command, cwd=ROOT, stderr=subprocess.PIPE, check=False, **options)


@pytest.mark.slow
def test_a_terminal_without_unicode():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    result = in_new_process("verify", "(A^{-1})^{-1} = A", stdout=subprocess.PIPE, env=environment)
    assert (result.returncode, result.stderr, b"Proved" in result.stdout) == (0, b"", True)


@pytest.mark.skipif(os.name == "nt", reason="Windows reports a closed pipe as an invalid argument")
def test_a_closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    result = in_new_process("verify", "A = A", stdout=writer)
    os.close(writer)
    assert (result.returncode, result.stderr) == (141, b"")
