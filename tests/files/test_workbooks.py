import io
import sys
import zipfile
from fractions import Fraction

import openpyxl
import pandas as pd
import pytest

import formulab as fl

pytestmark = pytest.mark.filterwarnings("error")


def book(rows, **more_sheets):
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    for name, lines in {"Sheet": rows, **more_sheets}.items():
        sheet = workbook[name] if name in workbook else workbook.create_sheet(name)
        for row in lines:
            sheet.append(row)
    workbook.save(file)
    return file.getvalue()


def edited(data, old, new):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as before, zipfile.ZipFile(file, "w") as after:
        assert old in before.read("xl/worksheets/sheet1.xml")
        for name in before.namelist():
            after.writestr(name, before.read(name).replace(old, new))
    return file.getvalue()


def read(data, **options):
    return fl.read_matrix(io.BytesIO(data), **options).tolist()


@pytest.mark.parametrize(
    ("labels", "options"),
    [
        ({}, {}),
        ({"index": [4, 1]}, {"startrow": 2, "startcol": 1}),
        ({"columns": ["a", "b"]}, {"index": False}),
        ({"columns": ["a", "b"], "index": pd.date_range("2024-01-01", periods=2, name="day")}, {}),
        ({}, {"index": False, "header": False}),
    ],
)
def test_sheets_from_pandas(tmp_path, labels, options):
    pd.DataFrame([[0.1, -2], [1.234, 1e-7]], **labels).to_excel(tmp_path / "m.xlsx", **options)
    expected = [[Fraction("0.1"), -2], [Fraction("1.234"), Fraction("1e-7")]]
    assert fl.read_matrix(tmp_path / "m.xlsx").tolist() == expected


@pytest.mark.parametrize(
    ("value", "decimal"), [(1 / 3, "0.3333333333333333"), (2.0**70, "1.180591620717411e21")]
)
def test_a_rounded_float_is_never_taken_unasked(value, decimal):
    with pytest.raises(fl.ParseError, match=r'cell B1 .*floats="decimal"'):
        read(data := book([[1, value]]))
    assert read(data, floats="decimal") == [[1, Fraction(decimal)]]
    assert read(data, floats="binary") == [[1, Fraction(float(decimal))]]


def test_numbers_stored_as_text():
    assert read(book([["1/3", "2,5", 1.125]])) == [[Fraction(1, 3), Fraction(5, 2), Fraction(9, 8)]]
    with pytest.raises(fl.ParseError, match="decimal="):
        read(data := book([["1.234", 1.125]]))
    assert read(data, decimal=",") == [[1234, Fraction(9, 8)]]


def test_formulas_count_by_their_stored_values():
    with pytest.raises(fl.ParseError, match="B1 is a formula"):
        read(data := book([[3, "=A1*2"]]))
    assert read(edited(data, b"<v />", b"<v>6</v>")) == [[3, 6]]


def test_sheets_gaps_and_a_wrong_stated_size():
    with pytest.raises(fl.ParseError, match="sheet='Sheet'"):
        read(data := book([[1]], other=[[2]]))
    assert (read(data, sheet="Sheet"), read(data, sheet="other")) == ([[1]], [[2]])
    with pytest.raises(fl.UsageError, match="'other'"):
        read(data, sheet="absent")
    assert read(book([], other=[[2]])) == [[2]]
    with pytest.raises(fl.ParseError, match=r"line 2: .*empty=0"):
        read(data := book([[1, 2], [3]]))
    assert read(edited(data, b"A1:B2", b"A1:A1"), empty=0) == [[1, 2], [3, 0]]


def test_limits_and_damage():
    data = book([[1, 2], [3, 4]])
    with fl.limits(file_bytes=len(data)), pytest.raises(fl.LimitError, match="file_bytes"):
        read(data)
    with fl.limits(entries=3), pytest.raises(fl.LimitError, match="entries"):
        read(data)
    with pytest.raises(fl.LimitError, match="entries"):
        read(edited(edited(data, b'<row r="2"', b'<row r="99999"'), b'r="B2"', b'r="XFD99999"'))
    with pytest.raises(fl.ParseError, match="damaged"):
        read(edited(data, b"</sheetData>", b"<"))


def test_no_written_number_is_rounded(tmp_path):
    fl.write_matrix(fl.QQ.matrix([[7, "1/4", "1/10", "-1/3", 2**53 + 1]]), tmp_path / "m.xlsx")
    assert list(openpyxl.load_workbook(tmp_path / "m.xlsx").active.values) == [
        (7, 0.25, "1/10", "-1/3", "9007199254740993")
    ]
    for matrix in (fl.QQ.matrix([[10**40000]]), fl.QQ.zeros(1, 16385)):
        with pytest.raises(fl.UsageError, match=r"at most .*\.csv"):
            fl.write_matrix(matrix, tmp_path / "m.xlsx")
    assert fl.read_matrix(tmp_path / "m.xlsx").shape == (1, 5)


def test_without_the_extra(tmp_path, monkeypatch):
    data = book([[1]])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match='"xlsx" extra'):
        read(data)
    with pytest.raises(ImportError, match='"xlsx" extra'):
        fl.write_matrix(fl.QQ.identity(1), tmp_path / "m.xlsx")
    assert not list(tmp_path.iterdir())
