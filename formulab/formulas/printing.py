"""Formulas as Python text and as LaTeX."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, assert_never

from formulab import typeset
from formulab.errors import LimitError
from formulab.fields import display, primitives
from formulab.formulas import nodes
from formulab.formulas.dimensions import Dim, Size
from formulab.formulas.nodes import Formula, Kind

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
# Written out, a formula with shared parts can be exponentially long.
_LONGEST = 1_000_000
_TEXT_WIDTH, _LATEX_WIDTH = 400, 80
_RAISED = str.maketrans("+-0123456789", "⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class _Piece(NamedTuple):
    source: str
    binding: int
    width: int
    divisor: _Piece | None = None  # For the inverse of a scalar, that scalar.


def _factor(number: str) -> str:
    """Bracket a shortened fraction, so that its decimal value does not run into the formula."""
    return f"({number})" if " ≈ " in number or r"\approx" in number else number


def _ends(node: nodes.Slice, write: Callable[[Size], str]) -> list[str]:
    """Write a slice's rows and columns, leaving out the ends that are the matrix's own."""
    spans = zip((node.top, node.left), node.shape, node.operand.shape, strict=True)
    return [
        write(start) * (start != 0) + ":" + write(start + size) * (start + size != whole)
        for start, size, whole in spans
    ]


def _on_scalars(node: Kind) -> bool:
    """Tell whether a node is arithmetic on 1×1 formulas."""
    return isinstance(node, nodes.Operation) and all(x.shape == (1, 1) for x in node.operands)


def _number(formula: Formula) -> str | None:
    """Write a formula that is a plain number as one."""
    match formula:
        case nodes.Identity(1):
            return "1"
        case nodes.Scaled(factor, nodes.Identity(1)):
            return _factor(typeset.number(factor))
    return None


def _shows_matrices(scalar: Formula) -> bool:
    """Tell whether a scalar is written as a product with a matrix among its factors, as 2xᵀy is."""

    def is_factor(node: Kind) -> bool:
        quotient = isinstance(node, nodes.Product) and isinstance(node.right, nodes.Inverse)
        return (quotient and _on_scalars(node)) or not isinstance(node, nodes.Product | nodes.Scaled)

    return any(node.shape != (1, 1) for node in nodes.walk([scalar], is_factor))


class _Text:
    """Python's spelling. Widths count characters."""

    gap = _Piece("…", _ATOM, 1)

    def wrap(self, piece: _Piece, binding: int) -> _Piece:
        return piece if piece.binding >= binding else self.brackets(piece)

    def brackets(self, piece: _Piece) -> _Piece:
        return self.join(_ATOM, "(", piece, ")")

    def join(self, binding: int, *parts: str | _Piece) -> _Piece:
        source = "".join(part if isinstance(part, str) else part.source for part in parts)
        return _Piece(source, binding, len(source))

    def sum(self, node: nodes.Sum | nodes.Difference, below: list[_Piece]) -> _Piece:
        signed = below[1].source.startswith("-")
        right = self.brackets(below[1]) if signed else self.wrap(below[1], _PRODUCT)
        return self.join(_SUM, below[0], " + " if isinstance(node, nodes.Sum) else " - ", right)

    def quotient(self, top: _Piece, bottom: _Piece) -> _Piece:
        return self.join(_PRODUCT, self.wrap(top, _PRODUCT), " / ", self.wrap(bottom, _POWER))

    def piece(self, node: Kind, below: list[_Piece]) -> _Piece:
        match node:
            case nodes.Sum() | nodes.Difference():
                numbers = [_number(operand) for operand in node.operands]
                if not all(numbers):  # Two plain numbers would not build a formula.
                    below = [self.join(_PRODUCT, k) if k else x for k, x in zip(numbers, below, strict=True)]
                return self.sum(node, below)
            case nodes.Multiple() if below[0].divisor:
                return self.quotient(below[1], below[0].divisor)
            case nodes.Product() if below[1].divisor and _on_scalars(node):
                return self.quotient(below[0], below[1].divisor)
            case nodes.Scaled(factor) if below[0].divisor:
                return self.quotient(self.join(_PRODUCT, _factor(typeset.number(factor))), below[0].divisor)
            case nodes.Trace(nodes.Identity(Dim() as size)):
                return self.join(_ATOM, str(size) if str(size).isidentifier() else f"({size})")
            case nodes.Symbol():
                return self.join(_ATOM, node.name)
            case nodes.Constant():
                return self.join(_ATOM, f"<{primitives.size_of(node.value)} constant>")
            case nodes.Identity():
                return self.join(_ATOM, f"eye({node.shape[0]})")
            case nodes.Zero():
                return self.join(_ATOM, f"zeros({node.shape[0]}, {node.shape[1]})")
            case nodes.Product():
                left, right = self.wrap(below[0], _PRODUCT), self.wrap(below[1], _POWER)
                return self.join(_PRODUCT, left, " * " if _on_scalars(node) else " @ ", right)
            case nodes.Scaled():
                factor = "-" if node.factor == -1 else f"{_factor(typeset.number(node.factor))} * "
                return self.join(_PRODUCT, factor, self.wrap(below[0], _POWER))
            case nodes.Power():
                exponent = typeset.number(node.exponent)
                return self.join(_POWER, self.wrap(below[0], _ATOM), f" ** {exponent}")
            case nodes.Block():
                rows = node.arranged(below)
                lines = ", ".join(f"[{', '.join(cell.source for cell in row)}]" for row in rows)
                return self.join(_ATOM, f"block([{lines}])")
            case nodes.Ones():
                return self.join(_ATOM, f"ones({node.rows}, {node.columns})")
            case nodes.Multiple():
                return self.join(_PRODUCT, self.wrap(below[0], _PRODUCT), " * ", self.wrap(below[1], _POWER))
            case nodes.Diag():
                return self.join(_ATOM, "diag(", below[0], ")")
            case nodes.Slice():
                suffix = f"[{', '.join(_ends(node, str))}]"
            case nodes.PseudoInverse():
                suffix = ".pinv()"
            case nodes.Trace():
                suffix = ".trace()"
            case nodes.Determinant():
                suffix = ".det()"
            case nodes.Inverse():
                suffix = ".inv()"
            case nodes.Transpose():
                suffix = ".T"
            case _:
                assert_never(node)
        return self.join(_ATOM, self.wrap(below[0], _ATOM), suffix)


