import pickle

import pytest
from hypothesis import given

import formulab as fl
from tests.oracle import Plain, field_of
from tests.strategies import Case, sizes, sources, trees

n, d = fl.dims("n d")
M, v = fl.symbol("M", n, n), fl.symbol("v", n, 1)
A, D = fl.symbol("A", d, n), fl.symbol("D", n, n, diagonal=True)
PROJECTION = D @ A.T @ (A @ D @ D @ A.T).inv() @ A @ D @ v


@given(trees(depth=3), sizes, sources)
def test_the_block_of_the_inverse_is_the_formula(order, tree, sizes, source):
    case = Case(tree, sizes, order, source, fixed=source.random() < 0.3)
    expected, found = case.expected(case.inputs), {}
    for method in ("compact", "paper"):
        reduction = fl.reduce(case.formula, method)
        N, rows, columns = reduction.instantiate(case.matrices(), field_of(order), sizes=sizes)
        found[method] = N.shape[0]
        assert fl.evaluate(reduction.matrix, case.matrices(), field_of(order), sizes=sizes) == N
        if expected is not None:
            inverse = (Plain.of(order, N.tolist(), N.shape) if N.shape[0] < 30 else N).inv().tolist()
            assert [[inverse[i][j] for j in columns] for i in rows] == expected.tolist()
    assert found["compact"] <= found["paper"]


def test_sizes():
    assert fl.reduce(M.inv()).size == n
    assert fl.reduce(M.inv() @ v).size == n + 1
    assert fl.reduce(PROJECTION).size == 4 * n + d + 1
    assert fl.reduce(PROJECTION, method="paper").size == 13 * n + 5 * d + 1


def test_the_compact_form_of_a_linear_system_is_the_papers_example():
    assert fl.reduce(M.inv() @ v).matrix is fl.block([[M, v], [0, -1]])


def test_the_gadgets_are_the_papers():
    B = fl.symbol("B", d, n)
    I, J = fl.eye(d), fl.eye(n)  # noqa: E741
    gadgets = {
        A: ([[I, A], [0, -J]], 0, 1),
        M.inv(): ([[J, M, 0], [0, -J, -J], [J, 0, 0]], 2, 2),
        A @ M: ([[I, A, 0, 0], [0, -J, -J, 0], [0, 0, J, M], [0, 0, 0, -J]], 0, 3),
    }
    for formula, sign in [(A + B, 1), (A - B, -1)]:
        rows = [
            [I, A, 0, 0, 0, 0],
            [0, -J, 0, 0, J, 0],
            [0, 0, I, B, 0, 0],
            [0, 0, 0, -J, sign * J, 0],
            [0, 0, 0, 0, -J, 0],
            [I, 0, I, 0, 0, -I],
        ]
        gadgets[formula] = rows, 5, 4
    for formula, (rows, row, column) in gadgets.items():
        reduction = fl.reduce(formula, "paper")
        assert (reduction.matrix, reduction.row, reduction.column) == (fl.block(rows), row, column)


def test_the_papers_size_bound():
    # Five leaves, two inverses, two sums and two products, each n×n: the sum of n_v + m_v is 22n.
    size = fl.reduce(((M + M.T).inv() @ M - M @ M).inv(), "paper").size
    assert size == 16 * n
    assert size.subs({n: 7}) <= 22 * 7


@pytest.mark.parametrize("method", ["compact", "paper"])
def test_exponential_reductions_are_refused(method):
    squares = doubling = M
    for _ in range(60):
        squares, doubling = squares @ squares, (doubling + M).inv() + (doubling - M).inv()
    with fl.limits(blocks=2000):
        for formula in (squares, M ** (2**60), doubling):
            with pytest.raises(fl.LimitError, match="blocks"):
                fl.reduce(formula, method)


def test_shared_sums_stay_small():
    f = M
    for _ in range(60):
        f = f + f
    assert fl.reduce(f).size == 2 * n


def test_pickle_and_unknown_method():
    assert pickle.loads(pickle.dumps(fl.reduce(PROJECTION))).matrix is fl.reduce(PROJECTION).matrix
    with pytest.raises(fl.UsageError, match="compact"):
        fl.reduce(M, "fast")
