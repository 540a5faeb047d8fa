"""Following the advice of an error or a warning gives the matrix that was saved."""

import io
from fractions import Fraction

import pytest

import formulab as fl

pytestmark = pytest.mark.filterwarnings("error")

COLUMN = [[Fraction(3, 2)], [Fraction(9, 4)], [Fraction(15, 4)]]


def read(text, **options):
    return fl.read_matrix(io.StringIO(text.replace("|", "\n")), **options).tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('"V1"|1,5|2,25|3,75', COLUMN),
        ("y|1,5|2,25|3,75", COLUMN),
        ("id|1,5|2,25|3,75", COLUMN),
        ('"2010"|1,5|2,25|3,75', COLUMN),
        ('"weight, kg"|1,5|2,25|3,75', COLUMN),
        ("y|a 1,5|b 2,25|c 3,75", COLUMN),
        ('"V1"|1,5|2|-3,5e-1', [[Fraction(3, 2)], [2], [Fraction(-7, 20)]]),
    ],
)
def test_one_column_with_decimal_commas(text, expected):
    for options in ({}, {"labels": True}, {"header": 1}):
        with pytest.raises(fl.ParseError, match='pass decimal=","'):
            read(text, **options)
    assert read(text, decimal=",") == expected


def test_commas_that_are_settled_by_the_file():
    assert read('"V1"|"1" 1,5|"2" 2,25|"3" 3,75') == COLUMN
    assert read('"a","b"|1,5|2,25', decimal=",") == read("Title||1,5|2,25") == [[1, 5], [2, 25]]


@pytest.mark.parametrize(
    ("text", "advised"),
    [
        ("1,2|3,x", []),
        ("1,2|x,4", ["labels=True"]),
        ("Title|1,x|3,4", ["header=2"]),
        ("a,b|1,x|3,4", []),
        ("1O,2|3,4", []),
        ("0x1f,0x2a|3,4", []),
        ("=1/3|4", []),
    ],
)
def test_no_advice_drops_a_row_or_column_that_is_not_at_fault(text, advised):
    with pytest.raises(fl.ParseError, match="not a number") as caught:
        read(text)
    assert [word for word in str(caught.value).split() if word.startswith(("header=", "labels="))] == advised


def test_a_header_of_a_name_and_a_number_need_not_mean_labels():
    with pytest.raises(fl.ParseError, match="header=1, labels=False"):
        read(text := "x,2020|1,2")
    assert read(text, header=1, labels=False) == [[1, 2]]


def test_header_counts_the_same_rows_with_and_without_empty():
    text = "Title,,|,,|0,1,2|1,,1.5"
    for options in ({}, {"empty": 0}):
        with pytest.raises(fl.ParseError, match="pass header=2 if"):
            read(text, **options)
    assert read(text, header=2, empty=0) == [[1, 0, Fraction(3, 2)]]


def test_the_advice_on_empty_cells_mentions_margins():
    with pytest.raises(fl.ParseError, match=r"cell 3 is empty.*after deleting"):
        read(",1,,3|,4,5,6")
    with pytest.raises(fl.ParseError, match=r"cell 3 is empty.*means zero$"):
        read("a,1,,3|b,4,5,6")


@pytest.mark.parametrize(
    ("text", "line", "with_zeros"),
    [
        ('y|1|""|3', 3, [[1], [0], [3]]),
        ('y|""|1|3', 2, [[0], [1], [3]]),
        ('1|3|""', 3, [[1], [3], [0]]),
        ("a,b|1,2|,|3,4", 3, [[1, 2], [0, 0], [3, 4]]),
        ("a;b|;|1;2", 2, [[0, 0], [1, 2]]),
        ("a\tb|1\t2|\t", 3, [[1, 2], [0, 0]]),
        (",|1,2", 1, [[0, 0], [1, 2]]),
        ('"a","b"|"1","2"|"",""', 3, [[1, 2], [0, 0]]),
    ],
)
def test_a_row_of_missing_values_gets_a_warning(text, line, with_zeros):
    with pytest.warns(UserWarning, match=f"line {line}: .*only empty cells.*empty=0"):
        assert read(text) == [row for row in with_zeros if any(row)]
    assert read(text, empty=0) == with_zeros


@pytest.mark.parametrize("date", ["2-Jan", "Jan-50", "02. Mrz", "2024-01-02"])
def test_a_fraction_that_a_spreadsheet_exported_as_a_date(date):
    with pytest.warns(UserWarning, match=f"'{date}'.*fraction.*header=1"):
        assert read(f"{date}|3|4", delimiter=",") == [[3], [4]]
    assert read(f"{date}|3|4", delimiter=",", header=1) == [[3], [4]]
