"""Formulas on the oracle's schoolbook matrices, at any size from 0 and any rank."""

import functools
import operator

from formulab.formulas import nodes
from tests.oracle import Plain, Singular, scalars


def number(size, sizes):
    return size if isinstance(size, int) else size.subs(sizes)


def cofactor(matrix, row, column, order):
    lines = range(matrix.shape[0])
    minor = matrix.part([i for i in lines if i != row], [j for j in lines if j != column])
    return Plain.of(order, [[minor.det()]]).rows[0][0] * scalars(order).rational((-1) ** (row + column))


def value(formula, inputs, sizes, order):
    """Return a formula's value, or raise `Singular`."""

    @functools.cache
    def of(node):
        shape, element = [number(size, sizes) for size in node.shape], scalars(order).rational
        below = list(map(of, node.operands))
        match node:
            case nodes.Symbol():
                return inputs[node.name]
            case nodes.Constant():
                return Plain.of(order, node.value.tolist(), shape)
            case nodes.Identity() | nodes.Zero() | nodes.Ones():
                full, diagonal = isinstance(node, nodes.Ones), isinstance(node, nodes.Identity)
                return Plain(order, shape, lambda i, j: element(int(full or (diagonal and i == j))))
            case nodes.Sum() | nodes.Difference() | nodes.Product():
                return {"Sum": operator.add, "Difference": operator.sub, "Product": operator.matmul}[
                    type(node).__name__
                ](*below)
            case nodes.Scaled():
                return below[0] * node.factor
            case nodes.Multiple():
                return Plain(order, shape, lambda i, j: below[0].rows[0][0] * below[1].rows[i][j])
            case nodes.Power():
                return below[0] ** node.exponent
            case nodes.Trace() | nodes.Determinant():
                return Plain.of(
                    order, [[below[0].trace() if isinstance(node, nodes.Trace) else below[0].det()]]
                )
            case nodes.Diag():
                return Plain(
                    order,
                    shape,
                    lambda i, j: below[0].rows[i][min(i, below[0].shape[1] - 1)] * element(int(i == j)),
                )
            case nodes.Slice():
                top, left = number(node.top, sizes), number(node.left, sizes)
                return below[0].part(range(top, top + shape[0]), range(left, left + shape[1]))
            case nodes.Block():
                return Plain.block(node.arranged(below))
            case nodes.Kronecker():
                (height, width), (x, y) = below[1].shape, (part.rows for part in below)
                return Plain(order, shape, lambda i, j: x[i // height][j // width] * y[i % height][j % width])
            case nodes.Hadamard():
                return Plain(order, shape, lambda i, j: below[0].rows[i][j] * below[1].rows[i][j])
            case nodes.Reshape():
                stacked = [entry for column in below[0].T.rows for entry in column]
                return Plain(order, shape, lambda i, j: stacked[i + shape[0] * j])
            case nodes.Adjugate():
                return Plain(order, shape, lambda i, j: cofactor(below[0], j, i, order))
            case nodes.Transpose():
                return below[0].T
        return below[0].inv() if isinstance(node, nodes.Inverse) else below[0].pinv()

    return of(formula)


def draw(symbol, sizes, order, source):
    """Return a value of any rank that keeps a symbol's promises."""
    rows, columns = (number(size, sizes) for size in symbol.shape)

    def random(height, width):
        return Plain.of(order, scalars(order).rows(source, height, width), (height, width))

    rank = source.choice([min(rows, columns), source.randint(0, min(rows, columns))])
    if symbol.orthogonal:
        signs = [source.choice([1, -1]) for _ in range(rows)]
        places = (
            list(range(rows)) if symbol.symmetric or symbol.diagonal else source.sample(range(rows), rows)
        )
        return Plain(order, (rows, rows), lambda i, j: scalars(order).rational(signs[i] * (places[i] == j)))
    full = random(rows, columns) if rank == min(rows, columns) else random(rows, rank) @ random(rank, columns)
    if symbol.diagonal:
        return Plain(order, full.shape, lambda i, j: full.rows[i][j] * scalars(order).rational(int(i == j)))
    return (
        Plain(order, full.shape, lambda i, j: full.rows[min(i, j)][max(i, j)]) if symbol.symmetric else full
    )


def agreements(lhs, rhs, assume, order, source, count):
    """Yield, for random points at which the claim says something, whether the sides agree."""
    formulas = [lhs, rhs, *(side for pair in assume for side in pair)]
    names = sorted(
        {name for x in nodes.walk(formulas) for size in x.shape for name in "nmkpqd" if name in str(size)}
    )
    for _ in range(count):
        sizes = {name: source.choice([0, 1, 1, 2, 2, 3]) for name in names}
        inputs = {name: draw(x, sizes, order, source) for name, x in nodes.symbols_of(formulas).items()}
        try:
            left, right, *sides = (value(x, inputs, sizes, order).tolist() for x in formulas)
        except (Singular, ZeroDivisionError):
            continue
        if sides[::2] == sides[1::2]:
            yield left == right
