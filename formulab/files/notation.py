"""Numbers as spreadsheets write them: decimal commas, groups of thousands, mixed fractions."""

from __future__ import annotations

import re
from functools import lru_cache

_SPACES = "\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}'\N{RIGHT SINGLE QUOTATION MARK}"
_FRACTION = re.compile(r"[+-]?[0-9]+ ?/ ?[+-]?0*[1-9][0-9]*")
_MIXED = re.compile(r"(-?)([0-9]{1,99}) ([0-9]{1,99})/([1-9][0-9]{0,99})")
# Words that stand where a number should be. They are never a header or a label.
_MISSING = re.compile(r"[+-]?(nan|inf|infinity|∞)|n/?a|null|none|true|false|#[a-z/0]+[!?]|#n/a|[-?.]", re.I)
_FULL_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}([ T][0-9:]+)?")
# The short names of the months in English, and those that differ in German, French, Spanish and Italian.
_MONTH = (
    "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mär|mrz|mai|okt|dez|janv|févr|mars|avr|juin|juil|août"
    "|sept|déc|ene|abr|ago|dic|gen|mag|giu|lug|set|ott)"
)
_SHORT_DATE = re.compile(rf"[0-9]{{1,2}}(-|\. ?){_MONTH}\.?|{_MONTH}\.?[- ][0-9]{{2}}", re.I)


@lru_cache
def _pattern(decimal: str, spaces: bool) -> re.Pattern[str]:
    groups = re.escape(("," if decimal == "." else ".") + _SPACES + " " * spaces)
    whole = rf"[1-9][0-9]{{0,2}}(?P<group>[{groups}])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*|[0-9]*"
    return re.compile(
        rf"(?P<sign>[+-]?)(?P<whole>{whole})(?:[{decimal}](?P<part>[0-9]*))?(?P<power>[eEdD][+-]?[0-9]+)?"
    )


def plain(cell: str, decimal: str, spaces: bool) -> str | None:
    """Respell a cell for `scalars.parse`, or return `None` if it is no number under this mark.

    With `spaces`, a space may stand inside a number.
    """
    cell = cell.replace("\N{MINUS SIGN}", "-")
    if (match := _pattern(decimal, spaces).fullmatch(cell)) and (match["whole"] or match["part"]):
        whole = match["whole"].replace(match["group"], "") if match["group"] else match["whole"]
        return f"{match['sign']}{whole}{'.' + match['part'] if match['part'] else ''}{match['power'] or ''}"
    if spaces and (match := _MIXED.fullmatch(cell)):
        return f"{match[1]}{int(match[2]) * int(match[4]) + int(match[3])}/{match[4]}"
    return cell if _FRACTION.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return plain(cell, ".", True) is not None or plain(cell, ",", True) is not None


def is_missing(cell: str) -> bool:
    """Tell whether a cell marks a missing or infinite value, such as `NaN` or `#DIV/0!`."""
    return bool(_MISSING.fullmatch(cell))


def is_date(cell: str) -> bool:
    """Tell whether a cell is a date, in full or as a spreadsheet shows a fraction that it took for one."""
    return bool(_FULL_DATE.fullmatch(cell)) or is_short_date(cell)


def is_short_date(cell: str) -> bool:
    """Tell whether a cell is a month with a day or a year, as `2-Jan` for 1/2 or `Jan-50` for 1/50."""
    return bool(_SHORT_DATE.fullmatch(cell))


def is_text(cell: str) -> bool:
    """Tell whether a cell is a name, as opposed to a number, a missing one or a mistyped one."""
    if _FULL_DATE.fullmatch(cell):
        return True
    if re.fullmatch(r"=.+|[+-]?0[xX][0-9a-fA-F]+", cell):  # A formula, or a number in base 16.
        return False
    if re.fullmatch(r"[+-]?[0-9][0-9.,+-]*([^\W\d][0-9.,+-]*)?", cell) or is_number(cell):
        return False
    return any(c.isalpha() for c in cell) and not is_missing(cell)
