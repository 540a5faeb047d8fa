"""Reading the records of each section of an MPS file into an `MpsModel`."""

from __future__ import annotations

from gmpy2 import mpq

from formulab.errors import ParseError
from formulab.fields.scalars import brief
from formulab.files.common.text import DecodedText
from formulab.files.mps.model import INFINITE, MpsModel
from formulab.files.mps.records import RecordSplitter
from formulab.files.numerals.parser import NumberParser, ShortDecimals

_SENSES = ("MAX", "MIN", "MAXIMIZE", "MINIMIZE", "MAXIMISE", "MINIMISE")
# UP is an upper bound, LO a lower one, and FX a fixed value. LI and UI are LO and UP for an integer.
_BOUNDS_WITH_VALUE = ("UP", "LO", "FX", "LI", "UI")
# FR is a free variable, MI a lower bound of −∞, PL an upper bound of +∞, and BV a binary variable.
_BOUNDS_WITHOUT_VALUE = ("FR", "MI", "PL", "BV")
_INTEGER_BOUNDS = ("BV", "LI", "UI")
_EITHER_SIGN = (1, -1)
# `Inf` is allowed as a value only where it means no limit: as +∞ for an upper limit, and −∞ for a lower one.
# These are its signs for each kind of row or bound.
_SIGNS_OF_INFINITY = {"L": (1,), "UP": (1,), "UI": (1,), "G": (-1,), "LO": (-1,), "LI": (-1,)}


