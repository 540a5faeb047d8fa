"""Cut `where` into clauses, and tell what each says. The formulas in them are read later, with the text.

A clause is a declaration ("A: n×n", "P, R symmetric", "A, B commute"), a definition ("S := H P H^T + R"), an
equation to assume ("A B = B A"), or the name of a notation ("numpy").
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum
from itertools import pairwise
from typing import NamedTuple

from formulab.text import styles
from formulab.text.chains import Relation, pieces_outside_brackets, split_chain
from formulab.text.refusals import Reason, TextError, TextSpan
from formulab.text.styles import TextStyle


class Quality(Enum):
    """What a declaration can say of a letter. Each value is a pattern for its words."""

    SCALAR = "scalars?|numbers?"
    ROW = "row(?: vector)?s?"
    COLUMN = "(?:column )?vectors?|columns?"
    MATRIX = "matrix|matrices"
    SQUARE = "square"
    DIAGONAL = "diagonal"
    SKEW_SYMMETRIC = "(?:skew|anti)[- ]?symmetric"
    SYMMETRIC = "symmetric"
    ORTHOGONAL = "orthogonal"
    ORTHONORMAL_COLUMNS = "(?:has |have |with )?orthonormal columns"
    INVERTIBLE = "invertible|non-?singular"
    IDEMPOTENT = "idempotent"
    DEFINITE = r"positive[- _]definite|spd|SPD|PD|(?:\\succ|≻) ?0"
    SEMIDEFINITE = r"positive[- _]semi-?definite|psd|PSD|(?:\\succeq|⪰) ?0"
    COMMUTING = "commutes?|commuting"


_QUALITY = re.compile("|".join(rf"(?<![\w\\{{])(?P<{each.name}>{each.value})\b" for each in Quality))
_END_OF_NAMES = re.compile(r":|∈|\\in(?![A-Za-z])|\s(?:is|are)\s")
_BETWEEN_NAMES = re.compile(r"\sand\s")
_FILLER = re.compile(r"\b(?:and|an?(?= )|real|is|are)\b|^[\s,:]+|[\s,.]+$")
_REAL_SPACE = re.compile(r"(?:\\mathbb\s*(?:\{[A-Z]\}|[A-Z])|\\?[RQFℝℚ])(?:\^(?P<size>.+))?", re.DOTALL)
_NOT_REAL = re.compile(r"\\mathbb\s*\{?[CH]|[ℂℍ]")
_CONE = r"(?:_(?:\+|\{\+\+?\}))?"
_SYMMETRIC_SPACE = re.compile(rf"\s*\\math(?:bb|bf)\s*(?:\{{S\}}|S){_CONE}\^(?P<size>\w|\{{\w+\}}){_CONE}\s*")
_QUALITY_BY_PLUSES = (Quality.SYMMETRIC, Quality.SEMIDEFINITE, Quality.DEFINITE)
_LETTER_AS_CROSS = re.compile(r"(?<=\S) (?:x|by) (?=\S)|(?<=^\w)x(?=\w+$)|(?<=\d)x(?=\d)|(?<=\))x|x(?=\()")
_SIZE_AFTER_NAME = re.compile(r"\s(?=[\w(][^\s,]*\s*(?:×|\\times))")
_WORDS = re.compile(r"[A-Za-z][A-Za-z -]{2,}[a-z]")
_EXAMPLES = 'such as "A: n×m", "P, R symmetric", "S := A^T A" or "A B = B A"'


class Declaration(NamedTuple):
    """Says that some letters have some qualities, or a shape. The shape is text such as `n×m` or `n`."""

    names: list[TextSpan]
    qualities: set[Quality]
    shape: TextSpan | None


class SidePair(NamedTuple):
    """The two sides of an equation, or the name and the body of a definition."""

    left: TextSpan
    right: TextSpan


@dataclass
class Conditions:
    """All that `where` says."""

    declarations: list[Declaration] = field(default_factory=list)
    definitions: list[SidePair] = field(default_factory=list)
    equations: list[SidePair] = field(default_factory=list)
    style: TextStyle | None = None


def read_conditions(where: str) -> Conditions:
    """Sort the clauses of `where` by what they are."""
    conditions = Conditions()
    for clause in _clauses(where):
        _add_clause(conditions, clause)
    return conditions


def _stripped(span: TextSpan) -> TextSpan:
    text = span.text
    start = span.start + len(text) - len(text.lstrip())
    return span.part(start, start + len(text.strip()))


def _cut_at(span: TextSpan, separator: str) -> list[TextSpan]:
    """Cut a span at each separator that is outside all brackets."""
    cuts = [span.start + x.start() for x in pieces_outside_brackets(span.text) if x[0] == separator]
    edges = [span.start - 1, *cuts, span.end]
    return [_stripped(span.part(before + 1, after)) for before, after in pairwise(edges)]


def _clauses(where: str) -> Iterator[TextSpan]:
    """Yield the clauses. Semicolons and new lines separate them, and so does a comma after a whole clause."""
    for line in re.finditer("[^\n]+", where):
        for part in _cut_at(TextSpan(where, *line.span()), ";"):
            first, *others = _cut_at(part, ",")
            clause = first
            is_whole = _is_statement(first)
            for item in others:
                adds_quality = _QUALITY.match(item.text.removeprefix("and "))
                if is_whole and not adds_quality:
                    yield clause
                    clause = item
                    is_whole = False
                clause = clause.through(item)
                is_whole = is_whole or _is_statement(item)
            if clause.text:
                yield clause


def _is_statement(item: TextSpan) -> bool:
    """Tell whether the text between two commas says something, and is not just a name."""
    outside = "".join(piece[0] for piece in pieces_outside_brackets(item.text))
    return bool(_QUALITY.search(item.text) or re.search(r"[=:∈×]|\\in\b|\\times", outside))


def _add_clause(conditions: Conditions, clause: TextSpan) -> None:
    if clause.text.lower() in styles.BY_NAME:
        conditions.style = styles.BY_NAME[clause.text.lower()]
        return
    chain = split_chain(clause.text)
    starts = [clause.start + side.start for side in chain.sides]
    sides = [clause.part(start, start + len(x.text)) for start, x in zip(starts, chain.sides, strict=True)]
    if chain.relations == (Relation.DEFINES,):
        conditions.definitions.append(SidePair(*sides))
    elif chain.relations == (Relation.DEFINED_BY,):
        conditions.definitions.append(SidePair(*reversed(sides)))
    elif set(chain.relations) == {Relation.EQUALS}:
        conditions.equations += [SidePair(*pair) for pair in pairwise(sides)]
    else:
        conditions.declarations.append(_declaration(clause))


def _declaration(clause: TextSpan) -> Declaration:
    text = clause.text
    outside = {piece.start() for piece in pieces_outside_brackets(text)}
    ends = [x for x in _END_OF_NAMES.finditer(text) if x.start() in outside or x[0][0].isspace()][:1]
    ends += filter(None, [_QUALITY.search(text, 1)])
    end = min(ends, key=lambda match: match.start(), default=_SIZE_AFTER_NAME.search(text))
    if end is None:
        raise TextError(Reason.CONDITION, f"where takes clauses {_EXAMPLES}", clause)
    names = _names(clause.part(clause.start, clause.start + end.start()))
    rest = clause.part(clause.start + (end.start() if end.lastgroup else end.end()), clause.end)
    if partners := re.match(r"\s*commutes with\s", rest.text):
        names += _names(rest.part(rest.start + partners.end(), rest.end))
        if len(names) != 2:
            raise TextError(Reason.CONDITION, 'write "A commutes with B", or "A, B, C commute"', clause)
        return Declaration(names, {Quality.COMMUTING}, None)
    if space := _SYMMETRIC_SPACE.fullmatch(rest.text):
        size = space["size"].strip("{}")
        quality = _QUALITY_BY_PLUSES[min(rest.text.count("+"), 2)]
        return Declaration(names, {quality}, TextSpan.whole(f"{size}×{size}"))
    if _NOT_REAL.search(rest.text):
        summary = "norms and adjoints are read for real entries only; declare the shape alone, as in 'A: n×m'"
        raise TextError(Reason.CONJUGATE, summary, rest)
    qualities = {Quality[str(match.lastgroup)] for match in _QUALITY.finditer(rest.text)}
    shape = _shape(_FILLER.sub("", _FILLER.sub("", _QUALITY.sub("", rest.text))))
    if not qualities and shape is None:
        raise TextError(Reason.CONDITION, f"where takes clauses {_EXAMPLES}", clause)
    if shape == "":
        return Declaration(names, qualities | {Quality.SCALAR}, None)
    # One size, as in "x: n", needs its colon. Otherwise an unknown property would pass for a dimension.
    may_be_column = not qualities - {Quality.COLUMN} and end[0] in (":", "∈", r"\in")
    if shape and not re.search(r"×|\\times", shape) and (_WORDS.fullmatch(shape) or not may_be_column):
        known = "scalar, vector, square, symmetric, diagonal, orthogonal, invertible, positive definite"
        raise TextError(Reason.CONDITION, f"this is no shape, and no known property ({known}, …)", rest)
    return Declaration(names, qualities, None if shape is None else TextSpan.whole(shape))


def _names(span: TextSpan) -> list[TextSpan]:
    names = []
    for item in _cut_at(span, ","):
        start = item.start
        for conjunction in _BETWEEN_NAMES.finditer(item.source, max(item.start - 1, 0), item.end):
            names.append(item.part(start, max(conjunction.start(), start)))
            start = conjunction.end()
        names.append(item.part(start, item.end))
    return [_stripped(name) for name in names if name.text.strip()] or [span]


def _shape(text: str) -> str | None:
    r"""Return the shape in `n x m` or `\mathbb{R}^{n \times m}`. It is empty for ℝ, and `None` for none."""
    text = text.strip(" $")
    if not text:
        return None
    if space := _REAL_SPACE.fullmatch(text):
        text = space["size"] or ""
        if text.startswith("{") and text.endswith("}"):
            text = text[1:-1]
    if pair := re.fullmatch(r"\(([^(),]+),([^(),]+)\)", text):  # As NumPy writes a shape.
        return f"({pair[1]})×({pair[2]})"
    return _LETTER_AS_CROSS.sub("×", text)
