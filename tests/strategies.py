"""Random formulas and updates, as plain tuples that formulab and the oracle each interpret."""

import contextlib
import math
import operator
import random
from fractions import Fraction

from hypothesis import strategies as st

import formulab as fl
from formulab.formulas import nodes
from tests.oracle import Plain, Singular, scalars

sources = st.integers(0, 2**32).map(random.Random)
# A dimension is a tuple of names that are added up. The name "nm" stands for the product of n and m.
DIMENSIONS = [("n",), ("n",), ("m",), ("1",), ("n", "m")]
ONE, BOTH = ("1",), ("n", "m")
N, M, PRODUCT = ("n",), ("m",), ("nm",)
LEAVES = (
    "symbol",
    "diagonal",
    "symmetric",
    "orthogonal",
    "scalar",
    "eye",
    "zeros",
    "ones",
    "constant",
    "size",
)
sizes = st.fixed_dictionaries({"n": st.sampled_from([2, 3, 1, 2, 0]), "m": st.sampled_from([1, 2, 0, 3])})
_BINARY = {"+": operator.add, "-": operator.sub, "@": operator.matmul}


@st.composite
def trees(draw, rows=None, columns=None, depth=4, constants=True, reducible=True):
    rows = rows or draw(st.sampled_from(DIMENSIONS))
    columns = columns or draw(st.sampled_from([rows, *DIMENSIONS]))

    def choose(options):
        return draw(st.sampled_from(options))

    def below(r, c):
        return draw(trees(r, c, depth - choose([1, 1, 2]), constants, reducible))

    return _tree(choose, below, rows, columns, depth, constants, reducible)


def any_tree(source, rows, columns, depth):
    """Draw from every kind of node, with dimensions as numbers and quotients too."""

    def below(r, c):
        return any_tree(source, r, c, depth - source.choice([1, 1, 2]))

    if rows == columns == ONE and source.random() < 0.25:
        return "size", ONE, ONE, source.choice([("n",), ("n",), ("m",), BOTH, ("n", "n")])
    if depth > 0 and source.random() < 0.1:
        return "times", ("inv", below(ONE, ONE)), below(rows, columns)
    if depth > 0 and rows == columns and source.random() < 0.08:
        return "diag", below(rows, source.choice([rows, ONE]))
    if depth > 0 and source.random() < 0.2:  # Products of dimensions stay inside, where no input has them.
        kinds = ["hadamard", "kron"] + ["vec"] * 2 * (columns == ONE) + ["adjugate"] * 2 * (rows == columns)
        match source.choice(kinds):
            case "hadamard":
                return "hadamard", below(rows, columns), below(rows, columns)
            case "kron":
                return "kron", below(rows, ONE), below(ONE, columns)
            case "vec":
                return "@", ("kron", below(rows, N), below(ONE, M)), ("reshape", below(M, N), PRODUCT, ONE)
            case "adjugate":
                return "adjugate", below(rows, rows)
    return _tree(source.choice, below, rows, columns, depth, constants=True, reducible=source.random() < 0.5)


def tensor_tree(source, rows, columns, depth, reducible):
    """Draw tensor products, vec, diag, adjugates and sⁿ, above and below the other kinds of node."""

    def below(r, c):
        return tensor_tree(source, r, c, depth - source.choice([1, 1, 2]), reducible)

    def factors(dimension):
        """Split a dimension into two whose product it is, in either order."""
        pair = [N, M] if dimension == PRODUCT and source.random() < 0.9 else [dimension, ONE]
        return source.sample(pair, 2)

    if depth <= 0 or source.random() < 0.45:
        return _tree(source.choice, below, rows, columns, depth, constants=True, reducible=reducible)
    square = rows == columns
    kinds = ["kron"] * (8 if PRODUCT in (rows, columns) else 1) + ["hadamard", "through", "through"]
    kinds += ["reshape"] * 4 * ({rows, columns} in ({PRODUCT, ONE}, {N, M}))
    kinds += ["diag"] * square + ["diagonal of"] * (columns == ONE)
    if not reducible:
        kinds += ["adjugate"] * square + ["to the size", "of a product"] * 3 * (rows == columns == ONE)
    match kind := source.choice(kinds):
        case "kron":
            return kind, *map(below, factors(rows), factors(columns))
        case "hadamard":
            return kind, below(rows, columns), below(rows, columns)
        case "through":
            return "@", below(rows, PRODUCT), below(PRODUCT, columns)
        case "reshape":
            return kind, below(*source.choice([(N, M), (M, N), (PRODUCT, ONE)])), rows, columns
        case "diag":
            return kind, below(rows, source.choice([rows, ONE]))
        case "diagonal of":
            return "@", ("diag", below(rows, rows)), ("ones", rows, ONE, "A")
        case "to the size":
            size = source.choice([N, BOTH, PRODUCT])
            return "det", ("times", below(ONE, ONE), ("eye", size, size, "A"))
        case "of a product":
            return source.choice(["trace", "det"]), below(PRODUCT, PRODUCT)
    return kind, below(rows, rows)


