"""Every foreign type at every entry point: the exact value comes in, or an error of ours."""

import array
import copy
import operator
import pickle
from decimal import Decimal
from fractions import Fraction

import flint
import galois
import gmpy2
import mpmath
import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.optimize
import scipy.sparse as ss
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from sympy.polys.matrices import DomainMatrix

import formulab as fl
from formulab import GF, QQ
from formulab.applications import OnlineSystem, Projection, simplex
from formulab.engines import OneLayer
from tests.oracle import scalars

ROWS = [[2, 1], [7, 4]]
HALVES = [[Fraction(1, 2), 1], [7, Fraction(-15, 4)]]
GF7 = galois.GF(7, compile="python-calculate")
A = fl.symbol("A", 2, 2)

# Each value with the rows that it means, or with the error that it must get.
MATRICES = {
    "ndarray": (np.array(ROWS), ROWS),
    "np.matrix": (np.array(ROWS).view(np.matrix), ROWS),
    "exact floats": (np.array(HALVES, np.float32), HALVES),
    "text array": (np.array(ROWS).astype(str), ROWS),
    "nothing masked": (np.ma.array(ROWS), ROWS),
    "DataFrame": (pd.DataFrame(ROWS, index=[5, 3], columns=[9, 8]), ROWS),
    "mixed DataFrame": (pd.DataFrame({"a": [2**60 + 1, 7], "b": [0.5, 4]}), [[2**60 + 1, 0.5], [7, 4]]),
    "nullable DataFrame": (pd.DataFrame(ROWS, dtype="Int64"), ROWS),
    "Series as rows": ([pd.Series(row, index=[5, 3]) for row in ROWS], ROWS),
    "csr": (ss.csr_array(ROWS), ROWS),
    "dok": (ss.dok_matrix(np.array(ROWS)), ROWS),
    "true twice": (ss.coo_array(([True] * 3, ([0, 0, 1], [0, 0, 1]))), [[1, 0], [0, 1]]),
    "sp.Matrix": (sp.Matrix(HALVES), HALVES),
    "sp.Array": (sp.Array(ROWS), ROWS),
    "sp.Matrix as rows": ([sp.Matrix([row]) for row in ROWS], ROWS),
    "sp.Identity": (sp.Identity(2), [[1, 0], [0, 1]]),
    "DomainMatrix": (DomainMatrix.from_list(ROWS, sp.ZZ), ROWS),
    "fmpz_mat": (flint.fmpz_mat(ROWS), ROWS),
    "bytes as rows": ([bytes(row) for row in ROWS], ROWS),
    "bytearrays as rows": ([bytearray(row) for row in ROWS], ROWS),
    "memoryviews as rows": ([memoryview(bytes(row)) for row in ROWS], ROWS),
    "memoryview": (memoryview(bytes([2, 1, 7, 4])).cast("B", (2, 2)), ROWS),
    "bytes that are text": ([b"21", b"74"], fl.FieldError),
    "bytes as entries": ([[b"\x02", b"\x01"], [b"\x07", b"\x04"]], fl.FieldError),
    "a tenth": (np.array([[0.1, 1], [7, 4]]), fl.FieldError),
    "float32": (np.array([[123456789, 1], [7, 4]], np.float32), fl.FieldError),
    "float32 DataFrame": (pd.DataFrame([[123456789, 1], [7, 4]], dtype="float32"), fl.FieldError),
    "float32 column": (pd.DataFrame({"a": np.float32([123456789, 7]), "b": [1, 4]}), fl.FieldError),
    "Float32 DataFrame": (pd.DataFrame([[123456789, 1], [7, 4]], dtype="Float32"), fl.FieldError),
    "float32 Series": ([pd.Series([123456789, 1], dtype="float32")] * 2, fl.FieldError),
    "float32 array.array": ([array.array("f", [123456789, 1])] * 2, fl.FieldError),
    "float32 csr": (ss.csr_array(np.float32([[123456789, 1], [7, 4]])), fl.FieldError),
    "missing": (pd.DataFrame([[None, 1], [7, 4]], dtype="Int64"), fl.FieldError),
    "masked": (np.ma.masked_equal(ROWS, 7), fl.FieldError),
    "masked entry": ([[1, np.ma.masked], [7, 4]], fl.FieldError),
    "durations": (np.array(ROWS, "timedelta64[s]"), fl.FieldError),
    "complex": (np.array(ROWS, complex), fl.FieldError),
    "galois": (GF7([[2, 1], [3, 4]]), fl.FieldError),
    "galois rows": (list(GF7([[2, 1], [3, 4]])), fl.FieldError),
    "nmod_mat": (flint.nmod_mat(ROWS, 7), fl.FieldError),
    "our elements": (pd.DataFrame([[GF(7)(2), 1], [3, 4]], dtype=object), fl.FieldError),
    "three axes": (np.ones((2, 2, 1)), fl.ShapeError),
    "three sparse axes": (ss.coo_array(np.ones((2, 2, 1))), fl.ShapeError),
    "three SymPy axes": (sp.Array([ROWS]), fl.ShapeError),
    "a dict": ({0: [2, 1], 1: [7, 4]}, fl.UsageError),
}


