"""A limit on wall time, which long computations look at as they go.

Budgets count steps, so that a verdict is the same on every machine. Whoever has many claims to settle also
needs a bound in seconds. A signal would not reach a thread and does not exist on Windows, so the work checks
the clock itself, wherever it counts its steps. The deadline is in a context variable: each thread and task
sees only its own.
"""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator
from contextvars import ContextVar

_deadline: ContextVar[float | None] = ContextVar("deadline", default=None)


class OutOfTime(Exception):
    """The deadline has passed. It is no `FormulabError`, since searches catch those and carry on."""


@contextlib.contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Make `check` raise `OutOfTime` once a block has run this long, or an enclosing limit has passed."""
    deadline = time.monotonic() + seconds
    outer = _deadline.get()
    token = _deadline.set(deadline if outer is None else min(deadline, outer))
    try:
        yield
    finally:
        _deadline.reset(token)


def check() -> None:
    """Raise `OutOfTime` if there is a deadline and it has passed."""
    deadline = _deadline.get()
    if deadline is not None and time.monotonic() >= deadline:
        raise OutOfTime
