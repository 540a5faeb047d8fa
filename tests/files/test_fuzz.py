"""Whatever the bytes, a reader returns its result or raises one of our errors."""

import gzip
import io
import warnings

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import formulab as fl


def binary(write):
    write(file := io.BytesIO())
    return file.getvalue()


SAMPLES = {
    "npy": binary(lambda file: np.save(file, np.eye(2))),
    "mtx": b"%%MatrixMarket matrix coordinate real symmetric\n% formulab 1 shape=3x3 field=QQ\n3 3 3\n1 1 1.5\n2 1 -2e1\n3 3 4\n",
    "array": b"%%MatrixMarket matrix array integer skew-symmetric\n3 3\n1\n2\n3\n",
    "csv": b'Title\nname;a;b\n"x; y";1,5;2\nz;1/3;-4e-2\n',
    "stamped": b"# formulab 1 shape=2x2 field=9 modulus=1:2:2\n1\t8\n0\t3\n",
    "mps": b"NAME t\nOBJSENSE MAX\nROWS\n N c\n L r\n E s\nCOLUMNS\n x c 1 r 2\n y s 1\nRHS\n b r 4\nRANGES\n g s -1\nBOUNDS\n UP b x 3\n FR b y\nENDATA\n",
}
PIECES = [bytes([c]) for c in b' \t\n\r,;|"#%*$/-+.eD019\x00\xff\xa0'] + [
    b"",
    b"",
    b"9" * 5000,
    b"1e999999999",
    b"nan",
    b"RHS\n",
    "²٣\u2028".encode(),
    b"\n" + b" " * 14 + b"$\n",
]
edits = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 6), st.sampled_from(PIECES)), max_size=5)


def attempt(name, data):
    reader, kind = (fl.read_mps, fl.LinearProgram) if name == "mps" else (fl.read_matrix, fl.Matrix)
    with warnings.catch_warnings(action="ignore"), fl.limits(entries=10**5):
        try:
            result = reader(io.BytesIO(data))
        except fl.FormulabError as error:
            result, kind = error, fl.FormulabError
    assert isinstance(result, kind)
    assert len(str(result)) < 2000


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=settings().max_examples * 16)
@given(edits, st.sampled_from([False] * 9 + [True]))
def test_damaged_files(name, changes, zipped):
    data = gzip.compress(SAMPLES[name], mtime=0) if zipped else SAMPLES[name]
    for where, length, piece in changes:
        start = int(where * len(data))
        data = data[:start] + piece + data[start + length :]
    attempt(name, data)


@pytest.mark.parametrize("name", ["csv", "mps"])
@given(st.binary(max_size=60) | st.lists(st.sampled_from(PIECES), max_size=20).map(b"".join))
@example(b"")
def test_noise(name, data):
    attempt(name, data)
