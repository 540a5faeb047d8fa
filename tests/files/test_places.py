"""Compression, files that are what their names say, and writes that fail."""

import bz2
import errno
import gzip
import io
import lzma
import os
import pickle
import tarfile
import zipfile

import highspy
import numpy as np
import pandas as pd
import pytest
import scipy.io

import formulab as fl

ROWS = [[5, 2], [7, 8]]
CSV = b"5,2\n7,8\n"
MPS = b"NAME t\nROWS\n N c\n L r\nCOLUMNS\n x c -1 r 2\nRHS\n b r 4\nENDATA\n"
M = fl.QQ.matrix(ROWS)
packed = pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])


@packed
def test_compressed_files_are_read_by_content(tmp_path, suffix, module):
    pd.DataFrame(ROWS, columns=["a", "b"]).to_csv(path := tmp_path / f"m.csv.{suffix}")
    assert fl.read_matrix(path) == fl.read_matrix(io.BytesIO(path.read_bytes())) == M
    assert fl.read_mps(io.BytesIO(module.compress(MPS))).c == (-1,)
    noise = np.random.default_rng(0).bytes(200_000).hex().encode()
    streams = module.compress(b"#" + noise + b"\n" + CSV[:4]) + module.compress(CSV[4:]) + bytes(4)
    assert fl.read_matrix(io.BytesIO(streams)) == M


@packed
def test_compressed_files_are_written_once_compressed(tmp_path, suffix, module):
    fl.write_matrix(M, path := tmp_path / f"m.csv.{suffix.upper()}")
    assert module.decompress(path.read_bytes()) == CSV
    for opener, mode in [(open, "wb"), (module.open, "wb"), (module.open, "wt")]:
        with opener(path, mode) as stream:
            fl.write_matrix(M, stream)
        assert module.decompress(path.read_bytes()) == CSV
    with path.open("w") as stream, pytest.raises(fl.UsageError, match='"wb"'):
        fl.write_matrix(M, stream)
    fl.write_matrix(M, path := tmp_path / f"m.mtx.{suffix}")
    assert scipy.io.mmread(io.BytesIO(module.decompress(path.read_bytes()))).toarray().tolist() == ROWS


@packed
def test_damage_and_size_are_refused(suffix, module):
    good = module.compress(CSV)
    for data in (good[:-3], good + good[:12], good + b"?" + good[1:]):
        with pytest.raises(fl.ParseError, match="damaged"):
            fl.read_matrix(io.BytesIO(data))
    with fl.limits(file_bytes=1000), pytest.raises(fl.LimitError, match="file_bytes"):
        fl.read_matrix(io.BytesIO(module.compress(b"1\n" * 501)))


@pytest.mark.parametrize(
    "name", ["mat", "json", "parquet", "xls", "npz", "lp", "mps", "csv.zip", "csv.zst", "tar.gz", "gz.xz"]
)
def test_a_name_for_another_format_is_not_written(tmp_path, name):
    (path := tmp_path / f"m.{name}").write_bytes(b"precious")
    with pytest.raises(fl.UsageError, match="does not write"):
        fl.write_matrix(M, path)
    assert path.read_bytes() == b"precious"


@pytest.mark.parametrize(
    "name", ["xlsx", "npy", "csv.bz2", "mtx.bz2", "mtx.xz", "mat", "lp", "json", "zip", "mps"]
)
def test_csv_under_any_name_still_opens(tmp_path, name):
    (path := tmp_path / f"m.{name}").write_bytes(CSV)
    assert fl.read_matrix(path) == M


def write_lp(path):
    path.with_name("p.mps").write_bytes(MPS)
    convert(path.with_name("p.mps"), path)


def convert(source, target):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(str(source))
    solver.writeModel(str(target))


def write_zip(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("m.csv", CSV)


def write_tar(path):
    with tarfile.open(path, "w:gz") as archive:
        archive.addfile(tarfile.TarInfo("m.csv"))


@pytest.mark.parametrize("reader", [fl.read_matrix, fl.read_mps])
@pytest.mark.parametrize(
    ("name", "write", "called"),
    [
        ("m.lp", write_lp, "LP format"),
        ("m.mat", lambda path: scipy.io.savemat(path, {"A": ROWS}), "MATLAB"),
        ("m.npz", lambda path: np.savez(path, A=ROWS), ".npz"),
        ("m.pkl", lambda path: path.write_bytes(pickle.dumps(ROWS)), "pickle"),
        ("m.json", pd.DataFrame(ROWS).to_json, "JSON"),
        ("m.html", pd.DataFrame(ROWS).to_html, "HTML"),
        ("m.dta", lambda path: pd.DataFrame({"a": [1]}).to_stata(path, version=118), "Stata"),
        ("m.zip", write_zip, "zip archive"),
        ("m.tar.gz", write_tar, "tar archive"),
    ],
)
def test_other_formats_are_named(tmp_path, reader, name, write, called):
    write(path := tmp_path / name)
    for source in (path, io.BytesIO(path.read_bytes())):
        with pytest.raises(fl.ParseError, match=f"^this is .*{called}.*does not read"):
            reader(source)


def test_a_format_with_no_signature_is_named_by_its_extension(tmp_path):
    scipy.io.savemat(tmp_path / "m.mat", {"A": ROWS}, format="4")
    with pytest.raises(fl.ParseError, match=r"by its name .*MATLAB.*loadmat"):
        fl.read_matrix(tmp_path / "m.mat")
    assert fl.QQ.matrix(scipy.io.loadmat(tmp_path / "m.mat")["A"]) == M


def test_the_advice_for_lp_format_works(tmp_path):
    write_lp(tmp_path / "m.lp")
    convert(tmp_path / "m.lp", tmp_path / "m.mps")
    assert fl.read_mps(tmp_path / "m.mps").A.tolist() == [[2]]


def test_each_reader_points_to_the_other(tmp_path):
    with pytest.raises(fl.ParseError, match=r"MPS file.*use read_mps"):
        fl.read_matrix(io.BytesIO(MPS))
    for name in ("m.mtx", "m.csv", "m.xlsx"):
        fl.write_matrix(M, tmp_path / name)
        with pytest.raises(fl.ParseError, match="use read_matrix"):
            fl.read_mps(tmp_path / name)


def test_a_full_disk_loses_nothing(tmp_path):
    resource = pytest.importorskip("resource")
    (path := tmp_path / "m.csv").write_bytes(CSV)
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, before[1]))
    try:
        with pytest.raises(OSError, match=r"m\.csv") as caught:
            fl.write_matrix(fl.QQ.identity(30), path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert (caught.value.errno, path.read_bytes(), list(tmp_path.iterdir())) == (errno.EFBIG, CSV, [path])


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_a_write_keeps_links_and_modes(tmp_path):
    (real := tmp_path / "real.csv").touch(0o600)
    (link := tmp_path / "link.csv").symlink_to(real)
    fl.write_matrix(M, link)
    assert (link.is_symlink(), real.read_bytes(), real.stat().st_mode & 0o777) == (True, CSV, 0o600)
    with pytest.raises(FileNotFoundError, match=r"absent/m\.csv"):
        fl.write_matrix(M, tmp_path / "absent" / "m.csv")
