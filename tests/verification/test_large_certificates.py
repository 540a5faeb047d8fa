"""Large files open under the default limits, since the work that is allowed grows with their size."""

import gzip
import json

import pytest

import formulab as fl
from formulab.__main__ import main
from tests.verification.cases import A
from tests.verification.test_costly_certificates import Draft


def long_sum(terms):
    f = Draft()
    a = f.input("A")
    return json.dumps(f.file(f.repeated(terms, lambda x: f("sum", x, a), a))).encode()


def test_the_allowance_grows_with_the_stored_bytes(tmp_path):
    data = long_sum(2000).ljust(5 * 10**6)
    (plain := tmp_path / "proof.json").write_bytes(data)
    (packed := tmp_path / "proof.json.gz").write_bytes(gzip.compress(data))
    (short := tmp_path / "short.json").write_bytes(data.strip())
    with fl.limits(entries=1_500_000):
        assert fl.read_certificate(plain).check()
        for small in (short, packed):
            with pytest.raises(fl.LimitError):
                fl.read_certificate(small)
        for mode in ("rb", "rt"):
            with gzip.open(packed, mode) as stream, pytest.raises(fl.LimitError):
                fl.read_certificate(stream)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["proof.json", "proof.json.gz"])
def test_a_witness_of_millions_of_entries(name, tmp_path):
    f = Draft()
    size = f.sizes["n"] = 1700
    entries = ["0"] * size**2
    entries[:: size + 1] = ["1"] * size
    a = f.input("A", value={"rows": size, "columns": size, "entries": entries})
    data = json.dumps(f.file(f("transpose", f("transpose", a)), a)).encode()
    (path := tmp_path / name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
    certificate = fl.read_certificate(path)
    assert certificate.witness["A"] == fl.QQ.identity(size)
    assert certificate.check()


@pytest.mark.slow
def test_over_100_000_formulas(tmp_path):
    (path := tmp_path / "proof.json").write_bytes(long_sum(130_000))
    assert fl.read_certificate(path).check()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("order", "modulus"), [(2**9689 - 1, None), (2**463, "x^463 + x^93 + 1")], ids=["prime", "extension"]
)
def test_large_fields(order, modulus, tmp_path):
    fl.verify(A.inv() @ A, 1, field=fl.GF(order, modulus)).certificate.save(tmp_path / "proof.json")
    assert main(["check", str(tmp_path / "proof.json")]) == 0
