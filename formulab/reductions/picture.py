"""A reduction that is too large to typeset, as an SVG picture for a notebook.

The left panel is N, with a small square for each block that is not zero. If N follows the paper, each
gadget (the blocks that one operation of the formula contributes) is outlined. The right panel is N⁻¹, with
only the block that holds the formula marked. All lengths are in pixels.
"""

from __future__ import annotations

from html import escape

from formulab.constructions.system import BlockSystem
from formulab.formulas import Formula
from formulab.reductions.display import BlockPattern, Standing, pattern, summary

_PANEL_SIDE = 300
_PANEL_GAP = 30
_MARGIN = 10
_PANEL_TOP = 50
_PANEL_BOTTOM = _PANEL_TOP + _PANEL_SIDE
_LEFT_PANEL = _MARGIN
_RIGHT_PANEL = _LEFT_PANEL + _PANEL_SIDE + _PANEL_GAP
# The baselines of the text, from the top down.
_TITLE_LINE = 18
_PANEL_NAME_LINE = 42
_COLOURS_LINE = _PANEL_BOTTOM + 20
_BLANKS_LINE = _PANEL_BOTTOM + 40
_SUMMARY_LINE = _PANEL_BOTTOM + 62
_WIDTH = _RIGHT_PANEL + _PANEL_SIDE + _MARGIN
_HEIGHT = _SUMMARY_LINE + _MARGIN
# Where the second and the third entry of the legend start.
_CONSTANT_LEGEND = _LEFT_PANEL + 70
_GADGET_LEGEND = _LEFT_PANEL + 160

_MOST_CELLS = 120  # Each way. A square is then about two pixels wide.
_SQUARE_SHARE = 0.76  # Of a cell's side. The rest is the gap between squares.
_SMALLEST_ANSWER = 7  # The answer's square stays visible however small the cells are.
_SMALLEST_OUTLINE = 8
_GADGET_TINT = 0.05
_MOST_TINTED = 29  # The tints of nested gadgets add up, and more would hide the squares.
_LONGEST_TEXT = 88  # The characters that fit in the width.

# A notebook shows the picture as an image, which cannot see the page's theme. So it has no background,
# and each colour is as far from white as from black.
_TEXT_COLOUR = "#7b7b7b"
_INPUT_COLOUR = "#2a7fd0"
_CONSTANT_COLOUR = "#8d949b"
_ANSWER_COLOUR = "#dd4d12"
_GADGET_COLOUR = "#2f9160"
_HATCHING = (
    '<defs><pattern id="formulab-not-drawn" width="7" height="7" patternUnits="userSpaceOnUse" '
    f'patternTransform="rotate(45)"><path d="M3 0V7" stroke="{_CONSTANT_COLOUR}" stroke-opacity="0.55"/>'
    "</pattern></defs>"
)


def _square(x: float, y: float, side: float, style: str) -> str:
    return f'<rect x="{x:.1f}" y="{y:.1f}" width="{side:.1f}" height="{side:.1f}" {style}/>'


def _text(x: float, y: float, content: str, colour: str = _TEXT_COLOUR) -> str:
    """Write one line. It may hold a user's names, so markup is escaped, and `$` too because of MathJax."""
    shown = "".join(character if character.isprintable() else " " for character in content)
    if len(shown) > _LONGEST_TEXT:
        shown = shown[: _LONGEST_TEXT - 1] + "…"
    return f'<text x="{x}" y="{y}" fill="{colour}">{escape(shown).replace("$", "&#36;")}</text>'


def _mark(panel: int, cells: BlockPattern, cell: tuple[int, int], colour: str, smallest: float = 0) -> str:
    """Draw a square in the middle of a cell, but never over the edge of the panel that starts at `panel`."""
    cell_side = _PANEL_SIDE / cells.side
    side = max(cell_side * _SQUARE_SHARE, smallest)

    def offset(index: int) -> float:
        centred = (index + 0.5) * cell_side - side / 2
        return min(max(centred, 0), _PANEL_SIDE - side)

    row, column = cell
    return _square(panel + offset(column), _PANEL_TOP + offset(row), side, f'fill="{colour}"')


