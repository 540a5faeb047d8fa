"""Linear programs in MPS format."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import Any

from gmpy2 import mpq

from formulab.errors import ParseError, UsageError
from formulab.fields.scalars import brief
from formulab.files import other_formats, places, text
from formulab.files.mps_records import SECTIONS, records
from formulab.files.numbers import Numbers
from formulab.programs import LinearProgram
from formulab.programs.linear_program import Range

_ZERO, _INFINITE = mpq(0), mpq(10**30)  # Solvers write an infinite bound as 1e30.
_HUGE = mpq(10**20)  # From here on, some solvers see no bound and others a number.
_WITH_VALUE, _WITHOUT_VALUE = ("UP", "LO", "FX", "LI", "UI"), ("FR", "MI", "PL", "BV")
_OPEN_SIDES = {"L": (1,), "UP": (1,), "UI": (1,), "G": (-1,), "LO": (-1,), "LI": (-1,), "RANGES": (1, -1)}


def _finite(low: Any, high: Any) -> Range:
    # A fixed value is meant as it stands, however large.
    if low is not None and high is not None and low == high:
        return low, high
    return (
        None if low is None or low <= -_INFINITE else low,
        None if high is None or high >= _INFINITE else high,
    )


class _Reader:
    """The program so far. Each section has a method of its name."""

    def __init__(self, relax: bool) -> None:
        self.relax, self.numbers, self.line = relax, Numbers(), 0
        self.title, self.maximize, self.objective = "", False, ""
        self.kinds: dict[str, str] = {}
        self.entries: dict[str, dict[int, Any]] = {}
        self.variables: dict[str, int] = {}
        self.sides: dict[str, Any] = {}
        self.spans: dict[str, Any] = {}
        self.lower: dict[int, Any] = {}
        self.upper: dict[int, Any] = {}
        self.sets: dict[str, str] = {}
        self.latest_sets: dict[str, str] = {}
        self.between_markers = False
        self.marked: set[int] = set()
        self.notes: dict[str, list[str]] = {}  # Each warning, with the names that it is about.

    def error(self, message: str) -> ParseError:
        return ParseError(message, self.line)

    def note(self, message: str, name: str) -> None:
        """Keep a warning, in which `{}` stands for all the names that earn it."""
        self.notes.setdefault(message, []).append(name)

    def _integer(self, what: str) -> None:
        if not self.relax:
            raise self.error(
                f"{what} makes this an integer program; pass relax=True for its linear relaxation"
            )

    def _value(self, word: str, open_sides: tuple[int, ...]) -> Any:
        """Read a number, or an infinity with one of these signs."""
        if (number := self.numbers.plain[word]) is not None:
            return number
        sign = -1 if word.startswith("-") else 1
        if sign in open_sides and word.lower().lstrip("+-") in ("inf", "infinity"):
            return sign * _INFINITE
        return self.numbers.require(word, self.line)

    def _pairs(self, words: list[str], section: str) -> Iterator[tuple[str, Any]]:
        if len(words) not in (2, 4):
            raise self.error("expected one or two pairs of a row's name and a value")
        for row, word in zip(words[::2], words[1::2], strict=True):
            if row not in self.kinds:
                raise self.error(f"the row {brief(row)} is not in ROWS")
            yield (
                row,
                self._value(word, _OPEN_SIDES.get(self.kinds[row] if section == "RHS" else section, ())),
            )

    def _is_first_set(self, section: str, name: str) -> bool:
        """A file may hold several right sides, ranges or bounds. The first is the program's."""
        name = self.latest_sets[section] = name or self.latest_sets.get(section, "")
        if name and self.sets.setdefault(section, name) != name:
            self.note(f"{section} has several sets: the first is used, and not {{}}", name)
            return False
        return True

    def name(self, words: list[str]) -> None:
        if self.title:
            raise self.error(f"expected ROWS, not {brief(words[0])}")
        self.title = words[0]

    def objsense(self, words: list[str]) -> None:
        if len(words) != 1 or words[0].upper() not in (
            "MAX",
            "MIN",
            "MAXIMIZE",
            "MINIMIZE",
            "MAXIMISE",
            "MINIMISE",
        ):
            raise self.error(f"OBJSENSE must be MAX or MIN, not {brief(' '.join(words))}")
        self.maximize = words[0].upper().startswith("MAX")

    def objname(self, words: list[str]) -> None:
        self.objective = " ".join(words)

    def rows(self, words: list[str]) -> None:
        if len(words) != 2 or words[0].upper() not in ("N", "L", "G", "E"):
            raise self.error("a row is N, L, G or E, and then a name")
        if words[1] in self.kinds:
            raise self.error(f"the row {brief(words[1])} is declared twice")
        self.kinds[words[1]], self.entries[words[1]] = words[0].upper(), {}

    def _took_plain_entries(self, words: list[str]) -> bool:
        """Take a line of the usual kind, with new entries in known rows, or else change nothing."""
        if len(words) not in (3, 5) or self.between_markers:
            return False
        j, plain = self.variables.get(words[0], len(self.variables)), self.numbers.plain
        row, value = self.entries.get(words[1]), plain[words[2]]
        if row is None or value is None or j in row:
            return False
        if len(words) == 5:
            other_row, other_value = self.entries.get(words[3]), plain[words[4]]
            if other_row is None or other_value is None or j in other_row or other_row is row:
                return False
            other_row[j] = other_value
        row[j], self.variables[words[0]] = value, j
        return True

    def columns(self, words: list[str]) -> None:
        if self._took_plain_entries(words):
            return
        if len(words) >= 3 and (marker := words[-1].strip("'\"").upper()) in ("INTORG", "INTEND"):
            self._integer("the marker")
            self.between_markers = marker == "INTORG"
            return
        pairs = list(self._pairs(words[1:], "COLUMNS"))
        j = self.variables.setdefault(words[0], len(self.variables))
        if self.between_markers:
            self.marked.add(j)
        for row, value in pairs:
            if j in self.entries[row]:
                raise self.error(f"the entry of {brief(words[0])} in row {brief(row)} is given twice")
            self.entries[row][j] = value

    def _by_row(self, section: str, values: dict[str, Any], words: list[str]) -> None:
        named = len(words) % 2  # The name of the set may be left out.
        pairs = list(self._pairs(words[named:], section))
        for row, value in pairs if self._is_first_set(section, words[0] * named) else ():
            if row in values:
                raise self.error(f"{section} gives the row {brief(row)} twice")
            values[row] = value

    def rhs(self, words: list[str]) -> None:
        self._by_row("RHS", self.sides, words)

    def ranges(self, words: list[str]) -> None:
        self._by_row("RANGES", self.spans, words)

    def _has_idle_value(self, words: list[str]) -> bool:
        """Tell whether a bound that needs no value has one, as in `FR x 0`."""
        if len(words) != 2:
            return len(words) == 3
        first, last = words
        if last in self.variables or first == self.sets.get("BOUNDS"):
            return False
        return first in self.variables or self.numbers.find(last, self.line) is not None

    def bounds(self, words: list[str]) -> None:
        kind, rest, value = "".join(words[:1]).upper(), words[1:], None
        if kind not in _WITH_VALUE + _WITHOUT_VALUE:
            raise self.error(f"{brief(kind)} is not a bound of a linear program")
        if rest and (kind in _WITH_VALUE or self._has_idle_value(rest)):
            value = self._value(rest.pop(), (1, -1) if kind in _WITHOUT_VALUE else _OPEN_SIDES.get(kind, ()))
        if len(rest) not in (1, 2):
            raise self.error(
                f"a bound {kind} takes a set's name, a column{' and a value' * (kind in _WITH_VALUE)}"
            )
        column = rest[-1]
        if column not in self.variables and rest == [self.sets.get("BOUNDS")]:
            raise self.error(f"the bound names the set {brief(column)}, but no column")
        if not self._is_first_set("BOUNDS", rest[0] * (len(rest) - 1)):
            return
        if kind in ("BV", "LI", "UI"):
            self._integer(f"the bound {kind}")
        if column not in self.variables:
            self.note("BOUNDS names {}, which COLUMNS lacks: taken for a variable with no entries", column)
        j = self.variables.setdefault(column, len(self.variables))
        if kind not in ("UP", "UI", "PL"):
            self.lower[j] = {"FR": None, "MI": None, "BV": _ZERO}.get(kind, value)
        if kind not in ("LO", "LI", "MI"):
            self.upper[j] = {"FR": None, "PL": None, "BV": mpq(1)}.get(kind, value)

    def _note_huge(self, name: str, *limits: Any) -> None:
        if [limit for limit in limits if limit and abs(limit) >= _HUGE]:
            self.note(
                "a limit of 1e20 or more in size, on {}, is kept as written; "
                "HiGHS and Gurobi read it as no bound, which is 1e30 here",
                name,
            )

    def _row_range(self, row: str) -> Range:
        kind, side, span = self.kinds[row], self.sides.get(row, _ZERO), self.spans.get(row)
        if span is None:
            limits = _finite(None if kind == "L" else side, None if kind == "G" else side)
        else:
            upward = kind == "G" or (kind == "E" and span >= 0)
            span = None if abs(span) >= _INFINITE else abs(span)
            other = None if span is None else side + (span if upward else -span)
            limits = _finite(side, other) if upward else _finite(other, side)
        self._note_huge(row, span, *limits)
        return limits

    def _column_range(self, name: str, j: int) -> Range:
        if j not in self.lower and j not in self.upper and j not in self.marked:
            return _ZERO, None
        low, high = self.lower.get(j, _ZERO), self.upper.get(j)
        if j in self.marked and j not in self.upper:
            if j in self.lower:
                self.note(
                    "between integer markers, a lower bound alone leaves {} with no upper bound, "
                    "as in HiGHS; GLPK takes it to be 1",
                    name,
                )
            else:
                self.note(
                    "between integer markers, no bound on {} means [0, 1], as in CPLEX, HiGHS and GLPK; "
                    "a PL bound gives [0, ∞)",
                    name,
                )
                high = mpq(1)
        if j not in self.lower and high is not None and high < 0:
            self.note("a negative upper bound and no lower bound on {}: the lower bound is -∞", name)
            low = None
        limits = _finite(low, high)
        self._note_huge(name, *limits)
        return limits

    def program(self) -> LinearProgram:
        if not self.kinds:
            raise ParseError("the file has no ROWS")
        objective = self.objective or next((row for row, kind in self.kinds.items() if kind == "N"), "")
        if self.objective and self.kinds.get(objective) != "N":
            raise ParseError(f"OBJNAME is {brief(objective)}, which is not a row of type N")
        costs, names = (
            self.entries.get(objective, {}),
            [row for row, kind in self.kinds.items() if kind != "N"],
        )
        program = LinearProgram([], maximize=self.maximize)
        program.c = tuple(costs.get(j, _ZERO) for j in self.variables.values())
        program.offset = -self.sides.get(objective, _ZERO)
        program.rows = tuple({j: x for j, x in self.entries[row].items() if x} for row in names)
        program.row_bounds = tuple(map(self._row_range, names))
        program.bounds = tuple(self._column_range(name, j) for name, j in self.variables.items())
        program.name, program.row_names, program.column_names = (
            self.title,
            tuple(names),
            tuple(self.variables),
        )
        return program


