"""The types in which a kind of node states its facts. `Node` lists the facts themselves."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple, Protocol, TypeAlias

from formulab.fields import Field
from formulab.fields.structured import Value
from formulab.formulas.dimensions import Size

SizeOf: TypeAlias = Callable[[Size], int]
"""Gives the number that a dimension stands for."""


class Environment(Protocol):
    """What a node is evaluated in. `binding.Binding` is one."""

    @property
    def field(self) -> Field:
        """The field of all values."""

    @property
    def values(self) -> Mapping[str, Value]:
        """The value of each input, by name."""

    @property
    def size(self) -> SizeOf:
        """Gives the number that a dimension stands for."""


class Linearity(Enum):
    """How a node's value depends on the values of its operands."""

    LEAF = auto()
    """It has no operands."""
    LINEAR = auto()
    """It is linear in all operands together, as a sum or a block matrix is."""
    MULTILINEAR = auto()
    """It is linear in each operand while the others stay fixed, as a product is."""
    NONLINEAR = auto()
    """Nothing is promised, as for an inverse. This is always safe to state."""


class Growth(NamedTuple):
    """Upper bounds on a node's value as a function of the inputs' entries, at fixed sizes.

    Write the value as P/q, for a matrix P and a scalar q of polynomials with integer coefficients. The
    bounds hold for q and for every entry of P. `Verdict.error_bound` is computed from them, so a bound
    that is too large costs little, and one that is too small makes a verdict overconfident.

    Attributes:
        degree: The total degree.
        bits: The binary logarithm of the sum of the coefficients' absolute values.
    """

    degree: int
    bits: int

    @staticmethod
    def of_entrywise(operands: Sequence[Growth], extra_bits: int = 0) -> Growth:
        """Bound a value whose entries are each a product, or a sum of two, of the operands' entries.

        Over the common denominator, every term has one numerator or denominator of each operand as a
        factor, so the bounds add. One more bit pays for adding two terms, and `extra_bits` for more.
        """
        degree = sum(operand.degree for operand in operands)
        bits = sum(operand.bits for operand in operands)
        return Growth(degree, bits + extra_bits + 1)

    def of_products(self, factors: int, size: int) -> Growth:
        """Bound a sum of at most `size ** factors` products, each of this many entries of one matrix."""
        return Growth(factors * self.degree, factors * (self.bits + size.bit_length()) + 1)


class Products(NamedTuple):
    """Some products of a dense rows × inner matrix with a dense inner × columns one."""

    rows: int
    inner: int
    columns: int
    times: int = 1


class Eliminations(NamedTuple):
    """Some Gaussian eliminations on a dense rows × columns matrix."""

    rows: int
    columns: int
    times: int = 1


class Cost(NamedTuple):
    """The work of computing one node from the values of its operands.

    It is counted, not priced. Each user puts its own prices on it: time for `evaluate` and `maintain`,
    steps for `verify`'s budget, and a safe upper bound for a certificate from a file.

    Attributes:
        entries: The entries that are written, beside the products and eliminations.
        products: The matrix products.
        eliminations: The eliminations.
    """

    entries: int
    products: tuple[Products, ...] = ()
    eliminations: tuple[Eliminations, ...] = ()
