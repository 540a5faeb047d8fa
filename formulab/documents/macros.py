"""Keep a document's macros, and expand them within bounds.

A macro loops if it turns up in its own expansion, which each token's record of its macros shows at once. A
macro can also explode without looping, when ten of them each use the next ten times, so the tokens that one
use produces are counted too.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from formulab.documents.macro_definitions import DEFINITION_READERS, TexMacro
from formulab.documents.tex_tokens import MalformedTex, TexKind, TexToken, TokenStack, text_of

_MOST_TOKENS = 100_000
"""What one use of a macro may produce in all. Its argument can be pages long."""
_MOST_TOKENS_AT_LEAST = 2000
"""Each explosion halves the allowance, down to this, so that many of them are still refused quickly."""
_DEEPEST_NESTING = 100
_GLOBAL_DEFINITIONS = (r"\gdef", r"\xdef")


class RefusedMacro(Exception):
    """A use of a macro that is not expanded. The message says why."""


class MacroTable:
    """The macros that are defined at the present point of a stack of tokens."""

    def __init__(self, stack: TokenStack) -> None:
        self._stack = stack
        self._macros: dict[str, TexMacro] = {}
        self._shadowed: list[dict[str, TexMacro | None]] = []  # For each open group, what to restore.
        self._allowance = _MOST_TOKENS
        self._produced = 0  # By the outermost expansion that is under way,
        self._floor = 0  # which is over when the stack is down to this height.

    def __contains__(self, name: str) -> bool:
        return name in self._macros

    def open_group(self) -> None:
        """Start a group or an environment, to which definitions are local."""
        self._shadowed.append({})

    def close_group(self) -> None:
        """Undo the definitions of the innermost group."""
        for name, macro in (self._shadowed.pop() if self._shadowed else {}).items():
            if macro is None:
                del self._macros[name]
            else:
                self._macros[name] = macro

    def define(self, command: str, *, is_global: bool) -> None:
        """Carry out a defining command, whose arguments are next on the stack."""
        for name, macro in DEFINITION_READERS[command](self._stack, self._macros).items():
            if self._shadowed and not is_global and command not in _GLOBAL_DEFINITIONS:
                self._shadowed[-1].setdefault(name, self._macros.get(name))
            self._macros[name] = macro

    def expand(self, use: TexToken, *, in_braces: bool) -> None:
        """Replace a macro's arguments on the stack by its body.

        Args:
            use: The macro's name, just taken from the stack.
            in_braces: Whether to make the result one group, because the macro is itself an argument.

        Raises:
            RefusedMacro: If it loops, explodes, lacks an argument, or has a definition that was not read.
        """
        macro = self._macros[use.text]
        if macro.body is None:
            raise RefusedMacro(f"the definition of the macro {use.text} is not understood")
        if use.text in use.macros or len(use.macros) > _DEEPEST_NESTING:
            raise RefusedMacro(f"the macro {use.text} loops")
        if len(self._stack) < self._floor or not self._produced:
            self._produced = 0
            self._floor = len(self._stack)
        try:
            arguments = self._arguments(macro)
        except MalformedTex:
            raise RefusedMacro(f"the macro {use.text} lacks an argument") from None
        self._floor = min(self._floor, len(self._stack))
        tokens = self._substituted(use, macro.body, arguments)
        if in_braces:
            tokens = [TexToken("{", use.place), *tokens, TexToken("}", use.place)]
        self._stack.push(tokens)

    def expanded_text(self, tokens: Sequence[TexToken]) -> str:
        """Expand a short text that is apart from the stack, such as a file's name. Refused macros stay."""
        stack = TokenStack(tokens)
        table = MacroTable(stack)
        table._macros = self._macros
        table._allowance = _MOST_TOKENS_AT_LEAST
        expanded = []
        while stack:
            token = stack.pop()
            if token.text in table and token.kind is TexKind.SOURCE:
                with suppress(RefusedMacro):
                    table.expand(token, in_braces=False)
                    continue
            expanded.append(token)
        return text_of(expanded)

    def _arguments(self, macro: TexMacro) -> list[Sequence[TexToken]]:
        stack = self._stack
        if macro.takes_star:
            stack.take("*")
        if not all(stack.take(text) for text in macro.prefix):
            raise MalformedTex
        arguments: list[Sequence[TexToken]] = []
        if macro.default is not None:
            given = stack.optional_argument()
            arguments.append(macro.default if given is None else given)
        for delimiter in macro.delimiters[len(arguments) :]:
            arguments.append(stack.until(delimiter) if delimiter else stack.argument())
        return arguments

    def _substituted(
        self, use: TexToken, body: Sequence[TexToken], arguments: Sequence[Sequence[TexToken]]
    ) -> list[TexToken]:
        """Return a body at the place of its use, with the arguments for `#1`, `#2`, … and `#` for `##`."""
        by_number = {str(number): argument for number, argument in enumerate(arguments, 1)}
        macros = use.macros | {use.text}
        tokens: list[TexToken] = []
        follows_hash = False
        for token in body:
            if token.text == "#" and not follows_hash:
                follows_hash = True
                continue
            if follows_hash and token.text in by_number:
                added = by_number[token.text]
            else:
                added = [TexToken(token.text, use.place, token.kind, macros)]
            follows_hash = False
            self._count(len(added), use)
            tokens += added
        return tokens

    def _count(self, tokens: int, use: TexToken) -> None:
        was_within = self._produced <= self._allowance
        self._produced += tokens
        if self._produced > self._allowance:
            if was_within:
                self._allowance = max(self._allowance // 2, _MOST_TOKENS_AT_LEAST)
            raise RefusedMacro(f"the macro {use.text} expands to too much text")
