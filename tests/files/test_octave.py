"""Files from Octave 7's `save`, and other comments that change what the numbers mean."""

import io
from fractions import Fraction

import pytest

import formulab as fl

pytestmark = pytest.mark.filterwarnings("error")

MATRIX = "# name: m|# type: matrix|# rows: 2|# columns: 3| 0 1 2| 3 4.5 5|||"


def read(text, **options):
    return fl.read_matrix(io.StringIO(text.replace("|", "\n")), **options)


@pytest.mark.parametrize("kind", ["matrix", "float matrix", "global matrix"])
def test_a_full_matrix(kind):
    text = "# Created by Octave 7.3.0|" + MATRIX.replace("matrix", kind)
    assert read(text).tolist() == [[0, 1, 2], [3, Fraction(9, 2), 5]]


def test_scalars_booleans_and_no_rows():
    assert read("# name: m|# type: int8 scalar|3").tolist() == [[3]]
    assert read("# name: m|# type: bool matrix|# rows: 1|# columns: 2| 1 0").tolist() == [[1, 0]]
    assert read("# name: m|# type: matrix|# rows: 0|# columns: 3|").shape == (0, 3)


@pytest.mark.parametrize("options", [{}, {"comments": True}, {"comments": False}, {"format": "table"}])
@pytest.mark.parametrize(
    "text",
    [
        "# name: m|# type: diagonal matrix|# rows: 3|# columns: 3|2|3|4",
        "# name: m|# type: sparse matrix|# nnz: 2|# rows: 2|# columns: 3|1 1 1|2 3 3.5",
        "# name: m|# type: double_range|# base, limit, increment|1 7 2",
        "# name: m|# type: range|# base, limit, increment|1 7 2",
        "# name: m|# type: permutation matrix|# size: 3|# orient: c|2|3|1",
        "# name: m|# type: int32 matrix|# ndims: 2| 1 2| 1| 4",
        "# name: m|# type: matrix|# ndims: 3| 1 1 2| 1| 1",
        "# name: m|# type: string|# elements: 1|# length: 2|12",
        "# name: m|# type: cell|# rows: 1|# columns: 1|# name: <cell-element>|# type: scalar|1",
        MATRIX + MATRIX.replace("name: m", "name: q"),
    ],
)
def test_other_layouts_are_refused_by_name(text, options):
    with pytest.raises(fl.ParseError, match=r"Octave.*dlmwrite"):
        read(text, **options)


def test_the_binary_format_is_named():
    with pytest.raises(fl.ParseError, match="Octave's binary"):
        fl.read_matrix(io.BytesIO(b"Octave-1-L\0\1\0\0\0m\0\0\0\0"))


def test_a_file_that_is_cut_short():
    with pytest.raises(fl.ParseError, match=r"shape \(3, 3\)"):
        read(MATRIX.replace("rows: 2", "rows: 3"))


def test_comments_that_only_resemble_octaves():
    assert read("# name: trial|# type: calibration|1 2").tolist() == [[1, 2]]


def test_a_comment_between_rows_may_part_two_matrices():
    with pytest.warns(UserWarning, match=r"line 3: .*comments=True"):
        assert read(text := "# A|1 2|# B|3 4|# end").tolist() == [[1, 2], [3, 4]]
    assert read(text, comments=True).tolist() == [[1, 2], [3, 4]]


def test_a_matrix_market_banner_under_another_comment():
    with pytest.raises(fl.ParseError, match=r"line 2: .*banner"):
        read("% mine|%%MatrixMarket matrix coordinate real general|2 2 1|1 1 5")
