"""An oracle for derivatives: formulas evaluated entry by entry on dual numbers a + b h, with h² = 0.

It shares no arithmetic with formulab. Duals of duals give second derivatives.
"""

from dataclasses import dataclass

import flint
import numpy as np

from formulab.formulas import nodes
from formulab.formulas.dimensions import number_at


@dataclass
class Dual:
    value: object
    slope: object

    def __add__(self, other):
        return Dual(self.value + other.value, self.slope + other.slope)

    def __sub__(self, other):
        return Dual(self.value - other.value, self.slope - other.slope)

    def __mul__(self, other):
        return Dual(self.value * other.value, self.value * other.slope + self.slope * other.value)

    def __truediv__(self, other):
        quotient = self.value / other.value
        return Dual(quotient, (self.slope - quotient * other.slope) / other.value)


class Oracle:
    """Differentiates over Q, if the characteristic is 0, or else over GF(p)."""

    def __init__(self, characteristic, sizes, order=1):
        self.characteristic = characteristic
        self.sizes = sizes
        self.order = order

    def number(self, value, slopes=(0, 0), order=None):
        """Return value + slopes[0] h₁ + slopes[1] h₂."""
        order = self.order if order is None else order
        if order == 0:
            p = self.characteristic
            return flint.nmod(int(value), p) if p else flint.fmpq(int(value))
        return Dual(self.number(value, slopes, order - 1), self.number(slopes[order - 1], order=order - 1))

    def matrix(self, integers):
        return np.frompyfunc(self.number, 1, 1)(np.array(integers, object))

    def derivative(self, formula, point, variable, *directions):
        """Return the derivative's entries as text. Raise `ZeroDivisionError` where f has no value."""
        inputs = {name: self.matrix(rows) for name, rows in point.items()}
        moved = np.frompyfunc(lambda value, *slopes: self.number(value, slopes), 1 + self.order, 1)
        inputs[variable] = moved(*(np.array(rows, object) for rows in (point[variable], *directions)))
        values = {}
        for node in nodes.walk([formula]):
            values[node] = self.value(node, [values[x] for x in node.operands], inputs)
        entries = values[formula]
        for _ in directions:
            entries = np.frompyfunc(lambda entry: entry.slope, 1, 1)(entries)
        return [[str(entry) for entry in row] for row in entries]

    def det(self, a):
        total = self.number(0 if len(a) else 1)
        for j in range(len(a)):
            total = total + a[0, j] * self.cofactor(a, 0, j)
        return total

    def cofactor(self, a, i, j):
        return self.number((-1) ** (i + j)) * self.det(np.delete(np.delete(a, i, 0), j, 1))

    def adjugate(self, a):
        return np.array([[self.cofactor(a, j, i) for j in range(len(a))] for i in range(len(a))])

    def inverse(self, a):
        return self.adjugate(a) / self.det(a)

    def value(self, node, operands, inputs):
        def size(dimension):
            return number_at(dimension, self.sizes)

        rows, columns = map(size, node.shape)
        a, b = [*operands, None, None][:2]
        match node:
            case nodes.Symbol():
                return inputs[node.name]
            case nodes.Constant():
                return self.matrix(node.value.tolist())
            case nodes.Identity():
                return self.matrix(np.eye(rows, dtype=int))
            case nodes.Zero():
                return self.matrix(np.zeros((rows, columns), int))
            case nodes.Ones():
                return self.matrix(np.ones((rows, columns), int))
            case nodes.Sum():
                return a + b
            case nodes.Difference():
                return a - b
            case nodes.Scaled():
                return a * self.number(node.factor.numerator) / self.number(node.factor.denominator)
            case nodes.Transpose():
                return a.T
            case nodes.Trace():
                return np.array([[a.trace()]])
            case nodes.Diag():
                return a * self.matrix(np.eye(rows, dtype=int))
            case nodes.Slice():
                return a[size(node.top) :, size(node.left) :][:rows, :columns]
            case nodes.Block():
                return np.block(node.arranged(operands))
            case nodes.Product():
                return a @ b
            case nodes.Multiple() | nodes.Hadamard():
                return a * b
            case nodes.Power(_, 0):
                return self.matrix(np.eye(rows, dtype=int))
            case nodes.Power():
                return np.linalg.matrix_power(a, node.exponent)
            case nodes.Inverse():
                return self.inverse(a)
            case nodes.PseudoInverse():  # Of full rank only.
                return self.inverse(a.T @ a) @ a.T if rows <= columns else a.T @ self.inverse(a @ a.T)
            case nodes.Determinant():
                return np.array([[self.det(a)]])
            case nodes.Adjugate():
                return self.adjugate(a)
            case nodes.Kronecker():
                return np.kron(a, b)
            case nodes.Reshape():
                return a.reshape((rows, columns), order="F")
        raise AssertionError(f"the oracle lacks {node.word}")


# The words of the kinds of node that are meant to have no derivative.
WITHOUT_RULES = frozenset()
