"""A block system in a terminal, in LaTeX, and as a picture of its pattern."""

from __future__ import annotations

from html import escape

from formulab import typeset
from formulab.capacity import check_shape
from formulab.constructions.system import BlockSystem
from formulab.formulas import Formula, analysis, nodes, printing
from formulab.formulas.dimensions import Size

_MAX_TYPESET, _MAX_GLYPHS, _MAX_TEXT_WIDTH = 10, 72, 100
_TEXT_CELLS, _PICTURE_CELLS, _PICTURE_SIDE = 48, 120, 300
_INPUT, _FIXED, _ANSWER = "#1f6fb2", "#9aa3ab", "#d9480f"


def _column_widths(system: BlockSystem) -> list[int]:
    widths = [len(str(size).replace(" ", "")) for size in system.widths]
    for (_, j), entry in system.entries.items():
        widths[j] = max(widths[j], printing.latex_width(entry))
    return widths


def fits(system: BlockSystem) -> bool:
    """Tell whether the blocks can be typeset in the width of a notebook."""
    count = max(len(system.heights), len(system.widths))
    return count <= _MAX_TYPESET and sum(_column_widths(system)) + 2 * count <= _MAX_GLYPHS


def _pattern(system: BlockSystem, most: int) -> tuple[int, dict[tuple[int, int], bool]]:
    """Return how many blocks share a cell each way, and whether each used cell holds an input."""
    group = -(-max(len(system.heights), len(system.widths)) // most)
    entries = system.entries.values()
    moving = analysis.depending_on(nodes.symbols_of(entries), nodes.walk(entries))
    cells: dict[tuple[int, int], bool] = {}
    for (i, j), entry in system.entries.items():
        cells[i // group, j // group] = cells.get((i // group, j // group)) or entry in moving
    return group, cells


def _summary(system: BlockSystem) -> str:
    return f"N has size {sum(system.heights)}, in {len(system.heights)}×{len(system.widths)} blocks"


def text(system: BlockSystem, formula: Formula) -> str:
    """Show N with the size of each block row and column, or its pattern if that is too wide."""
    lines = [f"{formula}", f"is block ({system.row}, {system.column}) of N⁻¹. {_summary(system)}:"]
    if max(len(system.heights), len(system.widths)) <= _TEXT_CELLS // 2:
        cells = [["", "", *map(str, system.widths)]]
        for i, height in enumerate(system.heights):
            row = [system.entries.get((i, j)) for j in range(len(system.widths))]
            cells.append([str(height), "|", *("·" if x is None else printing.cell_text(x) for x in row)])
        if len((grid := typeset.text_grid(cells))[0]) <= _MAX_TEXT_WIDTH:
            return "\n".join(lines + grid)
    group, used = _pattern(system, _TEXT_CELLS)
    for i in range(-(-len(system.heights) // group)):
        marks = (
            {None: "·", False: "o", True: "#"}[used.get((i, j))]
            for j in range(-(-len(system.widths) // group))
        )
        lines.append(" ".join(marks))
    return "\n".join([*lines, "# input, o constant" + f"; a mark is {group}×{group} blocks" * (group > 1)])


def _labelled(rows: tuple[Size, ...], columns: tuple[Size, ...], cells: list[list[str]]) -> str:
    def label(size: Size) -> str:
        return rf"{{\scriptstyle {typeset.latex(size)}}}"

    head = " & ".join(["", *map(label, columns)])
    body = r" \\ ".join(" & ".join([label(size), *row]) for size, row in zip(rows, cells, strict=True))
    return rf"\begin{{array}}{{c|{'c' * len(columns)}}}{head} \\ \hline {body}\end{{array}}"


def latex(system: BlockSystem, formula: Formula, elide: bool) -> str:
    """Typeset N with its block sizes, and its inverse with the answer's block boxed."""
    heights, widths = system.heights, system.widths
    if elide and not fits(system):
        place = rf"\left(N^{{-1}}\right)_{{{system.row},{system.column}}}"
        return typeset.latex_lines(
            [f"{place} = {printing.latex(formula, True)}", typeset.latex_text(_summary(system))]
        )
    check_shape(len(heights), len(widths))
    blocks, marks = [["0"] * len(widths) for _ in heights], [[r"\ast"] * len(heights) for _ in widths]
    for (i, j), entry in system.entries.items():
        blocks[i][j] = printing.latex(entry, elide)
    name = "f" if "f" not in formula.symbols else r"\star"
    marks[system.row][system.column] = rf"\boxed{{{name}}}"
    matrices = [
        f"N = {_labelled(heights, widths, blocks)}",
        f"N^{{-1}} = {_labelled(widths, heights, marks)}",
    ]
    side_by_side = sum(_column_widths(system)) + 6 * len(widths) + 16 <= _MAX_GLYPHS
    lines = [r" \qquad ".join(matrices)] if side_by_side else matrices
    return typeset.latex_lines([f"{name} = {printing.latex(formula, elide)}", *lines])


def picture(system: BlockSystem, formula: Formula) -> str:
    """Draw N's block pattern beside its inverse, with the answer's block marked, as SVG."""
    group, used = _pattern(system, _PICTURE_CELLS)
    side, top, gap = _PICTURE_SIDE, 50, 30
    step = side / -(-max(len(system.heights), len(system.widths)) // group)

    def square(left: float, i: int, j: int, colour: str) -> str:
        size = max(step * 0.9, 6 if colour == _ANSWER else 0)
        x, y = left + min(j * step, side - size), top + min(i * step, side - size)
        return f'<rect x="{x:.1f}" y="{y:.1f}" width="{size:.1f}" height="{size:.1f}" fill="{colour}"/>'

    def words(x: float, y: float, content: str, colour: str = "#222") -> str:
        shown = "".join(c if c.isprintable() else " " for c in content)
        shown = shown if len(shown) <= 80 else f"{shown[:79]}…"
        return f'<text x="{x}" y="{y}" fill="{colour}">{escape(shown).replace("$", "&#36;")}</text>'

    lefts, bottom = (10, 10 + side + gap), top + side
    parts = ['<rect width="100%" height="100%" fill="white"/>', words(10, 18, f"f = {formula}")]
    parts += [words(10, 42, "N"), words(lefts[1], 42, "N⁻¹")]
    parts += [f'<rect x="{x}" y="{top}" width="{side}" height="{side}" fill="#f4f5f7"/>' for x in lefts]
    parts += [square(lefts[0], i, j, _INPUT if moving else _FIXED) for (i, j), moving in used.items()]
    parts.append(square(lefts[1], system.row // group, system.column // group, _ANSWER))
    parts += [words(10, bottom + 20, "■ input", _INPUT), words(80, bottom + 20, "■ constant", "#6b747c")]
    parts.append(words(lefts[1], bottom + 20, f"■ f, at block ({system.row}, {system.column})", _ANSWER))
    parts.append(
        words(10, bottom + 42, _summary(system) + f"; a square is {group}×{group} of them" * (group > 1))
    )
    width, height = 2 * side + gap + 20, bottom + 52
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="13">{"".join(parts)}</svg>'
    )
