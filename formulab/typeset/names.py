"""Users' names in LaTeX. Letters and subscripts are mathematics, and anything else is text."""

from __future__ import annotations

import re
import unicodedata

_GREEK = {
    **{c: unicodedata.name(c).split()[-1].lower() for c in "αβγδεζηθικμνξπρστυφχψω"},
    **{c: unicodedata.name(c).split()[-1].title() for c in "ΓΔΘΞΠΣΥΦΨΩ"},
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
_VARIANTS = ("ell", "varepsilon", "varphi", "varrho", "vartheta")
_LETTER = "|".join([*_SPELLED, *_GREEK, *_VARIANTS, "[A-Za-z]"])
_MATHEMATICAL = re.compile(f"({_LETTER})(?:([0-9]+)|_([A-Za-z0-9]+|{_LETTER}))?")
_SPLIT = re.compile(f"([{re.escape(''.join(_SPECIAL))}])")


def latex_text(text: str) -> str:
    """Return math-mode LaTeX that shows exactly this text."""
    printable = "".join(c if c.isprintable() else " " for c in text)
    pieces = [piece for piece in _SPLIT.split(printable) if piece]
    return "".join(_SPECIAL.get(piece) or rf"\text{{{piece}}}" for piece in pieces)


def _letter(name: str) -> str:
    name = _GREEK.get(name, name)
    return name if len(name) == 1 else f"{{\\{name} }}"


def latex_name(name: str) -> str:
    """Set a letter, with any subscript, as mathematics, and anything else as text.

    The name of a Greek letter counts as that letter. A subscript is digits, or follows an underscore.
    """
    if not (match := _MATHEMATICAL.fullmatch(name)):
        return f"{{{latex_text(name)}}}"
    if not (index := match[2] or match[3]):
        return _letter(name)
    if re.fullmatch(_LETTER, index):
        index = _letter(index)
    elif sum(map(str.isalpha, index)) > 2:  # A word, and not indices such as ij.
        index = latex_text(index)
    return f"{_letter(match[1])}_{{{index}}}"
