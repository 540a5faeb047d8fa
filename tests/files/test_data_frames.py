"""Tables whose headers and row labels are numbers, as pandas and R save them."""

import io
import re

import pandas as pd
import pytest

import formulab as fl

pytestmark = pytest.mark.filterwarnings("error")

ROWS = [[5, 2, 3], [7, 8, 10]]


def read(text, **options):
    return fl.read_matrix(io.StringIO(text), **options).tolist()


def advice(message):
    """Return the first arguments that a message says to pass."""
    arguments = re.search(r"pass (\w+=\w+(, \w+=\w+)*)", str(message))[1]
    return {
        name: 1 if value == "True" else int(value) for name, value in re.findall(r"(\w+)=(\w+)", arguments)
    }


@pytest.mark.parametrize("index", [[0, 2], [9, 4], [3, 3], [-1, 2020], [0.5, 1.5]])
@pytest.mark.parametrize("columns", [[0, 1, 2], [2, 0, 1], [0, 4, 7]])
@pytest.mark.parametrize("separator", ",;\t")
def test_a_filtered_frame(index, columns, separator):
    frame = pd.DataFrame(ROWS, index, columns)
    assert read(frame.to_csv(sep=separator)) == read(frame.to_csv(sep=separator), empty=0) == ROWS
    assert read(frame.iloc[1:].to_csv(sep=separator)) == ROWS[1:]


@pytest.mark.parametrize("columns", [[1, 2, 3], [9, 4, 6], [2020, 2021, 2022], [-1, 1, 5]])
def test_column_numbers_that_could_be_data_get_a_warning(columns):
    text = pd.DataFrame(ROWS, [4, 6], columns).to_csv()
    with pytest.warns(UserWarning, match="header=0, empty=0") as caught:
        assert read(text) == ROWS
    assert read(text, **advice(caught[0].message)) == ROWS
    as_data = [[0, *columns], [4, *ROWS[0]], [6, *ROWS[1]]]
    assert read(text, header=0, empty=0) == as_data
    with pytest.warns(UserWarning, match="header=1"):
        assert read(text, empty=0) == as_data


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame([[5, None], [7, 8]], [0, 2]),
        pd.DataFrame([[5, None], [7, 8]], [4, 2], [3, 5]),
        pd.DataFrame(ROWS, [0, 2], [0.5, 1.5, 2.5]),
        pd.DataFrame(ROWS, [0, 2], [1, 1, 2]),
        pd.DataFrame(ROWS, [0, 2]).rename_axis("trial"),
        pd.DataFrame(ROWS, [0, 2], [4, 2, 9]).rename_axis("id"),
    ],
)
def test_following_the_advice_gives_the_frame(frame):
    with pytest.raises(fl.ParseError) as caught:
        read(frame.to_csv())
    options = advice(caught.value)
    if frame.isna().any(axis=None) and "empty" not in options:
        with pytest.raises(fl.ParseError) as caught:
            read(frame.to_csv(), **options)
        options |= advice(caught.value)
    assert read(frame.to_csv(), **options) == frame.fillna(0).to_numpy().tolist()


@pytest.mark.parametrize("width", [1, 2, 3])
@pytest.mark.parametrize("separator", ",\t ")
def test_default_column_names_are_data_with_a_warning(width, separator):
    rows = [row[:width] for row in ROWS]
    text = pd.DataFrame(rows).to_csv(index=False, sep=separator)
    with pytest.warns(UserWarning, match="header=1") as caught:
        assert read(text) == [list(range(width)), *rows]
    assert [warning.filename for warning in caught] == [__file__]
    assert read(text, header=1) == rows
    assert read(text, header=0) == [list(range(width)), *rows]


@pytest.mark.parametrize("format", ["csv", "tsv", "txt"])
@pytest.mark.parametrize("rows", [[[0, 1, 2], *ROWS], [[0], [4]], [[0, 1], [1, 0]]])
def test_our_own_files_get_no_warning(rows, format):
    fl.write_matrix(fl.QQ.matrix(rows), file := io.StringIO(), format=format)
    assert file.getvalue().startswith("# formulab 1 ")
    assert read(file.getvalue()) == rows


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('"a" "b"\n"1" 2 1\n"2" 7 4\n', [[2, 1], [7, 4]]),
        ('"a" "b"\n"8" 2 1\n"3" 7 4\n', [[2, 1], [7, 4]]),
        ('"a" "b"\n"1" 2 1\n"1.1" 7 4\n', [[2, 1], [7, 4]]),
        ('"a","b"\n"1",2,1\n"5",7,4\n', [[2, 1], [7, 4]]),
        ('"a"\t"b"\n"1"\t2\t1\n', [[2, 1]]),
        ('"x"\n"1" 2\n"2" 7\n', [[2], [7]]),
        ('"4" "6"\n"1" 2 1\n"2" 7 4\n', [[2, 1], [7, 4]]),
        ('"","V1","V2"\n"1",2,1\n"2",7,4\n', [[2, 1], [7, 4]]),
    ],
)
def test_tables_from_r(text, expected):
    assert read(text) == expected


@pytest.mark.parametrize("text", ['"1" 2 1\n"2" 7 4\n', "a,b\n3,2,1\n8,7,4\n"])
def test_row_numbers_with_little_to_mark_them_get_a_warning(text):
    with pytest.warns(UserWarning, match="labels=True"):
        assert [row[1:] for row in read(text)] == [[2, 1], [7, 4]]
    assert read(text, labels=True) == [[2, 1], [7, 4]]


def test_an_index_of_two_levels_gets_a_warning():
    frame = pd.DataFrame(ROWS, pd.MultiIndex.from_tuples([(1, 1), (1, 2)]), list("abc"))
    with pytest.warns(UserWarning, match="several columns have no name"):
        assert [row[2:] for row in read(frame.to_csv())] == ROWS


@pytest.mark.parametrize(
    "text",
    [
        '"2010","2020"\n4,7\n2,6\n',
        '"0,5";"1,5"\n4;7\n2;6\n',
        '"0" "1"\n4 7\n2 6\n',
        '"x","2020"\n4,7\n2,6\n',
        '"","2010","2020"\n"1",4,7\n"2",2,6\n',
        '"id","1","2"\n"a",4,7\n"b",2,6\n',
        'Title\n"2010","2020"\n4,7\n2,6\n',
    ],
)
def test_quotes_mark_a_header(text):
    assert read(text) == [[4, 7], [2, 6]]


def test_quotes_that_mark_nothing():
    assert read('"2010"\n4\n2\n') == [[4], [2]]
    assert (
        read('"2010","2020"\n"4","7"\n')
        == read('"2,010","2,020"\n4,7\n', decimal=".")
        == [[2010, 2020], [4, 7]]
    )
    assert read('a,b\n"1","2"\n4,7\n') == [[1, 2], [4, 7]]
    with pytest.raises(fl.ParseError, match="header=0"):
        read('"1/2","1/3"\n4,7\n')