class _Compact(_Text):
    """A mathematician's spelling, short enough for the cells of a block matrix."""

    def beside(self, left: _Piece, right: _Piece) -> _Piece:
        right = self.brackets(right) if right.source[0] in "-0123456789" else self.wrap(right, _PRODUCT)
        return self.join(_PRODUCT, self.wrap(left, _PRODUCT), " ", right)

    def piece(self, node: Kind, below: list[_Piece]) -> _Piece:
        match node:
            case nodes.Identity() | nodes.Zero():
                return self.join(_ATOM, "I" if isinstance(node, nodes.Identity) else "0")
            case nodes.Transpose():
                return self.join(_POWER, self.wrap(below[0], _ATOM), "ᵀ")
            case nodes.Inverse() | nodes.PseudoInverse() | nodes.Power():
                raised = str(node.exponent) if isinstance(node, nodes.Power) else "+"
                raised = "-1" if isinstance(node, nodes.Inverse) else raised
                return self.join(_POWER, self.wrap(below[0], _ATOM), raised.translate(_RAISED))
            case nodes.Scaled(factor, nodes.Identity(1)) if factor != -1:
                return self.join(_PRODUCT, _factor(typeset.number(factor)))
            case nodes.Multiple(scalar) if _shows_matrices(scalar):
                return self.beside(self.brackets(below[0]), below[1])
            case nodes.Product() | nodes.Multiple():
                return self.beside(*below)
            case nodes.Scaled(factor) if factor == -1 and not below[0].source.startswith("-"):
                return self.join(_PRODUCT, "-", self.wrap(below[0], _PRODUCT))
            case nodes.Scaled(factor) if factor != -1:
                return self.beside(self.join(_PRODUCT, _factor(typeset.number(factor))), below[0])
            case nodes.Trace(nodes.Identity()):
                pass
            case nodes.Trace() | nodes.Determinant():
                return self.join(
                    _ATOM, "tr" if isinstance(node, nodes.Trace) else "det", self.brackets(below[0])
                )
            case nodes.Block():
                rows = "; ".join(", ".join(cell.source for cell in row) for row in node.arranged(below))
                return self.join(_ATOM, f"[{rows}]")
        return super().piece(node, below)


