import gzip
import io
from fractions import Fraction

import highspy
import numpy as np
import pytest

import formulab as fl
from formulab.applications import simplex


def program(columns=" x obj 1 r 1", kind="L", head="", tail="RHS\n rhs r 4\n", **options):
    text = f"NAME test\n{head}ROWS\n N obj\n {kind} r\nCOLUMNS\n{columns}\n{tail}ENDATA\n"
    return fl.read_mps(io.StringIO(text), **options)


@pytest.mark.parametrize("head", ["OBJSENSE MAX\n", "OBJSENSE\n    MAX\n", "OBJSENSE\nMAXIMIZE\n"])
def test_objective_sense(head):
    assert simplex(program(head=head)).objective == 4


def test_a_right_side_with_no_set_name():
    lp = program(tail="RHS\n r 4 obj -7\n")
    assert (lp.row_bounds, lp.offset) == (((None, 4),), 7)


@pytest.mark.parametrize(
    ("word", "value"), [("1.1", Fraction(11, 10)), (".301", Fraction(301, 1000)), ("-1.", -1), ("1.5D2", 150)]
)
def test_decimals(word, value):
    assert program(f" x obj {word}").c == (value,)


@pytest.mark.parametrize(
    ("kind", "span", "expected"),
    [
        ("G", 3, (4, 7)),
        ("G", -3, (4, 7)),
        ("L", 3, (1, 4)),
        ("L", -3, (1, 4)),
        ("E", 3, (4, 7)),
        ("E", -3, (1, 4)),
        ("E", 0, (4, 4)),
    ],
)
def test_ranges(kind, span, expected):
    assert program(kind=kind, tail=f"RHS\n b r 4\nRANGES\n g r {span}\n").row_bounds == (expected,)


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("UP b x 0", (0, 0)),
        ("UP x 5", (0, 5)),
        ("UP b x -1\n LO b x -5", (-5, -1)),
        ("MI b x\n UP b x -1", (None, -1)),
        ("FR x", (None, None)),
        ("FR b x 0", (None, None)),
        ("FX b x 2", (2, 2)),
        ("LO b x -1e30\n UP b x Infinity", (None, None)),
        ("UP b x 5\n PL b x", (0, None)),
    ],
)
def test_bounds(lines, expected):
    assert program(tail=f"BOUNDS\n {lines}\n").bounds == (expected,)


def test_infinities_and_late_sections():
    with pytest.warns(UserWarning, match="kept as written"):
        assert program(kind="E", tail="RHS\n b r 2e30\n").row_bounds == ((2 * 10**30, 2 * 10**30),)
    assert program(tail="RHS\n b r inf\nOBJSENSE MAX\n").maximize
    for tail in ("BOUNDS\n LO b x inf\n", "RHS\n b r -inf\n", "ENDATA\nNAME q\nQUADOBJ\n x x 1\n"):
        with pytest.raises(fl.ParseError):
            program(tail=tail)


def test_warnings():
    with pytest.warns(UserWarning, match="SENSE"):
        assert fl.read_mps(io.StringIO("*SENSE:Maximize\nROWS\n N c\nENDATA")).maximize
    with pytest.warns(UserWarning, match="negative upper bound"):
        assert program(tail="BOUNDS\n UP b x -1\n").bounds == ((None, -1),)
    with pytest.warns(UserWarning, match="several sets"):
        assert program(tail="RHS\n one r 1\n two r 2\n").row_bounds == ((None, 1),)


@pytest.mark.parametrize(
    ("parts", "bounds"),
    [
        (
            {"columns": " M 'MARKER' 'INTORG'\n x obj 1\n M 'MARKER' 'INTEND'", "tail": "BOUNDS\n PL b x\n"},
            (0, None),
        ),
        ({"tail": "BOUNDS\n BV b x\n"}, (0, 1)),
    ],
)
def test_integer_programs(parts, bounds):
    with pytest.raises(fl.ParseError, match=r"line \d+: .*relax=True"):
        program(**parts)
    assert program(**parts, relax=True).bounds == (bounds,)


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"kind": "X"}, "line 4: a row"),
        ({"columns": " x nope 1"}, "line 6: the row 'nope'"),
        ({"columns": " x r 1,5"}, "line 6: '1,5' is not a number"),
        ({"columns": " x r 1 r 2"}, "line 6: .*twice"),
        ({"tail": "BOUNDS\n UP b x 1\n UP b 1\n"}, "line 9: .*no column"),
        ({"tail": "BOUNDS\n SC b x 1\n"}, "line 8: 'SC'"),
        ({"tail": "QUADOBJ\n x x 1\n"}, "line 7: a QUADOBJ"),
        ({"head": "OBJSENSE UP\n"}, "line 2: OBJSENSE"),
    ],
)
def test_errors_give_the_line(parts, cause):
    with pytest.raises(fl.ParseError, match=cause):
        program(**parts)


def test_fixed_format_encodings_and_truncation():
    text = "NAME\nROWS\n N  the cost\n G  größe 1\nCOLUMNS\n    my x      the cost           2.5   größe 1              1\nENDATA\n"
    for data, options in [
        (gzip.compress(text.encode("utf-16")), {}),
        (text.encode("cp850"), {"encoding": "cp850"}),
    ]:
        lp = fl.read_mps(io.BytesIO(data), **options)
        assert (lp.column_names, lp.row_names, lp.c) == (("my x",), ("größe 1",), (Fraction(5, 2),))
    with pytest.raises(fl.ParseError, match="encoding="):
        fl.read_mps(io.BytesIO(text.encode("cp850")))
    with pytest.raises(fl.ParseError, match="ENDATA"):
        fl.read_mps(io.StringIO(text.replace("ENDATA", "")))


def test_public_files_against_highs(data):
    for path in sorted((data / "lp").glob("*.mps")):
        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.readModel(str(path))
        peer, lp = solver.getLp(), fl.read_mps(path)
        ours = [
            [sign * np.inf if end is None else float(end) for sign, end in zip((-1, 1), pair, strict=True)]
            for pair in lp.bounds + lp.row_bounds
        ]
        theirs = [[*peer.col_lower_, *peer.row_lower_], [*peer.col_upper_, *peer.row_upper_]]
        assert np.allclose(np.transpose(ours), theirs, rtol=1e-14)
        assert np.allclose([float(x) for x in lp.c], peer.col_cost_, rtol=1e-14)
        assert float(sum(sum(row.values()) for row in lp.rows)) == pytest.approx(sum(peer.a_matrix_.value_))
