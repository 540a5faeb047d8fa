import datetime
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


def edited(data, old, new, part="xl/worksheets/sheet1.xml"):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as before, zipfile.ZipFile(file, "w") as after:
        assert old in before.read(part)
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


def changed(data, change):
    workbook, file = openpyxl.load_workbook(io.BytesIO(data)), io.BytesIO()
    change(workbook)
    workbook.save(file)
    return file.getvalue()


def test_a_stored_zero_counts_only_if_the_workbook_was_calculated():
    data = edited(book([[1, 2], [3, "=A1-A1"]]), b"<v />", b"<v>0</v>")
    with pytest.raises(fl.ParseError, match=r"B2 is a formula with no stored value.*recalculate"):
        read(data)
    assert read(edited(data, b'fullCalcOnLoad="1"', b"", "xl/workbook.xml")) == [[1, 2], [3, 0]]


@pytest.mark.parametrize("mode", ["auto", "manual"])
@pytest.mark.parametrize(
    "write",
    [
        lambda sheet: sheet.write_row("A2", [3, "=A1+B1"]),
        lambda sheet: sheet.write_array_formula("A2:B2", "{=2*A1:B1}"),
        lambda sheet: sheet.write_array_formula("A2:B2", "{=2*A1:B1}", None, 2),
    ],
)
def test_formulas_from_xlsxwriter(mode, write):
    xlsxwriter = pytest.importorskip("xlsxwriter")
    with xlsxwriter.Workbook(file := io.BytesIO()) as workbook:
        workbook.set_calc_mode(mode)
        sheet = workbook.add_worksheet()
        sheet.write_row("A1", [1, 2])
        write(sheet)
    with pytest.raises(fl.ParseError, match="no stored value"):
        read(file.getvalue())


@pytest.mark.parametrize("value", [2**53 + 1, -(2**53) - 3, 10**15 + 1, 2**60 + 1, 1234567890123456.5])
def test_a_number_of_16_digits_may_have_lost_more(value):
    with pytest.raises(fl.ParseError, match="over 15 digits"):
        read(book([[value]]))


def test_a_round_number_beyond_15_digits_gets_a_warning():
    assert read(book([[10**15 - 1]])) == [[10**15 - 1]]
    with pytest.warns(UserWarning, match="A1 .*over 15 digits"):
        assert read(data := book([[10**17 + 1]])) == [[10**17]]
    assert read(data, floats="decimal") == [[10**17]]


DATE = datetime.datetime(2024, 1, 2)


@pytest.mark.parametrize(
    ("rows", "option", "expected"),
    [
        ([[DATE], [3], [4]], {"header": 1}, [[3], [4]]),
        ([["y"], [DATE], [3]], {"header": 2}, [[3]]),
        ([[DATE, DATE], [3, 4]], {"header": 1}, [[3, 4]]),
        ([[DATE, 3], [DATE, 4]], {"labels": True}, [[3], [4]]),
    ],
)
def test_a_dropped_date_may_have_been_a_fraction(rows, option, expected):
    with pytest.warns(UserWarning, match=f"2024-01-02.*fraction.*{next(iter(option))}="):
        assert read(book(rows)) == expected
    assert read(book(rows), **option) == expected


def test_a_date_with_no_year_on_show_is_doubted_under_a_header_too():
    def as_typed_fractions(workbook):
        workbook.active["A2"].number_format = workbook.active["A3"].number_format = "d-mmm"

    with pytest.warns(UserWarning, match="'2-Jan'"):
        assert read(changed(book([["x", "y"], [DATE, 3], [DATE, 4]]), as_typed_fractions)) == [[3], [4]]
    with pytest.raises(fl.ParseError, match="date from a fraction"):
        read(book([[DATE, 5], [3, 4]]))


def test_years_stored_as_text_are_a_header():
    with pytest.warns(UserWarning, match="stored as text"):
        assert read(data := book([["2010", "2020"], [4, 7]])) == [[4, 7]]
    assert read(data, header=0) == [[2010, 2020], [4, 7]]
    assert read(book([["1/3", str(10**20)], [4, 7]])) == [[Fraction(1, 3), 10**20], [4, 7]]


@pytest.mark.parametrize("position", range(3))
def test_a_row_of_missing_values(position):
    rows = [[1, 2], [3, 4]]
    rows.insert(position, [None, None])
    frame = pd.DataFrame(rows, columns=["a", "b"])
    frame.to_excel(file := io.BytesIO(), index=False, engine="openpyxl")
    with pytest.warns(UserWarning, match=f"line {position + 2}: .*only empty cells"):
        assert read(file.getvalue()) == [[1, 2], [3, 4]]
    assert read(file.getvalue(), empty=0) == frame.fillna(0).to_numpy().tolist()


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_hidden_sheets_are_read_only_by_name(state):
    def hide(workbook):
        workbook.active = 1
        workbook["Sheet"].sheet_state = state

    data = changed(book([[1]], shown=[[2]]), hide)
    assert (read(data), read(data, sheet="Sheet")) == ([[2]], [[1]])
    with pytest.raises(fl.ParseError, match="sheet='shown'"):
        read(changed(book([[1]], shown=[[2]], also=[[3]]), hide))
    with pytest.raises(fl.ParseError, match="only hidden sheets"):
        read(changed(book([[1]], shown=[]), hide))


def test_strict_open_xml_is_named():
    usual = b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    with pytest.raises(fl.ParseError, match="Strict Open XML"):
        read(edited(book([[1]]), usual, b"http://purl.oclc.org/ooxml/spreadsheetml/main"))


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
