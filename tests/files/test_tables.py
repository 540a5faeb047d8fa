import gzip
import io
from fractions import Fraction

import numpy as np
import pytest

import formulab as fl
from tests.oracle import field_of

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = [[Fraction(3, 2), -2, 1200], [Fraction(1, 4), Fraction(1, 3), Fraction(1, 50)]]


def read(text, **options):
    return fl.read_matrix(io.StringIO(text), **options).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2,1200\n0.25,1/3,2e-2",
        "1.5\t-2\t1200\r\n.25\t1/3\t2E-2\r\n",
        "  1.5  -2 \t1200\r  0.25 1/3  0.02\r",
        "1.5\t\t-2\t1200\n0.25\t1/3\t0.02\n",
        "1,5;-2;1.200\n0,25;1/3;2,0E-02\n",
        "1,5;−2;1\u00a0200\n0,25;1/3;0,02\n",
        "1,5 -2 1200\n0,25 1/3 0,02\n",
        '"1,5","-2","1200"\n"0,25","1/3","0,02"\n',
        '1 1/2, -2, "1,200"\n0.25, 1/3, 0.02\n',
        "sep=|\n1.5|-2|1200\n0.25|1/3|0.02\n",
        "Results; week 3, 2024\n,,\na,b,c\n1.5,-2,1200\n\n0.25,1/3,0.02\n\n",
        "Matrix 3 of 2024 (final)\n1.5 -2 1200\n0.25 1/3 0.02\n",
        'name,a,b,c\n"x, y",1.5,-2,1200\nrow 2,0.25,1/3,0.02\n',
        ",0,1,2\n0,1.5,-2,1200\n1,0.25,1/3,0.02\n",
        ",a,b,c\n7,1.5,-2,1200\n9,0.25,1/3,0.02\n",
        ";2020;2021;2022\nx;1,5;-2;1200\ny;0,25;1/3;0,02\n",
        '"a" "b" "c"\n"x" 1.5 -2 1200\n"y" 0.25 1/3 0.02\n',
        "# a comment\n,,1.5,-2,1200,\n,,0.25,1/3,0.02,\n",
    ],
)
def test_forms_of_one_table(text):
    assert read(text) == CLEAN


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac-roman"],
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_encodings_and_gzip(tmp_path, encoding, pack):
    path = tmp_path / "table.csv"
    path.write_bytes(pack("Größe;a;b;c\nÄpfel;1,5;-2;1200\nétage;0,25;1/3;0,02\n".encode(encoding)))
    with path.open("rb") as stream:
        assert fl.read_matrix(path).tolist() == fl.read_matrix(stream).tolist() == CLEAN


@pytest.mark.parametrize(
    ("text", "option", "expected"),
    [
        ("1.234;2\n3;4", {"decimal": ","}, [[1234, 2], [3, 4]]),
        ("1,234\t2\n3\t4", {"decimal": "."}, [[1234, 2], [3, 4]]),
        ("1,05\n2,5", {"decimal": ","}, [[Fraction(21, 20)], [Fraction(5, 2)]]),
        ("x\n1,5\n2,5", {"delimiter": ","}, [[1, 5], [2, 5]]),
        ("1,5\n2\n3,5", {"decimal": ","}, [[Fraction(3, 2)], [2], [Fraction(7, 2)]]),
        ("1 234,5 678", {"delimiter": ","}, [[1234, 5678]]),
        ("1,,3\n4,5,6", {"empty": 0}, [[1, 0, 3], [4, 5, 6]]),
        ("1\t\t3\n\t5\t6", {"empty": 0}, [[1, 0, 3], [0, 5, 6]]),
        ("0,1,2\n0.5,1.5,2\n1,1,1", {"header": 1}, [[Fraction(1, 2), Fraction(3, 2), 2], [1, 1, 1]]),
        ("n,a,b\n% share,1,2\nx,5,6", {"comments": False}, [[1, 2], [5, 6]]),
        ("1,2\n#3,4\n5,6", {"comments": True}, [[1, 2], [5, 6]]),
        ("n,a,b\nx,,\ny,1,2", {"empty": 0}, [[0, 0], [1, 2]]),
        ("a,b,c\n1,,\n,,\n3,,", {"empty": 0}, [[1, 0, 0], [0, 0, 0], [3, 0, 0]]),
        ("1 000\t2 1/2\n3 000\t4 000", {"delimiter": "\t"}, [[1000, Fraction(5, 2)], [3000, 4000]]),
        ("name,1,2\nx,5,6\ny,7,8", {"header": 1}, [[5, 6], [7, 8]]),
        ("1,2;\n3,4;", {"delimiter": ";"}, [[Fraction(6, 5)], [Fraction(17, 5)]]),
        ("id,a\n1,5\n2,6", {"labels": True}, [[5], [6]]),
        ("a b\n1 5 6\n2 7 8", {"labels": True}, [[5, 6], [7, 8]]),
        ("a,1\nb,2\nTotal,3", {"labels": True}, [[1], [2], [3]]),
        ("a,2,3\n4,5,6", {"header": 1}, [[4, 5, 6]]),
        (
            "2 2 4\n1 1 5\n1 2 6\n2 1 7\n2 2 8",
            {"format": "table"},
            [[2, 2, 4], [1, 1, 5], [1, 2, 6], [2, 1, 7], [2, 2, 8]],
        ),
    ],
)
def test_an_ambiguous_file_names_the_argument_that_settles_it(text, option, expected):
    with pytest.raises(fl.ParseError, match=f"{next(iter(option))}="):
        read(text)
    assert read(text, **option) == expected


