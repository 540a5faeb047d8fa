import io
from fractions import Fraction

import numpy as np
import pytest

import formulab as fl


def saved(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def read(data, **options):
    return fl.read_matrix(io.BytesIO(data), **options).tolist()


@pytest.mark.parametrize("dtype", ["i1", ">i4", "u8", "f2", ">f8", "U3"])
@pytest.mark.parametrize("order", "CF")
def test_types_and_orders(dtype, order):
    data = saved(np.array([[1, 2, 3], [4, 5, 9]], dtype, order=order))
    assert read(data) == [[1, 2, 3], [4, 5, 9]]
    assert read(data, field=fl.GF(7)) == [[1, 2, 3], [4, 5, 2]]


def test_vectors_scalars_and_the_largest_integers():
    assert read(saved(np.array([2**64 - 1, 0], np.uint64))) == [[2**64 - 1], [0]]
    assert read(saved(np.array(True))) == [[1]]
    assert fl.read_matrix(io.BytesIO(saved(np.zeros((0, 3))))).shape == (0, 3)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_float_with_two_readings_is_never_taken_unasked(dtype):
    with pytest.raises(fl.FieldError, match=r'floats="decimal".*read_matrix'):
        read(data := saved(np.array([[0.1, 0.5]], dtype)))
    assert read(data, floats="decimal") == [[Fraction(1, 10), Fraction(1, 2)]]
    assert read(data, floats="binary") == [[Fraction(float(dtype(0.1))), Fraction(1, 2)]]


def test_text_holds_no_floats():
    assert read(b"0.1", floats="decimal") == [[Fraction(1, 10)]]
    for floats in ("binary", "nearest"):
        with pytest.raises(fl.UsageError, match="floats"):
            read(b"0.1", floats=floats)


def test_objects_are_not_unpickled_and_the_advice_works():
    array = np.array([[Fraction(1, 3), 10**30]], object)
    with pytest.raises(fl.ParseError, match=r"pickled.*astype\(str\)"):
        read(saved(array))
    assert read(saved(array.astype(str))) == array.tolist()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (saved(np.eye(2))[:-1], "cut short"),
        (saved(np.eye(2)) * 2, "goes on"),
        (saved(np.eye(2))[:20], "header"),
        (saved(np.eye(2) * 1j), "complex128"),
        (saved(np.zeros((2, 2, 2))), "shape"),
        (saved(np.zeros(2, "i4,i4")), "not rational"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_errors_name_the_cause(data, cause):
    with pytest.raises(fl.ParseError, match=cause):
        read(data)


def test_the_shape_is_checked_before_the_entries():
    with fl.limits(entries=3), pytest.raises(fl.LimitError, match="entries"):
        read(saved(np.eye(2))[:-8])


def test_only_what_comes_back_whole_is_written(tmp_path):
    rows, path = [[2**63 - 1, -(2**63)], [0, 2**53 + 1]], tmp_path / "m.npy"
    fl.write_matrix(fl.QQ.matrix(rows), path)
    for matrix in (fl.QQ.matrix([["1/3"]]), fl.QQ.matrix([[2**63]]), fl.GF(7).identity(2)):
        with pytest.raises(fl.UsageError, match=r"write \.csv"):
            fl.write_matrix(matrix, path)
    assert np.load(path).tolist() == fl.read_matrix(path).tolist() == rows