class _Latex(_Text):
    """LaTeX. Widths estimate the glyphs that a reader sees."""

    gap = _Piece(r"\cdots", _ATOM, 2)

    def __init__(self, elide: bool) -> None:
        self.elide = elide

    def brackets(self, piece: _Piece) -> _Piece:
        return self.join(_ATOM, r"\left(", piece, r"\right)")

    def join(self, binding: int, *parts: str | _Piece) -> _Piece:
        width = sum(min(len(p.strip()), 1) + (p in (" + ", " - ")) for p in parts if isinstance(p, str))
        width += sum(part.width for part in parts if isinstance(part, _Piece))
        return super().join(binding, *parts)._replace(width=width)

    def quotient(self, top: _Piece, bottom: _Piece) -> _Piece:
        return _Piece(rf"\frac{{{top.source}}}{{{bottom.source}}}", _PRODUCT, max(top.width, bottom.width))

    def multiple(self, node: nodes.Multiple, scalar: _Piece, operand: _Piece) -> _Piece:
        """Put the scalar in front. A product such as xᵀy keeps its brackets, or it would seem to go on."""
        if scalar.divisor:
            if not isinstance(node.operand, nodes.Identity) and r"\begin" not in operand.source:
                return self.quotient(operand, scalar.divisor)
            scalar = self.quotient(self.join(_ATOM, "1"), scalar.divisor)
        scalar = self.brackets(scalar) if _shows_matrices(node.scalar) else self.wrap(scalar, _PRODUCT)
        numeric = operand.source.startswith((r"\frac", *"-0123456789"))
        operand = self.brackets(operand) if numeric else self.wrap(operand, _PRODUCT)
        return self.join(_PRODUCT, scalar, r" \, ", operand)

    def piece(self, node: Kind, below: list[_Piece]) -> _Piece:
        match node:
            case nodes.Sum() | nodes.Difference():
                return self.sum(node, below)
            case nodes.Symbol():
                return _Piece(typeset.latex_name(node.name), _ATOM, len(node.name))
            case nodes.Constant():
                if self.elide and not all(0 < size <= 4 for size in node.value.shape):
                    return _Piece(rf"[\cdots]_{{{node.shape[0]} \times {node.shape[1]}}}", _ATOM, 6)
                grid = typeset.latex_number_grid(display.cells(node.value, self.elide), self.elide)
                return _Piece(grid, _ATOM, 3 * node.value.shape[1])
            case nodes.Identity():
                return self.join(_ATOM, "1" if node.size == 1 else "I")
            case nodes.Zero():
                return self.join(_ATOM, "0")
            case nodes.Scaled(factor, nodes.Identity(1)):
                return self.join(_PRODUCT, _factor(typeset.latex_number(factor, self.elide)))
            case nodes.Trace(nodes.Identity(size)):
                binding = _SUM if " " in str(size) else _PRODUCT if "*" in str(size) else _ATOM
                return self.join(binding, typeset.latex(size))
            case nodes.Product() if below[1].divisor and _on_scalars(node):
                return self.quotient(below[0], below[1].divisor)
            case nodes.Scaled(factor) if below[0].divisor and factor.denominator == 1:
                top = self.join(_ATOM, typeset.latex_number(abs(factor), self.elide))
                return self.join(_PRODUCT, "-" * (factor < 0), self.quotient(top, below[0].divisor))
            case nodes.Product():
                signed = isinstance(node.right, nodes.Scaled) or below[1].source[0] in "-0123456789"
                right = self.brackets(below[1]) if signed else self.wrap(below[1], _PRODUCT)
                # Names that are set as text would run together without a thin space.
                space = r" \, " if r"\text" in below[0].source + right.source else " "
                return self.join(_PRODUCT, self.wrap(below[0], _PRODUCT), space, right)
            case nodes.Scaled():
                number = "-" if node.factor == -1 else _factor(typeset.latex_number(node.factor, self.elide))
                plain = not below[0].source.startswith((r"\frac", *"-0123456789"))
                operand = self.wrap(below[0], _PRODUCT) if plain else self.brackets(below[0])
                return self.join(_PRODUCT, number, operand)
            case nodes.Block():
                rows = node.arranged(below)
                width = sum(2 + max(cell.width for cell in col) for col in zip(*rows, strict=True))
                grid = typeset.latex_array([[cell.source for cell in row] for row in rows])
                return _Piece(grid, _ATOM, width)
            case nodes.Power():
                exponent = typeset.latex_number(node.exponent, self.elide)
            case nodes.Ones():
                sizes = r" \times ".join(
                    f"({typeset.latex(size)})" if " " in str(size) else typeset.latex(size)
                    for size in node.shape[: 1 if node.columns == 1 else 2]
                )
                return _Piece(rf"\mathbf{{1}}_{{{sizes}}}", _ATOM, 3)
            case nodes.Multiple():
                return self.multiple(node, *below)
            case nodes.Trace() | nodes.Determinant() | nodes.Diag():
                name = {"Trace": "tr", "Determinant": "det", "Diag": "diag"}[type(node).__name__]
                return self.join(_POWER, rf"\operatorname{{{name}}}", self.brackets(below[0]))
            case nodes.Slice():
                ends = r",\,".join(_ends(node, typeset.latex))
                whole = self.brackets(below[0]) if "_" in below[0].source else self.wrap(below[0], _ATOM)
                return self.join(_POWER, whole, f"_{{{ends}}}")
            case nodes.PseudoInverse():
                exponent = "+"
            case nodes.Inverse():
                exponent = "-1"
            case nodes.Transpose():
                exponent = r"\top"
            case _:
                assert_never(node)
        return self.join(_POWER, self.wrap(below[0], _ATOM), f"^{{{exponent}}}")