def _gadget_outlines(system: BlockSystem, cells: BlockPattern) -> list[str]:
    """Outline each gadget that is large enough to see. A gadget is a square on the diagonal of N."""

    def pixels(blocks: int) -> float:
        return blocks * (_PANEL_SIDE / cells.side) / cells.blocks_per_cell

    visible = [gadget for gadget in system.gadgets if pixels(len(gadget)) >= _SMALLEST_OUTLINE]
    opacity = _GADGET_TINT if len(visible) <= _MOST_TINTED else 0
    style = f'fill="{_GADGET_COLOUR}" fill-opacity="{opacity}" stroke="{_GADGET_COLOUR}"'
    outlines = []
    for gadget in visible:
        corner = pixels(gadget.start)
        outlines.append(_square(_LEFT_PANEL + corner, _PANEL_TOP + corner, pixels(len(gadget)), style))
    return outlines


def _legend(system: BlockSystem, cells: BlockPattern, standing: Standing, *, has_gadgets: bool) -> list[str]:
    lines = [
        _text(_LEFT_PANEL, _COLOURS_LINE, "■ input", _INPUT_COLOUR),
        _text(_CONSTANT_LEGEND, _COLOURS_LINE, "■ constant"),
    ]
    if has_gadgets:
        lines.append(_text(_GADGET_LEGEND, _COLOURS_LINE, "□ gadget", _GADGET_COLOUR))
    claim = f"■ f {standing.value} block ({system.row}, {system.column})"
    size = summary(system)
    if cells.blocks_per_cell > 1:
        size += f"; a square is {cells.blocks_per_cell}×{cells.blocks_per_cell} of them"
    return [
        *lines,
        _text(_RIGHT_PANEL, _COLOURS_LINE, claim, _ANSWER_COLOUR),
        _text(_RIGHT_PANEL, _BLANKS_LINE, "Hatched: the other blocks, not drawn"),
        _text(_LEFT_PANEL, _BLANKS_LINE, "Blank: zero"),
        _text(_LEFT_PANEL, _SUMMARY_LINE, size),
    ]


def picture(system: BlockSystem, formula: Formula, standing: Standing) -> str:
    """Draw N's pattern with its gadgets outlined, and beside it the place of the answer in N⁻¹."""
    cells = pattern(system, _MOST_CELLS)
    outlines = _gadget_outlines(system, cells)
    frame = f'stroke="{_CONSTANT_COLOUR}"'
    elements = [
        _HATCHING,
        _text(_LEFT_PANEL, _TITLE_LINE, f"f = {formula}"),
        _text(_LEFT_PANEL, _PANEL_NAME_LINE, "N"),
        _text(_RIGHT_PANEL, _PANEL_NAME_LINE, "N⁻¹"),
        _square(_LEFT_PANEL, _PANEL_TOP, _PANEL_SIDE, f'fill="none" {frame}'),
        _square(_RIGHT_PANEL, _PANEL_TOP, _PANEL_SIDE, f'fill="url(#formulab-not-drawn)" {frame}'),
        *outlines,
    ]
    for cell, has_input in cells.has_input.items():
        elements.append(_mark(_LEFT_PANEL, cells, cell, _INPUT_COLOUR if has_input else _CONSTANT_COLOUR))
    answer = (system.row // cells.blocks_per_cell, system.column // cells.blocks_per_cell)
    elements.append(_mark(_RIGHT_PANEL, cells, answer, _ANSWER_COLOUR, _SMALLEST_ANSWER))
    elements += _legend(system, cells, standing, has_gadgets=bool(outlines))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{_HEIGHT}" '
        f'viewBox="0 0 {_WIDTH} {_HEIGHT}" font-family="sans-serif" font-size="13">{"".join(elements)}</svg>'
    )