class SectionReader:
    """Reads one file. Each section has a method that takes the fields of one of its records.

    Args:
        relax: Whether an integer program may be read as its linear relaxation.
    """

    def __init__(self, relax: bool) -> None:
        self._relax = relax
        self._model = MpsModel()
        self._parser = NumberParser()
        self._short_decimals = ShortDecimals()
        self._line = 0
        self._between_integer_markers = False
        # RHS, RANGES and BOUNDS may each hold several named sets (see `_enter_set`). These go by section.
        self._first_set: dict[str, str] = {}
        self._latest_set: dict[str, str] = {}

    def read(self, file: DecodedText, is_fixed: bool) -> MpsModel:
        """Return what the file says, taken to be in fixed or in free format."""
        lines = file.content.split("\n")
        if lines[0].strip().upper() == "*SENSE:MAXIMIZE":  # PuLP records the sense only here.
            self._model.maximize = True
            self._model.warn("the comment {} is followed, though most solvers ignore it", "*SENSE:Maximize")
        readers = {
            "NAME": self._read_name,
            "OBJSENSE": self._read_sense,
            "OBJNAME": self._read_objective_name,
            "ROWS": self._read_row,
            "COLUMNS": self._read_coefficients,
            "RHS": self._read_right_sides,
            "RANGES": self._read_ranges,
            "BOUNDS": self._read_bound,
        }
        for line, section, fields in RecordSplitter(is_fixed).records(lines):
            self._line = line
            if file.encoding_is_guessed and section != "NAME" and not "".join(fields).isascii():
                raise self._error('a name is not UTF-8; pass the code page, as in encoding="cp1252"')
            readers[section](fields)
        return self._model

    def _error(self, message: str) -> ParseError:
        return ParseError(message, self._line)

    def _require_relaxation(self, cause: str) -> None:
        if not self._relax:
            raise self._error(
                f"{cause} makes this an integer program; pass relax=True for its linear relaxation"
            )

    def _value(self, word: str, signs_of_infinity: tuple[int, ...]) -> mpq:
        """Read a number, or an infinity with one of the given signs."""
        number = self._short_decimals[word]
        if number is not None:
            return number
        sign = -1 if word.startswith("-") else 1
        if sign in signs_of_infinity and word.lower().lstrip("+-") in ("inf", "infinity"):
            return sign * INFINITE
        return self._parser.parse(word, self._line)

    def _row_value_pairs(self, fields: list[str], section: str) -> list[tuple[str, mpq]]:
        if len(fields) not in (2, 4):
            raise self._error("expected one or two pairs of a row's name and a value")
        pairs = []
        for k in range(0, len(fields), 2):
            row = fields[k]
            if row not in self._model.row_kinds:
                raise self._error(f"the row {brief(row)} is not in ROWS")
            signs: tuple[int, ...] = ()
            if section == "RHS":
                signs = _SIGNS_OF_INFINITY.get(self._model.row_kinds[row], ())
            elif section == "RANGES":
                signs = _EITHER_SIGN
            pairs.append((row, self._value(fields[k + 1], signs)))
        return pairs

    def _enter_set(self, section: str, name: str) -> bool:
        """Note the set that a record belongs to, and tell whether it counts.

        A file may hold several sets of right sides, ranges or bounds, and only the first is the program's.
        A record with no set's name belongs to the set above it.
        """
        name = name or self._latest_set.get(section, "")
        self._latest_set[section] = name
        if not name or name == self._first_set.setdefault(section, name):
            return True
        self._model.warn(f"{section} has several sets: the first is used, and not {{}}", name)
        return False

    def _read_name(self, fields: list[str]) -> None:
        if self._model.name:
            raise self._error(f"expected ROWS, not {brief(fields[0])}")
        self._model.name = fields[0]

    def _read_sense(self, fields: list[str]) -> None:
        if len(fields) != 1 or fields[0].upper() not in _SENSES:
            raise self._error(f"OBJSENSE must be MAX or MIN, not {brief(' '.join(fields))}")
        self._model.maximize = fields[0].upper().startswith("MAX")

    def _read_objective_name(self, fields: list[str]) -> None:
        self._model.objective_name = " ".join(fields)

    def _read_row(self, fields: list[str]) -> None:
        if len(fields) != 2 or fields[0].upper() not in ("N", "L", "G", "E"):
            raise self._error("a row is N, L, G or E, and then a name")
        kind, row = fields
        if row in self._model.row_kinds:
            raise self._error(f"the row {brief(row)} is declared twice")
        self._model.row_kinds[row] = kind.upper()
        self._model.coefficients[row] = {}

    def _try_usual_coefficients(self, fields: list[str]) -> bool:
        """Take a usual record of COLUMNS and return `True`, or else change nothing and return `False`.

        In a usual record each value is a short decimal, and a new entry of a known row. Nearly all of a
        large file is such records, so this shortcut sets the speed of reading.
        """
        if len(fields) not in (3, 5) or self._between_integer_markers:
            return False
        variables = self._model.variables
        coefficients = self._model.coefficients
        j = variables.get(fields[0], len(variables))
        row = coefficients.get(fields[1])
        value = self._short_decimals[fields[2]]
        if row is None or value is None or j in row:
            return False
        if len(fields) == 5:
            second_row = coefficients.get(fields[3])
            second_value = self._short_decimals[fields[4]]
            if second_row is None or second_value is None or j in second_row or second_row is row:
                return False
            second_row[j] = second_value
        row[j] = value
        variables[fields[0]] = j
        return True

    def _read_coefficients(self, fields: list[str]) -> None:
        if self._try_usual_coefficients(fields):
            return
        marker = fields[-1].strip("'\"").upper()
        if len(fields) >= 3 and marker in ("INTORG", "INTEND"):  # Integer variables start, or end.
            self._require_relaxation("the marker")
            self._between_integer_markers = marker == "INTORG"
            return
        model = self._model
        variable = fields[0]
        pairs = self._row_value_pairs(fields[1:], "COLUMNS")
        j = model.variables.setdefault(variable, len(model.variables))
        if self._between_integer_markers:
            model.integer_variables.add(j)
        for row, value in pairs:
            if j in model.coefficients[row]:
                raise self._error(f"the entry of {brief(variable)} in row {brief(row)} is given twice")
            model.coefficients[row][j] = value

    def _read_right_sides(self, fields: list[str]) -> None:
        self._read_row_values("RHS", self._model.right_sides, fields)

    def _read_ranges(self, fields: list[str]) -> None:
        self._read_row_values("RANGES", self._model.ranges, fields)

    def _read_row_values(self, section: str, values: dict[str, mpq], fields: list[str]) -> None:
        set_name = ""
        if len(fields) % 2 == 1:  # The name of the set may be left out.
            set_name, *fields = fields
        pairs = self._row_value_pairs(fields, section)
        if not self._enter_set(section, set_name):
            return
        for row, value in pairs:
            if row in values:
                raise self._error(f"{section} gives the row {brief(row)} twice")
            values[row] = value

    def _has_needless_value(self, fields: list[str]) -> bool:
        """Tell whether a bound that takes no value has one, as in `FR x 0`. `fields` follow the `FR`."""
        if len(fields) != 2:
            return len(fields) == 3
        # Two fields are a set and a variable, or else a variable and a value.
        first, last = fields
        variables = self._model.variables
        if last in variables or first == self._first_set.get("BOUNDS"):
            return False
        return first in variables or self._parser.try_parse(last, self._line) is not None

    def _read_bound(self, fields: list[str]) -> None:
        kind = fields[0].upper()
        if kind not in _BOUNDS_WITH_VALUE + _BOUNDS_WITHOUT_VALUE:
            raise self._error(f"{brief(kind)} is not a bound of a linear program")
        names = fields[1:]
        value = None
        if names and kind in _BOUNDS_WITH_VALUE:
            value = self._value(names.pop(), _SIGNS_OF_INFINITY.get(kind, ()))
        elif self._has_needless_value(names):
            self._value(names.pop(), _EITHER_SIGN)  # It is not used, but it must be a number.
        if len(names) not in (1, 2):
            and_value = " and a value" if kind in _BOUNDS_WITH_VALUE else ""
            raise self._error(f"a bound {kind} takes a set's name, a column{and_value}")
        set_name = names[0] if len(names) == 2 else ""
        variable = names[-1]
        if variable not in self._model.variables and names == [self._first_set.get("BOUNDS")]:
            raise self._error(f"the bound names the set {brief(variable)}, but no column")
        if self._enter_set("BOUNDS", set_name):
            self._set_bound(kind, variable, value)

    def _set_bound(self, kind: str, variable: str, value: mpq | None) -> None:
        """Record a bound. For a kind that takes no value, `value` is `None`, which stands for infinity."""
        model = self._model
        if kind in _INTEGER_BOUNDS:
            self._require_relaxation(f"the bound {kind}")
        if variable not in model.variables:
            model.warn("BOUNDS names {}, which COLUMNS lacks: taken for a variable with no entries", variable)
        j = model.variables.setdefault(variable, len(model.variables))
        if kind in ("LO", "LI", "MI", "FX", "FR"):
            model.lower[j] = value
        if kind in ("UP", "UI", "PL", "FX", "FR"):
            model.upper[j] = value
        if kind == "BV":
            model.lower[j] = mpq(0)
            model.upper[j] = mpq(1)
