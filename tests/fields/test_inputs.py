"""What `Field.matrix` and `GF` take and refuse, with the cases that other exact tools get wrong."""

import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import flint
import galois
import gmpy2
import numpy as np
import pytest
import scipy.sparse
import sympy
from sympy.polys.matrices import DomainMatrix

import formulab as fl
from formulab import GF, QQ


def test_products_that_overflow_a_word():
    p = 2147483659
    M = GF(p).matrix([[1, p - 1], [p - 1, 1]])
    assert (M.rank(), M.det()) == (1, 0)


def test_tall_rank_over_gf2():
    rows = [[1, 0, 0, 0, 0, 1], [1, 1, 1, 1, 0, 1], *np.eye(6, dtype=int).tolist()]
    assert GF(2).matrix(rows).rank() == 6


@pytest.mark.parametrize("modulus", [None, "x^4 + x + 1", "x**4+x+1", [1, 0, 0, 1, 1], 19])
def test_determinant_over_gf16(modulus):
    assert GF(16, modulus).diag([15, 15]).det() == 10


@pytest.mark.parametrize("F", [QQ, GF(5), GF(4), GF(9), GF(2**127 - 1)])
def test_the_empty_matrix(F):
    M = F.matrix([])
    assert (M.det(), M.rank(), M.inv().shape) == (1, 0, (0, 0))


@pytest.mark.parametrize("order", [10, 1, 0, -7, -8, 36, 561, 2.5, "7", None, (2**61 - 1) * (2**89 - 1)])
def test_no_such_field(order):
    with pytest.raises(fl.FieldError):
        GF(order)


@pytest.mark.parametrize(
    ("order", "modulus"),
    [(16, "x^4 + 1"), (16, "x^3+x+1"), (9, [2, 0, 2]), (7, "x+1"), (4, "y^2"), (4, 2.5), (4, "")],
)
def test_no_such_modulus(order, modulus):
    with pytest.raises(fl.FieldError, match="modulus"):
        GF(order, modulus)


def test_an_error_names_the_entry():
    with pytest.raises(fl.FieldError, match=r"entry \(1, 0\): 1/7 divides by zero in GF\(7\)"):
        GF(7).matrix([[1], ["1/7"]])


def test_singular_over_q():
    M = QQ.matrix([[1, 2, 1], [-2, -3, 1], [3, 5, 0]])
    assert M.rank() == 2
    with pytest.raises(fl.NotExecutableError):
        M.inv()


@pytest.mark.parametrize("p", [0, 3, 65521, 2**61 - 1, 2**64 - 59, 2**127 - 1])
@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.int64, np.uint64])
def test_numpy_integers_at_their_limits(p, dtype):
    F, info = GF(p) if p else QQ, np.iinfo(dtype)
    row = [info.min, info.min + 1, info.max - 1, info.max]
    array = np.array([row], dtype)
    for given in (array, [list(array[0])], scipy.sparse.csr_array(array)):
        assert F.matrix(given).tolist() == [[x % p if p else x for x in row]]


@pytest.mark.parametrize("wrap", [float, np.float32, sympy.Float, gmpy2.mpfr, lambda x: np.array([x])])
def test_floats(wrap):
    assert QQ.matrix([wrap(2.0)]).tolist() == [[2]]
    with pytest.raises(fl.FieldError, match=r'"0\.1.*Fraction'):
        QQ.matrix([wrap(0.1)])
    for value in (1e23, float("nan"), float("inf")):
        with pytest.raises(fl.FieldError):
            QQ.matrix([wrap(value)])


@pytest.mark.parametrize(
    "value",
    [
        "-3/2",
        " -1.5 ",
        "-15e-1",
        "−.15D1",
        Fraction(-3, 2),
        Decimal("-1.5"),
        gmpy2.mpq(-3, 2),
        sympy.Rational(-3, 2),
        flint.fmpq(-3, 2),
    ],
)
def test_every_spelling_of_a_rational(value):
    assert QQ.matrix([[value]])[0, 0] == Fraction(-3, 2)
    assert GF(7).matrix([[value]])[0, 0] == 2


