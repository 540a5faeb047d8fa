"""Text and LaTeX for numbers, names and grids. Each object puts its own display together.

To *elide* is to shorten for display: a long number keeps its ends, and a large matrix its corners.
"""

from formulab.typeset.base import Typeset, latex
from formulab.typeset.grids import (
    latex_array,
    latex_lines,
    latex_number_grid,
    number_grid,
    shown,
    text_grid,
)
from formulab.typeset.names import NameWithLatex, is_latex_notation, latex_name, latex_text
from formulab.typeset.numbers import decimal, is_shortened, latex_decimal, latex_number, number

__all__ = [
    "NameWithLatex",
    "Typeset",
    "decimal",
    "is_latex_notation",
    "is_shortened",
    "latex",
    "latex_array",
    "latex_decimal",
    "latex_lines",
    "latex_name",
    "latex_number",
    "latex_number_grid",
    "latex_text",
    "number",
    "number_grid",
    "shown",
    "text_grid",
]
