"""What one cell holds: a number, a missing value, a date or a name.

Spreadsheets and people write numbers with decimal commas, groups of thousands and mixed fractions. Such a
cell is first put in *standard spelling*, which is what `scalars.parse` reads: `1.234,5` becomes `1234.5`.
"""

from __future__ import annotations

import re
from functools import lru_cache

# Besides the point or comma, these may stand between groups of thousands.
_GROUP_MARKS = "\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}'\N{RIGHT SINGLE QUOTATION MARK}"
_FRACTION = re.compile(r"[+-]?[0-9]+ ?/ ?[+-]?0*[1-9][0-9]*")
_MIXED_FRACTION = re.compile(
    r"(?P<sign>-?)(?P<whole>[0-9]{1,99}) (?P<numerator>[0-9]{1,99})/(?P<denominator>[1-9][0-9]{0,99})"
)
# Words that stand where a number should be. They are never a header or a label.
_MISSING = re.compile(
    r"[+-]?(nan|inf|infinity|∞)|n/?a|null|none|true|false|#[a-z/0]+[!?]|#n/a|[-?.]", re.IGNORECASE
)
_MISTYPED_NUMBER = re.compile(r"[+-]?[0-9][0-9.,+-]*([^\W\d][0-9.,+-]*)?")  # With at most one letter, as 1O.
_FORMULA_OR_HEXADECIMAL = re.compile(r"=.+|[+-]?0[xX][0-9a-fA-F]+")
_FULL_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}([ T][0-9:]+)?")
# The short names of the months in English, and those that differ in German, French, Spanish and Italian.
_MONTH = (
    "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mär|mrz|mai|okt|dez|janv|févr|mars|avr|juin|juil|août"
    "|sept|déc|ene|abr|ago|dic|gen|mag|giu|lug|set|ott)"
)
_SHORT_DATE = re.compile(rf"[0-9]{{1,2}}(-|\. ?){_MONTH}\.?|{_MONTH}\.?[- ][0-9]{{2}}", re.IGNORECASE)


@lru_cache
def _decimal_pattern(decimal: str, allow_spaces: bool) -> re.Pattern[str]:
    """Return the pattern for an integer or a decimal. All its groups of thousands have the same mark."""
    group_marks = _GROUP_MARKS + ("," if decimal == "." else ".")
    if allow_spaces:
        group_marks += " "
    grouped = rf"[1-9][0-9]{{0,2}}(?P<group>[{re.escape(group_marks)}])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*"
    return re.compile(
        rf"(?P<sign>[+-]?)(?P<whole>{grouped}|[0-9]*)"
        rf"(?:[{decimal}](?P<decimals>[0-9]*))?"
        r"(?P<exponent>[eEdD][+-]?[0-9]+)?"
    )


def standard_spelling(cell: str, decimal: str, allow_spaces: bool) -> str | None:
    """Return a cell in standard spelling, or `None` if it is no number under this decimal mark.

    With `allow_spaces`, a space may stand inside a number, as in `1 000` or `1 1/2`.
    """
    cell = cell.replace("\N{MINUS SIGN}", "-")
    match = _decimal_pattern(decimal, allow_spaces).fullmatch(cell)
    if match and (match["whole"] or match["decimals"]):
        sign, whole, group_mark, decimals, exponent = match.groups("")
        if group_mark:
            whole = whole.replace(group_mark, "")
        return f"{sign}{whole}.{decimals}{exponent}" if decimals else f"{sign}{whole}{exponent}"
    if allow_spaces and (mixed := _MIXED_FRACTION.fullmatch(cell)):
        numerator = int(mixed["whole"]) * int(mixed["denominator"]) + int(mixed["numerator"])
        return f"{mixed['sign']}{numerator}/{mixed['denominator']}"
    return cell if _FRACTION.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return (
        standard_spelling(cell, ".", allow_spaces=True) is not None
        or standard_spelling(cell, ",", allow_spaces=True) is not None
    )


def is_missing(cell: str) -> bool:
    """Tell whether a cell marks a missing or infinite value, such as `NaN` or `#DIV/0!`."""
    return bool(_MISSING.fullmatch(cell))


def is_short_date(cell: str) -> bool:
    """Tell whether a cell is a month with a day or a year.

    That is what a spreadsheet makes of a typed fraction: 1/2 becomes `2-Jan`, and 1/50 becomes `Jan-50`.
    """
    return bool(_SHORT_DATE.fullmatch(cell))


def is_date(cell: str) -> bool:
    """Tell whether a cell is a date, either short or in full as `2024-01-02`."""
    return bool(_FULL_DATE.fullmatch(cell)) or is_short_date(cell)


def is_text(cell: str) -> bool:
    """Tell whether a cell can be the name of a row or column, and so may be left out of the matrix.

    A date can be one. Whatever may have been meant as a value, such as `1O` or `NaN`, cannot, so that it
    gives an error instead.
    """
    if _FULL_DATE.fullmatch(cell):
        return True
    if _MISTYPED_NUMBER.fullmatch(cell) or _FORMULA_OR_HEXADECIMAL.fullmatch(cell):
        return False
    return any(map(str.isalpha, cell)) and not is_number(cell) and not is_missing(cell)
