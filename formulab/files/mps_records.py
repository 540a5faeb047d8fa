"""Splitting the lines of an MPS file into sections and fields, in free or fixed format."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from formulab.errors import ParseError
from formulab.fields.scalars import brief

SECTIONS = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
_HEADINGS = {*SECTIONS, "OBJSENCE", "ENDATA"}
_NOT_LINEAR = {"QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION", "SOS", "INDICATORS"}
_DATA = {"COLUMNS", "RHS", "RANGES", "BOUNDS"}
# The columns of fixed format's six fields. What lies between them must be blank.
_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_GAPS = ((0, 1), (3, 4), (12, 14), (22, 24), (36, 39), (47, 49), (61, 62))


Record = tuple[int, str, list[str]]
"""A line's number, its section, and its fields with blank ones left out."""


def _fixed(text: str, line: int, continued: str) -> list[str]:
    """Split by position. A blank first name stands for `continued`, if that is not empty."""
    for start in (14, 39):  # A dollar sign at the start of a row's name begins a comment.
        text = text[:start] if text[start : start + 1] == "$" else text
    if any(text[a:b].strip() for a, b in _GAPS):
        raise ParseError("a field is outside the columns of fixed format", line)
    fields = [text[a:b].strip() for a, b in _FIELDS]
    if any(fields) and not fields[1]:
        fields[1] = continued
    return [word for word in fields if word]


def _without_comment(words: list[str], section: str, names: set[str]) -> list[str]:
    """Cut a line at its `$` comment. GLPK needs no space after the sign, but HiGHS allows it in names."""
    for k, word in enumerate(words[1:], 1):
        may_be_new = k == 1 or (k == 2 and section == "BOUNDS" and words[1] not in names)
        if word == "$" or (word.startswith("$") and word not in names and not may_be_new):
            return words[:k]
    return words


def records(lines: Sequence[str], fixed: bool) -> Iterator[Record]:
    """Yield the data up to ENDATA. What follows a section's name on its line is a record too."""
    section, column = "", ""
    names: set[str] = set()
    for line, text in enumerate(lines, 1):
        words = text.split()
        # Most lines are data, with three fields or more and no sign of a comment.
        if len(words) > 2 and section in _DATA and not fixed and "*" not in text and "$" not in text:
            if section == "COLUMNS" and "'MARKER'" not in words:
                names.add(column := words[0])
            yield line, section, words
            continue
        if not words or text.startswith("*") or (words[0] == "*" and section != "COLUMNS"):
            continue
        first, flush = words[0].upper(), not text[0].isspace()
        if first in _NOT_LINEAR and (len(words) == 1 or (flush and len(words) == 2)):
            raise ParseError(f"a {first} section is not part of a linear program", line)
        if section == "ENDATA":  # Only a quadratic part, as some writers append, matters from here on.
            continue
        late_sense = flush and first.startswith("OBJSEN") and len(words) == 2
        titled = first in ("NAME", "OBJSENSE", "OBJSENCE", "OBJNAME") and not section.startswith(
            ("CO", "R", "B")
        )
        if first in _HEADINGS and (len(words) == 1 or titled or late_sense):
            section = first.replace("SENCE", "SENSE")
            if len(words) > 1:
                yield line, section, words[1:]
        elif not section or (flush and len(words) == 1 and not section.startswith(("OBJ", "NAME"))):
            raise ParseError(f"{brief(words[0])} is not a section of an MPS file", line)
        elif section.startswith(("OBJ", "NAME")) or "'MARKER'" in words:
            yield line, section, _without_comment(words, section, names)
        else:
            continued = column if section == "COLUMNS" else ""
            words = _fixed(text, line, continued) if fixed else _without_comment(words, section, names)
            if not words:
                continue
            if section == "ROWS":
                names.add(words[-1])
            elif section == "COLUMNS":
                names.add(column := words[0])
            yield line, section, words
    if section != "ENDATA":
        raise ParseError("the file ends without ENDATA, so it may be cut short", len(lines))
