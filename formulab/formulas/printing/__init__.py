"""Formulas as Python source, as plain mathematical text and as LaTeX.

`notation.py` walks a formula and picks a printing rule for each node. It is the only file here that a
new kind of node must be added to. `python.py`, `plain.py` and `tex.py` spell those rules out.
"""

from __future__ import annotations

from formulab.formulas.nodes import Formula
from formulab.formulas.printing.plain import MathNotation, ProofNotation
from formulab.formulas.printing.python import PythonNotation
from formulab.formulas.printing.tex import LatexNotation

__all__ = ["ProofNotation", "cell_text", "latex", "latex_width", "math_text", "text"]

# Parts of a formula are left out once it is wider than this.
_TEXT_WIDTH = 400  # Characters: a few lines of a terminal.
_CELL_WIDTH = 40  # Characters in one cell of a grid.
_LATEX_WIDTH = 80  # Glyphs: one line of a notebook.


def text(formula: Formula) -> str:
    """Write a formula as the Python that builds it, shortened if it is long."""
    return PythonNotation(_TEXT_WIDTH).text(formula)


def math_text(formula: Formula) -> str:
    """Write a formula as a mathematician would in plain text, shortened if it is long."""
    return MathNotation(_TEXT_WIDTH).text(formula)


def cell_text(formula: Formula) -> str:
    """Write a formula for one cell of a grid."""
    return MathNotation(_CELL_WIDTH).text(formula)


def latex(formula: Formula, elide: bool, width: int = _LATEX_WIDTH) -> str:
    """Write a formula in LaTeX, shortened to about `width` glyphs if `elide`."""
    return LatexNotation(width if elide else None).text(formula)


def latex_width(formula: Formula) -> int:
    """Estimate how many glyphs wide a formula is."""
    return LatexNotation(_LATEX_WIDTH).piece(formula).width