def tensor_trees(depth=3, reducible=True):
    def drawn(source):
        rows = source.choice([PRODUCT, PRODUCT, PRODUCT, *DIMENSIONS])
        return tensor_tree(source, rows, source.choice([rows, rows, ONE, N, M]), depth, reducible)

    return sources.map(drawn)


def _tree(choose, below, rows, columns, depth, constants, reducible):
    square = rows == columns
    if depth <= 0:
        kinds = ["symbol"] * 6 + ["diagonal", "diagonal", "eye", "symmetric"] * square + ["zeros", "ones"]
        kinds += ["orthogonal"] * square + ["scalar"] * 6 * (rows == columns == ONE)
        kind = choose(kinds + ["constant"] * (constants and "1" in rows + columns))
        return kind, rows, columns, choose("AAB")
    kinds = ["inv", "inv", "inv", "**"] * square + ["@", "+", "@", "-", "T", "*", "twice", "times", "slice"]
    kinds += [] if reducible else ["pinv", "times"] + ["trace", "det"] * 3 * (rows == columns == ONE)
    kind = choose(kinds + ["block"] * 4 * (len(rows + columns) > 2))
    match kind:
        case "@":
            inner = choose([rows, columns, *DIMENSIONS])
            return kind, below(rows, inner), below(inner, columns)
        case "+" | "-":
            return kind, below(rows, columns), below(rows, columns)
        case "twice":
            shared = below(rows, columns)
            return "+", shared, ("@", below(rows, rows), shared)
        case "times":
            return kind, below(ONE, ONE), below(rows, columns)
        case "slice":
            return (
                kind,
                below(*(BOTH if side in (("n",), ("m",)) else side for side in (rows, columns))),
                rows,
                columns,
            )
        case "trace" | "det":
            return kind, below(*[choose(DIMENSIONS)] * 2)
        case "T" | "pinv":
            return kind, below(columns, rows)
        case "*":
            return kind, below(rows, columns), choose([-1, 2, 3, 0, Fraction(1, 5)])
        case "**":
            return kind, below(rows, rows), choose([2, -2, 0, 3, -1])
        case "block":
            return kind, [[below((r,), (c,)) for c in columns] for r in rows]
    return kind, below(rows, rows)


def _interpret(tree, leaf, block, size):
    kind, *rest = tree

    def inner(part):
        return _interpret(part, leaf, block, size)

    if kind == "block":
        return block([[inner(cell) for cell in row] for row in rest[0]])
    if kind in LEAVES:
        return leaf(*tree)
    first = inner(rest[0])
    plain = isinstance(first, Plain)
    if kind in _BINARY:
        return _BINARY[kind](first, inner(rest[1]))
    if kind in ("*", "**"):
        return first * rest[1] if kind == "*" else first ** rest[1]
    if kind == "times":
        other = inner(rest[1])
        return (
            Plain(first.order, other.shape, lambda i, j: first.rows[0][0] * other.rows[i][j])
            if plain
            else first * other
        )
    if kind == "slice":
        starts = [size(("n",)) if side == ("m",) else 0 for side in rest[1:]]
        ends = [(start, start + size(side)) for start, side in zip(starts, rest[1:], strict=True)]
        return first.part(*(range(*x) for x in ends)) if plain else first[slice(*ends[0]), slice(*ends[1])]
    if kind in ("kron", "hadamard"):
        return getattr(Plain if plain else fl, kind)(first, inner(rest[1]))
    if kind == "reshape":
        return (Plain.reshape if plain else nodes.Reshape)(first, *map(size, rest[1:]))
    if kind == "diag":
        return first.diag() if plain else nodes.Diag(first)
    if kind in ("trace", "det") and plain:
        return Plain.of(first.order, [[getattr(first, kind)()]])
    return first.T if kind == "T" else getattr(first, kind)()


def _name(kind, rows, columns, letter):
    mark = {"diagonal": "D", "symmetric": "S", "orthogonal": "Q", "scalar": "t"}.get(kind, "")
    rows, columns = (("nxm",) if side == PRODUCT else side for side in (rows, columns))
    return f"{mark}{letter}_{''.join(rows)}_{''.join(columns)}"


