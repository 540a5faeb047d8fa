"""An explanation as plain text: labels on the left, equations wrapped at good places, and reasons aligned."""

from __future__ import annotations

from collections.abc import Sequence

from formulab.verification.explanations.lines import TEXT_WIDTH, Line, ProofRow, SentenceWriter

_GAP = 2  # The least space after a label and before a reason, and the indentation of a chain's later links.
_HANGING_INDENT = 6  # Of the rest of an equation that is too long for one line.
# The cost of breaking a line at a space: at an equals sign or a semicolon, at a sign or a comma, or between
# factors. Each bracket that is open there adds to it.
_COST_AT_EQUALS = 0
_COST_AT_SIGN = 1
_COST_IN_PRODUCT = 3
_COST_PER_BRACKET = 2


def _break_costs(text: str) -> dict[int, int]:
    """Return the cost of a line break at each space."""
    if text.endswith("."):  # Prose breaks anywhere.
        return {position: 0 for position, character in enumerate(text) if character == " "}
    costs = {}
    depth = 0
    for position, character in enumerate(text):
        if character in "([":
            depth += 1
        elif character in ")]":
            depth -= 1
        elif character == " ":
            before = text[position - 1]
            if before == ";" or text.startswith("= ", position + 1):
                cost = _COST_AT_EQUALS
            elif before == "," or text.startswith(("+ ", "- "), position + 1):
                cost = _COST_AT_SIGN
            else:
                cost = _COST_IN_PRODUCT
            costs[position] = cost + _COST_PER_BRACKET * depth
    return costs


def _wrapped(text: str, first_indent: str, later_indent: str) -> list[str]:
    """Break a text into lines, each at the last of the cheapest spaces that leave it a quarter full."""
    costs = _break_costs(text)
    lines = []
    start = 0
    indent = first_indent
    while len(indent) + len(text) - start > TEXT_WIDTH:
        room = TEXT_WIDTH - len(indent)
        spaces = [position for position in range(start + room, start + room // 4, -1) if position in costs]
        end = min(spaces, key=costs.__getitem__, default=start + room)
        lines.append(indent + text[start:end])
        start = end + 1 if spaces else end
        indent = later_indent
    return [*lines, indent + text[start:]]


def _reason_column(rows: Sequence[ProofRow], margin: int, writer: SentenceWriter) -> int:
    """Return the column at which reasons start: the leftmost at which most fit beside their equations."""
    widths = [(writer.width(row.equation), writer.width(*row.reason)) for row in rows]
    start = margin + 2 * _GAP  # The column for an equation of no width, in a later link.
    room = TEXT_WIDTH - start - len("[]")

    def rows_that_fit(width: int) -> int:
        return sum(1 for equation, reason in widths if equation <= width <= room - reason)

    return start + max(sorted(equation for equation, _ in widths), key=rows_that_fit, default=0)


def _row_lines(row: ProofRow, margin: int, reason_column: int, writer: SentenceWriter) -> list[str]:
    """Write an equation with its reason beside it, or below it if there is no room."""
    start = row.label.ljust(margin if row.label else margin + _GAP)
    hanging = margin + _HANGING_INDENT
    lines = _wrapped(writer.text(row.equation), start, " " * hanging)
    reason = f"[{writer.text(*row.reason)}]"
    first_free = len(lines[-1]) + _GAP
    column = min(max(reason_column, first_free), TEXT_WIDTH - len(reason))
    if column >= first_free:
        lines[-1] = lines[-1].ljust(column) + reason
    else:
        lines += _wrapped(reason, " " * max(column, hanging), " " * hanging)
    return lines


def as_text(lines: Sequence[Line], writer: SentenceWriter) -> str:
    """Lay out the lines of an explanation."""
    rows = [line for line in lines if isinstance(line, ProofRow)]
    margin = _GAP + max((len(row.label) for row in rows), default=0)
    reason_column = _reason_column(rows, margin, writer)
    output = []
    for line in lines:
        if isinstance(line, ProofRow):
            output += _row_lines(line, margin, reason_column, writer)
        else:
            output += _wrapped(writer.text(*line), "", " " * _GAP)
    return "\n".join(output)
