"""Sort the expanded tokens of a document into prose, inline formulas and displayed mathematics."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from formulab.documents.expansion import DISPLAY_ENVIRONMENTS, SECTION_COMMANDS, TexExpander
from formulab.documents.outline import (
    Directive,
    DisplayedMath,
    DocumentNote,
    DocumentSection,
    FileLine,
    InlineMath,
    Outline,
)
from formulab.documents.tex_tokens import PARAGRAPH, SPACE, TexKind, TexToken, needs_space, text_of

_DISPLAY_START = re.compile(rf"\\\[|\\begin\{{(?P<name>(?:{DISPLAY_ENVIRONMENTS})\*?)\}}")
_INLINE_CLOSERS = {"$": "$", r"\(": r"\)", r"\begin{math}": r"\end{math}"}
_WITH_LAYOUT_ARGUMENT = ("alignat", "IEEEeqnarray", "empheq")
_REFERENCE = re.compile(r"\\(?:label|[A-Za-z]*ref|cite[a-z]*|index)")
_ENDS_A_SENTENCE = re.compile(r"\\(?:item|begin\{.*|end\{.*|(?:sub)*(?:section|paragraph))")
_LEAD_IN_PIECES = 100  # Words and spaces before an inline formula, and
_LEAD_IN_CHARACTERS = 500  # their length. Either is enough for a sentence.


@dataclass
class _OpenMath:
    """A formula whose closing token has not come yet. One in running text has no `display`."""

    closer: str
    place: FileLine
    display: DisplayedMath | None = None
    tokens: list[TexToken] = field(default_factory=list)
    depth: int = 0  # Of braces. A dollar sign inside `\text{…}` closes nothing.
    has_paragraph: bool = False


class OutlineBuilder:
    """Makes the outline of one document."""

    def __init__(self, tokens: TexExpander) -> None:
        self._tokens = tokens
        self._sections = [DocumentSection()]
        self._prose: list[str] = []  # Since the last display.
        self._directives: list[Directive] = []  # They wait for the next display.
        self._math: _OpenMath | None = None

    def build(self) -> Outline:
        """Read all the tokens."""
        for token in self._tokens:
            if self._math is None or not self._add_to_math(self._math, token):
                self._add_to_prose(token)
            self._tokens.in_math = self._math is not None
        if self._math is not None:
            self._close(self._math, is_complete=False)
        self._flush_prose()
        for directive in self._directives:
            self._note(directive.place, "no displayed equation follows this comment")
        return Outline(self._sections, list(dict.fromkeys(self._tokens.notes)))

    def _note(self, place: FileLine, message: str) -> None:
        notes = self._tokens.notes
        if not notes or notes[-1].place != place:  # A macro that explodes is refused many times over.
            notes.append(DocumentNote(place, message))

    def _flush_prose(self) -> str:
        """Move the prose since the last display into the section, and return it."""
        prose = "".join(self._prose)
        self._prose = []
        self._sections[-1].prose += prose + SPACE
        return prose

    def _add_to_prose(self, token: TexToken) -> None:
        text = token.text
        if token.kind is TexKind.DIRECTIVE:
            self._directives.append(Directive(text, token.place))
        elif token.kind is TexKind.REFUSAL:
            self._note(token.place, text)
        elif token.kind is TexKind.PROSE:
            self._prose.append(text)
        elif text == "$" and self._tokens.take_dollar():
            self._open_display("$$", token.place)
        elif text in _INLINE_CLOSERS:
            self._math = _OpenMath(_INLINE_CLOSERS[text], token.place)
        elif token.is_command:
            self._add_command(token)
        elif text not in ("{", "}"):
            self._prose.append(SPACE if text == "~" else text)

    def _add_command(self, token: TexToken) -> None:
        if start := _DISPLAY_START.fullmatch(token.text):
            name = start["name"]
            if name and name.removesuffix("*") in _WITH_LAYOUT_ARGUMENT:
                self._tokens.skip_arguments(1)
            self._open_display(rf"\end{{{name}}}" if name else r"\]", token.place)
        elif token.text in SECTION_COMMANDS:
            self._tokens.skip_arguments(1)
            self._flush_prose()
            self._sections.append(DocumentSection())
        elif _REFERENCE.fullmatch(token.text):
            self._tokens.skip_arguments(1)
        elif _ENDS_A_SENTENCE.fullmatch(token.text):
            self._prose.append(PARAGRAPH)

    def _open_display(self, closer: str, place: FileLine) -> None:
        display = DisplayedMath(place, self._flush_prose(), tuple(self._tokens.environments))
        display.directives = self._directives
        self._directives = []
        self._math = _OpenMath(closer, place, display)

    def _add_to_math(self, math: _OpenMath, token: TexToken) -> bool:
        """Add a token to an open formula. Return false if it shows that the formula was never closed."""
        if _cannot_be_inside(math, token):
            self._close(math, is_complete=False)
            return False
        if token.text == "$" and math.closer in ("$", "$$"):
            is_closer = math.depth <= 0 and (math.closer == "$" or self._tokens.take_dollar())
        else:
            is_closer = token.text == math.closer
        if is_closer:
            self._close(math, is_complete=True)
            return True
        math.tokens.append(token)
        if token.text == "{":
            math.depth += 1
        elif token.text == "}":
            math.depth -= 1
        elif token.text == PARAGRAPH:
            math.has_paragraph = True
        return True

    def _close(self, math: _OpenMath, *, is_complete: bool) -> None:
        self._math = None
        section = self._sections[-1]
        if math.display is None:
            if is_complete and all(token.kind is not TexKind.REFUSAL for token in math.tokens):
                text = text_of(math.tokens).replace("$", "")
                lead_in = "".join(self._prose[-_LEAD_IN_PIECES:])[-_LEAD_IN_CHARACTERS:]
                section.inline.append(InlineMath(text, math.place, lead_in, len(section.displays)))
                self._prose.append(f"${text}$")
            return
        _fill(math.display, math.tokens)
        if not is_complete:
            math.display.obstacle = "the display is never closed"
        if math.display.text.strip() or math.display.obstacle:
            section.displays.append(math.display)
        else:  # It only defined macros, as is the custom in Markdown.
            self._directives = math.display.directives


def _cannot_be_inside(math: _OpenMath, token: TexToken) -> bool:
    """Tell whether a token ends a formula that lacks its closer, which must not swallow the later ones."""
    if token.text in SECTION_COMMANDS or token.text in (r"\[", r"\end{document}"):
        return True
    if math.display is None or math.closer == "$$":
        return token.text == PARAGRAPH
    return math.has_paragraph and _DISPLAY_START.fullmatch(token.text) is not None


def _fill(display: DisplayedMath, tokens: list[TexToken]) -> None:
    """Give a display its text, and note the source line of each part."""
    pieces = [""]
    length = 0
    for token in tokens:
        if token.kind is TexKind.DIRECTIVE:
            display.directives.append(Directive(token.text, token.place, length))
        elif token.kind is TexKind.REFUSAL:
            display.obstacle = display.obstacle or token.text
        else:
            if needs_space(pieces[-1], token.text):
                pieces.append(SPACE)
                length += 1
            if not display.lines or display.lines[-1] != token.place:
                display.line_starts.append(length)
                display.lines.append(token.place)
            pieces.append(token.text)
            length += len(token.text)
    display.text = "".join(pieces)
