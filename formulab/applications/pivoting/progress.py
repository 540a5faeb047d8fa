"""One line of progress that rewrites itself, since an exact simplex run can take minutes."""

from __future__ import annotations

import sys
import time

from gmpy2 import mpfr, mpq

_QUIET_SECONDS = 1.0  # A run that ends sooner shows nothing, unless it is asked to.
_REFRESH_SECONDS = 0.2


class ProgressLine:
    """A context manager that shows the latest pivot, and wipes the line at its end.

    Args:
        wanted: `True` to show it at once, and `False` never. With `None` it shows after a second, and only
            on a terminal or in a notebook.
    """

    def __init__(self, wanted: bool | None) -> None:
        in_notebook = type(sys.stdout).__module__.startswith("ipykernel")
        self._stream = sys.stdout if in_notebook else sys.stderr  # A notebook paints stderr red.
        on_terminal = self._stream is not None and self._stream.isatty()
        self._enabled = (in_notebook or on_terminal) if wanted is None else wanted
        self._next_refresh = time.monotonic() + (0 if wanted else _QUIET_SECONDS)
        self._width = 0  # Of the text on the screen, all of which the next line must cover.

    def __enter__(self) -> ProgressLine:
        return self

    def show(self, pivots: int, label: str, value: mpq) -> None:
        """Rewrite the line, if that is due."""
        if not self._enabled or time.monotonic() < self._next_refresh:
            return
        line = f"simplex: {pivots} pivots, {label} {mpfr(value):.10g}".ljust(self._width)
        self._next_refresh = time.monotonic() + _REFRESH_SECONDS
        self._width = len(line)
        print(f"\r{line}", end="", file=self._stream, flush=True)

    def __exit__(self, *exception: object) -> None:
        if self._width:
            print(f"\r{' ' * self._width}\r", end="", file=self._stream, flush=True)
