"""The command's output: exit statuses, JSON, and a line of progress."""

from __future__ import annotations

import json
import sys
from enum import IntEnum


class ExitStatus(IntEnum):
    """What the command tells the shell."""

    SUCCESS = 0
    NOT_PROVED = 1
    BAD_INPUT = 2
    # A shell reports these two for a program that the signal has ended: 128 plus its number.
    INTERRUPTED = 130
    CLOSED_PIPE = 141


def print_json(value: object) -> None:
    """Print JSON in ASCII, which any terminal or pipe carries unchanged."""
    print(json.dumps(value, indent=2))


class TerminalProgress:
    """A line on standard error that overwrites itself. It is silent unless that is a terminal."""

    def __init__(self) -> None:
        self._is_enabled = sys.stderr is not None and sys.stderr.isatty()
        self._width = 0

    def show(self, text: str) -> None:
        """Replace the line."""
        if self._is_enabled:
            print("\r" + text.ljust(self._width), end="", file=sys.stderr, flush=True)
            self._width = len(text)

    def clear(self) -> None:
        """Blank the line, so that other output can take its place."""
        if self._width:
            print("\r" + " " * self._width + "\r", end="", file=sys.stderr, flush=True)
            self._width = 0