def updated(field, method, *arguments, **options):
    live = fl.maintain(A, {A: field.zeros(2, 2)}, **options)
    getattr(live, method)(A, *arguments)
    return live.value()


ENTRANCES = {
    "matrix": lambda F, x: F.matrix(x),
    "solve": lambda F, x: F.identity(2).solve(x),
    "evaluate": lambda F, x: fl.evaluate(A, {A: x}, F),
    "maintain": lambda F, x: fl.maintain(A, {A: x}, F).value(),
    "instantiate": lambda F, x: fl.reduce(A.inv()).instantiate({A: x}, F)[0],
    "U": lambda F, x: updated(F, "add_product", x, F.identity(2)),
    "V": lambda F, x: updated(F, "add_product", F.identity(2), x),
    "A_ub": lambda F, x: F.matrix(fl.LinearProgram([1, 1], x, [0, 0]).A.tolist()),
    "A_eq": lambda F, x: F.matrix(fl.LinearProgram([1, 1], A_eq=x, b_eq=[0, 0]).A.tolist()),
    "bounds": lambda F, x: F.matrix(fl.LinearProgram([1, 1], bounds=x).bounds),
}


def expect(convert, field, rows):
    if isinstance(rows, type):
        with pytest.raises(rows):
            convert()
        return
    oracle = scalars(field.order or 0)
    assert convert().tolist() == [[oracle.number(oracle.rational(Fraction(x))) for x in row] for row in rows]


@pytest.mark.parametrize("kind", MATRICES)
def test_matrices_at_every_entrance(kind):
    value, rows = MATRICES[kind]
    for name, entrance in ENTRANCES.items():
        if name == "bounds" and (ss.issparse(value) or kind == "missing"):
            continue  # As in `linprog`, bounds are dense and a missing one is no bound.
        for field in (QQ, GF(11)):
            expect(lambda: entrance(field, value), field, rows)  # noqa: B023


VECTORS = {
    "Series": (pd.Series([3, 5], index=[1, 0]), [3, 5]),
    "Index": (pd.Index([3, 5]), [3, 5]),
    "sp.Array": (sp.Array([3, 5]), [3, 5]),
    "flat sparse": (ss.coo_array(np.array([3, 5])), [3, 5]),
    "array.array": (array.array("i", [3, 5]), [3, 5]),
    "bytes": (bytes([3, 5]), [3, 5]),
    "bytes that are text": (b"35", fl.FieldError),
    "range": (range(3, 6, 2), [3, 5]),
    "float32 Series": (pd.Series([123456789, 5], dtype="float32"), fl.FieldError),
    "galois": (GF7([3, 5]), fl.FieldError),
}


@pytest.mark.parametrize("kind", VECTORS)
def test_vectors_at_every_entrance(kind):
    value, entries = VECTORS[kind]
    for entrance in [
        lambda: QQ.matrix(value).T,
        lambda: QQ.matrix([[1, 1]]) @ QQ.diag(value),
        lambda: fl.evaluate(fl.symbol("r", 1, 2), {"r": value}, QQ),
        lambda: updated(QQ, "set_row", 0, value)[0, :],
        lambda: updated(QQ, "set_column", 0, value)[:, 0].T,
        lambda: updated(QQ, "add_product", [1, 0], value)[0, :],
        lambda: QQ.matrix([fl.LinearProgram(value).c]),
        lambda: QQ.matrix(fl.LinearProgram([1, 1], ROWS, value).row_bounds[i][1] for i in (0, 1)).T,
        lambda: QQ.matrix(fl.LinearProgram([1], bounds=value).bounds),
    ][: 8 if kind == "flat sparse" else 9]:
        expect(entrance, QQ, entries if isinstance(entries, type) else [entries])


