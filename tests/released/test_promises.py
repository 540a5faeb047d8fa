"""Programs written against a release keep working, and the files that it stored keep opening.

Each folder here is one released commit, and is never edited. `interface.json` lists its public names,
each with its parameters as [name, kind, has a default], or with null if it is not called. `matrices.json`
gives the field and entries of each file that its `write_matrix` stored. `certificates/` holds proofs
that it saved.
"""

import inspect
import json
import pkgutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import formulab as fl

HERE = Path(__file__).parent
RELEASES = ["7dcc1ff", "3da77aa"]
# Byte for byte what pandas saves for the row 3, 4, 5 under its default header, so it must warn.
LOOKS_LIKE_A_HEADER = {("7dcc1ff", "counting.csv")}
CERTIFICATES = sorted(HERE.glob("*/certificates/*"))


def listed(file):
    return [
        pytest.param(release, name, value, id=f"{release}-{name}")
        for release in RELEASES
        for name, value in json.loads((HERE / release / file).read_text("utf-8")).items()
    ]


def broken_promises(function, released):
    """Return each way in which a call that fitted the released parameters would now go wrong."""
    now, broken = inspect.signature(function).parameters, []
    for position, (name, kind, has_default) in enumerate(released):
        if name not in now or now[name].kind.name != kind:
            broken.append(f"{name} is no longer a {kind} parameter")
        elif kind != "KEYWORD_ONLY" and list(now).index(name) != position:
            broken.append(f"{name} has moved")
        elif has_default and now[name].default is inspect.Parameter.empty:
            broken.append(f"{name} has lost its default")
    for name in now.keys() - {name for name, _, _ in released}:
        if now[name].default is inspect.Parameter.empty and not now[name].kind.name.startswith("VAR_"):
            broken.append(f"{name} is new and has no default")
    return broken


@pytest.mark.parametrize(("release", "name", "parameters"), listed("interface.json"))
def test_every_name_and_parameter_still_works(release, name, parameters):
    path, _, member = name.rpartition(".")
    owner = pkgutil.resolve_name(path)
    if parameters is not None:
        assert broken_promises(getattr(owner, member), parameters) == []
    elif hasattr(owner, member):
        assert not inspect.isfunction(getattr(owner, member)), "an attribute has become a method"
    else:  # An attribute of the instances, such as a field of a dataclass, is only declared on the class.
        assert any(member in inspect.get_annotations(base) for base in owner.__mro__)
    if inspect.ismodule(owner):
        assert member in owner.__all__


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda a, c=1: None, "b is no longer"),
        (lambda a, *, b=1: None, "b is no longer"),
        (lambda a, c=0, b=1: None, "b has moved"),
        (lambda a, b: None, "b has lost"),
        (lambda a, b=1, *, c: None, "c is new"),
    ],
)
def test_a_broken_promise_is_noticed(function, cause):
    released = [["a", "POSITIONAL_OR_KEYWORD", False], ["b", "POSITIONAL_OR_KEYWORD", True]]
    assert [text[: len(cause)] for text in broken_promises(function, released)] == [cause]


@pytest.mark.parametrize(("release", "name", "stored"), listed("matrices.json"))
def test_every_stored_file_opens_whole(release, name, stored):
    with warnings.catch_warnings(record=True, action="always") as caught:
        matrix = fl.read_matrix(HERE / release / name)
    assert [[str(x) for x in row] for row in matrix.tolist()] == stored["entries"]
    assert matrix.field.order == stored["order"]
    assert list(matrix.field.modulus or ()) == (stored["modulus"] or [])
    expected = [True] * ((release, name) in LOOKS_LIKE_A_HEADER)
    assert ["header=0" in str(warning.message) for warning in caught] == expected


@pytest.mark.parametrize("release", RELEASES)
def test_no_stored_file_goes_untested(release):
    stored = json.loads((HERE / release / "matrices.json").read_text("utf-8"))
    present = {path.name for path in (HERE / release).iterdir()} - {"certificates"}
    assert present == {*stored, "interface.json", "matrices.json"}


def test_no_release_goes_untested():
    assert {path.parent.name for path in HERE.glob("*/interface.json")} == set(RELEASES)
    assert len(CERTIFICATES) == 24


@pytest.mark.parametrize("path", CERTIFICATES, ids=lambda path: f"{path.parts[-3]}-{path.name}")
def test_every_saved_certificate_checks_and_is_saved_again_as_version_1(path, tmp_path):
    certificate = fl.read_certificate(path)
    assert certificate.check()
    assert str(certificate.explain())
    certificate.save(tmp_path / "again.json")
    again, released = (json.loads(file.read_text("utf-8")) for file in (tmp_path / "again.json", path))
    assert again == released
    assert again["version"] == 1


def test_the_released_command_still_checks_a_certificate():
    command = [sys.executable, "-m", "formulab", "check", str(CERTIFICATES[0])]
    assert subprocess.run(command, capture_output=True, check=False).returncode == 0