class Case:
    """A formula with inputs. With `fixed`, its dimensions are numbers and it may have constants.

    With `scalar_constants`, it may have 1×1 constants anyway.
    """

    def __init__(self, tree, sizes, order, source, fixed=False, scalar_constants=False):
        self.scalar_constants = scalar_constants
        self.tree, self.sizes, self.order, self.source, self.fixed = tree, sizes, order, source, fixed
        self.inputs, self.constants = {}, {}
        self.formula = _interpret(tree, self._leaf, fl.block, self._dimension)
        for _ in range(8):
            if self.expected(self.inputs) is not None:
                break
            self.inputs = {name: self.random(*x.shape, name[0]) for name, x in self.inputs.items()}

    def size(self, dimension):
        return sum(math.prod(self.sizes.get(letter, 1) for letter in name) for name in dimension)

    def _dimension(self, names):
        if self.fixed:
            return self.size(names)
        return sum(1 if name == "1" else math.prod(map(fl.dims, name)) for name in names)

    def random(self, rows, columns, mark=""):
        values = scalars(self.order).rows(self.source, rows, columns)
        if mark in ("D", "S"):
            values = [
                [values[min(i, j)][max(i, j)] * (i == j or mark == "S") for j in range(rows)]
                for i in range(rows)
            ]
        if mark == "Q":  # A permutation, reflected in a vector unless that is orthogonal to itself.
            value = Plain.eye(self.order, rows).part(self.source.sample(range(rows), rows), range(rows))
            with contextlib.suppress(Singular):
                v = self.random(rows, 1)
                return value - v @ (v.T @ v).inv() @ v.T @ value * 2
            return value
        return Plain.of(self.order, values, (rows, columns))

    def _is_constant(self, kind, rows, columns):
        return kind == "constant" and (self.fixed or (self.scalar_constants and rows == columns == ONE))

    def _leaf(self, kind, rows, columns, letter):
        if kind == "size":  # In place of a letter, it has the dimension.
            return fl.eye(1) * self._dimension(letter)
        name, numbers = _name(kind, rows, columns, letter), (self.size(rows), self.size(columns))
        shape = self._dimension(rows), self._dimension(columns)
        if kind in ("eye", "zeros", "ones"):
            return fl.eye(shape[0]) if kind == "eye" else getattr(fl, kind)(*shape)
        if self._is_constant(kind, rows, columns):
            return fl.zeros(*shape) + self.constants.setdefault(name, self.random(*numbers)).matrix()
        self.inputs.setdefault(name, self.random(*numbers, name[0]))
        promise = {kind: True} if kind in ("diagonal", "symmetric", "orthogonal") else {}
        return fl.scalar(name) if kind == "scalar" else fl.symbol(name, *shape, **promise)

    def expected(self, inputs):
        """Return the oracle's value, or `None` where the formula is not executable."""

        def leaf(kind, rows, columns, letter):
            if kind == "size":
                return Plain.eye(self.order, 1, self.size(letter))
            if kind in ("eye", "zeros", "ones"):
                one = scalars(self.order).rational
                return Plain(
                    self.order,
                    (self.size(rows), self.size(columns)),
                    lambda i, j: one(int(kind == "ones" or (kind == "eye" and i == j))),
                )
            return (self.constants if self._is_constant(kind, rows, columns) else inputs)[
                _name(kind, rows, columns, letter)
            ]

        try:
            return _interpret(self.tree, leaf, Plain.block, self.size)
        except Singular:
            return None

    def matrices(self):
        return {name: value.matrix() for name, value in self.inputs.items()}

    def update(self, inputs, name, kind):
        """Return a random call of this kind, its step in a schedule, and the inputs after it."""
        old, source = inputs[name], self.source
        (height, width), rows = old.shape, old.tolist()
        i, j = source.randrange(height), source.randrange(width)
        if kind == "set_input":
            new = self.random(height, width, name[0])
            step, values, rows = (kind, name), [new.matrix()], new.tolist()
        elif name[0] == "Q":
            new = self.random(height, width, "Q")
            step, values = (
                ("add_product", name),
                [(new - old).matrix(), Plain.eye(self.order, width).matrix()],
            )
            rows = new.tolist()
        elif name[0] in "DS" or kind == "set_entry":
            j = i if name[0] == "D" else j
            rows[i][j] = scalars(self.order).draw(source)
            if name[0] == "S":
                rows[j][i] = rows[i][j]
            step, values = ("set_entry", name, i, j), [rows[i][j]]
        elif kind == "set_row":
            rows[i] = self.random(1, width).tolist()[0]
            step, values = (kind, name, i), [rows[i]]
        elif kind == "set_column":
            step, values = (kind, name, j), [self.random(1, height).tolist()[0]]
            for row, value in zip(rows, values[0], strict=True):
                row[j] = value
        else:
            rank = source.randint(0, 2)
            u, v = self.random(height, rank), self.random(rank, width)
            step, values, rows = (kind, name), [u.matrix(), v.matrix()], (old + u @ v).tolist()
        return (*step, *values), step, inputs | {name: Plain.of(self.order, rows)}


KINDS = st.sampled_from(["set_entry", "set_entry", "set_row", "set_column", "add_product"])
batches = st.lists(
    st.lists(st.tuples(st.integers(0, 5), KINDS), min_size=1, max_size=3), min_size=3, max_size=8
)
