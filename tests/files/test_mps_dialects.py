"""Where MPS readers differ. HiGHS is the oracle; a value credited to GLPK is what `glpsol` 5.0 reads."""

import io

import highspy
import numpy as np
import pytest

import formulab as fl
from formulab.applications import simplex

pytestmark = pytest.mark.filterwarnings("error")

PLAIN = " x c -1 r 1\n"
MARKED = f" M 'MARKER' 'INTORG'\n{PLAIN} M 'MARKER' 'INTEND'\n y c 1\n"


def source(columns=PLAIN, kind="L", side=10, tail=""):
    return f"NAME t\nROWS\n N c\n {kind} r\nCOLUMNS\n{columns}RHS\n b r {side}\n{tail}ENDATA\n"


def read(text):
    return fl.read_mps(io.StringIO(text), relax=True)


@pytest.fixture
def highs(tmp_path):
    def bounds(text):
        (tmp_path / "p.mps").write_text(text)
        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.readModel(str(tmp_path / "p.mps"))
        lp = solver.getLp()
        pairs = zip(lp.col_lower_ + lp.row_lower_, lp.col_upper_ + lp.row_upper_, strict=True)
        return tuple(tuple(None if np.isinf(end) else end for end in pair) for pair in pairs)

    return bounds


def test_a_marked_variable_with_no_bound_is_binary(highs):
    with pytest.warns(UserWarning, match=r"'x' means \[0, 1\].*PL"):
        lp = read(source(MARKED))
    assert lp.bounds + lp.row_bounds == highs(source(MARKED))
    assert simplex(lp).objective == -1
    assert simplex(read(source(MARKED, tail="BOUNDS\n PL b x\n"))).objective == -10


@pytest.mark.parametrize("bound", ["UP b x 5", "PL b x", "FR b x", "UI b x 7", "FX b x 3", "BV b x"])
def test_a_marked_variable_with_an_upper_bound_keeps_it(highs, bound):
    lp = read(text := source(MARKED, tail=f"BOUNDS\n {bound}\n"))
    assert lp.bounds + lp.row_bounds == highs(text)


@pytest.mark.parametrize("bound", ["LO b x 0", "LO b x 2", "MI b x"])
def test_solvers_disagree_on_a_marked_variable_with_a_lower_bound(highs, bound):
    with pytest.warns(UserWarning, match="GLPK takes it to be 1"):
        lp = read(text := source(MARKED, tail=f"BOUNDS\n {bound}\n"))
    assert lp.bounds + lp.row_bounds == highs(text)


def test_many_variables_share_one_warning():
    columns = " M 'MARKER' 'INTORG'\n" + "".join(f" x{j} r 1\n" for j in range(50))
    with pytest.warns(UserWarning, match="'x2' and 47 more") as caught:
        assert read(source(columns)).bounds == ((0, 1),) * 50
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ({"tail": "BOUNDS\n UP b x 1e20\n"}, ((0, 10**20), (None, 10))),
        ({"tail": "BOUNDS\n LO b x -1e25\n"}, ((-(10**25), None), (None, 10))),
        ({"side": "1e20"}, ((0, None), (None, 10**20))),
        ({"side": "-1e20", "kind": "G"}, ((0, None), (-(10**20), None))),
        ({"tail": "RANGES\n g r 2e20\n"}, ((0, None), (10 - 2 * 10**20, 10))),
        ({"tail": "RANGES\n g r -1e20\n", "kind": "E"}, ((0, None), (10 - 10**20, 10))),
    ],
)
def test_a_huge_limit_is_kept_with_a_warning(highs, parts, expected):
    with pytest.warns(UserWarning, match="HiGHS and Gurobi read it as no bound"):
        lp = read(text := source(**parts))
    assert lp.bounds + lp.row_bounds == expected
    lp = read(text.replace("e20", "e30").replace("e25", "e30"))
    assert lp.bounds + lp.row_bounds == highs(text)


def test_a_limit_just_below_gets_no_warning():
    assert read(source(tail="BOUNDS\n UP b x 9.9e19\n")).bounds == ((0, 99 * 10**18),)


@pytest.mark.parametrize("bound", ["UP b z 4", "FR b z", "BV b z", "MI b z 0", "UP b $z 4"])
def test_a_column_named_only_in_bounds(highs, bound):
    with pytest.warns(UserWarning, match="z', which COLUMNS lacks"):
        lp = read(text := source(tail=f"BOUNDS\n {bound}\n"))
    assert lp.bounds + lp.row_bounds == highs(text)
    assert (lp.c, lp.A.tolist()) == ((-1, 0), [[1, 0]])


def test_comments_with_no_space_as_glpk_reads_them():
    lp = read(
        "NAME t\nROWS\n N c $the cost\n L r\nCOLUMNS\n x c -1 $unit 5\n x r 1\n y c 2 r 3 $y\nRHS\n b r 10 $z\nBOUNDS\n UP b x 4 $z\n FR b y $free\nENDATA\n"
    )
    assert (lp.c, lp.A.tolist()) == ((-1, 2), [[1, 3]])
    assert lp.bounds + lp.row_bounds == ((0, 4), (None, None), (None, 10))


def test_names_may_still_start_with_a_dollar(highs):
    lp = read(
        text
        := "NAME t\nROWS\n N c\n L $r\nCOLUMNS\n $x c -1 $r 2\nRHS\n b $r 10\nBOUNDS\n UP b $x 4\nENDATA\n"
    )
    assert lp.bounds + lp.row_bounds == highs(text)
    assert lp.A.tolist() == [[2]]


def test_a_blank_name_continues_the_last_as_in_glpk():
    lp = read("""NAME
ROWS
 N  c
 L  r
 L  s
COLUMNS
    x         c                   -1
              r                    2   s                    3
    y         r                    5
              s                    7
RHS
    b         r                   10
              s                   11
BOUNDS
 UP b         x                    4
 LO           x                    1
ENDATA
""")
    assert (lp.c, lp.A.tolist()) == ((-1, 0), [[2, 5], [3, 7]])
    assert lp.bounds + lp.row_bounds == ((1, 4), (0, None), (None, 10), (None, 11))


def test_a_blank_name_continues_a_set_that_is_not_used():
    with pytest.warns(UserWarning, match="several sets"):
        assert read(source(tail="BOUNDS\n UP one x 4\n UP two x 5\n LO x 1\n")).bounds == ((0, 4),)


def test_glpk_gives_the_objective_constant_the_other_sign():
    text = "NAME t\nROWS\n N c\n G r\nCOLUMNS\n x c 1 r 1\nRHS\n b c 10 r 2\nENDATA\n"
    banner = "* Problem:    t\n* Class:      LP\n*\n"
    with pytest.warns(UserWarning, match="GLPK"):
        assert simplex(read(banner + text)).objective == -8  # GLPK finds 12.
    assert simplex(read(text)).objective == -8
    assert simplex(read(banner + text.replace("c 10 ", ""))).objective == 2
