"""`Explanation`: a claim and its argument, laid out as text and as LaTeX."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from formulab import typeset
from formulab.formulas import Formula, block, nodes, printing, symbol, zeros
from formulab.verification.checking.claim import Claim
from formulab.verification.explaining import notation
from formulab.verification.explaining.argument import Chain, Item, Note, formulas_in
from formulab.verification.explaining.naming import Names, letters

# The characters in a line of text, those that fill a line of a paper, and the rows that a notebook shows.
_WIDTH, _LATEX_WIDTH, _MOST_ROWS = 100, 84, 120
_LARGEST_GRID = 12


class _Equals(NamedTuple):
    """An equation, or with no left side the next link of a chain."""

    lhs: Formula | None
    rhs: Formula


class _Shape(NamedTuple):
    of: Formula


_Part: TypeAlias = str | Formula | _Equals | _Shape
_Words: TypeAlias = Sequence[_Part]


class _Row(NamedTuple):
    label: str
    equation: _Equals
    reason: _Words


def _leaves(formulas: Sequence[Formula]) -> int:
    count: dict[Formula, int] = {}
    for node in nodes.walk(formulas):
        count[node] = min(sum(count[x] for x in node.operands), 10**6) or 1
    return sum(count[x] for x in formulas)


def _inputs(claim: Claim) -> list[_Part]:
    """Say what the inputs are, those of one kind together."""
    kinds: dict[tuple[nodes.Shape, nodes.Promises], list[Formula]] = {}
    for x in claim.symbols().values():
        kinds.setdefault((x.shape, x.promises), []).append(x)
    words: list[_Part] = []
    for (_, promises), group in kinds.items():
        words += ["; "] * bool(words) + [part for x in group for part in (", ", x)][1:] + [": "]
        words += [] if nodes.Promises.SCALAR in promises else [_Shape(group[0]), " " * bool(promises)]
        words.append(str(promises))
    if claim.has_constants():
        words += ["; "] * bool(words) + [f"constants in {claim.field}"]
    return words


class Explanation(typeset.Typeset):
    """A proof for a reader. Print it, let a notebook typeset it, or pass it to `latex`."""

    def __init__(
        self,
        claim: Claim,
        scope: str,
        given: Sequence[Chain],
        items: Sequence[Item],
        wished: Mapping[Formula, str],
    ) -> None:
        self._claim, self._scope, self._given, self._items = claim, scope, given, items
        self._text, self._numbers = notation.Notation(claim.symbols()), dict[Chain, str]()
        for chain in (*given, *items):
            if isinstance(chain, Chain):
                self._numbers[chain] = f"({len(self._numbers) + 1})"
        reserved = () if isinstance(claim.rhs, Formula) else letters(claim.symbols())
        self._names = Names([*claim.formulas(), *formulas_in([*given, *items])], wished, reserved)

    def _statement(self) -> Iterator[_Words | _Row]:
        claim, short = self._claim, self._names.short
        if isinstance(system := claim.rhs, Formula):
            sides = [claim.lhs, system]
            plain = _leaves(sides) < _WIDTH and sum(len(self._text(x)) for x in sides) < 2 * _WIDTH
            plain = plain and "I" not in claim.symbols()
            yield "Claim: ", _Equals(*(x if plain else short[x] for x in sides))
        else:
            n = letters(claim.symbols()).matrix
            place = f"block ({system.row}, {system.column}) of {n}⁻¹ is "
            yield f"Claim: {n} is invertible, and ", place, short[claim.lhs]
            cells = {place: short[x] for place, x in system.entries.items()}
            if max(len(system.heights), len(system.widths)) <= _LARGEST_GRID:
                grid = block([
                    [cells.get((i, j)) or zeros(height, width) for j, width in enumerate(system.widths)]
                    for i, height in enumerate(system.heights)
                ])  # fmt: skip
                yield "with ", _Equals(symbol(n, *grid.shape), grid)
            else:
                blocks = [x for place in sorted(cells) for x in (f"; {place}: ", cells[place])]
                yield (
                    f"{n} has {len(system.heights)}×{len(system.widths)} blocks, zero but for these",
                    *blocks,
                )
        line: list[_Part] = []
        for k, definition in enumerate(map(_Equals._make, self._names.definitions)):
            if line and len(self._written([*line, definition])) > _LATEX_WIDTH - 8:
                yield line
                line = []
            line += [" and " if line else "and " if k else "where ", definition]
        yield from [line] * bool(line)
        if inputs := _inputs(claim):
            yield "for ", *inputs
        yield (self._scope,)
        yield from self._rows(self._given)

    def _rows(self, items: Sequence[Item]) -> Iterator[_Words | _Row]:
        short = self._names.short
        for item in items:
            phrases = [
                [
                    self._numbers[x] if isinstance(x, Chain) else x if isinstance(x, str) else short[x]
                    for x in phrase
                ]
                for phrase in ([item.words] if isinstance(item, Note) else item.reasons)
            ]
            if isinstance(item, Note):
                yield phrases[0]
                continue
            first, *sides = (side.changed(short.__getitem__).formula() for side in item.sides)
            for k, (side, reason) in enumerate(zip(sides, phrases, strict=True)):
                yield _Row("" if k else self._numbers[item], _Equals(None if k else first, side), reason)

    def _lines(self) -> list[_Words | _Row]:
        return [*self._statement(), *([("Proof.",)] if self._items else []), *self._rows(self._items)]

    def _part(self, part: _Part) -> str:
        if isinstance(part, _Equals):
            return ("" if part.lhs is None else f"{self._text(part.lhs)} ") + f"= {self._text(part.rhs)}"
        if isinstance(part, _Shape):
            return notation.shape(part.of)
        return part if isinstance(part, str) else self._text(part)

    def _written(self, words: _Words) -> str:
        return "".join(map(self._part, words))

    def __repr__(self) -> str:
        lines, out = self._lines(), list[str]()
        margin = 2 + max(map(len, self._numbers.values()), default=0)
        rows = [
            (len(self._written([x.equation])), len(self._written(x.reason)))
            for x in lines
            if isinstance(x, _Row)
        ]
        # Reasons start in the column that lets most of them stand beside their equations.
        column = (
            margin
            + 4
            + max(
                sorted(a for a, _ in rows),
                key=lambda at: sum(a <= at <= _WIDTH - margin - 6 - b for a, b in rows),
                default=0,
            )
        )
        for line in lines:
            if not isinstance(line, _Row):
                out += _wrapped(self._written(line), "", "  ")
                continue
            start = line.label.ljust(margin + 2 * (not line.label))
            out += _wrapped(self._written([line.equation]), start, " " * (margin + 6))
            reason = f"[{self._written(line.reason)}]"
            at = min(max(column, len(out[-1]) + 2), _WIDTH - len(reason))
            if at >= len(out[-1]) + 2:
                out[-1] = out[-1].ljust(at) + reason
            else:
                out += _wrapped(reason, " " * max(at, margin + 6), " " * (margin + 6))
        return "\n".join(out)

    def _sum(self, formula: Formula, room: int, elide: bool) -> list[str]:
        """Typeset a formula, breaking a long sum between its terms."""
        terms = []
        while isinstance(formula, nodes.Sum | nodes.Difference):
            terms.append(("+" if isinstance(formula, nodes.Sum) else "-", formula.right))
            formula = formula.left
        rows, used = [printing.latex(formula, elide, 10**4)], self._glyphs(formula)
        for sign, term in reversed(terms):
            source = printing.latex(term, elide, 10**4)
            if isinstance(term, nodes.Sum | nodes.Difference) or source.startswith("-"):
                source = rf"\left({source}\right)"
            if (used := used + self._glyphs(term) + 3) > room:
                rows.append(r"\qquad {}")
                used = self._glyphs(term) + 7
            rows[-1] += f" {sign} {source}"
        return rows

    def _glyphs(self, formula: Formula) -> int:
        return len(self._text(formula))

    def _equation(self, equation: _Equals, room: int, elide: bool) -> list[str]:
        right = self._sum(equation.rhs, room, elide)
        if equation.lhs is None:
            return [rf"\quad {{}} = {right[0]}", *right[1:]]
        left = self._sum(equation.lhs, room, elide)
        if len(self._written([equation])) <= room or self._glyphs(equation.lhs) < 8:
            return [*left[:-1], f"{left[-1]} = {right[0]}", *right[1:]]
        return [*left, rf"\quad {{}} = {right[0]}", *right[1:]]

    def _mathematics(self, part: Formula | _Equals | _Shape, room: int, elide: bool) -> list[str]:
        if isinstance(part, _Shape):
            sizes = (f"({typeset.latex(x)})" if " " in str(x) else typeset.latex(x) for x in part.of.shape)
            return [r" \times ".join(sizes)]
        return (
            self._sum(part, room, elide) if isinstance(part, Formula) else self._equation(part, room, elide)
        )

    def _prose(self, words: _Words, room: int, elide: bool) -> list[str]:
        """Typeset words and formulas in rows of about this length."""
        rows: list[list[tuple[bool, str]]] = [[]]
        used = 0
        for part in (x for w in words for x in (re.findall(r"\S+\s*|\s+", w) if isinstance(w, str) else [w])):
            length = len(self._written([part]))
            if used + length > room and used > 8 and not (isinstance(part, str) and part[0] in ",.;: "):
                rows.append([])
                used = 0
            used += length
            if isinstance(part, str):
                before = rows[-1].pop()[1] if rows[-1] and rows[-1][-1][0] else ""
                rows[-1].append((True, before + part))
                continue
            first, *rest = self._mathematics(part, room, elide)
            rows[-1].append((False, first))
            rows += [[(False, x)] for x in rest]
        return ["".join(_latex_prose(x) if is_text else f"{{{x}}}" for is_text, x in row) for row in rows]

    def _latex(self, elide: bool) -> str:
        lines, out, table = self._lines(), list[str](), list[str]()
        if elide and len(lines) > _MOST_ROWS:
            gap = f"… {len(lines) - _MOST_ROWS} lines are left out here; print the explanation to see all."
            lines[_MOST_ROWS // 2 : -_MOST_ROWS // 2] = [(gap,)]
        rows = [x for x in lines if isinstance(x, _Row)]
        widths = [(len(self._written([x.equation])), len(self._written(x.reason))) for x in rows]
        # Reasons get a column of their own only if all of them then fit.
        beside = sum(map(max, zip(*widths, strict=True))) <= _LATEX_WIDTH + 6
        for line in [*lines, ()]:
            if not isinstance(line, _Row):
                out += [r"\begin{aligned}" + r" \\ ".join(table) + r"\end{aligned}"] * bool(table)
                out += self._prose(line, _LATEX_WIDTH, elide) if line else []
                table = []
                continue
            parts = self._equation(line.equation, _LATEX_WIDTH - 6, elide)
            reason = self._prose(["[", *line.reason, "]"], _LATEX_WIDTH - 12, elide)
            last = line.equation if len(parts) == 1 else line.equation.rhs
            if beside:
                parts[-1] += " && " + " ".join(reason)
            elif len(self._written([last, *line.reason])) <= _LATEX_WIDTH:
                parts[-1] += r" \qquad " + " ".join(reason)
            else:
                parts += [rf"\qquad\qquad {x}" for x in reason]
            table += [rf"{line.label * (not k)}\quad & {x}" for k, x in enumerate(parts)]
        return typeset.latex_lines(out)


def _latex_prose(text: str) -> str:
    """Typeset our own words, in which a letter that stands alone is mathematics."""
    pieces = re.split(r"\b([A-Zb-z])\b(?<!'s)", text)
    return "".join(f"{{{x}}}" if k % 2 else typeset.latex_text(x) for k, x in enumerate(pieces))


def _wrapped(text: str, first: str, later: str) -> list[str]:
    """Break a line outside brackets where that can be: before =, else before a sign or after a comma."""
    breaks, depth = {}, 0
    for at, character in enumerate(text):
        depth += (character in "([") - (character in ")]")
        if character == " ":
            after, before = text[at + 1 : at + 3], text[at - 1]
            kind = 0 if after == "= " or before == ";" else 1 if after in ("+ ", "- ") or before == "," else 3
            breaks[at] = 0 if text.endswith(".") else kind + 2 * depth
    lines, start, indent = [], 0, first
    while len(indent) + len(text) - start > _WIDTH:
        end = start + _WIDTH - len(indent)
        near = [at for at in range(end, start + (end - start) // 4, -1) if at in breaks]
        at = min(near, key=breaks.__getitem__, default=end)
        lines.append(indent + text[start:at])
        start, indent = at + bool(near), later
    return [*lines, indent + text[start:]]
