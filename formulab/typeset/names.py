"""Users' names in LaTeX. Whatever they contain, they come out as text."""

from __future__ import annotations

import re
import unicodedata

_GREEK = {
    **{c: unicodedata.name(c).split()[-1].lower() for c in "αβγδεζηθικμνξπρστυφχψω"},
    **{c: unicodedata.name(c).split()[-1].title() for c in "ΓΔΘΞΠΣΦΨΩ"},
    "λ": "lambda",  # Unicode spells it without the b.
    "Λ": "Lambda",
}
# MathJax does not expand commands inside \text, so special characters go between the pieces of
# text, in math mode, in forms that LaTeX, MathJax and KaTeX all read and that are inert in HTML.
_SPECIAL = {
    "\\": r"\backslash ",
    "^": r"{\wedge}",
    "~": r"{\sim}",
    "<": "{<}\\,",
    ">": "{>}\\,",
    "|": "{|}",
    "×": r"{\times}",
    "⁻": "{}^{-}",
    "¹": "{}^{1}",
    "ᵀ": r"{}^{\top}",
    "…": r"\ldots ",
    **{character: "\\" + character for character in "{}$&#%_"},
    **{letter: f"\\{name} " for letter, name in _GREEK.items()},
}
_SPELLED = {name: letter for letter, name in _GREEK.items()}
_SPLIT = re.compile(f"([{re.escape(''.join(_SPECIAL))}])")


def latex_text(text: str) -> str:
    """Return math-mode LaTeX that shows exactly this text."""
    printable = "".join(c if c.isprintable() else " " for c in text)
    pieces = [piece for piece in _SPLIT.split(printable) if piece]
    return "".join(_SPECIAL.get(piece) or rf"\text{{{piece}}}" for piece in pieces)


def latex_name(name: str) -> str:
    """Set a letter in italics, with digits after it as a subscript, and anything else as text.

    The name of a Greek letter counts as that letter.
    """
    if match := re.fullmatch(r"([A-Za-z])([0-9]*)", name):
        return f"{match[1]}_{{{match[2]}}}" if match[2] else name
    return f"{{{latex_text(_SPELLED.get(name, name))}}}"
