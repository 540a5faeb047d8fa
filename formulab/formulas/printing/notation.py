"""What all notations share: the walk over a formula, brackets, and leaving out parts of a long one.

A formula is written from the leaves up. Each node becomes a `Piece`, which records how tightly its
outermost operation binds, so that the node above can tell whether it needs brackets.

To print a new kind of node, add a case to `Notation._by_kind`; mypy reports the kind as missing there.
For `name(a, b)` in every notation, that case is one call of `function`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum, auto
from types import MappingProxyType
from typing import TYPE_CHECKING, ClassVar, NamedTuple, assert_never

from gmpy2 import mpq

from formulab import typeset
from formulab.fields import primitives
from formulab.formulas import nodes
from formulab.formulas.dimensions import Dim, Size
from formulab.formulas.nodes import Formula, Kind

NUMBER_STARTS = tuple("-0123456789")
"""The characters with which a number can start. A factor that starts so would run into the one before."""

_NARROWEST_LEFT_OUT = 5  # Dots in place of anything narrower would save nothing.


class Precedence(IntEnum):
    """How tightly an operation binds, from the loosest to the tightest."""

    SUM = auto()
    TENSOR = auto()  # A ⊗ B and A ∘ B.
    PRODUCT = auto()
    POWER = auto()
    ATOM = auto()


class Piece(NamedTuple):
    """A part of a formula, written out.

    Attributes:
        source: The text.
        precedence: That of its outermost operation.
        width: The room that it takes when displayed.
        divisor: For the inverse of a scalar, that scalar, so that a product with it can become a fraction.
    """

    source: str
    precedence: Precedence
    width: int
    divisor: Piece | None = None


def is_scalar_product(node: nodes.Product) -> bool:
    """Tell whether both factors of a product are 1×1."""
    return node.left.shape == node.right.shape == (1, 1)


def shows_matrices(scalar: Formula) -> bool:
    """Tell whether a scalar is written as a product with a matrix among its factors, as 2xᵀy is."""

    def is_one_factor(node: Kind) -> bool:
        if isinstance(node, nodes.Product):  # A quotient of scalars is written as one fraction.
            return isinstance(node.right, nodes.Inverse) and is_scalar_product(node)
        return not isinstance(node, nodes.Scaled)

    return any(node.shape != (1, 1) for node in nodes.walk([scalar], is_one_factor))


def slice_ranges(node: nodes.Slice, write_size: Callable[[Size], str]) -> list[str]:
    """Write a slice's rows and its columns as `start:stop`, without the ends that are the matrix's own."""
    ranges = []
    for start, length, whole in zip((node.top, node.left), node.shape, node.operand.shape, strict=True):
        first = "" if start == 0 else write_size(start)
        last = "" if start + length == whole else write_size(start + length)
        ranges.append(f"{first}:{last}")
    return ranges


def _as_number(formula: Formula) -> mpq | None:
    """Return the number that a formula is, if it is a plain multiple of the 1×1 identity."""
    match formula:
        case nodes.Identity(1):
            return mpq(1)
        case nodes.Scaled(factor, nodes.Identity(1)):
            return factor
    return None


class Notation(ABC):
    """One way to write formulas. It remembers each part that it has written.

    The rules are methods that take a node and the pieces of its operands. Those given here suit plain text.

    Args:
        max_width: Wider formulas get dots in place of their widest parts. `None` leaves nothing out.
    """

    dots: ClassVar[Piece] = Piece("…", Precedence.ATOM, 1)
    suffixes: ClassVar[Mapping[type[Formula], str]]
    """What follows the operand of an inverse, a pseudo-inverse and a transpose."""
    tensor_signs: ClassVar[Mapping[type[Formula], str]] = MappingProxyType(
        {nodes.Kronecker: " ⊗ ", nodes.Hadamard: " ∘ "}
    )

    def __init__(self, max_width: int | None) -> None:
        self.max_width = max_width
        self._pieces: dict[Formula, Piece] = {}

    def text(self, formula: Formula) -> str:
        """Write a formula."""
        return self.piece(formula).source

    def piece(self, formula: Formula) -> Piece:
        """Write a formula, and return its precedence and width too."""
        pieces = self._pieces
        for node in nodes.walk([formula], pieces.__contains__):
            if node not in pieces:
                pieces[node] = self.fitted(node, [pieces[operand] for operand in node.operands])
        return pieces[formula]

    def fitted(self, node: Kind, operands: list[Piece]) -> Piece:
        """Write one node, with dots for its widest operands until it fits in `max_width`."""
        piece = self._by_kind(node, operands)
        while self.max_width and piece.width > self.max_width and operands:
            widest = max(operand.width for operand in operands)
            if widest < _NARROWEST_LEFT_OUT:
                piece = self.dots
                break
            operands = [self.dots if operand.width == widest else operand for operand in operands]
            piece = self._by_kind(node, operands)
        if isinstance(node, nodes.Inverse) and node.shape == (1, 1):
            return piece._replace(divisor=operands[0])
        return piece

    def _by_kind(self, node: Kind, operands: list[Piece]) -> Piece:
        """Apply the rule for a node's kind."""
        match node:
            case nodes.Symbol():
                return self.symbol(node.name)
            case nodes.Constant():
                return self.constant(node)
            case nodes.Identity():
                return self.identity(node.size)
            case nodes.Zero():
                return self.zero(node)
            case nodes.Ones():
                return self.ones(node)
            case nodes.Sum():
                return self.sum(node, " + ", operands)
            case nodes.Difference():
                return self.sum(node, " - ", operands)
            case nodes.Product(nodes.Diag(matrix), nodes.Ones(_, 1)) if matrix.shape[1] != 1:
                return self.function("diagonal", [self._within(operands[0], matrix)])
            case nodes.Product():
                return self.product(node, *operands)
            case nodes.Scaled():
                return self.scaled(node, *operands)
            case nodes.Multiple():
                return self.multiple(node, *operands)
            case nodes.Power():
                return self.postfix(operands[0], self.exponent(node.exponent))
            case nodes.Inverse() | nodes.PseudoInverse() | nodes.Transpose():
                return self.postfix(operands[0], self.suffixes[type(node)])
            case nodes.Trace():
                if isinstance(node.operand, nodes.Identity):  # This is how a dimension becomes a scalar.
                    return self.dimension(node.operand.size)
                return self.function("tr", operands)
            case nodes.Determinant(nodes.Multiple(scalar, nodes.Identity(Dim() as size))):
                return self.power_by_dimension(scalar, self._within(operands[0], scalar), size)
            case nodes.Determinant():
                return self.function("det", operands)
            case nodes.Adjugate():
                return self.function("adj", operands)
            case nodes.Kronecker() | nodes.Hadamard():
                return self.tensor_product(node, *operands)
            case nodes.Reshape():
                entries = self._with_its_size(node.operand, operands[0])
                return self.function("vec", [entries]) if node.columns == 1 else self.reshape(node, entries)
            case nodes.Diag(matrix) if matrix.shape[1] != 1:
                return self.function("diag", [self.function("diagonal", operands)])
            case nodes.Diag():
                return self.function("diag", operands)
            case nodes.Slice():
                return self.slice(node, *operands)
            case nodes.Block():
                return self.block(node.arranged(operands))
            case _:
                if TYPE_CHECKING:  # mypy reports a kind without a case. At run time it is still printed.
                    assert_never(node)
                return self.function(node.word, operands)

    def _within(self, operand: Piece, part: Formula) -> Piece:
        """Return the piece for a part of an operand, or dots if the whole operand is left out."""
        return self.dots if operand is self.dots else self._pieces[part]

    # Putting pieces together.

    def join(self, precedence: Precedence, *parts: str | Piece) -> Piece:
        """Write strings and pieces one after another."""
        source = "".join(part if isinstance(part, str) else part.source for part in parts)
        return Piece(source, precedence, len(source))

    def atom(self, source: str) -> Piece:
        """Return a piece that never needs brackets."""
        return self.join(Precedence.ATOM, source)

    def brackets(self, piece: Piece) -> Piece:
        """Put a piece in brackets."""
        return self.join(Precedence.ATOM, "(", piece, ")")

    def at_least(self, precedence: Precedence, piece: Piece) -> Piece:
        """Put a piece in brackets if it binds less tightly than this."""
        return piece if piece.precedence >= precedence else self.brackets(piece)

    def later_factor(self, piece: Piece, starts: tuple[str, ...] = NUMBER_STARTS) -> Piece:
        """Bracket a piece that follows another if it is a sum, or starts with one of these strings."""
        if piece.source.startswith(starts):
            return self.brackets(piece)
        return self.at_least(Precedence.PRODUCT, piece)

    def arguments(self, operands: Sequence[Piece]) -> Piece:
        """Write pieces in brackets, with commas between them."""
        parts = [part for operand in operands for part in (", ", operand)]
        return self.brackets(self.join(Precedence.SUM, *parts[1:]))

    # Rules that most notations share.

    def number(self, value: mpq) -> str:
        """Write a number. One that is shortened goes in brackets."""
        written = typeset.number(value)
        return f"({written})" if typeset.is_shortened(value) else written

    def size(self, size: Size) -> str:
        """Write a number of rows or columns."""
        return str(size)

    def symbol(self, name: str) -> Piece:
        """Write an input."""
        return self.atom(name)

    def constant(self, node: nodes.Constant) -> Piece:
        """Write a fixed matrix."""
        return self.atom(f"<{primitives.size_of(node.value)} constant>")

    def zero(self, node: nodes.Zero) -> Piece:
        """Write a zero matrix."""
        return self.atom("0")

    def ones(self, node: nodes.Ones) -> Piece:
        """Write a matrix of ones."""
        return self.atom(f"ones({self.size(node.rows)}, {self.size(node.columns)})")

    def dimension(self, size: Size) -> Piece:
        """Write the trace of an identity, which is its size as a scalar."""
        if isinstance(size, int):
            return self.function("tr", [self.identity(size)])
        written = self.atom(self.size(size))
        return written if written.source.isidentifier() else self.brackets(written)

    def sum(self, node: Kind, sign: str, operands: Sequence[Piece]) -> Piece:
        """Write a sum or a difference. A multiple of the 1×1 identity is written as a bare number."""
        left, right = operands
        left_number, right_number = map(_as_number, node.operands)
        # Two bare numbers would not build a formula in Python, so such a sum keeps its identities.
        if left_number is not None and right_number is None:
            left = self.join(Precedence.PRODUCT, self.number(left_number))
        if right_number is not None and left_number is None:
            right = self.join(Precedence.PRODUCT, self.number(right_number))
        if right.precedence is not Precedence.TENSOR:
            right = self.later_factor(right, ("-",))
        return self.join(Precedence.SUM, left, sign, right)

    def postfix(self, operand: Piece, suffix: str) -> Piece:
        """Write an operand with an exponent, or with one of the `suffixes`."""
        return self.join(Precedence.POWER, self.at_least(Precedence.ATOM, operand), suffix)

    def function(self, name: str, operands: Sequence[Piece]) -> Piece:
        """Write `name(a, b, …)`."""
        return self.join(Precedence.ATOM, name, self.arguments(operands))

    def tensor_product(self, node: nodes.Kronecker | nodes.Hadamard, left: Piece, right: Piece) -> Piece:
        """Write A ⊗ B or A ∘ B.

        Authors differ on what A B ⊗ C means, so every product among the factors gets brackets. Only a run
        of one sign goes without, as in A ⊗ B ⊗ C.
        """
        if isinstance(node, nodes.Kronecker):
            left = self._with_its_size(node.left, left)
            right = self._with_its_size(node.right, right)
        if type(node.left) is not type(node):
            left = self.at_least(Precedence.POWER, left)
        right = self.at_least(Precedence.POWER, right)
        return self.join(Precedence.TENSOR, left, self.tensor_signs[type(node)], right)

    def _with_its_size(self, factor: Formula, piece: Piece) -> Piece:
        """Show the size of I, s I or 0, for places such as I ⊗ A and vec(I) where nothing else settles it."""
        if piece is self.dots or factor.shape == (1, 1):
            return piece
        match factor:
            case nodes.Identity(size):
                return self.subscripted(piece, [size])
            case nodes.Zero():
                return self.subscripted(piece, factor.shape)
            case nodes.Scaled(_, nodes.Identity(size)) | nodes.Multiple(_, nodes.Identity(size)):
                operands = [self._pieces[operand] for operand in factor.operands]
                operands[-1] = self.subscripted(operands[-1], [size])
                return self._by_kind(factor, operands)
        return piece

    def subscripted(self, piece: Piece, sizes: Sequence[Size]) -> Piece:
        """Write a size or a shape below a letter."""
        return self.join(Precedence.ATOM, piece, "_", self._grouped(sizes))

    def _grouped(self, sizes: Sequence[Size]) -> str:
        """Write a size or a shape, in brackets unless it is one number or one plain name."""
        if len(sizes) > 1:
            return "(" + "×".join(self._grouped([size]) for size in sizes) + ")"
        written = self.size(sizes[0])
        return written if written.isalpha() or written.isdigit() else f"({written})"

    def power_by_dimension(self, scalar: Formula, base: Piece, exponent: Dim) -> Piece:
        """Write sⁿ, which is stored as det(s I)."""
        number = _as_number(scalar)
        if number is not None and number.denominator == 1:
            digits = self.atom(self.number(number))
            base = self.brackets(digits) if number < 0 else digits
        return self.postfix(base, self.dimension_exponent(exponent))

    def reshape(self, node: nodes.Reshape, operand: Piece) -> Piece:
        """Write the entries of a matrix in another shape."""
        return self.function("reshape", [operand, *(self.atom(self.size(size)) for size in node.shape)])

    def slice(self, node: nodes.Slice, operand: Piece) -> Piece:
        """Write consecutive rows and columns of a matrix."""
        rows, columns = slice_ranges(node, self.size)
        return self.join(Precedence.ATOM, self.at_least(Precedence.ATOM, operand), f"[{rows}, {columns}]")

    # Rules that differ in each.

    @abstractmethod
    def identity(self, size: Size) -> Piece:
        """Write an identity matrix."""

    @abstractmethod
    def exponent(self, exponent: int) -> str:
        """Write what follows the base of a power."""

    @abstractmethod
    def dimension_exponent(self, exponent: Dim) -> str:
        """Write what follows a scalar that is raised to the power of a dimension."""

    @abstractmethod
    def product(self, node: nodes.Product, left: Piece, right: Piece) -> Piece:
        """Write a matrix product."""

    @abstractmethod
    def scaled(self, node: nodes.Scaled, operand: Piece) -> Piece:
        """Write a number times a formula."""

    @abstractmethod
    def multiple(self, node: nodes.Multiple, scalar: Piece, operand: Piece) -> Piece:
        """Write a 1×1 formula times a formula."""

    @abstractmethod
    def block(self, rows: Sequence[Sequence[Piece]]) -> Piece:
        """Write a block matrix."""