@pytest.mark.parametrize(
    "value",
    ["", "1/0", "1_0", "0x", "1e", "١", None, 1j, sympy.sqrt(2), sympy.Symbol("x"), b"1", Decimal("nan")],
)
def test_values_that_are_not_rational(value):
    with pytest.raises(fl.FieldError, match="entry"):
        QQ.matrix([[value]])


def test_other_libraries():
    rows = [[1, 2], [3, 4]]
    context = flint.fmpz_mod_ctx(7)
    for given in (
        sympy.Matrix(rows),
        flint.fmpz_mat(rows),
        flint.fmpq_mat(rows),
        np.array(rows, float),
        DomainMatrix.from_list(rows, sympy.ZZ),
        map(iter, rows),
    ):
        assert QQ.matrix(given).tolist() == rows
    for given in (
        flint.nmod_mat(rows, 7),
        flint.fmpz_mod_mat(rows, context),
        galois.GF(7, compile="python-calculate")(rows),
        list(galois.GF(7, compile="python-calculate")(rows)),
        [[flint.nmod(x, 7) for x in row] for row in rows],
        [[context(x) for x in row] for row in rows],
        [[sympy.GF(7)(x) for x in row] for row in rows],
        DomainMatrix.from_list(rows, sympy.GF(7)),
        GF(7).matrix(rows),
    ):
        assert GF(7).matrix(given).tolist() == rows
        for other in (QQ, GF(11), GF(49)):
            with pytest.raises(fl.FieldError, match=r"GF\(7\)"):
                other.matrix(given)
    assert QQ.matrix([["1/2"]]).to_sympy() == sympy.Matrix([[sympy.S.Half]])
    assert QQ.matrix(sympy.zeros(0, 3)).shape == (0, 3)


def test_flint_extension_elements():
    z = flint.fq_default_ctx(3, 4).gen()
    assert GF(81).matrix([[z + 2]])[0, 0] == 5
    for other in (GF(81, "x^4+x+2"), GF(3), GF(5**4)):
        with pytest.raises(fl.FieldError):
            other.matrix([[z + 2]])


def test_repeated_sparse_entries_add_without_wrapping():
    sparse = scipy.sparse.coo_array((np.array([100, 100], np.int8), ([0, 0], [1, 1])), shape=(1, 2))
    assert QQ.matrix(sparse).tolist() == [[0, 200]]


def test_numbers_in_extension_fields():
    assert GF(81).matrix([[-1, "1/2", 80]]).tolist() == [[2, 2, 80]]
    for ambiguous in (81, -3, "1/5", np.array([[81]])):
        with pytest.raises(fl.FieldError, match="ambiguous"):
            GF(81).matrix(ambiguous)


def test_fields_never_mix():
    a, b = GF(5).identity(2), GF(7).identity(2)
    for attempt in (
        lambda: a + b,
        lambda: a - b,
        lambda: a @ b,
        lambda: a.solve(b),
        lambda: a * flint.nmod(1, 7),
    ):
        with pytest.raises(fl.FieldError):
            attempt()
    assert a != b


@pytest.mark.parametrize("values", [[[1, 2], [3]], [[[1]]], np.zeros((1, 1, 1), int), [[1, 2], 3]])
def test_shapes_that_are_no_matrix(values):
    with pytest.raises(fl.ShapeError):
        QQ.matrix(values)


def test_small_work_loads_no_heavy_library():
    code = (
        "import sys, formulab as fl\n"
        "for F in (fl.QQ, fl.GF(65521), fl.GF(2**61 - 1), fl.GF(2**8), fl.GF(81)):\n"
        "    F.matrix([[1, 1, 0], [0, 1, 1], [0, 0, 1]]).inv()\n"
        "print(sorted({'numba', 'sympy', 'galois', 'scipy'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