SCALARS = {
    **{repr(x): (x, Fraction(5, 2)) for x in (2.5, np.float16(2.5), Decimal("2.5"), "5/2", np.array(2.5))},
    "sp.Float": (sp.Float(2.5), Fraction(5, 2)),
    "mpf": (mpmath.mpf(2.5), Fraction(5, 2)),
    "mpfr": (gmpy2.mpfr(2.5), Fraction(5, 2)),
    "sp.Rational": (sp.Rational(5, 2), Fraction(5, 2)),
    "1e22": (1e22, 10**22),
    "uint64": (np.uint64(2**64 - 1), 2**64 - 1),
    **{f"{type(x).__name__} {x}": (x, fl.FieldError) for x in (0.1, 1e23, sp.Float(0.1), mpmath.mpf(0.1))},
    "float32": (np.float32(123456789), fl.FieldError),
    "timedelta": (np.timedelta64(3, "s"), fl.FieldError),
    "nmod": (flint.nmod(3, 7), fl.FieldError),
    "galois": (GF7(3), fl.FieldError),
    "ours": (GF(7)(3), fl.FieldError),
}


@pytest.mark.parametrize("kind", SCALARS)
def test_scalars_at_every_entrance(kind):
    value, number = SCALARS[kind]
    for field in (QQ, GF(11)):
        for entrance in [
            lambda F: F.matrix([[value]]),
            lambda F: F.matrix([[F(value)]]),
            lambda F: F.identity(1) * value,
            lambda F: F.identity(1).scale(value),
            lambda F: F.zeros(1, 1) + value,
            lambda F: fl.evaluate(fl.eye(1) * value, field=F),
            lambda F: updated(F, "set_entry", 0, 0, value)[:1, :1],
            lambda F: F.matrix(fl.LinearProgram([1], bounds=(None, value)).bounds[0][1]),
        ]:
            expect(lambda: entrance(field), field, number if isinstance(number, type) else [[number]])  # noqa: B023


@pytest.mark.parametrize(
    "operation", [operator.add, operator.sub, operator.mul, operator.matmul, operator.truediv]
)
@pytest.mark.parametrize(
    "other",
    [
        ROWS,
        np.array(ROWS),
        pd.DataFrame(ROWS),
        pd.Series([1, 2]),
        ss.csr_array(ROWS),
        ss.coo_matrix(ROWS),
        sp.Matrix(ROWS),
        sp.ImmutableMatrix(ROWS),
        GF7([[2, 1], [3, 4]]),
        flint.fmpz_mat(ROWS),
    ],
    ids=lambda other: type(other).__name__,
)
def test_no_operator_drops_the_field(operation, other):
    for ours in (GF(7).matrix([[5, 6], [4, 3]]), QQ.matrix(ROWS), A):
        with pytest.raises(fl.UsageError):
            operation(ours, other)
        with pytest.raises(TypeError):
            operation(other, ours)


def test_other_libraries_convert_but_do_not_compute():
    M = GF(7).matrix([[5, 6], [4, 3]])
    assert np.asarray(M).tolist() == np.vstack([M[0, :], M[1, :]]).tolist() == [[5, 6], [4, 3]]
    assert np.array_equal(M, [[5, 6], [4, 3]])
    methods = pd.DataFrame(ROWS).dot, sp.Matrix(ROWS).multiply, ss.csr_array(ROWS).multiply
    for attempt in (np.linalg.det, np.sum, np.trace, scipy.linalg.inv, *methods):
        with pytest.raises(fl.UsageError):
            attempt(M)


@given(st.floats(allow_nan=False, allow_infinity=False), st.floats(width=32, min_value=-1024, max_value=1024))
def test_both_readings_of_a_float(double, single):
    for value, text in ((double, repr(double)), (np.float32(single), str(np.float32(single)))):
        for given_ in ([value], np.array([value]), pd.Series([value]), ss.csr_array(np.array([[value]]))):
            assert QQ.matrix(given_, floats="decimal")[0, 0] == Fraction(text)
            assert QQ.matrix(given_, floats="binary")[0, 0] == Fraction(float(value))
        if Fraction(text) != Fraction(float(value)):
            with pytest.raises(fl.FieldError, match='floats="decimal"'):
                QQ.matrix([value])


def test_floats_at_every_entrance():
    tenth = Fraction(1, 10)
    assert QQ.matrix([sp.Float(0.1), gmpy2.mpfr("0.1", 200), 1e23], floats="decimal").tolist() == [
        [tenth],
        [tenth],
        [10**23],
    ]
    assert fl.evaluate(A, {A: np.full((2, 2), 0.1)}, floats="decimal")[1, 1] == tenth
    for update in [("set_entry", 0, 0, 0.1), ("set_row", 0, [0.1, 0]), ("add_product", [1, 0], [0.1, 0])]:
        assert updated(QQ, *update, floats="decimal")[0, 0] == tenth
        assert updated(QQ, *update, floats="binary")[0, 0] == Fraction(0.1)
    program = fl.LinearProgram([-0.1], [[0.3]], [0.1], bounds=(0.1, np.inf), floats="decimal")
    assert (simplex(program).objective, program.is_feasible([0.1])) == (Fraction(-1, 30), True)
    with pytest.raises(fl.UsageError, match="decimal"):
        QQ.matrix([[1]], floats="round")