@pytest.mark.parametrize(
    "text",
    [
        "",
        "a,b",
        "1,x,3\n4,5,6",
        "NaN,NaN\n1,2",
        "NaN,1\nNaN,2",
        "#DIV/0!,1\n2,3",
        "1,2\n3",
        "1\n2,3,4",
        "1.5;2,5",
        "1;2,5\n3;x,5",
        "1O\n2",
        "1,2\n3,4\nthe end",
        "1/0",
        "50%",
        "n,a,b\nx,NaN,NaN\ny,1,2",
        "r1,1,x,\nr2,3,4,5",
        "x,1,\n3,4,5\n6,7,8",
        "r1\tabout 1\t2\t-3\nr2\t1250\t5\t6",
        "# formulab 1 shape=3x2 field=7\n1,2\n3,4",
        "a 1\nb 1 2",
        "1,2,\n3,4,5",
        "a,b,c\n1,2,\n3,4,",
    ],
)
def test_broken_tables_are_never_misread(text):
    with pytest.raises(fl.ParseError):
        read(text)


@pytest.mark.parametrize(
    "name",
    ["m.csv", "m.tsv", "m.txt", "m.mtx", "m.mtx.gz", "m.csv.gz", "m.csv.bz2", "m.mtx.xz", "m.xlsx", "m"],
)
def test_written_matrices_come_back_whole(tmp_path, order, name):
    F = field_of(order)
    matrices = [
        F.random(3, 4, seed=0),
        F.random(3, 1, seed=1) / 7,
        F.zeros(0, 3),
        F.zeros(2, 0),
        F.zeros(2, 2),
    ]
    if not order:
        matrices += [
            F.matrix([[0, 1, 2], ["0.5", "1/3", 1]]),
            F.matrix([[2020, 2021, 2022]] * 2),
            F.matrix([["1.234", 10**5000]]),
        ]
        matrices.append(F.matrix([[2, 2, 4], *[[1, 1, 1]] * 4]))
    for M in matrices:
        fl.write_matrix(M, tmp_path / name)
        assert fl.read_matrix(tmp_path / name) == M


def test_open_files_and_fields():
    M = fl.GF(16, "x^4+x^3+1").matrix([[15, 2]])
    for stream in (io.StringIO(), io.BytesIO()):
        fl.write_matrix(M, stream)
        stream.seek(0)
        assert fl.read_matrix(stream) == M
        stream.seek(0)
        with pytest.raises(fl.FieldError, match="modulus"):
            fl.read_matrix(stream, fl.GF(16))


def test_files_of_format_version_1_stay_readable():
    assert fl.read_matrix(io.StringIO("# formulab 1 shape=1x2 field=16 modulus=1:1:0:0:1\n15,2\n")) == fl.GF(
        16, "x^4+x^3+1"
    ).matrix([[15, 2]])
    text = "%%MatrixMarket matrix coordinate rational general\n% formulab 1 shape=1x2 field=QQ\n1 2 1\n1 2 -1/3\n"
    assert read(text) == [[0, Fraction(-1, 3)]]
    with pytest.raises(fl.ParseError, match="upgrade"):
        read(text.replace("formulab 1", "formulab 2"))


def test_a_file_from_savetxt_fits_a_limit_of_its_own_size(tmp_path):
    array, path = np.random.default_rng(0).normal(size=(40, 40)), tmp_path / "m.txt"
    np.savetxt(path, array)
    with fl.limits(file_bytes=path.stat().st_size):
        rows = fl.read_matrix(path).tolist()
    assert rows == [[Fraction(f"{x:.18e}") for x in row] for row in array]
