"""Schoolbook matrices over FLINT's scalars. They share no code with formulab."""

from fractions import Fraction
from functools import cache, partial

import flint

import formulab as fl

ORDERS = {
    "GF2": 2,
    "GF3": 3,
    "GF65521": 65521,
    "M31": 2**31 - 1,
    "M61": 2**61 - 1,
    "M127": 2**127 - 1,
    "GF256": 2**8,
    "GF81": 3**4,
    "QQ": 0,
}


def field_of(order):
    return fl.GF(order) if order else fl.QQ


class Singular(Exception):
    pass


class Scalars:
    """Converts between FLINT's scalars and the numbers that formulab shows."""

    def __init__(self, order):
        self.order = order
        ((self.p, self.k),) = [(int(p), k) for p, k in flint.fmpz(order).factor()] if order else [(0, 1)]
        self.is_word = self.k == 1 and 0 < self.p < 2**64  # FLINT's `nmod` is several times quicker.
        if order:
            self.context = (
                partial(flint.nmod, mod=order) if self.is_word else flint.fq_default_ctx(self.p, self.k)
            )

    def rational(self, number):
        top, bottom = int(number.numerator), int(number.denominator)
        return self.context(top) / self.context(bottom) if self.order else flint.fmpq(top, bottom)

    def element(self, number):
        if self.k == 1:
            return self.rational(number)
        return self.context([number // self.p**i % self.p for i in range(self.k)])

    def number(self, element):
        if not self.order:
            return Fraction(int(element.p), int(element.q))
        if self.is_word:
            return int(element)
        return sum(int(c) * self.p**i for i, c in enumerate(element.to_list()))

    def draw(self, source):
        """Favour 0 and 1, so that singular matrices are common over every field."""
        if source.random() < 0.45:
            return source.randrange(2)
        if self.order:
            return source.choice([self.order - 1, source.randrange(self.order)])
        return Fraction(source.randint(-5, 5), source.choice([1, 1, 1, 2, 3]))

    def rows(self, source, rows, columns):
        return [[self.draw(source) for _ in range(columns)] for _ in range(rows)]


scalars = cache(Scalars)


class Plain:
    def __init__(self, order, shape, entry):
        self.order, self.shape = order, tuple(shape)
        self.rows = [[entry(i, j) for j in range(shape[1])] for i in range(shape[0])]

    @staticmethod
    def of(order, rows, shape=None):
        shape = shape or (len(rows), len(rows[0]))
        return Plain(order, shape, lambda i, j: scalars(order).element(rows[i][j]))

    @staticmethod
    def eye(order, n, scale=1):
        return Plain(order, (n, n), lambda i, j: scalars(order).rational(scale * (i == j)))

    @staticmethod
    def block(grid):
        rows = [[x for part in line for x in part.rows[i]] for line in grid for i in range(line[0].shape[0])]
        width = sum(part.shape[1] for part in grid[0])
        return Plain(grid[0][0].order, (len(rows), width), lambda i, j: rows[i][j])

    def tolist(self):
        return [[scalars(self.order).number(x) for x in row] for row in self.rows]

    def matrix(self):
        field = field_of(self.order)
        return field.zeros(*self.shape) if 0 in self.shape else field.matrix(self.tolist())

    def __add__(self, other):
        return Plain(self.order, self.shape, lambda i, j: self.rows[i][j] + other.rows[i][j])

    def __sub__(self, other):
        return self + other * -1

    def __mul__(self, number):
        factor = scalars(self.order).rational(number)
        return Plain(self.order, self.shape, lambda i, j: self.rows[i][j] * factor)

    def __matmul__(self, other):
        zero, inner = scalars(self.order).element(0), range(self.shape[1])
        return Plain(
            self.order,
            (self.shape[0], other.shape[1]),
            lambda i, j: sum((self.rows[i][k] * other.rows[k][j] for k in inner), zero),
        )

    def __pow__(self, exponent):
        base, result = self.inv() if exponent < 0 else self, Plain.eye(self.order, self.shape[0])
        for _ in range(abs(exponent)):
            result = result @ base
        return result

    @property
    def T(self):
        return Plain(self.order, self.shape[::-1], lambda i, j: self.rows[j][i])

    def _eliminated(self, columns):
        rows, rank, det = [list(row) for row in self.rows], 0, scalars(self.order).element(1)
        for j in range(columns):
            i = next((i for i in range(rank, len(rows)) if rows[i][j] != 0), None)
            if i is None:
                det *= 0
                continue
            rows[rank], rows[i] = rows[i], rows[rank]
            det *= rows[rank][j] if i == rank else -rows[rank][j]
            pivot = [x / rows[rank][j] for x in rows[rank]]
            for row in rows:
                if (factor := row[j]) != 0:
                    row[j:] = [x - factor * y for x, y in zip(row[j:], pivot[j:], strict=True)]
            rows[rank] = pivot
            rank += 1
        return rows, rank, det

    def rank(self):
        return self._eliminated(self.shape[1])[1]

    def det(self):
        return scalars(self.order).number(self._eliminated(self.shape[1])[2])

    def trace(self):
        zero = scalars(self.order).element(0)
        return scalars(self.order).number(sum((row[i] for i, row in enumerate(self.rows)), zero))

    def diag(self):
        """Return the diagonal matrix of a column's entries, or of a square matrix's diagonal."""
        zero, (n, width) = scalars(self.order).element(0), self.shape
        return Plain(self.order, (n, n), lambda i, j: self.rows[i][min(i, width - 1)] if i == j else zero)

    def kron(self, other):
        height, width = other.shape
        return Plain(
            self.order,
            (self.shape[0] * height, self.shape[1] * width),
            lambda i, j: self.rows[i // height][j // width] * other.rows[i % height][j % width],
        )

    def hadamard(self, other):
        return Plain(self.order, self.shape, lambda i, j: self.rows[i][j] * other.rows[i][j])

    def reshape(self, rows, columns):
        stacked = [entry for column in self.T.rows for entry in column]
        return Plain(self.order, (rows, columns), lambda i, j: stacked[i + rows * j])

    def adjugate(self):
        n = self.shape[0]

        def cofactor(i, j):
            minor = self.part([k for k in range(n) if k != i], [k for k in range(n) if k != j])
            return minor._eliminated(n - 1)[2] * (-1) ** (i + j)

        return Plain(self.order, self.shape, cofactor).T

    def rref(self):
        rows, rank, _ = self._eliminated(self.shape[1])
        pivots = tuple(next(j for j, x in enumerate(row) if x != 0) for row in rows[:rank])
        return Plain(self.order, self.shape, lambda i, j: rows[i][j]), pivots

    def part(self, rows, columns):
        return Plain(self.order, (len(rows), len(columns)), lambda i, j: self.rows[rows[i]][columns[j]])

    def pinv(self):
        echelon, pivots = self.rref()
        left, right = (
            self.part(range(self.shape[0]), pivots),
            echelon.part(range(len(pivots)), range(self.shape[1])),
        )
        return right.T @ (right @ right.T).inv() @ (left.T @ left).inv() @ left.T

    def inv(self):
        n = self.shape[0]
        rows, rank, _ = Plain.block([[self, Plain.eye(self.order, n)]])._eliminated(n)
        if rank < n:
            raise Singular
        return Plain(self.order, (n, n), lambda i, j: rows[i][n + j])


def same(matrix, plain):
    return matrix.shape == plain.shape and matrix.tolist() == plain.tolist()


def invertible(order, n, source):
    while True:
        if (plain := Plain.of(order, scalars(order).rows(source, n, n), (n, n))).rank() == n:
            return plain