def test_floats_come_out():
    M = QQ.matrix([["1/3", Fraction(10**400 + 1, 10**400)]])
    assert M.to_numpy(dtype=float).tolist() == np.asarray(M, float).tolist() == [[1 / 3, 1.0]]
    assert "≈ 1" in repr(M)
    assert r"\approx 0.333333" in fl.latex(Fraction(10**30, 3 * 10**30 + 1), elide=True)
    for matrix, dtype in [(M, int), (QQ.matrix(10**400), float), (QQ.matrix(300), np.int8)]:
        with pytest.raises(fl.FieldError):
            matrix.to_numpy(dtype=dtype)


@pytest.mark.parametrize(
    "bounds",
    [
        np.array([[0, None], [None, 2]], float),
        [[0], [1]],
        [(0, "inf"), ("-inf", 2)],
        [[0, 1]],
        np.array([1, 3]),
        pd.DataFrame([[0, 5], [1, 7]]),
        [],
    ],
    ids=str,
)
def test_bounds_as_linprog_reads_them(bounds):
    arguments = [-1, -2], [[1, 1]], [100]
    expected = scipy.optimize.linprog(*arguments, bounds=bounds).x
    assert simplex(fl.LinearProgram(*arguments, bounds=bounds)).x.T.tolist() == [expected.tolist()]


@pytest.mark.parametrize("order", [7, 2**61 - 1, 256, 81])
@given(st.integers(0, 2**64), st.integers(0, 2**64), st.integers(-5, 300))
def test_elements_compute_in_their_field(order, x, y, count):
    F, oracle = GF(order), scalars(order)
    a, b = x % order, 1 + y % (order - 1)
    e, f = F(a), pickle.loads(pickle.dumps(F.matrix([[b]]).det() if F.degree > 1 else F(b)))
    u, v, k = oracle.element(a), oracle.element(b), oracle.rational(count)
    ours = [e + f, e - f, e * f, e / f, -e, f**count, count * e, 1 - e, 1 / f, sum([e, f, f])]
    theirs = [u + v, u - v, u * v, u / v, -u, v**count, k * u, 1 - u, 1 / v, u + v + v]
    assert [(x * F.identity(1)).tolist()[0][0] for x in ours] == list(map(oracle.number, theirs))


def test_elements_refuse_what_has_no_one_meaning():
    F = GF(256, 0x11B)
    e, one = F.matrix([[3]]).det(), F.identity(1)
    assert ((e * e * one).tolist(), (-e * one).tolist()) == ([[5]], [[3]])
    assert type(GF(7).matrix([[3]]).det()) is int
    assert (GF(7)(3) == 10, GF(7)(3) != GF(11)(3), QQ("1/3") * 3) == (True, True, 1)
    for attempt in (lambda: e + 2, lambda: e * GF(4)(1), lambda: e / 2, lambda: np.array([1, 2]) * e):
        with pytest.raises(fl.FormulabError):
            attempt()


def test_slips_work_or_say_what_to_write():
    M, x = QQ.matrix(ROWS), QQ.matrix([3, 4])
    assert ((1 / (x.T @ x)).tolist(), (x / (x.T @ x) * 25), 1 - x.T @ x) == (
        [[Fraction(1, 25)]],
        x,
        QQ.matrix(-24),
    )
    for attempt, advice in [
        (lambda: M.I, r"\.inv\(\)"),
        (lambda: A.I, r"\.inv\(\)"),
        (lambda: fl.Matrix([[1, 2]]), r"QQ\.matrix"),
        (lambda: np.linalg.inv(M), r"M\.inv\(\)"),
        (lambda: M @ np.array([1, 2]), r"M\.field\.matrix"),
        (lambda: M + 1, "identity"),
    ]:
        with pytest.raises(fl.UsageError, match=advice):
            attempt()


def test_a_copy_is_one():
    live, engine = fl.maintain(A.inv(), {A: ROWS}), OneLayer(QQ.matrix(ROWS))
    system, kept = OnlineSystem(2), Projection([[1, 1]], [1, 1], [2, 0])
    copy.copy(live).set_entry(A, 0, 0, 3)
    copy.copy(engine).set_entry(0, 0, 3)
    copy.copy(system).add([1, 0], 5)
    copy.copy(kept).update(D={1: 2})
    assert live.value().tolist() == engine.value().tolist() == [[4, -1], [-7, 2]]
    assert (system.add([2, 0], 6).tolist(), kept.query().tolist()) == ([[3]], [[1], [1]])


