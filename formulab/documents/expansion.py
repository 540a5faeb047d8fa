r"""Turn the tokens of a document into those that LaTeX would typeset.

This carries out definitions, conditionals and `\input`, and expands the document's macros. `\begin{name}` and
`\end{name}` each come out as one token.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from formulab.documents.conditionals import Conditionals
from formulab.documents.folder import DocumentFolder, UnavailableFile
from formulab.documents.macro_definitions import DEFINITION_READERS
from formulab.documents.macros import MacroTable, RefusedMacro
from formulab.documents.outline import DocumentNote, FileLine
from formulab.documents.tex_tokens import (
    PARAGRAPH,
    SPACE,
    MalformedTex,
    TexKind,
    TexToken,
    TokenStack,
    tokenize,
)
from formulab.text import vocabulary

DISPLAY_ENVIRONMENTS = (
    "equation|align|alignat|flalign|gather|multline|eqnarray|displaymath|dmath|IEEEeqnarray|empheq"
)
SECTION_COMMANDS = (r"\part", r"\chapter", r"\section")

_STRUCTURE = re.compile(rf"\\(?:(?:begin|end)\{{(?:{DISPLAY_ENVIRONMENTS}|document)\*?\}}|[][()\\]|label)")
"""These keep their meaning, since a document that redefines one changes only how it looks."""
_INVISIBLE = {r"\xspace", r"\protect", r"\noexpand", r"\expandafter", r"\global", r"\long"}
_FILE_COMMANDS = (r"\input", r"\include", r"\subfile")
_FOLDER_AND_FILE_COMMANDS = (r"\import", r"\subimport")
_PACKAGE_SUFFIXES = {r"\usepackage": ".sty", r"\RequirePackage": ".sty", r"\documentclass": ".cls"}
_TAKE_ONE_ARGUMENT = {
    "^",
    "_",
    *(f"\\{name}" for name in (*vocabulary.FONTS, *vocabulary.ACCENTS, *vocabulary.FRACTIONS)),
}


class TexExpander:
    """The tokens of a document, expanded as they are asked for.

    Args:
        tokens: Those of the main file.
        folder: Where included files come from. Markdown has none, and its macros are all global.

    Attributes:
        notes: On the files that could not be included.
        environments: The names of those that are open.
        in_math: The caller sets this, for conditionals that ask.
    """

    def __init__(self, tokens: Sequence[TexToken], folder: DocumentFolder | None) -> None:
        self.notes: list[DocumentNote] = []
        self.environments: list[str] = []
        self.in_math = False
        self._folder = folder
        self._stack = TokenStack(tokens)
        self._macros = MacroTable(self._stack)
        self._conditionals = Conditionals(self._stack)
        self._packages: set[str] = set()
        self._braces_are_groups: list[bool] = []
        self._previous = ""  # The last token that was not a space.
        self._lacks_a_file = False

    def __iter__(self) -> Iterator[TexToken]:
        while self._stack:
            token = self._step()
            if token is not None and token.kind is TexKind.DIRECTIVE:
                # Its macros are expanded, so that it can name letters as the equation does.
                yield token._replace(text=self._macros.expanded_text(tokenize(token.text, token.place)))
            elif token is not None:
                yield token

    def take_dollar(self) -> bool:
        """Take a dollar sign if one follows at once, as the second of `$$` does."""
        return self._stack.peek() == "$" and self._stack.take("$")

    def skip_arguments(self, count: int) -> None:
        """Drop a star, an optional argument and this many others, as far as they are there."""
        with suppress(MalformedTex):
            self._stack.take("*")
            self._stack.optional_argument()
            for _ in range(count):
                self._stack.argument()

    def _step(self) -> TexToken | None:
        """Take one token, and return it unless it was carried out or expanded."""
        token = self._stack.pop()
        previous = self._previous
        if token.text != SPACE:
            self._previous = token.text
        try:
            result = self._command(token, previous) if token.is_command else self._character(token, previous)
        except MalformedTex:
            result = TexToken(f"{token.text} lacks an argument", token.place, TexKind.REFUSAL)
        except RefusedMacro as refusal:
            result = TexToken(str(refusal), token.place, TexKind.REFUSAL)
        return None if token.place.file in self._packages else result  # A package typesets nothing.

    def _character(self, token: TexToken, previous: str) -> TexToken:
        """Track the braces that are groups. Those after a command or an argument are taken for arguments."""
        if token.text == "{":
            is_group = not previous.startswith("\\") and previous not in ("}", "]")
            self._braces_are_groups.append(is_group)
            if is_group:
                self._macros.open_group()
        elif token.text == "}" and self._braces_are_groups and self._braces_are_groups.pop():
            self._macros.close_group()
        return token

    def _command(self, token: TexToken, previous: str) -> TexToken | None:
        name = token.text
        if name in DEFINITION_READERS:
            self._macros.define(name, is_global=previous == r"\global" or self._folder is None)
            self._previous = PARAGRAPH
            return None
        if self._conditionals.follow(token, in_math=self.in_math) or self._include(token):
            return None
        if name in _INVISIBLE:
            return None
        if self.in_math and self._conditionals.is_undecided(name):
            raise RefusedMacro(f"it depends on the conditional {name}")
        if name == r"\begingroup":
            self._macros.open_group()
            return None
        if name == r"\endgroup":
            self._macros.close_group()
            return None
        if name in (r"\begin", r"\end"):
            token = self._environment_edge(token)
        if not self._is_expandable(token):
            return token
        self._macros.expand(token, in_braces=previous in _TAKE_ONE_ARGUMENT)
        return None

    def _is_expandable(self, token: TexToken) -> bool:
        if token.text not in self._macros or token.kind is TexKind.BUILT_IN:
            return False
        if token.place.file in self._packages:
            return False
        return token.text not in SECTION_COMMANDS and not _STRUCTURE.fullmatch(token.text)

    def _environment_edge(self, token: TexToken) -> TexToken:
        r"""Open or close an environment, and return `\begin` or `\end` joined with its name."""
        name = self._stack.word_argument()
        if name == "document":
            # LaTeX stops at the end. But a source that was joined into one file has its parts after that.
            if token.text == r"\end" and not self._lacks_a_file:
                self._stack.drop_rest_of(token.place.file)
        elif token.text == r"\begin":
            self.environments.append(name)
            self._macros.open_group()
        elif name in self.environments:
            while self.environments.pop() != name:
                self._macros.close_group()
            self._macros.close_group()
        return token._replace(text=f"{token.text}{{{name}}}")

    def _include(self, token: TexToken) -> bool:
        """Carry out a command if it starts or ends a file, and tell whether it does."""
        stack = self._stack
        if token.text == r"\endinput":
            stack.drop_rest_of(token.place.file)
        elif token.text in _FILE_COMMANDS:
            self._include_text(self._file_name(), token.place)
        elif token.text in _FOLDER_AND_FILE_COMMANDS and token.text not in self._macros:
            self._include_text(f"{self._file_name().rstrip('/')}/{self._file_name()}", token.place)
        elif token.text in _PACKAGE_SUFFIXES:
            stack.optional_argument()
            for name in reversed(stack.word_argument().split(",")):  # The last one pushed is read first.
                with suppress(UnavailableFile):  # Most packages are LaTeX's own.
                    self._push_file(name.strip(), [_PACKAGE_SUFFIXES[token.text]], token.place)
        else:
            return False
        return True

    def _file_name(self) -> str:
        """Take a name in braces, or one that ends at a space. It may be made of macros."""
        stack = self._stack
        if stack.sees("{"):
            name = stack.argument()
        else:
            name = []
            while stack.peek() not in ("", SPACE, PARAGRAPH, "}", r"\relax"):
                name.append(stack.pop())
        return self._macros.expanded_text(name).strip().strip('"')

    def _include_text(self, name: str, place: FileLine) -> None:
        try:
            self._push_file(name, [".tex", ""], place)
        except UnavailableFile as reason:
            self._lacks_a_file = True
            self.notes.append(DocumentNote(place, str(reason)))

    def _push_file(self, name: str, suffixes: Sequence[str], place: FileLine) -> None:
        source = self._folder.include(name, suffixes, place.file) if self._folder else None
        if source is None:
            return
        if source.name.endswith(tuple(_PACKAGE_SUFFIXES.values())):
            self._packages.add(source.name)
        self._stack.push(tokenize(source.text, FileLine(source.name, 1)))
