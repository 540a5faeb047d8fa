import gzip
import io
import subprocess
import sys

import pytest

import formulab as fl

RUNAWAYS = """
import io, resource
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
import formulab as fl

A = f = fl.symbol("A", 30, 30)
for _ in range(60):
    f = f @ f
inputs, banner = {A: fl.QQ.random(30, 30, seed=0)}, "%%MatrixMarket matrix "

def square_by_hand():
    M = fl.QQ.matrix([[0, 0], [1, 3]])
    for _ in range(60):
        M = M @ M

for attempt in [
    lambda: fl.read_matrix(io.StringIO(banner + "coordinate real general\\n1000000000 1 0\\n")),
    lambda: fl.read_matrix(io.StringIO(banner + "array real general\\n1000000000 1000000000\\n")),
    lambda: fl.read_matrix(io.StringIO("1e999999999\\n")),
    lambda: fl.read_matrix(io.StringIO("1e999999\\n" * 10000)),
    lambda: fl.read_matrix(io.StringIO("1e-999999\\n" + "7\\n" * 10000)),
    lambda: fl.read_mps(io.StringIO("ROWS\\n N c\\nCOLUMNS\\n x c 1e-999999999\\nENDATA\\n")),
    lambda: fl.QQ.matrix([["1e999999999"]]),
    lambda: fl.GF(7).random(10**9, 2),
    lambda: fl.evaluate(fl.eye(10**9)),
    lambda: fl.evaluate(f, inputs),
    lambda: fl.evaluate(A ** 2**60, inputs),
    lambda: fl.GF(2**10000),
    lambda: fl.reduce(f),
    lambda: fl.reduce(f, "paper"),
    lambda: fl.maintain(f, inputs),
    lambda: fl.latex(f),
    square_by_hand,
    lambda: fl.QQ.zeros(1, 1)[[0] * 20000, [0] * 20000],
    lambda: fl.maintain(A, inputs).submatrix([0] * 20000, [0] * 20000),
    lambda: fl.QQ.matrix(range(10**9)),
    lambda: fl.QQ.matrix([range(10**30)]),
    lambda: fl.QQ.matrix([[0] * 20000] * 20000),
    lambda: fl.QQ.diag(range(20000)),
    lambda: fl.GF(2**128).zeros(5000, 5000),
    lambda: fl.GF(2**128).zeros(5000, 1) @ fl.GF(2**128).zeros(1, 5000),
    lambda: fl.evaluate(fl.ones(9000, 9000), field=fl.GF(2**128)),
    lambda: fl.QQ.zeros(1, 30000).solve(fl.QQ.zeros(1, 30000), unique=False),
    lambda: fl.GF(2**100003),
    lambda: fl.GF(1009**100003),
]:
    try:
        attempt()
    except fl.LimitError:
        print("refused")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_runaway_work_is_refused_within_a_gigabyte():
    assert subprocess.check_output([sys.executable, "-c", RUNAWAYS], text=True).split() == ["refused"] * 29


def test_limits_can_be_raised_and_come_back():
    with fl.limits(digits=2_000_000):
        assert fl.QQ.matrix("1e1500000")[0, 0].numerator.num_digits() >= 1_500_001
    with pytest.raises(fl.LimitError, match=r"limits\(digits="):
        fl.QQ.matrix("1e1500000")
    with fl.limits(file_bytes=1000), pytest.raises(fl.LimitError, match="file_bytes"):
        fl.read_matrix(io.BytesIO(gzip.compress(b"0\n" * 1000)))


def test_integers_past_pythons_conversion_limit():
    digits, value = "1" + "0" * 5999 + "7", 10**6000 + 7
    M = fl.read_matrix(io.StringIO(f"{digits},1/{digits}\n"))
    assert M.tolist() == fl.QQ.matrix([[value, f"1/{digits}"]]).tolist()
    assert M[0, 0] == value
    assert digits in fl.latex(M)
    assert "1000…(5993)…0007" in repr(M)
    assert "1000…(5993)…0007" in repr(value * fl.eye(1))
    assert fl.verify(value * fl.eye(1), fl.eye(1)).status == "refuted"
    with pytest.raises(fl.FieldError):
        fl.GF(4).matrix([[value]])
