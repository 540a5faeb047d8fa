"""Splitting the lines of an MPS file into sections and fields, in free or fixed format.

Many files do not indent their data, and a row or a variable may be called `RHS` or `NAME`. So a line is
taken to start a section only where it cannot be data.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from formulab.errors import ParseError
from formulab.fields.scalars import brief

_PREAMBLE = {"NAME", "OBJSENSE", "OBJNAME"}  # Their one value may follow on the same line.
_SECTIONS_WITH_NUMBERS = {"COLUMNS", "RHS", "RANGES", "BOUNDS"}
_SECTIONS = {*_PREAMBLE, "ROWS", *_SECTIONS_WITH_NUMBERS, "ENDATA"}
_NOT_LINEAR = {"QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION", "SOS", "INDICATORS"}
_INTEGER_MARKER = "'MARKER'"
# The characters at which fixed format's six fields start and stop. The gaps between them must be blank.
_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_GAPS = ((0, 1), (3, 4), (12, 14), (22, 24), (36, 39), (47, 49), (61, 62))
_ROW_NAME_STARTS = (14, 39)  # A dollar sign there begins a comment.


def _fixed_fields(text: str, line: int, name_if_blank: str) -> list[str]:
    """Split a line by position, and return the fields that are not blank.

    The second field holds a name. If it is blank on a line with data, `name_if_blank` takes its place.
    """
    for start in _ROW_NAME_STARTS:
        if text.startswith("$", start):
            text = text[:start]
    if any(text[start:stop].strip() for start, stop in _GAPS):
        raise ParseError("a field is outside the columns of fixed format", line)
    fields = [text[start:stop].strip() for start, stop in _FIELDS]
    if any(fields) and not fields[1]:
        fields[1] = name_if_blank
    return [field for field in fields if field]


class RecordSplitter:
    """Splits the lines of one file. A *record* is the fields of a line of data."""

    def __init__(self, is_fixed: bool) -> None:
        self._is_fixed = is_fixed
        self._section = ""
        self._last_variable = ""
        self._names: set[str] = set()  # Of the rows and variables so far.

    def records(self, lines: Sequence[str]) -> Iterator[tuple[int, str, list[str]]]:
        """Yield the line's number, the section and the fields of each record up to ENDATA."""
        may_take_shortcut = False
        for line, text in enumerate(lines, 1):
            words = text.split()
            # Most lines are data in free format, with three fields or more and no sign of a comment.
            if may_take_shortcut and len(words) > 2 and "*" not in text and "$" not in text:
                if self._section == "COLUMNS" and _INTEGER_MARKER not in words:
                    self._names.add(words[0])
                yield line, self._section, words
                continue
            fields = self._take_line(text, words, line)
            if fields:
                yield line, self._section, fields
            may_take_shortcut = self._section in _SECTIONS_WITH_NUMBERS and not self._is_fixed
        if self._section != "ENDATA":
            raise ParseError("the file ends without ENDATA, so it may be cut short", len(lines))

    def _take_line(self, text: str, words: list[str], line: int) -> list[str]:
        """Return the fields of data on a line, perhaps none. If it starts a section, enter that section."""
        # An indented `*` starts a comment too, except where it could be the name of a variable.
        if not words or text.startswith("*") or (words[0] == "*" and self._section != "COLUMNS"):
            return []
        keyword = words[0].upper()
        is_indented = text[0].isspace()
        if keyword in _NOT_LINEAR and (len(words) == 1 or (len(words) == 2 and not is_indented)):
            raise ParseError(f"a {keyword} section is not part of a linear program", line)
        if self._section == "ENDATA":  # The rest is ignored, except for a quadratic part as refused above.
            return []
        if keyword == "OBJSENCE":  # A misspelling that some programs write.
            keyword = "OBJSENSE"
        if self._starts_section(keyword, len(words), is_indented):
            self._section = keyword
            return words[1:]
        in_preamble = self._section in _PREAMBLE
        if not self._section or (len(words) == 1 and not is_indented and not in_preamble):
            raise ParseError(f"{brief(words[0])} is not a section of an MPS file", line)
        if in_preamble or _INTEGER_MARKER in words:  # Blanks split these, even in fixed format.
            return self._without_comment(words)
        return self._data_fields(text, words, line)

    def _starts_section(self, keyword: str, word_count: int, is_indented: bool) -> bool:
        if word_count == 1:
            return keyword in _SECTIONS
        if not self._section or self._section in _PREAMBLE:
            return keyword in _PREAMBLE
        return keyword == "OBJSENSE" and word_count == 2 and not is_indented  # It may come after the data.

    def _data_fields(self, text: str, words: list[str], line: int) -> list[str]:
        """Split a line of ROWS or a later section, and note the name that it introduces."""
        if self._is_fixed:
            # In COLUMNS, a blank name continues the variable above.
            fields = _fixed_fields(text, line, self._last_variable if self._section == "COLUMNS" else "")
        else:
            fields = self._without_comment(words)
        if fields and self._section == "ROWS":
            self._names.add(fields[-1])
        elif fields and self._section == "COLUMNS":
            self._last_variable = fields[0]
            self._names.add(fields[0])
        return fields

    def _without_comment(self, words: list[str]) -> list[str]:
        """Cut a line at its `$` comment.

        GLPK needs no space after the sign, but HiGHS allows it in names. So a word that starts with it
        begins a comment unless it is a known name, or stands where a new name can.
        """
        for k, word in enumerate(words[1:], 1):
            follows_set_of_bounds = k == 2 and self._section == "BOUNDS" and words[1] not in self._names
            may_be_name = word in self._names or k == 1 or follows_set_of_bounds
            if word == "$" or (word.startswith("$") and not may_be_name):
                return words[:k]
        return words
