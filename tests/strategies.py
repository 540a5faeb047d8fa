"""Random formulas and updates, as plain tuples that formulab and the oracle each interpret."""

import operator
import random
from fractions import Fraction

from hypothesis import strategies as st

import formulab as fl
from tests.oracle import Plain, Singular, scalars

sources = st.integers(0, 2**32).map(random.Random)
# A dimension is a tuple of names that are added up.
DIMENSIONS = [("n",), ("n",), ("m",), ("1",), ("n", "m")]
sizes = st.fixed_dictionaries({"n": st.sampled_from([2, 3, 1, 2, 0]), "m": st.sampled_from([1, 2, 0, 3])})
_BINARY = {"+": operator.add, "-": operator.sub, "@": operator.matmul}


@st.composite
def trees(draw, rows=None, columns=None, depth=4, constants=True):
    rows = rows or draw(st.sampled_from(DIMENSIONS))
    columns = columns or draw(st.sampled_from([rows, *DIMENSIONS]))

    def below(r, c):
        return draw(trees(r, c, depth - draw(st.sampled_from([1, 1, 2])), constants))

    square = rows == columns
    if depth <= 0:
        kinds = ["symbol"] * 6 + ["diagonal", "diagonal", "eye"] * square + ["zeros"]
        kind = draw(st.sampled_from(kinds + ["constant"] * (constants and "1" in rows + columns)))
        return kind, rows, columns, draw(st.sampled_from("AAB"))
    kinds = ["inv", "inv", "inv", "**"] * square + ["@", "+", "@", "-", "T", "*", "twice"]
    kind = draw(st.sampled_from(kinds + ["block"] * 4 * (len(rows + columns) > 2)))
    match kind:
        case "@":
            inner = draw(st.sampled_from([rows, columns, *DIMENSIONS]))
            return kind, below(rows, inner), below(inner, columns)
        case "+" | "-":
            return kind, below(rows, columns), below(rows, columns)
        case "twice":
            shared = below(rows, columns)
            return "+", shared, ("@", below(rows, rows), shared)
        case "T":
            return kind, below(columns, rows)
        case "*":
            return kind, below(rows, columns), draw(st.sampled_from([-1, 2, 3, 0, Fraction(1, 5)]))
        case "**":
            return kind, below(rows, rows), draw(st.sampled_from([2, -2, 0, 3, -1]))
        case "block":
            return kind, [[below((r,), (c,)) for c in columns] for r in rows]
    return kind, below(rows, rows)


def _interpret(tree, leaf, block):
    kind, *rest = tree
    if kind == "block":
        return block([[_interpret(cell, leaf, block) for cell in row] for row in rest[0]])
    if kind in ("symbol", "diagonal", "eye", "zeros", "constant"):
        return leaf(*tree)
    first = _interpret(rest[0], leaf, block)
    if kind in _BINARY:
        return _BINARY[kind](first, _interpret(rest[1], leaf, block))
    if kind in ("*", "**"):
        return first * rest[1] if kind == "*" else first ** rest[1]
    return first.T if kind == "T" else first.inv()


def _name(kind, rows, columns, letter):
    return f"{'D' * (kind == 'diagonal')}{letter}_{''.join(rows)}_{''.join(columns)}"


class Case:
    """A formula with inputs. With `fixed`, its dimensions are numbers and it may have constants."""

    def __init__(self, tree, sizes, order, source, fixed=False):
        self.tree, self.sizes, self.order, self.source, self.fixed = tree, sizes, order, source, fixed
        self.inputs, self.constants = {}, {}
        self.formula = _interpret(tree, self._leaf, fl.block)
        for _ in range(8):
            if self.expected(self.inputs) is not None:
                break
            self.inputs = {name: self.random(*x.shape, name[0] == "D") for name, x in self.inputs.items()}

    def size(self, dimension):
        return sum(self.sizes.get(name, 1) for name in dimension)

    def random(self, rows, columns, diagonal=False):
        values = scalars(self.order).rows(self.source, rows, columns)
        values = [[x * (i == j or not diagonal) for j, x in enumerate(row)] for i, row in enumerate(values)]
        return Plain.of(self.order, values, (rows, columns))

    def _leaf(self, kind, rows, columns, letter):
        name, numbers = _name(kind, rows, columns, letter), (self.size(rows), self.size(columns))
        shape = [sum(1 if x == "1" else fl.dims(x) for x in side) for side in (rows, columns)]
        shape = numbers if self.fixed else shape
        if kind in ("eye", "zeros"):
            return fl.eye(shape[0]) if kind == "eye" else fl.zeros(*shape)
        if kind == "constant" and self.fixed:
            return fl.zeros(*shape) + self.constants.setdefault(name, self.random(*numbers)).matrix()
        self.inputs.setdefault(name, self.random(*numbers, kind == "diagonal"))
        return fl.symbol(name, *shape, diagonal=kind == "diagonal")

    def expected(self, inputs):
        """Return the oracle's value, or `None` where the formula is not executable."""

        def leaf(kind, rows, columns, letter):
            if kind in ("eye", "zeros"):
                one = scalars(self.order).rational
                return Plain(
                    self.order,
                    (self.size(rows), self.size(columns)),
                    lambda i, j: one(int(kind == "eye" and i == j)),
                )
            return (self.constants if kind == "constant" and self.fixed else inputs)[
                _name(kind, rows, columns, letter)
            ]

        try:
            return _interpret(self.tree, leaf, Plain.block)
        except Singular:
            return None

    def matrices(self):
        return {name: value.matrix() for name, value in self.inputs.items()}

    def update(self, inputs, name, kind):
        """Return a random call of this kind, its step in a schedule, and the inputs after it."""
        old, source = inputs[name], self.source
        (height, width), rows = old.shape, old.tolist()
        i, j = source.randrange(height), source.randrange(width)
        if name[0] == "D" or kind == "set_entry":
            j = i if name[0] == "D" else j
            rows[i][j] = scalars(self.order).draw(source)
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
