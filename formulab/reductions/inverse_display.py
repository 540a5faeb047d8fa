"""How `Reduction.inverse()` is shown, in a terminal and in LaTeX.

The display has four parts: the blocks of N⁻¹ with the answer marked, the definitions of repeated parts
that got a name, whether the marked block is the formula, and what else had to be inverted. The blocks
stand in a grid if that fits, and otherwise those that are not zero are listed.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from formulab import typeset
from formulab.constructions import BlockSystem
from formulab.formulas import Formula, nodes, printing
from formulab.formulas.abbreviations import Definition
from formulab.reductions import display
from formulab.reductions.repeated_parts import LEVELS, abbreviated

_LINE_WIDTH = 110  # Characters in a terminal.
_MOST_LINES = 40  # Of listed blocks, and again of definitions.
_MOST_COLUMNS = 24  # More block columns never fit in a grid.
_ITEM_GAP = 4  # Between two items in a line.
# Estimated widths in LaTeX, in glyphs.
_GRID_WIDTH = 96
_COLUMN_GAP = 3
_BLOCK_LIST_WIDTH = 70
_BLOCK_LABEL_WIDTH = 9  # "(N⁻¹)ᵢⱼ ="
_DEFINITIONS_WIDTH = 78
_NAME_WIDTH = 5  # "S₁ ="
_WIDEST_IN_SENTENCE = 40  # A wider formula gets a line of its own.


class _AbbreviatedInverse(NamedTuple):
    """The blocks and the extra inverted matrices with their repeated parts named, and what the names mean."""

    cells: list[list[Formula]]
    extra_inverted: list[Formula]
    definitions: list[Definition]


def _fits_in_grid(cells: list[list[Formula]]) -> bool:
    if len(cells[0]) > _MOST_COLUMNS:
        return False
    widths = [max(map(printing.latex_width, column)) for column in zip(*cells, strict=True)]
    return sum(widths) + _COLUMN_GAP * len(widths) <= _GRID_WIDTH


def _filled_lines(items: Sequence[tuple[str, int]], line_width: int, separator: str) -> list[str]:
    """Put as many items in each line as fit. Each item is given with its width."""
    lines: list[list[str]] = []
    room = 0
    for item, width in items:
        if width > room:
            lines.append([])
            room = line_width
        lines[-1].append(item)
        room -= width + _ITEM_GAP
    return [separator.join(line) for line in lines]


def _truncated(lines: list[str], write_words: Callable[[str], str] = str) -> list[str]:
    """Keep the first lines of a long list, and say how many more there are."""
    if len(lines) <= _MOST_LINES:
        return lines
    note = f"… and {len(lines) - _MOST_LINES} more lines, which formulab.latex writes"
    return [*lines[:_MOST_LINES], write_words(note)]


def _latex_list(items: Sequence[tuple[str, int]], line_width: int, elide: bool) -> list[str]:
    lines = _filled_lines(items, line_width, r", \qquad ")
    return _truncated(lines, typeset.latex_text) if elide else lines


def _with_prefixes(lines: list[str], first: str, later: str) -> list[str]:
    return [(first if k == 0 else later) + line for k, line in enumerate(lines)]


@dataclass(repr=False)
class InverseDisplay(typeset.Typeset):
    """How the inverse of a reduction's N is shown.

    Attributes:
        system: N.
        formula: What the marked block is claimed to be.
        cells: The blocks of the inverse.
        agrees: Whether that block is the formula, if this is settled.
        extra_inverted: What the blocks invert and the formula does not.
    """

    system: BlockSystem
    formula: Formula
    cells: Sequence[Sequence[Formula]]
    agrees: bool | None
    extra_inverted: Sequence[Formula]

    @cached_property
    def _shown(self) -> _AbbreviatedInverse:
        """Name as few parts as make the grid fit, or as many as possible if it cannot."""
        blocks = [block for row in self.cells for block in row]
        others = [self.formula, *self.system.entries.values()]
        fewest_levels = 1 if len(self.cells) <= _MOST_COLUMNS else len(LEVELS)
        for count in range(fewest_levels, len(LEVELS) + 1):
            names = abbreviated(blocks, others, LEVELS[:count])
            cells = [[names.short[block] for block in row] for row in self.cells]
            if _fits_in_grid(cells):
                break
        extra_inverted = [names.short.get(pivot, pivot) for pivot in self.extra_inverted]
        return _AbbreviatedInverse(cells, extra_inverted, names.definitions)

    def _listed_places(self) -> list[tuple[int, int]]:
        """List the place of the marked block, and then of the others that are not zero."""
        marked = (self.system.row, self.system.column)
        places = [marked]
        for i, row in enumerate(self._shown.cells):
            for j, block in enumerate(row):
                if (i, j) != marked and not isinstance(block, nodes.Zero):
                    places.append((i, j))
        return places

    def _list_heading(self) -> str:
        return f"N⁻¹ is zero but for these of its {len(self.cells)}×{len(self.cells[0])} blocks:"

    def _verdict(self) -> str:
        relation = {True: "is", False: "is not", None: "is claimed, not proved, to be"}[self.agrees]
        return f"The marked block ({self.system.row}, {self.system.column}) {relation} the formula"

    def __repr__(self) -> str:
        write = printing.math_text
        definitions = [f"{name} = {write(meaning)}" for name, meaning in self._shown.definitions]
        lines = self._text_blocks()
        lines += _truncated(_with_prefixes(definitions, "where ", "      "))
        lines.append(f"{self._verdict()} {write(self.formula)}.")
        if self._shown.extra_inverted:
            inverted = " and ".join(map(write, self._shown.extra_inverted))
            lines.append(f"This inverts {inverted}, which the formula does not.")
        return "\n".join(lines)

    def _text_blocks(self) -> list[str]:
        system, blocks, write = self.system, self._shown.cells, printing.math_text
        cells = [["·" if isinstance(block, nodes.Zero) else write(block) for block in row] for row in blocks]
        cells[system.row][system.column] = f"⟦{write(blocks[system.row][system.column])}⟧"
        grid = display.labelled_text(system.widths, system.heights, cells)
        if len(grid[0]) <= _LINE_WIDTH:
            return ["N⁻¹ =", *grid]
        items = [f"({i}, {j}): {cells[i][j]}" for i, j in self._listed_places()]
        lines = _filled_lines([(item, len(item)) for item in items], _LINE_WIDTH, " " * _ITEM_GAP)
        return [self._list_heading(), *_truncated(lines)]

    def _latex(self, elide: bool) -> str:
        words = typeset.latex_text
        lines = self._latex_blocks(elide) + self._latex_definitions(elide)
        verdict = words(f"{self._verdict()} ")
        formula = printing.latex(self.formula, elide)
        if printing.latex_width(self.formula) <= _WIDEST_IN_SENTENCE:
            lines.append(f"{verdict}{formula}.")
        else:
            lines += [verdict, rf"\quad {formula}."]
        if self._shown.extra_inverted:
            inverted = words(" and ").join(
                printing.latex(pivot, elide) for pivot in self._shown.extra_inverted
            )
            lines.append(words("This inverts ") + inverted + words(", which the formula does not."))
        return typeset.latex_lines(lines)

    def _latex_blocks(self, elide: bool) -> list[str]:
        system, blocks = self.system, self._shown.cells
        cells = [[printing.latex(block, elide) for block in row] for row in blocks]
        cells[system.row][system.column] = rf"\boxed{{{cells[system.row][system.column]}}}"
        if _fits_in_grid(blocks):
            grid = display.labelled_latex(
                system.widths, system.heights, cells, display.dividing_lines(system)
            )
            return [f"N^{{-1}} = {grid}"]
        items = []
        for i, j in self._listed_places():
            equation = rf"\left(N^{{-1}}\right)_{{{i},{j}}} = {cells[i][j]}"
            items.append((equation, _BLOCK_LABEL_WIDTH + printing.latex_width(blocks[i][j])))
        return [typeset.latex_text(self._list_heading()), *_latex_list(items, _BLOCK_LIST_WIDTH, elide)]

    def _latex_definitions(self, elide: bool) -> list[str]:
        items = []
        for name, meaning in self._shown.definitions:
            equation = f"{printing.latex(name, elide)} = {printing.latex(meaning, elide)}"
            items.append((equation, _NAME_WIDTH + printing.latex_width(meaning)))
        lines = _latex_list(items, _DEFINITIONS_WIDTH, elide)
        return _with_prefixes(lines, r"\text{where }", r"\phantom{\text{where }}")