def test_an_element_is_its_number_under_operators_that_fields_lack():
    e, numbers = GF(256).matrix([[3]]).det(), np.array([1, 6])
    for name in ("xor", "and_", "or_", "lshift", "rshift", "mod", "floordiv", "lt", "le", "gt", "ge"):
        operation = getattr(operator, name)
        assert operation(numbers, e).tolist() == [operation(1, 3), operation(6, 3)]
        assert operation(e, numbers).tolist() == [operation(3, 1), operation(3, 6)]
        assert operation(np.uint8(6), e) == operation(6, 3)


def test_the_bytes_and_hexadecimal_of_aes():
    """FIPS 197 has {57} {83} = {c1}, and {ca} is the inverse of {53}."""
    F = GF(256, 0x11B)
    assert GF(256).matrix([["0x53"]]).tolist() == [[83]]
    assert F.matrix([["0x53"]]).inv() == F.matrix([b"\xca"])
    assert F("0x57") * F("0b10000011") == F.matrix("0x57").scale("0o203")[0, 0] == 0xC1
    assert updated(F, "set_entry", 0, 1, "0xCa")[0, 1] == 0xCA
    assert F.matrix([b"12", b"\xff\x00"]).tolist() == [[49, 50], [255, 0]]
    assert F.matrix(bytes(row) for row in ROWS).tolist() == ROWS
    assert F.diag(b"1\x00").tolist() == [[49, 0], [0, 0]]


@pytest.mark.parametrize("name", ENTRANCES)
def test_other_bases_at_the_entrances_for_matrices(name):
    for field in (QQ, GF(11)):
        expect(lambda: ENTRANCES[name](field, [["0b10", "0X1"], ["0o7", "+0x04"]]), field, ROWS)  # noqa: B023


def test_other_bases_and_bytes_in_other_fields():
    assert QQ.matrix([["-0x1e", " 0b11 ", "010"]]).tolist() == [[-30, 3, 10]]
    assert (GF(7).identity(1) * "0x10", GF(7).zeros(1, 1) + "0x10") == (GF(7).matrix(2),) * 2
    assert GF(257).matrix([b"ab", b"12"]).tolist() == [[97, 98], [49, 50]]
    assert GF(2).matrix([b"\x00\x01"]).tolist() == [[0, 1]]
    with fl.limits(digits=10), pytest.raises(fl.LimitError):
        QQ.matrix("0x" + "f" * 20)


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: GF(256).identity(2) * "0x53",
        lambda: GF(256).identity(2) / "0x53",
        lambda: GF(256)(1) + "0x53",
        lambda: A * "0x53",
        lambda: GF(256).matrix("-0x53"),
        lambda: GF(256).matrix("0x100"),
        lambda: GF(256)(b"S"),
        lambda: GF(256).matrix(list(np.array([b"a\x00", b"b\x00"]))),
        lambda: GF(16).matrix([b"\x53"]),
        lambda: GF(2).matrix([b"\x53"]),
        lambda: GF(2).matrix([b"0110"]),
        lambda: QQ.matrix(b"1.5 -2".split()),
        lambda: QQ.matrix([b"1", 2]),
    ],
)
def test_other_bases_and_bytes_with_two_readings(attempt):
    with pytest.raises(fl.FieldError, match="ambiguous"):
        attempt()


@pytest.mark.parametrize("text", ["0b2", "0o8", "0xg", "0x1.8", "0x1/0x2", "0x_1", "x53", "0x-1"])
def test_malformed_text_in_another_base(text):
    with pytest.raises(fl.FieldError, match="not an integer"):
        GF(256).matrix([[text]])


@pytest.mark.parametrize("fields", [(GF(7), GF(11)), (QQ, GF(7)), (GF(7), QQ), (GF(4), GF(16))], ids=str)
def test_a_scalar_matrix_keeps_its_field(fields):
    scalar = fields[0].matrix(3)
    for other in (fields[1].matrix(2), fields[1].matrix([[1, 2]])):
        for left, right in ((scalar, other), (other, scalar)):
            with pytest.raises(fl.FieldError):
                left * right
        with pytest.raises(fl.FieldError):
            other / scalar


def test_an_empty_array_is_a_column_and_an_empty_list_has_no_width():
    assert (QQ.matrix(np.zeros(0)).shape, QQ.matrix([]).shape) == ((0, 1), (0, 0))
