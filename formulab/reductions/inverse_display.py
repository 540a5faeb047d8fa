"""N⁻¹ for a reader: the answer marked, repeated parts named, and what else had to be inverted."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from formulab import typeset
from formulab.constructions import BlockSystem
from formulab.formulas import Formula, nodes, printing
from formulab.reductions import display
from formulab.reductions.repeated_parts import LEVELS, abbreviated

_TEXT_WIDTH, _GLYPHS, _MOST_LINES, _MOST_COLUMNS = 110, 84, 40, 24


class _Parts(NamedTuple):
    cells: list[list[Formula]]
    definitions: Sequence[tuple[Formula, Formula]]
    foreign: list[Formula]


def _fits(cells: list[list[Formula]]) -> bool:
    widths = (3 + max(map(printing.latex_width, column)) for column in zip(*cells, strict=True))
    return len(cells[0]) <= _MOST_COLUMNS and sum(widths) <= _GLYPHS + 12


def _cut(lines: list[str], gap: Callable[[str], str], elide: bool) -> list[str]:
    if not elide or len(lines) <= _MOST_LINES:
        return lines
    return [
        *lines[:_MOST_LINES],
        gap(f"… and {len(lines) - _MOST_LINES} more lines, which formulab.latex writes"),
    ]


def _packed(items: Sequence[tuple[str, int]], width: int, between: str) -> list[str]:
    """Fill lines with items, each given with its width."""
    lines: list[list[str]] = []
    room = 0
    for item, needed in items:
        if needed > room:
            lines.append([])
            room = width
        lines[-1].append(item)
        room -= needed + 4
    return [between.join(line) for line in lines]


@dataclass(repr=False)
class InverseDisplay(typeset.Typeset):
    """How the inverse of a reduction's N is shown.

    Attributes:
        system: N.
        formula: What the marked block is claimed to be.
        cells: The blocks of the inverse.
        agrees: Whether that block is the formula, if this is settled.
        foreign: What the blocks invert and the formula does not.
    """

    system: BlockSystem
    formula: Formula
    cells: Sequence[Sequence[Formula]]
    agrees: bool | None
    foreign: Sequence[Formula]

    @cached_property
    def _parts(self) -> _Parts:
        """Name as few parts as make the grid fit."""
        roots = [cell for line in self.cells for cell in line]
        for level in range(1 if len(self.cells) <= _MOST_COLUMNS else len(LEVELS), len(LEVELS) + 1):
            names = abbreviated(roots, [self.formula, *self.system.entries.values()], LEVELS[:level])
            short, definitions = names.short, names.definitions
            cells = [[short[cell] for cell in line] for line in self.cells]
            if _fits(cells):
                break
        return _Parts(cells, definitions, [short.get(x, x) for x in self.foreign])

    def _places(self) -> list[tuple[int, int, Formula]]:
        """List the marked block, and then the others that are not zero."""
        answer, cells = (self.system.row, self.system.column), self._parts.cells
        others = [
            (i, j)
            for i, line in enumerate(cells)
            for j, x in enumerate(line)
            if not isinstance(x, nodes.Zero)
        ]
        return [(i, j, cells[i][j]) for i, j in dict.fromkeys([answer, *others])]

    def _verdict(self) -> str:
        relation = {True: "is", False: "is not", None: "is claimed, not proved, to be"}[self.agrees]
        return f"The marked block ({self.system.row}, {self.system.column}) {relation} the formula"

    def __repr__(self) -> str:
        system, parts, write = self.system, self._parts, printing.math_text
        cells = [["·" if isinstance(x, nodes.Zero) else write(x) for x in line] for line in parts.cells]
        marked = cells[system.row][system.column] = f"⟦{write(parts.cells[system.row][system.column])}⟧"
        grid = display.labelled_text(system.widths, system.heights, cells)
        if len(grid[0]) <= _TEXT_WIDTH:
            lines = ["N⁻¹ =", *grid]
        else:
            items = [
                f"({i}, {j}): {marked if k == 0 else cells[i][j]}"
                for k, (i, j, _) in enumerate(self._places())
            ]
            lines = [f"N⁻¹ is zero but for these of its {len(cells)}×{len(cells[0])} blocks:"]
            lines += _cut(_packed([(x, len(x)) for x in items], _TEXT_WIDTH, "    "), str, True)
        where = [
            f"{'      ' if k else 'where '}{x} = {write(y)}" for k, (x, y) in enumerate(parts.definitions)
        ]
        lines += [*_cut(where, str, True), f"{self._verdict()} {write(self.formula)}."]
        if parts.foreign:
            lines.append(
                f"This inverts {' and '.join(map(write, parts.foreign))}, which the formula does not."
            )
        return "\n".join(lines)

    def _latex(self, elide: bool) -> str:
        system, parts, words, width = self.system, self._parts, typeset.latex_text, printing.latex_width

        def write(formula: Formula) -> str:
            return printing.latex(formula, elide)

        cells = [[write(x) for x in line] for line in parts.cells]
        cells[system.row][system.column] = rf"\boxed{{{cells[system.row][system.column]}}}"
        if _fits(parts.cells):
            lines = [
                f"N^{{-1}} = {display.labelled(system.widths, system.heights, cells, display.cuts(system))}"
            ]
        else:
            items = [(f"{display.place(i, j)} = {cells[i][j]}", 9 + width(x)) for i, j, x in self._places()]
            lines = [words(f"N⁻¹ is zero but for these of its {len(cells)}×{len(cells[0])} blocks:")]
            lines += _cut(_packed(items, _GLYPHS - 14, r", \qquad "), words, elide)
        where = [(f"{write(x)} = {write(y)}", 5 + width(y)) for x, y in parts.definitions]
        for k, line in enumerate(_cut(_packed(where, _GLYPHS - 6, r", \qquad "), words, elide)):
            lines.append((r"\phantom{\text{where }}" if k else r"\text{where }") + line)
        sentence = [words(f"{self._verdict()} "), f"{write(self.formula)}."]
        lines += ["".join(sentence)] if width(self.formula) <= 40 else [sentence[0], rf"\quad {sentence[1]}"]
        if parts.foreign:
            inverted = words(" and ").join(map(write, parts.foreign))
            lines.append(words("This inverts ") + inverted + words(", which the formula does not."))
        return typeset.latex_lines(lines)
