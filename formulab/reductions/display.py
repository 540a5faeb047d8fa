"""How a reduction is shown in a terminal and in LaTeX: its block matrix N, and where the formula is in N⁻¹.

A small N is written out, with the size of each block row and column in the margin. Of a large one only the
*pattern* is shown, which says whether each block is zero, constant or depends on an input.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from enum import Enum
from typing import NamedTuple

from formulab import typeset
from formulab.capacity import check_shape
from formulab.constructions.system import BlockSystem
from formulab.formulas import Formula, analysis, nodes, printing
from formulab.formulas.dimensions import Size

# In a terminal.
_LINE_WIDTH = 100
_MOST_TEXT_BLOCKS = 24  # More block columns never fit in a line.
_MOST_MARKS = 48  # The most cells each way in a pattern. The mark for a cell takes two characters.
# In a notebook, where widths are counted in glyphs.
_NOTEBOOK_WIDTH = 72
_MOST_LATEX_BLOCKS = 10
_COLUMN_GAP = 2
_SIDE_BY_SIDE_COLUMN = 6  # With N⁻¹ beside N, each block column needs this besides N's entries,
_SIDE_BY_SIDE_MARGINS = 16  # and the two names and margins need this.
_STRUT = r"\rule{0pt}{2.7ex}"  # Or exponents touch the row above.


class Standing(Enum):
    """What is known of a reduction. The values complete the sentence "f … block (i, j) of N⁻¹"."""

    TRUE = "is"
    CLAIMED = "is claimed to be"
    REFUTED = "is wrongly claimed to be"


class BlockPattern(NamedTuple):
    """Where N is not zero, on a square grid of cells that may each cover several blocks.

    Attributes:
        side: The number of cells each way.
        blocks_per_cell: The number of blocks that a cell covers each way.
        has_input: For each cell that is not zero, whether a block in it depends on an input.
    """

    side: int
    blocks_per_cell: int
    has_input: dict[tuple[int, int], bool]


def _block_count(system: BlockSystem) -> int:
    return max(len(system.heights), len(system.widths))


def pattern(system: BlockSystem, most_cells: int) -> BlockPattern:
    """Return N's pattern on a grid with at most this many cells each way."""
    blocks_per_cell = math.ceil(_block_count(system) / most_cells)
    blocks = system.entries.values()
    depend_on_input = analysis.depending_on(nodes.symbols_of(blocks), nodes.walk(blocks))
    has_input: dict[tuple[int, int], bool] = {}
    for (i, j), block in system.entries.items():
        cell = (i // blocks_per_cell, j // blocks_per_cell)
        has_input[cell] = has_input.get(cell, False) or block in depend_on_input
    return BlockPattern(math.ceil(_block_count(system) / blocks_per_cell), blocks_per_cell, has_input)


def summary(system: BlockSystem) -> str:
    """Say how large N is."""
    return f"N has size {sum(system.heights)}, in {len(system.heights)}×{len(system.widths)} blocks"


def labelled_text(heights: Sequence[Size], widths: Sequence[Size], cells: list[list[str]]) -> list[str]:
    """Lay cells out in lines, with the size of each block row and column."""
    head = ["", "", *map(str, widths)]
    body = [[str(height), "|", *row] for height, row in zip(heights, cells, strict=True)]
    return typeset.text_grid([head, *body])


def _block_lines(system: BlockSystem) -> list[str] | None:
    """Write N's blocks out, unless that is too wide for a terminal."""
    if _block_count(system) > _MOST_TEXT_BLOCKS:
        return None
    cells = [["·"] * len(system.widths) for _ in system.heights]
    for (i, j), block in system.entries.items():
        cells[i][j] = printing.cell_text(block)
    lines = labelled_text(system.heights, system.widths, cells)
    return lines if len(lines[0]) <= _LINE_WIDTH else None


def _pattern_lines(system: BlockSystem) -> list[str]:
    """Draw N's pattern with one character for each cell, and a legend."""
    _, blocks_per_cell, has_input = pattern(system, _MOST_MARKS)
    rows = math.ceil(len(system.heights) / blocks_per_cell)
    columns = math.ceil(len(system.widths) / blocks_per_cell)
    marks = [["·"] * columns for _ in range(rows)]
    for (i, j), depends_on_input in has_input.items():
        marks[i][j] = "#" if depends_on_input else "o"
    legend = "# input, o constant"
    if blocks_per_cell > 1:
        legend += f"; a mark is {blocks_per_cell}×{blocks_per_cell} blocks"
    return [*map(" ".join, marks), legend]


def text(system: BlockSystem, formula: Formula, standing: Standing) -> str:
    """Show N with the size of each block row and column, or its pattern if that is too wide."""
    claim = f"{standing.value} block ({system.row}, {system.column}) of N⁻¹. {summary(system)}:"
    matrix = _block_lines(system) or _pattern_lines(system)
    return "\n".join([f"{formula}", claim, *matrix])


def _entries_width(system: BlockSystem) -> int:
    """Estimate the glyphs that N's block columns take together, each with its label."""
    widths = [len(str(size).replace(" ", "")) for size in system.widths]
    for (_, j), block in system.entries.items():
        widths[j] = max(widths[j], printing.latex_width(block))
    return sum(widths)


def fits(system: BlockSystem) -> bool:
    """Tell whether the blocks can be typeset in the width of a notebook."""
    count = _block_count(system)
    return count <= _MOST_LATEX_BLOCKS and _entries_width(system) + _COLUMN_GAP * count <= _NOTEBOOK_WIDTH


def dividing_lines(system: BlockSystem) -> set[int]:
    """Return the block indices before which a line is drawn, in a reduction by the paper's method.

    That method nests one *gadget*, a small pattern of blocks, for each operation. The lines show where
    the gadgets of the last operation's first and second operand end.
    """
    inner = system.gadgets[1:]  # The first gadget is all of N.
    end_of_first = max((gadget.stop for gadget in inner if gadget.start == 0), default=0)
    end_of_last = max((gadget.stop for gadget in inner), default=0)
    return {end_of_first, end_of_last} - {0, len(system.heights)}


def labelled_latex(
    heights: Sequence[Size], widths: Sequence[Size], cells: list[list[str]], lines: Collection[int]
) -> str:
    """Typeset cells with the size of each block row and column, and a line before some rows and columns."""

    def label(size: Size) -> str:
        return rf"{{\scriptstyle {typeset.latex(size)}}}"

    head = " & ".join(["", *map(label, widths)])
    rows = []
    for i, height in enumerate(heights):
        row = " & ".join([_STRUT + label(height), *cells[i]])
        rows.append(rf"\hline {row}" if i in lines else row)
    body = r" \\ ".join(rows)
    layout = "".join("|c" if j in lines else "c" for j in range(len(widths)))
    return rf"\;\begin{{array}}{{c|{layout}}}{head} \\ \hline {body}\end{{array}}"


def _matrix_and_inverse(system: BlockSystem, answer: str, elide: bool) -> list[str]:
    """Typeset N, and N⁻¹ as stars with the answer boxed. They share a line if there is room."""
    heights, widths = system.heights, system.widths
    check_shape(len(heights), len(widths))
    blocks = [["0"] * len(widths) for _ in heights]
    for (i, j), block in system.entries.items():
        blocks[i][j] = printing.latex(block, elide)
    stars = [[r"\ast"] * len(heights) for _ in widths]
    stars[system.row][system.column] = rf"\boxed{{{answer}}}"
    lines = dividing_lines(system)
    matrix = f"N = {labelled_latex(heights, widths, blocks, lines)}"
    inverse = f"N^{{-1}} = {labelled_latex(widths, heights, stars, lines)}"
    width = _entries_width(system) + _SIDE_BY_SIDE_COLUMN * len(widths) + _SIDE_BY_SIDE_MARGINS
    return [rf"{matrix} \qquad {inverse}"] if width <= _NOTEBOOK_WIDTH else [matrix, inverse]


def latex(system: BlockSystem, formula: Formula, standing: Standing, elide: bool) -> str:
    """Typeset N with its block sizes, and its inverse with the answer's block boxed."""
    name = r"\star" if "f" in formula.symbols else "f"
    definition = f"{name} = {printing.latex(formula, elide)}"
    words = typeset.latex_text(f" {standing.value} block ({system.row}, {system.column}) of ")
    claim = f"{name}{words}N^{{-1}}"
    if elide and not fits(system):
        lines = [claim, typeset.latex_text(summary(system))]
    elif standing is Standing.TRUE:
        lines = _matrix_and_inverse(system, name, elide)
    else:
        lines = [f"{claim}:", *_matrix_and_inverse(system, f"{name}?", elide)]
    return typeset.latex_lines([definition, *lines])