def _in_first_fitting(file: text.Text, formats: list[str], relax: bool) -> _Reader:
    errors = []
    for attempt in formats:
        try:
            return _parse(file, attempt == "fixed", relax)
        except ParseError as error:
            errors.append(error)
    raise max(errors, key=lambda error: error.line or 0)  # From the format that got further.


def _listed(names: list[str]) -> str:
    distinct = list(dict.fromkeys(names))
    return ", ".join(map(brief, distinct[:3])) + f" and {len(distinct) - 3} more" * (len(distinct) > 3)


def _parse(file: text.Text, fixed: bool, relax: bool) -> _Reader:
    reader, lines = _Reader(relax), file.content.split("\n")
    if lines[0].strip().upper() == "*SENSE:MAXIMIZE":  # PuLP records the sense only here.
        reader.maximize = True
        reader.note("the comment {} is followed, though most solvers ignore it", "*SENSE:Maximize")
    methods = {section: getattr(reader, section.lower()) for section in SECTIONS}
    for reader.line, section, words in records(lines, fixed):
        if file.guessed and section != "NAME" and not "".join(words).isascii():
            raise reader.error('a name is not UTF-8; pass the code page, as in encoding="cp1252"')
        methods[section](words)
    return reader


def read_mps(
    source: places.Source, *, relax: bool = False, format: str | None = None, encoding: str | None = None
) -> LinearProgram:
    """Read a linear program in MPS format, with its decimals exact.

    Args:
        source: A path or an open file, text or binary. Gzip, bzip2 and xz are recognised by content.
        relax: Read an integer program as its linear relaxation. Otherwise it is an error.
        format: `"free"` or `"fixed"`. By default free format is tried first.
        encoding: The text encoding, if it is not Unicode and names go beyond ASCII.

    Raises:
        ParseError: If the file is malformed. The message gives the line.
    """
    if format not in (None, "free", "fixed"):
        raise UsageError(f'format must be "free" or "fixed", not {format!r}')
    contents = places.load(source)
    with other_formats.named_on_failure(contents, "read_mps"):
        file = text.decode(contents.data, encoding)
        reader = _in_first_fitting(file, [format] if format else ["free", "fixed"], relax)
        program = reader.program()
    if program.offset and file.content.startswith("* Problem:"):  # GLPK starts its files so.
        reader.note(
            "GLPK wrote this file, and adds the objective's right side, {}, as a constant; here it is "
            "subtracted, as in HiGHS and CPLEX. Negate the program's offset for GLPK's reading",
            str(-program.offset),
        )
    for message, names in reader.notes.items():
        warnings.warn(message.format(_listed(names)), stacklevel=2)
    return program
