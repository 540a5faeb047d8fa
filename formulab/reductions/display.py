"""A block system in a terminal and in LaTeX."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from enum import Enum

from formulab import typeset
from formulab.capacity import check_shape
from formulab.constructions.system import BlockSystem
from formulab.formulas import Formula, analysis, nodes, printing
from formulab.formulas.dimensions import Size

_MAX_TYPESET, _MAX_GLYPHS, _MAX_TEXT_WIDTH = 10, 72, 100
_TEXT_CELLS = 48
_STRUT = r"\rule{0pt}{2.7ex}"  # Or exponents touch the row above.


class Standing(Enum):
    """What is known of a reduction, as the words between its formula and its block."""

    TRUE = "is"
    CLAIMED = "is claimed to be"
    REFUTED = "is wrongly claimed to be"


def _column_widths(system: BlockSystem) -> list[int]:
    widths = [len(str(size).replace(" ", "")) for size in system.widths]
    for (_, j), entry in system.entries.items():
        widths[j] = max(widths[j], printing.latex_width(entry))
    return widths


def fits(system: BlockSystem) -> bool:
    """Tell whether the blocks can be typeset in the width of a notebook."""
    count = max(len(system.heights), len(system.widths))
    return count <= _MAX_TYPESET and sum(_column_widths(system)) + 2 * count <= _MAX_GLYPHS


def pattern(system: BlockSystem, most: int) -> tuple[int, dict[tuple[int, int], bool]]:
    """Return how many blocks share a cell each way, and whether each used cell holds an input."""
    group = -(-max(len(system.heights), len(system.widths)) // most)
    entries = system.entries.values()
    moving = analysis.depending_on(nodes.symbols_of(entries), nodes.walk(entries))
    cells: dict[tuple[int, int], bool] = {}
    for (i, j), entry in system.entries.items():
        cells[i // group, j // group] = cells.get((i // group, j // group)) or entry in moving
    return group, cells


def summary(system: BlockSystem) -> str:
    """Say how large N is."""
    return f"N has size {sum(system.heights)}, in {len(system.heights)}×{len(system.widths)} blocks"


def labelled_text(rows: Sequence[Size], columns: Sequence[Size], cells: list[list[str]]) -> list[str]:
    """Lay cells out in lines, with the size of each block row and column."""
    body = [[str(size), "|", *row] for size, row in zip(rows, cells, strict=True)]
    return typeset.text_grid([["", "", *map(str, columns)], *body])


def text(system: BlockSystem, formula: Formula, standing: Standing) -> str:
    """Show N with the size of each block row and column, or its pattern if that is too wide."""
    lines = [
        f"{formula}",
        f"{standing.value} block ({system.row}, {system.column}) of N⁻¹. {summary(system)}:",
    ]
    if max(len(system.heights), len(system.widths)) <= _TEXT_CELLS // 2:
        cells = [["·"] * len(system.widths) for _ in system.heights]
        for (i, j), entry in system.entries.items():
            cells[i][j] = printing.cell_text(entry)
        if len((grid := labelled_text(system.heights, system.widths, cells))[0]) <= _MAX_TEXT_WIDTH:
            return "\n".join(lines + grid)
    group, used = pattern(system, _TEXT_CELLS)
    for i in range(-(-len(system.heights) // group)):
        marks = (
            {None: "·", False: "o", True: "#"}[used.get((i, j))]
            for j in range(-(-len(system.widths) // group))
        )
        lines.append(" ".join(marks))
    return "\n".join([*lines, "# input, o constant" + f"; a mark is {group}×{group} blocks" * (group > 1)])


def cuts(system: BlockSystem) -> set[int]:
    """Return the blocks before which the paper's outermost gadget passes from one part to the next."""
    inner = system.gadgets[1:]
    first = max((x.stop for x in inner if x.start == 0), default=0)
    return {first, max((x.stop for x in inner), default=0)} - {0, len(system.heights)}


def place(row: int, column: int) -> str:
    """Write one block of the inverse in LaTeX."""
    return rf"\left(N^{{-1}}\right)_{{{row},{column}}}"


def labelled(
    rows: Sequence[Size], columns: Sequence[Size], cells: list[list[str]], rules: Collection[int]
) -> str:
    """Typeset cells with the size of each block row and column, and a rule before some of them."""

    def label(size: Size) -> str:
        return rf"{{\scriptstyle {typeset.latex(size)}}}"

    head = " & ".join(["", *map(label, columns)])
    body = r" \\ ".join(
        r"\hline " * (i in rules) + " & ".join([_STRUT + label(size), *cells[i]])
        for i, size in enumerate(rows)
    )
    layout = "".join("|" * (j in rules) + "c" for j in range(len(columns)))
    return rf"\;\begin{{array}}{{c|{layout}}}{head} \\ \hline {body}\end{{array}}"


def latex(system: BlockSystem, formula: Formula, standing: Standing, elide: bool) -> str:
    """Typeset N with its block sizes, and its inverse with the answer's block boxed."""
    heights, widths = system.heights, system.widths
    name = "f" if "f" not in formula.symbols else r"\star"
    lines = [f"{name} = {printing.latex(formula, elide)}"]
    claim = (
        name + typeset.latex_text(f" {standing.value} block ({system.row}, {system.column}) of ") + "N^{-1}"
    )
    if elide and not fits(system):
        return typeset.latex_lines([*lines, claim, typeset.latex_text(summary(system))])
    check_shape(len(heights), len(widths))
    blocks, marks = [["0"] * len(widths) for _ in heights], [[r"\ast"] * len(heights) for _ in widths]
    for (i, j), entry in system.entries.items():
        blocks[i][j] = printing.latex(entry, elide)
    marks[system.row][system.column] = rf"\boxed{{{name}{'?' * (standing is not Standing.TRUE)}}}"
    matrices = [
        f"N = {labelled(heights, widths, blocks, cuts(system))}",
        f"N^{{-1}} = {labelled(widths, heights, marks, cuts(system))}",
    ]
    side_by_side = sum(_column_widths(system)) + 6 * len(widths) + 16 <= _MAX_GLYPHS
    lines += [claim + ":"] * (standing is not Standing.TRUE)
    return typeset.latex_lines(lines + ([r" \qquad ".join(matrices)] if side_by_side else matrices))
