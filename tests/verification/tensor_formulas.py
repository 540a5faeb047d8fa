"""Random formulas with tensor products, true ways to rewrite them, and the value of a sum of networks."""

import itertools
import math

import formulab as fl
from formulab.formulas import analysis, nodes
from formulab.formulas.dimensions import never_negative
from formulab.verification.checker.networks.network import EQUALITY
from tests.oracle import Plain, scalars
from tests.verification import evaluator

n, m = fl.dims("n m")
SIMPLE = [1, 2, n, m]
SIZES = [*SIMPLE, 3, n + m, n + 1, n * m, 2 * n, n * n, n * m + n, 4]
FACTORS = [*SIZES, m + 1, n - 1]


def factorings(size):
    return [(a, b) for a, b in itertools.product(FACTORS, repeat=2) if a * b == size]


def cuts(size):
    return [a for a in FACTORS if a != size and never_negative(size - a)]


def leaf(source, rows, columns):
    name = f"{source.choice('AB')}{SIZES.index(rows)}_{SIZES.index(columns)}"
    options = [fl.symbol(name, rows, columns)] * 4 + [fl.ones(rows, columns)]
    if rows == columns:
        options += [fl.symbol("S" + name, rows, rows, symmetric=True), fl.eye(rows)]
        options += [fl.symbol("D" + name, rows, rows, diagonal=True)]
    return source.choice(options)


def random_formula(source, rows, columns, depth, functions=False):
    """Return a formula of some shape. With `functions`, it may have inverses and determinants."""

    def part(height, width):
        return random_formula(source, height, width, depth - 1, functions)

    if depth <= 0 and rows in SIZES and columns in SIZES:
        return leaf(source, rows, columns)
    if depth <= 0:
        return fl.ones(rows, columns)
    inner = source.choice(SIZES)
    options = [
        lambda: part(rows, inner) @ part(inner, columns),
        lambda: part(rows, inner) @ part(inner, columns),
        lambda: part(rows, columns) - 2 * part(rows, columns),
        lambda: part(columns, rows).T,
        lambda: fl.hadamard(part(rows, columns), part(rows, columns)),
        lambda: part(inner, inner).trace() * part(rows, columns),
    ]
    if factorings(rows) and factorings(columns):
        (a, b), (c, d) = source.choice(factorings(rows)), source.choice(factorings(columns))
        options += [lambda: fl.kron(part(a, c), part(b, d))] * 4
    if factorings(rows * columns):
        options.append(lambda: nodes.Reshape(part(*source.choice(factorings(rows * columns))), rows, columns))
    if cuts(rows):
        top = source.choice(cuts(rows))
        options.append(lambda: nodes.Block(((part(top, columns),), (part(rows - top, columns),))))
    if larger := [size for size in SIZES if rows in cuts(size)]:
        whole = source.choice(larger)
        start = source.choice([0, whole - rows])
        options.append(lambda: nodes.Slice(part(whole, columns), start, rows, 0, columns))
    if rows == columns:
        options += [lambda: nodes.Diag(part(rows, source.choice([1, rows]))), lambda: part(rows, rows) ** 2]
    if rows == columns and functions:
        options += [lambda: part(rows, rows).inv(), lambda: part(inner, inner).det() * part(rows, rows)]
    if functions:
        options.append(lambda: part(columns, rows).pinv())
    return source.choice(options)()


def any_formula(source, depth, functions=False):
    return random_formula(source, source.choice(SIZES), source.choice(SIZES), depth, functions)


def rewritten(formula, source):
    """Return an equal formula, in which a law of tensor products has been applied to one part."""
    node = source.choice(nodes.walk([formula]))
    rows, columns = node.shape
    options = [node.transposed().T, fl.hadamard(fl.ones(rows, columns), node)]
    options.append(nodes.Reshape(nodes.Reshape(node, rows * columns, 1), rows, columns))
    for a, b in factorings(rows):
        options.append(fl.kron(fl.eye(a), fl.eye(b)) @ node)
    for top in cuts(rows)[:1]:
        upper, lower = nodes.Slice(node, 0, top, 0, columns), nodes.Slice(node, top, rows - top, 0, columns)
        options.append(nodes.Block(((upper,), (lower,))))
    match node:
        case nodes.Kronecker(x, y):
            options += [fl.kron(x, fl.eye(y.shape[0])) @ fl.kron(fl.eye(x.shape[1]), y)] * 9
        case nodes.Product(x, y):
            stacked = fl.kron(y.T, fl.eye(rows)) @ fl.vec(x)
            options += [nodes.Reshape(stacked, rows, columns)] * 9
        case nodes.Hadamard(x, y):
            options += [nodes.Reshape(fl.diag(fl.vec(y)) @ fl.vec(x), rows, columns)] * 9
    return analysis.substitutions([formula], {node: source.choice(options)})[formula]


def value_of_networks(total, letters, shape, inputs, sizes, order):
    """Add up networks by running through all the values of their indices."""
    element = scalars(order).rational

    def number(size):
        return evaluator.number(size, sizes)

    used = {entry.letter for network in total for entry in network.entries} - {EQUALITY}
    matrices = {letter: evaluator.value(letters[letter], inputs, sizes, order).rows for letter in used}
    sums = {}
    for network, coefficient in total.items():
        numeric = {
            x: (number(x.offset), [(i.number, number(s)) for i, s in x.digits]) for x in network.positions()
        }
        entries = [(letter, [numeric[x] for x in positions]) for letter, positions in network.entries]
        outer = numeric[network.row], numeric[network.column]
        for values in itertools.product(*(range(number(index.size)) for index in network.indices)):
            at = {index.number: value for index, value in zip(network.indices, values, strict=True)}
            term = element(coefficient)
            for letter, positions in entries:
                place = [offset + sum(at[i] * s for i, s in digits) for offset, digits in positions] or [0]
                assert min(place) >= 0
                if letter == EQUALITY:
                    term = term * element(int(place[0] == place[1]))
                else:
                    term = term * matrices[letter][place[0]][place[-1]]
            place = tuple(offset + sum(at[i] * s for i, s in digits) for offset, digits in outer)
            sums[place] = sums.get(place, element(0)) + term
    return Plain(order, [number(size) for size in shape], lambda i, j: sums.get((i, j), element(0)))


def work_of_networks(total, sizes):
    return sum(math.prod(evaluator.number(index.size, sizes) for index in x.indices) for x in total)
