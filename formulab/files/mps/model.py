"""What an MPS file says, section by section, before any default is filled in."""

from __future__ import annotations

from dataclasses import dataclass, field

from gmpy2 import mpq

from formulab.fields.scalars import brief

INFINITE = mpq(10**30)
"""Solvers write an infinite bound as 1e30, so a bound of this magnitude or more counts as infinite."""

_NAMES_SHOWN = 3


@dataclass
class MpsModel:
    """The contents of an MPS file. Rows go by their names, and variables by their index.

    Attributes:
        name: The program's name.
        maximize: Whether the objective is to be maximised.
        objective_name: The row that OBJNAME names, or the empty string.
        row_kinds: `N`, `L`, `G` or `E` for each row, in the file's order.
        coefficients: Each row's entries, by the index of their variable.
        variables: The index of each variable.
        right_sides: The values from RHS.
        ranges: The values from RANGES, each of which gives a row a second limit.
        lower: The lower bounds that BOUNDS gives, with `None` for −∞.
        upper: The upper bounds that it gives, with `None` for +∞.
        integer_variables: Those that stand between integer markers in COLUMNS.
    """

    name: str = ""
    maximize: bool = False
    objective_name: str = ""
    row_kinds: dict[str, str] = field(default_factory=dict)
    coefficients: dict[str, dict[int, mpq]] = field(default_factory=dict)
    variables: dict[str, int] = field(default_factory=dict)
    right_sides: dict[str, mpq] = field(default_factory=dict)
    ranges: dict[str, mpq] = field(default_factory=dict)
    lower: dict[int, mpq | None] = field(default_factory=dict)
    upper: dict[int, mpq | None] = field(default_factory=dict)
    integer_variables: set[int] = field(default_factory=set)
    _names_by_warning: dict[str, list[str]] = field(default_factory=dict)

    def warn(self, template: str, name: str) -> None:
        """Keep a warning about a name. Each template is issued once, with all its names in place of `{}`."""
        self._names_by_warning.setdefault(template, []).append(name)

    def warnings(self) -> list[str]:
        """Return the messages of the warnings."""
        return [template.format(_listed(names)) for template, names in self._names_by_warning.items()]


def _listed(names: list[str]) -> str:
    distinct = list(dict.fromkeys(names))
    listed = ", ".join(map(brief, distinct[:_NAMES_SHOWN]))
    if len(distinct) > _NAMES_SHOWN:
        listed += f" and {len(distinct) - _NAMES_SHOWN} more"
    return listed
