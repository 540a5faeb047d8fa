import csv
import io
from fractions import Fraction

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import formulab as fl


def read(text, **options):
    return fl.read_matrix(io.StringIO("%%MatrixMarket matrix " + text), **options)


def test_public_files(data):
    with (data / "mtx" / "facts.tsv").open() as facts:
        rows = list(csv.DictReader(facts, delimiter="\t"))
    assert len(rows) == len(list((data / "mtx").glob("*.mtx")))
    for row in rows:
        M = fl.read_matrix(data / "mtx" / row["file"], field=fl.QQ)
        assert M.shape == (int(row["rows"]), int(row["columns"]))
        assert not row["rank"] or M.rank() == int(row["rank"])
        peer = scipy.io.mmread(data / "mtx" / (row["equals"] or row["file"]))
        peer = peer.toarray() if scipy.sparse.issparse(peer) else peer
        convert = int if peer.dtype.kind == "i" else lambda x: float(Fraction(str(x)))
        assert [[convert(x) for x in line] for line in M.tolist()] == peer.tolist()


@pytest.mark.parametrize(
    ("name", "cause"),
    [("a1", "pattern entry has 2 fields"), ("bcsstk01_nobanner", "banner"), ("skew_fp64", "'inf'")],
)
def test_public_malformed_files(data, name, cause):
    path = data / "mtx" / "malformed" / f"{name}.mtx"
    for source in (path, io.BytesIO(path.read_bytes())):
        with pytest.raises(fl.ParseError, match=rf"line \d+: .*{cause}"):
            fl.read_matrix(source)


def test_no_entry_goes_through_a_float():
    M = read("array real general\n2 1\n0.1000000000000000000000001\n-9007199254740993e400\n")
    assert M.tolist() == [[Fraction(10**24 + 1, 10**25)], [-9007199254740993 * 10**400]]
    assert read("coordinate real symmetric\n2 2 1\n2 1 .5\n", field=fl.GF(7)).tolist() == [[0, 4], [4, 0]]


def test_the_mirror_image_is_negated_in_the_field():
    assert read("array integer skew-symmetric\n2 2\n3\n", field=fl.GF(9)).tolist() == [[0, 6], [3, 0]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("coordinate complex general\n1 1 1\n1 1 1 2", "line 1: .*complex"),
        ("coordinate real upper\n1 1 0", "line 1: .*upper"),
        ("coordinate real general\n2 2", "line 2: .*entries"),
        ("coordinate real general\n2 2 1\n0 1 5", "line 3: .*start at 1"),
        ("coordinate real general\n2 2 2\n1 1 5", "ends after 1 of its 2"),
        ("coordinate real general\n2 2 1\n1 1 5\n2 2 5", "line 4: more entries"),
        ("coordinate real symmetric\n2 2 2\n1 2 5\n2 1 6", "line 4: .*twice"),
        ("coordinate real skew-symmetric\n2 2 1\n1 1 5", "diagonal"),
        ("coordinate integer general\n2 2 1\n1 1 1.5", "integer"),
        ("array real symmetric\n2 3", "square"),
        ("array real general\n1 1\n1,5", "not a number"),
    ],
)
def test_errors_name_the_cause(text, cause):
    with pytest.raises(fl.ParseError, match=cause):
        read(text)


def test_scipy_reads_what_we_write(tmp_path):
    fl.write_matrix(fl.QQ.matrix([[0, "-0.025"], [3, "1/8"]]), tmp_path / "m.mtx")
    assert np.array_equal(scipy.io.mmread(tmp_path / "m.mtx").toarray(), [[0, -0.025], [3, 0.125]])


@pytest.mark.parametrize(
    ("values", "rows", "columns", "options"),
    [
        ([1, 2, 5], [0, 0, 1], [1, 1, 0], {}),
        ([0.5, 0.25, -0.75], [1, 1, 1], [1, 1, 1], {"symmetry": "general"}),
        ([1, 2, 3, 4, 4], [1, 1, 0, 1, 1], [0, 0, 1, 1, 1], {"symmetry": "symmetric"}),
        ([1, 2, -3], [1, 1, 0], [0, 0, 1], {"symmetry": "skew-symmetric"}),
        ([1, 1], [0, 0], [1, 1], {"field": "pattern"}),
    ],
)
def test_repeated_entries_add_up_as_in_scipy(tmp_path, values, rows, columns, options):
    sparse = scipy.sparse.coo_array((values, (rows, columns)), shape=(2, 2))
    scipy.io.mmwrite(tmp_path / "m.mtx", sparse, **options)
    with pytest.warns(UserWarning, match=r"line \d+: .*twice.*added") as caught:
        assert fl.read_matrix(tmp_path / "m.mtx").tolist() == sparse.toarray().tolist()
    assert [warning.filename for warning in caught] == [__file__]


def test_repeated_entries_have_two_sums_in_an_extension_field():
    with pytest.raises(fl.ParseError, match=r"line 4: .*twice"):
        read("coordinate integer general\n1 1 2\n1 1 3\n1 1 3\n", field=fl.GF(256))


@pytest.mark.parametrize("make", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("rows", [[[1, 2], [2, 3]], [[0.5, -2], [-2, 0]]])
def test_hermitian_without_complex_entries_is_symmetric(tmp_path, make, rows):
    scipy.io.mmwrite(tmp_path / "m.mtx", make(rows), symmetry="hermitian")
    assert "hermitian" in (tmp_path / "m.mtx").read_text()
    assert fl.read_matrix(tmp_path / "m.mtx").tolist() == rows


@pytest.mark.parametrize("size", [1, 2, 3, 30])
def test_a_skew_symmetric_array_may_list_its_diagonal(size):
    lower = np.tril(np.arange(2, 2 + size * size).reshape(size, size), -1)
    words = [str(lower[i, j]) for j in range(size) for i in range(j, size)]
    head = f"array integer skew-symmetric\n{size} {size}\n"
    assert read(head + "\n".join(words)).tolist() == (lower - lower.T).tolist()
    with pytest.raises(fl.ParseError, match=f"line {len(words) + 2}: .*zeros on its diagonal"):
        read(head + "\n".join([*words[:-1], "1"]))