def _write(formula: Formula, style: _Text, width: int | None) -> _Piece:
    """Write from the leaves up, replacing the widest operands wherever `width` is passed."""
    pieces: dict[Formula, _Piece] = {}
    for node in nodes.walk([formula]):
        below = [pieces[operand] for operand in node.operands]
        piece = style.piece(node, below)
        while width and piece.width > width and below:
            widest = max(cell.width for cell in below)
            if widest <= 4:
                piece = style.gap
                break
            below = [style.gap if cell.width == widest else cell for cell in below]
            piece = style.piece(node, below)
        if isinstance(node, nodes.Inverse) and node.shape == (1, 1):
            piece = piece._replace(divisor=below[0])
        if len(piece.source) > _LONGEST and not width:
            raise LimitError("written out in full this formula is too long; pass elide=True")
        pieces[node] = piece
    return pieces[formula]


def text(formula: Formula) -> str:
    """Write a formula as the Python that builds it, shortened if it is long."""
    return _write(formula, _Text(), _TEXT_WIDTH).source


def math_text(formula: Formula) -> str:
    """Write a formula as a mathematician would in plain text, shortened if it is long."""
    return _write(formula, _Compact(), _TEXT_WIDTH).source


def cell_text(formula: Formula) -> str:
    """Write a formula for one cell of a grid."""
    return _write(formula, _Compact(), 40).source


def latex(formula: Formula, elide: bool, width: int = _LATEX_WIDTH) -> str:
    """Write a formula in LaTeX, shortened to about `width` glyphs if `elide`."""
    return _write(formula, _Latex(elide), width if elide else None).source


def latex_width(formula: Formula) -> int:
    """Estimate how many glyphs wide a formula is."""
    return _write(formula, _Latex(True), _LATEX_WIDTH).width
