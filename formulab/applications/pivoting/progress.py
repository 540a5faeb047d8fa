"""One line of progress that rewrites itself, for runs that last."""

from __future__ import annotations

import sys
import time
from typing import Any

import gmpy2

_QUIET_SECONDS, _REFRESH_SECONDS = 1.0, 0.2


class Progress:
    """Shows after a second on a terminal or in a notebook, or at once if it is asked for."""

    def __init__(self, wanted: bool | None) -> None:
        notebook = type(sys.stdout).__module__.startswith("ipykernel")
        self._stream = sys.stdout if notebook else sys.stderr  # A notebook paints stderr red.
        watched = notebook or (self._stream is not None and self._stream.isatty())
        self._enabled = watched if wanted is None else wanted
        self._due, self._width = time.monotonic() + (0 if wanted else _QUIET_SECONDS), 0

    def __enter__(self) -> Progress:
        return self

    def show(self, count: int, label: str, value: Any) -> None:
        """Rewrite the line, if that is due."""
        if self._enabled and (now := time.monotonic()) >= self._due:
            line = f"simplex: {count} pivots, {label} {gmpy2.mpfr(value):.10g}".ljust(self._width)
            self._due, self._width = now + _REFRESH_SECONDS, len(line)
            print(f"\r{line}", end="", file=self._stream, flush=True)

    def __exit__(self, *exception: object) -> None:
        if self._width:
            print(f"\r{' ' * self._width}\r", end="", file=self._stream, flush=True)
